"""One account of the noise in a diet table, for the verdict, the bands on M2, forecasts and designs.

It has three parts: sampling, which is measured from haul records or else assumed; a yearly error in the biomass of
each fish species; and a yearly swing in other food. docs/noise.md gives the reasons.
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from suitstat.assessment.known_biomass import KnownSea
from suitstat.multispecies.model import Model
from suitstat.stomachs.for_dataset import CompiledDataset
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.noise_levels import LEAST_CONCENTRATION, NoiseLevels, log_sd
from suitstat.tables.schema import OTHER
from suitstat.verdict.records import HaulRecords


@dataclass(frozen=True, eq=False)
class Sampling:
    """Diet rows to be sampled again. All arrays are by row, and ``year`` counts the years of the whole diet table.

    ``size`` is the number of observations in the row's sample: blank where no Dirichlet is to be drawn.
    """

    shares: Array
    sample: np.ndarray
    year: np.ndarray
    is_other: np.ndarray
    size: Array

    def of_rows(self, rows: np.ndarray) -> "Sampling":
        return Sampling(*(values[rows] for values in vars(self).values()))

    def rescaled(self, values: Array) -> Array:
        return values * ratio(1.0, summing(self.sample) @ values)[self.sample]

    def draw(self, rng: np.random.Generator, other_food: Array) -> Array:
        """Shares by row and replicate, given the factor on other food by year and replicate.

        A Dirichlet of concentration n - 1 gives a share the variance p(1 - p)/n of a mean of n observations.
        """
        other = np.flatnonzero(self.is_other)
        added = self.shares[other, None] * (other_food[self.year[other]] - 1)
        total = 1 + summing(self.sample[other], self.sample.max() + 1) @ added
        shares = self.shares[:, None] * (1 / total)[self.sample]
        shares[other] += added / total[self.sample[other]]
        known = np.isfinite(self.size) & (self.shares > 0)
        if not known.any():
            return shares
        drawn = slice(None) if known.all() else known
        expected = shares[drawn] * np.maximum(self.size[drawn, None] - 1, LEAST_CONCENTRATION)
        # The tiny addition leaves a sample as it was if all its gammas underflow.
        shares[drawn] = rng.standard_gamma(expected) + 1e-280 * self.shares[drawn, None]
        return self.rescaled(shares)


@dataclass(frozen=True, eq=False)
class Noise:
    """``hauls`` is by sample, and blank where unknown. ``records`` measures the noise of the samples that it covers.

    ``survey_cvs`` has the errors that a table of known biomasses states. The yearly error of ``levels`` adds to them.
    """

    levels: NoiseLevels
    rows: pd.DataFrame  # the year and prey of each diet row
    shares: Array
    sample: np.ndarray
    hauls: Array
    records: HaulRecords | None = None
    worth: Array | None = None  # by sample, blank where the records do not measure it
    survey_cvs: pd.DataFrame | None = None

    @classmethod
    def of(
        cls, model: Model, compiled: CompiledDataset | None = None, given: Mapping[str, float] | None = None
    ) -> "Noise":
        diets = model.diets
        records = None if compiled is None else HaulRecords(compiled, diets)
        measured = {} if records is None or records.worth.empty else {"effective_hauls": records.overall_worth}
        levels = NoiseLevels.choose(given or {}, model.data.noise, measured)
        worth = None
        if records is not None:
            applies = records.compiled | (levels.sources["effective_hauls"] == "measured")
            worth = diets.samples["predator"].map(records.worth["worth"]).where(applies).to_numpy(float)
        hauls = diets.samples["hauls"].to_numpy(float)
        return cls(levels, diets.diet[["year", "prey"]], diets.sampled_shares, diets.sample, hauls, records, worth)

    @classmethod
    def at_known(cls, sea: KnownSea, given: Mapping[str, float]) -> "Noise":
        diets, cvs = sea.diets, sea.tables.survey_cvs
        levels = NoiseLevels.choose(given, {} if cvs is None else {"biomass_cv": 0}, {})
        hauls = diets.samples["hauls"].to_numpy(float)
        return cls(levels, diets.diet[["year", "prey"]], diets.sampled_shares, diets.sample, hauls, survey_cvs=cvs)

    def with_biomass_errors(self, factor: float) -> "Noise":
        """Every error in fish biomass and other food, multiplied."""
        cvs, levels = self.survey_cvs, self.levels
        scaled = self.with_levels(biomass_cv=factor * levels.biomass_cv, other_food_cv=factor * levels.other_food_cv)
        return replace(scaled, survey_cvs=None if cvs is None else cvs.assign(cv=factor * cvs["cv"]))

    def biomass_sentence(self) -> str:
        if self.survey_cvs is None:
            return self.levels.biomass_sentence()
        cvs, levels = self.survey_cvs["cv"], self.levels
        further = f"and a further yearly one of CV {levels.biomass_cv:g}"
        if not levels.biomass_cv:
            further = "and none for changes in catchability, which --biomass-cv would add"
        return (
            f"Each fish's biomass carries the error that its table states (median CV {cvs.median():.2f}), {further}."
            f" Other food has a yearly error of CV {levels.other_food_cv:g} ({levels.source('other_food_cv')})."
        )

    def with_levels(self, **levels: Any) -> "Noise":
        return replace(self, levels=replace(self.levels, **levels))

    @property
    def years(self) -> pd.Index:
        return pd.Index(np.unique(self.rows["year"]))

    @property
    def compiled(self) -> np.ndarray:
        """By sample: whether it comes from haul records."""
        return np.zeros(len(self.hauls), dtype=bool) if self.records is None else self.records.compiled

    @property
    def measured(self) -> np.ndarray:
        return self.compiled if self.records is None else self.records.measured

    @property
    def sizes(self) -> Array:
        """The observations that each sample is worth. A class whose food all came from one haul is worth one."""
        worth = self.levels.effective_hauls
        sizes = self.hauls * (worth if self.worth is None else np.nan_to_num(self.worth, nan=worth))
        return np.where(self.compiled & ~self.measured, 1, np.maximum(sizes, 1))

    def sampling_of(self, rows: pd.DataFrame, sample: np.ndarray, shares: Array, less: float = 0) -> Sampling:
        """About these shares, with ``less`` fewer observations in each sample."""
        size = np.where(self.measured, np.nan, self.sizes - less)[sample]
        return Sampling(shares, sample, self.years.get_indexer(rows["year"]), (rows["prey"] == OTHER).to_numpy(), size)

    def about_observed(self, less: float = 0) -> Sampling:
        return self.sampling_of(self.rows, self.sample, self.shares, less)

    def other_food(self, rng: np.random.Generator, count: int) -> Array:
        """Factors by year and replicate."""
        return np.exp(log_sd(self.levels.other_food_cv) * rng.normal(size=(len(self.years), count)))

    def draw(self, rng: np.random.Generator, count: int, samples: np.ndarray | None = None) -> Array:
        """Diet tables that differ from the sampled one as it may differ from the truth, by row and replicate.

        A suitability is a share over a biomass, so an error in biomass is drawn as the same error in the share.
        With ``samples``, all others stay as they are.
        """
        sampling = self.about_observed(less=1)  # sampled shares understate p(1 - p) by 1/n
        shares = sampling.draw(rng, self.other_food(rng, count))
        if self.records is not None:
            shares = np.maximum(shares + self.records.errors(self.records.jackknife.multipliers.draw(rng, count)), 0)
        species, names = pd.factorize(self.rows["prey"])
        errors = log_sd(self.levels.biomass_cv) * rng.normal(size=(len(self.years), len(names), count))
        shares = sampling.rescaled(shares * np.exp(errors * (names != OTHER)[:, None])[sampling.year, species])
        return shares if samples is None else np.where(samples[self.sample, None], shares, self.shares[:, None])
