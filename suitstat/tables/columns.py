"""From a table of raw cells to typed columns, reporting every cell that does not fit."""

import re

import numpy as np
import pandas as pd

from suitstat.phrases import listing, suggestion
from suitstat.tables.cells import ERROR, NO_VALUE, clean, decimal_mark, read_number
from suitstat.tables.findings import Findings
from suitstat.tables.schema import Column, Schema, fold

_LARGEST = 1e20
_DECORATION = {"quarter": re.compile(r"^q(?:uarter|tr)?\.? ?(?=\d)", re.IGNORECASE), "age": re.compile(r"(?<=\d) ?\+$")}


def type_table(
    raw: pd.DataFrame, schema: Schema, findings: Findings, *, keep_extra: bool = False
) -> pd.DataFrame | None:
    """The table with every column of the schema, indexed by line; None if it cannot be read at all.

    Readers put the file's name and delimiter in ``raw.attrs`` and line numbers in the index.
    Any other frame is numbered as its CSV file would be. Faulty cells become blank, and rows
    with a faulty key are left out, so that the remaining checks can run.
    """
    if not isinstance(raw, pd.DataFrame):
        findings.add(schema.name, f"expected a pandas DataFrame, not {type(raw).__name__}.")
        return None
    origin = dict(raw.attrs)
    findings.sources[schema.name] = origin.get("source", schema.name)
    for note in origin.get("notes", ()):
        findings.note(note)
    raw = raw.set_axis(raw.index if "source" in origin else np.arange(len(raw)) + 2)
    raw.attrs = {}
    named = _name_columns(raw, schema, findings, keep_extra)
    if named is None:
        return None

    mark = _decimal_mark(named, schema, origin.get("delimiter", ","))
    columns = {}
    unusable = np.zeros(len(named), dtype=bool)
    for column in schema.columns:
        if column.name in named:
            columns[column], faulty = _type_column(named[column.name], column, mark, schema.name, findings)
            unusable |= faulty & (column.name in schema.key or (column.is_whole and not column.optional))
        else:
            default = [np.nan if column.default is None else column.default]  # text cells then share one object
            columns[column] = np.array(default, object if column.is_text else None).repeat(len(named))
    index, table = named.index[~unusable], {}
    for column in schema.columns:  # one at a time, so that a long table is not held twice
        values = pd.Series(columns.pop(column)[~unusable], index, object if column.is_text else None, copy=False)
        table[column.name] = values.astype(column.dtype)
    table |= {
        name: _type_extra(named[name], mark)[~unusable] for name in named.columns.difference(list(table), sort=False)
    }
    return pd.DataFrame(table, index, copy=False)


def distinct_cells(cells: pd.Series) -> tuple[np.ndarray, list]:
    """As ``pd.factorize``, with a list that is quick to loop over."""
    codes, distinct = pd.factorize(cells)
    return codes, np.asarray(distinct, dtype=object).tolist()


def has_column(raw: pd.DataFrame | None, schema: Schema, name: str) -> bool:
    return raw is not None and name in (schema.headers.get(fold(header)) for header in raw.columns)


def type_known_columns(raw: pd.DataFrame, schema: Schema, findings: Findings) -> pd.DataFrame:
    """For layouts with many columns of no use here, which need no note. Raises on any problem."""
    headers = schema.headers
    known = raw.loc[:, [fold(header) in headers for header in raw.columns]]
    known.attrs = raw.attrs
    table = type_table(known, schema, findings)
    findings.raise_problems()
    assert table is not None
    return table


def _name_columns(raw: pd.DataFrame, schema: Schema, findings: Findings, keep_extra: bool) -> pd.DataFrame | None:
    headers = schema.headers
    names = pd.Index([headers.get(fold(header), clean(header)) for header in raw.columns])
    known = names.isin(headers.values())
    kept = known | (keep_extra & (names != ""))
    extra = [name for name in names[~known] if name and name not in schema.passed_over]
    line = None if raw.empty else int(raw.index[0]) - 1

    missing = [name for name in schema.required if name not in names]
    for name in missing:
        hint = re.sub(r'Did you mean (".*")\?', r"If the column \1 holds it, rename that.", suggestion(name, extra))
        needed = listing(schema.required, 20)
        findings.add(schema.name, f'there is no column "{name}". The table needs {needed}.{hint}', line)
    repeated = names[kept & names.duplicated()].unique()
    for name in repeated:
        findings.add(schema.name, f'there are two columns "{name}". Keep one.', line)
    if missing or len(repeated):
        return None
    absent = [c.name for c in schema.columns if c.name not in names]
    for name in [] if keep_extra else extra:
        hint = suggestion(name, absent, cutoff=0.75)
        findings.note(f'{findings.source(schema.name)}: the column "{name}" is not used.{hint}')
    return raw.set_axis(names, axis=1).loc[:, kept]


