"""Every speed target, each beside its baseline: python benchmarks/speed.py [PART ...]

The baseline of a bootstrap is one plain run, timed here, times the number of replicates.
"""

import os

os.environ.setdefault("OMP_NUM_THREADS", "1")  # as the command line does; must precede NumPy

import shutil
import subprocess
import sys
import tempfile
from functools import partial
from operator import attrgetter
from pathlib import Path

import numpy as np
import pandas as pd
import plain
import statsmodels.formula.api as smf
from common import command_megabytes, command_seconds, kernel_table, north_sea, seconds, show, source
from statsmodels.stats.anova import anova_lm

import suitstat
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.engine import Projector
from suitstat.multispecies.model import Model, Options
from suitstat.readers.datras import read_trawls
from suitstat.readers.decoding import FileReader
from suitstat.tables.findings import Findings

SCRATCH = tempfile.TemporaryDirectory()
OUT = Path(SCRATCH.name)


def row(task, ours, baseline=np.nan, target=""):
    return {"task": task, "suitstat": ours, "baseline": baseline, "ratio": ours / baseline, "target": target}


def msvpa():
    data = north_sea()
    model = Model(data, Options())
    np.testing.assert_allclose(model.solve().m2, plain.msvpa(model), atol=1e-7)
    baseline = seconds(lambda: plain.msvpa(model), 1)
    yield row("North Sea MSVPA (s)", seconds(model.solve), baseline, "ratio 0.05")
    yield row("... with its tables (s)", seconds(lambda: suitstat.run_msvpa(data)), baseline)
    rerun = seconds(lambda: suitstat.assess_stability(data, rerun=True, band_replicates=0, jobs=2), 1)
    yield row("1,000 replicates that rerun it, 2 processes (s)", rerun, 1000 * baseline / 2, "120 s")


def fitted_model():
    data = north_sea()
    run = suitstat.run_msvpa(data)
    yield row("One fit of the suitability model (s)", seconds(lambda: suitstat.fit_suitability(run)), target="1.5 s")
    took = seconds(lambda: suitstat.run_msvpa(data, suitability="model"), 3)
    yield row("An MSVPA with it, and 40 reruns for the intervals (s)", took, target="5 s")
    took = seconds(lambda: suitstat.fit_suitability(run).suitability, 1)
    yield row("A fit, with its table of every year (s)", took)


def kernel():
    table = kernel_table()
    fit = suitstat.fit_kernel(table)
    formula = fit.formula.replace("quarter", "C(quarter, Sum)").replace("predator", "C(predator, Sum)")
    formula = formula.replace("prey", "C(prey, Sum)")
    rows = fit.data.assign(log_ratio_sq=fit.data["log_ratio"] ** 2, quarter=fit.data["quarter"].astype(str))
    baseline = seconds(lambda: anova_lm(smf.ols(formula, rows).fit(), typ=3))
    ours = seconds(lambda: suitstat.fit_linear(fit.formula, rows).anova(), 11)
    yield row("Type III table of 3,797 rows, with its fit (s)", ours, baseline, "0.08 s")
    yield row(
        "... through fit_kernel, which checks the table (s)",
        seconds(lambda: suitstat.fit_kernel(table).anova()),
        baseline,
    )


def stomachs():
    records = suitstat.read_stomachs(source("year-of-the-stomach"))
    cod = {"years": [1991], "predators": ["Cod"]}
    once = seconds(lambda: suitstat.compile_diet(records, quarters=[1], replicates=0, **cod), 3)
    ours = seconds(lambda: suitstat.compile_diet(records, quarters=[1], **cod), 3)
    yield row("1,000 replicates of one quarter of 1991 cod (s)", ours, 1000 * once, "5 s")
    once = seconds(lambda: suitstat.compile_diet(records, replicates=0, **cod), 3)
    designs = {"hauls": range(200, 2001, 200), "stomachs_per_haul": [2, 3, 5, 10, 25]}
    ours = seconds(lambda: suitstat.design_survey(records, jobs=2, **cod, **designs), 1)
    yield row("50 designs x 1,000 replicates, 2 processes (s)", ours, 50_000 * once / 2, "60 s")


