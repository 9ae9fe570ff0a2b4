"""The peak and the width of each predator's size-preference curve."""

import numpy as np
import pandas as pd
from scipy import stats

from suitstat.linear.design import Design
from suitstat.linear.grid import ReferenceGrid
from suitstat.linear.inference import Inference
from suitstat.tables.arrays import Array

_FIGURES = [
    *("slope", "slope_se", "curvature", "curvature_se"),
    *("log_ratio", "log_ratio_lower", "log_ratio_upper", "width", "width_lower", "width_upper"),
]


def size_preference(
    design: Design, inference: Inference, rows: pd.DataFrame, by_year: bool, level: float
) -> pd.DataFrame:
    """One row for each level of predator, averaged over the prey and quarters that its species has."""
    critical = stats.t.ppf(0.5 + level / 2, inference.df)
    records = []
    for species, own in rows.groupby("predator_species"):
        at = {name: sorted(own[name].unique()) for name in ("prey", "quarter") if name in design.levels}
        groups = own.groupby("predator", observed=True)
        curved = "log_ratio" in design.covariates
        # Four points within the data, because a spline or a log may not exist outside it.
        middle, step = own["log_ratio"].agg(["min", "max"]).mean(), np.ptp(own["log_ratio"].to_numpy()) / 5
        curved = curved and step > 0
        grid = ReferenceGrid(design, at | ({"log_ratio": middle} if curved else {}))
        cells = pd.DataFrame({"predator": list(groups.groups)})
        below, centre, above, far = (grid.functions(cells, {"log_ratio": k * step}) for k in (-1, 0, 1, 2))
        quadratic = curved and np.allclose(far - 3 * above + 3 * centre - below, 0, atol=1e-9)
        for number, (_, part) in enumerate(groups):
            seen = part["log_ratio"].min(), part["log_ratio"].max()
            figures: dict[str, float] = {}
            note = "The model has no parabola in log_ratio."
            if quadratic:
                curvature = (above[number] + below[number] - 2 * centre[number]) / (2 * step**2)
                slope = (above[number] - below[number]) / (2 * step) - 2 * middle * curvature
                figures, note = _peak(np.array([slope, curvature]), inference, critical)
            if not note and not seen[0] <= figures["log_ratio"] <= seen[1]:
                note = "The peak lies outside the ratios observed."
            year = {"year": part["year"].iloc[0]} if by_year else {}
            figures = dict.fromkeys(_FIGURES, np.nan) | figures
            observed = {"lowest_log_ratio": seen[0], "highest_log_ratio": seen[1]}
            records.append({"predator": species, **year, **figures, **observed, "note": note})
    table = pd.DataFrame(records)
    with np.errstate(over="ignore"):
        table.insert(table.columns.get_loc("width"), "weight_ratio", np.exp(table["log_ratio"]))
    return table


def _peak(functions: Array, inference: Inference, critical: float) -> tuple[dict[str, float], str]:
    if not inference.space.estimable(functions).all():
        return {}, "The slope or the curvature is not estimable."
    (slope, curvature), covariance = inference.moments(functions)
    slope_se, curvature_se = np.sqrt(np.diag(covariance))
    figures = {"slope": slope, "slope_se": slope_se, "curvature": curvature, "curvature_se": curvature_se}
    if curvature >= -1e-12:
        return figures, "The curvature is not negative, so there is no peak."
    sharpest, flattest = curvature - critical * curvature_se, curvature + critical * curvature_se
    figures |= {"log_ratio": -slope / (2 * curvature), "width": _width(curvature), "width_lower": _width(sharpest)}
    if np.isnan(covariance).any():
        return figures, "Too few clusters for intervals."
    if flattest >= 0:
        return figures, "The curvature may be zero, so the intervals have no bounds."
    # Fieller's interval: the x at which slope + 2 curvature x does not differ from zero.
    spread = np.outer([slope, curvature], [slope, curvature]) - critical**2 * covariance
    lower, upper = np.sort(np.roots([4 * spread[1, 1], 4 * spread[0, 1], spread[0, 0]]).real)
    return figures | {"log_ratio_lower": lower, "log_ratio_upper": upper, "width_upper": _width(flattest)}, ""


def _width(curvature: float) -> float:
    return float(np.sqrt(-1 / (2 * curvature)))
