"""Which rows of a plain spreadsheet are one fish, and which fish are one haul."""

import re

import pandas as pd

from suitstat.phrases import counted, listing
from suitstat.readers.linked import Part
from suitstat.readers.records import joined
from suitstat.tables.findings import Findings
from suitstat.tables.schema import fold
from suitstat.tables.stomachs import NO_HAULS

_SIZES = ["length_mm", "length_cm", "weight_g", "weight_kg"]
_OF_HAUL = ["haul", "year", "quarter", "month", "date", "cruise", "rectangle", "area", "temperature"]
_OF_FISH = ["haul", "predator", "year", "quarter", "month", "date", *_SIZES]
_PLACE = re.compile(
    r"(sampling|study)?(site|station|stn|set|tow|haul|trawl|net|transect|location|locality|lake|river|bay|region|zone"
    r"|survey|trip|vessel|ship|boat|gear)(id|no|num|number|nr|name|code)?"
)
_LEAST_DITTOS = 3
_ALIKE = 0.2  # of rows that repeat the fish above them, for an id to be only a row number


def filled_down(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Many sheets, and all merged cells, give a fish's details on its first row alone."""
    details = [name for name in _OF_FISH if name in rows]
    if "fish" not in rows or "prey" not in rows or not rows[["fish", *details]].isna().any(axis=None):
        return rows
    before, of_haul = rows, rows.columns.intersection(_OF_HAUL)
    bare = rows[of_haul].isna().all(axis=1)
    if {"haul", "year"} <= set(of_haul) and bare.mean() > 0.5:
        rows = rows.fillna(rows[of_haul].groupby((~bare).cumsum()).ffill())
    bare = rows[rows.columns.intersection(["fish", *_SIZES])].isna().all(axis=1) & rows["prey"].notna()
    # Where the sheet mostly repeats its fish, a blank is a gap or a summary, and no ditto.
    repeats = (rows["fish"] == rows["fish"].shift()).fillna(False).sum()
    fish = rows["fish"].where(~bare | (bare.sum() < max(repeats, _LEAST_DITTOS)), rows["fish"].ffill())
    given = rows[details]
    starts = (fish != fish.shift()) | (given.notna() & (given != given.ffill().shift()).fillna(True)).any(axis=1)
    own = [name for name in rows if not name.startswith("prey")]
    filled = rows.fillna(rows[own].groupby(starts.cumsum()).ffill())
    needed = rows.columns.intersection(["fish", "haul", "predator", "year"])
    if count := (filled[needed].notna() & before[needed].isna()).any(axis=1).sum():
        findings.note(
            f"In {counted(count, 'row')} the details of the fish are blank, and are taken from the row above."
        )
    return filled


def refuse_row_numbers(rows: pd.DataFrame, header: str, source: str, findings: Findings) -> None:
    """For a header that was only guessed to name the fish."""
    sizes = [name for name in _SIZES if name in rows and rows[name].notna().any()]
    if not sizes or len(rows) < 10 or rows["fish"].duplicated().any():
        return
    fish = rows[[name for name in ("haul", "predator") if name in rows] + sizes]
    again = (fish == fish.shift()).fillna(False).all(axis=1) & (rows["prey"] != rows["prey"].shift())
    sized = len(rows[sizes].drop_duplicates()) > len(rows) / 10
    if sized and again.mean() > _ALIKE * (2 / len(sizes)):
        findings.add(
            source,
            f'"{header}" seems to number the rows and not the fish, since many rows repeat the size of the fish above.'
            f' Name the column of the fish with --columns "fish=HEADER", or "fish={header}" if this is it.',
        )
        findings.raise_problems()


def identified(
    rows: pd.DataFrame, parts: list[Part], has_hauls: bool, complete: bool, findings: Findings
) -> pd.DataFrame:
    """With a name for each ``haul`` and ``sample`` that no other has. Any place or day may number its own anew.

    A sheet that is ``complete`` in our own names is taken at its word, as long as that makes no two fish one.
    """
    rows = rows.assign(upload=rows["upload"].fillna(rows["year"].astype(str)))
    haul = joined(rows, ["upload", "year", "quarter", "rectangle", "haul" if has_hauls else "area"])
    apart = []
    for name, labels in _days_and_places(rows, parts).items():
        if labels.nunique() < 2 or not (labels.groupby(haul).nunique() > 1).any():
            continue
        fish = rows.assign(haul=haul).groupby(["haul", "predator", "fish"])
        unlike = (fish[["length", "weight"]].transform("nunique") > 1).any(axis=1)
        if name != "cruise" and _is_of_meals(rows, fish.ngroup(), labels, unlike):
            continue
        if complete and name != "cruise" and not unlike.any():
            findings.note(
                f"Some hauls have more than one {name}. If those are different hauls, give each its own name."
            )
            continue
        labels = labels.groupby(haul).ffill().groupby(haul).bfill()
        haul = joined(pd.DataFrame({"haul": haul, "label": labels}), ["haul", "label"])
        apart.append(name)
    if apart:
        findings.note(f"{'Hauls' if has_hauls else 'Fish'} with the same name are told apart by {listing(apart)}.")
    sample = joined(rows.assign(haul=haul), ["haul", "predator", "fish"])
    if not has_hauls:
        findings.note(NO_HAULS)
    return rows.assign(haul=haul if has_hauls else sample, sample=sample)


def _is_of_meals(rows: pd.DataFrame, fish: pd.Series, labels: pd.Series, unlike: pd.Series) -> bool:
    """It varies among rows that are plainly one fish, as a "Location" in the gut does."""
    varies = labels.groupby(fish).transform("nunique") > 1
    one_fish = ~unlike
    if rows[["length", "weight"]].isna().all(axis=None):
        one_fish = (fish != fish.shift()).groupby(fish).transform("sum") == 1
    return bool(varies.any() and one_fish[varies].mean() > 0.5)


def _days_and_places(rows: pd.DataFrame, parts: list[Part]) -> dict[str, pd.Series]:
    found = {name: rows[name] for name in ("cruise", "date", "month", "area")}
    for part in parts:
        for header in part.headers:
            if _PLACE.fullmatch(fold(header)):
                found[header] = part.joined(part.labels(fold(header)))[rows.index]
    return found
