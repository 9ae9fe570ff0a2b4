"""The test and the intervals of a diet study, on real hauls. The pilot of single stomachs is as in analyses/."""

import functools

import numpy as np
import pandas as pd
from common import in_parallel, show, source

import suitstat
from suitstat.diets import indices
from suitstat.diets.comparison import compare_groups
from suitstat.diets.meals import BLANK, Meals, Totals
from suitstat.replicates import Replication
from suitstat.stomachs.compilation import Compilation, Recipe

SPLITS = 200
PREDATORS = ("Cod", "Whiting", "Haddock", "Saithe", "Mackerel")
SURVEYS = [("year-of-the-stomach", name, year) for year in (1981, 1991) for name in PREDATORS]
SURVEYS += [("ices-database", "Whiting", None), ("ices-database", "Cod", None)]
# The number of hauls, or all; and the part of them in each group.
DEALS = {
    "halves": (None, [1, 1]),
    "a fifth and the rest": (None, [1, 4]),
    "five groups": (None, [1] * 5),
    "halves of 20 hauls": (20, [1, 1]),
    "5 and 25 hauls": (30, [1, 5]),
}
COVERED = ["percent_weight", "percent_number", "percent_occurrence", "percent_mean_weight", "percent_iri"]


@functools.cache
def records(name):
    return suitstat.read_stomachs(source(name), repair="all")


def meals_of(name, predator, year):
    recipe = Recipe.of(records(name), "north-sea", None, "none", year and [year], None, [predator])
    return Meals(Compilation(recipe).survey)


def placebo_groups(name, predator, year):
    meals, rng, rows = meals_of(name, predator, year), np.random.default_rng(0), []
    haul = meals.samples["haul_number"].to_numpy()
    fed = np.unique(haul[meals.shares.sum(axis=1) > 0])

    def rejects(labels, seed):
        factors = pd.DataFrame({"predator": predator, "group": labels})
        return (compare_groups(meals, factors, Replication(199, seed))["p_value"] <= 0.05).any()

    for seed in range(SPLITS):
        found = {"within hauls": rejects(rng.integers(2, size=len(haul)), seed)}
        for deal, (count, parts) in DEALS.items():
            dealt = rng.permutation(fed)[:count]
            group = np.searchsorted(np.cumsum(parts) / sum(parts), (np.arange(len(dealt)) + 0.5) / len(dealt))
            found[deal] = rejects(
                pd.Series(haul).map(dict(zip(dealt, group, strict=True))).astype(object).fillna(BLANK), seed
            )
        rows.append({"survey": f"{predator} {year or 'singly'}", **found})
    return rows


def covering(name, predator, year, count):
    """The real hauls are the population, and each survey draws from them with replacement."""
    meals, rng, rows = meals_of(name, predator, year), np.random.default_rng(0), []
    whole = meals.totals(np.arange(len(meals.samples)))

    def tables(totals):
        groups = [({"predator": predator}, totals)]
        return indices.composition(meals, groups).set_index("prey"), indices.breadth(meals, groups)

    truths = tables(whole)
    for _ in range(SPLITS):
        drawn = rng.integers(len(whole.hauls), size=count)
        sums = {basis: own[drawn] for basis, own in whole.sums.items()}
        found = tables(Totals(whole.prey, drawn, sums, whole.fish[drawn], whole.in_pools, whole.unknown))
        for truth, own, names in zip(truths, found, (COVERED, ["vacuity", "levins", "shannon"]), strict=True):
            for index in names:
                true = truth[index][truth[index] > (5 if index in COVERED else 0)]
                covered = true.between(*(own[f"{index}_{end}"][true.index] for end in ("lower", "upper")))
                rows += [{"hauls": count, "index": index, "covered": one} for one in covered]
    return rows


if __name__ == "__main__":
    alarms = in_parallel(placebo_groups, SURVEYS).groupby("survey").mean() * 100
    show(f"False alarms in per cent of {SPLITS} placebo groupings", pd.concat([alarms, alarms.agg(["mean"])]))
    rows = in_parallel(covering, [(*survey, count) for survey in SURVEYS for count in (20, 100)])
    show("Per cent of 95% intervals that cover the truth", 100 * rows.pivot_table("covered", "index", "hauls"))
