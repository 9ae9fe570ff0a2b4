"""Published models of gastric evacuation and daily ration. They take numbers or arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import stats

from suitstat.errors import InputError

# Bromley (1991): grams an hour that a cod of 790 g evacuates, and how intake scales with its weight.
FISH_RATE, CRUSTACEAN_RATE, TRIAL_WEIGHT, WEIGHT_EXPONENT = 0.83, 0.29, 790.0, 0.59
SANDEEL_ENERGY = 5.42  # kJ/g. Bailey and others do not print it, but their Tables 4 and 5 imply it.


def amounts(**named: ArrayLike) -> list[Any]:
    """The arguments as arrays, none of which may be negative."""
    arrays = [np.asarray(values, dtype=float) for values in named.values()]
    for name, values in zip(named, arrays, strict=True):
        if (values < 0).any():
            raise InputError(f"{name} cannot be negative.")
    return arrays


@dataclass(frozen=True)
class CylinderModel:
    """Andersen and Beyer's (2005) evacuation of one predator species: ρ, λ, δ, ξ, α and K."""

    rho: float
    length_exponent: float
    temperature_coefficient: float
    energy_exponent: float
    content_exponent: float = 0.5
    pool_factor: float = 1.0

    def rate(
        self,
        content: ArrayLike,
        length: ArrayLike,
        temperature: ArrayLike,
        energy: ArrayLike,
        *,
        armament: ArrayLike = 1.0,
        feeding_share: ArrayLike | None = None,
    ) -> Any:
        """Grams an hour, from mean content (g), length (cm), temperature (°C) and energy density (kJ/g).

        Give ``feeding_share``, the share of fish with food, for a pooled sample.
        """
        grams, cm, density = amounts(content=content, length=length, energy=energy)
        pooling = 1.0
        if feeding_share is not None:
            pooling = self.pool_factor * amounts(feeding_share=feeding_share)[0] ** (1 - self.content_exponent)
        warmth = np.exp(self.temperature_coefficient * np.asarray(temperature, dtype=float))
        body = self.rho * np.asarray(armament) * warmth * cm**self.length_exponent
        return body * density**self.energy_exponent * grams**self.content_exponent * pooling


def square_root_ration(content: ArrayLike, length: ArrayLike, temperature: ArrayLike) -> Any:
    """Grams a day for cod, from mean content (g), length (cm) and °C (Magnússon and Pálsson 1991).

    Examples
    --------
    >>> print(round(suitstat.square_root_ration(content=25, length=40, temperature=6), 1))
    13.0
    """
    grams, cm = amounts(content=content, length=length)
    return 2.60 * (cm / 40) ** 1.15 * 1.09 ** (np.asarray(temperature, dtype=float) - 6) * np.sqrt(grams)


def constant_rate_ration(feeding_share: ArrayLike, weight: ArrayLike, rate: ArrayLike = FISH_RATE) -> Any:
    """Grams a day if every stomach with food empties at a constant rate (Bromley 1991).

    ``weight`` is the predator's in g, and ``rate`` is in g an hour for a cod of 790 g: 0.83 for
    sprat and 0.29 for Nephrops.

    Examples
    --------
    >>> print(round(suitstat.constant_rate_ration(feeding_share=0.5, weight=790), 2))
    9.96
    """
    share, grams, hourly = amounts(feeding_share=feeding_share, weight=weight, rate=rate)
    return 24 * share * hourly * (grams / TRIAL_WEIGHT) ** WEIGHT_EXPONENT


def seabird_ration(basal_rate: ArrayLike, energy: ArrayLike = SANDEEL_ENERGY) -> Any:
    """Grams a day for each breeding adult, with its share of the chicks' food (Bailey and others 1991).

    A bird spends 3.5 times its ``basal_rate``, in kJ a day, and its chicks need 30% more. ``energy`` is the kJ that it
    gains from a gram of its food.

    Examples
    --------
    >>> print(round(suitstat.seabird_ration(basal_rate=350)))
    294
    """
    spent, gained = amounts(basal_rate=basal_rate, energy=energy)
    if (gained == 0).any():
        raise InputError("energy must be above 0.")
    return 3.5 * 1.3 * spent / gained


def constant_rate_content(hours: ArrayLike, meal: float, meal_sd: float, rate: float) -> Any:
    """The mean content some hours after meals of normally distributed size, empty stomachs included.

    Examples
    --------
    >>> suitstat.constant_rate_content([0, 12, 24], meal=20, meal_sd=4, rate=0.83).round(1).tolist()
    [20.0, 10.0, 1.6]
    """
    if not meal_sd > 0:
        raise InputError("meal_sd must be above 0.")
    left = meal - rate * amounts(hours=hours)[0]
    return left * stats.norm.cdf(left / meal_sd) + meal_sd * stats.norm.pdf(left / meal_sd)
