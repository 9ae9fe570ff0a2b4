"""The tests of Rice et al. (1991), to set beside ours."""

import numpy as np
import pandas as pd
from scipy import stats
from statsmodels.regression.linear_model import OLS

from suitstat.multispecies.outputs import model_suitabilities

PREDATORS = ["Cod", "Whiting"]


def classic_tests(model, solution):
    """Rice's F test of the kernel by year against the pooled one, and the cod slope of his Table 6.

    Plain least squares here, because thousands of full kernel fits would take hours.
    """
    rows = model_suitabilities(model, solution, None)
    rows = rows[rows["predator"].isin(PREDATORS) & (rows["prey"] != "Other") & (rows["share"] >= 1e-4)]
    y, x = (
        np.log(rows["suitability"].to_numpy()),
        np.log(rows["predator_weight"] / rows["prey_weight"]).to_numpy()[:, None],
    )
    quarter, prey, species, year = (pd.factorize(rows[name])[0] for name in ("quarter", "prey", "predator", "year"))

    def cells(first, second=0):
        codes = pd.factorize(100 * first + second)[0]
        return np.eye(codes.max() + 1)[codes]

    def kernel(predator):
        pairs = [cells(predator, prey), cells(predator, quarter), cells(prey, quarter)]
        design = np.hstack([*pairs, cells(predator) * x, cells(prey) * x, x**2])
        beta, _, rank, _ = np.linalg.lstsq(design.T @ design, design.T @ y, rcond=1e-11)
        return y - design @ beta, len(y) - rank

    (pooled, pooled_df), (yearly, yearly_df) = kernel(species), kernel(10 * species + year)
    f = (pooled @ pooled - yearly @ yearly) / (pooled_df - yearly_df) / (yearly @ yearly / yearly_df)
    cod = (rows["predator"] == "Cod").to_numpy()
    logs = np.log(rows.loc[cod, ["predator_biomass", "prey_biomass"]].to_numpy())
    slope = OLS(pooled[cod], np.column_stack([np.ones(len(logs)), logs])).fit().pvalues[2]
    return {"Rice F": stats.f.sf(f, pooled_df - yearly_df, yearly_df) <= 0.05, "Rice slope": slope <= 0.05}
