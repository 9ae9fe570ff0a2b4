"""One predator species' samples, as the arrays of a multinomial regression.

Axes: s sample, p prey age, j prey species, f feature of a sample, k continuous feature of a sample and prey.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.multispecies.anchor import Exposure
from suitstat.multispecies.pooling import SEASONS
from suitstat.suitability.feeding import Feeding
from suitstat.suitability.terms import LONG_SERIES
from suitstat.tables.arrays import Array, normalised


@dataclass(frozen=True)
class Scale:
    """Centres a variable, and holds it within the range that was sampled, so that no curve is followed beyond it."""

    centre: float
    low: float
    high: float

    @classmethod
    def of(cls, values: Array, weights: Array) -> "Scale":
        known = np.isfinite(values)
        if not (weights[known] > 0).any():
            return cls(0, 0, 0)
        return cls(float(np.average(values[known], weights=weights[known])), values[known].min(), values[known].max())

    def __call__(self, values: Array) -> Array:
        return np.nan_to_num(np.clip(values, self.low, self.high) - self.centre)


def _least(log_ratios: Array) -> float:
    """Less a little for rounding."""
    return float(np.nanmin(np.append(log_ratios, np.inf))) - 1e-9


class Predator:
    """It is offered the species that it ever ate, at every age no larger, beside itself, than its largest prey.

    Attributes
    ----------
    groups, prey
        The places of its ages and of its prey ages in the grid.
    species, of_species
        The prey species' names; and by prey age, its place among them.
    loadings
        By term: the matrix from that term's effects, in all years and quarters, to the samples.
    basis
        Orthonormal columns that span all the loadings. The coefficients of each prey species are in this basis.
    roots
        The loadings in that basis.
    by_size
        By prey age: whether its species was recorded by size.
    reach
        By quarter, age and prey age: whether it is offered, at the usual weights.
    classes
        By quarter, age and effect of the ``size_class`` term: its part in that age.
    repeated
        Its diet is one estimate for all years, which says nothing of how years differ.
    """

    def __init__(self, name: str, feeding: Feeding, samples: np.ndarray, observations: Array) -> None:
        grid, diets, to_samples = feeding.grid, feeding.diets, feeding.to_samples[samples]
        self.name, self.samples, self._to_samples, self._eaters = name, samples, to_samples, (diets.step, diets.group)
        self.groups = np.flatnonzero(feeding.species == name)
        self.step = diets.step[to_samples.indices[to_samples.indptr[:-1]]]
        self.season, self.year = grid.season[self.step], feeding.year[self.step]
        repeats = feeding.repeats(samples)
        self.repeated = repeats is not None
        self.observations = observations[samples] / (1 if repeats is None else repeats)

        names, shares = feeding.species[: grid.prey_count], feeding.shares[samples]
        self.prey = np.flatnonzero(np.isin(names, names[shares[:, :-1].any(axis=0)]))
        self.of_species, self.species = pd.factorize(names[self.prey])
        self.membership = np.eye(len(self.species))[self.of_species]
        sized = diets.diet[np.isin(diets.sample, samples) & diets.diet["prey_size"].notna()]
        self.by_size = np.isin(names[self.prey], sized["prey"].unique())
        self.shares = shares[:, np.append(self.prey, -1)]

        log_weight = feeding.of_samples(feeding.log_weight[diets.step, diets.group])[samples]
        self.weighed = bool(np.isfinite(log_weight).all() and np.isfinite(feeding.log_weight[0, self.prey]).all())
        log_ratio = np.nan_to_num(log_weight)[:, None] - feeding.log_weight[self.step][:, self.prey]
        eaten = self.shares[:, :-1] > 0
        self.offered = ~(log_ratio < _least(log_ratio[eaten])) & (feeding.numbers[self.step][:, self.prey] > 0) | eaten
        counts = self.observations[:, None] * self.shares[:, :-1]
        self.ratio_scale = Scale.of(log_ratio[self.offered], counts[self.offered])
        self.weight_scale = Scale.of(log_weight, self.observations)
        self.x, self.w = self.ratio_scale(log_ratio), self.weight_scale(log_weight)

        of_class, self.classes = self._classes(feeding)
        self.loadings = self._loadings(feeding, of_class)
        vectors, values, _ = np.linalg.svd(np.hstack(list(self.loadings.values())), full_matrices=False)
        self.basis = vectors[:, values > 1e-8 * values[0]]
        self.roots = {name: self.basis.T @ loadings for name, loadings in self.loadings.items()}
        present = feeding.in_some_year(feeding.numbers[:, self.prey] > 0)[:, None]
        usual = feeding.usual_log_weight
        as_usual = np.nan_to_num(feeding.of_samples(usual[grid.season[diets.step], diets.group])[samples])[:, None]
        as_usual = as_usual - usual[self.season][:, self.prey]
        self.reach = ~(self.log_ratios(usual) < _least(as_usual[eaten])) & present

    def log_ratios(self, log_weight: Array, heavier: Array | float = 0) -> Array:
        """By row, its own age and prey age, from log weights by row and group. An unknown predator weighs 1 kg."""
        return np.nan_to_num((log_weight + heavier)[:, self.groups, None]) - log_weight[:, None, self.prey]

    @property
    def years(self) -> np.ndarray:
        return np.unique(self.year)

    def _classes(self, feeding: Feeding) -> tuple[np.ndarray, Array]:
        """An age that was never sampled in a quarter has an effect of its own, about which nothing is known."""
        diets, count = feeding.diets, len(self.groups)
        table = diets.samples.iloc[self.samples]
        of_class = table.groupby(["quarter", "predator_age", "predator_size"], dropna=False).ngroup().to_numpy()
        mix = diets.mix[diets.mix["sample"].isin(self.samples)]
        eater, sample = mix["eater"].to_numpy(), np.searchsorted(self.samples, mix["sample"])
        parts = np.zeros((SEASONS * count, of_class.max() + 1))
        cell = self.season[sample] * count + np.searchsorted(self.groups, diets.group[eater])
        np.add.at(parts, (cell, of_class[sample]), mix["mix"])
        parts = np.hstack([normalised(parts), np.eye(len(parts))[:, ~parts.any(axis=1)]])
        return of_class, parts.reshape(SEASONS, count, -1)

    def _loadings(self, feeding: Feeding, of_class: np.ndarray) -> dict[str, Array]:
        def indicators(level: np.ndarray, count: int) -> Array:
            return 1.0 * (level[:, None] == np.arange(count))

        yearly = 0.0 if self.repeated else 1.0
        loadings = {
            "pair": np.ones((len(self.step), 1)),
            "growth": self.w[:, None],
            "quarter": indicators(self.season, SEASONS),
            "size_class": indicators(of_class, self.classes.shape[-1]),
            "year": yearly * indicators(self.year, len(feeding.years)),
            "year_quarter": yearly * indicators(self.step, len(feeding.year)),
        }
        long = len(self.years) >= LONG_SERIES
        return loadings | {"trend": yearly * long * feeding.trend_loadings[self.year]}

    def exposed(self, exposure: Exposure) -> Array:
        """By sample and prey, with other food last: the biomass that a suitability is multiplied by."""
        columns, (step, group) = np.append(self.prey, -1), self._eaters
        if exposure.overlap is None:
            biomass = exposure.at(self.step, self.groups[:1].repeat(len(self.step)))
        else:
            biomass = self._to_samples @ exposure.at(step, group)
        return np.asarray(biomass[:, columns] * np.pad(self.offered, ((0, 0), (0, 1)), constant_values=True))
