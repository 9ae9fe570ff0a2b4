"""The past projected forwards, as a check that the forecast and the MSVPA are one model."""

from typing import Any

import numpy as np
import pandas as pd

from suitstat.assessment.solving import solve_dataset
from suitstat.errors import InputError
from suitstat.forecast.baseline import Baseline
from suitstat.multispecies.model import Options
from suitstat.multispecies.projection import Conditions, project_step
from suitstat.tables.cohorts import next_rows
from suitstat.tables.dataset import Dataset
from suitstat.tables.schema import CELL


def forecast_options(msvpa: dict[str, Any]) -> Options:
    options = Options(**msvpa)
    if options.basis != "weight" or options.overlap:
        raise InputError("Projections are by weight, with constant overlap. Leave out basis and overlap.")
    if options.yearly:
        raise InputError("Future years have no year effects, so projections use constant suitabilities. Drop yearly.")
    return options


def hindcast(data: Dataset, **msvpa: Any) -> pd.DataFrame:
    """Project from the first year with the MSVPA's own F and recruits, and set the result beside the MSVPA's.

    The MSVPA ends a cohort where it joins a plus group, and starts the plus group anew from its own
    survivors. The projection does the same: rows with ``continuous`` false take the MSVPA's numbers.
    ``**msvpa`` are settings of ``run_msvpa``.

    Examples
    --------
    >>> past = suitstat.hindcast(suitstat.read_dataset("demo"))
    >>> print((past["n"] / past["n_msvpa"] - 1).abs().max() < 1e-6)
    True
    """
    return project_past(Baseline(*solve_dataset(data, forecast_options(msvpa))))


def project_past(base: Baseline) -> pd.DataFrame:
    model, stock, count = base.model, base.model.data.stock, len(base.groups)
    following = next_rows(stock)
    n, n_mean = base.solution.numbers.n.copy(), np.zeros(len(stock))
    for step, rows in sorted(pd.Series(model.step).groupby(model.step).indices.items()):
        start, groups, f, m1 = np.zeros(count), model.group[rows], base.yearly_f[step], base.yearly_m1[step]
        start[groups] = n[rows]
        outside = model.outside_numbers[step, count:]
        now = Conditions(
            model.grid.season[step], m1, base.yearly_inside[step], model.weight[step], model.ration[step], outside
        )
        m2, mean = project_step(start, f, now, lambda _: base.preferences, base.other_food, np.zeros(count))
        n_mean[rows], goes_on = mean[groups], following[rows] >= 0
        n[following[rows][goes_on]] = (start * np.exp(-(f + m1 + m2)))[groups][goes_on]
    return stock[CELL].assign(
        n=n,
        catch=base.solution.numbers.f * n_mean,
        n_msvpa=base.solution.numbers.n,
        catch_observed=stock["catch"],
        continuous=np.isin(np.arange(len(stock)), following),
    )
