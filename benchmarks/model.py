"""The suitability model on simulated seas with a known truth, and on the key runs. All is seeded.

python benchmarks/model.py [simulated|left-out|predation]
"""

import sys
from dataclasses import replace
from unittest import mock

import numpy as np
import pandas as pd
from common import in_parallel, show, source
from seas import FISH, REALISTIC, skip_input_checks

import suitstat
from suitstat.assessment.left_out import predicted_diets
from suitstat.assessment.sea import SolvedSea
from suitstat.assessment.solving import solve_dataset
from suitstat.multispecies import outputs
from suitstat.multispecies.model import Options
from suitstat.replicates import Replication
from suitstat.simulation.biology import PREDATORS, Biology
from suitstat.simulation.history import BURN_IN, Drivers
from suitstat.tables.arrays import normalised
from suitstat.tables.schema import CELL, PAIR, STEP
from suitstat.verdict.comparison import compare
from suitstat.verdict.noise import Noise
from suitstat.verdict.prediction import model_predictions, predict_years

SEAS = 40
YEARS, STOMACH_YEARS = range(2001, 2017), range(2001, 2017, 3)
RANDOM = {"truth": "random", "effect": 0.4}
CASES = {
    "constant": {},
    "random years": RANDOM,
    "switching": {"truth": "switching", "effect": 0.5},
    "half the quarters": RANDOM | {"quarters": [1, 3]},
    "collapsing prey": RANDOM | {"collapse": True},
    "trend": {"truth": "trend", "effect": 0.4},
    "overlap": {"truth": "overlap", "effect": 0.6},
    "realistic errors": RANDOM | REALISTIC,
}
ENDS = ("lower", "upper")
_draw_drivers = Drivers.draw


