"""A least-squares fit that knows which of its functions are estimable."""

import itertools
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS, WLS

from suitstat.errors import InputError, TooFewRows, require_choice
from suitstat.linear.clusters import Visibility
from suitstat.linear.design import Design, Term, columns_used, require_column
from suitstat.linear.grid import ReferenceGrid
from suitstat.linear.inference import HIDDEN, Inference, adjusted_p_values, quadratic_form
from suitstat.linear.means import Means
from suitstat.linear.shared import SharedCells, shared_contrasts
from suitstat.linear.space import Space
from suitstat.phrases import counted, listing
from suitstat.tables.arrays import Array
from suitstat.tables.keys import as_list
from suitstat.tables.result import Result

Names = str | Sequence[str]
_TYPES = {1: 1, 2: 2, 3: 3, "I": 1, "II": 2, "III": 3}


@dataclass(frozen=True, eq=False, repr=False)
class LinearFit(Result):
    """``results`` is the statsmodels fit, without aliased columns. ``data`` holds the rows that it used."""

    formula: str
    data: pd.DataFrame
    results: Any
    _design: Design = field(kw_only=True)
    _inference: Inference = field(kw_only=True)

    @property
    def fit_statistics(self) -> dict[str, float]:
        fit = self.results
        return {
            "n": int(fit.nobs),
            "model_df": round(fit.df_model),
            "residual_df": round(fit.df_resid),
            "model_sum_sq": float(fit.ess),
            "residual_sum_sq": float(fit.ssr),
            "r_squared": float(fit.rsquared) if fit.df_model else 0.0,
            "rmse": float(np.sqrt(fit.scale)),
            "aic": float(fit.aic),
        }

    def describe(self) -> str:
        figures = self.fit_statistics
        return (
            f"{self.formula}: n = {figures['n']:,}, {figures['model_df']} model df,"
            f" r² = {figures['r_squared']:.3f}, RMSE = {figures['rmse']:.3f}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"anova": self.anova()}

    def statistics(self) -> dict[str, Any]:
        return {"fit": self.fit_statistics}

    def anova(self, typ: int | str = 3) -> pd.DataFrame:
        """The Type I, II or III table, as SAS PROC GLM builds it.

        Type I follows the order of the formula. With clusters, F and p are Wald tests on the
        robust covariance, and the sums of squares stay the ordinary ones.
        """
        require_choice("typ", typ, _TYPES)
        inference, unscaled = self._inference, np.asarray(self.results.normalized_cov_params)
        rows = []
        for term in self._design.terms:
            if term.name == "Intercept":
                continue
            hypothesis = inference.space.hypothesis(term, _TYPES[typ])
            if not len(hypothesis):
                rows.append((term.name, 0, 0.0, np.nan, np.nan, "Not testable: other terms account for it."))
                continue
            sum_sq = quadratic_form(hypothesis @ inference.coefficients, hypothesis @ unscaled @ hypothesis.T)
            f = inference.f_statistic(hypothesis)
            empty = int(inference.space.empty[term.columns].sum())
            note = f"{empty} of {len(term.columns)} cells are empty." if empty else ""
            if _TYPES[typ] == 2:
                note = f"{note} {_unlike_car(term, self._design.terms)}".strip()
            if np.isnan(f):
                note = HIDDEN if inference.covariance.any() else "Not testable: the fit is exact."
            rows.append((term.name, len(hypothesis), sum_sq, f, stats.f.sf(f, len(hypothesis), inference.df), note))
        rows.append(("residual", round(self.results.df_resid), self.results.ssr, np.nan, np.nan, ""))
        return pd.DataFrame(rows, columns=["term", "df", "sum_sq", "f", "p_value", "note"])

    def lsmeans(
        self,
        factors: Names,
        *,
        by: Names = (),
        at: Mapping[str, Any] | None = None,
        weights: str = "equal",
        level: float = 0.95,
    ) -> Means:
        """Least-squares means, as R's emmeans gives them. A nested factor is averaged within its outer levels.

        Parameters
        ----------
        by
            Variables within whose levels the means are compared.
        at
            Values for covariates, in place of their means, or a subset of a factor's levels.
        weights
            Average over the other factors with ``"equal"`` weights, or ``"proportional"`` to
            how often each combination of their levels occurs in the data.
        """
        grid = ReferenceGrid(self._design, at, weights)
        cells, functions = grid.means([*as_list(by), *as_list(factors)])
        return self._means(grid, cells, functions(), factors, by, level)

    def slopes(
        self,
        covariate: str,
        factors: Names,
        *,
        by: Names = (),
        at: Mapping[str, Any] | None = None,
        weights: str = "equal",
        level: float = 0.95,
    ) -> Means:
        """The slope of each LS-mean on a covariate, at the covariate's mean unless ``at`` moves it."""
        require_choice("covariate", covariate, self._design.covariates)
        grid = ReferenceGrid(self._design, at, weights)
        cells, functions = grid.means([*as_list(by), *as_list(factors)])
        step = 1e-4 * (float(self._design.data[covariate].std()) or 1)
        rise = functions({covariate: step}) - functions({covariate: -step})
        return self._means(grid, cells, rise / (2 * step), factors, by, level)

    def _means(
        self, grid: ReferenceGrid, cells: pd.DataFrame, functions: Array, factors: Names, by: Names, level: float
    ) -> Means:
        if not as_list(factors):
            raise InputError("Name at least one factor.")
        table = self._inference.table(functions, level)
        if clash := [name for name in cells if name in table]:
            raise InputError(f'The variable "{clash[0]}" has the name of a column of the result. Rename it.')
        return Means(
            pd.concat([cells, table], axis=1),
            tuple(as_list(factors)),
            tuple(as_list(by)),
            _functions=functions,
            _inference=self._inference,
            notes=tuple(filter(None, [grid.describe(list(cells.columns))])),
            origin=self.origin,
        )

    def shared_contrasts(
        self,
        factor: str,
        pairs: Iterable[tuple[Any, Any]] | None = None,
        *,
        at: Mapping[str, Any] | None = None,
        adjust: str = "holm",
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Differences between levels, each over the cells that both have data for. ``over`` names those.

        ``pairs`` defaults to all pairs. ``adjust`` is ``"holm"``, ``"fdr"`` or ``"none"``.
        """
        require_choice("factor", factor, self._design.levels)
        require_choice("adjust", adjust, ("none", "holm", "fdr"))
        grid = ReferenceGrid(self._design, at)
        pairs = list(itertools.combinations(grid.values[factor], 2) if pairs is None else pairs)
        for name in itertools.chain.from_iterable(pairs):
            require_choice(factor, name, grid.values[factor])
        table = shared_contrasts(SharedCells(grid, self._inference, factor), self._inference, pairs, level)
        table.insert(table.columns.get_loc("estimable"), "p_adjusted", adjusted_p_values(table, adjust, 0))
        return table

    def predict(self, data: pd.DataFrame, *, level: float = 0.95) -> pd.DataFrame:
        """The fitted mean for each row, blank where it is not estimable."""
        for name in [*self._design.levels, *self._design.covariates]:
            require_column(name, data)
        return self._inference.table(self._design.matrix(data), level).set_axis(data.index)

    def estimable_functions(self) -> pd.DataFrame:
        """A basis of all estimable functions in reduced echelon form: SAS's "general form"."""
        terms = self._design.terms
        names = [f"{term.name}[{cell}]" if cell else term.name for term in terms for cell in term.cells()]
        return pd.DataFrame(self._inference.space.general_form(), columns=names)


def _unlike_car(term: Term, terms: Sequence[Term]) -> str:
    """To SAS a term with a further covariate does not contain this one, so Type II adjusts for it."""
    parts = {*term.factors, *term.covariates}
    wider = [own for own in terms if parts < {*own.factors, *own.covariates} and not own.contains(term)]
    at_zero = dict.fromkeys(c.factor.name() for own in wider for c in own.covariates if c not in term.covariates)
    return (
        f"It is adjusted for {listing(own.name for own in wider)}, as in SAS, and so tested at 0 of {listing(at_zero)}."
        " R's car::Anova leaves that out, and gives another sum of squares."
    ) * bool(wider)


def fit_linear(
    formula: str, data: pd.DataFrame, *, weights: str | None = None, cluster: Names | None = None
) -> LinearFit:
    """Fit a linear model by ordinary or weighted least squares.

    Parameters
    ----------
    formula
        A patsy formula. It is Python code, so take none from a source that you do not trust.
    weights
        A column of weights, inversely proportional to each row's variance.
    cluster
        Columns whose combinations are clusters. The covariance is then cluster-robust (CR1), with
        one degree of freedom fewer than there are clusters.

    Examples
    --------
    >>> import pandas as pd
    >>> fish = pd.DataFrame({"area": list("NNNSSS"), "sex": list("FFMFMM"), "length": [50, 52, 45, 61, 54, 56]})
    >>> fit = suitstat.fit_linear("length ~ area + sex", fish)
    >>> fit.lsmeans("area").table[["area", "estimate", "se"]].round(2)
      area  estimate    se
    0    N      48.0  0.69
    1    S      58.0  0.69
    """
    return LinearFit(**fit_parts(formula, data, weights, cluster, {}))


def fit_parts(
    formula: str, data: pd.DataFrame, weights: str | None, cluster: Names | None, labels: Mapping[str, str]
) -> dict[str, Any]:
    """The fields of a ``LinearFit``. ``labels`` rename parts of terms in its tables."""
    used = columns_used(formula, data)
    clusters = as_list(cluster)
    for name in [*as_list(weights), *clusters]:
        require_column(name, data)
    blank = data[list(dict.fromkeys([*used, *as_list(weights), *clusters]))].isna()
    notes = []
    if blank.any(axis=None):
        columns = listing(blank.columns[blank.any()])
        notes.append(f"Left out for a blank in {columns}: {counted(blank.any(axis=1).sum(), 'row')}.")
        data = data[~blank.any(axis=1)]
    if data.empty:
        raise TooFewRows(f'There are no complete rows to fit "{formula}" to.')
    precision = np.ones(len(data)) if weights is None else pd.to_numeric(data[weights], errors="coerce").to_numpy(float)
    if not (np.isfinite(precision) & (precision > 0)).all():
        raise InputError(f'The weights in "{weights}" must be numbers above 0. Correct them, or leave those rows out.')

    design = Design(formula, data[used], labels)
    space = Space(design, precision)
    if len(data) <= len(space.kept):
        raise TooFewRows(
            f"The model has as many parameters as its {counted(len(data), 'row')}, so nothing can be tested."
            " Use fewer terms or more data."
        )
    if np.ptp(design.response) <= 1e-12 * design.response.abs().max():
        raise TooFewRows(f"{design.response.name} is the same in every row, so there is nothing to explain.")
    visibility = None
    coded = design.coded.iloc[:, space.kept]
    model = OLS(design.response, coded) if weights is None else WLS(design.response, coded, precision)
    if clusters:
        groups = data.groupby(clusters, observed=True).ngroup().to_numpy()
        if groups.max() < 1:
            raise InputError(f"Robust errors need at least two clusters, but {listing(clusters)} gives one.")
        results, df = model.fit(cov_type="cluster", cov_kwds={"groups": groups}, use_t=True), groups.max()
        visibility = Visibility(model.wexog, groups)
        notes.append(f"Errors are robust to correlation within {groups.max() + 1:,} clusters of {listing(clusters)}.")
    else:
        results = model.fit()
        df = results.df_resid
    covariance = results.cov_params().to_numpy()
    if results.ssr <= 1e-20 * results.centered_tss:
        covariance = np.zeros_like(covariance)
        notes.append("The fit is exact, so there is no residual variance to test against.")
    if not model.k_constant:
        notes.append("The model has no intercept, so r² is measured about zero and not about the mean.")
    inference = Inference(space, results.params.to_numpy(), covariance, float(df), visibility)
    settings = {"formula": formula, "weights": weights, "cluster": clusters}
    fields = {"formula": formula, "data": data, "results": results, "_design": design, "_inference": inference}
    return fields | {"notes": tuple(notes), "settings": settings}
