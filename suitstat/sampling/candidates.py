"""The surveys that a design tries."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

from suitstat.errors import InputError, require_choice, require_within
from suitstat.sampling.pilot import Pilot
from suitstat.sampling.trials import Plan
from suitstat.sampling.two_stage import ALLOCATIONS

MAX_DESIGNS, MAX_YEARS = 2000, 20
_SCALES, _QUOTAS = (0.25, 0.35, 0.5, 0.7, 1, 1.4, 2, 3), (1, 2, 3, 5, 10, 25)


@dataclass(frozen=True)
class Candidates:
    """All combinations of these. With no ``hauls`` or ``quotas``, they are spread about the pilot's."""

    hauls: list[int]
    quotas: list[int]
    allocations: list[str]
    analyses: list[str]
    spans: list[int]  # in years

    def __post_init__(self) -> None:
        for allocation in self.allocations or [""]:
            require_choice("allocation", allocation, ALLOCATIONS)
        for analysis in self.analyses or [""]:
            require_choice("analysis", analysis, ("single", "pooled"))
        if not self.spans or not 1 <= min(self.spans) <= max(self.spans) <= MAX_YEARS:
            raise InputError(f"survey_years must be from 1 to {MAX_YEARS}.")

    def plans(self, pilot: Pilot) -> list[Plan]:
        least = len(pilot.cells) * max(self.spans)
        sizes = self.hauls or sorted({max(round(scale * len(pilot.cell)), least) for scale in _SCALES})
        quotas = self.quotas or sorted({*_QUOTAS, pilot.quota})
        require_within("stomachs_per_haul", min(quotas), 1)
        require_within("hauls", max(sizes), 1, 1_000_000)
        if (count := len(sizes) * len(quotas) * len(self.allocations) * len(self.spans)) > MAX_DESIGNS:
            raise InputError(
                f"The candidates combine into {count:,} designs, and the limit is {MAX_DESIGNS:,}. Give fewer."
            )
        combinations = itertools.product(self.spans, sizes, self.allocations, quotas)
        return [Plan(hauls, quota, how, span) for span, hauls, how, quota in combinations]

    def possible_quotas(self, pilot: Pilot) -> Sequence[int]:
        """Those among which the best is sought."""
        return self.quotas or range(1, max(_QUOTAS[-1], pilot.quota) + 1)
