"""The curvature of the log posterior, factored predator by predator.

Predators meet only in the shared coefficients. With A a predator's own part of the matrix and B its link to those,
the shared ones have the precision S = D - Σ B' A⁻¹ B, and its own ones the covariance A⁻¹ + A⁻¹ B S⁻¹ B' A⁻¹.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from suitstat.errors import ConvergenceError
from suitstat.suitability.design import Design
from suitstat.suitability.terms import Prior
from suitstat.tables.arrays import Array


def _inverse_root(matrix: Array) -> Array:
    """The lower triangular R for which R' R is the inverse of the matrix."""
    root, failed = lapack.dpotrf(matrix.T, lower=True)
    if failed or not np.isfinite(root.diagonal()).all():
        raise ConvergenceError("The suitability model cannot be fitted. Check the units of the biomasses and weights.")
    return np.asarray(lapack.dtrtri(root, lower=True, overwrite_c=True)[0])


def _add_prior(matrix: Array, prior: Prior, precision: Array, start: int) -> None:
    index = prior.index - start
    matrix[index[:, :, None], index[:, None]] += precision


@dataclass(frozen=True, eq=False)
class _Own:
    places: np.ndarray
    shared: np.ndarray
    root: Array  # R, of A
    link: Array  # R B


class Curvature:
    def __init__(self, design: Design, shares: list[Array], precisions: Mapping[Prior, Array]) -> None:
        self._design, self._own = design, []
        schur = np.zeros((design.shared, design.shared))
        for prior in design.shared_priors:
            _add_prior(schur, prior, precisions[prior], 0)
        for likelihood, places, priors, fitted in zip(
            design.likelihoods, design.places, design.own_priors, shares, strict=True
        ):
            matrix, own = likelihood.information(fitted), likelihood.own
            for prior in priors:
                _add_prior(matrix, prior, precisions[prior], places[0])
            linked = own + np.flatnonzero(matrix.diagonal()[own:] > 0)
            columns = matrix.take(linked, axis=1)
            root, shared = _inverse_root(matrix[:own, :own]), places[linked]
            link = root @ columns[:own]
            schur.ravel()[shared[:, None] * len(schur) + shared] += columns[linked] - link.T @ link
            self._own.append(_Own(places[:own], shared, root, link))
        self._root = _inverse_root(schur)

    def _backwards(self, values: Array) -> Array:
        """The second half of a solution. From independent normal draws it gives draws of the coefficients' errors."""
        values[: len(self._root)] = self._root.T @ values[: len(self._root)]
        for own in self._own:
            values[own.places] = own.root.T @ (values[own.places] - own.link @ values[own.shared])
        return values

    def solve(self, gradient: Array) -> Array:
        values = gradient.copy()
        for own in self._own:
            values[own.places] = own.root @ values[own.places]
            values[own.shared] -= own.link.T @ values[own.places]
        values[: len(self._root)] = self._root @ values[: len(self._root)]
        return self._backwards(values)

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """By coefficient and replicate."""
        return self._backwards(rng.normal(size=(self._design.count, count)))

    def covariances(self) -> dict[Prior, Array]:
        """The posterior covariance of each prior's vector, summed over its copies."""
        shared = self._root.T @ self._root
        found = {p: shared[p.index[:, :, None], p.index[:, None]].sum(axis=0) for p in self._design.shared_priors}
        for own, priors in zip(self._own, self._design.own_priors, strict=True):
            carried = own.root.T @ own.link
            weighted = carried @ shared[np.ix_(own.shared, own.shared)]
            for prior in priors:
                found[prior] = np.zeros((prior.index.shape[1],) * 2)
                for index in prior.index - own.places[0]:
                    rows = slice(index[0], index[-1] + 1)
                    root = own.root[index[0] :, rows]
                    found[prior] += root.T @ root + weighted[rows] @ carried[rows].T
        return found
