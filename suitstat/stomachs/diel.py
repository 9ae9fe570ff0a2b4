"""Daily ration from the cycle of stomach contents over a day (Jarre et al. 1991)."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import optimize

from suitstat.errors import ConvergenceError, InputError
from suitstat.stomachs.rations import amounts

Windows = Sequence[tuple[float, float]]


@dataclass(frozen=True)
class DielModel:
    """Contents S fall as dS/dt = -E S, and rise in the feeding windows.

    Attributes
    ----------
    windows
        The hours at which feeding starts and stops. A window may run past midnight.
    evacuation
        E, per hour.
    ingestion
        Model I: grams an hour. Model II: the rate per hour at which the stomach's free room is filled.
    asymptote
        Model II only: the content that endless feeding would reach.
    """

    windows: Windows
    evacuation: float
    ingestion: float
    asymptote: float | None = None

    def __post_init__(self) -> None:
        if not self.windows or min(self.evacuation, self.ingestion, self.asymptote or 1) <= 0:
            raise InputError("A diel model needs a feeding window, and rates above 0.")
        if sum(hours for hours, _ in self._phases()) > 24 + 1e-9:
            raise InputError("The feeding windows overlap or are out of order. Give them in the order of the day.")

    def _phases(self) -> list[tuple[float, bool]]:
        """The length of each window and each pause, from the first window's start."""
        edges = [hour for window in self.windows for hour in window]
        pairs = zip(edges, [*edges[1:], edges[0]], strict=True)
        return [((end - start) % 24, number % 2 == 0) for number, (start, end) in enumerate(pairs)]

    def _advance(self, content: Any, hours: Any, feeding: bool) -> Any:
        rate, limit = self.evacuation, 0.0
        if feeding and self.asymptote is None:
            limit = self.ingestion / self.evacuation
        elif feeding:
            rate, limit = self.evacuation + self.ingestion, self.asymptote or 0
        return limit + (content - limit) * np.exp(-rate * hours)

    def _starts(self, content: float) -> list[float]:
        contents = [content]
        for hours, feeding in self._phases():
            contents.append(self._advance(contents[-1], hours, feeding))
        return contents

    @property
    def residual_content(self) -> float:
        """The content when the first window opens, the same every day."""
        gained = self._starts(0)[-1]
        return float(gained / (1 - (self._starts(1)[-1] - gained)))

    def content(self, hours: ArrayLike) -> Any:
        """Grams in the stomach at these times of day."""
        elapsed = (np.asarray(hours, dtype=float) - self.windows[0][0]) % 24
        content = self.residual_content
        for length, feeding in self._phases():
            content = self._advance(content, np.clip(elapsed, 0, length), feeding)
            elapsed = elapsed - length
        return content

    @property
    def ration(self) -> float:
        """Grams a day."""
        meals = [
            (hours, start)
            for (hours, feeding), start in zip(self._phases(), self._starts(self.residual_content), strict=False)
            if feeding
        ]
        if self.asymptote is None:
            return float(self.ingestion * sum(hours for hours, _ in meals))
        rate, limit = self.evacuation + self.ingestion, self.asymptote
        filled = sum((limit - start) * -np.expm1(-rate * hours) for hours, start in meals) * self.ingestion / rate
        return float(self.evacuation * limit * sum(hours for hours, _ in meals) + filled)


def fit_diel(
    hours: ArrayLike, content: ArrayLike, windows: Windows, *, model: int = 1, fit_windows: bool = True
) -> DielModel:
    """Fit Model I or II by least squares, starting from a guess at the feeding ``windows``.

    Examples
    --------
    >>> hours = range(0, 24, 2)
    >>> content = [1.1, 0.8, 0.6, 0.5, 1.2, 1.8, 2.2, 2.6, 2.8, 3.0, 2.1, 1.5]
    >>> model = suitstat.fit_diel(hours, content, windows=[(6, 18)])
    >>> print(f"{model.evacuation:.2f} an hour, and {model.ration:.1f} g a day")
    0.16 an hour, and 6.6 g a day
    """
    times, grams = amounts(hours=hours, content=content)
    if model not in (1, 2) or times.shape != grams.shape or not np.isfinite(times + grams).all() or not grams.any():
        raise InputError("Give model 1 or 2, and one content for each time, with no blanks and not all zero.")
    first = DielModel(windows, 0.2, 0.2 * grams.max() if model == 1 else 0.2, None if model == 1 else grams.max())
    lengths = np.array([max(length, 0.01) for length, _ in first._phases()])
    rates = np.log([first.evacuation, first.ingestion, *([grams.max()] if model == 2 else [])])
    start = np.concatenate([rates, [windows[0][0], *np.log(lengths[:-1] / lengths[-1])] if fit_windows else []])
    if len(np.unique(times % 24)) <= len(start):
        raise InputError(f"This model has {len(start)} parameters, so it needs more times of day than that.")

    def build(values: np.ndarray) -> DielModel:
        own = np.exp(np.clip(values[: len(rates)], -20, 20))
        fitted = replace(first, evacuation=own[0], ingestion=own[1], asymptote=own[2] if model == 2 else None)
        if not fit_windows:
            return fitted
        # Phases as shares of the day, so that the windows can never overlap.
        shares = np.exp(np.clip(np.append(values[len(rates) + 1 :], 0), -10, 10))
        edges = (values[len(rates)] + 24 * np.append(0, np.cumsum(shares)[:-1]) / shares.sum()) % 24
        return replace(fitted, windows=tuple(zip(edges[::2].tolist(), edges[1::2].tolist(), strict=True)))

    found = optimize.least_squares(lambda values: build(values).content(times) - grams, start, max_nfev=5000)
    if not found.success:
        raise ConvergenceError("The diel model did not converge. Try other windows, or fit_windows=False.")
    return build(found.x)
