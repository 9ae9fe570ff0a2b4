"""Totals that stand among the prey, and would halve every share."""

import re

import numpy as np
import pandas as pd

from suitstat.phrases import listing
from suitstat.readers.empty import state_of
from suitstat.tables.findings import Findings
from suitstat.tables.schema import fold

_TOTAL = re.compile(r"(grand|sub)?(tot|total|totals|sum|all)(of)?(prey|food|stomach|contents?|weight|wt|count|g|mg|n)*")


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(name)))


def without_totals(eaten: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """In a fish that has nothing else, the total is food that was not identified."""
    names = [name for name in eaten["prey"].dropna().unique() if is_total(name)]
    if not names:
        return eaten
    findings.note(f'"{listing(names)}" is read as the total of a stomach, and not as a prey.')
    total = eaten["prey"].isin(names).to_numpy()
    itemised = eaten["sample"].isin(eaten["sample"][~total & eaten["prey"].notna().to_numpy()]).to_numpy()
    return eaten.assign(prey=eaten["prey"].mask(total))[~(total & itemised)]


def without_sum_column(wide: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Whatever its header, if it is the sum of the others in every row and some rows have several."""
    values = np.nan_to_num(wide.to_numpy(float)) * [state_of(name, set()) is None for name in wide]
    is_sum = np.isclose(2 * values, values.sum(axis=1, keepdims=True), rtol=0.01, atol=0).all(axis=0)
    is_sum &= (((values > 0).sum(axis=1) > 2).sum() >= 3) & ~np.array([is_total(name) for name in wide], dtype=bool)
    if is_sum.any():
        findings.note(f'"{wide.columns[is_sum][0]}" is the sum of the other columns, and is not read as a prey.')
    return wide.loc[:, ~is_sum]
