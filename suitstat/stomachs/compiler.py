"""Amounts in samples, allocated and averaged up to the sea, for any weights on the hauls."""

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.stomachs.allocation import ENTRY, Allocation
from suitstat.stomachs.hierarchy import Hierarchy, Index, Weighting
from suitstat.stomachs.settings import UNKNOWN
from suitstat.stomachs.sizes import TOO_SMALL, UNSIZED
from suitstat.stomachs.survey import Survey
from suitstat.stomachs.taxa import sharing_rules
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.schema import OTHER

LEVELS = ("sample", "rectangle", "area", "sea")


class Naming:
    """What the groups of a survey are, and what they are called in a diet."""

    def __init__(self, survey: Survey) -> None:
        settings, present = survey.settings, list(survey.prey["group"].unique())
        self.vague = sharing_rules(settings.groups, present)
        if settings.as_written:
            del self.vague[UNKNOWN]
        not_stocks = {OTHER, *self.vague, *(group.name for group in settings.groups if group.other)}
        self.stocks = [name for name in present if name not in not_stocks]
        self._kept = [name for name in self.stocks if settings.edible is None or name in settings.edible]
        self._allocate = settings.allocate

    def allocation(self, entries: pd.DataFrame, last: bool, sizes: bool = True) -> Allocation:
        rules, stocks = (self.vague, self.stocks if sizes else []) if self._allocate else ({}, [])
        return Allocation(entries, rules, stocks, last)

    def in_diet(self, entries: pd.DataFrame) -> pd.Series:
        return entries["group"].where(entries["group"].isin(self._kept) & (entries["size"] != TOO_SMALL), OTHER)


def gather(entries: pd.DataFrame) -> tuple[pd.DataFrame, Index]:
    """The distinct entries, and the position of each given one among them."""
    number = np.asarray(entries.groupby(ENTRY, sort=False).ngroup(), dtype=int)
    return entries[ENTRY].iloc[np.unique(number, return_index=True)[1]].reset_index(drop=True), number


class Compiler:
    """``rows`` has the stratum, prey and prey_size of each row of the arrays that a call returns.
    ``to_species`` adds those up over sizes, to the rows of ``species``. ``entries`` keep the kinds of other food apart.

    ``amounts`` holds, for each prey row of the survey, its amount per fish of the sample.
    """

    def __init__(self, survey: Survey, hierarchy: Hierarchy, amounts: Array) -> None:
        self.hierarchy, self.naming = hierarchy, Naming(survey)
        self._counted = np.flatnonzero(amounts > 0)
        entries, number = gather(survey.prey.iloc[self._counted].rename(columns={"row": "node"}))
        self._allocations = [self.naming.allocation(entries, last=False)]
        self._parents = [number]
        for level, parent in enumerate((hierarchy.rectangle, hierarchy.area, hierarchy.stratum), start=1):
            entries, number = gather(entries.assign(node=parent[entries["node"]]))
            self._allocations.append(self.naming.allocation(entries, last=level == 3))
            self._parents.append(number)
        self._nodes = [allocation.entries["node"].to_numpy() for allocation in self._allocations]
        self._sums = [summing(parent) for parent in self._parents]

        self._in_samples = self._allocations[0](self._sums[0] @ amounts[self._counted, None])
        sample = self._nodes[0]
        self._from_hauls = sparse.csr_array(
            (self._in_samples[:, 0] * hierarchy.sample_weight[sample], (self._parents[1], hierarchy.haul[sample])),
            shape=(len(self._nodes[1]), hierarchy.haul_count),
        )
        final = self._allocations[3].entries
        prey = self.naming.in_diet(final)
        rows, number = gather(final.assign(group=prey, size=final["size"].mask(prey == OTHER, UNSIZED)))
        self.rows = rows.set_axis(["stratum", "prey", "prey_size"], axis=1)
        self.entries, self.row_of_entry, self._to_rows = final, number, summing(number)
        self.stratum = self.rows["stratum"].to_numpy(int)
        self.species, number = gather(rows.assign(size=""))
        self.species = self.species[["node", "group"]].set_axis(["stratum", "prey"], axis=1)
        self.to_species = summing(number)
        self._to_strata = summing(self.stratum, len(survey.strata))

    def levels(self, weights: Weighting) -> list[Array]:
        """The allocated means of each entry in rectangles, areas and the sea."""
        rectangles = self._allocations[1](
            (self._from_hauls @ weights.hauls) * weights.per_sample_weight[self._nodes[1]]
        )
        areas = self._allocations[2](self._sums[2] @ (rectangles * weights.rectangles[self._nodes[1]]))
        return [rectangles, areas, self._allocations[3](self._sums[3] @ (areas * weights.areas[self._nodes[2]]))]

    def __call__(self, weights: Weighting) -> Array:
        """The mean amount per fish, by row and replicate."""
        return np.asarray(self._to_rows @ self.levels(weights)[-1])

    def totals(self, amounts: Array) -> Array:
        return np.asarray(self._to_strata @ amounts)

    def shares(self, weights: Weighting) -> Array:
        """Blank for a stratum in which a replicate has no food."""
        amounts = self(weights)
        totals = self.totals(amounts)[self.stratum]
        return np.where(totals > 0, ratio(amounts, totals), np.nan)

    def allocated_at(self, prey_rows: int) -> Index:
        """For each prey row, the level at which it was first shared out; -1 if it never was."""
        entry = np.arange(len(self._counted))
        level = np.full(len(entry), -1)
        for number, values in enumerate([self._in_samples, *self.levels(self.hierarchy.weigh())]):
            entry = self._parents[number][entry]
            level[(level < 0) & (values[entry, 0] == 0)] = number
        levels = np.full(prey_rows, -1)
        levels[self._counted] = level
        return levels
