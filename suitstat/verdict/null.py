"""What sampling noise alone would do to the comparison of years: the centred bootstrap."""

from dataclasses import dataclass, fields
from functools import partial

import numpy as np

from suitstat.multispecies.model import Model, Solution
from suitstat.replicates import Replication
from suitstat.tables.arrays import Array
from suitstat.verdict.comparison import Comparison, Diets
from suitstat.verdict.noise import Noise


@dataclass(frozen=True, eq=False)
class Null:
    """Arrays by predator (``yearly``: predator-year), prey species and replicate.

    With e the replicate's diets less the observed ones, ``variance`` is the variance of e between years,
    and ``covariance`` its covariance with the observed diets. ``scores`` is the noise in the switching scores.
    """

    variance: Array
    covariance: Array
    scores: Array
    yearly: Array


@dataclass(frozen=True, eq=False)
class Resampling:
    """``rerun`` holds the model and its solution if each replicate is to solve the MSVPA anew."""

    comparison: Comparison
    noise: Noise
    observed: Diets
    rerun: tuple[Model, Solution] | None = None

    def null(self, replication: Replication, label: str, biomass_cvs: tuple[float, ...] = (0,)) -> list[Null]:
        """One for each CV of error in biomass, from the same draws of the diets."""
        batches = replication.run(partial(_batch, self, biomass_cvs), label, 10 if self.rerun else 50)
        names = [field.name for field in fields(Null)]
        return [
            Null(*(np.concatenate([getattr(part, name) for part in parts], axis=-1) for name in names))
            for parts in zip(*batches, strict=True)
        ]


def _batch(resampling: Resampling, biomass_cvs: tuple[float, ...], rng: np.random.Generator, count: int) -> list[Null]:
    comparison, observed = resampling.comparison, resampling.observed
    draws = resampling.noise.draw(rng, count)
    # One error for each prey species and year, shared by its ages and quarters. Other food has none.
    errors = rng.normal(size=(comparison.year_number.max() + 1, len(comparison.prey), count))
    errors[:, -1] = 0
    solutions = []
    if resampling.rerun:
        model, pooled = resampling.rerun
        solutions = [model.solve(model.diets.shares(draw), pooled=pooled, rough=True) for draw in draws.T]
    nulls = []
    for cv in biomass_cvs:
        error = np.sqrt(np.log1p(cv**2)) * errors
        if solutions:
            each = [
                comparison.standardise(draws[:, [n]], solution=solution, error=error[..., [n]])
                for n, solution in enumerate(solutions)
            ]
            diets = Diets(
                *(np.concatenate([getattr(one, name) for one in each], axis=-1) for name in ("shares", "scores"))
            )
        else:
            diets = comparison.standardise(draws, error=error if cv else None)
        noise = diets.shares - observed.shares
        variance, covariance = comparison.products(noise, noise), comparison.products(observed.shares, noise)
        nulls.append(Null(variance, covariance, diets.scores - observed.scores, comparison.yearly(noise)[1]))
    return nulls
