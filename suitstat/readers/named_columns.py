"""From the sheets of a plain spreadsheet to one typed table, under our own names."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suitstat.phrases import listing, suggestion
from suitstat.readers import advice, codes, dates
from suitstat.readers.empty import state_of
from suitstat.readers.identities import filled_down, refuse_row_numbers
from suitstat.readers.layout import COLUMNS, Layout
from suitstat.readers.linked import Part, link, name_prey_species, refuse_twins
from suitstat.readers.spellings import one_spelling
from suitstat.readers.totals import without_sum_column
from suitstat.tables.cells import clean
from suitstat.tables.columns import type_table
from suitstat.tables.findings import Findings
from suitstat.tables.schema import Column, Schema, fold

_BY_NAME = {column.name: column for column in COLUMNS}
_TIME = ("year", "quarter", "month")
_OF_FISH_OR_PREY = {"weight_g": "prey_weight_g", "length_mm": "prey_length_mm", "length_cm": "prey_length_cm"}
_PREY_WEIGHTS = ("prey_weight_g", "prey_weight_mg")
_MEASURED = re.compile(r"_(mm|cm|g|kg|count)$|^temperature$|\(column \d+\)$")
_PRESENT = dict.fromkeys(("x", "+", "y", "yes", "true", "p", "present"), 1) | dict.fromkeys(("n", "no", "false"), 0)


@dataclass(frozen=True, eq=False)
class NamedColumns:
    """``rows`` has every name, and ``given`` those that the file has, each with the part that it is in.

    ``wide`` has a column for each prey, if the file does.
    """

    rows: pd.DataFrame
    given: dict[str, Part]
    parts: list[Part]
    wide: pd.DataFrame


def named_columns(tables: list[Part], layout: Layout, source: str, path: str, findings: Findings) -> NamedColumns:
    parts, header_of = _parts(tables, layout, source, path, findings)
    rows, given = pd.DataFrame(index=pd.RangeIndex(len(parts[0].rows))), dict[str, Part]()
    for part in parts[::-1]:
        own = _typed(part, _own_names(part, parts, header_of, layout), findings)
        for name in own:
            values = part.joined(own[name])
            rows[name] = rows[name].where(rows[name].notna(), values) if name in rows else values
            given.setdefault(name, part)
    if len(parts) == 1:
        rows = filled_down(rows, findings)
        if "prey" in rows and header_of.get("fish") in ("id", "sampleid") and "fish" not in layout.columns:
            refuse_row_numbers(rows, parts[0].headers[parts[0].places(header_of["fish"])[0]], source, findings)
    for name in rows.columns.intersection(["predator", "prey"]):
        rows[name] = one_spelling(rows[name], findings)
    if layout.constants:
        stated = pd.DataFrame({name: [value] for name, value in layout.constants.items()}, [1], dtype=object)
        stated.attrs = {"source": "--set"}
        part = Part.whole("", stated)
        for name, value in _typed(part, {name: fold(name) for name in stated}, findings).iloc[0].items():
            rows[name] = rows[name].astype(object).fillna(value) if name in rows else value
            given.setdefault(name, parts[0])
    wide = _wide(parts[0], layout, findings)
    findings.raise_problems()
    rows = rows.reindex(columns=[*_BY_NAME, "date"])
    kinds = {name: object if column.is_text else float for name, column in _BY_NAME.items()}
    return NamedColumns(rows.astype(kinds), given, parts, wide)


def _parts(
    tables: list[Part], layout: Layout, source: str, path: str, findings: Findings
) -> tuple[list[Part], dict[str, str]]:
    """One sheet if it is enough, and else all that can be joined. Also the folded header of each name."""

    def recognised(parts: list[Part]) -> tuple[dict[str, str], list[str]]:
        free = [h for p in parts for i, h in enumerate(p.headers) if i not in layout.prey_headers(p.headers)]
        return layout.headers_for(free)

    def missing(parts: list[Part]) -> list[str]:
        names = {name for name, header in recognised(parts)[0].items() if any(p.places(header) for p in parts)}
        names |= {*layout.constants, *(["year"] if names & dates.ORDERS.keys() or "date" in layout.constants else [])}
        wide = any(layout.prey_headers(part.headers) for part in parts)
        return [
            name
            for name in ("fish", "predator", "prey", "year")
            if name not in names | ({"fish", "prey"} if wide else set())
        ]

    everything = [header for part in tables for header in part.headers]
    layout.check_prey_columns(everything, source)
    for name, header in layout.columns.items():
        if not any(part.places(fold(header)) for part in tables):
            hint = suggestion(header, everything) or f" The headers are {listing(filter(None, everything), 60)}."
            findings.add(source, f'there is no column "{header}" to read as {name}.{hint}')
    findings.raise_problems()
    name_prey_species(tables, recognised(tables)[0], findings)
    named = [part for part in tables if fold(part.name) == "stomachs" and not missing([part])]
    header_of = recognised(tables)[0]
    if lacking := missing(named or tables):
        raise advice.missing_columns(lacking, tables, header_of, layout, source, path)
    holders = named or [part for part in tables if not missing([part])]
    holders = holders or [p for p in tables if layout.prey_headers(p.headers) or p.places(header_of.get("prey", "?"))]
    if len(holders) > 1 and any(layout.is_complete(part.headers) or missing([part]) for part in holders):
        known = [sum(bool(part.places(header)) for header in header_of.values()) for part in holders]
        holders = [part for part, count in zip(holders, known, strict=True) if count == max(known)]
    refuse_twins(holders, source)
    others = [part for part in tables if part is not holders[0]]
    parts = holders if layout.is_complete(holders[0].headers) else link(holders[0], others, header_of, findings)
    if parts is holders and others:
        findings.note(f"Only {holders[0].source} is read, and not {listing(part.name for part in others)}.")
    header_of, guessed = recognised(parts)
    if lacking := missing(parts):
        raise advice.missing_columns(lacking, parts, header_of, layout, source, path)
    _note_headers(parts, header_of, guessed, layout, findings)
    likely = advice.guesses(parts, header_of, layout)
    if "prey_weight_g" in likely and "prey_count" not in header_of:
        raise advice.missing_columns(["prey_weight_g"], parts, header_of, layout, source, path)
    if likely := {name: header for name, header in likely.items() if name.startswith(("length", "haul", "prey_"))}:
        findings.note(
            f"These columns are not used, though they could be. If the names and units are right, add"
            f" {advice.mapping_option(likely)}."
        )
    return parts, header_of


def _note_headers(
    parts: list[Part], header_of: dict[str, str], guessed: list[str], layout: Layout, findings: Findings
) -> None:
    written = {fold(header): header for part in parts for header in part.headers}
    if guessed:
        read = listing((f'"{written[header_of[name]]}" as {name}' for name in guessed), 20)
        findings.note(f"Headers are read thus: {read}. --columns names others.")
    if prey := list(layout.prey_headers(parts[0].headers).values()):
        values = {"count": "counts", "presence": "presence"}.get(layout.prey_values, f"weights in {layout.prey_values}")
        findings.note(f"The columns of {listing(prey, 8)} are read as {values}. --prey-values says otherwise.")


def _own_names(part: Part, parts: list[Part], header_of: dict[str, str], layout: Layout) -> dict[str, str]:
    """Where linked tables share a header for a weight or length, each has its own."""
    own = {name: header for name, header in header_of.items() if part.places(header)}
    if len(parts) == 1:
        return own
    if part is not parts[0]:
        return {name: h for name, h in own.items() if not (name.startswith("prey") and parts[0].places(h))}
    if "fish" in header_of and parts[1].places(header_of["fish"]) and not layout.prey_columns:
        for name, as_prey in _OF_FISH_OR_PREY.items():
            if name in own and (header := own.pop(name)) and as_prey not in header_of and name not in layout.columns:
                own[as_prey] = header
    return own


def _typed(part: Part, header_of: dict[str, str], findings: Findings) -> pd.DataFrame:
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


def _wide(part: Part, layout: Layout, findings: Findings) -> pd.DataFrame:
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
    return without_sum_column(pd.DataFrame(values, columns=list(prey.values())), findings)