def forecast():
    model = Model(north_sea(), Options())
    base = Baseline(model, model.solve())
    recruits = suitstat.fit_recruitment(base.recruits()).draw("lognormal", 1000, np.random.default_rng(0))

    def project():
        return Projector(base, np.ones((1, len(base.groups)))).run(recruits)[:, 0, 0]

    np.testing.assert_allclose(project(), plain.forecast(base, recruits), rtol=1e-5, atol=0.01)
    yield row(
        "1,000 North Sea years (s)", seconds(project, 3), seconds(lambda: plain.forecast(base, recruits), 1), "3 s"
    )
    rng = np.random.default_rng(1)
    efforts = rng.uniform(0.5, 1.5, (200, len(base.species)))[:, base.species_of]
    young = suitstat.fit_recruitment(base.recruits()).draw("lognormal", 100 * 200, rng).reshape(100, 200, -1)
    ours, theirs = [], []
    took = seconds(lambda: ours.append(Projector(base, efforts).run(young)[:, 0]), 3)
    looped = seconds(lambda: theirs.extend(map(partial(plain.forecast, base), young.swapaxes(0, 1), efforts)), 1)
    np.testing.assert_allclose(ours[0].swapaxes(0, 1), theirs, rtol=1e-5, atol=0.01)
    yield row("200 scenarios of 100 years (s)", took, looped, "ratio 0.1")
    took = command_seconds("msy", source("north-sea"), "--jobs", 2, "--out", OUT / "msy")
    yield row("suitstat msy north-sea, 2 processes (s)", took, target="60 s")


def survey():
    path = source("datras") / "NS-IBTS_1991.zip"
    yield row(
        "Reading the NS-IBTS of 1991 (s)",
        seconds(lambda: read_trawls([path], FileReader(), Findings())),
        target="2.5 s",
    )


def food_web():
    for part in ("groups", "diet", "catch", "fate"):
        shutil.copy(source("..") / "reference" / "food-web" / f"ecopath-bering-altered-{part}.csv", OUT / f"{part}.csv")
    web = suitstat.read_food_web(OUT)
    yield row(
        "One balance of 54 groups (ms)", 1000 * seconds(lambda: suitstat.balance_food_web(web), 101), target="2 ms"
    )
    took = seconds(lambda: attrgetter("balance", "impacts")(suitstat.balance_food_web(web)), 101)
    yield row("... with its table, trophic levels and impacts (ms)", 1000 * took, target="2 ms")
    took = seconds(lambda: suitstat.balance_food_web(OUT).tables())
    yield row("... from its files, with all checks and tables (ms)", 1000 * took)
    inputs = {"data": north_sea(), "stomachs": suitstat.read_stomachs(source("year-of-the-stomach")), "year": 1991}
    yield row(
        "1,000 replicates of 1991, with the MSVPA (s)",
        seconds(lambda: suitstat.balance_food_web(**inputs), 1),
        target="10 s",
    )


def commands():
    def python(*arguments):
        return seconds(lambda: subprocess.run([sys.executable, *arguments], check=True, capture_output=True))

    yield row(
        "suitstat --help (s)", python("-m", "suitstat", "--help"), python("-c", "import statsmodels.api"), "0.3 s"
    )
    call = ("stability", source("north-sea"), "--out", OUT / "stability")
    took, alone = command_seconds(*call, repeats=3), command_seconds(*call, "--jobs", 1)
    yield row("suitstat stability north-sea, against one process (s)", took, alone, "12 s")
    yield row("... its memory (MB)", command_megabytes(*call), target="1,000 MB")


if __name__ == "__main__":
    for part in (msvpa, fitted_model, kernel, stomachs, forecast, survey, food_web, commands):
        if part.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            show(part.__name__, pd.DataFrame(part()).set_index("task"))
