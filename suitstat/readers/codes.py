"""Codes and words that stand in a column of amounts or lengths."""

import re
from collections.abc import Callable

import pandas as pd

from suitstat.phrases import listing
from suitstat.tables.cells import clean
from suitstat.tables.findings import Findings

_TRACE_WEIGHT = 1e-6  # in the column's unit: found, but too little to move any share
_TRACE = re.compile(r"tr(ace)?\.?|t|\+|< ?0?[.,]\d+", re.IGNORECASE)
_NEGATIVE = re.compile(r"-9+([.,][09]*)?")
_NINES = (999, 999.9, 9999, 99999)
_APART = 3  # times every other value, for nines to be a code


def without_words(cells: pd.Series, is_prey_weight: bool, source: str, findings: Findings) -> pd.Series:
    """−9, −99 and so on become blank, and a trace becomes a tiny weight."""
    numeric = pd.api.types.is_numeric_dtype(cells)
    texts = {cell: clean(cell) for cell in (cells[cells < 0] if numeric else cells).dropna().unique()}

    def those(fits: Callable[[str], object]) -> pd.Series:
        return cells.isin([cell for cell, text in texts.items() if fits(text)])

    if (unknown := those(_NEGATIVE.fullmatch)).any():
        _note_blank(cells, unknown, source, findings)
    if (trace := those(_TRACE.fullmatch) & is_prey_weight).any():
        findings.note("A prey whose weight is given as a trace counts as found, with next to no weight.")
        return cells.astype(object).mask(unknown).mask(trace, _TRACE_WEIGHT)
    return cells.mask(unknown)


def without_nines(values: pd.Series, source: str, findings: Findings) -> pd.Series:
    nines = values.isin(_NINES)
    if (unknown := nines & (values > _APART * values[~nines].max())).any():
        _note_blank(values, unknown, source, findings)
    return values.mask(unknown)


def _note_blank(cells: pd.Series, unknown: pd.Series, source: str, findings: Findings) -> None:
    codes = listing(dict.fromkeys(map(clean, cells[unknown].unique())))
    findings.note(f"{source}, line {listing(cells.index[unknown], 10)}: {codes} in {cells.name} is read as unknown.")
