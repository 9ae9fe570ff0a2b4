"""Predicted standard errors of survey designs, against what really happens. verdict.py checks their noise and power.

python benchmarks/design.py [real|simulated]
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import placebo
from common import in_parallel, show, source

import suitstat
from suitstat.replicates import Replication
from suitstat.sampling.design import prepare_trials
from suitstat.sampling.pilot import AS_PILOTED, WELL_SAMPLED
from suitstat.sampling.trials import Plan
from suitstat.stomachs.compilation import Compilation, Recipe

CLASS = ["quarter", "predator", "predator_size"]
REPEATS = 70


def trials_on(recipe):
    trials = prepare_trials(recipe, None, {}, Replication(1000))[0]
    return trials.model.pilot, trials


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
    pilot, trials = trials_on(recipe)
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
    pilot, trials = trials_on(Recipe.of(sea.stomachs))
    draws = []
    for seed in np.random.SeedSequence(1).spawn(2 * REPEATS):
        survey = replace(sea._plan, hauls=hauls, stomachs_per_haul=quota, seed=seed).carry_out()
        draws.append(species_shares(Recipe.of(suitstat.Stomachs(*survey)), pilot))
    label = f"{'pooled' if pooled else 'single'} pilot of {pilot_hauls}; {hauls} hauls, {quota} fish"
    return errors(label, pilot, trials([Plan(hauls, quota)])[0].se, draws)


def _at_half(predator, year, changes):
    """What ``design --data`` predicts for half the pilot's hauls, with exact biomasses as in placebo years."""
    survey = placebo.Survey(predator, year)
    trials = prepare_trials(survey.recipe, survey.data, placebo.EXACT, Replication(1000))[0]
    power = trials([Plan(len(trials.model.pilot.cell) // 2, AS_PILOTED)])[0].power
    chances = {
        "power predicted": np.mean([power.against(change) for change in changes]),
        "changed predicted": np.mean([power.changed(change, 5) for change in changes]),
    }
    return [{"predator": predator, "year": year, "predicted": power.sampling_noise, **chances}]


def against_halves(splits):
    """``splits`` holds the real test's results on random halves of each survey, with and without a known change."""
    surveys = splits.groupby(["predator", "year"], sort=False)
    table = in_parallel(_at_half, [(*key, own["true change"]) for key, own in surveys]).set_index(["predator", "year"])
    table = table.join(surveys[["seen", "noise"]].agg(lambda points: np.sqrt((points**2).mean())))
    table = table.join(surveys[["power", "found changed"]].mean())
    show("Designs at half the hauls", table.assign(ratio=table["predicted"] / table["seen"]))
    show("The same by predator", table.groupby("predator").mean().eval("ratio = predicted / seen"))


if __name__ == "__main__":
    parts = sys.argv[1:] or ["real", "simulated"]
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
