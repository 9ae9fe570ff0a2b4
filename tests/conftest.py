import gc
import os
import sys
from dataclasses import dataclass
from pathlib import Path

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

import suitstat
from suitstat.cli import main
from suitstat.cli.tuning import tune_process


def pytest_collection_finish():
    """The garbage collector need not walk through all that was imported, again and again."""
    tune_process()
    gc.freeze()


@pytest.fixture(scope="session")
def shared():
    folder = os.environ.get("SUITSTAT_REFERENCE")
    if not folder:
        pytest.skip("needs real data: set SUITSTAT_REFERENCE to the folder that holds data/ and reference/")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def key_run(shared):
    """Reads each real SMS run once. ``keep="all"`` takes it as the reference results do, faults included."""
    read = {}

    def dataset(name, keep=()):
        if (name, keep) not in read:
            read[name, keep] = suitstat.read_dataset(shared / "data" / name, keep=keep)
        return read[name, keep]

    return dataset


@pytest.fixture(scope="session")
def small_sea():
    return suitstat.simulate_sea(seed=1, years=range(2001, 2005), stomach_years=[2002, 2004], by_size=False)


@pytest.fixture(scope="session")
def small(small_sea):
    return small_sea.dataset


@pytest.fixture
def folder(small, tmp_path):
    suitstat.write_dataset(small, tmp_path / "sea")
    return tmp_path / "sea"


@dataclass
class Outcome:
    status: int
    out: str
    err: str


@pytest.fixture
def command(monkeypatch, capsys):
    def run(*arguments, debug="1"):
        monkeypatch.setenv("SUITSTAT_DEBUG", debug)
        monkeypatch.setenv("PYTHONWARNINGS", "")
        monkeypatch.setattr(sys, "argv", ["suitstat", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return Outcome(stop.value.code or 0, *capsys.readouterr())

    return run


@pytest.fixture
def blank_figures(monkeypatch):
    """Drawing is most of a report's time. This skips it, for tests of pages that other tests draw."""
    monkeypatch.setattr(FigureCanvasAgg, "draw", lambda canvas: setattr(canvas, "renderer", canvas.get_renderer()))


@pytest.fixture(scope="session")
def year_of_the_stomach(shared):
    return suitstat.read_stomachs(shared / "data" / "year-of-the-stomach" / "ns.Rdata")
