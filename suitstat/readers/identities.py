"""Which rows of a plain spreadsheet are one fish, and which fish are one haul."""

import re

import pandas as pd

from suitstat.phrases import counted, listing
from suitstat.readers.linked import Part
from suitstat.readers.records import joined
from suitstat.tables.findings import Findings
from suitstat.tables.schema import fold
from suitstat.tables.stomachs import NO_HAULS

_OF_FISH = ["haul", "predator", "year", "quarter", "month", "date", "length_mm", "length_cm", "weight_g", "weight_kg"]
_PLACE = re.compile(
    r"(sampling|study)?(site|station|stn|set|tow|haul|trawl|net|transect|location|locality|lake|river|bay|region|zone"
    r"|survey|trip|vessel|ship|boat|gear)(id|no|num|number|nr|name|code)?"
)
_ALIKE = 0.2  # of rows that repeat the fish above them, for an id to be only a row number


def filled_down(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Many sheets, and all merged cells, give a fish's details on its first row alone."""
    details = [name for name in _OF_FISH if name in rows]
    if "fish" not in rows or "prey" not in rows or not rows[["fish", *details]].isna().any(axis=None):
        return rows
    bare = rows[["fish", *details]].isna().all(axis=1) & rows["prey"].notna()
    fish = rows["fish"].where(~bare, rows["fish"].ffill())
    given = rows[details]
    starts = (fish != fish.shift()) | (given.notna() & (given != given.ffill().shift()).fillna(True)).any(axis=1)
    own = [name for name in rows if not name.startswith("prey")]
    filled = rows.fillna(rows[own].groupby(starts.cumsum()).ffill())
    needed = rows.columns.intersection(["fish", "haul", "predator", "year"])
    if count := (filled[needed].notna() & rows[needed].isna()).any(axis=1).sum():
        findings.note(
            f"In {counted(count, 'row')} the details of the fish are blank, and are taken from the row above."
        )
    return filled


def refuse_row_numbers(rows: pd.DataFrame, header: str, source: str, findings: Findings) -> None:
    """For a header that was only guessed to name the fish."""
    sizes = [name for name in _OF_FISH[-4:] if name in rows and rows[name].notna().any()]
    if not sizes or len(rows) < 10 or rows["fish"].duplicated().any():
        return
    fish = rows[[name for name in _OF_FISH[:2] if name in rows] + sizes]
    again = (fish == fish.shift()).fillna(False).all(axis=1) & (rows["prey"] != rows["prey"].shift())
    sized = len(rows[sizes].drop_duplicates()) > len(rows) / 10
    if sized and again.mean() > _ALIKE * (2 / len(sizes)):
        findings.add(
            source,
            f'"{header}" seems to number the rows and not the fish, since many rows repeat the size of the fish above.'
            f' Name the column of the fish with --columns "fish=HEADER", or "fish={header}" if this is it.',
        )
        findings.raise_problems()


def identified(rows: pd.DataFrame, parts: list[Part], has_hauls: bool, findings: Findings) -> pd.DataFrame:
    """With a name for each ``haul`` and ``sample`` that no other has. Any place or day may number its own anew."""
    rows = rows.assign(upload=rows["upload"].fillna(rows["year"].astype(str)))
    haul = joined(rows, ["upload", "year", "quarter", "rectangle", "haul" if has_hauls else "area"])
    apart = []
    for name, labels in _days_and_places(rows, parts).items():
        if labels.nunique() > 1 and (labels.groupby(haul).nunique() > 1).any():
            labels = labels.groupby(haul).ffill().groupby(haul).bfill()
            haul = joined(pd.DataFrame({"haul": haul, "label": labels}), ["haul", "label"])
            apart.append(name)
    if apart and has_hauls:
        findings.note(f"Hauls with the same name are told apart by {listing(apart)}.")
    sample = joined(rows.assign(haul=haul), ["haul", "predator", "fish"])
    if not has_hauls:
        findings.note(NO_HAULS)
    return rows.assign(haul=haul if has_hauls else sample, sample=sample)


def _days_and_places(rows: pd.DataFrame, parts: list[Part]) -> dict[str, pd.Series]:
    found = {name: rows[name] for name in ("cruise", "date", "month", "area")}
    for part in parts:
        for header in part.headers:
            if _PLACE.fullmatch(fold(header)):
                found[header] = part.joined(part.labels(fold(header)))[rows.index]
    return found
