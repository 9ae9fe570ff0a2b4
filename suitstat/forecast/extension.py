"""Predator stocks carried back to years that lack prey catches (Pope and Macer 1991)."""

import itertools
from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from suitstat.assessment.notes import caveats_and_notes
from suitstat.assessment.solving import solve_dataset
from suitstat.errors import ConvergenceError, InputError
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.hindcast import forecast_options
from suitstat.multispecies import fixed_point
from suitstat.multispecies.predation import feeding_rate
from suitstat.multispecies.vpa import Vpa
from suitstat.phrases import listing, percent, ranges, when
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.tables.arrays import Array
from suitstat.tables.cohorts import check_cohorts, step_numbers
from suitstat.tables.dataset import Dataset, type_or_empty
from suitstat.tables.diet_checks import check_names
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, match_names, positions
from suitstat.tables.result import Result
from suitstat.tables.schema import CELL, STOCK


@dataclass(frozen=True, eq=False, repr=False)
class ExtensionResult(Result):
    """
    Attributes
    ----------
    stock
        The MSVPA's own years, and the earlier ones (``extended``) that continue its cohorts.
    comparison
        Yearly M2 from the simple model run over the MSVPA's years, beside the MSVPA's.
    """

    stock: pd.DataFrame
    comparison: pd.DataFrame

    @property
    def median_error(self) -> float:
        """Of the simple model's yearly M2, as a share of the MSVPA's where that is above 0.05."""
        rows = self.comparison[self.comparison["m2_msvpa"] >= min(0.05, self.comparison["m2_msvpa"].max())]
        return float((rows["m2"] / rows["m2_msvpa"] - 1).abs().median())

    def describe(self) -> str:
        earlier = self.stock.loc[self.stock["extended"], "year"]
        carried = f"The stocks are carried back to {earlier.min()}. " if len(earlier) else ""
        return (
            f"{carried}With M2 in proportion to predator numbers alone, the yearly M2 of"
            f" {listing(self.comparison['species'].unique())} differs from the full MSVPA's by"
            f" {percent(self.median_error)} (median)."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"extended_stock": self.stock, "extension_comparison": self.comparison}

    def statistics(self) -> dict[str, Any]:
        return {"extension": {"median_error": self.median_error}}


class _SimpleModel:
    """M2 per predator, by quarter, as the base years' mean. Predators that are not ``included`` keep their mean M2."""

    def __init__(self, base: Baseline, species: list[str]) -> None:
        model, abundance = base.model, base.solution.abundance
        biomass, per_ration = model.prey_biomass(abundance), np.zeros_like(abundance)
        for season in range(base.seasons):
            steps = model.grid.season == season
            per_ration[steps] = feeding_rate(
                model.ration[steps], biomass[steps], base.preferences, base.other_food, season
            )
        fish, self.groups = base.preferences.fish[: base.seasons], base.groups
        included = model.grid.groups["species"].isin(species).to_numpy()
        self.per_predator = (base.mean(per_ration, present=True)[..., None] * fish)[:, : len(self.groups)]
        self.rest = np.einsum("si,sip->sp", base.mean(per_ration * abundance * ~included), fish)

    def solve(self, stock: pd.DataFrame, fixed_m2: Array) -> pd.DataFrame:
        """Rows with a ``fixed_m2`` keep it."""
        vpa, group = Vpa(stock), positions(stock[["species", "age"]], self.groups)
        step = np.unique(step_numbers(stock, len(self.rest)), return_inverse=True)[1]
        season, inside = (stock["quarter"] - 1).to_numpy(), stock["inside"].fillna(1).to_numpy()

        def update(m2: Array) -> Array:
            abundance = np.zeros((step.max() + 1, len(self.groups)))
            abundance[step, group] = inside * vpa.solve(m2).n_mean
            caused = (abundance @ self.per_predator)[season, step, group] + self.rest[season, group]
            return np.where(np.isnan(fixed_m2), inside * caused, fixed_m2)

        found = fixed_point.solve(update, np.nan_to_num(fixed_m2), 1e-9, 1000)
        if not found.converged:
            row = stock.iloc[np.argmax(np.nan_to_num(np.abs(found.change), nan=np.inf))]
            raise ConvergenceError(
                f"The extension did not converge at {row.species} age {row.age} in {when(row.year, row.quarter)}. With"
                " no limit to appetite, cannibals can run away: check the catches and survivors of those years."
            )
        m2 = found.values + found.change
        return stock[CELL].assign(**vars(vpa.solve(m2)), m2=m2)


