"""Finding a table in delimited text or a workbook: its delimiter, its header and its rows."""

import csv
import io
import itertools
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, TypeAlias
from xml.etree.ElementTree import ParseError

import pandas as pd
import python_calamine

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing
from suitstat.readers.decoding import FileReader, refuse_if_large
from suitstat.readers.error_cells import error_cells
from suitstat.readers.long_text import LONG, long_body
from suitstat.tables.findings import Findings
from suitstat.tables.schema import Schema, fold

MAX_ROWS = 5_000_000
TITLE_ROWS = 50
Table: TypeAlias = pd.DataFrame | str | Path
Row = tuple[int, Sequence[Any]]
_WORKBOOK_STARTS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def read_table(path: Path, schema: Schema, reader: FileReader) -> pd.DataFrame:
    """The raw cells of a text file, or of the sheet of a workbook that holds this table."""
    content = reader.content(path)
    if not content.startswith(_WORKBOOK_STARTS):
        return text_table(reader.decode(content, path.name), path.name, schema)
    sheets = workbook_sheets(content, path.name)
    named = [name for name in sheets if fold(name) == fold(schema.name)]
    scores = {name: _header(rows, schema)[0] for name, rows in sheets.items()}
    best = named or [name for name in sheets if scores[name] == max(scores.values())]
    if len(best) != 1:
        cause = f'cannot tell which of the sheets {listing(sheets)} to read. Name it "{schema.name}".'
        raise InputError(Problem(cause, path.name))
    return find_table(sheets[best[0]], f"{path.name}, sheet {best[0]}", schema)


def workbook_sheets(content: bytes, source: str) -> dict[str, list[Row]]:
    try:
        errors = []
        if zipfile.is_zipfile(io.BytesIO(content)):
            with zipfile.ZipFile(io.BytesIO(content)) as archive:
                refuse_if_large(sum(member.file_size for member in archive.infolist()), source)
                errors = list(error_cells(archive))
        book = python_calamine.CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {name: book.get_sheet_by_name(name).to_python(skip_empty_area=False) for name in book.sheet_names}
    except (python_calamine.CalamineError, zipfile.BadZipFile, ParseError, zlib.error) as error:
        cause = f"cannot open this as a workbook ({error}). Save it as xlsx, or give a folder of CSV files."
        raise InputError(Problem(cause, source)) from error
    for name, row, column, text in errors:
        cells = sheets.setdefault(name, [])
        cells += [[] for _ in range(row + 1 - len(cells))]
        cells[row] += [""] * (column + 1 - len(cells[row]))
        cells[row][column] = text
    return {name: list(enumerate(cells, start=1)) for name, cells in sheets.items()}


def all_tables(path: Path, schema: Schema, reader: FileReader) -> dict[str, pd.DataFrame | InputError]:
    """By sheet or file, whatever their headers. A sheet that is no table has its error instead."""
    content = reader.content(path)
    if not content.startswith(_WORKBOOK_STARTS):
        text, content = reader.decode(content, path.name), b""  # a large file should not be held twice
        return {path.name.split(".")[0]: text_table(text, path.name, schema, any_header=True, compact=True)}
    tables: dict[str, pd.DataFrame | InputError] = {}
    for name, rows in workbook_sheets(content, path.name).items():
        try:
            tables[name] = find_table(rows, f"{path.name}, sheet {name}", schema, True)
        except InputError as error:
            tables[name] = error
    return tables


def headless_table(source: Table, reader: FileReader) -> pd.DataFrame:
    """Every row of a file or of its first sheet, indexed by line."""
    name, rows = "prey_groups", list[Row]()
    if isinstance(source, pd.DataFrame):
        rows = list(enumerate(source.to_numpy().tolist(), start=2))
    elif (content := reader.content(Path(source))).startswith(_WORKBOOK_STARTS):
        rows = next(iter(workbook_sheets(content, name := Path(source).name).values()))
    else:
        text = reader.decode(content, name := Path(source).name)
        rows = list(_rows(text, _commonest_delimiter(text), name))
    table = pd.DataFrame([list(cells) for _, cells in rows], [line for line, _ in rows], dtype=object)
    table.attrs = {"source": name}
    return table


def _commonest_delimiter(text: str) -> str:
    """The one that most lines have. A comma comes last, since it may also stand in names and numbers."""
    head = text[:100_000].split("\n")[:TITLE_ROWS]
    return max("\t;|,", key=lambda delimiter: sum(delimiter in line for line in head))


