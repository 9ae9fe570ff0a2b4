"""A small sea with known biomasses, and the model of docs/model.md written out as one dense regression."""

import itertools

import numpy as np
import pandas as pd
from scipy import optimize, special

OTHER_BIOMASS, PEAK, WIDTH = 5000.0, 4.0, 1.0
WEIGHTS = {"Cod": [0.3, 1, 3], "Hake": [0.5, 1.2, 2.5], "Sprat": [0.004, 0.012, 0.03], "Pout": [0.01, 0.03, 0.08]}
EATER = ["year", "quarter", "predator", "predator_age"]


def known_sea(seed, years=4, quarters=2, year_sd=0.5, exponent=0.0, observations=40):
    """The diet and biomass tables, and the true suitabilities. Each diet is a multinomial sample."""
    rng = np.random.default_rng(seed)
    cells = itertools.product(range(2001, 2001 + years), range(1, quarters + 1), WEIGHTS, range(3))
    biomass = pd.DataFrame(cells, columns=["year", "quarter", "species", "age"])
    biomass["weight"] = [WEIGHTS[row.species][row.age] for row in biomass.itertuples()]
    logs = rng.normal(0, 0.7, len(biomass))
    biomass["biomass"] = 1000 * np.exp(logs)
    biomass["relative"] = logs - pd.Series(logs).groupby([biomass[n] for n in biomass.columns[1:4]]).transform("mean")
    eats = biomass["species"].isin(["Cod", "Hake"])
    predators = biomass[eats].rename(columns={"species": "predator", "age": "predator_age"})
    prey = biomass[~eats].rename(columns={"species": "prey", "age": "prey_age", "weight": "prey_weight"})
    pairs = predators[[*EATER, "weight"]].merge(prey).eval("x = log(weight / prey_weight)")
    year = pairs.groupby(["year", "predator", "prey"]).ngroup()
    effects = year_sd * rng.normal(size=year.max() + 1)[year] + exponent * pairs["relative"]
    pairs["true"] = 2 * np.exp(-0.5 * ((pairs["x"] - PEAK) / WIDTH) ** 2 + effects)
    other = predators[[*EATER, "weight"]].assign(prey="Other", prey_age=0, biomass=OTHER_BIOMASS, true=1.0)
    pairs = pd.concat([pairs, other]).sort_values(EATER, kind="stable", ignore_index=True)
    pairs["true"] /= pairs.groupby(EATER)["true"].transform("sum")
    food = (pairs["true"] * pairs["biomass"]).to_numpy().reshape(-1, 7)
    pairs["share"] = rng.multinomial(observations, food / food.sum(axis=1, keepdims=True)).ravel() / observations
    diet = pairs[[*EATER, "prey", "prey_age", "share"]].assign(hauls=observations)
    return diet, biomass.drop(columns="relative"), pairs


class PlainModel:
    """Every effect is a column of its own."""

    def __init__(self, pairs, observations):
        fish = pairs["prey"] != "Other"
        least = pairs["predator"].map(pairs[fish & (pairs["share"] > 0)].groupby("predator")["x"].min())
        self.rows = rows = pairs[~fish | (pairs["x"] >= least - 1e-9)].reset_index(drop=True)
        fish, predator = (rows["prey"] != "Other").to_numpy(), rows["predator"]
        self.sample, self.counts = rows.groupby(EATER).ngroup().to_numpy(), observations * rows["share"].to_numpy()

        def total(values):
            return pd.Series(values).groupby(predator).transform("sum")

        x = (rows["x"] - total(rows["x"] * rows["share"]) / total(fish * rows["share"])).fillna(0)
        w = np.log(rows["weight"]) - total(np.log(rows["weight"]) * ~fish) / total(~fish)
        level = total(rows["biomass"] * ~fish) / total(rows["biomass"] * fish)
        self.offset = np.log(rows["biomass"] * np.where(fish, level, 1)).to_numpy()

        def columns(names, values=1.0):
            levels = pd.get_dummies(rows.groupby(names).ngroup() if names else 0 * self.sample).to_numpy(float)
            return levels * np.asarray(fish * values)[:, None]

        pair = ["predator", "prey"]
        self.terms = {
            "pair": columns(pair),
            "growth": columns(pair, w),
            "quarter": columns([*pair, "quarter"]),
            "size_class": columns([*pair, "quarter", "predator_age"]),
            "year": columns([*pair, "year"]),
            "year_quarter": columns([*pair, "year", "quarter"]),
            "prey_size": columns(["prey"], x),
            "prey_age": columns(["prey", "prey_age", "quarter"]),
            "prey_year": columns(["prey", "year"]),
            "other_food_year": columns(["year"]),
        }
        self.fixed = [sd * columns(["predator"], values) for sd, values in ((10, 1), (2, w), (2, x), (1, x**2))]
        self.fixed.append(columns([], rows["relative"].fillna(0)))

    def fit(self, sds):
        """The fitted shares, the exponent with its standard error, and Laplace's log marginal likelihood."""
        design = np.hstack([*(sds[name] * part for name, part in self.terms.items()), *self.fixed])
        groups = [self.sample == number for number in range(self.sample.max() + 1)]
        n = np.bincount(self.sample, self.counts)

        def shares(z):
            logs = design @ z + self.offset
            return np.concatenate([special.softmax(logs[own]) for own in groups])

        def loss(z):
            p = shares(z)
            return z @ z / 2 - self.counts @ np.log(p), z - design.T @ (self.counts - n[self.sample] * p)

        def hessian(z):
            p = shares(z)
            means = np.array([p[own] @ design[own] for own in groups])
            return np.eye(len(z)) + design.T * (n[self.sample] * p) @ design - means.T * n @ means

        best = optimize.minimize(loss, np.zeros(design.shape[1]), jac=True, hess=hessian, method="trust-exact")
        curvature = hessian(best.x)
        evidence = -best.fun - np.linalg.slogdet(curvature)[1] / 2
        return shares(best.x), best.x[-1], np.sqrt(np.linalg.inv(curvature)[-1, -1]), evidence
