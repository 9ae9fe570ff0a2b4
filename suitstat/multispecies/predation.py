"""The Andersen-Ursin predation model: suitabilities from diets, and M2 from suitabilities."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from suitstat.errors import InputError, require_choice
from suitstat.multispecies.pooling import COLLAPSED, Pooling
from suitstat.tables.arrays import Array, normalised, ratio

OTHER_FOOD = {
    "biomass": "constant biomass of other food",
    "total": "constant total biomass",
    "share": "constant share of other food in the diet",
    "suitable": "constant suitable biomass",
}


def suitability(share: Array, biomass: Array) -> Array:
    """Diet share per unit of prey biomass, scaled to sum to one (Sparre 1991, eq. 5)."""
    return normalised(ratio(share, biomass))


@dataclass(frozen=True, eq=False)
class Preferences:
    """How each predator group feeds in each quarter. The axes are quarter, predator and prey."""

    suitability: Array  # other food comes last; all zero where the predator was never sampled
    ingested: Array  # prey weight as eaten, relative to its weight in the sea
    other_share: Array  # mean share of other food in the stomach years
    suitable: Array  # mean suitable biomass in the stomach years, other food included
    exponent: float = 0  # of prey switching, about the ``usual`` log biomass of each quarter and prey
    usual: Array | None = None
    yearly: Array | None = None  # factors on suitability, by step in place of quarter

    def favour(self, biomass: Array, season: int) -> Array | float:
        """The factor that switching puts on each prey's suitability."""
        if not self.exponent or self.usual is None:
            return 1.0
        known = biomass > 0
        return np.asarray(np.exp(self.exponent * (np.log(np.where(known, biomass, 1)) - self.usual[season]) * known))

    @cached_property
    def fish(self) -> Array:
        return np.ascontiguousarray(self.suitability[..., :-1])

    @cached_property
    def liked(self) -> Array:
        """What a tonne of each prey in the sea adds to a predator's suitable food."""
        return self.fish * self.ingested

    @property
    def sampled(self) -> NDArray[np.bool_]:
        return np.asarray(self.suitability.any(axis=-1))

    def filled_from(self, other: "Preferences") -> "Preferences":
        """These preferences, with the other's for predators that were not sampled."""
        merged = {name: getattr(other, name).copy() for name in ("suitability", "ingested", "other_share", "suitable")}
        sampled = self.sampled
        for name, values in merged.items():
            values[sampled] = getattr(self, name)[sampled]
        return Preferences(**merged)


@dataclass(frozen=True, eq=False)
class OtherFood:
    """What stays constant as fish prey wax and wane. ``biomass`` has one value for each predator group."""

    assumption: str
    biomass: Array
    total: float | None = None

    def __post_init__(self) -> None:
        require_choice("other_food", self.assumption, OTHER_FOOD)
        if self.assumption == "total" and not 0 < (self.total or 0) < np.inf:
            raise InputError(
                "Constant total biomass needs total_biomass (--total-biomass): the tonnes of all assessed fish"
                " and other food together, for example 3e7."
            )
        if self.assumption != "total" and self.total is not None:
            raise InputError('total_biomass is used only with other_food="total" (--other-food total).')

    def left_over(self, fish_biomass: Array) -> Array:
        """The total less the fish, kept positive so that an iteration can pass through an excess."""
        assert self.total is not None
        return np.maximum(self.total - fish_biomass.sum(axis=-1), 1e-9 * self.total)

    def available(
        self, fish: Array, biomass: Array, preferences: Preferences, season: int, overlap: Array | float = 1
    ) -> Array:
        """All suitable food by step and predator, given its fish part and the biomass of each prey."""
        other = preferences.suitability[season, :, -1] * overlap
        if self.assumption == "biomass":
            return fish + other * self.biomass
        if self.assumption == "total":
            return fish + other * self.left_over(biomass)[..., None]
        if self.assumption == "share":
            return ratio(fish, 1 - preferences.other_share[season])
        # Other food cannot fall below nothing, or predators would eat more than their ration.
        return np.maximum(fish, preferences.suitable[season])


