"""Prey switching: whether suitability rises with the prey's own biomass, within cells across years.

With the exponent b in U ∝ Bᵇ taken out, a predator's score should be no more than noise. An error of variance σ² in
log biomass lowers it by (1 + b) σ², as in any regression on a noisy variable. The estimate corrects for that. But σ is
only assumed, and too large a σ would invent switching, so the interval and the p-value must hold both with and without
the correction. They must also hold whether predators choose their prey by size or by age.
"""

import numpy as np
import pandas as pd

from suitstat.linear.inference import holm
from suitstat.tables.arrays import Array
from suitstat.verdict.observed import Observed
from suitstat.verdict.resampling import Spread

_EXPONENTS = np.linspace(-3, 3, 61)


class Switching:
    """``_curves`` is each predator's score with each exponent taken out. It falls through 0 near the estimate."""

    def __init__(self, observed: Observed) -> None:
        scores = np.concatenate([observed.at(observed.logs, exponent).scores for exponent in _EXPONENTS], axis=-1)
        self._curves = observed.comparison.predator_mean(scores.sum(axis=1))
        self._predators, self._from_sizes = observed.comparison.predators, observed.constant.from_prey_sizes

    def table(self, constant: Spread) -> pd.DataFrame:
        """The exponent overall and by predator. Figures beyond ±3 are left blank."""
        parts = (self._curves, constant.scores, constant.attenuation.mean(axis=1), self._from_sizes)
        rows = [("overall", "", *_row(*(part.mean(axis=0) for part in parts)))]
        rows += [("predator", name, *_row(*own)) for name, *own in zip(self._predators, *parts, strict=True)]
        table = pd.DataFrame(
            rows, columns=["level", "predator", "exponent", "lower", "upper", "p_value", "uncorrected"]
        )
        adjusted = table.groupby("level")["p_value"].transform(holm)
        table.insert(table.columns.get_loc("uncorrected"), "p_adjusted", adjusted)
        return table


def _crossing(curve: Array, target: float) -> float:
    """The exponent nearest to 0 at which the curve falls through the target; blank if it does not."""
    above = curve - target
    falls = np.flatnonzero((above[:-1] > 0) & (above[1:] <= 0))
    found = _EXPONENTS[falls] + np.diff(_EXPONENTS)[falls] * above[falls] / (above[falls] - above[falls + 1])
    return float(found[np.abs(found).argmin()]) if len(found) else np.nan


def _row(curve: Array, scores: Array, attenuation: float, from_sizes: float) -> tuple[float, ...]:
    if curve[0] - curve[-1] <= 1e-12:
        return (np.nan,) * 5
    noise = scores - attenuation
    plain, corrected = curve, curve - (1 + _EXPONENTS) * attenuation
    curves = [plain, corrected, plain - from_sizes, corrected - from_sizes]
    lower, upper = ([_crossing(own, target) for own in curves] for target in np.quantile(noise, [0.975, 0.025]))
    at_zero = [np.interp(0, _EXPONENTS, own) for own in curves]
    tail = min((noise >= min(at_zero)).sum(), (noise <= max(at_zero)).sum())
    p_value = min(2 * (1 + tail) / (1 + len(noise)), 1)
    return _crossing(corrected, noise.mean()), np.min(lower), np.max(upper), p_value, _crossing(plain, noise.mean())
