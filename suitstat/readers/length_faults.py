"""Lengths in a dataset that disagree with its weights, or with its other lengths.

Weights tell which of two tables is wrong, through Fulton's condition factor. They cannot convict a table alone, since
an eel is as light as a mackerel of half its length. So a factor is plain only if other lengths bear it out.
"""

from collections.abc import Callable

import numpy as np
import pandas as pd

from suitstat.phrases import ranges, rounded
from suitstat.readers.dataset_faults import DatasetFaults
from suitstat.tables.dataset import Dataset
from suitstat.tables.keys import positions
from suitstat.tables.schema import CELL, STEP

_FACTORS = {0.5: "divide", 1 / 3: "divide", 0.1: "divide", 2.0: "multiply", 3.0: "multiply", 10.0: "multiply"}
_TYPICAL, _ORDINARY = 0.8, (0.16, 2.5)  # condition factors, from a sandeel's to a bream's
_STOUTEST = 20.0  # birds and mammals may have any condition factor up to this
_SAME, _DIFFERENT = 1.2, 1.3  # ratios of two lengths
_CLASS = [*STEP, "species", "size"]


def _condition(weight: pd.Series, length: pd.Series) -> pd.Series:
    """From kg and mm. It is 1 for a fish of 10 cm and 10 g."""
    return 1e8 * weight.where(weight > 0) / length**3


def _ordinary(condition: float) -> bool:
    return _ORDINARY[0] <= condition <= _ORDINARY[1]


def _within(ratio: float, limit: float) -> bool:
    return 1 / limit <= ratio <= limit


def _median(values: pd.Series) -> float:
    return float(values.median()) if values.notna().any() else np.nan


def _remedy(factor: float, lengths: str) -> str:
    return f"{_FACTORS[factor]} {lengths} by {max(factor, 1 / factor):.0f}"


def _mean_lengths(key: pd.DataFrame, by: list[str]) -> pd.Series:
    sums = key.eval("total = length * proportion").dropna(subset="length").groupby(by)[["total", "proportion"]].sum()
    return sums["total"] / sums["proportion"].where(sums["proportion"] > 0)


def check_lengths(data: Dataset, faults: DatasetFaults) -> Dataset:
    """The dataset with its flags, and with the plain faults mended."""
    tables = {"stock": data.stock, "predators": data.predators}
    parts = [table[[*CELL, "weight", "length"]].assign(table=name) for name, table in tables.items() if len(table)]
    cells = pd.concat(parts, ignore_index=True).rename(columns={"length": "stock"})
    cells = cells.join(_mean_lengths(data.key, CELL).rename("key"), on=CELL).astype({"key": float})
    conditions = [_condition(cells["weight"], cells[source]).groupby(cells["species"]) for source in ("key", "stock")]
    in_kg = any(own.median().map(_ordinary).any() for own in conditions)
    factors = pd.DataFrame(1.0, cells.index, ["key", "stock"])
    for species, own in cells.groupby("species", sort=False):
        sampled = data.diet.loc[data.diet["predator"] == species, "predator_length"].dropna()
        factors.loc[own.index] = _Species(species, own, sampled, faults, in_kg).factors()

    def mended(table: pd.DataFrame, source: str) -> pd.DataFrame:
        factor = np.append(factors[source], 1)[positions(table[CELL], cells[CELL])]
        return table.assign(length=table["length"] * factor)

    stock, predators, key = mended(data.stock, "stock"), mended(data.predators, "stock"), mended(data.key, "key")
    cells[["key", "stock"]] *= factors
    diet = _check_diet(data.diet, key, cells, faults)
    return faults.marked(data, stock=stock, predators=predators, key=key, diet=diet)


