"""Finding the three tables of a DATRAS exchange download: hauls (HH), numbers at length (HL) and aged fish (CA)."""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import counted, listing
from suitstat.readers.decoding import FileReader, refuse_if_large
from suitstat.readers.sheets import MAX_ROWS, workbook_sheets
from suitstat.tables.columns import type_table
from suitstat.tables.findings import Findings
from suitstat.tables.schema import Column, Schema, fold

_ALIASES = {
    "Ship": ("Platform",),
    "StNo": ("StationName",),
    "HaulNo": ("HaulNumber",),
    "HaulDur": ("HaulDuration",),
    "HaulVal": ("HaulValidity",),
    "StatRec": ("StatisticalRectangle",),
    "ShootLat": ("ShootLatitude",),
    "ShootLong": ("ShootLongitude",),
    "StdSpecRecCode": ("StandardSpeciesCode",),
    "SpecCodeType": ("SpeciesCodeType",),
    "SpecCode": ("SpeciesCode",),
    "SpecVal": ("SpeciesValidity",),
    "ValidAphiaID": ("Valid_Aphia", "AphiaID"),
    "ScientificName": ("ScientificName_WoRMS",),
    "SubFactor": ("SubsamplingFactor",),
    "LngtCode": ("LengthCode",),
    "LngtClass": ("LngtClas", "LengthClass"),
    "HLNoAtLngt": ("NumberAtLength",),
    "AgeRings": ("Age", "IndividualAge"),
    "CANoAtLngt": ("NoAtALK", "NumberAtLength"),
    "PlusGr": ("AgePlusGroup",),
    "IndWgt": ("IndividualWeight",),
}
HAUL = ["Year", "Quarter", "Country", "Ship", "Gear", "StNo", "HaulNo"]
_HEADER = re.compile(r"haul[ _]?(?:no|number)", re.IGNORECASE)
_UNKNOWN = ("-9", "-9.0", "-9,0", "−9")
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".gz", ".zip", ".xlsx", ".xls", ".ods")


def _schema(name: str, labels: str, numbers: str) -> Schema:
    step = Column("Year", "integer", low=1, high=9999), Column("Quarter", "quarter", low=1, high=4)
    named = [Column(own, "label", True, aliases=_ALIASES.get(own, ())) for own in [*HAUL[2:], *labels.split()]]
    measured = [Column(own, optional=True, low=-np.inf, aliases=_ALIASES.get(own, ())) for own in numbers.split()]
    return Schema(name, (*step, *named, *measured))


SCHEMAS = {
    "HL": _schema(
        "HL", "SpecCodeType SpecVal LngtCode ScientificName", "SpecCode ValidAphiaID SubFactor LngtClass HLNoAtLngt"
    ),
    "CA": _schema(
        "CA",
        "SpecCodeType AreaType AreaCode LngtCode PlusGr ScientificName",
        "SpecCode ValidAphiaID LngtClass AgeRings CANoAtLngt IndWgt",
    ),
    "HH": _schema("HH", "Survey HaulVal DataType StatRec StdSpecRecCode", "HaulDur ShootLat ShootLong"),
}
# Their cells may be blank, but to go without the column would be to guess.
_NEEDED = {
    "HH": "HaulDur HaulVal DataType",
    "HL": "SpecVal SubFactor LngtCode LngtClass HLNoAtLngt",
    "CA": "LngtCode LngtClass AgeRings CANoAtLngt",
}
_MARKS = {"CA": ("AgeRings", "AreaCode"), "HL": ("HLNoAtLngt", "SubFactor"), "HH": ("HaulDur", "HaulVal")}


def read_tables(paths: Sequence[Path], reader: FileReader, findings: Findings) -> dict[str, pd.DataFrame]:
    """By kind, with −9 as blank and the ``file`` and ``line`` of each row."""
    parts: dict[str, list[pd.DataFrame]] = {kind: [] for kind in SCHEMAS}
    seen: dict[int, str] = {}
    for path in paths:
        found = False
        for source, text in _texts(path, reader):
            if hash(text) in seen and _HEADER.search(text[:100_000]):
                findings.note(f"{source} is the same as {seen[hash(text)]}, and is read once.")
                found = True
                continue
            if source in seen.values():
                source = f"{source} (in {path}, file {len(seen) + 1})"
            seen[hash(text)] = source
            for kind, table in _tables(text, source, findings):
                parts[kind].append(table)
                found = True
        if not found and not findings.problems:
            cause = "found no DATRAS table here. Give the exchange download, whose headers include HaulNo."
            findings.add(str(path), cause)
    findings.raise_problems()
    tables = {}
    for kind, own in parts.items():
        filled = [table for table in own if len(table)]
        if not filled and kind != "CA":
            what = {"HH": "hauls", "HL": "numbers at length"}[kind]
            raise InputError(f"The files hold no {what} ({kind}). Give the {kind} table too.")
        tables[kind] = pd.concat(filled or [_typed(pd.DataFrame(columns=HAUL), kind, "", findings)], ignore_index=True)
    return tables


