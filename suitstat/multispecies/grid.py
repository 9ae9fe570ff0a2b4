"""A dataset as arrays of time step by group, a group being one species at one age."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from suitstat.tables.arrays import Array
from suitstat.tables.keys import positions
from suitstat.tables.schema import ALL_AGES, STEP

GROUP = ["species", "age"]


@dataclass(frozen=True, eq=False)
class Grid:
    """The first ``prey_count`` groups can be eaten. The rest are predators known from outside.

    ``classes`` are the labels of predator size classes that stand in place of ages, with codes below ``ALL_AGES``.
    """

    steps: pd.DataFrame
    groups: pd.DataFrame
    prey_count: int
    classes: tuple[str, ...] = ()

    @classmethod
    def spanning(cls, prey: pd.DataFrame, predators: pd.DataFrame, classes: tuple[str, ...] = ()) -> "Grid":
        def groups(table: pd.DataFrame) -> pd.DataFrame:
            rank = pd.factorize(table["species"])[0]
            return table[GROUP].assign(rank=rank).drop_duplicates().sort_values(["rank", "age"])[GROUP]

        steps = prey[STEP].drop_duplicates().sort_values(STEP, ignore_index=True)
        edible = groups(prey)
        parts = [edible, groups(predators)] if len(predators) else [edible]
        return cls(steps, pd.concat(parts).drop_duplicates(ignore_index=True), len(edible), classes)

    @property
    def season(self) -> NDArray[np.int_]:
        """The quarter of each step, counted from 0."""
        return np.asarray(self.steps["quarter"] - 1)

    @property
    def prey(self) -> pd.DataFrame:
        return self.groups[: self.prey_count]

    def labelled(self, table: pd.DataFrame) -> pd.DataFrame:
        """As users see it: a whole species has no age, and a size class has its label."""
        if self.groups["age"].min() >= 0:
            return table
        table = table.copy()
        if self.classes:
            labels = table["predator_age"].map({ALL_AGES - 1 - code: name for code, name in enumerate(self.classes)})
            if "predator_size" not in table:
                table.insert(table.columns.get_loc("predator_age") + 1, "predator_size", None)
            table["predator_size"] = labels.astype(object).where(labels.notna(), table["predator_size"])
        for name in table.columns.intersection(["predator_age", "prey_age"]):
            ages = table[name].astype("Int64")
            table[name] = ages.where((ages >= 0) & (name == "predator_age" or self.prey["age"].max() >= 0))
        return table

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
