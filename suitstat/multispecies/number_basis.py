"""Diets and rations in numbers of prey, for de Winter's (1991) number-based MSVPA."""

import numpy as np

from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.pooling import Pooling
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.dataset import Dataset


def in_numbers(
    data: Dataset, grid: Grid, diets: DietsByAge, prey_weight: Array, other_weight: float
) -> tuple[Array, Array]:
    """Shares by eater and prey, and rations by step and group. ``prey_weight`` is by eater and prey."""
    tables = (data.stock, data.predators)
    per_kg = ratio(diets.shares(), np.pad(prey_weight, ((0, 0), (0, 1)), constant_values=other_weight))
    given = diets.diet["number_share"].to_numpy()
    counted = diets.shares(ratio(given, np.bincount(diets.sample, given)[diets.sample]))
    usable = np.isfinite(counted).all(axis=1, keepdims=True) & (
        np.nan_to_num(counted).sum(axis=1, keepdims=True) > 0.999
    )
    # Counts fix the make-up of the diet. Its fish, whose weights are known, fix the total.
    counted = np.where(usable, counted, 0)
    scale = ratio(per_kg[:, :-1].sum(axis=1, keepdims=True), counted[:, :-1].sum(axis=1, keepdims=True))
    per_kg = np.where(scale > 0, counted * scale, per_kg)

    in_kg = grid.spread(*((table, table["ration"]) for table in tables))
    eaten = per_kg.sum(axis=1) * in_kg[diets.step, diets.group]
    derived = Pooling(grid.season[diets.step], diets.group, len(grid.groups)).mean(eaten)[grid.season] * (in_kg > 0)
    stated = grid.spread(*((table, table["ration_number"]) for table in tables))
    is_stated = grid.spread(*((table, table["ration_number"].notna()) for table in tables)) > 0
    return ratio(per_kg, per_kg.sum(axis=1, keepdims=True)), np.where(is_stated, stated, derived)