def text_table(text: str, source: str, schema: Schema, any_header: bool = False, compact: bool = False) -> pd.DataFrame:
    """With ``compact``, the columns of a long table may be categories."""

    def score(delimiter: str) -> int:
        head = text[:100_000].split("\n")[:TITLE_ROWS]
        return _header([(0, line.split(delimiter)) for line in head], schema)[0]

    delimiter = max(",;\t| ", key=score)
    usual = _commonest_delimiter(text)
    # Headers of several words hold more known ones when they are split at their spaces.
    if any_header and usual in text[:100_000] and (score(delimiter) < 2 or (delimiter == " " and score(usual) >= 1)):
        delimiter = usual
    table = _long_table(text, delimiter, source, schema, any_header) if len(text) > LONG else None
    if table is None:
        table = find_table(list(_rows(text, delimiter, source)), source, schema, any_header)
    elif not compact:
        table = table.astype(object)
    table.attrs["delimiter"] = delimiter
    return table


def _long_table(text: str, delimiter: str, source: str, schema: Schema, any_header: bool) -> pd.DataFrame | None:
    _refuse_too_many_rows(text, source)
    rows = list(itertools.islice(_rows(text[:LONG], delimiter, source), TITLE_ROWS))
    line, header = rows[_header_place(rows, source, schema, any_header)]
    table = long_body(text, delimiter, header, line) if len(rows) == TITLE_ROWS else None
    return None if table is None else _with_notes(table, source)


def _refuse_too_many_rows(text: str, source: str) -> None:
    if text.count("\n") > MAX_ROWS:
        cause = f"the file has more than the limit of {MAX_ROWS:,} rows. Check that it is the right one."
        raise InputError(Problem(cause, source))


def _rows(text: str, delimiter: str, source: str) -> Iterator[Row]:
    _refuse_too_many_rows(text, source)
    lines = (line.strip() if delimiter == " " else line for line in io.StringIO(text))
    parser = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    start = 1
    try:
        for cells in parser:
            if parser.line_num > start and any(cell.count(delimiter) > 2 and "\n" in cell for cell in cells):
                raise csv.Error("a cell runs on over whole rows")
            yield start, cells
            start = parser.line_num + 1
    except csv.Error as error:
        cause = f"cannot split this line into cells ({error}). Look for a quotation mark that is not closed."
        raise InputError(Problem(cause, source, start)) from error


def _header(rows: Sequence[Row], schema: Schema) -> tuple[int, int]:
    """How many known headers the best of the first rows has, and its position."""
    headers = schema.headers
    scores = [len({fold(cell) for cell in cells} & headers.keys()) for _, cells in rows[:TITLE_ROWS]]
    return (max(scores), scores.index(max(scores))) if scores else (0, 0)


def _filled(cells: Sequence[Any]) -> bool:
    return any(str(cell).strip() for cell in cells)


def _header_place(rows: Sequence[Row], source: str, schema: Schema, any_header: bool) -> int:
    """With ``any_header`` and hardly a known one, the header is the first row that is nearly as wide as any."""
    score, position = _header(rows, schema)
    widths = [sum(_filled([cell]) for cell in cells) for _, cells in rows[:TITLE_ROWS]]
    if any_header and score < 2 and max(widths, default=0) > 1:
        score, position = 1, next(place for place, width in enumerate(widths) if width >= max(0.8 * max(widths), 2))
    if not score:
        cause = f"found no header row. The table needs the columns {listing(schema.required, 20)}."
        raise InputError(Problem(cause, source, 1))
    return position


def find_table(rows: Sequence[Row], source: str, schema: Schema, any_header: bool = False) -> pd.DataFrame:
    """The rows under the header, indexed by line. Titles, comments and empty rows are passed over."""
    position = _header_place(rows, source, schema, any_header)
    header = list(rows[position][1])
    width = len(header)
    findings = Findings()
    body: dict[int, Sequence[Any]] = {}
    overlong = []
    for line, cells in itertools.islice(rows, position + 1, None):
        comment = bool(cells) and str(cells[0]).startswith("# ")
        if comment or not _filled(cells) or cells == header:
            continue
        if _filled(cells[width:]):
            overlong.append(line)
        body[line] = cells if len(cells) == width else [*cells, *[""] * width][:width]
    findings.flag(
        source,
        pd.DataFrame(index=overlong),
        lambda _: "this row has more cells than the header. Put quotes round cells that hold the delimiter.",
    )
    findings.raise_problems()
    return _with_notes(pd.DataFrame(list(body.values()), index=list(body), columns=header, dtype=object), source)


def _with_notes(table: pd.DataFrame, source: str) -> pd.DataFrame:
    header = list(table.columns)
    unnamed = [i + 1 for i, name in enumerate(header) if not _filled([name]) and _filled(table.iloc[:, i].unique())]
    notes = [f"{source}: column {number} has no header and is not used." for number in unnamed]
    table.attrs.update(source=source, notes=notes)
    return table


def as_table(source: Table, schema: Schema, reader: FileReader) -> pd.DataFrame:
    """For functions that take either a frame or the path of one."""
    return read_table(Path(source), schema, reader) if isinstance(source, str | Path) else source
