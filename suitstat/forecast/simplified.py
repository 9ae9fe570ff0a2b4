"""The production model fitted to the full model's equilibria, and how far it strays from them."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.stats import qmc

from suitstat.errors import InputError
from suitstat.forecast.nash import BREAK, HIGHEST, Optimum
from suitstat.forecast.production import ProductionModel, fit_production
from suitstat.forecast.steady import Balance, SteadyState
from suitstat.tables.arrays import Array, ratio

SPAN, SPAN_AT_AN_EDGE = (0.6, 1.4), (0.4, 0.9)  # multiples of the F at maximum yield
_EQUILIBRIA, _SURFACE_POINTS, _MATCHING_STEPS = 512, 9, 15
_DYING = 1e-3  # of the biomass at maximum yield


@dataclass(frozen=True, eq=False)
class Simplified:
    """``comparison`` is by species, and ``surface`` by the F on predators and on the other stocks."""

    model: ProductionModel
    comparison: pd.DataFrame
    surface: pd.DataFrame


class _Equilibria:
    """Of the stocks that give a yield, within a box of multipliers about the optimum."""

    def __init__(self, state: SteadyState, optimum: Optimum) -> None:
        self.state, self.optimum, self.kept = state, optimum, optimum.balance.yields[0] > 0
        self.species = state.base.species[self.kept]
        at_an_edge = np.isin(optimum.limited_by, [BREAK, HIGHEST])
        self.box = np.where(at_an_edge[:, None], SPAN_AT_AN_EDGE, SPAN).T * optimum.multipliers

    def inside(self, places: Array) -> Balance:
        """``places`` run from 0 to 1 across the box."""
        return self.at(self.box[0] + places * (self.box[1] - self.box[0]))

    def at(self, multipliers: Array) -> Balance:
        return self.state.solve(multipliers, self.optimum.balance.m2[0])

    def are_sound(self, found: Balance) -> np.ndarray:
        lives = (found.surplus > 0) & (found.biomass > _DYING * self.optimum.balance.biomass)
        return np.asarray(lives[:, self.kept].all(axis=1))

    def rates(self, found: Balance) -> Array:
        return ratio(found.yields, found.biomass)[:, self.kept]

    def with_rates(self, wanted: Array) -> Balance:
        """A harvest rate goes nearly with its own F."""
        multipliers = self.box.mean(axis=0)[None]
        for _ in range(_MATCHING_STEPS):
            found = self.at(multipliers)
            multipliers[:, self.kept] *= np.clip(np.nan_to_num(ratio(wanted, self.rates(found)), nan=1), 0.7, 1.4)
        return found


def simplify(state: SteadyState, optimum: Optimum) -> Simplified:
    """Half of the equilibria fit the model, and the other half test it. It raises if too few keep every stock."""
    sea = _Equilibria(state, optimum)
    if not sea.kept.any():
        raise InputError("No stock gives a yield.")
    found = sea.inside(qmc.Sobol(len(sea.kept), seed=0).random(_EQUILIBRIA))
    sound = np.flatnonzero(sea.are_sound(found))
    if len(sound) < 4 * (len(sea.species) + 1):
        raise InputError(f"Only {len(sound)} of {_EQUILIBRIA} equilibria near the maximum keep every stock.")
    fitted, tested = np.array_split(sound, 2)
    biomass, yields = (pd.DataFrame(own[:, sea.kept], columns=sea.species) for own in (found.biomass, found.yields))
    model = fit_production(biomass.iloc[fitted], yields.iloc[fitted])

    def predicted(balance: Balance) -> Array:
        rates = np.nan_to_num(sea.rates(balance))
        return rates * np.maximum(model.biomass(pd.DataFrame(rates, columns=sea.species)).to_numpy(), 0)

    errors = 100 * np.abs(predicted(found)[tested] / yields.to_numpy()[tested] - 1)
    best = model.maximum()
    full = sea.with_rates(best["harvest_rate"].to_numpy())
    comparison = (
        best.rename_axis("species")
        .reset_index()
        .assign(
            full_model_yield=np.where(full.surplus > 0, full.yields, 0 * full.yields)[0, sea.kept],
            median_error=np.median(errors, axis=0),
            largest_error=errors.max(axis=0),
        )
    )

    base = state.base
    eats = base.preferences.fish[:, : len(base.groups)].any(axis=(0, 2)) @ base.membership > 0
    surface = pd.DataFrame()
    if 0 < eats[sea.kept].sum() < sea.kept.sum():
        on_predators, on_others = (own.ravel() for own in np.meshgrid(*[np.linspace(0, 1, _SURFACE_POINTS)] * 2))
        grid = sea.inside(np.where(eats, on_predators[:, None], on_others[:, None]))
        totals = {"yield": predicted(grid).sum(axis=1), "full_model_yield": grid.yields[:, sea.kept].sum(axis=1)}
        surface = pd.DataFrame(totals).where(pd.Series(sea.are_sound(grid)), axis=0)
        for name, own, places in (("others", ~eats, on_others), ("predators", eats, on_predators)):
            low, high = ratio(sea.box, optimum.multipliers)[:, own & sea.kept].mean(axis=1)
            surface.insert(0, f"f_on_{name}", low + places * (high - low))
    return Simplified(model, comparison, surface)
