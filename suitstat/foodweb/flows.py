"""The Ecopath balance. For each living group i, with D its share in the diet of j and Y its catch:

    B_i · PB_i · EE_i = Σ_j B_j · QB_j · D_ij + Y_i + accumulation_i

Arrays are by group, fleets included, or by group taken and group taking.
"""

from dataclasses import dataclass

import numpy as np

from suitstat.errors import InputError
from suitstat.foodweb.arrays import WebArrays
from suitstat.phrases import listing
from suitstat.tables.arrays import Array, ratio

_SINGULAR = 1e-10


@dataclass(frozen=True, eq=False)
class Flows:
    """``taken`` is what each predator eats, and each fleet catches, of each group in a year."""

    biomass: Array
    pb: Array
    ee: Array
    taken: Array


def _solved_biomass(web: WebArrays, diet: Array) -> Array:
    unknown, biomass = np.flatnonzero(web.is_living & np.isnan(web.biomass)), np.nan_to_num(web.biomass)
    if not len(unknown):
        return biomass
    needs, own_use = diet[unknown] * np.nan_to_num(web.qb), web.pb[unknown] * web.ee[unknown]
    matrix = np.eye(len(unknown)) - needs[:, unknown] / own_use[:, None]
    causes, sizes, effects = np.linalg.svd(matrix)
    if (lost := sizes < _SINGULAR * max(sizes[0], 1)).any():
        in_the_loop = np.abs(causes[:, lost]).max(axis=1) * np.abs(effects[lost]).max(axis=0)
        names = listing(web.names[unknown[in_the_loop >= 1e-8 * in_the_loop.max()]])
        raise InputError(
            f"The balance is singular: the biomass of {names} cannot be solved, because all that is produced there is"
            " eaten there again. Give one of those biomasses, or lower the shares that those groups have in their own"
            " diets."
        )
    demand = needs @ biomass + web.catch[unknown].sum(axis=1) + web.accumulation[unknown]
    biomass[unknown] = np.linalg.solve(matrix, demand / own_use)
    if (negative := unknown[biomass[unknown] < 0]).size:
        raise InputError(
            f"The balance gives a negative biomass for {listing(web.names[negative])}. Groups of unknown biomass eat"
            " more of themselves or of each other than they produce, or lose more than is taken from them. Give one of"
            " those biomasses, or check the cannibalism, ee and accumulation."
        )
    if (unused := unknown[biomass[unknown] == 0]).size:
        raise InputError(
            f"Nothing eats or catches {listing(web.names[unused])}, so ee cannot give a biomass. Give that."
        )
    return biomass


def balance(web: WebArrays, diet: Array | None = None) -> Flows:
    """Detritus has as its EE what is eaten of it over what it receives."""
    diet = web.diet if diet is None else diet
    biomass = _solved_biomass(web, diet)
    eats = biomass * np.nan_to_num(web.qb)
    taken = diet * eats + web.catch
    lost = taken.sum(axis=1)
    used = lost + web.accumulation
    with np.errstate(divide="ignore", invalid="ignore"):
        pb = np.where(web.is_living & np.isnan(web.pb) & (web.ee > 0), used / (biomass * web.ee), web.pb)
        ee = np.where(used == 0, 0, used / (biomass * pb))

        dying = np.where(web.is_living, np.nan_to_num(biomass * pb - used), 0)
        received = (dying + eats * web.unassimilated + web.discards) @ web.fate + web.detritus_import
        received += (np.maximum(received - lost, 0) * web.is_detritus) @ web.fate
        received = np.where(received < 0, np.nan, received)  # from groups that lose more than they produce
        biomass = np.where(web.is_detritus, np.where(np.isnan(web.biomass), received / pb, web.biomass), biomass)
        pb = np.where(web.is_detritus, received / biomass, pb)
        ee = np.where(web.is_detritus, np.where(lost > 0, lost / np.nan_to_num(received), 0), ee)
    blank = np.where(web.is_fleet, np.nan, 0)
    return Flows(biomass + blank, pb + blank, ee + blank, taken)


def _diets_and_catches(web: WebArrays) -> Array:
    return web.diet + ratio(web.catch, web.catch.sum(axis=0))


def trophic_levels(web: WebArrays, assumed: float = np.nan) -> Array:
    """TL_j = 1 + Σ_i D_ij · TL_i, with imports left out of D. It is blank where a group's food has no level.

    A consumer whose food chain never reaches the bottom of the web takes its given level, or else ``assumed``.
    """
    food = _diets_and_catches(web) / np.where(web.imported < 1, 1 - web.imported, 1)
    is_bottom = food.sum(axis=0) == 0
    grounded = _reached(food, is_bottom)
    is_set = is_bottom | ~grounded
    level = np.where(web.is_consumer, np.where(np.isnan(web.trophic_level), assumed, web.trophic_level), 1)
    level[web.is_fleet] = np.nan
    food[:, is_set] = 0
    solved = np.linalg.solve(np.eye(len(level)) - food.T, np.where(is_set, np.nan_to_num(level), 1))
    return np.where(_reached(food, is_set & np.isnan(level)), np.nan, solved)


def _reached(food: Array, start: np.ndarray) -> np.ndarray:
    """The groups that live on any of ``start``, through however many links."""
    while ((wider := start | (start @ food > 0)) != start).any():
        start = wider
    return start


def impacts(web: WebArrays, flows: Flows) -> Array:
    """Mixed trophic impacts of each row on each column: (I − (D − Hᵀ))⁻¹ − I.

    H_ij is j's share of all that is taken from i.
    """
    direct, identity = _diets_and_catches(web), np.eye(len(web.names))
    direct = direct - ratio(flows.taken, flows.taken.sum(axis=1, keepdims=True)).T
    try:
        return np.linalg.inv(identity - direct) - identity
    except np.linalg.LinAlgError:
        return np.full_like(direct, np.nan)
