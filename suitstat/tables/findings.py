"""Collects problems and notes, so that the user sees them all at once."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing

SPELT_OUT = 20  # problems of one kind that are given in full; the rest are counted


@dataclass
class Findings:
    """``sources`` gives the file behind each table. The index of a table holds its line numbers."""

    sources: dict[str, str] = field(default_factory=dict)
    problems: list[Problem] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    caveats: list[str] = field(default_factory=list)

    def source(self, table: str) -> str:
        return self.sources.get(table, table)

    def add(self, table: str, message: str, line: int | None = None) -> None:
        self.problems.append(Problem(message, self.source(table), line))

    def flag(self, table: str, rows: pd.DataFrame, message: Callable[[Any], str]) -> None:
        """Record one problem for each of the rows."""
        for row in rows.head(SPELT_OUT).itertuples() if len(rows) else ():
            self.add(table, message(row), int(row.Index))
        if len(rows) > SPELT_OUT:
            rest = rows.index[SPELT_OUT:]
            self.add(table, f"{len(rest):,} more like the last, at lines {listing(rest, 20)}.")

    def note(self, message: str) -> None:
        if message not in self.notes:
            self.notes.append(message)

    def warn(self, message: str) -> None:
        """A note that belongs beside the answer."""
        self.note(message)
        self.caveats.append(message)

    def raise_problems(self) -> None:
        if self.problems:
            raise InputError(*self.problems)
