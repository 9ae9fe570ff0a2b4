"""Many runs under random recruitment, side by side, with the Monte Carlo error of what they give."""

from numbers import Integral

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.engine import MEASURES, PHASE_IN, Projector, cuts_first, without_dust
from suitstat.forecast.future import Future
from suitstat.tables.arrays import Array

BURN_IN, COUNTED = 20, 30  # years
MOST_RUNS, MOST_YEARS = 10_000, 100
TOLERANCE = 1e-5


def require_runs(runs: int) -> None:
    if runs and not (isinstance(runs, Integral) and 2 <= runs <= MOST_RUNS):
        raise InputError(f"runs must be 0, or a whole number from 2 to {MOST_RUNS:,}, not {runs}.")


def mean_and_error(by_run: Array, axis: int = 0) -> tuple[Array, Array]:
    """Runs are independent, unlike the years within one."""
    return by_run.mean(axis=axis), by_run.std(axis=axis, ddof=1) / np.sqrt(by_run.shape[axis])


def simulate(start: Projector, future: Future, years: int, runs: int, rng: np.random.Generator) -> Array:
    """By year, measure, scenario, run and species. All scenarios meet the same recruitments."""
    scenarios, (drawn, errors) = len(start.n), future.drawn(rng, years, runs)
    start.branch(np.arange(scenarios).repeat(runs))
    start.recruits = drawn.repeated(scenarios)
    return start.run(np.tile(errors, (1, scenarios, 1))).reshape(years, len(MEASURES), scenarios, runs, -1)


def forecast_range(
    base: Baseline, future: Future, fishing: Array, years: int, runs: int, rng: np.random.Generator
) -> pd.DataFrame:
    """By year, measure and species: the mean with its Monte Carlo error, and the middle 90% of the runs."""
    path = simulate(Projector(base, fishing[None], tolerance=TOLERANCE), future, min(years, MOST_YEARS), runs, rng)
    path = path[:, :, 0]
    axes = {"year": base.last_year + 1 + np.arange(len(path)), "measure": MEASURES, "species": base.species}
    table = pd.MultiIndex.from_product(axes.values(), names=list(axes)).to_frame(index=False)
    figures = (*mean_and_error(path, 2), *np.quantile(path, [0.05, 0.95], axis=2))
    return table.assign(
        **{name: own.ravel() for name, own in zip(("mean", "se", "lower", "upper"), figures, strict=True)}
    )


def risks(
    base: Baseline,
    future: Future,
    fishing: dict[str, Array],
    limits: Array,
    runs: int,
    rng: np.random.Generator,
    frozen: bool = False,
) -> pd.DataFrame:
    """By way of fishing and species: the share of later years with spawners below the limit, and the mean yield."""
    multipliers = np.array(list(fishing.values()))[:, base.species_of]
    # The risk is that of the long term. So of two ways there, each F takes the one that keeps the stocks best.
    start = Projector(base, np.tile(multipliers, (2, 1)), frozen, tolerance=TOLERANCE, recruits=future.mean)
    ssb = start.approach(np.vstack([np.full_like(multipliers, PHASE_IN), cuts_first(multipliers)]))[2]
    health = np.log(ssb + 1e-3 * base.lowest_ssb + 1e-300).sum(axis=1).reshape(2, -1)
    start.branch(health.argmax(axis=0) * len(fishing) + np.arange(len(fishing)))
    path = simulate(start, future, BURN_IN + COUNTED, runs, rng)[BURN_IN:]
    table = pd.MultiIndex.from_product([fishing, base.species], names=["fishing", "species"]).to_frame(index=False)
    for name, values in (("risk", path[:, 2] < limits), ("mean_yield", without_dust(path[:, 0], base))):
        table[name], table[f"{name}_se"] = (own.ravel() for own in mean_and_error(values.mean(axis=0), 1))
    # Runs that agree do not show that a rare one could not differ.
    return table.assign(risk_se=np.maximum(table["risk_se"], 1 / (runs + 1)))
