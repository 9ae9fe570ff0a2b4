"""Suitabilities straight from diets and known biomasses, with no VPA."""

from collections.abc import Mapping
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd

from suitstat.assessment.notes import scarcity_notes
from suitstat.errors import InputError
from suitstat.multispecies import outputs
from suitstat.multispecies.anchor import Exposure
from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.pooling import Pooling
from suitstat.multispecies.predation import Estimator, OtherFood
from suitstat.phrases import counted, ranges, when
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.tables import diet_checks
from suitstat.tables.dataset import type_or_empty
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, found_in, unify_spelling
from suitstat.tables.result import Origin, Result
from suitstat.tables.schema import BIOMASS, CELL, DIET, KEY, OTHER_FOOD, STEP


@dataclass(frozen=True, eq=False, repr=False)
class SuitabilityResult(Result):
    """``suitability`` and ``pooled_suitability`` have the same columns as those of an MSVPA."""

    suitability: pd.DataFrame
    pooled_suitability: pd.DataFrame

    def describe(self) -> str:
        table = self.suitability
        return (
            f"{counted(len(table), 'suitability', 'suitabilities')} of"
            f" {counted(table['predator'].nunique(), 'predator')} in {ranges(table['year'])}, from diets and known"
            " biomasses."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"suitability": self.suitability, "pooled_suitability": self.pooled_suitability}


def estimate_suitability(
    diet: Table,
    biomass: Table,
    other_biomass: Table | Mapping[str, float] | float,
    *,
    key: Table | None = None,
    encoding: str | None = None,
) -> SuitabilityResult:
    """Apply Sparre's (1991) equation 5 to biomasses from a survey or an assessment.

    Parameters
    ----------
    diet, key
        Tables as in a dataset, or their paths. The key is needed for diets by size.
    biomass
        Columns year, quarter, species, age and biomass (tonnes). Add weight (kg) for prey and
        predators to fit the kernel afterwards.
    other_biomass
        Tonnes of other food: one number, one for each predator, or an other_food table.
    """
    sea = KnownSea(diet, biomass, other_biomass, key, encoding)
    grid, diets = sea.grid, sea.diets
    estimate = sea.estimator.estimate(sea.exposure.biomass[diets.step])
    known = np.where(sea.weight > 0, sea.weight, np.nan), np.where(sea.listed, sea.tonnes, np.nan)
    prey_weight = outputs.with_other(known[0][diets.step, : grid.prey_count], np.nan)
    columns = {"share": sea.estimator.share, "suitability": estimate.suitability, "prey_biomass": estimate.biomass}
    return SuitabilityResult(
        outputs.suitability_table(
            grid, diets, np.arange(len(diets.eaters)), *known, prey_weight=prey_weight, **columns
        ),
        outputs.pooled_table(grid, estimate.preferences.suitability),
        notes=(*sea.scarcity_notes(by_mean=True), "Biomasses are taken as known, without error.", *sea.notes),
        origin=sea.origin,
        settings=sea.settings,
    )


