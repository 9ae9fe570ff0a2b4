"""A quarterly stock table added up to years."""

import pandas as pd

_ADDED = ["catch", "m1", "total_m", "ration", "ration_number", "published_m2", "published_eaten"]
_AVERAGED = ["weight", "inside", "length"]


def by_year(stock: pd.DataFrame, *added: str) -> pd.DataFrame:
    """Over whole years. An age that recruits in mid-year has only its quarters."""
    quarters = stock.groupby("year")["quarter"].transform("nunique")
    rows = stock[quarters == quarters.max()].sort_values("quarter", kind="stable")
    cell = ["species", "year", "age"]
    grouped = rows.assign(tonnes=rows["catch"] * rows["catch_weight"]).groupby(cell, sort=False)
    sums = grouped[[*_ADDED, *added, "tonnes"]].sum(min_count=1)
    last = rows.drop_duplicates(cell, keep="last").set_index(cell)
    years = sums.join([grouped[_AVERAGED].mean(), grouped[["maturity", "plus_group"]].first(), last["survivors"]])
    years["catch_weight"] = years.pop("tonnes") / years["catch"].where(years["catch"] > 0)
    years["terminal_f"] = last["terminal_f"] * grouped.size()
    return years.reset_index().assign(quarter=1)
