"""How the cohorts of an imported stock end: in the assessment's own N or F, or in a terminal F."""

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.multispecies.vpa import Numbers, Vpa, mean_survival
from suitstat.phrases import counted, listing, ranges
from suitstat.tables.cohorts import ends_cohort, is_empty
from suitstat.tables.findings import Findings

_NEAREST_YEARS, _BISECTIONS, _HIGHEST_F = 5, 60, 20.0


def whole_m(stock: pd.DataFrame) -> pd.Series:
    return stock["total_m"].fillna(stock["m1"])


def single_species(stock: pd.DataFrame) -> Numbers:
    """The VPA with the assessment's whole natural mortality."""
    return Vpa(stock.assign(m1=whole_m(stock))).solve(np.zeros(len(stock)))


def _fishing(rows: pd.DataFrame) -> pd.Series:
    """The F at which ``n`` fish give the catch."""
    low, high, m = np.zeros(len(rows)), np.full(len(rows), _HIGHEST_F), whole_m(rows).to_numpy()
    for _ in range(_BISECTIONS):
        f = (low + high) / 2
        too_high = (f * rows["n"] * mean_survival(f + m) > rows["catch"]).to_numpy()
        low, high = np.where(too_high, low, f), np.where(too_high, f, high)
    return pd.Series(low, rows.index).where(high < _HIGHEST_F)


def _names(rows: pd.DataFrame) -> str:
    return listing(rows["species"].unique())


def with_ends(stock: pd.DataFrame, given: pd.Series, findings: Findings) -> pd.DataFrame:
    """``stock`` has the columns n, n_next, f, fo and fn of the assessment, and ``given`` the user's terminal F."""
    open_ends = ends_cohort(stock) & stock[["survivors", "terminal_f"]].isna().all(axis=1)
    rows, last = stock[open_ends], stock["year"].max()
    by_n = rows["n_next"].fillna(rows["n"] * np.exp(-rows["f"].fillna(_fishing(rows)) - whole_m(rows)))
    if len(fewer := rows[rows["n"].notna() & by_n.isna()]):
        row = fewer.iloc[0]
        raise InputError(
            f"{row.species} age {row.age} has {row.n:g} thousand fish in {row.year}, too few for its catch of"
            f" {row.catch:g} thousand. Give the stock numbers in thousands, or add the assessment's F as f.dat."
        )
    by_n, given = by_n.where(by_n > 0), given[open_ends]
    own_f = rows["f"].fillna(given).fillna(rows["fn"].where(rows["year"] == last).fillna(rows["fo"]))
    own_f = own_f.where(by_n.isna())
    if len(lacking := rows[by_n.isna() & own_f.isna()]):
        raise InputError(
            f"The cohorts of {_names(lacking)} have no end (ages {ranges(lacking['age'])}, in"
            f" {ranges(lacking['year'])}). Give --terminal-f, such as 0.5, or put the assessment's N or F in the folder"
            " as n.dat or f.dat."
        )
    from_user = own_f.notna() & rows["f"].isna() & given.notna()
    for chosen, note in (
        (by_n.notna(), "The cohorts of {} end in the assessment's own numbers."),
        (own_f.notna() & ~from_user, "The cohorts of {} end in the assessment's own F."),
        (
            from_user,
            "The cohorts of {} end in the terminal F that was given. Numbers in the last years and at the oldest ages"
            " are in inverse proportion to it. Young fish usually have a lower F, which --terminal-f NAME:AGES=F"
            " gives.",
        ),
    ):
        if chosen.any():
            findings.note(note.replace("{}", _names(rows[chosen])))
    if given.notna().any() and not from_user.any():
        findings.note("--terminal-f is not used, because the files say how every cohort ends.")
    stock = stock.assign(survivors=stock["survivors"].fillna(by_n), terminal_f=stock["terminal_f"].fillna(own_f))
    return _with_uncaught(stock, open_ends, findings)


def _with_uncaught(stock: pd.DataFrame, ends: pd.Series, findings: Findings) -> pd.DataFrame:
    """An F says nothing of a cohort that ends with no catch. It gets the usual survivors of its age."""
    uncaught = ends & stock["survivors"].isna() & ~(stock["catch"] * stock["terminal_f"] > 0)
    if not uncaught.any():
        return stock
    stock = stock.assign(terminal_f=stock["terminal_f"].mask(uncaught), survivors=stock["survivors"].mask(uncaught, 0))
    numbers = single_species(stock.assign(survivors=stock["survivors"].mask(uncaught, 1)))
    sound = stock.assign(left=numbers.n * np.exp(-numbers.f - whole_m(stock)))[~is_empty(stock)]
    for row in stock[uncaught].itertuples():
        own = sound[(sound["species"] == row.species) & (sound["age"] == row.age)]
        if own.empty:
            raise InputError(
                f"{row.species} age {row.age} has no catch or no F in any year, so no F can end its cohorts. Remove"
                " that age, or put the assessment's numbers in the folder as n.dat."
            )
        nearest = own.loc[(own["year"] - row.year).abs().nsmallest(_NEAREST_YEARS).index, "left"]
        stock.loc[row.Index, "survivors"] = np.exp(np.log(nearest).mean())
    findings.warn(
        f"{counted(uncaught.sum(), 'cohort')} of {_names(stock[uncaught])} end with no catch or no F (in"
        f" {ranges(stock.loc[uncaught, 'year'])}). Their survivors are a guess: the geometric mean of the same age in"
        f" the nearest {_NEAREST_YEARS} years."
    )
    return stock