class KnownSea:
    """The tables, checked. ``listed``, ``tonnes``, ``weight`` and ``numbers`` are by step and group."""

    def __init__(
        self,
        diet: Table,
        biomass: Table,
        other_biomass: Table | Mapping[str, float] | float,
        key: Table | None,
        encoding: str | None,
    ) -> None:
        reader, findings = FileReader(encoding), Findings()
        if isinstance(other_biomass, Mapping):
            other_biomass = pd.DataFrame(list(other_biomass.items()), columns=["predator", "biomass"])
        same_for_all = isinstance(other_biomass, Real)
        if same_for_all and not 0 < other_biomass < np.inf:  # type: ignore[operator]
            raise InputError(f"The biomass of other food must be above 0 tonnes, not {other_biomass}.")
        given = {DIET: diet, BIOMASS: biomass, KEY: key, OTHER_FOOD: None if same_for_all else other_biomass}
        tables = {
            schema: type_or_empty(as_table(raw, schema, reader), schema, findings) for schema, raw in given.items()
        }
        shares, fish, sizes, other = tables.values()
        for schema in (DIET, BIOMASS):
            if tables[schema].empty and not findings.problems:
                findings.add(schema.name, "the table has no rows. Check that it is the right file.")
        findings.raise_problems()

        names = [(fish, "species"), (shares, "predator"), (shares, "prey"), (sizes, "species"), (other, "predator")]
        unify_spelling(names, findings)
        diet_checks.normalise(shares, sizes, findings)
        for schema, table in tables.items():
            check_duplicates(table, schema, findings)
        if same_for_all:
            other = pd.DataFrame({"predator": shares["predator"].unique(), "biomass": other_biomass})
        cells = _cells(shares, fish, sizes)
        _check(shares, fish, sizes, other, cells, findings)

        self.grid = grid = Grid.spanning(fish, cells)
        self.listed = grid.spread((fish, pd.Series(1.0, fish.index))) > 0
        self.tonnes, self.weight = (grid.spread((fish, fish[name])) for name in ("biomass", "weight"))
        self.numbers = self.tonnes / np.where(self.weight > 0, self.weight, 1)
        self.diets = diets = DietsByAge(shares, sizes, cells, grid, self.numbers)
        if diets.eaters.empty:
            raise InputError("The sampled size classes cover less than half of every predator age. Check the key.")
        assumed = grid.groups["species"].map(other.set_index("predator")["biomass"]).fillna(0).to_numpy(float)
        in_sea = self.tonnes[:, : grid.prey_count]
        self.exposure = Exposure(grid.season, in_sea, np.broadcast_to(assumed, self.tonnes.shape))
        pooling = Pooling(grid.season[diets.step], diets.group, len(grid.groups))
        self.estimator = Estimator(diets.shares(), None, pooling, OtherFood("biomass", assumed), in_sea[diets.step])
        self.notes = (*reader.notes, *findings.notes, *diets.notes)
        self.origin = Origin(inputs=reader.inputs)
        self.settings = {"other_biomass": dict(zip(other["predator"], other["biomass"], strict=True))}

    def scarcity_notes(self, *, by_mean: bool) -> list[str]:
        caveats, notes = scarcity_notes(self.grid, self.diets, self.estimator.scarcity, by_mean)
        return caveats + notes


def _cells(diet: pd.DataFrame, biomass: pd.DataFrame, key: pd.DataFrame) -> pd.DataFrame:
    """A predator needs no biomass, so any age that the diet or the key names can eat."""
    named = diet[[*STEP, "predator", "predator_age"]].dropna().set_axis(CELL, axis=1).astype({"age": "int64"})
    keyed = key.loc[key["species"].isin(diet["predator"]), CELL]
    parts = [part for part in (biomass[[*CELL, "length"]], named, keyed) if len(part)]
    return pd.concat(parts).drop_duplicates(CELL).assign(assessed=True)


def _check(
    diet: pd.DataFrame,
    biomass: pd.DataFrame,
    key: pd.DataFrame,
    other: pd.DataFrame,
    cells: pd.DataFrame,
    findings: Findings,
) -> None:
    known = found_in(diet[STEP], biomass[STEP])
    findings.flag(
        "diet",
        diet[~known].drop_duplicates(STEP),
        lambda row: (
            f"there are diets in {when(row.year, row.quarter)} but no biomasses. Add them, or remove these rows."
        ),
    )
    diet_checks.check_shares(diet, findings)
    diet_checks.check_names(diet, "diet", "predator", set(cells["species"]), findings)
    diet_checks.check_prey(diet[known], key, biomass[biomass["biomass"] > 0], "biomass", findings)
    diet_checks.check_predators(diet, key, cells, findings)
    diet_checks.check_key(key, cells, set(cells["species"]), findings)
    diet_checks.check_other_food(diet, other, findings)
    split = key[key["species"].isin(diet.loc[diet["prey_size"].notna(), "prey"]) & key["numbers"].isna()]
    findings.flag(
        "biomass",
        biomass[biomass["weight"].isna() & found_in(biomass[CELL[:3]], split[CELL[:3]])],
        lambda row: f"sizes of {row.species} cannot be split into ages. Give its weight here, or numbers in the key.",
    )
    findings.raise_problems()
