"""One predator's multinomial likelihood, with its gradient and information. The axes are those of ``predator``.

Its coefficients stand in this order. The first two sets are its own, and the rest are shared with other predators.

    species effects (j, basis) | 1, w, x, x² | species by year (j, year) | x by species (j), r | prey age by quarter
"""

import numpy as np

from suitstat.multispecies.anchor import Exposure
from suitstat.multispecies.pooling import SEASONS
from suitstat.suitability.predator import Predator
from suitstat.suitability.terms import VAGUE_SDS
from suitstat.tables.arrays import Array, normalised

_OWN = len(VAGUE_SDS)


class Likelihood:
    """``years`` are those with an effect that is shared. ``own`` is the number of coefficients that are not."""

    def __init__(self, predator: Predator) -> None:
        self.predator, species = predator, len(predator.species)
        self.years = predator.years[: 0 if predator.repeated else None]
        self._features = np.hstack([predator.basis, 1.0 * (predator.year[:, None] == self.years)])
        self._seasons = 1.0 * (predator.season[:, None] == np.arange(SEASONS))
        self._by_season = [(q, np.flatnonzero(predator.season == q)) for q in np.unique(predator.season)]
        x = predator.x[..., None]
        own = np.broadcast_arrays(1.0, predator.w[:, None, None], x, x**2)
        self._continuous = np.concatenate([*own, x * predator.membership, 0 * x], axis=-1)

        rank, features = predator.basis.shape[1], self._features.shape[1]
        self.own = species * rank + _OWN
        by_species, after = np.arange(species * features).reshape(species, features), species * features
        rest = after + np.arange(self._continuous.shape[-1] + SEASONS * len(predator.prey))
        # The arithmetic is by species and feature first. This is where each coefficient stands in that layout.
        self._order = np.concatenate([by_species[:, :rank], rest[:_OWN], by_species[:, rank:], rest[_OWN:]], axis=None)
        self._restore = np.argsort(self._order)
        self._cuts = [after, after + self._continuous.shape[-1]]
        self._exposed, self._counts = np.zeros((2, *predator.shares.shape))

    def expose(self, exposure: Exposure, level: float, relative: Array) -> None:
        """Set the biomasses. Fish count ``level`` times theirs, which takes out the biomass assumed for other food."""
        predator = self.predator
        self._exposed = predator.exposed(exposure)
        self._exposed[:, :-1] *= level
        self._counts = predator.observations[:, None] * predator.shares * (self._exposed > 0)
        self._continuous[..., -1] = relative[predator.step]

    def shares(self, coefficients: Array) -> Array:
        predator = self.predator
        of_species, continuous, of_ages = np.split(coefficients[self._restore], self._cuts)
        by_species = self._features @ of_species.reshape(len(predator.species), self._features.shape[1]).T
        logs = by_species[:, predator.of_species] + self._continuous @ continuous
        logs += of_ages.reshape(SEASONS, len(predator.prey))[predator.season]
        eaten = self._exposed.copy()
        eaten[:, :-1] *= np.exp(np.clip(logs, -300, 300))
        return normalised(eaten)

    def value(self, shares: Array) -> float:
        return float((self._counts * np.log(np.maximum(shares, 1e-300))).sum())

    def gradient(self, shares: Array) -> Array:
        residuals = (self._counts - self._counts.sum(axis=1, keepdims=True) * shares)[:, :-1]
        of_species = (residuals @ self.predator.membership).T @ self._features
        continuous = residuals.ravel() @ self._continuous.reshape(residuals.size, self._continuous.shape[-1])
        return np.concatenate([of_species, continuous, self._seasons.T @ residuals], axis=None)[self._order]

    def information(self, shares: Array) -> Array:
        """Σ_s X' V X, with V = n (diag(π) - π π') the covariance of a sample's counts."""
        predator, features, (first, second) = self.predator, self._features, self._cuts
        species, ages, width = len(predator.species), len(predator.prey), features.shape[1]
        fish = shares[:, :-1]
        expected = self._counts.sum(axis=1, keepdims=True) * fish
        columns = np.concatenate([np.broadcast_to(predator.membership, (*fish.shape, species)), self._continuous], -1)
        spread = expected[..., None] * (columns - fish[:, None] @ columns)  # V times the columns
        products = columns.swapaxes(1, 2) @ spread

        matrix = np.zeros((len(self._order), len(self._order)))

        def put(rows: slice, columns: slice, block: Array) -> None:
            matrix[rows, columns], matrix[columns, rows] = block, block.T

        for j in range(species):
            right = (products[:, j, j:species, None] * features[:, None]).reshape(len(fish), -1)
            block = features.T @ np.hstack([right, products[:, j, species:]])
            put(slice(j * width, (j + 1) * width), slice(j * width, second), block)
        matrix[first:second, first:second] = products[:, species:, species:].sum(axis=0)
        for season, own in self._by_season:
            place, part = slice(second + season * ages, second + (season + 1) * ages), spread[own]
            put(slice(first), place, (features[own].T @ part[..., :species].transpose(2, 0, 1)).reshape(first, ages))
            put(slice(first, second), place, part[..., species:].sum(axis=0).T)
            matrix[place, place] = np.diag(expected[own].sum(axis=0)) - expected[own].T @ fish[own]
        return np.asarray(matrix.take(self._order, axis=0).take(self._order, axis=1))
