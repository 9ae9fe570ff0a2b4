"""The variance of log stomach contents, split among years, quarters, areas and hauls."""

import numpy as np
import pandas as pd

from suitstat.spatial.area_means import MEASURES, AreaMeans
from suitstat.tables.arrays import Array

FACTORS = ("year", "quarter", "area")
SOURCES = (*FACTORS, "interactions", "hauls")
_CLASS = ["predator", "predator_size"]


def crossed_components(logs: Array, levels: pd.DataFrame, noise: float) -> dict[str, float]:
    """Henderson's method 3 for crossed factors: each factor's sum of squares, given the others, less its expectation.

    ``noise`` is the mean sampling variance of ``logs``. Estimates can be negative.
    """
    blocks = {name: pd.get_dummies(levels[name]).to_numpy(float) for name in FACTORS}

    def residuals(names: list[str], values: Array) -> tuple[Array, int]:
        design = np.hstack([blocks[name] for name in names])
        beta, _, rank, _ = np.linalg.lstsq(design, values, rcond=1e-10)
        return values - design @ beta, int(rank)

    left, rank = residuals(list(FACTORS), logs)
    if len(logs) <= rank:
        return {}
    mean_square = float(left @ left) / (len(logs) - rank)
    found = {"interactions": mean_square - noise}
    for name in FACTORS:
        without, smaller = residuals(
            [other for other in FACTORS if other != name], np.column_stack([logs, blocks[name]])
        )
        if rank > smaller:
            gained = without[:, 0] @ without[:, 0] - left @ left - (rank - smaller) * mean_square
            found[name] = float(gained / (without[:, 1:] ** 2).sum())
    return found


def variance_components(means: AreaMeans) -> pd.DataFrame:
    """One row for each predator, size class and measure. Negative estimates are given as 0."""
    rows = []
    hauls = means.samples.groupby(["cell", "haul_number"])[["stomachs", *MEASURES]].sum()
    count, stomachs = hauls.groupby("cell").size(), hauls["stomachs"].groupby("cell").sum()
    for measure, logs in zip(MEASURES, means.logs()[..., 0], strict=True):
        mean = pd.Series(np.exp(logs))[hauls.index.get_level_values("cell")].to_numpy()
        relative = hauls[measure] / hauls["stomachs"] / mean - 1
        correction = count / (count - 1).where(count > 1)
        among = (relative**2 * hauls["stomachs"]).groupby("cell").sum() / stomachs * correction
        noise = ((relative * hauls["stomachs"]) ** 2).groupby("cell").sum() / stomachs**2 * correction
        cells = means.areas.assign(log=logs, among=among, noise=noise.fillna(among.mean())).dropna(subset="log")
        for (predator, size), own in cells.sort_values(["predator", "lower"]).groupby(_CLASS, sort=False):
            found = crossed_components(own["log"].to_numpy(), own, float(np.log1p(own["noise"]).mean()))
            found["hauls"] = float(np.log1p(own["among"].mean()))
            label = {"predator": predator, "predator_size": size, "measure": measure, "years": own["year"].nunique()}
            rows.append(label | {f"variance_{name}": np.maximum(found.get(name, np.nan), 0) for name in SOURCES})
    return pd.DataFrame(rows, columns=[*_CLASS, "measure", "years", *(f"variance_{name}" for name in SOURCES)])
