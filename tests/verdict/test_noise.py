from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from suitstat import assess_stability, read_dataset, run_forecast, simulate_sea, write_dataset, write_results
from suitstat.verdict.limits import Inversion
from tests.helpers import refusal
from tests.verdict.quick import IDEAL, SEA, quick_verdict, seal_sea, two_years

REALISTIC = {"effective_hauls": 0.4, "biomass_cv": 0.3, "other_food_cv": 0.3}


def test_by_default_a_haul_is_worth_two_fifths_of_an_observation_and_biomasses_err_by_30_per_cent():
    assert quick_verdict(two_years(0.4, 0.5, noise={})).noise_levels == REALISTIC
    fewer, weaker = two_years(0.4, 0.5, hauls=40), two_years(0.4, 0.5, noise=IDEAL | {"effective_hauls": 0.4})
    pd.testing.assert_frame_equal(quick_verdict(fewer).tests, quick_verdict(weaker).tests)


@pytest.mark.parametrize("level", ["biomass_cv", "other_food_cv"])
def test_an_error_in_biomass_moves_a_share_as_the_delta_method_says(level):
    verdict = quick_verdict(two_years(0.3, 0.3, hauls=1e7), levels={level: 0.1}, replicates=4000)
    assert_allclose(verdict.tests["noise"][0], 100 * 0.3 * 0.7 * np.sqrt(np.log1p(0.1**2)), rtol=0.04)


def test_an_option_overrides_what_the_dataset_states_and_the_report_says_which_was_used(tmp_path):
    data = two_years(0.3, 0.5, noise={"biomass_cv": 0.1, "other_food_cv": 0.2})
    result = assess_stability(data, biomass_cv=0.5, replicates=50, band_replicates=0)
    assert result.verdict.noise_levels == {"effective_hauls": 0.4, "biomass_cv": 0.5, "other_food_cv": 0.2}
    write_results(result, tmp_path)
    page = (tmp_path / "report.html").read_text("utf-8").split("<nav")[0]
    for words in (
        "0.4 of an observation (the default)",
        "CV 0.5 (as given)",
        "CV 0.2 (as the dataset states)",
        "benthos",
    ):
        assert words in page
    assert "A CV of 30% is 0.3" in refusal(assess_stability, data, biomass_cv=30)
    assert "above 0" in refusal(assess_stability, data, effective_hauls=0)


def test_stated_levels_are_stored_and_a_faulty_one_is_refused_by_line(tmp_path):
    write_dataset(two_years(0.3, 0.5, noise={"biomass_cv": 0.25}), tmp_path)
    assert read_dataset(tmp_path).noise == {"biomass_cv": 0.25}
    about = (tmp_path / "about.csv").read_text("utf-8")

    def stating(text):
        (tmp_path / "about.csv").write_text(about.replace("biomass_cv,0.25", text), "utf-8")
        return tmp_path

    assert (
        read_dataset(stating('Biomass CV,"0,2"')).noise
        == read_dataset(stating("biomass_cv,20%")).noise
        == {"biomass_cv": 0.2}
    )
    assert 'Did you mean "biomass_cv"' in " ".join(read_dataset(stating("biomas_cv,0.2")).notes)
    for faulty in ("biomass_cv,high", "biomass_cv,25", "effective_hauls,-1"):
        assert "about.csv, line 6" in refusal(read_dataset, stating(faulty))


def test_hauls_that_pile_up_on_a_floor_are_called_nominal():
    def caveats(hauls):
        data = seal_sea({"Sprat": np.linspace(0.3, 0.4, 8)}, noise={})
        diet = data.diet.assign(hauls=np.array(hauls)[data.diet["year"] - 1])
        return " ".join(quick_verdict(replace(data, diet=diet), replicates=19).caveats)

    assert "nominal, not counted: 75% are 10 for Seal" in caveats([10, 10, 10, 10, 10, 10, 35, 100])
    assert "nominal" not in caveats([8, 10, 10, 14, 22, 31, 35, 100])


def test_small_samples_that_often_miss_a_prey_raise_few_false_alarms():
    rng, numbers = np.random.default_rng(0), np.geomspace(2e5, 5e6, 12)
    share = 0.2 * numbers / (0.2 * numbers + 0.8e6)
    draws = rng.beta(3 * share, 3 * (1 - share), (30, 12)).clip(1e-9, 1 - 1e-9)
    p = np.array([quick_verdict(seal_sea({"Sprat": own}, 4, numbers), replicates=99).p_value for own in draws])
    assert (p <= 0.05).sum() <= 5  # more has a chance of 0.3% at the right level
    assert 0.35 < p.mean() < 0.65


def test_realistic_constant_seas_are_not_called_changed_but_would_be_if_their_data_were_trusted():
    seas = [simulate_sea(seed=seed, **SEA, **REALISTIC).dataset for seed in range(8)]
    assert sum(quick_verdict(data).p_value <= 0.05 for data in seas) <= 2
    assert sum(quick_verdict(data, levels=IDEAL).p_value <= 0.05 for data in seas) >= 7


def test_error_in_biomass_does_not_look_like_negative_switching():
    rng = np.random.default_rng(0)
    true = np.exp(0.5 * rng.normal(size=150))
    data = seal_sea({"Sprat": 0.1 * true / (0.1 * true + 0.9)}, 1e5, 1e6 * true * np.exp(0.3 * rng.normal(size=150)))
    row = quick_verdict(data, levels={"biomass_cv": 0.307}).switching.iloc[0]
    assert_allclose(row["uncorrected"], -(0.3**2) / (0.3**2 + 0.5**2), atol=0.1)
    assert row["lower"] < 0 < row["upper"]
    assert abs(row["exponent"]) < 0.12


