"""The model's prediction of diets in years whose stomachs neither it nor the MSVPA has seen."""

import numpy as np
import pandas as pd

from suitstat.assessment.sea import Sea
from suitstat.tables.arrays import Array, normalised


def folds(eaters: pd.DataFrame, most: int) -> list[np.ndarray]:
    """The years to leave out together: one at a time, or in a long series several, if each predator keeps one."""
    years, of_predators = np.unique(eaters["year"]), [set(own) for _, own in eaters.groupby("predator")["year"]]
    found = []
    for first in range(min(len(years), most)):
        fold = years[first::most]
        found += list(fold[:, None]) if any(own <= set(fold) for own in of_predators) else [fold]
    return found


def predicted_diets(sea: Sea, sizes: Array, known: np.ndarray, eaters: np.ndarray) -> Array:
    """By eater and prey age, from the stomachs of the ``known`` years alone. All variances are estimated afresh."""
    fit = sea.fit_to_years(known, sizes[sea.diets.samples["year"].isin(known)])
    step, group = sea.diets.step[eaters], sea.diets.group[eaters]
    steps, place = np.unique(step, return_inverse=True)
    # The diet to be predicted is that of the fish that were sampled, which may only stand in for the age.
    mix, heavier = sea.diets.mix, np.zeros((len(steps), len(sea.grid.groups)))
    heavier[place, group] = np.bincount(mix["eater"], mix["mix"] * mix["heavier"])[eaters]
    return normalised(
        fit.expected(fit.anchor(), steps, heavier=heavier)[place, group] * fit.design.exposure.at(step, group)
    )
