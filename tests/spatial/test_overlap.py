from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import assess_stability, estimate_overlap, run_msvpa, simulate_sea, solve_overlap, write_results
from tests.helpers import PAIR, matched, refusal
from tests.multispecies.test_msvpa import assert_stock_equal


def as_table(predator, biomass, share):
    prey, area = np.indices(biomass.shape).reshape(2, -1)
    columns = {"prey": [f"p{n}" for n in prey], "area": [f"a{n}" for n in area], "predator_fraction": predator[area]}
    return pd.DataFrame(columns).assign(predator="Cod", prey_biomass=biomass.ravel(), share=share[prey])


def diet_by_areas(predator, biomass, residual):
    """de Winter's equations 4 and 5, area by area."""
    eaten = np.zeros(len(biomass))
    for area, fraction in enumerate(predator):
        food = biomass[:, area] * residual
        eaten += fraction * food / food.sum()
    return eaten


@pytest.mark.parametrize(
    ("prey", "areas", "empty"), [(2, 2, 0), (5, 7, 0.3), (100, 200, 0.5), (100, 200, 0.95), (60, 3, 0.3), (3, 200, 0.3)]
)
def test_residual_suitabilities_come_back_from_random_problems(prey, areas, empty):
    for seed in range(8):
        rng = np.random.default_rng(seed)
        biomass = rng.lognormal(0, 2, (prey, areas)) * (rng.random((prey, areas)) >= empty)
        biomass[:, 0] += rng.random(prey)
        biomass[0] += 0.01
        predator = rng.dirichlet(np.ones(areas)) * np.append(1, rng.random(areas - 1) > 0.2)
        predator, residual = predator / predator.sum(), rng.dirichlet(np.ones(prey))
        share = diet_by_areas(predator, biomass, residual)
        found = solve_overlap(as_table(predator, biomass, share)).overlap
        assert_allclose(found["residual_suitability"], residual, rtol=1e-8)
        adjusted = biomass.sum(axis=1) * found["overlap"] * found["residual_suitability"]
        assert_allclose(adjusted / adjusted.sum(), share, rtol=1e-9)


def test_overlap_is_one_on_an_even_sea_of_unequal_areas():
    sizes = np.array([0.5, 0.3, 0.2])
    table = as_table(sizes, np.outer([10, 200], sizes), np.array([0.3, 0.7]))
    found = solve_overlap(table.assign(area_size=table["predator_fraction"])).overlap
    assert_allclose(found[["overlap", "houghton", "schoener"]], 1)
    assert_allclose(found["residual_suitability"], found["suitability"])


def test_the_indices_and_their_bias_in_a_case_worked_by_hand(tmp_path):
    predator, biomass = np.array([0.8, 0.2]), np.array([[2.0, 0], [1, 1]])
    result = solve_overlap(as_table(predator, biomass, diet_by_areas(predator, biomass, np.array([0.5, 0.5]))))
    exact = np.array([2 * 0.8 / 1.5, 2 * 0.5 * (0.8 / 1.5 + 0.2 / 0.5)])
    assert_allclose(result.overlap[["overlap", "houghton", "schoener"]].T, [exact, [1.6, 1], [0.8, 0.7]])
    assert_allclose(result.overlap["houghton_bias"], [1.6, 1] / exact - 1)
    write_results(result, tmp_path)
    assert list(pd.read_csv(tmp_path / "overlap.csv"))[:4] == ["predator", "prey", "overlap", "residual_suitability"]


@pytest.mark.parametrize("shares", [[0.3, 0.3, 0.4], [0.25, 0.25, 0.5]], ids=["too much", "just all"])
def test_impossible_input_names_the_prey_and_the_areas(shares):
    table = as_table(np.array([0.3, 0.2, 0.5]), np.array([[1.0, 1, 0], [1, 5, 0], [1, 1, 1]]), np.array(shares))
    message = refusal(solve_overlap, table)
    assert "for p0 and p1" in message
    assert "only in areas a0 and a1, with 0.5 of the predators" in message
    assert "adds up to 0.9, not 1" in refusal(solve_overlap, table.eval("share = 0.9 * share"))


@pytest.fixture(scope="module")
def shifting():
    return simulate_sea(
        truth="overlap", effect=0.6, years=range(2001, 2006), stomach_years=[2001, 2003, 2005], hauls=None
    )


def test_the_msvpa_with_overlap_gives_back_a_sea_where_only_overlap_changes(shifting):
    run = run_msvpa(shifting.dataset, overlap=True)
    assert_stock_equal(run.stock, shifting.stock, 1e-6)
    both = matched(run.suitability, shifting.suitability, PAIR)
    assert_allclose(both["suitability"], both["suitability_expected"], atol=1e-6)
    assert both.groupby(PAIR[1:])["residual_suitability"].std().max() < 1e-6
    deaths = run.stock.eval("m2 * n_mean * weight").sum()
    assert_allclose(run.consumption.query("prey != 'Other'")["tonnes"].sum(), deaths, rtol=1e-7)


def test_catch_rates_give_back_the_true_overlap_in_every_year(shifting):
    found = estimate_overlap(
        replace(shifting.dataset, overlap=pd.DataFrame()), catch_rates=shifting.catch_rates
    ).overlap
    both = shifting.dataset.overlap.merge(found, on=PAIR)
    assert len(both) == len(shifting.dataset.overlap)
    # The 0.1% that is spread evenly moves the rarest meetings a little.
    assert (both["overlap_y"] / both["overlap_x"] - 1).abs().quantile(0.95) < 0.02


def test_raw_suitabilities_are_judged_changed_and_residual_ones_are_not():
    sea = simulate_sea(truth="overlap", effect=0.6, years=range(2001, 2006), stomach_years=[2001, 2003, 2005])
    result = assess_stability(sea.dataset, replicates=199, band_replicates=0)
    assert (result.verdict.verdict, result.residual_verdict.verdict) == ("changed", "stable")


def test_the_stomachs_own_catch_rates_place_the_predators_and_other_prey_are_flagged():
    sea = simulate_sea(truth="overlap", effect=0.6, years=[2001], hauls=200)
    result = estimate_overlap(sea.dataset, sea.stomachs)
    even = result.overlap.groupby("prey")["assumed_even"].mean()
    assert even["Herring"] == 1 > even["Whiting"]
    both = result.overlap.query("predator == 'Cod' and prey == 'Whiting' and not assumed_even")
    spread = sea.catch_rates.query("quarter == 1").pivot(
        index="area", columns="species", values=["catch_rate", "area_size"]
    )
    houghton = (spread["catch_rate", "Cod"] * spread["catch_rate", "Whiting"] * spread["area_size", "Cod"]).sum()
    assert_allclose(both["houghton"].median(), houghton, rtol=0.1)
