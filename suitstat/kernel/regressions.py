"""Rice's regressions on biomass: of kernel residuals (Tables 6, 7) and of changes between years (Table 8)."""

import itertools
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from suitstat.kernel.rows import pair_of
from suitstat.linear.space import independent_columns
from suitstat.tables.arrays import Array

BIOMASSES = ["predator_biomass", "prey_biomass"]
Case = tuple[dict[str, Any], Array, Array]


def _logs(rows: pd.DataFrame, columns: Sequence[str]) -> Array:
    return np.log(rows[list(columns)].where(rows[list(columns)] > 0).to_numpy(float))


def _regress(y: Array, x: Array, names: Sequence[str]) -> dict[str, Any]:
    """Least squares with an intercept. A long series has thousands of these, too many for statsmodels."""
    complete = np.isfinite(y) & np.isfinite(x).all(axis=1)
    y, x = y[complete], np.column_stack([np.ones(len(y)), x])[complete]
    kept = independent_columns(x) if len(y) else []
    if len(kept) < 2 or len(y) <= len(kept) or np.ptp(y) < 1e-9:
        return {"n": len(y), "note": "Too few rows, or no variation."}
    inverse = np.linalg.pinv(x[:, kept])
    coefficients = inverse @ y
    residual, total = ((y - x[:, kept] @ coefficients) ** 2).sum(), ((y - y.mean()) ** 2).sum()
    variance = max(residual / (len(y) - len(kept)), 1e-300)
    lost = [name for number, name in enumerate(names, start=1) if number not in kept]
    record: dict[str, Any] = {"n": len(y), "df": len(kept) - 1, "residual_df": len(y) - len(kept)}
    record |= {"r_squared": 1 - residual / total, "f": (total - residual) / (len(kept) - 1) / variance}
    record |= {"note": f"No separate variation in {' or '.join(lost)}." if lost else ""}
    for column, slope, row in zip(kept[1:], coefficients[1:], inverse[1:], strict=True):
        record |= {f"{names[column - 1]}_slope": slope, f"{names[column - 1]}_se": np.sqrt(variance * row @ row)}
    return record


def _table(cases: Iterator[Case], labels: list[str], names: Sequence[str]) -> pd.DataFrame:
    terms = [f"{name}_{part}" for name in names for part in ("slope", "se", "p_value")]
    columns = [*labels, "n", "df", "residual_df", "f", "p_value", "r_squared", *terms, "note"]
    table = pd.DataFrame([label | _regress(y, x, names) for label, y, x in cases], columns=columns)
    figures = columns[len(labels) + 1 : -1]
    table[figures] = table[figures].astype(float)
    table["p_value"] = stats.f.sf(table["f"], table["df"], table["residual_df"])
    for name in names:
        t = (table[f"{name}_slope"] / table[f"{name}_se"]).abs()
        table[f"{name}_p_value"] = 2 * stats.t.sf(t, table["residual_df"])
    return table


def _by_species(rows: pd.DataFrame) -> Iterator[tuple[dict[str, Any], np.ndarray]]:
    for role in ("predator", "prey"):
        for species, positions in rows.groupby(role).indices.items():
            yield {"role": role, "species": species}, positions


def residual_regressions(fits: dict[int | None, pd.DataFrame]) -> pd.DataFrame:
    """``fits`` holds the rows of each year's kernel, or under None the pooled one's, with a ``residual``."""

    def cases() -> Iterator[Case]:
        for year, rows in fits.items():
            residual, logs = rows["residual"].to_numpy(), _logs(rows, BIOMASSES)
            for label, own in _by_species(rows):
                yield label | {"year": year}, residual[own], logs[own]

    return _table(cases(), ["role", "species", *([] if None in fits else ["year"])], BIOMASSES)


def change_regressions(rows: pd.DataFrame) -> pd.DataFrame:
    """For each pair of years, over the predator ages, prey ages and quarters found in both."""
    names = [*BIOMASSES, *(["overlap"] if rows["overlap"].notna().any() else [])]
    cell = rows.groupby(["quarter", *pair_of(rows)], dropna=False).ngroup().to_numpy()
    years, year = np.unique(rows["year"].to_numpy(int), return_inverse=True)
    logs = np.full((len(years), cell.max() + 1, len(names) + 1), np.nan)
    logs[year, cell] = _logs(rows, ["suitability", *names])

    def cases() -> Iterator[Case]:
        for label, own in _by_species(rows):
            cells = np.unique(cell[own])
            for first, second in itertools.combinations(np.unique(year[own]), 2):
                change = logs[second, cells] - logs[first, cells]
                change = change[np.isfinite(change[:, 0])]
                if len(change):
                    change[:, np.isnan(change).all(axis=0)] = 0  # such as a species that has no overlap
                    yield (
                        label | {"first_year": years[first], "second_year": years[second]},
                        change[:, 0],
                        change[:, 1:],
                    )

    return _table(cases(), ["role", "species", "first_year", "second_year"], names)
