"""The rates of Horbowy's Andersen-Ursin model of Baltic cod, herring and sprat. For predator j and prey i:

    G_ij = p_ij · ρ_ij · exp(−a_ij · (ln(w_j / w_i) − η_ij)²)        φ_j = Σ_i G_ij · N_i · w_i
    f_j = φ_j / (φ_j + q_j · NS_j)        M2_i = Σ_j G_ij · h_j · w_j^(2/3) · N_j / (φ_j + q_j · NS_j)
    dw/dt = v · h · f · w^(2/3) − k · w

Weights are in grams, numbers in single fish, and rates per year. Arrays are by ``AGES``, and prey go on to benthos and
zooplankton. docs/horbowy.md says which numbers are his and which are supplied.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.tables.arrays import Array

SPECIES, PLANKTON = ("Cod", "Herring", "Sprat"), ("Benthos", "Zooplankton")
MONTH = 1 / 12
_HALF_SATURATION = (
    (27, 20, 50, 74, 169, 600, 1750, 4400, 11000),
    (225, 59, 97, 121, 161, 231, 341, 451, 501),
    (20, 8, 16, 28, 56, 86, 200, 594),
)
AGES = pd.DataFrame(
    [(name, age) for name, own in zip(SPECIES, _HALF_SATURATION, strict=True) for age in range(len(own))],
    columns=["species", "age"],
)
AGE, KIND = AGES["age"].to_numpy(), pd.factorize(AGES["species"])[0]
PREY_KIND = np.append(KIND, [3, 4])
M1 = np.array([0.25, 0.15, 0.15])[KIND]
_Q, _ASSIMILATED = np.concatenate(_HALF_SATURATION), 0.3
_INTAKE, _UPKEEP = np.array([[18.7, 27.0, 10.2], [0.023, 1.3, 0.93]])[:, KIND]
# η, a and ρ, by predator and kind of prey. The paper heads a with σ, but as a width it would starve every herring.
_PEAK, _NARROWNESS, _VULNERABILITY = np.array(
    [
        [[3.6, 4.15, 4.55, 6.1, 5.0], [0, 0, 0, 5.9, 5.9], [0, 0, 0, 0, 5.6]],
        [[1.05, 0.76, 1.0, 0.25, 0.15], [0, 0, 0, 0.02, 0.02], [0, 0, 0, 0, 0.15]],
        [[0.5, 0.6, 1.0, 0.42, 0.046], [0, 0, 0, 1, 1], [0, 0, 0, 0, 1]],
    ]
)[:, KIND][:, :, PREY_KIND]
_RIVALRY = np.array([1.0, 0.02, 0.15])[KIND, None]  # the a of each species' main food
_RIVALS = (KIND[:, None] == KIND) & (np.abs(AGE[:, None] - AGE) <= 1)
_PLANKTON_WEIGHT = np.array([7.6, 0.032])


@dataclass(frozen=True, eq=False)
class Rates:
    """``preference`` and ``eaten`` are by predator and prey. ``eaten`` is in grams a year."""

    preference: Array
    available_food: Array
    competitors: Array
    feeding_level: Array
    m2: Array
    growth: Array
    eaten: Array


def switching(n: Array, w: Array) -> Array:
    """Cod's p for each kind of prey."""
    cod, herring, sprat = np.maximum(np.bincount(KIND, n * w), 1e-9)
    for_herring = 0.36 * np.tanh(herring / sprat - 4.4) + 1.2  # it never reaches the paper's cap of 1/ρ
    for_others = np.clip(2.4 * np.tanh(cod / (herring + sprat) - 0.25) + 0.8, 0, 1 / 0.42)
    return np.array([1, for_herring, 1, for_others, for_others])


class Bodies:
    """All that depends on the weights alone."""

    def __init__(self, w: Array) -> None:
        self.w, logs = w, np.log(np.append(w, _PLANKTON_WEIGHT))
        apart = logs[:-2, None] - logs
        self._liked = _VULNERABILITY * np.exp(-_NARROWNESS * (apart - _PEAK) ** 2)
        self._rivals = _RIVALS * np.exp(-_RIVALRY * apart[:, :-2] ** 2 - 2 / 3 * apart[:, :-2])
        self._most = _INTAKE * w ** (2 / 3)

    def rates(self, n: Array, plankton: Array, p: Array) -> Rates:
        """``plankton`` is the grams of benthos and of zooplankton."""
        preference = self._liked * np.where(KIND[:, None] == 0, p[PREY_KIND], 1)
        biomass = np.append(n * self.w, plankton)
        food, competitors = preference @ biomass, self._rivals @ n
        saturation = food + _Q * competitors
        level, pressure = food / saturation, self._most * n / saturation
        eaten = (self._most * level * n / food)[:, None] * preference * biomass
        growth = _ASSIMILATED * self._most * level - _UPKEEP * self.w
        return Rates(preference, food, competitors, level, pressure @ preference[:, :-2], growth, eaten)

    def starvation(self, feeding_level: Array) -> Array:
        """Half die in t50 years, if food falls short of upkeep. The rate depends on the step, so that is one month."""
        covered = _ASSIMILATED * self._most * feeding_level / (_UPKEEP * self.w)
        t50 = (1.1 - np.exp(-0.33 * covered)) * (AGE + 1)
        return np.where(covered < 1, -np.log1p(-((MONTH / t50) ** 2) / 2) / MONTH, 0)
