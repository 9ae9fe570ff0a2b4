"""Diets and known biomasses, checked and brought to the same level of detail.

Either may be by age or by whole species. A whole species gets the age ``ALL_AGES``. A predator size class that nothing
can age stays a class of its own, with a code below that.
"""

import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suitstat.phrases import NEARLY, counted, listing, percent, ranges, rounded, suggestion, when
from suitstat.tables import diet_checks, diet_forms
from suitstat.tables.columns import has_column
from suitstat.tables.dataset import type_or_empty
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, found_in, unify_spelling
from suitstat.tables.noise_levels import DEFAULTS, MOST_CV
from suitstat.tables.schema import ALL_AGES, BIOMASS, CELL, DIET, KEY, OTHER, OTHER_FOOD, STEP, Schema, fold, optional
from suitstat.tables.size_keys import fitted_key

_SPECIES = [*STEP, "species"]
_MAY_BE_BLANK = {DIET: "prey", BIOMASS: "biomass"}


@dataclass(frozen=True, eq=False)
class KnownTables:
    """``cells`` has every age that can eat, and ``classes`` the labels of the size classes that have codes.

    ``survey_cvs`` has the ``cv`` of each species in each step, and the ``survey`` that it is from. It is None if the
    biomass table gives no errors. ``gaps`` has the steps and prey that were eaten, but had no biomass.
    """

    diet: pd.DataFrame
    biomass: pd.DataFrame
    key: pd.DataFrame
    other_food: pd.DataFrame
    cells: pd.DataFrame
    classes: tuple[str, ...]
    survey_cvs: pd.DataFrame | None
    gaps: pd.DataFrame

    @classmethod
    def of(
        cls, raw: Mapping[Schema, pd.DataFrame | None], other_for_all: float | None, findings: Findings
    ) -> "KnownTables":
        diet, biomass, key, other = _typed(raw, findings)
        for_all_years = diet_forms.is_for_all_years(diet)
        biomass = biomass.assign(survey=biomass.groupby(STEP).ngroup())
        if not has_column(raw[BIOMASS], BIOMASS, "quarter") and diet["quarter"].max() > 1:
            findings.note("The biomasses have no quarters, so each stands for every quarter of its year.")
            biomass = pd.concat([biomass.assign(quarter=quarter) for quarter in np.unique(diet["quarter"])])
        if not has_column(raw[DIET], DIET, "quarter") and not for_all_years:
            diet = diet.assign(quarter=_only_quarter(biomass, findings))
        diet = diet_forms.with_remainder(diet, findings, strict=False)
        diet = _with_other_food(diet, set(biomass.loc[biomass["biomass"] > 0, "species"]), findings)
        diet, biomass = _at_one_level(diet, biomass, findings)
        diet, classes = _with_predator_codes(diet, biomass, key, findings)
        diet_checks.check_shares(diet, findings)
        findings.raise_problems()

        present = biomass[biomass["biomass"] > 0]
        if for_all_years:
            diet = diet_forms.in_every_year(diet, present, has_column(raw[DIET], DIET, "quarter"), findings)
        diet = _in_surveyed_steps(diet, biomass, findings)
        unsurveyed = (diet["prey"] != OTHER).to_numpy() & ~found_in(diet[[*STEP, "prey"]], present[_SPECIES])
        prey = diet[[*STEP, "prey", "prey_age"]]
        unsurveyed |= found_in(prey.iloc[:, 1:], biomass[CELL[1:]]) & ~found_in(prey, present[CELL])
        gaps, diet = prey[unsurveyed].drop_duplicates(), diet_forms.without_prey(diet, unsurveyed, findings)
        key = _key_in_use(key, diet, biomass, findings)
        if raw[OTHER_FOOD] is None:
            other = pd.DataFrame({"predator": diet["predator"].unique()})
            other["biomass"] = other_for_all or _usual_other_food(biomass, findings)
        cells = _cells(diet, biomass, key)
        _check(diet, biomass, key, other, cells, findings)
        return cls(diet, biomass, key, other, cells, classes, _survey_cvs(present, diet, findings), gaps)


