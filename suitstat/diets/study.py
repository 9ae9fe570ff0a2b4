"""From haul records to population diets, and to the indices of a diet study."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suitstat.diets import indices as study
from suitstat.diets.comparison import compare_groups
from suitstat.diets.electivity import Available, electivity
from suitstat.diets.meals import BLANK, MOST_NAMED, Meals, grouping_columns
from suitstat.phrases import counted, ranges
from suitstat.processes import Background
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table
from suitstat.replicates import Replication, run_one
from suitstat.stomachs import indices
from suitstat.stomachs.accumulation import accumulation
from suitstat.stomachs.bootstrap import HaulBootstrap, share_interval
from suitstat.stomachs.compilation import Compilation, Recipe
from suitstat.stomachs.compiler import Compiler
from suitstat.stomachs.settings import SettingsSource
from suitstat.stomachs.sizes import UNSIZED
from suitstat.stomachs.survey import STRATUM, UNWEIGHED, Survey, prepare_survey
from suitstat.tables.arrays import Array
from suitstat.tables.keys import as_list
from suitstat.tables.result import Result
from suitstat.tables.schema import STEP
from suitstat.tables.stomachs import Stomachs

_TABLES = ("diet", "diet_by_species", "size_classes", "rations", "coverage", "ledger", "left_out", "flags")
_OF_THE_STUDY = ("indices", "breadth", "overlap", "electivity", "group_tests", "accumulation")
_BY_WEIGHT = [
    "share",
    "se",
    "lower",
    "upper",
    "partial_fullness",
    "total_fullness",
    "content",
    "cylinder",
    "square_root",
    "constant_rate",
]
_TAKEN = {"prey", "stomachs", "hauls", "prey_found", "group", "iri", "neutral", "vacuity", "levins", "shannon"}
_MANY_SAMPLES = 100_000  # from here on, the population tables are worth a process of their own
_NEGLIGIBLE = 0.01  # of a large survey, which is not prepared again for so few fish
_COPY_FIRST = "# The settings that were used. To change them, edit a copy and give it with --settings.\n"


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
    indices, breadth
        By group and prey, the per cent by weight, number and occurrence; and by group, vacuity and breadth.
    overlap, electivity, group_tests, accumulation
        The rest of the diet study, which docs/study.md describes.
    basis
        "weight", "number" or "occurrence": the first that the records have. Without weights, ``share`` is blank.
    caveats
        The notes that belong in the first lines.
    """

    diet: pd.DataFrame
    diet_by_species: pd.DataFrame
    size_classes: pd.DataFrame
    rations: pd.DataFrame
    coverage: pd.DataFrame
    ledger: pd.DataFrame
    left_out: pd.DataFrame
    flags: pd.DataFrame
    indices: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    breadth: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    overlap: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    electivity: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    group_tests: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    accumulation: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    basis: str = field(default="weight", kw_only=True)
    caveats: tuple[str, ...] = field(default=(), kw_only=True)
    _settings_file: str = field(default="", kw_only=True)

    def describe(self) -> str:
        classes, read = self.size_classes, self.ledger.iloc[0]
        return (
            f"Diets of {counted(classes['predator'].nunique(), 'predator')} in {ranges(classes['year'])}, from"
            f" {classes['stomachs'].sum():,} of the {counted(read['stomachs'], 'stomach')} read, in"
            f" {counted(len(classes), 'combination')} of size class and quarter."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in _TABLES} | {
            name: table for name in _OF_THE_STUDY if len(table := getattr(self, name))
        }

    def other_files(self) -> dict[str, str]:
        return {"settings.toml": _COPY_FIRST + self._settings_file} if self._settings_file else {}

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
    catch_rates: Table | None = None,
    years: Iterable[int] | None = None,
    quarters: Iterable[int] | None = None,
    predators: Iterable[str] | None = None,
    by: str | Iterable[str] = (),
    available: Table | None = None,
    all_rations: bool = False,
    encoding: str | None = None,
    replicates: int = 1000,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> DietResult:
    """Compile haul records into population diets and the indices of a diet study, with intervals that respect hauls.

    Parameters
    ----------
    settings
        A TOML file or a dict, as in docs/diets.md; ``"north-sea"``; or ``"auto"``, which takes species and prey as
        written. By default, ``"north-sea"`` for records of the North Sea and ``"auto"`` for others.
    tables
        The folder of ICES's tables of predator abundance, temperature and evacuation, or
        ``"year-of-the-stomach"`` to fetch them. ``"auto"`` uses them if they lie beside the records.
    correction
        ``"cylinder"`` corrects the diet for how fast each prey is digested. It needs the tables.
    catch_rates
        Those of ``compile_survey``. Areas are then weighted by the predators that the survey found in them.
    by
        Columns that group the indices within each predator: "size", "year", "quarter", "area" or any of your own.
    available
        A table of prey with their biomass or number in the sea, for electivity.
    all_rations
        Show the rations that were fitted to cod for other predators too, in the report.
    replicates
        0 gives no intervals in ``diet_by_species``, and no tests.
    jobs, scheduler
        A number of processes, or the address of a Dask scheduler. Neither changes the result.

    Examples
    --------
    >>> stomachs = suitstat.read_stomachs("demo")
    >>> study = suitstat.compile_diet(stomachs, years=[2003], predators=["Cod"], replicates=100)
    >>> study.indices[["prey", "percent_weight"]].head(3).round()
             prey  percent_weight
    0   Crustacea            36.0
    1     Herring            26.0
    2  N. sandeel            17.0
    """
    replication = Replication(replicates, seed, jobs, scheduler, progress)
    recipe = Recipe.of(stomachs, settings, tables, correction, years, quarters, predators, catch_rates)
    compilation = Compilation(recipe, any_basis=True)
    reader = FileReader(encoding, dict(recipe.origin.inputs))
    study_notes: list[str] = []
    with Background(jobs if len(compilation.survey.samples) > _MANY_SAMPLES and not scheduler else 1) as background:
        compiled = background.start(partial(run_one, _population_tables, compilation, replication))
        studied = _survey_to_study(compilation, study_notes)
        curve = accumulation(studied)  # the later steps take too much memory to run beside it
        diet, species, classes, rations, notes = compiled()
    found = _study(studied, stomachs.traits, as_list(by), available, reader, replication, study_notes)
    survey, notes = compilation.survey, notes + study_notes
    coverage = survey.samples.groupby([*STEP, "predator", "area", "rectangle"]).agg(
        hauls=("haul", "nunique"), samples=("haul", "size"), stomachs=("stomachs", "sum")
    )
    return DietResult(
        diet,
        survey.strata[[*STRATUM, "predator_length"]]
        .join(species.set_index("stratum"), how="inner")
        .reset_index(drop=True),
        classes,
        rations,
        coverage.reset_index(),
        indices.ledger(compilation),
        survey.left_out[["sample", "upload", *STEP, "predator", "n_total", "grams", "reason"]].reset_index(drop=True),
        stomachs.flags,
        **found,
        accumulation=curve,
        basis=survey.basis,
        caveats=compilation.caveats,
        _settings_file=recipe.settings.text,
        notes=(*notes, *reader.notes),
        origin=replace(recipe.origin, inputs=reader.inputs),
        settings=recipe.record | replication.settings | {"by": as_list(by), "all_rations": all_rations},
    )


