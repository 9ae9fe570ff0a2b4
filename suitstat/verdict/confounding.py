"""The part of a year's departure that could be its cruises' or its few hauls' own.

A jackknife compares hauls with their own year. If one cruise sampled a size class in a year, what is peculiar to that
cruise looks like a change. If five hauls all missed a prey, they show no noise in it. But where suitabilities are
constant, a cruise or haul also errs by its year's departure δ from the pooled diet. So the constant sea gets

    δ · Σ f s

as well, with f each unit's part of the diet and s a random sign. This is the wild cluster bootstrap with the null
imposed. Many units that agree make the sum small. A single one makes it as large as δ, so it can show no change.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.stomachs.jackknife import signs
from suitstat.tables.arrays import Array, ratio
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.records import HaulRecords
from suitstat.verdict.standardising import Diets


class Confounding:
    """The units are cruises as far as the cell's other years lack them, and hauls for the rest."""

    def __init__(
        self, records: HaulRecords, comparison: Comparison, observed: Array, constant: Diets, sizes: Array
    ) -> None:
        """``observed`` is the standardised diets by eater and prey, and ``sizes`` the observations by sample."""
        compiled = records.eaters[comparison.rows]
        cruises = (comparison.mix @ records.cruise_parts).toarray()
        elsewhere = comparison.over_other_years(
            comparison.years[:, None] * comparison.cell_mean(cruises) - cruises, compiled
        )
        own = sparse.coo_array(np.maximum(cruises - elsewhere, 0))
        in_year = pd.factorize(comparison.eaters["year"].to_numpy()[own.row] * own.shape[1] + own.col)[0]
        self._cruises = sparse.csr_array((own.data, (own.row, in_year)), (own.shape[0], in_year.max(initial=0) + 1))
        self._hauls = sparse.csr_array((comparison.mix @ records.haul_parts).multiply(1 - own.sum(axis=1)[:, None]))

        units = ratio(1.0, self._cruises.power(2).sum(axis=1) + self._hauls.power(2).sum(axis=1))
        units = np.where(compiled, units, comparison.observations(sizes))[:, None]
        departure = observed - ratio(comparison.cell_mean(units * observed), comparison.cell_mean(units))
        self._shares = departure[..., None]
        self._scores = (self._shares * ratio(constant.scores, constant.shares)).sum(axis=1, keepdims=True)

    def draw(self, rng: np.random.Generator, count: int) -> Diets:
        """The scores of all prey are summed into one."""
        sums = sum(parts @ signs(rng, parts.shape[1], count) for parts in (self._cruises, self._hauls))
        return Diets(self._shares * np.asarray(sums)[:, None], self._scores * np.asarray(sums)[:, None])
