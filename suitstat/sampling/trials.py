"""Candidate surveys tried out on the pilot: hauls are drawn again, and fewer or more of their fish opened."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy import sparse

from suitstat.replicates import Replication
from suitstat.sampling.calibration import SIZES, Calibration, Scales, calibrate
from suitstat.sampling.compared import ComparedDiets
from suitstat.sampling.pilot import AS_PILOTED, Pilot
from suitstat.sampling.power import Power
from suitstat.sampling.two_stage import TwoStage
from suitstat.tables.arrays import Array, ratio


@dataclass(frozen=True)
class Plan:
    """``hauls`` is the total over all its years."""

    hauls: int
    stomachs_per_haul: int
    allocation: str = "pilot"
    years: int = 1


@dataclass(frozen=True, eq=False)
class Trial:
    """``se`` and ``bias`` are of one year's shares, by stratum and prey."""

    hauls: np.ndarray  # of each cell, in one year
    se: Array
    bias: Array
    power: Power


class Trials:
    def __init__(self, model: TwoStage, tested: ComparedDiets, replication: Replication) -> None:
        # The replicates of one batch serve as each other's years, so the last batch cannot be small.
        replication = replace(replication, replicates=50 * math.ceil(replication.replicates / 50))
        self.model, self.replication = model, replication
        self._sampler = _Sampler(model.pilot, tested)
        self._done: dict[Plan, Trial] = {}
        pilot = model.pilot
        plans = [Plan(max(round(size * len(pilot.cell)), len(pilot.cells)), AS_PILOTED) for size in SIZES]
        drawn = np.array([np.nansum(trial.se**2, axis=1) for trial in self._tried(plans)])
        self._sampler.calibration = calibrate(pilot, drawn, replace(replication, stream=1))

    def __call__(self, plans: Sequence[Plan]) -> list[Trial]:
        new = [plan for plan in dict.fromkeys(plans) if plan not in self._done]
        if new:
            self._done |= zip(new, self._tried(new), strict=True)
        return [self._done[plan] for plan in plans]

    def _tried(self, plans: Sequence[Plan]) -> Iterator[Trial]:
        counts = [
            self.model.allocate(plan.hauls // plan.years, plan.allocation, plan.stomachs_per_haul) for plan in plans
        ]
        batches = self.replication.run(partial(self._sampler.batch, plans, counts), "Trying designs", 100)
        for hauls, parts in zip(counts, zip(*batches, strict=True), strict=True):
            count, total, squares = np.sum([part[0] for part in parts], axis=0)
            count = np.where(count > 1, count, np.nan)
            se = (
                np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1))
                * self._sampler.scales(hauls).inflation[:, None]
            )
            spreads = np.concatenate([part[1] for part in parts], axis=-1)
            yield Trial(hauls, se, total / count, Power(self._sampler.tested_with(hauls) is not None, *spreads))


