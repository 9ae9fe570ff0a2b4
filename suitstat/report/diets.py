"""Figures of diets and suitabilities by stomach year."""

import numpy as np
import pandas as pd

from suitstat.report.blocks import Figure, Section, table
from suitstat.report.drawing import Palette, finish, legend, log_axis, panels, slant_labels, whole_numbers
from suitstat.tables.schema import OTHER

MOST_PANELS = 12
_CELL = ["quarter", "predator", "group"]
_STANDARD = "Each year is adjusted to the same mix of quarters and predator ages."


def with_groups(rows: pd.DataFrame) -> pd.DataFrame:
    """With a number for each predator age or size class, which a whole species has too."""
    names = list(rows.columns.intersection(["predator_age", "predator_size"]))
    return rows.assign(group=rows.groupby(names, dropna=False).ngroup())


def yearly_means(suitability: pd.DataFrame, column: str) -> pd.DataFrame:
    """A column summed over prey ages and averaged by predator and year, with a column for each prey.

    Years differ in what was sampled, so each is compared with the mean of its own cells.
    """
    wide = with_groups(suitability).pivot_table(column, ["year", *_CELL], "prey", "sum", fill_value=0)
    expected = wide.groupby(_CELL).transform("mean").groupby(["predator", "year"]).sum()
    overall = wide.groupby(_CELL).mean().groupby("predator").mean()
    relative = (wide.groupby(["predator", "year"]).sum() / expected.where(expected > 0)).fillna(0)
    means = relative.mul(overall, level="predator")
    return means.div(means.sum(axis=1), axis=0)[sorted(means, key=lambda prey: prey == OTHER)]


def best_sampled(suitability: pd.DataFrame) -> list[str]:
    """The predators to draw: all, or those with the most estimates."""
    return sorted(suitability["predator"].value_counts().index[:MOST_PANELS])


def _omitted(suitability: pd.DataFrame) -> str:
    more = suitability["predator"].nunique() > MOST_PANELS
    return f" The {MOST_PANELS} best sampled predators are shown." if more else ""


def diet_figure(suitability: pd.DataFrame, palette: Palette) -> Figure:
    means, predators = 100 * yearly_means(suitability, "share"), best_sampled(suitability)
    axes = panels(predators, "Stomach year", "Share of the diet by weight (%)", sharey=True)
    for panel, predator in zip(axes, predators, strict=True):
        own = means.loc[predator]
        few = len(own) <= 8
        x = np.arange(len(own)) if few else own.index.to_numpy(int)
        for prey, bottom in (own.cumsum(axis=1) - own).items():
            panel.bar(x, own[prey], 0.8, bottom, color=palette(prey), linewidth=0.3)
        panel.grid(False, axis="x")
        if few:
            panel.set_xticks(x, own.index)
            panel.set_xlim(np.mean(x) + np.array([-0.5, 0.5]) * max(len(own) + 0.2, 4))
            slant_labels(panel)
    legend(axes[0], palette.of(means.columns))
    caption = f"Diets, averaged over predator ages and quarters. {_STANDARD}{_omitted(suitability)}"
    return finish(axes, "diets", caption, "Stacked bars of each prey's share of the diet, by predator and year.")


def suitability_figure(suitability: pd.DataFrame, palette: Palette) -> Figure | None:
    fish = yearly_means(suitability, "suitability").drop(columns=OTHER, errors="ignore")
    predators = [name for name in best_sampled(suitability) if fish.loc[name].to_numpy().any()]
    if not predators:
        return None
    axes = panels(predators, "Stomach year", "Suitability, summed over prey ages (log scale)", sharey=True)
    looks = palette.lines(fish)
    for panel, predator in zip(axes, predators, strict=True):
        own = fish.loc[predator]
        for prey in own.columns[own.any()]:
            panel.plot(own.index.to_numpy(int), own[prey].where(own[prey] > 0), **looks[prey])
        whole_numbers(panel, own.index)
    log_axis(axes[0])
    axes[0].set_ylim(bottom=max(axes[0].get_ylim()[0], 1e-4))
    legend(axes[0], looks)
    caption = (
        f"Suitability of each prey species by stomach year. Level lines would mean constant suitability. {_STANDARD}"
        f" A prey that was not found, or lies below 0.0001, has no point.{_omitted(suitability)}"
    )
    return finish(
        axes,
        "suitability",
        caption,
        "Lines of suitability against year, one for each prey, in a panel for each predator.",
    )


def diet_section(suitability: pd.DataFrame, palette: Palette, *, with_suitability: bool = True) -> Section | None:
    if suitability.empty:
        return None
    sampled = with_groups(suitability).groupby(["predator", "year"])[["quarter", "group"]].nunique().reset_index()
    columns = {"predator": "Predator", "year": "Year", "quarter": "Quarters", "group": "Ages or sizes"}
    blocks = [
        diet_figure(suitability, palette),
        suitability_figure(suitability, palette) if with_suitability else None,
        table(sampled, columns, "How many quarters and ages were sampled", folded=True),
    ]
    return Section("Diets and suitabilities by year", blocks)
