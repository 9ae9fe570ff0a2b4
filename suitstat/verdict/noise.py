"""Sampling noise in a diet table: from resampled hauls where there are stomachs, and otherwise assumed."""

from dataclasses import dataclass, replace

import numpy as np

from suitstat.multispecies.diets import DietsByAge
from suitstat.stomachs.bootstrap import HaulBootstrap
from suitstat.stomachs.compiler import Compiler
from suitstat.stomachs.for_dataset import CompiledDataset
from suitstat.tables.arrays import Array, ratio, summing

_LEAST_CONCENTRATION = 0.05
_LEAST_SEEN = 0.1


@dataclass(frozen=True, eq=False)
class Noise:
    """Draws one share for each row of the diet table. Rows of samples with no ``hauls`` stay as they are.

    The first rows come from ``compiler`` if there is one. The others are Dirichlet draws, one for each
    sample, so that ages which share a size class share their noise.
    """

    shares: Array
    sample: np.ndarray
    hauls: Array  # by sample
    compiler: Compiler | None = None
    bootstrap: HaulBootstrap | None = None
    compiled_rows: np.ndarray | None = None
    variance_seen: Array | None = None  # by compiled row

    @classmethod
    def of(cls, diets: DietsByAge, compiled: CompiledDataset | None) -> "Noise":
        noise = cls(diets.sampled_shares, diets.sample, diets.samples["hauls"].to_numpy(float))
        if compiled is None:
            return noise
        source = compiled.compilation
        seen = source.variance_seen()[source.compiler.stratum[compiled.rows]]
        return replace(
            noise, compiler=source.compiler, bootstrap=source.bootstrap, compiled_rows=compiled.rows, variance_seen=seen
        )

    @property
    def resampled(self) -> np.ndarray:
        """The samples whose noise comes from hauls."""
        count = 0 if self.compiled_rows is None else len(self.compiled_rows)
        return np.isin(np.arange(len(self.hauls)), self.sample[:count])

    def only(self, samples: np.ndarray) -> "Noise":
        """Spares the Dirichlet draws of samples that a study does not use."""
        return replace(self, hauls=np.where(samples, self.hauls, np.nan))

    def draw(self, rng: np.random.Generator, replicates: int) -> Array:
        """Shares by row and replicate."""
        draws = np.repeat(self.shares[:, None], replicates, axis=1)
        seen = np.zeros(0) if self.variance_seen is None or self.compiler is None else self.variance_seen
        measured = np.flatnonzero(seen >= _LEAST_SEEN)
        hauls = self.hauls.copy()
        hauls[self.sample[: len(seen)]] = 1  # where one haul has nearly all the food, its noise cannot be measured
        hauls[self.sample[measured]] = np.nan
        assumed = np.flatnonzero(np.isfinite(hauls)[self.sample])
        # A mean of n hauls has variance p(1 - p)/n, which the observed share understates by 1/n.
        # A concentration of n - 2 makes up for that.
        concentration = np.maximum(hauls - 2, _LEAST_CONCENTRATION)[self.sample[assumed]]
        gammas = rng.standard_gamma((concentration * self.shares[assumed])[:, None], (len(assumed), replicates))
        totals = (summing(self.sample[assumed]) @ gammas)[self.sample[assumed]]
        draws[assumed] = np.where(totals > 0, ratio(gammas, totals), draws[assumed])
        if self.compiler is not None and self.bootstrap is not None and self.compiled_rows is not None:
            weights = self.compiler.hierarchy.weigh(self.bootstrap.draw(rng, replicates))
            errors = np.nan_to_num(self.compiler.shares(weights)[self.compiled_rows[measured]] - draws[measured])
            widened = np.maximum(draws[measured] + errors / np.sqrt(seen[measured, None]), 0)
            sample = self.sample[measured]
            draws[measured] = ratio(widened, (summing(sample, len(hauls)) @ widened)[sample])
        return draws
