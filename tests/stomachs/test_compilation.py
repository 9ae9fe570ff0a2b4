from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from suitstat import Stomachs, compile_diet, read_stomachs, simulate_sea
from suitstat.stomachs.compilation import Compilation, Recipe
from tests.helpers import matched, refusal

CLASS = ["year", "quarter", "predator", "predator_size"]


def records(samples, prey):
    columns = ["sample", "rectangle", "catch_rate", "n_food", "n_regurgitated", "n_empty"]
    table = pd.DataFrame(samples, columns=columns).assign(year=1991, quarter=1, predator="Gadus morhua", length=450)
    table = table.assign(haul=table["sample"], n_total=table[columns[3:]].sum(axis=1))
    return Stomachs(table, pd.DataFrame(prey, columns=["sample", "prey", "length", "weight"]).assign(count=1))


@pytest.fixture
def survey():
    return records(
        [
            ("a", "41F1", 6, 4, 1, 5),
            ("b", "41F1", 12, 5, 0, 0),
            ("c", "42F1", 4, 2, 0, 0),
            ("d", "37F4", 10, 1, 0, 1),
            ("e", "37F4", 10, 0, 0, 2),
            ("f", "37F5", 10, 0, 3, 1),
            ("g", "44G0", 10, 1, 0, 0),
        ],
        [
            ("a", "Clupea harengus", 110, 24),
            ("a", "Clupeidae", None, 8),
            ("a", "Crangon", None, 8),
            ("b", "Sprattus sprattus", 90, 15),
            ("b", "Sprattus sprattus", None, 5),
            ("c", "Clupeidae", None, 6),
            ("c", "Ammodytes marinus", 110, 2),
            ("d", "Ammodytidae", 110, 12),
            ("d", "Gadidae", 110, 4),
            ("g", "Gadus morhua", 110, 50),
        ],
    )


def test_a_small_survey_is_compiled_as_worked_out_by_hand(survey):
    # Per fish: a has 1/8 of its grams (4 herring, 1 other), b 1/5 (4 sprat), c 1/2, d 1/2, and e nothing.
    # Order: herring, sprat, northern sandeel, southern sandeel, other.
    rectangle_41f1 = (10 * np.array([4, 0, 0, 0, 1]) + 5 * np.array([0, 4, 0, 0, 0])) / 15
    # c's 3 g of Clupeidae find no clupeid until the area, where herring and sprat stand 2 : 1.
    rectangle_42f1 = np.array([2, 1, 1, 0, 0])
    area_2 = (3 * rectangle_41f1 + 2 * rectangle_42f1) / 5
    # No gadoid was identified anywhere, so d's 2 g of Gadidae end as other food. f is unknown, not zero.
    area_6 = (2 * np.array([0, 0, 0, 6, 2]) + 2 * np.zeros(5)) / 4
    abundance = np.array([25 * (9 + 4) / 2, 38 * 10])
    content = abundance @ [area_2, area_6] / abundance.sum()

    result = compile_diet(survey, replicates=0)
    diet = result.diet.set_index("prey").loc[["Herring", "Sprat", "N. sandeel", "S. sandeel", "Other"]]
    assert_allclose(diet["share"], content / content.sum(), rtol=1e-12)
    assert diet["prey_size"].tolist()[:4] == ["100", "80", "100", "100"]
    assert (diet[["predator", "predator_size", "hauls"]] == ["Cod", "400", 5]).all(axis=None)
    assert_allclose(result.rations["content"], content.sum())
    assert dict(zip(result.left_out["sample"], result.left_out["reason"], strict=True)) == {
        "f": "all feeding fish regurgitated",
        "g": "in an area of weight zero",
    }
    fates = result.ledger.set_index("step")["grams"].filter(like="Of the grams")
    assert fates.tolist() == [13, 6, 4, 53, 8]


def test_fullness_is_a_plain_mean_over_fish_with_vague_prey_shared_pro_rata(survey):
    fullness = compile_diet(survey, replicates=0).diet_by_species.set_index("prey")["partial_fullness"]
    herring, sprat, vague = 24 * 5 / 4, 20, 8 * 5 / 4 + 6
    assert_allclose(fullness["Herring"], 1e4 / 21 / 45**3 * (herring + vague * herring / (herring + sprat)))


