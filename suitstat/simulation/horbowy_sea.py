"""Horbowy's Baltic as a dataset with a known truth, which does not share the MSVPA's structure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.errors import require_choice, require_within
from suitstat.phrases import listing
from suitstat.readers.dataset_files import write_dataset_with
from suitstat.simulation.horbowy import AGES, KIND, M1, MONTH, PLANKTON, PREY_KIND, SPECIES
from suitstat.simulation.horbowy_years import RECRUITS, USUAL_F, USUAL_PLANKTON, Month, Sea
from suitstat.simulation.imperfections import Imperfections, lognormal
from suitstat.simulation.sea import check_years, sampled_years
from suitstat.tables.arrays import Array, normalised, ratio
from suitstat.tables.cohorts import ends_cohort
from suitstat.tables.dataset import Dataset
from suitstat.tables.keys import as_list, match_names
from suitstat.tables.result import Origin, Result
from suitstat.tables.schema import CELL, OTHER, PAIR, STEP

MECHANISMS = ("other-food", "growth", "switching", "starvation")
_MOST_YEARS = 500
# His Table 2, for 1974-84: million tonnes of benthos and of zooplankton.
_PLANKTON = 1e12 * np.array([(2.8, 4.4), (2.9, 4.4), (3.0, 4.8), (2.7, 4.0), (3.2, 5.4), (3.3, 5.1), *[(3.0, 4.7)] * 5])
_PREY = np.array([*SPECIES, *PLANKTON])[PREY_KIND]


@dataclass(frozen=True, eq=False, repr=False)
class HorbowySimulation(Result):
    """``dataset`` is what was observed, and the other tables are the truth.

    Attributes
    ----------
    stock
        By quarter, in thousands, kg and rates per quarter, with each age's ``feeding_level`` and ``starvation``.
    suitability
        Cod's suitabilities and diets in the stomach years.
    consumption
        The tonnes of each prey that each predator age eats in each year.
    """

    dataset: Dataset
    stock: pd.DataFrame
    suitability: pd.DataFrame
    consumption: pd.DataFrame

    def describe(self) -> str:
        mechanisms = listing(own.replace("other-food", "varying other food") for own in self.settings["mechanisms"])
        truth = f"The truth is Horbowy's model, with {mechanisms or 'fixed growth and preferences'}."
        return f"{self.dataset.describe()} {truth}"

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"true_stock": self.stock, "true_suitability": self.suitability, "true_consumption": self.consumption}

    def write(self, folder: str | Path) -> None:
        """Write the dataset's tables, and the truth."""
        write_dataset_with(self.dataset, Path(folder), self.tables())


def simulate_horbowy(
    *,
    seed: int = 0,
    effort: float | Mapping[str, float] = 1.0,
    mechanisms: Iterable[str] = MECHANISMS,
    years: Iterable[int] = range(2001, 2021),
    stomach_years: Iterable[int] | None = None,
    hauls: int | None = 60,
    recruitment_cv: float = 0.6,
    effective_hauls: float = 1,
    biomass_cv: float = 0,
    catch_cv: float = 0,
) -> HorbowySimulation:
    """Run Horbowy's model of Baltic cod, herring and sprat, from its equilibrium under the given fishing.

    Parameters
    ----------
    effort
        Multipliers on the usual F: one for all, or by species.
    mechanisms
        Any of ``"other-food"``, which varies benthos and zooplankton by year; ``"growth"`` that follows food; cod's
        ``"switching"``; and ``"starvation"``.
    recruitment_cv
        Between years. With 0 and no ``"other-food"``, the sea stays at its equilibrium.
    years, stomach_years, hauls, effective_hauls, biomass_cv, catch_cv
        As in ``simulate_sea``.

    References
    ----------
    Horbowy, J. A multispecies model of fish stocks in the Baltic Sea.

    Examples
    --------
    >>> sea = suitstat.simulate_horbowy(years=range(2001, 2005), effort={"Cod": 1.6}, mechanisms=["switching"])
    >>> sea.dataset.stock["species"].unique().tolist()
    ['Cod', 'Herring', 'Sprat']
    """
    years, mechanisms = list(years), as_list(mechanisms)
    sampled = sampled_years(years, stomach_years)
    settings = {name: value for name, value in locals().items() if name != "sampled"} | {"stomach_years": sampled}
    _check(settings)
    faults = Imperfections(effective_hauls, biomass_cv, 0, catch_cv)
    sea_rng, diet_rng, catch_rng, weight_rng = np.random.default_rng(seed).spawn(4)
    sea = Sea(USUAL_F * _multipliers(effort)[KIND], set(mechanisms))
    recruits = RECRUITS * lognormal(sea_rng, recruitment_cv, (len(years), len(SPECIES)))
    plankton = np.resize(_PLANKTON if "other-food" in mechanisms else USUAL_PLANKTON, (len(years), 2))
    months = [month for drivers in zip(recruits, plankton, strict=True) for month in sea.year(*drivers)]

    steps = pd.MultiIndex.from_product([years, range(1, 5)], names=STEP).to_frame(index=False)
    eaten = _by_quarter([month.rates.eaten for month in months]) * MONTH / 1e6
    stock = _stock_table(steps, months, sea.f, eaten)
    pairs = _cod_diets(steps, months, eaten).loc[lambda rows: rows["year"].isin(sampled)].reset_index(drop=True)
    diet = pairs[[*STEP, *PAIR, "share"]]
    observed = stock[[*CELL, "catch", "weight", "m1", "survivors"]].assign(plus_group=1)
    origin = Origin("Horbowy's Baltic", simulated=True)
    dataset = Dataset(
        stock=faults.stock(
            observed.assign(ration=stock["ration"].where(stock["species"] == "Cod")), catch_rng, weight_rng
        ),
        diet=diet if hauls is None else faults.diet(diet.assign(hauls=hauls), diet_rng),
        other_food=pd.DataFrame({"predator": ["Cod"], "biomass": USUAL_PLANKTON.sum() / 1e6}),
        noise=faults.stated,
        origin=origin,
    )
    step, predator, prey = cells = np.nonzero(eaten)
    consumption = {
        "year": steps["year"].to_numpy()[step],
        "predator": _PREY[predator],
        "predator_age": AGES["age"].to_numpy()[predator],
    }
    tonnes = pd.DataFrame(consumption | {"prey": _PREY[prey], "tonnes": eaten[cells]})
    tonnes = tonnes.groupby([*consumption, "prey"], sort=False).sum().reset_index()
    return HorbowySimulation(dataset, stock, pairs, tonnes, origin=origin, settings=settings)


