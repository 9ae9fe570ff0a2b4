"""Every table of Rice et al. (1991), for any table of suitabilities."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.kernel import formulas
from suitstat.kernel.fit import Fitting, KernelFit, fit_rows
from suitstat.kernel.presence import PresenceFit, fit_presence
from suitstat.kernel.regressions import BIOMASSES, change_regressions, residual_regressions
from suitstat.kernel.rows import MIN_SHARE, KernelRows, Suitabilities, kernel_rows, pair_of
from suitstat.linear.fit import Names
from suitstat.linear.means import MOST_MEANS
from suitstat.phrases import counted, percent, ranges
from suitstat.tables.result import Result
from suitstat.tables.selection import Selection

_CONTRASTS = ["contrast", "first", "second", "estimate", "se", "df", "p_value", "p_adjusted", "estimable", "note"]


def _none() -> Any:
    return field(default_factory=pd.DataFrame)


@dataclass(frozen=True, eq=False, repr=False)
class KernelStudy(Result):
    """Rice's analysis. A table that the data cannot give is empty, and a note says why.

    Its p-values treat every suitability as independent, so they describe and do not test.
    docs/outputs.md lists the tables.
    """

    pooled: KernelFit
    by_year: KernelFit | None
    presence: PresenceFit | None
    nestings: pd.DataFrame
    lsmeans: pd.DataFrame
    contrasts: pd.DataFrame
    yearly_fits: pd.DataFrame = _none()
    year_effects: pd.DataFrame = _none()
    year_contrasts: pd.DataFrame = _none()
    year_prey_means: pd.DataFrame = _none()
    matched_contrasts: pd.DataFrame = _none()
    residual_regressions: pd.DataFrame = _none()
    yearly_residual_regressions: pd.DataFrame = _none()
    change_regressions: pd.DataFrame = _none()

    @property
    def variance(self) -> dict[str, float]:
        """Measures of how much ln suitability varies among years; NaN where there is no such comparison."""
        rows = self.pooled.data
        logs = rows["log_suitability"]
        figures = dict.fromkeys(["added_by_pooling", "explained_by_years", "among_years_in_a_cell"], np.nan)
        if self.by_year is None or logs.var() < 1e-20:
            return figures
        within_years = ((logs - logs.groupby(rows["year"]).transform("mean")) ** 2).sum()
        if within_years > 0:
            figures["added_by_pooling"] = logs.var() * (len(logs) - 1) / within_years - 1
        if self.pooled.results.rsquared < 1 - 1e-12:
            figures["explained_by_years"] = 1 - self.by_year.results.scale / self.pooled.results.scale
        cells = logs.groupby([rows[name] for name in ["quarter", *pair_of(rows)]], dropna=False)
        ages_unnamed = rows["predator_age"].isna().any() and rows.duplicated(["year", "quarter", *pair_of(rows)]).any()
        if (repeats := (cells.size() - 1).sum()) and not ages_unnamed:
            figures["among_years_in_a_cell"] = ((logs - cells.transform("mean")) ** 2).sum() / repeats / logs.var()
        return {name: float(value) for name, value in figures.items()}

    def describe(self) -> str:
        rows, fit = self.pooled.data, self.pooled.fit_statistics
        years = f" in {ranges(rows['year'])}" if rows["year"].notna().all() else ""
        text = (
            f"The kernel explains {percent(fit['r_squared'])} of the variance in {self.pooled.response} over"
            f" {fit['n']:,} rows of {counted(rows['predator'].nunique(), 'predator')}{years} (r² ="
            f" {fit['r_squared']:.3f})."
        )
        if self.by_year is not None:
            text += f" With each predator's years apart it explains {percent(self.by_year.results.rsquared)}."
        return text

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = self.pooled.tables()
        if self.by_year is not None:
            tables |= {"anova_by_year": self.by_year.anova(), "size_preference_by_year": self.by_year.size_preference()}
        own = {f.name: getattr(self, f.name) for f in fields(self)}
        tables |= {name: table for name, table in own.items() if isinstance(table, pd.DataFrame) and table.shape[1]}
        return tables | (self.presence.tables() if self.presence else {})

    def statistics(self) -> dict[str, Any]:
        figures: dict[str, Any] = {"kernel": self.pooled.fit_statistics | {"diagnostics": self.pooled.diagnostics()}}
        if self.by_year is not None:
            figures |= {"kernel_by_year": self.by_year.fit_statistics, "variance": self.variance}
        return figures | (self.presence.statistics() if self.presence else {})


def assess_kernel(
    suitability: Suitabilities,
    *,
    formula: str | None = None,
    min_share: float = MIN_SHARE,
    years: Iterable[int] | None = None,
    quarters: Iterable[int] | None = None,
    predators: Iterable[str] | None = None,
    weights: str | None = None,
    cluster: Names | None = None,
    adjust: str = "holm",
    encoding: str | None = None,
) -> KernelStudy:
    """Rice's whole analysis of a table of suitabilities.

    The arguments are those of ``fit_kernel``. ``adjust`` applies to the table of all pairwise contrasts.

    Examples
    --------
    >>> study = suitstat.assess_kernel(suitstat.run_msvpa(suitstat.read_dataset("demo")))
    >>> study.tables()["anova"][["term", "df"]].head(3)
           term  df
    0   quarter   3
    1  predator   2
    2      prey   4
    """
    selection = Selection.of(years, quarters, predators)
    prepared = kernel_rows(suitability, selection, min_share, encoding)
    study = study_rows(prepared, Fitting(formula, weights, cluster), adjust)
    return replace(study, settings={**study.settings, "min_share": min_share, **asdict(selection)})


def study_rows(prepared: KernelRows, fitting: Fitting, adjust: str, *, by_years: bool = True) -> KernelStudy:
    pooled = fit_rows(prepared, fitting)
    notes = list(pooled.notes)
    prepared = replace(prepared, rows=prepared.rows.loc[pooled.data.index])
    by_year = _by_year(prepared, fitting, notes) if by_years else None
    tables = _means(pooled, by_year, adjust, notes)
    yearly: dict[int | None, KernelFit] = {}
    if by_year is not None:
        effects = by_year._year_effects()
        tables["year_effects"], tables["year_contrasts"] = effects.effects(), effects.contrasts()
        tables["year_prey_means"], tables["matched_contrasts"] = effects.prey_means()
        yearly, tables["yearly_fits"] = _yearly_fits(prepared, fitting)
    tables |= _regressions(pooled, yearly, by_year is not None, notes)
    presence = fit_presence(prepared)
    notes += [presence] if isinstance(presence, str) else presence.notes
    return KernelStudy(
        pooled,
        by_year,
        None if isinstance(presence, str) else presence,
        _nestings(prepared, fitting, pooled),
        **tables,
        notes=tuple(notes),
        origin=prepared.origin,
        settings={name: pooled.settings[name] for name in ("formula", "weights", "cluster")} | {"adjust": adjust},
    )


def _by_year(prepared: KernelRows, fitting: Fitting, notes: list[str]) -> KernelFit | None:
    if prepared.rows.groupby("predator")["year"].nunique().max() < 2:
        notes.append("No predator has fish prey to fit in two years, so the kernel cannot compare years.")
        return None
    if (count := prepared.rows.groupby(["predator", "year"]).ngroups) > MOST_MEANS:
        notes.append(
            f"There is no kernel by predator-year, because there are {count:,} of them and it can compare"
            f" {MOST_MEANS}. Choose fewer with --predators or --years to get it."
        )
        return None
    try:
        fit = fit_rows(prepared, fitting, by_year=True)
    except InputError as error:
        notes.append(f"There is no kernel by predator-year. {error}")
        return None
    if "predator" not in fit.factors:
        notes.append("The formula has no predator term, so there is no kernel by predator-year.")
        return None
    return fit


def _means(pooled: KernelFit, by_year: KernelFit | None, adjust: str, notes: list[str]) -> dict[str, pd.DataFrame]:
    wanted = [(pooled, names) for names in (["predator"], ["prey"], ["predator", "prey"], ["quarter"])]
    means, contrasts = [], []
    for fit, names in [*wanted, *([(by_year, ["predator"])] if by_year else [])]:
        if not set(names) <= set(fit.factors):
            continue
        found = fit.lsmeans(names)
        term = "predator_year" if fit.by_year else ":".join(names)
        means.append(found.table.assign(term=term, averaging=" ".join(found.notes)))
        if len(names) == 1 and len(found.table) > MOST_MEANS:
            notes.append(f"The {len(found.table):,} LS-means of {term} are too many to compare in pairs.")
        elif len(names) == 1:
            contrasts.append(found.contrasts(adjust=adjust).assign(term=term))
        if missing := (~found.table["estimable"]).sum():
            notes.append(
                f"{missing} of {len(found.table)} LS-means of {term} are not estimable, because of empty cells."
            )
    no_pairs = pd.DataFrame(columns=["term", *_CONTRASTS])
    if not means:
        blank = pd.DataFrame(columns=["term", "predator", "prey", "quarter", "estimate", "se", "estimable", "note"])
        return {"lsmeans": blank, "contrasts": no_pairs}
    lsmeans, pairs = pd.concat(means, ignore_index=True), pd.concat(contrasts or [no_pairs], ignore_index=True)
    first = ["term", "predator", "prey", "quarter"]
    lsmeans = lsmeans.reindex(columns=[*first, *lsmeans.columns.drop(first, errors="ignore")])
    return {"lsmeans": lsmeans.astype({"quarter": "Int64"}), "contrasts": pairs[["term", *pairs.columns.drop("term")]]}


def _attempt(prepared: KernelRows, fitting: Fitting) -> tuple[KernelFit | None, dict[str, Any]]:
    """One of many fits, whose failure should not stop the rest."""
    try:
        fit = fit_rows(prepared, fitting)
    except InputError as error:
        return None, {"n": len(prepared.rows), "note": str(error)}
    return fit, {**fit.fit_statistics, "note": ""}


def _nestings(prepared: KernelRows, fitting: Fitting, pooled: KernelFit) -> pd.DataFrame:
    name = "Your formula" if fitting.formula else next(iter(formulas.NESTINGS))
    records = {pooled.formula: {"model": name, **pooled.fit_statistics, "note": ""}}
    # Fits to another response cannot stand side by side with these.
    for name, terms in formulas.NESTINGS.items() if pooled.formula.startswith("log_suitability") else ():
        if name == next(iter(formulas.NESTINGS)) and not prepared.is_weighed:
            continue  # without its size terms, it is the next one
        formula = f"log_suitability ~ {formulas.for_design(terms, prepared.rows)[0]}"
        if formula not in records and (prepared.is_weighed or prepared.has_no_weights):
            records[formula] = {"model": name, **_attempt(prepared, Fitting(None, fitting.weights, None, terms))[1]}
    table = pd.DataFrame(records.values()).assign(formula=list(records))
    table["delta_aic"] = table["aic"] - table["aic"].min()
    return table[["model", "model_df", "r_squared", "rmse", "aic", "delta_aic", "formula", "note"]]


def _yearly_fits(prepared: KernelRows, fitting: Fitting) -> tuple[dict[int | None, KernelFit], pd.DataFrame]:
    fits: dict[int | None, KernelFit] = {}
    records = []
    for year, rows in prepared.rows.groupby("year"):
        fit, record = _attempt(replace(prepared, rows=rows), replace(fitting, cluster=None))
        records.append({"year": year, **record, "total_df": len(rows) - 1})
        if fit is not None:
            fits[int(year)] = fit
    columns = ["year", "n", "model_sum_sq", "residual_sum_sq", "total_df", "model_df", "r_squared", "rmse", "note"]
    return fits, pd.DataFrame(records, columns=columns)


def _regressions(
    pooled: KernelFit, yearly: dict[int | None, KernelFit], compare_years: bool, notes: list[str]
) -> dict[str, pd.DataFrame]:
    rows = pooled.data
    known = (rows[BIOMASSES] > 0).all(axis=1)
    if not known.any():
        notes.append("The table has no predator_biomass and prey_biomass, so there are no regressions on biomass.")
        return {}
    if not known.all():
        notes.append(f"The regressions on biomass leave out {counted((~known).sum(), 'row')} with no biomass.")
    tables = {}
    for name, fits in (("residual_regressions", {None: pooled}), ("yearly_residual_regressions", yearly)):
        if fits:
            tables[name] = residual_regressions(
                {y: fit.data.assign(residual=fit.results.resid) for y, fit in fits.items()}
            )
    if compare_years and rows.duplicated(["year", "quarter", *pair_of(rows)]).any():
        notes.append("Changes between years are not regressed: that needs one row for each pair of ages.")
    elif compare_years:
        tables["change_regressions"] = change_regressions(rows)
        if (blank := ~(rows["overlap"] > 0)).all():
            notes.append("There is no overlap table, so changes in suitability are regressed on biomasses alone.")
        elif blank.any():
            notes.append(f"Regressions that include overlap leave out the {counted(blank.sum(), 'row')} without one.")
    return tables
