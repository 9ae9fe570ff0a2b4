"""How the number of prey taxa grows with the number of hauls."""

import numpy as np
import pandas as pd
from scipy import special

from suitstat.stomachs.survey import Survey
from suitstat.tables.arrays import Array


def accumulation(survey: Survey) -> pd.DataFrame:
    """The expected number of recorded prey taxa in a random subset of each predator's hauls."""
    found = survey.prey[["row", "prey", "group"]].join(survey.samples[["predator", "haul_number"]], on="row")
    found["taxon"] = found["prey"].fillna(found["group"])
    parts = []
    for predator, total in survey.samples.groupby("predator")["haul_number"].nunique().items():
        lacking = total - found[found["predator"] == predator].groupby("taxon")["haul_number"].nunique().to_numpy()
        hauls = np.unique(np.linspace(1, total, 40).round()).astype(int)[:, None]

        def log_ways(among: np.ndarray, hauls: np.ndarray = hauls) -> Array:
            return np.asarray(special.gammaln(among + 1) - special.gammaln(np.maximum(among - hauls, 0) + 1))

        missed = np.where(lacking >= hauls, np.exp(np.minimum(log_ways(lacking) - log_ways(np.array(total)), 0)), 0)
        parts.append(pd.DataFrame({"predator": predator, "hauls": hauls[:, 0], "taxa": (1 - missed).sum(axis=1)}))
    return pd.concat(parts, ignore_index=True)
