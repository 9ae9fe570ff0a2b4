import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import assess_stability, fit_suitability, hindcast, run_forecast, run_msvpa, simulate_sea, write_results
from suitstat.assessment.left_out import folds
from tests.helpers import CELL, refusal

SEA = {"years": range(2001, 2008), "stomach_years": [2001, 2003, 2005, 2007]}
QUICK = {"suitability": "model", "band_replicates": 0}


def m2_error(run, sea):
    both = run.stock.merge(sea.stock, on=CELL)
    return np.sqrt(((both["m2_x"] - both["m2_y"]) ** 2).mean())


def with_diet(data, condition):
    return replace(data, diet=data.diet.query(condition))


@pytest.fixture(scope="module")
def sea():
    return simulate_sea(**SEA)


@pytest.fixture(scope="module")
def patchy(sea):
    return with_diet(sea.dataset, "quarter in [1, 3]")


@pytest.fixture(scope="module")
def run(patchy):
    return run_msvpa(patchy, suitability="model", band_replicates=20)


@pytest.mark.usefixtures("blank_figures")
def test_unsampled_quarters_lose_no_predation_under_the_model_and_are_named_under_the_mean(sea, patchy, run, tmp_path):
    mean = run_msvpa(patchy)
    assert m2_error(run, sea) < 0.6 * m2_error(mean, sea)
    assert (run.unfed["share"] == 0).all()
    assert not run.caveats
    assert_allclose(mean.unfed["share"], 0.5, atol=0.05)
    write_results(mean, tmp_path)
    opening = (tmp_path / "report.html").read_text("utf-8").split("<nav")[0]
    for text in (opening, (tmp_path / "nm-herring.dat").read_text().splitlines()[0]):
        assert all(words in text for words in ("M2 is too low", "Cod", "--suitability model"))


def test_predators_eat_their_whole_ration_and_prey_lose_what_is_eaten(patchy, run):
    stock = run.stock.merge(patchy.stock[[*CELL, "ration", "inside"]])
    rations = stock.eval("n_mean * inside * ration").groupby(stock["species"]).sum()
    assert_allclose(run.consumption.groupby("predator")["tonnes"].sum()[["Cod", "Whiting"]], rations[rations > 0])
    lost = stock.eval("m2 * n_mean * weight").groupby(stock["species"]).sum()
    assert_allclose(run.consumption.groupby("prey")["tonnes"].sum()[lost.index], lost, rtol=1e-7)


def test_the_model_and_the_vpa_give_each_other_back(small):
    """With diets by age. The mix of ages in a size class is fixed at the start, and so would differ a little."""
    run = run_msvpa(with_diet(small, "quarter in [1, 3]"), **QUICK)
    again = fit_suitability(run).pooled_suitability.merge(run.pooled_suitability, on=list(run.pooled_suitability)[:5])
    assert len(again) == len(run.pooled_suitability)
    assert_allclose(again["suitability_x"], again["suitability_y"], atol=1e-3)


def test_intervals_of_m2_are_wider_in_the_quarters_that_were_never_sampled(run):
    eaten = run.stock.query("m2 > 0.02")
    widths = np.log(eaten["m2_upper"] / eaten["m2_lower"]).groupby(eaten["quarter"] % 2 == 0).median()
    assert 0 < 1.5 * widths[False] < widths[True]


def test_m2_does_not_depend_on_the_biomass_assumed_for_other_food(patchy, run):
    more = replace(patchy, other_food=patchy.other_food.eval("biomass = 100 * biomass"))
    assert_allclose(run_msvpa(more, **QUICK).stock["m2"], run.stock["m2"], atol=1e-5)


@pytest.mark.parametrize("food", [{"other_food": "total", "total_biomass": 2e7}, {"other_food": "share"}])
def test_the_model_finds_the_true_m2_under_other_assumptions_about_other_food(food):
    sea = simulate_sea(**SEA, hauls=2000, by_size=False, **food)
    assert m2_error(run_msvpa(sea.dataset, **QUICK, **food), sea) < 0.1 * sea.stock["m2"].std()


@pytest.mark.parametrize(("truth", "option"), [("random", "yearly"), ("switching", "switching")])
def test_yearly_and_switching_suitabilities_follow_a_truth_that_has_them(truth, option):
    sea = simulate_sea(years=range(2001, 2007), stomach_years=range(2001, 2007), truth=truth, hauls=300)
    constant, varying = (run_msvpa(sea.dataset, **QUICK, **{option: chosen}) for chosen in (False, True))
    assert m2_error(varying, sea) < 0.5 * m2_error(constant, sea)


