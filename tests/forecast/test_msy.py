import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

from suitstat import (
    Dataset,
    backtest,
    estimate_msy,
    fit_production,
    fit_stock_recruitment,
    run_forecast,
    simulate_sea,
    write_dataset,
    write_report,
)
from suitstat.phrases import plus_minus
from tests.helpers import refusal

SELECTION, M = np.array([0.2, 0.8, 1, 1, 1]), 0.2
WEIGHT, MATURITY = np.array([0.2, 0.8, 1.8, 3, 4.5]), np.array([0, 0.3, 0.8, 1, 1])
CURVES = {
    "hockey-stick": lambda ssb, alpha, beta: alpha * np.minimum(ssb, beta),
    "beverton-holt": lambda ssb, alpha, beta: alpha * ssb / (1 + ssb / beta),
    "ricker": lambda ssb, alpha, beta: alpha * ssb * np.exp(-ssb / beta),
}


def stock_on_a_curve(curve, alpha, beta, errors=1.0):
    """Ages 1 to 5, fished ever harder and then at F = 0.4."""
    n, rows = 1000 * np.exp(-0.3 * np.arange(5)), []
    fishing = [*np.linspace(0.05, 1.6, 25), *[0.4] * 5]
    for year, (level, error) in enumerate(zip(fishing, np.broadcast_to(errors, 30), strict=True), start=1981):
        f, z = level * SELECTION, level * SELECTION + M
        catch = n * f / z * -np.expm1(-z)
        rows.append(pd.DataFrame({"year": year, "age": range(1, 6), "catch": catch, "terminal_f": f}))
        left = n * np.exp(-z)
        n = np.array([error * CURVES[curve](n @ (WEIGHT * MATURITY), alpha, beta), *left[:3], left[3] + left[4]])
    table = pd.concat([row.assign(weight=WEIGHT, maturity=MATURITY) for row in rows])
    return Dataset(table.assign(species="Cod", m1=M, plus_group=1))


def closed_form(level, curve, alpha, beta):
    """Yield and spawners at equilibrium, from those per recruit."""
    f, z = level * SELECTION, level * SELECTION + M
    n = np.exp(-np.cumsum([0, *z[:-1]])) / [1, 1, 1, 1, -np.expm1(-z[-1])]
    spawners, landed = n @ (WEIGHT * MATURITY), (n * f / z * -np.expm1(-z)) @ WEIGHT
    ssb = {
        "hockey-stick": alpha * beta * spawners * (alpha * spawners >= 1),
        "beverton-holt": beta * max(alpha * spawners - 1, 0),
        "ricker": beta * max(np.log(alpha * spawners), 0),
    }[curve]
    return ssb / spawners * landed, ssb


@pytest.mark.parametrize(
    ("curve", "alpha", "beta", "limited_by"),
    [
        ("hockey-stick", 1.0, 1500, "peak"),
        ("hockey-stick", 0.25, 3000, "break point"),
        ("beverton-holt", 1.2, 2000, "peak"),
        ("ricker", 1.0, 4000, "peak"),
    ],
)
def test_without_predation_msy_is_the_closed_form(curve, alpha, beta, limited_by):
    result = estimate_msy(stock_on_a_curve(curve, alpha, beta), recruitment=curve, f_ages={"cod": [3, 4]}, runs=0)
    assert_allclose(result.stock_recruitment.parameters[["alpha", "beta"]].iloc[0], [alpha, beta], rtol=1e-6)

    def landed(level):
        return closed_form(level, curve, alpha, beta)[0]

    grid = np.linspace(0, 2, 1001)
    for _ in range(3):
        best = grid[np.argmax([landed(level) for level in grid])]
        grid = best + (grid[1] - grid[0]) * np.linspace(-1, 1, 201)
    row = result.reference_points.iloc[0]
    for end in ("", "_single_species", "_others_unchanged"):
        found = row[[f"f_msy{end}", f"msy{end}", f"ssb{end}"]].astype(float)
        assert_allclose(found, [best, *closed_form(best, curve, alpha, beta)], rtol=1e-4)
    edges = [optimize.brentq(lambda f: landed(f) - 0.95 * landed(best), best, far) for far in (1e-6, 3)]
    assert_allclose(row[["f_lower", "f_upper"]].astype(float), edges, atol=3e-4)
    assert row["limited_by"] == limited_by


