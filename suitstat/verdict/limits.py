"""The size of a change net of noise, and its interval, by inverting the test.

A true change δ of size s, seen through noise e, gives the measure

    T = |δ + e|² = s² + 2 s c + |e|²,    with c the part of e along δ.

δ is taken to have the observed pattern. The noise depends on the diets, so it is drawn in a constant sea and in one
that changed as observed. The variance of a share is linear in s², and so is the blend of the two for sizes in between.
The interval holds every s at which the observed T lies between the 2.5% and 97.5% quantiles.
"""

from collections.abc import Callable

import numpy as np

from suitstat.tables.arrays import Array, ratio

_STEPS = 20  # of bisection
_TINY = 1e-18


class Inversion:
    """``observed`` is T by measure. Each sea gives |e|² and e · δ by measure and replicate, at the observed δ."""

    def __init__(self, observed: Array, constant: tuple[Array, Array], as_observed: tuple[Array, Array]) -> None:
        self.observed, self.noise = observed, constant[0].mean(axis=1)
        self._null = constant[0]
        # When the years agree better than noise allows, the interval would shrink to nothing. The data
        # cannot exclude more than they would if the years agreed just as well as expected.
        self._at_least_noise = np.maximum(observed, self.noise)
        size = np.sqrt(np.where(observed > _TINY, observed, 0))[:, None]
        # The mean of e · δ is a bias that grows with s², not with s.
        squares = [constant[0], as_observed[0] + 2 * as_observed[1].mean(axis=1, keepdims=True)]
        along = [ratio(2 * (c - c.mean(axis=1, keepdims=True)), size) for _, c in (constant, as_observed)]
        self._seas = list(zip(squares, along, strict=True))
        self._beyond = 2 * (np.sqrt(self._at_least_noise) + np.sqrt(np.maximum(*map(abs, squares)).max(axis=1)))

    @property
    def p_value(self) -> Array:
        return np.asarray((1 + (self._null >= self.observed[:, None] - _TINY).sum(axis=1)) / (1 + self._null.shape[1]))

    def _blend(self, size: Array, summary: Callable[[Array], Array]) -> Array:
        constant, as_observed = (summary(square + size[:, None] * along) for square, along in self._seas)
        return size**2 + constant + np.minimum(ratio(size**2, self._at_least_noise), 1) * (as_observed - constant)

    def quantile(self, size: Array, level: float) -> Array:
        """Of T, for a true change of this size."""
        count = self._null.shape[1]
        rank = int(np.clip(round(level * (count + 1)), 1, count)) - 1
        return self._blend(size, lambda values: np.partition(values, rank, axis=1)[:, rank])

    def _solve(self, rising: Callable[[Array], Array], target: Array) -> Array:
        low, high = np.zeros(len(target)), self._beyond
        at_zero = rising(low) >= target
        for _ in range(_STEPS):
            middle = (low + high) / 2
            above = rising(middle) >= target
            low, high = np.where(above, low, middle), np.where(above, middle, high)
        return np.where(at_zero, 0, low)

    @property
    def size(self) -> Array:
        """The s at which the observed T is the mean."""
        return self._solve(lambda size: self._blend(size, lambda values: values.mean(axis=1)), self.observed)

    def lower(self, level: float = 0.975) -> Array:
        return self._solve(lambda size: self.quantile(size, level), self.observed)

    def upper(self, level: float = 0.025) -> Array:
        return self._solve(lambda size: self.quantile(size, level), self._at_least_noise)
