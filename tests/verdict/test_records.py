from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import Stomachs, read_stomachs, simulate_sea
from suitstat.stomachs.compilation import Compilation, Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.stomachs.jackknife import HaulJackknife, haul_worth
from tests.verdict.quick import quick_verdict, two_years


def records(share, **columns):
    """One cod in each haul, with 10 g of food of which ``share`` is sprat."""
    samples = pd.DataFrame({"sample": range(len(share)), "haul": range(len(share))})
    samples = samples.assign(**{"year": 2020, "predator": "Cod", "length": 400, "n_food": 1} | columns)
    prey = [
        samples[["sample"]].assign(prey=name, weight=10 * own, length=90)
        for name, own in (("Sprat", share), ("Crab", 1 - share))
    ]
    return Stomachs(samples, pd.concat(prey))


def survey(share, **columns):
    return Compilation(Recipe.of(records(share, **columns)))


def drawn_se(compilation):
    jackknife = HaulJackknife(compilation)
    return (jackknife.shifts[0] @ jackknife.multipliers.draw(np.random.default_rng(0), 20_000)).std()


@pytest.fixture(scope="module")
def sea():
    return simulate_sea(years=range(2001, 2004), stomach_years=[2001, 2003], steps_per_year=1, hauls=80)


def test_each_shift_is_that_of_compiling_again_without_the_haul(sea):
    compilation = Compilation(Recipe.of(sea.stomachs))
    jackknife, samples = HaulJackknife(compilation), compilation.survey.samples
    number = jackknife.step_hauls[2003, 1][7]
    kept = sea.stomachs.samples[
        sea.stomachs.samples["haul"] != samples.loc[samples["haul_number"] == number, "haul"].iloc[0]
    ]
    fewer = Compilation(Recipe.of(Stomachs(kept, sea.stomachs.prey[sea.stomachs.prey["sample"].isin(kept["sample"])])))
    ours, theirs = (
        diet.query("year == 2003 and hauls > 20").groupby(["predator", "predator_size", "prey"])["share"].sum()
        for diet in (compilation.diet(compilation.shares + jackknife.shifts[:, 7]), fewer.diet())
    )
    both = pd.concat([ours, theirs], axis=1, join="inner")
    assert len(both) > 30
    assert_allclose(both.iloc[:, 0], both.iloc[:, 1], atol=1e-12)
    assert np.abs(jackknife.shifts[:, 7]).max() > 1e-3


def test_all_or_nothing_hauls_are_worth_one_observation_and_hauls_of_ten_are_worth_ten():
    rng = np.random.default_rng(0)
    for draws in (1, 10):
        compilation = survey(rng.binomial(draws, 0.3, 600) / draws)
        assert_allclose(haul_worth(compilation, HaulJackknife(compilation))["worth"], draws, rtol=0.12)


def test_cruises_that_differ_widen_the_noise_and_cruises_that_do_not_leave_it():
    rng, cruise = np.random.default_rng(0), np.arange(400) % 40
    alike = rng.uniform(0.3, 0.7, 400)
    assert_allclose(drawn_se(survey(alike)), alike.std(ddof=1) / 20, rtol=0.02)
    assert_allclose(drawn_se(survey(alike, cruise=cruise)), alike.std(ddof=1) / 20, rtol=0.25)
    unlike = alike + rng.uniform(-0.3, 0.3, 40)[cruise]
    of_cruises = pd.Series(unlike).groupby(cruise).mean().sem()
    assert_allclose(drawn_se(survey(unlike, cruise=cruise)), of_cruises, rtol=0.03)
    assert of_cruises > 2 * drawn_se(survey(unlike))


