"""What a fit found, and how well it fits."""

import numpy as np
import pandas as pd

from suitstat.suitability.effects import Effects
from suitstat.suitability.fit import Fit
from suitstat.suitability.posterior import LEAST_SD
from suitstat.suitability.predator import Predator
from suitstat.suitability.terms import TERMS, YEARLY
from suitstat.tables.arrays import Array
from suitstat.tables.diet_checks import SAMPLE
from suitstat.tables.schema import OTHER

_SIZE_DRAWS, _ERROR_DRAWS = 2000, 50
_SMALL_STEP = 1e-3


def _sds(fit: Fit) -> dict[str, float]:
    """One that has sunk to the floor of the search is 0."""
    sds = fit.posterior.sds
    return {name: sds[name] * (sds[name] > 1.001 * LEAST_SD) for name in fit.posterior.terms}


def variance_table(fit: Fit) -> pd.DataFrame:
    """A term that the samples cannot show has a blank standard deviation."""
    posterior = fit.posterior
    table = pd.DataFrame({"term": list(TERMS), "meaning": list(TERMS.values())})
    shown = table["term"].where(table["term"].isin(posterior.terms))
    return table.assign(sd=shown.map(_sds(fit)), freedom=shown.map(posterior.freedom))


def year_sd(fit: Fit) -> float:
    """Of a fish's log suitability in one quarter, against other food, from all the year effects together."""
    sds = [sd for name, sd in _sds(fit).items() if name in YEARLY]
    return float(np.linalg.norm(sds)) if sds else np.nan


def exponent_se(fit: Fit) -> float:
    place = fit.design.exponent[0, 0]
    return float(np.sqrt(fit.posterior.curvature.solve(1.0 * (np.arange(fit.design.count) == place))[place]))


def _peak_and_width(predator: Predator, fixed: Array, by_size: Array) -> Array:
    """By replicate, for the predator's mix of prey species. Both are blank where the curve has no peak."""
    eaten = predator.observations @ predator.shares[:, :-1] @ predator.membership
    slope, square = fixed[:, 2] + by_size @ eaten / eaten.sum(), np.where(fixed[:, 3] < 0, fixed[:, 3], np.nan)
    return np.array([predator.ratio_scale.centre - slope / (2 * square), np.sqrt(-1 / (2 * square))])


def size_table(fit: Fit, rng: np.random.Generator) -> pd.DataFrame:
    """A preference is withheld unless the curve clearly has a peak, within the weight ratios on offer."""
    design, posterior, rows = fit.design, fit.posterior, []
    draws = (posterior.coefficients[:, None] + posterior.curvature.draw(rng, _SIZE_DRAWS)).T
    for number, predator in enumerate(design.predators):
        scale, figures = predator.ratio_scale, np.full((2, 3), np.nan)
        if predator.weighed and len(predator.prey):
            best = Effects(posterior, number)
            peak, width = _peak_and_width(predator, best.fixed, best.by_size)[:, 0]
            places = (
                design.own_priors[number][1].index[0],
                design.by_size[design.species.get_indexer(predator.species), 0],
            )
            drawn = _peak_and_width(predator, *(draws[:, own] for own in places))
            if np.isnan(drawn[0]).mean() < 0.025:
                found = np.column_stack([[peak, width], np.nanquantile(drawn, [0.025, 0.975], axis=1).T])
                figures = found if scale.low < found[0].min() <= found[0].max() < scale.high else figures
        rows.append((predator.name, *figures.ravel()))
    names = [name + end for name in ("log_ratio", "width") for end in ("", "_lower", "_upper")]
    return pd.DataFrame(rows, columns=["predator", *names])


def _by_species(predator: Predator, shares: Array) -> Array:
    return np.column_stack([shares[:, :-1] @ predator.membership, shares[:, -1]])


def fitted_diets(fit: Fit) -> pd.DataFrame:
    design, parts = fit.design, []
    for predator, shares in zip(design.predators, design.shares(fit.posterior.coefficients), strict=True):
        observed, fitted = _by_species(predator, predator.shares), _by_species(predator, shares)
        sample, prey = cells = np.nonzero(fitted)
        table = fit.feeding.diets.samples[SAMPLE].iloc[predator.samples[sample]]
        columns = {"prey": np.append(predator.species, OTHER)[prey], "observations": predator.observations[sample]}
        parts.append(table.assign(**columns, observed=observed[cells], fitted=fitted[cells]))
    return pd.concat(parts, ignore_index=True)


def diagnostic_table(fit: Fit, rng: np.random.Generator) -> pd.DataFrame:
    """Over each predator's shares of prey species.

    ``dispersion`` is the squared residuals over what the effective sample sizes lead one to expect, less the part that
    the fit takes up. ``explained`` is the part of the variance between samples that it accounts for.
    """
    design, posterior, rows = fit.design, fit.posterior, []
    errors = _SMALL_STEP * posterior.curvature.draw(rng, _ERROR_DRAWS).T
    moved = zip(*(design.shares(posterior.coefficients + error) for error in errors), strict=True)
    for predator, shares, drawn in zip(design.predators, design.shares(posterior.coefficients), moved, strict=True):
        observed, fitted, n = (
            _by_species(predator, predator.shares),
            _by_species(predator, shares),
            predator.observations,
        )
        taken_up = np.mean([(_by_species(predator, one) - fitted) ** 2 for one in drawn], axis=0) / _SMALL_STEP**2
        residual = n @ ((observed - fitted) ** 2).sum(axis=1)
        expected = (fitted * (1 - fitted)).sum() - n @ taken_up.sum(axis=1)
        total = n @ ((observed - n @ observed / n.sum()) ** 2).sum(axis=1)
        figures = [
            part / whole if whole > 1e-9 else np.nan for part, whole in ((residual, expected), (residual, total))
        ]
        dispersion = np.nan if predator.repeated else figures[0]
        rows.append((predator.name, len(n), len(predator.years), n.sum(), np.maximum(1 - figures[1], 0), dispersion))
    return pd.DataFrame(rows, columns=["predator", "samples", "years", "observations", "explained", "dispersion"])
