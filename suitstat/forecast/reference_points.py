"""Reference points under one set of suitabilities."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.forecast import chance
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.engine import PHASE_IN, Projector
from suitstat.forecast.future import Future
from suitstat.forecast.nash import BREAK, UNFISHED, Game, Optimum
from suitstat.forecast.one_fishery import best_alone
from suitstat.forecast.steady import SteadyState
from suitstat.phrases import listing, ranges, suggestion
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.keys import as_list, match_names

HIGHEST_F, ACCEPTABLE_RISK = 3.0, 0.05
_PARTS = np.linspace(0, 1, 11)
AT_MSY = "F at MSY"


def _by_species(base: Baseline, given: Mapping[str, object] | None, option: str) -> dict[str, object]:
    if not isinstance(given, Mapping | None):
        raise InputError(f'{option} needs a value for each stock that it names, such as {{"Cod": ...}}.')
    named = dict(zip(match_names(given or {}, base.species), (given or {}).values(), strict=True))
    for name in named.keys() - set(base.species):
        hint = suggestion(name, base.species) or f" There are {listing(base.species, 30)}."
        raise InputError(f'{option} names no stock "{name}".{hint}')
    return named


@dataclass(frozen=True, eq=False)
class Question:
    """What is the same under all suitabilities. ``ages`` weights the groups for each stock's mean F.

    ``limits`` is the spawning biomass to stay above, and blank for the lowest on record.
    """

    ages: Array
    limits: Array
    runs: int
    seed: int

    @classmethod
    def of(
        cls,
        base: Baseline,
        f_ages: Mapping[str, Sequence[int]] | None,
        limits: Mapping[str, float] | None,
        runs: int,
        seed: int,
    ) -> "Question":
        """By default, F is the mean over the ages that give the middle 80% of the catch by weight."""
        f, stock = base.f.sum(axis=0), base.model.data.stock
        landed = pd.Series((base.mean(base.on_grid(stock["catch"])) * base.catch_weight).sum(axis=0))
        share = ratio(landed.to_numpy(), (landed @ base.membership)[base.species_of])
        so_far = pd.Series(share).groupby(base.species_of).cumsum().to_numpy()
        chosen = ((so_far > 0.1) & (so_far - share < 0.9)) | ((share @ base.membership)[base.species_of] == 0)
        for name, ages in _by_species(base, f_ages, "--f-ages").items():
            own = (base.groups["species"] == name).to_numpy()
            chosen[own] = base.groups["age"][own].isin(as_list(ages))
            if chosen[own].sum() != len(set(as_list(ages))) or not f[own & chosen].any():
                raise InputError(f"--f-ages of {name} must be fished ages among {ranges(base.groups['age'][own])}.")
        given = pd.to_numeric(pd.Series(_by_species(base, limits, "--ssb-limit"), dtype=object), errors="coerce")
        if not given.between(0, np.inf, "neither").all():
            raise InputError("--ssb-limit is a spawning biomass in tonnes, above 0.")
        weights = chosen[:, None] * base.membership
        return cls(weights / weights.sum(axis=0), given.reindex(base.species).to_numpy(float), runs, seed)

    def age_ranges(self, base: Baseline) -> list[str]:
        return [ranges(base.groups["age"][own > 0]) for own in self.ages.T]


class Advice:
    """``alone`` has M2 frozen, and ``together`` has predation."""

    def __init__(self, base: Baseline, future: Future, question: Question) -> None:
        self.base, self.future, self.question = base, future, question
        self.status_quo = base.f.sum(axis=0) @ question.ages
        self._highest = highest = ratio(HIGHEST_F, self.status_quo)
        if not highest.any():
            raise InputError(f"No stock was caught in {ranges(base.base_years)}. Choose other --base-years.")
        self.alone = Game(SteadyState(base, future.mean, frozen=True), highest).optimum(np.ones(len(highest)))
        self.state = SteadyState(base, future.mean)
        self.together = Game(self.state, highest).optimum(
            np.where(self.alone.multipliers > 0, self.alone.multipliers, 1)
        )
        self.limits = np.where(np.isnan(question.limits), base.lowest_ssb, question.limits)

    def _columns(self, found: Optimum) -> dict[str, Array]:
        f = np.where(found.limited_by == UNFISHED, np.nan, self.status_quo)
        return {
            "f_msy": f * found.multipliers,
            "msy": found.balance.yields[0],
            "ssb": found.balance.ssb[0],
            "f_lower": f * found.lower,
            "f_upper": f * found.upper,
            "f_multiplier": found.multipliers + 0 * f,
            "limited_by": found.limited_by,
        }

    def risks(self, others: Mapping[str, Array] | None = None) -> pd.DataFrame:
        """At the optimum, and at any other multipliers."""
        if not self.question.runs:
            return pd.DataFrame()
        fishing, rng = {AT_MSY: self.together.multipliers, **(others or {})}, np.random.default_rng(self.question.seed)
        return chance.risks(self.base, self.future, fishing, self.limits, self.question.runs, rng)

    def precautionary(self) -> Array:
        """With M2 frozen, the highest F up to that at MSY whose risk is acceptable. Blank if not even 0 is."""
        fishing = {f"{part}": part * self.alone.multipliers for part in _PARTS}
        rng = np.random.default_rng(self.question.seed)
        found = chance.risks(self.base, self.future, fishing, self.limits, self.question.runs, rng, frozen=True)
        rising = np.maximum.accumulate(found["risk"].to_numpy().reshape(len(_PARTS), -1))
        parts = [np.interp(ACCEPTABLE_RISK, own, _PARTS, left=np.nan) for own in rising.T]
        return np.where(self._highest > 0, parts * self.alone.multipliers * self.status_quo, np.nan)

    def _with_others_unchanged(self) -> dict[str, Array]:
        """Predation makes no difference to a stock that is not eaten."""
        found = np.array([self.alone.multipliers, self.alone.balance.yields[0], self.alone.balance.ssb[0]])
        if len(eaten := np.flatnonzero(self.base.m2.sum(axis=0) @ self.base.membership)):
            found[:, eaten] = best_alone(self.base, self.future.mean, eaten, self._highest)
        f = np.where(self._highest > 0, self.status_quo * found[0], np.nan)
        return {"f_msy_others_unchanged": f, "msy_others_unchanged": found[1], "ssb_others_unchanged": found[2]}

    def on_the_way(self) -> dict[str, Array]:
        """An equilibrium need not be the one that today's stocks would come to."""
        fishing, columns = self.together.multipliers[None, self.base.species_of], {}
        for name, years in (("phased_in", PHASE_IN), ("at_once", 1)):
            level = Projector(self.base, fishing, tolerance=chance.TOLERANCE, recruits=self.future.mean).approach(years)
            columns[f"yield_{name}"], columns[f"ssb_{name}"] = level[0, 0], level[2, 0]
        return columns

    def table(self, risks: pd.DataFrame) -> pd.DataFrame:
        table = pd.DataFrame({"species": self.base.species, **self._columns(self.together)})
        table = table.assign(**{f"{name}_single_species": own for name, own in self._columns(self.alone).items()})
        table = table.assign(**self._with_others_unchanged())
        table = table.assign(
            f_status_quo=self.status_quo, f_ages=self.question.age_ranges(self.base), ssb_limit=self.limits
        )
        return table.merge(risks[risks["fishing"] == AT_MSY].drop(columns="fishing")) if len(risks) else table

    def yield_curves(self) -> pd.DataFrame:
        """Each with its optimum among the points, and the drop that follows it at a break."""
        parts = []
        for name, found in (("with predation", self.together), ("M2 frozen", self.alone)):
            beyond, peak = np.where(found.limited_by == BREAK, 1.001, np.nan), found.balance.yields[0]
            points = {"f": np.vstack([found.grid, found.multipliers, beyond * found.multipliers]) * self.status_quo}
            points["yield"] = np.vstack([found.curves, peak, 0 * peak])
            columns = {column: values.T.ravel() for column, values in points.items()}
            parts.append(
                pd.DataFrame({"species": self.base.species.repeat(len(points["f"])), "model": name, **columns})
            )
        table = pd.concat(parts).dropna().drop_duplicates(["species", "model", "f"])
        order = self.base.species.get_indexer(table["species"])
        return table.iloc[np.lexsort((table["f"], table["model"], order))].reset_index(drop=True)
