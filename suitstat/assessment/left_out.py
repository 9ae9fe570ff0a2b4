"""The model's prediction of diets in years whose stomachs neither it nor the MSVPA has seen."""

from dataclasses import replace

import numpy as np
import pandas as pd

from suitstat.assessment.solving import solve_model
from suitstat.multispecies.model import Model
from suitstat.suitability.coupling import ModelledSolution, fit_at
from suitstat.tables.arrays import Array, normalised

MOST_FITS = 50
_TOLERANCE = 1e-3


def folds(eaters: pd.DataFrame) -> list[np.ndarray]:
    """The years to leave out together: one at a time, or in a long series several, if each predator keeps one."""
    years, of_predators = np.unique(eaters["year"]), [set(own) for _, own in eaters.groupby("predator")["year"]]
    found = []
    for first in range(min(len(years), MOST_FITS)):
        fold = years[first::MOST_FITS]
        found += list(fold[:, None]) if any(own <= set(fold) for own in of_predators) else [fold]
    return found


def predicted_diets(model: Model, sizes: Array, known: np.ndarray, eaters: np.ndarray) -> Array:
    """By eater and prey age, from the stomachs of the ``known`` years alone. All variances are estimated afresh."""
    own = model.with_options(replace(model.options, tolerance=_TOLERANCE)).with_diets_of(known)
    sizes = sizes[model.diets.samples["year"].isin(known)]
    solution = solve_model(own, sizes)
    fit = solution.fit if isinstance(solution, ModelledSolution) else fit_at(own, solution.abundance, sizes)
    step, group = model.diets.step[eaters], model.diets.group[eaters]
    steps, place = np.unique(step, return_inverse=True)
    # The diet to be predicted is that of the fish that were sampled, which may only stand in for the age.
    mix, heavier = model.diets.mix, np.zeros((len(steps), len(model.grid.groups)))
    heavier[place, group] = np.bincount(mix["eater"], mix["mix"] * mix["heavier"])[eaters]
    return normalised(
        fit.expected(fit.anchor(), steps, heavier=heavier)[place, group] * fit.design.exposure.at(step, group)
    )