def test_the_limits_are_those_of_the_noncentral_chi_squared():
    noise = np.random.default_rng(0).normal(size=(12, 40_000))
    sea = (noise**2).sum(axis=0)[None], 6 * noise[:1]
    found = Inversion(np.array([36.0]), sea, sea)
    assert_allclose(stats.ncx2.cdf(36, 12, [found.lower()[0] ** 2, found.upper()[0] ** 2]), [0.975, 0.025], atol=0.003)
    assert_allclose(found.size, np.sqrt(36 - 12), rtol=0.01)


def test_a_change_in_other_food_alone_is_none_among_fish_and_a_swap_of_fish_is_none_in_other_food():
    other = quick_verdict(seal_sea({"Sprat": [0.1, 0.3], "Herring": [0.2, 0.6]}, 1e6))
    swap = quick_verdict(seal_sea({"Sprat": [0.1, 0.3], "Herring": [0.3, 0.1]}, 1e6))
    parts = [verdict._part(name)["change"] for verdict in (other, swap) for name in ("among_fish", "fish_or_other")]
    assert_allclose(parts, [0, 100 * np.sqrt((0.2**2 + 0.4**2 + 0.6**2) / 4), 20 / np.sqrt(2), 0], atol=0.1)
    figures = swap.statistics()["verdict"]["among_fish"]
    assert figures["lower"] < figures["change"] < figures["upper"]


def test_a_rare_prey_that_triples_has_changed_and_so_has_its_m2():
    tests = quick_verdict(seal_sea({"Cod": [0.002, 0.006], "Sprat": [0.4, 0.4]}, 1e6)).tests
    prey = tests[tests["level"] == "prey"].set_index("prey")
    assert (tests["verdict"][0], *prey["verdict"][["Cod", "Sprat"]]) == ("stable", "changed", "stable")
    assert_allclose(prey.loc["Cod", ["relative_change", "m2_change"]].astype(float), 100 / np.sqrt(2), rtol=0.01)
    assert quick_verdict(seal_sea({"Cod": [0.002, 0.003]}, 300)).tests["verdict"].tolist()[1:3] == [
        "stable",
        "undecided",
    ]


def test_the_verdict_turns_at_the_error_in_biomass_that_is_named():
    data = two_years(0.25, 0.55, hauls=2000)
    tipping = quick_verdict(data, replicates=3000, thorough=True).predators["tipping_biomass_cv"].item()
    either_side = [quick_verdict(data, levels={"biomass_cv": side * tipping}, replicates=3000) for side in (0.85, 1.15)]
    assert [verdict.verdict for verdict in either_side] == ["changed", "undecided"]


def test_more_replicates_are_drawn_for_a_close_verdict_and_one_that_stays_open_is_named():
    clear = quick_verdict(two_years(0.2, 0.6, hauls=1e5), replicates=300, thorough=True)
    assert (clear.replicates_drawn, clear.unsettled) == (300, ())
    edge = 100 * (0.2 - 1.96 * np.sqrt(0.48 / 500)) / np.sqrt(2)
    close = quick_verdict(two_years(0.4, 0.6, hauls=500), edge, replicates=300, thorough=True)
    assert close.replicates_drawn == 1200
    assert "Seal" in close.unsettled
    assert "Raise --replicates" in close.caveats[-1]


def test_the_interval_covers_strong_switching_that_the_msvpa_exaggerates():
    sea = simulate_sea(
        truth="switching", effect=0.5, hauls=100_000, years=range(2001, 2010), stomach_years=[2001, 2005, 2009]
    )
    # The true M2 goes into M1, so that the biomasses are right although the MSVPA knows no switching.
    known = sea.dataset.stock.assign(m1=sea.dataset.stock["m1"] + sea.stock["m2"]).eval("ration = 1e-9 * ration")
    true = quick_verdict(
        replace(sea.dataset, stock=known, predators=sea.dataset.predators.eval("ration = 1e-9 * ration"))
    )
    found = quick_verdict(sea.dataset)
    assert found.observed > 1.1 * true.change
    assert found.lower < true.change < found.upper


def test_bands_and_forecasts_widen_with_the_same_levels(small):
    def widths(**levels):
        bands = assess_stability(small, replicates=19, band_replicates=20, **levels).consequences.dropna()
        advice = run_forecast(small, replicates=10, **levels).conclusions
        return np.array(
            [np.log(bands["upper"] / bands["lower"]).median(), (advice["upper"] - advice["lower"]).median()]
        )

    assert (widths(**REALISTIC) > 1.5 * widths()).all()


def test_the_key_runs_rest_on_the_default_levels_and_the_baltics_hauls_are_nominal(key_run):
    baltic = quick_verdict(key_run("baltic-2022", keep="all"))
    assert baltic.noise_levels == REALISTIC
    assert "55% are 10 for Cod" in " ".join(baltic.caveats)


def test_a_few_hauls_that_met_no_fish_do_not_show_stability():
    verdict = quick_verdict(two_years(0, 0.001, hauls=5))
    assert verdict.verdict == "undecided"
    assert_allclose(verdict.upper, 100 * stats.beta.ppf(0.975, 1, 5) / np.sqrt(2))  # Clopper and Pearson's limit
    assert quick_verdict(two_years(0, 0.001, hauls=500)).verdict == "stable"


def test_a_diet_without_other_food_is_not_taken_for_a_year_without_it():
    verdict = quick_verdict(two_years(0.7, 1, hauls=200), other_food="suitable")
    assert verdict.verdict == "changed"
    assert "too cautious" in " ".join(verdict.caveats)
