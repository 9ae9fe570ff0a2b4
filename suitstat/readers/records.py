"""What the readers of stomachs share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from suitstat.phrases import counted
from suitstat.readers.spellings import commonest_spellings
from suitstat.tables.cells import clean
from suitstat.tables.columns import distinct_cells
from suitstat.tables.findings import Findings

_UNCOUNTED = 9999
_FEW_LABELS = 100  # with more, a column holds ids or numbers, whose spelling is left alone
_NO_CRUISE = re.compile(r"(/|all|unk(nown)?|x{3,}|9{4}|-9)*", re.IGNORECASE)


@dataclass(eq=False)
class Records:
    """The tables of ``Stomachs``. ``samples`` and ``prey`` are still indexed by line, and ``traits`` by sample."""

    samples: pd.DataFrame
    prey: pd.DataFrame
    traits: pd.DataFrame
    incomplete: pd.DataFrame = field(default_factory=pd.DataFrame)


def traits_of(raw: pd.DataFrame, rows: np.ndarray, sample: pd.Series) -> pd.DataFrame:
    """As text, each column that has one value for each sample. ``rows`` and ``sample`` are by joined row."""
    number, names = pd.factorize(sample)
    traits = {}
    for header, cells in raw.items():
        codes, distinct = distinct_cells(cells)
        written = pd.Series([clean(cell) or None for cell in distinct], dtype=object)
        if len(written) <= _FEW_LABELS:
            written = written.map(commonest_spellings(written))
        texts, labels = pd.factorize(written)
        own = np.append(np.append(texts, -1)[codes], -1)[rows]
        known, first = (own >= 0) & (number >= 0), np.full(len(names), -1)
        holder, own = (number, own) if known.all() else (number[known], own[known])
        first[holder] = own
        if clean(header) and len(own) and (first[holder] == own).all():
            traits[clean(header)] = np.array([*labels, None], dtype=object)[first]
    return pd.DataFrame(traits, names, dtype=object, copy=False)


def joined(table: pd.DataFrame, columns: Sequence[str], unless_told_apart_by: str = "") -> pd.Series:
    """The columns as one label. Each distinct combination is spelt out once."""
    parts = [distinct_cells(table[name]) for name in columns]
    number = np.zeros(len(table), dtype=int)
    for codes, distinct in parts:
        number = pd.factorize(number * (len(distinct) + 1) + codes + 1)[0]
    first = np.flatnonzero(~pd.Series(number).duplicated())
    if unless_told_apart_by and len(first) == len(parts[columns.index(unless_told_apart_by)][1]):
        return table[unless_told_apart_by]
    texts = (np.array([*map(str, distinct), ""], dtype=object)[codes[first]] for codes, distinct in parts)
    labels = np.array(list(map("/".join, zip(*texts, strict=True))), dtype=object)
    return pd.Series(labels[number], table.index, dtype=object)


def cruise_names(table: pd.DataFrame, *columns: str) -> pd.Series:
    """Within a year and quarter, a country and its ship name a cruise. Blank where neither is really given."""
    names = joined(table, columns)
    return names.mask(names.isin([name for name in names.unique() if _NO_CRUISE.fullmatch(name)]))


def one_row_per_sample(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    number = pd.factorize(rows["sample"])[0]
    first = rows[["sample", *rows.columns.drop("sample")]][~pd.Series(number).duplicated().to_numpy()].copy()
    for column in first.columns[first.isna().any() & rows.notna().any()[first.columns]]:
        first[column] = rows[column].groupby(number).first().set_axis(first.index)
    for column in rows.columns.drop("sample"):
        differs = (
            (rows[column] != first[column].iloc[number].set_axis(rows.index)).fillna(False).to_numpy(bool, copy=True)
        )
        differs[differs] = rows[column][differs].notna()
        findings.flag(
            "stomachs",
            rows.loc[differs, ["sample"]].drop_duplicates().assign(column=column),
            lambda row: (
                f"{row.column} differs between the rows of sample {row.sample}. Give each sample its own id."
                + f" If this is the prey's {row.column}, say so with --columns." * (row.column in ("weight", "length"))
            ),
        )
    findings.raise_problems()
    return first


def counts_only(counts: pd.Series, findings: Findings) -> pd.Series:
    """Without ICES's code for prey that were not counted."""
    if uncounted := (counts == _UNCOUNTED).sum():
        findings.note(
            f"A count of {_UNCOUNTED} means not counted, and is left blank in {counted(uncounted, 'prey row')}."
        )
    return counts.mask(counts == _UNCOUNTED)
