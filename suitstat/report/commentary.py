"""A user's own opening for a report."""

from collections.abc import Sequence
from dataclasses import replace

import matplotlib.figure
import pandas as pd

from suitstat.errors import InputError
from suitstat.report.blocks import Block, Figure, Page, Section, table

Commentary = Sequence[str | tuple[str, pd.DataFrame | matplotlib.figure.Figure]]


def with_commentary(page: Page, headline: str, commentary: Commentary) -> Page:
    if not commentary:
        return replace(page, headline=headline or page.headline)
    opening = Section(page.title, [page.headline if headline else None, *page.answer, page.lead])
    answer = [_block(*own) for own in enumerate([commentary] if isinstance(commentary, str) else commentary)]
    return replace(
        page, headline=headline or page.headline, answer=answer, lead=None, sections=[opening, *page.sections]
    )


def _block(place: int, item: object) -> Block:
    match item:
        case str():
            return item
        case (str() as caption, pd.DataFrame() as frame):
            return table(frame, {name: str(name) for name in frame}, caption)
        case (str() as caption, matplotlib.figure.Figure() as figure):
            return Figure(f"commentary_{place}", figure, caption, caption)
    raise InputError("Each item of commentary must be text, or a caption with a DataFrame or a matplotlib figure.")
