"""How far compiled diets move when one haul is left out, or the areas that another year lacks.

With d_h the shift in a share from leaving out haul h, and n_h the hauls of its area, the variance of that share is

    Σ_h (1 - 1 / n_h) · d_h²

Shifts are by row of the compiler, which is one prey and size in one stratum, and by haul.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from suitstat.stomachs.compilation import Compilation
from suitstat.stomachs.compiler import Compiler
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.schema import STEP

_COLUMNS_AT_ONCE = 50  # bounds the memory of a compilation


def signs(rng: np.random.Generator, rows: int, count: int) -> Array:
    return 2.0 * rng.integers(2, size=(rows, count), dtype=np.int8) - 1


def left_out(compiler: Compiler, column: np.ndarray, hauls: Array) -> Array:
    """The shares of these ``hauls``, by row and by the ``column`` whose hauls are left out."""
    columns = np.arange(column.max() + 1)
    weights = (
        hauls[:, None] * (column[:, None] != own)
        for own in np.split(columns, columns[_COLUMNS_AT_ONCE::_COLUMNS_AT_ONCE])
    )
    return np.hstack([compiler.shares(compiler.hierarchy.weigh(own)) for own in weights])


class HaulJackknife:
    """The error of a diet is drawn as Σ m_h d_h, with d_h the shift from leaving out haul h (the CR3 jackknife).

    A haul that supplies much of the food hides its own error from a bootstrap, but shows it in full when left out.
    Time steps share no hauls, so one compilation leaves out one haul of every step.

    Attributes
    ----------
    shifts
        By row of the compiler and by ``column``, the place of a haul within its step.
    step_hauls
        The hauls of each year and quarter, in the order of their columns.
    one_haul
        By stratum: all its food came from one haul, so its noise cannot be measured.
    """

    def __init__(self, compilation: Compilation) -> None:
        compiler = compilation.compiler
        hauls = compilation.survey.samples.groupby("haul_number")[[*STEP, "area", "cruise"]].first()
        self.step_hauls: dict[tuple[int, int], np.ndarray] = hauls.groupby(STEP).indices
        self.column = column = hauls.groupby(STEP).cumcount().to_numpy()
        shares = left_out(compiler, column, np.ones(len(column)))
        self.one_haul = compiler.totals(np.isnan(shares).any(axis=1).astype(float)) > 0
        self.shifts = np.nan_to_num(shares - compilation.shares[:, None]) * ~self.one_haul[compiler.stratum, None]
        self.multipliers = Multipliers(hauls)

        visits = compilation.survey.samples.drop_duplicates(["stratum", "haul_number"])
        in_area = visits.groupby(["stratum", "area"])["haul_number"].transform("size").to_numpy()
        self._kept = np.ones((len(self.one_haul), shares.shape[1]))
        self._kept[visits["stratum"], column[visits["haul_number"]]] = np.where(in_area > 1, 1 - 1 / in_area, 1)

    def variance(self, shifts: Array, stratum: np.ndarray) -> Array:
        """Of each row, by the stratified jackknife, whose factor is (n - 1)/n for an area of n hauls.

        The test leaves that factor out, and so errs on the side of caution. A measure of the noise must not.
        """
        return np.asarray((shifts**2 * self._kept[stratum]).sum(axis=1))


class Multipliers:
    """A haul's m is its cruise's random sign less the area's mean of those, plus √f times a sign of its own.

    Here f is the cruise's part of the area's hauls. The first term keeps what the hauls of a cruise have in common.
    It can show only 1 - Σf² of the variance of independent hauls, and the second term adds the rest. With one
    cruise in an area, or none named, m is the haul's own sign.
    """

    def __init__(self, hauls: pd.DataFrame) -> None:
        hauls = hauls.assign(cruise=hauls["cruise"].fillna(""))
        # A cruise that has the same name in two years keeps its sign, so what it does alike in both cancels.
        self._cruise = hauls.groupby(["quarter", "cruise"]).ngroup().to_numpy()
        self._area = hauls.groupby([*STEP, "area"]).ngroup().to_numpy()
        call = hauls.groupby([*STEP, "area", "cruise"]).ngroup().to_numpy()
        self._area_hauls = np.bincount(self._area)[self._area, None]
        self._cruise_part = np.bincount(call)[call, None] / self._area_hauls
        self.has_cruises = bool((self._cruise_part < 1).any())

    def draw(self, rng: np.random.Generator, count: int, *, cruises: bool = True) -> Array:
        """By haul and replicate."""
        own = signs(rng, len(self._cruise), count)
        if not (cruises and self.has_cruises):
            return own
        cruise = signs(rng, self._cruise.max() + 1, count)[self._cruise]
        mean = (summing(self._area) @ cruise)[self._area] / self._area_hauls
        return np.asarray(cruise - mean + np.sqrt(self._cruise_part) * own)


def haul_worth(compilation: Compilation, jackknife: HaulJackknife) -> pd.DataFrame:
    """By predator: the observations per haul with which a Dirichlet would have the jackknife's variance.

    Over a size class's prey species, n observations give the variance Σp(1 - p) / n. Observed shares
    understate p(1 - p) by their own variance.
    """
    compiler, strata = compilation.compiler, compilation.survey.strata
    share = compiler.to_species @ np.nan_to_num(compilation.shares)
    stratum = compiler.species["stratum"].to_numpy(int)
    to_strata = summing(stratum, len(strata))
    variance = to_strata @ jackknife.variance(compiler.to_species @ jackknife.shifts, stratum)
    per_haul = (to_strata @ (share * (1 - share)) + variance) / strata["hauls"]
    sums = strata.assign(variance=variance, per_haul=per_haul, classes=1)[variance > 1e-12]
    sums = sums.groupby("predator")[["classes", "variance", "per_haul"]].sum()
    return sums.assign(worth=sums["per_haul"] / sums["variance"])


class AreaGaps:
    """What each size class's diet would have been, had it been sampled only in the areas of another year.

    Attributes
    ----------
    shifts
        By row of the compiler and by that other year, one of ``years``.
    apart
        By stratum and other year: both sampled fish of this length, but in no common area.
    """

    def __init__(self, compilation: Compilation) -> None:
        hierarchy, compiler = compilation.hierarchy, compilation.compiler
        areas = hierarchy.areas[[*STEP, "predator", "area", "lower", "upper"]].assign(stratum=hierarchy.stratum)
        weighted = compilation.weights.areas[:, 0] > 0
        self.years = pd.Index(np.unique(areas["year"]))

        def met(table: pd.DataFrame, on: list[str]) -> np.ndarray:
            """By row and year: whether that year sampled fish of the row's lengths."""
            others = areas.loc[weighted, [*on, "year", "lower", "upper"]].drop_duplicates()
            pairs = table.drop(columns="year").assign(row=np.arange(len(table))).merge(others, on=on)
            pairs = pairs[(pairs["lower_x"] < pairs["upper_y"]) & (pairs["lower_y"] < pairs["upper_x"])]
            found = np.zeros((len(table), len(self.years)), dtype=bool)
            found[pairs["row"], self.years.get_indexer(pairs["year"])] = True
            return found

        kept = met(areas, ["quarter", "predator", "area"])
        weights = compilation.weights.areas * kept
        totals = summing(hierarchy.stratum) @ weights
        self.apart = (totals == 0) & met(
            compilation.survey.strata.eval("lower = predator_min_length"), ["quarter", "predator"]
        )
        everywhere = hierarchy.weigh(np.ones((hierarchy.haul_count, len(self.years))))
        shares = compiler.shares(replace(everywhere, areas=ratio(weights, totals[hierarchy.stratum])))
        self.shifts = np.nan_to_num(shares - compilation.shares[:, None])
