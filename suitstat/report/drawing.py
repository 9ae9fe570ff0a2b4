"""What all figures share: their style, their panels and the colour of each species."""

import io
import math
import textwrap
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib
import matplotlib.figure
import numpy as np
import pandas as pd
import seaborn as sns
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.lines import Line2D

from suitstat.report.blocks import Figure
from suitstat.tables.schema import OTHER

WIDTH = 8.4  # inches
DPI = 140
MOST_PANELS = 16
INK = "#333333"
GREY = "#BBBBBB"
DASHES: tuple[Any, ...] = ("-", (0, (4, 1.5)), (0, (1, 1.2)), (0, (5, 1.2, 1, 1.2)), (0, (8, 2)), (0, (2, 3)))
MARKERS = "os^DvPX<>"
# Okabe and Ito's colours, then Paul Tol's: both sets were made for colour-blind readers.
_COLOURS = (
    *("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00", "#332288", "#999933", "#882255"),
    *("#000000", "#44AA99", "#AA4499", "#117733", "#DDCC77", "#CC6677", "#6699CC", "#663333", "#225555"),
)


class Palette:
    """The species named first get the most distinct colours."""

    def __init__(self, *species: Iterable[str]) -> None:
        self._order = list(dict.fromkeys(name for names in species for name in names if name != OTHER))

    def __call__(self, species: str) -> str:
        if species not in self._order:
            return GREY
        return _COLOURS[self._order.index(species) % len(_COLOURS)]

    def of(self, species: Iterable[str]) -> dict[str, str]:
        return {name: self(name) for name in species}

    def lines(self, species: Iterable[str]) -> dict[str, dict[str, Any]]:
        """A marker as well as a colour, so that lines can be told apart in grey print."""
        place = {name: number for number, name in enumerate(self._order)}
        return {name: {"color": self(name), "marker": MARKERS[place.get(name, 0) % len(MARKERS)]} for name in species}


@contextmanager
def style() -> Iterator[None]:
    settings = {
        **sns.axes_style("whitegrid"),
        "font.sans-serif": ["DejaVu Sans"],
        "font.size": 9,
        "axes.titlesize": 10,
        "axes.titley": 1.0,  # finding it anew for each panel is slow
        "axes.titleweight": "bold",
        "figure.labelsize": 9.5,
        "grid.color": "#E8E8E8",
        "axes.formatter.useoffset": False,
        "lines.linewidth": 1.5,
        "lines.markersize": 4.5,
        "text.parse_math": False,  # a species called $x$ is a name
        "text.usetex": False,
        # Text stays text, as journals ask, and the same figure always gives the same file.
        "svg.fonttype": "none",
        "pdf.fonttype": 42,
        "svg.hashsalt": "suitstat",
    }
    with matplotlib.rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        yield


class Drawing(matplotlib.figure.Figure):
    """A Figure that keeps its style when it is drawn later, and shows in a notebook without pyplot."""

    def draw(self, renderer: RendererBase) -> None:
        with style():
            super().draw(renderer)

    def savefig(self, *arguments: Any, **options: Any) -> None:
        with style():
            super().savefig(*arguments, **options)

    def _repr_png_(self) -> bytes:
        picture = io.BytesIO()
        self.savefig(picture, format="png", dpi=100)
        return picture.getvalue()


