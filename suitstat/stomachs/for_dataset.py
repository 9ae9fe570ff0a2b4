"""Compiled diets in a dataset's own species and size classes."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import counted, listing, percent, ranges
from suitstat.readers.sheets import Table
from suitstat.stomachs import taxa
from suitstat.stomachs.compilation import Compilation, Recipe
from suitstat.stomachs.settings import Group, Settings, SettingsSource
from suitstat.stomachs.sizes import CLASS_COLUMNS, SCHEME, TOO_SMALL, mid_length
from suitstat.stomachs.survey import by_group_name
from suitstat.tables.dataset import Dataset
from suitstat.tables.diet_forms import ONE_DIET
from suitstat.tables.keys import found_in
from suitstat.tables.schema import OTHER, STEP, fold
from suitstat.tables.selection import Selection
from suitstat.tables.stomachs import Stomachs

MIN_HAULS = 5  # with fewer, the hauls cannot show a size class's noise
_MUCH_TOO_SMALL = 0.25
_SURVEY = [*STEP, "predator"]


@dataclass(frozen=True, eq=False)
class CompiledDataset:
    """The first rows of ``data.diet`` are the compilation's ``rows``."""

    data: Dataset
    compilation: Compilation
    rows: np.ndarray


def settings_for(data: Dataset, settings: Settings) -> Settings:
    """The groups under the dataset's names. Prey that it lacks become other food."""
    species = list(dict.fromkeys([*data.stock["species"], *data.predators["species"]]))
    asked = pd.DataFrame({"predator": species, "predator_nodc": np.nan, "predator_aphia": np.nan})
    by_fold = {fold(name): name for name in species}
    stocks = {fold(stock) for group in settings.groups for stock in group.split.values()}
    own = {
        fold(group): name
        for group, name in zip(taxa.predator_names(asked, settings.groups), species, strict=True)
        if fold(name) not in stocks
    }
    edible = set(data.key["species"]) & set(data.stock["species"])

    def renamed(name: str) -> str:
        return by_fold.get(fold(name)) or own.get(fold(name), name)

    groups = []
    for group in settings.groups:
        name = renamed(group.name)
        split = {area: renamed(stock) for area, stock in group.split.items() if name not in species}
        as_prey = "" if name in edible else renamed(group.as_prey) if group.as_prey else ""
        shared = tuple(map(renamed, group.shared_among))
        groups.append(
            replace(
                group, name=name, names=(*group.names, *group.stocks), split=split, as_prey=as_prey, shared_among=shared
            )
        )
    covered = {stock for group in groups for stock in group.stocks}
    groups = [*(Group(name) for name in species if name not in covered), *groups]
    return replace(
        settings, groups=tuple(groups), edible=frozenset(edible), min_hauls=max(settings.min_hauls, MIN_HAULS)
    )


def _lower_bounds(labels: np.ndarray, lengths: np.ndarray, standard: Sequence[float]) -> np.ndarray:
    """Classes in rising order. Labels are the bounds if they can be; else a standard bound between the means."""
    numbers = pd.to_numeric(labels, errors="coerce").astype(float)
    if np.isnan(lengths).any() or ((numbers <= lengths) & (lengths <= np.append(numbers[1:], np.inf))).all():
        return numbers
    bounds = np.array(standard, dtype=float)
    lower = [bounds[bounds <= lengths[0]].max(initial=0)]
    for below, above in zip(lengths, lengths[1:], strict=False):
        between, middle = bounds[(below < bounds) & (bounds <= above)], np.sqrt(below * above)
        lower.append(between[np.abs(between - middle).argmin()] if len(between) else middle)
    return np.array(lower)


def dataset_classes(data: Dataset, standard: Sequence[float]) -> pd.DataFrame:
    """The key's classes, and for predators that it lacks those of the diet table."""
    key = data.key.assign(total=data.key["length"] * data.key["proportion"]).query("proportion > 0")
    sums = key.groupby([*SCHEME, "size"])[["total", "proportion"]].sum(min_count=1).reset_index()
    sums = sums.assign(length=sums["total"] / sums["proportion"], number=pd.to_numeric(sums["size"], errors="coerce"))
    sums = sums.sort_values([*SCHEME, "length", "number"], ignore_index=True)
    labels, lengths, lower = sums["size"].to_numpy(object), sums["length"].to_numpy(float), np.zeros(len(sums))
    for rows in sums.groupby(SCHEME).indices.values():
        lower[rows] = _lower_bounds(labels[rows], lengths[rows], standard)
    if np.isnan(lower).any():
        size = sums["size"][np.isnan(lower)].iloc[0]
        raise InputError(f'The key does not say how long the fish of size "{size}" are. Add its length column, in mm.')
    sampled = data.diet[[*_SURVEY, "predator_size", "predator_min_length"]].dropna().set_axis(CLASS_COLUMNS, axis=1)
    sampled = sampled[~found_in(sampled[SCHEME], sums[SCHEME])].drop_duplicates([*SCHEME, "size"])
    return pd.concat([part for part in (sums.assign(lower=lower)[CLASS_COLUMNS], sampled) if len(part)])


def compile_into(data: Dataset, recipe: Recipe) -> CompiledDataset:
    """Replace the diets of each predator, year and quarter that the stomachs cover."""
    return with_compiled_diets(data, compilation_for(data, recipe, data.other_food["predator"]))


