"""Dates and seasons as people write them."""

import datetime
import re

import pandas as pd

from suitstat.tables.cells import clean
from suitstat.tables.findings import Findings

_MONTHS = "january february march april may june july august september october november december"
SEASONS = {"winter": 1, "spring": 2, "summer": 3, "autumn": 4, "fall": 4}
ORDERS = {"date": "", "date_dmy": "dmy", "date_mdy": "mdy"}
_PARTS = {"d": "day", "m": "month", "y": "year"}
_TIME = re.compile(r"[ T]+\d{1,2}:\d\d.*$")
_EXCEL_START, _EXCEL_DAYS = datetime.date(1899, 12, 30), (10_000, 80_000)


def month_number(word: str) -> int | None:
    word = word.casefold().rstrip(".")
    return next(
        (n for n, name in enumerate(_MONTHS.split(), start=1) if len(word) >= 3 and name.startswith(word)), None
    )


def _date(year: str, month: str | int, day: str) -> datetime.date | None:
    """A year of two digits is the latest that is not in the future."""
    if len(year) not in (2, 4):
        return None
    now = datetime.date.today().year
    try:
        return datetime.date(int(year) if len(year) == 4 else now - (now - int(year)) % 100, int(month), int(day))
    except ValueError:
        return None


def readings(text: str) -> dict[str, datetime.date]:
    """The date under each order that can read the text. The order "" is beyond doubt."""
    text = _TIME.sub("", text)
    parts = re.findall(r"\d+|[^\W\d_]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text))
    numbers, words = [part for part in parts if part.isdecimal()], [part for part in parts if not part.isdecimal()]
    found: dict[str, datetime.date | None] = {}
    if re.fullmatch(r"\d{5}([.,]\d+)?", text):
        if _EXCEL_DAYS[0] <= int(text[:5]) <= _EXCEL_DAYS[1]:
            found[""] = _EXCEL_START + datetime.timedelta(int(text[:5]))
    elif re.fullmatch(r"(1[89]|20)\d{6}", text):
        found[""] = _date(text[:4], text[4:6], text[6:])
    elif len(words) == 1 and (month := month_number(words[0])):
        if len(numbers) == 2:
            day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
            found[""] = _date(year, month, day)
        elif len(numbers) == 1 and len(numbers[0]) == 4:
            found[""] = _date(numbers[0], month, "1")
    elif not words and len(numbers) in (2, 3) and len(numbers[0]) == 4:
        found[""] = _date(*[*numbers, "1"][:3])
    elif not words and len(numbers) == 3:
        first, second, last = numbers
        found = {"dmy": _date(last, second, first), "mdy": _date(last, first, second)}
        if len(last) == 2 and "-" in text:
            found["ymd"] = _date(first, second, last)
    return {order: date for order, date in found.items() if date}


def day_label(cell: object) -> str | None:
    """The text of a date without its time of day."""
    return re.sub(r"(?<=^\d{5})[.,]\d+$", "", _TIME.sub("", clean(cell))) or None


def looks_like_dates(cells: pd.Series) -> bool:
    texts = [text for cell in cells.dropna().unique()[:50] if (text := clean(cell))]
    return 2 * sum(bool(readings(text)) for text in texts) > len(texts)


def read_dates(cells: pd.Series, order: str, table: str, findings: Findings) -> pd.Series:
    """One order of day and month must fit the whole column. If two do, they must give the same years and quarters."""
    texts = cells.map({cell: clean(cell) for cell in cells.dropna().unique()}).fillna("")
    found = {text: readings(text) for text in texts.unique() if text}

    def refuse(faulty: list[str], cause: str) -> None:
        rows = texts[texts.isin(faulty)].drop_duplicates().to_frame("text")
        findings.flag(table, rows, lambda row: f'{cells.name} "{row.text}" {cause}')
        findings.raise_problems()

    refuse([text for text, own in found.items() if not own], "is not a date. Write it as 2011-08-14 or 14-Aug-2011.")
    doubtful = {text: own for text, own in found.items() if "" not in own}
    fits = {own: sum(own in one for one in doubtful.values()) for own in ([order] if order else ["dmy", "mdy", "ymd"])}
    best = [own for own, count in fits.items() if count == max(fits.values())]
    cause = "does not have day and month in the order of the other dates. Write them all alike."
    refuse([text for text, own in doubtful.items() if best[0] not in own], cause)
    unclear = [
        text
        for text, own in doubtful.items()
        if len({(own[o].year, (own[o].month - 1) // 3) for o in best if o in own}) > 1
    ]
    refuse(
        unclear[:1],
        "could have the day or the month first, and no date in the column shows which. Say it with"
        f' --columns "date_dmy={cells.name}" or "date_mdy={cells.name}".',
    )
    if doubtful and not order and len(best) == 1:
        findings.note(f"Dates are read in the order {', '.join(_PARTS[letter] for letter in best[0])}.")
    if any(not re.search(r"\d{4}", text) for text in found):
        findings.note("Years of two digits are taken as the latest that are not in the future.")
    return pd.to_datetime(
        texts.map({text: own.get("") or own[best[0]] for text, own in found.items()}), errors="coerce"
    )
