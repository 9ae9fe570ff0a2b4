"""Multispecies virtual population analysis (Sparre 1991)."""

from dataclasses import asdict, dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from suitstat.assessment import methods
from suitstat.assessment.notes import caveats_and_notes, unfed_table, unfed_warning
from suitstat.assessment.solving import observations, solve_dataset, solve_model, solved_again
from suitstat.multispecies import outputs
from suitstat.multispecies.lowestoft import natural_mortality_files
from suitstat.multispecies.model import Model, Options, Solution
from suitstat.phrases import counted, ranges
from suitstat.replicates import Replication
from suitstat.suitability.coupling import ModelledSolution
from suitstat.suitability.result import SuitabilityFit, beside_others, fit_result
from suitstat.tables.arrays import Array
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.noise_levels import NoiseLevels, checked_levels
from suitstat.tables.result import Result
from suitstat.tables.schema import OTHER

_BAND_TOLERANCE = 2e-3


@dataclass(frozen=True, eq=False, repr=False)
class MsvpaResult(Result):
    """Numbers are in thousands, biomass in tonnes, and rates per time step.

    Attributes
    ----------
    stock
        Numbers at the start of each step (``n``) and over it (``n_mean``), ``f`` and ``m2``.
        A run by number also has ``n_by_weight`` and ``m2_by_weight``, from the run by weight.
        A run with the model also has ``m2_lower`` and ``m2_upper``.
    suitability
        The estimates of each stomach year, for each prey that was found.
    pooled_suitability
        Their means over years, or the model's constant ones. ``stock`` rests on these. With overlap, they
        are the residual suitabilities.
    consumption
        Tonnes of each prey species eaten by each predator species.
    m2_by_predator
        The part of each M2 that each predator species causes.
    stock_by_stomach_year
        ``stock`` under each single ``stomach_year``; empty without ``separate_years``.
    iterations, largest_change
        How long the pooled run took, and how far M2 moved in its last iteration.
    annual_m2, tonnes_eaten
        By year and age, and by prey species in an average year: under each method that was run, and as
        ``published`` by the assessment that the dataset came from.
    unfed
        The share of each predator's ration that has no diet.
    model
        The fitted suitability model, if there is one.
    caveats
        The notes that belong beside the answer.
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
    annual_m2: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    tonnes_eaten: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    unfed: pd.DataFrame = field(default_factory=lambda: pd.DataFrame({"share": []}), kw_only=True)
    model: SuitabilityFit | None = field(default=None, kw_only=True)
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

    def describe(self) -> str:
        span = f"{counted(self.stock['species'].nunique(), 'stock')}, {ranges(self.stock['year'])}"
        if self.suitability.empty:
            return f"Single-species VPA of {span}, with no predation."
        eaten = self.consumption.loc[self.consumption["prey"] != OTHER, "tonnes"].sum()
        diets = counted(self.suitability["year"].nunique(), "stomach year")
        return (
            f"MSVPA of {span}, with {'one diet for all years' if self.dataset.has_one_diet else diets}. It converged in"
            f" {counted(self.iterations, 'iteration')} (last change in M2: {self.largest_change:.0e}). Predators"
            f" ate {eaten / self.stock['year'].nunique():,.0f} t of these stocks in an average year."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return shared_tables(self) | beside_others(self.model, every_year=True)

    def other_files(self) -> dict[str, str]:
        """Natural mortality by year and age, M1 + M2, in the Lowestoft format: one file for each stock."""
        return natural_mortality_files(self.stock, self.origin.simulated, unfed_warning(self.unfed))

    def statistics(self) -> dict[str, Any]:
        figures = {"converged": True, "iterations": self.iterations, "largest_change": self.largest_change}
        return {"msvpa": figures} | (self.model.statistics() if self.model else {})


def with_caveats(run: MsvpaResult, caveats: tuple[str, ...]) -> MsvpaResult:
    """Those of the stomachs that its diets were compiled from."""
    return replace(run, caveats=(*caveats, *run.caveats), notes=tuple(dict.fromkeys([*caveats, *run.notes])))


def shared_tables(run: MsvpaResult) -> dict[str, pd.DataFrame]:
    """Those that a larger study writes too."""
    always = ("stock", "suitability", "pooled_suitability", "consumption", "m2_by_predator")
    others = {name: getattr(run, name) for name in ("stock_by_stomach_year", "annual_m2", "tonnes_eaten", "unfed")}
    others |= {"flags": run.dataset.flags} | beside_others(run.model)
    return {name: getattr(run, name) for name in always} | {name: own for name, own in others.items() if len(own)}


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
    suitability: str = "mean",
    yearly: bool = False,
    switching: bool = False,
    effective_hauls: float | None = None,
    biomass_cv: float | None = None,
    other_food_cv: float | None = None,
    band_replicates: int = 40,
    seed: int = 0,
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
    suitability
        Sparre's ``"mean"`` of the yearly ratios, or the fitted ``"model"``, which gives every age and quarter of a
        sampled predator a diet.
    yearly, switching
        With the model: let suitabilities follow its year effects, and its exponent of prey switching.
    effective_hauls, biomass_cv, other_food_cv
        With the model: the levels of noise, as in ``assess_stability``.
    band_replicates, seed
        With the model: the reruns for the intervals of M2.

    Raises
    ------
    ConvergenceError
        Names the year, quarter and stock whose M2 did not settle.

    References
    ----------
    Sparre, P. 1991. ICES Marine Science Symposia 193: 12-21.

    Examples
    --------
    >>> run = suitstat.run_msvpa(suitstat.read_dataset("demo"))
    >>> yearly = run.stock.query("age == 1").groupby(["species", "year"])[["m2"]].sum()
    >>> yearly.groupby("species").mean().round(2)
                  m2
    species
    Cod         0.14
    Herring     0.41
    N. sandeel  0.48
    Nor. pout   0.68
    Whiting     0.68
    """
    require_dataset(data)
    options = Options(
        other_food, total_biomass, prey_weight, basis, other_item_weight, overlap, predation, tolerance, max_iterations
    )
    model = Model(data, replace(options, suitability=suitability, yearly=yearly, switching=switching))
    given = checked_levels(
        {"effective_hauls": effective_hauls, "biomass_cv": biomass_cv, "other_food_cv": other_food_cv}
    )
    levels, bands = NoiseLevels.choose(given, data.noise, {}), Replication(band_replicates, seed)
    run = tabulate(model, solve_model(model, observations(model.diets, levels)), separate_years, levels, bands)
    if run.model is not None:
        return replace(run, settings={**run.settings, **run.model.settings, "band_replicates": band_replicates})
    if basis == "weight":
        return run
    _, by_weight = solve_dataset(data, replace(options, basis="weight"))
    return replace(run, stock=run.stock.assign(n_by_weight=by_weight.numbers.n, m2_by_weight=by_weight.m2))


