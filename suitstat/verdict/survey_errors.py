"""The errors that a survey states for its own biomasses.

An index is the mean of a few very uneven catches, so it is far more often much too low than much too high. A gamma
error has that shape. A log-normal one of the same CV has too little spread in logs, where the test works.
"""

import numpy as np
import pandas as pd
from scipy import special

from suitstat.tables.arrays import Array
from suitstat.tables.keys import positions
from suitstat.tables.schema import STEP
from suitstat.verdict.comparison import Comparison

_EXACT = 1e-9


class SurveyErrors:
    """One error for each species and survey, shared by all ages and predators.

    ``variance`` is that of its log, by compared eater and prey species. No mean of catches has a CV above 1, and
    beyond that the log error grows in proportion.
    """

    def __init__(self, cvs: pd.DataFrame, comparison: Comparison) -> None:
        self._comparison = comparison
        cells = comparison.eaters[STEP].merge(pd.DataFrame({"species": comparison.prey}), "cross")
        row = positions(cells, cvs[[*STEP, "species"]]).reshape(-1, len(comparison.prey))
        surveys = cvs.groupby(["survey", "species"])
        cv = np.append(surveys["cv"].first(), 0)  # the last is for other food, and for prey with no biomass
        self._survey = np.append(surveys.ngroup(), len(cv) - 1)[row]
        self._shape, self._scale = np.clip(cv, _EXACT, 1) ** -2, np.maximum(cv, 1) * (cv > _EXACT)
        self.variance: Array = (special.polygamma(1, self._shape) * self._scale**2)[self._survey]

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Errors in log biomass by eater, prey species and replicate, less the mean of each cell."""
        shape = self._shape[:, None]
        errors = (self._scale[:, None] * np.log(rng.gamma(shape, 1 / shape, (len(shape), count))))[self._survey]
        return errors - self._comparison.cell_mean(errors)
