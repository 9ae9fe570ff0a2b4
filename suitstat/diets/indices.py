"""The usual indices of a diet. docs/study.md defines each, and names its source."""

import itertools
from collections.abc import Sequence
from functools import partial

import numpy as np
import pandas as pd
from scipy import special

from suitstat.diets.intervals import interval, quotient, with_each_left_out
from suitstat.diets.meals import BLANK, Meals, Totals
from suitstat.stomachs.sizes import UNSIZED
from suitstat.tables.arrays import Array

Group = tuple[dict[str, object], Totals]
MOST_COMPARED = 20  # groups, of which every pair is compared
_OF_SINGLE_FISH = ("occurrence", "mean_weight", "mean_number", "of_prey", "of_its_stomachs")


def shares(sums: Array) -> Array:
    return quotient(sums, sums.sum(axis=-1, keepdims=True))


def _sums(totals: Totals, name: str) -> Array:
    sums = with_each_left_out(totals.sums[name])
    return np.full_like(sums, np.nan) if totals.in_pools and name in _OF_SINGLE_FISH else sums


def composition(meals: Meals, groups: Sequence[Group]) -> pd.DataFrame:
    parts = []
    for labels, totals in groups:
        sums, fed = partial(_sums, totals), with_each_left_out(totals.fish)[:, 2:]
        found = {name: 100 * shares(sums(name)) for name in ("weight", "number", "mean_weight", "mean_number")}
        found["occurrence"] = 100 * quotient(sums("occurrence"), fed)
        for name, unknown in totals.unknown.items():
            found[name][:, unknown] = found[f"mean_{name}"][:, unknown] = np.nan
        iri = (found["weight"] + found["number"]) * found["occurrence"]
        found |= {
            "iri": 100 * quotient(iri, np.nansum(iri, axis=1, keepdims=True)),
            "psiri": (found["mean_weight"] + found["mean_number"]) / 2,
        }
        found["prey_specific"] = 100 * quotient(sums("of_prey"), sums("of_its_stomachs"))
        found["prey_specific"][:, totals.unknown.get(meals.basis, slice(None))] = np.nan
        columns: dict[str, Array] = {}
        for name, values in found.items():
            columns |= interval(f"percent_{name}", values, 0, 100)
        table = pd.DataFrame({**labels, "prey": meals.names[totals.prey], **columns, **interval("iri", iri, 0, 20_000)})
        parts.append(table.sort_values(f"percent_{meals.basis}", ascending=False, kind="stable"))
    return pd.concat(parts, ignore_index=True)


def breadth(meals: Meals, groups: Sequence[Group]) -> pd.DataFrame:
    kinds, rows = len(meals.names), []
    for labels, totals in groups:
        fish, diet = with_each_left_out(totals.fish), shares(with_each_left_out(totals.sums[meals.basis]))
        levins = quotient(np.ones(1), (diet**2).sum(axis=1))
        rows.append(
            labels
            | {"stomachs": int(fish[0, 0]), "hauls": len(totals.hauls), "prey_found": len(totals.prey)}
            | interval("vacuity", 100 * quotient(fish[:, 1], fish[:, 0]), 0, 100)
            | interval("levins", levins, 1, kinds)
            | interval("levins_standardised", quotient(levins - 1, np.array(kinds - 1.0)), 0, 1)
            | interval("shannon", special.entr(diet).sum(axis=1) + 0 * levins, 0, np.log(kinds))
        )
    return _frame(rows)


def _frame(rows: list[dict[str, object]]) -> pd.DataFrame:
    return pd.DataFrame([{name: np.asarray(value).item() for name, value in row.items()} for row in rows])


def group_name(labels: dict[str, object]) -> str:
    """Such as "Cod (Sex F, from 300 mm, 1991)"."""
    forms = {"predator_size": "from {1} mm", "year": "{1}"}
    parts = [
        (forms.get(name, "{0} {1}") if value not in (BLANK, UNSIZED) else "{0} {1}").format(
            name.removeprefix("by_"), value
        )
        for name, value in labels.items()
        if name != "predator"
    ]
    return f"{labels['predator']} ({', '.join(parts)})" if parts else str(labels["predator"])


def overlap(meals: Meals, groups: Sequence[Group]) -> pd.DataFrame:
    """Between the best sampled groups. A haul that holds both is left out of both at once."""
    fed = [group for group in groups if group[1].sums[meals.basis].any()]
    best, rows = sorted(fed, key=lambda group: -len(group[1].hauls))[:MOST_COMPARED], []
    chosen = [group for group in fed if any(group is one for one in best)]
    diets = [shares(with_each_left_out(totals.sums[meals.basis])) for _, totals in chosen]
    lengths = [np.sqrt((own**2).sum(axis=1)) for own in diets]
    for places in itertools.combinations(range(len(chosen)), 2):
        pair = [chosen[place] for place in places]
        hauls = np.union1d(pair[0][1].hauls, pair[1][1].hauls)
        _, *in_both = np.intersect1d(pair[0][1].prey, pair[1][1].prey, return_indices=True)
        # Leaving out a haul that a group is not in gives its first row, of all hauls.
        left_out = [np.append(0, pd.Index(totals.hauls).get_indexer(hauls) + 1) for _, totals in pair]
        first, second = (diets[p][:, prey][own] for p, prey, own in zip(places, in_both, left_out, strict=True))
        product = lengths[places[0]][left_out[0]] * lengths[places[1]][left_out[1]]
        pianka = (first * second).sum(axis=1) / product
        schoener = np.where(np.isnan(product), np.nan, np.minimum(first, second).sum(axis=1))
        rows.append(
            {"first": group_name(pair[0][0]), "second": group_name(pair[1][0]), "hauls": len(hauls)}
            | interval("schoener", schoener, 0, 1)
            | interval("pianka", pianka, 0, 1)
        )
    return _frame(rows)
