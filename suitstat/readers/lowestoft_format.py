"""One file in the Lowestoft format: a title, two codes, the years, the ages, a layout, and the numbers."""

import csv
import re
import unicodedata
from dataclasses import dataclass
from typing import NoReturn

import numpy as np
import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import counted, listing, ranges
from suitstat.tables.cells import clean, decimal_mark, read_number
from suitstat.tables.findings import Findings

BY_YEAR_AND_AGE, BY_AGE, ONE_NUMBER, BY_YEAR = 1, 2, 3, 5
_TITLE_LINES = 30
_WHOLE = re.compile(r"\+?(\d+)(?:[.,]0*)?\+?")
Line = tuple[int, str]
Row = tuple[int, list[str]]


@dataclass(frozen=True, eq=False)
class Sheet:
    """``values`` and their ``lines`` are by year and age. An axis that the layout leaves out has one entry."""

    source: str
    title: str
    code: int
    years: range | None
    ages: range | None
    values: np.ndarray
    lines: np.ndarray

    def _places(self, cells: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
        year, age = (
            np.zeros(len(cells), int) if own is None else pd.Index(own).get_indexer(cells[name])
            for name, own in (("year", self.years), ("age", self.ages))
        )
        return year, age

    def at(self, cells: pd.DataFrame) -> pd.Series:
        """Blank for a year or age that the file lacks."""
        year, age = self._places(cells)
        return pd.Series(self.values[year, age], cells.index).where((year >= 0) & (age >= 0))

    def located(self, cells: pd.DataFrame) -> pd.DataFrame:
        """The cells with their ``value``, indexed by line."""
        return cells.assign(value=self.at(cells)).set_axis(self.lines[self._places(cells)])


def _whole_numbers(text: str, count: int) -> list[int] | None:
    """The first so many, which a comment may follow."""
    for separator in (r"[\s;|\"]+", r"[\s,;|\"]+"):
        found = [_WHOLE.fullmatch(cell) for cell in re.split(separator, text.strip(' \t"'))[:count]]
        if len(found) == count and all(found):
            return [int(match[1]) for match in found if match]
    return None


def _header(lines: list[Line]) -> tuple[int, int, list[int], list[int], int] | None:
    """Its place, the second code, the years, the ages and the layout."""
    for place in range(min(len(lines) - 3, _TITLE_LINES)):
        texts = [text for _, text in lines[place : place + 4]]
        codes, years, ages, layout = map(_whole_numbers, texts, (2, 2, 2, 1))
        if codes and years and ages and layout and codes[0] < 10:
            return place, codes[1], years, ages, layout[0]
    return None


def _filled(text: str) -> list[Line]:
    lines = (
        (number, line.partition("#")[0] if " #" in line else line) for number, line in enumerate(text.split("\n"), 1)
    )
    return [(number, line) for number, line in lines if line.strip(' \t,;"') and not line.startswith("# ")]


def code_of(text: str) -> int | None:
    """What the header says that the file holds; None if it is no Lowestoft file."""
    header = _header(_filled(text[:20_000]))
    return header and header[1]


def parse_sheet(text: str, source: str, findings: Findings) -> Sheet:
    """A blank, NA or negative number is missing."""

    def fail(cause: str, line: int) -> NoReturn:
        raise InputError(Problem(cause, source, line))

    lines = _filled(text)
    if (header := _header(lines)) is None:
        fail(
            "this is no Lowestoft file. After a title come two codes, the years, the ages and a layout, a line each.", 1
        )
    place, code, (first, last), (youngest, oldest), layout = header
    if not 0 < first <= last <= min(first + 2000, 9999):
        fail(f"the years cannot run from {first} to {last}. Give the first and the last.", lines[place + 1][0])
    if not youngest <= oldest <= 200:
        fail(f"the ages cannot run from {youngest} to {oldest}. Give the first and the last.", lines[place + 2][0])
    if layout not in (BY_YEAR_AND_AGE, BY_AGE, ONE_NUMBER, BY_YEAR):
        cause = f"there is no layout {layout}. Give 1 (years by ages), 2 (by age), 3 (one number) or 5 (by year)."
        fail(cause, lines[place + 3][0])
    years = range(first, last + 1) if layout in (BY_YEAR_AND_AGE, BY_YEAR) else None
    ages = range(youngest, oldest + 1) if layout in (BY_YEAR_AND_AGE, BY_AGE) else None
    rows = _without_labels(_rows(lines[place + 4 :], lines[place + 1][1]), years, ages, source)
    cells = _cells(rows, len(years or [0]), len(ages or [0]), source, lines[-1][0], findings)
    values = _numbers(cells, source, findings)
    shape = (len(years or [0]), len(ages or [0]))
    title = " ".join(line for _, line in lines[:place])
    return Sheet(source, title, code, years, ages, values.reshape(shape), np.reshape([n for n, _ in cells], shape))


def _rows(lines: list[Line], like: str) -> list[Row]:
    """Split as the line of years is. Tabs may only line up columns, unless that leaves rows of unequal length."""
    delimiter = next((own for own in ";|," if re.search(rf'\d[\s"]*\{own}[\s"]*\d', like)), None)
    if delimiter is None and any(re.search(r"\d, |,\S*,|\.\d*,\d", text) for _, text in lines):
        delimiter = ","
    if delimiter is None and len({len(text.split()) for _, text in lines}) > 1:
        delimiter = "\t" if all("\t" in text and not re.search(r"\S +\S", text) for _, text in lines) else None

    def split(text: str) -> list[str]:
        if delimiter is None:
            return text.replace('"', " ").split()
        cells = [cell.strip(' \t"') for cell in next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))]
        return cells[: max(place for place, cell in enumerate(cells) if cell) + 1] if len(cells) > 1 else text.split()

    rows = [(number, split(text)) for number, text in lines]
    while rows and not any(cells[0] for _, cells in rows):
        rows = [(number, cells[1:]) for number, cells in rows]
    return rows


