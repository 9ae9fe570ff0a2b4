"""The three-level weighted mean: samples in rectangles, rectangles in areas, areas in the sea.

Everything is a function of one weight for each haul, so a bootstrap replicate is a new column of weights.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import sparse

from suitstat.stomachs.survey import Survey
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.schema import STEP

Index = NDArray[np.int_]


@dataclass(frozen=True, eq=False)
class Weighting:
    """Arrays with a column for each replicate."""

    hauls: Array
    per_sample_weight: Array  # one over each rectangle's sum of sample weights
    rectangles: Array  # share of each in its area
    areas: Array  # share of each in its stratum
    abundance: Array  # of predators in each area, before scaling
    present: NDArray[np.bool_]  # strata that have any weight


def _numbered(table: pd.DataFrame, columns: list[str]) -> tuple[Index, Index]:
    """The group of each row, and the first row of each group."""
    group = np.asarray(table.groupby(columns, sort=False).ngroup())
    return group, np.unique(group, return_index=True)[1]


class Hierarchy:
    """A *rectangle* here is one within one stratum, and so is an *area*.

    ``abundance`` may give each sample its area's share of the predators; blanks fall back on catch rates.
    """

    def __init__(self, survey: Survey, abundance: pd.Series | None = None) -> None:
        samples, self.choices = survey.samples, survey.settings.weights
        self.haul = samples["haul_number"].to_numpy()
        self.haul_count = int(self.haul.max()) + 1
        self.rectangle, first = _numbered(samples, ["stratum", "area", "rectangle"])
        self.area, area_first = _numbered(samples.iloc[first], ["stratum", "area"])
        self.areas = samples.iloc[first[area_first]].reset_index(drop=True)
        self.stratum = self.areas["stratum"].to_numpy()
        self._to_area, self._to_stratum = summing(self.area), summing(self.stratum)

        stomachs = samples["stomachs"].to_numpy(float)
        visit, _ = _numbered(samples, ["stratum", "area", "rectangle", "haul_number"])
        in_visit = stomachs / np.bincount(visit, stomachs)[visit]
        rate = samples["catch_rate"].to_numpy(float)
        self.sample_weight = {"stomachs": stomachs, "catch_rate": rate * in_visit, "equal": np.ones(len(rate))}[
            self.choices["samples"]
        ]
        self._sample_weights, self._stomachs, self._rates, self._visits = (
            self._by_haul(self.rectangle, values)
            for values in (self.sample_weight, stomachs, rate * in_visit, in_visit)
        )
        self._visit_count = np.asarray(self._visits.sum(axis=1)).reshape(-1, 1)

        # A rectangle where the predator was sampled, but not this size, counts as a catch of zero.
        ground, _ = _numbered(samples, [*STEP, "predator", "area"])
        place, _ = _numbered(samples, [*STEP, "predator", "area", "rectangle"])
        call, call_first = _numbered(samples, [*STEP, "predator", "area", "rectangle", "haul_number"])
        self._searched = self._by_haul(ground, 1 / (np.bincount(call)[call] * np.bincount(place[call_first])[place]))
        self._ground = ground[first[area_first]]
        sampled = np.asarray(self._searched.sum(axis=1)).ravel()[self._ground]
        self.area_size = (
            self.areas["area"].map(survey.settings.area_size).astype(float).fillna(pd.Series(sampled)).to_numpy()
        )
        given = np.full(len(self.areas), np.nan) if abundance is None else abundance.to_numpy()[first[area_first]]
        self.given = np.nan_to_num(given)
        self.uses_given = (self._to_stratum @ self.given > 0)[self.stratum]

    def _by_haul(self, group: Index, values: Array) -> sparse.csr_array:
        return sparse.csr_array((values, (group, self.haul)), shape=(group.max() + 1, self.haul_count))

    def weigh(self, hauls: Array | None = None) -> Weighting:
        """``hauls`` is haul by replicate; without it, every haul counts once."""
        hauls = np.ones((self.haul_count, 1)) if hauls is None else hauls
        visits, stomachs = self._visits @ hauls, self._stomachs @ hauls
        rate = ratio(self._rates @ hauls, visits)
        # A haul drawn twice stands for two rectangles. Counting it once would halve the variance.
        copies = visits / self._visit_count
        match self.choices["rectangles"]:
            case "sqrt_catch_rate":
                rectangles = np.sqrt(rate) * copies
            case "catch_rate":
                rectangles = rate * copies
            case choice:
                rectangles = stomachs if choice == "stomachs" else copies
        totals = self._to_area @ rectangles
        caught = self.area_size[:, None] * ratio(
            self._to_area @ (rate * copies), (self._searched @ hauls)[self._ground]
        )
        abundance = np.where(self.uses_given[:, None], self.given[:, None], caught)
        options = {"abundance": abundance, "size": self.area_size[:, None], "equal": 1.0}
        choice = self.choices["areas"]
        areas = (self._to_area @ stomachs if choice == "stomachs" else options[choice]) * (totals > 0)
        whole = self._to_stratum @ areas
        return Weighting(
            hauls,
            ratio(np.ones(1), self._sample_weights @ hauls),
            ratio(rectangles, totals[self.area]),
            ratio(areas, whole[self.stratum]),
            abundance,
            whole > 0,
        )

    def sample_shares(self) -> Array:
        """The weight of each sample in its stratum's mean."""
        weights = self.weigh()
        rectangles = (weights.per_sample_weight * weights.rectangles * weights.areas[self.area])[:, 0]
        return np.asarray(self.sample_weight * rectangles[self.rectangle])
