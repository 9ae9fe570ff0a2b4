"""Sampled diets beside the biomasses on offer, whether those came from an MSVPA or were given."""

from abc import ABC, abstractmethod
from dataclasses import replace

import numpy as np

from suitstat.assessment.solving import solve_model
from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.model import Model, Solution
from suitstat.multispecies.predation import Estimator
from suitstat.suitability.coupling import ModelledSolution, fit_at
from suitstat.suitability.fit import Fit
from suitstat.tables.arrays import Array

_TOLERANCE = 1e-3  # of an MSVPA that only predicts diets


class Sea(ABC):
    """
    Attributes
    ----------
    weight
        By step and group, and 0 where it is unknown.
    in_sea
        By eater and prey age: the biomass in the sea.
    exposed, suitability
        By eater and prey age, with other food last: what a suitability is multiplied by, and its estimate.
    unlisted
        By eater and prey age: whether it has no given biomass, so that nothing is known of its suitability.
    eaten
        By eater: the tonnes that it eats. None where rations are unknown.
    other_food
        What is assumed to stay constant.
    has_one_diet
        Whether the diets were given once for all years.
    most_fits
        How often the model may be fitted again, to predict years that are left out.
    """

    grid: Grid
    diets: DietsByAge
    weight: Array
    in_sea: Array
    exposed: Array
    suitability: Array
    unlisted: np.ndarray | bool = False
    eaten: Array | None = None
    other_food: str = "biomass"
    has_one_diet: bool
    most_fits: int = 50

    @property
    @abstractmethod
    def estimator(self) -> Estimator: ...

    @abstractmethod
    def fit_to_years(self, years: np.ndarray, observations: Array) -> Fit:
        """The suitability model, as if stomachs had been collected in these years alone."""


class SolvedSea(Sea):
    def __init__(self, model: Model, solution: Solution) -> None:
        self.model, self.solution = model, solution
        self.grid, self.diets, self.weight = model.grid, model.diets, model.weight
        self.in_sea = model.prey_biomass(solution.abundance)[model.diets.step]
        self.exposed, self.suitability = model.exposed_biomass(solution), solution.estimate.suitability
        self.eaten = (solution.abundance * model.ration)[model.diets.step, model.diets.group]
        self.other_food, self.has_one_diet = model.options.other_food, model.data.has_one_diet

    @property
    def estimator(self) -> Estimator:
        return self.model.estimator(self.model.shares, self.model.eaters_of(None))

    def fit_to_years(self, years: np.ndarray, observations: Array) -> Fit:
        own = self.model.with_options(replace(self.model.options, tolerance=_TOLERANCE)).with_diets_of(years)
        solution = solve_model(own, observations)
        if isinstance(solution, ModelledSolution):
            return solution.fit
        return fit_at(own, solution.abundance, observations)
