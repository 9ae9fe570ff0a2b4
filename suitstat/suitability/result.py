"""The fitted suitability model, as its users see it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from suitstat.phrases import counted, listing, ranges, rounded
from suitstat.suitability import diagnostics, intervals
from suitstat.suitability.fit import Fit
from suitstat.tables.noise_levels import NoiseLevels
from suitstat.tables.result import Origin, Result

_TABLES = ("pooled_suitability", "variances", "size_preference", "mizer", "fitted_diets", "diagnostics")


@dataclass(frozen=True, eq=False, repr=False)
class SuitabilityFit(Result):
    """The tables are worked out when first asked for. All intervals are 95%. docs/model.md describes the columns.

    Attributes
    ----------
    exponent, exponent_lower, exponent_upper
        Of prey switching. Error in the biomasses pulls it below 0.
    year_sd
        The standard deviation between years of a fish's log suitability; blank if no two years can be compared.
    """

    exponent: float
    exponent_lower: float
    exponent_upper: float
    year_sd: float
    _fit: Fit = field(kw_only=True)
    _levels: NoiseLevels = field(kw_only=True)

    def _rng(self, stream: int) -> np.random.Generator:
        return np.random.default_rng([self.settings["seed"], stream])

    @cached_property
    def suitability(self) -> pd.DataFrame:
        """For every year, quarter and predator age, whether it was sampled or is ``extrapolated``."""
        return self._fit.feeding.grid.labelled(intervals.yearly_table(self._fit, self._levels, self._rng(1)))

    @cached_property
    def pooled_suitability(self) -> pd.DataFrame:
        """The constant suitabilities that give the stomach years their mean fitted diet."""
        return self._fit.feeding.grid.labelled(intervals.constant_table(self._fit, self._rng(2)))

    @cached_property
    def variances(self) -> pd.DataFrame:
        """The standard deviation of each set of effects on log suitability."""
        return diagnostics.variance_table(self._fit)

    @cached_property
    def size_preference(self) -> pd.DataFrame:
        """Each predator's preferred log weight ratio, and the width of its preference."""
        return diagnostics.size_table(self._fit, self._rng(3))

    @property
    def mizer(self) -> pd.DataFrame:
        """The size preferences as mizer's ``beta`` and ``sigma``. They are blank if the data show no peak."""
        table, ends = self.size_preference, ("", "_lower", "_upper")
        columns = {f"beta{end}": np.exp(table[f"log_ratio{end}"]) for end in ends}
        return pd.DataFrame(
            {"species": table["predator"], **columns, **{f"sigma{e}": table[f"width{e}"] for e in ends}}
        )

    @cached_property
    def fitted_diets(self) -> pd.DataFrame:
        """Observed and fitted shares of each prey species in each sample."""
        return self._fit.feeding.grid.labelled(diagnostics.fitted_diets(self._fit))

    @cached_property
    def diagnostics(self) -> pd.DataFrame:
        """How well each predator's samples are fitted."""
        return diagnostics.diagnostic_table(self._fit, self._rng(4))

    def describe(self) -> str:
        predators, years = self._fit.design.predators, self._fit.feeding.years
        fitted = (
            f"The suitability model is fitted to {counted(sum(len(one.samples) for one in predators), 'sample')} of"
            f" {counted(len(predators), 'predator')} in {ranges(years[np.concatenate([p.years for p in predators])])}."
        )
        if np.isnan(self.year_sd):
            return fitted
        yearly = f"In a typical year a suitability is off its usual value by a factor of {np.exp(self.year_sd):.2f}."
        exponent = f"{self.exponent:.2f} (95% interval {self.exponent_lower:.2f} to {self.exponent_upper:.2f})"
        switching = f"It shows no prey switching: the exponent is {exponent}."
        if self.exponent_lower > 0 or self.exponent_upper < 0:
            switching = f"Suitability goes as prey biomass to the power {exponent}."
            switching += " Error in the biomasses also gives a negative power." * (self.exponent < 0)
        return f"{fitted} {yearly if self.year_sd else 'It finds no variation between years.'} {switching}"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in ("suitability", *_TABLES)}

    def statistics(self) -> dict[str, Any]:
        figures = {name: getattr(self, name) for name in ("exponent", "exponent_lower", "exponent_upper", "year_sd")}
        return {"model": figures | {"sd": dict(zip(self.variances["term"], self.variances["sd"], strict=True))}}


def beside_others(result: SuitabilityFit | None, *, every_year: bool = False) -> dict[str, pd.DataFrame]:
    """Its tables, named for a folder that holds those of an MSVPA too. That of every year can be very long."""
    names = [] if result is None else ["suitability"] * every_year + list(_TABLES)
    return {f"model_{name}": getattr(result, name) for name in names}


def fit_result(
    fit: Fit, levels: NoiseLevels, origin: Origin, seed: int, notes: tuple[str, ...] = (), **settings: Any
) -> SuitabilityFit:
    exponent, reach = fit.exponent, intervals.Z * diagnostics.exponent_se(fit)
    return SuitabilityFit(
        exponent,
        exponent - reach,
        exponent + reach,
        diagnostics.year_sd(fit),
        _fit=fit,
        _levels=levels,
        notes=(*_notes(fit, levels), *notes),
        origin=origin,
        settings={"seed": seed, **levels.values, **settings},
    )


def _notes(fit: Fit, levels: NoiseLevels) -> list[str]:
    predators, sizes = fit.design.predators, fit.feeding.observations
    notes = [
        "The model offers each predator the species that it ever ate, up to the relative size of its largest prey. Its"
        f" intervals take the variances as known. In stomach years they allow for a CV of {levels.biomass_cv:g} in each"
        f" fish's biomass, and of {levels.other_food_cv:g} in other food."
    ]
    cases = {
        "The diets of {} are one estimate repeated for every year. They count once, and say nothing of years or"
        " of switching.": lambda one: one.repeated,
        "Some diets of {} have no number of hauls. The model takes each to be worth"
        f" {rounded(fit.design.usual_observations, 2)} observations, so its intervals are a guess. Add a hauls"
        " column.": lambda one: np.isnan(sizes[one.samples]).any(),
        "Weights are missing for {} or their prey, so no size preference is given. Add them.": lambda one: (
            not one.weighed
        ),
    }
    for note, applies in cases.items():
        if names := [one.name for one in predators if applies(one)]:
            notes.append(note.replace("{}", listing(names)))
    unseen = {"year": "years", "quarter": "quarters", "size_class": "ages"}
    needed = {
        "year": True,
        "quarter": fit.feeding.grid.season.any(),
        "size_class": len(set(fit.feeding.grid.groups["age"])) > 1,
    }
    if lacking := [what for term, what in unseen.items() if needed[term] and term not in fit.posterior.terms]:
        notes.append(
            f"No predator's samples show how {listing(lacking)} differ. The intervals leave that out, and so are too"
            " narrow wherever they are extrapolated."
        )
    return notes
