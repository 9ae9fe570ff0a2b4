"""Virtual population analysis: numbers and F from catches, given natural mortality.

In each time step of a cohort, with C its catch and Z = F + M1 + M2:

    N = N_end · e^Z        N̄ = N · (1 - e^-Z) / Z        C = F · N̄

The arrays that go in and out have one value for each row of the stock table: a species at one age in one step.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.tables.arrays import Array
from suitstat.tables.cohorts import next_rows

_TINY = 1e-300  # keeps (e^Z - 1) / Z at its limit of 1 where nothing dies


@dataclass(frozen=True, eq=False)
class Numbers:
    """One value for each row of the stock table."""

    n: Array
    n_mean: Array
    f: Array


def mean_survival(z: Array) -> Array:
    """Mean numbers over a step, per fish alive at its start."""
    z = np.maximum(z, _TINY)
    return -np.expm1(-z) / z


def fishing_mortality(catch_per_survivor: Array, m: Array) -> Array:
    """Solve C / N_end = F (e^Z - 1) / Z by Newton's method, from Pope's approximation.

    The right side is convex and rising in F, so the steps converge wherever the input is finite.
    """
    f = np.log1p(catch_per_survivor * np.exp(-0.5 * m))
    while True:
        z = f + m
        growth = np.expm1(z)
        mean = growth / z
        step = (f * mean - catch_per_survivor) / (mean + f / z * (growth + 1 - mean))
        f -= step
        if not (np.abs(step) > 1e-7).any():  # the error left is about the square of the step
            return f


class Vpa:
    """All cohorts, stepped back together from their ends.

    Rows are laid out by steps before the cohort's end, longest cohorts first. Each layer is then
    one slice, and follows on from the start of the layer before it.
    """

    def __init__(self, stock: pd.DataFrame) -> None:
        following = next_rows(stock)
        previous = np.full(len(stock), -1)
        previous[following[following >= 0]] = np.flatnonzero(following >= 0)
        chains = [np.flatnonzero(following < 0)]
        while (earlier := np.where(chains[-1] >= 0, previous[chains[-1]], -1)).max() >= 0:
            chains.append(earlier)
        rows = np.array(chains)
        rows = rows[:, np.argsort(-(rows >= 0).sum(axis=0), kind="stable")]
        self._order = rows[rows >= 0]
        self._restore = np.argsort(self._order)
        bounds = np.cumsum([0, *(rows >= 0).sum(axis=1)])
        self._layers = [slice(low, high) for low, high in zip(bounds, bounds[1:], strict=False)]
        self._catch = stock["catch"].to_numpy()[self._order]
        self._m1 = np.maximum(stock["m1"].to_numpy()[self._order], _TINY)
        self._survivors = stock["survivors"].to_numpy()[rows[0]]
        self._by_f = np.flatnonzero(np.isnan(self._survivors))
        self._terminal_f = stock["terminal_f"].to_numpy()[rows[0]][self._by_f]

    def solve(self, m2: Array) -> Numbers:
        m = self._m1 + m2[self._order]
        n_end = self._survivors.copy()
        z = self._terminal_f + m[self._by_f]
        n_end[self._by_f] = self._catch[self._by_f] / self._terminal_f * z / np.expm1(z)
        n, f = np.empty_like(m), np.empty_like(m)
        for layer in self._layers:
            n_end = n_end[: layer.stop - layer.start]
            f[layer] = fishing_mortality(self._catch[layer] / np.maximum(n_end, _TINY), m[layer])
            n[layer] = n_end = n_end * np.exp(f[layer] + m[layer])
        return Numbers(n[self._restore], (n * mean_survival(f + m))[self._restore], f[self._restore])
