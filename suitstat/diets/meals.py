"""What each sample ate, and the groups that it belongs to. Prey keep their names, and nothing is shared out."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.errors import InputError
from suitstat.phrases import listing, suggestion
from suitstat.stomachs.survey import Survey
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.schema import OTHER, fold

MOST_GROUPS = 1000
MOST_NAMED = 50  # kinds of prey that the settings count as other food
BLANK = "not recorded"
_OWN = {"size": "predator_size", "predatorsize": "predator_size", "sizeclass": "predator_size"}
_OWN |= {name: name for name in ("year", "quarter", "area", "rectangle", "cruise", "upload")}
_POOLED = 0.1  # with more of a group's feeding fish in pools, its single fish do not stand for it


def grouping_columns(survey: Survey, traits: pd.DataFrame, by: Sequence[str], taken: set[str]) -> pd.DataFrame:
    """By sample: the predator, and each of ``by``. A header that is ``taken`` by a result gets "by_" before it."""
    samples, headers = survey.samples, {fold(header): header for header in traits}
    columns = {"predator": samples["predator"]}
    for name in by:
        own = _OWN.get(fold(name))
        if own and not (fold(name) in headers and (own == "predator_size" or samples[own].isna().all())):
            columns[own] = samples[own]
        elif header := headers.get(fold(name)):
            values = samples["sample"].map(traits[header])
            if fold(header) != "predator":
                columns[f"by_{header}" if header in taken else header] = values
        elif fold(name) != "predator":
            known = list(dict.fromkeys(["size", "year", "quarter", "area", *traits]))
            hint = suggestion(name, known) or f" There are {listing(known, 40)}."
            raise InputError(f'No column "{name}" has one value for each fish, so it cannot group them.{hint}')
    groups = pd.DataFrame(
        {name: own.astype(object).fillna(BLANK) if own.hasnans else own for name, own in columns.items()}
    )
    if (count := len(groups.drop_duplicates())) > MOST_GROUPS:
        raise InputError(f"That makes {count:,} groups, and the limit is {MOST_GROUPS:,}. Group by fewer columns.")
    return groups


def _order(labels: pd.Series) -> pd.Series:
    """Numbers by their value, and then words."""
    numbers = pd.to_numeric(labels, errors="coerce")
    return numbers.rank(method="dense").fillna(len(labels) + labels.astype(str).rank(method="dense"))


def _with_other_food_named(prey: pd.DataFrame) -> pd.Series:
    other = prey[prey["group"] == OTHER].groupby("prey")["weight"].agg(["sum", "size"])
    named = (prey["group"] == OTHER) & prey["prey"].isin(other.nlargest(MOST_NAMED, ["sum", "size"]).index)
    return prey["group"].mask(named, prey["prey"])


@dataclass(frozen=True, eq=False)
class Totals:
    """Sums over one group's samples, by haul and then by the prey that it ate.

    ``fish`` has the stomachs that count for vacuity, the empty ones, and the single ones with prey. ``unknown``
    marks the prey that were never weighed, or never counted.
    """

    prey: np.ndarray
    hauls: np.ndarray
    sums: dict[str, Array]
    fish: Array
    in_pools: bool
    unknown: dict[str, np.ndarray]


class Meals:
    """``matrices`` are by sample and prey. All but ``weight`` and ``number`` are of single stomachs alone.

    ``basis`` names the best of weight, number and occurrence that the records have.
    """

    def __init__(self, survey: Survey) -> None:
        self.samples, self.basis = survey.samples, survey.basis
        prey = survey.prey[survey.samples["n_food"].to_numpy()[survey.prey["row"]] > 0]
        column, self.names = pd.factorize(_with_other_food_named(prey), sort=True)

        def matrix(values: pd.Series | Array) -> sparse.csr_array:
            shape = (len(self.samples), len(self.names))
            return sparse.csr_array((np.nan_to_num(np.asarray(values, float)), (prey["row"], column)), shape)

        def by_row(values: sparse.csr_array, factors: Array) -> sparse.csr_array:
            return sparse.csr_array(values.multiply(factors[:, None]))

        weight, number, found = matrix(prey["weight"]), matrix(prey["count"]), 1.0 * (matrix(np.ones(len(prey))) > 0)
        single = 1.0 * (self.samples["n_food"] == 1).to_numpy()
        amount = {"weight": weight, "number": number, "occurrence": found}[self.basis]
        self.shares = by_row(amount, ratio(1.0, amount.sum(axis=1)))
        self.matrices = {
            "weight": weight,
            "number": number,
            "occurrence": by_row(found, single),
            "mean_weight": by_row(weight, ratio(single, weight.sum(axis=1))),
            "mean_number": by_row(number, ratio(single, number.sum(axis=1))),
            "of_prey": by_row(amount, single),
            "of_its_stomachs": by_row(found, single * amount.sum(axis=1)),
        }
        self._found = found
        self._measured = {"weight": matrix(prey["weight"].notna()), "number": matrix(prey["count"].notna())}
        empty = self.samples["n_empty"] + self.samples["n_skeletal"]
        self._fish = np.column_stack([empty + self.samples["n_food"], empty, single * (found.sum(axis=1) > 0)])

    def totals(self, rows: np.ndarray) -> Totals:
        hauls, haul = np.unique(self.samples["haul_number"].to_numpy()[rows], return_inverse=True)
        to_hauls, prey = summing(haul), np.unique(self._found[rows].indices)
        sums = {name: (to_hauls @ matrix[rows][:, prey]).toarray() for name, matrix in self.matrices.items()}
        feeding = self.samples["n_food"].to_numpy()[rows]
        in_pools = feeding[feeding > 1].sum() > _POOLED * feeding.sum()
        unknown = {name: matrix[rows].sum(axis=0)[prey] == 0 for name, matrix in self._measured.items()}
        return Totals(prey, hauls, sums, to_hauls @ self._fish[rows].astype(float), bool(in_pools), unknown)

    def by_group(self, groups: pd.DataFrame) -> Iterator[tuple[dict[str, object], Totals]]:
        ranks = groups.apply(_order)
        for rows in sorted(ranks.groupby(list(ranks)).indices.items()):
            yield groups.iloc[rows[1][0]].to_dict(), self.totals(rows[1])
