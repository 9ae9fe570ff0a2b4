from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import ConvergenceError, Dataset, read_dataset, run_msvpa, simulate_sea
from suitstat.assessment.solving import solve_dataset
from suitstat.multispecies.model import Options
from suitstat.verdict.feedback import with_sampled_diets
from tests.helpers import CELL, PAIR, matched, refusal
from tests.multispecies.naive import naive_msvpa

ASSUMPTIONS = [
    {"other_food": "biomass"},
    {"other_food": "total", "total_biomass": 2e7},
    {"other_food": "share"},
    {"other_food": "suitable"},
]


def assert_stock_equal(ours, expected, tolerance):
    both = matched(ours, expected, CELL)
    assert_allclose(both["n"], both["n_expected"], rtol=tolerance)
    for rate in ("f", "m2"):
        assert_allclose(both[rate], both[f"{rate}_expected"], atol=tolerance, rtol=0)


def assert_suitability_equal(ours, expected, tolerance):
    both = matched(ours, expected, PAIR)
    assert_allclose(both["suitability"], both["suitability_expected"], atol=tolerance, rtol=0)


@pytest.mark.parametrize("steps", [4, 1])
@pytest.mark.parametrize("assumption", ASSUMPTIONS, ids=lambda settings: settings["other_food"])
def test_exact_diets_give_back_the_simulated_truth(assumption, steps):
    sea = simulate_sea(seed=3, years=range(2001, 2011), hauls=None, steps_per_year=steps, **assumption)
    run = run_msvpa(sea.dataset, **assumption)
    assert_stock_equal(run.stock, sea.stock, 1e-6)
    assert_suitability_equal(run.suitability, sea.suitability, 1e-6)


def test_the_wrong_other_food_assumption_does_not_give_back_the_truth():
    sea = simulate_sea(seed=3, years=range(2001, 2011), hauls=None, other_food="share")
    assert (run_msvpa(sea.dataset).stock["m2"] - sea.stock["m2"]).abs().max() > 1e-3


def test_terminal_f_gives_the_same_stock_as_survivors():
    sea = simulate_sea(seed=2, years=range(2001, 2006), hauls=None)
    stock = sea.dataset.stock.assign(terminal_f=sea.stock["f"], survivors=np.nan)
    assert_stock_equal(run_msvpa(replace(sea.dataset, stock=stock)).stock, sea.stock, 1e-6)


def test_noisy_diets_give_what_sparres_nested_loops_give(small):
    stock, _, suitability = naive_msvpa(small)
    run = run_msvpa(small)
    assert_stock_equal(run.stock, stock, 1e-7)
    assert_suitability_equal(run.suitability, suitability, 1e-7)


def with_ingested_weights(data, spread):
    weights = data.stock.rename(columns={"species": "prey", "age": "prey_age"})[
        ["year", "quarter", "prey", "prey_age", "weight"]
    ]
    diet = data.diet.merge(weights, how="left")
    factor = np.random.default_rng(0).lognormal(0, spread, len(diet))
    return replace(data, diet=diet.assign(prey_weight=diet["weight"] * factor).drop(columns="weight"))


def test_ingested_prey_weights_give_what_the_nested_loops_give(small):
    data = with_ingested_weights(small, 0.4)
    stock, _, suitability = naive_msvpa(data, ingested=True)
    run = run_msvpa(data, prey_weight="ingested")
    assert_stock_equal(run.stock, stock, 1e-7)
    assert_suitability_equal(run.suitability, suitability, 1e-7)
    assert (run.stock["m2"] - run_msvpa(data).stock["m2"]).abs().max() > 0.01


def test_a_separate_year_borrows_pooled_suitabilities_for_unsampled_predators(small):
    data = replace(small, diet=small.diet.query("not (predator == 'Whiting' and year == 2004)"))
    _, pooled, _ = naive_msvpa(data)
    stock, _, suitability = naive_msvpa(data, only_year=2004, borrowed=pooled)
    run = run_msvpa(data, separate_years=True)
    assert_stock_equal(run.stock_by_stomach_year.query("stomach_year == 2004"), stock, 1e-7)
    assert_suitability_equal(run.suitability.query("year == 2004"), suitability, 1e-7)


def test_one_stomach_year_is_fitted_exactly_under_every_assumption(small):
    data = replace(small, diet=small.diet.query("year == 2002 and predator == 'Seal'"))
    ration = data.predators.query("year == 2002").eval("numbers * ration").to_numpy()
    shares = data.diet.pivot_table("share", "quarter", "prey", "sum")
    for assumption in ASSUMPTIONS:
        eaten = run_msvpa(data, **assumption).consumption.query("year == 2002")
        assert_allclose(
            eaten.pivot(index="quarter", columns="prey", values="tonnes"), shares.mul(ration, axis=0), atol=0.01
        )


def test_constant_share_keeps_other_food_at_its_observed_share_in_every_year(small):
    eaten = run_msvpa(small, other_food="share").consumption.query("predator == 'Seal' and quarter == 2")
    share = eaten.query("prey == 'Other'").set_index("year")["tonnes"] / eaten.groupby("year")["tonnes"].sum()
    assert_allclose(
        share, small.diet.query("predator == 'Seal' and quarter == 2 and prey == 'Other'")["share"].mean(), rtol=1e-5
    )


