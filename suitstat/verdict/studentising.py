"""Puts each replicate of the constant sea on the scale of the real diets, as a bootstrap-t does.

The noise of a share goes with p(1 - p), and p is estimated from the very samples that are tested. A chance find of
much sprat makes the years differ, and raises the noise that they are judged by as well. Replicates must be treated
alike, or small samples would be tested too cautiously. So a replicate's noise is multiplied by √(A / A*), with

    A = Σ_cells (weight / observations) Σ_prey p(1 - p)

for each predator, from the real diets pooled over years, and A* the same from the replicate's.
"""

import numpy as np
from scipy import sparse

from suitstat.tables.arrays import Array, ratio, summing
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.noise import Noise


class Studentiser:
    """``operator`` maps the constant sea's rows to the compared eaters, whose real diets are ``sampled``.

    Diets from haul records are left as they are, because their noise is measured.
    """

    def __init__(self, comparison: Comparison, noise: Noise, operator: sparse.csr_array, sampled: Array) -> None:
        observations = comparison.observations(np.where(noise.compiled, np.nan, noise.sizes))
        self._assumed, self._predator = observations > 0, comparison.predator
        to_cells = summing(comparison.cell)
        pooling = to_cells.multiply(ratio(observations, (to_cells @ observations)[comparison.cell]))
        to_pooled = sparse.kron(pooling, sparse.csr_array(comparison.membership.T), format="csr")
        self._pooled = to_pooled @ operator
        self._weights = (
            comparison.to_predator.multiply(ratio(comparison.weight / comparison.years, observations)) @ to_cells.T
        )
        self._real = self._scale(to_pooled @ sampled.reshape(-1, 1))

    def _scale(self, pooled: Array) -> Array:
        variance = np.maximum(pooled * (1 - pooled), 0).reshape(self._weights.shape[1], -1, pooled.shape[1])
        return np.asarray(self._weights @ variance.sum(axis=1))

    def __call__(self, shares: Array) -> Array:
        """The factors by eater and replicate, from shares by row and replicate."""
        own = self._scale(self._pooled @ shares)
        factors = np.sqrt(np.where(own > 1e-12 * self._real, ratio(self._real, own), 1))
        return np.where(self._assumed[:, None], factors[self._predator], 1)
