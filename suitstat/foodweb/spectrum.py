"""Duplisea and Bravington's size spectrum, for the number density n at weight w.

    ∂n/∂t = −∂(n·g)/∂w − (z + F)·n
    g(w) = K · θ(w) · ∫ w′ · n(w′) · s(w, w′) dw′        z(w) = ∫ n(w′) · θ(w′) · s(w′, w) dw′
    s(predator, prey) = exp(−ln²(prey / (q · predator)) / 2σ²)

It is solved for the log of the numbers per log weight, on an even grid of log weights. A straight spectrum then has no
error from the grid, and none can turn negative.
"""

from dataclasses import dataclass

import numpy as np
from scipy import integrate, optimize

from suitstat.errors import InputError
from suitstat.tables.arrays import Array

MIDDLE, SMALLEST_SOLD, LARGEST_SOLD = 1e3, 1e2, 1e4  # grams
FIXED_BELOW = 1e-4  # a tenth of an egg
MIDDLE_MORTALITY, PRICE_EXPONENT = 0.2, 0.3
_BYCATCH = 10**0.5  # F falls to 0 over this factor beyond the sizes that are sold
BROKEN = 1e6  # waves that move a size by this factor end a run
_PARABOLA = np.array([3.0, -3, 1])
_REACH = 8  # widths of the preference


@dataclass(frozen=True)
class Feeding:
    """``ratio`` is the preferred predator over prey weight, 1/q. ``slope`` is ξ, of log n on log w when unfished."""

    ratio: float
    width: float
    efficiency: float
    slope: float

    @property
    def exponent(self) -> float:
        """γ, with which both z and g/w go as w^γ. It is the larger root of

        −(ξ + 1 + γ) · K · m(ξ + 2) = m(−γ),    m(t) = exp(t · ln q + t²σ²/2)
        """

        def log_m(t: float) -> float:
            return float(-t * np.log(self.ratio) + (t * self.width) ** 2 / 2)

        def surplus(gamma: float) -> float:
            return float(np.log(-(self.slope + 1 + gamma) * self.efficiency) + log_m(self.slope + 2) - log_m(-gamma))

        highest = -(self.slope + 1) - 1e-12
        peak = optimize.minimize_scalar(lambda gamma: -surplus(gamma), bounds=(-20, highest)).x
        if surplus(peak) < 0:
            raise InputError(
                f"A spectrum with a ratio of {self.ratio:.3g} and a width of {self.width:.3g} has no equilibrium: fish"
                " eat too much of their own size to replace it. Give a larger --ratio or --efficiency, or a smaller"
                " --width."
            )
        return float(optimize.brentq(surplus, peak, highest, xtol=1e-14))


