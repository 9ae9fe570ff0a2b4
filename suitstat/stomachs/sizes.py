"""Sorting predators and prey into size classes."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from suitstat.tables.keys import found_in
from suitstat.tables.schema import STEP

UNSIZED = "unknown"
TOO_SMALL = "too small"
SCHEME = [*STEP, "species"]
CLASS_COLUMNS = [*SCHEME, "size", "lower"]


def mid_length(records: pd.DataFrame) -> pd.Series:
    """The length as measured, or else the middle of its class."""
    middle = (records["min_length"] + records["max_length"].fillna(records["min_length"])) / 2
    return records["length"].where(records["length"] > 0, middle.where(middle > 0))


def standard_classes(schemes: pd.DataFrame, bounds: Sequence[float]) -> pd.DataFrame:
    classes = pd.DataFrame({"size": [f"{bound:g}" for bound in bounds], "lower": np.array(bounds, dtype=float)})
    return schemes[SCHEME].drop_duplicates().merge(classes, how="cross")


def predator_classes(samples: pd.DataFrame, bounds: Sequence[float]) -> pd.DataFrame:
    """The standard classes, joined where a year's fish were mostly pooled across a bound."""
    parts = []
    for _, rows in samples.groupby(["year", "species"]):
        low, high, fish = (rows[name].to_numpy(float) for name in ("min_length", "max_length", "n_total"))
        kept = [b for b in bounds[1:] if fish[(low < b) & (b < high)].sum() <= fish[low == b].sum()]
        parts.append(standard_classes(rows, [bounds[0], *kept]))
    return pd.concat(parts)


def with_defaults(given: pd.DataFrame | None, standard: pd.DataFrame) -> pd.DataFrame:
    if given is None or given.empty:
        return standard
    return pd.concat([given[CLASS_COLUMNS], standard[~found_in(standard[SCHEME], given[SCHEME])]])


def _schemes(records: pd.DataFrame, classes: pd.DataFrame) -> list[tuple[np.ndarray, np.ndarray, np.ndarray]]:
    """For each year, quarter and species: the positions of its records, and its bounds and labels."""
    ordered = classes.sort_values("lower")
    lower, labels = ordered["lower"].to_numpy(float), ordered["size"].to_numpy(object)
    places = ordered.groupby(SCHEME).indices
    groups = records.groupby(SCHEME).indices.items()
    return [(rows, lower[places[key]], labels[places[key]]) for key, rows in groups if key in places]


def classify(records: pd.DataFrame, classes: pd.DataFrame) -> pd.DataFrame:
    """The ``size`` and its ``lower`` and ``upper`` bound for each record; blank below the lowest class."""
    length = mid_length(records).to_numpy()
    size, bounds = np.full(len(records), None, dtype=object), np.full((len(records), 2), np.nan)
    for rows, lower, labels in _schemes(records, classes):
        rows = rows[length[rows] >= lower[0]]
        number = np.searchsorted(lower, length[rows], side="right") - 1
        size[rows] = labels[number]
        bounds[rows] = np.column_stack([lower, np.append(lower[1:], np.inf)])[number]
    return pd.DataFrame({"size": size, "lower": bounds[:, 0], "upper": bounds[:, 1]}, records.index)


def spread(records: pd.DataFrame, classes: pd.DataFrame) -> pd.DataFrame:
    """The ``part`` of each ``record`` in each ``size``. A recorded class is spread evenly over its lengths."""
    length = mid_length(records).to_numpy()
    ranged = (~(records["length"] > 0) & (records["max_length"] > records["min_length"])).to_numpy()
    low = np.where(ranged, records["min_length"], length)
    high = np.where(ranged, records["max_length"], length)
    sized = np.zeros(len(records), dtype=bool)
    parts = []
    for rows, lower, labels in _schemes(records, classes):
        rows = rows[~np.isnan(length[rows])]
        edges = np.concatenate([[-1], lower, [np.inf]])
        width = np.where(ranged[rows], high[rows] - low[rows], 1)[:, None]
        below = np.where(ranged[rows, None], np.clip((edges - low[rows, None]) / width, 0, 1), edges > low[rows, None])
        below[high[rows] > lower[0], 1] = 0  # a recorded class that reaches the smallest one belongs to it
        share = np.diff(below, axis=1)
        row, number = np.nonzero(share)
        parts.append((rows[row], np.append(TOO_SMALL, labels).astype(object)[number], share[row, number]))
        sized[rows] = True
    rest = np.flatnonzero(~sized)
    parts.append((rest, np.array([UNSIZED], dtype=object).repeat(len(rest)), np.ones(len(rest))))
    record, size, part = (np.concatenate(column) for column in zip(*parts, strict=True))
    return pd.DataFrame({"record": record, "size": pd.Series(size, dtype=object), "part": part})
