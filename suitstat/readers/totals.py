"""Totals that stand among the prey, and would halve every share."""

import re

import pandas as pd

from suitstat.phrases import listing
from suitstat.readers.linked import Part
from suitstat.tables.cells import clean
from suitstat.tables.findings import Findings
from suitstat.tables.schema import fold

_TOTAL = re.compile(r"(grand|sub)?(tot|total|totals|sum|all)(of)?(prey|food|stomach|contents?|weight|wt|count|g|mg|n)*")
_PARTLY = re.compile(r"\b(sub)?total\b", re.IGNORECASE)
_ROUNDING, _LEAST_STOMACHS = 0.03, 5


def is_total(name: str) -> bool:
    return bool(_TOTAL.fullmatch(fold(name)))


def without_last_total(part: Part, findings: Findings) -> Part:
    """A last row that starts with the word."""
    texts = [text for cell in part.raw.iloc[-1:].to_numpy().ravel() if (text := clean(cell))]
    if not texts or not is_total(texts[0]):
        return part
    findings.note(f"{part.source}, line {part.raw.index[-1]} is read as a row of totals, and is not used.")
    return Part.whole(part.name, part.raw.iloc[:-1])


def without_totals(eaten: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """In a fish that has nothing else, the total is food that was not identified."""
    written, sums = eaten["prey"].dropna().unique(), _sums_of_the_rest(eaten)
    names = [name for name in written if is_total(name) or name in sums]
    doubtful = [name for name in written if _PARTLY.search(name) and name not in names]
    if 0 < 2 * len(doubtful) <= len(written):
        findings.note(
            f"These count as prey, though they may be sums of others: {listing(doubtful)}. If so, remove them."
        )
    if not names:
        return eaten
    findings.note(f'"{listing(names)}" is read as the total of a stomach, and not as a prey.')
    total = eaten["prey"].isin(names).to_numpy()
    itemised = eaten["sample"].isin(eaten["sample"][~total & eaten["prey"].notna().to_numpy()]).to_numpy()
    return eaten.assign(prey=eaten["prey"].mask(total))[~(total & itemised)]


def _sums_of_the_rest(eaten: pd.DataFrame) -> list[str]:
    """Whatever its name, a prey that is half of nearly every stomach that holds several others."""
    amount = eaten["weight" if (eaten["weight"] > 0).any() else "count"].to_numpy(float)
    rows = eaten.assign(amount=amount)[amount > 0]
    meals = rows.groupby("sample")["amount"]
    rows = rows.assign(share=rows["amount"] / meals.transform("sum"))[meals.transform("size").to_numpy() > 2]
    halves = rows[(rows["share"] - 0.5).abs().to_numpy() < _ROUNDING].groupby("prey")["sample"].nunique()
    return list(halves.index[halves >= max(0.8 * rows["sample"].nunique(), _LEAST_STOMACHS)])
