"""The MSVPA's equations run forwards: from numbers at the start of a step to those at its end."""

from collections.abc import Callable
from dataclasses import dataclass
from types import EllipsisType

import numpy as np
import pandas as pd

from suitstat.errors import ConvergenceError
from suitstat.multispecies.predation import OtherFood, Preferences, predation_mortality
from suitstat.multispecies.vpa import mean_survival
from suitstat.tables.arrays import Array

WIPED_OUT = 20.0
_FIRST_ITERATIONS, _MAX_ITERATIONS = 10, 2000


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

    def caused(m2: Array, rows: np.ndarray | EllipsisType = ...) -> Array:
        survival, own = mean_survival(base[rows] + m2), ration[rows]
        own[..., :count], biomass = eats[rows] * survival, weighs[rows] * survival
        update = predation_mortality(own, biomass, preferences(biomass), other_food, conditions.season)
        return np.minimum(conditions.inside * update, WIPED_OUT)

    m2, left = _extrapolated(caused, m2, tolerance)
    if not (left <= tolerance).all():
        slow = np.flatnonzero(~(left <= tolerance)) if n.ndim > 1 else ...
        m2[slow] = _hurried(lambda own: caused(own, slow), m2[slow], tolerance, conditions.season)
    return m2, n * mean_survival(base + m2)


def _extrapolated(caused: Callable[[Array], Array], m2: Array, tolerance: float) -> tuple[Array, Array]:
    """A few steps of the secant method, with one slope for each scenario. It also gives each one's last change."""
    last = None
    for _ in range(_FIRST_ITERATIONS):
        m2, before = caused(m2), m2
        update, change = m2, m2 - before
        if np.abs(change).max() <= tolerance:
            break
        if last is not None:
            turn = change - last[1]
            weight = np.einsum("...i,...i", turn, change) / (np.einsum("...i,...i", turn, turn) + 1e-300)
            m2 = np.maximum(update - np.clip(weight, -1, 0.5)[..., None] * (update - last[0]), 0)
        last = update, change
    return update, np.abs(change).max(axis=-1)


def _hurried(caused: Callable[[Array], Array], m2: Array, tolerance: float, season: int) -> Array:
    """Steps grow where M2 creeps, as when a prey is nearly all eaten, and shrink where it swings."""
    gain, last = np.ones_like(m2), np.zeros_like(m2)
    for _ in range(_MAX_ITERATIONS):
        change = caused(m2) - m2
        if np.abs(change).max() <= tolerance:
            return m2 + change
        gain, last = np.clip(gain * np.where(change * last > 0, 1.3, 0.5), 0.05, 1e4), change
        longest = np.maximum(np.abs(change), 0.05 * m2)
        m2 = np.clip(m2 + np.clip(gain * change, -longest, longest), 0, WIPED_OUT)
    raise ConvergenceError(
        f"The projection did not converge in quarter {season + 1}: predators need just about all of a prey."
        " Check the rations, or choose another assumption about other food."
    )


class Birthday:
    """Moves survivors up one age. The oldest age keeps its own where it is a plus group."""

    def __init__(self, groups: pd.DataFrame, plus_group: np.ndarray) -> None:
        oldest = (groups["age"] == groups.groupby("species")["age"].transform("max")).to_numpy()
        self.youngest = np.flatnonzero(groups["age"] == groups.groupby("species")["age"].transform("min"))
        self.plus_groups = np.flatnonzero(oldest & plus_group)
        source = np.flatnonzero(~oldest | plus_group)
        self._moves = np.zeros((len(groups), len(groups)))
        self._moves[source, source + ~oldest[source]] = 1

    def __call__(self, survivors: Array) -> Array:
        return survivors @ self._moves
