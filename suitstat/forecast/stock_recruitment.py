"""Stock-recruitment curves for several stocks, with errors that are correlated between them."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from suitstat.errors import InputError, require_choice
from suitstat.forecast.recruitment import RecruitmentModel, moments_of
from suitstat.forecast.spawners import CURVES, CurveFit, Recruits, per_alpha
from suitstat.phrases import counted, listing
from suitstat.tables.arrays import Array
from suitstat.tables.result import Result

LEAST_YEARS = 5
NAMES = dict(zip(CURVES, ("hockey-stick", "Beverton-Holt", "Ricker"), strict=True))
_DRAWS, _POINTS = 4000, 60


@dataclass(frozen=True, eq=False, repr=False)
class StockRecruitment(Result):
    """The curves give mean recruitment. docs/forecast.md has their equations.

    Attributes
    ----------
    pairs
        By species and year of recruitment: the ``ssb``, its ``recruits`` and the ``fitted`` ones.
    errors
        The spread of the recruits about the curves, and its correlation between stocks.
    """

    curve: str
    pairs: pd.DataFrame
    errors: RecruitmentModel
    _fits: dict[str, CurveFit] = field(kw_only=True)

    @cached_property
    def _posterior(self) -> Recruits:
        return self._drawn(np.random.default_rng(0), _DRAWS)

    @cached_property
    def parameters(self) -> pd.DataFrame:
        """With 95% intervals. A curve is ``flat`` if it fits no better than constant recruitment, at the 5% level."""
        fits, drawn = self._fits.values(), self._posterior
        table = pd.DataFrame({"species": list(self._fits), "curve": self.curve})
        for name in ("alpha", "beta"):
            table[name] = [getattr(fit, name) for fit in fits]
            lower, upper = np.quantile(getattr(drawn, name), [0.025, 0.975], axis=0)
            table[f"{name}_lower"], table[f"{name}_upper"] = (
                np.minimum(lower, table[name]),
                np.maximum(upper, table[name]),
            )
        p_value = stats.chi2.sf([fit.against_flat for fit in fits], 1)
        return table.assign(
            sigma=self.errors.moments["sigma"].to_numpy(),
            autocorrelation=[fit.autocorrelation for fit in fits],
            years=[len(fit.residuals) for fit in fits],
            p_value=p_value,
            flat=p_value > 0.05,
            at_limit=[fit.is_at_limit for fit in fits],
        )

    @cached_property
    def curves(self) -> pd.DataFrame:
        """Points along each curve, with its 95% band."""
        ssb = np.linspace(0, 1.15, _POINTS)[:, None] * self.pairs.groupby("species", sort=False)["ssb"].max().to_numpy()
        lower, upper = np.quantile(self._posterior.at(ssb[:, None]), [0.025, 0.975], axis=1)
        columns = {"ssb": ssb, "recruits": self._mean.at(ssb), "lower": lower, "upper": upper}
        species = np.repeat(list(self._fits), _POINTS)
        return pd.DataFrame({"species": species, **{name: values.T.ravel() for name, values in columns.items()}})

    @property
    def caveats(self) -> tuple[str, ...]:
        table = self.parameters
        straight = [name for name, fit in self._fits.items() if fit.is_at_limit and fit.beta > fit.limits.mean()]
        cases = {
            f"The {NAMES[self.curve]} curve cannot be told from a flat line for {{}}. What it says of low spawning"
            " stocks is then an assumption, and no finding.": table.loc[table["flat"], "species"],
            "Recruitment shows no sign of levelling off for {}, so its ceiling is an assumption.": straight,
        }
        return tuple(text.replace("{}", listing(names)) for text, names in cases.items() if len(names))

    def describe(self) -> str:
        flat = self.parameters["flat"].sum()
        return (
            f"The {NAMES[self.curve]} curve is fitted to {counted(len(self._fits), 'stock')}. It fits better than a"
            f" flat line for {len(self._fits) - flat or 'none'} of them."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        correlation = self.errors.tables()["recruitment_correlation"]
        names = {"": self.parameters, "_pairs": self.pairs, "_correlation": correlation}
        return {f"stock_recruitment{end}": table for end, table in names.items()}

    def statistics(self) -> dict[str, Any]:
        return {"stock_recruitment": self.parameters.set_index("species").to_dict("index")}

    @property
    def _mean(self) -> Recruits:
        alpha, beta = np.array([(fit.alpha, fit.beta) for fit in self._fits.values()]).T
        return Recruits(alpha, beta, self.curve)

    def _drawn(self, rng: np.random.Generator, count: int) -> Recruits:
        alpha, beta = np.array([fit.draw(rng, count) for fit in self._fits.values()]).transpose(1, 2, 0)
        return Recruits(alpha, beta, self.curve)

    def _drawn_errors(self, rng: np.random.Generator, years: int, count: int) -> Array:
        """Factors with a mean of 1, by year, run and species. They keep the correlations between stocks and years."""
        carried = np.array([fit.autocorrelation for fit in self._fits.values()])
        correlation, fresh = self.errors.correlation.to_numpy(), np.sqrt(1 - carried**2)
        normal = rng.normal(size=(years, count, len(carried)))
        normal[0] = normal[0] @ _root(correlation)
        normal[1:] = normal[1:] @ _root(correlation * (1 - np.outer(carried, carried)) / np.outer(fresh, fresh))
        for year in range(1, years):
            normal[year] = carried * normal[year - 1] + fresh * normal[year]
        sigma = self.errors.moments["sigma"].to_numpy()
        return np.asarray(np.exp(sigma * normal - sigma**2 / 2))


def _root(correlation: Array) -> Array:
    """Of the nearest matrix that is one of correlations, since stocks need not have the same years."""
    values, vectors = np.linalg.eigh(correlation)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.asarray(root / np.linalg.norm(root, axis=0))


def fit_stock_recruitment(ssb: pd.DataFrame, recruits: pd.DataFrame, curve: str = "hockey-stick") -> StockRecruitment:
    """Fit a "hockey-stick", "beverton-holt" or "ricker" curve to each stock.

    Both tables have a row for each year of recruitment and a column for each species. ``ssb`` is the spawning biomass
    that gave those recruits. Years in which either is blank or 0 are left out.

    Examples
    --------
    >>> import pandas as pd
    >>> ssb = pd.DataFrame({"Cod": [10, 20, 30, 40, 60, 80, 100, 120]})
    >>> recruits = pd.DataFrame({"Cod": [52, 95, 160, 190, 215, 185, 205, 195]})
    >>> fit = suitstat.fit_stock_recruitment(ssb, recruits, "hockey-stick")
    >>> fit.parameters[["species", "alpha", "beta"]].round(1)
      species  alpha  beta
    0     Cod    5.1  38.9
    """
    require_choice("curve", curve, CURVES)
    if not (ssb.index.equals(recruits.index) and ssb.columns.equals(recruits.columns)) or recruits.empty:
        raise InputError("ssb and recruits need the same years as rows, and the same species as columns.")
    ssb, recruits = (
        table.sort_index().apply(pd.to_numeric, errors="coerce").astype(float) for table in (ssb, recruits)
    )
    usable = (ssb > 0) & (recruits > 0) & np.isfinite(ssb + recruits)
    if len(short := usable.columns[usable.sum() < LEAST_YEARS]):
        raise InputError(
            f"A stock-recruitment curve needs spawners and their recruits in {LEAST_YEARS} years or more, and"
            f" {listing(short)} have fewer. Check the maturities and the years, or use constant recruitment."
        )
    if level := listing(ssb.columns[ssb.where(usable).max() <= 1.000001 * ssb.where(usable).min()]):
        raise InputError(
            f"The spawning biomass of {level} never changes, so no curve can be fitted. Use constant recruitment."
        )
    fits, parts = {}, []
    for name in recruits:
        own = pd.DataFrame({"ssb": ssb[name], "recruits": recruits[name]})[usable[name]].rename_axis("year")
        fit = fits[name] = CurveFit(curve, own["ssb"].to_numpy(), own["recruits"].to_numpy())
        fitted = fit.alpha * per_alpha(curve, own["ssb"].to_numpy(), np.array(fit.beta))
        parts.append(own.assign(species=name, fitted=fitted).reset_index())
    pairs = pd.concat(parts, ignore_index=True)[["species", "year", "ssb", "recruits", "fitted"]]
    factors = pairs.assign(factor=pairs["recruits"] / pairs["fitted"]).pivot(
        index="year", columns="species", values="factor"
    )
    notes = []
    if (zeros := (ssb.notna() & recruits.notna() & ~usable).sum()).any():
        notes.append(
            f"Years with no spawners or no recruits are left out of the curves of {listing(zeros.index[zeros > 0])}."
        )
    errors = moments_of(factors[list(fits)].rename_axis(columns=None))
    return StockRecruitment(curve, pairs, errors, _fits=fits, notes=tuple(notes), settings={"curve": curve})
