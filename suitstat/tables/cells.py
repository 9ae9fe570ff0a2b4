"""Text and numbers as people type them."""

import math
import re
import unicodedata
from collections.abc import Iterable

from suitstat.files import FORMULA_START

MISSING = frozenset({"", "na", "n/a", "n.a.", "nan", "#n/a", "<na>", "null", "none", ".", "-", "–", "—"})
NO_VALUE = "#FORMULA"  # stands for a formula whose value the workbook does not store
ERROR = re.compile(r"(#(DIV/0|REF|VALUE|NUM|NULL|SPILL|CALC)!|#NAME\?)$|(#[^ ]+) in cell [A-Z]+\d+$")
_PLAIN = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_SPACED = re.compile(r"[+-]?\d{1,3}([ '’]\d{3})+([.,]\d+)?")
_OTHER_MARK = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}(\{group}\d{{3}})+(\{mark}\d*)?") for mark, group in _OTHER_MARK.items()
}


def clean(cell: object) -> str:
    """A cell as text, without padding; empty where it is blank or spells a missing value."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    text = str(cell)
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\u200b", "").strip("\ufeff")
    text = " ".join(text.split())
    if text.startswith("'") and FORMULA_START.match(text):
        text = text[1:]
    return "" if len(text) < 5 and text.casefold() in MISSING else text


def _read_with(text: str, mark: str) -> float | None:
    group = _OTHER_MARK[mark]
    if _SPACED.fullmatch(text):
        text = re.sub("[ '’]", "", text)
    elif _GROUPED[mark].fullmatch(text):
        text = text.replace(group, "")
    if group in text or not _PLAIN.fullmatch(text := text.replace(mark, ".")):
        return None
    return float(text)


def _readings(text: str) -> dict[str, float]:
    """The value under each decimal mark that can read the text."""
    text = text.replace("−", "-").removesuffix("%").rstrip()
    return {mark: value for mark in ".," if (value := _read_with(text, mark)) is not None}


def decimal_mark(cells: Iterable[str], unproven: str | None) -> str | None:
    """The mark that the cells prove, None if they prove both, and ``unproven`` if neither."""
    proven = {next(iter(found)) for cell in cells if len(found := _readings(cell)) == 1}
    return unproven if not proven else proven.pop() if len(proven) == 1 else None


def read_number(text: str, mark: str | None) -> float:
    """Raises ValueError, worded to follow the cell's name and text, unless there is one clear reading."""
    readings = _readings(text)
    values = {readings[mark]} if mark in readings else set(readings.values())
    if len(values) > 1:
        low, high = sorted(values, key=abs)
        raise ValueError(f"could mean {low:g} or {high:g}. Write it without a thousands separator")
    if not values or not math.isfinite(value := values.pop()):
        raise ValueError("is not a number. Correct it")
    return value
