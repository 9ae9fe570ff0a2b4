"""The result of a stability study."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from suitstat.assessment.known_biomass import SuitabilityResult
from suitstat.assessment.msvpa import MsvpaResult, shared_tables
from suitstat.kernel.rice import KernelStudy
from suitstat.suitability.result import SuitabilityFit, beside_others
from suitstat.tables.result import Result
from suitstat.tables.selection import Selection
from suitstat.verdict.prediction import METHODS
from suitstat.verdict.result import Verdict


@dataclass(frozen=True, eq=False, repr=False)
class StabilityResult(Result):
    """
    Attributes
    ----------
    verdict
        The test and the size of the change.
    run
        The MSVPA on all stomachs; or with known biomasses, the suitabilities that they give.
    kernel
        Rice's descriptive analysis; None if there are too few suitabilities for it.
    predictions, prediction_errors
        Each year's diet as predicted from the others, and the errors in percentage points.
    consequences
        M2 and recruitment under the pooled suitabilities and under each year's.
    residual_verdict
        The verdict once overlap is taken out; None without overlap.
    model
        The fitted suitability model, if there is one.
    """

    verdict: Verdict
    run: MsvpaResult | SuitabilityResult
    kernel: KernelStudy | None
    predictions: pd.DataFrame
    prediction_errors: pd.DataFrame
    consequences: pd.DataFrame
    residual_verdict: Verdict | None = None
    model: SuitabilityFit | None = None

    @property
    def studied_suitability(self) -> pd.DataFrame:
        """The rows of ``run.suitability`` in the selected years, quarters and predators."""
        selection = Selection.of(*(self.settings[name] for name in ("years", "quarters", "predators")))
        return self.run.suitability[selection.mask(self.run.suitability)]

    @property
    def mean_prediction_errors(self) -> dict[str, float]:
        """The root mean square over years, with each predator counting equally."""
        if self.prediction_errors.empty:
            return {}
        squares = self.prediction_errors[list(METHODS)] ** 2
        errors = squares.groupby(self.prediction_errors["predator"]).mean().mean() ** 0.5
        # An error over fewer years than the mean diet's could not be compared with it.
        return dict(errors.where(squares.count() >= squares["mean_diet"].count()))

    def describe(self) -> str:
        return " ".join(part.describe() for part in (self.verdict, self.run, self.kernel) if part)

    def tables(self) -> dict[str, pd.DataFrame]:
        own = {name: getattr(self, name) for name in ("predictions", "prediction_errors", "consequences")}
        tables = self.verdict.tables() | {name: table for name, table in own.items() if len(table)}
        tables |= self.kernel.tables() if self.kernel else {}
        if isinstance(self.run, SuitabilityResult):
            return tables | self.run.tables() | beside_others(self.model)
        if self.residual_verdict is not None:
            tables |= {f"residual_{name}": table for name, table in self.residual_verdict.tables().items()}
            tables["overlap"] = self.run.dataset.overlap
        return tables | shared_tables(self.run)

    def statistics(self) -> dict[str, Any]:
        figures = self.verdict.statistics() | {"prediction_error": self.mean_prediction_errors} | self.run.statistics()
        figures |= self.model.statistics() if self.model else {}
        if self.residual_verdict is not None:
            figures["residual_verdict"] = self.residual_verdict.statistics()["verdict"]
        return figures | (self.kernel.statistics() if self.kernel else {"kernel": {"r_squared": None}})
