"""Multispecies virtual population analysis (Sparre 1991)."""

from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import ConvergenceError
from suitstat.multispecies import outputs
from suitstat.multispecies.lowestoft import natural_mortality_files
from suitstat.multispecies.model import Model, Options, Solution
from suitstat.multispecies.pooling import SEASONS
from suitstat.multispecies.predation import OTHER_FOOD
from suitstat.phrases import counted, listing, percent, ranges
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.result import Result
from suitstat.tables.schema import OTHER

_KEY_ROUNDS = 100


@dataclass(frozen=True, eq=False, repr=False)
class MsvpaResult(Result):
    """Numbers are in thousands, biomass in tonnes, and rates per time step.

    Attributes
    ----------
    stock
        Numbers at the start of each step (``n``) and over it (``n_mean``), ``f`` and ``m2``.
        A run by number also has ``n_by_weight`` and ``m2_by_weight``, from the run by weight.
    suitability
        The estimates of each stomach year, for each prey that was found.
    pooled_suitability
        Their means over years, which ``stock`` rests on. With overlap, these are the residual suitabilities.
    consumption
        Tonnes of each prey species eaten by each predator species.
    m2_by_predator
        The part of each M2 that each predator species causes.
    stock_by_stomach_year
        ``stock`` under each single ``stomach_year``; empty without ``separate_years``.
    iterations, largest_change
        How long the pooled run took, and how far M2 moved in its last iteration.
    """

    dataset: Dataset
    stock: pd.DataFrame
    suitability: pd.DataFrame
    pooled_suitability: pd.DataFrame
    consumption: pd.DataFrame
    m2_by_predator: pd.DataFrame
    stock_by_stomach_year: pd.DataFrame
    iterations: int
    largest_change: float

    def describe(self) -> str:
        span = f"{counted(self.stock['species'].nunique(), 'stock')}, {ranges(self.stock['year'])}"
        if self.suitability.empty:
            return f"Single-species VPA of {span}, with no predation."
        eaten = self.consumption.loc[self.consumption["prey"] != OTHER, "tonnes"].sum()
        return (
            f"MSVPA of {span}, with {counted(self.suitability['year'].nunique(), 'stomach year')}. It converged in"
            f" {counted(self.iterations, 'iteration')} (last change in M2: {self.largest_change:.0e}). Predators"
            f" ate {eaten / self.stock['year'].nunique():,.0f} t of these stocks in an average year."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        names = ["stock", "suitability", "pooled_suitability", "consumption", "m2_by_predator"]
        if len(self.stock_by_stomach_year):
            names.append("stock_by_stomach_year")
        return {name: getattr(self, name) for name in names}

    def other_files(self) -> dict[str, str]:
        """Natural mortality by year and age, M1 + M2, in the Lowestoft format: one file for each stock."""
        return natural_mortality_files(self.stock, self.origin.simulated)

    def statistics(self) -> dict[str, Any]:
        return {"msvpa": {"converged": True, "iterations": self.iterations, "largest_change": self.largest_change}}


def run_msvpa(
    data: Dataset,
    *,
    other_food: str = "biomass",
    total_biomass: float | None = None,
    prey_weight: str = "sea",
    basis: str = "weight",
    other_item_weight: float = 0.001,
    overlap: bool = False,
    separate_years: bool = False,
    predation: bool = True,
    tolerance: float = 1e-9,
    max_iterations: int = 1000,
) -> MsvpaResult:
    """Estimate numbers, F, M2 and suitabilities from catches and diets.

    Parameters
    ----------
    other_food
        What stays constant: other food's ``"biomass"``, the ``"total"`` biomass of the sea, other
        food's ``"share"`` of the diet, or each predator's ``"suitable"`` biomass.
    total_biomass
        Tonnes of assessed fish and other food together, for ``other_food="total"``.
    prey_weight
        Count prey at their weight in the ``"sea"``, or as ``"ingested"`` (Pope 1991).
    basis, other_item_weight
        Take diets and rations by ``"weight"`` or by ``"number"`` (de Winter 1991). Numbers that the
        dataset lacks are derived from weights, with one item of other food weighing this many kg.
    overlap
        Take suitability as the dataset's overlap in each year times a constant residual suitability.
    separate_years
        Take each year's suitabilities from a run on that year's stomachs alone, as Rice et al.
        (1991) did. Predators not sampled that year borrow the pooled suitabilities.
    predation
        False gives single-species VPA, with M1 as the only natural mortality.
    tolerance, max_iterations
        The run ends when no M2 changes by more than ``tolerance``.

    Raises
    ------
    ConvergenceError
        Names the year, quarter and stock whose M2 did not settle.

    References
    ----------
    Sparre, P. 1991. ICES Marine Science Symposia 193: 12-21.
    """
    options = Options(
        other_food, total_biomass, prey_weight, basis, other_item_weight, overlap, predation, tolerance, max_iterations
    )
    run = tabulate(*solve_dataset(data, options), separate_years)
    if basis == "weight":
        return run
    _, by_weight = solve_dataset(data, replace(options, basis="weight"))
    return replace(run, stock=run.stock.assign(n_by_weight=by_weight.numbers.n, m2_by_weight=by_weight.m2))


def solve_dataset(data: Dataset, options: Options) -> tuple[Model, Solution]:
    require_dataset(data)
    model = Model(data, options)
    solution = model.solve()
    for _ in range(_KEY_ROUNDS):
        if not _key_lacks_numbers(model):
            return model, solution
        model.use_key_numbers(solution.abundance)
        previous, solution = solution, model.solve(pooled=solution)
        if np.abs(solution.m2 - previous.m2).max() <= 100 * options.tolerance:
            return model, solution
    raise ConvergenceError("The split of prey sizes into ages did not settle. Give the key a numbers column.")


def _key_lacks_numbers(model: Model) -> bool:
    diet, key = model.diets.diet, model.data.key
    return bool(key.loc[key["species"].isin(diet.loc[diet["prey_size"].notna(), "prey"]), "numbers"].isna().any())


def tabulate(model: Model, pooled: Solution, separate_years: bool = False) -> MsvpaResult:
    suitabilities = partial(outputs.model_suitabilities, model)
    stock = outputs.stock_table(model, pooled)
    suitability, by_year = suitabilities(pooled, None), stock[:0].assign(stomach_year=0)
    if separate_years and len(suitability):
        runs = {int(year): model.solve(year=year, pooled=pooled) for year in suitability["year"].unique()}
        suitability = pd.concat([suitabilities(run, year) for year, run in runs.items()], ignore_index=True)
        stocks = [outputs.stock_table(model, run).assign(stomach_year=year) for year, run in runs.items()]
        by_year = pd.concat(stocks, ignore_index=True)
    return MsvpaResult(
        model.data,
        stock,
        suitability,
        outputs.pooled_table(model.grid, pooled.preferences.suitability),
        *outputs.predation_tables(model, pooled),
        by_year,
        pooled.iterations,
        pooled.change,
        notes=(*model.data.notes, *model_notes(model, pooled, separate_years)),
        origin=model.data.origin,
        settings={**model.data.settings, **asdict(model.options), "separate_years": separate_years},
    )


def model_notes(model: Model, solution: Solution, separate_years: bool = False) -> list[str]:
    options, diet = model.options, model.diets.diet
    if diet.empty:
        return ["No predation is modelled: m1 is the only natural mortality."]
    notes = [
        f"The MSVPA assumes {OTHER_FOOD[options.other_food]}, and counts prey at their weight"
        f" {'in the sea' if options.prey_weight == 'sea' else 'as ingested'}. M2 rests on the mean suitabilities of"
        " all stomach years.",
        *model.diets.notes,
    ]
    if options.basis == "number":
        notes.append(
            "Diets and rations are in numbers. Where the dataset has no number_share or ration_number, they are derived"
            f" from weights, with {1000 * options.other_item_weight:g} g for an item of other food; each"
            " predator age then"
            " eats the same number of prey in every year."
        )
    if options.overlap:
        notes.append(
            "Suitability is overlap times a residual. A missing overlap is the mean of its other years, or else 1."
        )
    elif len(model.data.overlap):
        notes.append("The MSVPA does not use the overlap table; suitstat msvpa --overlap does.")
    if separate_years:
        notes.append("Each year's suitabilities come from a run of its own, where unsampled predators keep the means.")
    if _key_lacks_numbers(model):
        notes.append("Where the key has no numbers, prey sizes are split into ages by the MSVPA's own numbers.")
    unweighed = ((diet["prey"] != OTHER) & diet["prey_weight"].isna()).sum()
    if options.prey_weight == "ingested" and unweighed:
        notes.append(f"Prey in {counted(unweighed, 'diet row')} with no prey_weight count at their weight in the sea.")

    ration = solution.abundance * model.ration
    unfed = ration * ~solution.preferences.sampled[model.grid.season]
    totals = (
        pd.DataFrame({"all": ration.sum(axis=0), "unfed": unfed.sum(axis=0)})
        .groupby(model.grid.groups["species"])
        .sum()
    )
    missed = (totals["unfed"] / totals["all"])[totals["unfed"] > 0].sort_values(ascending=False)
    if len(missed):
        shares = listing(f"{percent(share)} for {name}" for name, share in missed.items())
        notes.append(
            "A predator age causes no M2 in a quarter in which it was never sampled, so M2 is too low by what"
            f" those ate. Their part of the species' whole ration is {shares}."
        )
    if options.other_food == "suitable" and (capped := _steps_without_other_food(model, solution)):
        notes.append(
            f"In {counted(capped, 'combination')} of predator age and time step, fish alone exceed the constant"
            " suitable biomass. Other food is 0 there."
        )
    return notes


def _steps_without_other_food(model: Model, solution: Solution) -> int:
    preferences, biomass = solution.preferences, model.prey_biomass(solution.abundance)
    weights = preferences.liked
    return sum(
        int(
            (biomass[model.grid.season == season] @ weights[season].T > preferences.suitable[season] * (1 + 1e-9)).sum()
        )
        for season in range(SEASONS)
    )
