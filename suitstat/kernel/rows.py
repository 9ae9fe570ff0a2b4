"""A table of suitabilities, checked and cut down to the rows that the kernel can fit."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from suitstat.assessment.known_biomass import SuitabilityResult
from suitstat.assessment.msvpa import MsvpaResult
from suitstat.errors import InputError, Problem, TooFewRows
from suitstat.phrases import counted, listing, percent
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.tables.columns import type_table
from suitstat.tables.findings import Findings
from suitstat.tables.keys import unify_spelling
from suitstat.tables.result import Origin
from suitstat.tables.schema import OTHER, PAIR, STEP, SUITABILITY
from suitstat.tables.selection import Selection

MIN_SHARE = 1e-4
WEIGHTS = ["predator_weight", "prey_weight"]
Suitabilities: TypeAlias = Table | MsvpaResult | SuitabilityResult
_AS_PREY = {"species": "prey", "age": "prey_age", "weight": "prey_weight", "biomass": "prey_biomass"}


@dataclass(frozen=True, eq=False)
class KernelRows:
    """``selected`` has every row in the selection; ``rows`` those that are fitted, with ``log_ratio``."""

    selected: pd.DataFrame
    rows: pd.DataFrame
    notes: tuple[str, ...]
    origin: Origin
    available: pd.DataFrame | None = None  # every prey age in the sea, where that is known
    missing_weights: tuple[Problem, ...] = ()  # to be raised if a formula needs them

    @property
    def is_weighed(self) -> bool:
        return not self.missing_weights

    @property
    def has_no_weights(self) -> bool:
        return bool(self.rows[WEIGHTS].isna().all(axis=None))


def kernel_rows(
    source: Suitabilities, selection: Selection, min_share: float, encoding: str | None = None
) -> KernelRows:
    """A whole result brings more than its table: its origin, its overlap and the prey that were not found."""
    if isinstance(source, SuitabilityResult):
        table = source.suitability
        if source._comparable is not None and table.index.equals(source._comparable.index):
            table = table.assign(suitability=source._comparable)
        if table.loc[table["prey"] != OTHER, WEIGHTS].isna().any(axis=None):
            table = table.drop(columns=WEIGHTS)
        return replace(kernel_rows(table, selection, min_share), origin=source.origin)
    if isinstance(source, MsvpaResult):
        overlap = source.dataset.overlap
        table = source.suitability
        if len(overlap) and "overlap" not in table:
            table = table.merge(overlap, how="left")
        present = source.stock[source.stock["biomass"] > 0].rename(columns=_AS_PREY)
        return replace(kernel_rows(table, selection, min_share), origin=source.origin, available=present)
    if not 0 <= min_share < 1:
        raise InputError(f"min_share must be at least 0 and below 1, not {min_share}.")
    reader, findings = FileReader(encoding), Findings()
    table = type_table(as_table(source, SUITABILITY, reader), SUITABILITY, findings, keep_extra=True)
    if table is None:
        raise InputError(*findings.problems)
    unify_spelling([(table, "predator"), (table, "prey")], findings)
    selected = table[selection.mask(table)]
    fish = selected[selected["prey"] != OTHER]
    _check(fish, findings)
    findings.notes += [*selection.notes(table), *_repeated_diets(selected)]

    found = fish["suitability"] > 0
    small = found & (fish["share"] < min_share)
    if not found.all():
        findings.note(f"The kernel leaves out {counted((~found).sum(), 'suitability', 'suitabilities')} of 0.")
    if small.any():
        findings.note(
            f"The kernel leaves out {small.sum():,} of {len(fish):,} fish suitabilities whose diet share is below"
            f" {min_share:g}. They hold {percent(fish.loc[small, 'share'].sum() / fish['share'].sum())} of the"
            " fish eaten."
        )
    if min_share and fish["share"].isna().any():
        findings.note(f"min_share cannot be applied to the {counted(fish['share'].isna().sum(), 'row')} with no share.")
    rows = fish[found & ~small]
    if rows.empty:
        raise TooFewRows("No suitability of a fish prey is left to fit. Check the diets, the selection and min_share.")
    weights = rows[WEIGHTS].where(rows[WEIGHTS] > 0)
    rows = rows.assign(
        log_suitability=np.log(rows["suitability"]), log_ratio=np.log(weights[WEIGHTS[0]] / weights[WEIGHTS[1]])
    )
    origin = Origin(Path(source).name, inputs=reader.inputs) if reader.inputs else Origin()
    notes, missing = (*reader.notes, *findings.notes), _missing_weights(fish, Findings(findings.sources))
    return KernelRows(selected, rows.reset_index(drop=True), notes, origin, missing_weights=missing)


def _missing_weights(fish: pd.DataFrame, findings: Findings) -> tuple[Problem, ...]:
    name = SUITABILITY.name
    for column in WEIGHTS:
        if fish[column].isna().all():
            fix = "Add it, in the same unit as the other weight, or give a --formula without log_ratio."
            findings.add(name, f"the kernel needs a column {column}. {fix}")
            continue
        rows = fish.loc[(fish["suitability"] > 0) & ~(fish[column] > 0), []].assign(column=column)
        findings.flag(name, rows, lambda row: f"{row.column} is blank or 0. The kernel needs it for fish prey.")
    return tuple(findings.problems)


def pair_of(rows: pd.DataFrame) -> list[str]:
    """The columns that name a predator and its prey. Their ages may be blank."""
    return [*PAIR, *rows.columns.intersection(["predator_size"])]


def _check(fish: pd.DataFrame, findings: Findings) -> None:
    name = SUITABILITY.name
    if fish["year"].notna().any():
        findings.flag(name, fish[fish["year"].isna()], lambda _: "year is blank. Fill it in.")
    findings.raise_problems()
    key = [*STEP, *PAIR]
    if fish[PAIR].notna().all(axis=None) and (repeated := fish.duplicated(key)).any():
        findings.note(
            f"{findings.source(name)}: {counted(repeated.sum(), 'row')} (line {listing(fish.index[repeated], 5)})"
            " repeat the year, quarter, predator age and prey age of another. All are fitted."
        )


def _repeated_diets(table: pd.DataFrame) -> list[str]:
    shares = table.pivot_table("share", ["predator", "quarter", "year"], "prey", "sum", fill_value=0).round(4)
    copied = shares.reset_index().drop(columns="year", errors="ignore") if len(shares) else pd.DataFrame()
    names = (
        copied.loc[copied.duplicated() & ((shares > 0).sum(axis=1) > 2).to_numpy(), "predator"] if len(copied) else []
    )
    if not len(names):
        return []
    return [
        f"{listing(dict.fromkeys(names))}: the same diet stands in several years, so those years are not independent."
    ]
