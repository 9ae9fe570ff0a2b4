"""One real survey's hauls, dealt into two placebo years with equal biomasses."""

import copy
import functools
from dataclasses import replace

import numpy as np
import pandas as pd
from common import source
from seas import REPLICATES, skip_input_checks

import suitstat
from suitstat.assessment.sea import SolvedSea
from suitstat.assessment.solving import solve_dataset
from suitstat.multispecies.model import Options
from suitstat.replicates import Replication
from suitstat.stomachs.compilation import Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.verdict.change import Margins, Sizing
from suitstat.verdict.comparison import compare
from suitstat.verdict.feedback import Feedback
from suitstat.verdict.judgement import Testing, reach_verdict
from suitstat.verdict.noise import Noise
from suitstat.verdict.observed import Observed
from suitstat.verdict.resampling import Resampling

LATIN = {
    "Cod": "Gadus morhua",
    "Whiting": "Merlangius merlangus",
    "Haddock": "Melanogrammus aeglefinus",
    "Saithe": "Pollachius virens",
    "Mackerel": "Scomber scombrus",
}
EXACT = {"biomass_cv": 0, "other_food_cv": 0}  # placebo years have no such errors, and allowing for them would flatter
AT_ONCE = 5
CHANGE_SD = 1.5  # of the log ratio of each fish prey's suitability in the two years


@functools.cache
def north_sea():
    return suitstat.read_dataset(source("north-sea")), suitstat.read_stomachs(source("year-of-the-stomach"))


class Survey:
    """``data`` repeats the survey's year in pairs, so that one compilation serves ``pairs`` splits."""

    def __init__(self, predator, year, pairs=1):
        data, stomachs = north_sea()

        def repeated(table, times=2 * pairs):
            own = table[table["year"] == year]
            return pd.concat([own.assign(year=year + later) for later in range(times)])

        def dataset(times):
            stock = repeated(data.stock, times).assign(survivors=lambda rows: rows["survivors"].fillna(1e6))
            return suitstat.Dataset(stock, other_food=data.other_food, key=repeated(data.key, times))

        self.data, recipe = dataset(2 * pairs), Recipe.of(stomachs)
        samples = stomachs.samples[
            (stomachs.samples["year"] == year) & (stomachs.samples["predator"] == LATIN[predator])
        ]
        self.stomachs = replace(
            stomachs, samples=samples, prey=stomachs.prey[stomachs.prey["sample"].isin(samples["sample"])]
        )
        tables = replace(recipe.tables, area_shares=repeated(recipe.tables.area_shares))
        self.recipe = replace(recipe, stomachs=self.stomachs, tables=tables)
        model, solution = solve_dataset(compile_into(dataset(2), self.recipe).data, Options(tolerance=1e-2))
        self.abundance = solution.abundance[:4]
        cells = pd.MultiIndex.from_frame(model.diets.eaters[["quarter", "predator_age"]])
        self.diets = pd.DataFrame(model.shares, cells).T.groupby(np.append(model.grid.prey["species"], "Other")).sum().T

    def _later(self, how, rng):
        """By sample, 0 or 1: at random within each quarter and area, or by whole cruises within each quarter."""
        samples = self.stomachs.samples
        unit, within = ("haul", ["quarter", "area"]) if how == "at random" else ("cruise", ["quarter"])
        label = samples["quarter"].astype(str) + samples[unit].fillna("")
        units = samples.assign(label=label).drop_duplicates("label")
        order = units.assign(luck=rng.random(len(units))).sort_values([*within, "luck"])["label"]
        return label.map(pd.Series((np.arange(len(order)) + rng.integers(2)) % 2, order))

    def dealt(self, how, rngs):
        samples, prey = [], []
        for pair, rng in enumerate(rngs):
            own, eaten = (
                table.assign(sample=f"{pair}/" + table["sample"])
                for table in (self.stomachs.samples, self.stomachs.prey)
            )
            samples.append(own.assign(year=own["year"] + 2 * pair + self._later(how, rng)))
            prey.append(eaten)
        split = copy.copy(self.stomachs)  # which spares checking the same records again
        vars(split).update(samples=pd.concat(samples, ignore_index=True), prey=pd.concat(prey, ignore_index=True))
        return compile_into(self.data, replace(self.recipe, stomachs=split))

    def true_change(self, logs, comparison):
        """Of the whole survey's diets, when the two years' suitabilities differ by these logs."""
        first = ~comparison.eaters.duplicated(["quarter", "predator_age"]).to_numpy()
        diets = self.diets.loc[pd.MultiIndex.from_frame(comparison.eaters.loc[first, ["quarter", "predator_age"]])]
        years = [diets * np.exp(side * logs.reindex(diets.columns, fill_value=0) / 2) for side in (-1, 1)]
        before, after = (own.div(own.sum(axis=1), axis=0) for own in years)
        return 100 * np.sqrt(comparison.weight[first] @ ((after - before) ** 2).sum(axis=1) / 4)


