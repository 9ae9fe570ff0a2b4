"""One season's predation, cut down to the groups that are eaten and those that eat them."""

from dataclasses import replace

import numpy as np

from suitstat.multispecies.predation import OtherFood, Preferences, predation_mortality
from suitstat.multispecies.projection import WIPED_OUT, Conditions, project_step
from suitstat.multispecies.vpa import mean_survival
from suitstat.tables.arrays import Array


class Hunt:
    """Most ages are never eaten, so their numbers need no iteration. To the rest they are like outside predators.

    Arrays are by scenario and assessed group.
    """

    def __init__(self, now: Conditions, preferences: Preferences, other_food: OtherFood) -> None:
        likes, count = preferences.fish[now.season], len(now.m1)
        self.prey = prey = np.flatnonzero(likes.any(axis=0) | (other_food.total is not None))
        hunters = np.setdiff1d(np.flatnonzero(likes.any(axis=1) & (now.ration > 0)), prey)
        self._assessed, self._now = hunters[hunters < count], now
        self._outside = now.outside_numbers[hunters[hunters >= count] - count]
        groups, foods = np.append(prey, hunters), np.append(prey, -1)
        self._preferences = replace(
            preferences,
            suitability=preferences.suitability[:, groups][..., foods],
            ingested=preferences.ingested[:, groups][..., prey],
            other_share=preferences.other_share[:, groups],
            suitable=preferences.suitable[:, groups],
            usual=None if preferences.usual is None else preferences.usual[:, prey],
        )
        self._other_food = replace(other_food, biomass=other_food.biomass[groups])
        self._reduced = Conditions(
            now.season, now.m1[prey], now.inside[prey], now.weight[groups], now.ration[groups], self._outside
        )

    def _hunters(self, n_mean: Array) -> Array:
        inside = n_mean[:, self._assessed] * self._now.inside[self._assessed]
        return np.hstack([inside, np.broadcast_to(self._outside, (len(n_mean), len(self._outside)))])

    def mortality(self, n_mean: Array) -> Array:
        """The M2 of the groups in ``prey``, at these mean numbers."""
        own, inside = self._reduced, n_mean[:, self.prey] * self._reduced.inside
        ration, biomass = np.hstack([inside, self._hunters(n_mean)]) * own.ration, inside * own.weight[: len(self.prey)]
        m2 = predation_mortality(ration, biomass, self._preferences, self._other_food, own.season)
        return np.minimum(own.inside * m2, WIPED_OUT)

    def step(self, n: Array, f: Array, guess: Array, tolerance: float) -> tuple[Array, Array]:
        """M2 and mean numbers, from the numbers at the start."""
        m2, n_mean, prey = np.zeros_like(n), n * mean_survival(f + self._now.m1), self.prey
        if len(prey):
            now = replace(self._reduced, outside_numbers=self._hunters(n_mean))
            m2[:, prey], n_mean[:, prey] = project_step(
                n[:, prey], f[:, prey], now, lambda _: self._preferences, self._other_food, guess[:, prey], tolerance
            )
        return m2, n_mean
