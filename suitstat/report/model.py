"""The fitted suitability model in a report: its predation beside the mean's, and its diagnostics."""

import numpy as np
import pandas as pd

from suitstat.assessment.methods import BY_MEAN, BY_MODEL, PUBLISHED
from suitstat.assessment.msvpa import MsvpaResult
from suitstat.phrases import listing, percent, rounded
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table
from suitstat.report.diets import MOST_PANELS
from suitstat.report.drawing import DASHES, INK, Palette, finish, legend, panels, whole_numbers
from suitstat.suitability.result import SuitabilityFit
from suitstat.tables.schema import OTHER

_METHODS = {BY_MODEL: "Fitted model", BY_MEAN: "Sparre's mean", PUBLISHED: "As published"}
_IN_A_SENTENCE = {BY_MODEL: "under the fitted model", BY_MEAN: "under Sparre's mean", PUBLISHED: "as published"}
_OVERDISPERSED = 1.5
_POINTS, _AGES_LISTED = 1500, 2


def _second_ages(annual: pd.DataFrame, methods: list[str]) -> pd.DataFrame:
    """The second age that is eaten is the first that is present all year."""
    eaten = annual[(annual.groupby(["species", "age"])[methods].transform("max") > 0).any(axis=1)]
    ages = eaten.groupby("species", sort=False)["age"].transform(lambda own: np.sort(own.unique())[:2][-1])
    return eaten[eaten["age"] == ages].sort_values("year", kind="stable")


def _methods_figure(rows: pd.DataFrame, methods: list[str], palette: Palette) -> Figure:
    cells = list(rows.groupby(["species", "age"], sort=False))[:MOST_PANELS]
    axes = panels([f"{name}, age {age}" for (name, age), _ in cells], "Year", "M2 (per year)", height=1.9)
    dashes = dict(zip(_METHODS, DASHES, strict=False))
    for panel, ((name, _), own) in zip(axes, cells, strict=True):
        if "lower" in own:
            panel.fill_between(own["year"], own["lower"], own["upper"], color=palette(name), alpha=0.25, linewidth=0)
        for method in methods:
            colour, marker = INK if method == PUBLISHED else palette(name), "o" if len(own) == 1 else ""
            panel.plot(own["year"], own[method], color=colour, linestyle=dashes[method], marker=marker, linewidth=1.2)
        panel.set_ylim(bottom=0)
        whole_numbers(panel)
    legend(axes[0], {_METHODS[method]: {"color": INK, "linestyle": dashes[method]} for method in methods})
    band = " The band is the model's 95% interval." if "lower" in rows else ""
    return finish(
        axes,
        "m2_by_method",
        f"Predation mortality by each method.{band}",
        "Lines of M2 against year, for each prey stock.",
    )


def _tonnes_sentence(tonnes: pd.DataFrame, methods: list[str]) -> str:
    totals = tonnes[methods].sum()
    eaten = listing(f"{rounded(totals[method])} {_IN_A_SENTENCE[method]}" for method in methods)
    text = f"In an average year, predators eat these thousand tonnes of the assessed stocks: {eaten}."
    if PUBLISHED not in methods or not totals[PUBLISHED] > 0:
        return text
    gap = tonnes[PUBLISHED] - tonnes[methods[0]]
    widest = gap.abs().idxmax()
    return (
        f"{text} The first is {percent(totals[methods[0]] / totals[PUBLISHED])} of the published figure, and they"
        f" differ most for {tonnes['prey'][widest]}. The published figures are those of the assessment that the"
        " dataset came from, such as SMS. That is another model and not the truth, and nothing here is fitted to its"
        " predation."
    )


def methods_section(run: MsvpaResult, palette: Palette) -> Section | None:
    methods = [method for method in _METHODS if method in run.annual_m2 and method in run.tonnes_eaten]
    if len(methods) < 2 or run.m2_by_predator.empty:
        return None
    rows, tonnes = _second_ages(run.annual_m2, methods), run.tonnes_eaten.copy()
    tonnes[methods] /= 1000
    means = run.annual_m2.drop(columns="year").groupby(["species", "age"]).mean().reset_index()
    means = means[(means[methods] > 0).any(axis=1)].groupby("species").head(_AGES_LISTED)
    columns = {"species": "Prey", "age": "Age", BY_MODEL: "", "lower": "95% from", "upper": "to"} | _METHODS
    blocks: list[Block] = [
        _tonnes_sentence(tonnes, methods),
        _methods_figure(rows, methods, palette),
        table(means, columns, "Mean M2 per year of the youngest ages", file="annual_m2", open_rows=24),
        table(tonnes, {"prey": "Prey", **_METHODS}, "Thousand tonnes eaten in an average year", file="tonnes_eaten"),
    ]
    return Section("Predation by each method", blocks)


