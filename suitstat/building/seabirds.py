"""Breeding seabirds as predators, from counts of their pairs."""

from dataclasses import replace

import numpy as np
import pandas as pd

from suitstat.phrases import listing
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.stomachs.rations import SANDEEL_ENERGY, seabird_ration
from suitstat.tables.dataset import Dataset, type_or_empty
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates
from suitstat.tables.schema import QUARTER, STEP, YEAR, Column, Schema, optional

SEABIRDS = Schema(
    "seabirds",
    (
        optional(YEAR),
        QUARTER,
        Column("species", "text"),
        Column("pairs"),
        Column("basal_rate", low=10, high=10_000, aliases=("bmr",)),
        Column("weight", positive=True, high=50),
        Column("days", high=366),
        Column("energy", optional=True, low=1, high=40),
    ),
    (*STEP, "species"),
)


def with_seabirds(data: Dataset, table: Table, reader: FileReader, findings: Findings) -> Dataset:
    """Each species has one age, 1. A row with no year stands for all others."""
    birds = type_or_empty(as_table(table, SEABIRDS, reader), SEABIRDS, findings)
    if birds.empty and not findings.problems:
        findings.add("seabirds", "the table has no rows. Give one for each species and quarter.")
    present = {name.casefold() for table in (data.stock, data.predators) for name in table["species"].unique()}
    findings.flag(
        "seabirds",
        birds[birds["species"].str.casefold().isin(present)].drop_duplicates("species"),
        lambda row: f"the dataset already has {row.species}. Remove it from the dataset's tables, or from this one.",
    )
    check_duplicates(birds, SEABIRDS, findings)
    longest = 366 if data.steps_per_year == 1 else 92
    findings.flag(
        "seabirds",
        birds[birds["days"] > longest],
        lambda _: "the dataset is quarterly, so days can be at most 92. Give a row for each quarter of the season.",
    )
    findings.raise_problems()
    every = birds[birds["year"].isna()].drop(columns="year").merge(data.stock[["year"]].drop_duplicates(), how="cross")
    birds = pd.concat([own for own in (birds.dropna(subset="year"), every) if len(own)] or [birds])
    birds = birds.drop_duplicates([*STEP, "species"]).astype({"year": int})
    daily = seabird_ration(birds["basal_rate"], birds["energy"].fillna(SANDEEL_ENERGY))
    rows = birds.assign(age=1, numbers=2 * birds["pairs"] / 1000, ration=daily * birds["days"] / 1000)
    if data.steps_per_year == 1:
        tonnes = rows.assign(quarter=1, tonnes=rows["numbers"] * rows["ration"]).groupby([*STEP, "species", "age"])
        rows = tonnes.agg({"numbers": "max", "weight": "mean", "tonnes": "sum"}).reset_index()
        rows["ration"] = np.nan_to_num(rows["tonnes"] / rows["numbers"])
    kept = data.predators.dropna(axis=1, how="all")
    rows = rows[[*STEP, "species", "age", "numbers", "weight", "ration"]]
    findings.note(
        f"The rations of {listing(rows['species'].unique())} are Bailey's for breeding birds and their chicks. They eat"
        " fish only once the dataset has their diet at age 1, and their other food."
    )
    return replace(data, predators=pd.concat([kept, rows]) if len(kept) else rows)
