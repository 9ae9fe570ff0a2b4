"""The report of de Winter's study of variability."""

import numpy as np
import pandas as pd

from suitstat.phrases import rounded
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table
from suitstat.report.drawing import INK, finish, legend, log_axis, panels, slant_labels
from suitstat.spatial.components import SOURCES
from suitstat.spatial.variability import SMALL_FISH, VariabilityResult
from suitstat.spatial.years import year_warnings

_LOOKS = {"weight": {"color": INK, "marker": "o"}, "number": {"color": "#D55E00", "marker": "s"}}
_NAMES = dict(zip(SOURCES, ["Years", "Quarters", "Areas", "Their interactions", "Hauls"], strict=True))


def cv_figure(cv: pd.DataFrame, paper: bool = False) -> Figure:
    """de Winter's Figure 1, for the best sampled predator and year."""
    predator, year = cv.groupby(["predator", "year"])["areas"].sum().idxmax()
    own = cv[(cv["predator"] == predator) & (cv["year"] == year)]
    bounds, place = np.unique(own["predator_min_length"], return_inverse=True)
    label = "SD / mean of the logs (grams)" if paper else "CV between areas (log scale)"
    axes = panels(
        [f"{predator}, {year}"], "Lower bound of size class (cm); quarters 1 to 4 from left to right", label, width=7.4
    )
    x = place + (own["quarter"].to_numpy() - 2.5) * 0.19
    for shift, (name, look) in zip((-0.035, 0.035), _LOOKS.items(), strict=True):
        axes[0].plot(
            x + shift,
            own[f"paper_cv_{name}" if paper else f"cv_{name}"],
            linestyle="",
            markersize=3.5,
            color=look["color"],
            marker=look["marker"],
        )
        if not paper:
            axes[0].vlines(
                x + shift, own[f"cv_{name}_lower"], own[f"cv_{name}_upper"], color=look["color"], linewidth=0.6
            )
    axes[0].set_xticks(np.arange(len(bounds)), [f"{mm / 10:g}" for mm in bounds])
    axes[0].set_xticks(np.arange(len(bounds) + 1) - 0.5, minor=True)
    axes[0].grid(False, axis="x")
    axes[0].grid(True, axis="x", which="minor")
    if not paper and (own["cv_weight"] > 0).any():
        log_axis(axes[0])
    legend(axes[0], {f"{name.capitalize()} of prey": {**look, "linestyle": ""} for name, look in _LOOKS.items()})
    caption = "How much the mean contents of a stomach differ between areas, with 95% intervals (de Winter's Figure 1)."
    if paper:
        caption = "The paper's own CV. It grows without bound, and changes sign, where stomachs hold about one gram."
    return finish(
        axes,
        "cv_beside_de_winter" if paper else "cv",
        caption,
        "Points of the CV of prey weight and of prey number, by size class and quarter.",
    )


def _by_size_figure(cv: pd.DataFrame) -> Figure | None:
    predators = list(cv["predator"].value_counts().index[:9])
    if len(cv.drop_duplicates(["predator", "year"])) < 2:
        return None
    axes = panels(predators, "Lower bound of size class (cm)", "Median CV between areas (log scale)", height=2.0)
    for panel, predator in zip(axes, predators, strict=True):
        own = cv[cv["predator"] == predator].groupby("predator_min_length")[["cv_weight", "cv_number"]].median()
        for name, look in _LOOKS.items():
            panel.plot(own.index / 10, own[f"cv_{name}"], color=look["color"], marker=look["marker"])
        if (own > 0).any(axis=None):
            log_axis(panel)
    legend(axes[0], {f"{name.capitalize()} of prey": look for name, look in _LOOKS.items()})
    return finish(
        axes,
        "cv_by_size",
        "The same for each predator, as medians over years and quarters.",
        "Lines of the two CVs against predator size.",
    )


def _mean_components(components: pd.DataFrame) -> pd.DataFrame:
    return (
        components.groupby(["predator", "measure"])[[f"variance_{name}" for name in SOURCES]]
        .mean()
        .set_axis(SOURCES, axis=1)
    )


