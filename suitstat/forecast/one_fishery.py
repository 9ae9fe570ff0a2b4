"""Each stock's most yield with predation, while all other fisheries stay as they are.

At status quo, another stock may be dying out, or held down by cannibalism below the break of its hockey stick. Only a
projection shows which. So the search projects, on a grid of F that narrows three times.
"""

import numpy as np

from suitstat.forecast.baseline import Baseline
from suitstat.forecast.engine import Projector, cuts_first
from suitstat.forecast.spawners import Recruits
from suitstat.tables.arrays import Array

_FIRST_POINTS, _ROUNDS, _TOLERANCE = 10, 3, 1e-4


def best_alone(base: Baseline, recruits: Recruits, species: np.ndarray, highest: Array) -> Array:
    """The multiplier on F, the yield and the spawning biomass of the stocks at the places ``species``."""
    place = np.arange(len(species))

    def projected(own: Array) -> Array:
        """By measure, point and stock."""
        scenarios = np.ones((*own.shape, len(base.species)))
        scenarios[:, place, species] = own
        fishing = scenarios.reshape(own.size, -1)[:, base.species_of]
        level = Projector(base, fishing, tolerance=_TOLERANCE, recruits=recruits).approach(cuts_first(fishing))
        return level.reshape(-1, *scenarios.shape)[:, :, place, species]

    grid = np.linspace(0, 1, _FIRST_POINTS + 1)[:, None] ** 2 * highest[species]
    level = projected(grid)
    for _ in range(_ROUNDS):
        around = np.clip(level[0].argmax(axis=0) + np.c_[-1:2], 0, len(grid) - 1)
        grid, level = grid[around, place], level[:, around, place]
        inner = np.vstack([np.linspace(grid[side], grid[side + 1], 4)[1:-1] for side in (0, 1)])
        grid, level = np.vstack([grid, inner]), np.hstack([level, projected(inner)])
        order = grid.argsort(axis=0, kind="stable")
        grid, level = grid[order, place], level[:, order, place]
    best = level[0].argmax(axis=0)
    return np.array([grid[best, place], level[0, best, place], level[2, best, place]])
