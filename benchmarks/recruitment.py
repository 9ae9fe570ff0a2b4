"""Are stock-recruitment curves recovered, also when their assumptions fail? python benchmarks/recruitment.py"""

import numpy as np
import pandas as pd
from common import in_parallel, show

import suitstat
from suitstat.forecast.spawners import CURVES, per_alpha

STOCKS, YEARS, ALPHA, BETA, SIGMA = 400, 45, 1.2, 1000.0, 0.5
CASES = {
    "as assumed": {},
    "runs of years, 0.6": {"carried": 0.6},
    "error of 0.3 in spawners": {"blur": 0.3},
    "rare huge year classes": {"huge": 0.05},
}


def history(curve, rng, carried=0.0, blur=0.0, huge=0.0):
    """Recruits join their own parents, as in a real stock, and fishing rises and falls again."""
    ssb, error, rows = np.full(STOCKS, 2 * BETA), rng.normal(size=STOCKS), []
    for survival in 0.5 + 0.25 * np.cos(np.linspace(0, 2 * np.pi, YEARS)):
        error = carried * error + np.sqrt(1 - carried**2) * rng.normal(size=STOCKS)
        factor = np.exp(SIGMA * error - SIGMA**2 / 2) * np.where(rng.random(STOCKS) < huge, 6, 1) / (1 + 5 * huge)
        recruits = ALPHA * factor * (BETA if curve == "flat" else per_alpha(curve, ssb, BETA))
        rows.append((ssb * rng.lognormal(0, blur, STOCKS), recruits))
        ssb = survival * (ssb + 2 * recruits)
    return [pd.DataFrame(own).add_prefix("stock ") for own in np.array(rows).transpose(1, 0, 2)]


def fitted(curve, case):
    rng = np.random.default_rng([CURVES.index(curve), list(CASES).index(case)])
    found, flat = (
        suitstat.fit_stock_recruitment(*history(truth, rng, **CASES[case]), curve).parameters
        for truth in (curve, "flat")
    )
    row = {"curve": curve, "case": case}
    for name, truth in (("alpha", ALPHA), ("beta", BETA)):
        row[f"{name} / truth"] = found[name].median() / truth
        row[f"{name} covered"] = ((found[f"{name}_lower"] <= truth) & (truth <= found[f"{name}_upper"])).mean()
    return [row | {"curve found": 1 - found["flat"].mean(), "flat called a curve": 1 - flat["flat"].mean()}]


if __name__ == "__main__":
    table = in_parallel(fitted, [(curve, case) for case in CASES for curve in CURVES])
    show(f"{STOCKS} stocks of {YEARS} years each", table.set_index(["case", "curve"]))
