"""Which settings records get when none are given: the North Sea's, or ones made from the records themselves."""

from typing import Any

import numpy as np
import pandas as pd

from suitstat.stomachs import sizes, taxa
from suitstat.stomachs.settings import UNKNOWN, Settings
from suitstat.tables.rectangles import rectangle_position
from suitstat.tables.schema import OTHER
from suitstat.tables.stomachs import Stomachs

_MOST_CLASSES, _FISH_PER_CLASS = 5, 30


def north_sea_evidence(stomachs: Stomachs, north_sea: Settings) -> str:
    """What shows the records to be the North Sea's: their "rectangles", or failing any their "species"; or nothing."""
    samples, prey = stomachs.samples, stomachs.prey
    if (
        stomachs.settings.get("prey_grouped")
        or not (prey["weight"] > 0).any()
        or sizes.mid_length(samples).isna().all()
    ):
        return ""
    counts = samples["rectangle"].value_counts()
    counts = counts[[rectangle_position(name) is not None for name in counts.index]]
    if 2 * counts.sum() > len(samples):
        return "rectangles" * bool(2 * counts[counts.index.isin(list(north_sea.area_of))].sum() >= counts.sum())
    stocks = [group.name for group in north_sea.groups]
    predators = taxa.predator_names(samples, north_sea.groups).isin(stocks)
    eaten = taxa.prey_groups(prey, pd.Series("", prey.index), north_sea.groups)
    return "species" * bool(predators.mean() > 0.5 and not eaten.isin([OTHER, UNKNOWN]).all())


def _bounds(lengths: pd.Series) -> list[float]:
    """Round lower bounds near the quantiles, so that the classes hold about as many fish each."""
    lengths = lengths.dropna()
    count = min(len(lengths) // _FISH_PER_CLASS, _MOST_CLASSES)
    width = lengths.quantile(0.9) - lengths.quantile(0.1) if count > 1 else 0
    if not width > 0:
        return [0]
    steps = np.outer(10.0 ** np.arange(-3, 5), [1, 2, 5]).ravel()
    step = steps[steps <= max(width / count, steps[0])].max()
    bounds = np.unique(np.round(np.round(lengths.quantile(np.arange(1, count) / count) / step) * step, 3))
    return [0, *(int(b) if b % 1 == 0 else float(b) for b in bounds if lengths.min() < b <= lengths.max())]


def from_records(stomachs: Stomachs) -> dict[str, Any]:
    """As they would stand in a settings file. Every stomach counts alike."""
    return {
        "as_written": True,
        "predator_sizes": _bounds(sizes.mid_length(stomachs.samples)),
        "prey_sizes": _bounds(sizes.mid_length(stomachs.prey)),
        "weights": dict.fromkeys(("samples", "rectangles", "areas"), "stomachs"),
    }