class _Species:
    """``cells`` has the lengths of ``stock`` and ``key``. ``sampled`` has those of its size classes as a predator."""

    def __init__(self, name: str, cells: pd.DataFrame, sampled: pd.Series, faults: DatasetFaults, in_kg: bool) -> None:
        self.name, self.cells, self.sampled, self.faults, self.in_kg = name, cells.copy(), sampled, faults, in_kg

    def factors(self) -> pd.DataFrame:
        """To mend each cell by. The key comes first, so that once mended it can vouch for the stock."""
        factors = pd.DataFrame(1.0, self.cells.index, ["key", "stock"])
        flagged = [self._check(source, other, factors) for source, other in (("key", "stock"), ("stock", "key"))]
        ratio = self.cells["stock"] / self.cells["key"]
        if not any(flagged) and ratio.notna().any() and not _within(ratio.median(), _DIFFERENT):
            evidence = f"Lengths in the stock table are {rounded(ratio.median(), 2)} times those of the key."
            remedy = "check the lengths of both"
            self.faults.found("stock-length", self.name, int(ratio.count()), evidence, remedy, plain=False)
        return factors

    def _check(self, source: str, other: str, factors: pd.DataFrame) -> bool:
        """Whether a fault is left in this source."""
        cells = self.cells
        condition = _condition(cells["weight"], cells[source]).dropna()
        year = cells["year"][condition.index]
        if _ordinary(_median(condition)):
            condition = condition[~condition.groupby(year).transform("median").map(_ordinary).astype(bool)]
        if condition.empty:
            return False
        middle, rows = float(condition.median()), cells.loc[condition.index]
        fitting = sorted(
            (factor for factor in _FACTORS if _ordinary(middle / factor**3)),
            key=lambda factor: abs(np.log(middle / factor**3 / _TYPICAL)),
        )
        witnesses = self._witnesses(rows, source, other)
        opposed = any(agrees(1) for agrees in witnesses)
        borne_out = [factor for factor in fitting if any(agrees(factor) and not agrees(1) for agrees in witnesses)]
        if not opposed and self.in_kg:
            borne_out += [factor for factor in fitting if factor in (0.1, 10)]
        if not borne_out and _ORDINARY[0] * 0.8 <= middle <= _STOUTEST:
            return False
        remedy = "check that lengths are in mm and weights in kg"
        if borne_out:
            factor = borne_out[0]
            # Some ages or years may be right as they stand.
            for by in ("age", "year"):
                apart = np.log(condition[rows.index] / middle).groupby(rows[by]).transform("median")
                rows = rows[apart.abs() <= (apart + 3 * np.log(factor)).abs()]
            remedy = _remedy(factor, "these lengths")
        typical = rows.loc[(condition[rows.index] - middle).abs().idxmin()]
        table = typical["table"] if source == "stock" else source
        evidence = (
            f"In the {table} table ({ranges(rows['year'])}; ages {ranges(rows['age'])}), a fish of"
            f" {rounded(typical[source])} mm weighs {rounded(typical['weight'], 2)} kg."
        )
        if not self.faults.found(f"{source}-length", self.name, len(rows), evidence, remedy, plain=bool(borne_out)):
            return True
        factors.loc[rows.index, source] = factor
        cells.loc[rows.index, source] *= factor
        return False

    def _witnesses(self, rows: pd.DataFrame, source: str, other: str) -> list[Callable[[float], bool]]:
        """Each says whether the rows agree with it, once their lengths are multiplied by a factor."""
        length, by_age = rows[source], ["quarter", "age"]
        other_years = self.cells[~self.cells["year"].isin(rows["year"])].groupby(by_age)[source].median()
        ratios = [_median(length / own) for own in (rows[other], rows[by_age].join(other_years, on=by_age)[source])]
        return [
            lambda factor: _within(factor * ratios[0], _SAME),
            lambda factor: _within(factor * ratios[1], _SAME),
            lambda factor: bool(self.sampled.min() / 1.1 <= factor * length.median() <= 1.1 * self.sampled.max()),
        ]


def _check_diet(diet: pd.DataFrame, key: pd.DataFrame, cells: pd.DataFrame, faults: DatasetFaults) -> pd.DataFrame:
    classes = _mean_lengths(key, _CLASS).rename("keyed")
    diet, by_species = diet.copy(), dict(list(cells.groupby("species")))

    def keyed(role: str) -> pd.Series:
        on = [*STEP, role, f"{role}_size"]
        return diet[on].join(classes, on=on)["keyed"].astype(float) if len(classes) else np.nan * diet["share"]

    sampled = diet.assign(keyed=keyed("predator")).dropna(subset="predator_length")
    for species, rows in sampled.groupby("predator", sort=False):
        _check_predator(diet, species, rows, by_species[species], faults)
    for species, condition in _condition(diet["prey_weight"], keyed("prey")).dropna().groupby(diet["prey"]):
        own = by_species[species]
        times = condition.median() / _median(_condition(own["weight"], own["key"]))
        if np.isfinite(times) and not _within(times, 5):
            evidence = f"As prey they weigh {rounded(times, 2)} times as much as fish of the same length in the sea."
            faults.found("prey-weight", species, len(condition), evidence, "give prey_weight in kg", plain=False)
    return diet


def _check_predator(
    diet: pd.DataFrame, species: str, rows: pd.DataFrame, cells: pd.DataFrame, faults: DatasetFaults
) -> None:
    """A size class should be as long as in the key, or else lie among the lengths of the ages. Mends ``diet``."""
    source = "key" if rows["keyed"].notna().any() else "stock"
    if not _ordinary(_median(_condition(cells["weight"], cells[source]))):
        return
    length = rows["predator_length"]

    def ratio(factor: float) -> pd.Series:
        scaled = factor * length
        return scaled / (rows["keyed"] if source == "key" else scaled.clip(cells["stock"].min(), cells["stock"].max()))

    yearly = ratio(1).groupby(rows["year"]).transform("median")
    faulty = rows[np.abs(np.log(yearly)) > np.log(_DIFFERENT if source == "key" else 1.5)]
    if faulty.empty:
        return
    fitting = [factor for factor in _FACTORS if _within(_median(ratio(factor)[faulty.index]), _SAME)]
    # The lengths of the ages span so much that several factors may fit.
    plain = len(fitting) == 1
    evidence = (
        f"In the diet table ({ranges(faulty['year'])}), predator_length is"
        f" {rounded(yearly[faulty.index].median(), 2)} times the nearest length in the {source} table."
    )
    remedy = _remedy(fitting[0], "predator_length") if plain else "give predator_length in mm"
    if faults.found("diet-length", species, len(faulty), evidence, remedy, plain=plain):
        shares_fault = 0.6 <= _median(faulty["predator_min_length"] / faulty["predator_length"]) <= 1
        columns = ["predator_length", "predator_min_length"] if shares_fault else ["predator_length"]
        diet.loc[faulty.index, columns] *= fitting[0]