def test_single_stomachs_give_occurrence_and_pools_only_bound_it():
    singles = records(
        [(name, "41F1", 1, 1, 0, 0) for name in "abcd"],
        [(name, "Sprat" if name == "a" else "Crab", 90, 1) for name in "abcd"],
    )
    pool = records([("a", "41F1", 1, 4, 0, 0)], [("a", "Sprat", 90, 1), ("a", "Crab", 90, 3), ("a", "Crab", 90, 3)])
    columns = ["occurrence", "occurrence_upper", "number_share"]
    for stomachs, expected in ((singles, [0.25, 0.25, 0.25]), (pool, [0.25, 1, 1 / 3])):
        assert_allclose(
            compile_diet(stomachs, replicates=0).diet_by_species.set_index("prey").loc["Sprat", columns].astype(float),
            expected,
        )


@pytest.mark.parametrize(
    ("weights", "sprat"),
    [
        ({"rectangles": "sqrt_catch_rate"}, 1 / 4),
        ({"rectangles": "catch_rate"}, 1 / 10),
        ({"rectangles": "stomachs"}, 4 / 5),
        ({"rectangles": "equal"}, 1 / 2),
    ],
)
def test_each_weight_is_an_option(weights, sprat):
    stomachs = records(
        [("a", "41F1", 1, 4, 0, 0), ("b", "42F1", 9, 1, 0, 0)], [("a", "Sprat", 90, 4), ("b", "Crab", 9, 1)]
    )
    diet = compile_diet(stomachs, settings={"base": "north-sea", "weights": weights}, replicates=0).diet
    assert_allclose(diet["share"], [sprat, 1 - sprat])


@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.integers(0, 2**32 - 1))
def test_allocation_conserves_weight(seed):
    rng = np.random.default_rng(seed)
    names = [
        "Cod",
        "Whiting",
        "Herring",
        "Sprat",
        "Ammodytes",
        "Gadidae",
        "Clupeidae",
        "Pisces",
        "Unknown",
        "Crab",
        "Saithe",
    ]
    samples = [
        (f"s{n}", rng.choice(["41F1", "42F1", "37F4", "50F0"]), rng.uniform(1, 50), *rng.integers(1, 5, 3))
        for n in range(8)
    ]
    prey = [
        (f"s{n % 8}", rng.choice(names), rng.choice([np.nan, 30, 90, 110, 220]), rng.lognormal()) for n in range(30)
    ]
    stomachs = records(samples, prey)
    shared, bare = (Compilation(Recipe.of(stomachs, {"base": "north-sea", "allocate": flag})) for flag in (True, False))
    weights = shared.hierarchy.weigh(shared.bootstrap.draw(rng, 5))
    assert_allclose(shared.compiler(weights).sum(axis=0), bare.compiler(weights).sum(axis=0), rtol=1e-12)
    ledger = compile_diet(stomachs, replicates=0).ledger.set_index("step")["grams"]
    assert_allclose(ledger.filter(like="Of the grams").sum(), stomachs.prey["weight"].sum())


def test_a_replicate_equals_compiling_the_resampled_hauls_anew():
    stomachs = simulate_sea(years=[2001], steps_per_year=1, hauls=20).stomachs
    stomachs = replace(stomachs, samples=stomachs.samples.assign(rectangle=stomachs.samples["haul"]))
    compilation = Compilation(Recipe.of(stomachs))
    counts = np.random.default_rng(0).integers(0, 3, compilation.bootstrap.count)
    fast = compilation.diet(compilation.compiler.shares(compilation.hierarchy.weigh(1.0 * counts[:, None]))[:, 0])
    used = compilation.survey.samples
    copies = [
        stomachs.samples[stomachs.samples["sample"].isin(used["sample"][counts[used["haul_number"]] > n])]
        for n in (0, 1)
    ]
    samples = [
        own.assign(**{name: own[name] + "ab"[n] for name in ("sample", "haul", "rectangle")})
        for n, own in enumerate(copies)
    ]
    prey = [stomachs.prey[stomachs.prey["sample"].isin(own["sample"])] for own in copies]
    prey = [own.assign(sample=own["sample"] + "ab"[n]) for n, own in enumerate(prey)]
    slow = compile_diet(Stomachs(pd.concat(samples), pd.concat(prey)), replicates=0).diet
    both = matched(fast, slow, [*CLASS, "prey", "prey_size"])
    assert_allclose(both["share"], both["share_expected"], rtol=1e-9)


