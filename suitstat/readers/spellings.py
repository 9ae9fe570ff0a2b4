"""One spelling for each name."""

import difflib
import unicodedata

import pandas as pd

from suitstat.phrases import listing
from suitstat.tables.findings import Findings

_MOST_COMPARED = 500  # names, the commonest first


def name_key(name: str) -> str:
    """Without case, a last full stop, or the wide forms of letters."""
    return unicodedata.normalize("NFKC", name).casefold().rstrip(". ")


def commonest_spellings(names: pd.Series) -> pd.Series:
    """By each name as it is written. Of two that are as common, the plainer is taken."""
    counts = names.value_counts()
    written = pd.Index(sorted(counts.index, key=lambda name: (-counts[name], len(name.encode()))), dtype=object)
    return pd.Series(written, written, dtype=object).groupby([name_key(name) for name in written]).transform("first")


def one_spelling(names: pd.Series, findings: Findings) -> pd.Series:
    spelling = commonest_spellings(names)
    if len(changed := spelling[spelling != spelling.index]):
        findings.note(f"Names that differ only in case or a last full stop count as one: {listing(changed.unique())}.")
        return names.map(spelling).astype(object)
    return names


def note_near_spellings(names: pd.Series, findings: Findings) -> None:
    """They may be two taxa, so they are never joined."""
    known = [name for name in names.value_counts().index[:_MOST_COMPARED] if not any(map(str.isdigit, name))]
    pairs = [
        f'"{name}" beside "{other}"'
        for place, name in enumerate(known)
        for other in difflib.get_close_matches(name, known[:place], 1, 0.9)
    ]
    if pairs:
        findings.note(f"These names are nearly alike, and are kept apart: {listing(pairs)}. Correct any misspelling.")
