"""The size of each change in percentage points, and its verdict.

For each measure, ``limits`` gives the size s that is left of the observed T when noise is taken out, with its limits.
``feedback`` gives r, the ratio of a true change to the one that an MSVPA shows, with its least and greatest values:

    change = r · s        lower = r_least · s_lower        upper = max(r_greatest · s_upper, unseen)

Arrays are by measure, and those of the replicates by measure and replicate.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.linear.inference import holm
from suitstat.tables.arrays import Array
from suitstat.verdict.feedback import Feedback
from suitstat.verdict.limits import Inversion
from suitstat.verdict.measures import M2, PARTS, WHOLE
from suitstat.verdict.resampling import Replicates

SIZES = ["change", "lower", "upper"]
LEVEL = 0.05
_SEED_ERRORS = 2.5  # standard errors each way, which ten seeds seldom span
_SEED_POINTS = 1.0


@dataclass(frozen=True)
class Margins:
    """The change that counts as stable: in points of diet, and for a prey also in per cent of its own share."""

    points: float = 5.0
    relative: float = 20.0

    def __post_init__(self) -> None:
        if not 0 <= self.points <= 100:
            raise InputError(f"margin is in percentage points of diet, from 0 to 100, not {self.points}.")
        if not 0 <= self.relative < np.inf:
            raise InputError(f"prey_margin is in per cent of a prey's share, 0 or more, not {self.relative}.")


def judge(lower: Array, upper: Array, margin: Array | float) -> np.ndarray:
    return np.select([lower > margin, upper < margin], ["changed", "stable"], "undecided").astype(object)


@dataclass(frozen=True, eq=False)
class Sizing:
    """``rows`` names the measures, and its index gives their places among all. ``observed`` is their T.

    Noise cannot be drawn for a prey that was never met, so no upper limit lies below the ``unseen`` change.
    """

    rows: pd.DataFrame
    observed: Array
    feedback: Feedback
    margins: Margins
    unseen: Array

    def only(self, chosen: pd.Series) -> "Sizing":
        kept = np.flatnonzero(chosen)
        return Sizing(
            self.rows.iloc[kept], self.observed[kept], self.feedback.of_rows(kept), self.margins, self.unseen[kept]
        )

    @property
    def whole_diets(self) -> "Sizing":
        """Overall, and of each predator."""
        return self.only((self.rows["prey"] == "") & (self.rows["part"] == WHOLE))

    def _inversion(self, replicates: Replicates) -> Inversion:
        rows = self.rows.index
        seas = ((sea.variance[rows], sea.covariance[rows]) for sea in (replicates.constant, replicates.as_observed))
        return Inversion(self.observed, *seas)

    def _upper(self, found: Inversion, level: float = LEVEL / 2) -> Array:
        return np.maximum(self.feedback.ratios(found)[2] * found.upper(level), self.unseen)

    def table(self, replicates: Replicates) -> pd.DataFrame:
        found = self._inversion(replicates)
        usual, least, _ = self.feedback.ratios(found)
        change = usual * found.size
        sizes = {
            "observed": np.sqrt(self.observed),
            "noise": np.sqrt(found.noise),
            "change": change,
            "lower": np.minimum(least * found.lower(), change),
            "upper": np.maximum(self._upper(found), change),
        }
        table = self.rows.assign(**{name: 100 * size for name, size in sizes.items()}, p_value=found.p_value)
        margin = np.fmin(self.margins.points, self.margins.relative * table["mean_share"])
        return table.assign(
            p_adjusted=table.groupby(["level", "part"])["p_value"].transform(holm),
            verdict=judge(table["lower"], table["upper"], margin),
        )

    def beyond_margin(self, replicates: Replicates) -> Array:
        """By how much T exceeds the most that a change of just the margin would show. Above 0 is "changed"."""
        found = self._inversion(replicates)
        at_margin = self.margins.points / 100 / self.feedback.ratios(found)[1]
        return self.observed - found.quantile(at_margin, 1 - LEVEL / 2)

    def unsettled(self, replicates: Replicates) -> np.ndarray:
        """By measure: whether another seed could give another verdict, or move the lower limit by over a point."""
        found, tail = self._inversion(replicates), LEVEL / 2
        reach = _SEED_ERRORS * np.sqrt(tail * (1 - tail) / replicates.count)
        lower = [100 * self.feedback.ratios(found)[1] * found.lower(1 - tail + step) for step in (-reach, reach)]
        upper = [100 * self._upper(found, tail + step) for step in (reach, -reach)]
        narrow, wide = (judge(*limits, self.margins.points) for limits in zip(lower, upper, strict=True))
        return np.asarray((narrow != wide) | (lower[0] - lower[1] > _SEED_POINTS) | ((replicates.count + 1) * tail < 1))


def split_tables(table: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tests of whole diets and of prey, with each prey's relative change and M2; and the two parts."""
    tests = table[table["part"] == WHOLE].reset_index(drop=True)
    pairs = tests[tests["level"] == "pair"]
    net = np.maximum(pairs["observed"] ** 2 - pairs["noise"] ** 2, 0).to_numpy()
    holds = [
        (tests[[name]].to_numpy() == pairs[name].to_numpy()) | (tests[[name]].to_numpy() == "")
        for name in ("predator", "prey")
    ]
    m2 = table[table["part"] == M2].set_index("prey")
    tests["mean_share"] = tests.pop("mean_share")
    tests = tests.assign(
        part_of_change=(holds[0] & holds[1]) @ net / net.sum() if net.any() else np.nan,
        **{f"relative_{name}": tests[name] / tests["mean_share"] for name in SIZES},
        **{f"m2_{name}": tests["prey"].map(m2[name]).where(tests["level"] == "prey") for name in SIZES},
    )
    parts = table[table["part"].isin(PARTS)].drop(columns=["prey", "mean_share"])
    return tests.drop(columns="part"), parts.reset_index(drop=True)
