"""Contrasts over only those levels of the other factors that both sides have data for."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from suitstat.linear.design import Design
from suitstat.linear.grid import ReferenceGrid
from suitstat.linear.inference import Inference
from suitstat.tables.arrays import Array


def interacting(design: Design, factor: str) -> list[str]:
    """The factors that share a term with this one. All others cancel out of its contrasts."""
    together = {name for term in design.terms if factor in term.variables for name in term.variables}
    return [name for name in design.levels if name in together - {factor}]


class SharedCells:
    """Means of a factor's levels over the cells that a set of those levels has in common."""

    def __init__(self, grid: ReferenceGrid, inference: Inference, factor: str) -> None:
        self.others = interacting(grid.design, factor)
        self._levels = {level: number for number, level in enumerate(grid.values[factor])}
        cells = grid.cells(self.others)
        self._cells = {name: cells[name].to_numpy() for name in self.others}
        functions = grid.functions(grid.cells([factor, *self.others]))
        self._functions = functions.reshape(len(self._levels), len(cells), -1)
        self._filled = ~((functions != 0) & self._own_empty_columns(grid.design, inference, factor)).any(axis=1)
        self._filled = self._filled.reshape(self._functions.shape[:2])

    @staticmethod
    def _own_empty_columns(design: Design, inference: Inference, factor: str) -> np.ndarray:
        own = np.zeros(design.width, dtype=bool)
        for term in design.terms:
            own[term.columns] = factor in term.variables
        return own & inference.space.empty

    def difference(self, first: Any, second: Any) -> tuple[Array, str]:
        """The contrast of two levels, and the cells that it averages over. With none shared, all count."""
        rows = [self._levels[first], self._levels[second]]
        return self._average(self._functions[rows[0]] - self._functions[rows[1]], self._filled[rows].all(axis=0))

    def deviations(self, levels: Sequence[Any]) -> list[tuple[Array, str]]:
        """Each level against the mean of those levels that fill the same cell, over the cells that it shares."""
        rows = [self._levels[level] for level in levels]
        functions, filled = self._functions[rows], self._filled[rows]
        count = filled.sum(axis=0)
        weights = np.where(count > 1, filled / np.maximum(count, 1), 1 / len(rows))
        centre = np.einsum("lc,lcf->cf", weights, functions)
        return [self._average(own - centre, has & (count > 1)) for own, has in zip(functions, filled, strict=True)]

    def _average(self, functions: Array, shared: np.ndarray) -> tuple[Array, str]:
        functions = np.where(np.abs(functions) < 1e-13, 0, functions)
        if not shared.any():
            return functions.mean(axis=0), "nothing shared"
        used = {name: pd.unique(levels[shared]) for name, levels in self._cells.items()}
        names = [f"{name}: {', '.join(map(str, levels))}" for name, levels in used.items()]
        if shared.sum() < np.prod([len(levels) for levels in used.values()]):
            names.append(f"the {shared.sum()} combinations with data")
        return functions[shared].mean(axis=0), "; ".join(names)


def shared_contrasts(
    cells: SharedCells, inference: Inference, pairs: Iterable[tuple[Any, Any]], level: float
) -> pd.DataFrame:
    rows, functions = [], []
    for first, second in pairs:
        function, over = cells.difference(first, second)
        rows.append((f"{first} - {second}", first, second, over))
        functions.append(function)
    table = inference.table(np.reshape(functions, (len(rows), len(inference.space.scale))), level)
    return pd.concat([pd.DataFrame(rows, columns=["contrast", "first", "second", "over"]), table], axis=1)
