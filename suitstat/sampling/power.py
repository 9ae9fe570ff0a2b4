"""The power of the stability test, for surveys with known errors."""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from suitstat.multispecies.model import Model, Solution
from suitstat.sampling.pilot import Pilot
from suitstat.stomachs.for_dataset import CompiledDataset
from suitstat.tables.arrays import Array, ratio

WANTED_POWER = 0.8


@dataclass(frozen=True, eq=False)
class Power:
    """For each replicate, the variance between years of its errors, and their covariance with a change of size 1."""

    variance: Array
    covariance: Array

    def against(self, change: float) -> float:
        """``change`` is in percentage points, as in the verdict. The test is at the 5% level."""
        size = change / 100
        return float((size**2 + 2 * size * self.covariance + self.variance > np.quantile(self.variance, 0.95)).mean())

    @property
    def detectable(self) -> float:
        low, high = 0.0, 200.0
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (low, middle) if self.against(middle) >= WANTED_POWER else (middle, high)
        return high


@dataclass(frozen=True, eq=False)
class ComparedDiets:
    """The diets that the test compares, as mixes of the pilot's strata, with their weights and predators."""

    mix: sparse.csr_array
    weight: Array
    predator: np.ndarray
    share: Array

    @classmethod
    def of_size_classes(cls, pilot: Pilot) -> "ComparedDiets":
        """With no dataset to give ages, each size class stands alone, weighted by its hauls."""
        strata = pilot.strata
        return cls._weighted(
            sparse.eye_array(len(strata), format="csr"),
            strata["hauls"].to_numpy(float),
            strata["predator"].to_numpy(),
            pilot,
        )

    @classmethod
    def of_ages(cls, pilot: Pilot, compiled: CompiledDataset, model: Model, solution: Solution) -> "ComparedDiets":
        diets = model.diets
        stratum = np.full(len(diets.samples), -1)
        stratum[diets.sample[: len(compiled.rows)]] = compiled.compilation.compiler.stratum[compiled.rows]
        mix = diets.mix[stratum[diets.mix["sample"]] >= 0]
        eaters, row = np.unique(mix["eater"], return_inverse=True)
        matrix = sparse.csr_array((mix["mix"], (row, stratum[mix["sample"]])), shape=(len(eaters), len(pilot.strata)))
        eaten = (solution.abundance * model.ration)[diets.step[eaters], diets.group[eaters]]
        return cls._weighted(matrix, eaten, diets.eaters["predator"].to_numpy()[eaters], pilot)

    @classmethod
    def _weighted(cls, mix: sparse.csr_array, weight: Array, names: np.ndarray, pilot: Pilot) -> "ComparedDiets":
        predators, predator = np.unique(names, return_inverse=True)
        return cls(
            mix, ratio(weight, np.bincount(predator, weight)[predator]) / len(predators), predator, mix @ pilot.share
        )

    def parts(self, error: Array, years: int, rng: np.random.Generator) -> Array:
        """Neighbouring replicates serve as the years. The change is a random factor on each predator-prey pair."""
        mixed = (self.mix @ error.reshape(len(error), -1)).reshape(-1, *error.shape[1:])
        noise = np.array([np.roll(mixed, year, axis=-1) for year in range(years)])
        logs = rng.normal(size=(years, self.predator.max() + 1, *error.shape[1:]))
        logs[:, :, -1] = 0
        logs = logs[:, self.predator]
        change = self.share[..., None] * (logs - (self.share[..., None] * logs).sum(axis=2, keepdims=True))
        noise, change = (values - values.mean(axis=0) for values in (noise, change))

        def product(first: Array, second: Array) -> Array:
            return np.asarray(self.weight @ np.einsum("yepr,yepr->er", first, second) / (2 * (years - 1)))

        return np.array([product(noise, noise), ratio(product(noise, change), np.sqrt(product(change, change)))])
