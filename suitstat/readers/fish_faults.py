"""Faults of single fish. What is impossible is left out, unless it is to be kept."""

import numpy as np
import pandas as pd

from suitstat.phrases import percent, rounded
from suitstat.readers.faults import Faults, body_weight
from suitstat.tables.cells import clean
from suitstat.tables.findings import Findings

_FULLEST = 0.5  # of a fish's weight; twice that where the weight is only guessed from its length
_ODDEST = 8  # times the usual weight for a length, as for twice or half that length
_USUAL_FROM = 5  # weighed fish of a species
_DECISIVE, _DECISIVE_FROM = 0.15, 20  # points of a share, among this many stomachs with food


def check_fish(samples: pd.DataFrame, prey: pd.DataFrame, faults: Faults, findings: Findings) -> None:
    """Sets ``left_out`` for samples, and blanks impossible prey lengths, in place."""
    fish = samples.assign(line=samples.index).set_index("sample")
    # A fault of a whole upload would show again in each of its fish.
    fish = fish[~fish.index.isin(faults.in_wrong_units()) & ~fish.index.duplicated()]
    items = prey.assign(line=prey.index, place=np.arange(len(prey)))[prey["sample"].isin(fish.index)]

    def found(fault: str, table: str, rows: pd.DataFrame, example: str) -> bool:
        return faults.noted(fault, rows.index.nunique(), findings.source(table), rows["line"], example)

    reasons = pd.Series(None, fish.index, dtype=object)
    if len(odd := _odd_shapes(fish)):
        first = odd.iloc[0]
        example = f"a fish of {rounded(first['length'] / 10)} cm weighs {rounded(first['weight'])} g."
        if found("length-against-weight", "stomachs", odd, example):
            reasons[odd.index] = "a length that its weight belies"
    if len(heavy := _heavy_meals(fish, items)):
        first = heavy.iloc[0]
        example = f"a fish of {rounded(first['body'])} g holds {rounded(first['meal'])} g."
        if found("meal-too-heavy", "prey", heavy, example):
            reasons[heavy.index] = "a meal too heavy for the fish"
    longest = items["sample"].map(fish["max_length"].fillna(fish["length"]).where(lambda mm: mm > 0))
    shortest = items["length"].fillna(items["min_length"]) if "min_length" in items else items["length"]
    if len(long := items.assign(prey_length=shortest, longest=longest)[shortest > longest]):
        first = long.iloc[0]
        example = f"a fish of {rounded(first['longest'])} mm holds a prey of {rounded(first['prey_length'])} mm."
        if found("prey-too-long", "prey", long.set_index("sample"), example):
            columns = prey.columns.get_indexer(prey.columns.intersection(["length", "min_length", "max_length"]))
            prey.iloc[long["place"], columns] = np.nan
    samples["left_out"] = samples["sample"].map(reasons)
    fish = fish.loc[reasons.isna(), ["predator", "n_food"]].astype({"predator": "category"})
    name = items["prey" if "prey" in items else "aphia"]
    name = (name.astype(object).fillna("unnamed prey") if name.hasnans else name).astype("category")
    items = items[["sample", "line", "weight", "count"]].assign(
        name=name, predator=items["sample"].map(fish["predator"])
    )
    for basis in ("weight", "count"):
        _note_decisive(fish, items, basis, faults, findings)


def _odd_shapes(fish: pd.DataFrame) -> pd.DataFrame:
    condition = (fish["weight"] / body_weight(fish["length"])).where((fish[["weight", "length"]] > 0).all(axis=1))
    by_species = condition.where(fish["n_total"] == 1).groupby(fish["predator"])
    usual = by_species.transform("median").where(by_species.transform("count") >= _USUAL_FROM, 1)
    odd = (np.abs(np.log(condition / usual)) > np.log(_ODDEST)) & (fish["n_total"] == 1)
    return fish[odd]


def _heavy_meals(fish: pd.DataFrame, items: pd.DataFrame) -> pd.DataFrame:
    """By sample, with the line of its heaviest prey."""
    weighed = fish["weight"] > 0
    length = fish["max_length"].fillna(fish["length"]).fillna(fish["min_length"])
    body = fish["weight"].where(weighed, body_weight(length.where(length > 0)))
    meal = items.groupby("sample")["weight"].sum().reindex(fish.index) / fish["n_food"].clip(lower=1)
    heavy = pd.DataFrame({"meal": meal, "body": body})[meal > body * np.where(weighed, _FULLEST, 2 * _FULLEST)]
    largest = items[items["sample"].isin(heavy.index)].sort_values("weight", na_position="first")
    return heavy.assign(line=largest.groupby("sample")["line"].last())


def _note_decisive(fish: pd.DataFrame, items: pd.DataFrame, basis: str, faults: Faults, findings: Findings) -> None:
    """The largest for each predator."""
    meals = items[items[basis] > 0].groupby(["predator", "name", "sample"], sort=False, observed=True)
    meals = meals.agg(amount=(basis, "sum"), line=("line", "first"))
    meals = meals.reset_index()
    total, of_prey, meal = (
        meals.groupby(by, observed=True)["amount"].transform("sum")
        for by in ("predator", ["predator", "name"], "sample")
    )
    meals = meals.assign(
        share=of_prey / total, without=(of_prey - meals["amount"]) / (total - meal).where(total > meal)
    )
    enough = meals.groupby("predator", observed=True)["sample"].transform("nunique") >= _DECISIVE_FROM
    decisive = meals[
        enough & (meals["share"] - meals["without"] > _DECISIVE) & (meals["sample"].map(fish["n_food"]) == 1)
    ]
    for row in decisive.sort_values("amount", ascending=False).drop_duplicates("predator").itertuples():
        evidence = (
            f"one stomach makes {clean(row.name)} {percent(row.share)} of the food of {row.predator} by"
            f" {'number' if basis == 'count' else basis}. Without it, that is {percent(row.without)}. Check it, and see"
            " the means of fish."
        )
        faults.noted("one-stomach", 1, findings.source("prey"), [row.line], evidence)
