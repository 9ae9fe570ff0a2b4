"""The F of each stock at which no fishery gains by changing its own, and the range that gives nearly as much.

With M2 frozen the stocks do not touch, and this is each one's own maximum. F is a multiplier on the status quo.

Under a hockey stick, a stock dies out just beyond the F that brings its spawners down to the break. So each fishery
seeks the most yield that keeps its own stock at or above the break, with every stock on the level part of its curve.
"""

from dataclasses import dataclass

import numpy as np

from suitstat.errors import ConvergenceError
from suitstat.forecast.steady import Balance, SteadyState
from suitstat.phrases import listing
from suitstat.tables.arrays import Array

NEARLY_ALL = 0.95
PEAK, BREAK, HIGHEST, NONE, UNFISHED = "peak", "break point", "highest F tried", "no surplus", "not fished"
_NUDGE, _LONGEST_STEP, _PRECISION, _MOST_ROUNDS = 1e-3, 0.5, 1e-6, 200  # all but the last in log F
_LOWEST = 1e-4  # of the highest F
_GRID, _RESTARTS, _BISECTIONS = 24, 4, 10


@dataclass(frozen=True, eq=False)
class Optimum:
    """All by species. ``grid`` and ``curves`` have a first axis of points, with the other stocks at their optimum."""

    multipliers: Array
    balance: Balance
    limited_by: np.ndarray
    lower: Array
    upper: Array
    grid: Array
    curves: Array


