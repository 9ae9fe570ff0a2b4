"""The effects in the model, and their Gaussian priors.

For a predator and prey age p, with x the log of their weight ratio and r the prey's log biomass less its usual one,

    E[S_p] ∝ exp(η_p + b r_p) B_p,    and η = 0 for other food.

η has an intercept and terms in x, x² and log predator weight for each predator, and the random effects of ``TERMS``.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from suitstat.tables.arrays import Array

# The first seven are of one predator and prey species. The rest are shared by all predators.
TERMS = {
    "pair": "Predator and prey species",
    "growth": "The same, per unit of log predator weight",
    "quarter": "The same, by quarter",
    "size_class": "The same, by quarter and sampled size class or age",
    "year": "The same, by year",
    "year_quarter": "The same, by year and quarter",
    "trend": "The same, changing slowly over the years",
    "prey_size": "Prey species, per unit of log weight ratio",
    "prey_age": "Prey age, by quarter",
    "prey_year": "Prey species, by year",
    "other_food_year": "Other food, by year",
}
YEARLY = ("year", "year_quarter", "trend", "prey_year", "other_food_year")
LONG_SERIES = 5  # stomach years, from which a predator has a trend
TREND_CORRELATION = 0.9  # between one year and the next, so it takes about a decade to fade
# The intercept and the terms in log weight, x and x², and b. These only keep a thin fit finite.
VAGUE_SDS, EXPONENT_SD = np.array([10.0, 2.0, 2.0, 1.0]), 1.0
UNUSED = 1e-4  # the standard deviation of a term that the data cannot show


@dataclass(frozen=True, eq=False)
class Prior:
    """Independent copies of a vector with the covariance Σ_t σ_t² ``parts[t]``.

    ``index`` is by copy and element, and gives their places among all coefficients.
    """

    index: np.ndarray
    parts: Mapping[str, Array]

    def covariance(self, sds: Mapping[str, float]) -> Array:
        return np.asarray(sum(sds[name] ** 2 * part for name, part in self.parts.items()))
