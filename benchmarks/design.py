"""Predicted standard errors and power of survey designs, against what really happens.

python benchmarks/design.py [real|simulated|power]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
from common import in_parallel, show, source
from verdict import our_test, true_change

import suitstat
from suitstat.multispecies.model import Options
from suitstat.multispecies.msvpa import solve_dataset
from suitstat.replicates import Replication
from suitstat.sampling.pilot import AS_PILOTED, WELL_SAMPLED, Pilot
from suitstat.sampling.power import ComparedDiets
from suitstat.sampling.trials import Plan, Trials
from suitstat.sampling.two_stage import TwoStage
from suitstat.stomachs.compilation import Compilation, Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.verdict.noise import Noise

CLASS = ["quarter", "predator", "predator_size"]
REPEATS = 70


def trials_on(compilation, tested=ComparedDiets.of_size_classes):
    pilot = Pilot(compilation)
    return pilot, Trials(TwoStage(pilot), tested(pilot), Replication(1000))


def species_shares(recipe, pilot):
    """Compiled in full, in the shape of the pilot's shares."""
    table = Compilation(recipe).diet().pivot_table("share", CLASS, "prey", "sum", fill_value=0)
    return (
        table.reindex(columns=pilot.prey, fill_value=0)
        .reindex(pd.MultiIndex.from_frame(pilot.strata[CLASS]))
        .to_numpy()
    )


def errors(label, pilot, predicted, draws):
    large = (pilot.share > 0.05) & (pilot.share < 1) & (pilot.strata[["hauls"]].to_numpy() >= WELL_SAMPLED)
    ratio = predicted[large] / np.nanstd(np.array(draws)[:, large], axis=0, ddof=1)
    return [
        {
            "case": label,
            "shares": large.sum(),
            "median ratio": np.median(ratio),
            "median error": np.median(np.abs(ratio - 1)),
        }
    ]


def fewer_fish(samples, prey, quota, rng):
    """Keep at most ``quota`` fish of each size class in each haul.

    A pool does not record which fish ate what, so its prey items are dealt at random among its feeding fish.
    """
    fish = samples.loc[samples.index.repeat(samples["n_total"])]
    place = fish.groupby(level=0).cumcount()
    fish = fish.assign(
        n_total=1,
        n_food=1 * (place < fish["n_food"]),
        n_regurgitated=1 * (place >= fish["n_total"] - fish["n_regurgitated"]),
    )
    chosen = fish.sample(frac=1, random_state=rng).groupby(["haul", "class"]).head(quota)
    kept = chosen.groupby(level=0)[["n_total", "n_food", "n_regurgitated"]].sum()
    kept["n_empty"] = (kept["n_total"] - kept["n_food"] - kept["n_regurgitated"]).clip(lower=0)
    smaller = samples.loc[kept.index].assign(**kept, n_skeletal=0, n_unknown=0)
    part = (smaller["n_food"] / samples["n_food"].clip(lower=1)).dropna()
    prey = prey[prey["sample"].isin(smaller["sample"])]
    items = prey["count"].fillna(1).clip(lower=1).astype(int)
    drawn = rng.binomial(items, prey["sample"].map(part.set_axis(samples.loc[part.index, "sample"])))
    return smaller, prey.assign(weight=prey["weight"] * drawn / items, count=drawn)


