"""What designs cost and achieve, and the best one for a target or a budget."""

import math
from collections.abc import Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError, require_choice, require_within
from suitstat.sampling.pilot import AS_PILOTED
from suitstat.sampling.power import OUTCOMES, power_column
from suitstat.sampling.trials import Plan, Trial, Trials
from suitstat.tables.arrays import Array, ratio

MOST_HAULS = 20  # times the pilot's
PRECISION = 0.03  # of the search for the fewest hauls
_ROUNDS = 12


@dataclass(frozen=True)
class Costs:
    haul: float
    stomach: float
    pooled_stomach: float

    def __post_init__(self) -> None:
        for name, cost in zip(("haul_cost", "stomach_cost", "pooled_cost"), asdict(self).values(), strict=True):
            require_within(name, cost, 0)
        if not self.haul + self.stomach:
            raise InputError("Hauls and stomachs cannot both be free. Give haul_cost or stomach_cost above 0.")


@dataclass(frozen=True)
class Goal:
    cv: float | None
    power: float | None
    budget: float | None
    power_for: str = "p_value"

    @property
    def power_column(self) -> str:
        return power_column(self.power_for)

    def is_met_by(self, designs: pd.DataFrame) -> pd.Series:
        return (designs["cv"] <= (self.cv or np.inf)) & (designs[self.power_column] >= (self.power or 0))

    def __post_init__(self) -> None:
        require_choice("power_for", self.power_for, OUTCOMES)
        for name, value, top, rule in (
            ("target_cv", self.cv, 10, "between 0 and 10. A CV of 20% is 0.2"),
            ("target_power", self.power, 1, "between 0 and 1. A power of 80% is 0.8"),
            ("budget", self.budget, math.inf, "above 0"),
        ):
            if value is not None and not 0 < value < top:
                raise InputError(f"{name} must be {rule}.")


