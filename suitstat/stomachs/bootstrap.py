"""Resampling whole hauls, and intervals for shares."""

import numpy as np
import pandas as pd
from scipy import special, stats

from suitstat.tables.arrays import Array
from suitstat.tables.schema import STEP


class HaulBootstrap:
    """Draws n - 1 of the n hauls of each area and quarter, and scales up (Rao and Wu's rescaling).

    Drawing all n would understate the variance by 1/n. Hauls alone in their area are drawn together;
    if there is only one of those, it joins the quarter's largest area.
    """

    def __init__(self, samples: pd.DataFrame) -> None:
        hauls = samples.groupby("haul_number")[[*STEP, "area"]].first()
        self.count = len(hauls)
        self.strata: list[np.ndarray] = []
        for _, quarter in hauls.groupby(STEP):
            areas = sorted((own.to_numpy() for own in quarter.groupby("area").groups.values()), key=len)
            lone = [area for area in areas if len(area) == 1]
            full = areas[len(lone) :]
            if len(lone) == 1 and full:
                lone.append(full.pop())
            self.strata += [*full, *([np.concatenate(lone)] if lone else [])]

    def draw(self, rng: np.random.Generator, replicates: int) -> Array:
        """Weights by haul and replicate."""
        weights = np.ones((self.count, replicates))
        for hauls in self.strata:
            if (n := len(hauls)) > 1:
                weights[hauls] = rng.multinomial(n - 1, np.full(n, 1 / n), replicates).T * n / (n - 1)
        return weights


def share_interval(share: Array, se: Array, hauls: Array) -> tuple[Array, Array]:
    """95% limits, symmetric on the logit scale, with Student's t on the effective hauls less one."""
    inside = (share > 0) & (share < 1) & (hauls > 1)
    share = np.where(inside, share, np.nan)
    reach = stats.t.ppf(0.975, np.maximum(hauls - 1, 1)) * se / (share * (1 - share))
    return special.expit(special.logit(share) - reach), special.expit(special.logit(share) + reach)
