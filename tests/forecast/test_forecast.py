from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import (
    Dataset,
    extend_back,
    fit_recruitment,
    hindcast,
    run_forecast,
    run_msvpa,
    simulate_sea,
    write_results,
)
from tests.helpers import CELL, ROOT, matched, refusal

F, M, WEIGHTS = np.array([0.1, 0.4, 0.6, 0.6]), 0.2, np.array([0.1, 0.5, 1.5, 3.0])


def printed(name):
    return pd.read_csv(ROOT / "data" / "papers" / f"{name}.csv", index_col=0)


def lone_stock(plus_group):
    """A stock at rest, with 1,000 recruits a year."""
    z = F + M
    n = 1000 * np.exp(-np.cumsum([0, *z[:-1]]))
    n[-1] /= 1 - plus_group * np.exp(-z[-1])
    ages = pd.DataFrame({"age": range(4), "catch": n * F / z * -np.expm1(-z), "weight": WEIGHTS, "terminal_f": F})
    return Dataset(
        ages.merge(pd.DataFrame({"year": range(1, 7)}), how="cross").assign(species="Cod", m1=M, plus_group=plus_group)
    )


def thompson_and_bell(f, plus_group):
    z = f + M
    per_recruit = (
        np.exp(-np.cumsum([0, *z[:-1]]))
        * f
        / z
        * WEIGHTS
        * np.append(-np.expm1(-z[:-1]), 1 if plus_group else -np.expm1(-z[-1]))
    )
    return 1000 * per_recruit.sum()


@pytest.mark.parametrize("plus_group", [0, 1])
def test_without_predation_equilibrium_yield_is_thompson_and_bells(plus_group):
    result = run_forecast(lone_stock(plus_group), effort={"cod": 0.7}, selection={"Cod": {0: 0}})
    expected = thompson_and_bell(0.7 * F * [0, 1, 1, 1], plus_group)
    assert_allclose(result.equilibrium[["yield", "yield_single_species"]], expected, rtol=1e-7)
    assert_allclose(
        result.yield_curves["yield"],
        [thompson_and_bell(k * F, plus_group) for k in result.yield_curves["f_multiplier"]],
        rtol=1e-4,
    )
    gain = 100 * (thompson_and_bell(1.1 * F, plus_group) / thompson_and_bell(F, plus_group) - 1)
    assert_allclose(result.conclusions.set_index("action")["change"]["Cod +10%"], gain, rtol=1e-5)


def test_a_fleet_acts_on_its_own_share_of_f():
    fleets = pd.DataFrame({"fleet": ["Trawl", "Shrimp"], "species": "Cod", "age": [None, 0], "share": [0.5, 0.5]})
    result = run_forecast(lone_stock(1), effort={"Trawl": 2, "Shrimp": 0}, fleets=fleets, studies=False)
    assert_allclose(result.equilibrium["yield"], thompson_and_bell(F * [1, 1.5, 1.5, 1.5], 1), rtol=1e-7)
    assert 'no stock or fleet "Trawls". Did you mean "Trawl"?' in refusal(
        run_forecast, lone_stock(1), effort={"Trawls": 2}, fleets=fleets
    )


def assert_past_returns(past):
    assert past["continuous"].mean() > 0.85
    assert_allclose(past["n"], past["n_msvpa"], rtol=1e-6)
    assert_allclose(past["catch"], past["catch_observed"], rtol=1e-6)


@pytest.mark.parametrize("other_food", ["biomass", "share", "suitable"])
def test_projecting_the_past_returns_its_numbers_and_catches(small, other_food):
    assert_past_returns(hindcast(small, other_food=other_food))


@pytest.mark.parametrize("name", ["north-sea-2020", "baltic-2022"])
def test_projecting_the_key_runs_returns_their_numbers_and_catches(key_run, name):
    assert_past_returns(hindcast(key_run(name)))


def test_a_forecast_equals_a_plain_loop_over_quarters(small):
    run = run_msvpa(small)
    last = (
        run.stock.merge(small.stock[[*CELL, "ration", "inside", "survivors"]])
        .query("year == 2004")
        .set_index(["quarter", "species", "age"])
        .sort_index()
    )
    likes = run.pooled_suitability.set_index(["quarter", "predator", "predator_age", "prey", "prey_age"])["suitability"]
    survivors = last.loc[4, "survivors"].reset_index()
    survivors["age"] = np.minimum(survivors["age"] + 1, survivors.groupby("species")["age"].transform("max"))
    n, landed = survivors.groupby(["species", "age"])["survivors"].sum(), 0
    for quarter in range(1, 5):
        now = last.loc[quarter].sort_index()
        n = n.reindex(now.index).fillna(now["n"])
        m2, u = 0 * n, likes[quarter].unstack(["prey", "prey_age"], fill_value=0)
        seals = small.predators.query("year == 2004 and quarter == @quarter").eval("numbers * ration").item()
        for _ in range(40):
            z = now["f"] + now["m1"] + m2
            inside = now["inside"] * n * -np.expm1(-z) / z
            food = u.to_numpy() @ (inside * now["weight"]).reindex(u.columns).fillna(1e6).to_numpy()
            rate = (inside * now["ration"]).reindex(u.index).fillna(seals) / food
            m2 = now["inside"] * pd.Series(rate.to_numpy() @ u.to_numpy(), u.columns).reindex(now.index, fill_value=0)
        landed += (now["f"] * inside / now["inside"] * now["weight"]).groupby("species").sum()
        n = n * np.exp(-z)
    ours = run_forecast(small, horizon=1, base_years=[2004], recruitment_years=[2004], studies=False).forecast
    assert_allclose(ours.set_index("species")["yield"][landed.index], landed, rtol=1e-7)


