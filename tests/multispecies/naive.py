"""Sparre's three nested iterations, written as plainly as possible and sharing no code with the package."""

import math
from collections import defaultdict

import pandas as pd
from scipy.optimize import brentq


def one_cohort_step(row, m, survivors):
    """N, mean N and F."""
    if survivors is None:
        f, z = row.terminal_f, row.terminal_f + m
        mean = row.catch / f
        return mean * z / (1 - math.exp(-z)), mean, f
    f = brentq(lambda f: f * survivors * math.expm1(f + m) / (f + m) - row.catch, 0, 20, xtol=1e-15)
    return survivors * math.exp(f + m), survivors * math.expm1(f + m) / (f + m), f


def naive_msvpa(data, ingested=False, only_year=None, borrowed=None):
    """Diets must be by age. Returns the stock as a table, and the pooled and yearly suitabilities."""
    rows, outside = defaultdict(dict), defaultdict(dict)
    for row in data.stock.itertuples():
        rows[row.year, row.quarter][row.species, row.age] = row
    for row in data.predators.itertuples():
        outside[row.year, row.quarter][row.species, row.age] = row.numbers * row.ration
    other = dict(zip(data.other_food["predator"], data.other_food["biomass"], strict=True))
    diets, ratios = defaultdict(dict), defaultdict(list)
    for row in data.diet.itertuples():
        if only_year in (None, row.year) and row.share > 0:
            eater, prey = (row.predator, row.predator_age), (row.prey, row.prey_age)
            ratio = 1
            if ingested and row.prey != "Other":
                ratio = row.prey_weight / rows[row.year, row.quarter][prey].weight
            diets[row.year, row.quarter, eater][prey] = row.share, ratio
            ratios[row.quarter, eater, prey].append(ratio)
    oldest = data.stock.groupby("species")["age"].max().to_dict()
    steps = sorted(rows, reverse=True)

    pooled, state, biomass = {}, {}, {}
    m2 = {step: dict.fromkeys(rows[step], 0.0) for step in steps}
    for _ in range(500):
        for step in steps:
            year, quarter = step
            for _ in range(500):
                state[step] = {}
                for (species, age), row in rows[step].items():
                    if step == steps[0] or (quarter == 4 and age >= oldest[species] - 1):
                        survivors = None if math.isnan(row.survivors) else row.survivors
                    elif quarter == 4:
                        survivors = state[year + 1, 1][species, age + 1][0]
                    else:
                        survivors = state[year, quarter + 1][species, age][0]
                    state[step][species, age] = one_cohort_step(row, row.m1 + m2[step][species, age], survivors)
                inside = {group: row.inside * state[step][group][1] for group, row in rows[step].items()}
                biomass[step] = {group: inside[group] * row.weight for group, row in rows[step].items()}
                eats = {group: inside[group] * row.ration for group, row in rows[step].items()} | outside[step]
                new = dict.fromkeys(rows[step], 0.0)
                for eater, ration in eats.items():
                    likes = pooled.get((quarter, eater), {})
                    food = 0
                    for prey, u in likes.items():
                        seen = ratios.get((quarter, eater, prey), [1])
                        food += u * (
                            other[eater[0]] if prey[0] == "Other" else biomass[step][prey] * sum(seen) / len(seen)
                        )
                    for prey in likes.keys() & new.keys():
                        new[prey] += rows[step][prey].inside * ration * likes[prey] / food
                change = max(abs(new[group] - m2[step][group]) for group in new)
                m2[step] = {group: (new[group] + m2[step][group]) / 2 for group in new}
                if change < 1e-11:
                    break
        yearly, collected = {}, defaultdict(list)
        for (year, quarter, eater), diet in diets.items():
            raw = {
                prey: share / (other[eater[0]] if prey[0] == "Other" else biomass[year, quarter][prey] * ratio)
                for prey, (share, ratio) in diet.items()
            }
            yearly[year, quarter, eater] = {prey: value / sum(raw.values()) for prey, value in raw.items()}
            collected[quarter, eater].append(yearly[year, quarter, eater])
        new = dict(borrowed or {})
        for cell, years in collected.items():
            new[cell] = {prey: sum(u.get(prey, 0) for u in years) / len(years) for prey in set().union(*years)}
        change = max(abs(u - pooled.get(cell, {}).get(prey, 0)) for cell in new for prey, u in new[cell].items())
        pooled = new
        if change < 1e-10:
            break
    else:
        raise AssertionError("the naive MSVPA did not converge")
    stock = [(*step, *group, *state[step][group], m2[step][group]) for step in steps for group in rows[step]]
    suits = [(y, q, *eater, *prey, u) for (y, q, eater), likes in yearly.items() for prey, u in likes.items()]
    return (
        pd.DataFrame(stock, columns=["year", "quarter", "species", "age", "n", "n_mean", "f", "m2"]),
        pooled,
        pd.DataFrame(suits, columns=["year", "quarter", "predator", "predator_age", "prey", "prey_age", "suitability"]),
    )
