"""The overlap equations that de Winter (1991) left open, solved as a matrix-scaling problem.

With x the suitable biomass of each prey, P its share in each area and p the predator's,

    S_j = Σ_q p_q · x_j P_jq / Σ_k x_k P_kq

is the gradient of a convex function of ln x, so a solution is unique up to scale where one exists.
"""

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from suitstat.errors import ConvergenceError
from suitstat.tables.arrays import Array, ratio

_SWEEPS, _NEWTON_STEPS, _TOLERANCE, _SLACK = 50, 200, 1e-13, 1e-10


class Impossible(Exception):
    """These ``prey`` make up at least as much of the diet as the ``areas`` that hold them have of the predators."""

    def __init__(self, prey: np.ndarray, areas: np.ndarray) -> None:
        self.prey, self.areas = prey, areas


def overlap_coefficients(predator: Array, prey: Array, suitable: Array) -> Array:
    """``prey`` is by prey and area. The coefficient is 1 where everything is evenly spread."""
    return np.asarray(suitable.sum() * prey @ ratio(predator, suitable @ prey))


def suitable_biomass(predator: Array, prey: Array, share: Array) -> Array:
    """The x, summing to 1, that gives these diet shares. Prey with no share get 0."""
    eaten, occupied = np.flatnonzero(share > 0), np.flatnonzero(predator > 0)
    p, spread, wanted = predator[occupied], prey[np.ix_(eaten, occupied)], share[eaten]

    def impossible(members: np.ndarray) -> Impossible:
        return Impossible(eaten[members], np.flatnonzero(prey[eaten[members]].any(axis=0)))

    holds = spread > 0
    parts, part = csgraph.connected_components(sparse.csr_array(1.0 * holds @ holds.T))
    if parts > 1 or not holds.any(axis=0).all():
        surplus = [wanted[part == n].sum() - p[holds[part == n].any(axis=0)].sum() for n in range(parts)]
        raise impossible(np.flatnonzero(part == np.argmax(surplus)))
    log_x, converged = _minimise(p, spread, wanted)
    # Where there is no solution, the x of the prey at fault run away from the rest.
    order = np.argsort(-log_x)
    excess = (np.cumsum(wanted[order]) - np.logical_or.accumulate(holds[order]) @ p)[:-1]
    closed = ~np.logical_or.accumulate(holds[order])[:-1].all(axis=1) & (excess > -_SLACK)
    if closed.any():
        raise impossible(np.sort(order[: np.where(closed, excess, -np.inf).argmax() + 1]))
    if not converged:
        raise ConvergenceError("The overlap equations did not converge. Check for areas with tiny biomasses.")
    suitable = np.zeros(len(share))
    suitable[eaten] = np.exp(log_x - log_x.max())
    return suitable / suitable.sum()


def _minimise(p: Array, spread: Array, wanted: Array) -> tuple[Array, bool]:
    """Sinkhorn's sweeps to get near, and Newton's method for the digits that they are slow to give."""

    def local_diets(log_x: Array) -> Array:
        food = np.exp(np.maximum(log_x - log_x.max(), -600))[:, None] * spread
        return food / food.sum(axis=0)

    def misfit(log_x: Array) -> Array:
        return np.log(np.maximum(local_diets(log_x) @ p, 1e-300) / wanted)

    log_x = np.log(wanted)
    for step in range(_SWEEPS + _NEWTON_STEPS):
        error = misfit(log_x)
        if np.abs(error).max() < _TOLERANCE:
            return log_x, True
        candidates = [log_x - error]
        if step >= _SWEEPS:
            diets = local_diets(log_x)
            jacobian = np.eye(len(wanted)) - ratio((diets * p) @ diets.T, (diets @ p)[:, None])
            move = np.linalg.lstsq(jacobian, error, rcond=1e-13)[0]
            move *= min(1, 5 / max(np.abs(move).max(), 1e-300))
            candidates += [log_x - size * move for size in (1, 0.3, 0.1)]
        log_x = (
            min(candidates, key=lambda trial: float(wanted @ misfit(trial) ** 2)) if step >= _SWEEPS else candidates[0]
        )
    return log_x, bool(np.abs(misfit(log_x)).max() < 1e3 * _TOLERANCE)
