"""A food web as arrays, checked for all that a balance needs."""

from functools import lru_cache

import numpy as np
import pandas as pd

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
        self._check(groups)
        self._note_assumptions(web)

    def _check(self, groups: pd.DataFrame) -> None:
        no_biomass, no_pb, no_ee = np.isnan(self.biomass), np.isnan(self.pb), ~(self.ee > 0)
        is_used = self.diet.any(axis=1) | self.catch.any(axis=1) | (self.accumulation != 0)
        has_diet = self.diet.any(axis=0)
        faults = {
            "has a biomass of 0. Give one above 0, or leave it blank to have it solved.": ~self.is_fleet
            & (self.biomass == 0),
            "needs a biomass, or an ee above 0 to solve it from.": self.is_living & no_biomass & no_ee,
            "needs pb. Give it, or qb and pq, or both its biomass and ee.": self.is_living
            & no_pb
            & (no_biomass | (no_ee & is_used)),
            "has a diet, so it needs qb. Give it, or pb and pq.": has_diet & np.isnan(self.qb),
            f"is a consumer with no diet. Give one, or the prey {IMPORT} with a share of 1.": self.is_consumer
            & ~has_diet
            & (self.imported == 0),
        }
        for fault, rows in faults.items():
            self.findings.flag("groups", groups[rows], lambda row, fault=fault: f"{row.group} {fault}")  # type: ignore[misc]
        self.findings.raise_problems()

    def _note_assumptions(self, web: FoodWeb) -> None:
        groups, detritus = web.groups, np.flatnonzero(self.is_detritus)
        if len(detritus) > 1 and web.fate.empty:
            self.findings.add("groups", f"with several groups of {DETRITUS}, the web needs a fate table. Add fate.csv.")
            self.findings.raise_problems()
        if len(detritus) and web.fate.empty:
            self.fate[~self.is_detritus, detritus[0]] = 1
            self.findings.note(
                f"There is no fate table, so all dead matter and discards go to {self.names[detritus[0]]}."
            )
        sends = (self.is_living | (self.discards > 0)) & self.is_detritus.any()
        given_all = self.is_living & ~np.isnan(self.biomass + self.pb + self.ee)
        cases = {
            "Part of the dead matter or discards of {} has no fate, and leaves the web.": sends
            & (self.fate.sum(axis=1) < 0.999),
            f"{USUAL_UNASSIMILATED:.0%} of the food of {{}} counts as unassimilated.": sends
            & self.is_consumer
            & groups["unassimilated"].isna(),
            "Biomass, pb and ee are all given for {}. The ee is worked out anew from the other two.": given_all,
            "Without pb, nothing reaches the detritus from the deaths of {}.": sends
            & self.is_living
            & np.isnan(self.pb)
            & ~(self.ee > 0),
            f"The biomass of {{}} is what flows into it over its pb, by default {DETRITUS_TURNOVER}.": self.is_detritus
            & np.isnan(self.biomass),
            "Imported food is left out of the trophic level of {}, as if it were like the rest.": self.diet.any(axis=0)
            & (self.imported > 0),
        }
        for note, rows in cases.items():
            if rows.any():
                self.findings.note(note.replace("{}", listing(self.names[np.asarray(rows)], 8)))


@lru_cache(maxsize=4)
def arrays_of(web: FoodWeb) -> WebArrays:
    """A web is frozen, so one that is balanced again needs no new check."""
    return WebArrays(web)
