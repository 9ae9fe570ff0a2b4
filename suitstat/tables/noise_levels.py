"""How imperfect diets and biomasses are taken to be, and who said so."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from suitstat.errors import InputError, require_choice

# Measured on the North Sea haul records, and a usual error of survey biomasses. docs/noise.md has the evidence.
DEFAULTS = {"effective_hauls": 0.4, "biomass_cv": 0.3, "other_food_cv": 0.3}
MOST_CV, MOST_WORTH = 3.0, 1000.0
LEAST_CONCENTRATION = 0.05  # of a Dirichlet that is nearly all or nothing, like a single observation


def log_sd(cv: float) -> float:
    return math.sqrt(math.log1p(cv**2))


def fault_in(name: str, value: object) -> str:
    """What is wrong with a level, and the fix; or nothing."""
    number = value if isinstance(value, int | float) else math.nan
    if name == "effective_hauls":
        if not 0 < number <= MOST_WORTH:
            return f"{name} is the worth of one haul in observations, above 0, not {value}. Give one such as 0.4."
    elif not 0 <= number <= MOST_CV:
        return f"{name} must be from 0 to {MOST_CV:g}, not {value}. A CV of 30% is 0.3."
    return ""


def checked_levels(levels: Mapping[str, float | None]) -> dict[str, float]:
    """The levels that are given, as plain numbers."""
    given = {name: getattr(value, "item", lambda v=value: v)() for name, value in levels.items() if value is not None}
    for name in given:
        require_choice("A level of noise", name, DEFAULTS)
    if faults := [fault for name, value in given.items() if (fault := fault_in(name, value))]:
        raise InputError(*faults)
    return {name: float(value) for name, value in given.items()}


@dataclass(frozen=True)
class NoiseLevels:
    """``effective_hauls`` is the worth of one haul in observations, and the CVs are of yearly errors.

    ``sources`` says of each whether it is "given", "stated" by the dataset, "measured" or the "default".
    """

    effective_hauls: float
    biomass_cv: float
    other_food_cv: float
    sources: Mapping[str, str] = field(default_factory=dict)

    @classmethod
    def choose(
        cls, given: Mapping[str, float], stated: Mapping[str, float], measured: Mapping[str, float]
    ) -> "NoiseLevels":
        offers = {"given": given, "stated": stated, "measured": measured, "default": DEFAULTS}
        sources = {name: next(source for source, offer in offers.items() if name in offer) for name in DEFAULTS}
        return cls(**{name: offers[source][name] for name, source in sources.items()}, sources=sources)

    @property
    def values(self) -> dict[str, float]:
        return {name: getattr(self, name) for name in DEFAULTS}

    def source(self, name: str) -> str:
        words = {"given": "as given", "stated": "as the dataset states", "measured": "as the haul records show"}
        return words.get(self.sources.get(name, "given"), "the default")

    def biomass_sentence(self) -> str:
        fish, other = self.source("biomass_cv"), self.source("other_food_cv")
        if not self.biomass_cv and not self.other_food_cv and fish == other:
            return f"Biomasses and other food are taken as exact ({fish})."
        if (self.biomass_cv, fish) == (self.other_food_cv, other):
            return f"Fish biomass and other food each carry a yearly error of CV {self.biomass_cv:g} ({fish})."
        return (
            f"Fish biomass carries a yearly error of CV {self.biomass_cv:g} ({fish}), and other food one of"
            f" CV {self.other_food_cv:g} ({other})."
        )
