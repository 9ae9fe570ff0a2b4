"""What a forecast assumes about recruitment, fitted to one MSVPA."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from suitstat.forecast import recruitment
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.spawners import CURVES, Recruits
from suitstat.forecast.stock_recruitment import NAMES, StockRecruitment, fit_stock_recruitment
from suitstat.phrases import ranges
from suitstat.tables.arrays import Array

KINDS = (*recruitment.KINDS, *CURVES)


@dataclass(frozen=True, eq=False)
class Future:
    """``levels`` is recruitment whatever the spawners, and ``curves`` is None unless ``kind`` is a curve."""

    kind: str
    years: list[int]
    levels: recruitment.RecruitmentModel
    curves: StockRecruitment | None

    @classmethod
    def of(cls, base: Baseline, kind: str, years: Sequence[int] | None) -> "Future":
        past = base.recruits(years)
        curves = fit_stock_recruitment(base.parents(past.index), past, kind) if kind in CURVES else None
        return cls(kind, list(past.index), recruitment.fit_recruitment(past), curves)

    def refitted(self, base: Baseline) -> "Future":
        """Another MSVPA has other recruits."""
        return Future.of(base, self.kind, self.years)

    @property
    def mean(self) -> Recruits:
        return Recruits(self.levels.moments["mean"].to_numpy()) if self.curves is None else self.curves._mean

    def drawn(self, rng: np.random.Generator, years: int, runs: int) -> tuple[Recruits, Array]:
        """Each run's own curve, and its errors by year, run and species. Constant recruitment gets correlated ones."""
        if self.curves is not None:
            return self.curves._drawn(rng, runs), self.curves._drawn_errors(rng, years, runs)
        kind = "lognormal" if self.kind == "lognormal" else "correlated"
        return Recruits(np.ones(1)), self.levels.draw(kind, years * runs, rng).reshape(years, runs, -1)

    @property
    def note(self) -> str:
        if self.curves is None:
            return f"Recruitment is that of {ranges(self.years)}, whatever the spawning stock."
        return f"Recruitment follows a {NAMES[self.kind]} curve, fitted to the recruits of {ranges(self.years)}."