def feeding_rate(
    ration: Array,
    biomass: Array,
    preferences: Preferences,
    other_food: OtherFood,
    season: int,
    overlap: Array | None = None,
) -> Array:
    """Each predator group's total ration over the suitable food available to it (Sparre 1991, eq. 4).

    Times a suitability, this is the M2 that the predator causes inside the area. ``overlap`` is by
    step, predator and prey.
    """
    liked, favoured = preferences.liked[season], biomass * preferences.favour(biomass, season)
    if overlap is None:
        return ratio(ration, other_food.available(favoured @ liked.T, biomass, preferences, season))
    fish = np.einsum("tip,ip,tp->ti", overlap[..., :-1], liked, favoured)
    return ratio(ration, other_food.available(fish, biomass, preferences, season, overlap[..., -1]))


def predation_mortality(
    ration: Array,
    biomass: Array,
    preferences: Preferences,
    other_food: OtherFood,
    season: int,
    overlap: Array | None = None,
) -> Array:
    rate = feeding_rate(ration, biomass, preferences, other_food, season, overlap)
    fish = preferences.fish[season]
    m2 = rate @ fish if overlap is None else np.einsum("ti,ip,tip->tp", rate, fish, overlap[..., :-1])
    return m2 * preferences.favour(biomass, season)


@dataclass(frozen=True, eq=False)
class Estimate:
    """Suitabilities by eater and prey, the biomasses (times any overlap) behind them, and their means over years."""

    suitability: Array
    biomass: Array
    preferences: Preferences


class Estimator:
    """Turns prey biomasses into suitabilities, for one set of diets.

    A prey that was absent, or had collapsed and was not found, says nothing of its suitability in that year.
    ``biomass_without_predation`` decides which those are, so that they do not change as an MSVPA iterates.
    """

    def __init__(
        self,
        share: Array,
        ingested: Array | None,
        pooling: Pooling,
        other_food: OtherFood,
        biomass_without_predation: Array,
        overlap: Array | None = None,
    ) -> None:
        self.share, self.pooling, self.other_food, self._overlap = share, pooling, other_food, overlap
        exposed = np.column_stack([biomass_without_predation, np.ones(len(share))]) * (
            1 if overlap is None else overlap
        )
        self.scarcity = pooling.scarcity(share, exposed)
        self.unknown = self.scarcity < COLLAPSED
        self._other_share = pooling.mean(share[:, -1])
        found = pooling.mean((share[:, :-1] > 0).astype(float))
        self._ingested = ingested
        self.mean_ingested = np.ones_like(found) if ingested is None else ratio(pooling.mean(ingested), found)

    def estimate(self, fish_biomass: Array) -> Estimate:
        """``fish_biomass`` is by eater and prey, at the weight in the sea."""
        assumed = self.other_food.biomass[self.pooling.group]
        biomass = np.column_stack([fish_biomass, assumed])
        if self._ingested is not None:
            biomass[:, :-1] *= self._ingested
        if self.other_food.assumption == "total":
            biomass[:, -1] = self.other_food.left_over(fish_biomass)
        if self._overlap is not None:
            biomass *= self._overlap
            fish_biomass = fish_biomass * self._overlap[:, :-1]
        # Under these two assumptions other food varies between years, about the assumed biomass.
        match self.other_food.assumption:
            case "share":
                first = self.pooling.mean_of_known(suitability(self.share, biomass), self.unknown)
                biomass[:, -1] *= self.pooling.relative(self._suitable_fish(first, fish_biomass))
            case "suitable":
                biomass[:, -1] *= self.pooling.relative(self.share[:, -1])
        yearly = suitability(self.share, biomass)
        pooled = self.pooling.mean_of_known(yearly, self.unknown)
        suitable = np.zeros_like(self._other_share)
        if self.other_food.assumption == "suitable":
            suitable = self.pooling.mean(self._suitable_fish(pooled, fish_biomass))
            suitable += pooled[..., -1] * self.other_food.biomass
        return Estimate(yearly, biomass, Preferences(pooled, self.mean_ingested, self._other_share, suitable))

    def _suitable_fish(self, pooled: Array, fish_biomass: Array) -> Array:
        weights = (pooled[..., :-1] * self.mean_ingested)[self.pooling.season, self.pooling.group]
        return np.asarray((weights * fish_biomass).sum(axis=1))
