"""Commands that get, check and convert data."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

import suitstat
from suitstat.cli import options as o
from suitstat.errors import InputError
from suitstat.phrases import listing


def fetch(
    name: Annotated[str, typer.Argument(metavar="NAME", help="north-sea, baltic or year-of-the-stomach.")],
) -> None:
    """Download public data into the cache, and print its folder."""
    typer.echo(suitstat.fetch(name, progress=True))


def check(
    data: o.Data,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
) -> None:
    """List every problem in a dataset."""
    dataset = o.dataset(data, sms_catch, repair, keep, encoding)
    statuses = dataset.flags["status"].value_counts()
    flagged = listing(f"{count} {status}" for status, count in statuses.items())
    verdict = f"The dataset can be used, with the faults flagged above: {flagged}." if flagged else "No problems found."
    typer.echo(f"{dataset!r}\n{verdict}")


def import_dataset(
    data: o.Data,
    out: o.Out,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
) -> None:
    """Write any dataset as a folder of CSV tables."""
    o.check_out(out)
    dataset = o.dataset(data, sms_catch, repair, keep, encoding)
    suitstat.write_dataset(dataset, out)
    typer.echo(f"{dataset!r}\nWrote the tables to {out}.")


_OF_THE_SMALL_SEA = ("years", "stomach_years", "hauls", "stomachs_per_haul", "pooled", "cruise_cv")


def simulate(
    context: typer.Context,
    out: o.Out,
    source: Annotated[
        str | None, typer.Option("--from", metavar="DATA", help="Take this dataset's MSVPA as the true sea.")
    ] = None,
    truth: Annotated[str, typer.Option(help="constant, random, trend, step, switching, tanh or overlap.")] = "constant",
    effect: Annotated[float, typer.Option(help="How strongly the suitabilities change.")] = 0.5,
    years: Annotated[str, typer.Option(help="The years of catches.")] = "2001-2020",
    stomach_years: Annotated[str | None, typer.Option(help="The years with stomachs; every fifth by default.")] = None,
    hauls: Annotated[int, typer.Option(help="Hauls in each quarter.")] = 60,
    stomachs_per_haul: Annotated[int, typer.Option(help="The most fish opened in each size class.")] = 10,
    pooled: Annotated[bool, typer.Option(help="Record each haul's size class as one sample.")] = True,
    effective_hauls: Annotated[
        float | None, typer.Option(help="The observations that a haul is worth: 1, or with --from as the test assumes.")
    ] = None,
    biomass_cv: Annotated[
        float | None, typer.Option(help="Yearly error in each fish's biomass: 0, or with --from as the test assumes.")
    ] = None,
    other_food_cv: Annotated[
        float | None, typer.Option(help="Yearly swing in other food: 0, or with --from as the test assumes.")
    ] = None,
    catch_cv: Annotated[float, typer.Option(help="Error in the catches.")] = 0,
    key_error: Annotated[float, typer.Option(help="Error in the key's mean lengths, in standard deviations.")] = 0,
    cruise_cv: Annotated[float, typer.Option(help="How much cruises differ in what they find of each prey.")] = 0,
    seed: o.Seed = 0,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
) -> None:
    """Write a simulated dataset and its truth: of a small sea with its stomachs, or of your own sea."""
    o.check_out(out)
    levels = {"effective_hauls": effective_hauls, "biomass_cv": biomass_cv, "other_food_cv": other_food_cv}
    shared: dict[str, Any] = {
        "seed": seed,
        "truth": truth,
        "effect": effect,
        "catch_cv": catch_cv,
        "key_error": key_error,
    }
    shared |= {name: value for name, value in levels.items() if value is not None}
    if source is not None:
        for name in _OF_THE_SMALL_SEA:
            if getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE":
                option = f"--{name.replace('_', '-')}"
                raise InputError(f"With --from, the years and the sampling are the dataset's own. Drop {option}.")
        own = suitstat.simulate_from(o.dataset(source, sms_catch, repair, keep, encoding), **shared)
        own.write(out)
        typer.echo(f"{own!r}\nWrote the dataset and the truth to {out}.")
        return
    sea = suitstat.simulate_sea(
        years=o.numbers(years, "--years") or (),
        stomach_years=o.numbers(stomach_years, "--stomach-years"),
        hauls=hauls,
        stomachs_per_haul=stomachs_per_haul,
        pooled=pooled,
        cruise_cv=cruise_cv,
        **shared,
    )
    sea.write(out)
    typer.echo(f"{sea!r}\nWrote the dataset, stomachs.csv and the truth to {out}.")


COMMANDS: dict[str, Callable[..., None]] = {
    "check": check,
    "import": import_dataset,
    "fetch": fetch,
    "simulate": simulate,
}
