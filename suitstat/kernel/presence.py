"""A logistic model of whether a prey is found at all, since logs drop the zeros."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, special, stats
from statsmodels.genmod.families import Binomial
from statsmodels.genmod.generalized_linear_model import GLM
from statsmodels.tools.sm_exceptions import PerfectSeparationWarning

from suitstat.kernel.rows import KernelRows
from suitstat.linear.space import compress, independent_columns
from suitstat.phrases import percent
from suitstat.tables.arrays import Array
from suitstat.tables.keys import found_in
from suitstat.tables.result import Result
from suitstat.tables.schema import OTHER, PAIR, STEP

_EATER = [*STEP, "predator", "predator_age"]
_PREY = [*STEP, "prey", "prey_age"]
_TOLERANCE, _MOST_STEPS = 1e-7, 200


@dataclass(frozen=True, eq=False, repr=False)
class PresenceFit(Result):
    """``cells`` says for each prey that could have been found whether it was, and its fitted ``probability``.

    ``tests`` has a likelihood-ratio test of each group of terms. ``results`` is the statsmodels fit.
    """

    cells: pd.DataFrame
    tests: pd.DataFrame
    results: Any

    @property
    def deviance_explained(self) -> float:
        found = self.cells["found"].mean()
        null = -2 * len(self.cells) * (found * np.log(found) + (1 - found) * np.log1p(-found))
        return float(1 - self.results.deviance / null)

    def describe(self) -> str:
        return (
            f"Of {len(self.cells):,} combinations of a sampled predator age and an age of a species that it eats,"
            f" {percent(self.cells['found'].mean())} were found in the stomachs. The logistic model explains"
            f" {percent(self.deviance_explained)} of the deviance."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"presence": self.cells, "presence_tests": self.tests}

    def statistics(self) -> dict[str, Any]:
        figures = {"n": len(self.cells), "found": int(self.cells["found"].sum())}
        return {"presence": figures | {"deviance_explained": self.deviance_explained}}


def fit_presence(prepared: KernelRows) -> PresenceFit | str:
    """The fit, or the reason why there is none."""
    table, available, notes = prepared.selected, prepared.available, []
    if table[PAIR].isna().any(axis=None) or not prepared.is_weighed:
        return "There is no model of whether prey are found, because the table lacks ages or weights."
    if available is None:
        available = table[(table["prey"] != OTHER) & (table["prey_weight"] > 0)]
        notes.append("The prey that could have been found are taken to be those listed for any predator at the time.")
    prey = available.groupby(_PREY, dropna=False)[["prey_weight", "prey_biomass"]].mean().reset_index()
    eaters = table[table["predator_weight"] > 0].groupby(_EATER, dropna=False)["predator_weight"].mean().reset_index()
    cells = eaters.merge(prey).merge(prepared.rows[["predator", "prey"]].drop_duplicates())
    cells["log_ratio"] = np.log(cells["predator_weight"] / cells["prey_weight"])
    cells["found"] = found_in(cells[[*STEP, *PAIR]], prepared.rows[[*STEP, *PAIR]])
    if cells["found"].all():
        return "There is no model of whether prey are found, because every prey was."

    terms, found = _terms(cells), cells["found"].to_numpy(float)
    design = _independent(list(terms.values()))
    coefficients, deviance = _newton(found, design.to_numpy())
    full, tests = _glm(found, design, coefficients), []
    for name in list(terms)[1:]:
        smaller = _independent([block for other, block in terms.items() if other != name]).to_numpy()
        if df := design.shape[1] - smaller.shape[1]:
            gain = np.maximum(_newton(found, smaller)[1] - deviance, 0)
            tests.append((name, df, gain, stats.chi2.sf(gain, df)))
    if not full.converged or np.isnan([gain for _, _, gain, _ in tests]).any():
        return "There is no model of whether prey are found, because it did not converge."
    if np.abs(full.params).max() > 15:
        notes.append("Some prey are always or never found. Their odds have no finite estimate; the tests still hold.")
    return PresenceFit(
        cells[[*STEP, *PAIR, "log_ratio", "found"]].assign(probability=full.fittedvalues),
        pd.DataFrame(tests, columns=["term", "df", "deviance", "p_value"]),
        full,
        notes=tuple(notes),
    )


def _terms(cells: pd.DataFrame) -> dict[str, pd.DataFrame]:
    def indicators(*names: str) -> pd.DataFrame:
        labels = pd.Series([" × ".join(map(str, row)) for row in cells[list(names)].to_numpy()], cells.index)
        return pd.get_dummies(labels, prefix=":".join(names), prefix_sep=" ", dtype=float)

    x = cells["log_ratio"] - cells["log_ratio"].mean()
    slopes = indicators("predator").mul(x, axis=0).add_suffix(" × log_ratio")
    terms = {
        "predator": indicators("predator"),
        "quarter": indicators("quarter"),
        "predator:prey": indicators("predator", "prey"),
        "size ratio": slopes.assign(log_ratio_sq=x**2),
    }
    if (cells["prey_biomass"] > 0).all():
        biomass = np.log(cells["prey_biomass"])
        terms["prey biomass"] = (biomass - biomass.mean()).to_frame("log_prey_biomass")
    if cells["year"].notna().all():
        terms["predator:year"] = indicators("predator", "year")
    return terms


def _independent(blocks: list[pd.DataFrame]) -> pd.DataFrame:
    design = pd.concat(blocks, axis=1)
    return design.iloc[:, independent_columns(compress(design.to_numpy()))]


def _newton(found: Array, design: Array) -> tuple[Array, float]:
    """The coefficients and the deviance, which is blank if it does not settle.

    statsmodels takes minutes on a long series, as it decomposes the whole design in each of its many steps.
    """

    def deviance_at(coefficients: Array) -> float:
        return float(2 * np.logaddexp(0, (1 - 2 * found) * (design @ coefficients)).sum())

    coefficients, columns = np.zeros(design.shape[1]), sparse.csr_array(design)
    deviance = deviance_at(coefficients)
    for _ in range(_MOST_STEPS):
        chance = special.expit(design @ coefficients)
        information = (columns.T @ columns.multiply((chance * (1 - chance))[:, None])).toarray()
        step = np.linalg.lstsq(information, design.T @ (found - chance), rcond=None)[0]
        while (lower := deviance_at(coefficients + step)) > deviance + _TOLERANCE:
            step /= 2
        coefficients, gain, deviance = coefficients + step, deviance - lower, lower
        if gain < _TOLERANCE:
            return coefficients, deviance
    return coefficients, np.nan


def _glm(found: Array, design: pd.DataFrame, start: Array) -> Any:
    # Separation sends some coefficients to infinity. The deviance still converges, and a note reports it.
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore", PerfectSeparationWarning)
        model = GLM(pd.Series(found, design.index, name="found"), design, Binomial())
        return model.fit(start, tol=10 * _TOLERANCE, maxiter=_MOST_STEPS)
