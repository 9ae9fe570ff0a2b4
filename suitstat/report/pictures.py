"""Figures as pictures for the page, as files to publish, and as objects to restyle."""

import base64
import io
from dataclasses import replace

import matplotlib
import matplotlib.figure
import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import Image

from suitstat.errors import InputError
from suitstat.phrases import listing, suggestion
from suitstat.report.blocks import Figure, Later, Picture, Section, made, page_for
from suitstat.report.drawing import DPI, Drawing, style
from suitstat.tables.result import Result

FORMATS = ("svg", "pdf", "png")
_UNDATED = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def _for_page(figure: matplotlib.figure.Figure) -> str:
    """A small PNG, in base64."""
    canvas = FigureCanvasAgg(figure)
    figure.set_dpi(DPI)
    for axis in (own for panel in figure.axes if isinstance(figure, Drawing) for own in (panel.xaxis, panel.yaxis)):
        if not axis.get_label_text():
            axis.set_label_coords(0.5, 0.5)  # or matplotlib measures every tick label to place an empty text
    with style():
        canvas.draw()
    picture = Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")
    packed = io.BytesIO()
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(packed, "PNG")
    return base64.b64encode(packed.getvalue()).decode()


def _as_file(figure: matplotlib.figure.Figure, kind: str) -> bytes:
    content = io.BytesIO()
    with style():
        figure.savefig(content, format=kind, dpi=300, metadata=_UNDATED.get(kind))
    return content.getvalue()


def drawn(part: Section | Later | None, kind: str | None) -> list[Section]:
    """With a picture in place of each figure. ``kind`` asks for a file of that format too."""

    def picture(own: Figure) -> Picture:
        png, width = _for_page(own.drawing), round(100 * own.drawing.get_figwidth())
        return Picture(own.name, png, width, own.caption, own.alt, _as_file(own.drawing, kind) if kind else b"")

    with style():
        sections = made(part)
    return [replace(own, blocks=[picture(b) if isinstance(b, Figure) else b for b in own.blocks]) for own in sections]


def drawings(result: Result) -> dict[str, matplotlib.figure.Figure]:
    """Those of its report, with the leading one first. They are made anew at each call."""
    with style():
        page = page_for(result)
        blocks = [page.lead, *(block for part in page.sections for own in made(part) for block in own.blocks)]
    return {block.name: block.drawing for block in blocks if isinstance(block, Figure)}


def drawing(result: Result, name: str | None) -> matplotlib.figure.Figure:
    found = drawings(result)
    if not found:
        raise InputError("This result has no figures.")
    if name is not None and name not in found:
        hint = suggestion(str(name), found) or f" There are {listing(found, 40)}."
        raise InputError(f'This result has no figure "{name}".{hint}')
    return found[name or next(iter(found))]
