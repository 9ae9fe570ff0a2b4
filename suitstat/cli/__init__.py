"""The command line: arguments in, files out. The science is imported only once a command runs."""

import os
import sys
from typing import Annotated

import typer

from suitstat.cli import analyses, data, forecasts, simulations, stomachs, surveys, webs
from suitstat.errors import ConvergenceError, InputError
from suitstat.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None)
for module in (analyses, stomachs, surveys, forecasts, webs, data, simulations):
    for name, command in module.COMMANDS.items():
        app.command(name)(command)


def _print_version(asked: bool) -> None:
    if asked:
        typer.echo(f"suitstat {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Statistics of fish stomach data and predator-prey suitabilities.

    Try: suitstat stability demo --out results
    """


def main() -> None:
    """Exit status: 0 done, 2 bad input or usage, 3 no convergence, 1 a fault in suitstat."""
    for variable in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ.setdefault(variable, "1")  # the matrices are small, and threads only slow them
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a Windows console may lack a character of a name
    try:
        app(prog_name="suitstat")
    except InputError as error:
        count = len(error.problems)
        _stop(f"{error}\n{count} problems." if count > 1 else str(error), 2)
    except ConvergenceError as error:
        _stop(str(error), 3)
    except OSError as error:
        _stop(f"{error.filename or 'A file'}: {error.strerror or error}. Check the path and its permissions.", 2)
    except Exception as error:
        if os.environ.get("SUITSTAT_DEBUG"):
            raise
        _stop(f"A fault in suitstat: {error!r}. Set SUITSTAT_DEBUG=1 for the traceback, and please report it.", 1)


def _stop(message: str, status: int) -> None:
    typer.echo(message, err=True)
    sys.exit(status)