def _fit_figure(fit: SuitabilityFit, palette: Palette) -> Figure:
    rows = fit.fitted_diets
    largest = rows.groupby("predator")["observations"].sum().nlargest(6).index
    axes = panels(list(largest), "Fitted share (%)", "Observed share (%)", height=2.2, sharex=True, sharey=True)
    colours = palette.of(sorted(rows.loc[rows["predator"].isin(largest), "prey"].unique()))
    for panel, name in zip(axes, largest, strict=True):
        own = rows[rows["predator"] == name].nlargest(_POINTS, "observations")
        area, colour = 3 + 22 * own["observations"] / rows["observations"].max(), own["prey"].map(colours).tolist()
        panel.plot([0, 100], [0, 100], color=INK, linewidth=0.8)
        panel.scatter(100 * own["fitted"], 100 * own["observed"], area, colour, alpha=0.6, linewidths=0)
    legend(axes[0], {"Other food" if prey == OTHER else prey: colour for prey, colour in colours.items()})
    caption = (
        "Observed against fitted shares of each prey species, for the best sampled predators. Each point is one prey in"
        " one sample, and larger points rest on more hauls."
    )
    return finish(axes, "model_fit", caption, "Scatter plots of observed against fitted shares, one for each predator.")


def _fit_sentence(fit: SuitabilityFit) -> str:
    rows = fit.diagnostics.dropna(subset="dispersion")
    if rows.empty:
        return ""
    text = (
        f"The residuals are {rounded(np.average(rows['dispersion'], weights=rows['samples']), 2)} times as large, in"
        " variance, as the numbers of hauls lead one to expect."
    )
    if len(noisy := rows.loc[rows["dispersion"] > _OVERDISPERSED, "predator"]):
        text += (
            f" They are over {_OVERDISPERSED:g} times as large for {listing(noisy)}, whose intervals may be too narrow."
            " A lower --effective-hauls widens them."
        )
    return text


def _tables(fit: SuitabilityFit, prefix: str) -> list[Block]:
    sizes = fit.size_preference.dropna()
    ratios = np.exp(sizes[["log_ratio", "log_ratio_lower", "log_ratio_upper"]])
    preference = {"predator": "Predator", "log_ratio": "Preferred weight ratio", "log_ratio_lower": "95% from"}
    preference |= {"log_ratio_upper": "to", "width": "Width (log)", "width_lower": "95% from", "width_upper": "to"}
    fitted = {"predator": "Predator", "samples": "Samples", "years": "Years", "observations": "Observations"}
    withheld = listing(sorted(set(fit.size_preference["predator"]) - set(sizes["predator"])))
    return [
        table(
            fit.diagnostics,
            fitted | {"explained": "Variance explained", "dispersion": "Dispersion"},
            "How well each predator is fitted",
            file=f"{prefix}diagnostics",
        ),
        table(sizes.assign(**ratios), preference, "Size preference: predator weight over prey weight"),
        f"No size preference is given for {withheld}, for lack of weights or of a clear peak." if withheld else None,
        table(
            fit.variances.dropna(),
            {"meaning": "Effects", "sd": "Standard deviation", "freedom": "Effective degrees of freedom"},
            "How much log suitability varies with each set of effects",
        ),
    ]


def model_section(fit: SuitabilityFit | None, palette: Palette) -> Section | None:
    if fit is None:
        return None
    blocks = [f"{fit.describe()} {_fit_sentence(fit)}", _fit_figure(fit, palette), *_tables(fit, "model_")]
    return Section("The suitability model", blocks)


@page_for.register
def fit_page(fit: SuitabilityFit) -> Page:
    pooled = fit.pooled_suitability
    palette, fish = Palette(sorted(pooled["prey"].unique())), pooled[pooled["prey"] != OTHER]
    favourites = fish.groupby(["predator", "prey"])["suitability"].sum().groupby("predator").idxmax()
    headline = f"The most suitable fish prey is {listing((f'{prey} for {name}' for name, prey in favourites), 4)}."
    reach = (
        f"Of the constant suitabilities, {percent(pooled['extrapolated'].mean())} are of ages and quarters that were"
        " never sampled, and are marked as extrapolated."
    )
    answer = [fit.describe(), f"{_fit_sentence(fit)} {reach}".strip()]
    sections = [Section("The fit", _tables(fit, ""))]
    return Page("The suitability model", headline, answer, _fit_figure(fit, palette), sections)
