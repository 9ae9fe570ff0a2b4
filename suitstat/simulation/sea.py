"""A small North Sea-like sea with known suitabilities, and the data that scientists would have of it."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.errors import InputError, require_choice, require_within
from suitstat.files import csv_text, refuse_to_replace, write_files
from suitstat.multispecies.predation import OtherFood
from suitstat.phrases import ranges
from suitstat.readers.dataset_files import write_dataset_with
from suitstat.readers.exchange import exchange_table
from suitstat.simulation import observing, stand_ins
from suitstat.simulation.biology import AREA_SHARES, AREAS, OTHER_BIOMASS, PREDATORS, SEAL, Biology
from suitstat.simulation.changes import check_truth, draw_change
from suitstat.simulation.history import Drivers, History, live
from suitstat.simulation.imperfections import Imperfections, lognormal
from suitstat.simulation.survey import SurveyPlan
from suitstat.tables.dataset import Dataset
from suitstat.tables.result import Origin, Result
from suitstat.tables.schema import CELL, PAIR, STEP
from suitstat.tables.stomachs import Stomachs

MAX_YEARS, MAX_STOMACHS = 2000, 5_000_000
_OBSERVED = ["catch", "weight", "m1", "ration", "survivors", "inside", "length", "maturity"]


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """``dataset`` and ``stomachs`` are what was observed. ``stock`` and ``suitability`` are the truth.

    The dataset's diets and the stomachs are two independent samples of the same true diets.
    """

    dataset: Dataset
    stock: pd.DataFrame
    suitability: pd.DataFrame
    _plan: SurveyPlan = field(kw_only=True)

    @cached_property
    def stomachs(self) -> Stomachs:
        plan = self._plan
        if (
            10 * len(plan.years) * plan.biology.steps_per_year * plan.hauls * min(plan.stomachs_per_haul, 25)
            > MAX_STOMACHS
        ):
            raise InputError(f"This survey would pass the limit of {MAX_STOMACHS:,} stomachs. Ask for fewer hauls.")
        return Stomachs(*plan.carry_out(), origin=self.origin)

    @cached_property
    def diet(self) -> pd.DataFrame:
        """The true diet of each size class of cod and whiting."""
        return observing.diet_by_size(self._plan.biology, self._plan.history, self._plan.first_year, self._plan.years)

    @property
    def catch_rates(self) -> pd.DataFrame:
        """The true density of each species by area, relative to its mean."""
        plan, names = self._plan, self._plan.biology.groups["species"].unique()
        cells = pd.MultiIndex.from_product([self.settings["years"], names, AREAS], names=["year", "species", "area"])
        table = cells.to_frame(index=False).assign(catch_rate=(plan.spread[:, :-1] / AREA_SHARES).ravel())
        quarters = pd.DataFrame({"quarter": np.arange(plan.biology.steps_per_year) + 1})
        return table.assign(area_size=np.resize(AREA_SHARES, len(table))).merge(quarters, how="cross")

    def describe(self) -> str:
        return f"{self.dataset.describe()} The truth is {self.settings['truth']} suitability."

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "true_stock": self.stock,
            "true_suitability": self.suitability,
            "true_diet": self.diet,
            "true_catch_rates": self.catch_rates,
        }

    def write(self, folder: str | Path) -> None:
        """Write the dataset's tables, stomachs.csv in the exchange layout, and the truth."""
        write_dataset_with(self.dataset, Path(folder), {"stomachs": exchange_table(self.stomachs), **self.tables()})

    def write_stand_ins(self, folder: str | Path) -> None:
        """Write the sea as a folder of Lowestoft files for each stock, survey.csv as from DATRAS, and stomachs.csv."""
        contents = stand_ins.assessment_files(self.dataset.stock, self.stock)
        contents["stomachs.csv"] = csv_text(exchange_table(self.stomachs))
        contents["survey.csv"] = stand_ins.survey_text(self._plan, np.random.default_rng([self.settings["seed"], 1]))
        refuse_to_replace(Path(folder), contents)
        write_files(Path(folder), contents)


