"""A value that the user gives for all stocks, for one, or for some of its ages."""

import math
import re
from collections.abc import Mapping
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import listing, suggestion
from suitstat.readers.decoding import FileReader
from suitstat.readers.lowestoft_files import read_sheet
from suitstat.tables.findings import Findings
from suitstat.tables.keys import match_names

ByAge: TypeAlias = float | Mapping[str, float | str | Path] | None
EVERY_STOCK = "*"
_MOST = 20  # a year, as in a stock table


def _covered(target: str, option: str, cells: pd.DataFrame) -> pd.Series:
    known, match = (
        list(cells["species"].unique()),
        re.fullmatch(r"(.+?)(?::\s*(\d+)\s*(?:-\s*(\d+)|(\+))?)?", target.strip()),
    )
    name = match_names([match[1]], known)[0] if match else ""
    if match is None or name not in (*known, EVERY_STOCK):
        hint = suggestion(name, known) or f" The Lowestoft stocks are {listing(known)}."
        raise InputError(f'{option} names no stock "{name}".{hint}')
    own = (cells["species"] == name) | (name == EVERY_STOCK)
    if match[2]:
        own &= cells["age"].between(int(match[2]), math.inf if match[4] else int(match[3] or match[2]))
    if not own.any():
        raise InputError(f'{option} "{target}" covers no age. Check the ages.')
    return own


def values_by_age(given: ByAge, option: str, cells: pd.DataFrame, reader: FileReader, findings: Findings) -> pd.Series:
    """Blank where nothing is given. Keys are such as "*", "Cod" or "Cod:0-1", and the most specific wins."""
    rules = given if isinstance(given, Mapping) else {} if given is None else {EVERY_STOCK: given}
    values, covered = pd.Series(np.nan, cells.index), {target: _covered(target, option, cells) for target in rules}
    for target in sorted(rules, key=lambda target: (not target.startswith(EVERY_STOCK), -covered[target].sum())):
        own = covered[target]
        value = rules[target]
        if isinstance(value, str | Path):
            found = read_sheet(Path(value), Path(value).name, reader, findings).at(cells[own])
            if found.isna().any():
                raise InputError(f"{option}: {value} does not cover every year and age of {target}. Add them.")
        else:
            found = pd.Series(float(value), cells.index[own])
        if not found.between(0, _MOST).all():
            raise InputError(f"{option} is a yearly rate from 0 to {_MOST}, not {value}.")
        values[own] = found
    return values
