"""Commands that estimate and study suitabilities."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import suitstat
from suitstat.cli import options as o
from suitstat.cli.delivery import read_while_importing
from suitstat.errors import require_choice

if TYPE_CHECKING:
    from suitstat.tables.result import Result


@o.reads_stomachs
def stability(
    data: Annotated[str, Argument(metavar="DATA", help=f"{o.DATA_HELP} With --biomass, a diet table.")],
    biomass: Annotated[
        Path | None, Option(metavar="FILE", help="Biomasses or survey indices, with any CVs. No VPA is then run.")
    ] = None,
    other_biomass: o.OtherBiomass = None,
    key: o.Key = None,
    years: o.Years = None,
    quarters: o.Quarters = None,
    predators: o.Predators = None,
    stomachs: o.WithStomachs = None,
    margin: o.Margin = 5,
    prey_margin: Annotated[float, Option(help="The same for one prey, in per cent of its own share.")] = 20,
    effective_hauls: o.EffectiveHauls = None,
    biomass_cv: o.BiomassCv = None,
    other_food_cv: o.OtherFoodCv = None,
    overlap_from: Annotated[
        str | None, Option(metavar="stomachs|FILE", help="Also test with overlap taken out, from these catch rates.")
    ] = None,
    replicates: o.Replicates = 1000,
    rerun: Annotated[bool, Option("--rerun", help="Solve the MSVPA again in every replicate.")] = False,
    band_replicates: o.BandReplicates = 40,
    seed: o.Seed = 0,
    jobs: o.Jobs = -1,
    scheduler: o.Scheduler = None,
    suitability: o.Suitability = "mean",
    yearly: o.Yearly = False,
    switching: o.Switching = False,
    other_food: o.OtherFood = "biomass",
    total_biomass: o.TotalBiomass = None,
    prey_weight: o.PreyWeight = "sea",
    separate_years: o.SeparateYears = False,
    max_iterations: o.MaxIterations = 1000,
    formula: o.Formula = None,
    min_share: o.MinShare = 1e-4,
    cluster: o.Cluster = None,
    adjust: o.Adjust = "holm",
    settings: o.Settings = None,
    tables: o.Tables = "auto",
    correction: o.Correction = "none",
    catch_rates: o.CatchRates = None,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
    *,
    layout: dict[str, Any],
) -> "Result":
    """Are the suitabilities the same in every stomach year?"""
    selection = o.selection(years, quarters, predators)
    read = partial(o.dataset, data, sms_catch, repair, keep, encoding)
    source = o.diet_table(data) if biomass else read_while_importing(read, "verdict.study", jobs)
    return suitstat.assess_stability(
        source,
        o.records(stomachs, repair, keep, layout, encoding) if stomachs else None,
        biomass=biomass,
        other_biomass=o.number_or_file(other_biomass),
        key=key,
        encoding=encoding,
        catch_rates=catch_rates,
        **selection,
        **o.replication(replicates, seed, jobs, scheduler),
        margin=margin,
        prey_margin=prey_margin,
        effective_hauls=effective_hauls,
        biomass_cv=biomass_cv,
        other_food_cv=other_food_cv,
        overlap_from=overlap_from,
        rerun=rerun,
        band_replicates=band_replicates,
        settings=settings,
        tables=tables,
        correction=correction,
        formula=formula,
        min_share=min_share,
        cluster=o.names(cluster),
        adjust=adjust,
        suitability=suitability,
        yearly=yearly,
        switching=switching,
        other_food=other_food,
        total_biomass=total_biomass,
        prey_weight=prey_weight,
        separate_years=separate_years,
        max_iterations=max_iterations,
    )


def msvpa(
    data: o.Data,
    suitability: o.Suitability = "mean",
    yearly: o.Yearly = False,
    switching: o.Switching = False,
    effective_hauls: o.EffectiveHauls = None,
    biomass_cv: o.BiomassCv = None,
    other_food_cv: o.OtherFoodCv = None,
    band_replicates: o.BandReplicates = 40,
    seed: o.Seed = 0,
    other_food: o.OtherFood = "biomass",
    total_biomass: o.TotalBiomass = None,
    prey_weight: o.PreyWeight = "sea",
    separate_years: o.SeparateYears = False,
    basis: Annotated[
        str, Option(metavar="weight|number", help="Take diets and rations by weight or by number.")
    ] = "weight",
    other_item_weight: Annotated[float, Option(help="Kg of one item of other food, for --basis number.")] = 0.001,
    overlap: Annotated[bool, Option("--overlap", help="Let suitability follow the dataset's overlap table.")] = False,
    predation: Annotated[bool, Option(help="Without predation it is single-species VPA.")] = True,
    max_iterations: o.MaxIterations = 1000,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
) -> "Result":
    """Estimate numbers, F, M2 and suitabilities."""
    return suitstat.run_msvpa(
        o.dataset(data, sms_catch, repair, keep, encoding),
        other_food=other_food,
        total_biomass=total_biomass,
        prey_weight=prey_weight,
        separate_years=separate_years,
        basis=basis,
        other_item_weight=other_item_weight,
        overlap=overlap,
        predation=predation,
        max_iterations=max_iterations,
        suitability=suitability,
        yearly=yearly,
        switching=switching,
        effective_hauls=effective_hauls,
        biomass_cv=biomass_cv,
        other_food_cv=other_food_cv,
        band_replicates=band_replicates,
        seed=seed,
    )


def suitability(
    diet: Annotated[Path, Argument(metavar="DIET", help="A diet table.")],
    biomass: Annotated[Path, Argument(metavar="BIOMASS", help="Biomasses or survey indices, by year and species.")],
    other_biomass: o.OtherBiomass = None,
    key: o.Key = None,
    suitability: o.Suitability = "mean",
    effective_hauls: Annotated[float, Option(help="With the model, the observations that one haul is worth.")] = 0.4,
    biomass_cv: Annotated[float, Option(help="With the model, the yearly error in each fish's biomass.")] = 0,
    other_food_cv: Annotated[float, Option(help="With the model, the yearly swing in other food.")] = 0,
    seed: o.Seed = 0,
    encoding: o.Encoding = None,
) -> "Result":
    """Estimate suitabilities from known biomasses, with no VPA."""
    other = o.number_or_file(other_biomass)
    require_choice("suitability", suitability, ("mean", "model"))
    if suitability == "mean":
        return suitstat.estimate_suitability(diet, biomass, other, key=key, encoding=encoding)
    return suitstat.fit_suitability(
        diet,
        biomass,
        other,
        key=key,
        effective_hauls=effective_hauls,
        biomass_cv=biomass_cv,
        other_food_cv=other_food_cv,
        seed=seed,
        encoding=encoding,
    )


def kernel(
    table: Annotated[Path, Argument(metavar="TABLE", help="A table of suitabilities, such as suitability.csv.")],
    years: o.Years = None,
    quarters: o.Quarters = None,
    predators: o.Predators = None,
    formula: o.Formula = None,
    min_share: o.MinShare = 1e-4,
    weights: Annotated[str | None, Option(metavar="COLUMN", help="Weights, for weighted least squares.")] = None,
    cluster: o.Cluster = None,
    adjust: o.Adjust = "holm",
    encoding: o.Encoding = None,
) -> "Result":
    """Rice's analysis of a table of suitabilities."""
    return suitstat.assess_kernel(
        table,
        **o.selection(years, quarters, predators),
        formula=formula,
        min_share=min_share,
        weights=weights,
        cluster=o.names(cluster),
        adjust=adjust,
        encoding=encoding,
    )


@o.reads_stomachs
def overlap(
    table: Annotated[
        str, Argument(metavar="TABLE", help="Predators and prey by area; or DATA, with --stomachs or --catch-rates.")
    ],
    stomachs: o.WithStomachs = None,
    catch_rates: Annotated[Path | None, Option(metavar="FILE", help="Survey catch rates by species and area.")] = None,
    settings: o.Settings = None,
    tables: o.Tables = "auto",
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
    *,
    layout: dict[str, Any],
) -> "Result":
    """Split suitabilities into overlap and a residual."""
    if stomachs is None and catch_rates is None:
        result = suitstat.solve_overlap(table, encoding=encoding)
    else:
        records = o.records(stomachs, repair, keep, layout, encoding) if stomachs else None
        data = o.dataset(table, sms_catch, repair, keep, encoding)
        result = suitstat.estimate_overlap(
            data, records, catch_rates=catch_rates, settings=settings, tables=tables, encoding=encoding
        )
    return result


ANALYSES: dict[str, Callable[..., "Result"]] = {
    "stability": stability,
    "msvpa": msvpa,
    "suitability": suitability,
    "kernel": kernel,
    "overlap": overlap,
}
