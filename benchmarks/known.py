"""The verdict at known biomasses, on simulated seas shaped like Georges Bank: python benchmarks/known.py [SEAS]

Each sea has the real years, predators, numbers of hauls and survey CVs, and the real gaps in the survey. It is built
with plain NumPy, and shares no code with the test.
"""

import functools
import sys

import numpy as np
import pandas as pd
from common import in_parallel, show, source

from suitstat.assessment.known_biomass import KnownSea
from suitstat.replicates import Replication
from suitstat.verdict.comparison import compare
from suitstat.verdict.judgement import Testing, reach_verdict
from suitstat.verdict.noise import Noise

STEP, WORTH, OTHER_FOOD_CV = ["year", "quarter"], 0.4, 0.3
CASES = {
    "smooth biomasses": {},
    "the index as true biomass": {"smooth": False},
    "hauls of one prey each": {"patchy": True},
    "gamma errors in the index": {"gamma": True},
    "catchability CV 0.3, not allowed for": {"catchability": 0.3},
    "catchability CV 0.3, allowed for": {"catchability": 0.3, "assumed": 0.3},
    "suitabilities vary, SD 0.7": {"change": 0.7},
    "suitabilities vary, SD 1.4": {"change": 1.4},
}


def shape(smooth):
    """The survey's rows, true biomass by step and prey, hauls by sample, and each predator's seasonal suitabilities."""
    diet, survey = (pd.read_csv(source("georges-bank") / f"{name}.csv") for name in ("diet", "biomass"))
    survey = survey[survey["species"].isin(diet["prey"]) & (survey["biomass"] > 0)]
    logs = np.log(survey.pivot(index=STEP, columns="species", values="biomass"))

    def filled(own):
        return own.interpolate(limit_direction="both").rolling(5 if smooth else 1, 1, center=True).mean()

    biomass = np.exp(logs.groupby("quarter").transform(filled))
    hauls = diet.groupby(["predator", *STEP])["hauls"].first()
    shares = diet.pivot_table("share", ["predator", *STEP], "prey", "sum").reindex(columns=biomass.columns).fillna(0)
    wanted, offered = shares / 100, biomass.loc[hauls.index.droplevel("predator")].set_axis(hauls.index)

    def mean(table):
        return table.groupby(["predator", "quarter"]).transform("mean")

    liked = mean(wanted) / mean(offered)
    for _ in range(200):
        food = liked * offered
        liked *= (mean(wanted) / mean(food.div(1 + food.sum(axis=1), axis=0))).fillna(0)
    return survey, biomass, hauls, liked, offered


def factors(rng, cv, size=None, gamma=False):
    """With a mean of 1."""
    variance = np.log1p(np.square(cv))
    return rng.gamma(1 / cv**2, cv**2) if gamma else np.exp(rng.normal(-variance / 2, np.sqrt(variance), size))


def sampled(rng, shares, hauls, patchy):
    """Patchy hauls each hold one prey, in amounts so uneven that about 0.4 of them count."""
    if not patchy:
        return rng.dirichlet(np.maximum(shares * max(WORTH * hauls - 1, 0.05), 1e-300))
    weights = np.bincount(rng.choice(len(shares), hauls, p=shares), rng.lognormal(0, 1, hauls), len(shares))
    return weights / weights.sum()


def true_change(liked, offered):
    common = np.exp(np.log(offered).groupby(["predator", "quarter"]).transform("mean"))
    food = (liked * common).assign(Other=1.0)
    variance = food.div(food.sum(axis=1), axis=0).groupby(["predator", "quarter"]).var().sum(axis=1)
    return 100 * np.sqrt(variance.mean() / 2)


def one_sea(seed, label, parts, patchy=False, gamma=False, catchability=0, assumed=0, change=0):
    rng = np.random.default_rng(seed)
    survey, biomass, hauls, liked, offered = parts
    year, years = pd.factorize(hauls.index.get_level_values("year"))
    predator = pd.factorize(hauls.index.get_level_values("predator"))[0]
    liked = liked * np.exp(change * rng.normal(size=(4, len(years), liked.shape[1])))[predator, year]
    food = (liked * offered).assign(Other=factors(rng, OTHER_FOOD_CV, len(years))[year])
    true = food.div(food.sum(axis=1), axis=0)
    drawn = [sampled(rng, shares, count, patchy) for shares, count in zip(true.to_numpy(), hauls, strict=True)]
    diet = pd.DataFrame(drawn, hauls.index, true.columns.rename("prey")).stack().rename("share").reset_index()
    diet = diet[diet["share"] > 1e-6].join(hauls, on=["predator", *STEP])
    index = survey.join(biomass.stack().rename("true"), on=[*STEP, "species"])
    yearly = index.groupby(["year", "species"]).ngroup().to_numpy()
    errors = factors(rng, index["cv"].to_numpy(), gamma=gamma) * factors(rng, catchability, yearly.max() + 1)[yearly]
    sea = KnownSea(diet, index.assign(biomass=index.pop("true") * errors), None, None, None)
    comparison, _ = compare(sea, np.ones(len(sea.diets.eaters), dtype=bool))
    noise, testing = Noise.at_known(sea, {"biomass_cv": assumed}), Testing(Replication(199, seed), thorough=False)
    verdict, truth = reach_verdict(sea, noise, comparison, testing), true_change(liked, offered)
    row = {"case": label, "true change": truth, "estimate": verdict.change, "mean p": verdict.p_value}
    row |= {"p<=0.05": verdict.p_value <= 0.05, "changed": verdict.verdict == "changed"}
    row |= {"any predator changed": (verdict.predators["verdict"] == "changed").any()}
    row |= {"switching": verdict.switching["p_value"][0] <= 0.05}
    return [row | {"covered": verdict.lower - 0.01 <= truth <= verdict.upper}]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    parts = []
    for label, settings in CASES.items():
        shaped = shape(settings.pop("smooth", True))
        cases = [(seed, label, shaped) for seed in range(count)]
        parts.append(in_parallel(functools.partial(one_sea, **settings), cases))
    show(f"{count} seas of each kind", pd.concat(parts).groupby("case", sort=False).mean())
