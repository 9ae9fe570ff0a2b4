"""An annual dataset by quarter, to meet stomachs and surveys in their seasons."""

from dataclasses import replace

import numpy as np
import pandas as pd

from suitstat.building.ends import single_species, whole_m
from suitstat.errors import InputError
from suitstat.multispecies.vpa import mean_survival
from suitstat.tables.dataset import Dataset

_QUARTERS = pd.DataFrame({"quarter": [1, 2, 3, 4]})
_RATES = ["m1", "total_m", "ration", "ration_number", "terminal_f", "published_m2", "published_eaten"]
BY_QUARTER = (
    "Each year is split into quarters, with F and M even over the year. Weights are the same in all four, so young fish"
    " are too heavy early in the year and too light late in it."
)


def _split(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.drop(columns="quarter").merge(_QUARTERS, "cross")
    return rows.assign(**rows[rows.columns.intersection(_RATES)] / 4)


def stock_by_quarter(stock: pd.DataFrame) -> pd.DataFrame:
    """Catches fall through the year with the stock, so that a single-species VPA gives what the annual one does."""
    rows = _split(stock.assign(z=single_species(stock).f + whole_m(stock)))
    z, last = rows.pop("z"), rows["quarter"] == 4
    part = np.exp(-z * (rows["quarter"] - 1) / 4) * mean_survival(z / 4) / mean_survival(z) / 4
    ends = {name: rows[name].where(last) for name in ("survivors", "terminal_f")}
    return rows.assign(catch=rows["catch"] * part, **ends)


def by_quarter(data: Dataset) -> Dataset:
    if annual := [name for name in ("diet", "key", "overlap") if len(getattr(data, name))]:
        raise InputError(
            f"The dataset is annual, and its {annual[0]} table cannot be split into quarters. Remove that table, or"
            " give the stomachs and the key the quarter 1."
        )
    stock, predators = stock_by_quarter(data.stock), _split(data.predators)
    return replace(data, stock=stock, predators=predators, notes=(*data.notes, BY_QUARTER))