class Search:
    """``downstream`` holds the pilot's own CVs of suitability and M2, from sampling and from biomass, if known."""

    def __init__(self, trials: Trials, costs: Costs, change: float, margin: float, downstream: Array | None) -> None:
        self.trials, self.costs, self.change, self.margin, self.downstream = trials, costs, change, margin, downstream
        self.model, self.pilot = trials.model, trials.model.pilot
        self.as_piloted = Plan(len(self.pilot.cell), AS_PILOTED)

    def price(self, stomachs: float, hauls: float, analysis: str) -> float:
        return hauls * self.costs.haul + stomachs * (
            self.costs.pooled_stomach if analysis == "pooled" else self.costs.stomach
        )

    def cost_of_one_haul(self, allocation: str, quota: int, analysis: str) -> float:
        stomachs = self.pilot.per_haul(self.pilot.taken(quota)) @ self.model.proportions(allocation, quota)
        return self.price(float(stomachs), 1, analysis)

    def _size(self, plan: Plan, hauls: np.ndarray) -> tuple[float, int]:
        return plan.years * self.pilot.per_haul(self.pilot.taken(plan.stomachs_per_haul)) @ hauls, plan.years * int(
            hauls.sum()
        )

    def table(self, plans: Sequence[Plan], analyses: Sequence[str]) -> pd.DataFrame:
        reference, *trials = self.trials([self.as_piloted, *plans])
        rows = [
            self._row(plan, trial, reference, analysis)
            for plan, trial in zip(plans, trials, strict=True)
            for analysis in analyses
        ]
        return pd.DataFrame(rows)

    def _row(self, plan: Plan, trial: Trial, reference: Trial, analysis: str) -> dict[str, Any]:
        pilot, main = self.pilot, self.pilot.main
        share, (stomachs, hauls) = pilot.share[main], self._size(plan, trial.hauls)
        cvs = np.nan_to_num(trial.se[main] / share, nan=np.inf) / np.sqrt(plan.years)
        spread = pilot.share * (1 - pilot.share)
        yearly = (2 * (self.change / 100) ** 2 * ratio(spread, spread.sum(axis=1, keepdims=True)))[main] / share**2
        row = {
            "hauls": hauls,
            "stomachs_per_haul": plan.stomachs_per_haul or pilot.quota,
            "cost": self.price(stomachs, hauls, analysis),
            "cv": np.median(cvs),
            "power": trial.power.against(self.change),
            "allocation": plan.allocation,
            "analysis": analysis,
            "years": plan.years,
            "stomachs": round(stomachs),
            "bias": np.median(np.abs(np.nan_to_num(trial.bias[main])) / share),
            "chance_of_missing": (
                pilot.chance_of_missing(trial.hauls, plan.stomachs_per_haul)[main] ** plan.years
            ).mean(),
            "detectable_change": trial.power.detectable,
            "cv_long_term": np.median(np.sqrt(cvs**2 + yearly / plan.years)),
        }
        if self.downstream is not None:
            scale = np.sqrt(np.nansum(trial.se[main] ** 2) / np.nansum(reference.se[main] ** 2) / plan.years)
            cvs = np.hypot(scale * self.downstream[0], self.downstream[1] / np.sqrt(plan.years))
            row |= {"cv_suitability": cvs[0], "cv_m2": cvs[1]}
        return row | {
            "beyond_pilot": bool(trial.hauls.sum() > len(pilot.cell) or plan.stomachs_per_haul > pilot.quota),
            "sampling_noise": trial.power.sampling_noise,
            "noise": trial.power.noise,
            "power_changed": trial.power.changed(self.change, self.margin),
            "power_stable": trial.power.stable(0, self.margin),
            "decisive_change": trial.power.decisive(self.margin),
        }

    def best_kind(
        self, quotas: Sequence[int], allocations: Sequence[str], analyses: Sequence[str]
    ) -> tuple[int, str, str]:
        """The quota, allocation and analysis with the least variance times cost, as in Cochran's optimum."""
        kinds = [
            (quota, allocation, analysis)
            for quota in sorted(quotas)
            for allocation in allocations
            for analysis in analyses
        ]
        return min(
            kinds,
            key=lambda kind: (
                self.model.cv_of_one_haul(kind[1], kind[0]) ** 2 * self.cost_of_one_haul(kind[1], kind[0], kind[2])
            ),
        )

    def cheapest(self, goal: Goal, plan: Plan, analysis: str) -> tuple[Plan, bool]:
        """The fewest hauls, within 3%, that reach the targets; or the most that are tried, and False."""

        def reaches(hauls: int) -> bool:
            return bool(goal.is_met_by(self.table([replace(plan, hauls=hauls * plan.years)], [analysis])).item())

        low, high = len(self.pilot.cells) - 1, MOST_HAULS * len(self.pilot.cell)
        if reaches(piloted := len(self.pilot.cell)):  # whole hauls make the CV uneven, and the search could pass it by
            high = piloted
        reached = reaches(high)
        for _ in range(_ROUNDS if reached else 0):
            if high - low <= max(1, PRECISION * high):
                break
            middle = min(max(round(math.sqrt(max(low, 1) * high)), low + 1), high - 1)
            low, high = (low, middle) if reaches(middle) else (middle, high)
        return replace(plan, hauls=high * plan.years), reached

    def affordable(self, budget: float, plan: Plan, analysis: str) -> Plan | None:
        """The most hauls within the budget; None if it does not cover one haul in each quarter and area."""
        quota = plan.stomachs_per_haul
        most = min(
            int(budget / self.cost_of_one_haul(plan.allocation, quota, analysis) / plan.years) + 1,
            MOST_HAULS * len(self.pilot.cell),
        )
        for hauls in range(most, len(self.pilot.cells) - 1, -1):
            if self.price(*self._size(plan, self.model.allocate(hauls, plan.allocation, quota)), analysis) <= budget:
                return replace(plan, hauls=hauls * plan.years)
        return None
