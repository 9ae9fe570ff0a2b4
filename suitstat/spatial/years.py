"""How much stomach contents vary between years, and when a CV of that means little.

The CV is √(exp(s²) - 1), which turns a log standard deviation of 3.2 into 157. So s is the figure to report.
"""

import numpy as np
import pandas as pd

from suitstat.phrases import about, listing

FEW_YEARS = 5  # with fewer, the upper 95% limit of s is over three times s
JUMP = 10  # times the prey per gram of food, from one survey year to the next
_CLASS_YEAR = ["predator", "predator_size", "year"]
_COLUMNS = ["predator", "measure", "log_sd", "cv", "years", "classes", "warning"]


def between_years(components: pd.DataFrame, areas: pd.DataFrame) -> pd.DataFrame:
    """By predator and measure, over the size classes that were sampled in two years or more."""
    jumps, rows = _jumps(areas), []
    for (predator, measure), own in components.dropna(subset="variance_year").groupby(["predator", "measure"]):
        variance, years = own["variance_year"].mean(), int(own["years"].median())
        doubts = [f"rests on only {years} years"] if years < FEW_YEARS else []
        doubts += [jumps[predator]] if measure == "number" and predator in jumps else []
        rows.append(
            (predator, measure, np.sqrt(variance), np.sqrt(np.expm1(variance)), years, len(own), "; ".join(doubts))
        )
    return pd.DataFrame(rows, columns=_COLUMNS)


def _jumps(areas: pd.DataFrame) -> dict[str, str]:
    """A change in how prey are counted moves their number, and leaves their weight alone."""
    counted = areas[areas["number"] > 0]
    per_gram = np.log(counted["number"] / counted["weight"]).groupby([counted[name] for name in _CLASS_YEAR]).mean()
    found = {}
    for predator, logs in per_gram.groupby("predator"):
        steps = logs.unstack("year").diff(axis=1).median().dropna()
        if len(steps) and steps.abs().max() > np.log(JUMP):
            year = steps.abs().idxmax()
            way = "rise" if steps[year] > 0 else "fall"
            found[predator] = (
                f"includes a {about(np.exp(abs(steps[year])).round())}-fold {way} in prey per gram of food in {year}"
            )
    return found


def year_warnings(yearly: pd.DataFrame) -> list[str]:
    notes = []
    if len(few := yearly[yearly["years"] < FEW_YEARS].drop_duplicates("predator")):
        named = listing(f"{row.predator} ({row.years})" for row in few.itertuples())
        notes.append(
            f"The variation between years rests on fewer than {FEW_YEARS} years for {named}, and is very uncertain."
        )
    for row in yearly[yearly["warning"].str.contains("per gram")].itertuples():
        notes.append(
            f"The variation of prey numbers between years for {row.predator} {row.warning.split('; ')[-1]}. The way of"
            " counting may have changed, so do not read it as biology."
        )
    return notes
