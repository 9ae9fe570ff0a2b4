"""What every analysis does with its result: the folder, and the answer in the terminal."""

import functools
import importlib
import inspect
import os
import re
import shlex
import subprocess
import sys
import textwrap
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

from suitstat.cli import options as o
from suitstat.errors import require_choice
from suitstat.phrases import counted, listing

if TYPE_CHECKING:
    from suitstat.tables.result import Result

T = TypeVar("T")
Figures = Annotated[
    str | None, typer.Option(metavar="svg|pdf|png", help="Also write each figure to the subfolder figures.")
]


def pasteable(arguments: Sequence[str], windows: bool = os.name == "nt") -> str:
    """Every shell takes double quotes. Only an argument that they do not protect is quoted for this system alone."""

    def quoted(argument: str) -> str:
        if re.fullmatch(r"[\w./:=+\\-]+" if windows else r"[\w./:=+-]+", argument) and not re.match(
            r"-\w+[.:]", argument
        ):
            return argument
        if not re.search(r'["]|\\$' if windows else r'["$`\\!]', argument):
            return f'"{argument}"'
        return subprocess.list2cmdline([argument]) if windows else shlex.quote(argument)

    return " ".join(map(quoted, arguments))


def read_while_importing(read: Callable[[], T], study: str, jobs: int) -> T:
    """Importing a study and the report takes seconds, which another process can spend on the input."""
    from suitstat.processes import Background

    with Background(jobs) as background:
        inputs = background.start(read)
        for module in (study, "report"):
            importlib.import_module(f"suitstat.{module}")
        return inputs()


def _deliver(result: "Result", jobs: int, out: o.Out, figures: Figures = None) -> None:
    from suitstat.report.output import write_folder

    page, earlier = write_folder(result, Path(out), pasteable(["suitstat", *sys.argv[1:]]), figures, jobs)
    answer = [block for block in page.answer if isinstance(block, str) and block]
    others = [note for note in dict.fromkeys(result.notes) if not any(note in block for block in answer)]
    headline = "Simulated data. " * result.origin.simulated + page.headline
    typer.echo("\n\n".join(textwrap.fill(block, 100, break_on_hyphens=False) for block in [headline, *answer]))
    notes = f" The report has {counted(len(others), 'more note')}." * bool(others)
    typer.echo(f"\nWrote {out / 'report.html'}, with summary.json and the tables beside it.{notes}")
    if earlier:
        typer.echo(f"These files in the folder are from an earlier run, and not from this one: {listing(earlier)}.")


def delivering(analysis: Callable[..., "Result"]) -> Callable[..., None]:
    """The command that runs an analysis, and writes its result to ``--out``."""

    @functools.wraps(analysis)
    def command(out: Path, figures: str | None, **arguments: Any) -> None:
        o.check_out(out)
        require_choice("--figures", figures or "svg", ("svg", "pdf", "png"))
        _deliver(analysis(**arguments), arguments.get("jobs", -1), out, figures)

    _, _, *added = inspect.signature(_deliver).parameters.values()
    return o.with_parameters(command, [*inspect.signature(analysis).parameters.values(), *added])
