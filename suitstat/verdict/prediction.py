"""Each stomach year's diet, predicted from the other years.

The error is √(½ Σ_j (predicted_j - observed_j)²) over the prey species, in points of diet, with the squares averaged
over the eaters as in the verdict. Diets are by compared eater and prey age until they are added up to species.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from suitstat.assessment.left_out import folds, predicted_diets
from suitstat.assessment.sea import Sea
from suitstat.errors import InputError, SuitstatError
from suitstat.kernel.fit import Fitting, fit_rows
from suitstat.kernel.rows import KernelRows
from suitstat.phrases import ranges
from suitstat.replicates import Replication
from suitstat.tables.arrays import Array, normalised, ratio
from suitstat.tables.schema import OTHER
from suitstat.verdict.comparison import Comparison

METHODS = ("constant_suitability", "smoothed_suitability", "mean_diet", "model")


def _by_model(sea: Sea, comparison: Comparison, sizes: Array, left_out: np.ndarray) -> Array | str:
    """The diets of the compared eaters in these years, or why there are none."""
    eaters = comparison.rows[comparison.eaters["year"].isin(left_out)]
    try:
        return predicted_diets(sea, sizes, np.setdiff1d(sea.diets.samples["year"], left_out), eaters)
    except SuitstatError as error:
        return f"The model makes no prediction of {ranges(left_out)} from the other years. {error}"


def model_predictions(
    sea: Sea, comparison: Comparison, sizes: Array, replication: Replication
) -> tuple[Array, list[str]]:
    """By compared eater and prey age, and blank where a fit fails. Neither the MSVPA nor the model sees the year."""
    years = comparison.eaters["year"]
    groups, notes = folds(comparison.eaters, sea.most_fits), []
    predicted = np.full((len(years), len(comparison.species)), np.nan)
    for left_out, found in zip(
        groups, replication.each(partial(_by_model, sea, comparison, sizes), groups), strict=True
    ):
        if isinstance(found, str):
            notes.append(found)
        else:
            predicted[years.isin(left_out)] = found
    if max(map(len, groups)) > 1:
        notes.append(f"To test the model's predictions, every {sea.most_fits}th stomach year is left out at once.")
    return predicted, notes


def predict_years(
    sea: Sea, comparison: Comparison, prepared: KernelRows | None, by_model: Callable[[], Array]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Observed and predicted shares by eater and prey species, and their errors by predator and year.

    For all but the model, the biomasses are those of the run on all years, so a little of the left-out year remains.
    """
    rows, years = comparison.rows, comparison.years[:, None]

    def of_other_years(values: Array) -> Array:
        return np.maximum(comparison.cell_mean(values) * years - values, 0) / (years - 1)

    observed, known = sea.diets.shares()[rows], ~sea.estimator.unknown[rows]
    constant = ratio(of_other_years(sea.suitability[rows]), of_other_years(1.0 * known).round(12))
    smoothed = constant if prepared is None else _smoothed(sea, comparison, prepared, constant)
    biomass = sea.exposed[rows]
    listed = ~np.broadcast_to(sea.unlisted, sea.exposed.shape)[rows]
    mean_diet = ratio(of_other_years(observed), of_other_years(1.0 * listed).round(12)) * listed
    shares = [observed, constant * biomass, smoothed * biomass, mean_diet, by_model()]
    membership = np.append(sea.grid.prey["species"], OTHER)[:, None] == np.array(comparison.prey)
    by_species = np.array([normalised(share) @ membership for share in shares])

    eater, prey = np.nonzero(np.nanmax(by_species, axis=0) > 1e-12)
    columns = dict(zip(["observed", *METHODS], by_species[:, eater, prey], strict=True))
    table = comparison.eaters.iloc[eater].assign(prey=np.array(comparison.prey)[prey], **columns)
    squares = ((by_species[1:] - by_species[0]) ** 2).sum(axis=-1).T / 2 * comparison.weight[:, None]
    errors = comparison.eaters.assign(weight=comparison.weight, **dict(zip(METHODS, squares.T, strict=True)))
    sums = errors.groupby(["predator", "year"])[[*METHODS, "weight"]].sum(min_count=1)
    points = 100 * np.sqrt(sums[list(METHODS)].div(sums["weight"].where(sums["weight"] > 0), axis=0))
    return sea.grid.labelled(table.reset_index(drop=True)), points.reset_index()


def _smoothed(sea: Sea, comparison: Comparison, prepared: KernelRows, constant: Array) -> Array:
    """The kernel of the other years, over the prey ages that they found, scaled to the same total for fish."""
    smoothed = constant.copy()
    diets, prey = sea.diets, sea.grid.prey
    for year, eaters in comparison.eaters.reset_index(drop=True).groupby("year"):
        training = prepared.rows[prepared.rows["year"] != year]
        try:
            fit = fit_rows(replace(prepared, rows=training), Fitting())
        except InputError:
            continue  # too few rows for a kernel, so this year's prediction stays unsmoothed
        own = eaters.index.to_numpy()
        row, column = np.nonzero(constant[own, :-1] > 1e-12)
        step, group = diets.step[comparison.rows[own[row]]], diets.group[comparison.rows[own[row]]]
        cells = eaters.iloc[row].reset_index(drop=True).assign(prey=prey["species"].to_numpy()[column])
        weights = ratio(sea.weight[step, group], sea.weight[step, column])
        known = ((weights > 0) | (not prepared.is_weighed)) & np.all(
            [cells[name].isin(training[name]) for name in ("predator", "prey", "quarter")], axis=0
        )
        if not known.any():
            continue
        fitted = np.full(len(cells), np.nan)
        log_ratio = np.log(np.where(weights > 0, weights, np.nan))
        fitted[known] = np.exp(fit.predict(cells.assign(log_ratio=log_ratio)[known])["estimate"])
        row, column, fitted = (values[np.isfinite(fitted)] for values in (row, column, fitted))
        scale = ratio(np.bincount(row, constant[own[row], column]), np.bincount(row, fitted))
        smoothed[own[row], column] = fitted * scale[row]
    return smoothed
