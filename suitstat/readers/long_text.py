"""The rows of a long text table, split by pandas's own parser and held as categories.

That takes a fifth of the time of a loop over the rows, and a tenth of the memory. It serves only where each row is
one line with no more cells than the header. Anything else goes the slow way, which can name the line at fault.
"""

import io
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
from pandas.api.types import union_categoricals

LONG, _PIECE = 500_000, 20_000_000  # characters
_AS_WRITTEN = {"na_filter": False, "skip_blank_lines": False, "skipinitialspace": True}


def long_body(text: str, delimiter: str, header: Sequence[str], line: int) -> pd.DataFrame | None:
    """The rows under the header on this line, indexed by line. Comments, blanks and repeated headers are dropped."""
    if delimiter == " " and any(mark in text for mark in '\t"'):
        return None
    start = sum(len(title) + 1 for title in text[:LONG].split("\n", line)[: line - 1])
    first_row = text.find("\n", start) + 1
    cuts = {text.find("\n", at) + 1 or len(text) for at in range(first_row + _PIECE, len(text), _PIECE)}
    ends = sorted({first_row, *cuts, len(text)})

    def piece(begin: int, end: int) -> pd.DataFrame:
        """Under the header again, which sets how many cells a row may have."""
        lines = text[start:first_row] + text[begin:end]
        sep = r"\s+" if delimiter == " " else delimiter
        table = pd.read_csv(io.BytesIO(lines.encode()), sep=sep, header=None, dtype="category", **_AS_WRITTEN)
        if table.shape != (lines.count("\n") + (not lines.endswith("\n")), len(header)):
            raise pd.errors.ParserError("a row is not one line")
        return table[1:]

    try:
        with ThreadPoolExecutor(min(os.cpu_count() or 1, 4)) as pool:
            pieces = list(pool.map(piece, ends[:-1], ends[1:]))
    except (pd.errors.ParserError, pd.errors.EmptyDataError):
        return None
    table = pd.DataFrame(
        {place: union_categoricals([own.pop(place) for own in pieces]) for place in range(len(header))}
    )
    table.index += line + 1
    is_comment = _in_all(table[[0]], lambda _, cells: cells.str.startswith("# "))
    is_blank = _in_all(table, lambda _, cells: cells.str.strip() == "")
    is_header = _in_all(table, lambda place, cells: cells == header[place])
    table = table[~(is_comment | is_blank | is_header)]
    for place in table:
        # A category that no row has any longer would still be read as a cell.
        cells = table[place].array
        used = np.bincount(cells.codes, minlength=len(cells.categories)) > 0
        table[place] = pd.Categorical.from_codes(
            (np.cumsum(used) - 1)[cells.codes], cells.categories[used].astype(object)
        )
    return table.set_axis(pd.Index(header, dtype=object), axis=1)


def _in_all(table: pd.DataFrame, test: Callable[[int, pd.Series], pd.Series]) -> np.ndarray:
    """The rows in which every cell passes. Each column is tested only for the rows that are left."""
    rows = np.arange(len(table))
    for place in sorted(table, key=lambda place: len(table[place].cat.categories)):
        codes, distinct = pd.factorize(table[place].iloc[rows])
        rows = rows[test(place, pd.Series(np.asarray(distinct), dtype=object)).to_numpy(bool)[codes]]
    found = np.zeros(len(table), dtype=bool)
    found[rows] = True
    return found
