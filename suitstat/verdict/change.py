"""Whether the diets differ between years by more than noise, and by how much."""

import numpy as np
import pandas as pd

from suitstat.linear.inference import holm
from suitstat.tables.arrays import Array
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.null import Null

_STEPS = 24  # of bisection


def judge(lower: float, upper: float, margin: float) -> str:
    return "changed" if lower > margin else "stable" if upper < margin else "undecided"


def measure(
    observed: float, as_sampled: float, variance: Array, covariance: Array, margin: float
) -> dict[str, float | str]:
    """``observed`` is a variance between years. Sizes are its root in percentage points, net of noise.

    If suitabilities did change, the pooled MSVPA has biomasses that exaggerate it. ``as_sampled`` is the
    variance at the biomasses that each year's own diets give. It scales the size. The diets of the years in
    between are unknown, so that corrects only part of the bias, and the interval allows for as much again.
    """
    lower, upper = (_limit(observed, variance, covariance, quantile) for quantile in (0.975, 0.025))
    change, noise = np.sqrt(max(observed - variance.mean(), 0)), np.sqrt(variance.mean())
    # When the years agree better than noise allows, the interval would shrink to nothing. The data
    # cannot exclude more than they would if the years agreed just as well as expected.
    floor = variance.mean()
    if observed < floor:
        scale = np.sqrt(floor / observed) if observed > 0 else 0
        upper = max(upper, _limit(floor, variance, covariance * scale, 0.025))
    factor = np.sqrt(as_sampled / observed) if observed > 1e-18 else 1
    points = {
        "observed": np.sqrt(observed),
        "noise": noise,
        "change": factor * change,
        "lower": min(factor, 1) ** 2 * min(lower, change),
        "upper": max(factor, 1) * max(upper, change),
    }
    points = {name: 100 * float(value) for name, value in points.items()}
    p_value = (1 + (variance >= observed - 1e-18).sum()) / (1 + len(variance))
    return {**points, "p_value": float(p_value), "verdict": judge(points["lower"], points["upper"], margin)}


def _limit(observed: float, variance: Array, covariance: Array, quantile: float) -> float:
    """The true change at which the observed variance would be this quantile, if it had the observed pattern."""
    cross = 2 * covariance / np.sqrt(observed) if observed > 0 else 0 * covariance
    rank = round(quantile * (len(variance) - 1))

    def exceeds(size: float) -> bool:
        return bool(np.partition(size**2 + size * cross + variance, rank)[rank] >= observed)

    low, high = 0.0, 2.0
    if exceeds(low):
        return low
    for _ in range(_STEPS):
        middle = (low + high) / 2
        low, high = (low, middle) if exceeds(middle) else (middle, high)
    return low


def change_table(
    comparison: Comparison, shares: Array, as_sampled: Array, null: Null, margin: float, *, detailed: bool = True
) -> pd.DataFrame:
    """One row overall, and then for each predator, prey and pair, with Holm's adjustment within each level.

    The change of a whole diet is the root of half the sum of its prey's variances: if x points move
    from one prey to another, it is x.
    """
    observed = comparison.products(shares, shares)[..., 0]
    mean = comparison.mean_diet(shares[..., 0])
    eaten = mean > 0
    predators, prey = np.indices(observed.shape)
    groups = [("overall", "", "", eaten / 2 / len(comparison.predators))]
    if detailed:
        groups += [("predator", name, "", (predators == i) / 2) for i, name in enumerate(comparison.predators)]
        for j, name in enumerate(comparison.prey):
            if eaten[:, j].any():
                groups.append(("prey", "", name, (eaten & (prey == j)) / eaten[:, j].sum()))
        for i, j in zip(*np.nonzero(eaten), strict=True):
            groups.append(("pair", comparison.predators[i], comparison.prey[j], 1.0 * ((predators == i) & (prey == j))))
    net = np.maximum(observed - null.variance.mean(axis=-1), 0)
    rows = []
    for level, predator, name, weights in groups:
        variance, covariance = (np.tensordot(weights, part, 2) for part in (null.variance, null.covariance))
        row = {
            "level": level,
            "predator": predator,
            "prey": name,
            **measure((weights * observed).sum(), (weights * as_sampled).sum(), variance, covariance, margin),
        }
        row["mean_share"] = (weights * mean).sum() if name else np.nan
        row["part_of_change"] = net[weights > 0].sum() / net.sum() if net.any() else np.nan
        rows.append(row)
    table = pd.DataFrame(rows)
    table.insert(table.columns.get_loc("verdict"), "p_adjusted", table.groupby("level")["p_value"].transform(holm))
    return table
