"""How far hauls drawn again from a pilot understate the noise of new hauls.

A draw with replacement sees a haul that supplies much of the food as the rule, when it is the exception. Two halves of
the pilot share no haul, so they differ exactly as two new surveys of half its size would. At the pilot's own size the
jackknife takes their place, and beyond it variance falls as one over the hauls.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from suitstat.replicates import Replication
from suitstat.sampling.pilot import Pilot
from suitstat.stomachs.jackknife import HaulJackknife
from suitstat.tables.arrays import Array, ratio, summing

SIZES = (0.5, 1.0, 4.0)  # of a survey, in pilots
_SMALL = 1 / 8  # a survey this small seldom draws a haul twice


@dataclass(frozen=True, eq=False)
class Calibration:
    """``factors`` on variance are by size of survey and stratum. ``caution`` is the test's error over the true one."""

    factors: Array
    caution: Array

    def inflation(self, size: float) -> Array:
        """The factor on each stratum's errors."""
        place = np.interp(np.log(size), np.log([_SMALL, *SIZES]), np.arange(len(self.factors)))
        weights = np.maximum(1 - np.abs(np.arange(len(self.factors)) - place), 0)
        return np.exp(weights @ np.log(self.factors) / 2)


def calibrate(pilot: Pilot, shares_of: Callable[[Array], Array], drawn: Array, replication: Replication) -> Calibration:
    """``drawn`` is each stratum's variance under draws with replacement, at each of ``SIZES``."""
    batches = replication.run(partial(_halves, pilot.cell, shares_of), "Halving the pilot", 100)
    half = ratio(*np.sum(batches, axis=0))
    jackknife, compiler = HaulJackknife(pilot.compilation), pilot.compilation.compiler
    shifts, stratum = compiler.to_species @ jackknife.shifts, compiler.species["stratum"].to_numpy(int)
    to_strata = summing(stratum, len(pilot.strata))
    whole = to_strata @ jackknife.variance(shifts, stratum)
    whole = np.where(half > 0, np.minimum(whole, half), whole)  # twice the hauls cannot be noisier
    # Hauls drawn from a finite pilot vary less than new ones would, by one degree of freedom an area.
    areas, hauls = np.bincount(pilot.hierarchy.stratum), np.bincount(pilot.stratum)
    by_freedom = hauls / np.maximum(hauls - areas, hauls / 2)
    true = np.array([half, whole, whole / SIZES[-1]])
    factors = np.where((true > 1e-15) & (drawn > 1e-15), ratio(true, drawn), by_freedom)
    caution = np.where(whole > 1e-15, ratio(to_strata @ (shifts**2).sum(axis=1), whole), 1)
    return Calibration(np.vstack([by_freedom, factors]), np.sqrt(caution))


def _halves(cell: np.ndarray, shares_of: Callable[[Array], Array], rng: np.random.Generator, count: int) -> Array:
    """By stratum: half the squared difference of the halves, summed over replicates, and how many had food in both."""
    rank = (cell[:, None] + rng.random((len(cell), count))).argsort(axis=0).argsort(axis=0)
    later = (rank + rng.integers(2, size=(cell.max() + 1, count))[cell]) % 2
    first, second = shares_of(1.0 - later), shares_of(1.0 * later)
    both = first.any(axis=1) & second.any(axis=1)
    return np.array([(((first - second) ** 2).sum(axis=1) / 2 * both).sum(axis=1), both.sum(axis=1)])
