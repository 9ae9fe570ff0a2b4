"""Ivlev's and Chesson's electivity, given what is in the sea."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from suitstat.diets.indices import Group, group_name, shares
from suitstat.diets.intervals import interval, with_each_left_out
from suitstat.diets.meals import Meals
from suitstat.errors import InputError, Problem
from suitstat.phrases import listing, percent
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.readers.totals import is_total
from suitstat.tables.cells import clean
from suitstat.tables.columns import type_table
from suitstat.tables.findings import Findings
from suitstat.tables.schema import Column, Schema, fold

_BASES = {"biomass": "weight", "number": "number"}
_AVAILABLE = Schema(
    "available",
    (
        Column("prey", "text", aliases=("species", "taxon")),
        Column("biomass", optional=True, aliases=("weight",)),
        Column("number", optional=True, aliases=("count", "abundance", "density")),
    ),
)


class Available:
    """``rows`` has each prey's ``amount``, and any of the grouping columns in lower case."""

    def __init__(self, table: Table, meals: Meals, by: Sequence[str], reader: FileReader) -> None:
        findings = Findings()
        rows = type_table(as_table(table, _AVAILABLE, reader), _AVAILABLE, findings, keep_extra=True)
        findings.raise_problems()
        assert rows is not None
        rows = rows[~rows["prey"].map(is_total).astype(bool)]
        self.source = findings.source("available")
        usable = [
            name for name, basis in _BASES.items() if rows[name].notna().any() and meals.matrices[basis].sum() > 0
        ]
        if not usable:
            cause = "give a column biomass if the prey were weighed, or number if they were counted."
            raise InputError(Problem(cause, self.source))
        self.basis, headers = _BASES[usable[0]], {fold(header): header for header in rows}
        self.by = [name for name in by if fold(name.removeprefix("by_")) in headers]
        labels = {name: rows[headers[fold(name.removeprefix("by_"))]].map(_label) for name in self.by}
        self.rows = pd.DataFrame({**labels, "prey": rows["prey"], "amount": rows[usable[0]]})
        repeated = self.rows.assign(prey=rows["prey"].str.casefold()).duplicated([*self.by, "prey"])
        findings.flag(
            "available", rows[repeated], lambda row: f"{row.prey} stands twice. Keep one, or group --by what differs."
        )
        findings.flag(
            "available", rows[~(self.rows["amount"] > 0)], lambda row: f"{row.prey} needs an amount above 0, or no row."
        )
        findings.raise_problems()
        self.rows["place"] = meals.names.str.casefold().get_indexer_for(rows["prey"].str.casefold())
        if (self.rows["place"] < 0).all():
            raise InputError(Problem(f"it names none of the prey, which are {listing(meals.names)}.", self.source))

    def of(self, labels: dict[str, object]) -> pd.DataFrame:
        return self.rows[(self.rows[self.by] == [_label(labels[name]) for name in self.by]).all(axis=1)]


def _label(value: object) -> str:
    return clean(value).casefold()


def electivity(meals: Meals, groups: Sequence[Group], available: Available, notes: list[str]) -> pd.DataFrame:
    parts, lacking, eaten = [], [], np.zeros(2)
    for labels, totals in groups:
        offered, by_haul = available.of(labels), totals.sums[available.basis]
        if offered.empty:
            lacking.append(group_name(labels))
            continue
        sums = by_haul @ (totals.prey[:, None] == offered["place"].to_numpy())
        eaten += sums.sum(), by_haul.sum()
        diet, sea = shares(with_each_left_out(sums)), shares(offered["amount"].to_numpy())
        indices = interval("ivlev", (diet - sea) / (diet + sea), -1, 1) | interval("chesson", shares(diet / sea), 0, 1)
        figures = {"percent_eaten": 100 * diet[0], "percent_available": 100 * sea, **indices, "neutral": 1 / len(sea)}
        parts.append(pd.DataFrame({**labels, "prey": offered["prey"].to_numpy(), **figures}))
    if not parts:
        raise InputError(
            Problem(f"no row has the {listing(available.by)} of any group. Spell them alike.", available.source)
        )
    notes.append(
        f"Electivity is among the prey that {available.source} lists, which are {percent(eaten[0] / (eaten[1] or 1))}"
        f" of the diet by {available.basis}. Their amounts in the sea are taken as exact."
    )
    if len(never := available.rows.loc[available.rows["place"] < 0, "prey"].unique()):
        notes.append(
            f"No stomach held {listing(never)}. If that surprises you, check the spelling in {available.source}."
            " Prey that you grouped must stand there as their groups."
        )
    if lacking:
        notes.append(f"{available.source} has no rows for {listing(lacking, 6)}, which get no electivity.")
    return pd.concat(parts, ignore_index=True)
