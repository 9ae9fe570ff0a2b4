"""DATRAS records as hauls, numbers per hour at length, and aged fish."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import counted, listing, percent, when
from suitstat.readers.datras_files import HAUL, read_tables
from suitstat.readers.decoding import FileReader
from suitstat.tables.findings import Findings
from suitstat.tables.keys import found_in, positions
from suitstat.tables.rectangles import rectangle_at, rectangle_position

SIMULATED = "SIMULATED"  # the name of a stand-in survey
# By LngtCode: the mm in one unit of LngtClass, and in one class.
_UNITS = {"mm": 1, "0": 1, "1": 10, "2": 10, "5": 10}
_WIDTHS = {"mm": 1, "0": 5, "1": 10, "2": 20, "5": 50}
_LONGEST, _OLDEST, _LONGEST_HAUL = 20_000, 200, 1440
_MUCH, _NO_AGE = 0.05, 99
# The AphiaID of each ITIS number, for old downloads that have only the latter.
_APHIA = {164712: 126436, 164744: 126437, 164758: 126438, 161722: 126417, 161789: 126425, 164756: 126444}
_APHIA |= {164727: 126441, 172414: 127023, 172902: 127143, 167044: 150637, 564149: 105865, 164795: 126484}
_APHIA |= {168588: 126822}


@dataclass(frozen=True, eq=False)
class Trawls:
    """Lengths are in mm: ``lower`` is the bound of a class, and ``width`` its span.

    Attributes
    ----------
    hauls
        The valid ones.
    lengths
        With the position of their ``haul``, and the number ``per_hour``.
    ages
        With the position of their ``haul`` or -1, and a number for each ``batch`` that was collected together.
    ledger
        How many records of each table were read, left out and used.
    """

    hauls: pd.DataFrame
    lengths: pd.DataFrame
    ages: pd.DataFrame
    ledger: pd.DataFrame
    surveys: list[str]


class _Ledger:
    def __init__(self, tables: dict[str, pd.DataFrame]) -> None:
        self.lines = [(kind, "Read", len(table)) for kind, table in tables.items()]

    def without(self, kind: str, table: pd.DataFrame, rows: Any, reason: str) -> pd.DataFrame:
        if rows.any():
            self.lines.append((kind, f"Left out: {reason}", int(rows.sum())))
        return table[~rows]

    def table(self, **used: pd.DataFrame) -> pd.DataFrame:
        lines = [*self.lines, *((kind, "Used", len(table)) for kind, table in used.items())]
        return pd.DataFrame(
            sorted(lines, key=lambda line: list(used).index(line[0])), columns=["table", "step", "records"]
        )


def read_trawls(paths: Sequence[Path], reader: FileReader, findings: Findings) -> Trawls:
    tables = read_tables(paths, reader, findings)
    for table in tables.values():
        for name in HAUL[2:]:  # a spreadsheet drops leading zeros
            table[name] = _each(table[name], lambda label: label.upper().lstrip("0"))
    _check(tables, findings)
    ledger, every_haul = _Ledger(tables), tables["HH"]
    hauls = _valid_hauls(every_haul, ledger, findings)
    codes = _aphia_ids(tables["HL"], tables["CA"])
    lengths = _lengths(_with_species(tables["HL"], codes), every_haul, hauls, ledger, findings)
    ages = _ages(_with_species(tables["CA"], codes), every_haul, hauls, ledger, findings)
    _note_coverage(hauls, tables["HL"], findings)
    names = dict(zip(HAUL, ["year", "quarter", "country", "ship", "gear", "station", "haul"], strict=True))
    names |= {"rectangle": "rectangle", "ShootLat": "latitude", "ShootLong": "longitude", "HaulDur": "minutes"}
    used = ledger.table(HH=hauls, HL=lengths, CA=ages)
    return Trawls(
        hauls[list(names)].rename(columns=names), lengths, ages, used, list(hauls["Survey"].dropna().unique())
    )


def _each(labels: pd.Series, change: Callable[[str], object]) -> pd.Series:
    codes, distinct = pd.factorize(labels)
    return pd.Series(np.array([*map(change, distinct), np.nan], dtype=object)[codes], labels.index, dtype=object)


def _flag(rows: pd.DataFrame, findings: Findings, message: Callable[[Any], str]) -> None:
    for file, own in rows.groupby("file", sort=False):
        findings.flag(str(file), own.set_index("line"), message)


def _place(rows: pd.DataFrame) -> str:
    return f"the first at {rows['file'].iloc[0]}, line {rows['line'].iloc[0]}"


def _check(tables: dict[str, pd.DataFrame], findings: Findings) -> None:
    hauls = tables["HH"]
    first = hauls.iloc[positions(hauls[HAUL], hauls[HAUL])]
    _flag(
        hauls.assign(other=first["file"].to_numpy(), at=first["line"].to_numpy())[hauls.duplicated(HAUL)],
        findings,
        lambda row: f"this haul is also in {row.other}, line {row.at}. Give each haul once.",
    )
    findings.raise_problems()
    for kind in ("HL", "CA"):
        if tables[kind]["file"].nunique() > 1:
            owners = tables[kind].drop_duplicates([*HAUL, "SpecCode", "ValidAphiaID", "file"])
            _flag(
                owners[owners.duplicated([*HAUL, "SpecCode", "ValidAphiaID"])].drop_duplicates("file"),
                findings,
                lambda _: "another file has the same species of this haul, so it would count twice. Keep one.",
            )
    limits = [("HH", "HaulDur", _LONGEST_HAUL), ("HL", "SubFactor", 1e7), ("HL", "HLNoAtLngt", 1e9)]
    limits += [("CA", "AgeRings", _OLDEST), ("CA", "CANoAtLngt", 1e6)]
    limits += [(kind, "LngtClass", _LONGEST / tables[kind]["LngtCode"].map(_UNITS).fillna(1)) for kind in ("HL", "CA")]
    for kind, name, most in limits:
        values = tables[kind][name]
        _flag(
            tables[kind][["file", "line"]].assign(name=name, value=values)[(values < 0) | (values > most)],
            findings,
            lambda row: f"{row.name} cannot be {row.value:g}. Correct it, or give -9 for unknown.",
        )
    codes = [("HH", "DataType", "CRSP"), ("HL", "LngtCode", _UNITS), ("CA", "LngtCode", _UNITS)]
    for kind, name, known in codes:
        values, usual = _each(tables[kind][name], str.casefold), listing("." if c == "mm" else c for c in known)
        unknown = values.notna() & ~values.isin([code.casefold() for code in known])
        _flag(
            tables[kind][["file", "line"]].assign(name=name, value=tables[kind][name], usual=usual)[unknown],
            findings,
            lambda row: f'{row.name} "{row.value}" is none of {row.usual}. Correct it.',
        )
    findings.raise_problems()


def _rectangle(name: str) -> str | None:
    return name.upper() if rectangle_position(name.upper()) else None


def _valid_hauls(hauls: pd.DataFrame, ledger: _Ledger, findings: Findings) -> pd.DataFrame:
    """It gives every haul its ``rectangle`` on the way, also those that it leaves out."""
    hauls["rectangle"] = _each(hauls["StatRec"], _rectangle)
    if len(lost := hauls[hauls["rectangle"].isna()].dropna(subset=["ShootLat", "ShootLong"])):
        hauls.loc[lost.index, "rectangle"] = list(map(rectangle_at, lost["ShootLong"], lost["ShootLat"]))
        findings.note(
            f"The rectangles of {counted(len(lost), 'haul')} are missing or damaged ({_place(lost)}), and are taken"
            " from their positions."
        )
    hauls = ledger.without("HH", hauls, _each(hauls["HaulVal"], str.upper) != "V", "not valid")
    per_hour = _each(hauls["DataType"], str.upper) == "C"
    if (untimed := ~per_hour & ~(hauls["HaulDur"] > 0)).any():
        findings.warn(f"Hauls with no duration are left out: {untimed.sum():,}, {_place(hauls[untimed])}.")
    hauls = ledger.without("HH", hauls.assign(hours=(hauls["HaulDur"] / 60).mask(per_hour, 1)), untimed, "no duration")
    if hauls.empty:
        raise InputError("No haul is valid (HaulVal V) and has a duration. Check the HH table.")
    if len(untyped := hauls[hauls["DataType"].isna()]):
        findings.warn(
            f"There is no DataType for {counted(len(untyped), 'haul')} ({_place(untyped)}). Their numbers are taken as"
            " caught, and are raised to an hour."
        )
    return hauls.reset_index(drop=True)


def _aphia_ids(*tables: pd.DataFrame) -> dict[float, float]:
    both = pd.concat([table[["SpecCode", "ValidAphiaID"]].dropna().drop_duplicates() for table in tables])
    return {**_APHIA, **dict(zip(both["SpecCode"], both["ValidAphiaID"], strict=True))}


def _with_species(table: pd.DataFrame, codes: dict[float, float]) -> pd.DataFrame:
    """With ``aphia``, and a ``name`` to fall back on."""
    is_aphia = _each(table["SpecCodeType"], str.upper) == "W"
    aphia = table["ValidAphiaID"].fillna(table["SpecCode"].map(codes)).fillna(table["SpecCode"].where(is_aphia))
    code = table["SpecCode"].where(aphia.isna())
    itis = code.map({number: f"ITIS {number:.0f}" for number in code.dropna().unique()}).astype(object)
    lower, unit = table["LngtClass"], _each(table["LngtCode"], str.casefold)
    return table.assign(
        aphia=aphia.astype(float),
        name=table["ScientificName"].where(table["ScientificName"].notna(), itis),
        lower=lower * unit.map(_UNITS).astype(float),
        width=unit.map(_WIDTHS).astype(float),
    )


def _lengths(
    rows: pd.DataFrame, every_haul: pd.DataFrame, hauls: pd.DataFrame, ledger: _Ledger, findings: Findings
) -> pd.DataFrame:
    rows = rows.assign(haul=positions(rows[HAUL], hauls[HAUL]))
    stray = rows["haul"] < 0
    stray[stray] = ~found_in(rows.loc[stray, HAUL], every_haul[HAUL])
    if stray.any():
        findings.warn(
            f"{counted(stray.sum(), 'HL record')} ({percent(stray.mean())}) belong to no haul of the HH table, and are"
            f" left out: {_place(rows[stray])}."
        )
    if stray.all():
        raise InputError(
            f"No HL record belongs to a haul of the HH table. Check that both have the same {listing(HAUL)}."
        )
    rows = ledger.without("HL", rows, stray, "no such haul")
    rows = ledger.without("HL", rows, rows["haul"] < 0, "haul not used")
    rows = ledger.without("HL", rows, rows["aphia"].isna() & rows["name"].isna(), "no species")
    usable = (rows["SpecVal"] == "1") & rows["lower"].notna() & rows["HLNoAtLngt"].notna()
    if not usable.all():
        lost = rows[~usable].drop_duplicates(["haul", "aphia", "name"])
        share = len(lost) / len(rows.drop_duplicates(["haul", "aphia", "name"]))
        (findings.warn if share > _MUCH else findings.note)(
            f"In {len(lost):,} cases ({percent(share)}), a haul's catch of a species was not measured or not valid"
            f" (SpecVal is not 1, or a length, its code or a number is missing; {_place(lost)}). That part of the catch"
            " counts as zero."
        )
    rows = ledger.without("HL", rows, ~usable, "not valid, or no length or number")
    if rows.empty:
        raise InputError("No HL record of a valid haul has SpecVal 1 and a length. Give HH and HL of the same survey.")
    raised = rows["HLNoAtLngt"] * rows["SubFactor"].where(rows["SubFactor"] > 0, 1)
    rows = rows.assign(per_hour=raised / hauls["hours"].to_numpy()[rows["haul"]])
    return rows[["haul", "aphia", "name", "lower", "width", "per_hour"]].reset_index(drop=True)


def _ages(
    rows: pd.DataFrame, every_haul: pd.DataFrame, hauls: pd.DataFrame, ledger: _Ledger, findings: Findings
) -> pd.DataFrame:
    _flag(rows[rows["AgeRings"] % 1 > 0], findings, lambda row: f"the age {row.AgeRings:g} is not whole. Correct it.")
    findings.raise_problems()
    lacking = rows[["AgeRings", "lower"]].isna().any(axis=1) | ~(rows["CANoAtLngt"] > 0) | (rows["AgeRings"] == _NO_AGE)
    rows = ledger.without("CA", rows, lacking | (rows["aphia"].isna() & rows["name"].isna()), "no age, length or count")
    listed = positions(rows[HAUL], every_haul[HAUL])
    of_haul = pd.Series(np.append(every_haul["rectangle"].to_numpy(object), np.nan)[listed], rows.index, dtype=object)
    places = rows[HAUL].assign(place=rows["AreaCode"].where(listed < 0))
    return pd.DataFrame(
        {
            "year": rows["Year"],
            "quarter": rows["Quarter"],
            "haul": positions(rows[HAUL], hauls[HAUL]),
            "batch": places.groupby(list(places), dropna=False).ngroup(),
            "rectangle": of_haul.where(of_haul.notna(), _each(rows["AreaCode"], _rectangle)),
            "roundfish_area": rows["AreaCode"].where(rows["AreaType"] == "2"),
            **rows[["aphia", "name", "lower", "width"]],
            "age": rows["AgeRings"].astype(int),
            "plus": rows["PlusGr"] == "+",
            "count": rows["CANoAtLngt"],
            "grams": rows["IndWgt"],
        }
    ).reset_index(drop=True)


def _note_coverage(hauls: pd.DataFrame, lengths: pd.DataFrame, findings: Findings) -> None:
    bare = pd.Series(~found_in(hauls[HAUL], lengths[HAUL].drop_duplicates()))
    for (year, quarter), share in bare.groupby([hauls["Year"], hauls["Quarter"]]).mean().items():
        if share == 1:
            first = hauls[(hauls["Year"] == year) & (hauls["Quarter"] == quarter)].iloc[0]
            cause = f"no haul of {when(year, quarter)} has an HL record, so every catch would count as zero."
            findings.add(first["file"], f"{cause} Add them, or remove these hauls.", int(first["line"]))
    findings.raise_problems()
    if bare.any():
        (findings.warn if bare.mean() > _MUCH else findings.note)(
            f"There is no HL record for {counted(bare.sum(), 'valid haul')} ({_place(hauls[bare])}), which count as"
            " empty."
        )
    if (partial := hauls["StdSpecRecCode"].notna() & (hauls["StdSpecRecCode"] != "1")).any():
        (findings.warn if partial.mean() > _MUCH else findings.note)(
            f"In {partial.sum():,} of {len(hauls):,} valid hauls not all standard species were recorded (StdSpecRecCode"
            " is not 1). A species with no record counts as zero there too, so its catch rate may be too low."
        )
    if (gears := hauls.groupby(["Year", "Quarter"])["Gear"].nunique()).max() > 1:
        findings.warn(
            f"Gears differ within {(gears > 1).sum()} of {counted(len(gears), 'quarter')}"
            f" ({listing(hauls['Gear'].value_counts().index, 6)}), and their catch rates are not standardised."
        )
    if hauls["Survey"].nunique() > 1:
        findings.warn(f"The surveys {listing(hauls['Survey'].dropna().unique())} are taken as one.")
