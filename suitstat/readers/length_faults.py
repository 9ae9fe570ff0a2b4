"""Lengths of ages, in the stock, predators and key tables, that disagree with their weights or with each other.

Weights tell which of two tables is wrong, through Fulton's condition factor. They cannot convict a table alone: an eel
is as light as a mackerel of half its length, and grams for kg look just like cm for mm. So a factor is plain only if
other lengths bear it out.
"""

from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from suitstat.phrases import ranges, rounded
from suitstat.readers.dataset_faults import DatasetFaults
from suitstat.readers.diet_faults import check_diet, class_lengths
from suitstat.readers.lengths import (
    DIFFERENT,
    FACTORS,
    ORDINARY,
    SAME,
    condition,
    mean_lengths,
    median,
    ordinary,
    remedy,
    within,
)
from suitstat.tables.dataset import Dataset
from suitstat.tables.keys import positions
from suitstat.tables.schema import CELL

_SOURCES = {"key": "stock", "stock": "key"}  # with the other one. The key is first, so that it can then vouch.
_TYPICAL = 0.8
# Condition factors that pass without a flag. Birds and mammals have any shape, and so have the youngest fish.
_POSSIBLE = {"species": (0.13, 20), "year": (0.13, 20), "quarter": (0.02, 20), "age": (0.01, 50)}
_TENFOLD = (0.1, 10.0)


def check_lengths(data: Dataset, faults: DatasetFaults) -> Dataset:
    """The dataset with its flags, and with the plain faults mended."""
    tables = {"stock": data.stock, "predators": data.predators}
    parts = [table[[*CELL, "weight", "length"]].assign(table=name) for name, table in tables.items() if len(table)]
    cells = pd.concat(parts, ignore_index=True).rename(columns={"length": "stock"})
    cells = cells.join(mean_lengths(data.key, CELL).rename("key"), on=CELL).astype({"key": float})
    sampled = data.diet[["predator", "predator_length"]].assign(keyed=class_lengths(data.diet, data.key, "predator"))
    species = [
        _Species(own, sampled[sampled["predator"] == name]) for name, own in cells.groupby("species", sort=False)
    ]
    for one in species:
        one.find_factors(set())
    tenfold = {
        (source, f) for one in species for source in _SOURCES for f in _TENFOLD if f in one.factors[source].array
    }
    for one in species if tenfold else ():  # one species shows a table's unit for those that have no other lengths
        one.find_factors(tenfold)
    factors = pd.concat([one.flagged(faults) for one in species]).sort_index()

    def mended(table: pd.DataFrame, source: str) -> pd.DataFrame:
        factor = np.append(factors[source], 1)[positions(table[CELL], cells[CELL])]
        return table.assign(length=table["length"] * factor)

    stock, predators, key = mended(data.stock, "stock"), mended(data.predators, "stock"), mended(data.key, "key")
    cells[list(_SOURCES)] *= factors
    return faults.marked(
        data, stock=stock, predators=predators, key=key, diet=check_diet(data.diet, key, cells, faults)
    )


