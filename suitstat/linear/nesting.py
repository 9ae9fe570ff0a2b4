"""Factors that are nested in others, such as hauls in areas. Most combinations of their levels do not exist."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from suitstat.linear.design import Design
from suitstat.tables.arrays import Array


def nests(design: Design) -> dict[str, list[str]]:
    """Each nested factor, with those that it lies in. As in emmeans, either the formula or the data can show it."""
    found: dict[str, list[str]] = {}

    def only_with(factor: str, other: str) -> bool:
        return all(other in term.variables for term in design.terms if factor in term.variables)

    for inner in design.levels:
        for outer in design.levels:
            finer = len(design.levels[inner]) > len(design.levels[outer]) > 1
            in_data = finer and len(design.data[[inner, outer]].drop_duplicates()) == len(design.levels[inner])
            if in_data or (only_with(inner, outer) and not only_with(outer, inner)):
                found.setdefault(inner, []).append(outer)
    return {inner: outers for inner, outers in found.items() if not any(inner in found.get(own, ()) for own in outers)}


def within_nests(
    design: Design,
    nested: Mapping[str, list[str]],
    values: Mapping[str, Sequence[Any]],
    cells: pd.DataFrame,
    equal: bool,
) -> tuple[pd.DataFrame, np.ndarray, Array]:
    """Each cell once for every combination of the nested factors that exists in it, with the cell's place and a weight.

    With ``equal`` weights, the mean is taken within each outer level first, and then over those.
    """
    names = sorted(
        {*nested, *(own for outers in nested.values() for own in outers)}, key=lambda n: (len(nested.get(n, ())), n)
    )
    data = design.data[names].astype(object)
    for name in names:
        data = data[data[name].isin(values[name])]
    counts = data.value_counts(sort=False)
    existing, given = counts.index.to_frame(index=False).astype(object), [name for name in names if name in cells]
    pairs = pd.merge(
        cells[given].astype(object).reset_index(drop=True).rename_axis(" cell").reset_index(),
        existing.assign(**{" weight": counts.to_numpy(float)}),
        **({"on": given} if given else {"how": "cross"}),
    )
    weights = np.ones(len(pairs)) if equal else pairs[" weight"].to_numpy()
    for name in names if equal else ():
        weights /= pairs.groupby([" cell", *nested.get(name, ())])[name].transform("nunique").to_numpy()
    place = pairs[" cell"].to_numpy()
    points = cells.iloc[place].assign(**{name: np.array(pairs[name].tolist()) for name in names})
    return points, place, weights / np.bincount(place, weights)[place]
