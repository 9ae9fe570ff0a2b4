"""A user's own sea as a known truth: its catches, keys, size classes and hauls, with its pooled suitabilities."""

from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.assessment.solving import solve_dataset
from suitstat.errors import InputError
from suitstat.multispecies import outputs
from suitstat.multispecies.model import Options, Solution
from suitstat.readers.dataset_files import write_dataset_with
from suitstat.simulation.changes import YEARLY, check_truth, yearly_logs
from suitstat.simulation.imperfections import Imperfections, lognormal
from suitstat.tables.arrays import Array, normalised, ratio, summing
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.keys import positions
from suitstat.tables.noise_levels import NoiseLevels, checked_levels
from suitstat.tables.result import Result
from suitstat.tables.schema import CELL, PAIR, STEP

TRUTHS = ("constant", *YEARLY, "switching")
_OF_SAMPLE = ["predator_age", "predator_size", "hauls", "predator_length", "predator_min_length"]


@dataclass(frozen=True, eq=False, repr=False)
class FittedSimulation(Result):
    """``dataset`` is what was observed. ``stock`` and ``suitability`` are the truth."""

    dataset: Dataset
    stock: pd.DataFrame
    suitability: pd.DataFrame

    def describe(self) -> str:
        return f"{self.dataset.describe()} The truth is {self.settings['truth']} suitability."

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"true_stock": self.stock, "true_suitability": self.suitability}

    def write(self, folder: str | Path) -> None:
        """Write the dataset's tables, and the truth."""
        write_dataset_with(self.dataset, Path(folder), self.tables())


def simulate_from(
    data: Dataset,
    *,
    seed: int = 0,
    truth: str = "constant",
    effect: float = 0.5,
    effective_hauls: float | None = None,
    biomass_cv: float | None = None,
    other_food_cv: float | None = None,
    catch_cv: float = 0,
    key_error: float = 0,
) -> FittedSimulation:
    """Take a dataset's MSVPA as the truth, and observe it again, to try the test of stability on that sea.

    The arguments are those of ``simulate_sea``, but ``truth`` cannot be "tanh" or "overlap". The three levels of
    noise default to those that ``assess_stability`` would assume for ``data``.

    Examples
    --------
    >>> again = suitstat.simulate_from(suitstat.read_dataset("demo"), seed=1, biomass_cv=0.2)
    >>> again.dataset.noise["biomass_cv"]
    0.2
    """
    require_dataset(data)
    given = checked_levels(
        {"effective_hauls": effective_hauls, "biomass_cv": biomass_cv, "other_food_cv": other_food_cv}
    )
    faults = Imperfections(**NoiseLevels.choose(given, data.noise, {}).values, catch_cv=catch_cv, key_error=key_error)
    check_truth(truth, effect, seed, TRUTHS)
    return FittedSea(data).observe(seed, truth, effect, faults)


