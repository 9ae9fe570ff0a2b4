"""How many hauls and stomachs does the next survey need?"""

from collections.abc import Iterable
from dataclasses import asdict, replace
from pathlib import Path

import pandas as pd

from suitstat.assessment.solving import solve_dataset
from suitstat.errors import InputError
from suitstat.multispecies.model import Options
from suitstat.phrases import listing
from suitstat.replicates import Replication
from suitstat.sampling.answers import answers
from suitstat.sampling.candidates import Candidates
from suitstat.sampling.compared import ComparedDiets
from suitstat.sampling.downstream import Downstream
from suitstat.sampling.pilot import Pilot
from suitstat.sampling.result import DesignResult, alternatives, haul_gains, method_notes, power_curves, share_precision
from suitstat.sampling.search import Costs, Goal, Search
from suitstat.sampling.trials import Trials
from suitstat.sampling.two_stage import TwoStage
from suitstat.stomachs.accumulation import accumulation
from suitstat.stomachs.compilation import Compilation, Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.stomachs.settings import SettingsSource
from suitstat.stomachs.survey import by_group_name
from suitstat.stomachs.taxa import predator_names
from suitstat.tables.arrays import Array
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.keys import as_list
from suitstat.tables.noise_levels import NoiseLevels, checked_levels
from suitstat.tables.result import Origin
from suitstat.tables.stomachs import Stomachs
from suitstat.verdict.change import Margins
from suitstat.verdict.noise import Noise

HAUL_COST, STOMACH_COST = 1000.0, 20.0
_RERUNS, _FIRM_REPLICATES = 40, 1000


