"""What changes in fishing do to long-term yield, and whether that depends on the stomachs used."""

import contextlib
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd

from suitstat.assessment.solving import solved_again
from suitstat.errors import ConvergenceError, SuitstatError
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.engine import per_cent, settle
from suitstat.forecast.future import Future
from suitstat.multispecies.model import Solution
from suitstat.phrases import counted
from suitstat.replicates import Replication
from suitstat.tables.arrays import Array
from suitstat.verdict.assumptions import noise_notes
from suitstat.verdict.noise import Noise

SCENARIO = "scenario"
NEGLIGIBLE = 0.1  # per cent of yield; the sign of less is no conclusion


@dataclass(frozen=True, eq=False)
class Actions:
    """Multipliers on F by name, each to be set against the status quo."""

    fishing: dict[str, Array]
    baseline: Baseline
    future: Future

    def effects(self, solution: Solution | None = None, frozen: bool = False) -> Array:
        """Per cent change in long-term yield, by action and species. Another solution brings its own F and recruits."""
        base = self.baseline if solution is None else Baseline(self.baseline.model, solution, self.baseline.base_years)
        fishing = np.array([np.ones(len(base.groups)), *self.fishing.values()])
        recruits = (self.future if solution is None else self.future.refitted(base)).mean
        yields = settle(base, fishing, recruits, frozen, 1e-9 if solution is None else 1e-5).yields
        return per_cent(yields[1:], yields[0])


def _replicates(actions: Actions, noise: Noise, rng: np.random.Generator, count: int) -> list[Array]:
    base, found = actions.baseline, []
    for solution in solved_again(base.model, base.solution, noise.draw, rng, count):
        with contextlib.suppress(SuitstatError):  # counted and reported by the caller
            found.append(actions.effects(solution))
    return found


def conclusions(
    actions: Actions, years: list[int], noise: Noise, replication: Replication, notes: list[str]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The effects with their doubts, and the effects under each stomach year."""
    base, pooled = actions.baseline, actions.effects()
    cells = pd.MultiIndex.from_product([actions.fishing, base.species], names=["action", "species"]).to_frame(
        index=False
    )
    table = cells.assign(change=pooled.ravel(), change_single_species=actions.effects(frozen=True).ravel())
    yearly = {}
    for year in years:
        try:
            yearly[year] = actions.effects(base.model.solve(year=year, pooled=base.solution, rough=True)).ravel()
        except ConvergenceError as error:
            notes.append(str(error))
    by_year = pd.DataFrame(yearly, index=cells.index, dtype=float)
    draws = pd.DataFrame(index=cells.index, dtype=float)
    if replication.replicates and (np.isfinite(noise.hauls).any() or base.solution.anchor is not None):
        batches = replication.run(partial(_replicates, actions, noise), "Forecasting again", 5)
        draws = pd.DataFrame(
            {number: draw.ravel() for number, draw in enumerate(sum(batches, []))}, cells.index, dtype=float
        )
        if base.solution.anchor is None:
            notes += noise_notes(noise, base.model.diets.samples, np.isfinite(noise.hauls))
        else:
            notes.append(
                "The intervals come from draws of the suitability model, with the MSVPA solved again for each."
            )
        if failed := replication.replicates - draws.shape[1]:
            notes.append(f"{counted(failed, 'replicate')} did not converge, so the intervals are too narrow.")
    elif len(base.model.diets.diet) and replication.replicates:
        notes.append("The diets have no hauls column, so there are no intervals from sampling noise.")
    reach, sign = 1.96 * draws.std(axis=1), np.sign(table["change"])
    matters = table["change"].abs() >= NEGLIGIBLE
    table = table.assign(
        lower=table["change"] - reach,
        upper=table["change"] + reach,
        limit_se=reach / np.sqrt(2 * max(draws.shape[1] - 1, 1)),
        lowest_year=by_year.min(axis=1),
        highest_year=by_year.max(axis=1),
        flips_with_year=matters & (by_year.mul(sign, axis=0) < 0).any(axis=1),
        flips_with_noise=matters & (table["change"].abs() < reach),
        flips_without_predation=matters & (table["change_single_species"] * sign <= -NEGLIGIBLE),
    )
    long = cells.join(by_year).melt(["action", "species"], var_name="stomach_year", value_name="change")
    return table.dropna(subset="change").reset_index(drop=True), long.dropna(subset="change").reset_index(drop=True)
