"""Which Lowestoft file of a stock holds what: by SAM's names, by FLR's, or by an index file."""

import re
from collections.abc import Collection
from dataclasses import dataclass, replace
from pathlib import Path, PureWindowsPath

import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing
from suitstat.readers.decoding import FileReader
from suitstat.readers.lowestoft_format import Sheet, code_of, file_stem, parse_sheet, plain_title, sheet_text
from suitstat.tables.findings import Findings
from suitstat.tables.schema import fold


@dataclass(frozen=True)
class Quantity:
    meaning: str
    codes: tuple[int, ...] = ()
    names: str = ""  # other than SAM's
    unit: str = ""


QUANTITIES = {
    "cn": Quantity("catch numbers", (2, 25), "canum caa catchn", "thousands"),
    "cw": Quantity("catch weights", (3, 26), "weca catchwt", "kg"),
    "sw": Quantity("stock weights", (4,), "west stockwt", "kg"),
    "nm": Quantity("natural mortality", (5,), "natmor m"),
    "mo": Quantity("maturity", (6,), "matprop mat"),
    "ln": Quantity("landed numbers", (), "lanum landingsn", "thousands"),
    "lw": Quantity("landed weights", (), "weland landingswt", "kg"),
    "dn": Quantity("discarded numbers", (22,), "dinum discardsn", "thousands"),
    "dw": Quantity("discarded weights", (23,), "wedisc discardswt", "kg"),
    "n": Quantity("stock numbers", (28,), "stockn", "thousands"),
    "f": Quantity("fishing mortality", (27,), "harvest"),
    "fo": Quantity("F at the oldest age", (9,)),
    "fn": Quantity("F in the last year", (10,)),
}
# Any of these columns of a stock table can be given as a file of its name.
OWN_COLUMNS = (
    "m1",
    "ration",
    "ration_number",
    "survivors",
    "terminal_f",
    "inside",
    "length",
    "plus_group",
    "published_m2",
    "published_eaten",
)
_ROLES = {name: role for role, own in QUANTITIES.items() for name in (role, *own.names.split())}
_ROLES |= {fold(name): name for name in OWN_COLUMNS}
_INDEX_ORDER = ("", "cn", "cw", "sw", "nm", "mo", "", "", "fo", "fn")
_NEEDED = {"cn": "ln", "sw": "sw", "nm": "m1"}  # each with what can stand in for it
# By our unit: another that a title may name, and the factor from it. A bare g may be part of an area's name.
_OTHER_UNITS = {
    "kg": (re.compile(r"\bgram(?:me)?s?\b|(?:[(\[:,]|\bin)\s*g\s*(?:[)\]]|$)", re.IGNORECASE), "grams", 1e-3),
    "thousands": (re.compile(r"\bmillions?\b|\b10\s*(?:\^|\*\*)\s*6\b|\b1e\+?0?6\b", re.IGNORECASE), "millions", 1e3),
}
_ENDINGS = ("", ".dat", ".txt", ".csv", ".tsv", ".ndx", ".idx", ".ind", ".gz")
_LARGEST = 5 * 2**20


def _text_files(folder: Path) -> list[Path]:
    files = (path for path in sorted(folder.iterdir()) if path.is_file() and not path.name.startswith((".", "~")))
    return [path for path in files if path.suffix.lower() in _ENDINGS and path.stat().st_size < _LARGEST]


def _glance(path: Path, encoding: str | None) -> str:
    """At a file that may be of no use, and so leaves no note and no error."""
    try:
        return FileReader(encoding).text(path)
    except InputError:
        return ""


def _listed(index: Path, encoding: str | None) -> list[Path | None]:
    """The files that an index names, with None for one that is not there. Nothing if it is no index."""
    beside = {path.name.casefold(): path for path in index.parent.iterdir() if path.is_file()}
    names = [line.strip(' \t",;') for line in _glance(index, encoding).split("\n")[:60]]
    names = [name for name in names[1:] if re.search(r"[A-Za-z]", name)]
    files = [beside.get(PureWindowsPath(name).name.casefold()) for name in names]
    return files if sum(file is not None for file in files) >= len(_NEEDED) else []


def _by_name(files: list[Path]) -> list[tuple[str, Path]]:
    """The whole name, or else its last word, or else what follows the stock's own prefix."""
    stems = {path: re.sub(r"(?i)(\.(dat|txt|csv|tsv))?(\.gz)?$", "", path.name) for path in files}
    whole = [(_ROLES[fold(stem)], path) for path, stem in stems.items() if fold(stem) in _ROLES]
    by_word = [(_ROLES.get(fold(re.split(r"[-_ ]", stem)[-1]), ""), path) for path, stem in stems.items()]
    prefixes = [fold(stem)[:-2] for stem in stems.values() if fold(stem).endswith("cn")]
    by_end = [
        (_ROLES.get(fold(stem).removeprefix(prefix), ""), path) for prefix in prefixes for path, stem in stems.items()
    ]
    for found in (whole, by_word, by_end):
        if {"cn", "ln"} & {role for role, _ in found}:
            return [*whole, *((role, path) for role, path in found if role and fold(stems[path]) not in _ROLES)]
    return whole


