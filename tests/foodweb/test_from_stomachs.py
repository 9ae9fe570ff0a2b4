from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import FoodWeb, balance_food_web, build_dataset, run_msvpa, seabird_ration, simulate_sea, write_report
from tests.helpers import ROOT, refusal

YEARS = {"years": range(2001, 2004), "stomach_years": [2002]}


@pytest.fixture(scope="module")
def sea():
    return simulate_sea(seed=3, hauls=40, **YEARS)


def test_an_msvpas_own_web_balances_by_construction_and_says_so(small):
    result, run = balance_food_web(data=small, year=2002), run_msvpa(small)
    rows = run.stock.query("year == 2002").assign(b=lambda own: own["n_mean"] * own["weight"])
    sums = rows.eval("used = (f + m2) * b \n made = (f + m2 + m1) * b").groupby("species")[["b", "used", "made"]].sum()
    found = result.balance.set_index("group").loc[sums.index]
    assert_allclose(found["biomass"], sums["b"] / 4)
    assert_allclose(found["ee"], sums["used"] / sums["made"], rtol=1e-7)
    assert found["by_construction"].all()
    assert "holds by construction" in result.caveats[0]


def test_north_sea_cod_of_1991_has_the_known_rates(key_run):
    rows = balance_food_web(data=key_run("north-sea-2020", "all"), year=1991).balance.set_index("group")
    assert_allclose(
        rows.loc["Cod", ["biomass", "pb", "qb", "ee"]].astype(float), [122_879, 1.203, 4.799, 0.834], rtol=6e-4
    )


def true_diets(sea):
    """Each age's true diet, weighted by the tonnes that it ate."""
    fish = sea.stock.merge(sea.dataset.stock[["year", "quarter", "species", "age", "ration", "inside"]])
    fish = fish.rename(columns={"species": "predator", "age": "predator_age"}).query("year == 2002")
    fish["eats"] = fish["n_mean"] * fish["ration"]
    rows = sea.suitability.merge(fish).eval("tonnes = share * eats * inside").query("prey != 'Other'")
    return rows.groupby(["predator", "prey"])["tonnes"].sum() / fish.groupby("predator")["eats"].sum()


def test_the_diet_matrix_recovers_the_truth_within_its_errors(sea, tmp_path):
    result = balance_food_web(data=sea.dataset, stomachs=sea.stomachs, replicates=200)
    both = result.diet.join(true_diets(sea).rename("truth"), on=["predator", "prey"]).query("truth > 0.02")
    errors = (both["share"] - both["truth"]) / both["se"]
    assert len(both) >= 5
    assert errors.abs().max() < 3.5
    assert 0.3 < np.sqrt((errors**2).mean()) < 2
    rows = result.balance.dropna(subset="ee_lower")
    assert (rows["ee"].between(rows["ee_lower"], rows["ee_upper"]) & rows["chance_above_1"].between(0, 1)).all()
    assert not rows["by_construction"].any()
    write_report(result, tmp_path / "report.html")


def own_web(**columns):
    groups = pd.DataFrame(
        {
            "group": ["Young cod", "Old cod", "Forage", "Worms", "Shrimp"],
            "type": ["consumer"] * 3 + ["producer"] * 2,
            "biomass": [None, None, None, 50, 10],
            "pb": [None, None, None, 2, 3],
            "species": ["cod:0-1", "Cod:2+", "Herring; N. sandeel", None, None],
        }
    )
    diet = {"predator": "Old cod", "prey": ["Forage", "Worms", "Shrimp"], "share": [0.2, 0.6, 0.2]}
    return FoodWeb(groups.assign(**columns), pd.DataFrame(diet))


