"""Checks that diets agree with themselves and with the fish that were there to be eaten."""

from collections.abc import Collection
from typing import Any

import numpy as np
import pandas as pd

from suitstat.phrases import at_age, suggestion, when
from suitstat.tables.findings import Findings
from suitstat.tables.keys import found_in
from suitstat.tables.schema import CELL, OTHER, STEP

SAMPLE = [*STEP, "predator", "predator_age", "predator_size"]
SUM_TOLERANCE = 0.02  # shares copied from a printed table carry its rounding
_LEAST_PER_CENT = 5  # smaller totals may be shares that are listed several times
_NO_SIZE = ("unknown", "unk", "unmeasured", "not measured", "missing", "none", "?", "-1", "-9", "9999")


def _eater(row: Any) -> str:
    if pd.notna(row.predator_age):
        return at_age(row.predator, row.predator_age)
    return f"{row.predator} size {row.predator_size}" if pd.notna(row.predator_size) else str(row.predator)


def _meal(row: Any, prey: str) -> str:
    return f"{_eater(row)} ate {prey} in {when(row.year, row.quarter)}"


def _totals(table: pd.DataFrame, groups: list[str], column: str) -> pd.Series:
    """Each row's group total; blank where a cell of the group is faulty and already reported."""
    grouped = table.assign(faulty=table[column].isna()).groupby(groups, dropna=False)
    return grouped[column].transform("sum").mask(grouped["faulty"].transform("any"))


def sample_totals(diet: pd.DataFrame, column: str) -> pd.Series:
    return _totals(diet, SAMPLE, column)


def leaves_out_other_food(diet: pd.DataFrame) -> pd.Series:
    """By row: whether most diets of its predator have no row for other food."""
    diets = diet.drop_duplicates(SAMPLE)["predator"].value_counts()
    listing_it = diet[diet["prey"] == OTHER].drop_duplicates(SAMPLE)["predator"].value_counts()
    return diet["predator"].isin(diets.index[2 * listing_it.reindex(diets.index, fill_value=0) < diets])


def has_no_size(diet: pd.DataFrame, key: pd.DataFrame) -> np.ndarray:
    """A label that the key lacks may be a class beyond it. Not so a usual code, or a word among numbered classes."""
    label = diet["prey_size"].fillna("").astype(str)
    numbered = key["size"].astype(str).str.contains(r"\d").groupby(key["species"]).all()
    is_word = diet["prey"].isin(numbered.index[numbered]) & ~label.str.contains(r"\d")
    coded = label.str.casefold().isin(_NO_SIZE)
    return np.asarray((is_word | coded) & ~found_in(diet[["prey", "prey_size"]], key[["species", "size"]]))


def normalise(diet: pd.DataFrame, key: pd.DataFrame, findings: Findings) -> None:
    """Turn percentages into shares, and give other food its age of 0."""
    other = diet["prey"] == OTHER
    diet.loc[other, "prey_age"] = 0
    diet.loc[other, "prey_size"] = float("nan")
    for name, table, groups, column in (("diet", diet, SAMPLE, "share"), ("key", key, CELL, "proportion")):
        totals = _totals(table, groups, column).dropna()
        if len(totals) and abs(totals.median() / 100 - 1) <= SUM_TOLERANCE:
            table[column] /= 100
            findings.note(f"{findings.source(name)}: {column} adds up to 100, so it is read as per cent.")
    totals = sample_totals(diet, "share").loc[lambda total: total > 0]
    beyond = (
        len(totals)
        and totals.median() > 1 + SUM_TOLERANCE
        and _LEAST_PER_CENT < totals.max() <= 100 * (1 + SUM_TOLERANCE)
    )
    if beyond and leaves_out_other_food(diet).all():
        diet["share"] /= 100
        findings.warn(
            f"{findings.source('diet')}: share adds up to between {totals.min():.3g} and {totals.max():.3g}, so it is"
            " read as per cent of the whole diet. If it is in grams, divide it by each diet's total."
        )


def check_shares(diet: pd.DataFrame, findings: Findings) -> None:
    for role in ("predator", "prey"):
        given = diet[[f"{role}_age", f"{role}_size"]].notna().sum(axis=1)
        for count, state in ((0, "neither is"), (2, "both are")):
            cause = f"give one of {role}_age and {role}_size; {state} given."
            cause += ' For prey that were not measured, give the size "unknown".' * (role == "prey" and not count)
            findings.flag("diet", diet[given == count], lambda _, cause=cause: cause)  # type: ignore[misc]
    samples = diet.assign(total=_totals(diet, SAMPLE, "share")).drop_duplicates(SAMPLE)
    findings.flag(
        "diet",
        samples[(samples["total"] - 1).abs() > SUM_TOLERANCE + 1e-12],
        lambda row: (
            f"the shares of {_eater(row)} in {when(row.year, row.quarter)} add up to {row.total:.4g}, not 1."
            f' Correct them, or give the remainder as the prey "{OTHER}".'
        ),
    )
    for column in ("hauls", "predator_length", "predator_min_length"):
        varies = diet.groupby(SAMPLE, dropna=False)[column].transform("nunique") > 1
        cause = f"{column} differs between the rows of this predator's diet. Give one value for them all."
        findings.flag("diet", diet[varies].drop_duplicates(SAMPLE), lambda _, cause=cause: cause)  # type: ignore[misc]


