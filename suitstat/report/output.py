"""Writing a result: its report alone, or a folder with its tables and summary too."""

import json
import math
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import jinja2
import numpy as np

from suitstat.errors import InputError, Problem
from suitstat.files import csv_text, refuse_to_overwrite_inputs, write_files
from suitstat.phrases import listing
from suitstat.report.blocks import page_for
from suitstat.report.commentary import Commentary, with_commentary
from suitstat.report.drawing import style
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


def render(result: Result, command: str = "", headline: str = "", commentary: Commentary = ()) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("suitstat.report", "."), autoescape=True, trim_blocks=True, lstrip_blocks=True
    )
    with style():
        page = with_commentary(page_for(result), headline, commentary)
    return templates.get_template("page.html").render(
        page=page,
        sections=[section for section in page.sections if section and any(section.blocks)],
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
    """
    path, text = Path(path), render(result, "", headline, commentary)
    refuse_to_overwrite_inputs([path], result.origin.inputs)
    write_files(path.parent, {path.name: text})


def write_results(result: Result, folder: str | Path, *, command: str = "") -> None:
    """Write the tables as CSV files, with summary.json and report.html.

    Files from an earlier run of suitstat are replaced; any other file in the way is an error.
    ``command`` is shown as the way to reproduce the result.
    """
    folder = Path(folder)
    report = render(result, command)
    contents = {f"{name}.csv": csv_text(table) for name, table in result.tables().items()} | {"report.html": report}
    contents |= result.other_files()
    targets = [folder / name for name in [*contents, SUMMARY]]
    refuse_to_overwrite_inputs(targets, result.origin.inputs)
    ours = _earlier_files(folder)
    if foreign := [path.name for path in targets if path.exists() and path.name not in ours]:
        cause = f"this folder holds {listing(foreign)}, which no earlier analysis wrote. Choose another folder."
        raise InputError(Problem(cause, str(folder)))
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
        "earlier_files": sorted(name for name in ours - {*contents, SUMMARY} if (folder / name).exists()),
    }
    write_files(folder, {SUMMARY: json.dumps(_plain(summary), indent=2, ensure_ascii=False) + "\n", **contents})


def _earlier_files(folder: Path) -> set[str]:
    try:
        summary = json.loads((folder / SUMMARY).read_text("utf-8"))
        return {SUMMARY, *summary["files"], *summary["earlier_files"]}
    except (OSError, ValueError, KeyError, TypeError):
        return set()
