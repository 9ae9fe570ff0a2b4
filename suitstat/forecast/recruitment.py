"""Recruitment as a log-normal variable, independent or correlated among species (Gislason 1991)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError, require_choice
from suitstat.phrases import counted
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.result import Result

KINDS = ("constant", "lognormal", "correlated")


@dataclass(frozen=True, eq=False, repr=False)
class RecruitmentModel(Result):
    """
    Attributes
    ----------
    moments
        For each species its ``mean``, and the ``mu`` and ``sigma`` of the log-normal with the same mean and variance.
    correlation, eigenvalues
        The correlations of log recruitment, and the eigenvalues of its covariance matrix, largest first.
    """

    moments: pd.DataFrame
    correlation: pd.DataFrame
    eigenvalues: Array

    def describe(self) -> str:
        first = ratio(self.eigenvalues[0], self.eigenvalues.sum())
        return (
            f"Recruitment of {counted(len(self.moments), 'stock')}. The first principal component holds"
            f" {first:.0%} of the variance of the logs."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        pairs = self.correlation.rename_axis(index="species", columns="other").stack().rename("correlation")
        return {
            "recruitment": self.moments.rename_axis("species").reset_index(),
            "recruitment_correlation": pairs.reset_index(),
        }

    def statistics(self) -> dict[str, Any]:
        return {"recruitment_eigenvalues": self.eigenvalues}

    def draw(self, kind: str, years: int, rng: np.random.Generator) -> Array:
        """Recruits by year and species. Correlated draws keep each species' mean and variance exactly."""
        require_choice("recruitment", kind, KINDS)
        mean, sigma = self.moments["mean"].to_numpy(), self.moments["sigma"].to_numpy() * (kind != "constant")
        normal = rng.normal(size=(years, len(mean)))
        if kind == "correlated":
            values, vectors = np.linalg.eigh(self.correlation.to_numpy())
            normal = normal @ (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
        return np.asarray(mean * np.exp(sigma * normal - sigma**2 / 2))


def fit_recruitment(recruits: pd.DataFrame) -> RecruitmentModel:
    """Fit by the method of moments, to a table with a row for each year and a column for each species.

    Examples
    --------
    >>> import pandas as pd
    >>> recruits = pd.DataFrame({"Cod": [120, 80, 310, 90], "Sprat": [900, 700, 1500, 1100]})
    >>> suitstat.fit_recruitment(recruits).moments.round(2)
             mean    mu  sigma
    Cod     150.0  4.80   0.65
    Sprat  1050.0  6.91   0.32
    """
    values = recruits.apply(pd.to_numeric, errors="coerce").astype(float)
    if values.empty or not (np.isfinite(values) & (values >= 0)).all(axis=None):
        raise InputError("Recruitment needs a number of 0 or more for every year and species.")
    return moments_of(values)


def moments_of(values: pd.DataFrame) -> RecruitmentModel:
    """Blanks are passed over."""
    mean = values.mean()
    variance = np.log1p((values.var() / mean**2).fillna(0))
    logs = np.log(values.where(values > 0))
    moments = pd.DataFrame(
        {"mean": mean, "mu": np.log(mean.where(mean > 0)) - variance / 2, "sigma": np.sqrt(variance)}
    )
    correlation = logs.corr().fillna(0).mask(np.eye(len(mean), dtype=bool), 1)
    eigenvalues = np.linalg.eigvalsh(logs.cov().fillna(0) if len(logs) > 1 else 0 * correlation)[::-1]
    return RecruitmentModel(moments, correlation, np.maximum(eigenvalues, 0))
