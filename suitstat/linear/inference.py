"""Estimates, tests and intervals for linear functions, with their estimability."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import stats

from suitstat.errors import InputError
from suitstat.linear.clusters import Visibility
from suitstat.linear.space import Space
from suitstat.phrases import listing
from suitstat.tables.arrays import Array

HIDDEN = "Not testable: too few clusters vary apart from this effect."
ADJUSTMENTS = ("none", "holm", "fdr", "tukey")


@dataclass(frozen=True, eq=False)
class Inference:
    space: Space
    coefficients: Array
    covariance: Array
    df: float
    visibility: Visibility | None = None  # with clusters

    def _has_variance(self, rows: Array) -> np.ndarray:
        return np.ones(len(rows), dtype=bool) if self.visibility is None else self.visibility.each(rows)

    def moments(self, functions: Array) -> tuple[Array, Array]:
        """The estimates of estimable functions, and their covariance."""
        rows = self.space.on_coefficients(functions)
        known = np.where(self._has_variance(rows), 1, np.nan)
        return rows @ self.coefficients, rows @ self.covariance @ rows.T * np.outer(known, known)

    def table(self, functions: Array, level: float = 0.95) -> pd.DataFrame:
        """One row for each function, with no numbers where it is not estimable."""
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
        estimable = self.space.estimable(functions)
        rows = self.space.on_coefficients(functions)
        estimate = np.where(estimable, rows @ self.coefficients, np.nan)
        variance = np.maximum(((rows @ self.covariance) * rows).sum(axis=1), 0)
        hidden = estimable & ~self._has_variance(rows)
        se = np.where(estimable & ~hidden, np.sqrt(variance), np.nan)
        t = estimate / np.where(se > 0, se, np.nan)
        margin = stats.t.ppf(0.5 + level / 2, self.df) * se
        return pd.DataFrame(
            {
                "estimate": estimate,
                "se": se,
                "df": np.where(estimable, self.df, np.nan),
                "lower": estimate - margin,
                "upper": estimate + margin,
                "t": t,
                "p_value": 2 * stats.t.sf(np.abs(t), self.df),
                "estimable": estimable,
                "note": np.where(hidden, HIDDEN, self._reasons(functions, estimable)),
            }
        )

    def _reasons(self, functions: Array, estimable: np.ndarray) -> list[str]:
        if estimable.all():
            return [""] * len(functions)
        names = np.concatenate([term.cells() for term in self.space.terms])
        needed = (np.abs(functions) > 1e-12) & self.space.empty & (names != "")
        return [
            ""
            if fine
            else f"Not estimable: no data for {listing(dict.fromkeys(names[row]), 20)}."
            if row.any()
            else "Not estimable: the data confound it with other effects."
            for fine, row in zip(estimable, needed, strict=True)
        ]

    def f_statistic(self, rows: Array) -> float:
        """Wald's F for rows on the coefficients; NaN if there are too few clusters to estimate their covariance."""
        if self.visibility is not None and (len(rows) > self.df or not self.visibility.together(rows)):
            return np.nan
        return quadratic_form(rows @ self.coefficients, rows @ self.covariance @ rows.T) / len(rows)


def quadratic_form(estimates: Array, covariance: Array) -> float:
    se = np.sqrt(np.maximum(np.diag(covariance), 0))
    if not se.all():
        return np.nan
    values, vectors = np.linalg.eigh(covariance / np.outer(se, se))
    return float(((vectors.T @ (estimates / se)) ** 2 / values).sum()) if values[0] > 1e-13 else np.nan


def adjusted_p_values(table: pd.DataFrame, adjust: str, means: int) -> Array:
    """The family is the contrasts that can be tested. ``means`` is how many means they compare."""
    adjusted = table["p_value"].to_numpy(copy=True)
    tested = ~np.isnan(adjusted)
    if adjust == "none" or tested.sum() < 2:
        return adjusted
    if adjust == "tukey":
        family = table[tested]
        adjusted[tested] = stats.studentized_range.sf(np.sqrt(2) * family["t"].abs(), means, family["df"])
        # The integral has no digits left in the far tail, where Bonferroni's bound is tight.
        adjusted[tested] = np.clip(adjusted[tested], family["p_value"], family["p_value"] * means * (means - 1) / 2)
    else:
        adjusted[tested] = (stats.false_discovery_control if adjust == "fdr" else holm)(adjusted[tested])
    return adjusted


def holm(p_values: Array) -> Array:
    """Blanks are no part of the family. (statsmodels' version runs the garbage collector on every call.)"""
    p_values = np.asarray(p_values, dtype=float)
    order = np.argsort(p_values)[: np.isfinite(p_values).sum()]
    adjusted = np.full(len(p_values), np.nan)
    adjusted[order] = np.minimum(np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1)), 1)
    return adjusted
