from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import assess_stability, run_msvpa, simulate_sea, write_report
from suitstat.stomachs.compilation import Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.verdict.trend import trend_table
from tests.helpers import refusal
from tests.verdict.quick import SEA, quick_verdict, two_years


def test_two_shares_are_compared_as_two_binomial_proportions_are():
    verdict = assess_stability(two_years(0.40, 0.54), replicates=8000).verdict
    variance = (0.40 * 0.60 + 0.54 * 0.46) / 99
    assert_allclose(verdict.observed, 14 / np.sqrt(2), rtol=1e-6)
    assert_allclose(verdict.change, 100 * np.sqrt((0.14**2 - variance) / 2), rtol=0.01)
    assert_allclose(verdict.p_value, 0.046, atol=0.008)
    assert_allclose(verdict.upper, 100 * (0.14 + 1.96 * np.sqrt(variance)) / np.sqrt(2), rtol=0.02)
    noise = verdict.sensitivity.set_index("scenario")["noise"]
    assert_allclose(
        noise[["half the hauls", "double the hauls"]] / noise["as estimated"], np.sqrt([99 / 49, 99 / 199]), rtol=0.03
    )
    assert noise["error in biomass, CV 0.4"] > noise["error in biomass, CV 0.2"] > noise["as estimated"]


def test_a_diet_that_follows_biomass_is_no_change_and_predicts_itself():
    result = assess_stability(two_years(0.2, 0.5, hauls=5000, numbers=(1e6, 4e6)))
    assert_allclose([result.verdict.observed, result.mean_prediction_errors["constant_suitability"]], 0, atol=1e-5)
    assert_allclose(result.mean_prediction_errors["mean_diet"], 30)
    assert result.verdict.verdict == "stable"
    assert result.verdict.upper > 0.5


def test_a_diet_that_ignores_biomass_has_a_switching_exponent_of_minus_one():
    switching = assess_stability(two_years(0.3, 0.3, hauls=5000, numbers=(1e6, 4e6))).verdict.switching.iloc[0]
    assert_allclose(switching["exponent"], -1, atol=0.01)


def test_the_margin_decides_between_stable_changed_and_undecided():
    data = two_years(0.3, 0.5, hauls=2000)
    assert [quick_verdict(data, margin=margin).verdict for margin in (5, 14, 20)] == ["changed", "undecided", "stable"]


def test_without_hauls_there_is_no_p_value_but_the_sample_size_that_decides(tmp_path):
    result = assess_stability(two_years(0.40, 0.54, hauls=np.nan))
    assert result.verdict.p_value is None
    assert_allclose(result.verdict.flip_hauls, 1 + 1.96**2 * (0.24 + 0.2484) / 0.14**2, rtol=0.25)
    write_report(result, tmp_path / "report.html")
    assert "sampling noise is unknown" in (tmp_path / "report.html").read_text("utf-8")


def test_one_stomach_year_is_undecided_and_still_reported(small, tmp_path):
    result = assess_stability(small, years=[2002])
    assert (result.verdict.verdict, result.verdict.p_value) == ("undecided", None)
    write_report(result, tmp_path / "report.html")
    assert "at least 19 replicates" in refusal(assess_stability, small, replicates=5)


def test_false_alarms_are_rare_under_constant_suitability():
    verdicts = [quick_verdict(simulate_sea(seed=seed, **SEA).dataset) for seed in range(20)]
    # With a true rate of 5%, more than 4 of 20 has a chance of 0.3%.
    assert sum(verdict.p_value <= 0.05 for verdict in verdicts) <= 4
    assert sum(verdict.switching["p_value"][0] <= 0.05 for verdict in verdicts) <= 4
    assert 0.25 < np.mean([verdict.p_value for verdict in verdicts]) < 0.75


def test_ages_that_share_a_size_class_do_not_look_like_change():
    sea = simulate_sea(seed=1, hauls=None, **SEA)
    assert quick_verdict(replace(sea.dataset, diet=sea.diet.assign(hauls=60))).observed < 0.7


@pytest.mark.parametrize("truth", ["random", "trend", "step", "overlap"])
def test_real_change_is_found(truth):
    assert quick_verdict(simulate_sea(truth=truth, effect=0.6, **SEA).dataset).p_value <= 0.05


