"""The design that is recommended for a target, and for a budget."""

import itertools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from suitstat.sampling.candidates import Candidates
from suitstat.sampling.search import PRECISION, Goal, Search
from suitstat.sampling.trials import Plan


class Answer(NamedTuple):
    question: str
    plan: Plan
    analysis: str
    reached: bool


def answers(search: Search, candidates: Candidates, designs: pd.DataFrame, goal: Goal) -> list[Answer]:
    """Cochran's formula picks the quota. It can mislead in a small pilot, so a design that clearly did better wins.

    ``designs`` is the table of all the candidates.
    """
    pilot, years = search.pilot, candidates.spans[0]
    quota, how, lab = search.best_kind(candidates.possible_quotas(pilot), candidates.allocations, candidates.analyses)
    kind, found = Plan(0, quota, how, years), []
    plans = [plan for plan in candidates.plans(pilot) if plan.years == years]
    tried = designs[designs["years"] == years].reset_index(drop=True)
    if years == 1 and not candidates.quotas and search.as_piloted.allocation in candidates.allocations:
        plans.append(search.as_piloted)
        tried = pd.concat([tried, search.table([search.as_piloted], candidates.analyses)], ignore_index=True)
    rivals = list(itertools.product(plans, candidates.analyses))

    def unless_beaten(answer: Answer, column: str, allowed: pd.Series) -> Answer:
        own = search.table([answer.plan], [answer.analysis])[column].item() if answer.reached else np.inf
        better = tried.loc[allowed & (tried[column] < (1 - PRECISION) * own), column]
        if better.empty:
            return answer
        plan, analysis = rivals[better.idxmin()]
        return Answer(answer.question, plan, analysis, True)

    if goal.cv or goal.power:
        plan, reached = search.cheapest(goal, kind, lab)
        found.append(unless_beaten(Answer("target", plan, lab, reached), "cost", goal.is_met_by(tried)))
    if goal.budget:
        least = replace(kind, hauls=len(pilot.cells) * years, stomachs_per_haul=1)
        most = search.affordable(goal.budget, kind, lab) or search.affordable(goal.budget, least, lab)
        answer = Answer("budget", most or least, lab, most is not None)
        found.append(unless_beaten(answer, "cv", tried["cost"] <= goal.budget))
    return found
