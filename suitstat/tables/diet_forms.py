"""Diet tables as they are published: without their other food, or with one diet for all years."""

import numpy as np
import pandas as pd

from suitstat.phrases import counted, listing, percent, ranges
from suitstat.tables.diet_checks import SAMPLE, SUM_TOLERANCE, leaves_out_other_food, sample_totals
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, found_in
from suitstat.tables.schema import CELL, DIET, EVERY_YEAR, OTHER, STEP, Schema

ONE_DIET = "The diet table has no years, so its one diet stands for every year."
_NEARLY_ALL = 0.95
_ROW = list(DIET.key)


def check_repeats(diet: pd.DataFrame, schema: Schema, findings: Findings) -> None:
    """Without years, repeated rows are more likely to be those of other years under a header that is not known."""
    if is_for_all_years(diet) and diet.duplicated(_ROW).mean() > 0.1:
        cause = 'there is no column "year", but prey repeat within a diet. Name the column of years "year".'
        findings.add(DIET.name, cause, int(diet.index[diet.duplicated(_ROW)][0]))
    else:
        check_duplicates(diet, schema, findings)


def is_for_all_years(diet: pd.DataFrame) -> bool:
    return len(diet) > 0 and bool((diet["year"] == EVERY_YEAR).all())


def added_up(diet: pd.DataFrame) -> pd.DataFrame:
    """Rows of one prey in one diet become one, which keeps the line of the first."""
    if not diet.duplicated(_ROW).any():
        return diet
    grouped = diet.groupby(_ROW, dropna=False)
    sums = {name: grouped[name].transform("sum", min_count=1) for name in ("share", "number_share")}
    return diet.assign(**sums, prey_weight=diet["prey_weight"].where(grouped["share"].transform("size") == 1))[
        ~diet.duplicated(_ROW)
    ]


def with_remainder(diet: pd.DataFrame, findings: Findings, *, strict: bool = True) -> pd.DataFrame:
    """A table that seldom lists other food, and falls clearly short of 1, leaves the rest to it.

    Where most diets of a predator are whole, a short one has probably lost a row. Unless ``strict``, it is still
    accepted with a warning, if more than a trace of it is left.
    """
    first, rest = ~diet.duplicated(SAMPLE), (1 - sample_totals(diet, "share")).where(leaves_out_other_food(diet))
    is_short = rest > SUM_TOLERANCE + 1e-12
    stands_out = (
        diet["predator"].map(is_short[first].groupby(diet["predator"][first].to_numpy()).mean() < 0.5).astype(bool)
    )
    rest = rest.mask(stands_out & (strict | ~is_short | (rest > _NEARLY_ALL)))
    if not (rest > SUM_TOLERANCE + 1e-12).any():
        return diet
    short = first & (rest > 1e-12)
    if len(odd := diet.index[short & stands_out]):
        findings.warn(
            f"{findings.source(DIET.name)}, line {listing(odd, 5)}: unlike most, these diets add up to less than the"
            " whole. If a row is missing, its remainder looks like a change towards other food."
        )
    other = diet.assign(share=rest, number_share=(1 - sample_totals(diet, "number_share")).clip(lower=0))[short]
    other = other.assign(prey=OTHER, prey_age=0, prey_size=np.nan, prey_weight=np.nan).astype(diet.dtypes)
    findings.note(
        f"{findings.source(DIET.name)}: the shares of {len(other):,} of {counted(first.sum(), 'diet')} add up to less"
        f" than 1 (line {listing(other.index, 5)}). The remainder, {percent(other['share'].mean())} on average, counts"
        " as other food."
    )
    return added_up(pd.concat([diet, other]))


def in_every_year(diet: pd.DataFrame, present: pd.DataFrame, by_quarter: bool, findings: Findings) -> pd.DataFrame:
    """``present`` has the cells with fish in them. Unless it is ``by_quarter``, the diet is that of every quarter."""
    findings.note(ONE_DIET)
    steps = present[STEP].drop_duplicates().sort_values(STEP)
    rows = diet[diet["share"] > 0].rename_axis("line").reset_index().drop(columns="year")
    rows = rows.merge(steps, "left") if by_quarter else rows.drop(columns="quarter").merge(steps, "cross")
    rows = rows.fillna({"year": EVERY_YEAR}).astype({"year": "int64"}).sort_values("year", kind="stable")
    rows = rows.set_index("line").rename_axis(None)[diet.columns]

    def is_absent(role: str) -> np.ndarray:
        """An age that exists at other times. One that never does is left for the checks to refuse."""
        own = [role, f"{role}_age"]
        return (
            (rows["year"] != EVERY_YEAR).to_numpy()
            & found_in(rows[own], present[CELL[2:]])
            & ~found_in(rows[[*STEP, *own]], present[CELL])
        )

    rows = rows[~is_absent("predator")]
    return without_prey(rows, is_absent("prey"), findings)


def without_prey(diet: pd.DataFrame, absent: np.ndarray, findings: Findings) -> pd.DataFrame:
    """For prey that have no biomass just then. The ratios between the other prey's suitabilities stay as they are."""
    if len(eaten := diet[absent & (diet["share"] > 0).to_numpy()]):
        named = listing(f"{name} ({ranges(years)})" for name, years in eaten.groupby("prey")["year"])
        findings.warn(
            f"Some prey were eaten at a time for which they have no biomass: {named}. They are left out of those"
            f" diets ({counted(len(eaten), 'row')}), and the other shares are scaled up."
        )
    whole, kept = sample_totals(diet, "share")[~absent].to_numpy(), diet[~absent]
    left = sample_totals(kept, "share").to_numpy()
    return kept.assign(share=kept["share"] * whole / np.where(left > 0, left, 1))[left > 0]
