"""How far the MSVPA's own biomasses exaggerate a change.

Where a prey was more suitable than usual, more of it was eaten than the pooled suitabilities allow. The VPA then finds
too little of it, and its suitability comes out higher still. To measure that, take the observed diets as true, and
solve the MSVPA in which they are eaten. The change at its biomasses is the true one of that sea, and the change at the
pooled biomasses is what this test would have seen of it. Net of noise, their ratio turns a size seen into a true size.

Nobody knows what was eaten in the years without stomachs. So the ratio is found under each of three accounts of them.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from suitstat.assessment.sea import SolvedSea
from suitstat.errors import ConvergenceError, InputError
from suitstat.multispecies.model import Model, Solution
from suitstat.phrases import listing
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.verdict.limits import Inversion
from suitstat.verdict.observed import Observed
from suitstat.verdict.standardising import relative_logs

Account = Callable[[Solution, Array], Array]  # M2 inside the area, from the rations that were not sampled
_LEAST_RATIO = 1e-3  # in place of 0, so that it can be divided by


@dataclass(frozen=True, eq=False)
class Feedback:
    """Each measure with pooled suitabilities in the other years; and its extremes, the uncorrected one included."""

    usual: Array
    least: Array
    most: Array
    notes: tuple[str, ...] = ()

    def of_rows(self, rows: np.ndarray) -> "Feedback":
        return Feedback(self.usual[rows], self.least[rows], self.most[rows])

    def ratios(self, found: Inversion) -> Array:
        """True size over size seen, for the usual, least and most in turn.

        All of the difference is put down to the real change and none to noise, which errs towards a wider interval.
        A change too small to be detected says nothing of how a real one would be scaled.
        """
        net = np.maximum(found.observed, found.quantile(0 * found.observed, 0.95)) - found.noise
        differences = np.array([self.usual, self.least, self.most]) - found.observed
        return np.sqrt(np.maximum(1 + ratio(differences, net), _LEAST_RATIO**2))


def feedback(observed: Observed, exponent: float) -> Feedback:
    """``exponent`` is that of the prey switching seen in the stomach years."""
    if not isinstance(observed.sea, SolvedSea):
        return Feedback(observed.sizes, observed.sizes, observed.sizes)  # given biomasses owe nothing to the diets
    model, solution = observed.sea.model, observed.sea.solution
    accounts = {
        "the pooled suitabilities": _switching(model, 0),
        "those of the nearest stomach year": _nearest_year(model),
        "prey switching": _switching(model, exponent),
    }
    sizes, failed = [], []
    for name, account in accounts.items():
        try:
            own = model.solve(pooled=solution, rough=True, feeding=with_sampled_diets(model, account))
        except (ConvergenceError, InputError):
            own = solution
            failed.append(name)
        logs = relative_logs(observed.comparison, SolvedSea(model, own))
        sizes.append(observed.measures(observed.at(logs).shares))
    note = (
        f"The MSVPA with each stomach year's own diets has no solution with {listing(failed)} in the other years, so"
        " the interval does not allow for that case, and may lie too high."
    )
    sizes.append(observed.sizes)
    return Feedback(sizes[0], np.min(sizes, axis=0), np.max(sizes, axis=0), (note,) if failed else ())


def with_sampled_diets(model: Model, otherwise: Account) -> Callable[[Solution], Array]:
    """M2 when each predator eats its sampled diet where it has one."""
    sampled = model.diets.step, model.diets.group
    unsampled, overlap = model.ration.copy(), model.overlap_at(sampled)
    unsampled[sampled] = 0
    to_steps = summing(sampled[0], len(unsampled))

    def mortality(now: Solution) -> Array:
        eaten = (now.abundance * model.ration)[sampled][:, None] * model.shares * (1 if overlap is None else overlap)
        m2 = (to_steps @ ratio(eaten, now.estimate.biomass))[:, :-1]
        return model.by_stock_row(m2 + otherwise(now, now.abundance * unsampled))

    return mortality


def _switching(model: Model, exponent: float) -> Account:
    """Suitability goes as biomass to this power, about the geometric mean of the quarter's stomach years."""
    season, sampled = model.grid.season, np.unique(model.diets.step)
    to_seasons = 1.0 * (season[:, None] == season[sampled])

    def mortality(now: Solution, ration: Array) -> Array:
        biomass = model.prey_biomass(now.abundance)
        if exponent:
            logs, known = np.log(np.where(biomass > 0, biomass, 1)), 1.0 * (biomass[sampled] > 0)
            years = to_seasons @ known
            favour = np.exp(exponent * (logs - ratio(to_seasons @ logs[sampled], years)) * (years > 0) * (biomass > 0))
            return favour * model.mortality_inside(ration, favour * biomass, replace(now.preferences, exponent=0))
        return model.mortality_inside(ration, biomass, now.preferences)

    return mortality


def _nearest_year(model: Model) -> Account:
    """Each predator age keeps the suitabilities of the nearest year in which it was sampled in that quarter."""
    diets, grid = model.diets, model.grid
    sampled = diets.eaters["year"].to_numpy()
    season, years = grid.season[diets.step], np.unique(sampled)
    period = np.abs(grid.steps["year"].to_numpy()[:, None] - years).argmin(axis=1)
    cell = season * len(grid.groups) + diets.group
    nearest = []
    for year in years:
        order = np.argsort(np.abs(sampled - year), kind="stable")
        nearest.append(order[np.unique(cell[order], return_index=True)[1]])

    def mortality(now: Solution, ration: Array) -> Array:
        biomass = model.prey_biomass(now.abundance)
        m2 = np.zeros_like(biomass)
        for number, eaters in enumerate(nearest):
            if (own := ration * (period == number)[:, None]).any():
                suitability = now.preferences.suitability.copy()
                suitability[season[eaters], diets.group[eaters]] = now.estimate.suitability[eaters]
                nearest_year = replace(now.preferences, suitability=suitability, exponent=0, yearly=None)
                m2 += model.mortality_inside(own, biomass, nearest_year)
        return m2

    return mortality
