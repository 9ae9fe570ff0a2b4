"""How the rows of the stock table join into cohorts, and the checks that they do."""

import numpy as np
import pandas as pd

from suitstat.phrases import listing, ranges, when
from suitstat.tables.findings import SPELT_OUT, Findings
from suitstat.tables.keys import found_in, positions
from suitstat.tables.schema import CELL

MAX_CELLS = 5_000_000


def steps_per_year(stock: pd.DataFrame) -> int:
    return 4 if stock["quarter"].max() > 1 else 1


def step_numbers(table: pd.DataFrame, per_year: int) -> pd.Series:
    return table["year"] * per_year + table["quarter"] - 1


def ends_cohort(stock: pd.DataFrame) -> pd.Series:
    """Cohorts end in the last step, and where they leave the oldest age or join a plus group."""
    per_year = steps_per_year(stock)
    step = step_numbers(stock, per_year)
    species = stock.groupby("species")
    plus_group = species["plus_group"].transform("max").fillna(1).astype(int)
    old = stock["age"] >= species["age"].transform("max") - plus_group
    return (step == step.max()) | (old & (stock["quarter"] == per_year))


def next_rows(stock: pd.DataFrame) -> np.ndarray:
    """The position of each row's cohort one step later, or -1 where it ends."""
    birthday = stock["quarter"] == steps_per_year(stock)
    later = stock[CELL].assign(
        year=stock["year"] + birthday, quarter=(stock["quarter"] + 1).mask(birthday, 1), age=stock["age"] + birthday
    )
    return np.where(ends_cohort(stock), -1, positions(later, stock[CELL]))


def _cell(row: pd.Series) -> str:
    return f"{row.species} age {row.age} in {when(row.year, row.quarter)}"


def check_cohorts(stock: pd.DataFrame, findings: Findings) -> None:
    for species, values in stock.groupby("species")["plus_group"]:
        if values.nunique() > 1:
            findings.add("stock", f"plus_group is both 0 and 1 for {species}. Give one value per species.")
    if not _has_gaps(stock, findings):
        _check_missing_cells(stock, findings)
        _check_ends(stock, findings)


def _has_gaps(stock: pd.DataFrame, findings: Findings) -> bool:
    """Long gaps come from a mistyped year or age, and would bury the cause under missing cells."""
    series = [("year", "", stock), *(("age", f" of {name}", rows) for name, rows in stock.groupby("species"))]
    found = False
    for column, owner, rows in series:
        values = np.unique(rows[column])
        for low, high in zip(values, values[1:], strict=False):
            if high - low > 2:
                stray = high if (rows[column] >= high).mean() <= 0.5 else low
                cause = f"{column} {stray}{owner} stands apart: {column}s {low + 1}-{high - 1} are missing."
                line = int(rows.index[rows[column] == stray][0])
                findings.add("stock", f"{cause} Correct the {column}, or add the missing rows.", line)
                found = True
    return found


def _check_missing_cells(stock: pd.DataFrame, findings: Findings) -> None:
    per_year = steps_per_year(stock)
    step = step_numbers(stock, per_year)
    steps = np.arange(step.min(), step.max() + 1)
    ages = stock.groupby("species")["age"]
    size = len(steps) * int((ages.max() - ages.min() + 1).sum())
    if size > MAX_CELLS:
        cause = f"the years, species and ages span {size:,} cells, above the limit of {MAX_CELLS:,}."
        findings.add("stock", f"{cause} Check them for typing errors.")
        return
    for species, rows in stock.groupby("species", sort=False):
        youngest = rows["age"].min()
        recruited = rows.loc[rows["age"] == youngest, "quarter"].min()
        at, age = (axis.ravel() for axis in np.meshgrid(steps, np.arange(youngest, rows["age"].max() + 1)))
        grid = pd.DataFrame({"year": at // per_year, "quarter": at % per_year + 1, "species": species, "age": age})
        grid = grid[(grid["age"] > youngest) | (grid["quarter"] >= recruited)]
        missing = grid[~found_in(grid, rows[CELL])]
        fix = "A cohort needs a row for every step: add it, with a catch of 0 if none was taken."
        if len(missing) > SPELT_OUT:
            where = f"years {ranges(missing['year'])}, quarters {ranges(missing['quarter'])}"
            cause = f"{len(missing):,} rows of {species} are missing ({where}, ages {ranges(missing['age'])})"
            findings.add("stock", f"{cause}, such as {_cell(missing.iloc[0])}. {fix}", int(rows.index[0]))
            continue
        for row in missing.itertuples():
            distance = (step_numbers(rows, per_year) - row.year * per_year - row.quarter + 1).abs()
            nearest = rows.index[np.argmin(distance + (rows["age"] - row.age).abs() / 2)]
            findings.add("stock", f"the row for {_cell(row)} is missing near here. {fix}", int(nearest))


def _check_ends(stock: pd.DataFrame, findings: Findings) -> None:
    ends = stock[ends_cohort(stock)]
    by_f = ends[ends["survivors"].isna() & ends["terminal_f"].notna()]
    findings.flag(
        "stock",
        ends[ends["survivors"].isna() & ends["terminal_f"].isna()],
        lambda row: (
            f"the cohort of {_cell(row)} has no end. Give survivors or terminal_f. They are needed for every"
            " age in the last step, and for the two oldest ages at the end of each year"
            " (the oldest alone if plus_group is 0)."
        ),
    )
    findings.flag(
        "stock",
        by_f[(by_f["catch"] == 0) | (by_f["terminal_f"] == 0)],
        lambda row: (
            f"terminal_f cannot start the cohort of {_cell(row)}, because its"
            f" {'catch' if row.catch == 0 else 'terminal_f'} is 0. Give survivors instead."
        ),
    )
    empty = stock[is_empty(stock) & (stock["catch"] > 0)]
    findings.flag(
        "stock",
        empty,
        lambda row: (
            f"{_cell(row)} has a catch, but its cohort ends with 0 survivors, which makes F infinite."
            " Give survivors above 0, or a terminal_f."
        ),
    )
    both = ends.loc[ends["survivors"].notna() & ends["terminal_f"].notna(), "species"].unique()
    if len(both):
        findings.note(f"Where {listing(both)} have both survivors and terminal_f, the survivors are used.")


def is_empty(stock: pd.DataFrame) -> np.ndarray:
    """Rows whose cohort ends with no survivors, and so never held any fish."""
    following = next_rows(stock)
    last = np.where(following < 0, np.arange(len(stock)), following)
    while not np.array_equal(last, last[last]):
        last = last[last]
    return np.asarray((stock["survivors"] == 0) & ends_cohort(stock))[last]
