"""From the sheets of a plain spreadsheet to one typed table, under our own names."""

from dataclasses import dataclass

import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import listing, suggestion
from suitstat.readers import advice, dates
from suitstat.readers.identities import filled_down, refuse_row_numbers
from suitstat.readers.layout import COLUMNS, COMMON, Layout
from suitstat.readers.linked import Part, link, name_prey_species, refuse_twins
from suitstat.readers.spellings import note_near_spellings, one_spelling
from suitstat.readers.totals import without_last_total
from suitstat.readers.typed_columns import typed, wide_table
from suitstat.tables.findings import Findings
from suitstat.tables.schema import fold

_OF_FISH_OR_PREY = {"weight_g": "prey_weight_g", "length_mm": "prey_length_mm", "length_cm": "prey_length_cm"}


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
    tables = [without_last_total(part, findings) for part in tables]
    parts, header_of = _parts(tables, layout, source, path, findings)
    rows, given = pd.DataFrame(index=pd.RangeIndex(len(parts[0].rows))), dict[str, Part]()
    for part in parts[::-1]:
        own = typed(part, _own_names(part, parts, header_of, layout), findings)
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
        note_near_spellings(rows[name], findings)
    if layout.constants:
        stated = pd.DataFrame({name: [value] for name, value in layout.constants.items()}, [1], dtype=object)
        stated.attrs = {"source": "--set"}
        part = Part.whole("", stated)
        for name, value in typed(part, {name: fold(name) for name in stated}, findings).iloc[0].items():
            rows[name] = rows[name].astype(object).fillna(value) if name in rows else value
            given.setdefault(name, parts[0])
    wide = wide_table(parts[0], layout, findings)
    findings.raise_problems()
    rows = rows.reindex(columns=[*(column.name for column in COLUMNS), "date"])
    kinds = {column.name: object if column.is_text else float for column in COLUMNS}
    return NamedColumns(rows.astype(kinds), given, parts, wide)


def _parts(
    tables: list[Part], layout: Layout, source: str, path: str, findings: Findings
) -> tuple[list[Part], dict[str, str]]:
    """One sheet if it is enough, and else all that can be joined. Also the folded header of each name."""

    def recognised(parts: list[Part]) -> tuple[dict[str, str], list[str]]:
        return layout.headers_for(header for part in parts for header in layout.other_headers(part.headers).values())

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
    _refuse_two_weights(parts, header_of, guessed, layout, source)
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


def _refuse_two_weights(
    parts: list[Part], header_of: dict[str, str], guessed: list[str], layout: Layout, source: str
) -> None:
    """With no weight for the prey, one of two plain weights is probably theirs."""
    if layout.prey_columns or header_of.keys() & {"prey_weight_g", "prey_weight_mg"} or "weight_g" not in guessed:
        return
    written = {fold(header): header for part in parts for header in part.headers}
    if len(weights := [f'"{own}"' for name, own in written.items() if name in COMMON["weight_g"]]) > 1:
        raise InputError(
            f"{source}: {listing(weights)} could each be the weight of the fish. Say which is which with"
            ' --columns "weight_g=HEADER,prey_weight_g=HEADER", or leave out the second part if no prey was weighed.'
        )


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
