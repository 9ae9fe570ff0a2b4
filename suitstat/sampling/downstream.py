"""How the pilot's sampling noise reaches suitabilities and M2."""

from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from suitstat.multispecies.model import Model, Solution
from suitstat.replicates import Replication
from suitstat.sampling.pilot import MAIN_SHARE
from suitstat.tables.arrays import Array, ratio
from suitstat.verdict.consequence import Outcomes
from suitstat.verdict.noise import Noise

_LEAST_M2 = 0.1


class Downstream:
    """The MSVPA on the pilot year's stomachs alone, solved again for resampled hauls. Other diets stay fixed."""

    def __init__(self, noise: Noise, model: Model, pooled: Solution, year: int) -> None:
        self.model, self.pooled, self.year = model, pooled, year
        self.noise = noise
        self.measures = Outcomes(model, pooled)
        eaters = model.eaters_of(year)
        self._membership = pd.get_dummies(model.grid.prey["species"]).to_numpy(float)
        compiled_eaters = model.diets.mix.loc[noise.compiled[model.diets.mix["sample"]], "eater"]
        self._main = (model.shares[eaters, :-1] @ self._membership > MAIN_SHARE) & np.isin(eaters, compiled_eaters)[
            :, None
        ]

    def _figures(self, shares: Array) -> tuple[Array, Array]:
        solution = self.model.solve(shares, year=self.year, pooled=self.pooled, rough=True)
        is_m2 = (self.measures.rows["measure"] == "m2").to_numpy()
        return (solution.estimate.suitability[:, :-1] @ self._membership)[self._main], self.measures(solution)[is_m2]

    def cvs(self, replication: Replication) -> Array:
        """By source, sampling and then biomass, the CVs of suitability and of M2."""
        noise, levels = self.noise, self.noise.levels
        sampling = self._median_cvs(noise.with_levels(biomass_cv=0, other_food_cv=0), replication)
        if not (levels.biomass_cv or levels.other_food_cv):
            return np.array([sampling, (0, 0)])
        return np.array(
            [sampling, self._median_cvs(replace(noise, hauls=np.nan * noise.hauls, records=None), replication)]
        )

    def _median_cvs(self, noise: Noise, replication: Replication) -> tuple[float, float]:
        """Of suitabilities, summed over the ages of each main prey, and of the yearly M2 of young fish."""
        draws = [
            one
            for batch in replication.run(partial(_reruns, self, noise), "Solving the MSVPA again", 10)
            for one in batch
        ]
        suitability, m2 = (np.array(part) for part in zip(*draws, strict=True))
        m2 = m2[:, m2.mean(axis=0) >= min(_LEAST_M2, m2.mean(axis=0).max(initial=0))]
        cvs = [ratio(values.std(axis=0, ddof=1), values.mean(axis=0)) for values in (suitability, m2)]
        medians = [float(np.median(cv)) if len(cv) else np.nan for cv in cvs]
        return medians[0], medians[1]


def _reruns(downstream: Downstream, noise: Noise, rng: np.random.Generator, count: int) -> list[tuple[Array, Array]]:
    draws = noise.draw(rng, count, downstream.noise.compiled)
    return [downstream._figures(downstream.model.diets.shares(draw)) for draw in draws.T]