class Spectrum:
    """Sizes below ``FIXED_BELOW`` never change. Those above ``largest`` keep their slope, and follow its food.

    The state is the log of abundance over its unfished value, by scenario and size.
    """

    def __init__(self, feeding: Feeding, classes_per_decade: int, largest: float) -> None:
        self.step = step = np.log(10) / classes_per_decade
        first, last = (round(np.log(grams / MIDDLE) / step) for grams in (FIXED_BELOW, largest))
        beyond = int((np.log(feeding.ratio) + _REACH * feeding.width) / step) + 1
        places = np.arange(first - beyond, last + beyond + 1)
        x, own = places * step, (places >= first) & (places <= last)
        numbers, search = np.exp((feeding.slope + 1) * x), np.exp((feeding.exponent - feeding.slope - 1) * x)

        def preference(predator: Array, prey: Array) -> Array:
            return np.asarray(np.exp(-(((predator - prey - np.log(feeding.ratio)) / feeding.width) ** 2) / 2) * step)

        # By the size that has the rate, and by the size that it owes it to.
        growth = (
            feeding.efficiency * (search * np.exp(-x))[own, None] * preference(x[own, None], x) * numbers * np.exp(x)
        )
        deaths = preference(x, x[own, None]) * numbers * search
        pace = MIDDLE_MORTALITY / deaths[-first].sum()
        rates = pace * np.vstack([growth, deaths])
        rates[:, places == last] /= 2  # half of the last class lies above the top
        self._rates = [rates[:, part] for part in (places < first, own, places >= last)]
        self.weight, self._numbers, self.biomass = MIDDLE * np.exp(x[own]), numbers[own], (numbers * np.exp(x))[own]
        self.growth, self.mortality = np.split(sum(part.sum(axis=1) for part in self._rates), 2)
        self._below, self._above = self._rates[0].sum(axis=1), self._rates[2].sum(axis=1)
        self._slope = np.gradient(np.log(self.growth * self._numbers), step)

        logs, ends = np.log(self.weight), np.log([SMALLEST_SOLD, LARGEST_SOLD])
        self._sold = np.clip(np.minimum(logs - ends[0], ends[1] - logs) / step + 0.5, 0, 1)  # the trapezoid rule
        self._sold /= self._sold @ self.biomass

    def fishing(self, levels: Array) -> Array:
        """F by size, from its levels at evenly spaced log weights over the sizes that are sold."""
        levels = np.resize(levels, max(len(levels), 2))
        knots = [
            SMALLEST_SOLD / _BYCATCH,
            *np.geomspace(SMALLEST_SOLD, LARGEST_SOLD, len(levels)),
            LARGEST_SOLD * _BYCATCH,
        ]
        return np.interp(np.log(self.weight), np.log(knots), [0, *levels, 0])

    def _change(self, state: Array, f: Array) -> Array:
        count = len(self.weight)
        rates = np.exp(state) @ self._rates[1].T + self._below
        top = rates[:, count - 1 : count] / (self.growth[-1] - self._above[count - 1])
        growth, deaths = np.split(rates + top * self._above, 2, axis=1)
        flux = state + np.log(growth / self.growth)
        # Third-order differences that lean upstream, with a parabola to carry the flux beyond each end.
        below, above = flux[:, :3] @ _PARABOLA, flux[:, :-4:-1] @ _PARABOLA
        flux = np.column_stack([below, flux, above])
        slope = (flux[:, :-3] - 6 * flux[:, 1:-2] + 3 * flux[:, 2:-1] + 2 * flux[:, 3:]) / (6 * self.step)
        change = -deaths - f
        change[:, 1:] -= growth[:, 1:] * (slope + self._slope[1:])
        change[:, 0] = 0
        return np.asarray(change)

    def project(self, f: Array, years: int) -> Array:
        """Abundance over its unfished value, by year from 0, scenario and size. ``f`` is by scenario and size.

        The equilibrium is unstable. A scenario is blank from the year in which its waves pass ``BROKEN``.
        """
        states, going = np.full((years + 1, *f.shape), np.nan), np.arange(len(f))
        states[0] = 0
        for year in range(years):
            found = integrate.solve_ivp(
                self._flat_change,
                (0, 1),
                states[year, going].ravel(),
                "RK23",
                [1],
                args=(f[going],),
                rtol=1e-6,
                atol=1e-6,
            )
            state = found.y.reshape(len(going), -1)
            going, state = (own[np.abs(state).max(axis=1) < np.log(BROKEN)] for own in (going, state))
            states[year + 1, going] = state
            if not len(going):
                break
        return np.exp(states)

    def _flat_change(self, _: float, state: Array, f: Array) -> Array:
        """A scenario slows to a halt once it is broken, and so does not hold up the others."""
        state = np.clip(state.reshape(f.shape), -2 * np.log(BROKEN), 2 * np.log(BROKEN))
        pace = np.clip(2 + np.log(BROKEN) - np.abs(state).max(axis=1, keepdims=True), 0, 1)
        return np.ravel(pace * self._change(state, f))

    def catches(self, f: Array, abundance: Array) -> tuple[Array, Array]:
        """Yield a year, as a share of the unfished biomass of the sizes that are sold; and its value, at 1 for 1 kg."""
        landed = f * abundance * self.biomass * self._sold
        return landed.sum(axis=-1), landed @ (self.weight / MIDDLE) ** PRICE_EXPONENT
