"""ICES statistical rectangles: rows of half a degree from 36° N, and columns of one degree from 50° W."""

import math
import re

_LETTERS = "ABCDEFGHJKLM"  # ICES skips I
_DEGREE = 111.2  # km


def rectangle_position(name: object) -> tuple[int, int] | None:
    """The row and column of a rectangle such as 46E9."""
    match = re.fullmatch(r"(\d\d)([A-HJ-M])(\d)", str(name))
    return (int(match[1]), 10 * _LETTERS.index(match[2]) + int(match[3])) if match else None


def rectangle_name(row: int, column: int) -> str:
    return f"{row:02d}{_LETTERS[column // 10]}{column % 10}"


def rectangle_centre(name: object) -> tuple[float, float] | None:
    """Longitude and latitude."""
    place = rectangle_position(name)
    return place and (place[1] - 49.5, 35.75 + place[0] / 2)


def rectangle_at(east: float, north: float) -> str | None:
    row, column = math.floor(2 * (north - 35.5)), math.floor(east + 50)
    return rectangle_name(row, column) if 0 < row < 100 and 0 <= column < 10 * len(_LETTERS) else None


def rectangle_area(name: object) -> float:
    """In km², land included; blank for a place that is no rectangle."""
    centre = rectangle_centre(name)
    return _DEGREE**2 / 2 * math.cos(math.radians(centre[1])) if centre else math.nan
