"""Figures of the stability verdict."""

import numpy as np
import pandas as pd
import seaborn as sns

from suitstat.report.blocks import Figure
from suitstat.report.diets import MOST_PANELS, with_groups
from suitstat.report.drawing import GREY, INK, Palette, finish, legend, log_axis, panels, whole_numbers
from suitstat.tables.schema import OTHER
from suitstat.verdict.consequence import POOLED
from suitstat.verdict.prediction import METHODS
from suitstat.verdict.result import Verdict
from suitstat.verdict.trend import LONG_SERIES

METHOD_NAMES = dict(
    zip(METHODS, ["Constant suitability", "Kernel-smoothed suitability", "Mean diet", "Fitted model"], strict=True)
)
PART_NAMES = {"among_fish": "Among fish prey", "fish_or_other": "Fish or other food"}
_POINTS = 3000


def change_figure(verdict: Verdict, palette: Palette) -> Figure:
    names = [*verdict.predators["predator"], *([""] if len(verdict.predators) > 1 else [])]
    whole = verdict.tests[verdict.tests["prey"] == ""]
    tables = {"Whole diet": whole} | {
        title: verdict.parts[verdict.parts["part"] == part] for part, title in PART_NAMES.items()
    }
    label = "Yearly change in diet (percentage points)"
    axes = panels(list(tables), label, "", width=7, height=0.6 + 0.3 * len(names), least=1.3, sharex=True, sharey=True)
    for panel, rows in zip(axes, tables.values(), strict=True):
        panel.axvspan(0, verdict.margin, color="#E3EEE6", linewidth=0, zorder=0)
        for place, row in enumerate(rows.set_index("predator").loc[names].itertuples()):
            colour = palette(row.Index) if row.Index else INK
            panel.plot([row.lower, row.upper], [place, place], color=colour, linewidth=2.5, solid_capstyle="butt")
            panel.plot(row.change, place, "o", color=colour, markersize=6, clip_on=False)
            panel.plot(row.noise, place, "|", color="#777777", markersize=12, markeredgewidth=1.5)
        panel.grid(False, axis="y")
    axes[0].set_yticks(range(len(names)), [name[:24] or "All predators" for name in names])
    widest = pd.concat(tables.values())[["upper", "noise"]].max().max()
    axes[0].set(ylim=(len(names) - 0.5, -0.5), xlim=(0, 1.08 * max(widest, 1.3 * verdict.margin, 1)))
    noise = {"color": "#777777", "marker": "|", "markersize": 10, "linestyle": ""}
    legend(axes[0], {"Change": {"color": INK, "marker": "o"}, "Noise": noise, "Stable": "#CFE3D5"})
    caption = (
        "How much of the diet moves between prey from year to year, once prey biomass and noise are taken out, with 95%"
        " intervals. An interval wholly inside the shaded margin is stable, and one wholly beyond it changed."
    )
    return finish(
        axes, "change", caption, "Intervals of the yearly change and its two parts for each predator, against a margin."
    )


def yearly_figure(yearly: pd.DataFrame, pairs: list[tuple[str, str]], palette: Palette) -> Figure | None:
    pairs = pairs[:MOST_PANELS]
    if not pairs:
        return None
    titles = [f"{predator} on {'other food' if prey == OTHER else prey}" for predator, prey in pairs]
    axes = panels(titles, "Stomach year", "Share of the diet at a common biomass (%)", height=2.0)
    for panel, (predator, prey) in zip(axes, pairs, strict=True):
        own = yearly[(yearly["predator"] == predator) & (yearly["prey"] == prey)].astype({"year": int})
        colour = palette(prey) if prey != OTHER else INK
        panel.axhline(100 * own["mean_share"].iloc[0], color=GREY, linewidth=1.2)
        panel.errorbar(own["year"], 100 * own["share"], 196 * own["se"].fillna(0), fmt="o", color=colour, linewidth=1)
        if len(own) >= LONG_SERIES:
            sns.regplot(
                x=own["year"], y=100 * own["share"], scatter=False, ci=None, color=INK, line_kws={"lw": 1}, ax=panel
            )
        panel.set_ylim(0, min(panel.get_ylim()[1], 102))
        whole_numbers(panel, own["year"])
    bars = " Bars show how far noise alone moves a point, 95 times in 100." if yearly["se"].notna().any() else ""
    caption = (
        "Each year's suitabilities, shown as the diet they would give if prey biomass were the same in all years."
        f" Constant suitability would put every point on the grey line.{bars}"
    ) + " The black line is the trend over the years." * any(
        ((yearly["predator"] == predator) & (yearly["prey"] == prey)).sum() >= LONG_SERIES for predator, prey in pairs
    )
    return finish(
        axes, "yearly_diets", caption, "Points with error bars by year, in a panel for each predator-prey pair."
    )


