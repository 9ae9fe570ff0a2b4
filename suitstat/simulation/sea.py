"""A small North Sea-like sea with known suitabilities, and the dataset that scientists would have of it."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.errors import InputError, require_choice
from suitstat.multispecies.predation import OtherFood
from suitstat.phrases import ranges
from suitstat.simulation.biology import M1, OTHER_BIOMASS, PREDATORS, SEAL, Biology
from suitstat.simulation.history import Drivers, History, live
from suitstat.tables.cohorts import ends_cohort
from suitstat.tables.dataset import Dataset
from suitstat.tables.result import Origin, Result
from suitstat.tables.schema import CELL, OTHER, PAIR, STEP

_SMALLEST_SHARE = 1e-6  # less than this goes unnoticed in a stomach


@dataclass(frozen=True, eq=False, repr=False)
class Simulation(Result):
    """``dataset`` is what was observed. ``stock`` and ``suitability`` are the truth behind it."""

    dataset: Dataset
    stock: pd.DataFrame
    suitability: pd.DataFrame

    def describe(self) -> str:
        return self.dataset.describe()

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"stock": self.stock, "suitability": self.suitability}


def simulate_sea(
    *,
    seed: int = 0,
    years: Iterable[int] = range(2001, 2021),
    stomach_years: Iterable[int] | None = None,
    steps_per_year: int = 4,
    hauls: int | None = 60,
    other_food: str = "biomass",
    total_biomass: float | None = None,
) -> Simulation:
    """Simulate five fish stocks and a seal herd, with suitabilities that never change.

    Parameters
    ----------
    years, stomach_years
        Consecutive years of catches, and those among them with diets: by default every fifth.
    steps_per_year
        4 or 1.
    hauls
        Each diet is a Dirichlet draw worth this many hauls. None gives the exact diets.
    other_food, total_biomass
        As in ``run_msvpa``.
    """
    require_choice("steps_per_year", steps_per_year, (1, 4))
    years = list(years)
    if not years or years != list(range(years[0], years[0] + len(years))):
        raise InputError("The simulated years must follow one another, such as 2001-2020.")
    sampled = sorted(set(years[min(2, len(years) - 1) :: 5] if stomach_years is None else stomach_years))
    if not sampled or not set(sampled) <= set(years):
        raise InputError(f"The stomach years must be among the simulated years, {ranges(years)}.")
    if seed < 0 or (hauls is not None and hauls < 2):
        raise InputError("seed cannot be negative, and hauls must be at least 2.")

    biology = Biology(steps_per_year)
    sea_rng, survey_rng = np.random.default_rng(seed).spawn(2)
    drivers = Drivers.draw(biology, len(years), sea_rng)
    for other_biomass in OTHER_BIOMASS * 2.0 ** np.arange(8):
        food = OtherFood(other_food, np.full(len(biology.groups), other_biomass), total_biomass)
        history = live(biology, drivers, food, [year - years[0] for year in sampled], None)
        # Suitable biomass can stay constant only if there is enough other food to give way to the fish.
        if (history.share[..., -1] > 1e-6)[history.suitability.any(axis=-1)].all():
            break
    stock = _stock(biology, history, years[0])
    truth = _suitability(biology, history, years[0])
    truth = truth[truth["year"].isin(sampled)].reset_index(drop=True)
    observed = ["catch", "weight", "m1", "ration", "survivors", "inside", "length", "maturity"]
    origin = Origin("Simulated sea", simulated=True)
    dataset = Dataset(
        stock=stock[[*CELL, *observed]],
        diet=_diet(truth, hauls, survey_rng),
        other_food=pd.DataFrame({"predator": [p.name for p in PREDATORS], "biomass": other_biomass}),
        predators=_seals(biology, history, years[0]),
        origin=origin,
    )
    settings = {"seed": seed, "years": years, "stomach_years": sampled, "steps_per_year": steps_per_year}
    settings |= {"hauls": hauls, "other_food": other_food, "total_biomass": total_biomass}
    return Simulation(dataset, stock[[*CELL, "n", "n_mean", "f", "m2"]], truth, origin=origin, settings=settings)


def _stock(biology: Biology, history: History, first_year: int) -> pd.DataFrame:
    year, season, group = cells = np.nonzero(history.n)
    m1 = M1 / biology.steps_per_year
    stock = (
        biology.groups.iloc[group]
        .reset_index(drop=True)
        .assign(
            year=first_year + year,
            quarter=season + 1,
            **{name: getattr(history, name)[cells] for name in ("n", "n_mean", "f", "m2")},
            **{name: getattr(biology, name)[season, group] for name in ("weight", "ration", "length")},
            m1=m1,
            catch=(history.f * history.n_mean)[cells],
            inside=biology.trait("inside")[group],
            maturity=(biology.age > biology.trait("age_caught"))[group].astype(float),
            plus_group=1,
        )
    )
    survivors = stock["n"] * np.exp(-(stock["f"] + m1 + stock["m2"]))
    return stock.assign(survivors=survivors.where(ends_cohort(stock)))


def _seals(biology: Biology, history: History, first_year: int) -> pd.DataFrame:
    year, season = np.nonzero(history.seals)
    traits = {name: getattr(biology, name)[season, -1] for name in ("weight", "ration")}
    cells = {"year": first_year + year, "quarter": season + 1, "species": SEAL.name, "age": 1}
    return pd.DataFrame({**cells, "numbers": history.seals[year, season], **traits})


def _suitability(biology: Biology, history: History, first_year: int) -> pd.DataFrame:
    year, season, predator, prey = cells = np.nonzero(history.suitability)
    names, ages = biology.groups["species"].to_numpy(), biology.age
    table = {
        "year": first_year + year,
        "quarter": season + 1,
        "predator": names[predator],
        "predator_age": ages[predator],
        "prey": np.append(names[:-1], OTHER)[prey],
        "prey_age": np.append(ages[:-1], 0)[prey],
        "share": history.share[cells],
        "suitability": history.suitability[cells],
    }
    return pd.DataFrame(table).sort_values([*STEP, *PAIR])


def _diet(truth: pd.DataFrame, hauls: int | None, rng: np.random.Generator) -> pd.DataFrame:
    diet = truth[[*STEP, *PAIR, "share"]]
    if hauls is None:
        return diet
    # With concentration n - 1, a share has the variance of a mean of n all-or-nothing hauls.
    drawn = pd.Series(rng.gamma((hauls - 1) * diet["share"]), diet.index)
    share = drawn / drawn.groupby([diet[name] for name in [*STEP, *PAIR[:2]]]).transform("sum")
    return diet.assign(share=share, hauls=hauls)[share >= _SMALLEST_SHARE]