def _without_labels(rows: list[Row], years: range | None, ages: range | None, source: str) -> list[Row]:
    """Those of the ages above the numbers, and of the years before them."""
    if ages and len(rows) > len(years or [0]) and rows[0][1][-len(ages) :] == list(map(str, ages)):
        rows = rows[1:]
    labels = [cells[0] for _, cells in rows[: len(years or [])]]
    if years and labels == list(map(str, years)):
        return [(number, cells[1:]) for number, cells in rows]
    first = int(labels[0]) if len(labels) > 1 and re.fullmatch(r"(19|20)\d\d", labels[0]) else 0
    if years and first and labels == [str(first + step) for step in range(len(labels))]:
        cause = f"the rows are labelled from {first}, but the header starts in {years[0]}. Make them agree."
        raise InputError(Problem(cause, source, rows[0][0]))
    return rows


def _cells(rows: list[Row], height: int, width: int, source: str, last_line: int, findings: Findings) -> list[Line]:
    every = [(number, cell) for number, cells in rows for cell in cells]
    if len(rows) != height and len(every) == height * width:
        return every  # rows run on over several lines, or a column stands in one
    if len(rows) < height:
        cause = f"the header calls for {counted(height, 'row')} of numbers, but there are {len(rows)}."
        raise InputError(Problem(f"{cause} Correct the years or the layout, or add the rows.", source, last_line))
    used = pd.DataFrame({"count": [len(cells) for _, cells in rows[:height]]}, [number for number, _ in rows[:height]])
    findings.flag(
        source,
        used[used["count"] < width],
        lambda row: f"the header calls for {width} numbers in a row, but this has {row[1]}. Give NA for a missing one.",
    )
    findings.raise_problems()
    if (used["count"] > width).any():
        odd = listing(used.index[used["count"] != used["count"].mode()[0]], 6)
        findings.note(
            f"{source}: numbers beyond the ages in the header are not used."
            + f" Line {odd} has more or fewer than most, so check that none is split or missing." * bool(odd)
        )
    if extra := [number for number, cells in rows[height:] if re.match(r"[\d.+-]", cells[0] if cells else "")]:
        findings.note(f"{source}, line {ranges(extra)}: rows beyond those that the header calls for are not used.")
    return [(number, cell) for number, cells in rows[:height] for cell in cells[:width]]


def _numbers(cells: list[Line], source: str, findings: Findings) -> np.ndarray:
    texts = [clean(cell) for _, cell in cells]
    mark = decimal_mark(texts, None) if any("," in text for text in texts) else "."
    values, faults = np.full(len(cells), np.nan), {}
    for place, text in enumerate(texts):
        try:
            values[place] = read_number(text, mark) if text and "%" not in text else float(text or "nan")
        except ValueError as error:
            faults[cells[place][0]] = f'"{text[:60]}" {"is not a plain number. Correct it" if "%" in text else error}.'
    findings.flag(source, pd.DataFrame({"cause": faults}), lambda row: row.cause)
    findings.raise_problems()
    return np.where(values >= 0, values, np.nan)


def plain_title(text: str) -> str:
    """SAM and FLR take the first line as a title. Some versions stumble on anything but ASCII, a quote or a #."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.sub(r"[^\w%.,:-]", " ", letters).split())


def file_stem(species: str) -> str:
    return "-".join(re.findall(r"[a-z0-9]+", plain_title(species).lower()))[:60]


def sheet_text(table: pd.DataFrame, title: str, code: int, number_format: str = "") -> str:
    """``table`` is by year and age. By default its numbers keep all their digits."""
    spans = (f"{axis[0]} {axis[-1]}" for axis in (table.index, table.columns))
    rows = (
        " ".join("NA" if np.isnan(value) else format(value, number_format) for value in row)
        for row in table.to_numpy(float, na_value=np.nan).tolist()
    )
    return "\n".join([title, f"1 {code}", *spans, f"{BY_YEAR_AND_AGE}", *rows]) + "\n"
