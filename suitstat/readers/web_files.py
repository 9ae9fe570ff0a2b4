"""A food web from a folder or a workbook, with its diets as rows or as a matrix of prey by predator."""

import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing, suggestion
from suitstat.readers.dataset_files import table_files
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import TITLE_ROWS, Row, find_table, headless_table, read_table, workbook_sheets
from suitstat.tables.cells import clean
from suitstat.tables.result import Origin
from suitstat.tables.schema import fold
from suitstat.tables.web import GROUPS, IMPORT, WEB_DIET, WEB_TABLES, FoodWeb

_ALSO_NAMED = {"dietmatrix": "diet", "model": "groups", "basicinput": "groups", "landings": "catch", "catches": "catch"}
_RESULTS = {"balance", "flows", "budget", "unbalanced", "impacts", "dietmatrix", "dietmatrixse"}
_TOTALS = {"sum", "1sum", "total"}  # Ecopath ends its matrix with two such rows


def read_food_web(source: str | Path, *, encoding: str | None = None) -> FoodWeb:
    """Read the tables groups, diet, catch and fate from a folder, or from the sheets of a workbook.

    The diet may have a row for each predator and prey, or be a matrix of prey by predator, as in Rpath and Ecopath.

    Examples
    --------
    >>> from pathlib import Path
    >>> Path("web").mkdir()
    >>> _ = Path("web/groups.csv").write_text(
    ...     "group,type,biomass,pb,qb\\nAlgae,producer,20,100,\\nKrill,consumer,30,5,20\\nDetritus,detritus,,,"
    ... )
    >>> _ = Path("web/diet.csv").write_text("predator,prey,share\\nKrill,Algae,1")
    >>> suitstat.read_food_web("web").groups["group"].tolist()
    ['Algae', 'Krill', 'Detritus']
    """
    path, reader = Path(source).expanduser(), FileReader(encoding)
    sheets = {} if path.is_dir() else workbook_sheets(reader.content(path), path.name)
    parts = table_files(path) if path.is_dir() else {name: name for name, rows in sheets.items() if rows}
    raw: dict[str, pd.DataFrame] = {}
    for schema in WEB_TABLES:
        names = [part for part, name in parts.items() if fold(name) == schema.name]
        names = names or [part for part, name in parts.items() if _ALSO_NAMED.get(fold(name)) == schema.name]
        if len(names) > 1:
            raise InputError(Problem(f"{listing(names)} could each be the {schema.name} table. Keep one.", str(path)))
        if not names and schema is GROUPS:
            cause = "there is no groups table (groups.csv, or a sheet named groups). For a dataset, use --data."
            raise InputError(Problem(cause, str(path)))
        for name in names:
            del parts[name]
            label = f"{path.name}, sheet {name}" if sheets else name
            if schema is WEB_DIET:
                rows = sheets[name] if sheets else _rows(path / name, reader)
                if not any({"predator", "prey"} <= set(map(fold, cells)) for _, cells in rows[:TITLE_ROWS]):
                    raw["diet"] = _from_matrix(rows, label, _group_names(raw["groups"]))
                    continue
            raw[schema.name] = (
                find_table(sheets[name], label, schema) if sheets else read_table(path / name, schema, reader)
            )
    absent = [schema.name for schema in WEB_TABLES if schema.name not in raw]
    unused = {part: name for part, name in parts.items() if fold(name) not in _RESULTS}
    notes = [
        *reader.notes,
        *(f"The {name} table has no rows." for name, table in raw.items() if table.empty),
        *(
            f"{part} is not a table of a web, and is not used.{suggestion(name, absent)}"
            for part, name in unused.items()
        ),
    ]
    return FoodWeb(**raw, notes=tuple(notes), origin=Origin(path.resolve().stem, inputs=reader.inputs))


def _rows(path: Path, reader: FileReader) -> list[Row]:
    table = headless_table(path, reader).fillna("")
    return list(zip(table.index, table.to_numpy().tolist(), strict=True))


def _group_names(groups: pd.DataFrame) -> set[str]:
    columns = [place for place, header in enumerate(groups.columns) if GROUPS.headers.get(fold(header)) == "group"]
    return {clean(name).casefold() for name in groups.iloc[:, columns].to_numpy().ravel()} | {IMPORT.casefold()}


def _from_matrix(rows: Sequence[Row], source: str, known: set[str]) -> pd.DataFrame:
    """Ecopath heads each column with a group's number, and gives that number before the name in its row."""
    width = max((len(cells) for _, cells in rows), default=0)
    raw = pd.DataFrame([[*cells, *[""] * width][:width] for _, cells in rows], [line for line, _ in rows], dtype=object)
    text = raw.map(lambda cell: re.sub(r"^(\d+)\.0$", r"\1", clean(cell)))
    is_group = text.map(lambda cell: cell.casefold() in known)
    prey = int(is_group.sum().idxmax()) if width else 0
    above = text.loc[~is_group.iloc[:, prey].cummax()] if width else text
    filled = (above.iloc[:, prey + 1 :] != "").sum(axis=1)
    if not is_group.any(axis=None) or not filled.any():
        cause = (
            "found neither the columns predator, prey and share, nor a matrix with the groups' names down its side and"
            " along its top."
        )
        raise InputError(Problem(cause, source, 1))
    top = filled.idxmax()
    body = text[(text.index > top) & ~text[prey].map(fold).isin(_TOTALS) & ~text[0].str.startswith("# ")]
    numbered = dict(zip(body[prey - 1], body[prey], strict=True)) if prey else {}
    parts = []
    for column in range(prey + 1, width):
        header, own = text.loc[top, column], body.index[~body[column].isin(["", "NA"])]
        if fold(header) not in _TOTALS and len(own):
            if not header:
                raise InputError(Problem(f"column {column + 1} has shares, but no predator above them.", source, top))
            name = header if header.casefold() in known else numbered.get(header, header)
            parts.append(pd.DataFrame({"predator": name, "prey": body.loc[own, prey], "share": raw.loc[own, column]}))
    table = pd.concat(parts) if parts else pd.DataFrame(columns=WEB_DIET.required)
    table.attrs = {"source": source}
    return table
