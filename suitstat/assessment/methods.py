"""Predation under each method, beside that of the assessment which the dataset came from."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from suitstat.multispecies import outputs
from suitstat.multispecies.model import Model, Solution
from suitstat.tables.arrays import Array, summing
from suitstat.tables.schema import OTHER

BY_MEAN, BY_MODEL, PUBLISHED = "by_mean", "by_model", "published"


def band(estimate: Array, draws: Array) -> dict[str, Array]:
    """95% limits from the spread of logs, because a few reruns fix a standard deviation better than a tail."""
    spread = np.exp(1.96 * np.log(np.maximum(draws, 1e-12)).std(axis=0, ddof=1))
    return {"lower": estimate / spread, "upper": estimate * spread}


def annual_m2(model: Model, solution: Solution, methods: Mapping[str, Solution], draws: Array) -> pd.DataFrame:
    """``draws`` is M2 by replicate and row of the stock table."""
    stock = model.data.stock
    grouped = stock.groupby(["species", "age", "year"], sort=False)
    to_years = summing(grouped.ngroup().to_numpy())
    table = grouped.size().index.to_frame(index=False).assign(m2=to_years @ solution.m2)
    if len(draws) > 1:
        table = table.assign(**band(table["m2"].to_numpy(), draws @ to_years.T))
    table = table.assign(**{name: to_years @ own.m2 for name, own in methods.items()})
    if stock["published_m2"].notna().any():
        table[PUBLISHED] = to_years @ stock["published_m2"].to_numpy()
    return table


def tonnes_eaten(model: Model, methods: Mapping[str, Solution]) -> pd.DataFrame:
    """Of each prey species, in an average year."""
    stock = model.data.stock
    table = pd.DataFrame(index=pd.Index(stock["species"].unique(), name="prey"))
    for name, solution in methods.items():
        eaten = outputs.predation_tables(model, solution)[0]
        table[name] = eaten[eaten["prey"] != OTHER].groupby("prey")["tonnes"].sum().reindex(table.index, fill_value=0)
    if stock["published_eaten"].notna().groupby(stock["year"]).any().all():
        table[PUBLISHED] = stock.groupby("species")["published_eaten"].sum(min_count=1)
    return (table[(table > 0).any(axis=1)] / stock["year"].nunique()).reset_index()
