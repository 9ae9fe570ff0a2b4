"""Stomach records: samples of predators, the prey in them, and the faults found."""

from dataclasses import dataclass, field

import pandas as pd

from suitstat.phrases import counted, listing, ranges
from suitstat.tables.columns import type_table
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, unify_spelling
from suitstat.tables.result import Result
from suitstat.tables.schema import PREDATOR, QUARTER, YEAR, Column, Schema

STATES = ["n_food", "n_regurgitated", "n_skeletal", "n_empty", "n_unknown"]
NO_HAULS = (
    "There is no haul column, so each fish counts as a haul of its own. Fish that were caught together eat alike, so"
    " intervals are too narrow and tests too ready to find a difference. Name a column with --columns haul=HEADER."
)
FLAG_COLUMNS = ["upload", "fault", "status", "records", "evidence", "remedy"]


def _labels(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, "label", optional=True) for name in names)


def _measures(*names: str) -> tuple[Column, ...]:
    return tuple(Column(name, optional=True) for name in names)


SAMPLES = Schema(
    "samples",
    (
        Column("sample", "label"),
        Column("haul", "label"),
        YEAR,
        QUARTER,
        PREDATOR,
        *_labels("upload", "rectangle", "area", "faults"),
        *_measures("predator_nodc", "predator_aphia", "length", "min_length", "max_length", "weight", "catch_rate"),
        Column("temperature", optional=True, low=-3, high=40),
        Column("n_total", "integer", positive=True, default=1),
        *(Column(name, "integer", default=0) for name in STATES),
        *_labels("cruise", "left_out"),
    ),
    ("sample",),
)
PREY = Schema(
    "prey",
    (
        Column("sample", "label"),
        Column("prey", "text", optional=True),
        Column("lineage", "text", optional=True),
        *_measures("nodc", "aphia", "weight", "count", "length", "min_length", "max_length"),
    ),
)


@dataclass(frozen=True, eq=False, repr=False)
class Stomachs(Result):
    """Haul records, with lengths in mm and weights in g. docs/stomachs.md describes the columns.

    Attributes
    ----------
    samples
        One row for each fish, or pool of fish from one haul and size class.
    prey
        What each sample held, for all its fish together.
    flags
        The faults found in each upload, and whether they are open or repaired.
    traits
        Indexed by sample: the file's own columns that have one value for each, as text, to group by.
    incomplete
        The ``line``, ``n_total`` and ``grams`` of the fish that were left out for a blank year or the like.
    caveats
        The notes that belong in the first lines of any result.
    """

    samples: pd.DataFrame
    prey: pd.DataFrame
    flags: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=FLAG_COLUMNS))
    traits: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    incomplete: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

    def __post_init__(self) -> None:
        findings = Findings(notes=list(self.notes))
        samples, prey = type_table(self.samples, SAMPLES, findings), type_table(self.prey, PREY, findings)
        findings.raise_problems()
        assert samples is not None
        assert prey is not None
        unify_spelling([(samples, "predator")], findings)
        _check(samples, prey, findings)
        findings.raise_problems()
        object.__setattr__(self, "samples", samples.reset_index(drop=True))
        object.__setattr__(self, "prey", prey.reset_index(drop=True))
        object.__setattr__(self, "notes", tuple(findings.notes))

    def describe(self) -> str:
        samples = self.samples
        return (
            f"{self.origin.name}: {counted(samples['n_total'].sum(), 'stomach')} in {counted(len(samples), 'sample')}"
            f" from {counted(samples['haul'].nunique(), 'haul')}, of"
            f" {counted(samples['predator'].nunique(), 'predator')} in {ranges(samples['year'])}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"samples": self.samples, "prey": self.prey, "flags": self.flags}


def _check(samples: pd.DataFrame, prey: pd.DataFrame, findings: Findings) -> None:
    if samples.empty:
        findings.add("samples", "there are no stomachs. Check that it is the right file.")
    check_duplicates(samples, SAMPLES, findings)
    findings.flag(
        "prey",
        prey[~prey["sample"].isin(samples["sample"])],
        lambda row: f"sample {row.sample} is not in {findings.source('samples')}. Add it, or remove this row.",
    )
    for name, table in (("samples", samples), ("prey", prey)):
        if (reversed_ := table["min_length"] > table["max_length"]).any():
            table.loc[reversed_, ["min_length", "max_length"]] = float("nan")
            lines = listing(table.index[reversed_], 5)
            findings.note(f"{findings.source(name)}, line {lines}: length bounds in the wrong order are not used.")
    samples["n_unknown"] += samples["n_total"] * (samples[STATES].sum(axis=1) == 0)
    if (unequal := samples[STATES].sum(axis=1) != samples["n_total"]).any():
        findings.note(
            f"{findings.source('samples')}: in {counted(unequal.sum(), 'sample')} (line"
            f" {listing(samples.index[unequal], 5)}) the kinds of stomach do not add up to the total. The"
            " total is used."
        )