def _decimal_mark(table: pd.DataFrame, schema: Schema, delimiter: str) -> str | None:
    numeric = [c.name for c in schema.columns if not c.is_text and c.name in table]
    typed = table[numeric].select_dtypes(exclude="number")
    cells = [cell for name in typed for cell in distinct_cells(typed[name])[1] if isinstance(cell, str)]
    if delimiter != ";" and not any("," in cell for cell in cells):
        return "."
    return decimal_mark(map(clean, cells), unproven=None)


def _type_column(
    cells: pd.Series, column: Column, mark: str | None, table: str, findings: Findings
) -> tuple[np.ndarray, np.ndarray]:
    """The typed values, and which of them are faulty."""
    causes: dict[object, str] = {}
    if column.is_text:
        codes, distinct = distinct_cells(cells)
        values = np.array([*(_text(cell, column) for cell in distinct), np.nan], dtype=object)[codes]
    else:
        numbers, causes = _numbers(cells, column, mark)
        values = numbers.to_numpy(float)
    suspects = distinct if column.is_text else list(causes)
    causes |= {
        cell: _error_cause(cell)
        for cell in suspects
        if isinstance(cell, str) and "#" in cell and ERROR.match(cell.strip())
    }
    faulty = np.zeros(len(values), dtype=bool)
    faults: list[tuple[np.ndarray, str]] = [(cells.isin(list(causes)).to_numpy(), "")] if causes else []
    faults += [] if column.optional else [(pd.isna(values), "is blank. Fill it in")]
    for broken, cause in faults + ([] if column.is_text else _limits(values, column)):
        if (broken := broken & ~faulty).any():

            def message(row: tuple, cause: str = cause) -> str:
                shown = f' "{clean(row[1])[:60]}"' if clean(row[1]) else ""
                return f"{column.name}{shown} {cause or causes[row[1]]}."

            findings.flag(table, cells[broken].to_frame("cell"), message)
            faulty |= broken
    return np.where(faulty, np.nan, values), faulty


def _error_cause(cell: str) -> str:
    if cell.startswith(NO_VALUE):
        return "is a formula with no stored value. Open the workbook in a spreadsheet program, and save it again"
    return "is a spreadsheet error. Correct its formula, or clear the cell"


def _text(cell: object, column: Column) -> str | float:
    text = clean(cell)
    is_numeral = column.kind == "label" and text[:1].isdigit()
    return (re.sub(r"^(\d+)[.,]0+$", r"\1", text) if is_numeral else text) or np.nan


def _numbers(cells: pd.Series, column: Column, mark: str | None) -> tuple[pd.Series, dict[object, str]]:
    if pd.api.types.is_numeric_dtype(cells):
        return cells.astype(float), {}
    if mark == ".":
        try:
            codes, distinct = distinct_cells(cells)
            plain = [np.nan if cell in ("", "NA") else cell for cell in distinct]
            return pd.Series(np.array([*plain, np.nan], dtype=float)[codes], cells.index), {}
        except (ValueError, TypeError):
            pass  # some cell needs a closer look
    values: dict[object, float] = {}
    causes: dict[object, str] = {}
    for cell in cells.dropna().unique():
        text = clean(cell)
        if column.kind in _DECORATION:
            text = _DECORATION[column.kind].sub("", text)
        try:
            if text.endswith("%") and column.kind != "share":
                raise ValueError("cannot be a percentage. Give the plain number")
            if text:
                value = read_number(text, mark if isinstance(cell, str) else ".")
                values[cell] = value / 100 if text.endswith("%") else value
        except ValueError as error:
            causes[cell] = str(error)
    return cells.astype(object).map(values).astype(float), causes


def _limits(values: np.ndarray, column: Column) -> list[tuple[np.ndarray, str]]:
    bounded = f"is outside {column.low:g} to {column.high:g}. Check for a typing error or another unit"
    limits = [
        (np.isinf(values), "is not a finite number. Correct it"),
        (np.abs(values) > _LARGEST, "is too large to be real. Correct it, and do not use a code for missing values"),
        ((values < 0) & (column.low >= 0), "is negative. Correct it, and do not use a code for missing values"),
        ((values < column.low) | (values > column.high), bounded),
        ((values == 0) & column.positive, "must be above zero. Correct it"),
    ]
    if column.is_whole:
        limits.append((~np.isnan(values) & (values != values.round()), "is not a whole number. Correct it"))
    return limits


def _type_extra(cells: pd.Series, mark: str | None) -> pd.Series:
    """A column outside the schema holds numbers if every cell reads as one, and otherwise text."""
    numbers, causes = _numbers(cells, Column(""), mark)
    if causes or isinstance(cells.dtype, pd.CategoricalDtype):
        return cells.astype(object).map(lambda cell: clean(cell) or np.nan)
    return numbers