def _check(settings: dict) -> None:
    years, sampled = settings["years"], settings["stomach_years"]
    for mechanism in settings["mechanisms"]:
        require_choice("mechanisms", mechanism, MECHANISMS)
    check_years(years, sampled, _MOST_YEARS)
    require_within("seed", settings["seed"], 0)
    require_within("recruitment_cv", settings["recruitment_cv"], 0, 2)
    require_within("hauls", 2 if settings["hauls"] is None else settings["hauls"], 2)


def _multipliers(effort: float | Mapping[str, float]) -> Array:
    given = dict(effort) if isinstance(effort, Mapping) else {"all": effort}
    given = dict(zip(match_names(given, ["all", *SPECIES]), given.values(), strict=True))
    for name, value in given.items():
        require_choice("effort", name, ("all", *SPECIES))
        require_within("effort", value, 0, 10)
    return np.array([given.get("all", 1) * given.get(name, 1) for name in SPECIES], dtype=float)


def _by_quarter(by_month: list[Array]) -> Array:
    return np.asarray(np.reshape(by_month, (-1, 3, *by_month[0].shape)).sum(axis=1))


def _stock_table(steps: pd.DataFrame, months: list[Month], f: Array, eaten: Array) -> pd.DataFrame:
    """Starvation counts as part of M1. Weights and feeding levels are means over the fish that were alive."""
    alive = _by_quarter([month.n_mean for month in months])
    starvation, m2 = (
        MONTH * _by_quarter(own) for own in ([m.starvation for m in months], [m.rates.m2 for m in months])
    )
    columns = {
        "n": np.array([month.n for month in months[::3]]) / 1e3,
        "n_mean": alive / 3e3,
        "f": f / 4 + 0 * m2,
        "m2": m2,
        "starvation": starvation,
        "m1": M1 / 4 + starvation,
        "catch": f * MONTH * alive / 1e3,
        "weight": ratio(_by_quarter([month.n_mean * month.w for month in months]), alive) / 1e3,
        "ration": ratio(eaten.sum(axis=2), alive / 3e3),
        "feeding_level": ratio(_by_quarter([month.n_mean * month.rates.feeding_level for month in months]), alive),
    }
    table = steps.merge(AGES, how="cross").assign(**{name: values.ravel() for name, values in columns.items()})
    table = table[(table["age"] > 0) | (table["quarter"] > 2)].reset_index(drop=True)
    left = table["n"] * np.exp(-(table["f"] + table["m1"] + table["m2"]))
    return table.assign(survivors=left.where(ends_cohort(table.assign(plus_group=1))))


def _cod_diets(steps: pd.DataFrame, months: list[Month], eaten: Array) -> pd.DataFrame:
    """A suitability is the diet share per tonne of prey, with other food at its usual biomass."""
    tonnes = np.dstack([eaten[:, KIND == 0, :-2], eaten[:, KIND == 0, -2:].sum(axis=2)])
    biomass = _by_quarter([np.append(month.n_mean * month.w, USUAL_PLANKTON.sum()) for month in months])
    share = normalised(tonnes)
    step, predator, prey = cells = np.nonzero(share > 1e-12)
    pairs = steps.iloc[step].assign(predator="Cod", predator_age=predator)
    pairs = pairs.assign(prey=np.append(AGES["species"], OTHER)[prey], prey_age=np.append(AGES["age"], 0)[prey])
    return pairs.assign(share=share[cells], suitability=normalised(ratio(share, biomass[:, None]))[cells])
