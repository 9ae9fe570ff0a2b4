import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import fit_linear
from tests.helpers import DATA


@pytest.mark.parametrize("formula", ["y ~ area / haul", "y ~ area + haul"])
def test_ls_means_of_nested_factors_are_those_of_emmeans(formula):
    means = fit_linear(formula, pd.read_csv(DATA / "cases" / "nested-lsmeans" / "t.csv")).lsmeans("area")
    assert means.table[["estimate", "se"]].round({"estimate": 2, "se": 3}).to_numpy().tolist() == [
        [5.28, 0.389],
        [5.41, 0.318],
    ]
    assert "haul in area" in means.notes[0]


def test_hauls_are_averaged_within_their_area_and_then_the_areas():
    rng = np.random.default_rng(0)
    places = pd.DataFrame({"area": list("NNSSSS"), "haul": list("ababcd")})  # labels repeat, so only the formula nests
    rows = places.merge(pd.DataFrame({"sex": list("FMFM")}), how="cross").assign(y=rng.normal(size=24))
    fit = fit_linear("y ~ sex + area / haul", rows)
    by_haul = rows.groupby(["area", "haul"])["y"].mean()
    assert_allclose(fit.lsmeans("area").table["estimate"], by_haul.groupby("area").mean())
    assert_allclose(fit.lsmeans("haul", by="area").table["estimate"], by_haul)
    assert_allclose(fit.lsmeans("sex").table["estimate"].mean(), by_haul.groupby("area").mean().mean())
    assert_allclose(fit.lsmeans("sex", weights="proportional").table["estimate"], rows.groupby("sex")["y"].mean())


def test_type_two_with_a_covariate_says_how_it_differs_from_car():
    fit = fit_linear("y ~ area * length", pd.read_csv(DATA / "cases" / "type2-with-covariate" / "t.csv"))
    rows = fit.anova(2).set_index("term")
    assert round(rows["sum_sq"]["area"], 3) == 2.395
    assert "adjusted for area:length" in rows["note"]["area"]
    assert "car::Anova" in rows["note"]["area"]
    assert not rows["note"].drop("area").any()
