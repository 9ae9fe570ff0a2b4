"""Do diets differ between groups? A test that takes the haul, and not the fish, as what was sampled.

With y a fish's diet as shares, the statistic is the sum of squares between the groups' means, as in a PERMANOVA. If
groups do not differ, a haul's departures from the common mean are as likely to have the opposite sign. So each haul
gets one random sign, for all its fish (the wild cluster bootstrap). That holds whether a haul has one group or several.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.diets.meals import BLANK, Meals
from suitstat.linear.inference import holm
from suitstat.replicates import Replication
from suitstat.stomachs.jackknife import signs
from suitstat.tables.arrays import Array, summing

LEAST_HAULS = 3  # of a group that is tested
_MOST_PREY = 50  # the rarer ones are taken together
_COLUMNS = ["predator", "by", "groups", "hauls", "stomachs", "prey", "p_value"]


@dataclass(frozen=True, eq=False)
class _Departures:
    """``sums`` is by haul, and by group and prey together. ``fish`` is by group.

    A haul with a part h of the fish has drawn the common mean towards it, so its departures have 1 − h of their
    variance. ``leverage`` is that h.
    """

    sums: sparse.csr_array
    fish: Array
    leverage: Array

    def squares(self, multipliers: Array) -> Array:
        """By prey and replicate."""
        sums = (self.sums.T @ multipliers).reshape(len(self.fish), -1, multipliers.shape[1])
        return np.asarray((sums**2 / self.fish[:, None, None]).sum(axis=0) - sums.sum(axis=0) ** 2 / self.fish.sum())

    def replicates(self, rng: np.random.Generator, count: int) -> Array:
        multipliers = signs(rng, len(self.leverage), count) / np.sqrt(1 - self.leverage)[:, None]
        return np.asarray(self.squares(multipliers).sum(axis=0))


def _tested(meals: Meals, rows: np.ndarray, labels: pd.Series, replication: Replication) -> tuple | None:
    samples = meals.samples[["haul_number", "n_food"]].iloc[rows].assign(label=labels.iloc[rows], row=rows)
    samples = samples[(meals.shares.sum(axis=1)[rows] > 0) & (samples["label"] != BLANK)]
    samples = samples[samples.groupby("label")["haul_number"].transform("nunique") >= LEAST_HAULS]
    (group, groups), (haul, hauls) = (pd.factorize(samples[name]) for name in ("label", "haul_number"))
    if len(groups) < 2:
        return None
    fish, shares = samples["n_food"].to_numpy(float), meals.shares[samples["row"].to_numpy()]
    main = np.argsort(-(fish @ shares), kind="stable")[:_MOST_PREY]
    visit, visits = pd.factorize(haul * len(groups) + group)  # one group in one haul
    in_visit, totals = np.bincount(visit, fish), (summing(visit).multiply(fish) @ shares[:, main]).toarray()
    totals = np.column_stack([totals, in_visit - totals.sum(axis=1)])
    departures = totals - np.outer(in_visit, totals.sum(axis=0) / fish.sum())
    by_visit = summing(visits, len(hauls) * len(groups)) @ sparse.csr_array(departures)
    sums, leverage = sparse.csr_array(by_visit.reshape(len(hauls), -1)), np.bincount(haul, fish) / fish.sum()
    found = _Departures(sums, np.bincount(group, fish).astype(float), leverage)
    observed = found.squares(np.ones((len(hauls), 1)))[:, 0]
    drawn = np.concatenate(replication.run(partial(_Departures.replicates, found), "Comparing groups", 500))
    p_value = (1 + (drawn >= observed.sum() * (1 - 1e-9) - 1e-18).sum()) / (1 + len(drawn))
    return len(groups), len(hauls), int(fish.sum()), meals.names[main[observed[:-1].argmax()]], p_value


def _cases(factors: pd.DataFrame) -> Iterator[tuple[str, str, np.ndarray]]:
    yield "", "predator", np.arange(len(factors))
    for predator, rows in factors.groupby("predator").indices.items():
        yield from ((predator, name, rows) for name in factors.columns.drop("predator"))


def compare_groups(meals: Meals, factors: pd.DataFrame, replication: Replication) -> pd.DataFrame:
    """Between predators, and within each by every other column of ``factors``. ``prey`` differs most."""
    cases = _cases(factors) if replication.replicates else ()
    results = ((predator, name, _tested(meals, rows, factors[name], replication)) for predator, name, rows in cases)
    table = pd.DataFrame([(predator, name, *found) for predator, name, found in results if found], columns=_COLUMNS)
    return table.assign(p_adjusted=holm(table["p_value"].astype(float)) if len(table) else np.nan)
