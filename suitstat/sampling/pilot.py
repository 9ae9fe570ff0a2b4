"""A pilot survey as arrays of visit by prey. A *visit* is one size class in one haul."""

import numpy as np
import pandas as pd

from suitstat.stomachs.compilation import Compilation
from suitstat.stomachs.jackknife import HaulJackknife
from suitstat.stomachs.sizes import TOO_SMALL
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.schema import OTHER, STEP

MAIN_SHARE = 0.05
WELL_SAMPLED = 10  # hauls
AS_PILOTED = 0  # in place of a quota
_MOST_PREY = 30
_MEAL_CV = 1.0  # among the fish of a pool that ate one kind of prey


class Pilot:
    """
    Attributes
    ----------
    content, within, finders
        By visit and prey: the mean per fish, the variance between its fish, and how many had eaten it.
    within_residual
        The variance between fish of a prey's weight less its share of the whole content.
    together
        By stratum, the root of the matrix of correlations between prey among the fish of a haul.
    opened, available
        By visit: fish that were opened, and that could have been.
    cell
        The quarter and area of each haul, as a row of ``cells``.
    main
        By stratum and prey: the shares whose precision a design is judged by.
    """

    def __init__(self, compilation: Compilation, jackknife: HaulJackknife | None = None) -> None:
        self.jackknife = jackknife or HaulJackknife(compilation)
        self.compilation, self.hierarchy = compilation, compilation.hierarchy
        samples, self.strata = compilation.survey.samples, compilation.survey.strata
        grouped = samples.groupby(["stratum", "area", "rectangle", "haul_number"], sort=False)
        visit = grouped.ngroup().to_numpy()
        first = np.unique(visit, return_index=True)[1]
        self.stratum, self.haul = (samples[name].to_numpy()[first] for name in ("stratum", "haul_number"))
        self.rectangle, self.to_stratum = self.hierarchy.rectangle[first], summing(self.stratum)
        self.sample_weight = np.bincount(visit, self.hierarchy.sample_weight)
        self.weight = np.bincount(visit, self.hierarchy.sample_shares())

        fish = samples["stomachs"].to_numpy(float)
        self.opened = np.bincount(visit, fish).astype(float)
        content, pooled_variance, finders = self._by_sample()
        to_visit = summing(visit)
        self.content = to_visit @ (content * fish[:, None]) / self.opened[:, None]
        self.amount = self.to_stratum @ (self.content * self.weight[:, None])
        self.share = ratio(self.amount, self.amount.sum(axis=1, keepdims=True))
        # Single stomachs show the variance between fish. Pools add what their counts of prey imply.
        per_df = ratio(np.ones(1), self.opened - 1)[visit, None]
        apart = (content - self.content[visit]) * np.sqrt(fish[:, None] * per_df)
        implied, share = (fish[:, None] - 1) * pooled_variance * per_df, self.share[self.stratum[visit]]
        self.within = to_visit @ (apart**2 + implied)
        others = implied.sum(axis=1, keepdims=True) - implied
        residual = apart - share * apart.sum(axis=1, keepdims=True)
        self.within_residual = to_visit @ (residual**2 + (1 - share) ** 2 * implied + share**2 * others)
        weight = self.weight[visit, None]
        self.together = _correlation_roots(apart * weight, implied * weight**2, self.stratum[visit])
        self.finders = to_visit @ finders
        self.is_pooled = bool((fish > 1).mean() > 0.1)

        self.quota = _usual_quota(self.opened)
        # A haul that fell short of the usual quota had no more fish to give.
        caught = np.maximum(samples["catch_rate"].to_numpy()[first], self.opened)
        self.available = np.where(self.opened < self.quota, self.opened, caught)

        hauls = samples.groupby("haul_number")[[*STEP, "area"]].first().groupby([*STEP, "area"])
        self.cell, self.cells = hauls.ngroup().to_numpy(), hauls.size().rename("hauls").reset_index()
        self.main = self._main_shares()

    def _by_sample(self) -> tuple[Array, Array, Array]:
        """Vague prey are shared once, as in their stratum, so that a design needs no allocation of its own."""
        survey, naming = self.compilation.survey, self.compilation.compiler.naming
        samples, prey, row = survey.samples, survey.prey, self.compilation.evacuation.row
        group = prey["group"].mask(prey["size"] == TOO_SMALL, OTHER)
        names = pd.Index([*dict.fromkeys([*group.unique(), OTHER])])
        fed, fish, per_fish = (samples[name].to_numpy(float)[row] for name in ("n_food", "stomachs", "per_fish"))
        items = np.maximum(prey["count"].fillna(pd.Series(fed)).to_numpy(float), 1)
        finders = np.maximum(fed * (1 - (1 - 1 / np.maximum(fed, 1)) ** items), 1)
        amount = self.compilation.prey_amounts
        clumping = ratio(1 + _MEAL_CV**2 * (1 - 1 / finders), per_fish * finders) - 1
        variance = amount**2 * np.maximum(clumping, 0) * ratio(fish, fish - 1)
        tables = np.zeros((3, len(samples), len(names)))
        for table, values in zip(tables, (amount, variance, finders * (amount > 0)), strict=True):
            np.add.at(table, (row, names.get_indexer(group)), values)

        stratum, weight = samples["stratum"].to_numpy(), self.hierarchy.sample_shares()[:, None]
        for name, targets in naming.vague.items() if survey.settings.allocate else ():
            if name in names:
                basis = summing(stratum) @ (tables[0] * weight) * names.isin(targets)
                split = ratio(basis, basis.sum(axis=1, keepdims=True))[stratum]
                moved = tables[:2, :, names.get_loc(name), None] * split
                tables[:2] += moved
                tables[:2, :, names.get_loc(name)] -= moved.sum(axis=-1)
        final = naming.in_diet(pd.DataFrame({"group": names, "size": ""}))
        heaviest = pd.Series((tables[0] * weight).sum(axis=0)).groupby(final).sum().drop(OTHER).nlargest(_MOST_PREY)
        self.prey = [*sorted(heaviest.index), OTHER]
        joined = np.maximum(tables, 0) @ (
            final.where(final.isin(self.prey), OTHER).to_numpy()[:, None] == np.array(self.prey)
        )
        return joined[0], joined[1], np.minimum(joined[2], samples["n_food"].to_numpy()[:, None])

    def _main_shares(self) -> np.ndarray:
        """The prey stocks above 5% in well sampled classes, or as near to that as the pilot comes."""
        main = (self.share > MAIN_SHARE) & (self.share < 1) & (self.strata["hauls"].to_numpy()[:, None] > 1)
        for stricter in (self.strata["hauls"].to_numpy()[:, None] >= WELL_SAMPLED, np.array(self.prey) != OTHER):
            main = main & stricter if (main & stricter).any() else main
        return np.asarray(main)

    def taken(self, quota: int) -> Array:
        """Fish opened at each visit under another quota."""
        return self.opened if quota == AS_PILOTED else np.minimum(self.available, quota)

    def per_haul(self, by_visit: Array) -> Array:
        """The mean total of one haul in each cell."""
        return np.asarray(np.bincount(self.cell[self.haul], by_visit, len(self.cells)) / self.cells["hauls"].to_numpy())

    def chance_of_missing(self, hauls: np.ndarray, quota: int) -> Array:
        """By stratum and prey: that no stomach of the size class holds it."""
        overlooked = (1 - np.minimum(self.taken(quota) / self.opened, 1))[:, None] ** np.maximum(self.finders, 1)
        found = (1 - overlooked) * (self.content > 0)
        place = self.stratum * len(self.cells) + self.cell[self.haul]
        per_cell = (summing(place, len(self.strata) * len(self.cells)) @ found).reshape(
            len(self.strata), len(self.cells), -1
        )
        return np.prod(np.maximum(1 - per_cell / self.cells["hauls"].to_numpy()[:, None], 0) ** hauls[:, None], axis=1)


def _usual_quota(opened: Array) -> int:
    """A quota shows as a number of fish that is much commoner than one fewer. Without one, all fish were opened."""
    counts = np.bincount(opened.astype(int))
    excess = np.diff(counts)[1:]
    marked = excess > np.maximum(0.5 * counts[1:-1], 0.01 * len(opened))
    return int(np.where(marked, excess, 0).argmax()) + 2 if marked.any() else len(counts) - 1


def _correlation_roots(deviations: Array, extra_variance: Array, stratum: np.ndarray) -> Array:
    roots = []
    for rows in pd.Series(stratum).groupby(stratum).indices.values():
        covariance = deviations[rows].T @ deviations[rows] + np.diag(extra_variance[rows].sum(axis=0))
        sd = np.sqrt(np.diag(covariance))
        values, vectors = np.linalg.eigh(ratio(covariance, np.outer(sd, sd)) + np.diag(sd == 0))
        roots.append(vectors * np.sqrt(np.maximum(values, 0)))
    return np.array(roots)
