"""Commands that get, check and convert data."""

from collections.abc import Callable
from typing import Annotated

import typer

import suitstat
from suitstat.cli import options as o


def fetch(
    name: Annotated[str, typer.Argument(metavar="NAME", help="north-sea, baltic or year-of-the-stomach.")],
) -> None:
    """Download public data into the cache, and print its folder."""
    typer.echo(suitstat.fetch(name, progress=True))


def check(data: o.Data, sms_catch: o.SmsCatch = "observed", encoding: o.Encoding = None) -> None:
    """List every problem in a dataset."""
    typer.echo(f"{o.dataset(data, sms_catch, encoding)!r}\nNo problems found.")


def import_dataset(data: o.Data, out: o.Out, sms_catch: o.SmsCatch = "observed", encoding: o.Encoding = None) -> None:
    """Write any dataset as a folder of CSV tables."""
    o.check_out(out)
    dataset = o.dataset(data, sms_catch, encoding)
    suitstat.write_dataset(dataset, out)
    typer.echo(f"{dataset!r}\nWrote the tables to {out}.")


def simulate(
    out: o.Out,
    truth: Annotated[str, typer.Option(help="constant, random, trend, step, switching, tanh or overlap.")] = "constant",
    effect: Annotated[float, typer.Option(help="How strongly the suitabilities change.")] = 0.5,
    years: Annotated[str, typer.Option(help="The years of catches.")] = "2001-2020",
    stomach_years: Annotated[str | None, typer.Option(help="The years with stomachs; every fifth by default.")] = None,
    hauls: Annotated[int, typer.Option(help="Hauls in each quarter.")] = 60,
    stomachs_per_haul: Annotated[int, typer.Option(help="The most fish opened in each size class.")] = 10,
    pooled: Annotated[bool, typer.Option(help="Record each haul's size class as one sample.")] = True,
    catch_cv: Annotated[float, typer.Option(help="Error in the catches.")] = 0,
    seed: o.Seed = 0,
) -> None:
    """Write a simulated dataset, its stomachs and the truth."""
    o.check_out(out)
    sea = suitstat.simulate_sea(
        seed=seed,
        truth=truth,
        effect=effect,
        years=o.numbers(years, "--years") or (),
        stomach_years=o.numbers(stomach_years, "--stomach-years"),
        hauls=hauls,
        stomachs_per_haul=stomachs_per_haul,
        pooled=pooled,
        catch_cv=catch_cv,
    )
    sea.write(out)
    typer.echo(f"{sea!r}\nWrote the dataset, stomachs.csv and the truth to {out}.")


COMMANDS: dict[str, Callable[..., None]] = {
    "check": check,
    "import": import_dataset,
    "fetch": fetch,
    "simulate": simulate,
}
