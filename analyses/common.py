"""Where the analyses find their data and put their reports."""

import functools
import os
from pathlib import Path

import pandas as pd

import suitstat

ROOT = Path(__file__).resolve().parent.parent
REPORTS = ROOT / "reports"
JOBS = int(os.environ.get("JOBS", "2"))
_FOLDERS = {"north-sea": "north-sea-2020", "baltic": "baltic-2022"}


def source(name: str) -> str | Path:
    """A local copy under SUITSTAT_REFERENCE if there is one, and otherwise the public name."""
    reference = os.environ.get("SUITSTAT_REFERENCE")
    return Path(reference, "data", _FOLDERS.get(name, name)) if reference else name


def printed(name: str) -> pd.DataFrame:
    """A table as printed in a paper."""
    return pd.read_csv(ROOT / "data" / "papers" / f"{name}.csv")


@functools.cache
def dataset(name: str) -> suitstat.Dataset:
    return suitstat.read_dataset(source(name))


@functools.cache
def year_of_the_stomach() -> suitstat.Stomachs:
    return suitstat.read_stomachs(source("year-of-the-stomach"))


def headed(table: pd.DataFrame, **headings: str) -> pd.DataFrame:
    """The named columns, under their headings."""
    return table[list(headings)].rename(columns=headings)