def panels(
    titles: Sequence[str],
    x: str,
    y: str,
    *,
    height: float = 2.3,
    columns: int = 0,
    width: float = WIDTH,
    least: float = 2.9,
    **shared: Any,
) -> list[Axes]:
    """One titled panel for each title, with common axis labels."""
    columns = columns or {1: 1, 2: 2, 4: 2, 7: 4, 8: 4}.get(len(titles), 3 if len(titles) < 10 else 4)
    rows = math.ceil(len(titles) / columns)
    tall = max(rows * height, least) + 0.6
    figure = Drawing((width, tall), dpi=DPI, layout="constrained")
    FigureCanvasAgg(figure)
    grid = list(figure.subplots(rows, columns, squeeze=False, **shared).flat)
    for axes, title in zip(grid, titles, strict=False):
        axes.set_title(textwrap.shorten(title, 110 // columns, placeholder="…") if " " in title else title[:40])
        axes.tick_params(labelbottom=True)
        if len(titles) > 2:
            axes.yaxis.set_major_locator(ticker.MaxNLocator(4, steps=[1, 2, 5, 10]))
    for spare in grid[len(titles) :]:
        spare.remove()
    figure.supxlabel(x)
    figure.supylabel(textwrap.fill(y, int(13 * tall)), ha="left", ma="center")
    return grid[: len(titles)]


def whole_numbers(axes: Axes, values: Iterable[float] = ()) -> None:
    """Ticks on the x axis for years, ages or counts: at the values themselves if they are few and apart."""
    ticks = np.unique(np.array(list(values), dtype=float))
    if 0 < len(ticks) <= 5 and (len(ticks) == 1 or np.diff(ticks).min() >= np.ptp(ticks) / 4):
        axes.set_xticks(ticks)
    else:
        spec = axes.get_subplotspec()
        bins = max(12 // (spec.get_geometry()[1] if spec else 1), 4)
        axes.xaxis.set_major_locator(ticker.MaxNLocator(bins, integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))


def log_axis(axes: Axes, which: str = "y") -> None:
    """Plain numbers, since powers of ten are set as mathematics and that is switched off."""
    getattr(axes, f"set_{which}scale")("log")
    axis = getattr(axes, f"{which}axis")
    low, high = axis.get_view_interval()
    axis.set_major_locator(
        ticker.LogLocator(
            subs=(1, 2, 5) if 0 < high < 150 * low else (1,), numticks=8 if which == "y" or high < 150 * low else 5
        )
    )
    axis.set_major_formatter(
        ticker.FuncFormatter(lambda value, _: f"{value / 1e6:,g} million" if value >= 1e6 else f"{value:,g}")
    )
    axis.set_minor_locator(ticker.NullLocator())


def legend(axes: Axes, entries: Mapping[str, Any]) -> None:
    """Above the panels. An entry is a colour, or the properties of a line."""
    patch = {"marker": "s", "markersize": 8, "linestyle": ""}
    handles = [
        Line2D([], [], **(entry if isinstance(entry, dict) else {"color": entry, **patch}))
        for entry in entries.values()
    ]
    figure = axes.get_figure()
    assert isinstance(figure, matplotlib.figure.Figure)
    fitting = int(figure.get_figwidth() / (0.65 + 0.075 * max(map(len, entries), default=1)))
    columns = math.ceil(len(entries) / math.ceil(len(entries) / max(fitting, 1)))
    box = figure.legend(handles, ["x"] * len(handles), loc="outside upper center", ncols=columns, frameon=False)
    for text, label in zip(box.get_texts(), entries, strict=True):
        text.set_text(label)  # set afterwards, because matplotlib hides labels that start with _


def heat_map(axes: Axes, values: pd.DataFrame, label: str, *, text: str = "", centred: bool = False) -> None:
    """``text`` is a format for the number in each cell. Blank cells stay grey."""
    numbers = values.to_numpy(dtype=float)
    top = float(np.nanmax(np.abs(numbers))) if np.isfinite(numbers).any() else 1.0
    sns.heatmap(
        values.astype(float),
        ax=axes,
        cmap="RdBu_r" if centred else "mako_r",
        vmin=-top if centred else 0,
        vmax=top,
        annot=bool(text) and values.size <= 300,
        fmt=text or "g",
        annot_kws={"size": 8},
        linewidths=0.4 if values.size <= 300 else 0,
        xticklabels=True if values.shape[1] <= 24 else math.ceil(values.shape[1] / 10),
        yticklabels=True if len(values) <= 32 else math.ceil(len(values) / 10),
        cbar_kws={"label": label},
    )
    axes.set(xlabel="", ylabel="", facecolor="#F2F2F2")
    axes.grid(False)
    axes.tick_params(axis="y", rotation=0)
    slant_labels(axes)


def slant_labels(axes: Axes) -> None:
    for label in axes.get_xticklabels():
        label.set(rotation=45, ha="right", rotation_mode="anchor")


def finish(axes: Sequence[Axes], name: str, caption: str, alt: str) -> Figure:
    """``name`` is public, for ``Result.plot``. ``alt`` describes the picture for readers who cannot see it."""
    for panel in axes:
        if panel.get_gid() != "labelled":
            panel.set(xlabel="", ylabel="")
    figure = axes[0].get_figure()
    assert isinstance(figure, matplotlib.figure.Figure)
    return Figure(name, figure, caption, alt)


def label_axes(axes: Axes, x: str, y: str) -> None:
    """Labels of one panel's own, which ``finish`` keeps."""
    axes.set(xlabel=x, ylabel=y, gid="labelled")
