"""A food web as arrays, checked for all that a balance needs."""

from functools import lru_cache

import numpy as np
import pandas as pd

from suitstat.errors import Problem
from suitstat.phrases import listing
from suitstat.tables.arrays import Array
from suitstat.tables.findings import Findings
from suitstat.tables.web import DETRITUS, IMPORT, TYPES, FoodWeb

USUAL_UNASSIMILATED, DETRITUS_TURNOVER = 0.2, 0.5


class WebArrays:
    """Vectors are by group. ``diet`` and ``catch`` are by taken and taker, and ``fate`` by source and detritus."""

    def __init__(self, web: FoodWeb) -> None:
        groups = web.groups
        self.names = groups["group"].to_numpy(object)
        self.is_consumer, is_producer, self.is_detritus, self.is_fleet = (groups["type"].to_numpy() == t for t in TYPES)
        self.is_living = self.is_consumer | is_producer
        self.findings = Findings({"groups": groups.attrs["source"]})

        def column(name: str) -> Array:
            return groups[name].to_numpy(float, copy=True)

        self.biomass, self.ee, self.trophic_level = map(column, ("biomass", "ee", "trophic_level"))
        pb, qb, pq = (np.where(own > 0, own, np.nan) for own in map(column, ("pb", "qb", "pq")))
        self.pb = np.where(np.isnan(pb), np.where(self.is_detritus, DETRITUS_TURNOVER, pq * qb), pb)
        self.qb = np.where(self.is_consumer, np.where(np.isnan(qb), pb / pq, qb), np.where(self.is_fleet, np.nan, 0))
        self.accumulation = np.nan_to_num(column("accumulation")) * self.is_living
        self.detritus_import = np.nan_to_num(column("detritus_import")) * self.is_detritus
        self.unassimilated = np.nan_to_num(column("unassimilated"), nan=USUAL_UNASSIMILATED) * self.is_consumer

        def matrix(rows: pd.Series, columns: pd.Series, values: pd.Series) -> Array:
            places, filled = pd.Index([*self.names, IMPORT]), np.zeros((len(self.names) + 1, len(self.names)))
            filled[places.get_indexer(rows), places.get_indexer(columns)] = values.fillna(0)
            return filled

        diet, catch = matrix(web.diet["prey"], web.diet["predator"], web.diet["share"]), web.catch
        self.diet, self.imported = diet[:-1], diet[-1]
        landed, discarded = (
            matrix(catch["group"], catch["fleet"], catch[own])[:-1] for own in ("landings", "discards")
        )
        self.catch, self.discards = landed + discarded, discarded.sum(axis=0)
        self.fate = matrix(web.fate["group"], web.fate["detritus"], web.fate["share"])[:-1]
        self._check(web)
        self._note_assumptions(web)

    def _check(self, web: FoodWeb) -> None:
        unused = " ".join(note for note in web.notes if note.startswith(self.findings.source("groups")))

        def refuse(rows: np.ndarray, fault: str) -> None:
            self.findings.flag("groups", web.groups[rows], lambda row: f"{row.group} {fault}")

        no_biomass, no_pb, no_ee = (
            self.is_living & own for own in (np.isnan(self.biomass), np.isnan(self.pb), ~(self.ee > 0))
        )
        is_used = self.diet.any(axis=1) | self.catch.any(axis=1) | (self.accumulation != 0)
        has_diet = self.diet.any(axis=0)
        refuse(
            ~self.is_fleet & (self.biomass == 0), "has a biomass of 0. Give more, or leave it blank to have it solved."
        )
        refuse(no_biomass & no_ee, "needs a biomass, or an ee above 0 to solve it from.")
        refuse((no_biomass | no_pb) & (self.ee > 1), "has an ee above 1. Give a share, such as 0.85.")
        refuse(no_pb & (no_biomass | (no_ee & is_used)), "needs pb. Give it, or qb and pq, or both its biomass and ee.")
        refuse(has_diet & np.isnan(self.qb), "has a diet, so it needs qb. Give it, or pb and pq.")
        refuse(
            self.is_consumer & ~has_diet & (self.imported == 0),
            f"is a consumer with no diet. Give one, or the prey {IMPORT} with a share of 1.",
        )
        if self.is_detritus.sum() > 1 and web.fate.empty:
            self.findings.add("groups", f"with several groups of {DETRITUS}, the web needs a fate table. Add fate.csv.")
        if self.findings.problems and unused:
            self.findings.problems.insert(0, Problem(unused))
        self.findings.raise_problems()

    def _note_assumptions(self, web: FoodWeb) -> None:
        def note(rows: np.ndarray | pd.Series, text: str, is_caveat: bool = False) -> None:
            if names := listing(self.names[np.asarray(rows)], 8):
                (self.findings.warn if is_caveat else self.findings.note)(text.replace("{}", names))

        groups = web.groups
        if web.fate.empty:
            self.fate[np.ix_(~self.is_detritus, self.is_detritus)] = 1
            note(self.is_detritus, "There is no fate table, so all dead matter and discards go to {}.")
        note(self.is_fleet & ~self.catch.any(axis=0), "There is no catch for {}. Give it in a table named catch.", True)
        sends = (self.is_living | (self.discards > 0)) & self.is_detritus.any()
        note(sends & (self.fate.sum(axis=1) < 0.999), "Part of the dead matter of {} has no fate, and leaves the web.")
        by_default = sends & self.is_consumer & groups["unassimilated"].isna()
        note(by_default, f"{USUAL_UNASSIMILATED:.0%} of the food of {{}} counts as unassimilated.")
        given_all = self.is_living & ~np.isnan(self.biomass + self.pb + self.ee)
        note(given_all, "Biomass, pb and ee are all given for {}. The ee is worked out anew from the other two.")
        apart = (groups["pq"] * groups["qb"] / groups["pb"] - 1).abs() > 0.02
        note(self.is_consumer & apart, "The pq of {} is not pb over qb, and is not used.")
        note(self.is_detritus & (groups["accumulation"].fillna(0) != 0), "The accumulation of {} is not used.")
        no_pb = sends & self.is_living & np.isnan(self.pb) & ~(self.ee > 0)
        note(no_pb, "Without pb, nothing reaches the detritus from the deaths of {}.")
        turnover = f"The biomass of {{}} is what flows into it over its pb, by default {DETRITUS_TURNOVER}."
        note(self.is_detritus & np.isnan(self.biomass), turnover)
        imports = self.diet.any(axis=0) & (self.imported > 0)
        note(imports, "Imported food is left out of the trophic level of {}, as if it were like the rest.")


@lru_cache(maxsize=4)
def arrays_of(web: FoodWeb) -> WebArrays:
    """A web is frozen, so one that is balanced again needs no new check."""
    return WebArrays(web)
