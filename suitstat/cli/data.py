"""Commands that get, check and convert data."""

import textwrap
from collections.abc import Callable
from pathlib import Path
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
    """List every problem in a dataset, and what it still lacks."""
    dataset = o.dataset(data, sms_catch, repair, keep, encoding)
    statuses = dataset.flags["status"].value_counts()
    flagged = listing(f"{count} {status}" for status, count in statuses.items())
    verdict = f"The dataset can be used, with the faults flagged above: {flagged}." if flagged else "No problems found."
    typer.echo(f"{_with_missing(dataset)}\n{verdict}")


def _with_missing(dataset: "suitstat.Dataset") -> str:
    missing = [textwrap.fill(part, 100, initial_indent="- ", subsequent_indent="  ") for part in dataset.missing]
    return "\n".join([repr(dataset), *(["Still missing:", *missing] if missing else [])])


def _stocks(texts: list[str] | None) -> dict[str, str]:
    """A folder with no name gives the stock its own."""
    pairs = [text.partition("=")[::2] if "=" in text else (Path(text).resolve().name, text) for text in texts or ()]
    if len(dict(pairs)) < len(pairs) or not all(path for _, path in pairs):
        raise InputError("Give each --lowestoft its own name and folder, such as Cod=assessments/cod.")
    return dict(pairs)


def _by_age(texts: list[str] | None, option: str) -> dict[str, Any] | None:
    rules: dict[str, Any] = {}
    for text in texts or ():
        for part in o.all_names([text]) if text.count("=") > 1 else [text]:
            target, _, value = part.rpartition("=")
            rules[target or "*"] = found = o.number_or_file(value)
            if isinstance(found, str) and not Path(found).is_file():
                raise InputError(f'{option} cannot read "{part}". Give such as 0.2, Cod=0.2, Cod:0-1=0.5 or Cod=FILE.')
    return rules or None


@o.reads_stomachs
def import_dataset(
    out: o.Out,
    data: Annotated[
        str | None, typer.Argument(metavar="[DATA]", help=f"{o.DATA_HELP} With --lowestoft it is optional.")
    ] = None,
    lowestoft: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=DIR", help="A stock, and the folder or index of its SAM or FLR files. Repeatable."),
    ] = None,
    m1: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME[:AGES]=]M1", help="Yearly natural mortality without predation, or a file of it."),
    ] = None,
    terminal_f: Annotated[
        list[str] | None,
        typer.Option(metavar="[NAME[:AGES]=]F", help="The F that ends cohorts, where the files give no N or F."),
    ] = None,
    quarterly: Annotated[bool, typer.Option("--quarterly", help="Split each year into quarters.")] = False,
    key: o.Key = None,
    stomachs: o.WithStomachs = None,
    catch_rates: o.CatchRates = None,
    other_biomass: o.OtherBiomass = None,
    seabirds: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Counts of breeding pairs, to add as predators.")
    ] = None,
    settings: o.Settings = None,
    tables: o.Tables = "auto",
    correction: o.Correction = "none",
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
    *,
    layout: dict[str, Any],
) -> None:
    """Write a dataset as CSV tables: from DATA or Lowestoft files, with any key and stomachs."""
    from suitstat.sources import is_part_of_dataset

    o.check_out(out)
    is_whole = data is not None and not (lowestoft and is_part_of_dataset(data))
    dataset = suitstat.build_dataset(
        o.dataset(str(data), sms_catch, repair, keep, encoding) if is_whole else data,
        lowestoft=_stocks(lowestoft),
        m1=_by_age(m1, "--m1"),
        terminal_f=_by_age(terminal_f, "--terminal-f"),
        quarterly=quarterly,
        key=key,
        stomachs=o.records(stomachs, repair, keep, layout, encoding) if stomachs else None,
        catch_rates=catch_rates,
        other_biomass=o.number_or_file(other_biomass),
        settings=settings,
        tables=tables,
        correction=correction,
        seabirds=seabirds,
        encoding=encoding,
    )
    suitstat.write_dataset(dataset, out)
    typer.echo(f"{_with_missing(dataset)}\nWrote the tables to {out}.")


def export(
    data: o.Data,
    out: o.Out,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
) -> None:
    """Write a dataset's stocks as Lowestoft files, for SAM or FLR."""
    o.check_out(out)
    dataset = o.dataset(data, sms_catch, repair, keep, encoding)
    folders = suitstat.write_lowestoft(dataset, out)
    annual = dataset.steps_per_year == 1
    typer.echo("\n".join(f"Wrote {name} to {folder}." for name, folder in folders.items()))
    typer.echo("Its other tables are beside them." if annual else "Quarters are added up, and other tables left out.")


COMMANDS: dict[str, Callable[..., None]] = {"check": check, "import": import_dataset, "export": export, "fetch": fetch}
