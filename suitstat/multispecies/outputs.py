"""Arrays of a solved model as tidy tables."""

import numpy as np
import pandas as pd

from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.model import Model, Solution
from suitstat.multispecies.pooling import SEASONS
from suitstat.multispecies.predation import feeding_rate, suitability
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.schema import CELL, OTHER, PAIR, STEP

_FIRST = ("share", "suitability", "predator_weight", "prey_weight", "predator_biomass", "prey_biomass")


def pair_columns(grid: Grid, predator: np.ndarray, prey: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "predator": grid.groups["species"].to_numpy()[predator],
        "predator_age": grid.groups["age"].to_numpy()[predator],
        "prey": np.append(grid.prey["species"], OTHER)[prey],
        "prey_age": np.append(grid.prey["age"], 0)[prey],
    }


def stock_table(model: Model, solution: Solution) -> pd.DataFrame:
    stock, numbers = model.data.stock, solution.numbers
    return stock[CELL].assign(
        n=numbers.n,
        n_mean=numbers.n_mean,
        f=numbers.f,
        m2=solution.m2,
        m1=stock["m1"],
        weight=stock["weight"],
        biomass=(solution.abundance * model.weight)[model.step, model.group],
    )


def suitability_table(
    grid: Grid, diets: DietsByAge, eaters: np.ndarray, weight: Array, biomass: Array, **columns: Array
) -> pd.DataFrame:
    """One row for each prey found. ``weight`` and ``biomass`` are by step and group, ``columns`` by eater and prey."""
    row, prey = np.nonzero(columns["share"])
    step, predator = diets.step[eaters][row], diets.group[eaters][row]
    values = {name: column[row, prey] for name, column in columns.items()}
    values |= {"predator_weight": weight[step, predator], "predator_biomass": biomass[step, predator]}
    table = grid.steps.iloc[step].assign(**pair_columns(grid, predator, prey), **dict.fromkeys(_FIRST) | values)
    return table.sort_values([*STEP, *PAIR], ignore_index=True)


def with_other(fish: Array, other: float) -> Array:
    return np.pad(fish, ((0, 0), (0, 1)), constant_values=other)


def model_suitabilities(model: Model, solution: Solution, year: int | None) -> pd.DataFrame:
    """``suitability`` always includes overlap. A run with overlap adds the two factors of it."""
    eaters, estimate = model.eaters_of(year), solution.estimate
    step, group = model.diets.step[eaters], model.diets.group[eaters]
    weight = model.weight[step, : model.grid.prey_count] * (1 if model.ingested is None else model.ingested[eaters])
    columns = {"share": model.shares[eaters], "suitability": estimate.suitability, "prey_biomass": estimate.biomass}
    if (overlap := model.overlap_at((step, group))) is not None:
        columns["prey_biomass"] = ratio(estimate.biomass, overlap)
        columns["suitability"] = suitability(columns["share"], columns["prey_biomass"])
        columns |= {"overlap": overlap, "residual_suitability": estimate.suitability}
    if model.options.basis == "number":
        columns["prey_biomass"] = columns["prey_biomass"] * with_other(weight, model.options.other_item_weight)
    biomass = solution.abundance * model.weight
    return suitability_table(
        model.grid, model.diets, eaters, model.weight, biomass, prey_weight=with_other(weight, np.nan), **columns
    )


def pooled_table(grid: Grid, suitability: Array) -> pd.DataFrame:
    season, predator, prey = np.nonzero(suitability)
    table = {
        "quarter": season + 1,
        **pair_columns(grid, predator, prey),
        "suitability": suitability[season, predator, prey],
    }
    return pd.DataFrame(table).sort_values(["quarter", *PAIR], ignore_index=True)


def predation_tables(model: Model, solution: Solution) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Tonnes eaten by predator and prey species, and M2 by prey age and predator species."""
    grid, preferences = model.grid, solution.preferences
    codes, species = pd.factorize(grid.groups["species"])
    membership = np.eye(len(species))[codes]
    biomass, ration = model.prey_biomass(solution.abundance), solution.abundance * model.ration
    m2, eaten = np.zeros((2, len(grid.steps), len(species), grid.prey_count))
    for season in range(SEASONS):
        steps = grid.season == season
        overlap = model.factors_at(steps, preferences)
        rate = feeding_rate(ration[steps], biomass[steps], preferences, model.other_food, season, overlap)
        by_species = rate[:, None, :] * membership.T
        fish = preferences.suitability[season, :, :-1] * (1 if overlap is None else overlap[..., :-1])
        favour = np.broadcast_to(preferences.favour(biomass[steps], season), biomass[steps].shape)[:, None]
        m2[steps] = by_species @ fish * favour
        eaten[steps] = by_species @ (fish * preferences.ingested[season]) * biomass[steps, None, :] * favour

    fed = (ration * preferences.sampled[grid.season]) @ membership
    other = fed - eaten.sum(axis=2)
    other = np.where(other > 1e-12 * fed, other, 0)
    if model.options.basis == "number":
        eaten, other = eaten * model.weight[:, None, : grid.prey_count], other * model.options.other_item_weight
    tonnes = np.dstack([eaten @ membership[: grid.prey_count], other])
    step, predator, prey = np.nonzero(tonnes)
    consumption = grid.steps.iloc[step].assign(
        predator=np.asarray(species)[predator],
        prey=np.append(species, OTHER)[prey],
        tonnes=tonnes[step, predator, prey],
    )

    by_row = m2[model.step, :, model.group] * model.inside[:, None]
    row, predator = np.nonzero(by_row)
    by_predator = (
        model.data.stock[CELL].iloc[row].assign(predator=np.asarray(species)[predator], m2=by_row[row, predator])
    )
    return consumption.reset_index(drop=True), by_predator.sort_values(CELL, kind="stable", ignore_index=True)
