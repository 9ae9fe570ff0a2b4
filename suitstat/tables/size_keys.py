"""An age-length key from elsewhere, such as a survey, cut to the species and ages of a sea."""

import numpy as np
import pandas as pd

from suitstat.phrases import listing
from suitstat.tables.findings import Findings
from suitstat.tables.schema import CELL, STEP

_CLASS = [*STEP, "species", "size"]


def fitted_key(key: pd.DataFrame, groups: pd.DataFrame, findings: Findings, *within: str) -> pd.DataFrame:
    """``groups`` has the species and ages of the sea. They may differ ``within`` quarters. Other species stay."""
    ends = groups.groupby(["species", *within])["age"].agg(["min", "max"]).reset_index()
    youngest, oldest = key[["species", *within]].merge(ends, "left")[["min", "max"]].to_numpy(float, na_value=np.nan).T
    young, old = key["age"] < youngest, key["age"] > oldest
    if not (young | old).any():
        return key
    numbers = key["numbers"].fillna(1)
    rows = key.assign(age=key["age"].mask(old, oldest).astype("int64"), fish=key["proportion"] * numbers)
    if old.any():
        names = listing(key.loc[old, "species"].unique())
        findings.note(f"In the key, fish older than the oldest age join that age for {names}.")
        rows["numbers"] = numbers.where(~key.duplicated(CELL), 0).groupby([rows[c] for c in CELL]).transform("sum")
        grouped = rows.assign(mm=rows["fish"] * rows["length"]).groupby([*CELL, "size"])
        fish, mm = (grouped[name].transform("sum", min_count=1) for name in ("fish", "mm"))
        rows = rows.assign(fish=fish, proportion=(fish / rows["numbers"]).fillna(0), length=mm / fish)
        rows = rows.assign(numbers=rows["numbers"].where(key["numbers"].notna()))[~rows.duplicated([*CELL, "size"])]
        young = young[~key.assign(age=key["age"].mask(old, oldest)).duplicated([*CELL, "size"])]
    if young.any():
        # Without this, a class of nearly all young fish would be put down to the few older ones in it.
        classes = [rows[name] for name in _CLASS]
        mostly = 2 * (rows["fish"] * young).groupby(classes).transform("sum") > rows["fish"].groupby(classes).transform(
            "sum"
        )
        findings.note(
            f"The key has fish below the youngest age of {listing(rows.loc[young, 'species'].unique())}. Size classes"
            " that are mostly such fish are left out of it, so prey of those sizes count as other food."
        )
        rows = rows[~(young | mostly)]
    return rows[key.columns]
