"""A dataset as a folder of CSV files or as one workbook."""

from collections.abc import Callable, Mapping
from pathlib import Path

import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.files import csv_text, refuse_to_overwrite_inputs, write_files
from suitstat.phrases import listing, suggestion
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import find_table, read_table, workbook_sheets
from suitstat.readers.sms import is_sms_run
from suitstat.tables.cells import read_number
from suitstat.tables.dataset import Dataset, flag_notes, type_or_empty
from suitstat.tables.findings import Findings
from suitstat.tables.noise_levels import DEFAULTS, fault_in
from suitstat.tables.result import Origin
from suitstat.tables.schema import ABOUT, DATASET_TABLES, Schema, fold
from suitstat.version import FORMAT_VERSION

_SCHEMAS = (*DATASET_TABLES, ABOUT)
# The simulator writes these.
_COMPANIONS = {"stomachs", "truestock", "truesuitability", "truediet", "truecatchrates", "trueconsumption"}
_LEVELS = {fold(name): name for name in DEFAULTS}
_ENDINGS = {".csv", ".tsv", ".txt", ".gz", ".xlsx", ".xls", ".ods"}


def table_files(folder: Path) -> dict[str, str]:
    """Each file in the folder that could hold a table, with the name that it gives the table."""
    files = sorted(path for path in folder.iterdir() if path.suffix.lower() in _ENDINGS)
    return {path.name: path.name.split(".")[0] for path in files if not path.name.startswith((".", "~"))}


def lacks_stock(source: str | Path) -> bool:
    """Whether it is a folder, but neither a whole dataset nor an SMS run."""
    path = Path(source)
    return path.is_dir() and "stock" not in map(fold, table_files(path).values()) and not is_sms_run(path)


def read_folder(folder: Path, reader: FileReader, stock: pd.DataFrame | None = None) -> Dataset:
    """``stock`` stands in for a table that the folder lacks."""

    def read(name: str, schema: Schema) -> pd.DataFrame:
        return read_table(folder / name, schema, reader)

    return _assemble(folder, table_files(folder), read, reader, stock)


def read_workbook(path: Path, reader: FileReader) -> Dataset:
    sheets = workbook_sheets(reader.content(path), path.name)

    def read(name: str, schema: Schema) -> pd.DataFrame:
        return find_table(sheets[name], f"{path.name}, sheet {name}", schema)

    return _assemble(path, {name: name for name, rows in sheets.items() if rows}, read, reader)


def _assemble(
    path: Path,
    parts: Mapping[str, str],
    read: Callable[[str, Schema], pd.DataFrame],
    reader: FileReader,
    stock: pd.DataFrame | None = None,
) -> Dataset:
    findings = Findings()
    raw = {} if stock is None else {"stock": stock}
    unused = dict(parts)
    for schema in _SCHEMAS:
        names = [part for part, name in parts.items() if fold(name) == fold(schema.name)]
        if len(names) > 1:
            findings.add(str(path), f"{listing(names)} could each be the {schema.name} table. Keep one.")
        for name in names[:1]:
            del unused[name]
            try:
                raw[schema.name] = read(name, schema)
            except InputError as error:
                findings.problems.extend(error.problems)
    if "stock" not in raw and not findings.problems:
        cause = "there is no stock table (stock.csv, or a sheet named stock) and no SMS run (summary.out) here."
        findings.add(str(path), f"{cause} For Lowestoft files, use suitstat import --lowestoft NAME=DIR.")
    about = type_or_empty(raw.pop("about", None), ABOUT, findings)
    noise = _stated_noise(about, findings)
    findings.raise_problems()

    fields = dict(zip(about["field"].map(fold), about["value"].fillna(""), strict=True))
    if fields.get("formatversion", "1") not in map(str, range(1, FORMAT_VERSION + 1)):
        cause = f"format version {fields['formatversion']} is unknown to this suitstat. Upgrade suitstat."
        raise InputError(Problem(cause, findings.source("about")))
    absent = [schema.name for schema in DATASET_TABLES if schema.name not in raw]
    notes = [
        *about.loc[about["field"] == "note", "value"].dropna(),
        *reader.notes,
        *_misspelt_levels(about, findings),
        *(
            f"{part} is not a table of a dataset and is not used.{suggestion(name, absent)}"
            for part, name in unused.items()
            if fold(name) not in _COMPANIONS
        ),
    ]
    origin = Origin(
        name=fields.get("name") or path.resolve().name,
        simulated=fields.get("simulated", "").casefold() in ("yes", "true", "1"),
        credit=fields.get("credit", ""),
        inputs=reader.inputs,
    )
    return Dataset(**raw, noise=noise, notes=tuple(notes), origin=origin)


