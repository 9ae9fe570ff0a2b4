"""Rice's four figures, and those that check the kernel."""

import matplotlib
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from scipy import stats

from suitstat.report.blocks import Figure
from suitstat.report.diets import MOST_PANELS
from suitstat.report.drawing import (
    DASHES,
    INK,
    Palette,
    finish,
    heat_map,
    label_axes,
    legend,
    log_axis,
    panels,
    whole_numbers,
)

LONG_SERIES = 8  # years; beyond this, trends and heat maps replace tables of pairs
_POINTS = 4000


def _predators(table: pd.DataFrame) -> list[str]:
    return sorted(table["predator"].value_counts().index[:MOST_PANELS])


def _intervals(panel: Axes, own: pd.DataFrame, half_width: pd.Series, colour: str) -> None:
    years = own["year"].to_numpy(int)
    panel.errorbar(years, own["estimate"], half_width, fmt="o", color=colour, capsize=2, linewidth=1.2)
    for year in years[own["estimate"].isna()]:
        panel.annotate("×", (year, 0.02), xycoords=("data", "axes fraction"), ha="center", color=INK, size=12)
    panel.set_xlim(years.min() - 0.7, years.max() + 0.7)
    whole_numbers(panel, years)


def year_effect_figure(effects: pd.DataFrame, palette: Palette) -> Figure:
    predators = _predators(effects)
    axes = panels(predators, "Stomach year", "Effect on ln suitability", sharey=True)
    trend = ""
    for panel, name in zip(axes, predators, strict=True):
        own = effects[effects["predator"] == name]
        panel.axhline(0, color=INK, linewidth=0.8)
        _intervals(panel, own, own["upper"] - own["estimate"], palette(name))
        if own["estimate"].count() > LONG_SERIES:
            points = own.astype({"year": float})
            sns.regplot(
                points, x="year", y="estimate", scatter=False, lowess=True, color=INK, line_kws={"lw": 1}, ax=panel
            )
            trend = " The curve is a LOWESS trend."
    caption = (
        "Predator-year effects with 95% intervals (Rice's Figure 1). Each year is compared with the predator's other"
        f" years over the prey and quarters that they share.{trend}"
    )
    return finish(
        axes, "year_effects", caption, "Points with error bars around zero, by year, in a panel for each predator."
    )


def prey_mean_figure(means: pd.DataFrame, palette: Palette) -> Figure | None:
    means = means[means["estimable"] & (means.groupby("predator")["year"].transform("nunique") > 1)]
    if means.empty:
        return None
    predators = _predators(means)
    axes = panels(predators, "Stomach year", "LS-mean of ln suitability", sharey=True)
    names = sorted(means["prey"].unique())
    looks = palette.lines(names)
    for panel, name in zip(axes, predators, strict=True):
        own = means[means["predator"] == name].astype({"year": int})
        for prey, series in own.groupby("prey"):
            panel.plot(
                *series.dropna(subset="estimate").sort_values("year")[["year", "estimate"]].T.to_numpy(float),
                **looks[prey],
            )
        whole_numbers(panel, own["year"])
    legend(axes[0], looks)
    caption = (
        "Each predator-prey combination by year (Rice's Figure 2), at the mean size ratio and over the quarters that"
        " the predator was sampled in most often."
    )
    return finish(
        axes, "prey_means", caption, "Lines of ln suitability against year for each prey, in a panel for each predator."
    )


def size_figure(peaks: pd.DataFrame, palette: Palette) -> Figure | None:
    peaks = peaks.dropna(subset="slope")
    if peaks.empty:
        return None
    predators = _predators(peaks)
    years = sorted(peaks["year"].unique()) if "year" in peaks else []
    shades = matplotlib.colormaps["viridis"]
    many = len(years) > len(DASHES)

    def look(predator: str, year: int) -> dict:
        if many:
            return {"color": shades(0.9 * (year - years[0]) / (years[-1] - years[0])), "linewidth": 1}
        return {
            "color": palette(predator) if predator else INK,
            "linestyle": DASHES[years.index(year)] if years else "-",
        }

    axes = panels(
        predators, "Predator weight / prey weight", "Suitability relative to its highest", sharex=True, sharey=True
    )
    for panel, name in zip(axes, predators, strict=True):
        for row in peaks[peaks["predator"] == name].itertuples():
            x = np.linspace(row.lowest_log_ratio, row.highest_log_ratio, 80)
            height = row.slope * x + row.curvature * x**2
            line = look(name, getattr(row, "year", 0))
            panel.plot(np.exp(x), np.exp(height - height.max()), **line)
    log_axis(axes[0], "x")
    if years:
        shown = [years[round(i)] for i in np.linspace(0, len(years) - 1, 5)] if many else years
        legend(axes[0], {str(year): look("", year) for year in shown})
    caption = (
        f"Size preference{' in each year' if years else ''} (Rice's Figure 3), drawn over the ratios observed."
        " A peak further left means larger prey for the predator's size."
    )
    return finish(
        axes, "size_preference", caption, "Curves of relative suitability against the weight ratio, for each predator."
    )


