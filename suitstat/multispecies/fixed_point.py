"""Solves m = update(m) for a vector of mortalities."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from suitstat.tables.arrays import Array

DAMPING = 0.5
LARGEST_STEP = 0.5
RUNAWAY = 30.0  # e^-30 of a cohort is less than one fish
_MEMORY = 8
_ACCELERATED_TRIES = 100


@dataclass(frozen=True, eq=False)
class FixedPoint:
    """``change`` is what one more update would add to ``values``."""

    values: Array
    change: Array
    iterations: int
    converged: bool


def solve(update: Callable[[Array], Array], start: Array, tolerance: float, max_iterations: int) -> FixedPoint:
    """Anderson acceleration first. Where that fails, plain damped iteration has the last word."""
    with np.errstate(all="ignore"):
        fast = _iterate(update, start, tolerance, min(max_iterations, _ACCELERATED_TRIES), accelerate=True)
        if fast.converged or fast.iterations == max_iterations:
            return fast
        slow = _iterate(update, start, tolerance, max_iterations - fast.iterations, accelerate=False)
    return FixedPoint(slow.values, slow.change, fast.iterations + slow.iterations, slow.converged)


def _iterate(
    update: Callable[[Array], Array], values: Array, tolerance: float, limit: int, accelerate: bool
) -> FixedPoint:
    targets, changes = np.zeros((2, _MEMORY, len(values)))
    remembered, damping = 0, DAMPING
    last: tuple[Array, Array] | None = None
    for iteration in range(1, limit + 1):
        change = update(values) - values
        size = np.abs(change).max(initial=0)
        if size <= tolerance or iteration == limit or not np.isfinite(size) or values.max() > RUNAWAY:
            break
        if not accelerate and last is not None and change @ last[1] < -0.8 * (last[1] @ last[1]):
            damping = max(damping / 2, 0.01)  # the iteration swings back and forth
        target = values + np.clip(damping * change, -LARGEST_STEP, LARGEST_STEP)
        values = target
        # Far from the solution the update is too curved to extrapolate.
        if accelerate and last is not None and size < 1:
            targets[remembered % _MEMORY], changes[remembered % _MEMORY] = target - last[0], change - last[1]
            remembered += 1
            lengths = np.maximum(np.linalg.norm(changes[:remembered], axis=1), 1e-150)
            unit = changes[:remembered] / lengths[:, None]
            weights = np.linalg.solve(unit @ unit.T + 1e-10 * np.eye(len(unit)), unit @ change) / lengths
            values = np.maximum(target - weights @ targets[:remembered], 0)
        last = target, change
    return FixedPoint(values, change, iteration, bool(size <= tolerance))
