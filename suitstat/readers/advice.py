"""What to tell a user whose spreadsheet lacks a column that is needed."""

import re
from collections.abc import Mapping, Sequence

import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing
from suitstat.readers.dates import looks_like_dates
from suitstat.readers.layout import Layout
from suitstat.readers.linked import Part
from suitstat.tables.cells import clean
from suitstat.tables.schema import fold

_OF_PREY = "prey|item|food|diet|content"
# What a header might be, and whether its cells are numbers. The first that fits takes it.
_HINTS = {
    "prey_weight_g": (rf"^(?!.*(len|count|num))(({_OF_PREY}).*(w(eigh|g)?t|mass|gram|ww|w$)|grams?$)", True),
    "prey_count": (rf"({_OF_PREY}).*(count|num|no$|n$)|^(n|number|abundance)$", True),
    "prey": (_OF_PREY, False),
    "length_": (rf"^(?!.*({_OF_PREY})).*(len|^[tfs]l$)", True),
    "predator": ("pred|species|spp|^sp$|name|fish", False),
    "year": ("year|yr|^y$", True),
    "haul": ("haul|tow|trawl|station|stn|site|^set", None),
    "fish": ("fish|specimen|stomach|tag|id$|^n[or]$|number", None),
}
_NOT_PREY = re.compile(r"lat|lon|depth|temp|age|sex|len|w(eigh|g)?t|mass|day|time|total|full")
_LONGEST_IN_CM = 100  # as a median


def _numbers(cells: pd.Series) -> pd.Series | None:
    texts = pd.Series([text for cell in cells.dropna().unique()[:200] if (text := clean(cell))], dtype=object)
    numbers = pd.to_numeric(texts.str.replace(",", "."), errors="coerce")
    return numbers if numbers.notna().all() else None


def _unused(parts: Sequence[Part], header_of: Mapping[str, str], layout: Layout) -> dict[str, pd.Series]:
    return {
        header: part.raw.iloc[:, place]
        for part in parts
        for place, header in layout.other_headers(part.headers).items()
        if header and fold(header) not in header_of.values()
    }


def guesses(parts: Sequence[Part], header_of: Mapping[str, str], layout: Layout) -> dict[str, str]:
    """Headers that look like the names that are not found. They are only ever suggested."""
    unused, found = _unused(parts, header_of, layout), dict[str, str]()
    given = [*header_of, *layout.constants]
    if not any(name.startswith(("date", "year")) for name in given):
        dated = [header for header, cells in unused.items() if _numbers(cells) is None and looks_like_dates(cells)]
        found |= dict(zip(["date"], dated, strict=False))
    for name, (pattern, numeric) in _HINTS.items():
        own = name.removesuffix("g") if name.endswith("_g") else name
        if any(one == own or (own.endswith("_") and one.startswith(own)) for one in given):
            continue
        if layout.prey_columns and name.startswith("prey"):
            continue
        for header, cells in unused.items():
            numbers = _numbers(cells)
            if (
                header not in found.values()
                and re.search(pattern, fold(header))
                and numeric in (None, numbers is not None)
            ):
                if name == "length_" and numbers is not None:
                    name += "mm" if numbers.median() > _LONGEST_IN_CM else "cm"
                found[name] = header
                break
    return found


def _quoted(text: str) -> str:
    """Double quotes work in every shell."""
    return text if re.fullmatch(r"[\w./=:-]+", text) else '"' + text.replace('"', '\\"') + '"'


def mapping_option(columns: Mapping[str, str]) -> str:
    pairs = (f"{name}={header}" for name, header in columns.items())
    return "--columns " + _quoted(",".join(f'"{pair}"' if "," in pair else pair for pair in pairs))


def missing_columns(
    missing: list[str], parts: Sequence[Part], header_of: Mapping[str, str], layout: Layout, source: str, path: str
) -> InputError:
    found, constants, patterns = guesses(parts, header_of, layout), dict(layout.constants), list(layout.prey_columns)
    cells = _unused(parts, header_of, layout)
    unused = {header: _numbers(own) for header, own in cells.items() if header not in found.values()}
    if "prey" in missing and "prey" not in found:
        patterns = [h for h, numbers in unused.items() if numbers is not None and not _NOT_PREY.match(fold(h))]
        words = sorted((h for h, numbers in unused.items() if numbers is None), key=lambda h: cells[h].nunique())
        words = [header for header in words if not re.match("sex|matur|comment|note|remark", fold(header))]
        found |= {"prey": words[-1]} if len(patterns) < 2 and words else {}
        patterns = [] if "prey" in found else patterns
    examples = {"predator": "NAME", "year": 2000}
    invented = [
        name for name in missing if name in examples and name not in found and not (name == "year" and "date" in found)
    ]
    constants |= {name: examples[name] for name in invented}
    options = [mapping_option({**layout.columns, **found})] if layout.columns or found else []
    options += [f"--set {_quoted(f'{name}={value}')}" for name, value in constants.items()]
    options += [f"--prey-columns {_quoted(','.join(patterns))}"] if patterns else []
    headers = listing(dict.fromkeys(filter(None, (header for part in parts for header in part.headers))), 60)
    lacking = [name for name in missing if name not in {*found, *examples} and not patterns]
    cause = f"no column gives {listing(missing)}. The headers are {headers}."
    if lacking:
        return InputError(Problem(f"{cause} Name yours with --columns {lacking[0]}=HEADER.", source))
    advice = f"Put in your own {listing(invented)}" if invented else "Check the names and units"
    command = " ".join(["suitstat diet", _quoted(path), "--out results", *options])
    return InputError(Problem(f"{cause} {advice}, and try:\n  {command}", source))