def lsmean_figure(means: pd.DataFrame, palette: Palette) -> Figure | None:
    """``means`` has the predator and year of each LS-mean."""
    estimable = means[means["estimable"]]
    if estimable.empty:
        return None
    predators = _predators(estimable)
    axes = panels(predators, "Stomach year", "LS-mean of ln suitability", sharey=True)
    for panel, name in zip(axes, predators, strict=True):
        own = means[means["predator"] == name]
        _intervals(panel, own, 2 * own["se"], palette(name))
    caption = (
        f"LS-means over all prey and quarters, with two standard errors (Rice's Figure 4). {len(estimable)} of"
        f" {len(means)} predator-years have one. A × marks a year that lacks a prey or a quarter; predators with"
        " no such mean are left out."
    )
    return finish(axes, "lsmeans", caption, "Points with error bars by year, in a panel for each predator.")


def pair_map(pairs: pd.DataFrame, column: str, group: str, label: str, caption: str) -> Figure:
    """A figure in place of a table with a row for each pair of years."""
    names = list(pairs[group].value_counts().index[:4])
    axes = panels(
        names, "Later year", "Earlier year", height=5.0 if len(names) == 1 else 3.2, columns=min(len(names), 2)
    )
    for panel, name in zip(axes, names, strict=True):
        values = pairs[pairs[group] == name].pivot(index="first_year", columns="second_year", values=column)
        limit = values.stack().abs().quantile(0.98)
        heat_map(panel, values.clip(-limit, limit), label, centred=True)
    alt = f"Heat maps with a cell for each pair of years, coloured by {label}."
    return finish(
        axes, f"{column}_by_pair_of_years", f"{caption} The colour scale stops short of the most extreme 2%.", alt
    )


def yearly_slope_figure(regressions: pd.DataFrame, palette: Palette) -> Figure:
    slopes = regressions.assign(estimate=regressions["prey_biomass_slope"])
    groups = list(slopes.groupby(["role", "species"]))[:MOST_PANELS]
    axes = panels(
        [f"{name} as {role}" for (role, name), _ in groups], "Stomach year", "Slope on ln prey biomass", sharey=True
    )
    for panel, ((_, name), own) in zip(axes, groups, strict=True):
        panel.axhline(0, color=INK, linewidth=0.8)
        _intervals(panel, own, 2 * own["prey_biomass_se"], palette(name))
    caption = "Slope of each year's kernel residuals on ln prey biomass, with two standard errors (Rice's Table 7)."
    return finish(
        axes, "yearly_slopes", caption, "Points with error bars around zero by year, for each predator and prey."
    )


def residual_figure(residuals: pd.DataFrame) -> Figure | None:
    rows = residuals.dropna(subset="studentised").sort_values("studentised")
    if len(rows) < 4:
        return None
    rows = rows.assign(normal=stats.norm.ppf((np.arange(len(rows)) + 0.5) / len(rows)))
    shown = rows.iloc[np.unique(np.linspace(0, len(rows) - 1, _POINTS).round().astype(int))]
    titles = {"fitted": "Against the fit", "log_ratio": "Against size ratio", "normal": "Against the normal"}
    labels = {"fitted": "Fitted value", "log_ratio": "ln weight ratio", "normal": "Normal quantile"}
    labels = {column: label for column, label in labels.items() if shown[column].notna().any()}
    axes = panels([titles[column] for column in labels], "", "", sharey=True)
    for panel, (column, label) in zip(axes, labels.items(), strict=True):
        sns.scatterplot(shown, x=column, y="studentised", s=6, alpha=0.35, color=INK, linewidth=0, ax=panel)
        ends = shown[column].agg(["min", "max"])
        panel.plot(ends, ends if column == "normal" else [0, 0], color="#D55E00", linewidth=1)
        label_axes(panel, label, "Studentised residual" if panel is axes[0] else "")
    thinned = f" {len(shown):,} evenly ranked points are drawn." if len(shown) < len(rows) else ""
    return finish(
        axes, "residuals", f"Residuals of the pooled kernel.{thinned}", "Scatter plots of studentised residuals."
    )


def presence_figure(cells: pd.DataFrame, palette: Palette) -> Figure:
    predators = _predators(cells)
    axes = panels(predators, "Predator weight / prey weight", "Prey ages found (%)", sharex=True, sharey=True)
    for panel, name in zip(axes, predators, strict=True):
        own = cells[cells["predator"] == name]
        bins = own.groupby(own["log_ratio"].round())[["log_ratio", "found", "probability"]].mean()
        ratio = np.exp(bins["log_ratio"])
        panel.plot(ratio, 100 * bins["probability"], color=palette(name))
        panel.plot(ratio, 100 * bins["found"], "o", color=palette(name))
    log_axis(axes[0], "x")
    caption = (
        "How often a prey age is found, by size ratio: observed (points) and fitted by the logistic model (lines)."
    )
    return finish(
        axes, "presence", caption, "Points and curves of the share found against weight ratio, for each predator."
    )
