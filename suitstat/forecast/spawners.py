"""Recruitment as a function of spawning biomass S, with its fit and the doubt about it.

    hockey-stick    R = α min(S, β)
    beverton-holt   R = α S / (1 + S/β)
    ricker          R = α S exp(−S/β)

Errors are log-normal, so at any β the best α has a closed form, and the fit is a search over β alone.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from suitstat.tables.arrays import Array, ratio

CURVES = ("hockey-stick", "beverton-holt", "ricker")
_GRID = 400
_BELOW, _ABOVE = 0.01, 5.0  # how far a smooth curve's β may lie outside the spawning biomasses seen
_MOST_CORRELATION = 0.9


def per_alpha(curve: str, ssb: Array, beta: Array) -> Array:
    match curve:
        case "hockey-stick":
            return np.minimum(ssb, beta)
        case "beverton-holt":
            return ssb / (1 + ssb / beta)
        case "ricker":
            return np.asarray(ssb * np.exp(-ssb / beta))
    return np.ones(np.broadcast(ssb, beta).shape)


@dataclass(frozen=True, eq=False)
class Recruits:
    """Mean recruitment. ``alpha`` and ``beta`` are by species, or by scenario and species.

    If the curve is "constant", ``alpha`` is the recruitment itself.
    """

    alpha: Array
    beta: Array | None = None
    curve: str = "constant"

    def at(self, ssb: Array) -> Array:
        return self.alpha if self.beta is None else self.alpha * per_alpha(self.curve, ssb, self.beta)

    def repeated(self, times: int) -> "Recruits":
        """Parameters by scenario, once more for each further block of scenarios."""
        if self.beta is None:
            return self
        return Recruits(np.tile(self.alpha, (times, 1)), np.tile(self.beta, (times, 1)), self.curve)

    def in_balance(self, ssb_per_recruit: Array) -> Array:
        """The recruits that just replace themselves. A hockey stick gives its level part, whether they can or not."""
        if self.beta is None or self.curve == "hockey-stick":
            return np.broadcast_to(self.at(np.full(1, np.inf)), ssb_per_recruit.shape)
        surplus = np.maximum(self.alpha * ssb_per_recruit, 1)
        return ratio(self.beta * (np.log(surplus) if self.curve == "ricker" else surplus - 1), ssb_per_recruit)


def _lagged_correlation(residuals: Array) -> float:
    """With the usual correction for its bias in a short series."""
    if not residuals @ residuals > 1e-20:
        return 0.0
    lagged = residuals[1:] @ residuals[:-1] / (residuals @ residuals)
    return float(np.clip(lagged + (1 + 3 * lagged) / len(residuals), 0, _MOST_CORRELATION))


class CurveFit:
    """One stock's pairs of spawners and recruits, in the order of their years.

    Runs of good and bad years hold less evidence than as many independent ones. So the test and the intervals count
    n (1 − ρ) / (1 + ρ) years, with ρ the correlation of successive residuals.
    """

    def __init__(self, curve: str, ssb: Array, recruits: Array) -> None:
        self.curve, self._ssb, self._logs = curve, ssb, np.log(recruits)
        reach = (1, 1) if curve == "hockey-stick" else (_BELOW, _ABOVE)
        self.limits = np.array([ssb.min(), ssb.max()]) * reach
        self._betas = np.unique(np.append(np.geomspace(self.limits[0], self.limits[1], _GRID), ssb))
        self._squares = self._profile(self._betas)[1]
        best = int(self._squares.argmin())
        self.beta = float(self._betas[best])
        for side in (-1, 1):  # a hockey stick's profile has a kink at each S, so each side is searched alone
            if 0 <= best + side < len(self._betas):
                found = optimize.minimize_scalar(
                    lambda log: self._profile(np.exp([log]))[1][0],
                    bounds=sorted(np.log(self._betas[[best, best + side]])),
                    options={"xatol": 1e-10},
                )
                if found.fun < self._profile(np.array([self.beta]))[1][0]:
                    self.beta = float(np.exp(found.x))
        median = self._profile(np.array([self.beta]))[0][0]
        self.residuals = self._logs - median - np.log(per_alpha(curve, ssb, np.array(self.beta)))
        # The mean of the errors turns the median curve into the mean one (Duan's smearing).
        self._to_mean = float(np.exp(self.residuals).mean())
        self.alpha = float(np.exp(median)) * self._to_mean
        self.autocorrelation = _lagged_correlation(self.residuals)
        self.years = max(len(ssb) * (1 - self.autocorrelation) / (1 + self.autocorrelation), 3)

    def _profile(self, betas: Array) -> tuple[Array, Array]:
        """At each β: the log of the median curve's α, and the sum of squares."""
        left = self._logs - np.log(np.maximum(per_alpha(self.curve, self._ssb, betas[:, None]), 1e-300))
        return left.mean(axis=1), left.var(axis=1) * len(self._logs)

    @property
    def against_flat(self) -> float:
        """Twice the log of the likelihood ratio against constant recruitment."""
        flat, own = self._logs.var() + 1e-24, self.residuals.var() + 1e-24
        return float(self.years * np.log(flat / own))

    @property
    def is_at_limit(self) -> bool:
        return bool(np.isclose(self.beta, self.limits, rtol=1e-6).any())

    @cached_property
    def _chances(self) -> Array:
        """Of each β, with a prior that is even in its log."""
        widths = np.gradient(np.log(self._betas)) if len(self._betas) > 1 else np.ones(1)
        chances = widths * ((self._squares + 1e-24) / (self._squares.min() + 1e-24)) ** (-(self.years - 1) / 2)
        return np.asarray(chances / chances.sum())

    def draw(self, rng: np.random.Generator, count: int) -> tuple[Array, Array]:
        """α and β from their posterior."""
        betas = rng.choice(self._betas, count, p=self._chances)
        if self.residuals.var() < 1e-12:
            betas[:] = self.beta  # an exact fit is finer than the grid
        median, squares = self._profile(betas)
        se = np.sqrt(squares / len(self._logs) / (self.years - 1))
        return np.exp(median + se * rng.standard_t(self.years - 1, count)) * self._to_mean, betas