def design_survey(
    stomachs: Stomachs,
    data: Dataset | None = None,
    *,
    target_cv: float | None = None,
    target_power: float | None = None,
    budget: float | None = None,
    change: float = 5.0,
    margin: float = 5.0,
    power_for: str = "p_value",
    biomass_cv: float | None = None,
    other_food_cv: float | None = None,
    haul_cost: float | None = None,
    stomach_cost: float | None = None,
    pooled_cost: float | None = None,
    hauls: Iterable[int] | None = None,
    stomachs_per_haul: Iterable[int] | None = None,
    allocation: str | Iterable[str] = "pilot",
    analysis: str | Iterable[str] = "single",
    survey_years: int | Iterable[int] = 1,
    years: Iterable[int] | None = None,
    quarters: Iterable[int] | None = None,
    predators: Iterable[str] | None = None,
    settings: SettingsSource = None,
    tables: str | Path | None = "auto",
    replicates: int = 1000,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> DesignResult:
    """Evaluate candidate surveys on a pilot survey. docs/design.md gives the method.

    Parameters
    ----------
    data
        A dataset with a key. It adds the CVs of suitability and M2, and lets power be worked out by age.
    target_cv, target_power, budget
        With none of them, the target is the pilot's own CV and the budget its own cost.
    change
        The yearly change, in percentage points of diet, that power is worked out against.
    power_for
        What ``target_power`` is the chance of: a ``"p_value"`` of 0.05 or less, the verdict ``"changed"``, or
        the verdict ``"stable"`` when nothing changes.
    margin, biomass_cv, other_food_cv
        Those of the test, as in ``assess_stability``.
    haul_cost, stomach_cost, pooled_cost
        In any one unit. The defaults are only illustrative; a pooled stomach costs half a single one.
    hauls, stomachs_per_haul, allocation, analysis, survey_years
        The candidates are all combinations of: total hauls; the quota for each size class; "pilot",
        "even" or "optimal" over quarters and areas; "single" or "pooled"; and years to spread hauls over.
    years, quarters, predators
        The pilot. Of several years it is the one with most hauls, unless ``years`` names those to join.

    Examples
    --------
    >>> result = suitstat.design_survey(
    ...     suitstat.read_stomachs("demo"), years=[2003], quarters=[1], predators=["Cod"],
    ...     budget=100_000, hauls=[40, 80], stomachs_per_haul=[5], replicates=50,
    ... )
    >>> result.recommended[["question", "hauls", "stomachs_per_haul", "cost"]].round()
      question  hauls  stomachs_per_haul     cost
    0   budget     56                  5  99728.0
    """
    replication = Replication(replicates, seed, jobs, scheduler, progress)
    candidates = Candidates(*map(as_list, (hauls, stomachs_per_haul, allocation, analysis, survey_years)))
    _check(replication, change)
    costs, goal = _costs(haul_cost, stomach_cost, pooled_cost), Goal(target_cv, target_power, budget, power_for)
    given = checked_levels({"biomass_cv": biomass_cv, "other_food_cv": other_food_cv})
    recipe, notes = _one_year(Recipe.of(stomachs, settings, tables, "none", years, quarters, predators))
    trials, downstream, levels, origin = prepare_trials(recipe, data, given, replication)
    search = Search(trials, costs, change, Margins(margin).points, downstream)

    designs = search.table(candidates.plans(search.pilot), candidates.analyses)
    piloted = search.table([search.as_piloted], candidates.analyses[:1]).iloc[0]
    if goal == Goal(None, None, None, power_for):
        goal = Goal(float(piloted["cv"]), None, float(piloted["cost"]), power_for)
        notes.append("With no target or budget given, the target is the pilot's own CV and the budget its own cost.")
    if haul_cost is None or stomach_cost is None:
        notes.append(
            f"Costs of {costs.haul:g} a haul and {costs.stomach:g} a stomach are used. Default costs are only"
            " illustrative."
        )
    if replicates < _FIRM_REPLICATES:
        notes.append(f"{replicates:,} replicates are too few to rank designs by their power. Use {_FIRM_REPLICATES:,}.")
    notes += method_notes(search.pilot, data is not None, levels)
    record = recipe.record | {f"{name}_cost": cost for name, cost in asdict(costs).items()} | replication.settings
    record |= {"target_cv": goal.cv, "target_power": goal.power, "budget": goal.budget, "change": change}
    record |= {"margin": margin, "power_for": power_for}
    record |= {"biomass_cv": levels.biomass_cv, "other_food_cv": levels.other_food_cv}
    return replace(_recommend(search, designs, candidates, goal, notes), origin=origin, settings=record)


def _costs(haul: float | None, stomach: float | None, pooled: float | None) -> Costs:
    stomach = STOMACH_COST if stomach is None else stomach
    return Costs(HAUL_COST if haul is None else haul, stomach, stomach / 2 if pooled is None else pooled)


def _check(replication: Replication, change: float) -> None:
    if not 0 <= change <= 100:
        raise InputError(f"change is in percentage points of diet, from 0 to 100, not {change}.")
    if replication.replicates < 50:
        raise InputError(f"replicates must be at least 50 for a design, not {replication.replicates}.")


def _recommend(
    search: Search, designs: pd.DataFrame, candidates: Candidates, goal: Goal, notes: list[str]
) -> DesignResult:
    pilot, compilation = search.pilot, search.pilot.compilation
    found = answers(search, candidates, designs, goal)
    _, best, lab, reached = found[0]
    recommended = [search.table([plan], [own]).assign(question=name, reached=met) for name, plan, own, met in found]
    hauls = search.trials([best])[0].hauls
    return DesignResult(
        designs,
        pd.concat(recommended, ignore_index=True),
        alternatives(search, best, lab, reached),
        share_precision(search, best),
        pilot.cells.drop(columns="year").rename(columns={"hauls": "pilot_hauls"}).assign(hauls=hauls),
        power_curves(search, best),
        search.model.components(),
        accumulation(compilation.survey),
        haul_gains(search),
        caveats=compilation.caveats,
        notes=tuple(dict.fromkeys([*compilation.caveats, *notes, *compilation.notes])),
    )


def _one_year(recipe: Recipe) -> tuple[Recipe, list[str]]:
    samples = recipe.stomachs.samples
    named = samples.assign(predator=predator_names(samples, recipe.settings.groups))
    hauls = samples[by_group_name(recipe.selection, recipe.settings).mask(named)].groupby("year")["haul"].nunique()
    year = int(hauls.idxmax())
    chosen = replace(recipe, selection=replace(recipe.selection, years=(year,)))
    if len(hauls) == 1:
        return chosen, []
    if recipe.selection.years is None:
        return chosen, [f"The pilot is {year}, the year with most hauls. --years names another, or several to join."]
    joined = samples["year"].isin(hauls.index)
    relabelled = samples.assign(
        year=samples["year"].mask(joined, year), haul=samples["year"].astype(str) + "/" + samples["haul"]
    )
    note = (
        f"The years {listing(hauls.index)} are joined as one pilot, labelled {year}. Their differences count as"
        " variation between hauls."
    )
    return replace(chosen, stomachs=replace(recipe.stomachs, samples=relabelled)), [note]


def prepare_trials(
    recipe: Recipe, data: Dataset | None, given: dict[str, float], replication: Replication
) -> tuple[Trials, Array | None, NoiseLevels, Origin]:
    if data is None:
        pilot, levels = _varied(Pilot(Compilation(recipe))), NoiseLevels.choose(given, {}, {})
        trials = Trials(TwoStage(pilot), ComparedDiets.of_size_classes(pilot, levels), replication)
        return trials, None, levels, recipe.origin
    require_dataset(data)
    compiled, levels = compile_into(data, recipe), NoiseLevels.choose(given, data.noise, {})
    model, solution = solve_dataset(compiled.data, Options())
    noise = Noise.of(model, compiled, given)
    pilot = _varied(Pilot(compiled.compilation, noise.records.jackknife if noise.records else None))
    rerun = Downstream(noise, model, solution, int(pilot.strata["year"].iloc[0]))
    trials = Trials(TwoStage(pilot), ComparedDiets.of_ages(pilot, levels, compiled, model, solution), replication)
    return trials, rerun.cvs(replace(replication, replicates=_RERUNS)), levels, compiled.data.origin


def _varied(pilot: Pilot) -> Pilot:
    if not pilot.main.any():
        raise InputError(
            "No size class of the pilot has two hauls and two kinds of prey, so it shows no variance. Use more data."
            + " All its prey count as other food: take them as written with --settings auto." * (len(pilot.prey) == 1)
        )
    return pilot
