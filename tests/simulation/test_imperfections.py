from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from suitstat import read_dataset, read_stomachs, run_msvpa, simulate_from, simulate_sea
from tests.helpers import CELL, PAIR, matched, refusal
from tests.verdict.quick import IDEAL, SEA, quick_verdict

LONG = {"years": range(2001, 2061), "stomach_years": range(2001, 2061), "steps_per_year": 1, "by_size": False}


@pytest.fixture(scope="module")
def exact():
    return simulate_sea(**LONG, hauls=None)


def test_each_stock_and_year_has_one_error_in_biomass_of_the_stated_size(exact):
    data = simulate_sea(**LONG, hauls=None, biomass_cv=0.3).dataset
    errors = (data.stock["weight"] / exact.dataset.stock["weight"]).groupby([data.stock["species"], data.stock["year"]])
    assert errors.std().max() < 1e-12
    assert_allclose(errors.mean().std(), 0.3, rtol=0.15)
    assert data.noise == IDEAL | {"biomass_cv": 0.3}


def test_other_food_swings_while_the_true_suitabilities_stay_constant():
    sea = simulate_sea(**LONG, hauls=None, other_food_cv=0.3)
    seal = sea.suitability.query("predator == 'Seal'").set_index(["prey", "prey_age", "year"]).sort_index()
    assert seal.groupby(["prey", "prey_age"])["suitability"].std().max() < 1e-12
    per_biomass = seal["share"] / seal["suitability"]
    herring = sea.stock.query("species == 'Herring' and age == 3").set_index("year")["n_mean"]
    assert_allclose(np.log(per_biomass["Other", 0] / per_biomass["Herring", 3] * herring).std(), 0.294, rtol=0.25)
    assert "other_food=" in refusal(simulate_sea, other_food="share", other_food_cv=0.3)


def test_diets_scatter_as_means_of_their_effective_observations(exact):
    diet = simulate_sea(**LONG, hauls=50, effective_hauls=0.4).dataset.diet.query("prey == 'Other'")
    both = matched(diet, exact.suitability.query("prey == 'Other'"), PAIR)
    true = both["share_expected"]
    assert_allclose((true * (1 - true)).sum() / ((both["share"] - true) ** 2).sum(), 20, rtol=0.15)


def test_the_keys_mean_lengths_err_by_the_stated_part_of_their_spread(exact):
    def moments(key):
        sums = (
            key.eval("mean = proportion * length\nsquare = proportion * length ** 2")
            .groupby(CELL)[["mean", "square"]]
            .sum()
        )
        return sums["mean"], np.sqrt(sums["square"] - sums["mean"] ** 2)

    (mean, sd), (shifted, _) = (
        moments(exact.dataset.key),
        moments(simulate_sea(**LONG, hauls=None, key_error=0.3).dataset.key),
    )
    assert_allclose(((shifted - mean) / sd)[sd > 10].std(), 0.3, rtol=0.15)


def test_a_sea_simulated_from_a_dataset_without_noise_gives_its_msvpa_back(small):
    data = replace(small, diet=small.diet.assign(hauls=np.nan))
    sea = simulate_from(data)
    assert_allclose(sea.stock["m2"], run_msvpa(data).stock["m2"], atol=1e-6)
    assert_allclose(run_msvpa(sea.dataset).stock["m2"], sea.stock["m2"], atol=1e-3)
    assert sea.dataset.origin.simulated


@pytest.mark.parametrize("truth", ["random", "switching"])
def test_in_a_sea_simulated_from_a_dataset_the_food_eaten_is_the_preys_loss(small, truth):
    sea = simulate_from(small, truth=truth, other_food_cv=0.3)
    stock = small.stock.merge(sea.stock).eval("inside_n = n_mean * inside")
    rations = stock.eval("eaten = inside_n * ration")[[*CELL, "eaten"]].merge(
        small.predators.eval("eaten = numbers * ration")[[*CELL, "eaten"]], "outer"
    )
    meals = sea.suitability.merge(rations.rename(columns={"species": "predator", "age": "predator_age"})).query(
        "prey != 'Other'"
    )
    eaten = meals.eval("share * eaten").groupby([meals["year"], meals["prey"]]).sum()
    lost = stock.eval("m2 * n_mean * weight").groupby([stock["year"], stock["species"]]).sum()
    assert_allclose(eaten, lost[eaten.index], rtol=1e-5)
    assert sea.suitability.groupby(PAIR[1:])["suitability"].std().max() > 0.01


def test_the_command_observes_a_users_sea_again_with_its_own_size_classes_and_hauls(command, tmp_path):
    own = simulate_sea(**SEA, cruise_cv=0.3, hauls=30)
    own.write(tmp_path / "own")
    assert read_stomachs(tmp_path / "own" / "stomachs.csv").samples["cruise"].nunique() == 4
    options = ("--from", tmp_path / "own", "--truth", "step", "--effect", 1, "--effective-hauls", 0.8)
    assert command("simulate", *options, "--out", tmp_path / "again").status == 0
    again = read_dataset(tmp_path / "again")
    assert again.noise == IDEAL | {"effective_hauls": 0.8}
    assert set(again.diet["predator_size"].dropna()) <= set(own.dataset.diet["predator_size"].dropna())
    assert quick_verdict(again).p_value <= 0.05
    assert "Drop --hauls" in command("simulate", *options, "--hauls", 9, "--out", tmp_path / "other").err
    assert command("simulate", *options, "--out", tmp_path / "own").status != 0
