"""The test of stability on simulated seas with a known truth."""

import functools

import numpy as np
from classic import classic_tests
from common import source

import suitstat
from suitstat.assessment.sea import SolvedSea
from suitstat.assessment.solving import solve_dataset
from suitstat.multispecies.model import Options
from suitstat.replicates import Replication
from suitstat.simulation.fitted import FittedSea
from suitstat.simulation.imperfections import Imperfections
from suitstat.stomachs.compilation import Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.tables import dataset, diet_checks
from suitstat.verdict.comparison import compare
from suitstat.verdict.judgement import Testing, reach_verdict
from suitstat.verdict.noise import Noise

REPLICATES = 199
FISH = ["Cod", "Haddock", "Mackerel", "Saithe", "Whiting"]
REALISTIC = {"effective_hauls": 0.4, "biomass_cv": 0.3, "other_food_cv": 0.3, "catch_cv": 0.2, "key_error": 0.3}
ASSUMED = {name: REALISTIC[name] for name in ("effective_hauls", "biomass_cv", "other_food_cv")}


def skip_input_checks():
    """Simulated tables are sound, and checking each of thousands would take a third of the time."""
    dataset._check = lambda tables, findings, _: diet_checks.normalise(tables["diet"], tables["key"], findings)


def our_test(data, seed, compiled=None, levels=None):
    """The verdict as assess_stability reaches it, with fewer replicates and no other scenarios."""
    model, solution = solve_dataset(data, Options(tolerance=1e-4))
    comparison, _ = compare(sea := SolvedSea(model, solution), model.diets.eaters["predator"].isin(FISH).to_numpy())
    testing = Testing(Replication(REPLICATES, seed), thorough=False)
    return (reach_verdict(sea, Noise.of(model, compiled, levels), comparison, testing), comparison, model, solution)


def true_changes(sea, comparison):
    """The whole change and its two parts, from the true suitabilities and biomasses with plain pandas."""
    cell = ["predator", "quarter", "predator_age"]
    rows = sea.suitability.merge(comparison.eaters.assign(weight=comparison.weight))
    # Share over suitability is biomass times a factor of the eater's, which cancels on rescaling.
    log_biomass = np.log(rows["share"] / rows["suitability"])
    common = np.exp(log_biomass.groupby([rows[name] for name in [*cell, "prey", "prey_age"]]).transform("mean"))
    diets = rows.assign(diet=rows["suitability"] * common).pivot_table("diet", [*cell, "weight", "year"], "prey", "sum")
    diets = diets.fillna(0).div(diets.sum(axis=1), axis=0)
    fish, by_cell = diets.drop(columns="Other"), [*cell, "weight"]
    mean = fish.groupby(by_cell).transform("mean")
    as_one = mean.div(mean.sum(axis=1), axis=0).fillna(0).mul(fish.sum(axis=1), axis=0)

    def size(table):
        variance = table.groupby(by_cell).var().sum(axis=1)
        return 100 * np.sqrt(variance @ variance.index.get_level_values("weight") / 2 / len(comparison.predators))

    return size(diets), size(fish - as_one), size(as_one.assign(Other=diets["Other"]))


def outcome(verdict, truths):
    def covers(limits, truth):
        return limits["lower"] - 0.01 <= truth <= limits["upper"]

    return {
        "true change": truths[0],
        "estimate": verdict.change,
        "width": verdict.upper - verdict.lower,
        "mean p": verdict.p_value,
        "p<=0.05": verdict.p_value <= 0.05,
        "changed": verdict.verdict == "changed",
        "stable": verdict.verdict == "stable",
        "any predator changed": (verdict.predators["verdict"] == "changed").any(),
        "switching": verdict.switching["p_value"][0] <= 0.05,
        "covered": covers(vars(verdict), truths[0]),
        "too high": verdict.lower - 0.01 > truths[0],
        "among covered": covers(verdict.among_fish, truths[1]),
        "between covered": covers(verdict.fish_or_other, truths[2]),
        "exponent": verdict.switching["exponent"][0],
    }


@functools.cache
def fitted(name):
    return FittedSea(suitstat.read_dataset(source(name)))


def on_key_run(seed, name, label, faults, levels=None, truth="constant", effect=0):
    """``levels`` are those that the test assumes, if not the true ones."""
    skip_input_checks()
    sea = fitted(name).observe(seed, truth, effect, Imperfections(**faults))
    verdict, comparison, *_ = our_test(sea.dataset, seed, levels=levels)
    truths = (0, 0, 0) if truth == "constant" else true_changes(sea, comparison)
    return [{"case": f"{name}, {label}", "seed": seed, **outcome(verdict, truths)}]


def on_small_sea(seed, label, settings, records=False):
    """Three stomach years of cod and whiting, as compiled diets or as haul records."""
    skip_input_checks()
    sea = suitstat.simulate_sea(seed=seed, years=range(2001, 2010), stomach_years=[2001, 2005, 2009], **settings)
    compiled = compile_into(sea.dataset, Recipe.of(sea.stomachs)) if records else None
    verdict, comparison, *solved = our_test(compiled.data if records else sea.dataset, seed, compiled)
    classic = classic_tests(*solved) if settings["truth"] == "constant" else {}
    return [{"case": label, "seed": seed, **outcome(verdict, true_changes(sea, comparison)), **classic}]