def tested(survey, model, solution, noise, pair, logs, seed):
    """The overall test, with the second year's biomasses those of the first over exp(logs).

    The diets stay as they were sampled, so that is a known change in suitability, seen through real hauls.
    """
    factors = np.exp(-model.grid.groups["species"].map(logs).fillna(0).to_numpy())
    abundance = np.tile(np.vstack([survey.abundance, survey.abundance * factors]), (len(solution.abundance) // 8, 1))
    biomass = solution.estimate.biomass.copy()
    biomass[:, :-1] = model.prey_biomass(abundance)[model.diets.step]
    solution = replace(solution, abundance=abundance, estimate=replace(solution.estimate, biomass=biomass))
    comparison, _ = compare(sea := SolvedSea(model, solution), model.diets.step // 8 == pair)
    if comparison is None:
        return None, None
    observed = Observed(sea, comparison)
    replicates = Resampling(observed, noise).run(Replication(REPLICATES, seed), "")[0]
    seen = observed.sizes[:1]
    sizing = Sizing(observed.measures.rows[:1], seen, Feedback(seen, seen, seen), Margins(), np.zeros(1))
    return sizing.table(replicates).iloc[0], comparison


def _outcome(survey, solved, pair, how, rng, seed):
    same, comparison = tested(survey, *solved, pair, pd.Series(dtype=float), seed)
    if comparison is None:
        return None  # the two halves share no predator age
    row = {"seen": same["observed"], "noise": same["noise"], "p<=0.05": same["p_value"] <= 0.05}
    row["changed"] = same["verdict"] == "changed"
    if how == "at random":
        prey = survey.diets.columns.difference(["Other", *LATIN])
        logs = pd.Series(CHANGE_SD * rng.normal(size=len(prey)), prey)
        other, _ = tested(survey, *solved, pair, logs, seed)
        true = survey.true_change(logs, comparison)
        row |= {"true change": true, "power": other["p_value"] <= 0.05, "found changed": other["verdict"] == "changed"}
        row["covered"] = other["lower"] <= true <= other["upper"]
    return row


def splits(predator, year, how, seeds):
    skip_input_checks()
    survey, rows = Survey(predator, year, AT_ONCE), []
    for start in range(0, len(seeds), AT_ONCE):
        rngs = {seed: np.random.default_rng(seed) for seed in seeds[start : start + AT_ONCE]}
        compiled = survey.dealt(how, rngs.values())
        model, solution = solve_dataset(compiled.data, Options(tolerance=np.inf))  # its biomasses are replaced
        solved = model, solution, Noise.of(model, compiled, EXACT)
        rows += [_outcome(survey, solved, pair, how, rng, seed) for pair, (seed, rng) in enumerate(rngs.items())]
    return [{"predator": predator, "year": year, "dealt": how, **row} for row in rows if row]


def lower_limits(seeds):
    """Of the real years 1981 and 1991, with the default settings."""
    data, stomachs = north_sea()
    compiled = compile_into(data, Recipe.of(stomachs))
    model, solution = solve_dataset(compiled.data, Options())
    eaters, noise, rows = model.diets.eaters, Noise.of(model, compiled), []
    comparison, _ = compare(
        sea := SolvedSea(model, solution),
        (eaters["predator"].isin(LATIN) & eaters["year"].isin([1981, 1991])).to_numpy(),
    )
    for seed in seeds:
        verdict = reach_verdict(sea, noise, comparison, Testing(Replication(seed=seed)))
        parts = {"among fish": verdict.among_fish["lower"], "fish or other": verdict.fish_or_other["lower"]}
        predators = dict(verdict.predators[["predator", "lower"]].to_numpy())
        rows.append({"overall": verdict.lower, **parts, **predators, "replicates": verdict.replicates_drawn})
    return rows
