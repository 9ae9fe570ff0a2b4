"""What the checks of a dataset's lengths share."""

import numpy as np
import pandas as pd

FACTORS = (0.5, 1 / 3, 0.1, 2.0, 3.0, 10.0)
ORDINARY = (0.16, 2.5)  # condition factors, from a sandeel's to a bream's
SAME, DIFFERENT = 1.2, 1.3  # ratios of two lengths


def condition(weight: pd.Series, length: pd.Series) -> pd.Series:
    """Fulton's factor, from kg and mm. It is 1 for a fish of 10 cm and 10 g."""
    return 1e8 * weight.where(weight > 0) / length**3


def ordinary(condition: float) -> bool:
    return ORDINARY[0] <= condition <= ORDINARY[1]


def within(ratio: float, limit: float) -> bool:
    return 1 / limit <= ratio <= limit


def median(values: pd.Series) -> float:
    return float(values.median()) if values.notna().any() else np.nan


def remedy(factor: float, lengths: str) -> str:
    return f"{'multiply' if factor > 1 else 'divide'} {lengths} by {max(factor, 1 / factor):.0f}"


def mean_lengths(key: pd.DataFrame, by: list[str]) -> pd.Series:
    sums = key.eval("total = length * proportion").dropna(subset="length").groupby(by)[["total", "proportion"]].sum()
    return sums["total"] / sums["proportion"].where(sums["proportion"] > 0)
