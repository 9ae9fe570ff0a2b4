"""Small array operations that every solver needs."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Array = NDArray[np.float64]


def ratio(numerator: np.ndarray | float, denominator: np.ndarray | float) -> Array:
    """The quotient, with 0 where the denominator is not positive."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def normalised(values: Array, axis: int = -1) -> Array:
    """Scaled to add up to 1, or left at 0."""
    return ratio(values, values.sum(axis=axis, keepdims=True))


def summing(group: NDArray[np.int_], count: int | None = None) -> sparse.csr_array:
    """The matrix that adds up the rows of an array by their group."""
    shape = (int(group.max(initial=-1)) + 1 if count is None else count, len(group))
    return sparse.csr_array((np.ones(len(group)), (group, np.arange(len(group)))), shape=shape)
