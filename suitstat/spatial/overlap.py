"""Exact overlap coefficients and residual suitabilities, beside the usual indices.

With p the predator's share in each area q, P_j that of prey j, A that of the sea, and x_j its suitable biomass:

    exact       Σ_q p_q · P_jq · Σ_k x_k / Σ_k x_k P_kq
    Houghton    Σ_q p_q · P_jq / A_q
    Schoener    Σ_q min(p_q, P_jq)

p and A are by area, x by prey, and P by prey and area. ``scaling`` finds x.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from suitstat.multispecies.predation import suitability
from suitstat.phrases import counted, listing, percent, rounded
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.spatial.scaling import Impossible, overlap_coefficients, suitable_biomass
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.columns import type_table
from suitstat.tables.diet_checks import SUM_TOLERANCE
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, unify_spelling
from suitstat.tables.result import Origin, Result
from suitstat.tables.schema import PREDATOR, PREY, YEAR, Column, Schema, age, optional

_EATER = ["year", "quarter", "predator", "predator_age"]
_EATEN = ["prey", "prey_age"]
INDICES = {"houghton": "Houghton's index", "schoener": "Schoener's index"}
AREAS = Schema(
    "areas",
    (
        optional(YEAR),
        Column("quarter", "quarter", optional=True, low=1, high=4),
        PREDATOR,
        optional(age("predator_age")),
        PREY,
        optional(age("prey_age")),
        Column("area", "label"),
        Column("predator_fraction", "share"),
        Column("prey_biomass"),
        Column("share", "share"),
        Column("area_size", optional=True, positive=True),
    ),
    (*_EATER, *_EATEN, "area"),
)


@dataclass(frozen=True, eq=False, repr=False)
class OverlapResult(Result):
    """``overlap`` has a row for each predator and prey.

    An index's ``_bias`` is its ratio to the exact coefficient, less 1. Its ``_residual_bias`` is the
    same for the residual suitability that it would give.
    """

    overlap: pd.DataFrame

    def describe(self) -> str:
        table = self.overlap
        biases = listing(
            f"{percent(bias)} for {name}"
            for index, name in INDICES.items()
            if np.isfinite(bias := self.median_bias(index))
        )
        return (
            f"Overlap of {counted(table['predator'].nunique(), 'predator')} with"
            f" {counted(table['prey'].nunique(), 'prey', 'prey')} runs from {rounded(table['overlap'].min(), 2)} to"
            f" {rounded(table['overlap'].max(), 2)}, where 1 is an even sea. The median error of the approximations is"
            f" {biases}."
        )

    def median_bias(self, index: str) -> float:
        """Without prey that were only assumed to be even, which would flatter the index."""
        assumed = self.overlap.get("assumed_even", pd.Series(False, self.overlap.index))
        rows = self.overlap if assumed.all() else self.overlap[~assumed]
        return round(float(rows[f"{index}_bias"].abs().median()), 12)

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"overlap": self.overlap}

    def statistics(self) -> dict[str, Any]:
        return {"median_bias": {index: self.median_bias(index) for index in INDICES}}


def overlap_columns(predator: Array, prey: Array, suitable: Array, area: Array) -> dict[str, Array]:
    """The exact coefficient and the indices, from shares by area of the predator, each prey and the sea."""
    exact = overlap_coefficients(predator, prey, suitable)
    columns = {
        "overlap": exact,
        "houghton": prey @ (predator / area),
        "schoener": np.minimum(prey, predator).sum(axis=1),
    }
    for index in INDICES:
        columns[f"{index}_bias"] = np.where(exact > 0, ratio(columns[index], exact) - 1, np.nan)
    return columns


def solve_overlap(table: Table, *, encoding: str | None = None) -> OverlapResult:
    """Split each suitability into overlap and a residual (de Winter 1991).

    ``table`` has the columns predator, prey, area, predator_fraction (of the predator, in that area),
    prey_biomass (in that area) and share (of the prey in the predator's whole diet). It may add
    area_size, year, quarter, predator_age and prey_age. A prey with no row for an area is absent there.

    Examples
    --------
    >>> import pandas as pd
    >>> areas = pd.DataFrame(
    ...     [["Sprat", "North", 0.8, 90, 0.6], ["Sprat", "South", 0.2, 10, 0.6],
    ...      ["Herring", "North", 0.8, 20, 0.4], ["Herring", "South", 0.2, 80, 0.4]],
    ...     columns=["prey", "area", "predator_fraction", "prey_biomass", "share"],
    ... )
    >>> result = suitstat.solve_overlap(areas.assign(predator="Cod"))
    >>> result.overlap[["prey", "suitability", "overlap", "residual_suitability"]].round(2)
          prey  suitability  overlap  residual_suitability
    0    Sprat          0.6     1.59                  0.38
    1  Herring          0.4     0.64                  0.62
    """
    reader, findings = FileReader(encoding), Findings()
    rows = type_table(as_table(table, AREAS, reader), AREAS, findings)
    if rows is not None and rows.empty and not findings.problems:
        findings.add(AREAS.name, "the table has no rows. Give one for each predator, prey and area.")
    findings.raise_problems()
    assert rows is not None
    unify_spelling([(rows, "predator"), (rows, "prey")], findings)
    _check(rows, findings)
    parts = [_solve(own, findings) for _, own in rows.groupby(_EATER, dropna=False, sort=False)]
    findings.raise_problems()
    if rows["area_size"].isna().any():
        findings.note("With no area_size, Houghton's index takes the areas as equal. The exact overlap needs no sizes.")
    solved = pd.concat(parts, ignore_index=True)
    unused = [name for name in [*_EATER, *_EATEN] if solved[name].isna().all()]
    return OverlapResult(
        solved.drop(columns=unused), notes=(*reader.notes, *findings.notes), origin=Origin(inputs=reader.inputs)
    )


def _check(rows: pd.DataFrame, findings: Findings) -> None:
    check_duplicates(rows, AREAS, findings)
    for column, owner in (("predator_fraction", ["area"]), ("share", _EATEN), ("area_size", ["area"])):
        first = rows.groupby([*_EATER, *owner], dropna=False)[column].transform("first")
        findings.flag(
            AREAS.name,
            rows.assign(column=column, owner=owner[0])[(rows[column] - first).abs() > 1e-9 * first],
            lambda row: f"{row.column} differs from the earlier rows of this predator and {row.owner}. Give one value.",
        )
        if column == "area_size":
            continue
        distinct = rows.drop_duplicates([*_EATER, *owner])
        total = distinct.groupby(_EATER, dropna=False)[column].transform("sum")
        if (abs(total / 100 - 1) <= SUM_TOLERANCE).all():
            findings.note(f"{column} adds up to 100, so it is read as per cent.")
            continue
        findings.flag(
            AREAS.name,
            distinct.assign(total=total, column=column)[abs(total - 1) > SUM_TOLERANCE].drop_duplicates(_EATER),
            lambda row: (
                f"{row.column} of {row.predator} adds up to {row.total:.4g}, not 1. Include every area, and other food."
            ),
        )
    findings.raise_problems()


def _solve(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    prey_number, (area_number, areas) = (
        rows.groupby(_EATEN, dropna=False, sort=False).ngroup(),
        pd.factorize(rows["area"]),
    )
    prey, by_area = rows.drop_duplicates(_EATEN), rows.drop_duplicates("area")
    biomass = np.zeros((len(prey), len(areas)))
    biomass[prey_number, area_number] = rows["prey_biomass"]
    size = rows.groupby("area", sort=False)["area_size"].first()
    given = by_area["predator_fraction"], prey["share"], size if size.notna().all() else pd.Series(1.0, size.index)
    predator, share, area = (values.to_numpy() / values.sum() for values in given)
    total = biomass.sum(axis=1)
    spread = ratio(biomass, total[:, None])
    try:
        suitable = suitable_biomass(predator, spread, share)
    except Impossible as found:
        names = [
            f"{row.prey}{'' if pd.isna(row.prey_age) else f' age {row.prey_age}'}"
            for row in prey.iloc[found.prey].itertuples()
        ]
        cause = _describe_impossible(
            names, list(areas[found.areas]), share[found.prey].sum(), predator[found.areas].sum()
        )
        findings.add(AREAS.name, f"for {rows['predator'].iloc[0]}, {cause}", int(prey.index[found.prey[0]]))
        return prey[:0]
    columns = overlap_columns(predator, spread, suitable, area)
    raw, residual = suitability(share, total), suitability(suitable, total)
    for index in INDICES:
        columns[f"{index}_residual_bias"] = np.where(
            residual > 0, ratio(suitability(raw, columns[index]), residual) - 1, np.nan
        )
    first = {"overlap": columns.pop("overlap"), "residual_suitability": residual, "suitability": raw}
    return prey[[*_EATER, *_EATEN]].assign(**first, **columns)


def _describe_impossible(prey: list[str], areas: list[str], diet: float, predators: float) -> str:
    where = f"only in {'area' if len(areas) == 1 else 'areas'} {listing(areas)}" if areas else "in no area"
    cause = (
        "cannot be reached"
        if diet > predators + 1e-9
        else "leaves no room there for other prey, so no ratio between them is fixed"
    )
    return (
        f"a diet share of {diet:.3g} for {listing(prey)} {cause}: that prey occurs {where}, with {predators:.3g} of the"
        " predators. Check the shares and the distributions, or join areas."
    )
