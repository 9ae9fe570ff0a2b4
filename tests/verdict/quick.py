import pandas as pd

from suitstat import Dataset
from suitstat.assessment.sea import SolvedSea
from suitstat.assessment.solving import solve_dataset
from suitstat.multispecies.model import Options
from suitstat.replicates import Replication
from suitstat.verdict import judgement
from suitstat.verdict.change import Margins
from suitstat.verdict.comparison import compare
from suitstat.verdict.noise import Noise

SEA = {"years": range(2001, 2006), "stomach_years": [2001, 2003, 2005]}
IDEAL = {"effective_hauls": 1, "biomass_cv": 0, "other_food_cv": 0}


def quick_verdict(data, margin=5, *, compiled=None, levels=None, replicates=199, seed=0, thorough=False, **options):
    """The verdict of assess_stability, without the rest of the study."""
    model, solution = solve_dataset(compiled.data if compiled else data, Options(**options))
    comparison, _ = compare(sea := SolvedSea(model, solution), model.diets.eaters["year"].to_numpy() > 0)
    testing = judgement.Testing(Replication(replicates, seed), Margins(margin), thorough=thorough)
    return judgement.reach_verdict(sea, Noise.of(model, compiled, levels), comparison, testing)


def seal_sea(diets, hauls=100, numbers=None, noise=IDEAL):
    """A few seals eat unfished prey. ``diets`` has each fish's share by year, and ``numbers`` its survivors."""
    fish = pd.DataFrame(diets).rename(index=lambda year: year + 1).rename_axis(index="year", columns="prey")
    stock = fish.stack().reset_index()[["year", "prey"]].rename(columns={"prey": "species"})
    stock["survivors"] = 1e6 if numbers is None else pd.Series(numbers, fish.index)[stock["year"]].to_numpy()
    seals = pd.DataFrame({"year": fish.index, "species": "Seal", "age": 1, "numbers": 1e-6, "weight": 50, "ration": 1})
    diet = fish.assign(Other=1 - fish.sum(axis=1)).stack().rename("share").reset_index()
    diet = diet.assign(prey_age=1, predator="Seal", predator_age=1, hauls=hauls)[diet["share"] > 0]
    other = pd.DataFrame({"predator": ["Seal"], "biomass": 1e4})
    return Dataset(stock.assign(age=1, catch=0, weight=0.01, m1=0.1), diet, other, seals, noise=noise)


def two_years(first, second, **settings):
    return seal_sea({"Sprat": [first, second]}, **settings)
