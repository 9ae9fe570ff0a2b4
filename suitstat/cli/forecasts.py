"""Commands that carry the MSVPA forwards or backwards in time."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Option

import suitstat
from suitstat.cli import options as o

if TYPE_CHECKING:
    from suitstat.tables.result import Result

_CURVES = "hockey-stick, beverton-holt or ricker"
BaseYears = Annotated[str | None, Option(metavar="2015-2019", help="The status quo; by default the last five years.")]
RecruitmentYears = Annotated[
    str | None, Option(metavar="1974-2019", help="The years that recruitment is fitted to; by default all.")
]
Runs = Annotated[int, Option(min=0, help="How many futures to draw under random recruitment; 0 for none.")]


def _selection(texts: list[str] | None) -> dict[str, dict[int, float]]:
    selection: dict[str, dict[int, float]] = {}
    for name, value in o.multipliers(texts, "--selection", "Cod:0-1=0.5").items():
        species, _, ages = name.rpartition(":")
        selection.setdefault(species, {}).update(dict.fromkeys(o.numbers(ages, "--selection") or (), value))
    return selection


def _f_ages(texts: list[str] | None) -> dict[str, list[int]]:
    return {name: o.numbers(ages, "--f-ages") or [] for name, ages in o.pairs(texts, "--f-ages", "Cod=2-4").items()}


@o.reads_stomachs
def forecast(
    data: o.Data,
    horizon: Annotated[int | None, Option(help="Years to project; by default to equilibrium.")] = None,
    effort: Annotated[
        list[str] | None, Option(metavar="0.8|Cod=0.8", help="Multipliers on F: for all, a species or a fleet.")
    ] = None,
    selection: Annotated[
        list[str] | None, Option(metavar="Cod:0-1=0", help="Multipliers on the F of some ages.")
    ] = None,
    fleets: Annotated[Path | None, Option(metavar="FILE", help="Each fleet's share of F by species and age.")] = None,
    recruitment: Annotated[
        str, Option(metavar="KIND", help=f"constant, lognormal or correlated, or a curve: {_CURVES}.")
    ] = "constant",
    base_years: BaseYears = None,
    recruitment_years: RecruitmentYears = None,
    runs: Runs = 200,
    studies: Annotated[bool, Option(help="Yield curves, sensitivity and the doubt from the stomachs.")] = True,
    replicates: o.Replicates = 40,
    effective_hauls: o.EffectiveHauls = None,
    biomass_cv: o.BiomassCv = None,
    other_food_cv: o.OtherFoodCv = None,
    seed: o.Seed = 0,
    jobs: o.Jobs = -1,
    scheduler: o.Scheduler = None,
    suitability: o.Suitability = "mean",
    switching: o.Switching = False,
    other_food: o.OtherFood = "biomass",
    total_biomass: o.TotalBiomass = None,
    prey_weight: o.PreyWeight = "sea",
    max_iterations: o.MaxIterations = 1000,
    stomachs: o.WithStomachs = None,
    settings: o.Settings = None,
    tables: o.Tables = "auto",
    catch_rates: o.CatchRates = None,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
    *,
    layout: dict[str, Any],
) -> "Result":
    """Project yield and biomass, with and without predation."""
    return suitstat.run_forecast(
        o.dataset(data, sms_catch, repair, keep, encoding),
        o.records(stomachs, repair, keep, layout, encoding) if stomachs else None,
        horizon=horizon,
        effort=o.multipliers(effort, "--effort", "Cod=0.8"),
        selection=_selection(selection),
        fleets=fleets,
        recruitment=recruitment,
        base_years=o.numbers(base_years, "--base-years"),
        recruitment_years=o.numbers(recruitment_years, "--recruitment-years"),
        runs=runs,
        studies=studies,
        effective_hauls=effective_hauls,
        biomass_cv=biomass_cv,
        other_food_cv=other_food_cv,
        **o.replication(replicates, seed, jobs, scheduler),
        settings=settings,
        tables=tables,
        catch_rates=catch_rates,
        encoding=encoding,
        suitability=suitability,
        switching=switching,
        other_food=other_food,
        total_biomass=total_biomass,
        prey_weight=prey_weight,
        max_iterations=max_iterations,
    )


@o.reads_stomachs
def msy(
    data: o.Data,
    recruitment: Annotated[str, Option(metavar="KIND", help=f"{_CURVES}; or constant.")] = "hockey-stick",
    base_years: BaseYears = None,
    recruitment_years: RecruitmentYears = None,
    f_ages: Annotated[
        list[str] | None, Option(metavar="Cod=2-4", help="The ages of the mean F; by default those most caught.")
    ] = None,
    ssb_limit: Annotated[
        list[str] | None,
        Option(metavar="Cod=107000", help="Tonnes of spawners to stay above; by default the lowest on record."),
    ] = None,
    runs: Runs = 100,
    studies: Annotated[bool, Option(help="Other suitabilities, and the production model.")] = True,
    seed: o.Seed = 0,
    jobs: o.Jobs = -1,
    suitability: o.Suitability = "mean",
    switching: o.Switching = False,
    other_food: o.OtherFood = "biomass",
    total_biomass: o.TotalBiomass = None,
    prey_weight: o.PreyWeight = "sea",
    max_iterations: o.MaxIterations = 1000,
    stomachs: o.WithStomachs = None,
    settings: o.Settings = None,
    tables: o.Tables = "auto",
    catch_rates: o.CatchRates = None,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
    *,
    layout: dict[str, Any],
) -> "Result":
    """Find the F at maximum sustainable yield, alone and with predation."""
    return suitstat.estimate_msy(
        o.dataset(data, sms_catch, repair, keep, encoding),
        o.records(stomachs, repair, keep, layout, encoding) if stomachs else None,
        recruitment=recruitment,
        base_years=o.numbers(base_years, "--base-years"),
        recruitment_years=o.numbers(recruitment_years, "--recruitment-years"),
        f_ages=_f_ages(f_ages),
        ssb_limits=o.multipliers(ssb_limit, "--ssb-limit", "Cod=107000"),
        runs=runs,
        studies=studies,
        seed=seed,
        jobs=jobs,
        settings=settings,
        tables=tables,
        catch_rates=catch_rates,
        suitability=suitability,
        switching=switching,
        other_food=other_food,
        total_biomass=total_biomass,
        prey_weight=prey_weight,
        max_iterations=max_iterations,
    )


def extend(
    data: o.Data,
    earlier: Annotated[
        Path | None, Option(metavar="FILE", help="A stock table of the years before, for some species.")
    ] = None,
    base_years: Annotated[
        str | None, Option(metavar="1974-1980", help="For the mean M2 per predator; by default all.")
    ] = None,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
) -> "Result":
    """Carry predator stocks back to years that lack prey catches."""
    years = o.numbers(base_years, "--base-years")
    dataset = o.dataset(data, sms_catch, repair, keep, encoding)
    return suitstat.extend_back(dataset, earlier, base_years=years, encoding=encoding)


ANALYSES: dict[str, Callable[..., "Result"]] = {"forecast": forecast, "msy": msy, "extend": extend}
