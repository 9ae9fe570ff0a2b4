"""Intervals from leaving out one haul at a time."""

import numpy as np
from scipy import special, stats

from suitstat.tables.arrays import Array


def with_each_left_out(by_haul: Array) -> Array:
    """The sum over hauls, and then that sum less each haul. Sums are built up, so that what is gone is exactly 0."""
    none = np.zeros((1, *by_haul.shape[1:]))
    before, after = np.cumsum(np.concatenate([none, by_haul]), axis=0), np.cumsum(by_haul[::-1], axis=0)[::-1]
    return np.concatenate([before[-1:], before[:-1] + np.concatenate([after[1:], none])])


def quotient(part: Array, whole: Array) -> Array:
    """Blank where there is no whole."""
    return part / np.where(whole > 0, whole, np.nan)


def interval(name: str, values: Array, low: float, high: float) -> dict[str, Array]:
    """The estimate and its 95% limits, from its ``values`` with all hauls and without each.

    The limits are symmetric in the logit of its place between ``low`` and ``high``. Student's t has Satterthwaite's
    degrees of freedom, which are few when a few hauls make most of the variance.
    """
    estimate, others, hauls = values[0], values[1:], len(values) - 1
    squares = (others - others.mean(axis=0)) ** 2
    total = squares.sum(axis=0)
    freedom = quotient(2 * total**2, np.maximum((squares**2).sum(axis=0) - total**2 / hauls, 1e-9 * total**2))
    place = quotient(estimate - low, np.full_like(estimate, high - low))
    place = np.where((place > 1e-12) & (place < 1 - 1e-12) & (total > 1e-20), place, np.nan)
    se = np.sqrt(total * (hauls - 1) / hauls) / max(high - low, 1e-300) / (place * (1 - place))
    reach = stats.t.ppf(0.975, np.clip(freedom, 1, max(hauls - 1, 1))) * se
    lower, upper = (low + (high - low) * special.expit(special.logit(place) + own) for own in (-reach, reach))
    return {name: estimate, f"{name}_lower": lower, f"{name}_upper": upper}
