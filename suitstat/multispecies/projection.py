"""The MSVPA's equations run forwards: from numbers at the start of a step to those at its end."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.errors import ConvergenceError
from suitstat.multispecies.predation import OtherFood, Preferences, predation_mortality
from suitstat.multispecies.vpa import mean_survival
from suitstat.tables.arrays import Array

WIPED_OUT = 20.0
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
    tolerance: float = 1e-12,
) -> tuple[Array, Array]:
    """M2 and mean numbers, from a guess at ``m2``. Arrays may have a first axis of scenarios.

    ``preferences`` may depend on the prey biomasses. Where predators need more of a prey than there
    is, its M2 stops at ``WIPED_OUT``.
    """
    count, base = n.shape[-1], f + conditions.m1
    eats, weighs = (conditions.inside * n * values[:count] for values in (conditions.ration, conditions.weight))
    ration = np.empty((*n.shape[:-1], len(conditions.ration)))
    ration[..., count:] = conditions.outside_numbers * conditions.ration[count:]
    for _ in range(_MAX_ITERATIONS):
        survival = mean_survival(base + m2)
        ration[..., :count], biomass = eats * survival, weighs * survival
        update = predation_mortality(ration, biomass, preferences(biomass), other_food, conditions.season)
        update = np.minimum(conditions.inside * update, WIPED_OUT)
        if np.abs(update - m2).max() <= tolerance:
            return update, n * mean_survival(base + update)
        m2 = update
    raise ConvergenceError(
        f"The projection did not converge in quarter {conditions.season + 1}: predators need just about all of a prey."
        " Check the rations, or choose another assumption about other food."
    )


class Birthday:
    """Moves survivors up one age. The oldest age keeps its own where it is a plus group."""

    def __init__(self, groups: pd.DataFrame, plus_group: np.ndarray) -> None:
        oldest = (groups["age"] == groups.groupby("species")["age"].transform("max")).to_numpy()
        self.youngest = np.flatnonzero(groups["age"] == groups.groupby("species")["age"].transform("min"))
        source = np.flatnonzero(~oldest | plus_group)
        self._moves = np.zeros((len(groups), len(groups)))
        self._moves[source, source + ~oldest[source]] = 1

    def __call__(self, survivors: Array) -> Array:
        return survivors @ self._moves
