"""How far hauls drawn again from a pilot understate the noise of new hauls.

A draw with replacement sees a haul that supplies much of the food as the rule, when it is the exception. Two halves of
the pilot share no haul, so they differ exactly as two new surveys of half its size would. At the pilot's own size the
jackknife takes their place, and beyond it variance falls as one over the hauls.

The test's own jackknife allows for more noise than there is, and the more so the fewer the hauls. That is measured too,
by running it on the pilot and on its halves.
"""

from dataclasses import dataclass, replace

import numpy as np

from suitstat.replicates import Replication
from suitstat.sampling.pilot import Pilot
from suitstat.stomachs.jackknife import left_out
from suitstat.tables.arrays import Array, ratio, summing

SIZES = (0.5, 1.0, 4.0)  # of a survey, in pilots
_SMALL = 1 / 8  # a survey this small seldom draws a haul twice
_JACKKNIFED_SPLITS = 6


@dataclass(frozen=True, eq=False)
class Scales:
    """By stratum, for a survey of one size."""

    inflation: Array  # the true error over that of hauls drawn again
    caution: Array  # the error that the test allows for over the true one
    concentration: Array  # the sum of its hauls' squared weights


@dataclass(frozen=True, eq=False)
class Calibration:
    """Factors on variance by size of survey and stratum, and the pilot's own concentration."""

    inflation: Array
    caution: Array
    concentration: Array

    @classmethod
    def none(cls, strata: int) -> "Calibration":
        ones = np.ones((1 + len(SIZES), strata))
        return cls(ones, ones, np.zeros(strata))

    def at(self, size: float) -> Scales:
        place = np.interp(np.log(size), np.log([_SMALL, *SIZES]), np.arange(len(self.inflation)))
        weights = np.maximum(1 - np.abs(np.arange(len(self.inflation)) - place), 0)
        inflation, caution = (np.exp(weights @ np.log(factors) / 2) for factors in (self.inflation, self.caution))
        # Its inverse is a number of equal hauls. All but the first of them go with the size of the survey.
        return Scales(inflation, caution, ratio(self.concentration, self.concentration * (1 - size) + size))


def calibrate(pilot: Pilot, drawn: Array, replication: Replication) -> Calibration:
    """``drawn`` is each stratum's variance under draws with replacement, at each of ``SIZES``."""
    jackknife, halves = pilot.jackknife, _Halves(pilot)
    half = ratio(*np.sum(replication.run(halves.differences, "Halving the pilot", 50), axis=0))
    shifts = pilot.compilation.compiler.to_species @ jackknife.shifts
    whole = halves.to_strata @ jackknife.variance(shifts, halves.stratum)
    whole = np.where(half > 0, np.minimum(whole, half), whole)  # twice the hauls cannot be noisier
    # Hauls drawn from a finite pilot vary less than new ones would, by one degree of freedom an area.
    areas, hauls = np.bincount(pilot.hierarchy.stratum), np.bincount(pilot.stratum)
    by_freedom = hauls / np.maximum(hauls - areas, hauls / 2)
    true = np.array([half, whole, whole / SIZES[-1]])
    factors = np.where((true > 1e-15) & (drawn > 1e-15), ratio(true, drawn), by_freedom)

    of_halves = replace(replication, replicates=_JACKKNIFED_SPLITS).run(halves.jackknifed, "Testing the halves", 1)
    allowed = np.array([np.mean(of_halves, axis=0), halves.to_strata @ (shifts**2).sum(axis=1)])
    at_half, at_whole = np.where((true[:2] > 1e-15) & (allowed > 1e-15), ratio(allowed, true[:2]), 1)
    caution = np.array([at_half, at_half, at_whole, 1 + (at_whole - 1) / SIZES[-1]])
    return Calibration(np.vstack([by_freedom, factors]), caution, pilot.to_stratum @ pilot.weight**2)


class _Halves:
    """Each is compiled in full, since sharing out partly identified prey adds noise of its own."""

    def __init__(self, pilot: Pilot) -> None:
        self._compiler, self._cell, self._column = pilot.compilation.compiler, pilot.cell, pilot.jackknife.column
        self.stratum = self._compiler.species["stratum"].to_numpy(int)
        self.to_strata = summing(self.stratum, len(pilot.strata))

    def _dealt(self, rng: np.random.Generator, count: int) -> Array:
        """By haul and replicate, 0 or 1 in turn within each quarter and area."""
        cell = self._cell
        rank = (cell[:, None] + rng.random((len(cell), count))).argsort(axis=0).argsort(axis=0)
        return np.asarray(1.0 * ((rank + rng.integers(2, size=(cell.max() + 1, count))[cell]) % 2))

    def _shares(self, hauls: Array) -> Array:
        compiler = self._compiler
        return np.asarray(compiler.to_species @ compiler.shares(compiler.hierarchy.weigh(hauls)))

    def differences(self, rng: np.random.Generator, count: int) -> Array:
        """By stratum: half the squared difference, summed over replicates, and how many had food in both halves."""
        later = self._dealt(rng, count)
        squares = self.to_strata @ (self._shares(later) - self._shares(1 - later)) ** 2 / 2
        return np.array([np.nansum(squares, axis=1), np.isfinite(squares).sum(axis=1)])

    def jackknifed(self, rng: np.random.Generator, count: int) -> Array:
        """By stratum, the variance that the test would allow a half."""
        later, variance = self._dealt(rng, count), np.zeros(len(self.stratum))
        for half in np.hstack([later, 1 - later]).T:
            shares = self._compiler.to_species @ left_out(self._compiler, self._column, half)
            variance += np.nansum((shares - self._shares(half[:, None])) ** 2, axis=1)
        return np.asarray(self.to_strata @ variance / (2 * count))
