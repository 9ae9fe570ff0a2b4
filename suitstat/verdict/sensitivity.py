"""The verdict under other levels of noise, and the error in biomass at which a change is no longer shown."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from suitstat.replicates import Replication
from suitstat.tables.noise_levels import MOST_CV
from suitstat.verdict.change import Sizing
from suitstat.verdict.noise import Noise
from suitstat.verdict.observed import Observed
from suitstat.verdict.resampling import Replicates, Resampling
from suitstat.verdict.switching import Switching

AS_ESTIMATED = "as estimated"
BIOMASS_CVS = (0.2, 0.4)
_TIPPING_STEPS = (0.1, 0.2, 0.35, 0.55, 0.9, 1.5, MOST_CV)  # added to the CV that was assumed
_FIGURES = ["noise", "change", "lower", "upper", "p_value", "verdict"]


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """``sizing`` has the whole diets. Each scenario gets a third of the replicates, with biomasses held fixed."""

    observed: Observed
    noise: Noise
    as_assumed: Resampling
    sizing: Sizing
    switching: Switching
    replication: Replication

    @property
    def _fewer(self) -> Replication:
        asked = self.replication.replicates
        return replace(self.replication, replicates=max(asked // 3, min(asked, 300)))

    def _scenarios(self, source: str) -> dict[str, Replicates]:
        noise, levels, surveyed = self.noise, self.noise.levels, self.noise.survey_cvs is not None
        names = [f"error in biomass, CV {cv}{' more' * surveyed}" for cv in BIOMASS_CVS]
        found = dict(zip(names, self.as_assumed.run(self._fewer, "With other errors", BIOMASS_CVS), strict=True))
        others = {}
        if levels.biomass_cv or levels.other_food_cv or surveyed:
            others["exact biomasses and other food"] = noise.with_biomass_errors(0)
            others["double the errors in both"] = noise.with_biomass_errors(2)
        if source != "bootstrap":
            others["half the hauls"] = replace(noise, hauls=np.where(noise.compiled, 1, 0.5) * noise.hauls)
            others["double the hauls"] = replace(noise, hauls=np.where(noise.compiled, 1, 2) * noise.hauls)
        found |= {
            name: Resampling(self.observed, own).run(self._fewer, f"With {name}")[0] for name, own in others.items()
        }
        if source != "dirichlet":
            name = "no allowance for cruises or areas"
            found[name] = self.as_assumed.run(self._fewer, f"With {name}", hauls_only=True)[0]
        return found

    def tables(self, replicates: Replicates, source: str) -> tuple[pd.DataFrame, pd.DataFrame]:
        """One row for each scenario, and one for each scenario and predator."""
        overall, predators = [], []
        for name, found in ({AS_ESTIMATED: replicates} | self._scenarios(source)).items():
            sizes = self.sizing.table(found).assign(scenario=name)
            switching = self.switching.table(found.constant).iloc[0]
            own = sizes.iloc[:1][["scenario", *_FIGURES]]
            overall.append(own.assign(switching_exponent=switching["exponent"], switching_p_value=switching["p_value"]))
            predators.append(sizes.iloc[1:][["scenario", "predator", *_FIGURES]])
        return pd.concat(overall, ignore_index=True), pd.concat(predators, ignore_index=True)

    def tipping_cvs(self, replicates: Replicates) -> dict[str, float]:
        """By predator that changed, with "" for all together. It is infinite if no CV that can be given is enough."""
        beyond = self.sizing.beyond_margin(replicates)
        if not (beyond > 0).any():
            return {}
        cvs = np.minimum(self.noise.levels.biomass_cv + np.array([0, *_TIPPING_STEPS]), MOST_CV)
        tried = self.as_assumed.run(self._fewer, "Finding the error that undoes it", list(cvs))
        excess = np.array([self.sizing.beyond_margin(found) for found in tried]).T
        # These few replicates give only the fall from the assumed CV. The level there is that of the verdict itself.
        excess = np.minimum.accumulate(excess - excess[:, :1], axis=1) + beyond[:, None]
        return {
            name: float(np.interp(0, -own, cvs, right=np.inf))
            for name, own in zip(self.sizing.rows["predator"], excess, strict=True)
            if own[0] > 0
        }
