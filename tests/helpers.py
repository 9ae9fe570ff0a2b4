from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

from suitstat import InputError

ROOT = Path(__file__).parent.parent
DATA = Path(__file__).parent / "data"
CELL = ["year", "quarter", "species", "age"]
PAIR = ["year", "quarter", "predator", "predator_age", "prey", "prey_age"]


def matched(ours, theirs, on):
    """Both tables side by side, which must have the same rows."""
    both = ours.merge(theirs, on=on, how="outer", suffixes=("", "_expected"), indicator=True)
    assert (both["_merge"] == "both").all(), both[both["_merge"] != "both"]
    assert len(both) > 0
    return both


def refusal(function, *arguments, **settings):
    with pytest.raises(InputError) as caught:
        function(*arguments, **settings)
    return str(caught.value)


def renamed(data, names):
    tables = {name: table.replace(names) for name, table in data.tables().items()}
    return replace(data, **tables)


def assert_same_tables(first, second):
    assert first.tables().keys() == second.tables().keys()
    for name, table in first.tables().items():
        pd.testing.assert_frame_equal(table, second.tables()[name], rtol=1e-12, atol=0, check_dtype=False)
