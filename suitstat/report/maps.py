"""Maps of ICES rectangles."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import ListedColormap, Normalize

from suitstat.report.blocks import Figure
from suitstat.report.drawing import GREY, finish, label_axes, panels
from suitstat.tables.rectangles import rectangle_centre

_AXES = ("Longitude (°E)", "Latitude (°N)")


def _grid(values: pd.Series) -> pd.DataFrame:
    """By latitude and longitude, with a blank margin. Places that are no ICES rectangles are left out."""
    centres = {name: centre for name in values.index if (centre := rectangle_centre(name))}
    if not centres:
        return pd.DataFrame()
    placed = pd.DataFrame(centres.values(), columns=["east", "north"]).assign(value=values[list(centres)].to_numpy())
    east = np.arange(placed["east"].min() - 1, placed["east"].max() + 1.5)
    north = np.arange(placed["north"].min() - 0.5, placed["north"].max() + 0.75, 0.5)
    return placed.pivot(index="north", columns="east", values="value").reindex(index=north, columns=east).astype(float)


def _shade(panel: Axes, grid: pd.DataFrame, scale: Normalize | None, colours: Any = "mako_r") -> QuadMesh:
    panel.set_aspect(1 / np.cos(np.radians(grid.index.to_numpy().mean())))
    return panel.pcolormesh(grid.columns, grid.index, grid, cmap=colours, norm=scale, edgecolors="white", linewidth=0.3)


def _colour_bar(axes: list[Axes], mesh: QuadMesh, label: str) -> None:
    plain = ticker.FuncFormatter(lambda value, _: f"{value:,g}")
    bar = axes[0].figure.colorbar(mesh, ax=axes, label=label, shrink=0.7, format=plain)
    bar.ax.yaxis.set_minor_formatter(ticker.NullFormatter())


def rectangle_map(values: pd.Series, label: str, caption: str, scale: Normalize | None = None) -> Figure | None:
    """``values`` is indexed by rectangle. There is no map if none is an ICES rectangle."""
    if (grid := _grid(values)).empty:
        return None
    axes = panels([""], "", "", height=4.6, width=5.6)
    label_axes(axes[0], *_AXES)
    _colour_bar(axes, _shade(axes[0], grid, scale), label)
    if unplaced := sum(rectangle_centre(name) is None for name in values.index):
        caption += f" {unplaced:,} places that are not ICES rectangles are not shown."
    return finish(axes, "map", caption, f"A map of ICES rectangles, shaded by {label.lower()}.")


def rectangle_maps(values: pd.DataFrame, label: str, caption: str, scale: Normalize) -> Figure:
    """A panel for each column, on one scale. Zeros are grey."""
    axes = panels(list(values), *_AXES, height=2.7, sharex=True, sharey=True)
    for panel, name in zip(axes, values, strict=True):
        grid = _grid(values[name])
        _shade(panel, grid.where(grid == 0), None, ListedColormap([GREY]))
        mesh = _shade(panel, grid.where(grid > 0), scale)
        panel.grid(False)
    _colour_bar(axes, mesh, label)
    return finish(
        axes, "species_maps", caption, f"Maps of ICES rectangles, shaded by {label.lower()}, one for each species."
    )
