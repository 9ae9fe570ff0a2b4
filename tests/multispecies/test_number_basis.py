from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from suitstat import run_msvpa, simulate_sea, write_report


def test_when_all_prey_weigh_the_same_the_runs_by_number_and_by_weight_agree(small):
    run = run_msvpa(replace(small, stock=small.stock.assign(weight=0.02)), basis="number", other_item_weight=0.02)
    assert_allclose(run.stock[["n", "m2"]], run.stock[["n_by_weight", "m2_by_weight"]], rtol=1e-6, atol=1e-8)
    assert run.stock["m2"].max() > 0.05


def test_with_the_true_rations_in_numbers_the_run_by_number_gives_back_the_truth():
    sea = simulate_sea(years=range(2001, 2005), stomach_years=range(2001, 2005), hauls=None)
    data = sea.dataset
    weights = data.stock.rename(columns={"species": "prey", "age": "prey_age"})[
        ["year", "quarter", "prey", "prey_age", "weight"]
    ]
    diet = sea.suitability.merge(weights, how="left").fillna({"weight": 0.001})
    eaters = [diet["year"], diet["quarter"], diet["predator"].rename("species"), diet["predator_age"].rename("age")]
    per_kg = (diet["share"] / diet["weight"]).groupby(eaters).sum().rename("per_kg").reset_index()
    tables = {
        name: getattr(data, name)
        .merge(per_kg, how="left")
        .eval("ration_number = ration * per_kg")
        .drop(columns="per_kg")
        for name in ("stock", "predators")
    }
    run = run_msvpa(replace(data, **tables, diet=data.diet.query("year == 2002")), basis="number")
    assert_allclose(run.stock["m2"], sea.stock["m2"], atol=1e-6)


def test_a_constant_ration_in_numbers_eats_that_many_in_every_year(small, tmp_path):
    data = replace(
        small, diet=small.diet.query("predator == 'Seal'"), predators=small.predators.assign(ration_number=500)
    )
    run = run_msvpa(data, basis="number")
    fish = run.stock.eval("m2 * n_mean").groupby(run.stock["year"]).sum()
    other = run.consumption.query("prey == 'Other'").groupby("year")["tonnes"].sum() / 0.001
    assert_allclose(fish + other, 500 * data.predators.groupby("year")["numbers"].sum())
    write_report(run, tmp_path / "report.html")
    assert "By number against by weight" in (tmp_path / "report.html").read_text("utf-8")


def test_counted_shares_are_used_as_given(small):
    counts = np.random.default_rng(0).uniform(1, 2, len(small.diet))
    diet = small.diet.assign(number_share=counts)
    diet["number_share"] /= diet.groupby(["year", "quarter", "predator", "predator_age"])["number_share"].transform(
        "sum"
    )
    both = run_msvpa(replace(small, diet=diet), basis="number").suitability.merge(
        diet.drop(columns="share"), on=list(diet)[:4] + ["prey", "prey_age"]
    )
    assert_allclose(both["share"], both["number_share"])