def _stated_noise(about: pd.DataFrame, findings: Findings) -> dict[str, float]:
    levels: dict[str, float] = {}
    for row in about.dropna().itertuples():
        if name := _LEVELS.get(fold(row.field)):
            try:
                value = read_number(row.value, None if "," in row.value else ".")
                value /= 100 if row.value.endswith("%") else 1
                fault = f"{name} is stated twice. Keep one." if name in levels else fault_in(name, value)
                levels[name] = value
            except ValueError as error:
                fault = f'{name} "{row.value}" {error}.'
            if fault:
                findings.add("about", fault, row.Index)
    return levels


def _misspelt_levels(about: pd.DataFrame, findings: Findings) -> list[str]:
    hints = {field: suggestion(field, DEFAULTS) for field in about["field"] if fold(field) not in _LEVELS}
    return [
        f'{findings.source("about")}: the field "{field}" is not used.{hint}' for field, hint in hints.items() if hint
    ]


def dataset_contents(data: Dataset) -> dict[str, str]:
    found_again = flag_notes(data.flags[data.flags["status"] != "repaired"])  # by whoever reads these tables
    about = [
        ("format_version", str(FORMAT_VERSION)),
        ("name", data.origin.name),
        ("simulated", "yes" if data.origin.simulated else "no"),
        ("credit", data.origin.credit),
        *((name, f"{value:.15g}") for name, value in data.noise.items()),
        *(("note", note) for note in data.notes if note not in found_again),
    ]
    tables = {**data.tables(), "about": pd.DataFrame(about, columns=["field", "value"])}
    return {f"{name}.csv": csv_text(table) for name, table in tables.items()}


def write_dataset(data: Dataset, folder: str | Path) -> None:
    """Write a dataset as a folder of CSV files that ``read_dataset`` reads back unchanged.

    A folder that holds other dataset tables is refused, since they may have been edited.

    Examples
    --------
    >>> suitstat.write_dataset(suitstat.read_dataset("demo"), "my-sea")
    >>> suitstat.read_dataset("my-sea").other_food
      predator    biomass
    0      Cod  1000000.0
    1  Whiting  1000000.0
    2     Seal  1000000.0
    """
    write_dataset_with(data, Path(folder), {})


def write_dataset_with(data: Dataset, folder: Path, companions: Mapping[str, pd.DataFrame]) -> None:
    contents = dataset_contents(data) | {f"{name}.csv": csv_text(table) for name, table in companions.items()}
    refuse_to_overwrite_inputs([folder / name for name in contents], data.origin.inputs)
    refuse_to_replace_tables(folder, contents)
    write_files(folder, contents)


def refuse_to_replace_tables(folder: Path, contents: Mapping[str, str]) -> None:
    tables = {fold(schema.name) for schema in _SCHEMAS}
    present = table_files(folder) if folder.is_dir() else {}
    different = [
        file
        for file, name in present.items()
        if (fold(name) in tables or file in contents)
        and (folder / file).read_text("utf-8-sig", errors="replace") != contents.get(file)
    ]
    if different:
        cause = f"this folder already holds {listing(different)}. Choose another folder, or remove them first."
        raise InputError(Problem(cause, str(folder)))
