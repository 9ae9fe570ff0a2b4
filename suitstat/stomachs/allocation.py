"""Sharing partly identified and unsized prey among the identified prey found beside them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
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


class Allocation:
    """The moves that are possible among ``entries``: the groups and sizes present at each node of one level.

    A sized source goes to its own size. With ``last``, where nothing of that size was identified, it
    is split as all sizes are and keeps its size; ``entries`` then grows to hold it.
    """

    def __init__(self, entries: pd.DataFrame, rules: Mapping[str, Sequence[str]], stocks: Sequence[str], last: bool):
        self.entries = entries[ENTRY].reset_index(drop=True)
        self._stages: list[_Stage] = []
        for name, targets in rules.items():
            links = self._links([name], self.entries["group"].isin(targets), ["node"])
            fits = (links["size"] == UNSIZED) | (links["size"] == links["size_basis"])
            self._add(links[fits], links.loc[fits, "entry_basis"].to_numpy())
            if last and len(sized := links[links["size"] != UNSIZED]):
                wanted = sized[["node", "group_basis", "size"]].set_axis(ENTRY, axis=1)
                self.entries = pd.concat([self.entries, wanted]).drop_duplicates(ignore_index=True)
                self._add(sized, positions(wanted, self.entries))
        links = self._links(stocks, self.entries["size"] != UNSIZED, ["node", "group"])
        links = links[links["size"] == UNSIZED]
        self._add(links, links["entry_basis"].to_numpy())

    def _links(self, groups: Sequence[str], is_basis: pd.Series, on: list[str]) -> pd.DataFrame:
        numbered = self.entries.assign(entry=np.arange(len(self.entries)))
        return numbered[numbered["group"].isin(groups)].merge(numbered[is_basis], on=on, suffixes=("", "_basis"))

    def _add(self, links: pd.DataFrame, destination: Index) -> None:
        if len(links):
            sources, source = np.unique(links["entry"], return_inverse=True)
            destinations, target = np.unique(destination, return_inverse=True)
            basis = links["entry_basis"].to_numpy()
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
