import itertools

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from statsmodels.stats.anova import anova_lm
from statsmodels.stats.multicomp import pairwise_tukeyhsd

from suitstat import fit_linear
from tests.helpers import refusal

FORMULA = "y ~ a + b + c + a:b + a:c + x + a:x"
seeds = given(st.integers(0, 2**32 - 1))
quick = settings(max_examples=15, deadline=None, derandomize=True, database=None)


def unbalanced(seed, empty=0):
    rng = np.random.default_rng(seed)
    pairs = list(itertools.product("pqrs"[: rng.integers(3, 5)], "tuvw"[: rng.integers(3, 5)]))
    kept = [pairs[i] for i in rng.permutation(len(pairs))[empty:]]
    rows = [(*pair, c) for pair in kept for c in "mn" for _ in range(rng.integers(2, 6))]
    data = pd.DataFrame(rows, columns=["a", "b", "c"])
    return data.assign(x=rng.normal(3, 2, len(data)), y=rng.normal(size=len(data)), w=rng.uniform(0.2, 3, len(data)))


def assert_same_anova(first, second):
    assert list(first["df"]) == list(second["df"])
    assert_allclose(first[["sum_sq", "f"]], second[["sum_sq", "f"]], rtol=1e-6, atol=1e-9)


@quick
@seeds
def test_with_all_cells_filled_type_three_equals_sum_coded_statsmodels(seed):
    data = unbalanced(seed)
    coded = (
        "y ~ A + B + K + A:B + A:K + x + A:x".replace("A", "C(a, Sum)")
        .replace("B", "C(b, Sum)")
        .replace("K", "C(c, Sum)")
    )
    for weights, model in ((None, smf.ols(coded, data)), ("w", smf.wls(coded, data, weights=data["w"]))):
        expected = anova_lm(model.fit(), typ=3).drop("Intercept").rename(columns={"F": "f"})
        assert_same_anova(fit_linear(FORMULA, data, weights=weights).anova(), expected)


@quick
@seeds
def test_results_do_not_depend_on_row_order_level_names_coding_or_units(seed):
    data = unbalanced(seed, empty=2)
    names = {"p": 'z:b "c"', "q": "Løyrod", "r": "N. sandeel", "s": "[T.1]", "t": "zz"}
    other = data.sample(frac=1, random_state=seed).replace(names).assign(x=lambda rows: rows["x"] * 1e6)
    first = fit_linear(FORMULA, data)
    second = fit_linear(FORMULA.replace(" a", " C(a, Helmert)").replace("b", "C(b, Sum)"), other)
    for kind in (1, 2, 3):
        assert_same_anova(first.anova(kind), second.anova(kind))
    means = first.lsmeans("a").table.replace({"a": names}).sort_values("a")
    assert_allclose(means[["estimate", "se"]], second.lsmeans("a").table[["estimate", "se"]], rtol=1e-6)


@quick
@seeds
def test_types_one_and_two_are_differences_between_residual_sums_of_squares(seed):
    data = unbalanced(seed, empty=2)

    def rss(*terms):
        blocks = [pd.get_dummies(data[list(term)].sum(axis=1)) for term in terms]
        x = np.column_stack([np.ones(len(data)), *blocks]).astype(float)
        return ((data["y"] - x @ np.linalg.lstsq(x, data["y"], rcond=1e-10)[0]) ** 2).sum()

    fit = fit_linear("y ~ a + b + a:b", data)
    interaction = rss("a", "b") - rss("ab")
    assert_allclose(fit.anova(1)["sum_sq"], [rss() - rss("a"), rss("a") - rss("a", "b"), interaction, rss("ab")])
    assert_allclose(fit.anova("II")["sum_sq"][:3], [rss("b") - rss("a", "b"), rss("a") - rss("a", "b"), interaction])


def test_lsmeans_are_means_of_cell_means_and_name_the_missing_cells():
    data = unbalanced(1).query("not (a == 'p' and b == 't')")
    cells = data.pivot_table("y", "a", "b")
    fit = fit_linear("y ~ a * b", data)
    table = fit.lsmeans("a").table
    assert_allclose(table["estimate"], cells.mean(axis=1, skipna=False))
    assert table["note"][0] == "Not estimable: no data for a p × b t."
    weighted = cells @ data["b"].value_counts(normalize=True).sort_index()
    assert_allclose(fit.lsmeans("a", weights="proportional").table["estimate"], weighted)
    assert_allclose(fit.lsmeans("a", by="b").table["estimate"], cells.T.to_numpy().ravel())
    assert_allclose(fit.lsmeans("a", at={"b": ["u", "v"]}).table["estimate"], cells[["u", "v"]].mean(axis=1))

    shared = fit.shared_contrasts("a").iloc[0]
    assert_allclose(shared["estimate"], (cells.loc["p"] - cells.loc["q"]).mean())
    assert shared["over"] == "b: " + ", ".join(cells.columns[1:])
    assert fit.predict(pd.DataFrame({"a": ["p", "q"], "b": "t"}))["estimable"].tolist() == [False, True]


