"""Projection, year by year, of many scenarios at once."""

from dataclasses import dataclass

import numpy as np

from suitstat.forecast.baseline import Baseline
from suitstat.multispecies.projection import WIPED_OUT, project_step
from suitstat.multispecies.vpa import mean_survival
from suitstat.tables.arrays import Array, ratio

MAX_YEARS = 600
COLLAPSE = 0.1  # of the lowest spawning biomass on record
_WINDOW = 100  # years over which an unsettled run is judged and averaged
MEASURES = ("yield", "biomass", "ssb")


class Projector:
    """``fishing`` multiplies the baseline F, by scenario and group. With ``frozen``, M2 stays at its base-year mean."""

    def __init__(self, baseline: Baseline, fishing: Array, frozen: bool = False, tolerance: float = 1e-9) -> None:
        self.baseline, self.frozen, self.tolerance = baseline, frozen, tolerance
        self.f = baseline.f[:, None, :] * fishing
        self.m2 = np.repeat(baseline.m2[:, None, :], len(fishing), axis=1)
        self.n = np.repeat(baseline.survivors[None, :], len(fishing), axis=0)
        self._recruiting = [np.flatnonzero(baseline.recruit_season == season) for season in range(baseline.seasons)]
        self._next_season = baseline.last_season + 1

    def year(self, recruits: Array) -> Array:
        """Yield, mean biomass and spawning biomass, by scenario and species."""
        base = self.baseline
        for season in range(self._next_season, base.seasons):  # the rest of a last year that was cut short
            self._step(season, recruits)
        self._next_season = base.seasons
        self.n = base.birthday(self.n)
        totals = np.zeros((3, *self.n.shape))
        for season in range(base.seasons):
            start, n_mean = self._step(season, recruits)
            totals[0] += n_mean * self.f[season] * base.catch_weight[season]
            totals[1] += n_mean * (base.weight[season] / base.seasons)
            if season == 0:
                totals[2] = start * base.spawning_weight
        return np.asarray(totals @ base.membership)

    def _step(self, season: int, recruits: Array) -> tuple[Array, Array]:
        base, start, f, species = self.baseline, self.n, self.f[season], self._recruiting[season]
        if len(species):
            start[:, base.birthday.youngest[species]] = recruits[..., species]
        now = base.conditions[season]
        if self.frozen:
            n_mean = start * mean_survival(f + now.m1 + self.m2[season])
        else:
            self.m2[season], n_mean = project_step(
                start, f, now, lambda _: base.preferences, base.other_food, self.m2[season], self.tolerance
            )
        self.n = start * np.exp(-(f + now.m1 + self.m2[season]))
        return start, n_mean

    def run(self, recruits: Array) -> Array:
        """By year, measure, scenario and species, for recruits with a first axis of years."""
        return np.array([self.year(own) for own in recruits])


@dataclass(frozen=True, eq=False)
class Equilibrium:
    """``level`` is by measure, scenario and species, and ``status`` by scenario and species.

    The status is "equilibrium", "cycle", "collapse" or "unsettled". The level of a cycle is its mean.
    """

    path: Array
    level: Array
    status: np.ndarray

    @property
    def yields(self) -> Array:
        return self.level[0]


def settle(
    baseline: Baseline, fishing: Array, recruits: Array, frozen: bool = False, tolerance: float = 1e-9
) -> Equilibrium:
    """Project with constant recruits, by species or by scenario and species, until nothing changes."""
    projector, path = Projector(baseline, fishing, frozen, tolerance / 10), []
    for _ in range(MAX_YEARS):
        before = projector.n.copy()
        path.append(projector.year(recruits))
        scale = np.maximum(projector.n, 1e-12 * (projector.n @ baseline.membership)[:, baseline.species_of])
        if (np.abs(projector.n - before) <= tolerance * scale).all():
            break
    history = np.array(path)
    level, status = (
        classify(history) if len(path) == MAX_YEARS else (history[-1], np.full(history.shape[2:], "equilibrium"))
    )
    wiped_out = (projector.m2 >= WIPED_OUT).any(axis=0) @ baseline.membership > 0
    return Equilibrium(
        history, level, np.where(wiped_out | (level[2] < COLLAPSE * baseline.lowest_ssb), "collapse", status)
    )


def classify(history: Array) -> tuple[Array, np.ndarray]:
    """For a run that reached the last year: a stock cycles if its biomass still goes both up and down."""
    recent = history[-_WINDOW:]
    biomass = recent[:, 1]
    moving = ratio(np.ptp(biomass, axis=0), biomass.mean(axis=0)) > 1e-4
    turns = (np.diff(np.sign(np.diff(biomass, axis=0)), axis=0) != 0).sum(axis=0)
    status = np.where(moving, np.where(turns >= 2, "cycle", "unsettled"), "equilibrium")
    return np.where(moving, recent.mean(axis=0), recent[-1]), status


def per_cent(changed: Array, reference: Array) -> Array:
    """Blank where there is nothing to compare with."""
    return np.where(reference > 0, 100 * (ratio(changed, reference) - 1), np.nan)
