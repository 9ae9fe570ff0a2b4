"""The MSVPA solved by the method that its options name."""

import contextlib
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from suitstat.errors import ConvergenceError, SuitstatError
from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.model import Model, Options, Solution
from suitstat.replicates import one_thread
from suitstat.suitability.coupling import ModelledSolution, solve_with_model
from suitstat.tables.arrays import Array
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.noise_levels import NoiseLevels

_KEY_ROUNDS = 100


def observations(diets: DietsByAge, levels: NoiseLevels) -> Array:
    """What each sample is worth, where no haul records measure it. A sample without hauls is blank."""
    return np.maximum(levels.effective_hauls * diets.samples["hauls"].to_numpy(float), 1)


def solve_dataset(data: Dataset, options: Options) -> tuple[Model, Solution]:
    require_dataset(data)
    model = Model(data, options)
    return model, solve_model(model, observations(model.diets, NoiseLevels.choose({}, data.noise, {})))


def solve_model(model: Model, sizes: Array) -> Solution:
    """``sizes`` is the observations of each sample."""
    if model.options.suitability == "mean" or model.diets.eaters.empty:
        return _by_mean(model)
    by_mean = None
    with contextlib.suppress(ConvergenceError):  # a wild ratio can undo the mean, and leave the model sound
        by_mean = _by_mean(model)
    with one_thread():
        return solve_with_model(model, by_mean, sizes)


def solved_again(
    model: Model,
    pooled: Solution,
    draw_diets: Callable[[np.random.Generator, int], Array] | None,
    rng: np.random.Generator,
    count: int,
) -> Iterator[Solution]:
    """Under the doubt about the suitabilities: the model's posterior, or else diet tables that are drawn again.

    Replicates with no solution are passed over, and the caller must count them.
    """
    cases: Iterable[tuple[Array | None, Solution]]
    if isinstance(pooled, ModelledSolution):
        cases = ((None, replace(pooled, anchor=anchor)) for anchor in pooled.drawn_anchors(rng, count))
    else:
        assert draw_diets is not None
        cases = ((model.diets.shares(draw), pooled) for draw in draw_diets(rng, count).T)
    for shares, start in cases:
        with contextlib.suppress(SuitstatError):
            yield model.solve(shares, pooled=start, rough=True)


def _by_mean(model: Model) -> Solution:
    solution = model.solve()
    for _ in range(_KEY_ROUNDS):
        if not model.key_lacks_numbers:
            return solution
        model.use_key_numbers(solution.abundance)
        previous, solution = solution, model.solve(pooled=solution)
        if np.abs(solution.m2 - previous.m2).max() <= 100 * model.options.tolerance:
            return solution
    raise ConvergenceError("The split of prey sizes into ages did not settle. Give the key a numbers column.")