def test_a_year_that_missed_the_areas_where_a_prey_lives_is_no_change(sea):
    samples, prey = sea.stomachs.samples, sea.stomachs.prey
    north = prey["sample"].isin(samples.loc[samples["area"] == "1", "sample"]) & (prey["prey"] != "Crustacea")
    kept = samples[(samples["year"] == 2001) | (samples["area"] != "1")]
    prey = prey.assign(weight=prey["weight"].mask(north, 30 * prey["weight"]))[prey["sample"].isin(kept["sample"])]
    compiled = compile_into(replace(sea.dataset, diet=pd.DataFrame()), Recipe.of(Stomachs(kept, prey)))
    verdicts = quick_verdict(None, compiled=compiled, thorough=True).sensitivity.set_index("scenario")["verdict"]
    assert verdicts[["as estimated", "no allowance for cruises or areas"]].tolist() == ["undecided", "changed"]


def test_years_in_different_areas_are_said_to_be_confounded(sea):
    samples = sea.stomachs.samples.query("(year == 2001) == (area == '1')")
    stomachs = Stomachs(samples, sea.stomachs.prey[sea.stomachs.prey["sample"].isin(samples["sample"])])
    verdict = quick_verdict(None, compiled=compile_into(sea.dataset, Recipe.of(stomachs)))
    assert "cannot be told from a difference between areas" in " ".join(verdict.caveats)


def test_records_of_one_year_measure_the_worth_of_the_other_years_hauls(sea):
    compiled = compile_into(replace(sea.dataset, noise={}), Recipe.of(sea.stomachs, years=[2001]))
    verdict, compilation = quick_verdict(None, compiled=compiled), compiled.compilation
    worth = haul_worth(compilation, HaulJackknife(compilation))["worth"]
    assert verdict.noise == "mixed"
    assert worth.min() <= verdict.noise_levels["effective_hauls"] <= worth.max()
    assert "what the records show" in verdict.caveats[0]
    assert quick_verdict(None, compiled=compiled, levels={"effective_hauls": 2}).noise_levels["effective_hauls"] == 2


def test_a_spreadsheet_names_its_cruises_and_each_may_number_its_hauls_anew():
    sheet = pd.DataFrame({"Voyage": ["A", "B"], "haul": 1, "fish": 1, "year": 2020, "quarter": 1, "predator": "Cod"})
    sheet = sheet.assign(length_cm=40, prey="Sprat", prey_weight_g=[1, 2])
    samples = read_stomachs(sheet, columns={"cruise": "Voyage"}).samples
    assert (samples["cruise"].tolist(), samples["haul"].nunique()) == (["A", "B"], 2)


def test_ices_records_name_a_cruise_by_country_and_ship(shared, year_of_the_stomach):
    assert {"SCO/SCO2", "NED/unk", "ALL/unk"} & set(year_of_the_stomach.samples["cruise"]) == {"SCO/SCO2", "NED/unk"}
    assert "DE/06SL" in set(read_stomachs(shared / "data" / "ices-database").samples["cruise"])


def seal_verdict(stomachs):
    data = two_years(0.3, 0.3)
    key = pd.DataFrame({"year": [1, 2], "species": "Sprat", "age": 1, "size": 80, "proportion": 1, "length": 90})
    data = replace(data, diet=pd.DataFrame(), key=key, predators=data.predators.assign(length=400))
    return quick_verdict(None, compiled=compile_into(data, Recipe.of(stomachs)), replicates=999)


def test_five_hauls_that_missed_a_common_prey_are_not_called_changed():
    sprat = np.append(np.zeros(5), np.arange(200) % 10 < 3)
    assert seal_verdict(records(sprat, year=np.repeat([1, 2], [5, 200]), predator="Seal")).verdict == "undecided"


@pytest.mark.parametrize(
    ("cruises", "changed"), [(["A", "B"], False), (["A", "A"], True), (list("ABCDEFGHIJKLMNOPQRST"), True)]
)
def test_a_change_must_be_seen_by_one_ship_or_by_many(cruises, changed):
    sprat = np.repeat([0.2, 0.6], 100) + np.random.default_rng(0).uniform(-0.1, 0.1, 200)
    stomachs = records(
        sprat, year=np.repeat([1, 2], 100), predator="Seal", cruise=np.repeat(cruises, 200 // len(cruises))
    )
    assert (seal_verdict(stomachs).verdict == "changed") == changed
