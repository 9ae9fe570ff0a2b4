"""The diets that the stability test would compare, and its measure in surveys drawn from a pilot."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from suitstat.multispecies.diets import MIN_COVER
from suitstat.multispecies.model import Model, Solution
from suitstat.sampling.calibration import Scales
from suitstat.sampling.pilot import Pilot
from suitstat.stomachs.for_dataset import MIN_HAULS, CompiledDataset
from suitstat.tables.arrays import Array, normalised, ratio
from suitstat.tables.noise_levels import NoiseLevels, log_sd

_CHANGES = (0.0, 0.05, 0.15, 0.45)  # the sizes tried, to first order
_LARGEST_LOG = 30


@dataclass(frozen=True, eq=False)
class ComparedDiets:
    """The diets that the test compares, as mixes of the pilot's strata, with their weights and predators.

    ``share`` and ``stratum_predator`` are by stratum, and ``log_sd`` is the yearly error in each prey's biomass.
    """

    mix: sparse.csr_array
    weight: Array
    predator: np.ndarray
    share: Array
    stratum_predator: np.ndarray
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
        predators, of_stratum = np.unique(pilot.strata["predator"], return_inverse=True)
        return cls(mix, weight, np.searchsorted(predators, names), pilot.share, of_stratum, errors)

    def with_hauls(self, hauls: Array) -> "ComparedDiets | None":
        """The test leaves out size classes with too few hauls, and ages that the rest do not cover."""
        mix = self.mix.multiply(hauls >= MIN_HAULS).tocsr()
        cover = mix.sum(axis=1)
        kept = (cover >= MIN_COVER) & (self.weight > 0)
        if not kept.any():
            return None
        mix = sparse.csr_array(mix.multiply(ratio(1.0, cover)[:, None]))[kept]
        return replace(self, mix=mix, weight=self.weight[kept], predator=self.predator[kept])

    def parts(self, drawn: Array, scales: Scales, years: int, rng: np.random.Generator) -> Array:
        """The arrays of ``Power``, from the shares of surveys by stratum, prey and replicate.

        Neighbouring replicates serve as the years. The change is a random factor on each predator-prey pair, applied
        to what each survey found. So a prey that it missed shows no change, and one that grows brings its noise along.
        """
        totals = np.bincount(self.predator, self.weight)
        weight = ratio(self.weight, totals[self.predator]) / np.count_nonzero(totals) / (2 * (years - 1))
        share, found = self.share[..., None], np.array([np.roll(drawn, year, axis=-1) for year in range(years)])
        inflation, caution = scales.inflation[:, None, None], scales.caution[:, None, None]

        def departures(by_stratum: Array) -> Array:
            mixed = np.array([self.mix @ year.reshape(len(year), -1) for year in by_stratum - by_stratum.mean(axis=0)])
            return mixed.reshape(years, -1, *drawn.shape[1:])

        def to_first_order(logs: Array) -> Array:
            return departures(share * (logs - (share * logs).sum(axis=2, keepdims=True)))

        def product(first: Array, second: Array, weight: Array = weight) -> Array:
            return np.asarray(weight @ np.einsum("yepr,yepr->er", first, second))

        logs = rng.normal(size=(years, self.stratum_predator.max() + 1, *drawn.shape[1:]))
        logs[:, :, -1] = 0
        logs -= logs.mean(axis=0)
        direction = to_first_order(logs[:, self.stratum_predator])
        per_size = ratio(1.0, np.sqrt(product(direction, direction)))
        biomass = to_first_order(self.log_sd[:, None] * rng.normal(size=(years, 1, *drawn.shape[1:])))
        # The years' hauls err independently, so their mean takes up a part.
        of_own_hauls = weight * (self.mix.power(2) @ scales.concentration) * (1 - 1 / years)
        parts = []
        for size in _CHANGES:
            factors = np.exp(np.clip(size * per_size * logs, -_LARGEST_LOG, _LARGEST_LOG))[:, self.stratum_predator]
            true = normalised(share * factors, axis=2)
            error = inflation * (normalised(found * factors, axis=2) - true)
            change, sampling, allowed = departures(true), departures(error), departures(caution * error) + biomass
            seen = change + sampling + biomass
            sums = [product(one, one) for one in (change, seen, sampling, allowed)]
            parts.append([*sums, per_size * product(allowed, direction), product(seen, seen, of_own_hauls)])
        return np.array(parts).swapaxes(0, 1)