def _drawn_m2(model: Model, pooled: Solution, rng: np.random.Generator, count: int) -> list[Array]:
    loose = model.with_options(replace(model.options, tolerance=max(model.options.tolerance, _BAND_TOLERANCE)))
    return [solution.m2 for solution in solved_again(loose, pooled, None, rng, count)]


def tabulate(
    model: Model,
    pooled: Solution,
    separate_years: bool,
    levels: NoiseLevels,
    bands: Replication,
    alternative: ModelledSolution | None = None,
) -> MsvpaResult:
    """``bands`` are drawn if ``pooled`` rests on the model. If not, the model's ``alternative`` may stand beside it."""
    suitabilities = partial(outputs.model_suitabilities, model)
    stock = outputs.stock_table(model, pooled)
    suitability, by_year = suitabilities(pooled, None), stock[:0].assign(stomach_year=0)
    if separate_years and len(suitability):
        runs = {int(year): model.solve(year=year, pooled=pooled) for year in suitability["year"].unique()}
        suitability = pd.concat([suitabilities(run, year) for year, run in runs.items()], ignore_index=True)
        stocks = [outputs.stock_table(model, run).assign(stomach_year=year) for year, run in runs.items()]
        by_year = pd.concat(stocks, ignore_index=True)

    caveats, notes = caveats_and_notes(model, pooled, separate_years)
    by_mean: Solution | None = pooled
    draws = np.zeros((0, len(stock)))
    if isinstance(pooled, ModelledSolution):
        alternative, by_mean = pooled, pooled.by_mean
        batches = bands.run(partial(_drawn_m2, model, pooled), "Solving the MSVPA again", 10)
        draws = np.array([m2 for batch in batches for m2 in batch])
        if len(draws) > 1:
            stock = stock.assign(**{f"m2_{name}": limit for name, limit in methods.band(pooled.m2, draws).items()})
        if failed := bands.replicates - len(draws):
            caveats.append(f"{counted(failed, 'rerun')} did not converge, so the intervals of M2 are too narrow.")
        if by_mean is None:
            notes.append("Under Sparre's mean the MSVPA does not converge, so there is no comparison with it.")
    both = {name: own for name, own in ((methods.BY_MEAN, by_mean), (methods.BY_MODEL, alternative)) if own is not None}
    fitted = None if alternative is None else fit_result(alternative.fit, levels, model.data.origin, bands.seed)
    return MsvpaResult(
        model.data,
        stock,
        suitability,
        outputs.pooled_table(model.grid, pooled.preferences.suitability),
        *outputs.predation_tables(model, pooled),
        by_year,
        pooled.iterations,
        pooled.change,
        annual_m2=methods.annual_m2(model, pooled, both, draws),
        tonnes_eaten=methods.tonnes_eaten(model, both),
        unfed=unfed_table(model, pooled),
        model=fitted,
        caveats=tuple(caveats),
        notes=(*caveats, *model.data.notes, *notes, *(fitted.notes if fitted else ())),
        origin=model.data.origin,
        settings={**model.data.settings, **asdict(model.options), "separate_years": separate_years},
    )
