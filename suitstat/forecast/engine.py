"""Projection, year by year, of many scenarios at once."""

from dataclasses import dataclass

import numpy as np

from suitstat.forecast.baseline import Baseline
from suitstat.forecast.spawners import Recruits
from suitstat.multispecies.projection import WIPED_OUT
from suitstat.multispecies.vpa import mean_survival
from suitstat.tables.arrays import Array, ratio

MAX_YEARS = 600
COLLAPSE = 0.1  # of the lowest spawning biomass on record
_GONE, _DUST = 1e-6, 1e-5  # of it, for a stock whose recruits need spawners
_NOTHING = 1e-30  # thousands of fish; far fewer would underflow
PHASE_IN, HOLD = 50, 100  # years
_WINDOW = 100  # years over which an unsettled run is judged and averaged
MEASURES = ("yield", "biomass", "ssb")


class Projector:
    """``fishing`` multiplies the baseline F, by scenario and group. With ``frozen``, M2 stays at its base-year mean.

    Each year's recruits are those that ``recruits`` gives, times that year's factors. By default they are the factors.
    """

    def __init__(
        self,
        baseline: Baseline,
        fishing: Array,
        frozen: bool = False,
        tolerance: float = 1e-9,
        recruits: Recruits | None = None,
    ) -> None:
        self.baseline, self.frozen, self.tolerance = baseline, frozen, tolerance
        self.recruits = recruits or Recruits(np.ones(1))
        self.f = baseline.f[:, None, :] * fishing
        self.m2 = np.repeat(baseline.m2[:, None, :], len(fishing), axis=1)
        self.n = np.repeat(baseline.survivors[None, :], len(fishing), axis=0)
        self._recruiting = [np.flatnonzero(baseline.recruit_season == season) for season in range(baseline.seasons)]
        self._next_season = baseline.last_season + 1
        # By years ago, scenario and species. Years before the dataset take its first.
        known = baseline.spawners.to_numpy()[::-1]
        ago = np.minimum(np.arange(baseline.recruit_age.max() + 1), len(known) - 1)
        self.spawners = np.repeat(known[ago, None], len(fishing), axis=1)

    def _young(self, factors: Array) -> Array:
        parents = self.spawners[self.baseline.recruit_age, :, np.arange(self.spawners.shape[-1])].T
        return self.recruits.at(parents) * factors

    def year(self, factors: Array) -> Array:
        """Yield, mean biomass and spawning biomass, by scenario and species."""
        base = self.baseline
        for season in range(self._next_season, base.seasons):  # the rest of a last year that was cut short
            self._step(season, self._young(factors))
        self._next_season = base.seasons
        self.n, self.spawners = base.birthday(self.n), np.roll(self.spawners, 1, axis=0)
        self.n[self.n < _NOTHING] = 0
        # Recruits of age 1 or more may spawn at once, and those of age 0 need this year's spawners.
        self._add_recruits(0, self._young(factors))
        self.spawners[0] = (self.n * base.parent_weight) @ base.membership
        young, totals = self._young(factors), np.zeros((3, *self.n.shape))
        for season in range(base.seasons):
            start, n_mean = self._step(season, young)
            totals[0] += n_mean * self.f[season] * base.catch_weight[season]
            totals[1] += n_mean * (base.weight[season] / base.seasons)
            if season == 0:
                totals[2] = start * base.spawning_weight
        return np.asarray(totals @ base.membership)

    def _add_recruits(self, season: int, young: Array) -> None:
        if len(species := self._recruiting[season]):
            self.n[:, self.baseline.birthday.youngest[species]] = young[..., species]

    def _step(self, season: int, young: Array) -> tuple[Array, Array]:
        self._add_recruits(season, young)
        start, f, now = self.n, self.f[season], self.baseline.conditions[season]
        if self.frozen:
            n_mean = start * mean_survival(f + now.m1 + self.m2[season])
        else:
            self.m2[season], n_mean = self.baseline.hunts[season].step(start, f, self.m2[season], self.tolerance)
        self.n = start * np.exp(-(f + now.m1 + self.m2[season]))
        return start, n_mean

    def run(self, factors: Array) -> Array:
        """By year, measure, scenario and species, for factors with a first axis of years."""
        return np.array([self.year(own) for own in factors])

    def approach(self, phase_in: int | Array = PHASE_IN) -> Array:
        """Move F evenly from the status quo to its own, and hold it. Gives the means of the last 30 years.

        ``phase_in`` is in years, and may be by scenario and group.
        """
        start, end, path = self.baseline.f[:, None], self.f, []
        for year in range(1, PHASE_IN + HOLD + 1):
            self.f = start + (end - start) * np.minimum(year / phase_in, 1)
            path.append(self.year(np.ones(len(self.baseline.species))))
        return without_dust(np.mean(path[-30:], axis=0), self.baseline)

    def branch(self, scenarios: np.ndarray) -> None:
        """Go on with these scenarios, which may repeat."""
        self.f, self.m2, self.spawners = (own[:, scenarios] for own in (self.f, self.m2, self.spawners))
        self.n = self.n[scenarios]


def cuts_first(fishing: Array) -> Array:
    """The years over which to phase in each multiplier, so that an overfished stock is not lost on the way."""
    return np.where(fishing < 1, 1.0, PHASE_IN)


def without_dust(tonnes: Array, baseline: Baseline) -> Array:
    """What is left of a stock that died out. Species are the last axis."""
    return np.where(tonnes < _DUST * baseline.lowest_ssb, 0, tonnes)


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
    baseline: Baseline, fishing: Array, recruits: Recruits, frozen: bool = False, tolerance: float = 1e-9
) -> Equilibrium:
    """Project with mean recruitment until nothing changes. A stock that is dying out need not reach 0."""
    projector, path = Projector(baseline, fishing, frozen, tolerance / 10, recruits), []
    gone = 0 if recruits.beta is None else _GONE * baseline.lowest_ssb
    for _ in range(MAX_YEARS):
        before = projector.n.copy()
        path.append(projector.year(np.ones(len(baseline.species))))
        projector.n *= ~(projector.spawners.max(axis=0) < gone)[:, baseline.species_of]
        scale = np.maximum(projector.n, 1e-12 * (projector.n @ baseline.membership)[:, baseline.species_of])
        if (np.abs(projector.n - before) <= tolerance * scale).all():
            break
    history = np.array(path)
    level, status = (
        classify(history) if len(path) == MAX_YEARS else (history[-1], np.full(history.shape[2:], "equilibrium"))
    )
    level = level if recruits.beta is None else without_dust(level, baseline)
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
