"""The sampling noise that haul records show, in the rows of a diet table and in standardised diets."""

from functools import cached_property

import numpy as np
from scipy import sparse

from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.pooling import SEASONS
from suitstat.stomachs.for_dataset import CompiledDataset
from suitstat.stomachs.jackknife import AreaGaps, HaulJackknife, haul_worth, signs
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.schema import STEP
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.standardising import Diets, Standardiser


def _parts(stratum: np.ndarray, unit: np.ndarray, amount: Array) -> sparse.csr_array:
    """By stratum and unit, its part of the stratum's amount. A unit of -1 is none."""
    part, named = ratio(amount, np.bincount(stratum, amount)[stratum]), unit >= 0
    return sparse.csr_array((part[named], (stratum[named], unit[named])), (stratum.max() + 1, max(unit.max(), 0) + 1))


class HaulRecords:
    """The first rows of the diet table were compiled from them.

    Attributes
    ----------
    compiled, measured
        By sample: whether it was, and whether the jackknife can show its noise.
    shifts, gap_shifts
        Those of the jackknife and of the gaps in area, for these rows.
    cruise_parts, haul_parts
        By sample and named cruise, its part of the food; and by sample and haul, its weight.
    """

    def __init__(self, compiled: CompiledDataset, diets: DietsByAge) -> None:
        compilation, sample = compiled.compilation, diets.sample[: len(compiled.rows)]
        self.jackknife, gaps = HaulJackknife(compilation), AreaGaps(compilation)
        self.worth = haul_worth(compilation, self.jackknife)
        stratum = compilation.compiler.stratum[compiled.rows]
        self.compiled, self.measured = np.zeros((2, len(diets.samples)), dtype=bool)
        self.compiled[sample], self.measured[sample] = True, ~self.jackknife.one_haul[stratum]
        self.shifts, self.gap_shifts = self.jackknife.shifts[compiled.rows], gaps.shifts[compiled.rows]
        self.years, self.apart = gaps.years, np.zeros((len(diets.samples), len(gaps.years)), dtype=bool)
        self.apart[sample] = gaps.apart[stratum]
        fish, to_samples = compilation.survey.samples, np.unique(np.array([sample, stratum]), axis=1)
        to_samples = sparse.csr_array(
            (np.ones(to_samples.shape[1]), tuple(to_samples)), (len(diets.samples), len(compilation.survey.strata))
        )
        cruise = fish.groupby(["quarter", "cruise"]).ngroup().fillna(-1).to_numpy(int)
        self.cruise_parts = to_samples @ _parts(fish["stratum"].to_numpy(), cruise, compilation.food())
        self.haul_parts = to_samples @ _parts(
            fish["stratum"].to_numpy(), fish["haul_number"].to_numpy(), compilation.hierarchy.sample_shares()
        )
        self._row_count = len(diets.diet)
        self._step_rows = diets.diet[: len(sample)].groupby(STEP).indices
        mix = diets.mix[self.compiled[diets.mix["sample"]]]
        self.eaters = np.isin(np.arange(len(diets.eaters)), mix["eater"])

    @cached_property
    def overall_worth(self) -> float:
        return float(self.worth["per_haul"].sum() / self.worth["variance"].sum())

    def errors(self, multipliers: Array) -> Array:
        """Of the shares, by row of the whole diet table and replicate."""
        errors = np.zeros((self._row_count, multipliers.shape[1]))
        for step, rows in self._step_rows.items():
            hauls = self.jackknife.step_hauls[step]
            errors[rows] = self.shifts[rows, : len(hauls)] @ multipliers[hauls]
        return errors


class HaulErrors:
    """The errors of standardised diets, as sums of fixed shifts with random multipliers.

    Besides its hauls, a year errs by the areas that it lacks. That error is what the cell's other years would have
    shown in this year's areas alone. All years of a quarter take it with one sign, which keeps its pattern.
    """

    def __init__(self, records: HaulRecords, comparison: Comparison, standardise: Standardiser, shares: Array) -> None:
        self.multipliers, eaters = records.jackknife.multipliers, comparison.eaters
        unmoved = standardise(shares[:, None])

        def effects(shifts: Array) -> Array:
            """By eater, then prey species with the eater's score last, then column."""
            moved = standardise(shares[:, None] + np.pad(shifts, ((0, len(shares) - len(shifts)), (0, 0)))) - unmoved
            return np.concatenate([moved.shares, moved.scores.sum(axis=1, keepdims=True)], axis=1)

        by_haul, self._blocks = effects(records.shifts), []
        for step, own in eaters.groupby(STEP).indices.items():
            if (hauls := records.jackknife.step_hauls.get(step)) is not None:
                self._blocks.append((own, hauls, by_haul[own, :, : len(hauls)].reshape(-1, len(hauls))))
        compiled = records.eaters[comparison.rows]
        in_cell = comparison.years[:, None, None] * comparison.cell_mean(effects(records.gap_shifts))
        own_year = in_cell[np.arange(len(eaters)), :, records.years.get_indexer(eaters["year"])]
        self._gaps = comparison.over_other_years(own_year, compiled)
        self._quarter = eaters["quarter"].to_numpy() - 1

    def draw(self, rng: np.random.Generator, count: int, *, hauls_only: bool = False) -> tuple[Array, Diets]:
        """The multipliers, and the errors. The scores of all prey are summed into one."""
        multipliers = self.multipliers.draw(rng, count, cruises=not hauls_only)
        errors = self._gaps[..., None] * signs(rng, SEASONS, count)[self._quarter, None] * (not hauls_only)
        for eaters, hauls, shifts in self._blocks:
            errors[eaters] += (shifts @ multipliers[hauls]).reshape(len(eaters), -1, count)
        return multipliers, Diets(errors[:, :-1], errors[:, -1:])
