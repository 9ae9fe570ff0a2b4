"""A balanced food web, as its users see it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from suitstat.foodweb import flows as formulas
from suitstat.foodweb.arrays import WebArrays
from suitstat.foodweb.overlay import FISH
from suitstat.foodweb.resampling import Replicates
from suitstat.phrases import counted, listing, rounded
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.result import Result
from suitstat.tables.web import IMPORT, FoodWeb

CATCH, ROUNDING = "catch", 1e-6
_USUAL_PQ, _DOUBTFUL = 0.3, 0.05


def _is_over(flows: formulas.Flows) -> np.ndarray:
    return flows.ee > 1 + ROUNDING


@dataclass(frozen=True, eq=False, repr=False)
class FoodWebResult(Result):
    """Amounts are in the web's own unit, and rates per year. docs/foodweb.md describes the columns.

    Attributes
    ----------
    web
        The input as it was balanced, with any numbers from a dataset filled in.
    caveats
        The notes that belong beside the answer.
    """

    web: FoodWeb
    caveats: tuple[str, ...]
    _arrays: WebArrays = field(kw_only=True)
    _flows: formulas.Flows = field(kw_only=True)
    _replicates: Replicates | None = field(default=None, kw_only=True)
    _extra: dict[str, np.ndarray] = field(default_factory=dict, kw_only=True)

    @cached_property
    def balance(self) -> pd.DataFrame:
        """By group, with mortalities. With stomachs, ee has a 95% interval and the chance that it exceeds 1."""
        web, flows = self._arrays, self._flows
        living = np.where(web.is_living, 1, np.nan)
        columns = {
            "group": web.names,
            "trophic_level": formulas.trophic_levels(web),
            "biomass": flows.biomass,
            "pb": flows.pb,
            "qb": web.qb,
            "ee": np.where(np.isinf(flows.ee), np.nan, flows.ee),
            "pq": np.where(web.qb == 0, 0, flows.pb / np.where(web.qb > 0, web.qb, np.nan)),
            "f": living * ratio(web.catch.sum(axis=1), flows.biomass),
            "m2": living * ratio(flows.taken[:, ~web.is_fleet].sum(axis=1), flows.biomass),
            "m0": living * flows.pb * (1 - flows.ee),
            "type": self.web.groups["type"].to_numpy(),
        }
        table = pd.DataFrame(columns | (self._replicates.by_group(web) if self._replicates else {}))
        return table.assign(**{name: pd.Series(values) for name, values in self._extra.items()})

    @cached_property
    def flows(self) -> pd.DataFrame:
        """What each predator or fleet takes of each group, and the mortality that this causes."""
        web, taken = self._arrays, self._flows.taken
        taker, group = np.nonzero(taken.T)
        rate = np.where(web.is_living[group], taken[group, taker] / self._flows.biomass[group], np.nan)
        share = taken[group, taker] / taken.sum(axis=1)[group]
        columns = {"amount": taken[group, taker], "mortality": rate, "share_of_losses": share}
        return pd.DataFrame({"taker": web.names[taker], "group": web.names[group], **columns})

    @cached_property
    def impacts(self) -> pd.DataFrame:
        """The mixed trophic impact of each row on each column."""
        names = self._arrays.names
        return pd.DataFrame(formulas.impacts(self._arrays, self._flows), pd.Index(names, name="impacting"), names)

    @property
    def has_fish(self) -> bool:
        return bool((self._kinds == FISH).any())

    @property
    def _kinds(self) -> np.ndarray:
        return np.array([str(kind).casefold() if pd.notna(kind) else "" for kind in self.web.groups["kind"]])

    @cached_property
    def budget(self) -> pd.DataFrame:
        """Who takes the fish (Bax 1991), by kind of taker. If no group is of the kind fish, it is of those caught."""
        web, kinds = self._arrays, self._kinds
        taken = self._flows.taken[kinds == FISH if self.has_fish else web.is_living & web.catch.any(axis=1)].sum(axis=0)
        takers = np.where(web.is_fleet, CATCH, np.where(kinds == "", web.names, kinds))
        amount = pd.Series(taken).groupby(takers).sum().loc[lambda own: own > 0].sort_values(ascending=False)
        return pd.DataFrame({"amount": amount, "share": amount / amount.sum()}).rename_axis("taker").reset_index()

    @cached_property
    def diet(self) -> pd.DataFrame:
        """With stomachs, a share that they bear on has a standard error and a 95% interval."""
        rows = self.web.diet.reset_index(drop=True)
        if self._replicates is None:
            return rows
        places = pd.Index([*self._arrays.names, IMPORT])
        cell = places.get_indexer(rows["prey"]), places.get_indexer(rows["predator"])
        return rows.join(self._replicates.by_cell(*cell))

    def diet_matrix(self, column: str = "share") -> pd.DataFrame:
        """Prey by predator, as Rpath and Ecopath take it. ``column`` may also be se, lower or upper."""
        web = self._arrays
        matrix = self.diet.pivot(index="prey", columns="predator", values=column)
        order = [*web.names[web.is_living], *web.names[web.is_detritus], IMPORT]
        matrix = matrix.reindex(index=order, columns=web.names[web.is_living]).rename_axis(index="Group", columns=None)
        return matrix.fillna(0) if column == "share" else matrix

    @property
    def unbalanced(self) -> pd.DataFrame:
        """The flows from each group that loses more than it produces, largest first."""
        over = self.flows[self.flows["group"].isin(self._arrays.names[_is_over(self._flows)])]
        return over.sort_values(["group", "amount"], ascending=[True, False], ignore_index=True)

    def describe(self) -> str:
        web, ee = self._arrays, self._flows.ee
        size = f"The web of {counted(np.sum(~web.is_fleet), 'group')}"
        if over := listing(web.names[_is_over(self._flows)], 6):
            return f"{size} does not balance: more is taken from {over} than is produced."
        if (ee < 0).any():
            return f"{size} does not balance: {listing(web.names[ee < 0], 6)} would shrink by more than is taken."
        highest = int(np.nanargmax(ee))
        return f"{size} balances. The most fully used is {web.names[highest]}, with an efficiency of {ee[highest]:.2f}."

    def tables(self) -> dict[str, pd.DataFrame]:
        own = {name: getattr(self, name) for name in ("balance", "flows", "budget", "unbalanced", "diet")}
        matrices = {"impacts": self.impacts, "diet_matrix": self.diet_matrix()}
        matrices |= {"diet_matrix_se": self.diet_matrix("se")} if self._replicates else {}
        own |= {name: matrix.reset_index(allow_duplicates=True) for name, matrix in matrices.items()}
        return self.web.tables() | {name: table for name, table in own.items() if len(table) or name == "unbalanced"}

    def statistics(self) -> dict[str, Any]:
        over = _is_over(self._flows) | (self._flows.ee < 0)
        figures = {"balanced": not over.any(), "unbalanced": list(self._arrays.names[over]), "caveats": self.caveats}
        return figures | {"budget": dict(zip(self.budget["taker"], self.budget["amount"], strict=True))}


def _takers(web: WebArrays, taken: Array) -> str:
    """The fewest that take four fifths, and at most four."""
    order = np.argsort(-taken)[:4]
    shares = taken[order] / taken.sum()
    main = zip(web.names[order], shares[np.cumsum(shares) - shares < 0.8], strict=False)
    return listing(f"{name} ({share:.0%})" for name, share in main)


def findings_of(web: WebArrays, flows: formulas.Flows, replicates: Replicates | None) -> tuple[list[str], list[str]]:
    """Caveats and notes. The limits are Jarre's."""
    over = np.flatnonzero(_is_over(flows))
    caveats = [
        f"{web.names[place]} is eaten, but receives nothing. Check the fates, and any group that does not balance."
        if np.isinf(flows.ee[place])
        else f"{web.names[place]} loses {rounded(flows.ee[place])} times what it"
        f" {'receives' if web.is_detritus[place] else 'produces'}"
        + (f", chiefly to {_takers(web, flows.taken[place])}." if flows.taken[place].any() else " to its accumulation.")
        for place in over[np.argsort(-flows.ee[over])][:8]
    ]
    caveats += [f"{len(over) - 8} more are in unbalanced.csv."] * (len(over) > 8)
    pq, notes = ratio(flows.pb, web.qb) * web.is_consumer, list[str]()
    doubtful = replicates.chance_above_one > _DOUBTFUL if replicates else np.zeros(len(pq), dtype=bool)
    cases = (
        (
            caveats,
            "The sampling error in the diets leaves it open whether {} can balance.",
            doubtful & ~_is_over(flows),
        ),
        (caveats, "The accumulation of {} is a greater loss than all that is taken, so ee is below 0.", flows.ee < 0),
        (
            caveats,
            "Nothing is left for respiration in {}: production exceeds the food assimilated.",
            pq + web.unassimilated > 1,
        ),
        (
            notes,
            f"Production is over {_USUAL_PQ} of consumption for {{}}, which is usual only in very small animals.",
            pq > _USUAL_PQ + ROUNDING,
        ),
    )
    for kind, text, rows in cases:
        kind += [text.replace("{}", listing(web.names[rows]))] * bool(rows.any())
    if replicates and replicates.failed:
        caveats.append(
            f"{counted(replicates.failed, 'replicate')} gave no positive biomasses, so the intervals are too narrow."
        )
    return [*caveats, *web.findings.caveats], notes
