"""Overlap for a whole dataset, from distributions by area of predators and prey."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.assessment.solving import solve_dataset
from suitstat.errors import InputError
from suitstat.multispecies.diets import predator_mix
from suitstat.multispecies.model import Model, Options, Solution
from suitstat.phrases import NEARLY, counted, listing, percent, ranges, suggestion
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table
from suitstat.spatial.overlap import OverlapResult, overlap_columns
from suitstat.spatial.scaling import suitable_biomass
from suitstat.stomachs.abundance import read_catch_rates
from suitstat.stomachs.compilation import Compilation, Recipe
from suitstat.stomachs.for_dataset import compile_into, dataset_classes
from suitstat.stomachs.settings import SIZES, SettingsSource, usual_groups
from suitstat.stomachs.sizes import SCHEME, classify
from suitstat.stomachs.taxa import as_known
from suitstat.tables.arrays import Array, normalised, ratio
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.diet_checks import check_names
from suitstat.tables.findings import Findings
from suitstat.tables.keys import found_in
from suitstat.tables.schema import CATCH_RATES, CELL, OTHER, PAIR, STEP, fold
from suitstat.tables.stomachs import Stomachs

_CLASS = [*STEP, "predator", "predator_age", "predator_size"]
_NEAR = 1.5  # in length, for one size class to stand in for another
_FROM_TRACES = 0.01  # of a diet
_STRAINED = 10  # an overlap with evenly spread food that only a diet at the edge of the possible gives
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
        Those of ``compile_survey``, or any table of year, quarter, species, area and catch_rate. It may have an age or
        a size, the size's mean length, and area_size.

    Examples
    --------
    >>> sea = suitstat.simulate_sea(truth="overlap", years=range(2001, 2004), stomach_years=[2002], hauls=20)
    >>> result = suitstat.estimate_overlap(sea.dataset, catch_rates=sea.catch_rates)
    >>> result.overlap.query("predator == 'Cod'").groupby("prey")[["overlap"]].median().round(1)
                overlap
    prey
    Cod             1.1
    Herring         1.0
    N. sandeel      1.0
    Nor. pout       1.1
    Other           1.0
    Whiting         1.0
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


def _under_own_names(rates: pd.DataFrame, species: list[str], findings: Findings) -> pd.DataFrame:
    """A survey catches many species that a dataset lacks. One that could be either of two stocks fits neither."""
    matches = as_known(rates["species"].unique(), species, usual_groups(None))
    exact = {own[0] for name, own in matches.items() if own and fold(own[0]) == fold(name)}
    names = {
        n: own[0] for n, own in matches.items() if len(own) == 1 and (fold(own[0]) == fold(n) or own[0] not in exact)
    }
    unused, lacking = [name for name in matches if name not in names], set(species) - set(names.values())
    misspelt = [name for name in unused if not names or suggestion(name, lacking, NEARLY)]
    check_names(rates[rates["species"].isin(misspelt)], CATCH_RATES.name, "species", species, findings)
    findings.raise_problems()
    if unused:
        findings.note(
            f"The catch rates of {listing(unused, 6)} match no single stock of the dataset, and are not used."
        )
    return rates.assign(species=rates["species"].map(names)).dropna(subset="species")


def _in_own_classes(rates: pd.DataFrame, data: Dataset) -> pd.DataFrame:
    """Size classes with a length join those of the dataset's key. One of these that gets none takes the nearest."""
    keyed = rates["length"].notna() & rates["size"].notna() & found_in(rates[SCHEME], data.key[SCHEME])
    if not keyed.any():
        return rates
    classes = dataset_classes(data, SIZES)
    surveyed = rates[keyed].drop_duplicates([*SCHEME, "size"])[[*SCHEME, "size", "length"]].reset_index(drop=True)
    joined = classify(surveyed.assign(min_length=np.nan, max_length=np.nan), classes)["size"]
    links = surveyed.assign(own=joined).dropna(subset="own")
    finer = classes[~found_in(classes[[*SCHEME, "size"]], links[[*SCHEME, "own"]])].rename(columns={"size": "own"})
    near = finer[finer["lower"] > 0].merge(surveyed)
    near = near.assign(apart=np.abs(np.log(near["length"] / near["lower"]))).sort_values("apart")
    near = near[near["apart"] < np.log(_NEAR)].drop_duplicates([*SCHEME, "own"])
    links = pd.concat([part[[*SCHEME, "size", "own"]] for part in (links, near) if len(part)] or [links])
    rows = rates[keyed].merge(links[[*SCHEME, "size", "own"]]).assign(size=lambda table: table["own"])
    sums = rows.groupby([*SCHEME, "size", "area", "area_size"])["catch_rate"].sum().reset_index()
    return pd.concat([part for part in (rates[~keyed], sums) if len(part)]).reindex(columns=rates.columns)