def test_the_risk_is_that_of_a_plain_simulation():
    rng = np.random.default_rng(0)
    data = stock_on_a_curve("ricker", 1.0, 4000, rng.lognormal(0, 0.5, 30))
    result = estimate_msy(data, recruitment="constant", ssb_limits={"Cod": 3200}, runs=400, studies=False)
    moments = run_forecast(data, studies=False).recruitment.moments.iloc[0]
    n, below = np.zeros((2000, 5)), []
    for _ in range(80):
        left = n * np.exp(-0.4 * SELECTION - M)
        young = rng.lognormal(moments["mu"], moments["sigma"], len(n))
        n = np.column_stack([young, left[:, :3], left[:, 3] + left[:, 4]])
        below.append(n @ (WEIGHT * MATURITY) < 3200)
    row = result.risks.set_index("fishing").loc["status quo"]
    assert 0.05 < row["risk"] < 0.95
    assert abs(row["risk"] - np.mean(below[30:])) < 3.5 * row["risk_se"] < 0.06


@pytest.fixture(scope="module")
def sea():
    return simulate_sea(seed=1, years=range(2001, 2011), stomach_years=[2003, 2008], by_size=False).dataset


def test_at_the_equilibrium_no_fishery_gains_by_changing_its_own_f(sea):
    points = estimate_msy(sea, recruitment="constant", runs=0, studies=False).reference_points.set_index("species")

    def projected(effort):
        return run_forecast(sea, effort=dict(effort), studies=False).equilibrium.set_index("species")["yield"]

    best = points["f_multiplier"]
    assert_allclose(projected(best), points["msy"], rtol=1e-6)
    peaks = points.index[points["limited_by"] == "peak"]
    assert len(peaks) >= 2
    for name in peaks[:2]:
        for factor in (0.97, 1.03):
            assert projected({**best, name: factor * best[name]})[name] < points["msy"][name]
    name = peaks[0]
    alone = points["f_msy_others_unchanged"][name] / points["f_status_quo"][name]
    less, there, more = (projected({name: factor * alone})[name] for factor in (0.9, 1, 1.1))
    assert less < there > more
    assert_allclose(there, points["msy_others_unchanged"][name], rtol=1e-3)


def test_the_command_repeats_msy_under_each_stomach_year(sea, command, tmp_path):
    write_dataset(sea, tmp_path / "sea")
    options = ("--recruitment", "ricker", "--f-ages", "Cod=2-4", "--ssb-limit", "Cod=5000", "--runs", 5, "--jobs", 1)
    assert command("msy", tmp_path / "sea", *options, "--out", tmp_path / "out").status == 0
    points = pd.read_csv(tmp_path / "out" / "reference_points.csv").set_index("species")
    assert points.loc["Cod", ["f_ages", "ssb_limit"]].tolist() == ["2-4", 5000]
    cases = pd.read_csv(tmp_path / "out" / "by_suitability.csv")
    assert list(cases["suitabilities"].unique()) == ["all years", "fitted model", "2003", "2008"]
    assert cases.groupby("species")["msy"].nunique().max() == 4
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["reference_points"]["Cod"]["msy"] == pytest.approx(points["msy"]["Cod"])
    assert "The stomachs change the advice for" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_bad_questions_are_refused(sea, small):
    assert 'no stock "Codd". Did you mean "Cod"?' in refusal(estimate_msy, sea, ssb_limits={"Codd": 1})
    assert "must be fished ages" in refusal(estimate_msy, sea, f_ages={"Cod": [40]})
    assert "5 years or more" in refusal(estimate_msy, small)


@pytest.mark.parametrize("curve", CURVES)
def test_curves_are_recovered_from_noisy_stocks_and_their_intervals_cover(curve):
    rng = np.random.default_rng(0)
    ssb = pd.DataFrame(rng.uniform(100, 3000, (50, 60))).add_prefix("stock ")
    recruits = CURVES[curve](ssb, 2.0, 1000) * rng.lognormal(-0.08, 0.4, ssb.shape)
    found = fit_stock_recruitment(ssb, recruits, curve).parameters
    assert_allclose(found[["alpha", "beta", "sigma"]].median(), [2, 1000, 0.4], rtol=0.1)
    for name, truth in (("alpha", 2), ("beta", 1000)):
        assert ((found[f"{name}_lower"] < truth) & (truth < found[f"{name}_upper"])).mean() > 0.85


def test_a_curve_that_is_no_better_than_a_flat_line_says_so(tmp_path):
    rng = np.random.default_rng(0)
    ssb = pd.DataFrame({name: rng.uniform(100, 3000, 40) for name in ("Level", "Rising")})
    fits = fit_stock_recruitment(ssb, (ssb.assign(Level=500) * rng.lognormal(0, 0.3, ssb.shape)))
    assert fits.parameters["flat"].tolist() == [True, False]
    write_report(fits, tmp_path / "fits.html")
    assert "cannot be told from a flat line for Level." in (tmp_path / "fits.html").read_text("utf-8")


