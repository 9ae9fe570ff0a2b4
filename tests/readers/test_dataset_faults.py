from dataclasses import replace

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import Dataset, read_dataset, run_msvpa, simulate_sea, write_dataset
from tests.helpers import assert_same_tables, refusal


@pytest.fixture(scope="module")
def sea():
    return simulate_sea(years=range(2001, 2004), stomach_years=range(2001, 2004), steps_per_year=1).dataset


def scaled(data, table, factor, condition="year > 0"):
    rows, column = getattr(data, table), "predator_length" if table == "diet" else "length"
    return replace(
        data, **{table: rows.assign(**{column: rows[column].mask(rows.eval(condition), factor * rows[column])})}
    )


@pytest.fixture
def read(tmp_path_factory):
    def written_and_read(data, **choices):
        write_dataset(data, folder := tmp_path_factory.mktemp("sea"))
        return read_dataset(folder, **choices)

    return written_and_read


@pytest.mark.parametrize(
    ("table", "factor", "condition"),
    [
        ("key", 0.1, "year > 0"),
        ("key", 0.1, "year == 2002"),
        ("key", 2, "species == 'Herring'"),
        ("stock", 2, "species == 'Cod' and age < 6"),
        ("stock", 3, "species == 'Whiting'"),
        ("stock", 0.5, "species == 'Nor. pout' and year == 2003"),
        ("stock", 0.1, "species == 'Cod' and age == 2"),
        ("diet", 0.1, "predator == 'Cod'"),
        ("diet", 3, "year == 2001"),
    ],
)
def test_a_whole_factor_in_lengths_is_mended_with_a_note(sea, read, table, factor, condition):
    mended = read(scaled(sea, table, factor, condition))
    assert_same_tables(mended, sea)
    assert set(mended.flags["fault"] + " " + mended.flags["status"]) == {f"{table}-length repaired"}
    assert sum("--keep" in note for note in mended.notes) == len(mended.flags)


def test_each_year_is_mended_by_its_own_factor(sea, read):
    for table in ("stock", "diet"):
        assert_same_tables(read(scaled(scaled(sea, table, 2, "year == 2001"), table, 3, "year == 2003")), sea)


def test_a_key_in_cm_is_flagged_for_each_species_and_can_be_kept(sea, command, tmp_path):
    write_dataset(faulty := scaled(sea, "key", 0.1), tmp_path / "sea")
    checked = command("check", tmp_path / "sea").out
    assert "5 repaired" in checked
    assert "No problems" not in checked
    assert_same_tables(read_dataset(tmp_path / "sea", keep="key-length"), faulty)
    assert_same_tables(read_dataset(tmp_path / "sea", keep="all", repair="key-length"), sea)
    assert set(run_msvpa(read_dataset(tmp_path / "sea")).tables()["flags"]["species"]) == set(sea.key["species"])
    assert "key-length" in refusal(read_dataset, tmp_path / "sea", keep="key-lengths")


def test_a_slender_fish_and_an_uneven_factor_are_flagged_but_not_mended(sea, read):
    eel = scaled(scaled(sea, "stock", 2, "species == 'Herring'"), "key", 2, "species == 'Herring'")
    slender = sea.stock["weight"].mask(sea.stock["species"] == "Cod", sea.stock["weight"] * 0.15 / 0.8)
    small_only = sea.diet.query("predator_length < 400 and year > 2001")
    right = replace(sea, stock=sea.stock.assign(weight=slender), diet=small_only, key=sea.key.query("year > 2001"))
    assert_same_tables(read(right), right)
    for faulty in (eel, scaled(sea, "stock", 1.45, "species == 'Herring'")):
        found = read(faulty)
        assert_same_tables(found, faulty)
        assert set(found.flags["species"] + " " + found.flags["status"]) == {"Herring open"}


def test_weights_in_grams_are_not_taken_for_lengths_in_cm(sea, read):
    of_one = sea.stock["weight"].mask(sea.stock["species"] == "Herring", 1000 * sea.stock["weight"])
    with_no_key = Dataset(sea.stock.assign(weight=of_one))
    for grams in (replace(sea, stock=sea.stock.eval("weight = 1000 * weight")), with_no_key):
        found = read(grams)
        assert_same_tables(found, grams)
        assert set(found.flags["status"]) == {"open"}


def test_prey_sizes_that_the_key_never_has_are_flagged_and_stand_beside_the_headline(sea, read):
    found = read(replace(sea, diet=sea.diet.replace({"prey_size": {"120": "12"}})))
    assert set(found.flags["fault"] + " " + found.flags["status"]) == {"prey-size open"}
    assert any("cannot age" in caveat for caveat in run_msvpa(found).caveats)


def test_the_faults_of_the_key_runs_are_found(key_run):
    flags = key_run("north-sea-2020").flags.query("status == 'repaired'")
    assert dict(zip(flags["species"], flags["fault"], strict=True)) == {
        "Whiting": "unused-sample",
        "Mackerel": "stock-length",
        "Herring": "stock-length",
    }
    unfed = run_msvpa(key_run("north-sea-2020")).unfed.set_index("predator")["share"]
    assert unfed["Mackerel"] < 0.05
    m2 = [run_msvpa(key_run("baltic-2022", keep)).annual_m2 for keep in ("all", ())]
    assert_allclose(
        [own.query("species == 'Herring' and age == 1")["m2"].mean() for own in m2], [0.232, 0.197], atol=6e-4
    )


def test_mackerel_three_times_too_long_beside_a_key_in_cm_are_both_mended(key_run, read):
    recorded = key_run("north-sea-2020", "all")
    faulty = scaled(scaled(recorded, "stock", 1.5, "species == 'Mackerel'"), "key", 0.1, "species != 'Sprat'")
    mended = read(faulty)
    pd.testing.assert_frame_equal(mended.stock, key_run("north-sea-2020").stock)
    pd.testing.assert_frame_equal(mended.key, recorded.key)
