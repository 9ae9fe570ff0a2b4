"""A dataset as arrays of time step by group, a group being one species at one age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from suitstat.tables.arrays import Array
from suitstat.tables.keys import positions
from suitstat.tables.schema import STEP

GROUP = ["species", "age"]


@dataclass(frozen=True, eq=False)
class Grid:
    """The first ``prey_count`` groups can be eaten. The rest are predators known from outside."""

    steps: pd.DataFrame
    groups: pd.DataFrame
    prey_count: int

    @classmethod
    def spanning(cls, prey: pd.DataFrame, predators: pd.DataFrame) -> "Grid":
        def groups(table: pd.DataFrame) -> pd.DataFrame:
            rank = pd.factorize(table["species"])[0]
            return table[GROUP].assign(rank=rank).drop_duplicates().sort_values(["rank", "age"])[GROUP]

        steps = prey[STEP].drop_duplicates().sort_values(STEP, ignore_index=True)
        edible = groups(prey)
        parts = [edible, groups(predators)] if len(predators) else [edible]
        return cls(steps, pd.concat(parts).drop_duplicates(ignore_index=True), len(edible))

    @property
    def season(self) -> NDArray[np.int_]:
        """The quarter of each step, counted from 0."""
        return np.asarray(self.steps["quarter"] - 1)

    @property
    def prey(self) -> pd.DataFrame:
        return self.groups[: self.prey_count]

    def locate(self, table: pd.DataFrame) -> tuple[NDArray[np.int_], NDArray[np.int_]]:
        """The step and the group of each row."""
        return positions(table[STEP], self.steps), positions(table[GROUP], self.groups)

    def spread(self, *columns: tuple[pd.DataFrame, pd.Series]) -> Array:
        """Values of tables laid out by step and group, with 0 for blanks and for cells that have no row."""
        values = np.zeros((len(self.steps), len(self.groups)))
        for table, column in columns:
            step, group = self.locate(table)
            inside = step >= 0
            values[step[inside], group[inside]] = column.fillna(0).to_numpy(dtype=float)[inside]
        return values
