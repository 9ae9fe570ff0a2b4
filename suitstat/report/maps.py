"""Maps of ICES rectangles."""

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.colors import Normalize

from suitstat.report.blocks import Figure
from suitstat.report.drawing import finish, label_axes, panels
from suitstat.tables.rectangles import rectangle_centre


def rectangle_map(values: pd.Series, label: str, caption: str, scale: Normalize | None = None) -> Figure | None:
    """``values`` is indexed by rectangle. There is no map if none is an ICES rectangle."""
    centres = {name: centre for name in values.index if (centre := rectangle_centre(name))}
    if not centres:
        return None
    placed = pd.DataFrame(centres.values(), columns=["east", "north"]).assign(value=values[list(centres)].to_numpy())
    east = np.arange(placed["east"].min() - 1, placed["east"].max() + 1.5)
    north = np.arange(placed["north"].min() - 0.5, placed["north"].max() + 0.75, 0.5)
    grid = placed.pivot(index="north", columns="east", values="value").reindex(index=north, columns=east)
    axes = panels([""], "", "", height=4.6, width=5.6)
    label_axes(axes[0], "Longitude (°E)", "Latitude (°N)")
    mesh = axes[0].pcolormesh(
        east, north, grid.to_numpy(float), cmap="mako_r", norm=scale, edgecolors="white", linewidth=0.3
    )
    axes[0].set_aspect(1 / np.cos(np.radians(north.mean())))
    plain = ticker.FuncFormatter(lambda value, _: f"{value:,g}")
    bar = axes[0].figure.colorbar(mesh, ax=axes[0], label=label, shrink=0.7, format=plain)
    bar.ax.yaxis.set_minor_formatter(ticker.NullFormatter())
    if unplaced := len(values) - len(centres):
        caption += f" {unplaced:,} places that are not ICES rectangles are not shown."
    return finish(axes, caption, f"A map of ICES rectangles, shaded by {label.lower()}.")
