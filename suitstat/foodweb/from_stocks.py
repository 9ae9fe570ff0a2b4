"""One year of an MSVPA as biomasses, rates and flows, with the sampled diets in place of its own where there are any.

With b the mean biomass in a step, and sums over the steps and over the ages of a group:

    B = Σ b / steps        QB = Σ N·ration / B        PB = Σ Z·b / B        Y = Σ F·b
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from suitstat.multispecies.model import Model, Solution
from suitstat.multispecies.predation import feeding_rate
from suitstat.stomachs.compilation import Compilation
from suitstat.stomachs.for_dataset import CompiledDataset
from suitstat.tables.arrays import Array, ratio, summing
from suitstat.tables.keys import positions
from suitstat.tables.schema import OTHER, STEP

_SAMPLE = [*STEP, "predator", "predator_size"]


class StockYear:
    """In tonnes. Arrays are by ``ages``, the species and ages of the dataset.

    ``eaten`` is by prey and predator. Its rows go on to other food, and then to food that is unknown for lack of a
    diet. It leaves out the ration that ``sampled`` shares out.
    """

    def __init__(self, model: Model, solution: Solution, year: int, compiled: CompiledDataset | None) -> None:
        grid, numbers, likes = model.grid, solution.numbers, solution.preferences
        self.ages, self.is_assessed = grid.groups, np.arange(len(grid.groups)) < grid.prey_count
        steps = np.flatnonzero(grid.steps["year"] == year)
        n, f, z = model.outside_numbers.copy(), *np.zeros((2, *model.weight.shape))
        cells = model.step, model.group
        n[cells], f[cells], z[cells] = numbers.n_mean, numbers.f, numbers.f + model.m1 + solution.m2
        self.biomass = (n * model.weight)[steps].mean(axis=0)
        self.inside = (solution.abundance * model.weight)[steps].mean(axis=0)
        self.catch, self.deaths = ((n * model.weight * rate)[steps].sum(axis=0) for rate in (f, z))
        self.ration = (n * model.ration)[steps].sum(axis=0)
        inside = solution.abundance * model.ration
        self.imported = self.ration - inside[steps].sum(axis=0)

        self.sampled = None if compiled is None else Sampled.of(model, compiled, inside)
        if self.sampled is not None:
            inside[self.sampled.cells] = 0
        self.eaten = np.zeros((len(self.ages) + 2, len(self.ages)))
        for season, prey, step in zip(
            grid.season[steps], model.prey_biomass(solution.abundance)[steps], steps, strict=True
        ):
            rate = feeding_rate(inside[step], prey, likes, model.other_food, season)
            fish = (rate[:, None] * likes.fish[season] * prey).T
            self.eaten[: grid.prey_count] += fish
            self.eaten[-2] += np.maximum(inside[step] - fish.sum(axis=0), 0) * likes.sampled[season]
            self.eaten[-1] += inside[step] * ~likes.sampled[season]


@dataclass(frozen=True, eq=False)
class Sampled:
    """An *entry* is one prey and size in one predator size class and quarter.

    ``eats`` is the tonnes that each predator age eats of its entries' size class, by entry and age. ``prey_ages``
    shares each entry among the ages of the dataset, and is empty for other food, whose name is in ``other_names``.
    """

    cells: tuple[np.ndarray, np.ndarray]  # the steps and ages that have a sampled diet
    eats: sparse.csr_array
    prey_ages: sparse.csr_array
    other_names: np.ndarray

    @classmethod
    def of(cls, model: Model, compiled: CompiledDataset, ration: Array) -> "Sampled":
        diets, compiler, count = model.diets, compiled.compilation.compiler, len(model.grid.groups)
        stratum = positions(diets.samples[_SAMPLE], compiled.compilation.survey.strata[_SAMPLE])
        mix = diets.mix.assign(stratum=stratum[diets.mix["sample"]]).query("stratum >= 0")
        cells = diets.step[mix["eater"]], diets.group[mix["eater"]]
        shape = len(compiled.compilation.survey.strata), count
        eats = sparse.csr_array((mix["mix"].to_numpy() * ration[cells], (mix["stratum"], cells[1])), shape)

        split = diets.prey_ages.split
        split = split[(split["entry"] < len(compiled.rows)) & (split["column"] < model.grid.prey_count)]
        places = compiled.rows[split["entry"]], split["column"]
        prey_ages = sparse.csr_array((split["split"].to_numpy(), places), (len(compiler.rows), count))
        is_other = compiler.rows["prey"].to_numpy()[compiler.row_of_entry] == OTHER
        # Fish that are too small for the key are not yet part of their stock.
        names = compiler.entries["group"].where(
            is_other & ~compiler.entries["group"].isin(model.data.key["species"]), ""
        )
        return cls(
            cells, eats[compiler.entries["node"].to_numpy()], prey_ages[compiler.row_of_entry], names.to_numpy(object)
        )


class EntryShares:
    """The share of each entry in the diet of its size class."""

    def __init__(self, compilation: Compilation) -> None:
        self._compiler, self._bootstrap = compilation.compiler, compilation.bootstrap
        self._stratum = self._compiler.entries["node"].to_numpy()
        self._to_strata = summing(self._stratum)
        self.shares = self._weighted(None)[0][:, 0]

    def _weighted(self, hauls: Array | None) -> tuple[Array, np.ndarray]:
        amounts = self._compiler.levels(self._compiler.hierarchy.weigh(hauls))[-1]
        totals = (self._to_strata @ amounts)[self._stratum]
        return ratio(amounts, totals), totals > 0

    def changes(self, rng: np.random.Generator, count: int) -> Array:
        """By entry and replicate. A size class for which a replicate drew no food keeps its diet."""
        shares, has_food = self._weighted(self._bootstrap.draw(rng, count))
        return np.asarray((shares - self.shares[:, None]) * has_food)