def compile_any(
    data: Dataset,
    stomachs: Stomachs | None,
    settings: SettingsSource,
    tables: str | Path | None,
    correction: str = "none",
    catch_rates: Table | None = None,
) -> CompiledDataset | None:
    """For a study that can do without stomachs."""
    if stomachs is not None:
        return compile_into(data, Recipe.of(stomachs, settings, tables, correction, catch_rates=catch_rates))
    if catch_rates is not None:
        raise InputError("--catch-rates weight the stomachs, so they need --stomachs. For overlap, use --overlap-from.")
    return None


def _steps(table: pd.DataFrame) -> str:
    return listing(f"Q{quarter} of {ranges(years)}" for quarter, years in table.groupby("quarter")["year"])


def _note_prey_without_ages(compilation: Compilation, stocks: Collection[str]) -> None:
    """Fish below the settings' own smallest size are larvae, and were never meant to count."""
    settings, prey = compilation.survey.settings, compilation.survey.prey
    eaten = [name for name in stocks if (prey["group"] == name).any()]
    if unkeyed := [name for name in eaten if name not in (settings.edible or ())]:
        compilation.warn(f"The key has no {listing(unkeyed)}, which so count as other food. Add them to it.")
    prey = prey[prey["group"].isin(eaten) & (prey["length"] >= settings.prey_sizes[0])]
    small = (prey["weight"] * (prey["size"] == TOO_SMALL)).groupby(prey["group"]).sum() / prey.groupby("group")[
        "weight"
    ].sum()
    if named := listing(f"{percent(share)} of {name}" for name, share in small[small > 0.01].items()):
        note = f"Prey below the key's smallest size class count as other food. By weight that is {named}."
        (compilation.warn if small.max() > _MUCH_TOO_SMALL else compilation.notes.append)(note)


def compilation_for(data: Dataset, recipe: Recipe, predators: Collection[str]) -> Compilation:
    """Of these predators, in the years and quarters that the dataset has a key for."""
    if data.key.empty:
        raise InputError(
            "Diets from stomachs are by size, so the dataset needs a key table to age them. Add one, such as a survey's"
            " (--key)."
        )
    if mid_length(recipe.stomachs.samples).isna().all():
        raise InputError("The stomachs need the lengths of their fish, to be aged by the dataset's key. Add them.")
    recipe = recipe.for_dataset()
    settings = settings_for(data, recipe.settings)
    samples = recipe.stomachs.samples
    names = taxa.predator_names(samples, settings.groups)
    usable = names.isin(predators) & found_in(samples[STEP], data.key[STEP])
    usable &= found_in(samples[STEP], data.stock[STEP])
    asked = by_group_name(recipe.selection, settings).mask(samples.assign(predator=names))
    usable &= asked
    if not usable.any():
        raise InputError(
            f"The stomachs ({listing(names.unique(), 6)}; {_steps(samples)}) share no predator and year with the"
            f" dataset in any quarter ({listing(predators, 6)}; a key for {_steps(data.key)}). Check both."
        )
    chosen = Selection.of(samples.loc[usable, "year"].unique(), recipe.selection.quarters, names[usable].unique())
    standard = sorted({*settings.predator_sizes, *settings.prey_sizes})
    compilation = Compilation(replace(recipe, settings=settings, selection=chosen), dataset_classes(data, standard))
    if unused := sorted(set(names[asked & ~usable]) - set(names[usable])):
        compilation.notes.append(
            f"The stomachs of {listing(unused)} match no predator and year of the dataset, and are not used."
        )
    _note_prey_without_ages(compilation, data.stock["species"].unique())
    if len(lost := samples[asked & ~usable & names.isin(names[usable])]):
        fix = " The dataset is annual, and suitstat import --quarterly splits it." * (data.steps_per_year == 1)
        count = counted(lost["n_total"].sum(), "stomach")
        compilation.warn(f"The dataset has no key or no stocks in {_steps(lost)}, which leaves out {count}.{fix}")
    return compilation


def with_compiled_diets(data: Dataset, compilation: Compilation) -> CompiledDataset:
    recipe, diet = compilation.recipe, compilation.diet()
    diet = diet[found_in(diet[STEP], data.key[STEP]) & found_in(diet[STEP], data.stock[STEP])]
    kept = data.diet[~found_in(data.diet[_SURVEY], diet[_SURVEY])]
    covered = listing(f"{name} ({ranges(years)})" for name, years in diet.groupby("predator")["year"])
    notes = [
        *(note for note in data.notes if note != ONE_DIET),
        *compilation.notes,
        f"Diets are compiled from the stomachs for {covered}.",
    ]
    if len(mixed := kept[kept["predator"].isin(diet["predator"])]):
        own = listing(f"{name} ({ranges(years)})" for name, years in mixed.groupby("predator")["year"])
        notes.append(
            f"The dataset's own diets remain for quarters of {own}. Differences between those and the other years may"
            " come from how they were compiled."
        )
    credits = dict.fromkeys(filter(None, (data.origin.credit, recipe.origin.credit)))
    origin = replace(
        data.origin,
        simulated=data.origin.simulated or recipe.origin.simulated,
        credit="; ".join(credits),
        inputs={**data.origin.inputs, **recipe.origin.inputs},
    )
    parts = [diet.assign(prey_age=np.where(diet["prey"] == OTHER, 0, np.nan)), kept.dropna(axis=1, how="all")]
    settings_used = {name: value for name, value in recipe.record.items() if name not in vars(recipe.selection)}
    joined = replace(
        data, diet=pd.concat([p for p in parts if len(p)]), notes=tuple(notes), origin=origin, settings=settings_used
    )
    return CompiledDataset(joined, compilation, diet.index.to_numpy())
