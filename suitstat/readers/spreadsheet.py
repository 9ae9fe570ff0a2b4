"""A plain spreadsheet of stomachs, with a row for each prey item or a column for each prey."""

import numpy as np
import pandas as pd

from suitstat.phrases import counted, listing
from suitstat.readers.empty import with_states
from suitstat.readers.faults import Faults
from suitstat.readers.identities import identified
from suitstat.readers.layout import PREY_VALUES, Layout
from suitstat.readers.named_columns import NamedColumns
from suitstat.readers.records import Records, one_row_per_sample, traits_of
from suitstat.readers.totals import without_totals
from suitstat.tables.findings import Findings
from suitstat.tables.stomachs import STATES

_OF_SAMPLE = ["sample", "haul", "upload", "year", "quarter", "predator", "rectangle", "area", "length", "weight"]
_OF_SAMPLE += ["catch_rate", "temperature", "cruise", "state", "n_total", *STATES[:-1]]


def spreadsheet_records(
    named: NamedColumns, layout: Layout, empty: set[str], faults: Faults, findings: Findings
) -> Records:
    given, of_prey = named.given, named.parts[0]
    of_fish = given.get("fish", of_prey)
    findings.sources |= {"stomachs": of_fish.source, "prey": of_prey.source}
    rows = _in_our_units(named.rows, named, findings).assign(line=of_fish.lines, prey_line=of_prey.lines)
    rows = rows.assign(fish=rows["fish"] if "fish" in given else rows["line"].astype(str))
    eaten = _prey_rows(rows, named.wide, layout)
    rows, incomplete = _complete_rows(rows, eaten, named, faults, findings)
    rows = identified(rows, named.parts, "haul" in given, layout.is_complete(of_prey.headers), findings)
    if len(named.wide.columns) and len(named.parts) == 1:
        cause = "this fish has a row already. With a column for each prey, give each fish one row and its own id."
        findings.flag("stomachs", rows[rows["sample"].duplicated()].set_index("line"), lambda _: cause)

    eaten = eaten[eaten.index.isin(rows.index)].assign(sample=rows["sample"])
    rows["state"], eaten = with_states(rows, eaten, empty, given.get("state", of_fish).source, faults, findings)
    eaten = without_totals(eaten, findings)
    samples = one_row_per_sample(rows.set_index("line")[_OF_SAMPLE].rename_axis(None), findings)
    prey = eaten.set_axis(rows["prey_line"][eaten.index].to_numpy())
    sample = rows["sample"].reindex(named.rows.index)
    traits = [traits_of(part.raw, part.rows, sample) for part in named.parts]
    traits = pd.concat(traits, axis=1).loc[:, lambda table: ~table.columns.duplicated(keep="last")]
    return Records(_count_states(samples, samples["sample"].isin(prey["sample"])), prey, traits, incomplete)


def _in_our_units(rows: pd.DataFrame, named: NamedColumns, findings: Findings) -> pd.DataFrame:
    quarter = rows["quarter"].fillna((rows["month"] + 2) // 3)
    if not named.given.keys() & {"quarter", "month"}:
        findings.note("There is no quarter, month, season or date, so all stomachs count as of quarter 1.")
        quarter = quarter.fillna(1)
    return rows.assign(
        quarter=quarter,
        length=rows["length_mm"].fillna(10 * rows["length_cm"]),
        weight=rows["weight_g"].fillna(1000 * rows["weight_kg"]),
    )


def _prey_rows(rows: pd.DataFrame, wide: pd.DataFrame, layout: Layout) -> pd.DataFrame:
    """Indexed by the joined rows."""
    if len(wide.columns):
        row, column = np.nonzero(wide.to_numpy() > 0)
        values = {"prey": wide.columns[column], PREY_VALUES[layout.prey_values]: wide.to_numpy()[row, column]}
        rows = pd.DataFrame(values, row).reindex(columns=[name for name in rows if name.startswith("prey")])
    return rows[["prey"]].assign(
        weight=rows["prey_weight_g"].fillna(rows["prey_weight_mg"] / 1000),
        length=rows["prey_length_mm"].fillna(10 * rows["prey_length_cm"]),
        **{name: rows[f"prey_{name}"] for name in ("nodc", "aphia", "count")},
    )


def _complete_rows(
    rows: pd.DataFrame, eaten: pd.DataFrame, named: NamedColumns, faults: Faults, findings: Findings
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """And the fish of the others, which are left out on request."""
    needed = ["fish", "year", "quarter", "predator", *(["haul"] if "haul" in named.given else [])]
    blank = rows[needed].isna()
    lost = blank.any(axis=1)
    for name in blank.columns[blank.any()]:
        part = named.given.get(name) or named.given["month"]
        if lost.all() or not faults.choices.repairs("incomplete"):
            shown = "date" if name == "year" and "date" in named.given else name
            fix = "Fill it in" + ("" if lost.all() else ", or leave such rows out with --repair incomplete")
            lines = pd.DataFrame(index=np.unique(part.lines[blank[name] & ~(blank["year"] & (name == "quarter"))]))
            findings.flag(part.source, lines, lambda _, name=shown, fix=fix: f"{name} is blank. {fix}.")  # type: ignore[misc]
    findings.raise_problems()
    gone = rows.assign(grams=eaten["weight"].groupby(level=0).sum(min_count=1))[lost]
    fish = gone.assign(fish=gone["fish"].fillna(gone["line"])).groupby(needed, dropna=False, sort=False)
    incomplete = fish.agg(line=("line", "first"), n_total=("n_total", "first"), grams=("grams", "sum"))
    if lost.any():
        lacking = listing(blank.columns[blank.any()]).replace(" and ", " or ")
        evidence = f"there is no {lacking} in {counted(lost.sum(), 'row')}."
        faults.noted("incomplete", len(incomplete), findings.source("stomachs"), gone["line"], evidence)
    return rows[~lost].astype({"year": int, "quarter": int}), incomplete.fillna({"n_total": 1}).reset_index(drop=True)


def _count_states(samples: pd.DataFrame, fed: pd.Series) -> pd.DataFrame:
    """Fish that no count accounts for are in the sample's state: as given, or else as its prey show."""
    counts = samples[STATES[:-1]].fillna(0)
    total = (
        samples["n_total"]
        .fillna(counts.sum(axis=1) + (fed & samples["n_food"].isna() & (counts.sum(axis=1) == 0)))
        .clip(lower=1)
    )
    rest = (total - counts.sum(axis=1)).clip(lower=0)
    state = samples["state"].fillna((fed & samples["n_food"].isna()).map({True: "n_food", False: "n_empty"}))
    return samples.drop(columns="state").assign(n_total=total, **{n: counts[n] + rest * (state == n) for n in counts})
