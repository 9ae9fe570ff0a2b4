"""Each year's suitabilities as the diet that they would give at one common biomass.

Unlike log suitability this keeps the zeros, and it does not depend on the biomass assumed for other food.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.multispecies.model import Model, Solution
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.schema import OTHER

_CELL = ["predator", "quarter", "predator_age"]


def _normalised(values: Array) -> Array:
    return ratio(values, values.sum(axis=1, keepdims=True))


@dataclass(frozen=True, eq=False)
class Diets:
    """Standardised diets. Both arrays have a last axis of replicates.

    ``shares`` is by eater and prey species. ``scores`` is by predator and prey species: the weighted
    sum of share times log relative biomass, which is 0 on average without prey switching.
    """

    shares: Array
    scores: Array


class Comparison:
    """The eaters whose *cell*, a predator age in one quarter, was sampled in at least two years.

    A cell's ``weight`` is its part of what the predator's compared cells eat, and each predator's add up to 1.
    """

    def __init__(self, model: Model, solution: Solution, chosen: np.ndarray) -> None:
        diets, grid = model.diets, model.grid
        self.usable, candidates = chosen, diets.eaters[chosen]
        self.eaters = candidates[candidates.groupby(_CELL)["year"].transform("size") > 1]
        self.rows = rows = self.eaters.index.to_numpy()
        self.cell = self.eaters.groupby(_CELL).ngroup().to_numpy()
        self.predator, self.predators = pd.factorize(self.eaters["predator"], sort=True)
        self.years = np.bincount(self.cell)[self.cell]
        self._to_cell = summing(self.cell)
        eaten = self.cell_mean((solution.abundance * model.ration)[diets.step[rows], diets.group[rows]])
        eaten = np.where(np.bincount(self.predator, eaten)[self.predator] > 0, eaten, 1)
        self.weight = eaten / np.bincount(self.predator, eaten / self.years)[self.predator]
        self.to_predator = summing(self.predator)

        # An entry is one prey age in one eater's diet.
        observed = diets.shares()[rows]
        self._eater, self._column = np.nonzero(observed)
        self._operator = diets.operator[rows[self._eater] * diets.shape[1] + self._column]
        names = np.append(grid.prey["species"], OTHER)[self._column]
        self.prey = [*sorted(set(names) - {OTHER}), OTHER]
        self._species = pd.Index(self.prey).get_indexer(names)
        self._to_eater = summing(self._eater, len(rows))
        self._to_species = summing(self._eater * len(self.prey) + self._species, len(rows) * len(self.prey))
        self._to_pair = summing(
            self.predator[self._eater] * len(self.prey) + self._species, len(self.predators) * len(self.prey)
        )
        self.year_number = pd.factorize(self.eaters["year"])[0]
        self._model = model
        self._logs = self._relative_logs(solution)
        self._artefact = self._mixing_artefact(solution)

    def cell_mean(self, values: Array) -> Array:
        """For each eater, the mean over its cell's years."""
        flat = values.reshape(len(values), -1)
        return np.asarray((self._to_cell @ flat)[self.cell] / self.years[:, None]).reshape(values.shape)

    def _relative_logs(self, solution: Solution) -> Array:
        """By eater and prey age: log biomass, and log exposure to the predator, less their means over years."""
        in_sea = self._model.prey_biomass(solution.abundance)[self._model.diets.step[self.rows]]
        logs = []
        for values in (
            np.column_stack([in_sea, np.ones(len(in_sea))]),
            self._model.exposed_biomass(solution)[self.rows],
        ):
            known = values > 0
            log = np.log(np.where(known, values, 1))
            logs.append(log - ratio(self.cell_mean(log), self.cell_mean(known.astype(float))))
        return np.array(logs)

    def _mixing_artefact(self, solution: Solution) -> Diets:
        """The differences between years that constant suitabilities would show, only because size classes mix ages.

        A strong year class tilts the diet of its size classes, and so of the ages that share them.
        """
        model, mix = self._model, self._model.diets.mix
        diets = model.diets
        to_ages = sparse.csr_array((mix["mix"], (mix["eater"], mix["sample"])))
        eaten = (solution.abundance * model.ration)[diets.step, diets.group] + 1e-300
        in_class = to_ages.T.multiply(eaten)

        def round_trip(shares: Array) -> Array:
            return np.asarray(to_ages @ ratio(in_class @ shares, in_class @ np.ones((len(shares), 1))))

        biomass = model.exposed_biomass(solution)
        pooled = solution.preferences.suitability[model.grid.season[diets.step], diets.group]
        expected = _normalised(pooled * biomass)
        expected = _normalised(expected * ratio(expected, round_trip(expected)))  # the pooled U is mixed once already
        log_biomass, log_exposure = self._logs
        mixed, pure = (
            _normalised(shares[self.rows] * np.exp(-log_exposure)) for shares in (round_trip(expected), expected)
        )
        difference = mixed - pure - self.cell_mean(mixed - pure)
        membership = 1.0 * (np.append(model.grid.prey["species"], OTHER)[:, None] == np.array(self.prey))
        scores = self.to_predator @ (difference * log_biomass * (self.weight / self.years)[:, None]) @ membership
        return Diets((difference @ membership)[..., None], scores[..., None])

    def standardise(
        self,
        sampled: Array,
        *,
        solution: Solution | None = None,
        error: Array | None = None,
        switching: Array | None = None,
    ) -> Diets:
        """From shares by diet row and replicate.

        ``solution`` brings other biomasses, ``error`` is their log error by year, prey species and
        replicate, and ``switching`` is an exponent to take out, by predator.
        """
        relative = self._logs if solution is None else self._relative_logs(solution)
        log_biomass, log_exposure = relative[:, self._eater, self._column]
        if switching is not None:
            log_exposure = log_exposure + switching[self.predator[self._eater]] * log_biomass
        values = (self._operator @ sampled) * np.exp(-log_exposure)[:, None]
        logs = log_biomass[:, None]
        if error is not None:
            centred = error[self.year_number] - self.cell_mean(error[self.year_number])
            values *= np.exp(-centred)[self._eater, self._species]
            logs = logs + centred[self._eater, self._species]
        values = ratio(values, (self._to_eater @ values)[self._eater])
        scores = self._to_pair @ (values * (logs * (self.weight / self.years)[self._eater, None]))
        return Diets(
            (self._to_species @ values).reshape(len(self.rows), len(self.prey), -1) - self._artefact.shares,
            scores.reshape(len(self.predators), len(self.prey), -1) - self._artefact.scores,
        )

    def products(self, first: Array, second: Array) -> Array:
        """The weighted covariance between years, by predator, prey species and replicate."""
        centred = first - self.cell_mean(first)
        terms = centred * (centred if second is first else second) * (self.weight / (self.years - 1))[:, None, None]
        return np.asarray(self.to_predator @ terms.reshape(len(terms), -1)).reshape(
            len(self.predators), *terms.shape[1:]
        )

    def mean_diet(self, shares: Array) -> Array:
        """By predator and prey species."""
        return np.asarray(self.to_predator @ (shares * (self.weight / self.years)[:, None]))

    def yearly(self, shares: Array) -> tuple[pd.DataFrame, Array]:
        """Each predator-year's departure from the mean of the same cells, by prey species and replicate."""
        grouped = self.eaters.groupby(["predator", "year"])
        number = grouped.ngroup().to_numpy()
        weights = self.weight / np.bincount(number, self.weight)[number]
        departures = (shares - self.cell_mean(shares)) * weights[:, None, None]
        summed = summing(number) @ departures.reshape(len(shares), -1)
        return grouped.size().index.to_frame(index=False), summed.reshape(-1, *shares.shape[1:])
