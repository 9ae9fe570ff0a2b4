"""Each year's suitabilities as the diet that they would give at one common biomass.

With S the sampled share of prey age a, and r its biomass over the geometric mean of the cell's years,

    x_j = Σ_{a in species j} (S_a / r_a) / Σ_a (S_a / r_a)

Unlike log suitability this keeps the zeros, and it does not depend on the biomass assumed for other food.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from suitstat.assessment.sea import Sea
from suitstat.tables.arrays import Array, ratio
from suitstat.verdict.comparison import Comparison


@dataclass(frozen=True, eq=False)
class Diets:
    """Standardised diets, by eater, prey species and replicate.

    ``scores`` is each share times its log relative biomass. Without prey switching, its mean over years is 0.
    """

    shares: Array
    scores: Array

    def __add__(self, other: "Diets") -> "Diets":
        return Diets(self.shares + other.shares, self.scores + other.scores)

    def __sub__(self, other: "Diets") -> "Diets":
        return Diets(self.shares - other.shares, self.scores - other.scores)

    def with_error(self, error: Array) -> "Diets":
        """As they would be if the log biomass of each prey species were overstated by ``error``."""
        factor = np.exp(-error)
        factor = ratio(factor, (self.shares * factor).sum(axis=1, keepdims=True))
        return Diets(self.shares * factor, (self.scores + self.shares * error) * factor)


def relative_logs(comparison: Comparison, sea: Sea) -> Array:
    """ln r of biomass, and of exposure to the predator, each by eater and prey age. It is 0 for an absent prey."""
    in_sea = sea.in_sea[comparison.rows]
    logs = []
    for values in (np.column_stack([in_sea, np.ones(len(in_sea))]), sea.exposed[comparison.rows]):
        known = values > 0
        log = np.log(np.where(known, values, 1))
        logs.append(known * (log - ratio(comparison.cell_mean(log), comparison.cell_mean(known.astype(float)))))
    return np.array(logs)


def compared_part(comparison: Comparison, operator: sparse.csr_array) -> sparse.csr_array:
    """The rows of a map from diet rows to eater and prey age that belong to the compared eaters."""
    ages = len(comparison.species)
    return operator[(comparison.rows[:, None] * ages + np.arange(ages)).ravel()]


class Standardiser:
    """From shares by diet row and replicate to ``Diets``."""

    def __init__(self, comparison: Comparison, operator: sparse.csr_array, logs: Array) -> None:
        self._shape = (len(comparison.rows), len(comparison.prey), -1)
        eater, age = np.nonzero(np.broadcast_to(comparison.species >= 0, logs.shape[1:]))
        log_biomass, log_exposure = logs[:, eater, age]
        places = (eater * len(comparison.prey) + comparison.species[age], eater * logs.shape[2] + age)
        shape, factor = (self._shape[0] * self._shape[1], logs[0].size), np.exp(-log_exposure)
        self._shares, self._scores = (
            sparse.csr_array((values, places), shape) @ operator for values in (factor, factor * log_biomass)
        )

    def __call__(self, sampled: Array) -> Diets:
        shares, scores = ((matrix @ sampled).reshape(self._shape) for matrix in (self._shares, self._scores))
        scale = ratio(1.0, shares.sum(axis=1, keepdims=True))
        return Diets(shares * scale, scores * scale)


def standardised(comparison: Comparison, shares: Array, log_biomass: Array) -> Diets:
    """From one set of standardised shares by eater and prey age."""
    return Diets(*((values @ comparison.membership)[..., None] for values in (shares, shares * log_biomass)))