class _Species:
    """``cells`` has its lengths as mended so far. ``sampled`` has those of its size classes as a predator."""

    def __init__(self, cells: pd.DataFrame, sampled: pd.DataFrame) -> None:
        self.recorded, self.cells, self.sampled = cells, cells.copy(), sampled
        self.factors = pd.DataFrame(1.0, cells.index, list(_SOURCES))

    def _odd_groups(self, source: str, limits: Mapping[str, tuple[float, float]]) -> Iterator[pd.DataFrame]:
        """Of the cells that are not yet mended, by each column of ``limits`` in turn, with their ``condition``."""
        for by, (least, most) in limits.items():
            conditions = condition(self.cells["weight"], self.cells[source])[self.factors[source] == 1].dropna()
            if conditions.between(least, most).all():
                continue
            levels = self.cells[by][conditions.index]
            middles = conditions.groupby(levels).median()
            for level in middles.index[~middles.between(least, most)]:
                yield self.cells.loc[levels.index[levels == level]].assign(condition=conditions)

    def find_factors(self, in_other_units: set[tuple[str, float]]) -> None:
        # Only lengths that are right can bear out a factor for some of the rest.
        some_right = any(condition(self.cells["weight"], self.cells[own]).between(*ORDINARY).any() for own in _SOURCES)
        for source in _SOURCES:
            for rows in self._odd_groups(source, dict.fromkeys(_POSSIBLE if some_right else ["species"], ORDINARY)):
                middle = rows["condition"].median()
                fitting = [factor for factor in FACTORS if ordinary(middle / factor**3)]
                fitting.sort(key=lambda factor: abs(np.log(middle / factor**3 / _TYPICAL)))
                plain = (f for f in fitting if self._borne_out(rows, source, f, (source, f) in in_other_units))
                if (factor := next(plain, None)) is not None:
                    faulty = _sharing_the_fault(rows, factor)
                    self.factors.loc[faulty, source] = factor
                    self.cells.loc[faulty, source] *= factor

    def _borne_out(self, rows: pd.DataFrame, source: str, factor: float, like_other_species: bool) -> bool:
        length, others = rows[source], self.cells.drop(rows.index)
        others = others[condition(others["weight"], others[source]).between(*ORDINARY)]
        to_other_table = median(length / rows[_SOURCES[source]])
        ratios = [to_other_table, median(length / rows["age"].map(others.groupby("age")[source].median()))]
        if source == "key":
            ratios.append(median(self.sampled["keyed"] / self.sampled["predator_length"]))
        if any(within(factor * ratio, SAME) for ratio in ratios):
            return True
        if any(within(ratio, DIFFERENT) for ratio in ratios):
            return False
        # The other table may be off by 2 or 3 itself.
        if factor in _TENFOLD and (like_other_species or within(factor * to_other_table, 3 * SAME)):
            return True
        # The usual size class lies beyond nearly all the ages, and the factor brings the usual age among the classes.
        classes = self.sampled["predator_length"].dropna()
        if self.cells["key"].notna().any() or classes.empty or rows["age"].nunique() < self.cells["age"].nunique():
            return False
        apart = not length.quantile(0.1) <= classes.median() <= length.max()
        return apart and bool(classes.min() / 1.1 <= factor * length.median() <= 1.1 * classes.max())

    def flagged(self, faults: DatasetFaults) -> pd.DataFrame:
        """Record each fault, and return the factors that are to be applied."""
        applied, left_open = self.factors.copy(), False
        for source in _SOURCES:
            for factor, rows in self.recorded.groupby(self.factors[source]):
                if factor != 1 and not self._flag(faults, source, rows, remedy(factor, "these lengths"), plain=True):
                    applied.loc[rows.index, source] = 1
            if impossible := [rows.index for rows in self._odd_groups(source, _POSSIBLE)]:
                rows, left_open = self.recorded.loc[np.unique(np.concatenate(impossible))], True
                self._flag(faults, source, rows, "check that lengths are in mm and weights in kg", plain=False)
        ratio = (self.cells["stock"] / self.cells["key"]).dropna()
        if not left_open and len(ratio) and not within(ratio.median(), DIFFERENT):
            evidence = f"Lengths in the stock table are {rounded(ratio.median(), 2)} times those of the key."
            name = self.cells["species"].iloc[0]
            faults.found("stock-length", name, len(ratio), evidence, "check the lengths of both", plain=False)
        return applied

    def _flag(self, faults: DatasetFaults, source: str, rows: pd.DataFrame, remedy: str, *, plain: bool) -> bool:
        conditions = condition(rows["weight"], rows[source])
        typical = rows.loc[(conditions - conditions.median()).abs().idxmin()]
        evidence = (
            f"In the {typical['table'] if source == 'stock' else source} table ({ranges(rows['year'])}; ages"
            f" {ranges(rows['age'])}), a fish of {rounded(typical[source])} mm weighs"
            f" {rounded(typical['weight'], 2)} kg."
        )
        return faults.found(f"{source}-length", typical["species"], len(rows), evidence, remedy, plain=plain)


def _sharing_the_fault(rows: pd.DataFrame, factor: float) -> pd.Index:
    """Some years may have another fault, and some quarters or ages may be right as they stand."""
    apart = np.log(rows["condition"] / rows["condition"].median())
    sharing = apart.groupby(rows["year"]).transform("median").abs() < np.log(2)
    for by in ("quarter", "age"):
        own = apart.groupby(rows[by]).transform("median")
        sharing &= own.abs() <= (own + 3 * np.log(factor)).abs()
    return rows.index[sharing]
