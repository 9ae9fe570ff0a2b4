from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose

from suitstat import assess_kernel, fit_kernel, run_msvpa
from suitstat.kernel.year_effects import chi_squared_of_count
from tests.helpers import DATA, PAIR, matched, refusal


@pytest.fixture(params=["kernel-small", "kernel-north-sea"])
def case(request):
    folder = DATA if request.param == "kernel-small" else request.getfixturevalue("shared") / "reference"
    return lambda ending: folder / f"{request.param}{ending}.csv"


@pytest.fixture(scope="module")
def table(small):
    return run_msvpa(small).suitability


@pytest.fixture(scope="module")
def study(table):
    return assess_kernel(table)


def test_the_type_three_table_equals_that_of_sas(case):
    ours, expected = fit_kernel(case("")).anova(), pd.read_csv(case("-type3"))
    assert ours[["term", "df"]].to_numpy().tolist() == expected[["term", "df"]].to_numpy().tolist()
    assert_allclose(ours[["sum_sq", "f", "p_value"]], expected[["sum_sq", "f", "p_value"]], atol=1e-6, rtol=0)


@pytest.mark.parametrize("factors", [["predator"], ["prey"], ["predator", "prey"]])
def test_lsmeans_equal_those_of_emmeans(case, factors):
    both = matched(
        fit_kernel(case("")).lsmeans(factors).table, pd.read_csv(case("-".join(["-lsmeans", *factors]))), factors
    )
    assert_allclose(both[["estimate", "se"]], both[["emmean", "SE"]], atol=1e-6, rtol=0)


def test_year_contrasts_equal_those_of_emmeans(shared):
    fit = fit_kernel(shared / "reference" / "kernel-north-sea.csv", by_year=True)
    expected = pd.read_csv(shared / "reference" / "kernel-north-sea-year-contrasts.csv")
    both = matched(fit.lsmeans("predator").contrasts(), expected, "contrast")
    assert_allclose(
        both[["estimate", "se", "p_value"]], both[["estimate_expected", "SE", "p.value"]], atol=1e-6, rtol=0
    )
    assert fit.fit_statistics["model_df"] == 120


def parabola(seed, peak=4.0, width=1.5, noise=0.5, shift=0.0):
    rng = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {"year": np.repeat([1981, 1991], 60), "predator": "Cod", "prey": np.tile(["Sprat", "Herring"], 60)}
    )
    x = rng.uniform(1, 6, len(rows))
    logs = -((x - peak) ** 2) / (2 * width**2) + rng.normal(0, noise, len(x)) + shift * (rows["year"] == 1991)
    return rows.assign(predator_weight=np.exp(x), prey_weight=1.0, suitability=np.exp(logs))


def test_a_known_peak_and_width_come_back():
    peak = fit_kernel(parabola(0, noise=1e-6)).size_preference().iloc[0]
    assert_allclose([peak["log_ratio"], peak["width"], peak["weight_ratio"]], [4, 1.5, np.exp(4)], rtol=1e-4)


def test_at_the_limits_of_the_peaks_interval_the_slope_has_p_of_five_per_cent():
    fit = fit_kernel(parabola(1), formula="log_ratio + log_ratio_sq")
    peak = fit.size_preference().iloc[0]
    for limit in (peak["log_ratio_lower"], peak["log_ratio_upper"]):
        assert_allclose(fit.results.t_test([0, 1, 2 * limit]).pvalue, 0.05)


def test_a_curve_that_opens_upwards_has_no_peak():
    rows = parabola(2)
    peak = fit_kernel(rows.assign(suitability=1 / rows["suitability"])).size_preference().iloc[0]
    assert np.isnan([peak["log_ratio"], peak["width"]]).all()
    assert "not negative" in peak["note"]


def test_a_known_shift_between_years_comes_back_as_effects_and_contrast():
    study = assess_kernel(parabola(3, noise=1e-6, shift=0.8))
    assert_allclose(study.year_effects["estimate"], [-0.4, 0.4], atol=1e-5)
    assert_allclose(study.year_contrasts[["estimate", "lsmean_estimate"]], [[-0.8, -0.8]], atol=1e-5)


def test_terms_that_cannot_exist_drop_out_with_a_note():
    study = assess_kernel(parabola(4), years=[1981])
    assert list(study.pooled.anova()["term"]) == ["prey", "prey:log_ratio", "log_ratio_sq", "residual"]
    assert study.by_year is None
    for reason in ("one predator (Cod)", "one quarter", "cannot compare years"):
        assert any(reason in note for note in study.notes)


def test_the_chi_squared_counts_printed_by_rice_are_reproduced():
    found = [chi_squared_of_count(alike, matched, 2721 / 6320)[0] for alike, matched in ((29, 42), (21, 21), (16, 21))]
    assert_allclose(found, [11.58, 27.42, 9.53], rtol=0.015)


def test_matched_contrasts_are_counted_from_the_pairwise_table(table):
    study = assess_kernel(table, predators=["cod"])
    pairs = study.by_year.lsmeans(["predator", "prey"]).contrasts().query("estimable")
    same_prey = pairs["first"].str[9:] == pairs["second"].str[9:]
    counts = study.matched_contrasts.iloc[0]
    alike = pairs["p_value"] > 0.01
    assert list(counts[["matched", "alike", "all_alike"]]) == [same_prey.sum(), alike[same_prey].sum(), alike.sum()]


