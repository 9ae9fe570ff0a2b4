"""The multispecies production model of Sullivan (1991) and Pope, which is Lotka-Volterra at equilibrium.

    Y_i / B_i = A_i + Σ_j c_ij B_j

Y/B is the harvest rate, and stands where F does in Lotka and Volterra's equations.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy import optimize

from suitstat.errors import InputError
from suitstat.phrases import about, counted, listing
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.result import Result

_STARTS = 12


@dataclass(frozen=True, eq=False, repr=False)
class ProductionModel(Result):
    """
    Attributes
    ----------
    stocks
        By species: A as ``growth``, the ``r_squared`` of its regression, and the ``lowest`` and ``highest``
        harvest rate.
    interactions
        c, as the effect of each column's biomass on each row's harvest rate.
    """

    stocks: pd.DataFrame
    interactions: pd.DataFrame

    def describe(self) -> str:
        return (
            f"The production model of {counted(len(self.stocks), 'stock')} explains at least"
            f" {self.stocks['r_squared'].min():.0%} of each harvest rate. Within the rates that it was fitted to, the"
            f" most yield is {about(self.maximum()['yield'].sum())}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        pairs = self.interactions.rename_axis(index="species", columns="other").stack().rename("interaction")
        return {
            "production": self.stocks.rename_axis("species").reset_index(),
            "production_interactions": pairs.reset_index(),
        }

    def statistics(self) -> dict[str, Any]:
        return {"production_maximum": float(self.maximum()["yield"].sum())}

    def biomass(self, harvest_rates: pd.DataFrame) -> pd.DataFrame:
        """At equilibrium, for a row of rates by species. A negative one says that the stock would die out."""
        rates = harvest_rates[self.stocks.index].to_numpy(float)
        return pd.DataFrame(self._biomass(rates), harvest_rates.index, self.stocks.index)

    def _biomass(self, rates: Array) -> Array:
        return np.linalg.solve(self.interactions.to_numpy(), (rates - self.stocks["growth"].to_numpy()).T).T

    def maximum(self, catchability: Mapping[str, float] | None = None) -> pd.DataFrame:
        """The harvest rate, biomass and yield of each stock at the most yield in all, with no stock lost.

        Each rate is free within the range that was fitted. With ``catchability``, one effort takes all stocks in
        those proportions, at any level, and the table has that ``effort`` too.
        """
        stocks = self.stocks
        if catchability is None:
            lowest, to_rates = stocks["lowest"].to_numpy(), np.diag(stocks["highest"] - stocks["lowest"])
        else:
            shares = pd.Series(catchability, dtype=float).reindex(stocks.index)
            if not ((shares >= 0).all() and shares.any()):
                raise InputError(f"catchability needs a number of 0 or more for each of {listing(stocks.index)}.")
            unit = stocks["highest"].max() / shares.max()
            lowest, to_rates = np.zeros(len(stocks)), unit * shares.to_numpy()[None]
        usual = np.abs(self._biomass(stocks[["lowest", "highest"]].mean(axis=1).to_numpy()))

        # Biomass is linear in the efforts, so yield is quadratic.
        at_lowest, scale = self._biomass(lowest), usual @ stocks["highest"].to_numpy()
        slopes = self._biomass(lowest + to_rates) - at_lowest

        def biomass(efforts: Array) -> Array:
            return np.asarray(at_lowest + efforts @ slopes)

        def loss(efforts: Array) -> tuple[float, Array]:
            rates, tonnes = lowest + efforts @ to_rates, biomass(efforts)
            return -rates @ tonnes / scale, -(to_rates @ tonnes + slopes @ rates) / scale

        alive = {"type": "ineq", "fun": lambda own: ratio(biomass(own), usual), "jac": lambda _: ratio(slopes, usual).T}
        bounds = [(0, 1 if catchability is None else None)] * len(to_rates)
        search = {"jac": True, "method": "SLSQP", "bounds": bounds, "constraints": alive, "options": {"ftol": 1e-14}}
        # The surface may be a saddle, so the search starts from several places.
        starts = np.random.default_rng(0).random((_STARTS, len(to_rates)))
        tries = [optimize.minimize(loss, start, **search) for start in starts]
        if not (found := [one for one in tries if (biomass(one.x) >= -1e-6 * usual).all()]):
            raise InputError("The production model loses a stock at every harvest rate. Fit it to other equilibria.")
        best = min(found, key=lambda one: one.fun).x
        table = pd.DataFrame(
            {"harvest_rate": lowest + best @ to_rates, "biomass": np.maximum(biomass(best), 0)}, stocks.index
        )
        table["yield"] = table["harvest_rate"] * table["biomass"]
        return table if catchability is None else table.assign(effort=best[0] * unit)


def fit_production(biomass: pd.DataFrame, yields: pd.DataFrame) -> ProductionModel:
    """Regress each stock's yield over biomass on all biomasses.

    Both tables have a row for each equilibrium and a column for each species. The F of each stock must vary by itself.

    References
    ----------
    Sullivan, K. J. 1991. ICES Marine Science Symposia 193: 185-193.

    Examples
    --------
    >>> import pandas as pd
    >>> biomass = pd.DataFrame({"Cod": [20, 40, 60, 80]})
    >>> yields = 0.5 * biomass * (1 - biomass / 100)
    >>> suitstat.fit_production(biomass, yields).maximum().round(2)
         harvest_rate  biomass  yield
    Cod          0.25     50.0   12.5
    """
    if biomass.shape != yields.shape or not biomass.columns.equals(yields.columns) or biomass.empty:
        raise InputError("biomass and yields need the same equilibria as rows, and the same species as columns.")
    tonnes, landed = (table.apply(pd.to_numeric, errors="coerce").to_numpy(float) for table in (biomass, yields))
    if not ((tonnes > 0) & (landed >= 0) & np.isfinite(tonnes + landed)).all():
        raise InputError(
            "Every biomass must be above 0, and every yield 0 or more. Leave out equilibria that lack a stock."
        )
    rates, scale = landed / tonnes, tonnes.mean(axis=0)
    design = np.column_stack([np.ones(len(tonnes)), tonnes / scale])
    coefficients, _, rank, _ = np.linalg.lstsq(design, rates, rcond=1e-9)
    if rank < design.shape[1] or np.linalg.matrix_rank(coefficients[1:], 1e-9) < len(scale):
        raise InputError(
            "These equilibria cannot tell the stocks' effects apart. Give more of them than there are stocks, in which"
            " the F of each stock varies by itself."
        )
    columns = {
        "growth": coefficients[0],
        "r_squared": 1 - ratio((rates - design @ coefficients).var(axis=0), rates.var(axis=0)),
    }
    stocks = pd.DataFrame(columns | {"lowest": rates.min(axis=0), "highest": rates.max(axis=0)}, biomass.columns)
    return ProductionModel(stocks, pd.DataFrame(coefficients[1:].T / scale, biomass.columns, biomass.columns))
