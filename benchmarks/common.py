"""What the benchmarks share: real data, timing, and a way to print a table."""

import os
import time
from pathlib import Path

import joblib
import pandas as pd

_FOLDERS = {"north-sea": "north-sea-2020", "baltic": "baltic-2022"}


def source(name):
    """A local copy under SUITSTAT_REFERENCE if there is one, and otherwise the public name."""
    reference = os.environ.get("SUITSTAT_REFERENCE")
    return Path(reference, "data", _FOLDERS.get(name, name)) if reference else name


def seconds(work, repeats=5):
    """The median time of several runs."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return sorted(times)[repeats // 2]


def in_parallel(work, cases, name=""):
    """One table from the rows that each case gives. JOBS sets the number of processes, and KEEP a folder for it."""
    kept = Path(os.environ["KEEP"], f"{name}.pkl") if name and "KEEP" in os.environ else None
    if kept and kept.exists():
        return pd.read_pickle(kept)
    parts = joblib.Parallel(int(os.environ.get("JOBS", "2")))(joblib.delayed(work)(*case) for case in cases)
    table = pd.concat(map(pd.DataFrame, parts), ignore_index=True)
    if kept:
        kept.parent.mkdir(parents=True, exist_ok=True)
        table.to_pickle(kept)
    return table


def show(title, table):
    print(f"\n{title}\n{table.round(3).to_string()}", flush=True)
