"""The production model, alone or beside the full model."""

import numpy as np
import pandas as pd

from suitstat.forecast.msy import MsyResult
from suitstat.forecast.production import ProductionModel
from suitstat.phrases import about, listing
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table
from suitstat.report.drawing import finish, heat_map, panels

_BEST = {"species": "Stock", "harvest_rate": "Yield over biomass", "biomass": "Biomass", "yield": "Yield"}


def _interactions(model: ProductionModel) -> Figure:
    """Each c is scaled by the acting stock's biomass, since a tonne of cod and a tonne of sandeel are not alike."""
    middle = model.stocks[["lowest", "highest"]].mean(axis=1)
    effects = model.interactions * model.biomass(middle.to_frame().T).iloc[0].abs()
    axes = panels([""], "Stock whose biomass changes", "Stock that feels it", height=0.9 + 0.3 * len(effects))
    heat_map(axes[0], effects.round(2) + 0.0, "Effect on production per tonne and year", text=".2f", centred=True)
    caption = (
        "The interactions c, each times the usual biomass of the stock in its column. They include indirect effects."
    )
    return finish(axes, "interactions", caption, "A heat map of the effect of each stock on every other.")


def _surface(surface: pd.DataFrame) -> Figure | None:
    if surface.empty or surface["yield"].count() < len(surface) / 4:
        return None
    models = {"Production model": "yield", "Full model": "full_model_yield"}
    x, y = (f"F on {whom}, as a multiple of that at MSY" for whom in ("predators", "other stocks"))
    axes, totals = panels(list(models), x, y, sharey=True), surface[list(models.values())] / 1000
    levels = np.linspace(totals.min().min(), 1.0001 * totals.max().max(), 9)
    for panel, name in zip(axes, models.values(), strict=True):
        grid = surface.pivot(index="f_on_others", columns="f_on_predators", values=name) / 1000
        shades = panel.contourf(grid.columns, grid.index, np.ma.masked_invalid(grid.to_numpy()), levels, cmap="mako_r")
    panel.figure.colorbar(shades, ax=axes, label="Yield of all stocks (thousand tonnes)", format="{x:,.4g}")
    caption = "The yield surface. It is blank where the full model loses a stock."
    return finish(
        axes,
        "yield_surface",
        caption,
        "Two contour maps of total yield against fishing on predators and on other stocks.",
    )


def production_section(result: MsyResult) -> Section | None:
    if result.production is None:
        return None
    check = result.production_check
    worst, lost = check.loc[check["largest_error"].idxmax()], check.loc[check["full_model_yield"] == 0, "species"]
    text = (
        "Sullivan's and Pope's model makes each stock's yield per tonne a straight line in all biomasses. It is fitted"
        " to equilibria of the full model near the maximum, and tested on as many others. There its yields are off by"
        f" {check['median_error'].median():.1f}% for the median stock, and by {worst['largest_error']:.0f}% at worst,"
        f" for {worst['species']}. Its most yield in all, within the F that it was fitted to, is"
        f" {about(check['yield'].sum())} t a year."
    )
    if check["full_model_yield"].notna().all():
        text += f" At the same harvest rates the full model gives {about(check['full_model_yield'].sum())} t"
        text += f", and loses {listing(lost)}." if len(lost) else "."
    columns = _BEST | {"full_model_yield": "Full model", "median_error": "Median error (%)", "largest_error": "Largest"}
    maximum = table(check, columns, "The production model's maximum in tonnes, and its errors", file="production_check")
    blocks: list[Block] = [text, _interactions(result.production), _surface(result.production_surface), maximum]
    return Section("A simpler model of the same sea", blocks)


@page_for.register
def production_page(result: ProductionModel) -> Page:
    best = table(result.maximum().rename_axis("species").reset_index(), _BEST, "At the most yield in all")
    return Page("Production model", result.describe(), [], _interactions(result), [Section("The maximum", [best])])