def test_gislasons_recruitments_give_his_correlations_and_eigenvalues():
    model, table = fit_recruitment(printed("gislason-1991-table-1")), printed("gislason-1991-table-2")
    assert_allclose(model.eigenvalues, table.pop("eigenvalue"), atol=0.015)
    for cell, misprint, value in ((("Herring", "Cod"), -0.20, -0.26), (("Sprat", "Haddock"), 0.07, -0.07)):
        assert_allclose([table.loc[cell], model.correlation.loc[cell]], [misprint, value], atol=0.006)
        table.loc[cell] = np.nan
    assert (model.correlation - table).abs().max().max() < 0.015


def test_random_recruits_keep_the_observed_mean_variance_and_correlation():
    observed = printed("gislason-1991-table-1")
    model = fit_recruitment(observed)
    draws = pd.DataFrame(model.draw("correlated", 200_000, np.random.default_rng(0)), columns=observed.columns)
    assert_allclose([draws.mean(), draws.std()], [observed.mean(), observed.std()], rtol=0.02)
    assert_allclose(np.log(draws).corr(), np.log(observed).corr(), atol=0.01)


def test_a_collapse_is_not_called_an_equilibrium(small):
    result = run_forecast(small, effort={"Herring": 30}, studies=False)
    assert result.equilibrium.query("status != 'equilibrium'")[["species", "status"]].to_numpy().tolist() == [
        ["Herring", "collapse"]
    ]
    assert "no equilibrium for Herring (collapse)" in result.describe()


def test_cannibals_that_eat_their_successors_cycle():
    """Many adults leave few young, who as few adults leave many. That cycles once M2 passes 1; here it is 1.5."""
    stock = pd.DataFrame({"year": [1, 1, 1, 2, 2, 2], "age": [0, 1, 2] * 2}).assign(
        species="Pike", catch=0, weight=1e-6, m1=0, plus_group=0
    )
    stock = stock.assign(ration=[0, 0, 3] * 2, survivors=[1, 1, 1, 1, 1.1, 1])
    diet = pd.DataFrame({"prey": ["Pike", "Other"], "prey_age": 0, "share": [1.2e-6, 1 - 1.2e-6]}).assign(
        year=2, predator="Pike", predator_age=2
    )
    result = run_forecast(
        Dataset(stock, diet, pd.DataFrame({"predator": ["Pike"], "biomass": 1})),
        studies=False,
        recruitment_years=[2],
        base_years=[2],
    )
    assert result.equilibrium["status"].tolist() == ["cycle"]
    assert result.forecast["biomass"].tail(20).std() > 0.1 * result.equilibrium["biomass"].item()


def test_the_studies_are_reported_and_mortality_is_exported(small, tmp_path):
    result = run_forecast(small, effort={"Cod": 0.5}, replicates=10)
    effects = result.conclusions.query("action == 'scenario'").set_index("species")
    assert effects.loc["Whiting", "change"] < 0 == effects.loc["Whiting", "change_single_species"]
    alone = run_forecast(
        replace(small, diet=small.diet.query("year == 2002")), effort={"Cod": 0.5}, studies=False
    ).equilibrium
    by_year = result.conclusions_by_year.query("action == 'scenario' and stomach_year == 2002")
    assert_allclose(by_year["change"], 100 * (alone["yield"] / alone["status_quo_yield"] - 1), atol=0.05)
    halved = (
        run_msvpa(replace(small, stock=small.stock.eval("m1 = m1 / 2")))
        .stock.groupby(["species", "age"], sort=False)["m2"]
        .sum()
        / 4
    )
    ours = result.sensitivity.query("case == 'M1 halved'").set_index(["species", "age"])["m2"]
    assert_allclose(ours, halved[ours.index], atol=1e-3)

    write_results(result, tmp_path)
    assert list(pd.read_csv(tmp_path / "forecast.csv"))[:4] == ["year", "species", "yield", "biomass"]
    lines = (tmp_path / "nm-nor-pout.dat").read_text().splitlines()
    assert lines[1:5] == ["1 5", "2001 2004", "0 3", "1"]
    pout = result.run.stock.query("species == 'Nor. pout'").eval("m = m1 + m2").pivot_table("m", "year", "age", "sum")
    assert_allclose(np.loadtxt(lines[5:]), pout, atol=1e-6)


def test_the_extension_recovers_earlier_years_where_predation_is_in_proportion_to_predators(tmp_path):
    # With constant suitable biomass, M2 per predator is exactly constant. The seal herd is not extended, and it grows.
    sea = simulate_sea(years=range(2001, 2011), stomach_years=[2008], hauls=None, other_food="suitable")
    data = sea.dataset
    later = replace(data, stock=data.stock.query("year > 2004"), predators=data.predators.query("year > 2004"))
    result = extend_back(
        later, data.stock.query("year <= 2004 and species in ['Cod', 'Whiting']"), other_food="suitable"
    )
    both = matched(result.stock, sea.stock.query("species in ['Cod', 'Whiting']"), CELL)
    assert_allclose(both.query("not extended")["n"], both.query("not extended")["n_expected"], rtol=1e-6)
    assert (both["m2"] - both["m2_expected"]).abs().max() < 0.01
    assert_allclose(both["n"], both["n_expected"], rtol=0.03)
    write_results(result, tmp_path)
    assert "rows of Cod are missing (years 2004" in refusal(
        extend_back, later, data.stock.query("year <= 2003 and species == 'Cod'")
    )