def prediction_figure(predictions: pd.DataFrame, palette: Palette) -> Figure | None:
    by_year = ["predator", "year", "quarter", "prey"]
    ages = with_groups(predictions).groupby(by_year[:3])["group"].nunique()
    means = 100 * predictions.groupby(by_year)[["observed", *METHODS]].sum().div(ages, axis=0)
    fish = means.reset_index().loc[lambda rows: rows["prey"] != OTHER].head(_POINTS)
    if fish.empty:
        return None
    axes = panels(list(METHOD_NAMES.values()), "Predicted share (%)", "Observed share (%)", sharex=True, sharey=True)
    colours = palette.of(sorted(fish["prey"].unique()))
    top = 1.05 * fish[["observed", *METHODS]].max().max()
    for panel, method in zip(axes, METHODS, strict=True):
        panel.plot([0, top], [0, top], color=INK, linewidth=0.8)
        panel.scatter(fish[method], fish["observed"], 12, fish["prey"].map(colours).tolist(), alpha=0.75, linewidths=0)
    legend(axes[0], colours)
    caption = (
        "Observed against predicted diet, after Sparholt (1991). Each point is one prey of one predator in one"
        " quarter, averaged over predator ages and predicted without that year's stomachs."
    )
    return finish(
        axes,
        "predictions",
        caption,
        "Scatter plots of observed against predicted shares, one for each way of predicting.",
    )


def consequence_figure(consequences: pd.DataFrame, measure: str, palette: Palette) -> Figure | None:
    rows = consequences[consequences["measure"] == measure]
    if rows.empty:
        return None
    # The second age is the first that is present all year.
    ages = rows.groupby("species", sort=False)["age"].agg(lambda ages: np.sort(ages.unique())[:2][-1])[:MOST_PANELS]
    label, unit = ("M2 (per year)", 1) if measure == "m2" else ("Recruits (millions, log scale)", 1e-3)
    axes = panels([f"{name}, age {age}" for name, age in ages.items()], "Year", label, height=1.9)
    for panel, (name, age) in zip(axes, ages.items(), strict=True):
        own = rows[(rows["species"] == name) & (rows["age"] == age)].sort_values("year")
        pooled = own[own["suitabilities"] == POOLED]
        single = own[own["suitabilities"] != POOLED].pivot(index="year", columns="suitabilities", values="value")
        if len(single):
            panel.plot(single.index, unit * single.to_numpy(), color="#888888", linewidth=0.6, alpha=0.7)
        panel.fill_between(
            pooled["year"],
            unit * pooled["lower"],
            unit * pooled["upper"],
            color=palette(name),
            alpha=0.35,
            linewidth=0,
            zorder=3,
        )
        panel.plot(pooled["year"], unit * pooled["value"], color=palette(name), linewidth=1.3, zorder=4)
        whole_numbers(panel)
        if measure == "m2":
            panel.set_ylim(bottom=0)
        else:
            log_axis(panel)
    band = " with a 95% band of their noise" if rows["lower"].notna().any() else ""
    subject = "Predation mortality" if measure == "m2" else "Recruitment"
    caption = f"{subject} under the pooled suitabilities (coloured{band}) and under each single stomach year's (grey)."
    return finish(
        axes,
        f"{measure}_by_stomach_year",
        caption,
        f"Lines of {subject.lower()} against year, in a panel for each prey stock.",
    )