def test_a_dataset_fills_the_users_groups_and_their_diet_shares_out_the_rest(small):
    result, run = balance_food_web(own_web(), small, year=2002, area=1e5), run_msvpa(small)
    rows = run.stock.query("year == 2002").eval("b = n_mean * weight / 4e5")
    expected = [rows.query(own)["b"].sum() for own in ("species == 'Cod' and age < 2", "species == 'Cod' and age >= 2")]
    assert_allclose(result.balance["biomass"][:2], expected)
    diets = result.diet_matrix()
    assert_allclose(diets["Old cod"]["Worms"], 3 * diets["Old cod"]["Shrimp"])
    eaten = run.consumption.query("year == 2002 and predator == 'Cod' and prey in ['Herring', 'N. sandeel']")
    ours = result.flows.query("group == 'Forage' and taker != 'Fishery'")["amount"].sum()
    assert_allclose(1e5 * ours, eaten["tonnes"].sum())
    assert any("No group of the web holds all ages of Whiting" in caveat for caveat in result.caveats)


def test_the_users_own_biomass_makes_the_balance_a_check(small):
    result = balance_food_web(own_web(biomass=[None, None, 0.01, 50, 10]), small, year=2002, area=1e5)
    forage = result.balance.iloc[2]
    assert (forage["biomass"], forage["by_construction"]) == (0.01, False)
    assert "more is taken from Forage" in result.describe()


def test_a_predator_from_outside_eats_the_same_whatever_biomass_it_is_given(small):
    def eaten(biomass):
        groups = pd.DataFrame({"group": ["Seal", "Cod"], "type": "consumer", "biomass": [biomass, None]})
        return balance_food_web(FoodWeb(groups), small, year=2002, area=1).flows.query("taker == 'Seal'")["amount"]

    assert len(eaten(None)) == 1
    assert_allclose(eaten(5), eaten(None))


def test_a_small_catch_of_ones_own_is_warned_of(small):
    groups = pd.DataFrame({"group": ["Cod", "Anglers"], "type": ["consumer", "fleet"]})
    catch = pd.DataFrame({"fleet": ["Anglers"], "group": "Cod", "landings": 100})
    result = balance_food_web(FoodWeb(groups, catch=catch), small, year=2002, area=1)
    assert any("takes the place of the dataset's whole catch for Cod" in own for own in result.caveats)


def test_what_cannot_be_joined_is_refused(small):
    assert "--area" in refusal(balance_food_web, own_web(), small, year=2002)
    assert "Choose --year" in refusal(balance_food_web, own_web(), small, area=1)
    for species, message in (("Cod:1+", "is in Young cod too"), ("Codd", 'Did you mean "Cod"?')):
        own = own_web(species=["Cod:0-1", species, None, None, None])
        assert message in refusal(balance_food_web, own, small, year=2002, area=1)


def test_seabirds_eat_what_bailey_printed():
    birds = pd.read_csv(ROOT / "data" / "papers" / "bailey-1991-tables-4-5.csv")
    tonnes = 2 * birds["pairs"] * seabird_ration(birds["basal_rate"]) * birds["sandeels"] / 100 / 1e6
    missed = birds.loc[(tonnes - birds["tonnes_a_day"]).abs() > 0.06, "species"]
    assert missed.tolist() == ["Puffin"]  # his own inputs give 55.8 t, and he prints 55.5
    assert round(tonnes.sum()) == 330


def test_counts_of_pairs_become_predators(small):
    birds = pd.DataFrame(
        {"quarter": [2], "species": "Fulmar", "pairs": 2e5, "basal_rate": 330, "weight": 0.8, "days": 30}
    )
    data = build_dataset(small, seabirds=birds)
    diet = pd.DataFrame(
        {"year": 2002, "quarter": 2, "predator": "Fulmar", "predator_age": 1, "prey": ["N. sandeel", "Other"]}
    )
    data = replace(
        data,
        diet=pd.concat([data.diet.dropna(axis=1, how="all"), diet.assign(prey_age=[1, 0], share=[0.7, 0.3])]),
        other_food=pd.concat([data.other_food, pd.DataFrame({"predator": ["Fulmar"], "biomass": 1e6})]),
    )
    eaten = run_msvpa(data).consumption.query("year == 2002 and predator == 'Fulmar' and prey == 'N. sandeel'")
    assert_allclose(eaten["tonnes"].sum() / 30, 77.6, atol=0.05)
    assert "at most 92" in refusal(build_dataset, small, seabirds=birds.assign(days=120))
    assert "no rows" in refusal(build_dataset, small, seabirds=birds[:0])