def _typed(raw: Mapping[Schema, pd.DataFrame | None], findings: Findings) -> list[pd.DataFrame]:
    def lenient(schema: Schema) -> Schema:
        """Its column must be there, but a cell of it may be blank."""
        name = _MAY_BE_BLANK.get(schema)
        if name is None or not isinstance(raw[schema], pd.DataFrame) or not has_column(raw[schema], schema, name):
            return schema
        return replace(schema, columns=tuple(optional(c) if c.name == name else c for c in schema.columns))

    diet, biomass, key, other = (type_or_empty(raw[s], lenient(s), findings) for s in (DIET, BIOMASS, KEY, OTHER_FOOD))
    for schema, table in ((DIET, diet), (BIOMASS, biomass)):
        if table[_MAY_BE_BLANK[schema]].isna().all() and not findings.problems:
            findings.add(
                schema.name, f"the table has no rows with a {_MAY_BE_BLANK[schema]}. Check that it is the right file."
            )
    findings.raise_problems()
    if len(blank := biomass.index[biomass["biomass"].isna()]):
        findings.note(f"{findings.source(BIOMASS.name)}, line {listing(blank, 6)}: a blank biomass counts as unknown.")
    biomass = biomass.drop(blank)
    _spell_alike([(biomass, "species"), (diet, "predator"), (diet, "prey")], findings)
    names = [(biomass, "species"), (diet, "predator"), (diet, "prey"), (key, "species"), (other, "predator")]
    unify_spelling(names, findings)
    diet_checks.normalise(diet, key, findings)
    diet_forms.check_repeats(diet[diet["prey"].notna()], DIET, findings)
    for schema, table in ((BIOMASS, biomass), (KEY, key), (OTHER_FOOD, other)):
        check_duplicates(table, schema, findings)
    findings.flag(
        BIOMASS.name,
        biomass[biomass["age"].isna() & biomass["species"].isin(biomass.dropna(subset="age")["species"])],
        lambda row: f"age is blank, but other rows of {row.species} have one. Fill it in.",
    )
    findings.flag(
        BIOMASS.name,
        biomass[biomass["species"] == OTHER].head(1),
        lambda _: f'the name "{OTHER}" is kept for other food. Give its biomass with --other-biomass.',
    )
    biomass["cv"] = biomass["cv"].fillna(biomass["se"] / biomass["biomass"].where(biomass["biomass"] > 0))
    findings.flag(
        BIOMASS.name,
        biomass[biomass["cv"] > MOST_CV],
        lambda row: f"se is {row.cv:.3g} times the biomass. Give both in the same unit.",
    )
    findings.raise_problems()
    return [diet, biomass, key, other]


def _spell_alike(columns: list[tuple[pd.DataFrame, str]], findings: Findings) -> None:
    """An unknown name would pass for other food, so here punctuation does not tell names apart, as case never does."""
    spelling: dict[str, str] = {}
    for table, column in columns:
        for written in table[column].value_counts(sort=False).sort_values(ascending=False, kind="stable").index:
            chosen = spelling.setdefault(fold(unicodedata.normalize("NFKC", written)) or written, written)
            if chosen != written:
                findings.note(f'"{written}" is read as "{chosen}".')
                table[column] = table[column].replace(written, chosen)


def _only_quarter(biomass: pd.DataFrame, findings: Findings) -> int:
    """For diets that have none."""
    if len(quarters := biomass["quarter"].unique()) > 1:
        cause = f'the biomasses are of quarters {ranges(quarters)}, but the diets have no column "quarter".'
        findings.add(DIET.name, f"{cause} Add it, or keep the biomasses of one quarter.")
        findings.raise_problems()
    return int(quarters[0])


