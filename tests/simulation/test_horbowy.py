import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import read_dataset, run_msvpa, simulate_horbowy
from suitstat.simulation.horbowy import Bodies, switching
from suitstat.simulation.horbowy_years import RECRUITS, USUAL_F, USUAL_PLANKTON, Sea
from tests.helpers import CELL, matched

YEARS = range(2001, 2007)


def test_the_rates_are_those_of_a_second_implementation(shared):
    expected = pd.read_csv(shared / "reference" / "food-web" / "horbowy-rates.csv")
    n, w = 1000 * expected["numbers"].to_numpy(float), expected["weight_g"].to_numpy()
    rates = Bodies(w).rates(n, np.array([3e12, 4.7e12]), switching(n, w))
    units = {"available_food": 1e6, "competitors": 1e3, "feeding_level": 1, "m2": 1, "growth": 1}
    for name, unit in units.items():
        assert_allclose(getattr(rates, name) / unit, expected[name], rtol=1e-8)


def test_starvation_starts_where_food_falls_short_of_upkeep():
    w = np.full(26, 22.0)
    enough = 1.3 * 22 ** (1 / 3) / (0.3 * 27)
    below, above = (Bodies(w).starvation(np.full(26, level))[9] for level in (enough - 1e-9, enough + 1e-9))
    assert (round(below, 2), above) == (0.29, 0)


@pytest.fixture(scope="module")
def sea():
    return simulate_horbowy(years=YEARS, hauls=None)


def test_food_eaten_equals_the_preys_loss():
    months = Sea(USUAL_F, {"growth", "switching", "starvation"}).year(3 * RECRUITS, USUAL_PLANKTON / 2)
    for now, after in zip(months[6:], months[7:], strict=False):
        others = (USUAL_F + np.repeat([0.25, 0.15, 0.15], [9, 9, 8]) + now.starvation) * now.n_mean / 12
        lost = (now.n - after.n - others) * now.w
        assert_allclose(now.rates.eaten.sum(axis=0)[:-2] / 12, lost, rtol=1e-7, atol=1e-10 * (now.n * now.w).max())


def test_with_nothing_varying_the_sea_stays_at_its_equilibrium():
    stock = simulate_horbowy(years=YEARS, recruitment_cv=0, mechanisms=["growth", "switching"]).stock
    assert_allclose(
        stock.query("year == 2001")[["n", "weight"]], stock.query("year == 2006")[["n", "weight"]], rtol=1e-4
    )


def m2_error(sea):
    both = matched(run_msvpa(sea.dataset).stock, sea.stock, CELL).query("species == 'Sprat' and age == 1")
    yearly = both.groupby("year")[["m2", "m2_expected"]].sum()
    return np.sqrt(((yearly["m2"] / yearly["m2_expected"] - 1) ** 2).mean())


def test_the_msvpa_recovers_m2_until_the_mechanisms_are_added(sea):
    fixed = m2_error(simulate_horbowy(years=YEARS, hauls=None, mechanisms=[]))
    assert fixed < 0.02 < m2_error(sea) < 0.3


def test_the_command_writes_a_dataset_under_the_given_fishing(command, sea, tmp_path):
    options = ("--truth", "horbowy", "--years", "2001-2006", "--out", tmp_path)
    assert command("simulate", *options, "--effort", "cod=1.6", "--without", "starvation").status == 0
    data, truth = read_dataset(tmp_path), pd.read_csv(tmp_path / "true_stock.csv")
    assert data.origin.simulated
    assert not any("not used" in note for note in data.notes)
    assert_allclose(
        truth["f"] / sea.stock["f"].where(sea.stock["f"] > 0, np.inf),
        (truth["f"] > 0) * np.where(truth["species"] == "Cod", 1.6, 1),
    )
    assert not truth["starvation"].any()
    assert "decimals with a point" in command("simulate", *options, "--effort", "Cod=1,6").err
    assert "Drop --effect" in command("simulate", *options, "--effect", 1).err
