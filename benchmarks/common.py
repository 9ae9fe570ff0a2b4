"""What the benchmarks share: real data, timing, and a way to print a table."""

import contextlib
import os
import subprocess
import sys
import time
from pathlib import Path

import joblib
import pandas as pd
import psutil

import suitstat

_FOLDERS = {"north-sea": "north-sea-2020", "baltic": "baltic-2022"}


def source(name):
    """A local copy under SUITSTAT_REFERENCE if there is one, and otherwise the public name."""
    reference = os.environ.get("SUITSTAT_REFERENCE")
    return Path(reference, "data", _FOLDERS.get(name, name)) if reference else name


def north_sea(keep=()):
    return suitstat.read_dataset(source("north-sea"), keep=keep)


def kernel_table():
    rows = suitstat.run_msvpa(north_sea(keep="all")).suitability
    fish = ["Cod", "Haddock", "Mackerel", "Saithe", "Whiting"]
    used = suitstat.fit_kernel(rows, years=range(1981, 1988), quarters=[1, 3], predators=fish).data
    return used[["year", "quarter", "predator", "prey", "suitability", "predator_weight", "prey_weight"]]


def _call(arguments):
    return [sys.executable, "-m", "suitstat", *map(str, arguments)]


def command_seconds(*arguments, repeats=1):
    return seconds(lambda: subprocess.run(_call(arguments), check=True, capture_output=True), repeats)


def command_megabytes(*arguments):
    """The peak of the command with all its workers. Watching slows it, so it is timed in another run."""
    call, peak = psutil.Popen(_call(arguments), stdout=subprocess.DEVNULL), 0
    while call.poll() is None:
        with contextlib.suppress(psutil.Error):
            family = [process.memory_full_info() for process in (call, *call.children(recursive=True))]
            # Forked workers share pages, which only Linux's "proportional" size counts once.
            peak = max(peak, sum(getattr(memory, "pss", memory.rss) for memory in family))
        time.sleep(0.2)
    if call.returncode:
        raise RuntimeError(f"suitstat {arguments[0]} failed")
    return peak / 2**20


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
