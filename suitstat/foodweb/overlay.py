"""A year of a dataset, laid over the user's groups. Their own numbers stay, and blanks are filled."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.errors import InputError
from suitstat.foodweb.from_stocks import StockYear
from suitstat.foodweb.members import members_of
from suitstat.phrases import listing, percent
from suitstat.tables.arrays import Array, normalised, ratio
from suitstat.tables.findings import Findings
from suitstat.tables.web import CONSUMER, FLEET, IMPORT, FoodWeb

FISHERY, FISH = "Fishery", "fish"
_NEGLIGIBLE = 1e-9  # of a diet


def web_of_species(year: StockYear) -> FoodWeb:
    return FoodWeb(pd.DataFrame({"group": year.ages["species"].unique(), "type": CONSUMER}))


class Overlay:
    """``web`` is the completed web. ``change`` takes a change in the shares of the stomachs' entries to that in its
    diets, flattened by prey and predator. The last prey is imported food.
    """

    def __init__(self, own: FoodWeb, year: StockYear, shares: Array | None, area: float | None) -> None:
        self.findings, self._year = Findings({"groups": own.groups.attrs["source"]}), year
        has_amounts = len(own.catch) or own.groups[["biomass", "accumulation", "detritus_import"]].fillna(0).any(
            axis=None
        )
        if area is None and has_amounts:
            raise InputError(
                "The dataset is in tonnes, so it needs the area of the sea in km² (--area) to join a web in t/km². Give"
                " --area 1 if your web is in tonnes too."
            )
        other_names = [] if year.sampled is None else list(dict.fromkeys(year.sampled.other_names))
        self._ages, self._named = members_of(own.groups, year.ages, other_names, self.findings)
        self._ages *= (year.biomass @ self._ages > 0) & (own.groups["type"] == CONSUMER).to_numpy()
        if not self._ages.any():
            raise InputError(
                f"No consumer of the web is named as in the dataset ({listing(year.ages['species'].unique(), 30)})."
                " Name them alike, or list each group's stocks in a column species."
            )
        self._own, self._names, self._area = own, pd.Index([*own.groups["group"], IMPORT]), area or 1
        groups, is_filled = self._groups()
        catch = self._catch()
        diets, self.change, self.sampled_share = self._diets(shares)
        prey, predator = np.nonzero(diets > _NEGLIGIBLE)
        diet = pd.DataFrame(
            {"predator": self._names[predator], "prey": self._names[prey], "share": diets[prey, predator]}
        )
        if FISHERY in set(catch["fleet"]) - set(groups["group"]):
            groups.loc[groups.index.max() + 1, ["group", "type"]] = FISHERY, FLEET
        groups.attrs = own.groups.attrs
        self.web = replace(
            own,
            groups=groups,
            diet=diet.sort_values("predator", key=self._names.get_indexer, kind="stable"),
            catch=catch,
        )
        self._from_msvpa = is_filled & ~own.groups["group"].isin(own.catch["group"]).to_numpy()
        self._note_what_is_left_out()

    def by_construction(self, lost: Array) -> np.ndarray:
        """By the user's groups: whether ``lost`` is the MSVPA's own, or a part of it."""
        year, count = self._year, len(self._own.groups)
        in_msvpa = (year.eaten[:-2].sum(axis=1) + year.catch) @ self._ages / self._area
        in_stomachs = np.zeros(count) if year.sampled is None else year.sampled.prey_ages.sum(axis=0) @ self._ages
        return np.asarray(self._from_msvpa & (in_stomachs == 0) & (lost[:count] <= in_msvpa * (1 + 1e-6)))

    def _groups(self) -> tuple[pd.DataFrame, np.ndarray]:
        year, groups = self._year, self._own.groups.copy()
        biomass, assessed = year.biomass @ self._ages / self._area, year.is_assessed @ self._ages > 0
        feeds = pd.Series(year.ration).groupby(year.ages["species"]).transform("any").to_numpy()
        used = groups["biomass"].fillna(pd.Series(biomass, groups.index)).to_numpy()
        mortality = ratio(year.deaths @ self._ages, (year.biomass * year.is_assessed) @ self._ages)
        found = {
            "biomass": np.where(groups["ee"].isna(), biomass, 0),
            "pb": (mortality + ratio(groups["accumulation"].fillna(0).to_numpy(), used)) * assessed,
            # A predator that is known from outside may have nominal weights, so what it eats in all is kept.
            "qb": ratio(
                year.ration @ self._ages, np.where(assessed, (year.biomass * feeds) @ self._ages, used * self._area)
            ),
        }
        self.findings.flag(
            "groups",
            groups[groups["pb"].isna() & assessed & (found["pb"] <= 0)],
            lambda row: f"{row.group} cannot lose more by its accumulation than dies of it. Check the accumulation.",
        )
        self.findings.raise_problems()
        is_filled = assessed & groups[["biomass", "ee", "pb", "pq"]].isna().all(axis=1).to_numpy()
        for name, values in found.items():
            follows_from_pq = groups[["pb", "qb", "pq"]].count(axis=1) == 2 if name != "biomass" else False
            is_given = groups[name].notna() | (groups["pq"].notna() & follows_from_pq)
            if kept := listing(groups.loc[is_given & (values > 0), "group"]):
                self.findings.note(
                    f"Your own numbers set the {name} of {kept}. Leave them blank to take the dataset's."
                )
            groups[name] = groups[name].fillna(pd.Series(values, groups.index).where(~is_given & (values > 0)))
        return groups.assign(kind=groups["kind"].mask(groups["kind"].isna() & assessed, FISH)), is_filled

    def _catch(self) -> pd.DataFrame:
        own, landed = self._own.catch, self._year.catch @ self._ages / self._area
        rows = pd.DataFrame({"fleet": FISHERY, "group": self._names[:-1], "landings": landed, "discards": 0.0})
        yours = rows["group"].map((own["landings"].fillna(0) + own["discards"].fillna(0)).groupby(own["group"]).sum())
        shares = (yours / rows["landings"])[yours.notna() & (landed > 0)]
        if names := listing(f"{rows['group'][place]} ({percent(share)} of it)" for place, share in shares.items()):
            tell = self.findings.note if shares.between(0.5, 2).all() else self.findings.warn
            tell(f"Your own catch takes the place of the dataset's whole catch for {names}.")
        rows = rows[(landed > 0) & yours.isna()]
        return pd.concat([own, rows], ignore_index=True) if len(own) else rows

    def _diets(self, shares: Array | None) -> tuple[Array, sparse.csr_array, Array]:
        """Other food is shared out as in the user's diets, among the prey that the data say nothing of."""
        year, ages, count = self._year, self._ages, len(self._own.groups)
        given = np.zeros((count + 1, count))
        rows = self._own.diet
        given[self._names.get_indexer(rows["prey"]), self._names.get_indexer(rows["predator"])] = rows["share"]
        fish, eats, to_prey = ages.T @ year.eaten[:-2] @ ages, np.zeros((0, count)), np.zeros((0, count))
        if year.sampled is not None:
            eats = year.sampled.eats @ ages
            to_prey = year.sampled.prey_ages @ ages + self._named.loc[year.sampled.other_names].to_numpy()
        shares = np.zeros(0) if shares is None else shares
        other = year.eaten[:-1].sum(axis=0) @ ages - fish.sum(axis=0)
        has_diet = (year.eaten[:-1].sum(axis=0) @ ages + shares @ eats) > 0

        imported = np.eye(count + 1)[:, -1:]
        # A kind of other food that the stomachs name is still hidden in the other food of the MSVPA.
        is_stock = np.append(ages.any(axis=0) & (fish.any(axis=1) | to_prey.any(axis=0)), False)[:, None]
        is_named = np.append(to_prey.any(axis=0), False)[:, None]
        usual, spread, unnamed = (
            np.where(own.any(axis=0), normalised(own, 0), imported)
            for own in (given, given * ~is_stock, given * ~is_stock * ~is_named)
        )
        tonnes = spread * other + usual * (year.eaten[-1] @ ages) + imported * (year.imported @ ages)
        tonnes[:-1] += fish
        total, parts = year.ration @ ages, []
        for predator in range(count):
            own = np.flatnonzero(eats[:, predator])
            goes = np.pad(to_prey[own], ((0, 0), (0, 1))) + np.outer(1 - to_prey[own].sum(axis=1), unnamed[:, predator])
            entry, prey = np.nonzero(goes > 1e-12)
            weights = goes[entry, prey] * eats[own[entry], predator] / max(total[predator], 1e-300)
            parts.append((weights, prey * count + predator, own[entry]))
        weights, cell, entry = map(np.concatenate, zip(*parts, strict=True))
        change = sparse.csr_array((weights, (cell, entry)), (given.size, len(shares)))
        diets = np.where(has_diet, ratio(tonnes, total) + (change @ shares).reshape(given.shape), given)
        unfed = ~diets.any(axis=0) & ages.any(axis=0)
        diets[-1, unfed] = 1
        if names := listing(self._names[:-1][unfed], 20):
            self.findings.note(f"There is no diet for {names}, so all their food counts as imported.")
        if names := listing(self._names[:-1][has_diet & (spread[-1] == 1)], 20):
            self.findings.note(f"Other food counts as imported for {names}. A diet of your own would share it out.")
        unknown = pd.Series(ratio(year.eaten[-1] @ ages, total) * has_diet, self._names[:-1])
        if names := listing(f"{percent(share)} for {name}" for name, share in unknown[unknown > 0.05].items()):
            self.findings.warn(
                f"Part of the ration has no sampled diet: {names}. It follows your own diet, or else counts as"
                " imported. --suitability model gives every age a diet."
            )
        return diets, change, ratio(shares @ eats, total)

    def _note_what_is_left_out(self) -> None:
        year = self._year
        away = pd.Series(1 - ratio(year.inside @ self._ages, year.biomass @ self._ages), self._names[:-1])[
            self._ages.any(axis=0)
        ]
        if names := listing(f"{percent(share)} of {name}" for name, share in away[away > 0.05].items()):
            self.findings.warn(
                f"Part of some stocks lives outside the area: {names}. Their biomasses and catches are those of the"
                " whole stock, and what they eat outside counts as imported."
            )
        outside = ~self._ages.any(axis=1) & (year.biomass > 0)
        eats = year.eaten[:-2].any(axis=0) | (False if year.sampled is None else year.sampled.eats.sum(axis=0) > 0)
        if names := listing(year.ages.loc[outside & eats, "species"].unique(), 20):
            self.findings.warn(f"No group of the web holds all ages of {names}, so what those eat is left out.")
        if names := listing(year.ages.loc[outside & ~eats, "species"].unique(), 20):
            self.findings.note(f"No group of the web holds all ages of {names}. As prey, those count as other food.")
