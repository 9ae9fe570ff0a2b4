"""The variance of diet shares as a two-stage sample, to first order. It guides the search among designs.

A haul's fish of one size class have the weight a in their stratum and hold y grams of a prey, of y_all. With p the
prey's share and Y the stratum's mean meal, they move that share by z = a · (y - p · y_all) / Y. Then

    var(p) = Σ n / (n - 1) · (z - z̄)² + Σ a² · s² · (1 / m - 1 / m_pilot)

Here n is the hauls of the area, z̄ their share of the area's z, m the fish opened, and s² the variance between fish
on the scale of the share. Arrays are by such group of fish and by prey species, unless a method says otherwise.
"""

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.sampling.pilot import Pilot
from suitstat.stomachs.survey import STRATUM
from suitstat.tables.arrays import Array, ratio, summing

ALLOCATIONS = ("pilot", "even", "optimal")


class TwoStage:
    def __init__(self, pilot: Pilot) -> None:
        self.pilot = pilot
        share, total = pilot.share[pilot.stratum], pilot.amount.sum(axis=1)[pilot.stratum, None]
        weight = pilot.weight[:, None]
        influence = weight * ratio(pilot.content - share * pilot.content.sum(axis=1, keepdims=True), total)
        area = pilot.hierarchy.area[pilot.rectangle]
        to_area, visits = summing(area), np.bincount(area)[area, None]
        centred = influence - ratio(weight, (to_area @ weight)[area]) * (to_area @ influence)[area]
        # An area with one haul is compared with the whole sea instead.
        self._squares = np.where(visits > 1, centred**2 * ratio(visits, visits - 1), influence**2)
        self._per_fish = ratio(pilot.within_residual, total**2)
        self._shape = (len(pilot.strata), len(pilot.cells), len(pilot.prey))
        self._to_cell = summing(
            pilot.stratum * len(pilot.cells) + pilot.cell[pilot.haul], self._shape[0] * self._shape[1]
        )

    def per_cell(self, quota: int) -> Array:
        """The squared CV of each main share (rows) that one haul in each cell (columns) would leave."""
        pilot = self.pilot
        extra = self._per_fish * (pilot.weight**2 * (1 / pilot.taken(quota) - 1 / pilot.opened))[:, None]
        variance = np.maximum(self._to_cell @ (self._squares + extra), 0).reshape(self._shape)
        return (
            variance.transpose(0, 2, 1)[pilot.main]
            * pilot.cells["hauls"].to_numpy()
            / pilot.share[pilot.main, None] ** 2
        )

    def proportions(self, allocation: str, quota: int) -> Array:
        cells = self.pilot.cells
        if allocation == "optimal":  # Neyman's
            weights = np.sqrt(self.per_cell(quota).mean(axis=0))
        elif allocation == "even":
            size = cells["area"].map(self.pilot.compilation.survey.settings.area_size).astype(float)
            size = size.fillna(size.mean() if size.notna().any() else 1)
            weights = (size / size.groupby(cells["quarter"]).transform("sum")).to_numpy()
        else:
            weights = cells["hauls"].to_numpy(float)
        return weights / weights.sum() if weights.any() else np.full(len(cells), 1 / len(cells))

    def allocate(self, hauls: int, allocation: str, quota: int) -> np.ndarray:
        """Whole hauls for each cell, at least one each."""
        wanted = hauls * self.proportions(allocation, quota)
        if hauls < len(wanted):
            raise InputError(
                f"The pilot has {len(wanted)} combinations of quarter and area, so a year needs as many hauls."
            )
        counts = np.maximum(np.floor(wanted), 1).astype(int)
        while surplus := counts.sum() - hauls:
            gap = counts - wanted
            counts[np.where(counts > 1, gap, -np.inf).argmax() if surplus > 0 else gap.argmin()] -= np.sign(surplus)
        return counts

    def cv_of_one_haul(self, allocation: str, quota: int) -> float:
        """Divided by the root of the number of hauls, this is the median CV."""
        return float(np.sqrt(np.median(self.per_cell(quota) @ ratio(np.ones(1), self.proportions(allocation, quota)))))

    def components(self) -> pd.DataFrame:
        """Variances are on the scale of the share: that of one haul's mean, and of one fish about it."""
        pilot = self.pilot
        squared = pilot.weight[:, None] ** 2
        variance, weights = pilot.to_stratum @ self._squares, pilot.to_stratum @ squared
        several = squared * (pilot.opened[:, None] > 1)
        within = ratio(pilot.to_stratum @ (several * self._per_fish), pilot.to_stratum @ several)
        from_fish = pilot.to_stratum @ (
            squared * np.where(several > 0, self._per_fish, within[pilot.stratum]) / pilot.opened[:, None]
        )
        between = ratio(np.maximum(variance - from_fish, 0), weights)
        stratum, prey = cells = np.nonzero(
            (pilot.share > 0) & (variance > 1e-20) & (pilot.strata[["hauls"]].to_numpy() > 1)
        )
        table = pilot.strata.iloc[stratum][[*STRATUM, "hauls", "stomachs"]].reset_index(drop=True)
        separable = (pilot.to_stratum @ several)[stratum, 0] > 0
        share, total = pilot.share[cells], between[cells] + within[cells]
        return table.assign(
            prey=np.array(pilot.prey)[prey],
            share=share,
            se=np.sqrt(variance[cells]),
            between_hauls=np.where(separable, between[cells], np.nan),
            within_hauls=np.where(separable, within[cells], np.nan),
            correlation=np.where(separable, ratio(between[cells], total), np.nan),
            design_effect=ratio(variance[cells] * table["stomachs"].to_numpy(), total),
            effective_stomachs=total / variance[cells],
            effective_size=share * (1 - share) / variance[cells],
        )

    def gains(self, quota: int) -> pd.DataFrame:
        """The per cent by which one more haul in each quarter and area would lower the mean squared CV."""
        hauls, parts = self.pilot.cells["hauls"], self.per_cell(quota).mean(axis=0)
        return self.pilot.cells.assign(
            gain=100 * ratio((parts / hauls - parts / (hauls + 1)).to_numpy(), (parts / hauls).sum())
        )
