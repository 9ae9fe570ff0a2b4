"""The command that writes simulated seas."""

from collections.abc import Callable
from typing import Annotated, Any

import typer

import suitstat
from suitstat.cli import options as o
from suitstat.errors import InputError, require_choice

_OF_THE_SMALL_SEA = ("years", "stomach_years", "hauls", "stomachs_per_haul", "pooled", "cruise_cv", "stand_ins")
_NOT_OF_HORBOWY = ("effect", "other_food_cv", "key_error", *_OF_THE_SMALL_SEA[3:])


def _refuse(context: typer.Context, names: tuple[str, ...], reason: str) -> None:
    for name in names:
        if getattr(context.get_parameter_source(name), "name", "") == "COMMANDLINE":
            raise InputError(f"{reason} Drop --{name.replace('_', '-')}.")


def simulate(
    context: typer.Context,
    out: o.Out,
    source: Annotated[
        str | None, typer.Option("--from", metavar="DATA", help="Take this dataset's MSVPA as the true sea.")
    ] = None,
    truth: Annotated[
        str, typer.Option(help="constant, random, trend, step, switching, tanh, overlap or horbowy.")
    ] = "constant",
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
    stand_ins: Annotated[
        bool, typer.Option("--stand-ins", help="Write Lowestoft files, a DATRAS survey and stomachs, and no dataset.")
    ] = False,
    effort: Annotated[
        list[str] | None, typer.Option(metavar="0.8|Cod=1.6", help="With horbowy: multipliers on the usual F.")
    ] = None,
    without: Annotated[
        list[str] | None, typer.Option(help="With horbowy: leave out other-food, growth, switching or starvation.")
    ] = None,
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
    if truth == "horbowy" and source is None:
        from suitstat.simulation.horbowy_sea import MECHANISMS

        _refuse(context, _NOT_OF_HORBOWY, "Horbowy's sea has its own mechanisms, diets by age and no haul records.")
        for name in o.all_names(without):
            require_choice("--without", name, MECHANISMS)
        baltic = suitstat.simulate_horbowy(
            effort=o.multipliers(effort, "--effort", "Cod=1.6"),
            mechanisms=[name for name in MECHANISMS if name not in o.all_names(without)],
            years=o.numbers(years, "--years") or (),
            stomach_years=o.numbers(stomach_years, "--stomach-years"),
            hauls=hauls,
            **{name: value for name, value in shared.items() if name not in ("truth", *_NOT_OF_HORBOWY)},
        )
        baltic.write(out)
        typer.echo(f"{baltic!r}\nWrote the dataset and the truth to {out}.")
        return
    _refuse(context, ("effort", "without"), "That option is for --truth horbowy.")
    if source is not None:
        _refuse(context, _OF_THE_SMALL_SEA, "With --from, the years and the sampling are the dataset's own.")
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
    if stand_ins:
        sea.write_stand_ins(out)
        typer.echo(f"{sea!r}\nWrote a folder for each stock, survey.csv and stomachs.csv to {out}.")
        return
    sea.write(out)
    typer.echo(f"{sea!r}\nWrote the dataset, stomachs.csv and the truth to {out}.")


COMMANDS: dict[str, Callable[..., None]] = {"simulate": simulate}