class _Sampler:
    def __init__(self, pilot: Pilot, tested: ComparedDiets) -> None:
        self.hierarchy, self.tested, self.share, self.amount = pilot.hierarchy, tested, pilot.share, pilot.amount
        self.haul, self.rectangle, self.sample_weight = pilot.haul, pilot.rectangle, pilot.sample_weight
        self.opened, self.available, self.weight = pilot.opened, pilot.available, pilot.weight
        self.together = pilot.together
        cells = [np.flatnonzero(pilot.cell == cell) for cell in range(len(pilot.cells))]
        # An area with one haul shows no variance by itself, so it draws from all that the bootstrap joins it with.
        joined = {haul: hauls for hauls in pilot.compilation.bootstrap.strata for haul in hauls}
        self.members = [hauls if len(hauls) > 1 else joined[hauls[0]] for hauls in cells]

        def by_stratum(values: Array) -> sparse.csr_array:
            visit, prey = np.nonzero(values)
            rows = pilot.stratum[visit] * len(pilot.prey) + prey
            return sparse.csr_array((values[visit, prey], (rows, visit)), shape=(pilot.share.size, len(values)))

        self.content, self.within = by_stratum(pilot.content), by_stratum(pilot.within)
        self.spread = by_stratum((pilot.content - pilot.amount[pilot.stratum]) ** 2) @ pilot.weight**2
        self.calibration = Calibration.none(len(pilot.strata))
        visits = sparse.csr_array((np.ones(len(pilot.haul)), (pilot.stratum, pilot.cell[pilot.haul])))
        self.visits_per_haul = visits.multiply(1 / pilot.cells["hauls"].to_numpy()).tocsr()

    def scales(self, hauls: np.ndarray) -> Scales:
        return self.calibration.at(hauls.sum() / self.hierarchy.haul_count)

    def tested_with(self, hauls: np.ndarray) -> ComparedDiets | None:
        return self.tested.with_hauls(self.visits_per_haul @ hauls)

    def batch(
        self, plans: Sequence[Plan], counts: Sequence[np.ndarray], rng: np.random.Generator, size: int
    ) -> list[tuple[Array, Array]]:
        """For each plan: the count, sum and sum of squares of the errors in shares, and the parts of the test."""
        drawn: dict[bytes, tuple[Array, Array]] = {}
        results, of_changes = [], rng.integers(2**63)  # all plans meet the same changes and errors in biomass
        for plan, hauls in zip(plans, counts, strict=True):
            if hauls.tobytes() not in drawn:  # plans with the same hauls share their luck, which steadies comparisons
                drawn = {hauls.tobytes(): self._draw_hauls(hauls, rng, size)}
            amounts = self._open(*drawn[hauls.tobytes()], plan.stomachs_per_haul, rng).reshape(*self.share.shape, size)
            total = amounts.sum(axis=1, keepdims=True)
            error = (ratio(amounts, total) - self.share[..., None]) * (total > 0)
            moments = np.array(
                [np.broadcast_to(total > 0, error.shape).sum(axis=-1), error.sum(axis=-1), (error**2).sum(axis=-1)]
            )
            tested, shares = self.tested_with(hauls) or self.tested, np.maximum(self.share[..., None] + error, 0)
            changes = np.random.default_rng(of_changes)
            results.append((moments, tested.parts(shares, self.scales(hauls), max(plan.years, 2), changes)))
        return results

    def _draw_hauls(self, hauls: np.ndarray, rng: np.random.Generator, size: int) -> tuple[Array, Array]:
        """The mean contents with the pilot's own fish, and each visit's summed squared weight."""
        counts = np.zeros((self.hierarchy.haul_count, size))
        for members, wanted in zip(self.members, hauls, strict=True):
            counts[members] += rng.multinomial(wanted, np.full(len(members), 1 / len(members)), size).T
        weights = self.hierarchy.weigh(counts)
        rectangles = weights.per_sample_weight * weights.rectangles * weights.areas[self.hierarchy.area]
        each = self.sample_weight[:, None] * rectangles[self.rectangle]
        visits = each * counts[self.haul]
        return self.content @ visits, each * visits

    def _open(self, amounts: Array, squared_weights: Array, quota: int, rng: np.random.Generator) -> Array:
        """Fewer fish add a gamma error with the variance lost. More fish take out part of the pilot's own error."""
        if quota == AS_PILOTED:
            return amounts
        change = 1 / np.minimum(self.available, quota) - 1 / self.opened
        spared = ratio(self.within @ (np.maximum(-change, 0) * self.weight**2), self.spread)
        centre = self.amount.reshape(-1, 1)
        amounts = np.where(amounts > 0, centre + (amounts - centre) * np.sqrt(1 - np.minimum(spared, 0.9))[:, None], 0)
        added = self.within.multiply(np.maximum(change, 0)).tocsr() @ squared_weights
        squared_cv = ratio(added, amounts**2)
        # Wilson and Hilferty's cube turns correlated normals into gammas, while the CV is moderate.
        normal = (self.together @ rng.normal(size=(*self.share.shape, amounts.shape[1]))).reshape(amounts.shape)
        factor = np.maximum(1 - squared_cv / 9 + normal * np.sqrt(squared_cv) / 3, 0) ** 3
        wide = squared_cv > 1
        factor[wide] = rng.gamma(1 / squared_cv[wide], squared_cv[wide])
        return amounts * factor
