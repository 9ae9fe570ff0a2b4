"""Overlap for a whole dataset, from distributions by area of predators and prey."""

from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.assessment.solving import solve_dataset
from suitstat.errors import InputError
from suitstat.multispecies.diets import predator_mix
from suitstat.multispecies.model import Model, Options, Solution
from suitstat.phrases import counted, listing, percent
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.spatial.overlap import OverlapResult, overlap_columns
from suitstat.spatial.scaling import suitable_biomass
from suitstat.stomachs.compilation import Compilation, Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.stomachs.settings import SettingsSource
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.dataset import Dataset, require_dataset, type_or_empty
from suitstat.tables.diet_checks import check_names
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, match_names
from suitstat.tables.schema import CELL, OTHER, PAIR, QUARTER, STEP, YEAR, Column, Schema, age, optional
from suitstat.tables.stomachs import Stomachs

CATCH_RATES = Schema(
    "catch_rates",
    (
        YEAR,
        QUARTER,
        Column("species", "text"),
        optional(age("age")),
        Column("size", "label", optional=True),
        Column("area", "label"),
        Column("catch_rate"),
        Column("area_size", optional=True, positive=True),
    ),
    (*CELL, "size", "area"),
)
_CLASS = [*STEP, "predator", "predator_age", "predator_size"]
_TRACE = 1e-3  # of every stock is spread evenly: a survey's zero is not proof of absence


def estimate_overlap(
    data: Dataset,
    stomachs: Stomachs | None = None,
    *,
    catch_rates: Table | None = None,
    settings: SettingsSource = None,
    tables: str | Path | None = "auto",
    encoding: str | None = None,
) -> OverlapResult:
    """Overlap between every pair of ages, as the overlap table of a dataset.

    Parameters
    ----------
    stomachs
        Their diets are used, and without ``catch_rates`` so are the distributions of their predators.
    catch_rates
        Survey means: year, quarter, species, area, catch_rate, and optionally age or size, and area_size.
    """
    require_dataset(data)
    compiled = None if stomachs is None else compile_into(data, Recipe.of(stomachs, settings, tables))
    data = compiled.data if compiled else data
    return overlap_of(
        *solve_dataset(data, Options()), compiled.compilation if compiled else None, catch_rates, encoding
    )


def _from_stomachs(compilation: Compilation) -> pd.DataFrame:
    hierarchy = compilation.hierarchy
    rows = hierarchy.areas[["stratum", "area"]].join(compilation.survey.strata, on="stratum")
    return rows.assign(
        predator_age=np.nan, abundance=compilation.weights.abundance[:, 0], area_size=hierarchy.area_size
    )


def _from_survey(source: Table, model: Model, reader: FileReader, findings: Findings) -> pd.DataFrame:
    rates = type_or_empty(as_table(source, CATCH_RATES, reader), CATCH_RATES, findings)
    species = list(model.grid.groups["species"].unique())
    rates["species"] = match_names(rates["species"], species)
    check_duplicates(rates, CATCH_RATES, findings)
    check_names(rates, CATCH_RATES.name, "species", species, findings)
    findings.raise_problems()
    size = rates.groupby("area")["area_size"].transform("mean")
    if size.isna().any():
        findings.note("The catch rates lack an area_size, so the areas count as equal.")
    rates = rates.assign(area_size=1.0 if size.isna().any() else size)
    whole = rates["age"].isna() & rates["size"].isna()
    every_age = rates[whole].drop(columns="age").merge(model.grid.groups)
    rates = pd.concat([part.astype({"age": float}) for part in (rates[~whole], every_age)])
    names = {"species": "predator", "age": "predator_age", "size": "predator_size"}
    return rates.rename(columns=names).assign(
        abundance=rates["catch_rate"] * rates["area_size"], predator_length=np.nan
    )


def _by_age(rows: pd.DataFrame, model: Model) -> tuple[Array, pd.Series]:
    """Shares by step, group and area, all 0 where unknown; and the size of each area."""
    data, sizes = model.data, rows.groupby("area")["area_size"].max()
    number = rows.groupby(_CLASS, dropna=False, sort=False).ngroup().to_numpy()
    shares = np.zeros((number.max(initial=-1) + 1, len(sizes)))
    shares[number, sizes.index.get_indexer(rows["area"])] = rows["abundance"]
    shares = ratio(shares, shares.sum(axis=1, keepdims=True))
    tables = ((data.stock, True), (data.predators, False))
    cells = pd.concat([table[[*CELL, "length"]].assign(assessed=flag) for table, flag in tables if len(table)])
    mix = predator_mix(rows.drop_duplicates(_CLASS, ignore_index=True)[[*_CLASS, "predator_length"]], data.key, cells)
    step, group = model.grid.locate(mix.rename(columns={"predator": "species", "predator_age": "age"}))
    known = (step >= 0) & (group >= 0)
    spread = np.zeros((len(model.grid.steps), len(model.grid.groups), len(sizes)))
    np.add.at(spread, (step[known], group[known]), (mix["mix"].to_numpy()[:, None] * shares[mix["sample"]])[known])
    return ratio(spread, spread.sum(axis=-1, keepdims=True)), sizes


