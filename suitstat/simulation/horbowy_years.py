"""Horbowy's model run month by month."""

from dataclasses import dataclass

import numpy as np

from suitstat.errors import ConvergenceError
from suitstat.multispecies.vpa import mean_survival
from suitstat.simulation.horbowy import AGE, KIND, M1, MONTH, Bodies, Rates, switching
from suitstat.tables.arrays import Array

RECRUITS, RECRUIT_WEIGHT, RECRUIT_MONTH = np.array([1e9, 16e9, 47e9]), np.array([42, 22, 6.3]), 6
USUAL_PLANKTON = np.array([3.0e12, 4.7e12])
USUAL_F = np.concatenate(
    [0.91 * np.array([0, 0.01, 0.1, 0.45, *[0.8] * 5]), [0.02, 0.1, 0.2, 0.25, *[0.3] * 5], [0, 0.1, *[0.15] * 6]]
)
_OLDEST = np.append(AGE[1:] == 0, True)
_AGEING = np.eye(len(AGE))[np.arange(len(AGE)) + ~_OLDEST]
_MOST_YEARS = 400


@dataclass(frozen=True, eq=False)
class Month:
    """``n`` is at its start. The rates are those at its mean numbers, so that food eaten equals the prey's loss."""

    n: Array
    n_mean: Array
    w: Array
    p: Array
    starvation: Array
    rates: Rates


class Sea:
    """It starts at its equilibrium under the fishing ``f``, whose months are ``usual``.

    Without "growth" or "switching" among the ``mechanisms``, weights or preferences repeat those of the usual year.
    """

    def __init__(self, f: Array, mechanisms: set[str]) -> None:
        self.f, self.mechanisms, self.usual = f, mechanisms, list[Month]()
        self.n, self.w = RECRUITS[KIND] * np.exp(-0.5 * AGE), RECRUIT_WEIGHT[KIND] * (1.0 + AGE)
        for _ in range(_MOST_YEARS):
            before, months = self.n * self.w, self.year(RECRUITS, USUAL_PLANKTON)
            if np.allclose(self.n * self.w, before, rtol=1e-6, atol=1e3):
                self.usual = months
                return
        raise ConvergenceError("Horbowy's model has no equilibrium under this fishing. Give an effort nearer to 1.")

    def year(self, recruits: Array, plankton: Array) -> list[Month]:
        biomass, self.n = (self.n * self.w) @ _AGEING, self.n @ _AGEING
        self.w = np.where(self.n > 0, biomass / np.maximum(self.n, 1e-300), RECRUIT_WEIGHT[KIND])
        months = []
        for month in range(12):
            if month == RECRUIT_MONTH:
                self.n = np.where(AGE == 0, recruits[KIND], self.n)
            months.append(self._month(self.usual[month] if self.usual else None, plankton))
        return months

    def _month(self, usual: Month | None, plankton: Array) -> Month:
        n, w = self.n, self.w if usual is None or "growth" in self.mechanisms else usual.w
        p = switching(n, w) if usual is None or "switching" in self.mechanisms else usual.p
        bodies = Bodies(w)
        rates = bodies.rates(n, plankton, p)
        starvation = bodies.starvation(rates.feeding_level) * ("starvation" in self.mechanisms)
        others = self.f + M1 + starvation
        for _ in range(200):
            n_mean, last = n * mean_survival((others + rates.m2) * MONTH), rates.m2
            rates = bodies.rates(n_mean, plankton, p)
            if np.abs(rates.m2 - last).max() < 1e-11:
                break
        else:
            raise ConvergenceError("Cod need all of a prey in Horbowy's model. Give a higher effort on cod.")
        self.n, self.w = n * np.exp(-(others + rates.m2) * MONTH), w + rates.growth * MONTH * (n > 0)
        return Month(n, n_mean, w, p, starvation, rates)