def _by_code(files: list[Path], has_discards: bool, encoding: str | None) -> list[tuple[str, Path]]:
    """SAM's files often all have one code, which then says nothing. Beside discards, FLR's 2 and 3 are landings."""
    codes = {path: code for path in files if (code := code_of(_glance(path, encoding))) is not None}
    single = {code: path for path, code in codes.items() if list(codes.values()).count(code) == 1}
    found = {role: single[code] for role, own in QUANTITIES.items() for code in own.codes if code in single}
    if (has_discards or "dn" in found) and 25 not in single:
        found = {{"cn": "ln", "cw": "lw"}.get(role, role): path for role, path in found.items()}
    return list(found.items())


def _lacking(roles: Collection[str]) -> list[str]:
    return [role for role, other in _NEEDED.items() if role not in roles and other not in roles]


def _find(path: Path, encoding: str | None) -> dict[str, Path]:
    if not path.exists():
        raise InputError(Problem("there is no such file or folder. Give the stock's folder, or its index.", str(path)))
    files = _text_files(path) if path.is_dir() else [path]
    indexes = {file: listed for file in files if (listed := _listed(file, encoding))}
    if len(indexes) > 1 or not (indexes or path.is_dir()):
        cause = f"{listing(file.name for file in indexes)} are all index files" if indexes else "this is no index file"
        raise InputError(
            Problem(f"{cause}. Give the folder of one stock, or the file that lists its files.", str(path))
        )
    listed = next(iter(indexes.values()), [])
    if listed:
        files = [file for file in listed if file]
    named = _by_name(files)
    for role in {role for role, _ in named}:
        if len(own := [file.name for other, file in named if other == role]) > 1:
            raise InputError(Problem(f"{listing(own)} could each be the {role} file. Keep one.", str(path)))
    found = dict(named)
    unnamed = [file for file in files if file not in found.values()]
    guesses = _by_code(unnamed, "dn" in found, encoding) if listed or not found else []
    in_order = [(role, file) for role, file in zip(_INDEX_ORDER, listed, strict=False) if role and file]
    for role, file in [*guesses, *in_order] if _lacking([*found, *dict(guesses)]) else guesses:
        if file not in found.values():
            found.setdefault(role, file)
    others = _text_files(path if path.is_dir() else path.parent)
    alone = listed and not any(_listed(file, encoding) for file in others if file not in indexes)
    beside = _by_name(others) if alone else []
    return {role: file for role, file in beside if role in ("n", "f", *OWN_COLUMNS)} | found


def read_sheet(path: Path, label: str, reader: FileReader, findings: Findings, unit: str = "") -> Sheet:
    """In ``unit``, if the title names another."""
    sheet = parse_sheet(reader.decode(reader.content(path), label), label, findings)
    if unit and (other := _OTHER_UNITS[unit])[0].search(sheet.title.strip(' \t,;"')):
        findings.note(f"{label}: the title gives the unit as {other[1]}, so the numbers are converted to {unit}.")
        return replace(sheet, values=sheet.values * other[2])
    return sheet


def read_stock(path: Path, reader: FileReader, findings: Findings) -> dict[str, Sheet]:
    """By SAM's name for each quantity."""
    files, folder = _find(path, reader.encoding), (path if path.is_dir() else path.parent).resolve().name
    if lacking := [f"{QUANTITIES[role].meaning} ({role}.dat)" for role in _lacking(files)]:
        cause = f"found no file of {listing(lacking)}. Give it that name, or list the stock's files in an index file."
        raise InputError(Problem(cause, str(path)))
    if "cn" in files and "dn" in files:
        findings.note(f"{folder}/{files['cn'].name} is taken as the whole catch, so {files['dn'].name} is not added.")
    if "cn" in files:
        files = {role: file for role, file in files.items() if role not in ("ln", "lw", "dn", "dw")}
    sheets, problems = {}, list[Problem]()
    for role, file in files.items():
        own = Findings(notes=findings.notes)
        try:
            unit = QUANTITIES[role].unit if role in QUANTITIES else ""
            sheets[role] = read_sheet(file, f"{folder}/{file.name}", reader, own, unit)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return sheets


def stock_files(stock: pd.DataFrame, simulated: bool) -> dict[str, dict[str, str]]:
    """By species, the text of each file. ``stock`` is annual, with a column for each file that is wanted."""
    files: dict[str, dict[str, str]] = {}
    for species, rows in stock.groupby("species", sort=False):
        files[species] = {}
        for role in rows.dropna(axis=1, how="all").columns.intersection([*QUANTITIES, *OWN_COLUMNS]):
            own = QUANTITIES.get(role, Quantity(role))
            title = f"Stock {plain_title(species)}: {own.meaning}{f' in {own.unit}' * bool(own.unit)}, from suitstat"
            table = rows.pivot(index="year", columns="age", values=role)
            files[species][f"{role}.dat"] = sheet_text(table, title + ", simulated" * simulated, (*own.codes, 0)[0])
    return files


def folder_names(species: list[str]) -> dict[str, str]:
    stems = [file_stem(name) for name in species]
    return {
        name: stem if stem and stems.count(stem) == 1 else f"stock_{number}"
        for number, (name, stem) in enumerate(zip(species, stems, strict=True), start=1)
    }
