"""The sea as the MSVPA leaves it, and the conditions that a forecast holds constant."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.multispecies.model import Model, Solution
from suitstat.multispecies.projection import Birthday, Conditions
from suitstat.phrases import ranges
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
        self.has_maturity = bool(stock["maturity"].notna().any())
        mature = self.on_grid(stock["maturity"].fillna(older) * stock["weight"])
        self.spawning_weight = self.mean(mature)[0]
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
