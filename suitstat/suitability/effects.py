"""One predator's effects in every year and quarter, sampled or not. The first axis of each array is the replicate."""

import numpy as np

from suitstat.multispecies.pooling import SEASONS
from suitstat.suitability.posterior import Posterior
from suitstat.tables.arrays import Array

_LARGEST_LOG = 200  # so that no draw overflows


class Effects:
    """At the most probable coefficients, or with ``rng`` at the posterior's ``draws``, by coefficient and replicate.

    An effect that no sample shows is 0 in the first case, and is drawn from its prior in the second.
    """

    def __init__(
        self, posterior: Posterior, number: int, draws: Array | None = None, rng: np.random.Generator | None = None
    ) -> None:
        design, sds = posterior.design, posterior.sds
        self.predator = predator = design.predators[number]
        self._feeding, self._level = design.feeding, design.levels[number]
        coefficients = posterior.coefficients[None] if draws is None else draws.T
        count, species = len(coefficients), design.species.get_indexer(predator.species)

        def normal(*shape: int) -> Array:
            return np.zeros((count, *shape)) if rng is None else rng.normal(size=(count, *shape))

        # The fit knows only the sum of a species' effects in each sample. Matheron's rule shares it among them.
        of_species, fixed = design.own_priors[number]
        free = {name: sds[name] * normal(len(species), root.shape[1]) for name, root in predator.roots.items()}
        rest = coefficients[:, of_species.index] - sum(free[name] @ root.T for name, root in predator.roots.items())
        pull = rest @ posterior.precisions[of_species]
        self._terms = {
            name: (free[name] + sds[name] ** 2 * pull @ root).swapaxes(1, 2) for name, root in predator.roots.items()
        }
        self.fixed = coefficients[:, fixed.index[0]]
        self.by_size = coefficients[:, design.by_size[species, 0]]
        self.exponent = coefficients[:, design.exponent[0, 0]]
        self._by_age = coefficients[:, design.by_age[:, np.searchsorted(design.prey, predator.prey)]]
        years = len(self._feeding.years)
        self._by_year = sds["prey_year"] * normal(years, len(species)) + sds["other_food_year"] * normal(years, 1)
        self._by_year[:, design.years] = coefficients[:, design.by_year[:, species]]

    def lasting(self, season: np.ndarray, log_weight: Array, heavier: Array | float = 0) -> Array:
        """The suitabilities over that of other food with no year effects, by row, predator age and prey age.

        ``log_weight`` is by row and group, and as predators the fish are ``heavier`` than that.
        """
        predator, terms = self.predator, self._terms
        x = predator.ratio_scale(predator.log_ratios(log_weight, heavier))
        w = predator.weight_scale((log_weight + heavier)[:, predator.groups])[..., None]
        intercept, by_weight, linear, square = self.fixed.T[..., None, None, None]
        by_species = (terms["pair"] + terms["quarter"][:, season])[:, :, None] + w * terms["growth"][:, None]
        by_species += (predator.classes @ terms["size_class"][:, None])[:, season] + intercept + by_weight * w
        slope = linear + self.by_size[:, None, None, predator.of_species]
        logs = by_species[..., predator.of_species] + x * (slope + square * x) + self._by_age[:, season, None]
        return np.asarray(self._level * np.exp(np.minimum(logs, _LARGEST_LOG)) * predator.reach[season])

    def kernel(self) -> Array:
        """The same for each quarter, at the usual weights."""
        return self.lasting(np.arange(SEASONS), self._feeding.usual_log_weight)

    def trend(self, steps: np.ndarray) -> Array:
        """By step and prey species."""
        return np.asarray(self._feeding.trend_loadings[self._feeding.year[steps]] @ self._terms["trend"])

    def of_years(self, steps: np.ndarray) -> Array:
        """All the year effects, by step and prey species."""
        year = self._feeding.year[steps]
        return (
            self.trend(steps) + (self._terms["year"] + self._by_year)[:, year] + self._terms["year_quarter"][:, steps]
        )

    def in_steps(self, steps: np.ndarray, by_species: Array, relative: Array, heavier: Array | float = 0) -> Array:
        """With these steps' weights, these effects by step and species, and r by all steps and its prey ages."""
        logs = by_species[..., self.predator.of_species] + self.exponent[:, None, None] * relative[steps]
        feeding = self._feeding
        lasting = self.lasting(feeding.grid.season[steps], feeding.log_weight[steps], heavier)
        return np.asarray(lasting * np.exp(logs)[:, :, None])
