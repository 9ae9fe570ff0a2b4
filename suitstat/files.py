"""Writing files so that nothing is left half written and text stays text."""

import os
import re
import shutil
import uuid
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing

# A spreadsheet evaluates a cell that starts like this, unless an apostrophe comes first.
FORMULA_START = re.compile(r"'*[=+\-@]")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and FORMULA_START.match(cell) else cell


def csv_text(table: pd.DataFrame, float_format: str | None = None) -> str:
    words = table.select_dtypes(exclude=["number", "bool"])
    guarded = {name: words[name].astype(object).map(_as_text) for name in words}
    header = [_as_text(name) for name in table.columns]
    return str(
        table.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n", float_format=float_format)
    )


def refuse_to_overwrite_inputs(targets: Iterable[Path], inputs: Iterable[str]) -> None:
    existing = [Path(name) for name in inputs if Path(name).exists()]
    for target in targets:
        if target.exists() and any(target.samefile(source) for source in existing):
            cause = "this file is an input, and the output would replace it. Write to another folder."
            raise InputError(Problem(cause, str(target)))


def refuse_to_replace(folder: Path, contents: Mapping[str, str]) -> None:
    """Any file that is there with other text, since it may have been edited."""
    present = [name for name in contents if (folder / name).is_file()]
    if different := [n for n in present if (folder / n).read_text("utf-8-sig", errors="replace") != contents[n]]:
        cause = f"this folder already holds {listing(different)}. Choose another folder, or remove them first."
        raise InputError(Problem(cause, str(folder)))


def write_files(folder: Path, contents: Mapping[str, str | bytes]) -> None:
    """All or none. The files are written beside their targets first, and then moved into place."""
    # tempfile's folders are private, and on Windows a file would take that with it.
    staging = folder / f".suitstat-{uuid.uuid4().hex[:8]}"
    try:
        staging.mkdir(parents=True)
        for number, (name, content) in enumerate(contents.items()):
            if (folder / name).is_dir():
                raise InputError(Problem("this is a folder. Choose another name.", str(folder / name)))
            # Without the byte-order mark, Excel garbles names such as Løyrod.
            encoding = "utf-8-sig" if name.endswith(".csv") and not content.isascii() else "utf-8"
            (staging / f"{number}-{Path(name).name}").write_bytes(
                content.encode(encoding) if isinstance(content, str) else content
            )
        _move_in(staging, [folder / name for name in contents])
    except OSError as error:
        cause = f"cannot write here ({error.strerror}). Choose a folder that you can write to."
        raise InputError(Problem(cause, str(folder))) from error
    finally:
        shutil.rmtree(staging, ignore_errors=True)


def _move_in(staging: Path, targets: list[Path]) -> None:
    moved: list[tuple[Path, Path]] = []
    try:
        for number, target in enumerate(targets):
            target.parent.mkdir(exist_ok=True)
            earlier = staging / f"{number}.earlier"
            if target.exists():
                shutil.copy2(target, earlier)
            os.replace(staging / f"{number}-{target.name}", target)
            moved.append((target, earlier))
    except BaseException as error:  # Ctrl-C too
        outcome = _move_back(moved)
        if not isinstance(error, OSError):
            raise
        fix = "If it is open in Excel or another program, close it and run again."
        raise InputError(
            Problem(f"cannot replace this file ({error.strerror}). {fix} {outcome}", str(target))
        ) from error


def _move_back(moved: list[tuple[Path, Path]]) -> str:
    stuck = []
    for target, earlier in moved:
        try:
            os.replace(earlier, target) if earlier.exists() else target.unlink()
        except OSError:
            stuck.append(target.name)
            if earlier.exists():
                shutil.copy2(earlier, target.with_name(f"{target.name}.earlier"))
    if stuck:
        return f"{listing(stuck)} could not be put back, so any earlier version is beside it, ending in .earlier."
    return "No file was changed."
