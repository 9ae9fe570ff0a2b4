"""The MSVPA's equations run forwards: from numbers at the start of a step to those at its end."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.errors import ConvergenceError
from suitstat.multispecies.predation import OtherFood, Preferences, predation_mortality
from suitstat.multispecies.vpa import mean_survival
from suitstat.tables.arrays import Array

_TOLERANCE = 1e-12
_MAX_ITERATIONS = 2000


@dataclass(frozen=True, eq=False)
class Conditions:
    """One time step. Assessed groups come first; ``weight`` and ``ration`` go on to outside predators."""

    season: int
    m1: Array
    inside: Array
    weight: Array
    ration: Array
    outside_numbers: Array


def project_step(
    n: Array,
    f: Array,
    conditions: Conditions,
    preferences: Callable[[Array], Preferences],
    other_food: OtherFood,
    m2: Array,
) -> tuple[Array, Array]:
    """M2 and mean numbers, from a guess at ``m2``. ``preferences`` may depend on the prey biomasses."""
    count = len(n)
    base = f + conditions.m1
    n_inside = conditions.inside * n
    ration = np.concatenate([n, conditions.outside_numbers]) * conditions.ration
    for _ in range(_MAX_ITERATIONS):
        survival = mean_survival(base + m2)
        abundance = n_inside * survival
        ration[:count] = abundance * conditions.ration[:count]
        biomass = abundance * conditions.weight[:count]
        update = conditions.inside * predation_mortality(
            ration, biomass, preferences(biomass), other_food, conditions.season
        )
        if np.abs(update - m2).max() <= _TOLERANCE * max(1, update.max()):
            return update, n * survival
        m2 = update
    raise ConvergenceError("Predators need more fish than there are, so M2 has no solution.")


class Birthday:
    """Moves survivors up one age. The oldest age keeps its own where it is a plus group."""

    def __init__(self, groups: pd.DataFrame, plus_group: np.ndarray) -> None:
        oldest = (groups["age"] == groups.groupby("species")["age"].transform("max")).to_numpy()
        self.youngest = np.flatnonzero(groups["age"] == groups.groupby("species")["age"].transform("min"))
        self._source = np.flatnonzero(~oldest | plus_group)
        self._target = self._source + ~oldest[self._source]

    def __call__(self, survivors: Array) -> Array:
        return np.asarray(np.bincount(self._target, survivors[self._source], minlength=len(survivors)), dtype=float)