def test_drawn_errors_keep_the_correlations_between_stocks_and_years():
    rng, logs = np.random.default_rng(0), np.zeros((3000, 2))
    for year in range(1, len(logs)):
        logs[year] = [0.6, 0] * logs[year - 1] + rng.multivariate_normal([0, 0], [[0.1, 0.06], [0.06, 0.1]])
    ssb = pd.DataFrame(rng.uniform(100, 3000, logs.shape), columns=["Cod", "Haddock"])
    drawn = fit_stock_recruitment(ssb, np.minimum(ssb, 1000) * np.exp(logs))._drawn_errors(rng, 20, 5000)
    assert_allclose(drawn.mean(axis=(0, 1)), 1, atol=0.01)
    ours, theirs = np.log(np.hstack([drawn[-1], drawn[-2]])), np.hstack([logs[1:], logs[:-1]])
    assert_allclose(np.corrcoef(ours.T)[[0, 0, 1], [1, 2, 3]], np.corrcoef(theirs.T)[[0, 0, 1], [1, 2, 3]], atol=0.05)


def test_the_production_model_recovers_a_lotka_volterra_system(tmp_path):
    growth, matrix = np.array([0.6, 1.2, 0.9]), np.array([[-0.5, 0.04, 0.02], [-0.6, -0.2, 0], [-0.3, -0.05, -0.3]])
    f = np.random.default_rng(0).uniform(0.1, 0.3, (20, 3))
    biomass = np.ones_like(f)
    for _ in range(3000):
        biomass *= np.exp(0.2 * (growth - f + biomass @ matrix.T))
    biomass = pd.DataFrame(biomass, columns=["Cod", "Herring", "Sprat"])
    model = fit_production(biomass, biomass * f)
    assert_allclose(model.stocks["growth"], growth, atol=1e-8)
    assert_allclose(model.interactions, matrix, atol=1e-8)
    write_report(model, tmp_path / "model.html")
    assert "cannot tell the stocks' effects apart" in refusal(fit_production, biomass[:3], biomass[:3])


def test_the_production_model_gives_brander_and_mohns_joint_maximum():
    effort = np.random.default_rng(0).uniform(5, 50, (12, 2))
    predator = 2 * (1 - effort[:, 0] / 60)
    biomass = pd.DataFrame({"Cod": predator, "Nephrops": 20 * (1 - effort[:, 1] / 100) - 3 * predator})
    best = fit_production(biomass, biomass * effort / [60, 100]).maximum({"Cod": 1 / 60, "Nephrops": 1 / 100})
    assert round(best["yield"].sum(), 3) == 4.829
    assert round(best["effort"].iloc[0], 1) == 55.7


def test_a_backtest_of_a_stock_that_follows_its_curve_returns_what_happened():
    found = backtest(stock_on_a_curve("ricker", 1.0, 4000), 2000).groupby("recruitment")
    errors = found.apply(lambda rows: (rows["forecast"] / rows["observed"] - 1).abs().max(), include_groups=False)
    assert errors[["ricker", "as it was"]].max() < 1e-6
    assert errors["constant"] > 0.2


def test_a_forecast_far_from_the_recent_past_says_so_and_names_the_cure(tmp_path, blank_figures):
    data = stock_on_a_curve("hockey-stick", 30, 50, np.where(np.arange(30) < 19, 1, 0.2))
    result = run_forecast(data, recruitment="lognormal", runs=50, horizon=20, studies=False)
    assert "far from 2001-2010 for Cod (3.6 times the recruits" in result.caveats[0]
    assert "--recruitment-years 2001-2010" in result.caveats[0]
    assert not run_forecast(data, recruitment_years=range(2001, 2011), studies=False).recent["far"].iloc[0]
    write_report(result, tmp_path / "report.html")
    assert "±" in (tmp_path / "report.html").read_text("utf-8")


def test_the_north_seas_cod_forecast_is_warned_of(key_run):
    caveat = run_forecast(key_run("north-sea-2020", "all"), studies=False).caveats[0]
    assert "Cod (3.4 times the recruits, and 209,000 t of yield" in caveat


def test_the_monte_carlo_error_is_the_spread_between_seeds():
    data = stock_on_a_curve("ricker", 1.0, 4000, np.random.default_rng(0).lognormal(0, 0.5, 30))
    ranges = [
        run_forecast(data, recruitment="ricker", runs=100, horizon=8, studies=False, seed=seed).forecast_range
        for seed in range(12)
    ]
    last = pd.concat(ranges).query("year == 2018 and measure == 'yield'")
    assert 0.5 < last["mean"].std() / last["se"].mean() < 1.6


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(72.64, 8.7, "73 ± 9"), (72.64, 1.23, "72.6 ± 1.2"), (208765, 3400, "209,000 ± 3,000"), (-0.04, 3, "0 ± 3")],
)
def test_random_results_are_rounded_to_their_error(value, error, text):
    assert plus_minus(value, error) == text
