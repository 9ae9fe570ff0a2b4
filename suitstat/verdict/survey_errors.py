"""The errors that a survey states for its own biomasses."""

import numpy as np
import pandas as pd

from suitstat.tables.arrays import Array
from suitstat.tables.keys import positions
from suitstat.tables.schema import STEP
from suitstat.verdict.comparison import Comparison


class SurveyErrors:
    """One error for each species and survey, shared by all ages and predators. It is log-normal with a mean of 1.

    ``variance`` is that of its log, by compared eater and prey species.
    """

    def __init__(self, cvs: pd.DataFrame, comparison: Comparison) -> None:
        self._comparison = comparison
        cells = comparison.eaters[STEP].merge(pd.DataFrame({"species": comparison.prey}), "cross")
        row = positions(cells, cvs[[*STEP, "species"]]).reshape(-1, len(comparison.prey))
        self.variance: Array = np.log1p(np.append(cvs["cv"], 0) ** 2)[row]
        self._survey = np.append(cvs.groupby(["survey", "species"]).ngroup(), 0)[row]

    def draw(self, rng: np.random.Generator, count: int) -> Array:
        """Errors in log biomass by eater, prey species and replicate, less the mean of each cell."""
        variance = self.variance[..., None]
        errors = np.sqrt(variance) * rng.normal(size=(self._survey.max() + 1, count))[self._survey] - variance / 2
        return errors - self._comparison.cell_mean(errors)
