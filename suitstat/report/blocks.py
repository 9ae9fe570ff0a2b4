"""The parts of a report. All text is plain; the template escapes it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import singledispatch
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import plus_minus, rounded

OPEN_ROWS = 14  # longer tables fold away
SHOWN_ROWS = 150  # the rest stay in the CSV file


@dataclass(frozen=True)
class Figure:
    png: str  # base64
    width: int  # at which its text has the intended size, in CSS pixels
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


Block = str | Figure | Table | None


@dataclass(frozen=True)
class Section:
    title: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Page:
    """``headline`` and ``answer`` give the finding in plain words, and ``lead`` is the figure that shows it."""

    title: str
    headline: str
    answer: Sequence[Block]
    lead: Figure | None
    sections: Sequence[Section | None]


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
    )