def _components_figure(components: pd.DataFrame) -> Figure:
    means, predators = _mean_components(components), list(components["predator"].value_counts().index[:6])
    axes = panels(predators, "Source of variation", "Variance of log contents", sharey=True, height=2.6)
    for panel, predator in zip(axes, predators, strict=True):
        for shift, (name, look) in zip((-0.2, 0.2), _LOOKS.items(), strict=True):
            if (predator, name) in means.index:
                panel.bar(np.arange(len(SOURCES)) + shift, means.loc[(predator, name)], 0.4, color=look["color"])
        panel.set_xticks(range(len(SOURCES)), [name.split()[-1].capitalize() for name in _NAMES.values()])
        panel.grid(False, axis="x")
        slant_labels(panel)
    legend(axes[0], {f"{name.capitalize()} of prey": look["color"] for name, look in _LOOKS.items()})
    caption = (
        "Variance components, averaged over size classes. That of hauls includes the differences between their fish."
    )
    return finish(
        axes, "components", caption, "Bars of variance by source, for weight and number, in a panel for each predator."
    )


def _verdict(row: pd.Series) -> str:
    return (
        "more by weight"
        if row["lower"] > 1
        else "more by number"
        if row["upper"] < 1
        else "about as much by weight as by number"
    )


def _years_blocks(yearly: pd.DataFrame) -> list[Block]:
    if yearly.empty:
        return ["There are not enough years to compare them."]
    columns = {"predator": "Predator", "measure": "Measure", "log_sd": "SD of the logs", "cv": "CV", "years": "Years"}
    return [
        "Between years, net of the other sources, contents vary by these standard deviations of their logs. One of 0.7"
        " means that a typical year has twice or half the usual. The CV is left out where it would mislead.",
        table(
            yearly.assign(cv=yearly["cv"].where(yearly["warning"] == "")),
            columns | {"warning": "Warning"},
            "Variation between years",
            file="between_years",
        ),
    ]


@page_for.register
def variability_page(result: VariabilityResult) -> Page:
    comparison = result.comparison
    headline, answer, shown = result.describe(), [], result.cv
    if len(comparison):
        predator = comparison.loc[comparison["classes"].idxmax(), "predator"]
        (_, whole), *parts = comparison[comparison["predator"] == predator].iterrows()
        shown = shown[shown["predator"] == predator]
        headline = f"The stomach contents of {predator} vary between areas {_verdict(whole)}."
        sizes = " ".join(
            f"Fish {row['sizes']} vary {_verdict(row)} (ratio {rounded(row['cv_ratio'], 2)})." for _, row in parts
        )
        answer = [
            f"For {predator} the CV of weight is {rounded(whole['cv_ratio'], 2)} times that of number. {sizes}"
            f" {result.describe()}"
        ]
    ratio = {"predator": "Predator", "sizes": "Sizes", "classes": "Classes", "weight_larger": "With weight larger"}
    ratio |= {"cv_ratio": "CV weight / CV number", "lower": "95% from", "upper": "to"}
    place = {"predator": "Predator", "year": "Year", "quarter": "Quarter", "predator_size": "From (mm)"}
    cvs = {
        "areas": "Areas",
        "cv_weight": "CV weight",
        "cv_number": "CV number",
        "log_sd_weight": "Log SD, weight",
        "log_sd_number": "Log SD, number",
        "paper_cv_weight": "Paper's, weight",
        "paper_cv_number": "Paper's, number",
    }
    sources = {"measure": "Measure", **{f"variance_{name}": label for name, label in _NAMES.items()}}
    sections = [
        Section(
            "Weight against number",
            [
                table(comparison, ratio, f"The paired comparison, also for fish below and above {SMALL_FISH} mm"),
                _by_size_figure(result.cv),
                cv_figure(shown, paper=True),
                table(result.cv, place | cvs, "All CVs", file="cv", folded=True),
                table(
                    result.left_out,
                    place | {"area": "Area", "stomachs": "Stomachs", "reason": "Reason"},
                    "Areas left out",
                    file="left_out",
                    folded=True,
                ),
            ],
        ),
        Section(
            "Years, quarters, areas and hauls",
            [
                *_years_blocks(result.between_years),
                _components_figure(result.components),
                table(result.components, place | sources, "Variance components", file="components", folded=True),
            ],
        ),
    ]
    return Page(
        "Variability of stomach contents",
        headline,
        [*answer, *result.caveats, *year_warnings(result.between_years)],
        cv_figure(shown),
        sections,
    )