def _texts(path: Path, reader: FileReader) -> Iterator[tuple[str, str]]:
    if path.is_dir():
        for file in sorted(path.iterdir()):
            if file.suffix.lower() in _TABLE_ENDINGS and not file.name.startswith((".", "~")):
                yield from _texts(file, reader)
        return
    content = reader.content(path)
    if path.suffix.lower() == ".zip":
        try:
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                refuse_if_large(sum(member.file_size for member in archive.infolist()), str(path))
                names = [name for name in archive.namelist() if name.lower().endswith(_TABLE_ENDINGS[:3])]
                members = [(Path(name).name, archive.read(name)) for name in names]
        except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
            raise InputError(Problem(f"cannot unpack this ({error}). Download it again.", str(path))) from error
        for name, member in members:
            # A download also holds a disclaimer, whose code page is of no concern.
            if not name.startswith(".") and _HEADER.search(member[:100_000].replace(b"\0", b"").decode("latin-1")):
                yield name, reader.decode(member, name)
    elif content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        for sheet, rows in workbook_sheets(content, path.name).items():
            lines = ("\t".join(" ".join(str(cell).split()) for cell in cells) for _, cells in rows)
            yield f"{path.name}, sheet {sheet}", "\n".join(lines)
    else:
        yield path.name, reader.decode(content, path.name)


def _tables(text: str, source: str, findings: Findings) -> Iterator[tuple[str, pd.DataFrame]]:
    lines = text.split("\n")
    if len(lines) > MAX_ROWS:
        raise InputError(Problem(f"the file has more than the limit of {MAX_ROWS:,} rows. Split it by year.", source))
    starts = [number for number, line in enumerate(lines) if "aul" in line.lower() and _HEADER.search(line)]
    for start, end in zip(starts, [*starts[1:], len(lines)], strict=False):
        delimiter = max(",;\t| ", key=lambda own: lines[start].strip().count(own) * (own != " " or 0.01))
        header = [fold(cell) for cell in lines[start].split(delimiter)]
        kinds = [kind for kind, marks in _MARKS.items() if set(marks) & set(map(SCHEMAS[kind].headers.get, header))]
        if not kinds:
            findings.note(f"{source}, line {start + 1}: this table is none of HH, HL and CA, and is not used.")
            continue
        kind, names = kinds[0], [SCHEMAS[kinds[0]].headers.get(cell) for cell in header]
        lacking = [name for name in [*HAUL, *_NEEDED[kind].split()] if name not in names]
        lacking += ["ValidAphiaID"] * (kind != "HH" and not {"ValidAphiaID", "SpecCode"} & set(names))
        for name in lacking:
            findings.add(source, f'the {kind} table has no column "{name}". Give the table as downloaded.', start + 1)
        if not lacking:
            raw = _cells(lines[start + 1 : end], start + 2, names, delimiter, source, findings)
            yield kind, _typed(raw, kind, source, findings)


def _cells(
    lines: list[str], first: int, names: list[str | None], delimiter: str, source: str, findings: Findings
) -> pd.DataFrame:
    """The known columns, indexed by line. pandas splits them several times faster than the csv module."""
    blank = f'{delimiter} "'
    numbers = [n for n, line in enumerate(lines) if line.strip(blank) and not line.startswith("# ")]
    body, used = [lines[n] for n in numbers], [place for place, name in enumerate(names) if name]
    if not body:
        return pd.DataFrame(columns=[names[place] for place in used])
    widths = np.array([line.count(delimiter) + 1 for line in body])
    spare = list(range(len(names), widths.max()))
    try:
        cells = pd.read_csv(
            io.StringIO("\n".join([delimiter.join("x" * (len(names) + len(spare))), *body])),
            sep=delimiter,
            usecols=[*used, *spare],
            dtype=object,
            na_filter=False,
            skipinitialspace=True,
            low_memory=False,
        ).set_axis(np.array(numbers) + first)
    except ValueError as error:  # also if a quotation mark has joined lines
        line = next((n + first for n, text in zip(numbers, body, strict=True) if text.count('"') % 2), first)
        cause = "cannot split this line into cells. Look for a quotation mark that is not closed."
        raise InputError(Problem(cause, source, line)) from error
    overlong = (cells.iloc[:, len(used) :] != "").any(axis=1)
    cause = "this row has more cells than the header. Put quotes round cells that hold the delimiter."
    findings.flag(source, cells[overlong], lambda _: cause)
    if "HLNoAtLngt" in names and len(set(body)) < len(body):
        repeats = cells.index[pd.Index(body).duplicated()]
        findings.warn(
            f"{source}, line {listing(repeats, 4)}: {counted(len(repeats), 'HL record')} repeat an earlier one exactly."
            " All are counted, so remove them if they are copies."
        )
    if len(body) > 1 and widths[-1] < min(widths[:-1].min(), len(names)):
        cause = "this row is cut short, as in a download that broke off. Download the file again."
        findings.add(source, cause, int(cells.index[-1]))
    cells = cells.iloc[:, : len(used)].set_axis([names[place] for place in used], axis=1)
    cells.attrs = {"source": source, "delimiter": delimiter}
    return cells


def _typed(raw: pd.DataFrame, kind: str, source: str, findings: Findings) -> pd.DataFrame:
    if "LngtCode" in raw:  # a full stop is the code for mm, and not a blank
        raw["LngtCode"] = raw["LngtCode"].map(lambda code: "mm" if str(code).strip() == "." else code)
    table = type_table(raw, SCHEMAS[kind], findings)
    if table is None:
        raise InputError(*findings.problems)
    for column in SCHEMAS[kind].columns[2:]:
        table[column.name] = table[column.name].mask(table[column.name].isin(_UNKNOWN if column.is_text else [-9]))
    return table.assign(file=source, line=table.index)
