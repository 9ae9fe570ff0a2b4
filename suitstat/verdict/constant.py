"""The diets that constant suitabilities would give, once they are sampled by size class and turned back into ages.

They serve twice. Size classes mix ages, in proportions that change from year to year, so even constant suitabilities
show some change; that artefact is subtracted. And the test draws its noise about these diets. Noise drawn about the
sampled ones would not do: a small sample with no sprat would show no noise in sprat, and raise false alarms.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.assessment.sea import Sea
from suitstat.multispecies.pooling import SEASONS
from suitstat.tables.arrays import Array, normalised, ratio, summing
from suitstat.tables.noise_levels import log_sd
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.noise import Noise, Sampling
from suitstat.verdict.standardising import Diets, standardised
from suitstat.verdict.survey_errors import SurveyErrors

_POOLING_STEPS, _UNMIXING_STEPS = 15, 4
_NEGLIGIBLE = 1e-5


class ConstantSea:
    """Arrays are by prey age, and by the eaters that share a sample with a compared one.

    Attributes
    ----------
    artefact
        What the mixing of predator ages adds to standardised diets.
    from_prey_sizes
        By predator, what the mixing of prey ages could add to the switching score. It adds nothing if predators choose
        by size alone, as the split into ages assumes, and this much if they choose by age alone.
    operator
        From the rows of ``sampling`` to the sea's eaters.
    """

    def __init__(self, comparison: Comparison, sea: Sea, logs: Array) -> None:
        diets, self._comparison, self._logs = sea.diets, comparison, logs
        links = diets.mix[comparison.samples[diets.mix["sample"]]]
        eaters, place = np.unique(links["eater"], return_inverse=True)
        self._compared = np.searchsorted(eaters, comparison.rows)
        self._mix = sparse.csr_array((links["mix"], (place, links["sample"])), (len(eaters), len(diets.samples)))
        self._covered = self._mix.sum(axis=1)[:, None]
        self._cell = pd.factorize(sea.grid.season[diets.step[eaters]] + SEASONS * diets.group[eaters])[0]
        self._to_cell = summing(self._cell)
        hauls = diets.samples["hauls"].fillna(1).to_numpy(float)
        self._hauls = ratio(self._covered[:, 0] ** 2, self._mix.power(2) @ (1 / hauls))
        in_class = self._mix.T.multiply(np.ones(len(eaters)) if sea.eaten is None else sea.eaten[eaters] + 1e-300)
        self._to_samples = sparse.csr_array(in_class.multiply(ratio(1.0, in_class.sum(axis=1))[:, None]))
        self._sampled, self._biomass = diets.shares()[eaters], sea.exposed[eaters]
        # Under some assumptions other food goes with its share, but a diet without it does not show it absent.
        usual = ratio(self._cell_sum(self._biomass[:, -1:]), self._cell_sum(1.0 * (self._biomass[:, -1:] > 0)))
        self._biomass[:, -1:] = np.where(self._biomass[:, -1:] > 0, self._biomass[:, -1:], usual)

        possible = self._to_samples @ (self._cell_sum(self._sampled) * self._biomass) > 0
        rows, self._to_rows = diets.rows_for(possible)
        kept = np.flatnonzero(~comparison.samples[diets.sample])
        self._other_shares = diets.sampled_shares[kept]
        others = diets.diet[["year", "prey"]].assign(sample=diets.sample).iloc[kept]
        self._rows = pd.concat([part for part in (rows[others.columns], others) if len(part)])
        own = diets.operator_for(rows, rows["sample"].to_numpy())
        self.operator = sparse.csr_array(sparse.hstack([own, diets.operator[:, kept]]))
        ages = diets.shape[1]
        self._by_size = own[(eaters[:, None] * ages + np.arange(ages)).ravel()] @ self._to_rows

        by_age, by_size = (
            self._shown(trip(self._diets(self._biomass, trip))) for trip in (self._through_classes, self._through_sizes)
        )
        self.artefact = by_age
        self.from_prey_sizes = comparison.predator_mean((by_size - by_age).scores.sum(axis=1))[:, 0]

    def _cell_sum(self, values: Array) -> Array:
        """Over the years of each eater's cell, weighted by their hauls."""
        return np.asarray(self._to_cell @ (self._hauls[:, None] * values))[self._cell]

    def _through_classes(self, shares: Array) -> Array:
        return normalised(self._mix @ (self._to_samples @ shares))

    def _through_sizes(self, shares: Array) -> Array:
        return normalised((self._by_size @ (self._to_samples @ shares).ravel()).reshape(shares.shape))

    def _diets(self, biomass: Array, round_trip: Callable[[Array], Array]) -> Array:
        """With one suitability for all years of a cell, fitted by iterative scaling to the cell's summed diets.

        The first steps give the multinomial estimate. The last undo some of the blur of the round trip.
        """
        found = self._cell_sum(self._sampled)
        suitability = ratio(found, self._cell_sum(biomass))
        for step in range(_POOLING_STEPS + _UNMIXING_STEPS):
            diets = normalised(suitability * biomass)
            suitability *= ratio(found, self._cell_sum(diets if step < _POOLING_STEPS else round_trip(diets)))
        return normalised(suitability * biomass)

    def _shown(self, shares: Array) -> Diets:
        """The differences between years in these diets, once standardised."""
        comparison = self._comparison
        own = normalised(shares[self._compared] * np.exp(-self._logs[1]))
        return standardised(comparison, own - comparison.cell_mean(own), self._logs[0])

    def _spurious_logs(self, noise: Noise) -> Array:
        """Estimated biomasses vary more than true ones, by their error. Replicates add it, so it is first removed."""
        comparison, membership = self._comparison, self._comparison.membership
        found = self._cell_sum(self._sampled)[self._compared]
        logs = ratio((found * self._logs[0]) @ membership, found @ membership)
        variance = comparison.cell_mean(logs**2) * (comparison.years / (comparison.years - 1))[:, None]
        error = np.full_like(logs, log_sd(noise.levels.biomass_cv) ** 2)
        if noise.survey_cvs is not None:
            error += SurveyErrors(noise.survey_cvs, comparison).variance
        real = np.maximum(variance - comparison.cell_mean(error), 0)
        kept = np.sqrt(ratio(real, real + error))
        return np.asarray(((1 - kept) * logs) @ membership.T)

    def sampling(self, noise: Noise) -> tuple[Sampling, Array]:
        """The true diet table, and by compared eater the part of its log biomasses that is put down to error."""
        spurious, biomass = self._spurious_logs(noise), self._biomass.copy()
        biomass[self._compared] *= np.exp(-spurious)
        shares = self._to_rows @ (self._to_samples @ self._diets(biomass, self._through_sizes)).ravel()
        shares = np.append(shares * (shares > _NEGLIGIBLE), self._other_shares)
        sample = self._rows["sample"].to_numpy()
        return noise.sampling_of(self._rows, sample, ratio(shares, np.bincount(sample, shares)[sample])), spurious
