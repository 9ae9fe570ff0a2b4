"""Commands that start from haul records."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import suitstat
from suitstat.cli import options as o
from suitstat.cli.delivery import read_while_importing

if TYPE_CHECKING:
    from suitstat.tables.result import Result


@o.reads_stomachs
def diet(
    stomachs: o.Stomachs,
    years: o.Years = None,
    quarters: o.Quarters = None,
    predators: o.Predators = None,
    by: Annotated[
        list[str] | None, Option(metavar="size,year", help="Columns that group the indices and tests of each predator.")
    ] = None,
    available: Annotated[
        Path | None, Option(metavar="FILE", help="Prey with their biomass or number in the sea, for electivity.")
    ] = None,
    all_rations: Annotated[
        bool, Option("--all-rations", help="Report cod's ration models for other fish too.")
    ] = False,
    settings: o.Settings = None,
    tables: o.Tables = "auto",
    correction: o.Correction = "none",
    catch_rates: o.CatchRates = None,
    repair: o.Repair = None,
    keep: o.Keep = None,
    encoding: o.Encoding = None,
    replicates: o.Replicates = 1000,
    seed: o.Seed = 0,
    jobs: o.Jobs = -1,
    scheduler: o.Scheduler = None,
    *,
    layout: dict[str, Any],
) -> "Result":
    """A diet study from stomach records: shares, indices, tests and rations."""
    selection = o.selection(years, quarters, predators)
    return suitstat.compile_diet(
        read_while_importing(partial(o.records, stomachs, repair, keep, layout, encoding), "diets.study", jobs),
        **selection,
        settings=settings,
        tables=tables,
        correction=correction,
        catch_rates=catch_rates,
        by=o.all_names(by),
        available=available,
        all_rations=all_rations,
        encoding=encoding,
        **o.replication(replicates, seed, jobs, scheduler),
    )


@o.reads_stomachs
def variability(
    stomachs: o.Stomachs,
    years: o.Years = None,
    quarters: o.Quarters = None,
    predators: o.Predators = None,
    min_stomachs: Annotated[int, Option(min=1, help="The fewest stomachs of a size class for an area to count.")] = 10,
    settings: o.Settings = None,
    repair: o.Repair = None,
    keep: o.Keep = None,
    encoding: o.Encoding = None,
    replicates: o.Replicates = 1000,
    seed: o.Seed = 0,
    jobs: o.Jobs = -1,
    scheduler: o.Scheduler = None,
    *,
    layout: dict[str, Any],
) -> "Result":
    """Do stomach contents vary more by weight or by number?"""
    selection = o.selection(years, quarters, predators)
    return suitstat.assess_variability(
        o.records(stomachs, repair, keep, layout, encoding),
        **selection,
        settings=settings,
        min_stomachs=min_stomachs,
        **o.replication(replicates, seed, jobs, scheduler),
    )


@o.reads_stomachs
def design(
    stomachs: o.Stomachs,
    data: Annotated[
        str | None, Option(metavar="DATA", help="A dataset, for the precision of suitabilities and M2.")
    ] = None,
    target_cv: Annotated[
        float | None, Option(help="The median CV of the main diet shares to reach, such as 0.3.")
    ] = None,
    target_power: Annotated[float | None, Option(help="The power to reach against --change, such as 0.8.")] = None,
    budget: Annotated[float | None, Option(help="What the survey may cost.")] = None,
    change: Annotated[float, Option(help="The yearly change to detect, in percentage points of diet.")] = 5,
    margin: o.Margin = 5,
    power_for: Annotated[
        str, Option(metavar="p_value|changed|stable", help="What --target-power is the chance of.")
    ] = "p_value",
    biomass_cv: o.BiomassCv = None,
    other_food_cv: o.OtherFoodCv = None,
    haul_cost: Annotated[float | None, Option(help="The cost of a haul. The default, 1000, is illustrative.")] = None,
    stomach_cost: Annotated[
        float | None, Option(help="The cost of a stomach. The default, 20, is illustrative.")
    ] = None,
    pooled_cost: Annotated[float | None, Option(help="The cost of a stomach in a pool; by default half.")] = None,
    hauls: Annotated[
        str | None, Option(metavar="100,200", help="Candidate numbers of hauls, over all quarters.")
    ] = None,
    stomachs_per_haul: Annotated[str | None, Option(metavar="2,5,10", help="Candidate quotas per size class.")] = None,
    allocation: Annotated[
        str, Option(metavar="pilot,even,optimal", help="Of hauls over quarters and areas.")
    ] = "pilot",
    analysis: Annotated[str, Option(metavar="single,pooled", help="How stomachs are analysed.")] = "single",
    survey_years: Annotated[
        str, Option(metavar="1,3", help="Candidate numbers of years to spread the hauls over.")
    ] = "1",
    years: o.Years = None,
    quarters: o.Quarters = None,
    predators: o.Predators = None,
    settings: o.Settings = None,
    tables: o.Tables = "auto",
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
    replicates: Annotated[int, Option(help="How many times to resample: at least 50.")] = 1000,
    seed: o.Seed = 0,
    jobs: o.Jobs = -1,
    scheduler: o.Scheduler = None,
    *,
    layout: dict[str, Any],
) -> "Result":
    """How many hauls and stomachs does the next survey need?"""
    selection = o.selection(years, quarters, predators)
    return suitstat.design_survey(
        o.records(stomachs, repair, keep, layout, encoding),
        o.dataset(data, sms_catch, repair, keep, encoding) if data else None,
        target_cv=target_cv,
        target_power=target_power,
        budget=budget,
        change=change,
        margin=margin,
        power_for=power_for,
        biomass_cv=biomass_cv,
        other_food_cv=other_food_cv,
        haul_cost=haul_cost,
        stomach_cost=stomach_cost,
        pooled_cost=pooled_cost,
        hauls=o.numbers(hauls, "--hauls"),
        stomachs_per_haul=o.numbers(stomachs_per_haul, "--stomachs-per-haul"),
        allocation=o.names(allocation) or (),
        analysis=o.names(analysis) or (),
        survey_years=o.numbers(survey_years, "--survey-years") or (),
        **selection,
        settings=settings,
        tables=tables,
        **o.replication(replicates, seed, jobs, scheduler),
    )


ANALYSES: dict[str, Callable[..., "Result"]] = {"diet": diet, "variability": variability, "design": design}