def overlap_of(
    model: Model,
    solution: Solution,
    compilation: Compilation | None,
    catch_rates: Table | None,
    encoding: str | None = None,
) -> OverlapResult:
    reader, findings = FileReader(encoding, dict(model.data.origin.inputs)), Findings()
    if catch_rates is not None:
        spread, sizes = _by_age(_from_survey(catch_rates, model, reader, findings), model)
    elif compilation is not None:
        spread, sizes = _by_age(_from_stomachs(compilation), model)
    else:
        raise InputError(
            "Overlap needs distributions by area. Give stomachs (--stomachs) or catch_rates (--catch-rates)."
        )
    solver = _Solver(model, spread, sizes)
    sampled = list(zip(model.diets.step, model.diets.group, model.shares, strict=True))
    parts = [solver.from_diet(*eater) for eater in sampled if solver.known[eater[0], eater[1]]]
    if not parts:
        raise InputError(
            "No predator age has both a diet and a distribution in the same year and quarter. Check the catch rates."
        )
    table = solver.table(parts)
    unsampled = solver.known & solution.preferences.sampled[model.grid.season]
    unsampled[model.diets.step, model.diets.group] = False
    if unsampled.any():
        with_overlap, found = solve_dataset(
            replace(model.data, overlap=table[[*STEP, *PAIR, "overlap"]]), replace(model.options, overlap=True)
        )
        biomass = with_overlap.prey_biomass(found.abundance)
        for step, group in np.argwhere(unsampled):
            food = np.append(biomass[step], model.other_food.biomass[group])
            parts.append(
                solver.from_food(step, group, food * found.preferences.suitability[model.grid.season[step], group])
            )
        table = solver.table(parts)
        findings.note(
            "In years without stomachs, overlap rests on the mean residual suitabilities of the stomach years."
        )
    origin = replace(model.data.origin, inputs=reader.inputs)
    return OverlapResult(
        table, notes=(*solver.notes(table), *reader.notes, *findings.notes, *model.data.notes), origin=origin
    )


class _Solver:
    """Solves one predator age in one step at a time."""

    def __init__(self, model: Model, spread: Array, sizes: pd.Series) -> None:
        self.model, self.even = model, (sizes / sizes.sum()).to_numpy()
        self.known = np.asarray(spread.any(axis=-1))
        self.spread = np.where(self.known[..., None], (1 - _TRACE) * spread + _TRACE * self.even, self.even)
        self._prey = pd.concat([model.grid.prey, pd.DataFrame({"species": [OTHER], "age": [0]})], ignore_index=True)
        self._ever = {group: model.shares[model.diets.group == group].any(axis=0) for group in set(model.diets.group)}

    def _prey_spread(self, step: int) -> Array:
        return np.vstack([self.spread[step, : self.model.grid.prey_count], self.even])

    def from_diet(self, step: int, group: int, share: Array) -> dict[str, np.ndarray]:
        """With a trace of every prey in every area, the equations always have a solution."""
        suitable = suitable_biomass(self.spread[step, group], self._prey_spread(step), share / share.sum())
        return self.from_food(step, group, suitable)

    def from_food(self, step: int, group: int, suitable: Array) -> dict[str, np.ndarray]:
        columns = overlap_columns(self.spread[step, group], self._prey_spread(step), suitable, self.even)
        prey = np.flatnonzero(
            self._ever[group] & np.append(self.model.weight[step, : self.model.grid.prey_count] > 0, True)
        )
        even = ~np.append(self.known[step, : self.model.grid.prey_count], False)
        ids = {"step": np.full(len(prey), step), "group": np.full(len(prey), group), "column": prey}
        return ids | {name: values[prey] for name, values in (columns | {"assumed_even": even}).items()}

    def table(self, parts: list[dict[str, np.ndarray]]) -> pd.DataFrame:
        columns = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
        names = [
            self.model.grid.steps.iloc[columns.pop("step")],
            self.model.grid.groups.iloc[columns.pop("group")],
            self._prey.iloc[columns.pop("column")],
        ]
        table = pd.concat([part.reset_index(drop=True) for part in names], axis=1).set_axis([*STEP, *PAIR], axis=1)
        return table.assign(**columns).sort_values([*STEP, *PAIR], ignore_index=True)

    def notes(self, table: pd.DataFrame) -> list[str]:
        even = table[table["prey"] != OTHER].groupby("prey")["assumed_even"].mean()
        shares = [
            name if share == 1 else f"{name} ({percent(share)} of its rows)" for name, share in even[even > 0].items()
        ]
        notes = [f"Taken as evenly spread, for want of a distribution: {listing(['other food', *shares], 20)}."]
        unplaced: Counter[str] = Counter(
            self.model.diets.eaters["predator"][~self.known[self.model.diets.step, self.model.diets.group]]
        )
        if unplaced:
            notes.append(
                f"There is no overlap for {counted(unplaced.total(), 'diet')} whose predator has no distribution:"
                f" {listing(unplaced, 20)}."
            )
        return [
            *notes,
            f"{percent(_TRACE)} of each stock is spread evenly, since a catch of zero does not prove absence.",
        ]
