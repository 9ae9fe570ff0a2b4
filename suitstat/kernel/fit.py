"""Rice's kernel: a linear model of log suitability on season, species and size ratio."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.stats.diagnostic import het_breuschpagan

from suitstat.errors import InputError
from suitstat.kernel import formulas
from suitstat.kernel.rows import MIN_SHARE, WEIGHTS, KernelRows, Suitabilities, kernel_rows
from suitstat.kernel.size_preference import size_preference
from suitstat.kernel.year_effects import YearEffects
from suitstat.linear.design import columns_used
from suitstat.linear.fit import LinearFit, Names, fit_parts
from suitstat.tables.schema import PAIR, STEP
from suitstat.tables.selection import Selection


@dataclass(frozen=True, eq=False, repr=False)
class KernelFit(LinearFit):
    """A ``LinearFit`` of suitabilities. With ``by_year``, the levels of predator read "Cod 1981"."""

    by_year: bool

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"anova": self.anova(), "size_preference": self.size_preference(), "residuals": self.residuals()}

    def statistics(self) -> dict[str, Any]:
        return {"kernel": self.fit_statistics}

    def size_preference(self, *, level: float = 0.95) -> pd.DataFrame:
        """Each predator's preferred ``log_ratio`` of its weight to the prey's, and the ``width`` about it.

        The slope is that at a log ratio of 0, averaged over the prey species that the predator
        eats. The interval of the peak is Fieller's. ``note`` says why a figure is missing.
        """
        if not 0 < level < 1:
            raise InputError(f"level must lie between 0 and 1, such as 0.95, not {level}.")
        return size_preference(self._design, self._inference, self.data, self.by_year, level)

    def residuals(self) -> pd.DataFrame:
        """Each fitted row with its residual, leverage, studentised residual and Cook's distance."""
        fit = self.results
        leverage = np.einsum("ij,ji->i", fit.model.wexog, fit.model.pinv_wexog)
        free = np.where(leverage < 1 - 1e-9, 1 - leverage, np.nan)
        studentised = np.asarray(fit.wresid) / np.sqrt(max(fit.scale, 1e-300) * free)
        rows = self.data.assign(predator=self.data["predator_species"])[[*STEP, *PAIR, "log_ratio"]]
        return rows.assign(
            fitted=fit.fittedvalues,
            residual=fit.resid,
            leverage=leverage,
            studentised=studentised,
            cooks_distance=studentised**2 * leverage / (free * len(fit.params)),
        )

    def diagnostics(self) -> dict[str, float]:
        """How far the residuals are from normal, equally spread and independent.

        ``correlation_within_survey`` is the mean correlation between residuals that share a year,
        quarter, predator and prey species. The F tests assume that it is 0.
        """
        table = self.residuals().dropna(subset="studentised")
        scaled = table["studentised"]
        if len(table) < 4 or self.results.rsquared > 1 - 1e-12:
            return {}
        groups = scaled.groupby([table[name] for name in [*STEP, "predator", "prey"]], dropna=False)
        pairs = (groups.size() * (groups.size() - 1)).sum()
        products = (groups.sum() ** 2).sum() - (scaled**2).sum()
        spread = np.column_stack([np.ones(len(table)), table["fitted"]])
        return {
            "skewness": float(stats.skew(scaled)),
            "excess_kurtosis": float(stats.kurtosis(scaled)),
            "share_beyond_3_sd": float((scaled.abs() > 3).mean()),
            "largest_cooks_distance": float(table["cooks_distance"].max()),
            "breusch_pagan_p_value": float(het_breuschpagan(scaled, spread)[1])
            if np.ptp(spread[:, 1]) > 1e-9
            else np.nan,
            "correlation_within_survey": float(products / pairs / (scaled**2).mean()) if pairs else np.nan,
        }

    @property
    def response(self) -> str:
        return self.formula.partition("~")[0].strip().replace("log_suitability", "log suitability")

    @property
    def factors(self) -> list[str]:
        """The factors that the model has."""
        return list(self._design.levels)

    def _year_effects(self) -> YearEffects:
        return YearEffects(self._design, self._inference, self.data)