def check_prey(diet: pd.DataFrame, key: pd.DataFrame, present: pd.DataFrame, table: str, findings: Findings) -> None:
    """``present`` holds the cells of ``table`` that have fish in them."""
    source = findings.source(table)
    species = set(present["species"])
    fish = diet[diet["prey"] != OTHER]
    findings.flag(
        "diet",
        fish[~fish["prey"].isin(species)],
        lambda row: (
            _meal(row, f'"{row.prey}"')
            + f", but {source} has no such species."
            + (suggestion(row.prey, [*species, OTHER]) or f' Add it there, or count it as "{OTHER}".')
        ),
    )
    eaten = fish[fish["prey"].isin(species) & (fish["share"] > 0)]
    aged = eaten[eaten["prey_age"].notna()]
    findings.flag(
        "diet",
        aged[~found_in(aged[[*STEP, "prey", "prey_age"]], present[CELL])],
        lambda row: (
            _meal(row, f"{row.prey} age {row.prey_age}")
            + f", but that age does not exist then, or has no biomass in the area, in {source}."
            f' Correct the age, or count it as "{OTHER}".'
        ),
    )
    sized = eaten[eaten["prey_size"].notna()]
    findings.flag(
        "diet",
        sized[~sized["prey"].isin(key["species"])].drop_duplicates("prey"),
        lambda row: f"{row.prey} is given by size, but the key table has no {row.prey}. Add it, or give ages.",
    )


def check_key(key: pd.DataFrame, cells: pd.DataFrame, species: Collection[str], findings: Findings) -> None:
    check_names(key, "key", "species", species, findings)
    ages = key.assign(total=_totals(key, CELL, "proportion")).drop_duplicates(CELL)
    findings.flag(
        "key",
        ages[ages["total"] > 1 + SUM_TOLERANCE],
        lambda row: (
            f"the proportions of {row.species} age {row.age} in {when(row.year, row.quarter)} add up to"
            f" {row.total:.4g}. Give the share of each age that falls in each size, which is at most 1 in all."
        ),
    )
    varies = key.groupby(CELL)["numbers"].transform("nunique") > 1
    findings.flag(
        "key",
        key[varies].drop_duplicates(CELL),
        lambda row: f"numbers differs between the sizes of {row.species} age {row.age}. Give the age's total.",
    )
    used = ages[ages["species"].isin(cells["species"]) & found_in(ages[STEP], cells[STEP]) & (ages["total"] > 0)]
    findings.flag(
        "key",
        used[~found_in(used[CELL], cells[CELL])],
        lambda row: (
            f"{row.species} age {row.age} does not exist in {when(row.year, row.quarter)}."
            " Correct the age, or remove its rows."
        ),
    )


def check_names(table: pd.DataFrame, name: str, column: str, known: Collection[str], findings: Findings) -> None:
    findings.flag(
        name,
        table.loc[~table[column].isin(known), [column]].drop_duplicates(),
        lambda row: (
            f'{column} "{row[1]}" is an unknown species.'
            + (suggestion(row[1], known) or " Add it to the stock or the predators table, or remove its rows.")
        ),
    )


def check_predators(diet: pd.DataFrame, key: pd.DataFrame, cells: pd.DataFrame, findings: Findings) -> None:
    """``cells`` holds every year, quarter, species and age that can eat, with its length."""
    known = diet[diet["predator"].isin(cells["species"])].drop_duplicates(SAMPLE)
    aged = known[known["predator_age"].notna()]
    findings.flag(
        "diet",
        aged[~found_in(aged[[*STEP, "predator", "predator_age"]], cells[CELL])],
        lambda row: (
            f"{_eater(row)} has a diet in {when(row.year, row.quarter)}, but does not exist then."
            " Correct the year or the age, or add the predator's row."
        ),
    )
    sized = known[known["predator_size"].notna()]
    who = sized[[*STEP, "predator"]]
    measured = cells.loc[cells["length"].notna(), [*STEP, "species"]]
    by_length = sized["predator_length"].notna() & found_in(who, measured)
    present = found_in(who, cells[[*STEP, "species"]])
    findings.flag(
        "diet",
        sized[present & ~by_length & ~found_in(who, key[[*STEP, "species"]])],
        lambda row: (
            f"{_eater(row)} in {when(row.year, row.quarter)} cannot be given an age. Add {row.predator} to the"
            " key table, or give predator_length here and length beside its numbers."
        ),
    )
    findings.flag(
        "diet",
        sized[found_in(who, aged[[*STEP, "predator"]])].drop_duplicates([*STEP, "predator"]),
        lambda row: (
            f"{row.predator} in {when(row.year, row.quarter)} has diets both by age and by size. Keep one kind."
        ),
    )


def check_other_food(diet: pd.DataFrame, other_food: pd.DataFrame, findings: Findings) -> None:
    for predator in diet.loc[~diet["predator"].isin(other_food["predator"]), "predator"].unique():
        findings.add("other_food", f"{predator} has a diet but no row here. Add its other food, in tonnes.")
