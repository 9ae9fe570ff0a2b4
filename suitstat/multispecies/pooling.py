"""Sparre's mean of the yearly suitabilities, over the years that say something of each prey.

For a cell that was sampled in Y years, with u the suitabilities of one year, U = Σ u / Y.
Values come in by eater and prey age. Their means go out by quarter, predator age and prey age.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from suitstat.tables.arrays import Array, ratio

SEASONS = 4
COLLAPSED = 1 / 30  # of a prey's biomass in the years when it was found


class Pooling:
    """Means over stomach years, for each quarter and predator group, of values given for each eater."""

    def __init__(self, season: NDArray[np.int_], group: NDArray[np.int_], group_count: int) -> None:
        self.season, self.group, self.group_count = season, group, group_count
        self.cell = cell = season * group_count + group
        years = np.bincount(cell, minlength=SEASONS * group_count)
        self._mean = sparse.csr_array((1 / years[cell], (cell, np.arange(len(cell)))), shape=(len(years), len(cell)))

    def mean(self, values: Array) -> Array:
        return np.asarray(self._mean @ values).reshape(SEASONS, self.group_count, *values.shape[1:])

    def mean_by_eater(self, values: Array) -> Array:
        return self.mean(values)[self.season, self.group]

    def relative(self, values: Array) -> Array:
        """Each eater's value over the mean of its years; 1 where that mean is 0."""
        mean = self.mean_by_eater(values)
        return np.where(mean > 0, ratio(values, mean), 1)

    def scarcity(self, share: Array, biomass: Array) -> Array:
        """By eater and prey that only its other years found: its biomass over their geometric mean, or else 1."""
        found = (share > 0) & (biomass > 0)
        years = self.mean_by_eater(found.astype(float))
        usual = np.exp(ratio(self.mean_by_eater(np.log(np.where(found, biomass, 1))), years))
        return np.where(~found & (years > 0), biomass / usual, 1)

    def mean_of_known(self, suitability: Array, unknown: NDArray[np.bool_]) -> Array:
        """An unknown suitability is taken to be the mean U, and the rest of its year shrinks to make room.

        With c the factor on each year and n the years that know a prey, U = Σ c u / n and c = 1 - Σ_unknown U.
        """
        pooled = self.mean(suitability)
        for cell in np.unique(self.cell[unknown.any(axis=1)]):
            years = self.cell == cell
            parts = ratio(suitability[years], (~unknown[years]).sum(axis=0))
            factors = np.linalg.lstsq(np.eye(len(parts)) + unknown[years] @ parts.T, np.ones(len(parts)), rcond=None)[0]
            pooled[divmod(cell, self.group_count)] = np.maximum(factors, 0) @ parts
        return pooled
