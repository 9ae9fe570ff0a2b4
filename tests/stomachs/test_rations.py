import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate

import suitstat
from suitstat import DielModel
from tests.helpers import ROOT, refusal


def hours(*times):
    values = [int(time[:2]) + int(time[3:]) / 60 for time in times]
    return list(zip(values[::2], values[1::2], strict=True))


COD_I = DielModel(hours("05:20", "08:05", "13:50", "18:35"), 0.25, 0.67)
COD_II = DielModel(hours("05:30", "08:00", "14:05", "18:35"), 0.25, 0.14, 2.22)
ANCHOVETA = DielModel(hours("13:15", "01:40"), 0.13, 0.05, 0.27)


def test_bromleys_sprat_meals_empty_as_a_censored_normal():
    assert_allclose(
        suitstat.constant_rate_content([0, 24, 48, 72], 46.8, 20.9, 0.83), [46.891, 27.860, 12.276, 3.411], atol=0.001
    )


def test_bromleys_cod_eat_the_printed_share_of_their_weight_in_nephrops():
    assert_allclose(100 * suitstat.constant_rate_ration(1, 790, 0.29) / 790, 0.88, atol=0.005)
    assert_allclose(suitstat.constant_rate_ration(0.5, 1580) / suitstat.constant_rate_ration(1, 790), 0.5 * 2**0.59)


@pytest.mark.parametrize(
    ("model", "printed", "tolerance", "derived", "residual"),
    [
        (COD_I, 5.02, 0.01, 5.025, 0.13365),
        (COD_II, 4.92, 0.005, 4.9201, 0.12338),
        (ANCHOVETA, 0.50, 0.02, 0.4892, 0.05479),
    ],
)
def test_jarres_rations_are_reproduced_and_equal_what_is_evacuated(model, printed, tolerance, derived, residual):
    assert_allclose(model.ration, printed, atol=tolerance)
    assert_allclose(model.ration, derived, atol=5e-5)
    assert_allclose(model.residual_content, residual, atol=1e-5)
    assert_allclose(
        model.evacuation * integrate.quad(model.content, 0, 24, points=np.ravel(model.windows))[0], model.ration
    )


@pytest.mark.parametrize(("truth", "model", "guess"), [(COD_I, 1, [(5, 9), (13, 19)]), (ANCHOVETA, 2, [(12, 2)])])
def test_a_diel_fit_finds_the_model_behind_exact_contents(truth, model, guess):
    times = np.arange(0, 24, 0.5)
    fit = suitstat.fit_diel(times, truth.content(times), guess, model=model)
    assert_allclose([fit.ration, *np.ravel(fit.windows)], [truth.ration, *np.ravel(truth.windows)], rtol=1e-3)


def test_the_square_root_ration_has_its_constant_at_the_reference_fish():
    assert_allclose(suitstat.square_root_ration([1, 4], [40, 80], [6, 7]), [2.6, 2.6 * 2 * 2**1.15 * 1.09])


@pytest.mark.parametrize(
    ("season", "age", "printed"),
    [
        ("Mar", 3, [4.91, 0.75, 0.42, 10.51]),
        ("Mar", 4, [6.84, 0.69, 0.38, 8.76]),
        ("Mar", 6, [8.00, 0.79, 0.50, 6.06]),
        ("Oct", 3, [20, 2.98, 0.46, 9.69]),
        ("Oct", 4, [7.69, 1.36, 0.48, 8.27]),
        ("Oct", 6, [5.70, 0.70, 0.37, 7.75]),
    ],
)
def test_the_functional_responses_of_icelandic_cod_are_reproduced(season, age, printed):
    surveys = pd.read_csv(ROOT / "data" / "papers" / "magnusson-palsson-1991-intake.csv")
    own = surveys[surveys["survey"].str.startswith(season)]
    maximum = 20 if printed[0] == 20 else None
    fit = suitstat.fit_functional_response(own["stock"] / 1000, own[f"e{age}"], own[f"h{age}"], maximum=maximum)
    assert_allclose([fit.maximum, fit.half_saturation, fit.slope, fit.intercept], printed, atol=0.01)


def test_impossible_input_is_refused():
    assert "overlap" in refusal(DielModel, [(5, 10), (8, 12)], 0.2, 1)
    assert "content cannot be negative" in refusal(suitstat.square_root_ration, -1, 40, 6)
