import doctest
from dataclasses import replace
from pathlib import Path

import pandas as pd
import pytest

import suitstat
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


def run_examples(function):
    """Checks the examples in a function's help against their printed results, and returns how many there are."""
    examples = doctest.DocTestParser().get_doctest(function.__doc__, {"suitstat": suitstat}, function.__name__, None, 0)
    report = []
    outcome = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE).run(
        examples, out=report.append
    )
    assert not outcome.failed, "".join(report)
    return outcome.attempted
