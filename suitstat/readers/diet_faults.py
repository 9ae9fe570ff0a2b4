"""Sizes in a diet table that disagree with the key, or with the lengths of the ages."""

import numpy as np
import pandas as pd

from suitstat.phrases import listing, percent, ranges, rounded
from suitstat.readers.dataset_faults import DatasetFaults
from suitstat.readers.lengths import DIFFERENT, FACTORS, SAME, condition, mean_lengths, median, ordinary, remedy, within
from suitstat.tables.diet_checks import has_no_size
from suitstat.tables.keys import found_in
from suitstat.tables.schema import STEP

_BEYOND_THE_AGES = 1.5  # as a ratio of lengths
_MUCH = 0.1  # of what is eaten of a prey


def class_lengths(diet: pd.DataFrame, key: pd.DataFrame, role: str) -> pd.Series:
    """The key's length for each row's predator or prey."""
    classes, on = mean_lengths(key, [*STEP, "species", "size"]).rename("keyed"), [*STEP, role, f"{role}_size"]
    return diet[on].join(classes, on=on)["keyed"].astype(float) if len(classes) else np.nan * diet["share"]


def check_diet(diet: pd.DataFrame, key: pd.DataFrame, cells: pd.DataFrame, faults: DatasetFaults) -> pd.DataFrame:
    """The diet table, mended. ``cells`` has each age's weight, and its length in the ``stock`` and in the ``key``."""
    diet, by_species = diet.copy(), dict(list(cells.groupby("species")))
    sampled = diet.assign(keyed=class_lengths(diet, key, "predator")).dropna(subset="predator_length")
    for species, rows in sampled.groupby("predator", sort=False):
        _check_predator(diet, species, rows, by_species[species], faults)
    eaten = condition(diet["prey_weight"], class_lengths(diet, key, "prey")).dropna()
    for species, conditions in eaten.groupby(diet["prey"]):
        own = by_species[species]
        times = conditions.median() / median(condition(own["weight"], own["key"]))
        if np.isfinite(times) and not within(times, 5):
            evidence = f"As prey they weigh {rounded(times, 2)} times as much as fish of the same length in the sea."
            faults.found("prey-weight", species, len(conditions), evidence, "give prey_weight in kg", plain=False)
    _check_labels(diet, key, faults)
    return diet


def _check_labels(diet: pd.DataFrame, key: pd.DataFrame, faults: DatasetFaults) -> None:
    strange = diet["prey_size"].notna() & ~found_in(diet[["prey", "prey_size"]], key[["species", "size"]])
    for species, rows in diet[strange & ~has_no_size(diet, key)].groupby("prey", sort=False):
        total = diet.loc[diet["prey"] == species, "share"].sum()
        if rows["share"].sum() > _MUCH * total:
            evidence = (
                f"The key has no size {listing(rows['prey_size'].unique(), 5)}, so"
                f" {percent(rows['share'].sum() / total)} of this prey counts as other food."
            )
            faults.found("prey-size", species, len(rows), evidence, "label the sizes as the key does", plain=False)


def _check_predator(
    diet: pd.DataFrame, species: str, rows: pd.DataFrame, cells: pd.DataFrame, faults: DatasetFaults
) -> None:
    """A size class should be as long as in the key, or else lie among the lengths of the ages. Mends ``diet``."""
    source = "key" if rows["keyed"].notna().any() else "stock"
    if not ordinary(median(condition(cells["weight"], cells[source]))):
        return
    length, steps = rows["predator_length"], [rows[name] for name in STEP]

    def ratio(factor: float) -> pd.Series:
        """To the nearest length of the other table, as the median of each row's year and quarter."""
        scaled = factor * length
        nearest = rows["keyed"] if source == "key" else scaled.clip(cells["stock"].min(), cells["stock"].max())
        return (scaled / nearest).groupby(steps).transform("median")

    recorded = ratio(1)
    faulty = np.abs(np.log(recorded)) > np.log(DIFFERENT if source == "key" else _BEYOND_THE_AGES)
    if source == "stock" and not faulty.any():
        recorded = length.groupby(steps).transform("max") / cells["stock"].max()
        faulty = (recorded > _BEYOND_THE_AGES) & (recorded.median() > _BEYOND_THE_AGES)
    if not faulty.any():
        return
    fits = pd.DataFrame({factor: ratio(factor).between(1 / SAME, SAME) for factor in FACTORS})[faulty]
    # The lengths of the ages span so much that several factors may fit.
    for factor, own in rows[faulty].groupby(fits.idxmax(axis=1).where(fits.sum(axis=1) == 1, 1)):
        evidence = (
            f"In the diet table ({ranges(own['year'])}), predator_length is"
            f" {rounded(recorded[own.index].median(), 2)} times the nearest length in the {source} table."
        )
        fix = "check that predator_length is in mm" if factor == 1 else remedy(factor, "predator_length")
        if faults.found("diet-length", species, len(own), evidence, fix, plain=factor != 1):
            shares_fault = 0.6 <= median(own["predator_min_length"] / own["predator_length"]) <= 1
            diet.loc[own.index, ["predator_length", "predator_min_length"][: 1 + shares_fault]] *= factor
