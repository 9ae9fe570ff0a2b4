"""The power of the stability test, for surveys with known errors. The notation is that of ``verdict.limits``."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from suitstat.multispecies.diets import MIN_COVER
from suitstat.multispecies.model import Model, Solution
from suitstat.sampling.pilot import Pilot
from suitstat.stomachs.for_dataset import MIN_HAULS, CompiledDataset
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.noise_levels import NoiseLevels, log_sd
from suitstat.verdict.change import LEVEL

WANTED_POWER = 0.8
OUTCOMES = ("p_value", "changed", "stable")


def power_column(outcome: str) -> str:
    return "power" if outcome == "p_value" else f"power_{outcome}"


@dataclass(frozen=True, eq=False)
class Power:
    """By replicate: |e|² and c as they are, the same as the test takes them to be, and |e|² of sampling alone.

    Changes and margins are in percentage points, as in the verdict.
    """

    testable: bool  # some size class has enough hauls for the test to be run
    variance: Array
    covariance: Array
    test_variance: Array
    test_covariance: Array
    sampling_variance: Array

    @property
    def noise(self) -> float:
        return float(100 * np.sqrt(self.variance.mean()))

    @property
    def sampling_noise(self) -> float:
        return float(100 * np.sqrt(self.sampling_variance.mean()))

    def _seen(self, change: float) -> Array:
        return (change / 100) ** 2 + 2 * change / 100 * self.covariance + self.variance

    def _expected(self, change: float, level: float) -> float:
        size = change / 100
        return float(np.quantile(size**2 + 2 * size * self.test_covariance + self.test_variance, level))

    @cached_property
    def _critical(self) -> float:
        return self._expected(0, 1 - LEVEL)

    def against(self, change: float) -> float:
        """The chance of p ≤ 0.05."""
        return float((self._seen(change) > self._critical).mean()) * self.testable

    def changed(self, change: float, margin: float) -> float:
        return float((self._seen(change) > self._expected(margin, 1 - LEVEL / 2)).mean()) * self.testable

    def stable(self, change: float, margin: float) -> float:
        seen = np.maximum(self._seen(change), self.test_variance.mean())
        return float((seen < self._expected(margin, LEVEL / 2)).mean()) * self.testable

    def _change_that_exceeds(self, threshold: float) -> float:
        low, high = 0.0, 200.0
        for _ in range(24):
            middle = (low + high) / 2
            low, high = (low, middle) if (self._seen(middle) > threshold).mean() >= WANTED_POWER else (middle, high)
        return high if self.testable else np.nan

    @property
    def detectable(self) -> float:
        """The change that gives p ≤ 0.05 four times in five."""
        return self._change_that_exceeds(self._critical)

    def decisive(self, margin: float) -> float:
        """The change that is called "changed" four times in five."""
        return self._change_that_exceeds(self._expected(margin, 1 - LEVEL / 2))


@dataclass(frozen=True, eq=False)
class ComparedDiets:
    """The diets that the test compares, as mixes of the pilot's strata, with their weights and predators.

    ``share`` is by stratum and prey, and ``log_sd`` is the yearly error in each prey's biomass.
    """

    mix: sparse.csr_array
    weight: Array
    predator: np.ndarray
    share: Array
    log_sd: Array

    @classmethod
    def of_size_classes(cls, pilot: Pilot, levels: NoiseLevels) -> "ComparedDiets":
        """With no dataset to give ages, each size class stands alone, weighted by its hauls."""
        strata, alone = pilot.strata, sparse.eye_array(len(pilot.strata), format="csr")
        return cls._of(alone, strata["hauls"].to_numpy(float), strata["predator"].to_numpy(), pilot, levels)

    @classmethod
    def of_ages(
        cls, pilot: Pilot, levels: NoiseLevels, compiled: CompiledDataset, model: Model, solution: Solution
    ) -> "ComparedDiets":
        diets = model.diets
        stratum = np.full(len(diets.samples), -1)
        stratum[diets.sample[: len(compiled.rows)]] = compiled.compilation.compiler.stratum[compiled.rows]
        mix = diets.mix[stratum[diets.mix["sample"]] >= 0]
        eaters, row = np.unique(mix["eater"], return_inverse=True)
        matrix = sparse.csr_array((mix["mix"], (row, stratum[mix["sample"]])), shape=(len(eaters), len(pilot.strata)))
        eaten = (solution.abundance * model.ration)[diets.step[eaters], diets.group[eaters]]
        return cls._of(matrix, eaten, diets.eaters["predator"].to_numpy()[eaters], pilot, levels)

    @classmethod
    def _of(
        cls, mix: sparse.csr_array, weight: Array, names: np.ndarray, pilot: Pilot, levels: NoiseLevels
    ) -> "ComparedDiets":
        errors = np.append(np.full(len(pilot.prey) - 1, log_sd(levels.biomass_cv)), log_sd(levels.other_food_cv))
        return cls(mix, weight, np.unique(names, return_inverse=True)[1], pilot.share, errors)

    def with_hauls(self, hauls: Array) -> "ComparedDiets | None":
        """The test leaves out size classes with too few hauls, and ages that the rest do not cover."""
        mix = self.mix.multiply(hauls >= MIN_HAULS).tocsr()
        cover = mix.sum(axis=1)
        kept = (cover >= MIN_COVER) & (self.weight > 0)
        if not kept.any():
            return None
        mix = sparse.csr_array(mix.multiply(ratio(1.0, cover)[:, None]))[kept]
        return replace(self, mix=mix, weight=self.weight[kept], predator=self.predator[kept])

    def parts(self, error: Array, caution: Array, years: int, rng: np.random.Generator) -> Array:
        """The arrays of ``Power``, from errors by stratum, prey and replicate, which the test sees ``caution`` times.

        Neighbouring replicates serve as the years. The change is a random factor on each predator-prey pair.
        """
        totals = np.bincount(self.predator, self.weight)
        weight = ratio(self.weight, totals[self.predator]) / np.count_nonzero(totals) / (2 * (years - 1))
        share = (self.mix @ self.share)[..., None]

        def centred(values: Array) -> Array:
            return np.asarray(values - values.mean(axis=0))

        def in_years(errors: Array) -> Array:
            mixed = (self.mix @ errors.reshape(len(errors), -1)).reshape(-1, *errors.shape[1:])
            return centred(np.array([np.roll(mixed, year, axis=-1) for year in range(years)]))

        def tilt(logs: Array) -> Array:
            return np.asarray(share * (logs - (share * logs).sum(axis=2, keepdims=True)))

        def product(first: Array, second: Array) -> Array:
            return np.asarray(weight @ np.einsum("yepr,yepr->er", first, second))

        logs = centred(rng.normal(size=(years, len(totals), *error.shape[1:])))
        logs[:, :, -1] = 0
        change = tilt(logs[:, self.predator])
        size, sampling = np.sqrt(product(change, change)), in_years(error)
        biomass = tilt(centred(self.log_sd[:, None] * rng.normal(size=(years, 1, *error.shape[1:]))))
        found = []
        for noise in (sampling + biomass, in_years(error * caution[:, None, None]) + biomass):
            found += [product(noise, noise), ratio(product(noise, change), size)]
        return np.array([*found, product(sampling, sampling)])
