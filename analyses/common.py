"""Where the analyses find their data and put their reports."""

import os
from pathlib import Path

import pandas as pd

ROOT = Path(__file__).resolve().parent.parent
REPORTS = ROOT / "reports"
_FOLDERS = {"north-sea": "north-sea-2020", "baltic": "baltic-2022"}


def source(name: str) -> str | Path:
    """A local copy under SUITSTAT_REFERENCE if there is one, and otherwise the public name."""
    reference = os.environ.get("SUITSTAT_REFERENCE")
    return Path(reference, "data", _FOLDERS.get(name, name)) if reference else name


def printed(name: str) -> pd.DataFrame:
    """A table as printed in a paper."""
    return pd.read_csv(ROOT / "data" / "papers" / f"{name}.csv")
