"""A table of two columns that puts prey into groups."""

import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, headless_table
from suitstat.readers.spellings import name_key, one_spelling
from suitstat.tables.cells import clean
from suitstat.tables.findings import Findings


def group_prey(prey: pd.DataFrame, table: Table, reader: FileReader, findings: Findings) -> pd.DataFrame:
    """A header row needs no special care, since it names no prey. Prey are matched by name, or else by their code."""
    raw = headless_table(table, reader)
    source = raw.attrs["source"]
    if raw.shape[1] < 2:
        raise InputError(Problem("this needs two columns: each prey as written, and its group.", source))
    known = prey.reindex(columns=["prey", "aphia", "nodc"])
    names = [own.map({cell: name_key(clean(cell)) for cell in own.dropna().unique()}) for _, own in known.items()]
    pairs = raw.iloc[:, :2].map(clean)
    prey_first = pairs.iloc[:, 0].map(name_key).isin(pd.concat(names).unique()).any()
    pairs = pairs.set_axis(["prey", "group"] if prey_first else ["group", "prey"], axis=1)
    pairs = pairs.query("prey != '' and group != ''")
    pairs = pairs.assign(
        prey=pairs["prey"].map(name_key), group=one_spelling(pairs["group"], findings)
    ).drop_duplicates()
    findings.flag(source, pairs[pairs["prey"].duplicated()], lambda row: f'"{row.prey}" has two groups. Keep one.')
    findings.raise_problems()
    groups = pairs.set_index("prey")["group"]
    group = names[0].map(groups).fillna(names[1].map(groups)).fillna(names[2].map(groups))
    if group.isna().all() and len(prey):
        cause = "it names none of the prey. Put the prey first, as they are written, and the group second."
        raise InputError(Problem(cause, source))
    if len(left := known.loc[group.isna(), "prey"].value_counts()):
        findings.note(f"These prey are not in {source}, and keep their names: {listing(left.index)}.")
    grouped = prey.drop(columns=["prey", "aphia", "nodc", "lineage"], errors="ignore")
    return grouped.assign(prey=group.fillna(known["prey"]), **known[["aphia", "nodc"]].mask(group.notna(), axis=0))
