"""Arrays of a solved model as tidy tables."""

import numpy as np
import pandas as pd

from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.model import Model, Solution
from suitstat.multispecies.predation import SEASONS, Estimate, feeding_rate
from suitstat.tables.arrays import Array
from suitstat.tables.schema import CELL, OTHER, PAIR, STEP


def _pairs(grid: Grid, predator: np.ndarray, prey: np.ndarray) -> dict[str, np.ndarray]:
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
        biomass=model.prey_biomass(solution.abundance)[model.step, model.group],
    )


def suitability_table(
    grid: Grid,
    diets: DietsByAge,
    eaters: np.ndarray,
    estimate: Estimate,
    weight: Array,
    biomass: Array,
    ingested: Array | None = None,
) -> pd.DataFrame:
    """One row for each prey found. ``weight`` and ``biomass`` are by step and group."""
    shares = diets.shares()[eaters]
    row, prey = np.nonzero(shares)
    step, predator = diets.step[eaters][row], diets.group[eaters][row]
    prey_weight = weight[diets.step[eaters], : grid.prey_count] * (1 if ingested is None else ingested[eaters])
    table = grid.steps.iloc[step].assign(
        **_pairs(grid, predator, prey),
        share=shares[row, prey],
        suitability=estimate.suitability[row, prey],
        predator_weight=weight[step, predator],
        prey_weight=np.pad(prey_weight, ((0, 0), (0, 1)), constant_values=np.nan)[row, prey],
        predator_biomass=biomass[step, predator],
        prey_biomass=estimate.biomass[row, prey],
    )
    return table.sort_values([*STEP, *PAIR], ignore_index=True)


def pooled_table(grid: Grid, suitability: Array) -> pd.DataFrame:
    season, predator, prey = np.nonzero(suitability)
    table = {"quarter": season + 1, **_pairs(grid, predator, prey), "suitability": suitability[season, predator, prey]}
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
        rate = feeding_rate(ration[steps], biomass[steps], preferences, model.other_food, season)
        by_species = rate[:, None, :] * membership.T
        fish = preferences.suitability[season, :, :-1]
        m2[steps] = by_species @ fish
        eaten[steps] = by_species @ (fish * preferences.ingested[season]) * biomass[steps, None, :]

    fish_eaten = eaten @ membership[: grid.prey_count]
    fed = (ration * preferences.sampled[grid.season]) @ membership
    other = fed - fish_eaten.sum(axis=2)
    tonnes = np.dstack([fish_eaten, np.where(other > 1e-12 * fed, other, 0)])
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
