"""The ways in which the data of a simulated sea fall short of its truth."""

from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.tables.arrays import Array
from suitstat.tables.noise_levels import DEFAULTS, LEAST_CONCENTRATION, checked_levels, log_sd
from suitstat.tables.schema import CELL, STEP

_SMALLEST_SHARE = 1e-6  # less than this goes unnoticed in a stomach


def lognormal(rng: np.random.Generator, cv: float, size: int | tuple[int, ...]) -> Array:
    """Factors with a mean of 1."""
    return rng.lognormal(-(log_sd(cv) ** 2) / 2, log_sd(cv), size)


@dataclass(frozen=True)
class Imperfections:
    """The settings of ``simulate_sea``, which describes them."""

    effective_hauls: float = 1
    biomass_cv: float = 0
    other_food_cv: float = 0
    catch_cv: float = 0
    key_error: float = 0

    def __post_init__(self) -> None:
        checked_levels(self.stated)
        for name in ("catch_cv", "key_error"):
            if not 0 <= getattr(self, name) <= 2:
                raise InputError(f"{name} must be from 0 to 2, not {getattr(self, name)}.")

    @property
    def stated(self) -> dict[str, float]:
        """The levels that the simulated dataset states as its own."""
        return {name: value for name, value in asdict(self).items() if name in DEFAULTS}

    def diet(self, true: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """With concentration n - 1, a share has the variance of a mean of n all-or-nothing observations.

        Diets with no number of hauls stay exact.
        """
        concentration = np.maximum(self.effective_hauls * true["hauls"] - 1, LEAST_CONCENTRATION)
        gammas = rng.gamma(concentration.fillna(1) * true["share"]) + 1e-280 * true["share"]
        drawn = gammas.where(true["hauls"].notna(), true["share"])
        sample = [true[name] for name in [*STEP, "predator", "predator_age", "predator_size"] if name in true]
        share = drawn / drawn.groupby(sample, dropna=False).transform("sum")
        return true.assign(share=share)[share >= _SMALLEST_SHARE]

    def stock(self, true: pd.DataFrame, catch_rng: np.random.Generator, rng: np.random.Generator) -> pd.DataFrame:
        """An error in biomass is made in the weights, one for each species and year."""
        species_year = true.groupby(["species", "year"]).ngroup().to_numpy()
        return true.assign(
            catch=true["catch"] * lognormal(catch_rng, self.catch_cv, len(true)),
            weight=true["weight"] * lognormal(rng, self.biomass_cv, species_year.max() + 1)[species_year],
        )

    def key(self, true: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
        """Tilting a normal curve by exp(z·x), with x in standard deviations, moves its mean by z of them."""
        if not self.key_error or true.empty:
            return true
        age, share = true.groupby(CELL).ngroup().to_numpy(), true["proportion"].to_numpy()
        order = pd.to_numeric(true["size"], errors="coerce").fillna(pd.Series(np.arange(len(true)), true.index))
        length = (true["length"] if true["length"].notna().all() else order).to_numpy(float)

        def total(values: Array) -> Array:
            return np.maximum(np.bincount(age, values), 1e-300)[age]

        apart = length - total(share * length) / total(share)
        deviations = np.clip(apart / np.sqrt(total(share * apart**2) / total(share) + 1e-12), -6, 6)
        tilted = share * np.exp(self.key_error * rng.normal(size=age.max() + 1)[age] * deviations)
        return true.assign(proportion=np.minimum(tilted / total(tilted) * total(share), 1))
