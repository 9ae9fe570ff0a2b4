"""False alarms, power and coverage of the stability test, beside the classic tests, on simulated seas.

python benchmarks/verdict.py [null|survey|power|placebo] [DATASETS]
"""

import sys
from dataclasses import replace

import numpy as np
import pandas as pd
from common import in_parallel, show, source
from scipy import stats
from statsmodels.regression.linear_model import OLS

import suitstat
from suitstat.multispecies.model import Options
from suitstat.multispecies.msvpa import solve_dataset
from suitstat.multispecies.outputs import model_suitabilities
from suitstat.replicates import Replication
from suitstat.stomachs.compilation import Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.verdict.judgement import compare, reach_verdict
from suitstat.verdict.noise import Noise

PREDATORS = ["Cod", "Whiting"]
SEA = {"years": range(2001, 2010), "stomach_years": [2001, 2005, 2009]}
REPLICATES = 199
PER_SEA = 5


def our_test(model, solution, noise, seed):
    """The verdict alone, as assess_stability reaches it."""
    comparison, _ = compare(model, solution, noise, model.diets.eaters["predator"].isin(PREDATORS).to_numpy())
    replication = Replication(REPLICATES, seed)
    return reach_verdict(model, solution, noise, comparison, 5, replication, sensitivity=False), comparison


def rejections(verdict):
    lowest = verdict.tests.groupby("level")["p_adjusted"].min() <= 0.05
    return {
        "ours": verdict.p_value <= 0.05,
        **{f"any {level}": lowest[level] for level in ("predator", "prey")},
        "switching": verdict.switching["p_value"][0] <= 0.05,
    }


def classic_tests(model, solution):
    """Rice's F test of the kernel by year against the pooled one, and the cod slope of his Table 6.

    Plain least squares here, because thousands of full kernel fits would take hours.
    """
    rows = model_suitabilities(model, solution, None)
    rows = rows[rows["predator"].isin(PREDATORS) & (rows["prey"] != "Other") & (rows["share"] >= 1e-4)]
    y, x = (
        np.log(rows["suitability"].to_numpy()),
        np.log(rows["predator_weight"] / rows["prey_weight"]).to_numpy()[:, None],
    )
    quarter, prey, species, year = (pd.factorize(rows[name])[0] for name in ("quarter", "prey", "predator", "year"))

    def cells(first, second=0):
        codes = pd.factorize(100 * first + second)[0]
        return np.eye(codes.max() + 1)[codes]

    def kernel(predator):
        pairs = [cells(predator, prey), cells(predator, quarter), cells(prey, quarter)]
        design = np.hstack([*pairs, cells(predator) * x, cells(prey) * x, x**2])
        beta, _, rank, _ = np.linalg.lstsq(design.T @ design, design.T @ y, rcond=1e-11)
        return y - design @ beta, len(y) - rank

    (pooled, pooled_df), (yearly, yearly_df) = kernel(species), kernel(10 * species + year)
    f = (pooled @ pooled - yearly @ yearly) / (pooled_df - yearly_df) / (yearly @ yearly / yearly_df)
    cod = (rows["predator"] == "Cod").to_numpy()
    logs = np.log(rows.loc[cod, ["predator_biomass", "prey_biomass"]].to_numpy())
    slope = OLS(pooled[cod], np.column_stack([np.ones(len(logs)), logs])).fit().pvalues[2]
    return {"Rice F": stats.f.sf(f, pooled_df - yearly_df, yearly_df) <= 0.05, "Rice slope": slope <= 0.05}


def true_change(sea, comparison):
    """The size of change, worked out from the true suitabilities and biomasses with plain pandas."""
    cell = ["predator", "quarter", "predator_age"]
    rows = sea.suitability.merge(comparison.eaters.assign(weight=comparison.weight))
    log_biomass = np.log(rows["share"] / rows["suitability"])
    # Share over suitability is biomass times a factor of the eater's, which cancels on rescaling.
    rows["diet"] = rows["suitability"] * np.exp(
        log_biomass.groupby([rows[c] for c in [*cell, "prey", "prey_age"]]).transform("mean")
    )
    rows["diet"] /= rows.groupby([*cell, "year"])["diet"].transform("sum")
    variance = rows.groupby([*cell, "weight", "prey", "year"])["diet"].sum().groupby([*cell, "weight", "prey"]).var()
    return 100 * np.sqrt((variance * variance.index.get_level_values("weight")).sum() / 2 / len(comparison.predators))


def outcome(label, model, solution, verdict, truth):
    sizes = {
        "true change": truth,
        "estimate": verdict.change,
        "covered": verdict.lower - 1e-6 <= truth <= verdict.upper,
    }
    figures = {**rejections(verdict), **classic_tests(model, solution), **sizes}
    return {"case": label, **figures, "exponent": verdict.switching["exponent"][0]}


def from_stomachs(seed, label, settings):
    """One sea and one survey of it, compiled and resampled."""
    sea = suitstat.simulate_sea(seed=seed, **SEA, **settings)
    compiled = compile_into(sea.dataset, Recipe.of(sea.stomachs))
    model, solution = solve_dataset(compiled.data, Options(tolerance=1e-6))
    verdict, comparison = our_test(model, solution, Noise.of(model.diets, compiled), seed)
    return [outcome(label, model, solution, verdict, true_change(sea, comparison))]


