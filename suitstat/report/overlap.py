"""The report of overlap coefficients."""

import pandas as pd

from suitstat.phrases import rounded
from suitstat.report.blocks import Figure, Page, Section, page_for, table
from suitstat.report.drawing import INK, Palette, finish, heat_map, legend, panels
from suitstat.spatial.overlap import INDICES, OverlapResult

_POINTS, _NAMED = 3000, 12


def _index_figure(rows: pd.DataFrame) -> Figure:
    sound = rows[~rows["beyond_reach"]] if "beyond_reach" in rows and not rows["beyond_reach"].all() else rows
    shown = sound.iloc[:: max(len(sound) // _POINTS, 1)]
    names = sorted(rows["prey"].unique())
    colours = Palette(names if len(names) <= _NAMED else ()).of(names)
    axes = panels(list(INDICES.values()), "Exact overlap", "Index", sharex=True, width=7)
    for panel, index in zip(axes, INDICES, strict=True):
        panel.axline((0, 0), slope=1, color=INK, linewidth=0.8)
        panel.scatter(shown["overlap"], shown[index], 14, shown["prey"].map(colours).tolist(), alpha=0.8, linewidths=0)
    if len(names) <= _NAMED:
        legend(axes[0], colours)
    caption = "The usual indices against the exact coefficient. An index without bias would lie on the line."
    caption += " Diets that the distributions cannot reach are not shown." * (len(sound) < len(rows))
    return finish(axes, "overlap_indices", caption, "Scatter plots of two overlap indices against the exact overlap.")


def _pair_figure(rows: pd.DataFrame) -> Figure:
    means = rows.pivot_table("overlap", "predator", "prey", "median").iloc[:32, :24]
    axes = panels([""], "Prey", "Predator", height=0.9 + 0.3 * len(means), least=2)
    heat_map(axes[0], means, "Overlap", text=".2f")
    caption = (
        "Overlap by species, as medians over any years and ages. Above 1, the predator meets the prey more"
        " than in an even sea."
    )
    return finish(axes, "overlap", caption, "A heat map of overlap, with predators in rows and prey in columns.")


@page_for.register
def overlap_page(result: OverlapResult) -> Page:
    rows = result.overlap
    medians = rows.groupby(["predator", "prey"])["overlap"].median()
    (predator, prey), (least_predator, least_prey) = medians.idxmax(), medians.idxmin()
    headline = (
        f"Overlap is highest for {predator} with {prey} ({rounded(medians.max(), 2)}) and lowest for {least_predator}"
        f" with {least_prey} ({rounded(medians.min(), 2)})."
    )
    if medians.max() - medians.min() < 0.005:
        headline = f"Overlap is {rounded(medians.max(), 2)} for every predator and prey."
    columns = {
        "year": "Year",
        "quarter": "Quarter",
        "predator": "Predator",
        "predator_age": "Age",
        "prey": "Prey",
        "prey_age": "Age",
    }
    columns |= {
        "overlap": "Overlap",
        "suitability": "Suitability",
        "residual_suitability": "Residual",
        "houghton": "Houghton",
    }
    columns |= {
        "houghton_bias": "Bias",
        "schoener": "Schoener",
        "schoener_bias": "Bias",
        "assumed_even": "Taken as even",
        "beyond_reach": "Beyond reach",
    }
    blocks = [_index_figure(rows), table(rows, columns, "Coefficients. A bias of 0.1 is 10% too high", file="overlap")]
    return Page(
        "Overlap of predators and prey",
        headline,
        [result.describe()],
        _pair_figure(rows),
        [Section("Exact and approximate", blocks)],
    )
