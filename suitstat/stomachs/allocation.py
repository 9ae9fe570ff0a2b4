"""Sharing partly identified and unsized prey among the identified prey found beside them.

Where W grams of a vague prey could be any of the prey k, prey j gains W · w_j / Σ_k w_k, with w the identified grams
in the same place. If there are none, W waits for the next level of the compilation. Arrays are by entry and replicate.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from suitstat.stomachs.hierarchy import Index
from suitstat.stomachs.sizes import UNSIZED
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.keys import positions

ENTRY = ["node", "group", "size"]


@dataclass(frozen=True, eq=False)
class _Stage:
    """Each link moves part of a source to a destination, in proportion to the weight of its basis."""

    sources: Index
    source_of_link: Index
    basis: Index
    destinations: Index
    to_source: sparse.csr_array
    to_destination: sparse.csr_array


def _links(place: Index, is_source: ArrayLike, is_basis: ArrayLike) -> tuple[Index, Index]:
    """Every pair of a source and a basis in the same place."""
    sources, bases = np.flatnonzero(is_source), np.flatnonzero(is_basis)
    bases = bases[np.argsort(place[bases], kind="stable")]
    first, last = (np.searchsorted(place[bases], place[sources], side) for side in ("left", "right"))
    count = last - first
    return np.repeat(sources, count), bases[np.arange(count.sum()) + np.repeat(last - np.cumsum(count), count)]


class Allocation:
    """The moves that are possible among ``entries``: the groups and sizes present at each node of one level.

    A sized source goes to its own size. With ``last``, where nothing of that size was identified, it
    is split as all sizes are and keeps its size; ``entries`` then grows to hold it.
    """

    def __init__(self, entries: pd.DataFrame, rules: Mapping[str, Sequence[str]], stocks: Sequence[str], last: bool):
        self.entries = entries[ENTRY].reset_index(drop=True)
        self._stages: list[_Stage] = []
        for name, targets in rules.items():
            group, size = (self.entries[column].to_numpy(object) for column in ("group", "size"))
            source, basis = _links(self.entries["node"].to_numpy(), group == name, self.entries["group"].isin(targets))
            sized = size[source] != UNSIZED
            fits = ~sized | (size[source] == size[basis])
            self._add(source[fits], basis[fits], basis[fits])
            if last and sized.any():
                source, basis = source[sized], basis[sized]
                wanted = self.entries.iloc[basis].assign(size=self.entries["size"].array[source])
                self.entries = pd.concat([self.entries, wanted]).drop_duplicates(ignore_index=True)
                self._add(source, basis, positions(wanted, self.entries))
        unsized = self.entries["size"].to_numpy(object) == UNSIZED
        place = self.entries.groupby(["node", "group"], sort=False).ngroup().to_numpy()
        source, basis = _links(place, self.entries["group"].isin(stocks) & unsized, ~unsized)
        self._add(source, basis, basis)

    def _add(self, entries: Index, basis: Index, destination: Index) -> None:
        if len(entries):
            sources, source = np.unique(entries, return_inverse=True)
            destinations, target = np.unique(destination, return_inverse=True)
            self._stages.append(_Stage(sources, source, basis, destinations, summing(source), summing(target)))

    def __call__(self, values: Array) -> Array:
        """Allocate an array of entry by replicate. The total of each node stays the same."""
        if len(values) < len(self.entries):
            values = np.pad(values, ((0, len(self.entries) - len(values)), (0, 0)))
        for stage in self._stages:
            basis = values[stage.basis]
            total = stage.to_source @ basis
            moved = basis * ratio(values[stage.sources], total)[stage.source_of_link]
            values[stage.sources] *= total == 0
            values[stage.destinations] += stage.to_destination @ moved
        return values