def simulate_sea(
    *,
    seed: int = 0,
    truth: str = "constant",
    effect: float = 0.5,
    years: Iterable[int] = range(2001, 2021),
    stomach_years: Iterable[int] | None = None,
    steps_per_year: int = 4,
    hauls: int | None = 60,
    stomachs_per_haul: int = 10,
    pooled: bool = True,
    by_size: bool = True,
    catch_cv: float = 0,
    other_food: str = "biomass",
    total_biomass: float | None = None,
    effective_hauls: float = 1,
    biomass_cv: float = 0,
    other_food_cv: float = 0,
    key_error: float = 0,
    cruise_cv: float = 0,
) -> Simulation:
    """Simulate five fish stocks, a seal herd, and stomach surveys of them.

    Parameters
    ----------
    truth, effect
        How suitabilities change, and how strongly: "constant", "random", "trend", "step",
        "switching", "tanh" or "overlap". docs/simulation.md defines each.
    years, stomach_years
        Consecutive years of catches, and those among them with diets: by default every fifth.
    hauls
        Per quarter. None gives the dataset the exact diets, by age.
    stomachs_per_haul, pooled
        The most fish opened in each size class of a haul, and whether they are recorded as one sample.
    by_size
        Whether the dataset's diets are by size class or by age.
    catch_cv
        Log-normal error in the catches.
    other_food, total_biomass
        As in ``run_msvpa``.
    effective_hauls, biomass_cv, other_food_cv
        The observations that a haul is worth in the dataset's diets, the yearly error in each stock's
        biomass, and the yearly swing in other food. The dataset states all three, for ``assess_stability``.
    key_error
        The error in each age's mean length in the key, in standard deviations of its lengths.
    cruise_cv
        In the haul records, how much each of four ships' cruises differs in what it finds of each prey.

    Examples
    --------
    >>> sea = suitstat.simulate_sea(truth="trend", years=range(2001, 2007), stomach_years=[2001, 2006])
    >>> sea.dataset.diet["year"].unique().tolist()
    [2001, 2006]
    """
    years = list(years)
    sampled = sampled_years(years, stomach_years)
    settings = {name: value for name, value in locals().items() if name != "sampled"} | {"stomach_years": sampled}
    _check(settings)
    faults = Imperfections(effective_hauls, biomass_cv, other_food_cv, catch_cv, key_error)
    biology, first, numbers = Biology(steps_per_year), years[0], [year - years[0] for year in sampled]
    seeds = np.random.SeedSequence(seed).spawn(8)
    sea_rng, diet_rng, _, catch_rng, _, other_rng, weight_rng, key_rng = map(np.random.default_rng, seeds)
    drivers = Drivers.draw(biology, lognormal(other_rng, other_food_cv, len(years)), sea_rng)
    history, spread, other_biomass = _true_sea(biology, drivers, numbers, settings, seeds[2])

    stock, pairs = observing.stock_table(biology, history, first), observing.pair_table(biology, history, first)
    true_pairs = pairs[pairs["year"].isin(sampled)].drop(columns="factor").reset_index(drop=True)
    diet = true_pairs[[*STEP, *PAIR, "share"]]
    if hauls is not None:
        if by_size:
            sized = observing.diet_by_size(biology, history, first, numbers)
            diet = pd.concat([sized, diet[diet["predator"] == SEAL.name]], ignore_index=True)
        diet = faults.diet(diet.assign(hauls=hauls), diet_rng)
    origin = Origin("Simulated sea", simulated=True)
    dataset = Dataset(
        stock=faults.stock(stock[[*CELL, *_OBSERVED]], catch_rng, weight_rng),
        diet=diet,
        other_food=pd.DataFrame({"predator": [p.name for p in PREDATORS], "biomass": other_biomass}),
        predators=observing.seal_table(biology, history, first),
        key=faults.key(observing.key_table(biology, history, first, numbers), key_rng),
        overlap=pairs[[*STEP, *PAIR]].assign(overlap=pairs["factor"]) if truth == "overlap" else pd.DataFrame(),
        noise=faults.stated,
        origin=origin,
    )
    plan = SurveyPlan(
        biology, history, spread, first, numbers, hauls or 60, stomachs_per_haul, pooled, seeds[4], cruise_cv
    )
    truths = stock[[*CELL, "n", "n_mean", "f", "m2"]], true_pairs
    return Simulation(dataset, *truths, _plan=plan, origin=origin, settings=settings)


def _true_sea(
    biology: Biology, drivers: Drivers, sampled: list[int], settings: dict, seed: np.random.SeedSequence
) -> tuple[History, np.ndarray, float]:
    """Its history, the spread of each species over areas, and the biomass of other food."""
    for other_biomass in OTHER_BIOMASS * 2.0 ** np.arange(8):
        food = OtherFood(settings["other_food"], np.full(len(biology.groups), other_biomass), settings["total_biomass"])

        def usual(food: OtherFood = food) -> np.ndarray:
            return live(biology, drivers, food, sampled, None).biomass.mean(axis=0)

        years, rng = len(settings["years"]), np.random.default_rng(seed)
        change = draw_change(settings["truth"], settings["effect"], biology, years, usual, other_biomass, rng)
        history = live(biology, drivers, food, sampled, change.factor)
        # Suitable biomass can stay constant only if there is enough other food to give way to the fish.
        if (history.share[..., -1] > 1e-6)[history.suitability.any(axis=-1)].all():
            break
    return history, change.spread, other_biomass


def _check(settings: dict) -> None:
    require_choice("steps_per_year", settings["steps_per_year"], (1, 4))
    years, sampled, hauls = settings["years"], settings["stomach_years"], settings["hauls"]
    check_years(years, sampled, MAX_YEARS)
    if settings["truth"] == "horbowy":
        raise InputError("Horbowy's model is another sea. Call simulate_horbowy() for it.")
    check_truth(settings["truth"], settings["effect"], settings["seed"])
    if not 0 <= settings["cruise_cv"] <= 2:
        raise InputError(f"cruise_cv must be from 0 to 2, not {settings['cruise_cv']}.")
    if settings["other_food_cv"] and settings["other_food"] != "biomass":
        raise InputError('other_food_cv varies the biomass of other food, so it needs other_food="biomass".')
    require_within("hauls", 2 if hauls is None else hauls, 2)
    require_within("stomachs_per_haul", settings["stomachs_per_haul"], 1)


def sampled_years(years: list[int], stomach_years: Iterable[int] | None) -> list[int]:
    """By default every fifth year, from the third."""
    return sorted(set(years[min(2, len(years) - 1) :: 5] if stomach_years is None else stomach_years))


def check_years(years: list[int], sampled: list[int], most: int) -> None:
    if not 0 < len(years) <= most or years != list(range(years[0], years[0] + len(years))):
        raise InputError(f"The simulated years must follow one another, such as 2001-2020, and be at most {most}.")
    if not sampled or not set(sampled) <= set(years):
        raise InputError(f"The stomach years must be among the simulated years, {ranges(years)}.")
