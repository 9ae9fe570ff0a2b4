"""A forecast from an earlier year, set beside what happened."""

import contextlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from suitstat.assessment.solving import solve_dataset
from suitstat.errors import InputError
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.engine import MEASURES, Projector
from suitstat.forecast.future import Future
from suitstat.forecast.hindcast import forecast_options
from suitstat.forecast.spawners import CURVES, Recruits
from suitstat.phrases import ranges
from suitstat.tables.dataset import Dataset

AS_IT_WAS = "as it was"


def backtest(data: Dataset, last_year: int, **msvpa: Any) -> pd.DataFrame:
    """Fit everything to the years up to ``last_year``, and project the later ones with their real F.

    The result has a row for each recruitment, with and without ``predation``, by year, measure and species. It gives
    the ``forecast``, and what was ``observed``: the catch, and the biomasses of the MSVPA on all years. The recruitment
    "as it was" is that MSVPA's too.

    A VPA cannot estimate its last year's survivors, so they are taken from the whole run. The forecast thus starts
    better informed than a real one. Its plus group builds up from the younger ages, which the MSVPA's need not do, and
    any gap between the two counts as error. ``**msvpa`` are settings of ``run_msvpa``.

    Examples
    --------
    >>> table = suitstat.backtest(suitstat.read_dataset("demo"), 2015)
    >>> cod = table.query("species == 'Cod' and measure == 'yield' and year == 2020 and recruitment == 'constant'")
    >>> cod[["predation", "forecast", "observed"]].round(-3).set_index("predation")
               forecast  observed
    predation
    True       597000.0  448000.0
    False      523000.0  448000.0
    """
    options = forecast_options(msvpa)
    whole = Baseline(*solve_dataset(data, options))
    if last_year not in whole.whole_years[:-1]:
        raise InputError(
            f"last_year must be a whole year before the last: {ranges(whole.whole_years[:-1]) or 'none is'}."
        )
    numbers, stock = whole.solution.numbers, data.stock
    left = numbers.n * np.exp(-(numbers.f + stock["m1"] + whole.solution.m2))
    ends = (stock["year"] == last_year) & (stock["quarter"] == data.steps_per_year)
    tables = {name: getattr(data, name) for name in ("predators", "diet", "key", "overlap")}
    tables["stock"] = stock.assign(
        survivors=stock["survivors"].mask(ends, left), terminal_f=stock["terminal_f"].mask(ends)
    )
    earlier: dict[str, Any] = {name: table[table["year"] <= last_year] for name, table in tables.items()}
    base = Baseline(*solve_dataset(replace(data, **earlier), options))

    years = [year for year in whole.whole_years if year > last_year]
    real_f = whole.yearly_f[whole.model.grid.steps["year"].isin(years)].reshape(len(years), base.seasons, 1, -1)
    rules = {AS_IT_WAS: (Recruits(np.ones(1)), whole.recruits(years).to_numpy())}
    for kind in ("constant", *CURVES):
        with contextlib.suppress(InputError):  # too few years for a curve
            rules[kind] = Future.of(base, kind, None).mean, np.ones((len(years), len(base.species)))
    cells = pd.MultiIndex.from_product([years, MEASURES, base.species], names=["year", "measure", "species"])
    cells = cells.to_frame(index=False).assign(observed=whole.history.loc[years, list(MEASURES)].to_numpy().ravel())
    parts = []
    for kind, (recruits, factors) in rules.items():
        for frozen in (False, True):
            projector, path = Projector(base, np.ones((1, len(base.groups))), frozen, recruits=recruits), []
            for f, own in zip(real_f, factors, strict=True):
                projector.f = f
                path.append(projector.year(own))
            parts.append(cells.assign(recruitment=kind, predation=not frozen, forecast=np.ravel(path)))
    return pd.concat(parts, ignore_index=True)[
        ["recruitment", "predation", "year", "measure", "species", "forecast", "observed"]
    ]
