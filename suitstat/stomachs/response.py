"""Intake against prey biomass, and whether other food makes up for it (Magnússon and Pálsson 1991)."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from suitstat.errors import ConvergenceError, InputError
from suitstat.stomachs.rations import amounts


@dataclass(frozen=True)
class FunctionalResponse:
    """Intake of the prey is e = r xⁿ / (sⁿ + xⁿ), and total intake is u e + v.

    ``maximum`` is r and ``half_saturation`` is s. ``slope`` is u, so 1 - u of any loss is made up
    with other food, and ``intercept`` is v. ``n`` surveys had both biomass and intake.
    """

    maximum: float
    half_saturation: float
    exponent: float
    slope: float
    intercept: float
    n: int

    def intake(self, biomass: ArrayLike) -> Any:
        power = amounts(biomass=biomass)[0] ** self.exponent
        return self.maximum * power / (self.half_saturation**self.exponent + power)


def fit_functional_response(
    biomass: ArrayLike,
    intake: ArrayLike,
    total_intake: ArrayLike | None = None,
    *,
    exponent: float = 3,
    maximum: float | None = None,
) -> FunctionalResponse:
    """Fit by a gamma model with inverse link, or by least squares if the ``maximum`` is given.

    Surveys with a blank biomass still count in the regression of total intake.

    Examples
    --------
    >>> fit = suitstat.fit_functional_response(biomass=[1, 2, 3, 5, 8], intake=[0.4, 2.2, 5.1, 8.1, 9.6])
    >>> print(f"At most {fit.maximum:.0f}, and half of that at a biomass of {fit.half_saturation:.0f}")
    At most 10, and half of that at a biomass of 3
    """
    x, eaten = amounts(biomass=biomass, intake=intake)
    if (
        x.shape != eaten.shape
        or not (eaten > 0).any()
        or (known := (x > 0) & np.isfinite(eaten)).sum() < 3
        or exponent <= 0
    ):
        raise InputError("Give a positive exponent, and biomass and intake of the same three or more surveys.")
    unit = np.median(x[known])
    scarcity = (unit / x[known]) ** exponent
    if maximum is None:
        maximum, half = _gamma_fit(scarcity, eaten[known])
    else:
        found = optimize.least_squares(lambda log: maximum / (1 + np.exp(log) * scarcity) - eaten[known], [0.0])
        half = float(np.exp(found.x[0]))
    slope = intercept = np.nan
    if total_intake is not None:
        total = amounts(total_intake=total_intake)[0]
        both = np.isfinite(eaten + total)
        slope, intercept = np.polyfit(eaten[both], total[both], 1)
    return FunctionalResponse(maximum, unit * half ** (1 / exponent), exponent, slope, intercept, int(known.sum()))


def _gamma_fit(scarcity: np.ndarray, eaten: np.ndarray) -> tuple[float, float]:
    """1 / mean = (1 + half × scarcity) / maximum. For any ``half`` the likeliest maximum is a plain mean."""

    def loss(log_half: float) -> float:
        shape = 1 + np.exp(log_half) * scarcity
        return float(np.log(np.mean(eaten * shape)) - np.log(shape).mean())

    found = optimize.minimize_scalar(loss, bounds=(-20, 20), method="bounded", options={"xatol": 1e-10})
    if found.fun > min(loss(-20), loss(20)) - 1e-9:
        raise ConvergenceError("Intake does not rise and level off with biomass, so no response fits. Give a maximum.")
    half = float(np.exp(found.x))
    return float(np.mean(eaten * (1 + half * scarcity))), half
