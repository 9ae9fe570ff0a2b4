import numpy as np
import pytest
from numpy.testing import assert_allclose

from suitstat import fit_suitability, run_msvpa, run_spectrum, write_results
from suitstat.foodweb.spectrum import Feeding, Spectrum
from tests.helpers import refusal

PAPER = Feeding(1000, 1.502, 0.2, -2.05)


@pytest.mark.parametrize(
    ("efficiency", "ratio", "slope", "exponent", "growth"),
    [(0.2, 1e3, -2.05, -0.15922, 0.1654), (0.2, 1e4, -2.10, -0.058, 0.1727), (0.1, 1e3, -2.10, -0.20024, 0.1538)],
)
def test_the_unfished_spectrum_stays_at_its_closed_form(efficiency, ratio, slope, exponent, growth):
    feeding = Feeding(ratio, 1.502, efficiency, slope)
    model = Spectrum(feeding, 5, 1e5)
    assert feeding.exponent == pytest.approx(exponent, abs=2e-5)
    assert_allclose(model.mortality, 0.2 * (model.weight / 1000) ** feeding.exponent, rtol=1e-9)
    assert_allclose(model.growth / model.mortality, growth / 0.2, rtol=4e-4)
    assert_allclose(model.project(np.zeros((1, len(model.weight))), 30), 1, atol=1e-4)


def test_it_drifts_if_the_exponent_is_wrong(monkeypatch):
    monkeypatch.setattr(Feeding, "exponent", -0.165)
    model = Spectrum(PAPER, 5, 1e5)
    assert np.abs(model.project(np.zeros((1, len(model.weight))), 30) - 1).max() > 0.05


def values(classes, fishing=(0.05, 0.2), years=15):
    model = Spectrum(PAPER, classes, 1e5)
    f = model.fishing(np.array(fishing))[None]
    return model.catches(f, model.project(f, years))[1][:, 0]


@pytest.mark.parametrize("case", [((0.05, 0.2), 15), ((0.15, 0.05), 30)])
def test_results_converge_as_the_grid_is_refined(case):
    finest = values(60, *case)
    errors = [np.abs(values(classes, *case) / finest - 1).max() for classes in (4, 10, 20)]
    assert errors[0] > 2 * errors[1] > 4 * errors[2]  # at least as fast as the step shrinks
    assert errors[2] < 0.01


def test_a_spectrum_that_breaks_into_waves_gives_no_advice(tmp_path):
    result = run_spectrum(efficiency=0.1, classes_per_decade=5)
    assert "has no best one" in result.describe()
    assert np.isnan(result.yields["value"].iloc[-1])
    write_results(result, tmp_path)


def plain_values(classes):
    """Numbers in classes, moved up by first-order upwind steps. Nothing is shared but the exponent."""
    step = np.log(10) / classes
    x = np.arange(-15 * classes, 10 * classes + 1) * step
    own, top = slice(8 * classes, 17 * classes + 1), 17 * classes
    w, usual = np.exp(x), np.exp(-1.05 * x)
    search = w ** (PAPER.exponent + 1.05)
    likes = np.exp(-((x[:, None] - x - np.log(1000)) ** 2) / (2 * 1.502**2))
    search *= 0.2 / ((usual * search) @ likes)[15 * classes]
    grows, dies = (0.2 * (search / w)[:, None] * likes * w)[own.start - 1 : own.stop], (search[:, None] * likes).T[own]
    f = np.interp(x / np.log(10), [-1.5, -1, 1, 1.5], [0, 0.05, 0.2, 0])
    sold = np.clip((np.log(10) - np.abs(x)) / step + 0.5, 0, 1)
    n, found, steps = usual.copy(), [], 10 * classes
    # The factor makes the upwind difference exact for the straight spectrum.
    exact = (1.05 - PAPER.exponent) / np.expm1((1.05 - PAPER.exponent) * step)
    for number in range(15 * steps + 1):
        if number % steps == 0:
            found.append((sold * f * n) @ w**1.3 / (sold @ (usual * w)))
        growth = grows @ n
        n[top + 1 :] = usual[top + 1 :] * growth[-1] / (grows[-1] @ usual)
        n[own] -= (np.diff(growth * n[own.start - 1 : own.stop]) * exact + (dies @ n + f[own]) * n[own]) / steps
    return np.array(found)


def test_a_plain_upwind_scheme_converges_to_the_same_catches():
    coarse, fine, ours = plain_values(20), plain_values(40), values(20)
    assert np.abs(coarse - ours).max() > 1.6 * np.abs(fine - ours).max()
    assert_allclose(2 * fine - coarse, ours, rtol=0.03)


def test_fitted_preferences_set_the_spectrum_and_go_to_mizer(small, tmp_path):
    fit = fit_suitability(run_msvpa(small))
    result = run_spectrum(fit, predators=["cod"], years=10, classes_per_decade=4)
    cod, exported = fit.size_preference.set_index("predator").loc["Cod"], result.mizer.set_index("species").loc["Cod"]
    assert_allclose([result.settings["ratio"], exported["beta"]], np.exp(cod["log_ratio"]))
    assert exported["beta_lower"] < exported["beta"] < exported["beta_upper"]
    assert exported["sigma"] == result.settings["width"] == cod["width"]
    write_results(result, tmp_path)
    assert (tmp_path / "mizer.csv").exists()
    assert "no preferred prey size for Herring" in refusal(run_spectrum, fit, predators=["Herring"])


def test_a_spectrum_that_cannot_feed_itself_is_refused():
    assert "has no equilibrium" in refusal(run_spectrum, ratio=5, width=2)
