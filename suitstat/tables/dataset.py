"""The dataset: catches, stomach shares and what goes with them, checked as a whole."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import counted, listing, ranges, when
from suitstat.tables import diet_checks, diet_forms
from suitstat.tables.cohorts import check_cohorts, is_empty, steps_per_year
from suitstat.tables.columns import has_column, type_table
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, found_in, unify_spelling
from suitstat.tables.missing import missing_parts
from suitstat.tables.noise_levels import checked_levels
from suitstat.tables.result import Result
from suitstat.tables.schema import CELL, DATASET_TABLES, DIET, OTHER, STEP, Schema

FLAG_COLUMNS = ["species", "fault", "status", "records", "evidence", "remedy"]
_NAMES = [
    ("stock", "species"),
    ("predators", "species"),
    ("diet", "predator"),
    ("diet", "prey"),
    ("key", "species"),
    ("other_food", "predator"),
    ("overlap", "predator"),
    ("overlap", "prey"),
]


@dataclass(frozen=True, eq=False, repr=False)
class Dataset(Result):
    """The input of an MSVPA. docs/formats.md describes the tables.

    Making one checks it, and raises an ``InputError`` that lists every problem. Tables that are
    left out become empty, and optional columns blank. Use ``dataclasses.replace`` for a changed copy.
    ``noise`` may state its ``effective_hauls``, ``biomass_cv`` and ``other_food_cv`` (docs/noise.md).
    ``flags`` lists the faults that ``read_dataset`` found, and whether each is repaired, kept or open.
    """

    stock: pd.DataFrame
    diet: pd.DataFrame = field(default_factory=pd.DataFrame)
    other_food: pd.DataFrame = field(default_factory=pd.DataFrame)
    predators: pd.DataFrame = field(default_factory=pd.DataFrame)
    key: pd.DataFrame = field(default_factory=pd.DataFrame)
    overlap: pd.DataFrame = field(default_factory=pd.DataFrame)
    noise: Mapping[str, float] = field(default_factory=dict, kw_only=True)
    flags: pd.DataFrame = field(default_factory=lambda: pd.DataFrame(columns=FLAG_COLUMNS), kw_only=True)

    def __post_init__(self) -> None:
        object.__setattr__(self, "noise", checked_levels(self.noise))
        findings = Findings(notes=list(self.notes))
        typed = {s.name: type_or_empty(getattr(self, s.name), s, findings) for s in DATASET_TABLES}
        _check(typed, findings, self.diet)
        findings.raise_problems()
        for name, table in typed.items():
            object.__setattr__(self, name, table.reset_index(drop=True))
        object.__setattr__(self, "notes", tuple(findings.notes))

    @property
    def steps_per_year(self) -> int:
        return steps_per_year(self.stock)

    @property
    def has_one_diet(self) -> bool:
        """Whether its diets were given once, for all years."""
        return diet_forms.ONE_DIET in self.notes

    @property
    def missing(self) -> list[str]:
        """What the analyses could use but the dataset lacks, each with the way to add it."""
        return missing_parts(self.stock, self.diet, self.key, self.has_one_diet)

    def describe(self) -> str:
        period = f"{ranges(self.stock['year'])} by {'quarter' if self.steps_per_year == 4 else 'year'}"
        stocks = counted(self.stock["species"].nunique(), "assessed stock")
        outside = counted(self.predators["species"].nunique(), "predator")
        diets = "no diets"
        if len(self.diet):
            diets = f"diets of {counted(self.diet['predator'].nunique(), 'predator')} in {ranges(self.diet['year'])}"
        return f"{self.origin.name}: {stocks} and {outside} known from outside, {period}; {diets}."

    def tables(self) -> dict[str, pd.DataFrame]:
        filled = {s.name: getattr(self, s.name) for s in DATASET_TABLES}
        return {name: table.dropna(axis=1, how="all") for name, table in filled.items() if len(table)}


def flag_notes(flags: pd.DataFrame) -> list[str]:
    done = {
        "repaired": "The remedy is to {remedy}, and that is done. --keep {fault} takes them as recorded.",
        "kept": "They are kept as recorded.",
        "open": "No remedy is plain, so they are used as recorded. Please {remedy}.",
    }
    return [
        f"{row['species']}, {row['fault']}, {counted(row['records'], 'record')}: {row['evidence']}"
        f" {done[row['status']].format(**row)}"
        for row in flags.to_dict("records")
    ]


def require_dataset(data: object) -> None:
    if not isinstance(data, Dataset):
        raise InputError(f"Expected a Dataset, not {type(data).__name__}. Get one from read_dataset().")


def type_or_empty(raw: pd.DataFrame | None, schema: Schema, findings: Findings) -> pd.DataFrame:
    """A table that is left out is empty. One that cannot be read is empty too, and marked unreadable."""
    absent = raw is None or (isinstance(raw, pd.DataFrame) and raw.shape == (0, 0))
    table = None if absent else type_table(raw, schema, findings)
    if table is None:
        table = type_table(pd.DataFrame(columns=schema.required), schema, Findings())
        assert table is not None
        if not absent:
            table.attrs["unreadable"] = True
    return table


def _check(tables: dict[str, pd.DataFrame], findings: Findings, raw_diet: pd.DataFrame) -> None:
    """The diet in ``tables`` is completed on the way."""
    stock, diet, key = tables["stock"], tables["diet"], tables["key"]
    unify_spelling([(tables[name], column) for name, column in _NAMES], findings)
    diet_checks.normalise(diet, key, findings)
    for schema in DATASET_TABLES:
        (diet_forms.check_repeats if schema is DIET else check_duplicates)(tables[schema.name], schema, findings)
    if not findings.problems:
        tables["diet"] = diet = diet_forms.with_remainder(diet, findings)
    diet_checks.check_shares(diet, findings)
    if len(stock):
        check_cohorts(stock, findings)
    elif not findings.problems:
        findings.add("stock", "the table has no rows. Give the catch, weight and m1 of each age and year.")
    # Names and ages cannot be looked up in a table that could not be read.
    if len(stock) and not any(table.attrs.get("unreadable") for table in tables.values()):
        _check_species(stock, tables["predators"], findings)
        if diet_forms.is_for_all_years(diet):
            findings.raise_problems()
            outside = tables["predators"][found_in(tables["predators"][STEP], stock[STEP])]
            present = pd.concat([table[CELL] for table in (_edible(stock), outside) if len(table)])
            tables["diet"] = diet_forms.in_every_year(diet, present, has_column(raw_diet, DIET, "quarter"), findings)
        _check_diets(tables, findings)


def _edible(stock: pd.DataFrame) -> pd.DataFrame:
    return stock[~is_empty(stock) & (stock["weight"] != 0) & (stock["inside"] != 0)]


def _check_species(stock: pd.DataFrame, outside: pd.DataFrame, findings: Findings) -> None:
    for name, table in (("stock", stock), ("predators", outside)):
        findings.flag(
            name,
            table[table["species"] == OTHER].head(1),
            lambda _: f'the name "{OTHER}" is kept for other food. Rename this species.',
        )
    findings.flag(
        "predators",
        outside[outside["species"].isin(stock["species"])].drop_duplicates("species"),
        lambda row: f"{row.species} is in {findings.source('stock')} too. Keep it in one of the two tables.",
    )
    if steps_per_year(stock) == 1:
        findings.flag(
            "predators",
            outside[outside["quarter"] > 1].head(1),
            lambda _: "the stock table is annual, but this one is quarterly. Give one row a year.",
        )
    modelled = found_in(outside[STEP], stock[STEP])
    if not modelled.all():
        years = ranges(outside.loc[~modelled, "year"])
        findings.note(f"Rows of the predators table in {years} lie outside the stock table and are not used.")
    steps = len(stock[STEP].drop_duplicates())
    covered = outside[modelled].drop_duplicates([*STEP, "species"]).groupby("species", sort=False).size()
    partial = [f"{name} ({steps - count} of {steps})" for name, count in covered.items() if count < steps]
    if partial:
        findings.note(f"Predators count as absent in the time steps that they have no row for: {listing(partial)}.")


def _check_diets(tables: dict[str, pd.DataFrame], findings: Findings) -> None:
    stock, diet, key = tables["stock"], tables["diet"], tables["key"]
    cells = pd.concat([table[[*CELL, "length"]] for table in (stock, tables["predators"]) if len(table)])
    species = set(cells["species"])
    modelled = found_in(diet[STEP], stock[STEP])
    findings.flag(
        "diet",
        diet[~modelled].drop_duplicates(STEP),
        lambda row: (
            f"there are diets in {when(row.year, row.quarter)}, but {findings.source('stock')} has no such"
            " time step. Correct the year and quarter, or remove these rows."
        ),
    )
    diet_checks.check_names(diet, "diet", "predator", species, findings)
    if len(spare := tables["other_food"].loc[~tables["other_food"]["predator"].isin(species), "predator"]):
        findings.note(f"Other food is given for {listing(spare)}, which the dataset does not have.")
    diet_checks.check_names(tables["overlap"], "overlap", "predator", species, findings)
    diet_checks.check_names(tables["overlap"], "overlap", "prey", species | {OTHER}, findings)
    diet = diet[modelled]
    diet_checks.check_prey(diet, key, _edible(stock), "stock", findings)
    diet_checks.check_predators(diet, key, cells, findings)
    diet_checks.check_key(key, cells, species, findings)
    diet_checks.check_other_food(diet[diet["predator"].isin(species)], tables["other_food"], findings)

    by_size = stock["species"].isin(diet.loc[diet["predator_size"].notna(), "predator"])
    by_age = found_in(stock[["species", "age"]], diet[["predator", "predator_age"]].dropna())
    findings.flag(
        "stock",
        stock[(by_size | by_age) & stock["ration"].isna()],
        lambda row: f"{row.species} has a diet but no ration at age {row.age}. Give kg per fish and step, or 0.",
    )
    partly = stock.groupby("species")["inside"].agg(lambda values: 0 < values.count() < len(values))
    if partly.any():
        findings.note(f"Blank cells of inside count as 1 for {listing(partly.index[partly])}.")
