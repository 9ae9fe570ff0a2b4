"""Numbers and lists as they stand in sentences."""

import difflib
import math
from collections.abc import Iterable

NEARLY = 0.85  # as alike as a name and its misspelling


def listing(items: Iterable[object], most: int = 12) -> str:
    words = [str(item) for item in items]
    if len(words) > most:
        words = [*words[: most - 1], f"{len(words) - most + 1} more"]
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


def ranges(numbers: Iterable[int]) -> str:
    """Whole numbers with runs joined: ``1981, 1985-1987``."""
    runs: list[list[int]] = []
    for number in sorted({int(n) for n in numbers}):
        if runs and number == runs[-1][1] + 1:
            runs[-1][1] = number
        else:
            runs.append([number, number])
    return ", ".join(str(low) if low == high else f"{low}-{high}" for low, high in runs)


def counted(number: float, noun: str, plural: str = "") -> str:
    return f"{number:,.0f} {noun if number == 1 else plural or noun + 's'}"


def when(year: float, quarter: float) -> str:
    return f"{int(year)} Q{int(quarter)}" if year else f"Q{int(quarter)} of every year"


def at_age(name: object, age: float) -> str:
    """A negative age stands for a whole species or a size class."""
    return f"{name} age {age}" if age >= 0 else str(name)


def rounded(value: float, digits: int = 3) -> str:
    """Significant digits, with an exponent only for very small values."""
    if value == 0 or not math.isfinite(value):
        return f"{value:g}"
    if abs(value) < 1e-4:
        return f"{value:.1e}"
    return f"{value:,.{max(0, digits - 1 - math.floor(math.log10(abs(value))))}f}"


def significant(value: float, digits: int = 3) -> float:
    return float(f"{value:.{digits}g}")


def about(value: float, digits: int = 3) -> str:
    """Significant digits, also of a large number."""
    return f"{significant(value, digits):,.10g}"


def plus_minus(value: float, error: float, sign: str = "") -> str:
    """Rounded to the first digit of the error, or to its second if the first is 1."""
    if not error > 1e-9 * abs(value):
        return f"{significant(value):{sign},.10g}"
    places = -math.floor(math.log10(error / 2))
    shown = f",.{max(places, 0)}f"
    return f"{round(value, places) + 0:{sign}{shown}} ± {round(error, places):{shown}}"


def percent(share: float) -> str:
    return f"{rounded(100 * share, 2)}%"


def suggestion(word: str, known: Iterable[str], cutoff: float = 0.6) -> str:
    """`` Did you mean "Herring"?``, or nothing when no known word is close."""
    spelling = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), spelling, n=1, cutoff=cutoff)
    return f' Did you mean "{spelling[close[0]]}"?' if close else ""
