"""The result of a search for a survey design, and the tables that describe the design found."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from suitstat.phrases import about, counted, listing, percent
from suitstat.sampling.pilot import AS_PILOTED, MAIN_SHARE, Pilot
from suitstat.sampling.power import power_column
from suitstat.sampling.search import MOST_HAULS, Search
from suitstat.sampling.trials import Plan
from suitstat.sampling.two_stage import ALLOCATIONS
from suitstat.stomachs.survey import STRATUM
from suitstat.tables.noise_levels import NoiseLevels
from suitstat.tables.result import Result

_TABLES = (
    "designs",
    "recommended",
    "alternatives",
    "shares",
    "allocation",
    "power_curves",
    "components",
    "accumulation",
    "gains",
)


@dataclass(frozen=True, eq=False, repr=False)
class DesignResult(Result):
    """
    Attributes
    ----------
    designs
        The cost and precision of each candidate. ``cv`` is the median over the main diet shares. ``power`` is the
        chance of p ≤ 0.05, and ``power_changed`` and ``power_stable`` those of a decided verdict.
    recommended
        The cheapest design for the target and the best for the budget, by ``question``.
    alternatives
        The first recommendation with one thing changed at a time, and the pilot itself.
    shares, allocation
        For the first recommendation: the precision of each share, and the hauls by quarter and area.
    components, accumulation, gains
        Of the pilot: its variances, its prey taxa by number of hauls, and where one more haul helps most.
    """

    designs: pd.DataFrame
    recommended: pd.DataFrame
    alternatives: pd.DataFrame
    shares: pd.DataFrame
    allocation: pd.DataFrame
    power_curves: pd.DataFrame
    components: pd.DataFrame
    accumulation: pd.DataFrame
    gains: pd.DataFrame
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

    def sentences(self) -> list[str]:
        """One for each question."""
        settings, texts, power = self.settings, [], power_column(self.settings["power_for"])
        targets = [f"a CV of {percent(settings['target_cv'])}"] if settings["target_cv"] else []
        targets += [self._power_phrase(settings["target_power"])] if settings["target_power"] else []
        for row in self.recommended.itertuples():
            years = f" over {row.years} years" if row.years > 1 else ""
            design = (
                f"{counted(row.hauls, 'haul')}{years} with up to {counted(row.stomachs_per_haul, 'stomach')}"
                " per size class"
            )
            if row.question == "budget":
                text = (
                    f"A budget of {about(settings['budget'])} is best spent on {design}, for a CV of {percent(row.cv)}."
                )
                texts.append(
                    text
                    if row.reached
                    else f"The budget is too small: the least survey is {design}, at {row.cost:,.0f}."
                )
            elif row.reached:
                texts.append(
                    f"The cheapest way to {listing(targets)} is {design}, at a cost of about {about(row.cost)}."
                )
            else:
                texts.append(
                    f"The target of {listing(targets)} cannot be reached with {MOST_HAULS} times the pilot's hauls and"
                    f" these --survey-years: {design} give a CV of {percent(row.cv)} and"
                    f" {self._power_phrase(getattr(row, power))}."
                    + (f" {floor_sentence(row)}" if settings["target_power"] else "")
                )
        return [text.strip() for text in texts]

    def _power_phrase(self, chance: float) -> str:
        outcome = self.settings["power_for"]
        return f"a power of {percent(chance)}" + ("" if outcome == "p_value" else f' for the verdict "{outcome}"')

    def describe(self) -> str:
        beyond = (
            " That goes beyond the pilot, so it is an extrapolation." if self.recommended["beyond_pilot"].any() else ""
        )
        return " ".join(self.sentences()) + beyond

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in _TABLES}

    def statistics(self) -> dict[str, Any]:
        return {"recommended": self.recommended.set_index("question").to_dict("index")}


def floor_sentence(design: Any) -> str:
    """Nothing if biomasses are taken as exact."""
    floor = np.sqrt(max(design.noise**2 - design.sampling_noise**2, 0))
    text = f"Errors in biomass and other food alone give {floor:.1f} points of noise, whatever the number of hauls."
    return text if floor else ""


def alternatives(search: Search, best: Plan, analysis: str, reached: bool) -> pd.DataFrame:
    cases = {
        "As recommended" if reached else "The nearest tried": (best, analysis),
        "The pilot's own design": (search.as_piloted, analysis),
    }
    cases |= {
        f"{how.capitalize()} allocation": (replace(best, allocation=how), analysis)
        for how in ALLOCATIONS
        if how != best.allocation
    }
    other = "pooled" if analysis == "single" else "single"
    cases[f"{other.capitalize()} analysis"] = (best, other)
    for span in (1, 2, 4):
        if span != best.years and best.hauls // span >= len(search.pilot.cells):
            cases[f"In {counted(span, 'year')}"] = (replace(best, years=span), analysis)
    search.trials([plan for plan, _ in cases.values()])
    return pd.concat(
        [search.table([plan], [lab]).assign(case=name) for name, (plan, lab) in cases.items()], ignore_index=True
    )


def share_precision(search: Search, plan: Plan) -> pd.DataFrame:
    pilot, trial = search.pilot, search.trials([plan])[0]
    stratum, prey = cells = np.nonzero(pilot.share)
    se = trial.se[cells] / np.sqrt(plan.years)
    missing = pilot.chance_of_missing(trial.hauls, plan.stomachs_per_haul)[cells] ** plan.years
    table = (
        pilot.strata.iloc[stratum][STRATUM]
        .reset_index(drop=True)
        .assign(prey=np.array(pilot.prey)[prey], share=pilot.share[cells])
    )
    return table.assign(
        se=se, cv=se / table["share"], bias=trial.bias[cells], chance_of_missing=missing, main=pilot.main[cells]
    )


def power_curves(search: Search, best: Plan) -> pd.DataFrame:
    least = len(search.pilot.cells) * best.years
    plans = list(dict.fromkeys(replace(best, hauls=max(round(scale * best.hauls), least)) for scale in (0.5, 1, 2)))
    trials = search.trials(plans)
    changes = np.linspace(
        0, 1.3 * np.nanmax([search.change, *(trial.power.decisive(search.margin) for trial in trials[:1])]), 30
    )
    rows = [
        (
            plan.hauls,
            change,
            trial.power.against(change),
            *(chance(change, search.margin) for chance in (trial.power.changed, trial.power.stable)),
        )
        for plan, trial in zip(plans, trials, strict=True)
        for change in changes
    ]
    return pd.DataFrame(rows, columns=["hauls", "change", "power", "power_changed", "power_stable"])


def haul_gains(search: Search) -> pd.DataFrame:
    places = search.pilot.compilation.survey.samples[["quarter", "area", "rectangle"]].drop_duplicates()
    return search.model.gains(AS_PILOTED).drop(columns="year").merge(places)


def method_notes(pilot: Pilot, with_data: bool, levels: NoiseLevels) -> list[str]:
    notes = [
        f"The CV is the median over {counted(pilot.main.sum(), 'share')} above {percent(MAIN_SHARE)}, each of one prey"
        " in one size class and quarter.",
        f"The pilot usually opened up to {counted(pilot.quota, 'fish', 'fish')} of a size class. A haul that gave"
        " fewer is taken to have had no more, and the others as many as their catch rate.",
        "Power is for a test between the design's own years; a design of one year is compared with a repeat of itself.",
        f"{levels.biomass_sentence()} The years are taken to cover the same areas with the same ships. Where they do"
        " not, the test allows for more noise, and has less power.",
        "The optimal allocation is fitted to this pilot's luck, so its gain is overstated.",
    ]
    if pilot.is_pooled:
        notes.append(
            "Variance within pooled samples is inferred from their counts of prey, with a CV of 1 between meals."
        )
    if with_data:
        notes.append(
            "The CVs of suitability and M2 are those of the pilot year, with their sampling part scaled by the errors"
            " of the diet shares."
        )
    else:
        notes.append(
            "Without a dataset (--data), power is worked out by size class, while the real test pools them into ages."
        )
    return notes
