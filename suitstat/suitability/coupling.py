"""The model and the VPA, iterated until each gives the other back."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from suitstat.errors import ConvergenceError
from suitstat.multispecies import fixed_point
from suitstat.multispecies.anchor import Anchor, Exposure
from suitstat.multispecies.model import Model, Solution
from suitstat.replicates import one_thread
from suitstat.suitability.design import Design
from suitstat.suitability.feeding import Feeding
from suitstat.suitability.fit import Fit
from suitstat.suitability.posterior import Posterior
from suitstat.tables.arrays import Array

_ROUNDS = 30
_WHILE_VARIANCES_MOVE, _FINEST = 1e-3, 1e-6  # tolerances on M2, with the model refitted in each iteration


@dataclass(frozen=True, eq=False)
class ModelledSolution(Solution):
    """``by_mean`` is the solution under Sparre's mean, if it has one."""

    fit: Fit = field(kw_only=True)
    by_mean: Solution | None = field(kw_only=True)

    def drawn_anchors(self, rng: np.random.Generator, count: int) -> Iterator[Anchor]:
        """From the posterior of the lasting suitabilities, which includes how few years they rest on."""
        assert self.anchor is not None
        for kernel in self.fit.kernels(list(self.fit.effects(rng, count))):
            yield self.anchor.with_kernel(kernel, self.fit.design.exposure)


def fit_at(model: Model, abundance: Array, observations: Array, before: Fit | None = None) -> Fit:
    """At the biomasses of an MSVPA, which stay as they are."""
    feeds = (model.ration > 0) & (abundance > 0)
    feeds[model.diets.step, model.diets.group] = True
    feeding = Feeding(model.grid, model.diets, model.weight, abundance * (model.weight > 0), feeds, observations)
    return fit_to(feeding, model.exposure(abundance), before)


def fit_to(feeding: Feeding, exposure: Exposure, before: Fit | None = None) -> Fit:
    """The variances start from those of ``before``."""
    with one_thread():
        posterior = Posterior(Design(feeding, exposure), None if before is None else before.posterior.sds)
        posterior.estimate_variances()
        posterior.refit(exposure, _FINEST)
    return Fit(posterior)


def solve_with_model(model: Model, by_mean: Solution | None, observations: Array) -> ModelledSolution:
    """Each round holds the variances, and finds the M2 whose biomasses give a fit that gives that M2 again."""
    options, iterations = model.options, 0
    m2 = np.zeros(len(model.step)) if by_mean is None else by_mean.m2
    fit, settled = fit_at(model, model.abundance(model.vpa.solve(m2)), observations), False
    for _ in range(_ROUNDS):
        tolerance = max(options.tolerance, _FINEST if settled else _WHILE_VARIANCES_MOVE)

        def update(m2: Array, fit: Fit = fit, tolerance: float = tolerance) -> Array:
            abundance = model.abundance(model.vpa.solve(m2))
            if not np.isfinite(abundance).all():
                return m2 + np.inf
            fit.posterior.refit(model.exposure(abundance), 10 * tolerance)
            anchor = fit.anchor(yearly=options.yearly, switching=options.switching)
            return model.mortality(abundance, model.anchored(anchor, abundance))

        found = fixed_point.solve(update, m2, tolerance, options.max_iterations)
        if not found.converged:
            raise ConvergenceError(model.failure(found, None))
        moved, m2, iterations = np.abs(found.values - m2).max(), found.values, iterations + found.iterations
        if settled:
            anchor = fit.anchor(yearly=options.yearly, switching=options.switching)
            final = model.solve_anchored(anchor, m2)
            final = replace(final, iterations=iterations, change=max(final.change, float(np.abs(found.change).max())))
            return ModelledSolution(**vars(final), fit=fit, by_mean=by_mean)
        if model.key_lacks_numbers and moved > 10 * _WHILE_VARIANCES_MOVE:
            model.use_key_numbers(abundance := model.abundance(model.vpa.solve(m2)))
            fit = fit_at(model, abundance, observations, fit)
        else:
            settled = fit.posterior.estimate_variances()
    raise ConvergenceError(
        "The variances of the suitability model and the biomasses of the VPA did not settle together."
        " Check the rations, or use --suitability mean."
    )