def test_the_past_is_projected_back_with_the_model_and_its_switching():
    data = simulate_sea(**SEA, truth="switching").dataset
    past = hindcast(data, suitability="model", switching=True)
    assert_allclose(past["n"], past["n_msvpa"], rtol=1e-6)


def test_a_forecast_rests_on_the_model_and_carries_its_doubt(patchy, run):
    forecast = run_forecast(patchy, suitability="model", replicates=4)
    assert_allclose(forecast.run.stock["m2"], run.stock["m2"], atol=1e-6)
    assert (forecast.conclusions["upper"] > forecast.conclusions["lower"]).all()


@pytest.mark.usefixtures("blank_figures")
def test_a_left_out_year_is_predicted_without_its_stomachs(small, tmp_path):
    def study(data):
        return assess_stability(data, replicates=19, band_replicates=4, suitability="model")

    later = small.diet["year"] == 2004
    tilted = small.diet["share"] * np.where(later & (small.diet["prey"] == "Herring"), 4, 1)
    tilted /= tilted.groupby([small.diet[name] for name in ("year", "quarter", "predator", "predator_age")]).transform(
        "sum"
    )
    first, second = study(small), study(replace(small, diet=small.diet.assign(share=tilted)))
    both = first.predictions.merge(second.predictions, on=list(first.predictions)[:5])
    moved = (both["model_x"] - both["model_y"]).abs().groupby(both["year"]).max()
    assert moved[2004] < 1e-12 < 0.05 < moved[2002]
    write_results(first, tmp_path)
    assert json.loads((tmp_path / "summary.json").read_text("utf-8"))["prediction_error"]["model"] > 0
    assert {"by_mean", "by_model"} <= set(pd.read_csv(tmp_path / "annual_m2.csv"))


def test_no_predator_loses_all_its_years_to_one_fold():
    eaters = pd.DataFrame({"predator": ["Cod"] * 52 + ["Hake"] * 2, "year": [*range(52), 0, 50]})
    assert sorted(map(list, folds(eaters, 50))) == [[0], [1, 51], *([year] for year in range(2, 51))]


def test_the_largest_prey_stays_on_offer_though_it_was_lighter_than_usual_when_eaten(small):
    meal = pd.DataFrame({"prey": ["Cod", "Other"], "prey_age": [1, 0], "share": [0.1, 0.9]})
    lighter = small.stock["weight"] * np.where(small.stock.eval("species == 'Cod' and year == 2002"), 0.99, 1)
    diet = meal.assign(year=2002, predator="Seal", predator_age=1, hauls=500)
    run = run_msvpa(replace(small, stock=small.stock.assign(weight=lighter), diet=diet), **QUICK)
    cod = run.annual_m2.query("species == 'Cod' and age == 1 and year == 2002").iloc[0]
    assert cod["by_model"] > 0.9 * cod["by_mean"] > 0


def test_a_blank_ration_is_not_taken_for_zero_in_silence(small):
    stock = small.stock.assign(ration=small.stock["ration"].mask(small.stock["age"] > 4))
    run = run_msvpa(replace(small, stock=stock, diet=small.diet.query("predator_age <= 4")), **QUICK)
    assert "blank for Cod age 5-6 and Whiting age 5" in run.caveats[0]


def test_options_that_do_not_go_with_the_method_are_refused(small):
    assert "--suitability model" in refusal(run_msvpa, small, yearly=True)
    assert "by weight" in refusal(run_msvpa, small, suitability="model", basis="number")
    assert "Drop yearly" in refusal(run_forecast, small, suitability="model", yearly=True)
    assert "every replicate" in refusal(assess_stability, small, suitability="model", rerun=True)
    assert "no diets" in refusal(fit_suitability, replace(small, diet=pd.DataFrame()))


def test_no_north_sea_predator_goes_hungry_and_smss_predation_stands_beside_ours(key_run):
    run = run_msvpa(key_run("north-sea-2020"), **QUICK)
    assert len(run.unfed) == 20
    assert (run.unfed["share"] == 0).all()
    tonnes = run.tonnes_eaten.drop(columns="prey").sum()
    assert tonnes["published"] == pytest.approx(3682e3, rel=1e-3)
    assert tonnes["by_mean"] < 0.9 * tonnes["by_model"] < tonnes["published"]
