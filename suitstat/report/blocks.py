"""The parts of a report. All text is plain; the template escapes it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import matplotlib.figure
import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.files import csv_text
from suitstat.phrases import plus_minus, rounded

OPEN_ROWS = 14  # longer tables fold away
SHOWN_ROWS = 150  # the rest stay in the CSV file


@dataclass(frozen=True)
class Figure:
    name: str
    drawing: matplotlib.figure.Figure
    caption: str
    alt: str


@dataclass(frozen=True)
class Table:
    caption: str
    headers: list[str]
    numeric: list[bool]
    rows: list[list[str]]
    total_rows: int
    folded: bool
    file: str
    csv: str  # the rows that are shown, unrounded


@dataclass(frozen=True)
class Calculator:
    """Survey designs among which the reader chooses by their own costs. ``inputs`` gives the starting values."""

    inputs: Mapping[str, float]
    designs: Sequence[Mapping[str, Any]]


@dataclass(frozen=True)
class Picture:
    """A figure that has been drawn. ``width`` is that at which its text has the intended size, in CSS pixels."""

    name: str
    png: str  # base64
    width: int
    caption: str
    alt: str
    file: bytes  # to publish, if one was asked for


Block = str | Figure | Picture | Table | Calculator | None


@dataclass(frozen=True)
class Section:
    """A ``folded`` one is descriptive, and opens on a click."""

    title: str
    blocks: Sequence[Block]
    folded: bool = False


Later = Callable[[], Sequence[Section | None]]  # sections that are slow to make, and can be made side by side


@dataclass(frozen=True)
class Page:
    """``headline`` and ``answer`` give the finding in plain words, and ``lead`` is the figure that shows it."""

    title: str
    headline: str
    answer: Sequence[Block]
    lead: Figure | None
    sections: Sequence[Section | Later | None]


def made(part: Section | Later | None) -> list[Section]:
    """Without those that have nothing to show."""
    return [own for own in (part() if callable(part) else [part]) if own and any(own.blocks)]


@singledispatch
def page_for(result: object) -> Page:
    raise InputError(f"There is no report for a {type(result).__name__}. Pass the result of an analysis.")


def p_text(p: float) -> str:
    return "<0.001" if p < 0.001 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def p_phrase(p: float) -> str:
    return "p < 0.001" if p < 0.001 else f"p = {p_text(p)}"


def with_errors(frame: pd.DataFrame, name: str, scale: float = 1) -> pd.Series:
    """A column as text, rounded to its Monte Carlo error, which is in the column ``NAME_se``."""
    pairs = zip(scale * frame[name], scale * frame[f"{name}_se"], strict=True)
    return pd.Series([plus_minus(*pair).replace("-", "−") for pair in pairs], frame.index).where(frame[name].notna())


def _cells(column: pd.Series) -> list[str]:
    name = str(column.name).casefold()
    numbers = pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column)
    finite = column[np.isfinite(column.astype(float))] if numbers else column
    whole = numbers and (finite % 1 == 0).all()

    def text(value: Any) -> str:
        if pd.isna(value):
            return "–" if numbers else ""
        if not numbers:
            return ("yes" if value else "no") if isinstance(value, bool | np.bool_) else str(value)
        if name == "p" or name.endswith(("p_value", "p_adjusted")):
            return p_text(value)
        if name.endswith("year") and whole:
            return f"{value:.0f}"
        return (f"{value:,.0f}" if whole else rounded(0 if abs(value) < 1e-12 else value)).replace("-", "−")

    return [text(value) for value in column]


def table(
    frame: pd.DataFrame,
    columns: Mapping[str, str],
    caption: str,
    *,
    file: str = "",
    folded: bool = False,
    open_rows: int = OPEN_ROWS,
) -> Table | None:
    """The named columns under their headings. Columns that are absent or all blank are left out."""
    if frame.empty:
        return None
    shown = frame.head(SHOWN_ROWS)
    names = [name for name in columns if name in shown and (shown[name].notna() & (shown[name] != "")).any()]
    return Table(
        caption,
        [columns[name] for name in names],
        [pd.api.types.is_numeric_dtype(shown[name]) or f"{name}_se" in shown for name in names],
        [list(row) for row in zip(*(_cells(shown[name]) for name in names), strict=True)],
        len(frame),
        folded or len(frame) > open_rows,
        file,
        csv_text(shown[names].set_axis(_distinct([columns[name].strip() for name in names]), axis=1), "%.7g"),
    )


def _distinct(headings: list[str]) -> list[str]:
    return [
        f"{own} ({headings[:at].count(own) + 1})" if own in headings[:at] else own for at, own in enumerate(headings)
    ]
