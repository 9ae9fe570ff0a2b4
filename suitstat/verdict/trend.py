"""The standardised diet of each predator year by year, and its trend in a long series.

The trend is the least-squares slope of a prey's share on the year. With n years whose successive residuals are
correlated by ρ, its variance and Student's t take n (1 - ρ) / (1 + ρ) - 2 degrees of freedom in place of n - 2.
``shares`` is by eater, prey species and one replicate, and ``noise`` by predator-year, prey species and replicate.
"""

import numpy as np
import pandas as pd
from scipy import stats

from suitstat.linear.inference import holm
from suitstat.tables.arrays import Array
from suitstat.verdict.comparison import Comparison

LONG_SERIES = 8  # years; fewer cannot tell a trend from random change


def yearly_diets(comparison: Comparison, shares: Array, noise: Array | None) -> pd.DataFrame:
    """The predator's mean diet plus that year's departure from it, so that what was sampled does not matter."""
    years, departures = comparison.predator_years, comparison.yearly(shares)
    mean = comparison.predator_mean(shares[..., 0])[comparison.predators.get_indexer(years["predator"])]
    row, prey = np.nonzero(mean)
    table = years.iloc[row].assign(
        prey=np.array(comparison.prey)[prey],
        mean_share=mean[row, prey],
        share=(mean + departures[..., 0])[row, prey],
        se=np.nan if noise is None else noise.std(axis=-1)[row, prey],
    )
    return table.reset_index(drop=True)


def trend_table(yearly: pd.DataFrame) -> pd.DataFrame:
    """Percentage points per decade, judged against the scatter of the years about the line.

    That scatter holds real yearly change as well as noise. Runs of like years lower the degrees of freedom.
    """
    rows = []
    for (predator, prey), series in yearly.groupby(["predator", "prey"]):
        if len(series) >= LONG_SERIES and series["share"].std() > 1e-12:
            decades, points = series["year"].to_numpy(float) / 10, 100 * series["share"].to_numpy()
            line = stats.linregress(decades, points)
            residual = points - line.intercept - line.slope * decades
            lagged = residual[1:] @ residual[:-1] / max(residual @ residual, 1e-300)
            lagged = np.clip(lagged + (2 + 4 * lagged) / len(series), 0, 0.9)  # residuals understate it
            df = max(len(series) * (1 - lagged) / (1 + lagged) - 2, 1)
            se = max(line.stderr * np.sqrt((len(series) - 2) / df), 1e-12)
            reach = stats.t.ppf(0.975, df) * se
            p_value = 2 * stats.t.sf(abs(line.slope) / se, df)
            rows.append((predator, prey, len(series), line.slope, line.slope - reach, line.slope + reach, p_value))
    table = pd.DataFrame(rows, columns=["predator", "prey", "years", "per_decade", "lower", "upper", "p_value"])
    return table.assign(p_adjusted=holm(table["p_value"].astype(float)))
