"""The most probable coefficients, and the variances that maximise Laplace's approximation to the likelihood.

Newton's method finds the first. The second are updated by Fellner's and Schall's rule: a term's variance is the sum of
its squared effects over its effective degrees of freedom (Wood and Fasiolo 2017, Biometrics 73: 1071-1081).
"""

from collections.abc import Mapping

import numpy as np

from suitstat.errors import ConvergenceError
from suitstat.multispecies.anchor import Exposure
from suitstat.phrases import listing
from suitstat.suitability.curvature import Curvature
from suitstat.suitability.design import Design
from suitstat.suitability.terms import TERMS, UNUSED, Prior
from suitstat.tables.arrays import Array

_SD_TOLERANCE, _NEAR = 0.03, 0.1  # in standard errors, of a log standard deviation and of the coefficients
LEAST_SD = 0.01
_FIRST_SDS, _SD_RANGE = dict.fromkeys(TERMS, 0.4) | {"pair": 1.0}, (LEAST_SD, 10.0)
_MAX_STEPS, _MAX_UPDATES, _HURRIED_UPDATES = 100, 500, 25
_MOST_SLOPE = 0.6
_STALE = 0.4  # the curvature is worked out again when a step is no shorter than this part of the last


class Posterior:
    """``sds`` has each term's standard deviation, and ``freedom`` its effective degrees of freedom.

    Call ``estimate_variances`` first.
    """

    def __init__(self, design: Design, sds: Mapping[str, float] | None = None) -> None:
        self.design, self.terms = design, design.estimable
        self.coefficients, self.freedom = np.zeros(design.count), dict[str, float]()
        first = {name: max((sds or _FIRST_SDS)[name], LEAST_SD) for name in self.terms}
        self._use(dict.fromkeys(TERMS, UNUSED) | first | {"fixed": 1.0})
        self._shares = design.shares(self.coefficients)

    def _use(self, sds: dict[str, float]) -> None:
        self.sds = sds
        self.precisions: dict[Prior, Array] = {
            prior: np.asarray(np.linalg.inv(prior.covariance(sds))) for prior in self.design.priors
        }

    def _curve(self) -> None:
        self.curvature = Curvature(self.design, self._shares, self.precisions)

    def _pull(self, coefficients: Array) -> Array:
        """The priors' precision times the coefficients."""
        pull = np.empty_like(coefficients)
        for prior, precision in self.precisions.items():
            pull[prior.index] = coefficients[prior.index] @ precision
        return pull

    def _value(self, coefficients: Array, shares: list[Array], pull: Array) -> float:
        fits = (one.value(own) for one, own in zip(self.design.likelihoods, shares, strict=True))
        return float(sum(fits) - coefficients @ pull / 2)

    def _step(self) -> float:
        """One step with the curvature in hand. Returns its full length, in standard errors."""
        design, pull = self.design, self._pull(self.coefficients)
        gradient = -pull
        for likelihood, places, own in zip(design.likelihoods, design.places, self._shares, strict=True):
            gradient[places] += likelihood.gradient(own)
        step = self.curvature.solve(gradient)
        squared = max(float(gradient @ step), 0)
        before = self._value(self.coefficients, self._shares, pull) if squared > 1e-6 else None
        for part in 0.5 ** np.arange(40):
            tried = self.coefficients + part * step
            shares = design.shares(tried)
            if before is None or self._value(tried, shares, self._pull(tried)) > before + 0.1 * part * squared:
                break
        self.coefficients, self._shares = tried, shares
        return float(np.sqrt(squared))

    def _climb(self, tolerance: float) -> None:
        last = np.inf
        for _ in range(_MAX_STEPS):
            if (length := self._step()) <= tolerance:
                return
            if length > _STALE * last:
                self._curve()
                length = np.inf
            last = length
        raise ConvergenceError("The suitability model did not converge. Check the diets, and the units of the weights.")

    def refit(self, exposure: Exposure, tolerance: float) -> None:
        """At other biomasses, with the same variances."""
        self.design.expose(exposure)
        self._shares = self.design.shares(self.coefficients)
        self._climb(tolerance)

    def _updated_sds(self) -> dict[str, float]:
        squares, freedom = dict.fromkeys(self.sds, 0.0), dict.fromkeys(self.sds, 0.0)
        for prior, covariance in self.curvature.covariances().items():
            precision = self.precisions[prior]
            pull = self.coefficients[prior.index] @ precision
            learnt = len(pull) * precision - precision @ covariance @ precision
            for name, part in prior.parts.items():
                squares[name] += self.sds[name] ** 4 * float(((pull @ part) * pull).sum())
                freedom[name] += self.sds[name] ** 2 * float((part * learnt).sum())
        self.freedom = freedom
        return {name: float(np.sqrt(max(squares[name], 0) / max(freedom[name], 1e-12))) for name in self.terms}

    def estimate_variances(self) -> bool:
        """Returns whether they stood still at once. The updates of their logs are sped up by Wegstein's method."""
        last: tuple[Array, Array] | None = None
        for update in range(_MAX_UPDATES):
            self._curve()
            off = [self._step() for _ in range(2)][-1]
            logs = np.log([self.sds[name] for name in self.terms])
            target = np.log(np.clip(list(self._updated_sds().values()), *_SD_RANGE))
            in_errors = np.abs(target - logs) * np.sqrt([2 * max(self.freedom[name], 0) for name in self.terms])
            # A variance near 0 has next to no degrees of freedom, even when it is on its way up.
            moving = (in_errors > _SD_TOLERANCE) | (target - logs > _SD_TOLERANCE)
            if not moving.any() and off <= _NEAR:
                return update == 0
            slope = np.zeros(len(logs))
            if last is not None and off <= 1 and update < _HURRIED_UPDATES:
                moved = np.abs(logs - last[0]) > 1e-9
                slope[moved] = np.clip((target - last[1])[moved] / (logs - last[0])[moved], 0, _MOST_SLOPE)
            last, sds = (logs, target), np.clip(np.exp(logs + (target - logs) / (1 - slope)), *_SD_RANGE)
            self._use(self.sds | dict(zip(self.terms, map(float, sds), strict=True)))
        names = listing(np.array(self.terms)[moving]) or "its coefficients"
        raise ConvergenceError(f"The suitability model did not settle in {names}. Use --suitability mean.")
