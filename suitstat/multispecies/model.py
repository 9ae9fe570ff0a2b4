"""The MSVPA on arrays: prepared once from a dataset, then solved for any diets."""

import copy
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suitstat.errors import ConvergenceError, InputError, require_choice, require_within
from suitstat.multispecies import fixed_point
from suitstat.multispecies.anchor import Anchor, Exposure
from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.number_basis import in_numbers
from suitstat.multispecies.overlap_grid import overlap_grid, refuse_meals_without_overlap
from suitstat.multispecies.pooling import SEASONS, Pooling
from suitstat.multispecies.predation import Estimate, Estimator, OtherFood, Preferences, predation_mortality
from suitstat.multispecies.vpa import Numbers, Vpa
from suitstat.phrases import counted, when
from suitstat.tables.arrays import Array, normalised, ratio
from suitstat.tables.dataset import Dataset
from suitstat.tables.schema import CELL, OTHER, STEP

_ROUGH = 1e-4


@dataclass(frozen=True)
class Options:
    """The settings of ``run_msvpa``, which describes them."""

    other_food: str = "biomass"
    total_biomass: float | None = None
    prey_weight: str = "sea"
    basis: str = "weight"
    other_item_weight: float = 0.001
    overlap: bool = False
    predation: bool = True
    tolerance: float = 1e-9
    max_iterations: int = 1000
    suitability: str = "mean"
    yearly: bool = False
    switching: bool = False

    def __post_init__(self) -> None:
        require_choice("suitability", self.suitability, ("mean", "model"))
        if self.suitability == "mean" and (self.yearly or self.switching):
            raise InputError('Yearly and switching suitabilities need suitability="model" (--suitability model).')
        if self.suitability == "model" and self.basis == "number":
            raise InputError("The suitability model is of diets by weight. Drop the number basis, or use the mean.")
        require_choice("prey_weight", self.prey_weight, ("sea", "ingested"))
        require_choice("basis", self.basis, ("weight", "number"))
        if self.basis == "number" and self.other_food == "total":
            raise InputError('other_food cannot be "total" on the number basis. Choose another.')
        if self.basis == "number" and not self.other_item_weight > 0:
            raise InputError(f"other_item_weight must be above 0, not {self.other_item_weight}.")
        if not self.tolerance > 0:
            raise InputError(f"tolerance must be above 0, not {self.tolerance}.")
        require_within("max_iterations", self.max_iterations, 1)


@dataclass(frozen=True, eq=False)
class Solution:
    m2: Array  # by row of the stock table
    numbers: Numbers
    abundance: Array  # mean numbers inside the area, by step and group
    estimate: Estimate
    preferences: Preferences  # those that gave m2
    iterations: int = 0
    change: float = 0
    anchor: Anchor | None = None  # what the preferences keep, if they are not Sparre's mean


