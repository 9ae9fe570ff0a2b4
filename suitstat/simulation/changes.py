"""Ways in which the true suitabilities can differ between years."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from suitstat.errors import InputError, require_choice
from suitstat.simulation.biology import AREA_SHARES, STOCKS, Biology
from suitstat.tables.arrays import Array, ratio

YEARLY = ("random", "trend", "step")
TRUTHS = ("constant", *YEARLY, "switching", "tanh", "overlap")
_HERRING, _SANDEEL = 2, 4


@dataclass(frozen=True, eq=False)
class Change:
    """``factor`` multiplies each suitability (predator by prey), given year, season and prey biomasses.

    ``spread`` is each species' share by area, by year; the last species is other food.
    """

    factor: Callable[[int, int, Array], Array] | None
    spread: Array


def check_truth(truth: str, effect: float, seed: int, choices: tuple[str, ...] = TRUTHS) -> None:
    require_choice("truth", truth, choices)
    if not 0 <= effect <= 2:
        raise InputError(f"effect must be from 0 to 2, not {effect}.")
    if seed < 0:
        raise InputError("seed cannot be negative.")


def yearly_logs(truth: str, effect: float, draws: Array) -> Array:
    """Log factors on suitability, from normal draws by year, predator and prey. They are 0 for other truths."""
    course = np.linspace(-1, 1, len(draws))[:, None, None]
    patterns = {"random": draws, "trend": draws[0] * course, "step": draws[0] * np.sign(course + 1e-9)}
    return effect * patterns.get(truth, 0 * draws)


def draw_change(
    truth: str,
    effect: float,
    biology: Biology,
    years: int,
    usual: Callable[[], Array],
    other: float,
    rng: np.random.Generator,
) -> Change:
    """``usual`` gives the prey biomasses by season that switching is measured from."""
    predator, prey = biology.species, np.append(biology.species[:-1], len(STOCKS) + 1)
    even = np.broadcast_to(AREA_SHARES, (years, len(STOCKS) + 2, len(AREA_SHARES)))
    draws = rng.normal(size=(years, len(STOCKS) + 1, len(STOCKS) + 2)) * (np.arange(len(STOCKS) + 2) < len(STOCKS))
    if truth in YEARLY:
        factors = np.exp(yearly_logs(truth, effect, draws))[:, predator][:, :, prey]
        return Change(lambda year, season, biomass: factors[year], even)
    if truth == "overlap":
        spread = even * np.exp(2 * effect * rng.normal(size=even.shape))
        spread[:, -1] = AREA_SHARES
        spread /= spread.sum(axis=-1, keepdims=True)
        residual = biology.suitability()

        def overlap(year: int, season: int, biomass: Array) -> Array:
            food = residual[season] * np.append(biomass, other)
            meetings = ratio(spread[year, predator], food @ spread[year, prey]) @ spread[year, prey].T
            return food.sum(axis=1, keepdims=True) * meetings

        return Change(overlap, spread)
    if truth == "constant":
        return Change(None, even)
    reference = usual()

    def power(year: int, season: int, biomass: Array) -> Array:
        return np.append(ratio(biomass, reference[season]) ** effect, 1)

    def horbowy(year: int, season: int, biomass: Array) -> Array:
        """Herring gain in favour as they come to outweigh sandeel, as they do against sprat in Horbowy's Baltic."""
        now, usually = (
            b[prey[:-1] == _HERRING].sum() / b[prey[:-1] == _SANDEEL].sum() for b in (biomass, reference[season])
        )
        return np.where(prey == _HERRING, max(1 + 2 * effect * np.tanh(now / usually - 1), 0.05), 1)

    return Change(power if truth == "switching" else horbowy, even)
