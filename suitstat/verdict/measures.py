"""The sizes of change that are tested, each a weighted sum of squared departures from the mean of the years.

For a cell of Y years, with x its standardised diet, F its share of fish and c the fish's mean composition:

    whole diet       ½ Σ_j var(x_j)
    among fish       ½ Σ_j var(x_j - c_j F)
    fish or other    ½ (1 + Σ_j c_j²) var(F)

If x points move from one prey to another in a typical year, the root of the first is x. The last is the first for a
diet in which only F moves. A prey's own row is var(x_j). Its M2 goes with the tonnes of it that are eaten at the
common biomass, so that row is the squared CV of those tonnes between years.
"""

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.tables.arrays import Array, ratio, summing
from suitstat.verdict.comparison import Comparison

WHOLE, M2 = "whole", "m2"
PARTS = ("among_fish", "fish_or_other")


class Measures:
    """``rows`` names each measure by level, predator, prey and part. ``weights`` is by measure and departure."""

    def __init__(self, comparison: Comparison, shares: Array) -> None:
        self.comparison = comparison
        predators, prey = len(comparison.predators), len(comparison.prey)
        mean = comparison.predator_mean(shares[..., 0])
        # A *term* is one predator's sum for one kind of departure: of a prey, of a fish among fish, or of all fish.
        term = (comparison.predator[:, None] * 2 * prey + np.arange(2 * prey)).ravel()
        to_terms = summing(term).multiply(np.repeat(comparison.weight / (comparison.years - 1), 2 * prey))
        predator, kind = np.indices((predators, 2 * prey))
        kinds = {WHOLE: kind < prey, PARTS[0]: (prey <= kind) & (kind < 2 * prey - 1), PARTS[1]: kind == 2 * prey - 1}
        found = []
        for part, own in kinds.items():
            found.append(("overall", "", "", part, np.nan, own / 2 / predators))
            found += [
                ("predator", name, "", part, np.nan, (own & (predator == i)) / 2)
                for i, name in enumerate(comparison.predators)
            ]
        eaten = np.pad(mean > 0, ((0, 0), (0, prey)))
        for j in np.flatnonzero(eaten.any(axis=0)):
            own = eaten & (kind == j)
            found.append(("prey", "", comparison.prey[j], WHOLE, mean[eaten[:, j], j].mean(), own / own.sum()))
        for i, j in zip(*np.nonzero(eaten), strict=True):
            own = 1.0 * ((predator == i) & (kind == j))
            found.append(("pair", comparison.predators[i], comparison.prey[j], WHOLE, mean[i, j], own))
        of_diets = sparse.csr_array(np.array([row[-1].ravel() for row in found])) @ to_terms

        to_years = summing(pd.factorize(comparison.eaters["year"])[0])
        self._to_tonnes = to_years.multiply(
            comparison.eaten * np.sqrt(comparison.years / (comparison.years - 1))
        ).tocsr()
        usual = to_years @ (comparison.eaten[:, None] * np.maximum(comparison.cell_mean(shares[:, :-1, 0]), 0))
        by_prey = summing(np.tile(np.arange(prey - 1), len(usual)), prey - 1)
        of_tonnes = by_prey.multiply(ratio(1.0, usual * usual.sum(axis=0)).ravel())
        rows = [row[:-1] for row in found] + [("prey", "", name, M2, np.nan) for name in comparison.prey[:-1]]
        self.rows = pd.DataFrame(rows, columns=["level", "predator", "prey", "part", "mean_share"])
        self.weights = sparse.csr_array(sparse.block_diag([of_diets, of_tonnes]))

    def departures(self, shares: Array) -> Array:
        """From standardised diets to departures by replicate."""
        mean = self.comparison.cell_mean(shares)
        departure, fish = shares - mean, np.maximum(mean[:, :-1], 0)
        composition = ratio(fish, fish.sum(axis=1, keepdims=True))
        of_other = departure[:, -1:]
        between = of_other * np.sqrt(1 + (composition**2).sum(axis=1, keepdims=True))
        of_diets = np.concatenate([departure, departure[:, :-1] + composition * of_other, between], axis=1)
        of_tonnes = self._to_tonnes @ departure[:, :-1].reshape(len(shares), -1)
        return np.concatenate([part.reshape(-1, shares.shape[-1]) for part in (of_diets, of_tonnes)])

    def unseen(self, observations: Array) -> Array:
        """By measure, the size of change that could hide in a prey which the stomachs never met.

        N observations miss a share b with the chance (1 - b)^N, which is 2.5% at the b used here. That share in one
        of Y years is a change of b/√Y. ``observations`` is by eater, and N is that of the worst sampled year.
        """
        comparison = self.comparison
        in_year = ratio(1.0, comparison.to_years.power(2) @ ratio(1.0, observations))
        share = pd.Series(1 - 0.025 ** (1 / np.maximum(in_year, 1))).groupby(comparison.predator_years["predator"])
        variance = share.max() ** 2 / share.size()
        pairs = self.rows[self.rows["level"] == "pair"]
        by_prey = pairs["predator"].map(variance).groupby(pairs["prey"]).mean()
        found = self.rows["predator"].map(variance).fillna(self.rows["prey"].map(by_prey)).fillna(variance.mean())
        return np.sqrt(found.where(self.rows["part"] != M2, 0).to_numpy(float))

    def __call__(self, shares: Array) -> Array:
        """Each measure of one set of diets, noise included."""
        return np.asarray(self.weights @ self.departures(shares)[:, 0] ** 2)
