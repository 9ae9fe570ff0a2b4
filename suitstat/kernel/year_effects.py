"""What the kernel by predator-year says about each predator's years (Rice et al. 1991, Tables 3 and 5)."""

import itertools

import numpy as np
import pandas as pd
from scipy import stats

from suitstat.linear.design import Design
from suitstat.linear.grid import ReferenceGrid
from suitstat.linear.inference import Inference, adjusted_p_values
from suitstat.linear.shared import SharedCells, shared_contrasts

MATCH_LEVEL = 0.01


def chi_squared_of_count(alike: int, matched: int, expected_share: float) -> tuple[float, float]:
    """Whether more of the matched contrasts are alike than their share among all contrasts predicts."""
    if not 0 < expected_share < 1:
        return np.nan, np.nan
    statistic = (alike - matched * expected_share) ** 2 / (matched * expected_share * (1 - expected_share))
    return statistic, float(stats.chi2.sf(statistic, 1))


class YearEffects:
    def __init__(self, design: Design, inference: Inference, rows: pd.DataFrame) -> None:
        self.design, self.inference, self.rows = design, inference, rows
        self.grid = ReferenceGrid(design)
        self.shared = SharedCells(self.grid, inference, "predator")
        self.levels = rows.groupby("predator")[["predator_species", "year"]].first()
        self.levels = (
            self.levels.set_axis(["predator", "year"], axis=1).rename_axis(None).sort_values(["predator", "year"])
        )
        self.series = [list(own.index) for _, own in self.levels.groupby("predator") if len(own) > 1]

    def _named(self, levels: list[str]) -> pd.DataFrame:
        return self.levels.loc[levels].reset_index(drop=True)

    def effects(self) -> pd.DataFrame:
        """Each year's ln suitability, less that of the predator's average year in the same cells."""
        functions, over = zip(*(pair for levels in self.series for pair in self.shared.deviations(levels)), strict=True)
        named = self._named(list(itertools.chain(*self.series))).assign(over=over)
        return pd.concat([named, self.inference.table(np.array(functions))], axis=1)

    def contrasts(self) -> pd.DataFrame:
        """Pairs of years of one predator: over shared cells, and between whole LS-means where those exist."""
        pairs = [pair for levels in self.series for pair in itertools.combinations(levels, 2)]
        table = shared_contrasts(self.shared, self.inference, pairs, 0.95)
        table.insert(table.columns.get_loc("estimable"), "p_adjusted", adjusted_p_values(table, "holm", 0))
        first, second = (self.grid.functions(pd.DataFrame({"predator": table[side]})) for side in ("first", "second"))
        whole = self.inference.table(first - second)
        years = self._named(list(table["first"])).rename(columns={"year": "first_year"})
        years["second_year"] = self._named(list(table["second"]))["year"]
        table = table.drop(columns=["first", "second"])
        return pd.concat([years, table], axis=1).assign(
            lsmean_estimate=whole["estimate"], lsmean_p_value=whole["p_value"]
        )

    def prey_means(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        """LS-means of each predator-year and prey, and the count of matched contrasts among them.

        Each predator's means are over the quarters sampled in all its years, or failing that in most.
        """
        parts, functions = [], []
        for _, own in self.rows.groupby("predator_species"):
            years = own.groupby("quarter")["year"].nunique()
            quarters = list(years.index[years == years.max()])
            grid = ReferenceGrid(self.design, {"quarter": quarters} if "quarter" in self.design.levels else {})
            cells = own[["predator", "prey"]].drop_duplicates().sort_values(["predator", "prey"])
            functions.append(grid.functions(cells))
            named = self._named(list(cells["predator"]))
            parts.append(named.assign(prey=cells["prey"].to_numpy(), quarters=", ".join(map(str, quarters))))
        table = pd.concat([pd.concat(parts, ignore_index=True), self.inference.table(np.vstack(functions))], axis=1)
        return table, self._matched(table[table["estimable"]], np.vstack(functions)[table["estimable"]])

    def _matched(self, means: pd.DataFrame, functions: np.ndarray) -> pd.DataFrame:
        estimate, covariance = self.inference.moments(functions)
        a, b = np.triu_indices(len(means), 1)
        variance = covariance[a, a] + covariance[b, b] - 2 * covariance[a, b]
        critical = stats.t.isf(MATCH_LEVEL / 2, self.inference.df)
        alike = (estimate[a] - estimate[b]) ** 2 <= critical**2 * np.maximum(variance, 0) + 1e-20
        testable = bool(np.isfinite(variance).all() and covariance.any())
        predator, prey = means["predator"].to_numpy(), means["prey"].to_numpy()
        matched = (predator[a] == predator[b]) & (prey[a] == prey[b]) & testable
        records = []
        for name in np.unique(predator[a][matched]):
            own = alike[matched & (predator[a] == name)]
            test = chi_squared_of_count(own.sum(), len(own), alike.mean())
            records.append((name, len(own), own.sum(), len(own) * alike.mean(), *test, len(alike), alike.sum()))
        columns = ["predator", "matched", "alike", "expected", "chi_squared", "p_value", "all_contrasts", "all_alike"]
        return pd.DataFrame(records, columns=columns)
