"""The years of a simulated sea, projected forwards with the MSVPA's own equations."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from suitstat.errors import ConvergenceError, InputError
from suitstat.multispecies.predation import OtherFood, Preferences
from suitstat.multispecies.projection import Birthday, Conditions, project_step
from suitstat.simulation.biology import M1, STOCKS, Biology
from suitstat.tables.arrays import Array, ratio

BURN_IN = 6  # years before the first, so that the sea starts from its own age structure
_RECRUIT_SD = 0.55
_EFFORT_SD = 0.15

# The factor on each suitability (predator by prey), given year, season and prey biomasses.
Change = Callable[[int, int, Array], Array]


@dataclass(frozen=True, eq=False)
class History:
    """The first axes of every array are year and season. Other food is the last prey."""

    n: Array
    n_mean: Array
    f: Array
    m2: Array
    seals: Array
    biomass: Array
    suitability: Array
    share: Array
    factor: Array


@dataclass(frozen=True, eq=False)
class Drivers:
    """The random course of recruitment, fishing, the seal herd and other food, burn-in included."""

    recruits: Array
    f: Array
    seals: Array
    other_food: Array  # factors on its biomass

    @classmethod
    def draw(cls, biology: Biology, other_food: Array, rng: np.random.Generator) -> "Drivers":
        """``other_food`` has a factor for each year after the burn-in."""
        shape = (len(other_food) + BURN_IN, len(STOCKS))
        recruits = np.array([s.recruits for s in STOCKS]) * rng.lognormal(-(_RECRUIT_SD**2) / 2, _RECRUIT_SD, shape)
        effort = rng.lognormal(0, _EFFORT_SD, shape)[:, biology.species[:-1]]
        f = effort * (biology.trait("full_f") * biology.selection)[:-1] / biology.steps_per_year
        seals = biology.trait("recruits")[-1] * np.linspace(0.7, 1.3, shape[0])
        return cls(recruits, f, seals, np.append(np.ones(BURN_IN), other_food))


def live(
    biology: Biology, drivers: Drivers, other_food: OtherFood, stomach_years: list[int], change: Change | None
) -> History:
    """Project the sea. ``stomach_years`` count from the first year after the burn-in."""
    suitability = biology.suitability()
    other = suitability[..., -1] * other_food.biomass
    preferences = Preferences(suitability, np.ones_like(suitability[..., :-1]), 0 * other, other)
    history = _project(biology, drivers, OtherFood("biomass", other_food.biomass), preferences, change)
    if other_food.assumption == "biomass":
        return history
    if other_food.total is not None:
        history = _project(biology, drivers, other_food, preferences, change)
        if (most := history.biomass.sum(axis=-1).max()) >= other_food.total:
            raise InputError(f"The simulated fish reach {most:,.0f} t. Give a total_biomass well above that.")
        return history
    # The constant share or suitable biomass is the one at which other food, over the stomach
    # years, averages the biomass that the dataset states.
    for _ in range(200):
        fish = np.zeros_like(other)
        suitable_fish = history.suitability[..., :-1] * history.biomass[:, :, None, :]
        fish[: biology.steps_per_year] = suitable_fish[stomach_years].sum(axis=-1).mean(axis=0)
        if np.allclose(fish + other, preferences.suitable, rtol=1e-11, atol=0):
            return history
        preferences = replace(preferences, other_share=ratio(other, fish + other), suitable=fish + other)
        history = _project(biology, drivers, other_food, preferences, change)
    raise ConvergenceError("The simulated sea did not settle under this other-food assumption. Try another seed.")


def _project(
    biology: Biology, drivers: Drivers, other_food: OtherFood, base: Preferences, change: Change | None
) -> History:
    count, seasons = biology.prey_count, biology.steps_per_year
    birthday = Birthday(biology.groups[:count], np.ones(count, dtype=bool))
    inside, m1 = biology.trait("inside")[:count], np.full(count, M1 / seasons)
    n = (biology.trait("recruits") * 0.4 * np.exp(-1.0 * biology.age) * (biology.age > 0))[:count]
    m2 = np.zeros((seasons, count))
    records = []
    for year, season in np.ndindex(len(drivers.f), seasons):

        def preferences(biomass: Array, year: int = year, season: int = season) -> Preferences:
            if change is None:
                return base
            values = base.suitability.copy()
            values[season] *= change(max(year - BURN_IN, 0), season, biomass)
            return replace(base, suitability=ratio(values, values.sum(axis=-1, keepdims=True)))

        if season == biology.recruit_season:
            n[birthday.youngest] = drivers.recruits[year]
        f, seals = drivers.f[year], drivers.seals[year : year + 1]
        now = Conditions(season, m1, inside, biology.weight[season], biology.ration[season], seals)
        food = replace(other_food, biomass=drivers.other_food[year] * other_food.biomass)
        m2[season], n_mean = project_step(n, f, now, preferences, food, m2[season])
        biomass = inside * n_mean * biology.weight[season, :count]
        current = preferences(biomass)
        suitable = current.suitability[season, :, :-1] * biomass
        fish = ratio(suitable, food.available(suitable.sum(axis=1), biomass, current, season)[:, None])
        share = np.column_stack([fish, np.maximum(1 - fish.sum(axis=1), 0) * current.sampled[season]])
        factor = np.ones_like(share) * (1 if change is None else change(max(year - BURN_IN, 0), season, biomass))
        state = (n, n_mean, f, m2[season].copy(), seals[0], biomass)
        records.append((*state, current.suitability[season], share, factor))
        n = n * np.exp(-(f + m1 + m2[season]))
        if season == seasons - 1:
            n = birthday(n)
    columns = (np.array(column[BURN_IN * seasons :]) for column in zip(*records, strict=True))
    return History(*(column.reshape(-1, seasons, *column.shape[1:]) for column in columns))
