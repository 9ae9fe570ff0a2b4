"""Baselines: the same equations in plain NumPy, one time step after another, as Sparre (1991) lays them out."""

import numpy as np

from suitstat.tables.cohorts import next_rows


def divide(top, bottom):
    return np.divide(top, bottom, out=np.zeros(np.broadcast(top, bottom).shape), where=bottom > 0)


def fishing(catch, survivors, m):
    f = np.log1p(divide(catch * np.exp(-m / 2), survivors))
    for _ in range(50):
        z = f + m
        mean = np.expm1(z) / z
        step = (f * mean - divide(catch, survivors)) / (mean + f / z * (np.exp(z) - mean))
        f = f - step
        if np.abs(step).max() < 1e-12:
            break
    return f


def predation(abundance, weight, ration, suitability, other):
    """M2 on each prey group inside the area."""
    prey = suitability.shape[1] - 1
    food = suitability[:, :-1] @ (abundance * weight)[:prey] + suitability[:, -1] * other
    return divide(abundance * ration, food) @ suitability[:, :-1]


def msvpa(model, tolerance=1e-9):
    """M2 by row. Only the diets by age and the layout of the arrays come from the package."""
    stock, diets, season = model.data.stock, model.diets, model.grid.season
    catch, m1, survivors = (stock[name].to_numpy() for name in ("catch", "m1", "survivors"))
    following, other = next_rows(stock), model.other_food.biomass
    rows_of = [np.flatnonzero(model.step == step) for step in range(len(season))]
    n, m2, abundance = np.zeros(len(stock)), np.zeros(len(stock)), model.outside_numbers.copy()
    pooled = np.zeros((4, len(other), model.grid.prey_count + 1))
    for _ in range(300):
        before = m2.copy()
        for step, rows in reversed(list(enumerate(rows_of))):
            end = np.where(following[rows] < 0, survivors[rows], n[following[rows]])
            group, inside = model.group[rows], model.inside[rows]
            for _ in range(200):
                m = np.maximum(m1[rows] + m2[rows], 1e-12)
                z = m + fishing(catch[rows], end, m)
                n[rows], abundance[step, group] = end * np.exp(z), inside * end * np.expm1(z) / z
                caused = predation(abundance[step], model.weight[step], model.ration[step], pooled[season[step]], other)
                change = inside * caused[group] - m2[rows]
                m2[rows] += 0.7 * change  # undamped, it oscillates
                if np.abs(change).max() < tolerance:
                    break
        if pooled.any() and np.abs(m2 - before).max() < tolerance:
            return m2
        biomass = (abundance * model.weight)[diets.step, : model.grid.prey_count]
        yearly = divide(model.shares, np.column_stack([biomass, other[diets.group]]))
        pooled[:] = 0
        np.add.at(pooled, (season[diets.step], diets.group), yearly / yearly.sum(axis=1, keepdims=True))
        pooled = divide(pooled, pooled.sum(axis=2, keepdims=True))
    raise RuntimeError("The plain MSVPA did not converge.")


def forecast(base, recruits, effort=1):
    """Yield by year and species, with each quarter's M2 iterated from zero."""
    n, yields = base.survivors.copy(), []
    for young in recruits:
        n, landed = base.birthday(n), 0
        for season, now in enumerate(base.conditions):
            arriving = base.recruit_season == season
            n[base.birthday.youngest[arriving]] = young[arriving]
            m2, change = 0 * n, 1
            while change > 1e-9:
                z = np.maximum(effort * base.f[season] + now.m1 + m2, 1e-12)
                mean = n * -np.expm1(-z) / z
                abundance, likes = (
                    np.append(now.inside * mean, now.outside_numbers),
                    base.preferences.suitability[season],
                )
                caused = now.inside * predation(abundance, now.weight, now.ration, likes, base.other_food.biomass)
                change, m2 = np.abs(np.minimum(caused, 20) - m2).max(), np.minimum(caused, 20)
            landed, n = landed + mean * effort * base.f[season] * base.catch_weight[season], n * np.exp(-z)
        yields.append(landed @ base.membership)
    return np.array(yields)
