"""The sampled diets of a solved MSVPA, ready to be compared."""

import numpy as np

from suitstat.assessment.sea import Sea
from suitstat.tables.arrays import Array, normalised
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.constant import ConstantSea
from suitstat.verdict.measures import Measures
from suitstat.verdict.standardising import Diets, relative_logs, standardised


class Observed:
    """``diets`` are standardised, less the artefact of size classes. ``sizes`` has each measure, noise included."""

    def __init__(self, sea: Sea, comparison: Comparison) -> None:
        self.sea, self.comparison = sea, comparison
        self.logs = relative_logs(comparison, sea)
        self.constant = ConstantSea(comparison, sea, self.logs)
        self.sampled = sea.diets.shares()[comparison.rows]
        self.diets = self.at(self.logs)
        self.measures = Measures(comparison, self.diets.shares)
        self.sizes = self.measures(self.diets.shares)

    def at(self, logs: Array, exponent: float = 0) -> Diets:
        """At other relative biomasses, or with the switching U ∝ B^exponent taken out as well."""
        log_biomass, log_exposure = logs
        shares = normalised(self.sampled * np.exp(-log_exposure - exponent * log_biomass))
        return standardised(self.comparison, shares, log_biomass) - self.constant.artefact
