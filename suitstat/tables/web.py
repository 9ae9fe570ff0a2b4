"""The tables of a food web, and the checks that need no arithmetic."""

import re
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from suitstat.phrases import counted, listing, suggestion
from suitstat.tables.columns import type_table
from suitstat.tables.dataset import type_or_empty
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates
from suitstat.tables.result import Result
from suitstat.tables.schema import PREDATOR, PREY, Column, Schema

IMPORT = "Import"
TYPES = CONSUMER, PRODUCER, DETRITUS, FLEET = "consumer", "producer", "detritus", "fleet"  # Rpath's 0 to 3
_GROUP = Column("group", "text")
GROUPS = Schema(
    "groups",
    (
        Column("group", "text", aliases=("group name",)),
        Column("type", "label"),
        Column("biomass", optional=True, aliases=("B", "Biomass (t/km2)", "Biomass (t/km²)")),
        Column("pb", optional=True, aliases=("P/B (/year)", "Production / biomass (/year)")),
        Column("qb", optional=True, aliases=("Q/B (/year)", "Consumption / biomass (/year)")),
        Column("ee", "share", optional=True, low=-np.inf, aliases=("Ecotrophic efficiency",)),
        Column(
            "pq", optional=True, aliases=("ProdCons", "Production / consumption", "Production / consumption (/year)")
        ),
        Column("accumulation", optional=True, low=-np.inf, aliases=("BioAcc",)),
        Column("unassimilated", "share", optional=True, high=1, aliases=("Unassim", "Unassim. consumption")),
        Column("detritus_import", optional=True, aliases=("DetInput",)),
        Column("trophic_level", optional=True, low=1, high=10),
        Column("kind", "text", optional=True),
        Column("species", "text", optional=True),
    ),
    ("group",),
)
WEB_DIET = Schema("diet", (PREDATOR, PREY, Column("share", "share")), ("predator", "prey"), ("se", "lower", "upper"))
CATCH = Schema(
    "catch",
    (Column("fleet", "text"), _GROUP, Column("landings", optional=True), Column("discards", optional=True)),
    ("fleet", "group"),
)
FATE = Schema("fate", (_GROUP, Column("detritus", "text"), Column("share", "share", high=1)), ("group", "detritus"))
WEB_TABLES = (GROUPS, WEB_DIET, CATCH, FATE)
MOST_GROUPS = 1000
_ROUNDING, _SLIP = 1e-4, 0.01 + 1e-9  # in the sum of a diet
_DOTTED = re.compile(r"[\W_]")
_ALLOWED = {
    ("diet", "predator"): (CONSUMER,),
    ("diet", "prey"): (CONSUMER, PRODUCER, DETRITUS),
    ("catch", "fleet"): (FLEET,),
    ("catch", "group"): (CONSUMER, PRODUCER, DETRITUS),
    ("fate", "group"): TYPES,
    ("fate", "detritus"): (DETRITUS,),
}


@dataclass(frozen=True, eq=False, repr=False)
class FoodWeb(Result):
    """The input of a mass balance. docs/foodweb.md describes the tables.

    Making one checks it, and raises an ``InputError`` that lists every problem. Use ``dataclasses.replace`` for a
    changed copy. The index of each table holds its line numbers.
    """

    groups: pd.DataFrame
    diet: pd.DataFrame = field(default_factory=pd.DataFrame)
    catch: pd.DataFrame = field(default_factory=pd.DataFrame)
    fate: pd.DataFrame = field(default_factory=pd.DataFrame)

    def __post_init__(self) -> None:
        findings = Findings(notes=list(self.notes))
        tables = {own.name: type_or_empty(getattr(self, own.name), own, findings) for own in WEB_TABLES[1:]}
        groups = type_table(self.groups, GROUPS, findings, keep_extra=True)
        findings.raise_problems()
        assert groups is not None
        _check_amounts(tables["catch"], findings)
        groups = _checked_groups(groups, findings)
        findings.raise_problems()
        tables["groups"] = groups[[column.name for column in GROUPS.columns]]
        _take_rpath_columns(groups, tables, findings)
        tables["diet"] = tables["diet"][tables["diet"]["share"] > 0]
        for (name, column), types in _ALLOWED.items():
            tables[name] = _with_known_names(tables[name], name, column, groups, types, findings)
        for schema in WEB_TABLES[1:]:
            check_duplicates(tables[schema.name], schema, findings)
        findings.raise_problems()
        tables["diet"] = _checked_shares(tables["diet"], tables["fate"], findings)
        findings.raise_problems()
        for name, table in tables.items():
            table.attrs = {"source": findings.source(name)}
            object.__setattr__(self, name, table)
        object.__setattr__(self, "notes", tuple(findings.notes))

    def describe(self) -> str:
        counts = self.groups["type"].value_counts()
        words = {CONSUMER: "consumer", PRODUCER: "producer", DETRITUS: "detritus group", FLEET: "fleet"}
        return f"A food web of {listing(counted(counts[own], words[own]) for own in TYPES if own in counts)}."

    def tables(self) -> dict[str, pd.DataFrame]:
        filled = {own.name: getattr(self, own.name).reset_index(drop=True) for own in WEB_TABLES}
        return {name: table for name, table in filled.items() if len(table)}


def _check_amounts(catch: pd.DataFrame, findings: Findings) -> None:
    amounts = catch[["landings", "discards"]]
    if len(catch) and amounts.isna().all(axis=None):
        findings.add("catch", "no row has landings or discards. Give the amounts in columns of those names.")
    for name, own in amounts.items():
        if own.isna().any() and own.notna().any():
            findings.note(
                f"The {name} of {listing(catch.loc[own.isna(), 'group'].unique())} are blank, and count as 0."
            )