def _with_other_food(diet: pd.DataFrame, species: set[str], findings: Findings) -> pd.DataFrame:
    """Prey that never have a biomass. One with an age and nearly the name of a stock is taken for a mistake."""
    if len(unnamed := diet.index[diet["prey"].isna()]):
        findings.note(
            f"{findings.source(DIET.name)}, line {listing(unnamed, 10)}: prey with no name count as other food."
        )
    lacking = ~diet["prey"].isin([*species, OTHER])
    shares = diet[lacking].groupby("prey")["share"].sum().sort_values(ascending=False)
    hints = {name: hint for name in shares.index if (hint := suggestion(name, species, NEARLY))}
    by_age = diet["prey_age"].notna() | diet["prey_size"].notna()
    no_fish = not diet["prey"].isin(species).any()
    findings.flag(
        DIET.name,
        diet[diet["prey"].isin(hints) & (by_age | no_fish)].drop_duplicates("prey"),
        lambda row: f'{findings.source(BIOMASS.name)} has no species "{row.prey}".{hints[row.prey]}',
    )
    if no_fish and len(shares) and not findings.problems:
        findings.add(
            DIET.name,
            f"none of the prey ({listing(shares.index, 5)}) has a biomass in {findings.source(BIOMASS.name)}"
            f" ({listing(sorted(species), 5)}). Spell them alike in both.",
        )
    findings.raise_problems()
    for name, hint in hints.items():
        findings.warn(f'The prey "{name}" has no biomass, and counts as other food.{hint}')
    if len(shares):
        findings.note(
            f"Prey with no biomass count as other food: {listing(shares.index, 6)}. They are"
            f" {percent(shares.sum() / diet['share'].sum())} of the average diet."
        )
    diet = diet.copy()
    diet.loc[lacking, ["prey", "prey_age", "prey_size", "prey_weight"]] = [OTHER, 0, np.nan, np.nan]
    return diet_forms.added_up(diet)


