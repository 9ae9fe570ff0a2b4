"""Commands that get, check and convert data."""

from collections.abc import Callable
from typing import Annotated

import typer

import suitstat
from suitstat.cli import options as o


def fetch(name: Annotated[str, typer.Argument(metavar="NAME", help="north-sea or baltic.")]) -> None:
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


COMMANDS: dict[str, Callable[..., None]] = {"check": check, "import": import_dataset, "fetch": fetch}
