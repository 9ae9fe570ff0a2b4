"""Writing files so that nothing is left half written and text stays text."""

import os
import re
import tempfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing

# A spreadsheet evaluates a cell that starts like this, unless an apostrophe comes first.
FORMULA_START = re.compile(r"'*[=+\-@]")


def _as_text(cell: object) -> object:
    return f"'{cell}" if isinstance(cell, str) and FORMULA_START.match(cell) else cell


def csv_text(table: pd.DataFrame) -> str:
    words = table.select_dtypes(exclude=["number", "bool"])
    guarded = {name: words[name].astype(object).map(_as_text) for name in words}
    header = [_as_text(name) for name in table.columns]
    return str(table.assign(**guarded).to_csv(index=False, header=header, lineterminator="\n"))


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


def write_files(folder: Path, contents: Mapping[str, str]) -> None:
    """Write all the files beside their targets first, then move them into place."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        for name in contents:
            if (folder / name).is_dir():
                raise InputError(Problem("this is a folder. Choose another name.", str(folder / name)))
        with tempfile.TemporaryDirectory(dir=folder, prefix=".suitstat-") as staging:
            for name, text in contents.items():
                # Without the byte-order mark, Excel garbles names such as Løyrod.
                marked = name.endswith(".csv") and not text.isascii()
                Path(staging, name).parent.mkdir(exist_ok=True)
                Path(staging, name).write_bytes(text.encode("utf-8-sig" if marked else "utf-8"))
            for name in contents:
                (folder / name).parent.mkdir(exist_ok=True)
                os.replace(Path(staging, name), folder / name)
    except OSError as error:
        cause = f"cannot write here ({error.strerror}). Choose a folder that you can write to."
        raise InputError(Problem(cause, str(folder))) from error