def with_collapse(*arguments):
    """Norway pout's recruitment falls to a 20th, half way through."""
    drivers = _draw_drivers(*arguments)
    drivers.recruits[BURN_IN + len(YEARS) // 2 :, 3] /= 20
    return drivers


def sea_and_data(seed, quarters=(1, 2, 3, 4), collapse=False, **settings):
    """The truth is known in every year, and the diets of most are then thrown away."""
    with mock.patch.object(Drivers, "draw", with_collapse if collapse else _draw_drivers):
        sea = suitstat.simulate_sea(seed=seed, years=YEARS, stomach_years=YEARS, **{"effective_hauls": 0.4} | settings)
    diet = sea.dataset.diet
    return sea, replace(sea.dataset, diet=diet[diet["year"].isin(STOMACH_YEARS) & diet["quarter"].isin(quarters)])


def covered(table, truth):
    return (table["lower"] <= truth) & (truth <= table["upper"])


def true_size_preference():
    """By age, from a parabola through the true log suitabilities.

    The sea's predators choose among size classes. An age spans several, so its curve is wider than the sea's 1.1,
    and peaks about 0.1 above the ratio that the sea is given.
    """
    biology, rows = Biology(4), {}
    suitability, names = biology.suitability()[..., :-1], biology.groups["species"].to_numpy()
    for predator in PREDATORS:
        season, eater, prey = np.nonzero(suitability * (names == predator.name)[:, None])
        x, true = np.log(biology.weight[season, eater] / biology.weight[season, prey]), suitability[season, eater, prey]
        true = true / biology.suitability()[season, eater, -1]
        design = np.column_stack([x, x**2, pd.get_dummies(names[prey] + season.astype(str)).to_numpy(float)])
        weight = np.sqrt(true)
        slope, square = np.linalg.lstsq(design * weight[:, None], np.log(true) * weight)[0][:2]
        rows[predator.name] = {"log_ratio": -slope / 2 / square, "width": np.sqrt(-0.5 / square)}
    return pd.DataFrame(rows).T


def at_true_biomasses(sea, data):
    weights = data.stock[[*CELL, "weight", "inside"]].merge(sea.stock).eval("biomass = n_mean * inside * weight")
    seals = data.predators.eval("biomass = numbers * weight")
    biomass = pd.concat([table[[*CELL, "biomass", "weight"]] for table in (weights, seals)])
    return suitstat.fit_suitability(data.diet, biomass, data.other_food, key=data.key)


def simulated(seed, label):
    """The MSVPA has the switching option where the sea has switching, and otherwise the defaults."""
    skip_input_checks()
    (sea, data), switching = sea_and_data(seed, **CASES[label]), label == "switching"
    run = suitstat.run_msvpa(data, suitability="model", switching=switching, seed=seed)
    fit, known, exponent = run.model, at_true_biomasses(sea, data), 0.5 * switching
    # Every fish prey that is truly over 1% of a diet. One that the model does not offer counts as a miss.
    pairs = sea.suitability.query("share > 0.01 and prey != 'Other'").rename(columns={"suitability": "true"})
    pairs = pairs.merge(fit.suitability, on=[*STEP, *PAIR], how="left")
    inside, sampled = covered(pairs, pairs["true"]), pairs["basis"] == "sampled"
    by_year = ["species", "age", "year"]
    m2 = run.annual_m2.join(sea.stock.groupby(by_year)["m2"].sum().rename("true"), on=by_year).query("true > 0.05")
    errors = {f"M2 error {name}": np.sqrt(((m2[name] - m2["true"]) ** 2).mean()) for name in ("by_model", "by_mean")}
    means = m2.groupby(["species", "age"])[["lower", "upper", "true"]].mean()
    size, true = fit.size_preference.set_index("predator"), true_size_preference()
    figures = {
        "peak bias": (size["log_ratio"] - true["log_ratio"]).mean(),
        "peak error": (size["log_ratio"] - true["log_ratio"]).abs().mean(),
        "peak covered": true["log_ratio"].between(*(size[f"log_ratio_{end}"][true.index] for end in ENDS)).mean(),
        "width bias": (size["width"] - true["width"]).mean(),
        "year sd": fit.year_sd,
        "year sd, known": known.year_sd,
        "exponent": fit.exponent,
        "exponent, known": known.exponent,
        "exponent covered": fit.exponent_lower <= exponent <= fit.exponent_upper,
        "covered": inside.mean(),
        "sampled covered": inside[sampled].mean(),
        "extrapolated covered": inside[~sampled].mean(),
        "mean M2 covered": covered(means, means["true"]).mean(),
        **errors,
        "model closer": errors["M2 error by_model"] < errors["M2 error by_mean"],
        "dispersion": fit.diagnostics["dispersion"].mean(),
    }
    return [{"case": label, **figures}]


def on_simulated_seas(seeds=range(SEAS), cases=CASES):
    parts = [in_parallel(simulated, [(seed, label) for seed in seeds], name=f"model {label}") for label in cases]
    show("Simulated seas", pd.concat(parts).groupby("case", sort=False).mean().T)


def mean_errors(errors):
    return (errors.drop(columns="year").set_index("predator") ** 2).groupby("predator").mean().mean() ** 0.5


def error_of_class_means(model, comparison):
    """A harder rival than the mean diet of an age: that of the size classes which stand for it in that year."""
    samples, mix = model.diets.samples, model.diets.mix
    shares = pd.DataFrame(model.diets.sample_shares() @ comparison.membership)
    classes = shares.groupby([samples[name].fillna(0) for name in ("predator", "quarter", "predator_size")])
    others = (classes.transform("sum") - shares) / (classes.transform("count") - 1)
    parts = others.iloc[mix["sample"]].mul(mix["mix"].to_numpy(), axis=0).groupby(mix["eater"].to_numpy()).sum()
    predicted, observed = parts.to_numpy()[comparison.rows], model.shares[comparison.rows] @ comparison.membership
    weight = comparison.weight * predicted.any(axis=1)
    table = comparison.eaters.assign(weight=weight, squares=weight * ((normalised(predicted) - observed) ** 2).sum(1))
    sums = table.groupby(["predator", "year"])[["squares", "weight"]].sum().reset_index()
    return mean_errors(sums.assign(mean_diet=100 * (sums["squares"] / sums["weight"] / 2) ** 0.5))["mean_diet"]


def left_out(name, method):
    """As the stability report gives it, and then from earlier years alone."""
    model, solution = solve_dataset(suitstat.read_dataset(source(name)), Options(suitability=method))
    comparison, _ = compare(sea := SolvedSea(model, solution), model.diets.eaters["predator"].isin(FISH).to_numpy())
    sizes = Noise.of(model).sizes
    by_model = model_predictions(sea, comparison, sizes, Replication())[0]
    errors = mean_errors(predict_years(sea, comparison, None, lambda: by_model)[1])
    rows = [{"known": "other years", **errors[["model", "mean_diet", "constant_suitability"]]}]
    rows[0]["class_mean"] = error_of_class_means(model, comparison)

    eaters, observed = comparison.eaters, model.shares[comparison.rows] @ comparison.membership
    year, squares = eaters["year"].to_numpy(), []
    for last in np.unique(year):
        earlier = (comparison.cell[:, None] == comparison.cell) & (year < last)
        own = (year == last) & earlier.any(axis=1)
        if own.any():
            known = np.unique(model.diets.samples.query("year < @last")["year"])
            predicted = {
                "model": predicted_diets(sea, sizes, known, comparison.rows[own]) @ comparison.membership,
                "mean_diet": earlier[own] @ observed / earlier[own].sum(axis=1, keepdims=True),
            }
            errors = {name: ((shares - observed[own]) ** 2).sum(axis=1) / 2 for name, shares in predicted.items()}
            table = pd.DataFrame(errors).mul(comparison.weight[own], axis=0).assign(weight=comparison.weight[own])
            sums = table.groupby(eaters["predator"].to_numpy()[own]).sum()
            squares.append(100 * sums[list(errors)].div(sums["weight"], axis=0) ** 0.5)
    errors = mean_errors(pd.concat(squares).rename_axis("predator").reset_index().assign(year=0))
    rows.append({"known": "earlier years", **errors})
    return [{"sea": name, "msvpa": method, **row} for row in rows]


def left_out_years():
    table = in_parallel(left_out, [(name, method) for method in ("mean", "model") for name in ("north-sea", "baltic")])
    show("Errors in points", table.eval("gain = 100 * (1 - model / mean_diet)").set_index(["sea", "msvpa", "known"]))


def in_stomach_years(data, years):
    """Tonnes a year with the sampled diets wherever there are any, and the model's elsewhere, at SMS's own numbers."""
    model, solution = solve_dataset(data, Options(suitability="model"))
    steps, grid = model.grid.steps["year"].isin(years).to_numpy(), model.grid
    step, group = np.nonzero(steps[:, None] & (model.ration > 0))
    diets = np.zeros((*model.ration.shape, grid.prey_count + 1))
    liked = solution.preferences.suitability[grid.season[step], group]
    diets[step, group] = normalised(liked * model.exposure(solution.abundance).at(step, group))
    diets[model.diets.step, model.diets.group] = model.shares
    ration = model.ration * model.abundance(model.vpa.solve(data.stock["published_m2"].to_numpy())) * steps[:, None]
    print(f"{ration[model.diets.step, model.diets.group].sum() / ration.sum():.0%} of the ration was sampled")
    eaten = outputs.predation_tables(model, solution)[0]
    tonnes = {
        "stomachs": pd.Series(np.einsum("tg,tgp->p", ration, diets[..., :-1])).groupby(grid.prey["species"]).sum(),
        "by_model": eaten[eaten["year"].isin(years)].groupby("prey")["tonnes"].sum(),
        "published": data.stock[data.stock["year"].isin(years)].groupby("species")["published_eaten"].sum(),
    }
    return pd.DataFrame(tonnes).query("published > 0") / len(years)


def with_total(tonnes):
    return pd.concat([tonnes, tonnes.sum().to_frame("All").T]) / 1000


def predation():
    for name in ("baltic", "north-sea"):
        data = suitstat.read_dataset(source(name))
        run = suitstat.run_msvpa(data, suitability="model")
        show(f"{name}: thousand tonnes a year", with_total(run.tonnes_eaten.set_index("prey")))
        show("M2 at age 1", run.annual_m2.query("age == 1").drop(columns=["age", "year"]).groupby("species").mean())
        print(f"The largest part of a ration with no diet is {run.unfed['share'].max():.0%}")
    show("The North Sea in 1981 and 1991", with_total(in_stomach_years(data, [1981, 1991])))


PARTS = {"simulated": on_simulated_seas, "left-out": left_out_years, "predation": predation}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
