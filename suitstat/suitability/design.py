"""All predators' likelihoods and priors, on one vector of coefficients."""

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.multispecies.anchor import Exposure
from suitstat.multispecies.pooling import SEASONS
from suitstat.suitability.feeding import USUAL_OBSERVATIONS, Feeding
from suitstat.suitability.likelihood import Likelihood
from suitstat.suitability.predator import Predator
from suitstat.suitability.terms import EXPONENT_SD, TERMS, VAGUE_SDS, YEARLY, Prior
from suitstat.tables.arrays import Array


class Design:
    """The coefficients that all predators share come first, and then each one's own.

    Attributes
    ----------
    prey, species, years
        The prey ages and species that any predator is offered, and the years that have a shared effect.
    by_year, by_size, exponent, by_age
        The places of the shared coefficients: by year and species, by species, of b, and by quarter and prey age.
    places
        For each predator, the places of its likelihood's coefficients.
    levels
        For each predator, its other food over its fish prey at the start.
    """

    def __init__(self, feeding: Feeding, exposure: Exposure) -> None:
        self.feeding, table = feeding, feeding.diets.samples
        known = feeding.observations[np.isfinite(feeding.observations)]
        self.usual_observations = float(np.median(known)) if len(known) else USUAL_OBSERVATIONS
        observations = np.nan_to_num(feeding.observations, nan=self.usual_observations)
        used = table[feeding.to_samples.sum(axis=1) > 0]
        self.predators = [
            Predator(name, feeding, own.index.to_numpy(), observations) for name, own in used.groupby("predator")
        ]
        if not any(len(predator.prey) for predator in self.predators):
            raise InputError("No diet holds a fish that has a biomass, so there are no suitabilities to fit.")
        self.likelihoods = [Likelihood(predator) for predator in self.predators]
        self.prey = np.unique(np.concatenate([predator.prey for predator in self.predators]))
        self.species = pd.Index(pd.unique(feeding.species[self.prey]))
        self.years = np.unique(np.concatenate([one.years for one in self.likelihoods]))

        self.count = 0
        self.by_year = self._add(len(self.years), len(self.species))
        self.by_size, self.exponent = self._add(len(self.species), 1), self._add(1, 1)
        self.by_age = self._add(SEASONS, len(self.prey))
        self.shared = self.count
        one, together = np.ones((1, 1)), np.ones((len(self.species), len(self.species)))
        self.year_prior = Prior(self.by_year, {"prey_year": np.eye(len(together)), "other_food_year": together})
        self.shared_priors = [
            self.year_prior,
            Prior(self.by_size, {"prey_size": one}),
            Prior(self.by_age.reshape(-1, 1), {"prey_age": one}),
            Prior(self.exponent, {"fixed": EXPONENT_SD**2 * one}),
        ]
        self.places, self.own_priors = (list(part) for part in zip(*map(self._place, self.likelihoods), strict=True))
        totals = [predator.exposed(exposure).sum(axis=0) for predator in self.predators]
        self.levels = [own[-1] / (own[:-1].sum() or own[-1]) for own in totals]
        self.expose(exposure)

    def _add(self, *shape: int) -> np.ndarray:
        places = self.count + np.arange(np.prod(shape)).reshape(shape)
        self.count += places.size
        return places

    def _place(self, likelihood: Likelihood) -> tuple[np.ndarray, tuple[Prior, Prior]]:
        predator = likelihood.predator
        effects, fixed = self._add(len(predator.species), predator.basis.shape[1]), self._add(1, len(VAGUE_SDS))
        species = self.species.get_indexer(predator.species)
        shared = [
            self.by_year[np.searchsorted(self.years, likelihood.years)][:, species].T,
            self.by_size[species],
            self.exponent,
            self.by_age[:, np.searchsorted(self.prey, predator.prey)],
        ]
        priors = (
            Prior(effects, {name: root @ root.T for name, root in predator.roots.items()}),
            Prior(fixed, {"fixed": np.diag(VAGUE_SDS**2)}),
        )
        return np.concatenate([effects, fixed, *shared], axis=None), priors

    @property
    def priors(self) -> list[Prior]:
        return [*self.shared_priors, *(prior for pair in self.own_priors for prior in pair)]

    def expose(self, exposure: Exposure) -> None:
        """``relative`` is then r for each predator, by step and its prey ages.

        A key shares a size class among ages by their numbers, whatever the switching. So a share that comes from sizes
        follows the biomass of all the ages that it is mixed with. Set against its own, it would pull b towards 0.
        """
        self.exposure, mixed = exposure, self.feeding.as_by_size(exposure.relative)
        self.relative = [
            np.where(one.by_size, mixed[:, one.prey], exposure.relative[:, one.prey]) * (not one.repeated)
            for one in self.predators
        ]
        for likelihood, level, relative in zip(self.likelihoods, self.levels, self.relative, strict=True):
            likelihood.expose(exposure, level, relative)

    def shares(self, coefficients: Array) -> list[Array]:
        """For each predator, by sample and prey."""
        return [one.shares(coefficients[places]) for one, places in zip(self.likelihoods, self.places, strict=True)]

    @property
    def estimable(self) -> list[str]:
        """The terms that some predator's samples tell apart from the others."""
        fed = [predator for predator in self.predators if len(predator.prey)]
        yearly = [one for one in fed if not one.repeated and len(one.years) > 1]
        shown = dict.fromkeys(TERMS, True) | dict.fromkeys(YEARLY, bool(yearly))
        shown |= {
            "growth": any(np.ptp(one.w) > 0 for one in fed),
            "quarter": any(np.ptp(one.season) > 0 for one in fed),
            "size_class": any(len(one.step) > len(set(one.step)) for one in fed),
            "year_quarter": any(len(set(one.step)) > len(one.years) for one in yearly),
            "trend": any(one.loadings["trend"].any() for one in fed),
            "prey_size": len(self.species) > 1 and any(one.x.any() for one in fed),
            "prey_year": len(yearly) > 1,
            "other_food_year": bool(yearly) and len(self.species) > 1,
        }
        return [name for name in TERMS if shown[name]]
