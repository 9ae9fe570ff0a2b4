"""The sea as the MSVPA leaves it, and the conditions that a forecast holds constant."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.forecast.hunting import Hunt
from suitstat.multispecies.model import Model, Solution
from suitstat.multispecies.projection import Birthday, Conditions
from suitstat.phrases import listing, ranges
from suitstat.tables.arrays import Array

BASE_YEARS = 5


class Baseline:
    """Arrays by season and assessed group are means over the base years, by default the last five."""

    def __init__(self, model: Model, solution: Solution, base_years: Sequence[int] | None = None) -> None:
        self.model, self.solution, grid, stock = model, solution, model.grid, model.data.stock
        self.preferences, self.other_food = solution.preferences, model.other_food
        self.seasons, self.groups = model.data.steps_per_year, grid.prey
        steps = grid.steps.groupby("year").size()
        self.whole_years = list(steps.index[steps == self.seasons])
        self.base_years = self.chosen_years(base_years, self.whole_years[-BASE_YEARS:], "base_years")
        self.last_year, self.last_season = int(grid.steps["year"].iloc[-1]), int(grid.season[-1])
        self.species_of, self.species = pd.factorize(self.groups["species"])
        self.membership = np.eye(len(self.species))[self.species_of]

        numbers = solution.numbers
        self.n, self.yearly_f, m1, m2 = (
            self.on_grid(values) for values in (numbers.n, numbers.f, model.m1, solution.m2)
        )
        self.yearly_m1, self.yearly_inside = m1, self.on_grid(model.inside)
        self.f, self.m2 = self.mean(self.yearly_f), self.mean(m2)
        self.weight = self.mean(model.weight)[:, : grid.prey_count]
        self.catch_weight = self.mean(
            self.on_grid(stock["catch_weight"].where(stock["catch_weight"] > 0, stock["weight"]))
        )
        # Without maturities, all but the youngest age stand in for the spawners.
        older = 1.0 * (stock["age"] > stock.groupby("species")["age"].transform("min"))
        usual = stock.groupby(["species", "age", "quarter"])["maturity"].transform("mean")
        mature = self.on_grid(stock["maturity"].fillna(usual).fillna(older) * stock["weight"])
        blank = stock["maturity"].isna() & (stock["quarter"] == 1) & (older > 0)
        self._without_maturity = stock.loc[blank & usual.isna(), "species"].unique()
        self._gaps_in_maturity = stock.loc[blank & usual.notna(), "species"].unique()
        self.spawning_weight = self.mean(mature)[0]
        # A fish of age 0 cannot be a parent of its own year class.
        self._may_spawn = (self.groups["age"] > 0).to_numpy()
        self.parent_weight, self._mature = self.spawning_weight * self._may_spawn, mature
        self.lowest_ssb = ((self.n * mature)[grid.season == 0] @ self.membership).min(axis=0)
        outside = self.mean(model.outside_numbers)[:, grid.prey_count :]
        arrays = (
            self.mean(m1),
            self.mean(self.yearly_inside),
            self.mean(model.weight, present=True),
            self.mean(model.ration, present=True),
            outside,
        )
        self.conditions = [Conditions(season, *(values[season] for values in arrays)) for season in range(self.seasons)]

        plus_group = self.groups["species"].map(stock.groupby("species")["plus_group"].max().fillna(1)).to_numpy(bool)
        self.birthday = Birthday(self.groups, plus_group)
        present = self.mean(self.on_grid(np.ones(len(stock))))[:, self.birthday.youngest] > 0
        self.recruit_season = present.argmax(axis=0)
        self.recruit_age = self.groups["age"].to_numpy()[self.birthday.youngest]
        self.hunts = [Hunt(now, self.preferences, self.other_food) for now in self.conditions]
        self.survivors = (self.n * np.exp(-(self.yearly_f + m1 + m2)))[-1]

    def chosen_years(self, years: Sequence[int] | None, default: Sequence[int], setting: str) -> list[int]:
        chosen = sorted(set(default if years is None else years))
        if not chosen or not set(chosen) <= set(self.whole_years):
            raise InputError(
                f"{setting} must be whole years of the dataset: {ranges(self.whole_years) or 'it has none'}."
            )
        return [int(year) for year in chosen]

    def on_grid(self, by_row: Array | pd.Series) -> Array:
        values = np.zeros((len(self.model.grid.steps), len(self.groups)))
        values[self.model.step, self.model.group] = by_row
        return values

    def mean(self, by_step: Array, present: bool = False) -> Array:
        """With ``present``, over the years in which the group has a row."""
        chosen = self.model.grid.steps["year"].isin(self.base_years).to_numpy()
        shape = (len(self.base_years), self.seasons, -1)
        years = np.maximum((self.model.weight[chosen] > 0).reshape(shape).sum(axis=0), 1) if present else shape[0]
        return np.asarray(by_step[chosen].reshape(shape).sum(axis=0) / years)

    def recruits(self, years: Sequence[int] | None = None) -> pd.DataFrame:
        """The MSVPA's numbers at first appearance, by year and species."""
        years = self.chosen_years(years, self.whole_years, "recruitment_years")
        chosen = self.model.grid.steps["year"].isin(years).to_numpy()
        by_season = self.n[chosen].reshape(len(years), self.seasons, -1)
        return pd.DataFrame(by_season[:, self.recruit_season, self.birthday.youngest], years, self.species)

    @cached_property
    def spawners(self) -> pd.DataFrame:
        """The spawning biomass that gives recruits, at the start of each year, by year and species."""
        first = self.model.grid.season == 0
        tonnes = (self.n * self._mature * self._may_spawn)[first] @ self.membership
        return pd.DataFrame(tonnes, self.model.grid.steps["year"][first].to_numpy(), self.species)

    def parents(self, years: Sequence[int]) -> pd.DataFrame:
        """The spawners of the recruits of these years; blank where that was before the first."""
        lagged = zip(self.species, self.recruit_age, strict=True)
        columns = {name: self.spawners[name].reindex(np.array(years) - age).to_numpy() for name, age in lagged}
        return pd.DataFrame(columns, years)

    @cached_property
    def history(self) -> pd.DataFrame:
        """By whole year, with a column for each measure and species: what a forecast of those years should give."""
        stock, steps = self.model.data.stock, self.model.grid.steps
        by_step = {
            "yield": self.on_grid(
                stock["catch"] * stock["catch_weight"].where(stock["catch_weight"] > 0, stock["weight"])
            ),
            "biomass": self.on_grid(self.solution.numbers.n_mean * stock["weight"]) / self.seasons,
            "ssb": self.n * self._mature * (self.model.grid.season == 0)[:, None],
        }
        tables = {
            name: pd.DataFrame(own @ self.membership, columns=self.species)
            .groupby(steps["year"])
            .sum()
            .loc[self.whole_years]
            for name, own in by_step.items()
        }
        return pd.concat(tables | {"recruitment": self.recruits()}, axis=1)

    @property
    def stomach_years(self) -> list[int]:
        """Those of the assessed predators, if any. A year with only a seal's diet would add little."""
        eaters = self.model.diets.eaters
        assessed = eaters[eaters["predator"].isin(self.species)]
        years = sorted((assessed if len(assessed) else eaters)["year"].unique())
        return [int(year) for year in years] if len(years) > 1 and not self.model.data.has_one_diet else []

    def notes(self) -> list[str]:
        notes = [
            f"Status quo F, M1, weights, rations and outside predators are the means of {ranges(self.base_years)}, and"
            " so is the frozen M2."
        ]
        if gaps := listing(self._gaps_in_maturity):
            notes.append(f"Blank maturities of {gaps} take the mean of that age in other years.")
        return notes + self.maturity_caveats()

    def maturity_caveats(self) -> list[str]:
        names = listing(self._without_maturity)
        return [f"There are no maturities for {names}, so all but the youngest age count as spawners."] * bool(names)
