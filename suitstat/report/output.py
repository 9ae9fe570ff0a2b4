"""Writing a result: its report alone, or a folder with its tables and summary too."""

import base64
import hashlib
import json
import math
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib import resources
from itertools import chain
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from suitstat.errors import InputError, Problem, require_choice
from suitstat.files import csv_text, refuse_to_overwrite_inputs, write_files
from suitstat.phrases import listing
from suitstat.processes import forked
from suitstat.report.blocks import Page, Picture, Section, page_for
from suitstat.report.commentary import Commentary, with_commentary
from suitstat.report.drawing import style
from suitstat.report.pictures import FORMATS, drawn
from suitstat.tables.result import Origin, Result
from suitstat.version import FORMAT_VERSION, __version__

SUMMARY = "summary.json"


def _plain(value: Any) -> Any:
    """The value in JSON's own types. JSON has no NaN, so that becomes null."""
    if isinstance(value, Mapping):
        return {str(name): _plain(item) for name, item in value.items()}
    if isinstance(value, list | tuple | range | np.ndarray):
        return [_plain(item) for item in value]
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _input_sums(origin: Origin) -> dict[str, str]:
    """By file name, so that a report that is passed on does not show the writer's folders."""
    names = [Path(path).name for path in origin.inputs]
    return {
        name if names.count(name) == 1 else f"{name} ({number})": sha256
        for number, (name, sha256) in enumerate(zip(names, origin.inputs.values(), strict=True), start=1)
    }


def _page(result: Result, headline: str = "", commentary: Commentary = ()) -> Page:
    with style():
        return with_commentary(page_for(result), headline, commentary)


def _drawing_tasks(page: Page, figures: str | None = None) -> list[Callable[[], list[Section]]]:
    """The first gives the answer and the leading figure."""
    opening = Section(page.title, [page.headline, *page.answer, page.lead])
    return [partial(drawn, part, figures) for part in (opening, *page.sections)]


def _html(result: Result, page: Page, parts: Iterable[list[Section]], command: str = "") -> str:
    opening, *sections = chain.from_iterable(parts)
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("suitstat.report", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    script = resources.files("suitstat.report").joinpath("page.js").read_text("utf-8")
    return templates.get_template("page.html").render(
        page=page,
        answer=opening.blocks[1:-1],
        lead=opening.blocks[-1],
        sections=sections,
        script=script,
        script_sum=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        origin=result.origin,
        notes=list(dict.fromkeys(result.notes)),
        settings={name: json.dumps(value, ensure_ascii=False) for name, value in _plain(result.settings).items()},
        inputs=_input_sums(result.origin),
        command=command,
        version=__version__,
    )


def write_report(result: Result, path: str | Path, *, headline: str = "", commentary: Commentary = ()) -> None:
    """Write the result of any analysis as one HTML file that needs no network.

    Parameters
    ----------
    headline, commentary
        Your own opening, ahead of the result's. Each item is a paragraph of plain text, or a pair
        of a caption and a DataFrame or a matplotlib figure.

    Examples
    --------
    >>> result = suitstat.run_spectrum(years=5, classes_per_decade=5)
    >>> suitstat.write_report(result, "spectrum.html", commentary=["A paragraph of your own."])
    """
    path, page = Path(path), _page(result, headline, commentary)
    text = _html(result, page, (task() for task in _drawing_tasks(page)))
    refuse_to_overwrite_inputs([path], result.origin.inputs)
    write_files(path.parent, {path.name: text})


def write_results(result: Result, folder: str | Path, *, command: str = "", figures: str | None = None) -> None:
    """Write the tables as CSV files, with summary.json and report.html.

    Files from an earlier run of suitstat are replaced; any other file in the way is an error.

    Parameters
    ----------
    command
        Is shown as the way to reproduce the result.
    figures
        ``"svg"``, ``"pdf"`` or ``"png"`` writes each figure to the subfolder figures too.

    Examples
    --------
    >>> from pathlib import Path
    >>> suitstat.write_results(suitstat.run_spectrum(years=5, classes_per_decade=5), "results", figures="svg")
    >>> sorted(path.name for path in Path("results").iterdir())
    ['figures', 'report.html', 'response.csv', 'spectrum.csv', 'strategies.csv', 'summary.json', 'yields.csv']
    """
    write_folder(result, Path(folder), command, figures)


def write_folder(
    result: Result, folder: Path, command: str, figures: str | None, jobs: int = 1
) -> tuple[Page, list[str]]:
    """Returns the page, and the files of earlier runs that are still in the folder."""
    require_choice("figures", figures or FORMATS[0], FORMATS)
    page = _page(result)
    with forked(_drawing_tasks(page, figures)[::-1], jobs) as found:  # the longest sections tend to come last
        contents: dict[str, str | bytes] = {f"{name}.csv": csv_text(table) for name, table in result.tables().items()}
        parts = list(found)[::-1]
    contents |= {"report.html": _html(result, page, parts, command), **result.other_files()}
    pictures = [own for part in parts for section in part for own in section.blocks if isinstance(own, Picture)]
    contents |= {f"figures/{own.name}.{figures}": own.file for own in pictures if figures}
    targets = [folder / name for name in [*contents, SUMMARY]]
    refuse_to_overwrite_inputs(targets, result.origin.inputs)
    ours = _earlier_files(folder)
    if foreign := [name for name in [*contents, SUMMARY] if (folder / name).exists() and name not in ours]:
        cause = f"this folder holds {listing(foreign)}, which no earlier analysis wrote. Choose another folder."
        raise InputError(Problem(cause, str(folder)))
    earlier = sorted(name for name in ours - {*contents, SUMMARY} if (folder / name).exists())
    summary = {
        "format_version": FORMAT_VERSION,
        "version": __version__,
        "command": command,
        "data": {"name": result.origin.name, "simulated": result.origin.simulated, "credit": result.origin.credit},
        "inputs": _input_sums(result.origin),
        "seed": result.settings.get("seed"),
        "settings": result.settings,
        **result.statistics(),
        "notes": list(dict.fromkeys(result.notes)),
        "files": list(contents),
        "earlier_files": earlier,
    }
    write_files(folder, {SUMMARY: json.dumps(_plain(summary), indent=2, ensure_ascii=False) + "\n", **contents})
    return page, earlier


def _earlier_files(folder: Path) -> set[str]:
    try:
        summary = json.loads((folder / SUMMARY).read_text("utf-8"))
        return {SUMMARY, *summary["files"], *summary["earlier_files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
