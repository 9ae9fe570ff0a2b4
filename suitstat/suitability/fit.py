"""A fitted model's suitabilities, laid out as an MSVPA needs them.

With its year effects at 0 the model gives a median year, in which rare prey are eaten less than on average. So wherever
the year effects are left out, each prey species is scaled until the stomach years keep their mean fitted diet.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from suitstat.multispecies.anchor import Anchor, conserving
from suitstat.multispecies.pooling import Pooling
from suitstat.suitability.effects import Effects
from suitstat.suitability.posterior import Posterior
from suitstat.suitability.predator import Predator
from suitstat.tables.arrays import Array, normalised, ratio


class Fit:
    """It follows its ``posterior``, if that is refitted. Arrays by prey have all the grid's, and other food last."""

    def __init__(self, posterior: Posterior) -> None:
        self.posterior, self.design = posterior, posterior.design
        self.feeding = feeding = self.design.feeding
        self._shape = (len(feeding.species), feeding.grid.prey_count + 1)
        of_prey = pd.factorize(feeding.species[: feeding.grid.prey_count])[0]
        self._species = np.append(of_prey, of_prey.max() + 1)
        self._rows = [self._stomach_years(predator) for predator in self.design.predators]
        cells = [
            (steps[row], predator.groups[age])
            for predator, (steps, row, age) in zip(self.design.predators, self._rows, strict=True)
        ]
        self._step, self._group = map(np.concatenate, zip(*cells, strict=True))
        self._pooling = Pooling(feeding.grid.season[self._step], self._group, self._shape[0])

    def _stomach_years(self, predator: Predator) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Steps, and each eater's place among them and its age. One that did not feed in them takes all years."""
        feeding, season = self.feeding, self.feeding.grid.season
        feeds = feeding.feeds[:, predator.groups]
        own = feeds & np.isin(feeding.year, predator.years)[:, None]
        own |= feeds & ~feeding.in_some_year(own)[season]
        steps = np.flatnonzero(own.any(axis=1))
        row, age = np.nonzero(own[steps])
        return steps, row, age

    @property
    def exponent(self) -> float:
        return float(self.posterior.coefficients[self.design.exponent[0, 0]])

    def effects(self, rng: np.random.Generator | None = None, count: int = 1) -> Iterator[Effects]:
        """Of each predator: the most probable ones, or with ``rng`` so many draws."""
        posterior = self.posterior
        draws = None if rng is None else posterior.coefficients[:, None] + posterior.curvature.draw(rng, count)
        return (Effects(posterior, number, draws, rng) for number in range(len(self._rows)))

    def _laid_out(self, effects: list[Effects], parts: list[Array]) -> Array:
        """From each predator's values by its ages and prey ages, to all groups and prey. Other food's is 1."""
        values = np.zeros((*parts[0].shape[:-2], *self._shape))
        for one, part in zip(effects, parts, strict=True):
            values[..., one.predator.groups[:, None], one.predator.prey] = part
            values[..., one.predator.groups, -1] = 1
        return values

    def kernels(self, effects: list[Effects]) -> Array:
        """By replicate, quarter, predator group and prey."""
        return self._laid_out(effects, [one.kernel() for one in effects]) * self.feeding.ever_feeds[..., None]

    def _food(self, effects: list[Effects], *, own_years: bool, switching: bool = True) -> Array:
        """Suitable biomass by eater of the stomach years and by prey, with all their year effects or just the trend."""
        parts = []
        for one, (steps, row, age), relative in zip(effects, self._rows, self.design.relative, strict=True):
            by_species = one.of_years(steps) * (not one.predator.repeated) if own_years else one.trend(steps)
            liked = np.zeros((len(row), self._shape[1]))
            liked[:, one.predator.prey] = one.in_steps(steps, by_species, relative * switching)[0, row, age]
            liked[:, -1] = 1
            parts.append(liked)
        return np.vstack(parts) * self.design.exposure.at(self._step, self._group)

    def anchor(self, *, yearly: bool = False, switching: bool = False) -> Anchor:
        effects = list(self.effects())
        anchor = Anchor(self._step, self._group, self._pooling, np.zeros(0), self.kernels(effects)[0], self._species)
        diets = normalised(anchor.by_species(self._food(effects, own_years=True)))
        anchor = replace(anchor, diets=diets, exponent=self.exponent * switching)
        if not yearly:
            return anchor
        exposure, season = self.design.exposure, self.feeding.grid.season
        expected = self.expected(anchor, np.arange(len(season)), switching=switching)
        expected[..., :-1] *= np.exp(-anchor.exponent * exposure.relative)[:, None]
        return replace(anchor, yearly=ratio(normalised(expected), anchor.suitability(exposure)[season]))

    def expected(
        self, anchor: Anchor, steps: np.ndarray, *, switching: bool = True, heavier: Array | float = 0
    ) -> Array:
        """Suitabilities by step, group and prey: as fitted in a predator's stomach years, and else as they forecast.

        ``heavier`` is added to the log weights of the predators that are forecast, by these steps and group.
        """
        effects = list(self.effects())
        food = anchor.by_species(self._food(effects, own_years=False, switching=switching))
        factors = conserving(food, anchor.diets, self._pooling)[self.feeding.grid.season[steps]]
        parts = []
        for one, relative in zip(effects, self.design.relative, strict=True):
            predator = one.predator
            fitted = np.isin(self.feeding.year[steps], predator.years) & (not predator.repeated)
            own = factors[:, predator.groups]
            scale = ratio(own[..., self._species[predator.prey]], own[..., -1:])
            part = one.in_steps(steps, one.trend(steps), relative * switching, heavier)[0] * scale
            part[fitted] = one.in_steps(steps[fitted], one.of_years(steps[fitted]), relative)[0]
            parts.append(part)
        return normalised(self._laid_out(effects, parts))