def test_tonnes_eaten_equal_the_deaths_from_predation(small):
    run = run_msvpa(small)
    deaths = run.stock.eval("m2 * n_mean * weight").groupby([run.stock["year"], run.stock["species"]]).sum()
    eaten = run.consumption.query("prey != 'Other'").groupby(["year", "prey"])["tonnes"].sum()
    assert_allclose(eaten, deaths, rtol=1e-7)
    parts = run.m2_by_predator.groupby(CELL)["m2"].sum().reset_index()
    both = matched(parts, run.stock.query("m2 > 0"), CELL)
    assert_allclose(both["m2"], both["m2_expected"], atol=1e-8)


def test_doubling_other_food_leaves_relative_fish_suitabilities_unchanged(small):
    data = replace(small, diet=small.diet.query("year == 2004"))

    def relative(data):
        fish = run_msvpa(data).suitability.query("prey != 'Other' and quarter == 4")
        return fish["suitability"] / fish.groupby(PAIR[:4])["suitability"].transform("sum")

    assert_allclose(
        relative(replace(data, other_food=data.other_food.eval("biomass = 2 * biomass"))), relative(data), rtol=1e-6
    )


def test_without_a_plus_group_the_cohort_runs_on_to_the_oldest_age():
    f, m, n = 0.3, 0.2, 1000 * np.exp(-0.5 * np.arange(3))
    rows = [(year, "Cod", age, n[age] * f / (f + m) * -np.expm1(-f - m)) for year in (1, 2, 3) for age in range(3)]
    stock = pd.DataFrame(rows, columns=["year", "species", "age", "catch"]).assign(weight=1, m1=m, plus_group=0)
    stock["terminal_f"] = np.where((stock["age"] == 2) | (stock["year"] == 3), f, np.nan)
    run = run_msvpa(Dataset(stock))
    assert_allclose(run.stock["n"], np.tile(n, 3))
    assert_allclose(run.stock["f"], f)


def test_row_order_does_not_matter(small):
    shuffled = replace(
        small, stock=small.stock.sample(frac=1, random_state=0), diet=small.diet.sample(frac=1, random_state=1)
    )
    assert_stock_equal(run_msvpa(shuffled).stock, run_msvpa(small).stock, 1e-8)


def test_a_run_that_cannot_converge_names_the_year_quarter_and_stock(small):
    with pytest.raises(ConvergenceError, match=r"M2 of \w[\w. ]+ age \d in 200\d Q\d grows without limit"):
        run_msvpa(replace(small, stock=small.stock.eval("ration = 1e6 * ration")))
    with pytest.raises(ConvergenceError, match=r"age \d in 200\d Q\d still changes by .* after 3 iterations"):
        run_msvpa(small, max_iterations=3)


def test_settings_that_the_data_cannot_meet_are_refused(small):
    assert "needs total_biomass" in refusal(run_msvpa, small, other_food="total")
    assert "leaves no other food" in refusal(run_msvpa, small, other_food="total", total_biomass=4e6)
    assert "prey_weight column" in refusal(run_msvpa, small, prey_weight="ingested")


@pytest.mark.parametrize("name", ["north-sea-2020", "baltic-2022"])
def test_key_runs_match_the_reference(name, key_run, shared):
    run = run_msvpa(key_run(name, keep="all"))
    assert_stock_equal(run.stock, pd.read_csv(shared / "reference" / f"{name}-stock.csv.gz"), 1e-4)
    expected = pd.read_csv(shared / "reference" / f"{name}-suitability.csv.gz")
    assert list(run.suitability) == list(expected)
    assert_suitability_equal(run.suitability, expected, 1e-4)
    both = matched(run.suitability, expected, PAIR)
    for column in expected.columns[6:]:
        assert_allclose(both[column], both[f"{column}_expected"], rtol=1e-4)


@pytest.mark.parametrize("name", ["north-sea-2020", "baltic-2022"])
def test_the_vpa_gives_the_numbers_of_sms_from_its_fitted_catches_and_mortalities(name, shared):
    folder = shared / "data" / name
    data = read_dataset(folder, sms_catch="fitted")
    sms = pd.read_csv(folder / "summary.out", sep=r"\s+").query("Z > 0")
    assert len(sms) == len(data.stock)
    stock = data.stock.assign(m1=(sms["M1"] + sms["M2"]).to_numpy())
    assert_allclose(run_msvpa(replace(data, stock=stock), predation=False).stock["n"], sms["N"], rtol=1e-4)


def test_with_stomachs_in_every_year_the_diets_as_sampled_recover_a_changing_sea():
    sea = simulate_sea(truth="random", years=range(2001, 2005), stomach_years=range(2001, 2005), hauls=None)
    model, pooled = solve_dataset(sea.dataset, Options())
    truth = sea.dataset.stock[CELL].merge(sea.stock)["m2"]
    assert np.abs(pooled.m2 - truth).max() > 0.01
    assert_allclose(model.solve(feeding=with_sampled_diets(model, lambda now, ration: 0)).m2, truth, atol=1e-6)
