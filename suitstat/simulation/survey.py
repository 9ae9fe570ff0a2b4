"""A stomach survey of a simulated sea, haul by haul and fish by fish."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.readers.decoding import FileReader
from suitstat.simulation.biology import AREA_SHARES, AREAS, BOUNDS, CLASS_LENGTHS, CLASS_WEIGHTS, STOCKS, Biology
from suitstat.simulation.history import History
from suitstat.simulation.imperfections import lognormal
from suitstat.simulation.observing import FULLNESS, SMALLEST_PREDATOR
from suitstat.stomachs.settings import load_settings
from suitstat.tables.arrays import Array, ratio

_CATCH = 25.0  # fish of a predator species in an average haul, for each size class that it has
_CATCH_SD = 0.8
_PATCH_SHAPE = 0.7  # of the gamma factor on each prey at each haul; smaller is patchier
_EMPTY, _REGURGITATED, _VAGUE, _UNSIZED = 0.15, 0.05, 0.05, 0.08
_DIGESTED = 0.4  # mean share of a prey's weight that is left
_SMALL_PREY = 0.5  # g, of one item of other food
SHIPS = 4  # they take turns at the hauls of every area
_FAMILIES = ("Gadidae", "Gadidae", "Clupeidae", "Gadidae", "Unidentified fish")


@dataclass(frozen=True, eq=False)
class SurveyPlan:
    """``years`` count from the sea's first. Expected contents follow the true diets exactly."""

    biology: Biology
    history: History
    spread: Array
    first_year: int
    years: list[int]
    hauls: int
    stomachs_per_haul: int
    pooled: bool
    seed: np.random.SeedSequence
    cruise_cv: float = 0

    def carry_out(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The samples and prey tables of ``Stomachs``."""
        rng, key = np.random.default_rng(self.seed), self.biology.key
        area_of = load_settings(None, FileReader()).area_of
        rectangles = [sorted(name for name, area in area_of.items() if area == own) for own in AREAS]
        counts = np.maximum(np.round(self.hauls * AREA_SHARES).astype(int), 1)
        area = np.repeat(np.arange(len(AREAS)), counts)
        all_fish, all_prey, offset = [], [], 0
        for year in self.years:
            for season in range(self.biology.steps_per_year):
                places = np.concatenate(
                    [rng.choice(own, n, replace=n > len(own)) for own, n in zip(rectangles, counts, strict=True)]
                )
                fish = self._catch(year, season, area, key[season], rng)
                prey = self._open(fish, year, season, area, rng)
                all_prey.append(prey.assign(fish=prey["fish"] + offset))
                labels = np.array([f"{self.first_year + year}-{season + 1}-{n + 1}" for n in range(len(area))])
                fish["cruise"] = [f"Ship {n % SHIPS + 1}" for n in fish["haul"]] if self.cruise_cv else np.nan
                fish = fish.assign(
                    area=np.array(AREAS)[area[fish["haul"]]], rectangle=places[fish["haul"]], haul=labels[fish["haul"]]
                )
                all_fish.append(fish.assign(year=self.first_year + year, quarter=season + 1))
                offset += len(fish)
        return self._records(pd.concat(all_fish, ignore_index=True), pd.concat(all_prey, ignore_index=True))

    def _catch(self, year: int, season: int, area: np.ndarray, key: Array, rng: np.random.Generator) -> pd.DataFrame:
        """One row for each fish that is opened."""
        parts = []
        for number in np.unique(self.biology.species[:-1][self.biology.ration[season, :-1] > 0]):
            at_size = key * (self.history.n_mean[year, season] * (self.biology.species[:-1] == number))[:, None]
            sizes = np.flatnonzero((at_size.sum(axis=0) > 0) & (BOUNDS >= SMALLEST_PREDATOR))
            # Nets catch large fish better, which evens out the size classes.
            catchable = at_size.sum(axis=0)[sizes] ** 0.5
            density = (self.spread[year, number] / AREA_SHARES)[area] * rng.lognormal(
                -(_CATCH_SD**2) / 2, _CATCH_SD, len(area)
            )
            patchy = rng.gamma(2, 0.5, (len(area), len(sizes)))
            caught = rng.poisson(_CATCH * density[:, None] * patchy * catchable / catchable.mean())
            haul, place = (
                np.repeat(i, np.minimum(caught, self.stomachs_per_haul).ravel())
                for i in np.indices(caught.shape).reshape(2, -1)
            )
            group = _choose(at_size.T[sizes[place]], rng)
            parts.append(
                pd.DataFrame({"haul": haul, "size": sizes[place], "group": group, "catch_rate": caught[haul, place]})
            )
        fish = pd.concat(parts, ignore_index=True)
        chance = rng.random(len(fish))
        empty = chance < _EMPTY
        return fish.assign(
            n_empty=empty, n_regurgitated=chance > 1 - _REGURGITATED, n_food=~empty & (chance <= 1 - _REGURGITATED)
        )

    def _open(
        self, fish: pd.DataFrame, year: int, season: int, area: np.ndarray, rng: np.random.Generator
    ) -> pd.DataFrame:
        """One row for each prey item, and one for each fish's other food."""
        fed = fish[fish["n_food"]]
        group, haul = fed["group"].to_numpy(), fed["haul"].to_numpy()
        species = np.append(self.biology.species[:-1], len(STOCKS) + 1)
        local = (
            ratio(self.history.share[year, season], self.history.factor[year, season])[group]
            * self.spread[year, species].T[area[haul]]
        )
        if np.allclose(self.spread[year], AREA_SHARES):
            local = self.history.share[year, season][group]
        grams = 1000 * self.biology.weight[season]
        patch = rng.gamma(_PATCH_SHAPE, 1 / _PATCH_SHAPE, (len(area), len(STOCKS) + 2))
        patch[:, -1] = rng.gamma(4, 1 / 4, len(area))
        if self.cruise_cv:
            patch *= lognormal(rng, self.cruise_cv, (SHIPS, patch.shape[1]))[np.arange(len(area)) % SHIPS]
        expected = (
            FULLNESS * grams[group, None] * ratio(local, local.sum(axis=1, keepdims=True)) * patch[haul][:, species]
        )

        by_number = self.biology.sizes_eaten[season] / (1000 * CLASS_WEIGHTS * _DIGESTED)
        counts = rng.poisson(expected[:, :-1] * by_number.sum(axis=-1)[group])
        row, prey = (np.repeat(index, counts[counts > 0]) for index in np.nonzero(counts))
        size = _choose(by_number[group[row], prey], rng)
        names = np.array([stock.name for stock in STOCKS])[species[prey]]
        items = {
            "fish": fed.index[row],
            "prey": np.where(rng.random(len(row)) < _VAGUE, np.array(_FAMILIES)[species[prey]], names),
            "size": np.where(rng.random(len(row)) < _UNSIZED, -1, size),
            "weight": 1000 * CLASS_WEIGHTS[size] * rng.uniform(0, 2 * _DIGESTED, len(row)),
            "count": 1,
        }
        weight = expected[:, -1] * rng.gamma(1.5, 1 / 1.5, len(fed))
        other = {
            "fish": fed.index,
            "prey": "Crustacea",
            "size": -1,
            "weight": weight,
            "count": np.ceil(weight / _SMALL_PREY),
        }
        return pd.concat([pd.DataFrame(items), pd.DataFrame(other)])

    def _records(self, fish: pd.DataFrame, prey: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        fish["predator"] = self.biology.groups["species"].to_numpy()[fish["group"]]
        fish["sample"] = 1 + (
            fish.groupby(["haul", "predator", "size"], sort=False).ngroup() if self.pooled else fish.index
        )
        grouped = fish.assign(n_total=1).groupby("sample")
        samples = grouped[
            ["haul", "cruise", "year", "quarter", "area", "rectangle", "predator", "size", "catch_rate"]
        ].first()
        samples = samples.join(grouped[["n_total", "n_food", "n_regurgitated", "n_empty"]].sum()).reset_index()
        prey["sample"] = fish["sample"].to_numpy()[prey["fish"]]
        prey = prey.groupby(["sample", "prey", "size"])[["weight", "count"]].sum().reset_index()
        return _with_bounds(samples.assign(upload="simulated")), _with_bounds(prey)


def _choose(weights: Array, rng: np.random.Generator) -> np.ndarray:
    """One column for each row, in proportion to its weights."""
    running = weights.cumsum(axis=1)
    return np.asarray((running < rng.random((len(running), 1)) * running[:, -1:]).sum(axis=1))


def _with_bounds(table: pd.DataFrame) -> pd.DataFrame:
    size = table.pop("size").to_numpy()
    lower = np.where(size >= 0, BOUNDS[size], np.nan)
    return table.assign(min_length=lower, max_length=2 * CLASS_LENGTHS[size] - lower)
