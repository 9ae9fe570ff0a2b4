"""The species of the simulated sea. Their figures are invented, at about the scale of the North Sea."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy import special

from suitstat.multispecies.pooling import SEASONS
from suitstat.tables.arrays import Array, ratio


@dataclass(frozen=True)
class Species:
    name: str
    oldest: int
    max_length: float  # mm
    growth: float  # von Bertalanffy K, per year
    recruits: float  # thousands
    full_f: float  # per year
    age_caught: float  # at which half are selected
    meals: float = 0  # kg eaten per year by a fish of 1 kg
    log_ratio: float = 0  # preferred ln(predator weight / prey weight)
    inside: float = 1


STOCKS = (
    Species("Cod", 6, 1150, 0.22, 9e5, 0.7, 1.8, meals=3.6, log_ratio=4.2),
    Species("Whiting", 5, 430, 0.38, 7e6, 0.5, 2.0, meals=2.0, log_ratio=3.4),
    Species("Herring", 5, 310, 0.48, 3e7, 0.4, 2.0, inside=0.9),
    Species("Nor. pout", 3, 220, 0.70, 6e7, 0.5, 1.0),
    Species("N. sandeel", 3, 210, 0.60, 1.5e8, 0.5, 1.0),
)
SEAL = Species("Seal", 1, 1800, 5.0, 40, 0, 0, meals=70, log_ratio=6.0)
PREDATORS = (STOCKS[0], STOCKS[1], SEAL)
OTHER_BIOMASS = 1e6
AREAS = ("1", "2", "3", "7")  # the northern roundfish areas
AREA_SHARES = np.array([63, 25, 21, 18]) / 127  # by their rectangles
M1 = 0.2  # per year
PREFERENCE_WIDTH = 1.1
_VULNERABILITY = {
    "Cod": {"Cod": 1.0, "Whiting": 1.6, "Herring": 0.6, "Nor. pout": 0.8, "N. sandeel": 0.5},
    "Whiting": {"Cod": 0.5, "Whiting": 0.6, "Herring": 0.8, "Nor. pout": 1.0, "N. sandeel": 1.2},
    "Seal": {"Cod": 4.0, "Whiting": 2.0, "Herring": 0.8, "N. sandeel": 3.0},
}
_SANDEEL_ABOVE_SAND = (0.5, 1.6, 1.2, 0.4)
_LEAST_PREFERENCE = 0.03
LENGTH_CV = 0.1
_CONDITION = 8e-9  # kg per mm³
BOUNDS = np.array([0, 50, 60, 70, 80, 100, 120, 150, 200, 250, 300, 400, 500, 600, 700, 800], dtype=float)
CLASS_LENGTHS = np.append((BOUNDS[:-1] + BOUNDS[1:]) / 2, 900)
CLASS_WEIGHTS = _CONDITION * CLASS_LENGTHS**3


class Biology:
    """Arrays by season and group. Assessed groups come first, then the seal."""

    def __init__(self, steps_per_year: int) -> None:
        self.steps_per_year = steps_per_year
        self.recruit_season = steps_per_year // 2
        members = [(species, age) for species in STOCKS for age in range(species.oldest + 1)] + [(SEAL, 1)]
        self.groups = pd.DataFrame([(species.name, age) for species, age in members], columns=["species", "age"])
        self.prey_count = len(members) - 1
        self.species = np.array([(*STOCKS, SEAL).index(species) for species, _ in members])
        self._members = [species for species, _ in members]
        self.age = self.groups["age"].to_numpy()
        years = self.age + (np.arange(steps_per_year)[:, None] + 0.5) / steps_per_year
        self.length = self.trait("max_length") * -np.expm1(-self.trait("growth") * years)
        self.weight = _CONDITION * self.length**3
        self.ration = self.trait("meals") * self.weight**0.8 / steps_per_year
        self.present = (self.age > 0) | (np.arange(steps_per_year)[:, None] >= self.recruit_season)
        self.selection = 1 / (1 + np.exp(-2.5 * (self.age - self.trait("age_caught"))))

    def trait(self, name: str) -> Array:
        return np.array([getattr(species, name) for species in self._members], dtype=float)

    @cached_property
    def key(self) -> Array:
        """The share of each assessed group in each size class, by season."""
        below = special.ndtr(np.log(np.append(BOUNDS[1:], np.inf) / self.length[:, :-1, None]) / LENGTH_CV)
        shares = np.diff(below, prepend=0, axis=-1)
        shares *= (shares > 0.01) * self.present[:, :-1, None]
        return ratio(shares, shares.sum(axis=-1, keepdims=True))

    @cached_property
    def _liked(self) -> Array:
        """Prey weight times a log-normal size preference, by season, predator, prey and the prey's size class."""
        log_ratio = np.log(self.weight[:, :, None] / CLASS_WEIGHTS) - self.trait("log_ratio")[:, None]
        size = np.exp(-0.5 * (log_ratio / PREFERENCE_WIDTH) ** 2)
        return (size * (size > _LEAST_PREFERENCE) * CLASS_WEIGHTS)[:, :, None, :] * self.key[:, None]

    @property
    def sizes_eaten(self) -> Array:
        """The share by weight of each size class in what a predator eats of a prey age.

        Predators choose by size, so within a class they take the ages as they come. The MSVPA's
        split of sizes into ages assumes just that.
        """
        return ratio(self._liked, self._liked.sum(axis=-1, keepdims=True))

    def suitability(self) -> Array:
        """Vulnerability times size preference, by quarter, predator and prey."""
        count, names = self.prey_count, self.groups["species"]
        vulnerability = np.array([[_VULNERABILITY.get(i, {}).get(p, 0) for p in names[:count]] for i in names])
        values = np.zeros((SEASONS, len(names), count + 1))
        for season in range(self.steps_per_year):
            exposed = np.where(names[:count] == "N. sandeel", _SANDEEL_ABOVE_SAND[season], 1)
            fish = vulnerability * exposed * self._liked[season].sum(axis=-1) / self.weight[season, :count]
            feeds = (self.ration[season] > 0) & self.present[season]
            values[season] = np.column_stack([fish, np.full(len(names), 1.6)]) * feeds[:, None]
            values[season, feeds] /= values[season, feeds].sum(axis=1, keepdims=True)
        return values