class FittedSea:
    """The catches stay as they are. The true numbers are those that give them under the true suitabilities."""

    def __init__(self, data: Dataset) -> None:
        self.model, self.pooled = solve_dataset(data, Options())
        if self.model.diets.eaters.empty:
            raise InputError("The dataset has no diets, so there are no suitabilities to simulate from. Add them.")
        grid = self.model.grid
        self._year = pd.factorize(grid.steps["year"])[0]
        self._species = pd.factorize(grid.groups["species"])[0]

    def observe(self, seed: int, truth: str, effect: float, faults: Imperfections) -> FittedSimulation:
        model, data = self.model, self.model.data
        change_rng, other_rng, diet_rng, catch_rng, weight_rng, key_rng = np.random.default_rng(seed).spawn(6)
        years, species = self._year.max() + 1, self._species.max() + 1
        other = lognormal(other_rng, faults.other_food_cv, years)[self._year, None]
        logs = yearly_logs(truth, effect, change_rng.normal(size=(years, species, species)))
        truths = _Truth(self, logs[self._year][:, :, self._species[: model.grid.prey_count]], other, truth, effect)
        solution = model.solve(pooled=self.pooled, feeding=truths.mortality)
        suitability, shares = truths.of_eaters(solution)

        stock = outputs.stock_table(model, solution)
        row = positions(data.key[CELL], stock[CELL])
        key = data.key.assign(numbers=np.where(row >= 0, stock["n_mean"].to_numpy()[row], data.key["numbers"]))
        origin = replace(data.origin, name=f"Simulated from {data.origin.name}", simulated=True)
        dataset = Dataset(
            faults.stock(data.stock.drop(columns=["published_m2", "published_eaten"]), catch_rng, weight_rng),
            faults.diet(self._as_sampled(solution, shares), diet_rng),
            data.other_food,
            data.predators,
            faults.key(key, key_rng),
            noise=faults.stated,
            origin=origin,
        )
        biomass, eaters = solution.abundance * model.weight, model.eaters_of(None)
        pairs = outputs.suitability_table(
            model.grid, model.diets, eaters, model.weight, biomass, share=shares, suitability=suitability
        )
        return FittedSimulation(
            dataset,
            stock[[*CELL, "n", "n_mean", "f", "m2"]],
            pairs[[*STEP, *PAIR, "share", "suitability"]],
            origin=origin,
            settings={"seed": seed, "truth": truth, "effect": effect, **asdict(faults)},
        )

    def _as_sampled(self, solution: Solution, shares: Array) -> pd.DataFrame:
        """The true diet of each sample, with prey by size where the real diets have them so."""
        model, diets = self.model, self.model.diets
        eater, sample = diets.mix["eater"].to_numpy(), diets.mix["sample"].to_numpy()
        fish = (solution.abundance * model.weight)[diets.step, diets.group][eater] * diets.mix[
            "mix"
        ].to_numpy() + 1e-300
        by_sample = summing(sample, len(diets.samples)) @ (
            ratio(fish, np.bincount(sample, fish)[sample])[:, None] * shares[eater]
        )
        rows, to_rows = diets.rows_for(by_sample > 0)
        measures = diets.diet.groupby(diets.sample)[_OF_SAMPLE].first()
        return rows.join(measures, on="sample").drop(columns="sample").assign(share=to_rows @ by_sample.ravel())


@dataclass(frozen=True, eq=False)
class _Truth:
    """``logs`` are of the factors on suitability, by step, predator species and prey age. ``other`` is by step."""

    sea: FittedSea
    logs: Array
    other: Array
    truth: str
    effect: float

    def _factors(self, biomass: Array) -> Array:
        if self.truth != "switching":
            return np.exp(self.logs if self.truth in YEARLY else self.logs[:, :1])
        model = self.sea.model
        seasons = 1.0 * (model.grid.season[:, None] == model.grid.season)
        usual = seasons @ model.prey_biomass(self.sea.pooled.abundance) / seasons.sum(axis=1, keepdims=True)
        return (ratio(biomass, usual) ** self.effect)[:, None]

    def _kind(self, factors: Array) -> np.ndarray:
        """Which of the factors each predator group follows."""
        return np.minimum(self.sea._species, factors.shape[1] - 1)

    def mortality(self, now: Solution) -> Array:
        model, preferences = self.sea.model, self.sea.pooled.preferences
        biomass, ration = model.prey_biomass(now.abundance), now.abundance * model.ration
        factors, m2 = self._factors(biomass), np.zeros_like(biomass)
        kind = self._kind(factors)
        for number in np.unique(kind[model.diets.group]):
            favour = factors[:, number] / self.other  # more other food is the same as less suitable fish
            m2 += favour * model.mortality_inside(ration * (kind == number), favour * biomass, preferences)
        return model.by_stock_row(m2)

    def of_eaters(self, solution: Solution) -> tuple[Array, Array]:
        """The true suitabilities and diets, by eater and prey age."""
        model = self.sea.model
        step, group, biomass = model.diets.step, model.diets.group, model.prey_biomass(solution.abundance)
        factors = self._factors(biomass)
        liked = self.sea.pooled.preferences.suitability[model.grid.season[step], group]
        liked = liked * outputs.with_other(factors[step, self._kind(factors)[group]], 1)
        eaten = liked * np.column_stack([biomass[step], model.other_food.biomass[group] * self.other[step, 0]])
        return normalised(liked), normalised(eaten)
