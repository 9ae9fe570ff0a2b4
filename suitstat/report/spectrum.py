"""The report of a size spectrum."""

import numpy as np
from matplotlib import colormaps

from suitstat.foodweb.spectrum_study import SpectrumResult
from suitstat.phrases import listing
from suitstat.report.blocks import Figure, Page, Section, page_for, table
from suitstat.report.drawing import DASHES, GREY, INK, finish, heat_map, label_axes, legend, log_axis, panels


def _strategy_figure(result: SpectrumResult) -> Figure:
    measures = {"Value": "lowest_value", "Weight": "lowest_yield"}
    axes = panels(list(measures), "F on fish of 100 g", "F on fish of 10 kg", height=3.2)
    for panel, name in zip(axes, measures.values(), strict=True):
        grid = result.strategies.pivot(index="f_large", columns="f_small", values=name)[::-1]
        heat_map(panel, 100 * grid / (grid.max(axis=None) or 1), "% of the best", text=".0f")
    caption = f"The worst of {result.settings['years']} years' catches under each pattern, as a per cent of the best."
    caption += " A grey cell broke into waves before the end." * bool(result.strategies["lowest_value"].isna().any())
    return finish(axes, "strategies", caption, "Two heat maps of yield against fishing on small and on large fish.")


def _response_figure(result: SpectrumResult) -> Figure:
    axes = panels(["Abundance", "Catches"], "", "")
    years = np.unique(np.linspace(0, result.yields.dropna()["year"].max(), 5).round().astype(int))[1:]
    looks = {f"Year {year}": {"color": colormaps["mako_r"](0.25 + 0.7 * year / years[-1])} for year in years}
    axes[0].axhline(1, color=GREY)
    for year, look in zip(years, looks.values(), strict=True):
        own = result.response[(result.response["year"] == year) & (result.response["weight"] >= 0.1)]
        axes[0].plot(own["weight"], own["abundance"], color=look["color"])
    log_axis(axes[0], "x")
    log_axis(axes[0])
    label_axes(axes[0], "Weight (g)", "Multiple of the unfished abundance")
    lines = {"Value": "-", "Yield": DASHES[1]}
    for name, dashes in lines.items():
        axes[1].plot(result.yields["year"], result.yields[name.lower()], color=INK, linestyle=dashes)
    axes[1].set_ylim(bottom=0)
    label_axes(axes[1], "Year", "Share of the unfished biomass")
    legend(axes[0], looks | {name: {"color": INK, "linestyle": dashes} for name, dashes in lines.items()})
    caption = f"The response to an F of {listing(f'{f:g}' for f in result.settings['fishing'])}, from 100 g to 10 kg."
    return finish(axes, "response", caption, "Abundance against weight in several years, and catches against year.")


@page_for.register
def spectrum_page(result: SpectrumResult) -> Page:
    middle = result.spectrum.loc[(result.spectrum["weight"] - 1000).abs().idxmin()]
    unfished = (
        f"Unfished, a fish of 1 kg grows by {middle['growth']:.1%} a year, and has a predation mortality of"
        f" {middle['mortality']:.1f}. Both go as weight to the power {result.exponent:.3f}."
    )
    rows = result.strategies
    alike = rows.loc[rows["f_small"] == rows["f_large"], "lowest_value"].max()
    best = result.best["lowest_value"]
    columns = {"species": "Predator", "beta": "beta", "beta_lower": "95% from", "beta_upper": "to", "sigma": "sigma"}
    columns |= {"sigma_lower": "95% from", "sigma_upper": "to"}
    caption = "The preferred weight ratio and its width. A dash marks a curve with no clear peak within the data."
    figures = [_strategy_figure(result), _response_figure(result)] if best > 0 else [_response_figure(result)]
    sections = [
        Section("The spectrum under fishing", [unfished, *figures[1:]]),
        Section("For mizer", [table(result.mizer, columns, caption, file="mizer", open_rows=30)]),
    ]
    even = f"The best F that is the same for all sizes gives {alike / best:.0%} of that value." if best > 0 else None
    headline, _, rest = result.describe().partition(". ")
    answer = [f"{rest} {even or ''}".strip(), result.notes[0]]
    return Page("Size spectrum", f"{headline}.", answer, figures[0], sections)
