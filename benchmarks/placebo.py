"""One real survey's hauls, dealt into two placebo years with equal biomasses."""

import functools
from dataclasses import replace

import numpy as np
import pandas as pd
from common import source
from seas import REPLICATES, skip_input_checks

import suitstat
from suitstat.multispecies.model import Options
from suitstat.multispecies.msvpa import solve_dataset
from suitstat.replicates import Replication
from suitstat.stomachs.compilation import Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.verdict.change import Margins, Sizing
from suitstat.verdict.comparison import compare
from suitstat.verdict.feedback import Feedback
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
CHANGE_SD = 1.5  # of the log ratio of each fish prey's suitability in the two years


@functools.cache
def north_sea():
    return suitstat.read_dataset(source("north-sea")), suitstat.read_stomachs(source("year-of-the-stomach"))


class Survey:
    def __init__(self, predator, year):
        data, stomachs = north_sea()

        def twice(table):
            own = table[table["year"] == year]
            return pd.concat([own, own.assign(year=year + 1)])

        stock = twice(data.stock).assign(survivors=lambda rows: rows["survivors"].fillna(1e6))
        self.data = suitstat.Dataset(stock, other_food=data.other_food, key=twice(data.key))
        recipe = Recipe.of(stomachs)
        samples = stomachs.samples[
            (stomachs.samples["year"] == year) & (stomachs.samples["predator"] == LATIN[predator])
        ]
        self.stomachs = replace(
            stomachs, samples=samples, prey=stomachs.prey[stomachs.prey["sample"].isin(samples["sample"])]
        )
        tables = replace(recipe.tables, area_shares=twice(recipe.tables.area_shares))
        self.recipe = replace(recipe, stomachs=self.stomachs, tables=tables)
        model, _ = solve_dataset(compile_into(self.data, self.recipe).data, Options(tolerance=1e-2))
        cells = pd.MultiIndex.from_frame(model.diets.eaters[["quarter", "predator_age"]])
        self.diets = pd.DataFrame(model.shares, cells).T.groupby(np.append(model.grid.prey["species"], "Other")).sum().T

    def dealt(self, how, rng):
        """At random within each quarter and area, or by whole cruises within each quarter."""
        samples = self.stomachs.samples
        unit, within = ("haul", ["quarter", "area"]) if how == "at random" else ("cruise", ["quarter"])
        label = samples["quarter"].astype(str) + samples[unit].fillna("")
        units = samples.assign(label=label).drop_duplicates("label")
        order = units.assign(luck=rng.random(len(units))).sort_values([*within, "luck"])["label"]
        later = label.map(pd.Series((np.arange(len(order)) + rng.integers(2)) % 2, order))
        split = replace(self.stomachs, samples=samples.assign(year=samples["year"] + later))
        return compile_into(self.data, replace(self.recipe, stomachs=split))

    def true_change(self, logs, comparison):
        """Of the whole survey's diets, when the two years' suitabilities differ by these logs."""
        first = ~comparison.eaters.duplicated(["quarter", "predator_age"]).to_numpy()
        diets = self.diets.loc[pd.MultiIndex.from_frame(comparison.eaters.loc[first, ["quarter", "predator_age"]])]
        years = [diets * np.exp(side * logs.reindex(diets.columns, fill_value=0) / 2) for side in (-1, 1)]
        before, after = (own.div(own.sum(axis=1), axis=0) for own in years)
        return 100 * np.sqrt(comparison.weight[first] @ ((after - before) ** 2).sum(axis=1) / 4)


def tested(model, solution, noise, logs, seed):
    """The overall test, with the second year's biomasses those of the first over exp(logs).

    The diets stay as they were sampled, so that is a known change in suitability, seen through real hauls.
    """
    first = solution.abundance[:4]
    abundance = np.vstack([first, first * np.exp(-model.grid.groups["species"].map(logs).fillna(0).to_numpy())])
    biomass = solution.estimate.biomass.copy()
    biomass[:, :-1] = model.prey_biomass(abundance)[model.diets.step]
    solution = replace(solution, abundance=abundance, estimate=replace(solution.estimate, biomass=biomass))
    comparison, _ = compare(model, solution, np.ones(len(model.diets.eaters), dtype=bool))
    if comparison is None:
        return None, None
    observed = Observed(model, solution, comparison)
    replicates = Resampling(observed, noise).run(Replication(REPLICATES, seed), "")[0]
    sizing = Sizing(observed.measures.rows[:1], observed.sizes[:1], Feedback(*np.ones((3, 1))), Margins(), np.zeros(1))
    return sizing.table(replicates).iloc[0], comparison


def splits(predator, year, how, seeds):
    skip_input_checks()
    survey, rows = Survey(predator, year), []
    prey = survey.diets.columns.difference(["Other", *LATIN])
    for seed in seeds:
        rng = np.random.default_rng(seed)
        compiled = survey.dealt(how, rng)
        model, solution = solve_dataset(compiled.data, Options(tolerance=1e-2))
        noise = Noise.of(model, compiled, EXACT)
        same, comparison = tested(model, solution, noise, pd.Series(dtype=float), seed)
        if comparison is None:
            continue  # the two halves share no predator age
        row = {"predator": predator, "year": year, "dealt": how, "seen": same["observed"], "noise": same["noise"]}
        row |= {"p<=0.05": same["p_value"] <= 0.05, "changed": same["verdict"] == "changed"}
        if how == "at random":
            logs = pd.Series(CHANGE_SD * rng.normal(size=len(prey)), prey)
            other, _ = tested(model, solution, noise, logs, seed)
            true = survey.true_change(logs, comparison)
            row |= {
                "true change": true,
                "power": other["p_value"] <= 0.05,
                "found changed": other["verdict"] == "changed",
            }
            row["covered"] = other["lower"] <= true <= other["upper"]
        rows.append(row)
    return rows
