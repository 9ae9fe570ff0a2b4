"""Missing information never becomes zero."""

from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import estimate_suitability, fit_suitability, read_dataset, run_msvpa
from tests.helpers import DATA, refusal

CASES = DATA / "cases"


@pytest.mark.parametrize(("method", "pull_of_priors"), [(estimate_suitability, 0), (fit_suitability, 1e-3)])
def test_a_year_without_a_prey_says_nothing_of_its_suitability(method, pull_of_priors):
    case = CASES / "absent-prey-halves-suitability"
    result = method(case / "diet.csv", case / "biomass.csv", 9000)
    assert_allclose(result.pooled_suitability["suitability"], [0.1, 0.9], atol=pull_of_priors)
    assert "Sprat age 1 (2005)" in " ".join(result.notes)


def test_prey_that_are_absent_in_turn_keep_their_true_suitabilities():
    true = pd.Series({"Sprat": 0.6, "Pout": 0.39, "Other": 0.01})
    sea = pd.DataFrame({"Sprat": [5, 0, 3], "Pout": [0, 7, 2], "Other": 100}, pd.Index([1, 2, 3], name="year"))
    shares = (sea * true).div(sea @ true, axis=0).rename_axis(columns="prey").stack().rename("share").reset_index()
    biomass = sea.drop(columns="Other").rename_axis(columns="species").stack().rename("biomass").reset_index()
    result = estimate_suitability(shares.assign(predator="Cod", predator_age=1, prey_age=0), biomass.assign(age=0), 100)
    assert_allclose(result.pooled_suitability.set_index("prey")["suitability"][true.index], true)


@pytest.mark.parametrize("method", ["mean", "model"])
def test_a_zero_for_a_collapsed_prey_is_flagged_and_leaves_earlier_m2_alone(method):
    missed, traced = (
        run_msvpa(read_dataset(CASES / "collapsed-prey-not-found" / name), suitability=method, band_replicates=0)
        for name in ("sea", "sea-trace")
    )
    assert_allclose(missed.stock["m2"][1], traced.stock["m2"][1], rtol=0.07)
    assert "Minnow age 1 (2005)" in missed.caveats[0]
    assert not traced.caveats


@pytest.fixture(scope="module")
def unmeasured():
    return read_dataset(CASES / "prey-without-lengths")


@pytest.mark.parametrize("label", ["unknown", "n.d.", "9999"])
def test_prey_without_lengths_are_spread_over_ages(unmeasured, label):
    run = run_msvpa(replace(unmeasured, diet=unmeasured.diet.replace("unknown", label)))
    assert run.stock.query("year == 2011 and species == 'Sprat'")["m2"].iloc[0] == pytest.approx(0.566, abs=5e-4)
    assert any("has no length" in note for note in run.notes)


def test_they_take_the_ages_of_the_measured_prey_in_their_sample(unmeasured):
    key = unmeasured.key.assign(size=["0", "0", "0", "50", "100", "150"])
    sprat, other = unmeasured.diet[:1], unmeasured.diet[1:]
    diet = pd.concat([sprat.assign(share=1 / 2), sprat.assign(prey_size="100", share=1 / 6), other])
    shares = run_msvpa(replace(unmeasured, key=key, diet=diet)).suitability.query("prey == 'Sprat'")
    assert set(shares["prey_age"]) == {2}
    assert_allclose(shares["share"], 2 / 3)


def test_a_year_without_a_key_borrows_one_and_labels_that_match_none_stop_the_run(unmeasured):
    measured = replace(unmeasured, diet=unmeasured.diet.replace("unknown", "0"))
    key = measured.key.assign(year=[2011] * 3 + [2010] * 3)
    run = run_msvpa(replace(measured, key=key))
    assert_allclose(run.suitability.query("prey == 'Sprat'").groupby("predator_age")["share"].sum(), 2 / 3)
    assert any("nearest year" in note for note in run.notes)
    assert "can age none" in refusal(run_msvpa, replace(unmeasured, diet=unmeasured.diet.replace("unknown", "75")))
