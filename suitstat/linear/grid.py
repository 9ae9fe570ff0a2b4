"""The reference grid: the linear functions behind LS-means and slopes."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError, require_choice
from suitstat.linear.design import Design
from suitstat.linear.nesting import nests, within_nests
from suitstat.phrases import listing, rounded, suggestion
from suitstat.tables.arrays import Array, summing
from suitstat.tables.keys import as_list

MAX_CELLS = 100_000


def _product(values: Mapping[str, Sequence[Any]]) -> dict[str, np.ndarray]:
    """Every combination of the values, the last varying fastest."""
    shape = [len(levels) for levels in values.values()]
    if math.prod(shape) > MAX_CELLS:
        raise InputError(f"{listing(values)} have more than {MAX_CELLS:,} combinations. Ask for fewer.")
    places = np.indices(shape).reshape(len(shape), math.prod(shape))
    return {name: np.array(levels)[place] for (name, levels), place in zip(values.items(), places, strict=True)}


class ReferenceGrid:
    """Every level of each factor and the mean of each covariate, unless ``at`` gives other values."""

    def __init__(self, design: Design, at: Mapping[str, Any] | None = None, weights: str = "equal") -> None:
        require_choice("weights", weights, ("equal", "proportional"))
        self.design, self.weights = design, weights
        self.values: dict[str, list[Any]] = dict(design.levels)
        self.values |= {name: [float(design.data[name].mean())] for name in design.covariates}
        for name, chosen in (at or {}).items():
            self.require(name)
            self.values[name] = list(dict.fromkeys(as_list(chosen)))
            if not self.values[name]:
                raise InputError(f'at gives no value for "{name}".')
            for value in self.values[name]:
                if name in design.levels:
                    require_choice(name, value, design.levels[name])

    def require(self, name: str) -> None:
        if name not in self.values:
            hint = suggestion(str(name), self.values) or f" It has {listing(self.values)}."
            raise InputError(f'"{name}" is not a variable of the model.{hint}')

    def cells(self, names: Sequence[str]) -> pd.DataFrame:
        for name in names:
            self.require(name)
        if len(set(names)) < len(names):
            raise InputError(f"A variable is named twice among {listing(names)}.")
        return pd.DataFrame(_product({name: self.values[name] for name in names}), index=None if names else [0])

    def means(self, names: Sequence[str]) -> tuple[pd.DataFrame, Callable[..., Array]]:
        """The cells that exist, and their ``functions`` with nested factors averaged within their outer levels."""
        cells = self.cells(names)
        if not self.nested:
            return cells, partial(self.functions, cells)
        points, place, weights = within_nests(self.design, self.nested, self.values, cells, self.weights == "equal")
        kept, place = np.unique(place, return_inverse=True)
        if not len(kept):
            raise InputError("No row has the levels chosen in at. A nested factor has each level in one outer level.")

        def functions(shift: Mapping[str, float] | None = None) -> Array:
            return np.asarray(summing(place) @ (weights[:, None] * self.functions(points, shift)))

        return cells.iloc[kept].reset_index(drop=True), functions

    @cached_property
    def nested(self) -> dict[str, list[str]]:
        return nests(self.design)

    def functions(self, cells: pd.DataFrame, shift: Mapping[str, float] | None = None) -> Array:
        """The mean of each cell over all other variables. ``shift`` is added to covariates."""
        given = {name: cells[name].to_numpy() for name in cells}
        codes = {name: pd.factorize(values)[0] for name, values in given.items()}
        blocks = []
        for term in self.design.terms:
            own = [name for name in term.variables if name in given]
            combinations = np.column_stack([np.zeros(len(cells), dtype=int), *(codes[name] for name in own)])
            _, first, row = np.unique(combinations, axis=0, return_index=True, return_inverse=True)
            averaged, weights = self._averaged([name for name in term.variables if name not in given])
            points = {name: np.repeat(given[name][first], len(weights)) for name in own}
            points |= {name: np.tile(values, len(first)) for name, values in averaged.items()}
            points |= {name: points[name] + step for name, step in (shift or {}).items() if name in points}
            matrix = self.design.term_matrix(term, points, len(first) * len(weights))
            blocks.append((weights @ matrix.reshape(len(first), len(weights), -1))[row.ravel()])
        return np.hstack(blocks)

    def _averaged(self, names: list[str]) -> tuple[dict[str, np.ndarray], Array]:
        """A term depends only on its own variables, so only their marginal weights matter."""
        points = _product({name: self.values[name] for name in names})
        weights = np.ones(math.prod(len(self.values[name]) for name in names))
        factors = [name for name in names if name in self.design.levels]
        if self.weights == "proportional" and factors:
            data = self.design.data
            for name in self.design.levels:
                data = data[data[name].isin(self.values[name])]
            counts = Counter(zip(*(data[name] for name in factors), strict=True))
            weights *= [counts[cell] for cell in zip(*(points[name] for name in factors), strict=True)]
            if not weights.any():
                raise InputError("No row has the levels chosen in at, so there are no proportional weights.")
        return points, weights / weights.sum()

    def describe(self, shown: Sequence[str]) -> str:
        """What a table of these cells is averaged over."""
        parts = []
        factors = [name for name in self.design.levels if name not in shown]
        names = [
            name if self.values[name] == self.design.levels[name] else f"{name} ({listing(self.values[name])})"
            for name in factors
        ]
        if names:
            parts.append(f"Averaged over {listing(names)} with {self.weights} weights.")
        if self.nested:
            inside = listing(f"{inner} in {listing(outers)}" for inner, outers in self.nested.items())
            parts.append(f"Only the levels that exist count for the nested factors: {inside}.")
        held = [
            f"{name} = {listing(rounded(value, 4) for value in self.values[name])}"
            for name in self.design.covariates
            if name not in shown
        ]
        if held:
            parts.append(f"At {listing(held)}.")
        return " ".join(parts)