def real(name, predator, year, fraction, quota):
    stomachs = suitstat.read_stomachs(source(name), repair="all")
    if year is None:  # all years as one pilot
        stomachs = replace(stomachs, samples=stomachs.samples.assign(year=2024))
    recipe = Recipe.of(stomachs, years=[year or 2024], predators=[predator])
    pilot, trials = trials_on(Compilation(recipe))
    used = pilot.compilation.survey.samples
    samples = stomachs.samples.merge(used[["sample", "haul_number", "predator_size"]]).rename(
        columns={"predator_size": "class"}
    )
    counts = np.maximum(np.round(fraction * pilot.cells["hauls"]), 1).astype(int)
    # More fish than the pilot opened cannot be subsampled, and the pilot's own error is no part of the spread.
    pilot.available[:] = pilot.opened
    trial, whole = trials([Plan(int(counts.sum()), quota), Plan(len(pilot.cell), AS_PILOTED)])
    predicted = np.sqrt(np.maximum(trial.se**2 - whole.se**2, 0))
    rng, draws = np.random.default_rng(0), []
    for _ in range(REPEATS):
        hauls = np.concatenate(
            [rng.choice(np.flatnonzero(pilot.cell == cell), n, replace=False) for cell, n in enumerate(trial.hauls)]
        )
        own = samples[samples["haul_number"].isin(hauls)]
        own, prey = fewer_fish(own, stomachs.prey, quota or 10**6, rng)
        smaller = replace(stomachs, samples=own.drop(columns=["haul_number", "class"]), prey=prey)
        draws.append(species_shares(replace(recipe, stomachs=smaller), pilot))
    label = f"{predator} {year or '2020-24'}, {fraction:.0%} of hauls, {quota or 'all'} fish"
    return errors(label, pilot, predicted, draws)


def simulated(pooled, pilot_hauls, hauls, quota):
    sea = suitstat.simulate_sea(years=[2001], steps_per_year=1, hauls=pilot_hauls, pooled=pooled)
    pilot, trials = trials_on(Compilation(Recipe.of(sea.stomachs)))
    draws = []
    for seed in np.random.SeedSequence(1).spawn(2 * REPEATS):
        survey = replace(sea._plan, hauls=hauls, stomachs_per_haul=quota, seed=seed).carry_out()
        draws.append(species_shares(Recipe.of(suitstat.Stomachs(*survey)), pilot))
    label = f"{'pooled' if pooled else 'single'} pilot of {pilot_hauls}; {hauls} hauls, {quota} fish"
    return errors(label, pilot, trials([Plan(hauls, quota)])[0].se, draws)


def power(seed, hauls, effect):
    """The real test on a survey of two years, and the power predicted for its true change from the first year alone."""
    sea = suitstat.simulate_sea(
        seed=seed, truth="random", effect=effect, years=range(2001, 2004), stomach_years=[2001, 2003], hauls=hauls
    )
    compiled = compile_into(sea.dataset, Recipe.of(sea.stomachs))
    model, solution = solve_dataset(compiled.data, Options(tolerance=1e-6))
    verdict, comparison = our_test(model, solution, Noise.of(model.diets, compiled), seed)
    change = true_change(sea, comparison)
    first = compile_into(sea.dataset, Recipe.of(sea.stomachs, years=[2001]))
    pilot = Pilot(first.compilation)
    row = {"case": f"{hauls} hauls, effect {effect}", "true change": change, "rejected": verdict.p_value <= 0.05}
    by_age = ComparedDiets.of_ages(pilot, first, *solve_dataset(first.data, Options(tolerance=1e-3)))
    for name, tested in (
        ("predicted with --data", by_age),
        ("predicted without", ComparedDiets.of_size_classes(pilot)),
    ):
        row[name] = Trials(TwoStage(pilot), tested, Replication(300))([Plan(len(pilot.cell), AS_PILOTED)])[
            0
        ].power.against(change)
    return [row]


if __name__ == "__main__":
    parts = sys.argv[1:] or ["real", "simulated", "power"]
    if "real" in parts:
        cases = [
            ("year-of-the-stomach", p, 1991, *design)
            for p in ("Cod", "Whiting")
            for design in ((0.25, AS_PILOTED), (0.5, 3))
        ]
        if Path(source("ices-database")).exists():
            cases.append(("ices-database", "Whiting", None, 0.5, 2))
        show("Subsamples of real surveys", in_parallel(real, cases).set_index("case"))
    if "simulated" in parts:
        cases = [(False, 600, 60, 3), (True, 600, 60, 3), (True, 600, 30, 10), (True, 60, 60, 10)]
        show("Simulated surveys", in_parallel(simulated, cases).set_index("case"))
    if "power" in parts:
        cases = [(seed, *case) for case in ((60, 0.15), (30, 0.3)) for seed in range(50)]
        show("Power, 50 surveys each", in_parallel(power, cases).groupby("case").mean())
