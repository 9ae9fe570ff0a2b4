"""Prey switching: whether suitability rises with the prey's own biomass, within cells across years."""

import numpy as np
import pandas as pd

from suitstat.linear.inference import holm
from suitstat.tables.arrays import Array
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.null import Null

_EXPONENTS = np.linspace(-3, 3, 61)


def score_curves(comparison: Comparison, sampled: Array) -> Array:
    """Each predator's score with each exponent taken out. It falls through 0 at the estimate."""
    count = len(comparison.predators)
    scores = [comparison.standardise(sampled, switching=np.full(count, exponent)).scores for exponent in _EXPONENTS]
    return np.array(scores)[..., 0].sum(axis=-1).T


def switching_table(comparison: Comparison, curves: Array, null: Null) -> pd.DataFrame:
    """The exponent b in U ∝ B^b, overall and by predator. Estimates beyond ±3 are left blank."""
    noise = null.scores.sum(axis=1)
    cases = [("overall", "", curves.mean(axis=0), noise.mean(axis=0))]
    cases += [("predator", name, curves[i], noise[i]) for i, name in enumerate(comparison.predators)]
    rows = []
    for level, predator, curve, errors in cases:
        score = float(np.interp(0, _EXPONENTS, curve))
        tail = min((errors >= score).sum(), (errors <= score).sum())
        informative = curve[0] - curve[-1] > 1e-12
        targets = [errors.mean(), *np.quantile(errors, [0.975, 0.025])]
        found = (
            np.interp(targets, curve[::-1], _EXPONENTS[::-1], left=np.nan, right=np.nan)
            if informative
            else [np.nan] * 3
        )
        rows.append((level, predator, *found, min(2 * (1 + tail) / (1 + len(errors)), 1) if informative else np.nan))
    table = pd.DataFrame(rows, columns=["level", "predator", "exponent", "lower", "upper", "p_value"])
    return table.assign(p_adjusted=table.groupby("level")["p_value"].transform(holm))