def fit_kernel(
    suitability: Suitabilities,
    *,
    formula: str | None = None,
    by_year: bool = False,
    min_share: float = MIN_SHARE,
    years: Iterable[int] | None = None,
    quarters: Iterable[int] | None = None,
    predators: Iterable[str] | None = None,
    weights: str | None = None,
    cluster: Names | None = None,
    encoding: str | None = None,
) -> KernelFit:
    """Fit the kernel to the fish prey in a table of suitabilities.

    Parameters
    ----------
    suitability
        The table, its path, or the result of ``run_msvpa`` or ``estimate_suitability``.
    formula
        Terms in place of Rice's. They may use any column, and ``log_ratio`` and ``log_ratio_sq``. Only those two need
        weights, and Rice's kernel goes without them if the table has no weights at all.
        The response is ``log_suitability`` unless the formula has a ``~``.
    by_year
        Treat each year of a predator as a predator of its own: Rice's "restructured" model.
    min_share
        Leave out smaller diet shares. Splitting sizes into ages leaves traces that would dominate the fit.
    weights, cluster
        As in ``fit_linear``.

    References
    ----------
    Rice, J. C., Daan, N., Pope, J. G. and Gislason, H. 1991. ICES Marine Science Symposia 193: 34-45.

    Examples
    --------
    >>> fit = suitstat.fit_kernel(suitstat.run_msvpa(suitstat.read_dataset("demo")), formula="predator + prey")
    >>> fit.lsmeans("predator").table[["predator", "estimate"]].round(1)
      predator  estimate
    0      Cod      -3.8
    1     Seal      -3.3
    2  Whiting      -4.1
    """
    selection = Selection.of(years, quarters, predators)
    prepared = kernel_rows(suitability, selection, min_share, encoding)
    return fit_rows(
        prepared, Fitting(formula, weights, cluster), by_year, {"min_share": min_share, **asdict(selection)}
    )


@dataclass(frozen=True)
class Fitting:
    """A user's ``formula`` is fitted as it stands. ``terms`` are cut down to what the design can hold."""

    formula: str | None = None
    weights: str | None = None
    cluster: Names | None = None
    terms: str = formulas.RICE


def fit_rows(
    prepared: KernelRows, fitting: Fitting, by_year: bool = False, settings: dict[str, Any] | None = None
) -> KernelFit:
    rows = prepared.rows.assign(predator_species=prepared.rows["predator"])
    if by_year:
        if rows["year"].isna().any():
            raise InputError("A kernel by year needs a year column in the table.")
        rows["predator"] = rows["predator"] + " " + rows["year"].astype(str).astype(object)
    formula, notes = (fitting.formula, []) if fitting.formula else formulas.for_design(fitting.terms, rows)
    formula_columns = columns_used(formulas.for_patsy(formula), rows)
    by_size = {"log_ratio", *WEIGHTS} & set(formula_columns) if fitting.formula else not prepared.has_no_weights
    if by_size and not prepared.is_weighed:
        raise InputError(*prepared.missing_weights)
    for name in rows[formula_columns].select_dtypes(exclude="number").columns.difference(["predator", "prey"]):
        words = rows[name].dropna()[pd.to_numeric(rows[name].dropna(), errors="coerce").isna()]
        if 0 < len(words) < len(rows) / 2 and f"C({name}" not in formula:
            raise InputError(f'{name} holds numbers and also "{words.iloc[0]}". Correct that, or write C({name}).')
    data = rows.assign(quarter=rows["quarter"].astype("category"))
    parts = fit_parts(formulas.for_patsy(formula), data, fitting.weights, fitting.cluster, formulas.LABELS)
    shown = formula if "~" in formula else f"log_suitability ~ {formula}"
    parts |= {
        "formula": shown,
        "data": rows.loc[parts["data"].index],
        "notes": (*prepared.notes, *notes, *parts["notes"]),
        "settings": parts["settings"] | {"formula": shown, "by_year": by_year} | (settings or {}),
    }
    return KernelFit(**parts, by_year=by_year, origin=prepared.origin)
