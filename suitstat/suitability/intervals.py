"""Tables of the model's suitabilities, with 95% intervals from draws of its posterior."""

import numpy as np
import pandas as pd
from scipy import special

from suitstat.multispecies.outputs import pair_columns
from suitstat.multispecies.pooling import SEASONS
from suitstat.suitability.effects import Effects
from suitstat.suitability.fit import Fit
from suitstat.tables.arrays import Array, normalised, ratio
from suitstat.tables.noise_levels import NoiseLevels, log_sd
from suitstat.tables.schema import PAIR, STEP

DRAWS, Z = 200, 1.96
BASES = ("sampled", "other years", "other quarters", "other ages")
_STEPS_AT_ONCE = 16  # bounds the memory of the draws


def _with_other(fish: Array) -> Array:
    return np.concatenate([fish, np.ones((*fish.shape[:-1], 1))], axis=-1)


def _limits(estimate: Array, draws: Array) -> dict[str, Array]:
    """Symmetric in the logit, because a few hundred draws fix a standard deviation better than a tail."""
    rest = np.maximum(draws.sum(axis=-1, keepdims=True) - draws, 1e-15 * draws)
    logits = np.log(np.maximum(draws, 1e-300)) - np.log(np.maximum(rest, 1e-300))
    reach, middle = Z * logits.std(axis=0, ddof=1), special.logit(estimate)
    return {"suitability": estimate, "lower": special.expit(middle - reach), "upper": special.expit(middle + reach)}


def _basis(fit: Fit) -> np.ndarray:
    """By step and predator group, the place in ``BASES`` of the nearest evidence."""
    feeding = fit.feeding
    sampled = np.zeros(feeding.feeds.shape, dtype=bool)
    sampled[feeding.diets.step, feeding.diets.group] = True
    in_quarter = feeding.in_some_year(sampled)[feeding.grid.season]
    return np.select([sampled, in_quarter, np.broadcast_to(sampled.any(axis=0), sampled.shape)], [0, 1, 2], 3)


def _rows(fit: Fit, effects: Effects, values: dict[str, Array], feeds: np.ndarray, basis: np.ndarray) -> pd.DataFrame:
    """``values`` are by row, predator age and prey age, and the others by row and predator group."""
    groups, prey = effects.predator.groups, np.append(effects.predator.prey, -1)
    row, age, column = cells = np.nonzero((values["suitability"] > 0) & feeds[:, groups, None])
    columns = pair_columns(fit.feeding.grid, groups[age], prey[column]) | {n: own[cells] for n, own in values.items()}
    return pd.DataFrame({"row": row, **columns, "basis": basis[row, groups[age]]})


def _marked(table: pd.DataFrame, order: list[str], within: int) -> pd.DataFrame:
    table = table.assign(extrapolated=table["basis"] > within, basis=np.array(BASES, dtype=object)[table["basis"]])
    first = [*order, *PAIR, "suitability", "lower", "upper", "extrapolated", "basis"]
    return table[first].sort_values([*order, *PAIR], ignore_index=True)


def yearly_table(fit: Fit, levels: NoiseLevels, rng: np.random.Generator) -> pd.DataFrame:
    """In a year without stomachs the estimate is the median, and the interval includes that year's unknown effects.

    In a stomach year those effects are fitted, and take up the errors in its biomasses. The interval adds these.
    """
    feeding, basis, parts = fit.feeding, _basis(fit), []
    for best, drawn in zip(fit.effects(), fit.effects(rng, DRAWS), strict=True):
        relative = fit.design.exposure.relative[:, best.predator.prey] * (not best.predator.repeated)
        feeding_steps = np.flatnonzero(feeding.feeds[:, best.predator.groups].any(axis=1))
        for steps in np.array_split(feeding_steps, len(feeding_steps) // _STEPS_AT_ONCE + 1):
            errors = log_sd(levels.biomass_cv) * rng.normal(size=(DRAWS, 1, len(best.predator.species)))
            errors += log_sd(levels.other_food_cv) * rng.normal(size=(DRAWS, 1, 1))
            errors = errors * np.isin(feeding.year[steps], best.predator.years)[:, None]
            estimate = _with_other(best.in_steps(steps, best.of_years(steps), relative))
            draws = _with_other(drawn.in_steps(steps, drawn.of_years(steps) + errors, relative))
            rows = _rows(fit, best, _limits(normalised(estimate[0]), draws), feeding.feeds[steps], basis[steps])
            parts.append(
                rows.assign(**{name: feeding.grid.steps[name].to_numpy()[steps][rows["row"]] for name in STEP})
            )
    return _marked(pd.concat(parts), STEP, 0)


def constant_table(fit: Fit, rng: np.random.Generator) -> pd.DataFrame:
    feeding, parts = fit.feeding, []
    constant, by_step = fit.anchor().suitability(fit.design.exposure), _basis(fit)
    basis = np.array([by_step[feeding.grid.season == season].min(axis=0, initial=3) for season in range(SEASONS)])
    for best, drawn in zip(fit.effects(), fit.effects(rng, DRAWS), strict=True):
        estimate = constant[:, best.predator.groups][..., np.append(best.predator.prey, -1)]
        draws = estimate * _with_other(ratio(drawn.kernel(), best.kernel()))
        parts.append(_rows(fit, best, _limits(estimate, draws), feeding.ever_feeds, basis))
    return _marked(pd.concat(parts).eval("quarter = row + 1"), ["quarter"], 0)