def extend_back(
    data: Dataset,
    earlier: Table | None = None,
    *,
    base_years: Iterable[int] | None = None,
    encoding: str | None = None,
    **msvpa: Any,
) -> ExtensionResult:
    """Carry some stocks back in time, with M2 in proportion to the numbers of their predators.

    Parameters
    ----------
    earlier
        A stock table for the years just before the dataset's, for any of its species. Without it, the
        simple model is only compared with the MSVPA, for the assessed predators.
    base_years
        The years whose mean M2 per predator is used: by default all.
    **msvpa
        Settings of ``run_msvpa``.

    Examples
    --------
    >>> result = suitstat.extend_back(suitstat.read_dataset("demo"))
    >>> print(result.describe())
    With M2 in proportion to predator numbers alone, the yearly M2 of Cod and Whiting differs from the full
    MSVPA's by 6.1% (median).
    """
    model, solution = solve_dataset(data, forecast_options(msvpa))
    base = Baseline(model, solution, Baseline(model, solution).whole_years if base_years is None else list(base_years))
    reader, findings = FileReader(encoding, dict(data.origin.inputs)), Findings()
    before = type_or_empty(None if earlier is None else as_table(earlier, STOCK, reader), STOCK, findings)
    assessed = list(base.species)
    before["species"] = match_names(before["species"], assessed)
    check_names(before, STOCK.name, "species", assessed, findings)
    findings.raise_problems()
    predators = [name for name in assessed if name in set(model.diets.eaters["predator"])]
    species = list(before["species"].unique()) or predators or assessed
    own = data.stock["species"].isin(species).to_numpy()
    if not solution.m2[own].any():
        raise InputError(
            f"Nothing eats {listing(species)}, so single-species VPA (--no-predation) is all that they need."
        )
    stock = pd.concat([part for part in (before, data.stock[own]) if len(part)])
    extended = np.arange(len(stock)) < len(before)
    check_duplicates(stock, STOCK, findings)
    check_cohorts(stock, findings)
    ages = before[positions(before[["species", "age"]], base.groups) < 0]
    findings.flag(STOCK.name, ages, lambda row: f"the dataset has no {row.species} of age {row.age}. Use its ages.")
    findings.raise_problems()

    simple = _SimpleModel(base, species)
    joined = simple.solve(stock.reset_index(drop=True), np.append(np.full(len(before), np.nan), solution.m2[own]))
    alone = simple.solve(data.stock[own], np.full(own.sum(), np.nan)).assign(m2_msvpa=solution.m2[own])
    comparison = alone.groupby(["species", "age", "year"], sort=False)[["m2", "m2_msvpa"]].sum().reset_index()
    comparison = comparison.sort_values(["species", "age", "year"])
    note = (
        f"M2 per predator is the mean of {ranges(base.base_years)}. Predators other than {listing(species)} keep their"
        " mean M2 of those years, and changes in other prey are ignored."
    )
    return ExtensionResult(
        joined.assign(extended=extended).sort_values(CELL, ignore_index=True),
        comparison[comparison.groupby(["species", "age"])["m2_msvpa"].transform("max") > 0].reset_index(drop=True),
        notes=(
            note,
            *reader.notes,
            *findings.notes,
            *data.notes,
            *itertools.chain(*caveats_and_notes(model, solution)),
        ),
        origin=replace(data.origin, inputs=reader.inputs),
        settings={"base_years": base.base_years, **asdict(model.options)},
    )
