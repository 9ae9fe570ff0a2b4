"""The command line: arguments in, files out. The science is imported only once a command runs."""

import contextlib
import os
import re
import sys
import warnings
from collections.abc import Iterator
from typing import Annotated

import typer

from suitstat.cli import analyses, data, forecasts, simulations, stomachs, surveys, webs
from suitstat.cli.delivery import delivering
from suitstat.cli.help import GroupedCommand, GroupedCommands
from suitstat.cli.tuning import tune_process
from suitstat.errors import ConvergenceError, InputError
from suitstat.version import __version__

app = typer.Typer(
    cls=GroupedCommands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
_ANALYSES = analyses.ANALYSES | stomachs.ANALYSES | surveys.ANALYSES | forecasts.ANALYSES | webs.ANALYSES
for name, command in (
    {name: delivering(own) for name, own in _ANALYSES.items()} | data.COMMANDS | simulations.COMMANDS
).items():
    app.command(name, cls=GroupedCommand)(command)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"suitstat {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Statistics of fish stomach data and predator-prey suitabilities."""


def main() -> None:
    """Exit status: 0 done, 2 bad input or usage, 3 no convergence, 1 a fault in suitstat."""
    tune_process()
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows console may lack a character of a name
    try:
        with _plain_warnings():
            app(prog_name="suitstat")
    except InputError as error:
        count, text = len(error.problems), _with_option_name(str(error))
        _stop(f"{text}\n{count} problems." if count > 1 else text, 2)
    except ConvergenceError as error:
        _stop(str(error), 3)
    except OSError as error:
        _stop(f"{error.filename or 'A file'}: {error.strerror or error}. Check the path and its permissions.", 2)
    except Exception as error:
        if os.environ.get("SUITSTAT_DEBUG"):
            raise
        _stop(f"A fault in suitstat: {error!r}. Set SUITSTAT_DEBUG=1 for the traceback, and please report it.", 1)


@contextlib.contextmanager
def _plain_warnings() -> Iterator[None]:
    """A library's warning names lines of its own code, which tell the user nothing."""
    if os.environ.get("SUITSTAT_DEBUG"):
        yield
        return
    os.environ["PYTHONWARNINGS"] = "ignore"  # for worker processes
    with warnings.catch_warnings(record=True) as caught:
        try:
            yield
        finally:
            if any(issubclass(own.category, RuntimeWarning) for own in caught):
                typer.echo(
                    "A calculation met a number that it could not use, such as a division by 0, so some figures may be"
                    " blank. Set SUITSTAT_DEBUG=1 for the details, and please report them.",
                    err=True,
                )


def _with_option_name(message: str) -> str:
    """The library names its arguments, and the command line has an option for each."""
    command = getattr(typer.main.get_command(app), "commands", {}).get(next(iter(sys.argv[1:]), ""))
    options = {own.name: own.opts[0] for own in getattr(command, "params", ()) if own.param_type_name == "option"}
    return re.sub(r"^[a-z_\d]+(?= (must|cannot|is|needs) )", lambda found: options.get(found[0], found[0]), message)


def _stop(message: str, status: int) -> None:
    typer.echo(message, err=True)
    sys.exit(status)
