import json
import os
import stat
from xml.etree import ElementTree

import matplotlib.figure
import pytest
from numpy.testing import assert_allclose

import suitstat
from tests.helpers import refusal


@pytest.fixture(scope="module")
def run(small):
    return suitstat.run_msvpa(small)


def test_a_figure_is_handed_over_with_its_numbers_and_shows_in_a_notebook(run):
    figure = run.plot("biomass")
    assert isinstance(figure, matplotlib.figure.Figure)
    assert figure._repr_png_().startswith(b"\x89PNG")
    cod = run.stock.query("species == 'Cod'").eval("tonnes = n_mean * weight").groupby("year")["tonnes"].sum() / 4
    assert figure.axes[0].get_title() == "Cod"
    assert_allclose(figure.axes[0].lines[0].get_ydata(), cod / 1000)
    assert 'no figure "biomas". Did you mean "biomass"?' in refusal(run.plot, "biomas")


def test_every_figure_is_written_with_its_text_as_text(run, command, folder, tmp_path):
    assert command("msvpa", folder, "--figures", "svg", "--out", tmp_path / "out").status == 0
    files = sorted((tmp_path / "out" / "figures").iterdir())
    assert [path.name for path in files] == sorted(f"{name}.svg" for name in run.plots())
    assert all("Cod" in "".join(ElementTree.parse(path).getroot().itertext()) for path in files)
    suitstat.write_results(run, tmp_path / "out", figures="pdf")
    assert (tmp_path / "out" / "figures" / "m2.pdf").read_bytes().startswith(b"%PDF")
    assert "figures/m2.svg" in json.loads((tmp_path / "out" / "summary.json").read_text())["earlier_files"]
    assert "from an earlier run" in command("msvpa", folder, "--out", tmp_path / "out").out
    run.plot("m2").savefig(tmp_path / "own.svg")
    assert "Cod" in "".join(ElementTree.parse(tmp_path / "own.svg").getroot().itertext())
    assert "--figures cannot be 'jpg'" in command("msvpa", folder, "--figures", "jpg", "--out", tmp_path).err


@pytest.mark.usefixtures("blank_figures")
def test_a_file_held_open_is_named_and_no_other_changes(run, small, tmp_path, monkeypatch):
    suitstat.write_results(run, tmp_path)
    (tmp_path / "stock.csv").unlink()
    before, replace = {path.name: path.read_bytes() for path in tmp_path.iterdir()}, os.replace

    def locked(source, target):
        if target.name == "consumption.csv":
            raise PermissionError(13, "Access is denied")
        replace(source, target)

    monkeypatch.setattr(os, "replace", locked)
    message = refusal(suitstat.write_results, suitstat.run_msvpa(small, other_food="share"), tmp_path)
    assert "consumption.csv: cannot replace this file (Access is denied)" in message
    assert {path.name: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.usefixtures("blank_figures")
def test_results_get_the_permissions_of_any_new_folder_and_file(run, tmp_path):
    suitstat.write_results(run, tmp_path / "ours")
    (tmp_path / "plain").mkdir()
    (tmp_path / "plain" / "stock.csv").touch()
    for name in (".", "stock.csv"):
        assert len({stat.S_IMODE((tmp_path / own / name).stat().st_mode) for own in ("ours", "plain")}) == 1
