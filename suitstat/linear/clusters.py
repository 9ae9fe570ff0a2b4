"""Whether the residuals can show a function's cluster-robust variance at all.

A term that absorbs the clusters' means leaves residuals that sum to zero in each. The sandwich then
shrinks towards zero, and every test comes out significant.
"""

import numpy as np
from scipy import linalg

from suitstat.tables.arrays import Array, summing

_CLUSTER_VARIANCE = 0.25  # of a shared cluster effect, relative to that of a row
_LEAST_MEAN, _LEAST_ANYWHERE = 0.5, 0.05


class Visibility:
    """The sandwich's expected value over the true variance, when rows share a modest cluster effect."""

    def __init__(self, design: Array, groups: np.ndarray) -> None:
        basis, self._triangle = linalg.qr(design, mode="economic")
        sums = summing(groups) @ basis
        shared = _CLUSTER_VARIANCE * sums.T @ sums
        self._true = np.eye(len(shared)) + shared
        self._seen = self._true.copy()
        for group, rows in enumerate(np.split(np.argsort(groups), np.cumsum(np.bincount(groups))[:-1])):
            own = basis[rows].T @ basis[rows]
            absorbed = _CLUSTER_VARIANCE * np.outer(own @ sums[group], sums[group])
            self._seen += own @ (shared - np.eye(len(own))) @ own - absorbed - absorbed.T
        self._seen *= len(sums) / (len(sums) - 1)

    def _scaled(self, rows: Array) -> Array:
        return np.asarray(linalg.solve_triangular(self._triangle, rows.T, trans="T")).T

    def each(self, rows: Array) -> np.ndarray:
        rows = self._scaled(rows)
        return np.asarray(
            (rows @ self._seen * rows).sum(axis=1) >= _LEAST_MEAN * (rows @ self._true * rows).sum(axis=1)
        )

    def together(self, rows: Array) -> bool:
        rows = linalg.qr(self._scaled(rows).T, mode="economic")[0].T
        seen = linalg.eigvalsh(rows @ self._seen @ rows.T, rows @ self._true @ rows.T)
        return bool(seen.mean() >= _LEAST_MEAN and seen.min() >= _LEAST_ANYWHERE)
