"""Suitabilities that keep given diets in the stomach years, whatever the biomasses turn out to be."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from suitstat.multispecies.pooling import SEASONS, Pooling
from suitstat.tables.arrays import Array, normalised, ratio

_SCALING_STEPS = 8


@dataclass(frozen=True, eq=False)
class Exposure:
    """``biomass`` is by step and prey, ``other`` food by step and predator group, and ``overlap`` by all three."""

    season: np.ndarray
    biomass: Array
    other: Array
    overlap: Array | None = None

    def at(self, step: np.ndarray, group: np.ndarray) -> Array:
        """What the suitabilities of these predators are multiplied by, with other food last."""
        biomass = np.column_stack([self.biomass[step], self.other[step, group]])
        return biomass if self.overlap is None else biomass * self.overlap[step, group]

    @cached_property
    def usual(self) -> Array:
        """By quarter and prey: the mean log biomass of the years in which it had any."""
        known, seasons = self.biomass > 0, 1.0 * (np.arange(SEASONS)[:, None] == self.season)
        return ratio(seasons @ np.log(np.where(known, self.biomass, 1)), seasons @ known)

    @cached_property
    def relative(self) -> Array:
        """Log biomass less the usual one."""
        known = self.biomass > 0
        return np.asarray((np.log(np.where(known, self.biomass, 1)) - self.usual[self.season]) * known)


def conserving(food: Array, diets: Array, pooling: Pooling) -> Array:
    """The factors on ``food`` with which it gives the same mean as ``diets`` over the years, by iterative scaling.

    Both are by eater and prey species, and the factors by quarter, predator group and prey species. A year in which
    a prey was scarce counts for little in its factor, unlike in a mean of ratios.
    """
    wanted, factors = pooling.mean(diets), np.ones((SEASONS, pooling.group_count, diets.shape[1]))
    for _ in range(_SCALING_STEPS):
        found = pooling.mean(normalised(food * factors[pooling.season, pooling.group]))
        factors *= np.where(found > 0, ratio(wanted, found), 1)
    return factors


@dataclass(frozen=True, eq=False)
class Anchor:
    """``diets`` is by prey species, for each eater that ``step`` and ``group`` give. Other food is last everywhere.

    Attributes
    ----------
    kernel
        By quarter, predator group and prey age. It fixes the suitabilities within each prey species.
    species
        The place of each prey age among the columns of ``diets``. Each species' ages stand together.
    exponent
        Of prey switching about the usual biomass.
    yearly
        Any further factors on the suitabilities, by step, predator group and prey age.
    """

    step: np.ndarray
    group: np.ndarray
    pooling: Pooling
    diets: Array
    kernel: Array
    species: np.ndarray
    exponent: float = 0
    yearly: Array | None = None

    @cached_property
    def _liked(self) -> Array:
        return np.asarray(self.kernel[self.pooling.season, self.group])

    def by_species(self, values: Array) -> Array:
        return np.add.reduceat(values, np.flatnonzero(np.diff(self.species, prepend=-1)), axis=-1)

    def _exposed(self, exposure: Exposure) -> Array:
        exposed = exposure.at(self.step, self.group)
        if self.exponent:
            exposed[:, :-1] *= np.exp(self.exponent * exposure.relative)[self.step]
        return exposed

    def suitability(self, exposure: Exposure) -> Array:
        """By quarter, predator group and prey age."""
        food = self.by_species(self._liked * self._exposed(exposure))
        return normalised(self.kernel * conserving(food, self.diets, self.pooling)[..., self.species])

    def suitable(self, liked: Array, exposure: Exposure) -> Array:
        """By quarter and predator group, the mean suitable biomass of the stomach years."""
        return self.pooling.mean((liked[self.pooling.season, self.group] * self._exposed(exposure)).sum(axis=1))

    def of_steps(self, chosen: np.ndarray) -> "Anchor":
        """With the diets of these steps alone, for each predator age that has them."""
        own = chosen[self.step]
        kept = own | ~np.isin(self.pooling.cell, self.pooling.cell[own])
        pooling = Pooling(self.pooling.season[kept], self.group[kept], self.pooling.group_count)
        return replace(
            self, step=self.step[kept], group=self.group[kept], pooling=pooling, diets=self.diets[kept], yearly=None
        )

    def with_kernel(self, kernel: Array, exposure: Exposure) -> "Anchor":
        """Another kernel, and the diets moved as it would move them at these biomasses."""
        exposed = exposure.at(self.step, self.group)
        before, after = (
            self.by_species(own[self.pooling.season, self.group] * exposed) for own in (self.kernel, kernel)
        )
        return replace(self, kernel=kernel, diets=normalised(self.diets * ratio(after, before)))