def from_dirichlet(seed, label, settings):
    """One sea and several Dirichlet samples of its diets by size, each with its own MSVPA."""
    hauls = settings.get("hauls", 60)
    sea = suitstat.simulate_sea(seed=seed, **SEA, **settings | {"hauls": None})
    diet = pd.concat([sea.diet, sea.dataset.diet.query("predator == 'Seal'").dropna(axis=1)]).assign(hauls=hauls)
    model, exact = solve_dataset(replace(sea.dataset, diet=diet), Options(tolerance=1e-6))
    shares, sample, rng = model.diets.sampled_shares, model.diets.sample, np.random.default_rng(seed)
    rows, truth = [], None
    for number in range(PER_SEA):
        drawn = rng.standard_gamma((hauls - 1) * shares)
        drawn *= drawn > 1e-6 * hauls
        model.diets.sampled_shares = drawn / np.bincount(sample, drawn)[sample]
        model.shares = model.diets.shares()
        solution = model.solve(pooled=exact, rough=True)
        verdict, comparison = our_test(model, solution, Noise.of(model.diets, None), PER_SEA * seed + number)
        truth = true_change(sea, comparison) if truth is None else truth
        rows.append(outcome(label, model, solution, verdict, truth))
    return rows


def placebo(seeds, predator, year):
    """One real survey's hauls, dealt at random within each area and quarter into two years with equal biomasses."""
    data = suitstat.read_dataset(source("north-sea"))
    twin = {}
    for name in ("stock", "predators", "key"):
        own = getattr(data, name).query("year == @year")
        twin[name] = pd.concat([own, own.assign(year=year + 1)])
    stomachs = suitstat.read_stomachs(source("year-of-the-stomach"))
    recipe = Recipe.of(stomachs)
    shares = recipe.tables.area_shares.query("year == @year")
    recipe = replace(
        recipe, tables=replace(recipe.tables, area_shares=pd.concat([shares, shares.assign(year=year + 1)]))
    )
    samples = stomachs.samples.query("year == @year and predator == @predator[1]")
    prey = stomachs.prey[stomachs.prey["sample"].isin(samples["sample"])]
    stock = twin["stock"].assign(survivors=twin["stock"]["survivors"].fillna(1e6))
    base = replace(data, **twin | {"stock": stock}, diet=pd.DataFrame())
    hauls = samples.drop_duplicates("haul").set_index("haul")
    rows = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        order = hauls.assign(luck=rng.random(len(hauls))).sort_values(["quarter", "area", "luck"]).index
        later = samples["haul"].map(pd.Series(np.arange(len(order)) % 2, order))
        split = replace(stomachs, samples=samples.assign(year=year + later), prey=prey)
        compiled = compile_into(base, replace(recipe, stomachs=split))
        model, solution = solve_dataset(compiled.data, Options(tolerance=1e-2))
        solution = same_biomass(model, solution)
        verdict, _ = our_test(model, solution, Noise.of(model.diets, compiled), seed)
        rows.append(
            {
                "case": f"{predator[0]} {year}",
                "ours": verdict.p_value <= 0.05,
                "judged changed": verdict.verdict == "changed",
            }
        )
    return rows


def same_biomass(model, solution):
    abundance = np.tile(solution.abundance[:4], (2, 1))
    biomass = solution.estimate.biomass.copy()
    biomass[:, :-1] = model.prey_biomass(abundance)[model.diets.step]
    return replace(solution, abundance=abundance, estimate=replace(solution.estimate, biomass=biomass))


CASES = {
    "null": [("Dirichlet, 60 hauls", {}), ("Dirichlet, 20 hauls", {"hauls": 20})],
    "survey": [("Haul bootstrap, 60 hauls", {})],
    "power": [
        (f"{truth} {effect}", {"truth": truth, "effect": effect})
        for truth, effects in {
            "random": (0.1, 0.2, 0.4), "trend": (0.1, 0.2, 0.4), "step": (0.1, 0.2, 0.4),
            "switching": (0.1, 0.25, 0.5), "tanh": (0.2, 0.4, 0.8), "overlap": (0.15, 0.3, 0.6),
        }.items()
        for effect in effects
    ],
}  # fmt: skip

if __name__ == "__main__":
    count = int(sys.argv[2]) if len(sys.argv) > 2 else 400
    for part in sys.argv[1:2] or [*CASES, "placebo"]:
        if part == "placebo":
            surveys = [
                (names, year)
                for names in (("Cod", "Gadus morhua"), ("Whiting", "Merlangius merlangus"))
                for year in (1981, 1991)
            ]
            rows = in_parallel(placebo, [(range(count // 4), *survey) for survey in surveys])
            show(f"Placebo years, {count // 4} splits each", rows.groupby("case", sort=False).mean())
        for case in CASES.get(part, []):
            work, seas = (from_stomachs, count) if part == "survey" else (from_dirichlet, count // PER_SEA)
            seas = -(-seas // 3) if part == "power" else seas  # each truth's datasets are shared by its three effects
            rows = in_parallel(work, [(seed, *case) for seed in range(seas)])
            show(f"{len(rows)} datasets", rows.groupby("case").mean())
