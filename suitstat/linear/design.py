"""A formula as its full indicator matrix: one column for every cell of every term."""

import ast
import itertools
import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy
from numpy.typing import NDArray

from suitstat.errors import InputError
from suitstat.phrases import listing, suggestion
from suitstat.tables.arrays import Array

MAX_COLUMNS = 5000
_FUNCTIONS = {"np": np, "log": np.log, "exp": np.exp, "sqrt": np.sqrt}


@dataclass(frozen=True, eq=False)
class Term:
    name: str
    factors: tuple[Any, ...]  # patsy's FactorInfo of each categorical part
    covariates: tuple[Any, ...]
    columns: NDArray[np.int_]
    variables: tuple[str, ...]  # the columns of the data that it uses

    def contains(self, other: "Term") -> bool:
        """SAS's rule: the same covariates, and strictly more factors."""
        return set(self.covariates) == set(other.covariates) and set(self.factors) > set(other.factors)

    def cells(self) -> list[str]:
        """The combination of the factors' levels that each column belongs to."""
        names = [[f"{info.factor.name()} {level}" for level in info.categories] for info in self.factors]
        cells = [" × ".join(parts) for parts in itertools.product(*names)]
        return [cell for cell in cells for _ in range(len(self.columns) // len(cells))]


def parse(formula: str) -> Any:
    try:
        description = patsy.ModelDesc.from_formula(formula)
    except patsy.PatsyError as error:
        raise InputError(f'The formula "{formula}" cannot be read: {error.message}.') from error
    if len(description.lhs_termlist) != 1 or not description.rhs_termlist:
        raise InputError(f'The formula "{formula}" needs one response and some terms, as in y ~ a + b.')
    return description


def variables_of(term_or_factor: Any) -> list[str]:
    """The names that a term or factor looks up, leaving out functions and patsy's codings."""
    names: list[str] = []
    for factor in getattr(term_or_factor, "factors", [term_or_factor]):
        try:
            nodes = list(ast.walk(ast.parse(factor.code, mode="eval")))
        except SyntaxError as error:
            raise InputError(f'"{factor.code}" in the formula cannot be read. Write odd names as Q("name").') from error
        calls = [node for node in nodes if isinstance(node, ast.Call)]
        skipped = {call.func for call in calls} | {node.value for node in nodes if isinstance(node, ast.Attribute)}
        for call in calls:
            if getattr(call.func, "id", "") == "Q" and call.args and isinstance(call.args[0], ast.Constant):
                names.append(str(call.args[0].value))
            if getattr(call.func, "id", "") == "C":
                skipped.update([*call.args[1:], *(keyword.value for keyword in call.keywords)])
        names += [node.id for node in nodes if isinstance(node, ast.Name) and node not in skipped]
    return list(dict.fromkeys(names))


def columns_used(formula: str, data: pd.DataFrame) -> list[str]:
    description = parse(formula)
    terms = [*description.lhs_termlist, *description.rhs_termlist]
    used = list(dict.fromkeys(name for term in terms for name in variables_of(term)))
    for name in used:
        require_column(name, data)
    return used


def require_column(name: str, data: pd.DataFrame) -> None:
    if name not in data:
        known = [str(column) for column in data.columns]
        hint = suggestion(name, known) or f" The columns are {listing(known, 20)}."
        raise InputError(f'"{name}" is not a column of the data.{hint}')


def _with_sorted_levels(data: pd.DataFrame) -> pd.DataFrame:
    """Text as pandas categories with no unused level, which patsy reads without a loop over rows."""
    words = data.select_dtypes(exclude=["number", "bool"])
    nullable = [name for name in data.columns.difference(words.columns) if not isinstance(data[name].dtype, np.dtype)]
    converted = {name: words[name].astype("category").cat.remove_unused_categories() for name in words}
    return data.assign(**converted, **{name: np.array(data[name].tolist()) for name in nullable})


class Design:
    """``coded`` is patsy's matrix for statsmodels; ``matrix`` gives the indicator matrix of any data."""

    def __init__(self, formula: str, data: pd.DataFrame, labels: Mapping[str, str]) -> None:
        self.data = _with_sorted_levels(data)
        description = parse(formula)
        try:
            with np.errstate(all="ignore"):
                infos = patsy.design_matrix_builders(
                    [description.lhs_termlist, description.rhs_termlist],
                    lambda: iter([self.data]),
                    patsy.EvalEnvironment([_FUNCTIONS]),
                    NA_action="raise",
                )
                self._lay_out(description.rhs_termlist, infos[1], labels)
                response, coded = patsy.build_design_matrices(infos, self.data, NA_action="raise")
        except patsy.PatsyError as error:
            raise InputError(f'The formula "{formula}" cannot be evaluated: {error.message}.') from error
        if response.shape[1] != 1:
            raise InputError(f'The response of "{formula}" must be one column of numbers.')
        self.response = pd.Series(np.asarray(response)[:, 0], data.index, name=infos[0].column_names[0])
        self.coded = pd.DataFrame(np.asarray(coded), data.index, infos[1].column_names)
        if not (np.isfinite(self.response).all() and np.isfinite(self.coded.to_numpy()).all()):
            raise InputError(f'"{formula}" gives infinite values, as the log of 0 does. Leave those rows out.')

    def _lay_out(self, terms: list[Any], info: Any, labels: Mapping[str, str]) -> None:
        self.terms: list[Term] = []
        self.width = 0
        self.levels: dict[str, list[Any]] = {}
        for term in terms:
            parts = [info.factor_infos[factor] for factor in term.factors]
            factors = tuple(part for part in parts if part.type == "categorical")
            covariates = tuple(part for part in parts if part.type == "numerical")
            width = math.prod([*(len(f.categories) for f in factors), *(c.num_columns for c in covariates)])
            if self.width + width > MAX_COLUMNS:
                raise InputError(f"The model has more than the limit of {MAX_COLUMNS:,} columns. Drop {term.name()}.")
            name = ":".join(labels.get(factor.name(), factor.name()) for factor in term.factors) or "Intercept"
            self.terms.append(Term(name, factors, covariates, self.width + np.arange(width), tuple(variables_of(term))))
            self.width += width
            for variable in (name for part in factors for name in variables_of(part.factor)):
                self.levels[variable] = self.data[variable].drop_duplicates().sort_values().tolist()
        variables = dict.fromkeys(name for term in self.terms for name in term.variables)
        self.covariates = [name for name in variables if name not in self.levels]

    def term_matrix(self, term: Term, data: Mapping[str, Any], rows: int) -> Array:
        cell, values = np.zeros(rows, dtype=int), np.ones((rows, 1))
        try:
            for info in term.factors:
                cell = cell * len(info.categories) + _level_numbers(info, data)
            for info in term.covariates:
                columns = np.asarray(info.factor.eval(info.state, data), dtype=float).reshape(rows, -1)
                values = (values[:, :, None] * columns[:, None, :]).reshape(rows, -1)
        except patsy.PatsyError as error:
            raise InputError(f"The term {term.name} cannot be evaluated there: {error.message}.") from error
        matrix = np.zeros((rows, len(term.columns) // values.shape[1], values.shape[1]))
        matrix[np.arange(rows), cell] = values
        return matrix.reshape(rows, -1)

    def matrix(self, data: pd.DataFrame) -> Array:
        columns = {name: data[name] for name in [*self.levels, *self.covariates]}
        return np.hstack([self.term_matrix(term, columns, len(data)) for term in self.terms])


def _level_numbers(info: Any, data: Mapping[str, Any]) -> NDArray[np.int_]:
    levels = info.factor.eval(info.state, data)
    if not isinstance(levels, pd.Series | np.ndarray):
        levels = levels.data  # what C() wraps
    codes, distinct = pd.factorize(levels)
    numbers = {level: number for number, level in enumerate(info.categories)}
    if (codes < 0).any() or not set(distinct) <= numbers.keys():
        raise InputError(f"{info.factor.name()} has a blank, or a level that the model was not fitted to.")
    return np.array([numbers[level] for level in distinct])[codes]