def test_regressions_on_biomass_equal_statsmodels(study):
    terms = "np.log(predator_biomass) + np.log(prey_biomass)"
    rows = study.pooled.data.assign(residual=study.pooled.results.resid)
    year = fit_kernel(rows, years=[2004])
    cases = [
        (study.residual_regressions, rows),
        (study.yearly_residual_regressions.query("year == 2004"), year.data.assign(residual=year.results.resid)),
    ]
    for ours, data in cases:
        expected = smf.ols(f"residual ~ {terms}", data.query("prey == 'Herring'")).fit()
        row = ours.query("species == 'Herring'").iloc[0]
        found = row[["f", "r_squared", "prey_biomass_slope", "prey_biomass_p_value"]].astype(float)
        assert_allclose(found, [expected.fvalue, expected.rsquared, expected.params.iloc[2], expected.pvalues.iloc[2]])


def test_changes_are_regressed_on_overlap_where_the_dataset_has_it(small, table):
    overlap = table[PAIR].assign(overlap=np.random.default_rng(0).lognormal(size=len(table)))
    study = assess_kernel(run_msvpa(replace(small, overlap=overlap)))
    columns = ["suitability", "predator_biomass", "prey_biomass", "overlap"]
    logs = np.log(study.pooled.data.query("predator == 'Cod'").set_index(PAIR)[columns])
    expected = smf.ols(f"suitability ~ {'+'.join(columns[1:])}", (logs.loc[2004] - logs.loc[2002]).dropna()).fit()
    row = study.change_regressions.query("role == 'predator' and species == 'Cod'").iloc[0]
    assert_allclose(row[[f"{name}_slope" for name in columns[1:]]].astype(float), expected.params[1:])


def test_the_presence_model_sees_the_zeros_that_the_kernel_drops(small):
    run = run_msvpa(small)
    study = assess_kernel(run)
    cells = study.presence.cells
    assert cells["found"].sum() == study.pooled.fit_statistics["n"] < len(cells)
    data = cells.merge(run.stock.rename(columns={"species": "prey", "age": "prey_age"}), how="left")
    data = data.astype({"found": int, "year": int}).assign(pair=data["predator"] + data["prey"])
    terms = "C(quarter) + pair + predator:log_ratio + I(log_ratio**2) + np.log(biomass) + predator:I(year - 2002)"
    expected = smf.glm(f"found ~ {terms}", data, family=sm.families.Binomial()).fit()
    assert_allclose(cells["probability"], expected.mu, atol=1e-4)


def test_residual_diagnostics_equal_those_of_statsmodels(study):
    influence = study.pooled.results.get_influence()
    residuals = study.pooled.residuals()
    assert_allclose(residuals["studentised"], influence.resid_studentized_internal)
    assert_allclose(residuals["cooks_distance"], influence.cooks_distance[0])


def test_a_users_formula_may_use_any_column(table):
    fit = fit_kernel(table, formula="C(predator_age) + log(prey_biomass) + log_ratio_sq")
    assert list(fit.anova()["term"]) == ["C(predator_age)", "log(prey_biomass)", "log_ratio_sq", "residual"]


def test_tables_that_cannot_be_fitted_are_refused(table):
    assert 'Did you mean "Whiting"' in refusal(fit_kernel, table, predators=["Witing"])
    assert "Choose among: 2002, 2004" in refusal(fit_kernel, table, years=[1981])
    assert "needs a column prey_weight" in refusal(fit_kernel, table.drop(columns="prey_weight"))
    assert "line 2: suitability" in refusal(fit_kernel, table.assign(suitability=-table["suitability"]))


def test_a_spline_has_no_peak_and_a_stray_word_does_not_make_a_factor(table):
    assert "no parabola" in fit_kernel(table, formula="bs(log_ratio, df=4)").size_preference()["note"][0]
    warm = table.assign(temp=table["quarter"].astype(str).mask(table.index == 0, "n.d."))
    assert 'also "n.d."' in refusal(fit_kernel, warm, formula="temp")


def test_the_north_sea_kernel_in_rices_design(key_run):
    run = run_msvpa(key_run("north-sea-2020", keep="all"))
    fish = ["Cod", "Haddock", "Mackerel", "Saithe", "Whiting"]
    found = assess_kernel(run, years=range(1981, 1988), quarters=[1, 3], predators=fish).statistics()["kernel"]
    assert (found["n"], round(found["r_squared"], 3)) == (3797, 0.472)


@pytest.mark.parametrize(
    ("many", "note"), [("year", "no kernel by predator-year, because there are 640"), ("prey", "320 LS-means of prey")]
)
def test_a_series_too_long_to_compare_in_pairs_keeps_the_rest_of_its_kernel(many, note):
    levels = {"predator": ["Cod", "Hake"], "prey": ["Sprat", "Herring"], "year": [2001]}
    levels[many] = range(1700, 2020) if many == "year" else [f"Prey {number}" for number in range(320)]
    rows = pd.MultiIndex.from_product(levels.values(), names=levels).to_frame(index=False)
    logs = pd.Series(np.random.default_rng(0).normal(-5, 0.5, len(rows)))
    study = assess_kernel(rows.assign(suitability=np.exp(logs)), formula="predator + prey")
    means = logs.groupby(rows["predator"]).mean()
    found = study.contrasts.query("term == 'predator'")["estimate"].item()
    assert found == pytest.approx(means["Cod"] - means["Hake"])
    assert any(note in own for own in study.notes)