def test_all_or_nothing_hauls_have_the_binomial_standard_error():
    hauls = 40
    samples = [(f"s{n}", "41F1", 1, 5, 0, 0) for n in range(hauls)]
    result = compile_diet(
        records(samples, [(f"s{n}", "Sprat" if n < 10 else "Crab", 90, 1) for n in range(hauls)]), replicates=4000
    )
    assert_allclose(result.diet_by_species["se"], np.sqrt(0.25 * 0.75 / (hauls - 1)), rtol=0.04)
    assert_allclose(result.size_classes["effective_size"], hauls - 1, rtol=0.08)


def test_intervals_cover_the_simulated_truth():
    sea = simulate_sea(years=range(2001, 2005), stomach_years=[2002, 2004])
    truth = sea.diet.query("not prey_size < 50").groupby([*CLASS, "prey"])["share"].sum().rename("truth").reset_index()
    found = compile_diet(sea.stomachs, replicates=200).diet_by_species.astype({"predator_size": float})
    both = truth.query("truth > 0.05 and prey != 'Other'").merge(found)
    assert len(both) > 200
    assert 0.88 < both["truth"].between(both["lower"], both["upper"]).mean() < 0.98


def test_another_sea_needs_only_a_few_lines_of_toml(survey, tmp_path):
    path = tmp_path / "sea.toml"
    path.write_text('predator_sizes = [0]\nprey_sizes = [0]\n[[species]]\nname = "Sild"\nnames = ["Clupe*"]\n')
    assert set(compile_diet(survey, settings=path, replicates=0).diet["prey"]) == {"Sild", "Other"}
    assert "Crangon" in set(compile_diet(survey, settings={}, replicates=0).diet["prey"])
    path.write_text("prey_size = [0]\n")
    assert 'sea.toml: "prey_size" is not a setting. Did you mean "prey_sizes"?' in refusal(
        compile_diet, survey, settings=path
    )


def test_the_cylinder_model_weights_each_prey_by_its_armament(tmp_path):
    tables = {
        "parameters": "pred_name,rho,lambda,delta,xi,alfa,k\nCOD,0.002,1,0.1,-1,0.5,0.8",
        "energy_density_and_armament": "species_group,quarter,lower,E,Armer\nSprattus"
        " sprattus,1,0,8,1\nOther,1,0,4,0.5",
        "Temperature": "rectangle,quarter,Temp\n41F1,1,5",
        "area_fac": "Year,Species,Quarter,area,size_class,fac\n1991,COD,1,2,400,1",
    }
    for name, text in tables.items():
        (tmp_path / f"{name}.csv").write_text(text)
    stomachs = records([("a", "41F1", 1, 2, 0, 2)], [("a", "Sprat", 90, 8), ("a", "Crab", 9, 8)])
    result = compile_diet(stomachs, tables=tmp_path, correction="cylinder", replicates=0)
    assert_allclose(result.diet["share"], [2 / 3, 1 / 3])
    assert_allclose(result.rations["cylinder"], 24 * 0.002 * 0.75 * np.exp(0.5) * 45 / 6 * 4**0.5 * 0.8 * 2**-0.5)


def test_the_published_records_read_whole_and_give_the_diet_of_the_exchange_file(year_of_the_stomach, shared):
    assert (len(year_of_the_stomach.samples), year_of_the_stomach.samples["n_total"].sum()) == (35_348, 215_142)
    exchange = compile_diet(
        read_stomachs(shared / "data" / "year-of-the-stomach" / "cod-1981-exchange.csv"), replicates=0
    )
    assert_allclose(
        [exchange.statistics()[name] for name in ("samples", "stomachs", "grams")], [1650, 11_234, 240_808.6], atol=0.05
    )
    cod = compile_diet(year_of_the_stomach, years=[1981], predators=["Gadus morhua"], replicates=0)
    pd.testing.assert_frame_equal(cod.diet, exchange.diet, rtol=1e-10)


def test_cod_and_whiting_diets_agree_with_the_key_run(year_of_the_stomach, key_run):
    classes = ["year", "quarter", "predator", "predator_min_length"]
    ours = compile_diet(year_of_the_stomach, predators=["Cod", "Whiting"], replicates=0).diet
    ours, theirs = (
        diet.pivot_table("share", classes, "prey", "sum", fill_value=0)
        for diet in (ours, key_run("north-sea-2020").diet)
    )
    ours, theirs = ours.drop(columns="Other").align(theirs, join="inner")
    assert len(ours) > 230
    assert np.corrcoef(ours.to_numpy().ravel(), theirs.to_numpy().ravel())[0, 1] >= 0.9
