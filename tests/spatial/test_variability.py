from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import Stomachs, assess_variability, read_stomachs, write_results
from tests.helpers import matched


def lognormal_survey(seed, year_sd, area_sd, haul_sd, years=40):
    rng = np.random.default_rng(seed)
    cells = pd.MultiIndex.from_product(
        [range(years), [1, 3], range(30), range(8)], names=["year", "quarter", "area", "haul"]
    )
    rows = cells.to_frame(index=False).assign(sample=np.arange(len(cells)))
    effects = rng.normal(0, year_sd, years), rng.normal(0, area_sd, 30)
    logs = 2 + effects[0][rows["year"]] + effects[1][rows["area"]] + rng.normal(0, haul_sd, len(rows))
    samples = rows.assign(
        year=rows["year"] + 1981, haul=rows["sample"], predator="Cod", length=300, n_total=5, n_food=5
    )
    prey = rows[["sample"]].assign(prey="Crab", weight=np.exp(logs), count=np.exp(logs) ** 0.5)
    return Stomachs(samples, prey), [np.var(effect, ddof=1) for effect in effects]


def test_known_variance_components_come_back():
    stomachs, (years, areas) = lognormal_survey(0, 0.3, 0.5, 0.3)
    result = assess_variability(stomachs, settings={}, replicates=50)
    weight = result.components.set_index("measure").loc["weight"]
    assert_allclose(
        weight[["variance_year", "variance_area", "variance_hauls"]].astype(float), [years, areas, 0.09], rtol=0.08
    )
    assert weight["variance_quarter"] + weight["variance_interactions"] < 0.003
    overall = result.comparison.iloc[0]
    assert 1.9 < overall["lower"] < overall["cv_ratio"] < overall["upper"] < 2.3


def test_the_cv_is_the_same_in_grams_and_milligrams_and_the_papers_is_not(tmp_path):
    grams, _ = lognormal_survey(1, 0.3, 0.5, 0.3, years=2)
    milligrams = replace(grams, prey=grams.prey.eval("weight = 1000 * weight"))
    first, second = (assess_variability(stomachs, settings={}, replicates=50) for stomachs in (grams, milligrams))
    pd.testing.assert_frame_equal(first.cv.filter(regex="^cv"), second.cv.filter(regex="^cv"))
    assert (first.cv["paper_cv_weight"].abs() > 5 * second.cv["paper_cv_weight"]).all()
    write_results(first, tmp_path)
    assert list(pd.read_csv(tmp_path / "cv.csv"))[:6] == [
        "predator",
        "year",
        "quarter",
        "predator_size",
        "cv_weight",
        "cv_number",
    ]


@pytest.mark.parametrize(("measure", "column"), [("weight", "prey_w"), ("number", "prey_n")])
def test_the_1981_cod_match_a_calculation_straight_from_the_file(measure, column, shared):
    path = shared / "data" / "year-of-the-stomach" / "cod-1981-exchange.csv"
    rows = pd.read_csv(path).query("area <= 7")
    samples = (
        rows.drop_duplicates("sample_id").set_index("sample_id").assign(total=rows.groupby("sample_id")[column].sum())
    )
    samples = samples.query("n_food > 0 or n_regur == 0").eval("eaten = total * (n_food + n_regur) / n_food")
    samples.loc[samples["n_food"] == 0, "eaten"] = 0
    areas = samples.groupby(["quarter", "pred_ll", "area"])[["eaten", "n_tot"]].sum().query("n_tot >= 10")
    logs = (
        np.log(areas["eaten"] / areas["n_tot"])
        .groupby(["quarter", "pred_ll"])
        .agg(["std", "mean", "size"])
        .query("size >= 3")
    )
    result = assess_variability(read_stomachs(path), replicates=0)
    both = matched(
        result.cv.assign(pred_ll=result.cv["predator_size"].astype(int)), logs.reset_index(), ["quarter", "pred_ll"]
    )
    assert_allclose(both[f"cv_{measure}"], np.sqrt(np.exp(both["std"] ** 2) - 1))
    assert_allclose(both[f"paper_cv_{measure}"], both["std"] / both["mean"])
    assert "fewer than 10 stomachs" in set(result.left_out["reason"])


def test_variation_between_years_is_a_log_sd_that_is_doubted_for_few_years_or_a_jump_in_counts(tmp_path):
    stomachs, _ = lognormal_survey(0, 0.3, 0.5, 0.3, years=8)
    steady = assess_variability(stomachs, settings={}, replicates=0).between_years.set_index("measure")
    yearly = np.log(stomachs.prey["weight"]).groupby(stomachs.samples["year"]).mean()
    assert_allclose(steady.loc["weight", "log_sd"], yearly.std(), rtol=0.05)
    assert (steady["warning"] == "").all()
    few = assess_variability(stomachs, settings={}, replicates=0, years=[1981, 1982]).between_years
    assert (few["warning"] == "rests on only 2 years").all()

    later = stomachs.prey["sample"].isin(stomachs.samples.loc[stomachs.samples["year"] >= 1986, "sample"])
    recounted = replace(stomachs, prey=stomachs.prey.assign(count=stomachs.prey["count"] * np.where(later, 0.01, 1)))
    result = assess_variability(recounted, settings={}, replicates=20)
    warnings = result.between_years.set_index("measure")["warning"]
    assert warnings["weight"] == ""
    assert "fall in prey per gram of food in 1986" in warnings["number"]
    write_results(result, tmp_path)
    assert "counting may have changed" in (tmp_path / "report.html").read_text("utf-8").split("<nav")[0]
