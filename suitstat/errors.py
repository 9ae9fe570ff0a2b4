"""Every exception that suitstat raises on purpose."""

import math
from collections.abc import Collection
from dataclasses import dataclass


@dataclass(frozen=True)
class Problem:
    """One fault in the input: what is wrong, how to mend it, and where it stands."""

    message: str
    source: str = ""
    line: int | None = None

    def __str__(self) -> str:
        place = self.source if self.line is None else f"{self.source}, line {self.line}"
        return f"{place}: {self.message}" if place else self.message


class SuitstatError(Exception):
    """Base class of the errors below."""


class InputError(SuitstatError, ValueError):
    """The data or the settings cannot be used. ``problems`` holds every fault found."""

    def __init__(self, *problems: Problem | str) -> None:
        super().__init__(*problems)
        self.problems = tuple(dict.fromkeys(Problem(p) if isinstance(p, str) else p for p in problems))

    def __str__(self) -> str:
        return "\n".join(map(str, self.problems))


class TooFewRows(InputError):
    """A model has nothing to fit. A larger study can go on without that model."""


class ConvergenceError(SuitstatError):
    """An iteration did not reach a solution."""


def require_within(setting: str, value: float, low: float, high: float = math.inf) -> None:
    if not low <= value <= high or value == math.inf:
        limits = f"at least {low:,.10g}" if high == math.inf else f"from {low:,.10g} to {high:,.10g}"
        raise InputError(f"{setting} must be {limits}, not {value:,.10g}.")


def require_choice(setting: str, value: object, choices: Collection[object]) -> None:
    if value not in choices:
        raise InputError(f"{setting} cannot be {value!r}. Use one of: {', '.join(map(str, choices))}.")
