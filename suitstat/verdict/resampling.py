"""What noise alone does to each measure: in a sea with constant suitabilities, and in one that changed as observed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from suitstat.assessment.sea import SolvedSea
from suitstat.replicates import Replication
from suitstat.tables.arrays import Array, normalised
from suitstat.tables.noise_levels import log_sd
from suitstat.verdict.confounding import Confounding
from suitstat.verdict.noise import Noise, Sampling
from suitstat.verdict.observed import Observed
from suitstat.verdict.records import HaulErrors
from suitstat.verdict.standardising import Diets, Standardiser, compared_part, relative_logs
from suitstat.verdict.studentising import Studentiser
from suitstat.verdict.survey_errors import SurveyErrors


@dataclass(frozen=True, eq=False)
class Spread:
    """Replicates of one sea, along the last axis of each array.

    With e a replicate's departures less the sea's own, ``variance`` is each measure of e, and ``covariance`` the same
    weighted sum of e times the observed departures. ``scores`` is the noise in each predator's switching score, and
    ``attenuation`` the part of it that comes from error in fish biomass. ``yearly`` is by predator-year and prey.
    """

    variance: Array
    covariance: Array
    scores: Array
    attenuation: Array
    yearly: Array


@dataclass(frozen=True, eq=False)
class Replicates:
    constant: Spread
    as_observed: Spread

    @property
    def count(self) -> int:
        return self.constant.variance.shape[-1]

    @classmethod
    def joined(cls, parts: Sequence["Replicates"]) -> "Replicates":
        def join(spreads: Sequence[Spread]) -> Spread:
            arrays = zip(*(vars(spread).values() for spread in spreads), strict=True)
            return Spread(*(np.concatenate(own, axis=-1) for own in arrays))

        return cls(join([part.constant for part in parts]), join([part.as_observed for part in parts]))


class _Sea:
    """True diets that can be sampled again, and standardised as the real ones are."""

    def __init__(self, observed: Observed, sampling: Sampling, operator: sparse.csr_array, spurious: Array):
        rows = np.flatnonzero(observed.comparison.samples[sampling.sample] & (sampling.shares > 0))
        self.sampling = sampling.of_rows(rows)
        self.to_compared = compared_part(observed.comparison, operator)[:, rows]
        self._standardise = Standardiser(observed.comparison, self.to_compared, observed.logs - spurious)
        self.truth = self._standardise(self.sampling.shares[:, None])

    def standardise(self, shares: Array, multipliers: Array | None) -> Diets:
        return self._standardise(shares)


@dataclass(frozen=True, eq=False)
class _Rerun:
    """The same, but each replicate has the biomasses of its own MSVPA."""

    observed: Observed
    noise: Noise
    sampling: Sampling
    operator: sparse.csr_array
    spurious: Array

    @cached_property
    def to_compared(self) -> sparse.csr_array:
        return compared_part(self.observed.comparison, self.operator)

    def _solved(self, shares: Array, from_hauls: Array) -> Diets:
        sea, comparison = self.observed.sea, self.observed.comparison
        assert isinstance(sea, SolvedSea)
        model = sea.model
        by_age = (self.operator @ shares).reshape(model.diets.shape) + model.diets.shares(from_hauls)
        solution = model.solve(normalised(np.maximum(by_age, 0)), pooled=sea.solution, rough=True)
        logs = relative_logs(comparison, SolvedSea(model, solution)) - self.spurious
        return Standardiser(comparison, self.to_compared, logs)(shares[:, None])

    @property
    def truth(self) -> Diets:
        return self._solved(self.sampling.shares, 0 * self.noise.shares)

    def standardise(self, shares: Array, multipliers: Array | None) -> Diets:
        from_hauls = np.zeros((len(self.noise.shares), shares.shape[1]))
        if self.noise.records is not None and multipliers is not None:
            from_hauls = self.noise.records.errors(multipliers)
        each = [self._solved(*columns) for columns in zip(shares.T, from_hauls.T, strict=True)]
        return Diets(*(np.concatenate([getattr(one, name) for one in each], axis=-1) for name in ("shares", "scores")))


class Resampling:
    """Both seas under one account of the noise. It is sent to each worker, so it keeps only what replicates need."""

    def __init__(self, observed: Observed, noise: Noise, rerun: bool = False) -> None:
        operator, measures = observed.sea.diets.operator, observed.measures
        comparison = self.comparison = observed.comparison
        self.measures, self.rerun = measures, rerun
        self.noise = replace(noise, records=None)
        constant, spurious = observed.constant.sampling(noise)
        truths = [(constant, observed.constant.operator, spurious), (noise.about_observed(), operator, 0 * spurious)]
        self.seas = [_Rerun(observed, noise, *truth) if rerun else _Sea(observed, *truth) for truth in truths]
        self.truths = [sea.truth for sea in self.seas]
        self._studentise = Studentiser(comparison, noise, self.seas[0].to_compared, observed.sampled)
        self.haul_errors = self.confounding = None
        if noise.records is not None:
            standardise = Standardiser(comparison, compared_part(comparison, operator), observed.logs)
            self.haul_errors = HaulErrors(noise.records, comparison, standardise, noise.shares)
            diets = observed.diets.shares[..., 0]
            self.confounding = Confounding(noise.records, comparison, diets, self.truths[0], noise.sizes)
        self._of_surveys = None if noise.survey_cvs is None else SurveyErrors(noise.survey_cvs, comparison)
        self._along_observed = measures.weights.multiply(measures.departures(observed.diets.shares)[:, 0]).tocsr()
        in_year = 1.0 * (comparison.eaters["year"].to_numpy()[:, None] == noise.years.to_numpy())
        self._centred_years, self._compared_years = in_year - comparison.cell_mean(in_year), in_year.any(axis=0)

    def run(
        self, replication: Replication, label: str, biomass_cvs: Sequence[float] = (), *, hauls_only: bool = False
    ) -> list[Replicates]:
        """At the account's error in fish biomass, or at each of ``biomass_cvs`` from the same draws of the diets."""
        work = partial(self._batch, biomass_cvs or [self.noise.levels.biomass_cv], hauls_only)
        batches = replication.run(work, label, 10 if self.rerun else 50)
        return [Replicates.joined(parts) for parts in zip(*batches, strict=True)]

    def _batch(
        self, biomass_cvs: Sequence[float], hauls_only: bool, rng: np.random.Generator, count: int
    ) -> list[Replicates]:
        other_food, multipliers, from_hauls = self.noise.other_food(rng, count), None, None
        # Its mean level is in the fitted diets already.
        other_food /= np.exp(np.log(other_food[self._compared_years]).mean(axis=0))
        if self.haul_errors is not None:
            multipliers, from_hauls = self.haul_errors.draw(rng, count, hauls_only=hauls_only)
        # One error for each fish species and year, shared by its ages, quarters and predators.
        errors = rng.normal(size=(other_food.shape[0], len(self.comparison.prey), count))
        errors[:, -1] = 0
        errors = np.tensordot(self._centred_years, errors, 1)
        stated = 0 if self._of_surveys is None else self._of_surveys.draw(rng, count)
        spreads = []
        for sea, truth in zip(self.seas, self.truths, strict=True):
            shares = sea.sampling.draw(rng, other_food)
            diets = sea.standardise(shares, multipliers)
            scale, added = np.ones((1, 1)), from_hauls
            if sea is self.seas[0]:
                scale = self._studentise(shares)
                if from_hauls is not None and self.confounding is not None and not hauls_only:
                    added = from_hauls + self.confounding.draw(rng, count)
            each = (log_sd(cv) * errors + stated for cv in biomass_cvs)
            spreads.append([self._spread(truth, diets, own, scale, added) for own in each])
        return [Replicates(*pair) for pair in zip(*spreads, strict=True)]

    def _spread(self, truth: Diets, drawn: Diets, errors: Array, scale: Array, from_hauls: Diets | None) -> Spread:
        diets, mean = drawn.with_error(errors) if errors.any() else drawn, self.comparison.predator_mean
        scores = diets.scores.sum(axis=1)
        attenuation = mean(scale * (scores - drawn.scores.sum(axis=1)))
        shares, scores = scale[:, None] * (diets.shares - truth.shares), scale * (scores - truth.scores.sum(axis=1))
        if from_hauls is not None:
            shares, scores = shares + from_hauls.shares, scores + from_hauls.scores[:, 0]
        noise = self.measures.departures(truth.shares + shares) - self.measures.departures(truth.shares)
        variance, covariance = self.measures.weights @ noise**2, self._along_observed @ noise
        return Spread(variance, covariance, mean(scores), attenuation, self.comparison.yearly(shares))
