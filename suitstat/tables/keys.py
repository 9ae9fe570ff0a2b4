"""Matching rows and names between tables."""

import unicodedata
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from suitstat.tables.findings import Findings
from suitstat.tables.schema import OTHER, Schema, fold


def positions(rows: pd.DataFrame, among: pd.DataFrame) -> np.ndarray:
    """Where each row first stands in ``among``, or -1. Columns are matched by position."""
    if rows.empty or among.empty:
        return np.full(len(rows), -1)
    code = np.zeros(len(among) + len(rows), dtype=int)
    for (_, known), (_, wanted) in zip(among.items(), rows.items(), strict=True):
        kind = float if all(map(pd.api.types.is_numeric_dtype, (known, wanted))) else object
        values = np.concatenate([column.to_numpy(kind, na_value=np.nan) for column in (known, wanted)])
        numbers, distinct = pd.factorize(values)
        code = pd.factorize(code * (len(distinct) + 1) + numbers + 1)[0]
    first = np.full(code.max() + 1, -1)
    present, places = np.unique(code[: len(among)], return_index=True)
    first[present] = places
    return np.asarray(first[code[len(among) :]])


def found_in(rows: pd.DataFrame, among: pd.DataFrame) -> np.ndarray:
    return positions(rows, among) >= 0


def check_duplicates(table: pd.DataFrame, schema: Schema, findings: Findings) -> None:
    key = list(schema.key)
    repeats = table[table.duplicated(key)]
    if repeats.empty:
        return
    first = table.index[positions(repeats[key], table[key])]

    def message(row: tuple) -> str:
        values = ", ".join(f"{name} {value}" for name, value in zip(key, row[2:], strict=True) if pd.notna(value))
        return f"duplicate of line {row[1]} ({values}). Keep one of the two rows, or combine them."

    findings.flag(schema.name, repeats.assign(first=first)[["first", *key]], message)


def unify_spelling(columns: Sequence[tuple[pd.DataFrame, str]], findings: Findings) -> None:
    """Give names that differ only in case one spelling: the commonest in the first column that has it."""
    spelling = {"other": OTHER, "other food": OTHER}
    for table, name in columns:
        for written in table[name].value_counts(sort=False).sort_values(ascending=False, kind="stable").index:
            chosen = spelling.setdefault(written.casefold(), written)
            if chosen != written:
                findings.note(f'"{written}" is read as "{chosen}".')
                table[name] = table[name].replace(written, chosen)
    letters: dict[str, str] = {}
    for name in spelling.values():
        twin = letters.setdefault(fold(unicodedata.normalize("NFKC", name)), name)
        if twin != name:
            findings.note(f'"{name}" and "{twin}" count as two species. If they are one, spell them alike.')


def match_names(wanted: Iterable[str], known: Iterable[str]) -> list[str]:
    """The known spelling of each wanted name; a name that is not known stays as it is."""
    spelling = {name.casefold(): name for name in known}
    return [spelling.get(" ".join(name.casefold().split()), name) for name in wanted]


def as_list(value: Any) -> list[Any]:
    return list(value) if pd.api.types.is_list_like(value) else [] if value is None else [value]