def _at_one_level(diet: pd.DataFrame, biomass: pd.DataFrame, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A prey is taken by age only if both tables have it so."""
    detailed = set(diet.loc[diet["prey_age"].notna() | diet["prey_size"].notna(), "prey"]) - {OTHER}
    aged, eaten = set(biomass.dropna(subset="age")["species"]), set(diet["prey"]) - {OTHER}
    if summed := sorted(detailed - aged):
        findings.note(f"The biomasses of {listing(summed)} have no ages, so their shares are added up by species.")
    if summed := sorted((eaten - detailed) & aged):
        findings.note(f"The diets give no ages or sizes of {listing(summed)}, so their biomasses are added up.")
        rows = biomass[biomass["species"].isin(summed)]
        ages = rows.groupby(_SPECIES)["age"].transform("size")
        if len(fewer := rows[ages < ages.groupby([rows["species"], rows["quarter"]]).transform("max")]):
            named = listing(f"{name} ({ranges(years)})" for name, years in fewer.groupby("species")["year"])
            findings.warn(f"Some years list fewer ages than others, and the rest count as 0: {named}.")
        cv = rows["cv"].fillna(rows.groupby("species")["cv"].transform("median"))
        parts = {"numbers": rows["biomass"] / rows["weight"], "error": rows["biomass"] * cv}
        grouped = rows.assign(**parts).groupby(_SPECIES)
        total, numbers, error = (grouped[name].transform("sum", min_count=1) for name in ("biomass", *parts))
        rows = rows.assign(age=pd.NA, biomass=total, weight=total / numbers, cv=error / total, length=np.nan)
        rows = rows.drop_duplicates(_SPECIES).astype(biomass.dtypes)
        biomass = pd.concat([biomass[~biomass["species"].isin(summed)], rows])
    whole = diet["prey"].isin(eaten - (detailed & aged))
    diet = diet.assign(prey_age=diet["prey_age"].mask(whole, ALL_AGES), prey_size=diet["prey_size"].mask(whole))
    return diet_forms.added_up(diet), biomass.assign(age=biomass["age"].fillna(ALL_AGES).astype("int64"))


def _with_predator_codes(
    diet: pd.DataFrame, biomass: pd.DataFrame, key: pd.DataFrame, findings: Findings
) -> tuple[pd.DataFrame, tuple[str, ...]]:
    ages, sizes, predator = diet["predator_age"], diet["predator_size"], diet["predator"]
    measured = biomass.loc[biomass["length"].notna() & (biomass["age"] != ALL_AGES), "species"]
    can_be_aged = predator.isin(key["species"]) | (
        predator.isin(measured) & predator.isin(predator[diet["predator_length"].notna()])
    )
    classed = sizes.notna() & ages.isna() & ~can_be_aged
    whole = ~predator.isin(predator[ages.notna() | sizes.notna()])
    codes, classes = pd.factorize(sizes.where(classed))
    if classed.any():
        findings.note(
            f"Nothing gives the ages of {listing(predator[classed].unique())}, so each size class is a predator of its"
            " own, and is compared with the class of the same name in other years."
        )
    ages = ages.mask(whole, ALL_AGES).mask(classed, ALL_AGES - 1 - codes)
    return diet.assign(predator_age=ages, predator_size=sizes.mask(classed)), tuple(classes)


def _in_surveyed_steps(diet: pd.DataFrame, biomass: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    surveyed = found_in(diet[STEP], biomass[STEP])
    if not surveyed.any():
        first = biomass.iloc[0]
        findings.flag(
            DIET.name,
            diet.head(1),
            lambda row: (
                f"there are diets in {when(row.year, row.quarter)} but no biomasses, and so for every other diet. The"
                f" biomasses start in {when(first.year, first.quarter)}. Give both tables the same years and quarters."
            ),
        )
        findings.raise_problems()
    if len(lost := diet[~surveyed]):
        named = listing(
            f"Q{quarter} of {ranges(years) if years.all() else 'any year'}"
            for quarter, years in lost.groupby("quarter")["year"]
        )
        count = counted(len(lost.drop_duplicates(diet_checks.SAMPLE)), "diet")
        findings.warn(f"There are no biomasses for {named}, which leaves out {count}.")
    return diet[surveyed]


def _key_in_use(key: pd.DataFrame, diet: pd.DataFrame, biomass: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    aged = biomass[biomass["age"] != ALL_AGES]
    known = key["species"].isin([*aged["species"], *diet["predator"]])
    if not known.all():
        findings.note(f"The key of {listing(key.loc[~known, 'species'].unique(), 6)} is not needed.")
    return fitted_key(key[known], aged[aged["species"].isin(diet["prey"])], findings)


def _usual_other_food(biomass: pd.DataFrame, findings: Findings) -> float:
    total = float(biomass.groupby(STEP)["biomass"].sum().mean())
    findings.note(
        f"Other food is given the mean biomass of all listed species together, {rounded(total)}. That sets the level of"
        " the suitabilities, and has no effect on the test of their stability. --other-biomass gives another."
    )
    return total


def _survey_cvs(present: pd.DataFrame, diet: pd.DataFrame, findings: Findings) -> pd.DataFrame | None:
    """The errors of a species' ages are taken to move together."""
    rows = present[present["species"].isin(diet["prey"]) & found_in(present[STEP], diet[STEP])]
    if rows["cv"].isna().all():
        return None
    cv = rows["cv"].fillna(rows.groupby("species")["cv"].transform("median")).fillna(DEFAULTS["biomass_cv"])
    if len(blank := rows[rows["cv"].isna()]):
        findings.note(
            f"{findings.source(BIOMASS.name)}, line {listing(blank.index.unique(), 6)}: a blank cv is taken as the"
            f" median of its species, or else as {DEFAULTS['biomass_cv']}."
        )
    sums = rows.assign(error=cv * rows["biomass"]).groupby([*_SPECIES, "survey"])[["error", "biomass"]].sum()
    return (sums["error"] / sums["biomass"]).rename("cv").reset_index()


def _cells(diet: pd.DataFrame, biomass: pd.DataFrame, key: pd.DataFrame) -> pd.DataFrame:
    """A predator needs no biomass, so any age that the diet or the key names can eat."""
    named = diet[[*STEP, "predator", "predator_age"]].dropna().set_axis(CELL, axis=1).astype({"age": "int64"})
    keyed = key.loc[key["species"].isin(diet["predator"]), CELL]
    listed = biomass[[*CELL, "length"]].assign(length=biomass["length"].where(biomass["age"] != ALL_AGES))
    parts = [part for part in (listed, named, keyed) if len(part)]
    return pd.concat(parts).drop_duplicates(CELL).assign(assessed=True)


def _check(
    diet: pd.DataFrame,
    biomass: pd.DataFrame,
    key: pd.DataFrame,
    other: pd.DataFrame,
    cells: pd.DataFrame,
    findings: Findings,
) -> None:
    diet_checks.check_prey(diet, key, biomass[biomass["biomass"] > 0], BIOMASS.name, findings)
    diet_checks.check_predators(diet, key, cells, findings)
    diet_checks.check_key(key, cells, set(cells["species"]), findings)
    diet_checks.check_other_food(diet, other, findings)
    split = key[key["species"].isin(diet.loc[diet["prey_size"].notna(), "prey"]) & key["numbers"].isna()]
    findings.flag(
        BIOMASS.name,
        biomass[biomass["weight"].isna() & found_in(biomass[_SPECIES], split[_SPECIES])],
        lambda row: f"sizes of {row.species} cannot be split into ages. Give its weight here, or numbers in the key.",
    )
    findings.raise_problems()