class Model:
    """On the number basis every prey weighs one unit, so "biomass" and ``ration`` are in numbers."""

    def __init__(self, data: Dataset, options: Options) -> None:
        stock, outside = data.stock, data.predators
        self.data, self.options = data, options
        self.grid = grid = Grid.spanning(stock, outside)
        self.step, self.group = grid.locate(stock)
        self.inside = stock["inside"].fillna(1).to_numpy()
        self.weight = grid.spread((stock, stock["weight"]), (outside, outside["weight"]))
        self.ration = grid.spread((stock, stock["ration"]), (outside, outside["ration"]))
        self.outside_numbers = grid.spread((outside, outside["numbers"]))
        assumed = grid.groups["species"].map(data.other_food.set_index("predator")["biomass"])
        by_number = options.basis == "number"
        self.unit_weight = 1.0 * (self.weight > 0) if by_number else self.weight
        other = assumed.fillna(0).to_numpy(float) / (options.other_item_weight if by_number else 1)
        self.other_food = OtherFood(options.other_food, other, options.total_biomass)
        self.overlap = overlap_grid(data, grid) if options.overlap else None
        self.m1, self.vpa = stock["m1"].to_numpy(), Vpa(stock)
        self._seasons = [np.flatnonzero(grid.season == season) for season in range(SEASONS)]
        with np.errstate(all="ignore"):
            self._without_predation = self.abundance(self.vpa.solve(np.zeros(len(stock))))
            self.use_key_numbers(self._without_predation)

    def use_key_numbers(self, abundance: Array) -> None:
        """Convert the diets to ages, with these numbers standing in where the key has none."""
        data, grid = self.data, self.grid
        tables = [(data.stock, True), (data.predators[data.predators["numbers"] > 0], False)]
        cells = pd.concat([t[[*CELL, "length", "ration"]].assign(assessed=flag) for t, flag in tables if len(t)])
        cells = cells[cells["ration"] > 0]
        diet = data.diet if self.options.predation else data.diet[:0]
        self.diets = DietsByAge(diet, data.key, cells, grid, abundance * (self.weight > 0))
        self._biomass_without_predation = self.prey_biomass(self._without_predation)[self.diets.step]
        self.ingested: Array | None = None
        if self.options.prey_weight == "ingested":
            if len(diet) and diet.loc[diet["prey"] != OTHER, "prey_weight"].isna().all():
                raise InputError("Ingested prey weights need a prey_weight column in the diet table. Add it, in kg.")
            in_sea = self.weight[self.diets.step, : grid.prey_count]
            self.ingested = ratio(self.diets.ingested_weights(in_sea), in_sea)
        self.shares = self.diets.shares()
        if self.options.basis == "number":
            weights = self.weight[self.diets.step, : grid.prey_count] * (1 if self.ingested is None else self.ingested)
            self.shares, self.ration = in_numbers(data, grid, self.diets, weights, self.options.other_item_weight)
            self.ingested = None
        if self.overlap is not None:
            refuse_meals_without_overlap(self.overlap, grid, self.diets)

    @property
    def key_lacks_numbers(self) -> bool:
        diet, key = self.diets.diet, self.data.key
        return bool(key.loc[key["species"].isin(diet.loc[diet["prey_size"].notna(), "prey"]), "numbers"].isna().any())

    def with_options(self, options: Options) -> "Model":
        """The same arrays, for options that differ only in the method or its tolerance."""
        model = copy.copy(self)
        model.options = options
        return model

    def with_diets_of(self, years: np.ndarray) -> "Model":
        """The same model, as if stomachs had been collected in these years alone."""
        model, data = copy.copy(self), copy.copy(self.data)
        vars(data)["diet"] = data.diet[data.diet["year"].isin(years)].reset_index(drop=True)
        model.data = data
        model.use_key_numbers(self._without_predation)
        return model

    def scaled(self, *, ration: float = 1, m1: float = 1, other_food: float = 1) -> "Model":
        """The same model with all rations, M1 or other food multiplied."""
        model, food = copy.copy(self), self.other_food
        model.ration, model.m1 = ration * self.ration, m1 * self.m1
        model.vpa = Vpa(self.data.stock.assign(m1=model.m1))
        model.other_food = OtherFood(food.assumption, other_food * food.biomass, food.total and other_food * food.total)
        return model

    def abundance(self, numbers: Numbers) -> Array:
        abundance = self.outside_numbers.copy()
        abundance[self.step, self.group] = self.inside * numbers.n_mean
        return abundance

    def prey_biomass(self, abundance: Array) -> Array:
        return (abundance * self.unit_weight)[:, : self.grid.prey_count]

    def eaters_of(self, year: int | None) -> np.ndarray:
        years = self.diets.eaters["year"].to_numpy()
        return np.arange(len(years)) if year is None else np.flatnonzero(years == year)

    def estimator(self, shares: Array, eaters: np.ndarray) -> Estimator:
        pooling = Pooling(self.grid.season[self.diets.step[eaters]], self.diets.group[eaters], len(self.grid.groups))
        ingested = None if self.ingested is None else self.ingested[eaters] * (shares[eaters, :-1] > 0)
        overlap = self.overlap_at((self.diets.step[eaters], self.diets.group[eaters]))
        return Estimator(
            shares[eaters], ingested, pooling, self.other_food, self._biomass_without_predation[eaters], overlap
        )

    def overlap_at(self, index: np.ndarray | tuple[np.ndarray, np.ndarray]) -> Array | None:
        return None if self.overlap is None else self.overlap[index]

    def factors_at(self, steps: np.ndarray, preferences: Preferences) -> Array | None:
        """On suitability, by step, predator group and prey: the overlap, times any yearly factors."""
        overlap = self.overlap_at(steps)
        return (
            overlap if preferences.yearly is None else preferences.yearly[steps] * (1 if overlap is None else overlap)
        )

    def exposure(self, abundance: Array) -> Exposure:
        biomass, food = self.prey_biomass(abundance), self.other_food
        other = food.biomass if food.total is None else food.left_over(biomass)[:, None]
        return Exposure(self.grid.season, biomass, np.broadcast_to(other, abundance.shape), self.overlap)

    def anchored(self, anchor: Anchor, abundance: Array) -> Preferences:
        """The preferences that keep the anchor's diets at these numbers."""
        exposure = self.exposure(abundance)
        suitability, suitable = anchor.suitability(exposure), np.zeros(anchor.kernel.shape[:2])
        ingested = np.ones_like(suitability[..., :-1])
        if self.ingested is not None:
            ingested = self.estimator(self.shares, self.eaters_of(None)).mean_ingested
            ingested = np.where(ingested > 0, ingested, 1)
            suitability = normalised(suitability / np.pad(ingested, ((0, 0), (0, 0), (0, 1)), constant_values=1))
        if self.other_food.assumption == "suitable":
            suitable = anchor.suitable(np.dstack([suitability[..., :-1] * ingested, suitability[..., -1]]), exposure)
        other_share = anchor.pooling.mean(anchor.diets[:, -1])
        return Preferences(suitability, ingested, other_share, suitable, anchor.exponent, exposure.usual, anchor.yearly)

    def solve(
        self,
        shares: Array | None = None,
        *,
        year: int | None = None,
        pooled: Solution | None = None,
        rough: bool = False,
        feeding: Callable[[Solution], Array] | None = None,
    ) -> Solution:
        """Find the M2 whose numbers give suitabilities that give that M2 again.

        Sparre's nested iterations over M2 and suitabilities end at this same point. With ``year``,
        only that year's diets count, and other predators borrow the preferences of ``pooled``.
        ``rough`` stops at a precision that is ample for a replicate. ``feeding`` gives M2 by another
        rule than that of the pooled suitabilities. If ``pooled`` has an anchor, its diets take the place of ``shares``.
        """
        if pooled is not None and pooled.anchor is not None:
            chosen = (self.grid.steps["year"] == year).to_numpy()
            anchor = pooled.anchor if year is None else pooled.anchor.of_steps(chosen)
            return self.solve_anchored(anchor, pooled.m2, year=year, rough=rough, feeding=feeding)
        estimate_at = self._estimating(self.shares if shares is None else shares, year)

        def state(m2: Array) -> Solution:
            numbers = self.vpa.solve(m2)
            abundance = self.abundance(numbers)
            estimate = estimate_at(abundance)
            preferences = estimate.preferences
            if year is not None and pooled is not None:
                preferences = preferences.filled_from(pooled.preferences)
            return Solution(m2, numbers, abundance, estimate, preferences)

        def update(m2: Array) -> Array:
            now = state(m2)
            return self.mortality(now.abundance, now.preferences) if feeding is None else feeding(now)

        return self._settle(state, update, np.zeros(len(self.step)) if pooled is None else pooled.m2, year, rough)

    def solve_anchored(
        self,
        anchor: Anchor,
        start: Array,
        *,
        year: int | None = None,
        rough: bool = False,
        feeding: Callable[[Solution], Array] | None = None,
    ) -> Solution:
        """The same with an anchor's suitabilities, from a guess at M2."""
        estimate_at = self._estimating(self.shares, year)

        def state(m2: Array) -> Solution:
            numbers = self.vpa.solve(m2)
            abundance = self.abundance(numbers)
            return Solution(
                m2, numbers, abundance, estimate_at(abundance), self.anchored(anchor, abundance), anchor=anchor
            )

        def update(m2: Array) -> Array:
            if feeding is not None:
                return feeding(state(m2))
            abundance = self.abundance(self.vpa.solve(m2))
            return self.mortality(abundance, self.anchored(anchor, abundance))

        return self._settle(state, update, start, year, rough)

    def _estimating(self, shares: Array, year: int | None) -> Callable[[Array], Estimate]:
        eaters = self.eaters_of(year)
        estimator, steps = self.estimator(shares, eaters), self.diets.step[eaters]
        return lambda abundance: estimator.estimate(self.prey_biomass(abundance)[steps])

    def _settle(
        self,
        state: Callable[[Array], Solution],
        update: Callable[[Array], Array],
        start: Array,
        year: int | None,
        rough: bool,
    ) -> Solution:
        tolerance = max(self.options.tolerance, _ROUGH * rough)
        found = fixed_point.solve(update, start, tolerance, self.options.max_iterations)
        if not found.converged:
            raise ConvergenceError(self.failure(found, year))
        # One more update sets M2 to exactly 0 for fish that nothing eats.
        final = state(found.values + found.change)
        self._check_total_biomass(final.abundance)
        return replace(final, iterations=found.iterations, change=float(np.abs(found.change).max()))

    def exposed_biomass(self, solution: Solution) -> Array:
        """By eater and prey, what a suitability is multiplied by, also for prey that the eater had not found."""
        in_sea = self.prey_biomass(solution.abundance)[self.diets.step]
        usual = solution.preferences.ingested[self.grid.season[self.diets.step], self.diets.group]
        biomass, overlap = solution.estimate.biomass, self.overlap_at((self.diets.step, self.diets.group))
        return np.where(
            biomass > 0, biomass, np.pad(in_sea * usual, ((0, 0), (0, 1))) * (1 if overlap is None else overlap)
        )

    def mortality(self, abundance: Array, preferences: Preferences) -> Array:
        """M2 by row of the stock table."""
        return self.by_stock_row(
            self.mortality_inside(abundance * self.ration, self.prey_biomass(abundance), preferences)
        )

    def mortality_inside(self, ration: Array, biomass: Array, preferences: Preferences) -> Array:
        """M2 inside the area, by step and prey, from the total ration of each predator group."""
        m2 = np.zeros_like(biomass)
        for season, steps in enumerate(self._seasons):
            if len(steps := steps[ration[steps].any(axis=1)]):
                m2[steps] = predation_mortality(
                    ration[steps],
                    biomass[steps],
                    preferences,
                    self.other_food,
                    season,
                    self.factors_at(steps, preferences),
                )
        return m2

    def by_stock_row(self, m2_inside: Array) -> Array:
        return np.asarray(self.inside * m2_inside[self.step, self.group])

    def _check_total_biomass(self, abundance: Array) -> None:
        fish = self.prey_biomass(abundance).sum(axis=1)
        if self.other_food.total is not None and fish.max() >= self.other_food.total:
            raise InputError(
                f"In {when(*self.grid.steps[STEP].iloc[fish.argmax()])} the assessed fish weigh {fish.max():,.0f} t,"
                f" which leaves no other food in a total of {self.other_food.total:,.0f} t. Raise total_biomass."
            )

    def failure(self, found: fixed_point.FixedPoint, year: int | None) -> str:
        runaway = np.fmax(found.values, found.values + found.change) > fixed_point.RUNAWAY
        overflowed = ~np.isfinite(found.change)
        if runaway.any() or overflowed.any():
            # Trouble spreads backwards in time, so its source is the latest step that has it.
            suspects = np.flatnonzero(runaway if runaway.any() else overflowed)
            worst = suspects[np.lexsort((found.values[suspects], self.step[suspects]))[-1]]
            cause = "grows without limit"
            fix = "Predators need more of it than any stock could supply: check the units of ration and weight."
        else:
            worst = np.abs(found.change).argmax()
            cause = f"still changes by {abs(found.change[worst]):.2g} after {counted(found.iterations, 'iteration')}"
            fix = (
                "Raise max_iterations (--max-iterations), or check this stock's diets and the units of ration"
                " and weight."
            )
        row = self.data.stock.iloc[worst]
        run = "The MSVPA" if year is None else f"The MSVPA with the stomachs of {year}"
        return (
            f"{run} did not converge: M2 of {row.species} age {row.age} in {when(row.year, row.quarter)} {cause}. {fix}"
        )
