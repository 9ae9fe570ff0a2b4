"""What all results share: a readable summary, tidy tables, notes and their origin."""

import html
import importlib
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, cast

import pandas as pd

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def _pictures() -> Any:
    """The report knows every result, so a result can reach it only once both are loaded."""
    return importlib.import_module("suitstat.report.pictures")


@dataclass(frozen=True)
class Origin:
    """Where data came from. ``inputs`` maps the path of each file read to its SHA-256."""

    name: str = "your data"
    simulated: bool = False
    credit: str = ""
    inputs: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(ABC):
    """``notes`` say what was assumed, left out or not estimable."""

    notes: tuple[str, ...] = ()
    origin: Origin = Origin()
    settings: Mapping[str, Any] = field(default_factory=dict)

    @abstractmethod
    def describe(self) -> str:
        """The result in a few sentences."""

    @abstractmethod
    def tables(self) -> dict[str, pd.DataFrame]:
        """The tidy tables, by the names of their CSV files."""

    def other_files(self) -> dict[str, str]:
        """The text of any files that are not tables, by name."""
        return {}

    def statistics(self) -> dict[str, Any]:
        """The headline figures, as they stand in summary.json."""
        return {}

    def plot(self, name: str | None = None) -> "Figure":
        """A figure of the report as a new matplotlib Figure, by default the leading one. ``plots()`` has them all."""
        return cast("Figure", _pictures().drawing(self, name))

    def plots(self) -> dict[str, "Figure"]:
        """Every figure of the report, by name."""
        return dict(_pictures().drawings(self))

    def _headline(self) -> str:
        return ("Simulated data. " if self.origin.simulated else "") + self.describe()

    def __repr__(self) -> str:
        notes = [textwrap.fill(note, 100, initial_indent="- ", subsequent_indent="  ") for note in self.notes]
        return "\n".join([textwrap.fill(self._headline(), 100), *notes])

    def _repr_html_(self) -> str:
        tables = "".join(
            f"<details><summary>{html.escape(name)}</summary>{table.to_html(index=False, max_rows=20)}</details>"
            for name, table in self.tables().items()
        )
        notes = "".join(f"<li>{html.escape(note)}</li>" for note in self.notes)
        return f"<p>{html.escape(self._headline())}</p>{tables}<ul>{notes}</ul>"
