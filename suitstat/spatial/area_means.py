"""The mean weight and number of prey per stomach in each area, for any weights on the hauls."""

import numpy as np
from scipy import sparse

from suitstat.stomachs.bootstrap import HaulBootstrap
from suitstat.stomachs.survey import STRATUM, Survey
from suitstat.tables.arrays import Array, ratio

MEASURES = ("weight", "number")


class AreaMeans:
    """Plain means over stomachs, as de Winter took them. ``areas`` has those with enough stomachs and some food."""

    def __init__(self, survey: Survey, min_stomachs: int) -> None:
        samples = survey.samples
        totals = survey.prey.groupby("row")[["weight", "count"]].sum().reindex(samples.index, fill_value=0)
        eaten = totals.set_axis(MEASURES, axis=1).mul(samples["per_fish"] * samples["stomachs"], axis=0)
        rows = samples[[*STRATUM, "stratum", "lower", "area", "haul_number", "stomachs"]].join(eaten)
        grouped = rows.groupby(["stratum", "area"])
        areas = grouped[[*STRATUM, "lower"]].first().join(grouped[["stomachs", *MEASURES]].sum())
        areas = areas.assign(
            hauls=grouped["haul_number"].nunique(), **{m: areas[m] / areas["stomachs"] for m in MEASURES}
        ).reset_index()
        reason = np.select(
            [areas["stomachs"] < min_stomachs, areas["weight"] <= 0],
            [f"fewer than {min_stomachs} stomachs", "no food"],
            "",
        )
        used = reason == ""
        self.areas, self.left_out = areas[used].reset_index(drop=True), areas.assign(reason=reason)[~used]
        cell = grouped.ngroup().to_numpy()
        self.samples = rows.assign(cell=(np.cumsum(used) - 1)[cell])[used[cell]]
        self.bootstrap = HaulBootstrap(samples)
        place, shape = (self.samples["cell"], self.samples["haul_number"]), (len(self.areas), self.bootstrap.count)
        self._sums = [
            sparse.csr_array((self.samples[name].to_numpy(float), place), shape) for name in ("stomachs", *MEASURES)
        ]

    def logs(self, hauls: Array | None = None) -> Array:
        """By measure, area and replicate; blank where the mean is 0 or no haul was drawn."""
        hauls = np.ones((self.bootstrap.count, 1)) if hauls is None else hauls
        stomachs, *amounts = (matrix @ hauls for matrix in self._sums)
        means = ratio(np.array(amounts), stomachs)
        return np.log(np.where(means > 0, means, np.nan))
