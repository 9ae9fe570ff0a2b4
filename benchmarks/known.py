"""The verdict at known biomasses, on simulated seas shaped like Georges Bank: python benchmarks/known.py [SEAS]

Each sea has the real years, predators, numbers of hauls and survey CVs, and the real gaps in the survey. It is built
with plain NumPy, and shares no code with the test.
"""

import functools
import sys

import numpy as np
import pandas as pd
from common import in_parallel, show, source
from scipy import special

from suitstat.assessment.known_biomass import KnownSea
from suitstat.readers.datras import read_trawls
from suitstat.readers.decoding import FileReader
from suitstat.replicates import Replication
from suitstat.tables.findings import Findings
from suitstat.verdict.comparison import compare
from suitstat.verdict.judgement import Testing, reach_verdict
from suitstat.verdict.noise import Noise

STEP, WORTH, OTHER_FOOD_CV = ["year", "quarter"], 0.4, 0.3
TOWS = 70  # about as many as a Georges Bank survey has
CASES = {
    "log-normal errors": {},
    "the same, the index as true biomass": {"smooth": False},
    "gamma errors": {"errors": "gamma"},
    "errors of real trawl catches": {"errors": "real"},
    "the same, with double the errors": {"errors": "real", "factor": 2},
    "catchability CV 0.3, not allowed for": {"errors": "gamma", "catchability": 0.3},
    "stomach hauls of one prey each": {"errors": "gamma", "patchy": True},
    "suitabilities vary, SD 0.7": {"errors": "gamma", "change": 0.7},
    "suitabilities vary, SD 1.4": {"errors": "gamma", "change": 1.4},
}


def real_catches():
    """Weights by haul, over their mean, of eight species in each quarter of the North Sea survey of 1991."""
    trawls = read_trawls([source("datras") / "NS-IBTS_1991.zip"], FileReader(), Findings())
    fish = trawls.lengths.eval("weight = per_hour * (lower + width / 2) ** 3")
    weights = fish.pivot_table("weight", "haul", "aphia", "sum").reindex(trawls.hauls.index).fillna(0)
    weights = weights[[126436, 126437, 126438, 126417, 126425, 126444, 127023, 126441]]
    return [
        own[code].to_numpy() / own[code].mean() for _, own in weights.groupby(trawls.hauls["quarter"]) for code in own
    ]


def surveyed(rng, catches, count):
    """The index of ``count`` surveys whose true value is 1, and the CV that each would state."""
    tows = rng.choice(catches, (count, TOWS))
    mean = tows.mean(axis=1)
    return mean, tows.std(axis=1, ddof=1) / np.sqrt(TOWS) / np.maximum(mean, 1e-300)


def stated_against_real(catches):
    rng, rows = np.random.default_rng(0), []
    for own in catches:
        mean, cv = surveyed(rng, own, 4000)
        real, cv = np.log(mean[mean > 0]).var(), cv[mean > 0]
        expected = {"log-normal": np.log1p(cv**2).mean(), "gamma": special.polygamma(1, cv**-2).mean()}
        rows.append({"stated CV": np.median(cv), **{name: real / value for name, value in expected.items()}})
    return pd.DataFrame(rows)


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


def with_errors(rng, index, errors, catches):
    """Each real series of CVs gets the catches whose usual CV is nearest to its own."""
    if errors != "real":
        return index.assign(biomass=index["true"] * factors(rng, index["cv"].to_numpy(), gamma=errors == "gamma"))
    parts = []
    for _, own in index.groupby(["species", "quarter"]):
        usual = np.array(list(catches))
        mean, cv = surveyed(rng, catches[usual[np.abs(usual - own["cv"].median()).argmin()]], len(own))
        parts.append(own.assign(biomass=own["true"] * mean, cv=cv))
    return pd.concat(parts)


def one_sea(seed, label, parts, catches, errors="log-normal", patchy=False, catchability=0, factor=1, change=0):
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
    index = with_errors(rng, survey.join(biomass.stack().rename("true"), on=[*STEP, "species"]), errors, catches)
    yearly = index.groupby(["year", "species"]).ngroup().to_numpy()
    index["biomass"] *= factors(rng, catchability, yearly.max() + 1)[yearly]
    sea = KnownSea(diet, index.drop(columns="true"), None, None, None)
    comparison, _ = compare(sea, np.ones(len(sea.diets.eaters), dtype=bool))
    noise, testing = (
        Noise.at_known(sea, {}).with_biomass_errors(factor),
        Testing(Replication(199, seed), thorough=False),
    )
    verdict, truth = reach_verdict(sea, noise, comparison, testing), true_change(liked, offered)
    row = {"case": label, "true change": truth, "estimate": verdict.change, "mean p": verdict.p_value}
    row |= {"p<=0.05": verdict.p_value <= 0.05, "changed": verdict.verdict == "changed"}
    row |= {"any predator changed": (verdict.predators["verdict"] == "changed").any()}
    row |= {"switching": verdict.switching["p_value"][0] <= 0.05}
    return [row | {"covered": verdict.lower - 0.01 <= truth <= verdict.upper}]


if __name__ == "__main__":
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    parts, catches = [], real_catches()
    ratios = stated_against_real(catches)
    by_cv = ratios.groupby(pd.cut(ratios["stated CV"], [0, 0.3, 0.5, 1]), observed=True).median()
    show("The real variance of a log index, over what its stated CV implies", by_cv)
    catches = dict(zip(ratios["stated CV"], catches, strict=True))
    for label, settings in CASES.items():
        shaped = shape(settings.pop("smooth", True))
        cases = [(seed, label, shaped, catches) for seed in range(count)]
        parts.append(in_parallel(functools.partial(one_sea, **settings), cases))
    show(f"{count} seas of each kind", pd.concat(parts).groupby("case", sort=False).mean())
