"""Diets and biomasses with no VPA, no ages, or no years."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import suitstat
from suitstat import estimate_suitability, fit_kernel
from suitstat.assessment.known_biomass import KnownSea
from suitstat.replicates import Replication
from suitstat.verdict import judgement
from suitstat.verdict.comparison import compare
from suitstat.verdict.noise import Noise
from suitstat.verdict.survey_errors import SurveyErrors
from tests.helpers import DATA, PAIR, ROOT, matched, refusal

CASE = DATA / "cases" / "diet-without-ages"
DIET, BIOMASS = (pd.read_csv(CASE / f"{name}.csv") for name in ("diet", "biomass"))
SPRAT_IN_2001 = (0.3 / 800) / (0.3 / 800 + 0.7 / 9000)


def of_sprat(diet=DIET, biomass=BIOMASS):
    table = estimate_suitability(diet, biomass, 9000).suitability
    return table.loc[table["prey"] == "Sprat", "suitability"].to_numpy()


def everyone(sea):
    return compare(sea, np.ones(len(sea.diets.eaters), dtype=bool))


def verdict_of(diet, biomass, other=None, **levels):
    sea = KnownSea(diet, biomass, other, None, None)
    testing = judgement.Testing(Replication(199), thorough=False)
    return judgement.reach_verdict(sea, Noise.at_known(sea, levels), everyone(sea)[0], testing)


def seen(suitability, biomass, hauls=1e5):
    """Exact diets of one predator, from its suitability for sprat in each year."""
    years, food = np.arange(len(biomass)) + 2001, np.array(suitability) * biomass
    diet = pd.DataFrame({"year": years, "predator": "Cod", "prey": "Sprat", "share": food / (1 + food), "hauls": hauls})
    return diet, pd.DataFrame({"year": years, "species": "Sprat", "biomass": biomass})


def test_prey_with_no_biomass_are_other_food_and_ages_stay_blank():
    result = estimate_suitability(CASE / "diet.csv", CASE / "biomass.csv", 9000)
    assert result.suitability[["predator_age", "prey_age"]].isna().all(axis=None)
    assert of_sprat()[0] == pytest.approx(SPRAT_IN_2001)
    assert any("other food: Crabs and Worms" in note for note in result.notes)


@pytest.mark.parametrize(
    "diet",
    [
        DIET[DIET["prey"] == "Sprat"],
        DIET[DIET["prey"] == "Sprat"].eval("share = 100 * share"),
        DIET.replace({"Worms": None, "Crabs": None}),
        DIET.replace({"Sprat": "SPRAT", "Worms": "other"}),
        DIET.assign(prey_size=["small", None, None] * 2, quarter=3),
    ],
    ids=["remainder", "remainder in per cent", "unnamed prey", "spelling", "sizes and quarters"],
)
def test_other_ways_to_write_a_diet_give_the_same_suitability(diet):
    assert_allclose(of_sprat(diet), of_sprat())


def test_biomasses_by_age_are_added_up_for_diets_by_species():
    halves = pd.concat([BIOMASS.assign(age=age, biomass=BIOMASS["biomass"] / 2) for age in (1, 2)])
    assert_allclose(of_sprat(biomass=halves), of_sprat())


def test_a_prey_with_no_index_in_one_year_leaves_the_others_as_they_were():
    diet = DIET.replace({"Worms": "Herring"})
    herring = pd.DataFrame({"year": [2001, 2002], "species": "Herring", "biomass": 500})
    ratios = []
    for biomass in (pd.concat([BIOMASS, herring]), pd.concat([BIOMASS, herring[1:]])):
        result = estimate_suitability(diet, biomass, 9000)
        first = result.suitability.query("year == 2001").set_index("prey")["suitability"]
        ratios.append(first["Sprat"] / first["Other"])
    assert ratios[0] == pytest.approx(ratios[1])
    assert "Herring (2001)" in result.caveats[0]


def test_a_gap_in_the_index_makes_no_year_effect_in_the_kernel():
    biomass = pd.DataFrame({"Sprat": [1, 2, 4, 3], "Herring": [2, 1, 1, 3], "Other": 1}, range(2001, 2005))
    diet = biomass.div(biomass.sum(axis=1), axis=0).rename_axis(index="year", columns="prey").stack()
    index = biomass.drop(columns="Other").rename_axis(index="year", columns="species").stack().astype(float)
    index[2004, "Sprat"] = np.nan
    tables = diet.rename("share").reset_index().assign(predator="Cod"), index.rename("biomass").reset_index()
    result = estimate_suitability(tables[0], tables[1].eval("biomass = biomass * (1 + (species == 'Sprat'))"), 1)
    rows = fit_kernel(result).data
    assert_allclose(rows["suitability"], np.where(rows["prey"] == "Sprat", 0.2, 0.4))
    assert not any("not found" in note for note in result.notes)


def test_a_short_diet_among_whole_ones_is_not_quietly_filled_up():
    diet, biomass = seen([1, 1, 1], [1, 2, 4])
    diet = pd.concat([diet, diet.assign(prey="Crabs", share=1 - diet["share"])], ignore_index=True)
    assert "unlike most" in estimate_suitability(diet[:-1], biomass, 1).caveats[0]
    assert "add up to 0, not 1" in refusal(of_sprat, diet.eval("share = share * (year < 2003)"), biomass)
    assert "same unit" in refusal(of_sprat, diet, biomass.assign(se=1000))


def test_a_misspelt_prey_is_not_quietly_other_food():
    assert 'Did you mean "Sprat"' in refusal(of_sprat, DIET.replace({"Sprat": "Sprats"}))
    result = estimate_suitability(DIET.assign(prey=["Sprats", *DIET["prey"][1:]]), BIOMASS, 9000)
    assert 'Did you mean "Sprat"' in result.caveats[0]
    assert 'Name the column of years "year"' in refusal(of_sprat, DIET.rename(columns={"year": "Jahr"}))


def test_size_classes_with_no_key_are_compared_with_themselves():
    diet, biomass = seen([1, 1, 1], [1, 2, 4])
    large = seen([5, 5, 5], [1, 2, 4])[0][1:]
    diets = pd.concat([diet.assign(predator_size="small"), large.assign(predator_size="large")])
    assert verdict_of(diets, biomass, biomass_cv=0, other_food_cv=0).observed == pytest.approx(0, abs=1e-6)
    pooled = estimate_suitability(diets, biomass, 1).pooled_suitability.query("prey == 'Sprat'")
    assert pooled.set_index("predator_size")["suitability"].to_dict() == pytest.approx({"small": 0.5, "large": 5 / 6})


def test_the_change_is_that_of_the_diet_at_a_common_biomass_in_any_unit():
    diet, biomass = seen([0.5, 1, 2], [4, 1, 0.25])
    expected = 100 * np.std([1 / 3, 1 / 2, 2 / 3], ddof=1)
    for scale, other in ((1, None), (1e6, 3)):
        verdict = verdict_of(diet, biomass.eval(f"biomass = {scale} * biomass"), other, biomass_cv=0, other_food_cv=0)
        assert (verdict.verdict, verdict.change) == ("changed", pytest.approx(expected, abs=0.05))


def test_the_noise_follows_each_surveys_own_cv():
    """At a share of a half, a small error e in biomass moves e/4 of the diet."""
    diet, biomass = seen([1] * 30, np.linspace(0.99, 1.01, 30))
    cvs = np.tile([0.02, 0.1], 15)
    noise = verdict_of(diet, biomass.assign(cv=cvs), other_food_cv=0).tests["noise"][0]
    assert noise == pytest.approx(25 * np.sqrt(np.mean(cvs**2)), rel=0.04)
    more = verdict_of(diet, biomass.assign(se=cvs * biomass["biomass"]), other_food_cv=0, biomass_cv=0.1)
    assert more.tests["noise"][0] == pytest.approx(25 * np.sqrt(np.mean(cvs**2) + 0.01), rel=0.04)


def test_seasons_share_an_error_only_if_they_share_a_survey():
    diet, biomass = seen([1, 1, 1], [1, 2, 4])
    diets, biomass = pd.concat([diet.assign(quarter=q) for q in (1, 3)]), biomass.assign(cv=0.3)
    for table, expected in ((biomass, 1), (pd.concat([biomass.assign(quarter=q) for q in (1, 3)]), 0)):
        sea = KnownSea(diets, table, None, None, None)
        errors = SurveyErrors(sea.tables.survey_cvs, everyone(sea)[0]).draw(np.random.default_rng(0), 4000)
        assert np.corrcoef(errors[:2, 0])[0, 1] == pytest.approx(expected, abs=0.06)


def test_one_diet_for_all_years_is_never_called_stable(small, tmp_path):
    diet, biomass = seen([1, 1], [1, 1])
    result = suitstat.assess_stability(diet[:1].drop(columns="year"), biomass=biomass, replicates=19)
    assert result.verdict.verdict == "undecided"
    assert "one estimate" in result.verdict.describe()
    assert everyone(KnownSea(*seen([1] * 3, [1] * 3), None, None, None))[0] is None

    fish = small.diet.query("year == 2002 and prey != 'Other'").drop(columns="year")
    data = replace(small, diet=fish)
    last = data.diet.query("year == 2004")
    both = matched(last.query("prey != 'Other'"), fish, PAIR[1:])
    assert_allclose(both["share"], both["share_expected"])
    assert_allclose(last.groupby(PAIR[1:4])["share"].sum(), 1)
    suitstat.write_dataset(data, tmp_path / "copy")
    assert suitstat.read_dataset(tmp_path / "copy").has_one_diet


def test_the_command_writes_a_verdict_with_no_vpa(command, tmp_path, blank_figures):
    files = ROOT / "data" / "simulated-diets.csv", "--biomass", ROOT / "data" / "simulated-index.csv"
    assert "no use for --rerun" in command("stability", *files, "--rerun", "--out", tmp_path).err
    assert command("stability", *files, "--replicates", 19, "--out", tmp_path).status == 0
    summary = json.loads((tmp_path / "summary.json").read_text())
    assert summary["verdict"]["noise_levels"]["biomass_cv"] == 0
    assert summary["verdict"]["among_fish"]["upper"] > 0
    assert summary["prediction_error"]["model"] > 0
    assert pd.read_csv(tmp_path / "verdict.csv")["m2_change"].isna().all()


def test_the_kernel_needs_weights_only_for_size_terms():
    table = DATA / "cases" / "kernel-needs-unused-weights" / "u.csv"
    assert_allclose(fit_kernel(table, formula="predator*prey").anova()["f"][:3], [1.5787, 0.2949, 0.1387], atol=1e-4)
    assert_allclose(fit_kernel(table).anova()["f"][:3], [1.5787, 0.2949, 0.1387], atol=1e-4)
    assert "needs a column predator_weight" in refusal(fit_kernel, table, formula="prey + log_ratio")


def test_the_bering_sea_matches_rceattle(shared):
    folder, reference = shared / "data" / "bering-sea", shared / "reference"
    stock = pd.read_csv(reference / "bering-sea-stock.csv")
    pooled = estimate_suitability(folder / "diet.csv", stock, folder / "other_food.csv").pooled_suitability
    both = matched(pooled.query("prey != 'Other'"), pd.read_csv(reference / "bering-sea-suitability.csv"), PAIR[2:])
    assert_allclose(both["suitability"], both["suitability_expected"], atol=1e-9, rtol=0)
    ours = suitstat.run_msvpa(suitstat.read_dataset(folder)).stock
    assert_allclose(*(table.query("age == 1").groupby("species")["m2"].mean() for table in (ours, stock)), rtol=0.05)


def test_georges_bank_runs_as_it_stands(shared):
    diet, biomass = (shared / "data" / "georges-bank" / f"{name}.csv" for name in ("diet", "biomass"))
    table = estimate_suitability(diet, biomass, 100).suitability.query("prey != 'Other'")
    rows = pd.read_csv(diet).merge(pd.read_csv(biomass).rename(columns={"species": "prey"}))
    sample = [rows[name] for name in ("year", "quarter", "predator")]
    liked = rows["share"] / rows["biomass"]
    total = liked.groupby(sample).transform("sum") + (100 - rows["share"].groupby(sample).transform("sum")) / 100
    both = matched(table, rows.assign(suitability=liked / total), ["year", "quarter", "predator", "prey"])
    assert_allclose(both["suitability"], both["suitability_expected"], rtol=1e-3)
