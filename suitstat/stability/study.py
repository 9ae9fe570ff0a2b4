"""From catches and diets to the answer: are the suitabilities stable?"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from typing import Any

import pandas as pd

from suitstat.errors import InputError
from suitstat.linear.fit import Names
from suitstat.multispecies.msvpa import MsvpaResult, run_msvpa
from suitstat.phrases import listing
from suitstat.stability.kernel import Fitting
from suitstat.stability.kernel_rows import MIN_SHARE, kernel_rows
from suitstat.stability.rice import KernelStudy, study_rows
from suitstat.tables.dataset import Dataset
from suitstat.tables.result import Result
from suitstat.tables.selection import Selection


@dataclass(frozen=True, eq=False, repr=False)
class StabilityResult(Result):
    """``run`` is the MSVPA on all stomachs, and ``kernel`` Rice's analysis of the selected ones."""

    run: MsvpaResult
    kernel: KernelStudy

    @property
    def studied_suitability(self) -> pd.DataFrame:
        """The rows of ``run.suitability`` in the selected years, quarters and predators."""
        selection = Selection.of(*(self.settings[name] for name in ("years", "quarters", "predators")))
        return self.run.suitability[selection.mask(self.run.suitability)]

    def describe(self) -> str:
        return f"{self.run.describe()} {self.kernel.describe()}"

    def tables(self) -> dict[str, pd.DataFrame]:
        return self.run.tables() | self.kernel.tables()

    def statistics(self) -> dict[str, Any]:
        return self.run.statistics() | self.kernel.statistics()


def assess_stability(
    data: Dataset,
    *,
    years: Iterable[int] | None = None,
    quarters: Iterable[int] | None = None,
    predators: Iterable[str] | None = None,
    formula: str | None = None,
    min_share: float = MIN_SHARE,
    cluster: Names | None = None,
    adjust: str = "holm",
    **msvpa: Any,
) -> StabilityResult:
    """Run the MSVPA, and study how its suitabilities differ between stomach years.

    Parameters
    ----------
    years, quarters, predators
        The suitabilities to study. The MSVPA itself always uses every stomach. Predators default
        to the assessed stocks, as in Rice et al. (1991), or to all if none of those has a diet.
    formula, min_share, cluster, adjust
        As in ``assess_kernel``.
    **msvpa
        Settings of ``run_msvpa``.
    """
    run = run_msvpa(data, **msvpa)
    if run.suitability.empty:
        raise InputError("There are no diets to estimate suitabilities from. Add a diet table.")
    selection, notes = _with_default_predators(Selection.of(years, quarters, predators), run)
    kernel = study_rows(kernel_rows(run, selection, min_share), Fitting(formula, None, cluster), adjust)
    return StabilityResult(
        run,
        kernel,
        notes=(*run.notes, *notes, *kernel.notes),
        origin=run.origin,
        settings={**run.settings, **asdict(selection), "min_share": min_share, **kernel.settings},
    )


def _with_default_predators(selection: Selection, run: MsvpaResult) -> tuple[Selection, list[str]]:
    """Diets of birds and mammals are often one estimate repeated for every year, which would look stable."""
    if selection.predators is not None:
        return selection, []
    table = run.suitability[selection.mask(run.suitability)]
    assessed = table["predator"].isin(run.stock["species"])
    if assessed.all() or not assessed.any():
        return selection, []
    note = (
        f"Years are compared for the assessed predators only. {listing(table.loc[~assessed, 'predator'].unique(), 20)}"
        " count in the MSVPA; name them under predators (--predators) to study them too."
    )
    return replace(selection, predators=tuple(table.loc[assessed, "predator"].unique())), [note]
