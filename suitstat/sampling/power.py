"""The power of the stability test, for surveys with known errors. The notation is that of ``verdict.limits``.

With q(m, level) that quantile of T = m² + 2 m c + |e|² under a change of just m, the power is the part of the
simulated surveys in which

    p ≤ 0.05:  T > q(0, 0.95)        changed:  T > q(margin, 0.975)        stable:  T < q(margin, 0.025)
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from suitstat.tables.arrays import Array, ratio
from suitstat.verdict.change import LEVEL

WANTED_POWER = 0.8
OUTCOMES = ("p_value", "changed", "stable")


def power_column(outcome: str) -> str:
    return "power" if outcome == "p_value" else f"power_{outcome}"


@dataclass(frozen=True, eq=False)
class Power:
    """Arrays are by the size of change tried, starting with none, and by replicate.

    Changes and margins in the methods are in percentage points, as in the verdict.
    """

    testable: bool  # some size class has enough hauls for the test to be run
    true: Array  # s²
    seen: Array  # T
    sampling: Array  # |e|² of sampling alone
    allowed: Array  # |e|² as the test takes it to be
    along: Array  # c, likewise
    confounded: Array  # what the test adds to |e|², because a year's few hauls could have made its departure

    @property
    def noise(self) -> float:
        return float(100 * np.sqrt(self.seen[0].mean()))

    @property
    def sampling_noise(self) -> float:
        return float(100 * np.sqrt(self.sampling[0].mean()))

    @cached_property
    def _sizes(self) -> Array:
        return np.maximum.accumulate(np.sqrt(self.true), axis=0)

    def _at(self, change: float) -> tuple[Array, Array, Array, Array]:
        """T, |e|², c and the part added, between the sizes tried. T - s² is linear in s while the noise stays."""
        passed = np.clip(ratio(change / 100 - self._sizes[:-1], np.diff(self._sizes, axis=0)), 0, 1)
        arrays = (self.seen - self._sizes**2, self.allowed, self.along, ratio(self.confounded, self.seen))
        excess, allowed, along, part = (own[0] + (passed * np.diff(own, axis=0)).sum(axis=0) for own in arrays)
        seen = np.maximum((change / 100) ** 2 + excess, 0)
        return seen, allowed, along, part * seen

    def _excess(self, change: float, margin: float, level: float, *, at_least_noise: bool = False) -> Array:
        """T less its quantile for a change of just the margin."""
        (seen, allowed, along, confounded), size = self._at(change), margin / 100
        noise = allowed.mean()
        floor = np.maximum(seen, noise + confounded)
        # Only the constant sea has the added part, and the test blends that sea out as s² nears T.
        added = ratio(confounded, noise) * np.maximum(1 - ratio(size**2, floor), 0)
        once, twice = (np.quantile(2 * size * np.sqrt(times) * along + times * allowed, level) for times in (1, 2))
        return np.asarray((floor if at_least_noise else seen) - size**2 - once - added * (twice - once))

    def against(self, change: float) -> float:
        """The chance of p ≤ 0.05."""
        return float((self._excess(change, 0, 1 - LEVEL) > 0).mean()) * self.testable

    def changed(self, change: float, margin: float) -> float:
        return float((self._excess(change, margin, 1 - LEVEL / 2) > 0).mean()) * self.testable

    def stable(self, change: float, margin: float) -> float:
        return float((self._excess(change, margin, LEVEL / 2, at_least_noise=True) < 0).mean()) * self.testable

    def _least_change(self, chance: Callable[[float], float]) -> float:
        low, high = 0.0, 200.0
        if chance(high) < WANTED_POWER:
            return np.nan
        for _ in range(16):
            middle = (low + high) / 2
            low, high = (low, middle) if chance(middle) >= WANTED_POWER else (middle, high)
        return high

    @property
    def detectable(self) -> float:
        """The change that gives p ≤ 0.05 four times in five; blank if none does."""
        return self._least_change(self.against)

    def decisive(self, margin: float) -> float:
        """The change that is called "changed" four times in five."""
        return self._least_change(lambda change: self.changed(change, margin))
