"""Equilibria found directly, without projecting the years that lead to them.

At a given M2, the numbers per recruit follow from the mortalities alone, and the curve gives the recruits that replace
themselves. Those numbers give a new M2, and so on until it stays. Whether the sea would get there is not checked.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from suitstat.forecast.baseline import Baseline
from suitstat.forecast.spawners import Recruits
from suitstat.multispecies.projection import WIPED_OUT
from suitstat.multispecies.vpa import mean_survival
from suitstat.tables.arrays import Array

_MEMORY, _ACCELERATED, _MOST_STEPS, _DAMPING = 6, 80, 600, 0.3


@dataclass(frozen=True, eq=False)
class Balance:
    """By scenario and species, and blank where there is no solution. ``m2`` is a start for similar scenarios.

    ``surplus`` is the log of the recruits that one recruit leaves when spawners are few. Below 0 a stock dies out.
    """

    yields: Array
    biomass: Array
    ssb: Array
    recruits: Array
    surplus: Array
    m2: Array


class SteadyState:
    """With ``frozen``, M2 stays at its base-year mean. Arrays inside are by season, scenario and group."""

    def __init__(self, base: Baseline, recruits: Recruits, frozen: bool = False) -> None:
        self.base, self.recruits, self._hunts = base, recruits, [] if frozen else base.hunts
        self.is_alive = np.ones(len(base.species), dtype=bool)
        age, birthday = base.groups["age"].to_numpy(), base.birthday
        self._younger = 1.0 * ((base.species_of[:, None] == base.species_of) & (age[:, None] < age))
        self._present = np.ones((base.seasons, 1, len(age)))
        self._present[:, 0, birthday.youngest] = np.arange(base.seasons)[:, None] >= base.recruit_season
        self._piles_up = np.setdiff1d(birthday.plus_groups, birthday.youngest)
        self._m1 = np.array([now.m1 for now in base.conditions])[:, None]
        self._ends = np.cumsum([len(hunt.prey) for hunt in self._hunts], dtype=int)

    def _numbers(self, f: Array, eaten: Array) -> tuple[Array, Array, Array, Array]:
        """Numbers at the start of the year and mean numbers; and by species, recruits and spawners per recruit."""
        base, z = self.base, f + self._m1 + (0 if self._hunts else self.base.m2[:, None])
        for season, hunt in enumerate(self._hunts):
            z[season][:, hunt.prey] += eaten[:, self._ends[season] - len(hunt.prey) : self._ends[season]]
        z *= self._present
        so_far = np.cumsum(z, axis=0)
        first = np.exp(-so_far[-1] @ self._younger)
        first[:, self._piles_up] /= -np.expm1(-np.maximum(so_far[-1][:, self._piles_up], 1e-12))
        per_recruit = (first * base.parent_weight) @ base.membership
        recruits = self.recruits.in_balance(per_recruit) * self.is_alive
        start = first * recruits[:, base.species_of] * np.exp(z - so_far) * self._present
        return start[0], start * mean_survival(z), recruits, per_recruit

    def solve(self, multipliers: Array, start: Array | None = None, tolerance: float = 1e-8) -> Balance:
        """``multipliers`` on the status quo F are by scenario and species."""
        base = self.base
        f = base.f[:, None] * multipliers[:, base.species_of]
        if start is None:
            start = np.concatenate([[], *(base.m2[season, hunt.prey] for season, hunt in enumerate(self._hunts))])
        m2 = np.array(np.broadcast_to(start, (len(multipliers), start.shape[-1])))

        def update(rows: np.ndarray, eaten: Array) -> Array:
            n_mean = self._numbers(f[:, rows], eaten)[1]
            return np.hstack([hunt.mortality(own) for hunt, own in zip(self._hunts, n_mean, strict=True)])

        solved = _iterate(update, m2, tolerance) if m2.size else np.ones(len(m2), dtype=bool)
        first, n_mean, recruits, per_recruit = self._numbers(f, m2)
        totals = [
            (n_mean * f * base.catch_weight[:, None]).sum(axis=0) @ base.membership,
            (n_mean * base.weight[:, None]).mean(axis=0) @ base.membership,
            (first * base.spawning_weight) @ base.membership,
            recruits,
            np.log(np.maximum(self.recruits.alpha * per_recruit, 1e-300))
            + (np.inf if self.recruits.beta is None else 0),
        ]
        yields, biomass, ssb, recruits, surplus = np.where(solved[:, None], np.array(totals), np.nan)
        return Balance(yields, biomass, ssb, recruits, surplus, m2)


def _iterate(update: Callable[[np.ndarray, Array], Array], values: Array, tolerance: float) -> np.ndarray:
    """Anderson's method for each row of ``values``, in place, and then plain damping. It says which rows settled."""
    rows, first = np.arange(len(values)), values.copy()
    targets, changes = np.zeros((2, len(values), _MEMORY, values.shape[1]))
    last: tuple[Array, Array] | None = None
    for step in range(_MOST_STEPS):
        if step == _ACCELERATED:
            values[rows] = first[rows]
        change = update(rows, values[rows]) - values[rows]
        size = np.abs(change).max(axis=1)
        target = values[rows] + np.clip(_DAMPING * change, -0.2, 0.2)
        moved = target
        if last is not None and step < _ACCELERATED:
            targets[:, step % _MEMORY], changes[:, step % _MEMORY] = target - last[0], change - last[1]
            far = size > 0.3  # there the update is too curved to extrapolate
            targets[far] = changes[far] = 0
            products = changes @ changes.transpose(0, 2, 1)
            ridge = np.eye(_MEMORY) * (1e-10 * np.diagonal(products, axis1=1, axis2=2)[:, None] + 1e-300)
            weights = np.linalg.solve(products + ridge, changes @ change[..., None])
            moved = target - (weights * targets).sum(axis=1)
        going = ~(size <= tolerance)
        values[rows[going]] = np.clip(moved[going], 0, WIPED_OUT)
        rows, targets, changes, last = rows[going], targets[going], changes[going], (target[going], change[going])
        if not len(rows):
            break
    return ~np.isin(np.arange(len(values)), rows)