def _from_survey(source: Table, model: Model, reader: FileReader, findings: Findings) -> pd.DataFrame:
    rates = _under_own_names(
        read_catch_rates(source, reader, findings), list(model.grid.groups["species"].unique()), findings
    )
    rates = _in_own_classes(rates, model.data)
    whole = rates["age"].isna() & rates["size"].isna()
    every_age = rates[whole].drop(columns="age").merge(model.grid.groups)
    rates = pd.concat([part.astype({"age": float}) for part in (rates[~whole], every_age)])
    names = {"species": "predator", "age": "predator_age", "size": "predator_size", "length": "predator_length"}
    return rates.rename(columns=names).assign(abundance=rates["catch_rate"].to_numpy() * rates["area_size"].to_numpy())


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
        rows = _from_survey(catch_rates, model, reader, findings)
    elif compilation is not None:
        rows = _from_stomachs(compilation)
    else:
        raise InputError(
            "Overlap needs distributions by area. Give stomachs (--stomachs) or catch_rates (--catch-rates)."
        )
    spread, sizes = _by_age(rows, model)
    places = model.grid.steps.merge(sizes.index.to_frame(index=False), "cross")
    fished = found_in(places, rows[[*STEP, "area"]].drop_duplicates()) | (catch_rates is None)
    solver = _Solver(model, spread, sizes, fished.reshape(-1, len(sizes)))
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

    def __init__(self, model: Model, spread: Array, sizes: pd.Series, fished: np.ndarray) -> None:
        """The sea of each step is the areas that were ``fished`` then."""
        self.model, self.known = model, np.asarray(spread.any(axis=-1))
        self._fished = fished
        self.even = normalised(self._fished * sizes.to_numpy())
        even = self.even[:, None]
        self.spread = np.where(self.known[..., None], (1 - _TRACE) * spread + _TRACE * even, even)
        self._prey = pd.concat([model.grid.prey, pd.DataFrame({"species": [OTHER], "age": [0]})], ignore_index=True)
        self._ever = {group: model.shares[model.diets.group == group].any(axis=0) for group in set(model.diets.group)}

    def _spreads(self, step: int, group: int) -> tuple[Array, Array]:
        """Of the predator and of each prey, over the areas that were fished."""
        prey = np.vstack([self.spread[step, : self.model.grid.prey_count], self.even[step]])
        return self.spread[step, group, self._fished[step]], prey[:, self._fished[step]]

    def from_diet(self, step: int, group: int, share: Array) -> dict[str, np.ndarray]:
        """With a trace of every prey in every area, the equations always have a solution."""
        suitable = suitable_biomass(*self._spreads(step, group), share / share.sum())
        return self.from_food(step, group, suitable)

    def from_food(self, step: int, group: int, suitable: Array) -> dict[str, np.ndarray]:
        (predator, spread), area = self._spreads(step, group), self.even[step, self._fished[step]]
        columns = overlap_columns(predator, spread, suitable, area)
        # What is eaten in areas where the survey found next to none of that prey.
        of_traces = (suitable[:, None] * spread * (spread < 2 * _TRACE * area)) @ ratio(predator, suitable @ spread)
        forced = of_traces.sum() > _FROM_TRACES or columns["overlap"][-1] > _STRAINED
        columns["beyond_reach"] = np.full(len(suitable), forced)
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
        diets = self.model.diets
        if len(unplaced := diets.eaters[~self.known[diets.step, diets.group]]):
            named = listing((f"{name} ({ranges(years)})" for name, years in unplaced.groupby("predator")["year"]), 20)
            notes.append(
                f"There is no overlap for {counted(len(unplaced), 'diet')} whose predator has no distribution: {named}."
            )
        eaters = table.drop_duplicates([*STEP, *PAIR[:2]])
        if len(forced := eaters[eaters["beyond_reach"]]):
            notes.append(
                f"In {len(forced):,} of {counted(len(eaters), 'diet')} ({listing(forced['predator'].unique())}), a prey"
                " makes up about all that the predators who met it could eat, or more. Distributions and diet disagree"
                " there, so the coefficients are extreme and say little. They are marked as beyond_reach."
            )
        return [
            *notes,
            f"{percent(_TRACE)} of each stock is spread evenly, since a catch of zero does not prove absence.",
        ]
