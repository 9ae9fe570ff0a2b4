"""What scientists would have of a simulated sea: catches, keys and diets by size."""

import numpy as np
import pandas as pd

from suitstat.simulation.biology import BOUNDS, CLASS_LENGTHS, M1, SEAL, Biology
from suitstat.simulation.history import History
from suitstat.tables.arrays import ratio
from suitstat.tables.cohorts import ends_cohort
from suitstat.tables.schema import OTHER, PAIR, STEP

SMALLEST_PREDATOR = 100
FULLNESS = 0.015  # mean stomach content, as a share of body weight


def stock_table(biology: Biology, history: History, first_year: int) -> pd.DataFrame:
    year, season, group = cells = np.nonzero(history.n)
    m1 = M1 / biology.steps_per_year
    columns = {
        "year": first_year + year,
        "quarter": season + 1,
        **{name: biology.groups[name].to_numpy()[group] for name in ("species", "age")},
        **{name: getattr(history, name)[cells] for name in ("n", "n_mean", "f", "m2")},
        **{name: getattr(biology, name)[season, group] for name in ("weight", "ration", "length")},
        "m1": m1,
        "catch": (history.f * history.n_mean)[cells],
        "inside": biology.trait("inside")[group],
        "maturity": (biology.age > biology.trait("age_caught"))[group].astype(float),
        "plus_group": 1,
    }
    stock = pd.DataFrame(columns)
    survivors = stock["n"] * np.exp(-(stock["f"] + m1 + stock["m2"]))
    return stock.assign(survivors=survivors.where(ends_cohort(stock)))


def seal_table(biology: Biology, history: History, first_year: int) -> pd.DataFrame:
    year, season = np.nonzero(history.seals)
    traits = {name: getattr(biology, name)[season, -1] for name in ("weight", "ration")}
    cells = {"year": first_year + year, "quarter": season + 1, "species": SEAL.name, "age": 1}
    return pd.DataFrame({**cells, "numbers": history.seals[year, season], **traits})


def key_table(biology: Biology, history: History, first_year: int, sampled: list[int]) -> pd.DataFrame:
    key = biology.key
    index, season, group, size = np.nonzero(np.broadcast_to(key, (len(sampled), *key.shape)))
    year = np.array(sampled)[index]
    table = biology.groups.iloc[group].assign(year=first_year + year, quarter=season + 1, size=BOUNDS[size])
    return table.assign(
        proportion=key[season, group, size], numbers=history.n_mean[year, season, group], length=CLASS_LENGTHS[size]
    )


def pair_table(biology: Biology, history: History, first_year: int) -> pd.DataFrame:
    """The true share, suitability and factor on it, for each pair of ages in every step."""
    year, season, predator, prey = cells = np.nonzero(history.suitability)
    names, ages = biology.groups["species"].to_numpy(), biology.age
    table = {
        "year": first_year + year,
        "quarter": season + 1,
        "predator": names[predator],
        "predator_age": ages[predator],
        "prey": np.append(names[:-1], OTHER)[prey],
        "prey_age": np.append(ages[:-1], 0)[prey],
        **{name: getattr(history, name)[cells] for name in ("share", "suitability", "factor")},
    }
    return pd.DataFrame(table).sort_values([*STEP, *PAIR])


def diet_by_size(biology: Biology, history: History, first_year: int, sampled: list[int]) -> pd.DataFrame:
    """The true diet of each size class of the assessed predators, with prey by size."""
    key, species = biology.key, biology.species[:-1]
    membership = np.eye(species.max() + 1)[species]
    names = biology.groups["species"].unique()[:-1]
    fish = history.n_mean[sampled] * biology.weight[:, :-1] * (biology.ration[:, :-1] > 0)
    by_age = history.share[sampled][:, :, :-1]
    fish_prey = np.einsum(
        "ysij,jq,sijd->ysiqd", by_age[..., :-1], membership, biology.sizes_eaten[:, :-1], optimize=True
    )
    by_age = np.concatenate([fish_prey.reshape(*by_age.shape[:-1], -1), by_age[..., -1:]], axis=-1)
    eaten = np.einsum("ysi,ip,sic,ysij->yspcj", fish, membership, key, by_age, optimize=True)
    shares = ratio(eaten, eaten.sum(axis=-1, keepdims=True)) * (BOUNDS >= SMALLEST_PREDATOR)[:, None]
    index, season, predator, size, prey = cells = np.nonzero(shares)
    return pd.DataFrame(
        {
            "year": first_year + np.array(sampled)[index],
            "quarter": season + 1,
            "predator": names[predator],
            "predator_size": BOUNDS[size],
            "prey": np.append(np.repeat(names, len(BOUNDS)), OTHER)[prey],
            "prey_size": np.append(np.tile(BOUNDS, len(names)), np.nan)[prey],
            "share": shares[cells],
            "predator_length": CLASS_LENGTHS[size],
        }
    )
