"""The whole way from hauls to the balance, done again for each replicate of the hauls."""

import contextlib
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.errors import InputError
from suitstat.foodweb.arrays import WebArrays
from suitstat.foodweb.flows import balance
from suitstat.foodweb.from_stocks import EntryShares
from suitstat.replicates import Replication
from suitstat.tables.arrays import Array

_LIMITS = [0.025, 0.975]


@dataclass(frozen=True, eq=False)
class Replicates:
    """``ee`` and ``biomass`` are by replicate and group, and ``shares`` by replicate and varying cell of the diets."""

    cells: pd.MultiIndex
    shares: Array
    ee: Array
    biomass: Array
    failed: int

    @property
    def chance_above_one(self) -> Array:
        return np.asarray((self.ee > 1 + 1e-6).mean(axis=0))

    def by_group(self, web: WebArrays) -> dict[str, Array]:
        """A number that the stomachs do not bear on has no interval."""
        columns = {}
        for name, draws in (("ee", self.ee), ("biomass", self.biomass)):
            varies = draws.std(axis=0) > 1e-9 * np.abs(draws.mean(axis=0))
            columns[f"{name}_lower"], columns[f"{name}_upper"] = np.where(
                varies, np.quantile(draws, _LIMITS, axis=0), np.nan
            )
        return columns | {"chance_above_1": np.where(np.isnan(columns["ee_lower"]), np.nan, self.chance_above_one)}

    def by_cell(self, prey: np.ndarray, predator: np.ndarray) -> pd.DataFrame:
        lower, upper = np.quantile(self.shares, _LIMITS, axis=0)
        table = pd.DataFrame({"se": self.shares.std(axis=0, ddof=1), "lower": lower, "upper": upper}, self.cells)
        return table[table["se"] > 1e-12].reindex(list(zip(prey, predator, strict=True))).reset_index(drop=True)


def _changes(entries: EntryShares, change: sparse.csr_array, rng: np.random.Generator, count: int) -> Array:
    return np.asarray((change @ entries.changes(rng, count)).T)


def resampled(
    web: WebArrays, entries: EntryShares, change: sparse.csr_array, count: int, replication: Replication
) -> Replicates:
    """``change`` is of the diets of the first ``count`` groups, as an ``Overlay`` has it.

    A replicate lacks some hauls, and so some rectangles, which shifts its diets. So replicates count by how far they
    lie from their own mean.
    """
    varying = np.flatnonzero(np.diff(change.indptr))
    prey, predator = np.divmod(varying, count)
    cells = np.where(prey == count, len(web.names), prey), predator
    changes = np.vstack(replication.run(partial(_changes, entries, change[varying]), "Resampling hauls"))
    diet, found = np.vstack([web.diet, web.imported]), []
    shares = np.maximum(diet[cells] + changes - changes.mean(axis=0), 0)
    for own in shares:
        diet[cells] = own
        with contextlib.suppress(InputError):  # counted and reported
            flows = balance(web, diet[:-1])
            found.append((flows.ee, flows.biomass))
    if len(found) < 2:
        raise InputError("Fewer than two replicates have a balance. Raise --replicates, or give 0 for no intervals.")
    ee, biomass = np.array(found).swapaxes(0, 1)
    return Replicates(pd.MultiIndex.from_arrays(cells), shares, ee, biomass, len(shares) - len(found))
