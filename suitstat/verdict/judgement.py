"""The test of stability, its size and its sensitivity, from a solved MSVPA."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import ConvergenceError, InputError
from suitstat.multispecies.model import Model, Solution
from suitstat.phrases import listing, ranges, rounded
from suitstat.replicates import Replication
from suitstat.tables.arrays import Array
from suitstat.tables.result import Result
from suitstat.verdict.change import change_table
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.noise import Noise
from suitstat.verdict.null import Resampling
from suitstat.verdict.switching import score_curves, switching_table
from suitstat.verdict.trend import trend_table, yearly_diets

BIOMASS_CVS = (0.2, 0.4)
LEAST_REPLICATES = 19  # the fewest with which p can reach 0.05
_FLIP_RANGE = (3.0, 1e6)
_SOURCES = {
    "bootstrap": "Sampling noise is measured by resampling whole hauls.",
    "dirichlet": "Sampling noise is assumed, not measured: each size class counts as one observation per haul (a"
    " Dirichlet).",
    "mixed": "Sampling noise is measured by resampling hauls where there are stomachs, and assumed (a"
    " Dirichlet) elsewhere.",
    "none": "The diets have no hauls column and there are no stomachs, so sampling noise is unknown.",
}


def _empty() -> Any:
    return field(default_factory=pd.DataFrame)


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Result):
    """Sizes are in percentage points of diet: the standard deviation between years at a common prey biomass.

    Attributes
    ----------
    verdict
        "stable", "changed" or "undecided": whether the 95% interval of ``change`` lies below the
        ``margin``, above it, or across it.
    p_value
        Against no change at all. None, like ``change`` and its limits, when the noise is unknown.
    noise
        "bootstrap", "dirichlet", "mixed" or "none".
    flip_hauls
        With unknown noise, the hauls per size class above which the years would differ at the 5% level.
    tests
        The same figures for each predator, prey and pair.
    """

    verdict: str
    margin: float
    noise: str
    observed: float | None = None
    p_value: float | None = None
    change: float | None = None
    lower: float | None = None
    upper: float | None = None
    flip_hauls: float | None = None
    tests: pd.DataFrame = _empty()
    sensitivity: pd.DataFrame = _empty()
    switching: pd.DataFrame = _empty()
    yearly_diets: pd.DataFrame = _empty()
    trends: pd.DataFrame = _empty()

    def describe(self) -> str:
        if self.observed is None:
            return "Undecided: no predator age was sampled in the same quarter of two years."
        if self.p_value is None:
            return (
                f"Undecided: diets differ between years by {rounded(self.observed, 2)} percentage points, but their"
                f" sampling noise is unknown. {self.flip_sentence}"
            )
        return (
            f"{self.verdict.capitalize()}: net of sampling noise, {self.change:.1f} percentage points of the diet move"
            f" between prey in a typical year (95% interval {self.lower:.1f} to {self.upper:.1f}; margin"
            f" {self.margin:g}; p = {self.p_value:.3f} against no change)."
        )

    @property
    def flip_sentence(self) -> str:
        if self.flip_hauls is None:
            return "No realistic sample size would make that more than noise."
        return f"That is more than noise if each size class rests on more than about {self.flip_hauls:,.0f} hauls."

    def tables(self) -> dict[str, pd.DataFrame]:
        names = {"verdict": "tests", "verdict_sensitivity": "sensitivity"}
        names |= {name: name for name in ("switching", "yearly_diets", "trends")}
        return {file: table for file, name in names.items() if len(table := getattr(self, name))}

    def statistics(self) -> dict[str, Any]:
        names = ("verdict", "p_value", "change", "lower", "upper", "observed", "margin", "noise", "flip_hauls")
        figures = {"verdict": {name: getattr(self, name) for name in names}}
        if len(self.switching):
            figures["switching"] = self.switching.iloc[0][["exponent", "lower", "upper", "p_value"]].to_dict()
        return figures


def check_settings(margin: float, replication: Replication) -> None:
    if not 0 <= margin <= 100:
        raise InputError(f"margin is in percentage points of diet, from 0 to 100, not {margin}.")
    if replication.replicates < LEAST_REPLICATES:
        raise InputError(f"The test needs at least {LEAST_REPLICATES} replicates. Use 1000 for a report.")


def compare(model: Model, solution: Solution, noise: Noise, chosen: np.ndarray) -> tuple[Comparison | None, list[str]]:
    """Compare the chosen eaters whose noise is known, or failing that all the chosen ones."""
    mix, eaters = model.diets.mix, model.diets.eaters
    unknown = np.isin(np.arange(len(eaters)), mix.loc[np.isnan(noise.hauls[mix["sample"]]), "eater"])
    for usable in (chosen & ~unknown, chosen):
        if eaters[usable].duplicated(["predator", "quarter", "predator_age"]).any():
            comparison = Comparison(model, solution, usable)
            notes = []
            if (chosen & ~usable).any():
                lost = [
                    f"{name} ({ranges(years)})" for name, years in eaters[chosen & ~usable].groupby("predator")["year"]
                ]
                notes.append(f"Diets with no number of hauls are left out of the test: {listing(lost)}.")
            if once := sorted(set(eaters.loc[usable, "predator"]) - set(comparison.predators)):
                notes.append(
                    f"Not tested, because no age was sampled in the same quarter of two years: {listing(once)}."
                )
            return comparison, notes
    return None, []


def reach_verdict(
    model: Model,
    solution: Solution,
    noise: Noise,
    comparison: Comparison,
    margin: float,
    replication: Replication,
    *,
    rerun: bool = False,
    sensitivity: bool = True,
) -> Verdict:
    mix = model.diets.mix
    used = np.isin(np.arange(len(noise.hauls)), mix.loc[mix["eater"].isin(comparison.rows), "sample"])
    sampled = noise.shares[:, None]
    observed = comparison.standardise(sampled)
    resampling = Resampling(
        comparison, noise if rerun else noise.only(used), observed, (model, solution) if rerun else None
    )
    if np.isnan(noise.hauls[used]).any():
        return _without_noise(replace(resampling, rerun=None), used, margin, replication)

    source = "bootstrap" if noise.resampled[used].all() else "mixed" if noise.resampled[used].any() else "dirichlet"
    null, *with_error = resampling.null(replication, "Testing stability", (0, *(BIOMASS_CVS if sensitivity else ())))
    scenarios = {"as estimated": null}
    scenarios |= {f"error in biomass, CV {cv}": found for cv, found in zip(BIOMASS_CVS, with_error, strict=False)}
    for name, factor in (
        {"half the hauls": 0.5, "double the hauls": 2}.items() if sensitivity and source != "bootstrap" else ()
    ):
        scaled = replace(resampling, noise=replace(resampling.noise, hauls=factor * resampling.noise.hauls), rerun=None)
        scenarios[name] = scaled.null(replication, f"With {name}")[0]
    as_sampled, notes = _variance_as_sampled(model, solution, comparison, sampled)
    sizes = partial(change_table, comparison, observed.shares, as_sampled, margin=margin)
    tests, curves = sizes(null), score_curves(comparison, sampled)
    yearly = yearly_diets(comparison, observed.shares, null)
    biomass = "Each replicate solves the MSVPA again." if rerun else "Replicates hold the biomasses fixed."
    overall = tests.iloc[0]
    figures: dict[str, Any] = {
        name: float(overall[name]) for name in ("observed", "p_value", "change", "lower", "upper")
    }
    return Verdict(
        overall["verdict"],
        margin,
        source,
        **figures,
        tests=tests,
        sensitivity=pd.DataFrame(
            [
                _scenario(name, sizes(found, detailed=False), switching_table(comparison, curves, found))
                for name, found in scenarios.items()
            ]
        ),
        switching=switching_table(comparison, curves, null),
        yearly_diets=yearly,
        trends=trend_table(yearly),
        notes=(f"{_SOURCES[source]} {biomass} Error in the age-length keys is not included.", *notes),
    )


def _variance_as_sampled(
    model: Model, solution: Solution, comparison: Comparison, sampled: Array
) -> tuple[Array, list[str]]:
    """The variance between years, at the biomasses of an MSVPA in which each stomach year has its own diets."""
    notes = []
    try:
        own = Comparison(model, model.solve(pooled=solution, rough=True, as_sampled=True), comparison.usable)
    except ConvergenceError:
        own = comparison
        notes.append("An MSVPA with each year's own diets did not converge, so the change may be overstated.")
    shares = own.standardise(sampled).shares
    return own.products(shares, shares)[..., 0], notes


def _scenario(name: str, sizes: pd.DataFrame, exponents: pd.DataFrame) -> dict[str, Any]:
    overall, switching = sizes.iloc[0], exponents.iloc[0]
    figures = overall[["noise", "change", "lower", "upper", "p_value", "verdict"]]
    return {
        "scenario": name,
        **figures,
        "switching_exponent": switching["exponent"],
        "switching_p_value": switching["p_value"],
    }


def _without_noise(resampling: Resampling, used: np.ndarray, margin: float, replication: Replication) -> Verdict:
    comparison, shares = resampling.comparison, resampling.observed.shares
    observed = comparison.products(shares, shares).sum()
    fewer = replace(replication, replicates=min(replication.replicates, 300))
    hauls = 50.0
    for _ in range(6):  # the noise falls nearly as 1 / hauls, so a few steps settle it
        noise = replace(resampling.noise, hauls=np.where(used, hauls, np.nan), compiler=None, compiled_rows=None)
        null = replace(resampling, noise=noise).null(fewer, "Finding the sample size that decides")[0]
        critical = np.quantile(null.variance.sum(axis=(0, 1)), 0.95)
        hauls = float(np.clip(1 + (hauls - 1) * critical / max(observed, 1e-18), *_FLIP_RANGE))
    yearly = yearly_diets(comparison, shares, None)
    return Verdict(
        "undecided",
        margin,
        "none",
        observed=float(100 * np.sqrt(observed / 2 / len(comparison.predators))),
        flip_hauls=hauls if hauls < _FLIP_RANGE[1] and observed > 1e-18 else None,
        yearly_diets=yearly,
        trends=trend_table(yearly),
        notes=(_SOURCES["none"],),
    )
