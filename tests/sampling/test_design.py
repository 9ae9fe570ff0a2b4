import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

from suitstat import Stomachs, design_survey, read_stomachs, simulate_sea, write_results
from tests.helpers import refusal

BETWEEN, WITHIN, HAULS, FISH = 0.04**2, 0.12**2, 200, 20


@pytest.fixture(scope="module")
def two_stage():
    """Every stomach holds 10 g. Sprat's share of it has exactly the stated variances between and within hauls."""
    rng = np.random.default_rng(0)
    hauls, fish = rng.uniform(size=HAULS), rng.uniform(size=(HAULS, FISH))
    hauls = (hauls - hauls.mean()) / hauls.std(ddof=1) * np.sqrt(BETWEEN + WITHIN / FISH)
    fish = (fish - fish.mean(axis=1, keepdims=True)) / fish.std(axis=1, ddof=1, keepdims=True) * np.sqrt(WITHIN)
    share = (0.5 + hauls[:, None] + fish).ravel()
    samples = pd.DataFrame({"sample": range(len(share)), "haul": np.repeat(range(HAULS), FISH)})
    samples = samples.assign(year=2020, predator="Cod", length=400, n_food=1, catch_rate=100)
    prey = [
        samples[["sample"]].assign(prey=name, weight=10 * part, length=90)
        for name, part in (("Sprat", share), ("Crab", 1 - share))
    ]
    return Stomachs(samples, pd.concat(prey))


def design(stomachs, **settings):
    return design_survey(stomachs, **{"hauls": [20], "replicates": 400} | settings)


def test_variance_components_and_design_effect_are_those_of_the_population(two_stage):
    sprat = design(two_stage, budget=1e5).components.set_index("prey").loc["Sprat"]
    correlation = BETWEEN / (BETWEEN + WITHIN)
    expected = [BETWEEN, WITHIN, 1 + (FISH - 1) * correlation]
    assert_allclose(sprat[["between_hauls", "within_hauls", "design_effect"]].astype(float), expected, rtol=1e-6)


@pytest.mark.parametrize("haul_cost", [40, 90, 250])
def test_the_optimum_is_cochrans(two_stage, haul_cost):
    best = design(two_stage, haul_cost=haul_cost, stomach_cost=10, budget=20_000).recommended.iloc[0]
    quota = np.sqrt(WITHIN * haul_cost / (BETWEEN * 10))
    assert (best["stomachs_per_haul"], best["hauls"]) == (round(quota), int(20_000 / (haul_cost + 10 * round(quota))))


def test_predicted_cvs_follow_the_two_stage_formula_also_beyond_the_pilot(two_stage):
    designs = design(two_stage, hauls=[10, 400], stomachs_per_haul=[1, 5, 20, 60], budget=1e5, replicates=3000).designs
    assert_allclose(
        designs["cv"], np.sqrt((BETWEEN + WITHIN / designs["stomachs_per_haul"]) / designs["hauls"]) / 0.5, rtol=0.05
    )
    assert designs["beyond_pilot"].tolist() == [False, False, False, True, True, True, True, True]


def test_a_haul_cannot_give_more_fish_than_it_caught(two_stage):
    designs = design(two_stage, stomachs_per_haul=[100, 500], budget=1e5).designs
    assert designs["stomachs"].tolist() == [2000, 2000]


def test_the_cheapest_design_just_reaches_its_target_and_an_impossible_one_is_said_to_be(two_stage):
    result = design(two_stage, target_cv=0.02, stomachs_per_haul=[5], replicates=2000)
    assert_allclose(result.recommended["hauls"][0], (BETWEEN + WITHIN / 5) / 0.01**2, rtol=0.1)
    assert "cannot be reached" in design(two_stage, target_cv=1e-4, replicates=50).describe()
    assert "too small" in design(two_stage, budget=5).describe()
    assert "A CV of 20% is 0.2" in refusal(design, two_stage, target_cv=20)


def test_power_is_that_of_comparing_two_means(two_stage):
    exact = {"biomass_cv": 0, "other_food_cv": 0, "margin": 2}
    row = design(two_stage, stomachs_per_haul=[5], budget=1e5, change=0, replicates=4000, **exact).designs.iloc[0]
    se = np.sqrt((BETWEEN + WITHIN / 5) / 20)
    # Two years d apart show a change of d / √2, with an error of se. The test takes the variance about the mean of
    # both years, which adds a 40th of the squared change to se².
    critical = 1.96 / np.sqrt(1 - 1.96**2 / 40)
    assert_allclose(row["power"], 2 * stats.norm.sf(critical), atol=0.008)
    assert_allclose(row["detectable_change"], 100 * (critical + 0.84) * se, rtol=0.06)
    assert_allclose(row[["noise", "sampling_noise"]].astype(float), 100 * se, rtol=0.04)
    shown = optimize.brentq(lambda x: x - 0.02 - 1.96 * np.sqrt(se**2 + (x**2 - 0.02**2) / 40), 0.02, 1)
    assert_allclose(row["decisive_change"], 100 * (shown + 0.84 * se), rtol=0.06)


def test_errors_in_biomass_set_a_floor_that_no_number_of_hauls_lowers(two_stage):
    result = design(
        two_stage, hauls=[4000], stomachs_per_haul=[20], target_power=0.8, biomass_cv=0.2, other_food_cv=0.2
    )
    assert_allclose(result.designs["noise"], 100 * 0.25 * np.sqrt(2 * np.log1p(0.2**2)), rtol=0.1)
    assert "cannot be reached" in result.describe()
    assert "whatever the number of hauls" in result.describe()


