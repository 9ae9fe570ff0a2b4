"""Estimable functions, and the hypotheses that SAS builds from them."""

import numpy as np
from scipy import linalg

from suitstat.errors import InputError
from suitstat.linear.design import Design, Term
from suitstat.tables.arrays import Array

# Ranks are decided on orthonormal bases or unit columns, so an absolute tolerance is safe.
TOLERANCE = 1e-9


def _split(matrix: Array) -> tuple[Array, Array]:
    """Orthonormal bases of a matrix's column space and of its complement."""
    if 0 in matrix.shape:
        return np.zeros((len(matrix), 0)), np.eye(len(matrix))
    # Pivoted QR, because LAPACK's fast SVD can fail to converge on designs with many empty cells.
    vectors, triangle, _ = linalg.qr(matrix, pivoting=True)
    rank = int((np.abs(np.diag(triangle)) > TOLERANCE).sum())
    return vectors[:, :rank], vectors[:, rank:]


def compress(matrix: Array) -> Array:
    """A matrix with few rows, whose columns have the same lengths and angles."""
    # Many columns are empty cells, or repeat one another. A random sum over the rows finds the latter.
    sums = np.random.default_rng(0).normal(size=len(matrix)) @ matrix
    _, first, place = np.unique(sums, return_index=True, return_inverse=True)
    return np.asarray(np.linalg.qr(matrix[:, first], mode="r"))[:, place]


def independent_columns(matrix: Array) -> list[int]:
    """The columns that are not combinations of those before them."""
    basis = np.zeros((min(matrix.shape), len(matrix)))
    kept: list[int] = []
    for number, column in enumerate(matrix.T):
        rest, known = column, basis[: len(kept)]
        for _ in range(2):  # the second pass removes the rounding of the first
            rest = rest - (known @ rest) @ known
        if (length := np.linalg.norm(rest)) > TOLERANCE * np.linalg.norm(column):
            basis[len(kept)] = rest / length
            kept.append(number)
    return kept


class Space:
    """The row space of the indicator matrix, and its link to the columns that statsmodels fits.

    A *function* is a row of coefficients on the columns of the indicator matrix.
    """

    def __init__(self, design: Design, weights: Array) -> None:
        self.terms = design.terms
        full = design.matrix(design.data)
        self.empty = np.asarray(~full.any(axis=0))
        # One scale for all terms with the same covariates frees the tolerance of their
        # units, and leaves the angles that define Type III as they are.
        self.scale = np.ones(design.width)
        for term in self.terms:
            self.scale[term.columns] = np.linalg.norm(full[:, term.columns]) or 1
        root = np.sqrt(weights / weights.mean())[:, None]
        both = compress(np.hstack([full, design.coded.to_numpy()]) * root)
        self._triangle, coded = both[:, : design.width] / self.scale, both[:, design.width :]
        rows, self._null = _split(self._triangle.T)
        self.kept = independent_columns(coded)
        if len(self.kept) != rows.shape[1]:
            raise InputError(
                "The rank of the model is unclear. Centre covariates that lie far from zero, and use codings"
                " with one column fewer than the factor has levels."
            )
        basis, triangle = linalg.qr(self._triangle @ rows, mode="economic")
        self._to_coded = rows @ linalg.solve_triangular(triangle, basis.T @ coded[:, self.kept])

    def estimable(self, functions: Array) -> np.ndarray:
        scaled = functions / self.scale
        size = np.maximum(np.linalg.norm(scaled, axis=1), 1e-6 / self.scale.max())
        return np.asarray(np.linalg.norm(scaled @ self._null, axis=1) <= 100 * TOLERANCE * size)

    def on_coefficients(self, functions: Array) -> Array:
        """Estimable functions, as functions of the coefficients that statsmodels reports."""
        return (functions / self.scale) @ self._to_coded

    def general_form(self) -> Array:
        leading = independent_columns(self._triangle)
        rows = linalg.lstsq(self._triangle[:, leading], self._triangle, lapack_driver="gelsy")[0]
        return np.round(rows * self.scale / self.scale[leading, None], 10) + 0.0

    def hypothesis(self, term: Term, kind: int) -> Array:
        """The rows that the Type I, II or III test of a term sets to zero, on statsmodels' coefficients."""
        if kind == 3:
            return self._type_three(term) @ self._to_coded
        before = self.terms[: self.terms.index(term)]
        others = [other for other in self.terms if other is not term and not other.contains(term)]
        adjusted_for = [column for other in (before if kind == 1 else others) for column in other.columns]
        _, rest = _split(self._triangle[:, adjusted_for])
        added, _ = _split(rest.T @ self._triangle[:, term.columns])
        return (rest @ added).T @ self._triangle @ self._to_coded

    def _type_three(self, term: Term) -> Array:
        """Among the functions of the term and those containing it, the ones orthogonal to all without it."""
        above = [column for other in self.terms if other.contains(term) for column in other.columns]
        own = len(term.columns)
        _, with_term = _split(self._null[[*term.columns, *above]])
        # The row space of the term's own part is the complement of the functions that are zero there.
        involved, _ = _split(with_term[:own].T)
        functions = np.zeros((involved.shape[1], len(self.scale)))
        functions[:, [*term.columns, *above]] = (with_term @ involved).T
        return functions
