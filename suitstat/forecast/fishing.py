"""Changes in fishing, as multipliers on the F of each group."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import listing, suggestion
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.tables.arrays import Array
from suitstat.tables.dataset import type_or_empty
from suitstat.tables.diet_checks import SUM_TOLERANCE, check_names
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, match_names
from suitstat.tables.schema import Column, Schema, age, optional

ALL = "all"
FLEETS = Schema(
    "fleets",
    (Column("fleet", "text"), Column("species", "text"), optional(age("age")), Column("share", "share", high=1)),
    ("fleet", "species", "age"),
)


class Fishery:
    """``shares`` gives each fleet's part of the F of each group. Without a table, each species is a fleet."""

    def __init__(self, groups: pd.DataFrame, fleets: Table | None, reader: FileReader) -> None:
        self.groups = groups
        self.species = {name: 1.0 * (groups["species"] == name).to_numpy() for name in groups["species"].unique()}
        self.shares = self.species if fleets is None else self._read(fleets, reader)

    def _read(self, fleets: Table, reader: FileReader) -> dict[str, Array]:
        findings = Findings()
        table = type_or_empty(as_table(fleets, FLEETS, reader), FLEETS, findings)
        table["species"] = match_names(table["species"], self.species)
        check_duplicates(table, FLEETS, findings)
        check_names(table, FLEETS.name, "species", self.species, findings)
        if table.empty and not findings.problems:
            findings.add(FLEETS.name, "the table has no rows. Give each fleet's share of the F of each species.")
        findings.raise_problems()
        shares = {name: np.zeros(len(self.groups)) for name in table["fleet"].unique()}
        for row in table.itertuples():
            ages = True if pd.isna(row.age) else (self.groups["age"] == row.age).to_numpy()
            shares[row.fleet] += row.share * self.species[row.species] * ages
        for group in self.groups[sum(shares.values()) > 1 + SUM_TOLERANCE].drop_duplicates("species").itertuples():
            line = int(table.index[table["species"] == group.species][0])
            findings.add(
                FLEETS.name, f"the shares of {group.species} age {group.age} add up to more than 1. Correct them.", line
            )
        findings.raise_problems()
        return shares

    def multipliers(self, effort: float | Mapping[str, float], selection: Mapping[str, Mapping[int, float]]) -> Array:
        """Factors on "all", on a species and on one of its ages multiply. Those on fleets act on their shares."""
        factors, by_fleet = np.ones(len(self.groups)), np.ones(len(self.groups))
        for name, value in (effort if isinstance(effort, Mapping) else {ALL: effort}).items():
            name = _known(name, [ALL, *self.species, *self.shares], value)
            if name == ALL:
                factors *= value
            elif name in self.shares and self.shares is not self.species:
                by_fleet += (value - 1) * self.shares[name]
            else:
                factors *= 1 + (value - 1) * self.species[name]
        for name, ages in selection.items():
            for own_age, value in ages.items():
                chosen = (self.species[_known(name, list(self.species), value)] > 0) & (
                    self.groups["age"] == own_age
                ).to_numpy()
                if not chosen.any():
                    raise InputError(f"{name} has no age {own_age}. Correct the selection.")
                factors[chosen] *= value
        return factors * np.maximum(by_fleet, 0)


def _known(name: str, names: list[str], value: float) -> str:
    (found,) = match_names([name], names)
    if found not in names:
        raise InputError(
            "There is no stock or fleet"
            f' "{name}".{suggestion(name, names) or f" There are {listing(dict.fromkeys(names), 30)}."}'
        )
    if not 0 <= value <= 100:
        raise InputError(f"The multiplier for {name} must be from 0 to 100, not {value}.")
    return found
