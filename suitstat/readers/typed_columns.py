"""The cells of one sheet of stomachs, as numbers, dates and labels."""

import re
from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd

from suitstat.readers import codes, dates
from suitstat.readers.empty import state_of
from suitstat.readers.layout import COLUMNS, Layout
from suitstat.readers.linked import Part
from suitstat.tables.cells import clean
from suitstat.tables.columns import type_table
from suitstat.tables.findings import Findings
from suitstat.tables.schema import Column, Schema, fold

_BY_NAME = {column.name: column for column in COLUMNS}
_TIME = ("year", "quarter", "month")
_PREY_WEIGHTS = ("prey_weight_g", "prey_weight_mg")
_MEASURED = re.compile(r"_(mm|cm|g|kg|count)$|^temperature$|\(column \d+\)$")
_PRESENT = dict.fromkeys(("x", "+", "y", "yes", "true", "p", "present", "✓", "✔"), 1)
_PRESENT |= dict.fromkeys(("n", "no", "false", "a", "absent"), 0)


def typed(part: Part, header_of: dict[str, str], findings: Findings) -> pd.DataFrame:
    cells = {}
    for name, header in header_of.items():
        first, *again = part.places(header)
        if again:
            findings.add(part.source, f'there are two columns "{part.headers[first]}". Keep one.')
        cells[name] = part.raw.iloc[:, first].rename(part.headers[first])
    if "regurgitated" in cells:
        marks = _marks(cells.pop("regurgitated"))
        if marks.map(clean, na_action="ignore").dropna().isin(["", "0", "1"]).all():
            cells["regurgitated"] = marks
        else:
            findings.note(f'The column "{marks.name}" does not hold yes or no, and is not used.')
    dated = {name: cells.pop(name) for name in list(cells) if _holds_dates(name, cells[name])}
    for name, meaning in (("quarter", dates.SEASONS.get), ("month", dates.month_number)):
        if name in cells:
            words = {
                cell: number for cell in cells[name].dropna().unique() if (number := meaning(clean(cell).casefold()))
            }
            cells[name] = cells[name].astype(object).map(lambda cell, words=words: words.get(cell, cell))
            if fold(cells[name].name) == "season" and not cells[name].map(clean).str.fullmatch("[Qq]?[1-4]").any():
                findings.note(f'"{cells.pop(name).name}" is not read as quarters. It can still group fish, with --by.')
            elif words and name == "quarter":
                findings.note("Winter, spring, summer and autumn are read as quarters 1 to 4, as in the north.")
    table = _checked(part, cells, tuple(_BY_NAME[name] for name in cells), _PREY_WEIGHTS, findings)
    table = table.astype(dict.fromkeys(table.columns.intersection(_TIME), float))
    timeless = table.reindex(columns=_TIME)
    if dated and (timeless["year"].isna() | timeless[["quarter", "month"]].isna().all(axis=1)).any():
        name, own = next(iter(dated.items()))
        table["date"] = date = dates.read_dates(own, dates.ORDERS.get(name, ""), part.source, findings)
        table["year"], table["month"] = timeless["year"].fillna(date.dt.year), timeless["month"].fillna(date.dt.month)
    elif dated:  # it need not be understood to tell one day's hauls from another's
        own = next(iter(dated.values()))
        table["date"] = own.map({cell: dates.day_label(cell) for cell in own.dropna().unique()})
    return table


def _marks(cells: pd.Series) -> pd.Series:
    """Yes and no as 1 and 0."""
    return cells.map({cell: _PRESENT.get(clean(cell).casefold(), cell) for cell in cells.dropna().unique()})


def _holds_dates(name: str, cells: pd.Series) -> bool:
    return name in dates.ORDERS or (name in _TIME and dates.looks_like_dates(cells))


def _checked(
    part: Part, cells: dict[str, pd.Series], columns: tuple[Column, ...], weights: Collection[str], findings: Findings
) -> pd.DataFrame:
    """``weights`` names the columns of prey weights."""
    measured = [column.name for column in columns if _MEASURED.search(column.name) or column.name in weights]
    cells = cells | {
        name: codes.without_words(cells[name], name in weights, part.source, findings) for name in measured
    }
    raw = pd.DataFrame(cells, part.raw.index)
    raw.attrs = part.raw.attrs
    table = type_table(raw, Schema(part.source, columns), findings)
    findings.raise_problems()
    assert table is not None
    for name in measured:
        table[name] = codes.without_nines(table[name].rename(cells[name].name), part.source, findings)
    return table


def wide_table(part: Part, layout: Layout, findings: Findings) -> pd.DataFrame:
    prey = layout.prey_headers(part.headers)
    # Numbered, because two prey may differ only in their punctuation.
    names = {place: f"{part.headers[place]} (column {place + 1})" for place in prey}
    cells = {name: part.raw.iloc[:, place] for place, name in names.items()}
    for place, name in names.items():
        if layout.prey_values == "presence" or state_of(prey[place], set()):
            cells[name] = _marks(cells[name])
    columns = tuple(replace(_BY_NAME["prey_count"], name=name) for name in cells)
    table = _checked(part, cells, columns, cells if layout.prey_values in ("g", "mg") else (), findings)
    sums = table.sum(axis=1)
    if len(prey) > 1 and (sums > 0).sum() >= 10 and np.allclose(sums[sums > 0], 100, atol=1):
        findings.note(
            "Every stomach's prey sum to 100, so they seem to be per cents. Each stomach then counts as 100 g: shares"
            " are means of fish, and fullness and rations mean nothing."
        )
    values = np.vstack([table.to_numpy(float), np.full(len(prey), np.nan)])[part.rows]
    return pd.DataFrame(values, columns=list(prey.values()))
