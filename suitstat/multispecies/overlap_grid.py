"""A dataset's overlap table as an array of step by predator by prey."""

import numpy as np

from suitstat.errors import InputError
from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.pooling import SEASONS
from suitstat.phrases import when
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.dataset import Dataset
from suitstat.tables.keys import positions
from suitstat.tables.schema import OTHER, STEP

MAX_CELLS = 200_000_000


def overlap_grid(data: Dataset, grid: Grid) -> Array:
    """A pair's missing years take the mean of its other years in that quarter, and a pair with none takes 1."""
    table, shape = data.overlap, (len(grid.steps), len(grid.groups), grid.prey_count + 1)
    if table.empty:
        raise InputError("The dataset has no overlap table. Make one with: suitstat overlap DATA --stomachs STOMACHS")
    if np.prod(shape, dtype=float) > MAX_CELLS:
        raise InputError(f"Overlap for every step and pair of ages is above the limit of {MAX_CELLS:,} cells.")
    step = positions(table[STEP], grid.steps)
    predator = positions(table[["predator", "predator_age"]], grid.groups)
    prey = np.where(table["prey"] == OTHER, grid.prey_count, positions(table[["prey", "prey_age"]], grid.prey))
    known = (step >= 0) & (predator >= 0) & (prey >= 0)
    step, predator, prey, values = step[known], predator[known], prey[known], table["overlap"].to_numpy()[known]
    total, count = np.zeros((2, SEASONS, *shape[1:]))
    np.add.at(total, (grid.season[step], predator, prey), values)
    np.add.at(count, (grid.season[step], predator, prey), 1)
    overlap = np.where(count > 0, ratio(total, count), 1)[grid.season]
    overlap[step, predator, prey] = values
    return overlap


def refuse_meals_without_overlap(overlap: Array, grid: Grid, diets: DietsByAge) -> None:
    impossible = np.argwhere((diets.shares() > 0) & (overlap[diets.step, diets.group] == 0))
    if len(impossible):
        eater = diets.eaters.iloc[impossible[0, 0]]
        prey = [*(f"{row.species} age {row.age}" for row in grid.prey.itertuples()), OTHER][impossible[0, 1]]
        raise InputError(
            f"overlap: {eater.predator} age {eater.predator_age} ate {prey} in {when(eater.year, eater.quarter)}, but"
            f" their overlap is 0 ({len(impossible):,} such cases). Give an overlap above 0."
        )