def _checked_groups(groups: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    spelling = {name: name for name in TYPES} | {str(code): name for code, name in enumerate(TYPES)}
    types, names = groups["type"].str.casefold().map(spelling), groups["group"].str.casefold()
    if not 0 < len(groups) <= MOST_GROUPS:
        findings.add("groups", f"a web needs from 1 to {MOST_GROUPS:,} groups, and this has {len(groups):,}.")
    findings.flag(
        "groups",
        groups[types.isna()],
        lambda row: f'type "{row.type}" is unknown. Give consumer, producer, detritus or fleet, or 0 to 3 for them.',
    )
    findings.flag("groups", groups[names.duplicated()], lambda row: f"{row.group} is listed twice. Keep one row.")
    findings.flag(
        "groups",
        groups[names == IMPORT.casefold()],
        lambda _: f'the name "{IMPORT}" is kept for food from outside. Remove this row, or rename it.',
    )
    return groups.assign(type=types)


def _spelt_as(name: str, known: list[str]) -> str | None:
    """R writes "Adult cod" as Adult.cod. That is accepted if only one name could be meant."""
    alike = [own for own in known if own.casefold() == name.casefold()]
    alike = alike or [own for own in known if _DOTTED.sub(".", own.casefold()) == _DOTTED.sub(".", name.casefold())]
    return alike[0] if len(alike) == 1 else None


def _take_rpath_columns(groups: pd.DataFrame, tables: dict[str, pd.DataFrame], findings: Findings) -> None:
    """Rpath's model file has a column for each detritus group, each fleet, and each fleet's discards."""
    extra = list(groups.columns[len(GROUPS.columns) :])
    found: dict[str, list[pd.DataFrame]] = {"fate": [], "catch": []}

    def taken(name: str) -> pd.Series:
        if (header := _spelt_as(name, extra)) is None:
            return pd.Series(0.0, groups.index)
        extra.remove(header)
        values = pd.to_numeric(groups[header], errors="coerce")
        wrong = groups[groups[header].notna() & ~(values >= 0)]
        findings.flag("groups", wrong, lambda _: f"{header} must be a number of 0 or more. Correct it.")
        return values.fillna(0)

    for name, kind in zip(groups["group"], groups["type"], strict=True):
        if kind == DETRITUS:
            found["fate"].append(groups[["group"]].assign(detritus=name, share=taken(name)).query("share > 0"))
        elif kind == FLEET:
            rows = groups[["group"]].assign(fleet=name, landings=taken(name), discards=taken(f"{name}.disc"))
            found["catch"].append(rows.query("landings + discards > 0")[list(tables["catch"])])
    for name, parts in found.items():
        if parts := [part for part in parts if len(part)]:
            if len(tables[name]):
                findings.add("groups", f"its columns give the {name}, and so does {findings.source(name)}. Keep one.")
            tables[name], findings.sources[name] = pd.concat(parts), findings.source("groups")
    for header in extra:
        hint = suggestion(header, [column.name for column in GROUPS.columns], 0.75)
        findings.note(f'{findings.source("groups")}: the column "{header}" is not used.{hint}')


def _with_known_names(
    table: pd.DataFrame, name: str, column: str, groups: pd.DataFrame, types: tuple[str, ...], findings: Findings
) -> pd.DataFrame:
    allowed = [*groups.loc[groups["type"].isin(types), "group"], *[IMPORT] * (column == "prey")]
    spelling = {own: _spelt_as(own, allowed) for own in table[column].unique()}
    type_of = dict(zip(groups["group"].str.casefold(), groups["type"], strict=True))
    known = np.array([spelling[own] for own in table[column]], dtype=object)

    def message(row: tuple) -> str:
        if kind := type_of.get(row[1].casefold()):
            return f'{column} "{row[1]}" has the type {kind}, but must be a {" or ".join(types)}. Correct one of them.'
        hint = suggestion(row[1], allowed) or " Add it there."
        return f'{column} "{row[1]}" is not a group in {findings.source("groups")}.{hint}'

    findings.flag(name, table.loc[pd.isna(known), [column]].drop_duplicates(), message)
    return table.assign(**{column: np.where(pd.isna(known), table[column], known)})


def _checked_shares(diet: pd.DataFrame, fate: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    total = diet.groupby("predator")["share"].transform("sum").to_numpy()
    if len(total) and np.median(total) > 50:
        diet, total = diet.assign(share=diet["share"] / 100), total / 100
        findings.note("The diets are read as per cents.")
    firsts = diet.assign(total=total).drop_duplicates("predator")
    missed = np.abs(firsts["total"].to_numpy() - 1)
    turned = " In a matrix, each predator needs a column, and each prey a row." * bool(np.sum(missed > _SLIP) > 2)
    findings.flag(
        "diet",
        firsts[missed > _SLIP],
        lambda row: (
            f"the diet of {row.predator} adds up to {row.total:.4g}, and not to 1. Correct it, and give any food from"
            f" outside as the prey {IMPORT}.{turned}"
        ),
    )
    if names := listing(firsts.loc[missed > _ROUNDING, "predator"]):
        findings.note(f"The diets of {names} miss 1 by up to {missed.max():.2g}, and are used as they are.")
    sent = fate.assign(total=fate.groupby("group")["share"].transform("sum").to_numpy()).drop_duplicates("group")
    findings.flag(
        "fate",
        sent[sent["total"] > 1 + _ROUNDING],
        lambda row: f"the shares of {row.group} add up to {row.total:.4g}. They may be at most 1.",
    )
    return diet