def test_a_survey_can_be_sized_for_the_verdict_stable(two_stage):
    settings = {"stomachs_per_haul": [5], "biomass_cv": 0, "other_food_cv": 0, "margin": 2, "replicates": 2000}
    best = design(two_stage, target_power=0.8, power_for="stable", **settings).recommended.iloc[0]
    # Stable needs |d| / √2 + 1.96 se < margin, and |d| / √2 is below 1.28 se four times in five.
    assert_allclose(best["hauls"], (BETWEEN + WITHIN / 5) * ((1.96 + 1.28) / 0.02) ** 2, rtol=0.15)


def test_one_heavy_haul_makes_half_the_pilot_as_noisy_as_its_real_halves_are():
    samples = pd.DataFrame({"sample": range(40), "haul": range(40)}).assign(
        year=2020, predator="Cod", length=400, n_food=1
    )
    prey = samples[["sample"]].assign(prey=["Sprat"] + 39 * ["Crab"], weight=[190] + 39 * [10], length=90)
    result = design(Stomachs(samples, prey), stomachs_per_haul=[1], budget=1e5, replicates=2000)
    # One half has the sprat, at half its food, and the other has none.
    assert_allclose(result.designs["sampling_noise"], 50 / np.sqrt(2), rtol=0.05)


def test_a_rare_prey_is_missed_as_often_as_the_binomial_says():
    samples = pd.DataFrame({"sample": range(50), "haul": range(50)}).assign(
        year=2020, predator="Cod", length=400, n_food=1
    )
    prey = samples[["sample"]].assign(prey=np.where(samples.index < 5, "Sprat", "Crab"), weight=1, length=90)
    result = design(Stomachs(samples, prey), stomachs_per_haul=[1], budget=1e5)
    assert_allclose(result.designs["chance_of_missing"], 0.9**20)
    curve = result.accumulation.set_index("hauls")["taxa"]
    assert_allclose(curve[[1, 2, 50]], [1, 1 + 2 * 5 * 45 / (50 * 49), 2])


def test_pools_give_about_the_variance_within_hauls_that_their_single_stomachs_show():
    seas = [simulate_sea(years=[2001], steps_per_year=1, hauls=100, pooled=pooled) for pooled in (False, True)]
    single, pooled = (design(sea.stomachs, budget=1e5, replicates=50).components.query("share > 0.05") for sea in seas)
    both = single.merge(pooled, on=["predator", "predator_size", "prey"])
    assert 0.75 < (both["within_hauls_y"] / both["within_hauls_x"]).median() < 1.33


def test_a_dataset_adds_the_precision_of_suitabilities_and_m2(tmp_path):
    sea = simulate_sea(years=range(2001, 2004), stomach_years=[2002], hauls=25)
    result = design(sea.stomachs, data=sea.dataset, hauls=[50, 200], stomachs_per_haul=[10], replicates=100)
    for column in ("cv_suitability", "cv_m2"):
        assert_allclose(result.designs[column][0] / result.designs[column][1], 2, rtol=0.15)
    write_results(result, tmp_path)
    assert list(pd.read_csv(tmp_path / "designs.csv"))[:5] == ["hauls", "stomachs_per_haul", "cost", "cv", "power"]


def small_pilot(**columns):
    samples = pd.DataFrame({"sample": range(12), "haul": range(12)})
    samples = samples.assign(year=2020, predator="Cod", length=400, n_food=1, **columns)
    share = np.linspace(0.2, 0.8, 12)
    prey = [
        samples[["sample"]].assign(prey=name, weight=own, length=90)
        for name, own in (("Sprat", share), ("Crab", 1 - share))
    ]
    return Stomachs(samples, pd.concat(prey)), share.std(ddof=1) / np.sqrt(12) / 0.5


def test_a_pilot_with_one_haul_in_each_area_still_has_noise():
    stomachs, cv = small_pilot(area=list("abcdefghijkl"))
    assert_allclose(design(stomachs, hauls=[12], stomachs_per_haul=[1], budget=1e5).designs["cv"], cv, rtol=0.15)


def test_a_survey_too_small_for_the_test_has_no_power(tmp_path):
    result = design(small_pilot()[0], hauls=[4], change=40, target_power=0.8, biomass_cv=0, other_food_cv=0)
    assert (result.designs["power"] == 0).all()
    assert result.recommended["hauls"][0] == 5
    write_results(design(small_pilot()[0], budget=4200), tmp_path)
    assert "could not be run" in (tmp_path / "report.html").read_text("utf-8")


def test_no_design_that_was_tried_clearly_beats_the_recommended_one(shared):
    stomachs = read_stomachs(shared / "data" / "ices-database", repair="all")
    result = design_survey(stomachs, years=range(2020, 2025), predators=["Whiting"], hauls=[168], replicates=200)
    tried = pd.concat([result.designs, result.alternatives.query('case == "The pilot\'s own design"')])
    best, asked = result.recommended.set_index("question"), result.settings
    assert 0.97 * best.loc["target", "cost"] <= tried.loc[tried["cv"] <= asked["target_cv"], "cost"].min()
    assert 0.97 * best.loc["budget", "cv"] <= tried.loc[tried["cost"] <= asked["budget"], "cv"].min()