def test_nested_slopes_and_means_at_a_covariate_value_equal_separate_regressions():
    data = unbalanced(2)
    fit = fit_linear("y ~ a + a:x + a:I(x**2)", data)
    curves = [np.poly1d(np.polyfit(own["x"], own["y"], 2)) for _, own in data.groupby("a")]
    assert_allclose(fit.lsmeans("a", at={"x": 5}).table["estimate"], [curve(5) for curve in curves])
    assert_allclose(
        fit.slopes("x", "a").table["estimate"], [curve.deriv()(data["x"].mean()) for curve in curves], rtol=1e-6
    )


def test_adjusted_p_values_follow_their_definitions():
    data = unbalanced(3).assign(y=lambda rows: rows["y"] + 0.7 * (rows["a"] == "p"))
    means = fit_linear("y ~ a", data).lsmeans("a")
    assert_allclose(
        means.contrasts(adjust="tukey")["p_adjusted"], pairwise_tukeyhsd(data["y"], data["a"]).pvalues, atol=1e-7
    )
    holm, fdr = (means.contrasts(adjust=name).sort_values("p_value") for name in ("holm", "fdr"))
    p, count = holm["p_value"].to_numpy(), len(holm)
    assert_allclose(holm["p_adjusted"], np.minimum(np.maximum.accumulate(p * np.arange(count, 0, -1)), 1))
    assert_allclose(fdr["p_adjusted"], np.minimum.accumulate((p * count / np.arange(1, count + 1))[::-1])[::-1])
    custom = means.contrasts({"p - rest": {"p": 1, "q": -0.5, "r": -0.5}}).iloc[0]
    assert_allclose(custom["estimate"], data.groupby("a")["y"].mean()[:3] @ [1, -0.5, -0.5])


def test_cluster_robust_errors_equal_the_sandwich_formula():
    data = unbalanced(4).assign(haul=lambda rows: np.arange(len(rows)) % 9)
    fit = fit_linear("y ~ c + x", data, cluster="haul")
    x = np.column_stack([np.ones(len(data)), data["c"] == "n", data["x"]])
    bread = np.linalg.inv(x.T @ x)
    beta = bread @ x.T @ data["y"]
    scores = pd.DataFrame(x * (data["y"] - x @ beta).to_numpy()[:, None]).groupby(data["haul"]).sum().to_numpy()
    variance = (9 / 8 * (len(x) - 1) / (len(x) - 3) * bread @ scores.T @ scores @ bread)[1, 1]
    contrast = fit.lsmeans("c").contrasts().iloc[0]
    assert_allclose([contrast["se"] ** 2, contrast["df"], fit.anova()["f"][0]], [variance, 8, beta[1] ** 2 / variance])
    assert "too few clusters" in fit_linear("y ~ a * b", data, cluster="c").anova()["note"][2]


def test_the_general_form_of_a_one_way_design_is_the_textbook_one():
    functions = fit_linear("y ~ c", unbalanced(5)).estimable_functions()
    assert list(functions) == ["Intercept", "c[c m]", "c[c n]"]
    assert_allclose(functions, [[1, 0, 1], [0, 1, -1]])


def test_blank_rows_are_reported_and_bad_models_refused():
    data = unbalanced(6)
    assert "2 rows" in fit_linear("y ~ x", data.assign(x=data["x"].mask(data.index < 2))).notes[0]
    assert 'Did you mean "x"' in refusal(fit_linear, "y ~ xx", data)
    assert "cannot be read" in refusal(fit_linear, "y ~ (a", data)
    assert "nothing can be tested" in refusal(fit_linear, "y ~ x", data[:2])
    assert "infinite" in refusal(fit_linear, "y ~ log(x * 0)", data)
    assert "above 0" in refusal(fit_linear, "y ~ x", data, weights="y")


@pytest.mark.parametrize(
    "formula", ["y ~ 0 + a:b", "y ~ a + bs(x, df=4)", "y ~ C(k) * center(x)", 'y ~ Q("odd name") + np.exp(w)']
)
def test_any_formula_predicts_what_statsmodels_predicts(formula):
    data = unbalanced(7).assign(k=lambda rows: np.arange(len(rows)) % 3, **{"odd name": lambda rows: rows["b"]})
    assert_allclose(
        fit_linear(formula, data).predict(data[::3])["estimate"], smf.ols(formula, data).fit().predict(data[::3])
    )


def test_an_effect_that_absorbs_its_clusters_gets_no_robust_test():
    data = unbalanced(8)
    fit = fit_linear("y ~ a * c + x", data, cluster=["a", "c"])
    contrasts = fit.lsmeans("a").contrasts()
    assert contrasts["estimate"].notna().all()
    assert contrasts["p_value"].isna().all()
    assert fit.anova().set_index("term")["f"].notna().tolist() == [False, False, False, True, False]


def test_rounding_noise_is_not_tested():
    data = unbalanced(9)
    assert fit_linear("y ~ a + x", data.assign(y=2 * data["x"])).anova()["p_value"].isna().all()
    assert "same in every row" in refusal(fit_linear, "y ~ a", data.assign(y=0.1))
