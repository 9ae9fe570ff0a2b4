"""What scientists would have of a simulated sea: catches, keys and diets by size."""

import numpy as np
import pandas as pd
from scipy import special

from suitstat.simulation.biology import M1, SEAL, Biology
from suitstat.simulation.history import History
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.cohorts import ends_cohort
from suitstat.tables.schema import OTHER, PAIR, STEP

BOUNDS = np.array([0, 50, 60, 70, 80, 100, 120, 150, 200, 250, 300, 400, 500, 600, 700, 800], dtype=float)
CLASS_LENGTHS = np.append((BOUNDS[:-1] + BOUNDS[1:]) / 2, 900)
SMALLEST_PREDATOR = 100
FULLNESS = 0.015  # mean stomach content, as a share of body weight
_LENGTH_CV = 0.1
_SMALLEST_SHARE = 1e-6  # less than this goes unnoticed in a stomach


def size_key(biology: Biology) -> Array:
    """The share of each assessed group in each size class, by season."""
    below = special.ndtr(np.log(np.append(BOUNDS[1:], np.inf) / biology.length[:, :-1, None]) / _LENGTH_CV)
    shares = np.diff(below, prepend=0, axis=-1)
    shares *= (shares > 0.01) * biology.present[:, :-1, None]
    return ratio(shares, shares.sum(axis=-1, keepdims=True))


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
    key = size_key(biology)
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
    key, species = size_key(biology), biology.species[:-1]
    membership = np.eye(species.max() + 1)[species]
    names = biology.groups["species"].unique()[:-1]
    fish = history.n_mean[sampled] * biology.weight[:, :-1] * (biology.ration[:, :-1] > 0)
    eaten = np.einsum("ysi,ip,sic,ysij->yspcj", fish, membership, key, history.share[sampled][:, :, :-1], optimize=True)
    eaten = ratio(eaten, eaten.sum(axis=-1, keepdims=True)) * (BOUNDS >= SMALLEST_PREDATOR)[:, None]
    by_size = np.einsum("yspcj,jq,sjd->yspcqd", eaten[..., :-1], membership, key, optimize=True)
    shares = np.concatenate([by_size.reshape(*eaten.shape[:-1], -1), eaten[..., -1:]], axis=-1)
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


def sampled_diet(diet: pd.DataFrame, hauls: int, rng: np.random.Generator) -> pd.DataFrame:
    """With concentration n - 1, a share has the variance of a mean of n all-or-nothing hauls."""
    drawn = pd.Series(rng.gamma((hauls - 1) * diet["share"]), diet.index)
    eater = [diet[name] for name in [*STEP, "predator", "predator_age", "predator_size"] if name in diet]
    share = drawn / drawn.groupby(eater, dropna=False).transform("sum")
    return diet.assign(share=share, hauls=hauls)[share >= _SMALLEST_SHARE]
