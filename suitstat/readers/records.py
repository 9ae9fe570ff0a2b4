"""What the readers of stomachs share."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from suitstat.phrases import counted
from suitstat.readers.spellings import commonest_spellings
from suitstat.tables.cells import clean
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
        codes, distinct = pd.factorize(cells)
        written = pd.Series([clean(cell) or None for cell in distinct], dtype=object)
        if len(written) <= _FEW_LABELS:
            written = written.map(commonest_spellings(written))
        texts, labels = pd.factorize(written)
        own = np.append(np.append(texts, -1)[codes], -1)[rows]
        known, first = (own >= 0) & (number >= 0), np.full(len(names), -1)
        first[number[known]] = own[known]
        if clean(header) and known.any() and (first[number[known]] == own[known]).all():
            traits[clean(header)] = np.array([*labels, None], dtype=object)[first]
    return pd.DataFrame(traits, names, dtype=object)


def joined(table: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """The columns as one label. Each distinct combination is spelt out once."""
    codes = table.groupby(list(columns), dropna=False, sort=False).ngroup().to_numpy()
    distinct = table[list(columns)].iloc[np.unique(codes, return_index=True)[1]].itertuples(index=False)
    labels = np.array(["/".join("" if pd.isna(part) else str(part) for part in row) for row in distinct], dtype=object)
    return pd.Series(labels[codes], table.index, dtype=object)


def cruise_names(table: pd.DataFrame, *columns: str) -> pd.Series:
    """Within a year and quarter, a country and its ship name a cruise. Blank where neither is really given."""
    names = joined(table, columns)
    return names.mask(names.isin([name for name in names.unique() if _NO_CRUISE.fullmatch(name)]))


def one_row_per_sample(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    grouped = rows.groupby("sample", sort=False)
    first = grouped.first().reset_index().set_axis(rows.index[~rows["sample"].duplicated().to_numpy()])
    expected = first.iloc[grouped.ngroup().to_numpy()].set_axis(rows.index)
    for column in rows.columns.drop("sample"):
        differs = rows[column].notna() & (rows[column] != expected[column]).fillna(False)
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