def test_the_exponent_of_simulated_switching_comes_back():
    sea = simulate_sea(truth="switching", effect=0.5, hauls=None, **SEA)
    # The true M2 goes into M1, so that the biomasses are right although the MSVPA knows no switching.
    known = sea.dataset.stock.assign(m1=sea.dataset.stock["m1"] + sea.stock["m2"]).eval("ration = 1e-9 * ration")
    data = replace(sea.dataset, stock=known, predators=sea.dataset.predators.eval("ration = 1e-9 * ration"))
    switching = quick_verdict(replace(data, diet=data.diet.assign(hauls=1e5))).switching
    assert_allclose(switching["exponent"], 0.5, atol=0.01)


def test_the_pair_that_changed_is_named():
    sea = simulate_sea(hauls=None, **SEA)
    diet = sea.dataset.diet.assign(hauls=300)
    diet.loc[diet.eval("predator == 'Whiting' and prey == 'Herring' and year == 2005"), "share"] *= 3
    diet["share"] /= diet.groupby(["year", "quarter", "predator", "predator_age"])["share"].transform("sum")
    tests = quick_verdict(replace(sea.dataset, diet=diet)).tests
    assert tests.query("level == 'pair'").nlargest(1, "change")[["predator", "prey"]].to_numpy().tolist() == [
        ["Whiting", "Herring"]
    ]
    assert tests.query("level == 'predator' and p_adjusted <= 0.05")["predator"].tolist() == ["Whiting"]


def test_stomachs_replace_the_diets_that_they_cover_and_give_the_same_answer_for_any_jobs():
    sea = simulate_sea(years=range(2001, 2004), stomach_years=[2001, 2003], hauls=30)
    settings = {"replicates": 60, "band_replicates": 12, "seed": 3, "rerun": True}
    one, two = (assess_stability(sea.dataset, sea.stomachs, jobs=jobs, **settings) for jobs in (1, 2))
    assert one.verdict.noise == "bootstrap"
    pd.testing.assert_frame_equal(one.verdict.tests, two.verdict.tests, check_exact=True)
    pd.testing.assert_frame_equal(one.consequences, two.consequences, check_exact=True)
    used, given = (data.diet.query("predator == 'Seal'")["share"].tolist() for data in (one.run.dataset, sea.dataset))
    assert used == given
    assert np.corrcoef(one.run.stock["m2"], sea.stock["m2"])[0, 1] > 0.9


def test_consequences_are_those_of_separate_runs(small):
    table = assess_stability(small, replicates=19).consequences.query(
        "measure == 'm2' and species == 'Herring' and age == 1"
    )
    expected = run_msvpa(small, separate_years=True).stock_by_stomach_year.query("species == 'Herring' and age == 1")
    assert_allclose(
        table.query("suitabilities != 'pooled'")["value"],
        expected.groupby(["stomach_year", "year"])["m2"].sum(),
        atol=1e-3,
    )
    pooled = table.query("suitabilities == 'pooled'")
    assert ((pooled["lower"] < pooled["value"]) & (pooled["value"] < pooled["upper"])).all()


def test_a_trend_is_found_in_a_long_series_but_seldom_in_runs_of_like_years():
    rng, years = np.random.default_rng(0), np.arange(40)
    runs = np.zeros((200, 40))
    for year in years:
        runs[:, year] = 0.5 * runs[:, year - 1] + rng.normal(0, 0.02, 200)
    series = pd.DataFrame(
        {"predator": "Cod", "prey": np.repeat(np.arange(200), 40), "year": np.tile(years, 200), "share": runs.ravel()}
    )
    assert (trend_table(series)["p_value"] < 0.05).mean() < 0.1
    assert_allclose(trend_table(series.eval("share = share + 0.003 * year"))["per_decade"].mean(), 3, atol=0.1)


def test_north_sea_stomachs_fall_into_the_key_runs_size_classes(key_run, year_of_the_stomach):
    data = key_run("north-sea-2020")
    used = compile_into(data, Recipe.of(year_of_the_stomach)).data
    columns = ["year", "quarter", "predator", "predator_size", "prey", "prey_size"]
    both = used.diet.query("predator in ['Cod', 'Whiting'] and prey != 'Other'").merge(data.diet, on=columns)
    assert len(both) > 2500
    assert (both["predator_min_length_x"] == both["predator_min_length_y"]).all()
    assert np.corrcoef(both["share_x"], both["share_y"])[0, 1] > 0.8
