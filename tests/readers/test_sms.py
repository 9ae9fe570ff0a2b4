import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import read_dataset, run_msvpa, write_dataset
from tests.helpers import assert_same_tables, refusal
from tests.readers.samples import write_sms_run


@pytest.fixture
def run_folder(tmp_path):
    return write_sms_run(tmp_path)


def test_an_annual_catch_is_spread_as_sms_fitted_it(run_folder):
    data = read_dataset(run_folder)
    assert_allclose(data.stock["catch"], [20, 40, 60, 80])
    assert_allclose(data.stock["survivors"], [np.nan] * 3 + [1000 * np.exp(-0.2)])
    assert set(data.predators["species"]) == {"Grey seal"}
    assert list(run_msvpa(data).suitability["share"]) == [0.75, 0.25]


def test_a_broken_run_is_refused_with_its_file_and_line(run_folder):
    text = (run_folder / "SUMMARY.OUT").read_text()
    (run_folder / "SUMMARY.OUT").write_text(text[:-9])
    assert "summary.out, line 10: this row has fewer cells" in refusal(read_dataset, run_folder)
    (run_folder / "other_food.in").unlink()
    assert "lacks other_food.in" in refusal(read_dataset, run_folder)


@pytest.mark.parametrize("name", ["north-sea-2020", "baltic-2022"])
def test_an_imported_run_reads_back_with_the_same_results(name, key_run, tmp_path):
    write_dataset(key_run(name), tmp_path)
    imported = read_dataset(tmp_path)
    assert "repaired" not in set(imported.flags["status"])
    assert_same_tables(run_msvpa(replace(imported, flags=key_run(name).flags)), run_msvpa(key_run(name)))
    assert imported.notes == key_run(name).notes
    assert "WGSAM" in imported.origin.credit


def test_columns_are_read_by_name_and_optional_ones_may_be_absent(key_run, shared, tmp_path):
    shutil.copytree(shared / "data" / "baltic-2022", tmp_path / "run", copy_function=shutil.copyfile)
    summary = pd.read_csv(tmp_path / "run" / "summary.out", sep=r"\s+", dtype=str).drop(
        columns=["prop.in", "Yield.core"]
    )
    summary.iloc[:, ::-1].to_csv(tmp_path / "run" / "summary.out", sep=" ", index=False)
    assert_same_tables(run_msvpa(read_dataset(tmp_path / "run")), run_msvpa(key_run("baltic-2022")))
