"""Population diets from haul records."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suitstat.phrases import counted, ranges
from suitstat.replicates import Replication
from suitstat.stomachs import indices
from suitstat.stomachs.bootstrap import HaulBootstrap, share_interval
from suitstat.stomachs.compilation import Compilation, Recipe
from suitstat.stomachs.compiler import Compiler
from suitstat.stomachs.settings import SettingsSource
from suitstat.stomachs.survey import STRATUM
from suitstat.tables.arrays import Array
from suitstat.tables.result import Result
from suitstat.tables.schema import STEP
from suitstat.tables.stomachs import Stomachs

_TABLES = ("diet", "diet_by_species", "size_classes", "rations", "coverage", "ledger", "left_out", "flags")


@dataclass(frozen=True, eq=False, repr=False)
class DietResult(Result):
    """
    Attributes
    ----------
    diet
        The diet table of a dataset: shares by weight, by size class of predator and prey.
    diet_by_species
        Shares by weight with their 95% intervals, shares by number, occurrence and partial fullness.
    size_classes
        What was sampled, total fullness, and the effective sample size.
    rations
        Grams per fish and day under three models.
    ledger, left_out
        Where every sample and gram went, and the samples that were not used.
    """

    diet: pd.DataFrame
    diet_by_species: pd.DataFrame
    size_classes: pd.DataFrame
    rations: pd.DataFrame
    coverage: pd.DataFrame
    ledger: pd.DataFrame
    left_out: pd.DataFrame
    flags: pd.DataFrame

    def describe(self) -> str:
        classes, read = self.size_classes, self.ledger.iloc[0]
        return (
            f"Diets of {counted(classes['predator'].nunique(), 'predator')} in {ranges(classes['year'])}, from"
            f" {classes['stomachs'].sum():,} of the {counted(read['stomachs'], 'stomach')} read, in"
            f" {counted(len(classes), 'combination')} of size class and quarter."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in _TABLES}

    def statistics(self) -> dict[str, Any]:
        read = self.ledger.iloc[0]
        used = self.size_classes[["samples", "stomachs"]].sum().add_suffix("_used")
        return {"samples": read["samples"], "stomachs": read["stomachs"], "grams": read["grams"], **used}


def compile_diet(
    stomachs: Stomachs,
    *,
    settings: SettingsSource = None,
    tables: str | Path | None = "auto",
    correction: str = "none",
    years: Iterable[int] | None = None,
    quarters: Iterable[int] | None = None,
    predators: Iterable[str] | None = None,
    replicates: int = 1000,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> DietResult:
    """Compile haul records into population diets, with a bootstrap of whole hauls.

    Parameters
    ----------
    settings
        A TOML file or a dict, as in docs/diets.md. The default is for the North Sea.
    tables
        The folder of ICES's tables of predator abundance, temperature and evacuation, or
        ``"year-of-the-stomach"`` to fetch them. ``"auto"`` uses them if they lie beside the records.
    correction
        ``"cylinder"`` corrects the diet for how fast each prey is digested. It needs the tables.
    replicates
        0 gives no intervals.
    jobs, scheduler
        A number of processes, or the address of a Dask scheduler. Neither changes the result.
    """
    replication = Replication(replicates, seed, jobs, scheduler, progress)
    recipe = Recipe.of(stomachs, settings, tables, correction, years, quarters, predators)
    compilation = Compilation(recipe)
    survey, notes = compilation.survey, list(compilation.notes)
    species = species_shares(compilation, replication)
    fullness = indices.partial_fullness(compilation)
    by_number = indices.shares_by_number(compilation)
    for table in (by_number.groupby(indices.SPECIES).sum(), indices.occurrence(compilation), fullness):
        species = species.join(table, on=indices.SPECIES)
    species[["occurrence", "occurrence_upper"]] = species[["occurrence", "occurrence_upper"]].fillna(0)
    by_class = species.assign(spread=species["share"] * (1 - species["share"]), variance=species["se"] ** 2)
    sums = by_class.groupby("stratum")[["spread", "variance"]].sum(min_count=1)
    classes = survey.strata.drop(columns="upper").assign(
        total_fullness=fullness.groupby("stratum").sum().reindex(survey.strata.index, fill_value=0),
        effective_size=sums["spread"] / sums["variance"].where(sums["variance"] > 1e-20),
    )
    if uncounted := (survey.prey["count"].isna() & (survey.prey["weight"] > 0)).sum():
        notes.append(f"Shares by number leave out {counted(uncounted, 'prey row')} with no count.")
    notes.append(
        "The square-root and constant-rate rations use constants measured on cod for every predator. A fish that was"
        " not weighed counts as 0.01 g per cm³. Temperature is the record's own, or else that of "
        + ("ICES's table." if recipe.tables else "the settings; the cylinder ration needs ICES's tables (--tables).")
    )
    coverage = survey.samples.groupby([*STEP, "predator", "area", "rectangle"]).agg(
        hauls=("haul", "nunique"), samples=("haul", "size"), stomachs=("stomachs", "sum")
    )
    return DietResult(
        _with_numbers(compilation, by_number),
        survey.strata[[*STRATUM, "predator_length"]]
        .join(species.set_index("stratum"), how="inner")
        .reset_index(drop=True),
        classes,
        indices.ration_table(compilation),
        coverage.reset_index(),
        indices.ledger(compilation),
        survey.left_out[["sample", "upload", *STEP, "predator", "n_total", "grams", "reason"]].reset_index(drop=True),
        stomachs.flags,
        notes=tuple(notes),
        origin=recipe.origin,
        settings=recipe.record | replication.settings,
    )


def _with_numbers(compilation: Compilation, by_number: pd.Series) -> pd.DataFrame:
    diet = compilation.diet()
    rows = compilation.compiler.rows.loc[diet.index]
    shares = rows.join(by_number, on=list(by_number.index.names))["number_share"].fillna(0)
    total = shares.groupby(rows["stratum"]).transform("sum")
    diet.insert(diet.columns.get_loc("hauls"), "number_share", shares / total.where(total > 0))
    return diet.reset_index(drop=True)


def _moments(compiler: Compiler, bootstrap: HaulBootstrap, rng: np.random.Generator, count: int) -> Array:
    shares = compiler.to_species @ compiler.shares(compiler.hierarchy.weigh(bootstrap.draw(rng, count)))
    return np.array([np.isfinite(shares).sum(axis=1), np.nansum(shares, axis=1), np.nansum(shares**2, axis=1)])


def species_shares(compilation: Compilation, replication: Replication) -> pd.DataFrame:
    compiler = compilation.compiler
    share = compiler.to_species @ compilation.shares
    hauls = compilation.survey.strata["hauls"].to_numpy()[compiler.species["stratum"]]
    batches = replication.run(partial(_moments, compiler, compilation.bootstrap), "Resampling hauls")
    count, total, squares = sum(batches, np.zeros((3, len(share))))
    count = np.where((count > 1) & (hauls > 1), count, np.nan)
    se = np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1))
    lower, upper = share_interval(share, se, compilation.effective_hauls()[compiler.species["stratum"]])
    return compiler.species.assign(share=share, se=se, lower=lower, upper=upper)[share > 0].sort_values(indices.SPECIES)
