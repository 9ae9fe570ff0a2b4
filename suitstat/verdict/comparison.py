"""Which diets are compared between years, and how much each counts.

A predator's change is estimated from T = Σ_c w_c · ½ Σ_j var(x_cj). Here x_cj is the standardised share of prey
species j in cell c, the variance is over the cell's years, and w_c is the cell's part of what the predator eats.
This module has the cells and the weights. ``measures`` forms T, and ``limits`` takes the noise out of it.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.assessment.sea import Sea
from suitstat.multispecies.diets import DietsByAge
from suitstat.phrases import listing, ranges
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.schema import OTHER

_CELL = ["predator", "quarter", "predator_age"]
_BEYOND_CHANCE = 3  # years with the same diet, or prey in a diet that two years share


class Comparison:
    """An *eater* is a predator age in one year and quarter. Its *cell* is the same age and quarter in all years.

    Attributes
    ----------
    eaters, rows
        Those whose cell was sampled in at least two years, and their places among the sea's eaters.
    years, eaten, weight
        By eater: the years of its cell, the tonnes that the cell eats on average, and the cell's part of what its
        predator's cells eat. Each predator's cells add up to 1. Where rations are unknown, they count equally.
    prey, species
        The prey species that were found, with other food last; and by prey age, its place among them or -1.
    mix
        By eater and sample of the diet table: the sample's part in the eater's diet.
    samples
        By sample of the diet table: whether a compared eater rests on it.
    """

    def __init__(self, sea: Sea, chosen: np.ndarray) -> None:
        diets = sea.diets
        self.usable, candidates = chosen, diets.eaters[chosen]
        self.eaters = candidates[candidates.groupby(_CELL)["year"].transform("size") > 1]
        self.rows = rows = self.eaters.index.to_numpy()
        self.cell = self.eaters.groupby(_CELL).ngroup().to_numpy()
        self.predator, self.predators = pd.factorize(self.eaters["predator"], sort=True)
        self.years = np.bincount(self.cell)[self.cell]
        self._to_cell, self.to_predator = summing(self.cell), summing(self.predator)
        eaten = np.zeros(len(rows)) if sea.eaten is None else self.cell_mean(sea.eaten[rows])
        self.eaten = np.where(np.bincount(self.predator, eaten)[self.predator] > 0, eaten, 1)
        self.weight = self.eaten / np.bincount(self.predator, self.eaten / self.years)[self.predator]

        names = np.append(sea.grid.prey["species"], OTHER)
        self.prey = [*sorted(set(names[diets.shares()[rows].any(axis=0)]) - {OTHER}), OTHER]
        self.species = pd.Index(self.prey).get_indexer(names)
        mix = diets.mix
        self.mix = sparse.csr_array(
            (mix["mix"], (mix["eater"], mix["sample"])), (len(diets.eaters), len(diets.samples))
        )[rows]
        self.samples = np.isin(np.arange(len(diets.samples)), diets.mix.loc[diets.mix["eater"].isin(rows), "sample"])
        grouped = self.eaters.groupby(["predator", "year"])
        self.predator_years, number = grouped.size().index.to_frame(index=False), grouped.ngroup().to_numpy()
        self.to_years = summing(number).multiply(self.weight / np.bincount(number, self.weight)[number]).tocsr()

    @property
    def membership(self) -> Array:
        """The matrix that adds up prey ages to prey species."""
        return 1.0 * (self.species[:, None] == np.arange(len(self.prey)))

    def observations(self, sizes: Array) -> Array:
        """Behind each eater, from those of each sample. Blanks add no noise, and an eater with only blanks gets 0."""
        return ratio(1.0, self.mix.power(2) @ ratio(1.0, np.nan_to_num(sizes)))

    def cell_mean(self, values: Array) -> Array:
        """For each eater, the mean over its cell's years."""
        sums = self._to_cell @ values.reshape(len(values), -1)
        return np.asarray(sums / np.bincount(self.cell)[:, None])[self.cell].reshape(values.shape)

    def over_other_years(self, totals: Array, counted: np.ndarray) -> Array:
        """By eater: ``totals`` over the number of its cell's other years that are ``counted``; 0 if it is not."""
        others = (np.bincount(self.cell, counted)[self.cell] - 1) * counted
        return ratio(totals, others[:, None])

    def predator_mean(self, values: Array) -> Array:
        """From values by eater to their weighted mean by predator."""
        flat = values.reshape(len(values), -1) * (self.weight / self.years)[:, None]
        return np.asarray(self.to_predator @ flat).reshape(-1, *values.shape[1:])

    def yearly(self, shares: Array) -> Array:
        """The departure of each of ``predator_years`` from the mean of the same cells."""
        departures = (shares - self.cell_mean(shares)).reshape(len(shares), -1)
        return np.asarray(self.to_years @ departures).reshape(-1, *shares.shape[1:])


def with_copied_diets(diets: DietsByAge, declared: bool) -> list[str]:
    """The predators whose diets are mostly copies of another year's, and so say nothing of how years differ."""
    rows = diets.diet.assign(share=diets.sampled_shares, sample=diets.sample)
    shares = rows.pivot_table("share", "sample", "prey", "sum", fill_value=0).round(6)
    prey = (shares > 0).sum(axis=1).to_numpy()
    classes = diets.samples.drop(columns=["year", "hauls", "predator_length"])
    alike = classes.assign(diet=np.unique(shares, axis=0, return_inverse=True)[1].ravel())
    years = alike.groupby(list(alike), dropna=False)["diet"].transform("size")
    copied = (years > 1) & (declared | (np.maximum(years, prey) >= _BEYOND_CHANCE))
    telling = declared | (prey > 1)  # a diet of one prey is easily met twice
    return list(copied[telling].groupby(classes["predator"]).mean().loc[lambda share: share > 0.5].index)


def compare(sea: Sea, chosen: np.ndarray) -> tuple[Comparison | None, list[str]]:
    """Compare the chosen eaters whose noise is known, or failing that all the chosen ones."""
    mix, eaters = sea.diets.mix, sea.diets.eaters
    copied = chosen & eaters["predator"].isin(with_copied_diets(sea.diets, sea.has_one_diet)).to_numpy()
    chosen, notes = chosen & ~copied, []
    if copied.any():
        notes.append(
            f"The diets of {listing(eaters.loc[copied, 'predator'].unique())} are one estimate that stands for several"
            " years, so they cannot show whether suitabilities change."
        )
    uncounted = sea.diets.samples["hauls"].isna().to_numpy()[mix["sample"]]
    unknown = np.isin(np.arange(len(eaters)), mix.loc[uncounted, "eater"])
    for usable in (chosen & ~unknown, chosen):
        if eaters[usable].duplicated(_CELL).any():
            comparison = Comparison(sea, usable)
            if (chosen & ~usable).any():
                lost = [
                    f"{name} ({ranges(years)})" for name, years in eaters[chosen & ~usable].groupby("predator")["year"]
                ]
                notes.append(f"Diets with no number of hauls are left out of the test: {listing(lost)}.")
            if once := sorted(set(eaters.loc[usable, "predator"]) - set(comparison.predators)):
                notes.append(
                    f"Not tested, because no age was sampled in the same quarter of two years: {listing(once)}."
                )
            return comparison, notes
    return None, notes
