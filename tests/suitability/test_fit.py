import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import fit_suitability, write_results
from suitstat.suitability.posterior import LEAST_SD
from tests.helpers import PAIR, matched, refusal
from tests.suitability.plain import EATER, OTHER_BIOMASS, PEAK, WIDTH, PlainModel, known_sea


def fitted(diet, biomass, other=OTHER_BIOMASS, **settings):
    return fit_suitability(diet, biomass, other, effective_hauls=1, **settings)


@pytest.fixture(scope="module")
def sea():
    return known_sea(0)


@pytest.fixture(scope="module")
def fit(sea):
    return fitted(*sea[:2])


def test_the_fit_is_that_of_one_dense_multinomial_regression(sea, fit):
    plain = PlainModel(sea[2], 40)
    shares, exponent, se, _ = plain.fit(fit.variances.set_index("term")["sd"].clip(lower=LEAST_SD))
    expected = plain.rows.assign(fitted=shares).groupby([*EATER, "prey"])["fitted"].sum().reset_index()
    both = matched(fit.fitted_diets, expected, [*EATER, "prey"])
    assert_allclose(both["fitted"], both["fitted_expected"], atol=1e-5)
    assert_allclose([fit.exponent, fit.exponent_upper], [exponent, exponent + 1.96 * se], atol=1e-3)


def test_no_other_variance_has_a_clearly_higher_marginal_likelihood(sea, fit):
    plain, sds = PlainModel(sea[2], 40), fit.variances.set_index("term")["sd"].dropna().to_dict()
    best = plain.fit(sds)[-1]
    gains = [plain.fit(sds | {name: max(sd + step, 0)})[-1] - best for name, sd in sds.items() for step in (-0.1, 0.1)]
    assert max(gains) < 0.02
    assert min(gains) < -0.3


def test_size_preference_year_variance_and_exponent_are_recovered():
    fit = fitted(*known_sea(1, years=25, exponent=0.4, observations=100)[:2])
    assert_allclose(fit.size_preference[["log_ratio", "width"]], [[PEAK, WIDTH]] * 2, atol=0.1)
    assert_allclose([fit.year_sd, fit.exponent], [0.5, 0.4], atol=0.1)


def test_intervals_cover_sampled_and_extrapolated_suitabilities():
    parts = []
    for seed in range(8):
        diet, biomass, truth = known_sea(seed, years=12)
        thinned = diet[(diet["year"] % 2 == 0) & ((diet["quarter"] == 1) | (diet["predator_age"] != 1))]
        parts.append(fitted(thinned, biomass).suitability.merge(truth.query("true > 0.02"), on=PAIR))
    rows = pd.concat(parts)
    covered = rows["true"].between(rows["lower"], rows["upper"]).groupby(rows["basis"]).mean()
    assert set(covered.index) == {"sampled", "other years", "other quarters"}
    assert covered.between(0.9, 0.985).all(), covered
    assert (rows["extrapolated"] == (rows["basis"] != "sampled")).all()


def test_errors_in_biomass_widen_the_intervals_of_stomach_years(sea, fit):
    tables = fit.suitability, fitted(*sea[:2], biomass_cv=0.5).suitability
    exact, doubtful = (np.log(rows["upper"] / rows["lower"])[rows["prey"] != "Other"].median() for rows in tables)
    assert doubtful > 1.2 * exact


def test_the_biomass_assumed_for_other_food_leaves_the_fitted_diets_unchanged(sea, fit):
    assert_allclose(fitted(*sea[:2], 1e9).fitted_diets["fitted"], fit.fitted_diets["fitted"], atol=1e-6)


def test_the_constant_suitabilities_give_the_stomach_years_their_mean_fitted_diet(sea, fit):
    rows = sea[2].merge(fit.pooled_suitability).eval("food = suitability * biomass")
    rows["diet"] = rows["food"] / rows.groupby(EATER)["food"].transform("sum")
    cell = [*EATER[1:], "prey"]
    assert_allclose(rows.groupby(cell)["diet"].sum(), fit.fitted_diets.groupby(cell)["fitted"].sum(), atol=1e-3)


def test_one_diet_repeated_for_every_year_counts_once(sea):
    diet, biomass, _ = sea
    once = diet[(diet["predator"] == "Hake") & (diet["year"] == 2001)]
    repeated = pd.concat([diet[diet["predator"] == "Cod"], *(once.assign(year=year) for year in range(2001, 2005))])
    fit = fitted(repeated, biomass)
    assert fit.diagnostics.set_index("predator")["observations"].to_dict() == {"Cod": 24 * 40, "Hake": 6 * 40}
    assert any("Hake are one estimate repeated" in note for note in fit.notes)


def test_what_the_samples_cannot_show_is_said_and_left_blank(sea, tmp_path):
    diet, biomass, _ = sea
    fit = fitted(diet.query("year == 2001 and quarter == 1").drop(columns="hauls"), biomass.drop(columns="weight"))
    assert np.isnan(fit.year_sd)
    assert fit.size_preference.drop(columns="predator").isna().all(axis=None)
    for phrase in ("how years and quarters differ", "no number of hauls", "Weights are missing"):
        assert any(phrase in note for note in fit.notes)
    write_results(fit, tmp_path)
    assert set(pd.read_csv(tmp_path / "suitability.csv")["year"]) == set(biomass["year"])


def test_a_fit_needs_biomasses_and_some_fish(sea):
    diet, biomass, _ = sea
    assert "needs biomass." in refusal(fit_suitability, diet)
    assert "No diet holds a fish" in refusal(fitted, diet[diet["prey"] == "Other"].assign(share=1), biomass)
