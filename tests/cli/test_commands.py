import hashlib
import json
import subprocess
import sys

import pandas as pd
import pytest

import suitstat
from tests.helpers import DATA, ROOT

FEW_REPLICATES = ("--replicates", 19, "--band-replicates", 0)


def summary(folder):
    return json.loads((folder / "summary.json").read_text("utf-8"))


def test_msvpa_writes_its_tables_and_says_what_it_read(command, folder, tmp_path):
    assert command("msvpa", folder, "--out", tmp_path / "out", "--other-food", "share").status == 0
    assert list(pd.read_csv(tmp_path / "out" / "stock.csv"))[:8] == [
        "year",
        "quarter",
        "species",
        "age",
        "n",
        "n_mean",
        "f",
        "m2",
    ]
    written = summary(tmp_path / "out")
    assert (written["format_version"], written["version"]) == (1, suitstat.__version__)
    assert written["settings"]["other_food"] == "share"
    assert written["inputs"]["diet.csv"] == hashlib.sha256((folder / "diet.csv").read_bytes()).hexdigest()
    assert command("msvpa", folder, "--out", tmp_path / "out", "--no-predation").status == 0


def test_kernel_writes_the_tables_of_the_contract(command, tmp_path):
    assert command("kernel", DATA / "kernel-small.csv", "--out", tmp_path).status == 0
    expected = pd.read_csv(DATA / "kernel-small-type3.csv")
    pd.testing.assert_frame_equal(pd.read_csv(tmp_path / "anova.csv")[list(expected)], expected, atol=1e-6)
    assert {"lsmeans.csv", "contrasts.csv", "report.html"} <= set(summary(tmp_path)["files"])


def test_suitabilities_from_known_biomasses_feed_the_kernel(command, small, folder, tmp_path):
    suitstat.run_msvpa(small).stock.to_csv(tmp_path / "biomass.csv", index=False)
    arguments = [folder / "diet.csv", tmp_path / "biomass.csv", "--other-biomass", "1e6", "--out", tmp_path / "a"]
    assert command("suitability", *arguments).status == 0
    assert suitstat.fit_kernel(tmp_path / "a" / "suitability.csv", predators=["Cod"]).fit_statistics["n"] > 100


@pytest.mark.usefixtures("blank_figures")
def test_a_simulated_sea_goes_through_diet_and_stability(command, tmp_path):
    sea = tmp_path / "sea"
    assert (
        command("simulate", "--out", sea, "--years", "2001-2003", "--stomach-years", "2001,2003", "--hauls", 20).status
        == 0
    )
    assert command("diet", sea / "stomachs.csv", "--out", tmp_path / "diet", "--replicates", 50).status == 0
    assert summary(tmp_path / "diet")["samples"] == pd.read_csv(sea / "stomachs.csv")["sample_id"].nunique()
    assert (
        command("stability", sea, "--stomachs", sea / "stomachs.csv", "--out", tmp_path / "out", *FEW_REPLICATES).status
        == 0
    )
    assert 0 < summary(tmp_path / "out")["verdict"]["p_value"] <= 1
    (sea / "diet.csv").write_bytes((tmp_path / "diet" / "diet.csv").read_bytes())
    assert command("check", sea).status == 0


def test_exit_status_tells_bad_input_from_no_convergence(command, folder, tmp_path):
    assert command("check", folder).status == 0
    assert command("check", tmp_path / "nothing").status == 2
    assert command("stability", folder, "--out", tmp_path / "out", "--years", "1987-1981").status == 2
    assert command("msvpa", folder, "--out", tmp_path / "out", "--max-iterations", 2).status == 3
    assert not (tmp_path / "out").exists()


@pytest.mark.usefixtures("blank_figures")
def test_results_never_replace_inputs_or_other_files(command, folder, tmp_path):
    before = (folder / "stock.csv").read_bytes()
    assert "is an input" in command("msvpa", folder, "--out", folder).err
    assert "no earlier analysis wrote" in command("msvpa", "demo", "--out", folder).err
    assert (folder / "stock.csv").read_bytes() == before


def test_an_interrupted_run_leaves_earlier_results_whole(small, tmp_path, monkeypatch):
    suitstat.write_results(suitstat.run_msvpa(small), tmp_path)
    before = {path.name: path.read_bytes() for path in tmp_path.iterdir()}
    write = type(tmp_path).write_bytes

    def interrupt(path, content):
        if path.name.endswith("report.html"):
            raise KeyboardInterrupt
        write(path, content)

    monkeypatch.setattr(type(tmp_path), "write_bytes", interrupt)
    with pytest.raises(KeyboardInterrupt):
        suitstat.write_results(suitstat.run_msvpa(small, predation=False), tmp_path)
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_help_imports_none_of_the_science():
    code = "import sys, suitstat.cli; print([name for name in ('numpy', 'pandas') if name in sys.modules])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout == "[]\n"


def test_the_template_is_a_valid_dataset_labelled_as_simulated(command):
    outcome = command("check", ROOT / "data" / "template")
    assert outcome.status == 0
    assert outcome.out.startswith("Simulated data")


def test_many_baltic_years_give_figures_in_place_of_pairwise_rows(command, shared, tmp_path):
    arguments = ["--years", "1974-1987", "--out", tmp_path, *FEW_REPLICATES]
    assert command("stability", shared / "data" / "baltic-2022", *arguments).status == 0
    assert len(pd.read_csv(tmp_path / "year_contrasts.csv")) == 14 * 13 // 2
    assert "Cod 1974 - Cod 1975" not in (tmp_path / "report.html").read_text("utf-8")