def _population_tables(compilation: Compilation, replication: Replication) -> tuple[Any, ...]:
    """Diets by size and by species, size classes, rations and notes."""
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
    counts = survey.prey["count"]
    if (uncounted := counts.isna().sum()) and counts.notna().any():
        notes.append(f"Shares by number leave out {counted(uncounted, 'prey row')} with no count.")
    diet, rations = _with_numbers(compilation, by_number), indices.ration_table(compilation)
    if survey.basis == "weight":
        notes.append(
            "The square-root and constant-rate rations use constants measured on cod for every predator. A fish that"
            " was not weighed counts as 0.01 g per cm³. Temperature is the record's own, or else that of "
            + (
                "ICES's table."
                if compilation.recipe.tables
                else "the settings; the cylinder ration needs ICES's tables (--tables)."
            )
        )
    else:
        notes.append(
            f"No prey was weighed, so diets are by {survey.basis}, with no shares by weight, fullness or rations."
        )
        for table in (diet, species, classes, rations):
            table[table.columns.intersection(_BY_WEIGHT)] = np.nan
    return diet, species, classes, rations, notes


def _survey_to_study(compilation: Compilation, notes: list[str]) -> Survey:
    survey, recipe = compilation.survey, compilation.recipe
    unweighed = survey.left_out.loc[survey.left_out["reason"] == UNWEIGHED, "n_total"].sum()
    if unweighed <= (not survey.settings.as_written) * _NEGLIGIBLE * survey.samples["n_total"].sum():
        return survey
    notes.append("Fish whose food was not weighed still count in vacuity, occurrence and the indices by number.")
    return prepare_survey(recipe.stomachs, recipe.settings, recipe.selection, unweighed=True)


def _study(
    survey: Survey,
    traits: pd.DataFrame,
    by: list[str],
    available: Table | None,
    reader: FileReader,
    replication: Replication,
    notes: list[str],
) -> dict[str, Any]:
    meals, columns = Meals(survey), grouping_columns(survey, traits, by, _TAKEN)
    factors = columns if by else grouping_columns(survey, traits, ["predator_size", "year"], _TAKEN)
    tests = compare_groups(meals, factors.replace(UNSIZED, BLANK), replication)
    groups = list(meals.by_group(columns))  # only now, since both take much memory
    found = {
        "indices": study.composition(meals, groups),
        "breadth": study.breadth(meals, groups),
        "group_tests": tests,
        "overlap": study.overlap(meals, groups),
    }
    if available is not None:
        found["electivity"] = electivity(meals, groups, Available(available, meals, list(columns), reader), notes)
    if pooled := sum(totals.in_pools for _, totals in groups):
        notes.append(
            f"In {counted(pooled, 'group')} over a tenth of the feeding fish were pooled, so occurrence, the means of"
            " fish and the indices of importance are blank."
        )
    if len(groups) > study.MOST_COMPARED:
        notes.append(f"Overlap is given between the {study.MOST_COMPARED} groups with most hauls.")
    if not survey.settings.as_written:
        notes.append(
            f"Unlike diet_by_species, the indices count every stomach alike, share out no vague prey, and name up to"
            f" {MOST_NAMED} kinds of other food."
        )
    return found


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
