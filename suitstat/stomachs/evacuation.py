"""From what is in a stomach to what passes through it."""

import numpy as np
import pandas as pd

from suitstat.stomachs.ices_tables import IcesTables
from suitstat.stomachs.survey import Survey
from suitstat.tables.arrays import Array, ratio


class Evacuation:
    """Arrays by sample, or by prey row where the name says so."""

    def __init__(self, survey: Survey, tables: IcesTables | None) -> None:
        self.survey, self.tables = survey, tables
        samples = survey.samples
        self.row = survey.prey["row"].to_numpy(int)
        self.prey_content = survey.prey["weight"].fillna(0).to_numpy(float) * samples["per_fish"].to_numpy()[self.row]
        self.content = self.by_sample(self.prey_content)
        self.prey_share = ratio(self.prey_content, self.content[self.row])
        self.feeding_share = (samples["feeding"] / samples["stomachs"]).to_numpy(float)
        seasonal = samples["quarter"].map(dict(enumerate(survey.settings.temperature, start=1))).astype(float)
        self.temperature = samples["temperature"].fillna(tables.temperature(samples) if tables else seasonal)

    def by_sample(self, prey_values: Array) -> Array:
        return np.asarray(np.bincount(self.row, prey_values, len(self.survey.samples)), dtype=float)

    def prey_cylinder_rate(self) -> Array:
        """Grams an hour per fish; blank for predators whose parameters are not known."""
        rate = np.full(len(self.survey.samples), np.nan)
        if self.tables is None:
            return rate[self.row]
        quality = self.tables.food_quality(self.survey)
        energy = np.where(self.content > 0, self.by_sample(self.prey_share * quality["energy"].to_numpy()), 1)
        samples: pd.DataFrame = self.survey.samples
        for name, model in self.tables.models(self.survey).items():
            for pooled in (False, True):
                own = ((samples["predator"] == name) & ((samples["stomachs"] > 1) == pooled)).to_numpy()
                rate[own] = model.rate(
                    self.content[own],
                    samples["length"][own] / 10,
                    self.temperature[own],
                    energy[own],
                    feeding_share=self.feeding_share[own] if pooled else None,
                )
        return np.asarray(rate[self.row] * self.prey_share * quality["armament"].to_numpy())
