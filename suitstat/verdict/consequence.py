"""What the doubt about suitabilities does to predation mortality and recruitment."""

from functools import partial

import numpy as np
import pandas as pd

from suitstat.assessment.methods import band
from suitstat.assessment.solving import solved_again
from suitstat.errors import ConvergenceError
from suitstat.multispecies.model import Model, Solution
from suitstat.phrases import counted
from suitstat.replicates import Replication
from suitstat.tables.arrays import Array, summing
from suitstat.verdict.noise import Noise

_AGES = 3
POOLED = "pooled"


class Outcomes:
    """Yearly M2 of the youngest ages of each prey stock, and its numbers when it first appears."""

    def __init__(self, model: Model, solution: Solution) -> None:
        stock = model.data.stock.assign(m2=solution.m2)
        eaten = stock[stock.groupby(["species", "age"])["m2"].transform("max") > 0]
        young = eaten[eaten.groupby("species")["age"].rank("dense") <= _AGES]
        prey = stock[stock["species"].isin(eaten["species"])]
        youngest = prey[prey["age"] == prey.groupby("species")["age"].transform("min")]
        recruits = youngest[youngest["quarter"] == youngest.groupby("species")["quarter"].transform("min")]
        grouped = young.groupby(["species", "age", "year"], sort=False)
        self._young, self._sum, self._recruits = young.index, summing(grouped.ngroup().to_numpy()), recruits.index
        parts = [grouped.size().index.to_frame(index=False).assign(measure="m2")]
        parts.append(recruits[["species", "age", "year"]].assign(measure="recruits"))
        self.rows = pd.concat(parts, ignore_index=True)[["measure", "species", "age", "year"]]

    def __call__(self, solution: Solution) -> Array:
        return np.concatenate([self._sum @ solution.m2[self._young], solution.numbers.n[self._recruits]])


def _replicates(
    model: Model, pooled: Solution, noise: Noise, measures: Outcomes, rng: np.random.Generator, count: int
) -> list[Array]:
    return [measures(solution) for solution in solved_again(model, pooled, noise.draw, rng, count)]


def consequences(
    model: Model, pooled: Solution, noise: Noise, years: list[int], replication: Replication
) -> tuple[pd.DataFrame, list[str]]:
    """Each measure under the pooled suitabilities, with a 95% band of their noise, and under each year's."""
    measures, notes = Outcomes(model, pooled), []
    table = measures.rows.assign(suitabilities=POOLED, value=measures(pooled), lower=np.nan, upper=np.nan)
    if replication.replicates and (np.isfinite(noise.hauls).any() or pooled.anchor is not None):
        batches = replication.run(partial(_replicates, model, pooled, noise, measures), "Solving the MSVPA again", 10)
        draws = np.array([draw for batch in batches for draw in batch])
        if len(draws) > 1:
            table = table.assign(**band(table["value"].to_numpy(), draws))
        if failed := replication.replicates - len(draws):
            notes.append(f"{counted(failed, 'rerun')} of the MSVPA did not converge, so the bands are too narrow.")
    parts = [table]
    for year in years:
        try:
            parts.append(
                measures.rows.assign(
                    suitabilities=str(year), value=measures(model.solve(year=year, pooled=pooled, rough=True))
                )
            )
        except ConvergenceError as error:
            notes.append(str(error))
    return pd.concat(parts, ignore_index=True), notes