class Game:
    """``highest`` is the largest multiplier to try for each species, and 0 for one that is not fished."""

    def __init__(self, state: SteadyState, highest: Array) -> None:
        self.state, self.highest, self._fished = state, highest, highest > 0
        self._has_break = state.recruits.curve == "hockey-stick"
        self._own, self._m2 = np.arange(len(highest)), state.solve(np.ones((1, len(highest))) * self._fished).m2[0]

    def _settled(self, multipliers: Array) -> Balance:
        """Predators can hold a prey down that would thrive if it once were plentiful. The search keeps to plenty."""

        def living(found: Balance) -> int:
            return int(np.sum((found.surplus > -_PRECISION) & (found.biomass > 0)))

        found = self.state.solve(multipliers[None], self._m2, 1e-11)
        if living(found) < self.state.is_alive.sum():
            found = max(found, self.state.solve(multipliers[None], 0 * self._m2, 1e-11), key=living)
        self._m2 = found.m2[0]
        return found

    def _alone(self, usual: Array, own: Array, tolerance: float = 1e-7) -> tuple[Array, Array]:
        """Each stock's yield and surplus when it alone takes ``own``, which is by point and species."""
        scenarios = np.tile(usual, (*own.shape, 1))
        scenarios[:, self._own, self._own] = own
        found = self.state.solve(scenarios.reshape(-1, len(usual)), self._m2, tolerance)
        yields, surplus = (values.reshape(scenarios.shape) for values in (found.yields, found.surplus))
        return yields[:, self._own, self._own], surplus[:, self._own, self._own]

    def _sustained(self, usual: Array, own: Array) -> Array:
        yields, surplus = self._alone(usual, own)
        return np.where(surplus >= -_PRECISION, yields, 0)

    def _climb(self, multipliers: Array) -> tuple[Array, np.ndarray]:
        """All stocks at once take Newton's step towards their own best F. One that swings takes shorter steps."""
        damping, last = np.ones(len(multipliers)), np.zeros(len(multipliers))
        for _ in range(_MOST_ROUNDS):
            self._settled(multipliers)
            yields, surplus = self._alone(multipliers, multipliers * np.exp(_NUDGE * np.c_[-1:2]), 1e-11)
            slope, bend = (yields[2] - yields[0]) / (2 * _NUDGE), (yields[2] - 2 * yields[1] + yields[0]) / _NUDGE**2
            with np.errstate(all="ignore"):
                to_peak = np.where(bend < 0, -slope / bend, np.where(slope > 0, np.inf, -np.inf))
                fall = (surplus[0] - surplus[2]) / (2 * _NUDGE)
                to_break = np.where(fall > 0, surplus[1] / fall, np.where(surplus[1] >= 0, np.inf, -np.inf))
                room = np.log(self.highest / multipliers)
            steps = np.nan_to_num([to_peak, to_break if self._has_break else room + 1, room], nan=-np.inf)
            step = np.clip(steps.min(axis=0), -_LONGEST_STEP, _LONGEST_STEP)
            at_floor = multipliers <= _LOWEST * self.highest
            step[~self._fished | ~self.state.is_alive | (at_floor & (step < 0))] = 0
            if np.abs(step).max() < _PRECISION:
                limited_by = np.array([PEAK, BREAK, HIGHEST], dtype=object)[steps.argmin(axis=0)]
                return multipliers, np.where(
                    self._fished, np.where(at_floor | ~self.state.is_alive, NONE, limited_by), UNFISHED
                )
            damping = np.where(step * last < -0.25 * last**2, damping / 2, np.minimum(1.3 * damping, 1))
            multipliers, last = np.maximum(multipliers * np.exp(damping * step), _LOWEST * self.highest), step
        raise ConvergenceError(
            f"The F at maximum yield did not settle for {listing(self.state.base.species[np.abs(step) >= _PRECISION])}."
            " Try another --recruitment, or other --base-years."
        )

    def optimum(self, start: Array) -> Optimum:
        grid = np.linspace(0, 1, _GRID + 1)[:, None] ** 2 * self.highest
        multipliers = np.clip(start, _LOWEST * self.highest, self.highest)
        for _ in range(_RESTARTS + len(start)):
            multipliers, limited_by = self._climb(multipliers)
            here = self._settled(multipliers)
            if self._has_break and (doomed := self.state.is_alive & (here.surplus[0] < -1e-4)).any():
                self.state.is_alive[np.where(doomed, here.surplus[0], np.inf).argmin()] = False
                continue
            curves = self._sustained(multipliers, grid)
            if not (better := curves.max(axis=0) > 1.001 * here.yields[0] + 1e-9).any():
                break
            multipliers = np.where(better, grid[curves.argmax(axis=0), self._own], multipliers)  # a higher peak
        else:
            raise ConvergenceError(
                "There is no F at which no fishery gains by changing its own: each best choice undoes another's. Try"
                " another --recruitment."
            )
        multipliers = np.where(limited_by == NONE, 0, multipliers)
        if np.isnan((here := self._settled(multipliers)).yields).any():
            raise ConvergenceError(
                "Predators and prey have no equilibrium near the maximum yield. Try another --other-food or"
                " --recruitment, or follow the sea with suitstat forecast."
            )
        return Optimum(
            multipliers, here, limited_by, *self._range(multipliers, here.yields[0], grid, curves), grid, curves
        )

    def _range(self, best: Array, most: Array, grid: Array, curves: Array) -> tuple[Array, Array]:
        """Bisection between the nearest points of the grid on either side of 95%."""
        short = curves < NEARLY_ALL * most
        outer = np.array(
            [
                np.where(short & (grid < best), grid, 0).max(axis=0),
                np.where(short & (grid > best), grid, self.highest).min(axis=0),
            ]
        )
        inner = np.array(
            [np.where(grid > outer[0], grid, np.inf).min(axis=0), np.where(grid < outer[1], grid, 0).max(axis=0)]
        )
        inner = np.array([np.minimum(inner[0], best), np.maximum(inner[1], best)])
        for _ in range(_BISECTIONS):
            middle = (inner + outer) / 2
            enough = self._sustained(best, middle) >= NEARLY_ALL * most
            inner, outer = np.where(enough, middle, inner), np.where(enough, outer, middle)
        has_yield = most > 0
        return np.where(has_yield, inner[0], np.nan), np.where(has_yield, inner[1], np.nan)
