"""What a fit needs to know of a sea, whether its biomasses come from an MSVPA or were given."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.pooling import SEASONS
from suitstat.suitability.terms import TREND_CORRELATION
from suitstat.tables.arrays import Array, ratio, summing

USUAL_OBSERVATIONS = 20.0  # those of 50 ordinary hauls, where no diet has a number of hauls


@dataclass(frozen=True, eq=False)
class Feeding:
    """``weight``, ``numbers`` and ``feeds`` are by step and group; a weight of 0 is unknown.

    ``observations`` is the effective size of each sample, and blank where unknown.
    """

    grid: Grid
    diets: DietsByAge
    weight: Array
    numbers: Array
    feeds: np.ndarray
    observations: Array

    @cached_property
    def years(self) -> np.ndarray:
        return np.unique(self.grid.steps["year"])

    @cached_property
    def year(self) -> np.ndarray:
        """Of each step, as a place in ``years``."""
        return np.searchsorted(self.years, self.grid.steps["year"])

    @cached_property
    def trend_loadings(self) -> Array:
        """By year and independent effect: the root of the correlations of a first-order autoregression."""
        return np.linalg.cholesky(TREND_CORRELATION ** np.abs(self.years[:, None] - self.years))

    def in_some_year(self, by_step: np.ndarray) -> np.ndarray:
        """By quarter."""
        return np.asarray((np.arange(SEASONS)[:, None] == self.grid.season) @ by_step)

    @cached_property
    def ever_feeds(self) -> np.ndarray:
        return self.in_some_year(self.feeds)

    @cached_property
    def species(self) -> np.ndarray:
        return self.grid.groups["species"].to_numpy()

    @cached_property
    def usual_log_weight(self) -> Array:
        """By quarter and group, over all years; blank if never known."""
        logs = pd.DataFrame(np.log(np.where(self.weight > 0, self.weight, np.nan)))
        return logs.groupby(self.grid.season).mean().reindex(range(SEASONS)).fillna(logs.mean()).to_numpy()

    @cached_property
    def log_weight(self) -> Array:
        known = self.weight > 0
        return np.where(known, np.log(np.where(known, self.weight, 1)), self.usual_log_weight[self.grid.season])

    @cached_property
    def to_samples(self) -> sparse.csr_array:
        """By sample and eater: the part of the sample's fish, by weight, that are of this age."""
        diets = self.diets
        eater, sample = (diets.mix[name].to_numpy() for name in ("eater", "sample"))
        biomass = (self.numbers * np.where(self.weight > 0, self.weight, 1))[diets.step, diets.group]
        fish = diets.mix["mix"].to_numpy() * np.maximum(biomass[eater], 1e-300)
        parts = ratio(fish, np.bincount(sample, fish)[sample])
        return sparse.csr_array((parts, (sample, eater)), (len(diets.samples), len(diets.eaters)))

    def of_samples(self, log_weight: Array) -> Array:
        """From log weights by eater."""
        mix = self.diets.mix
        parts = np.asarray(self.to_samples[mix["sample"].to_numpy(), mix["eater"].to_numpy()]).ravel()
        logs = log_weight[mix["eater"]] + mix["heavier"].to_numpy(float)
        return np.asarray(np.bincount(mix["sample"], parts * logs, len(self.diets.samples)), dtype=float)

    @cached_property
    def shares(self) -> Array:
        """By sample and prey age."""
        return self.diets.sample_shares()

    @cached_property
    def _mixing(self) -> tuple[sparse.csr_array, np.ndarray]:
        mixing = self.diets.prey_ages.mixing()
        return mixing, mixing.sum(axis=1) == 0

    def as_by_size(self, values: Array) -> Array:
        """By step and prey age: the mean over the ages that share its size classes."""
        mixing, unkeyed = self._mixing
        return np.asarray(mixing @ values.ravel() + unkeyed * values.ravel()).reshape(values.shape)

    def repeats(self, samples: np.ndarray) -> Array | None:
        """For each sample its quarter's number of years, if they are all one estimate of the diet over again."""
        quarter, year = (self.diets.samples[name].to_numpy()[samples] for name in ("quarter", "year"))
        to_species = summing(pd.factorize(self.species[: self.grid.prey_count])[0])
        diets, years = self.shares[samples, :-1] @ to_species.T, np.zeros(len(samples))
        for own in (quarter == number for number in np.unique(quarter)):
            means = [diets[own & (year == number)].mean(axis=0) for number in np.unique(year[own])]
            if not (np.ptp(means, axis=0) < 1e-4).all():
                return None
            years[own] = len(means)
        return years if diets[years > 1].any() else None
