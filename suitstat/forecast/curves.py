"""Long-term yield against fishing, recruitment and the model's own assumptions."""

import numpy as np
import pandas as pd

from suitstat.errors import SuitstatError
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.chance import mean_and_error
from suitstat.forecast.engine import Projector, per_cent, settle
from suitstat.forecast.future import Future
from suitstat.forecast.recruitment import RecruitmentModel
from suitstat.forecast.spawners import Recruits
from suitstat.tables.arrays import Array, ratio

MULTIPLIERS = (0, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2)
RECRUITMENT_LEVELS = (0.2, 0.5, 1, 1.5, 2)
_TOLERANCE = 1e-6
_BURN_IN, RANDOM_YEARS, RANDOM_RUNS = 30, 300, 30
_ASSUMPTIONS = {"ration": "ration", "m1": "M1", "other_food": "other food"}


def _one_at_a_time(species: int, levels: tuple[float, ...]) -> tuple[np.ndarray, Array, Array]:
    """For each scenario: the species that it changes, the level, and the factor on every species."""
    own, level = np.repeat(np.arange(species), len(levels)), np.tile(levels, species).astype(float)
    return own, level, 1 + np.eye(species)[own] * (level[:, None] - 1)


def yield_curves(baseline: Baseline, recruits: Recruits) -> pd.DataFrame:
    """Each stock's own yield as its own F changes, with the others' at status quo."""
    own, level, factors = _one_at_a_time(len(baseline.species), MULTIPLIERS)
    multi, single = (
        settle(baseline, factors[:, baseline.species_of], recruits, frozen, _TOLERANCE) for frozen in (False, True)
    )
    place = np.arange(len(own)), own
    columns = {
        "yield": multi.yields[place],
        "yield_single_species": single.yields[place],
        "status": multi.status[place],
    }
    return pd.DataFrame({"species": baseline.species[own], "f_multiplier": level, **columns})


def yield_per_recruit(baseline: Baseline, recruits: Array) -> pd.DataFrame:
    """Grams per recruit as one stock's recruitment changes (Gislason 1991, Figure 1)."""
    own, level, factors = _one_at_a_time(len(baseline.species), RECRUITMENT_LEVELS)
    found = settle(
        baseline, np.ones((len(own), len(baseline.groups))), Recruits(recruits * factors), tolerance=_TOLERANCE
    )
    place = np.arange(len(own)), own
    links = np.einsum(
        "ia,sij,jb->ab", baseline.membership, baseline.preferences.fish[:, : len(baseline.groups)], baseline.membership
    )
    eaten = baseline.m2.sum(axis=0) @ baseline.membership > 0
    role = np.where(np.diag(links) > 0, "cannibal", np.where(eaten, "prey", "not eaten"))
    grams = 1000 * ratio(found.yields[place], (recruits * factors)[place])
    columns = {"recruitment_level": level, "yield_per_recruit": grams, "status": found.status[place]}
    return pd.DataFrame({"species": baseline.species[own], "role": role[own], **columns})


def random_recruitment(
    baseline: Baseline, model: RecruitmentModel, fishing: Array, rng: np.random.Generator
) -> pd.DataFrame:
    """Mean yield under random recruitment, against that under its mean, with the Monte Carlo errors of both."""
    kinds, years, mean = ("lognormal", "correlated"), _BURN_IN + RANDOM_YEARS, model.moments["mean"].to_numpy()
    draws = np.stack([model.draw(kind, years, rng) for kind in kinds for _ in range(RANDOM_RUNS)], axis=1)
    # The draws are scaled to their exact mean, so that luck in them is not taken for an effect.
    draws *= ratio(mean, draws[_BURN_IN:].mean(axis=0))
    yields = Projector(baseline, np.tile(fishing, (draws.shape[1], 1)), tolerance=1e-5).run(draws)[_BURN_IN:, 0]
    constant, parts = settle(baseline, fishing[None], Recruits(mean), tolerance=_TOLERANCE).yields[0], []
    for kind, own in zip(kinds, np.split(yields, len(kinds), axis=1), strict=True):
        by_run = {"yield": own.mean(axis=0), "sd": own.std(axis=0), "change": per_cent(own.mean(axis=0), constant)}
        means, errors = zip(*map(mean_and_error, by_run.values()), strict=True)
        columns = dict(zip([*by_run, *(f"{name}_se" for name in by_run)], means + errors, strict=True))
        parts.append(pd.DataFrame({"species": baseline.species, "recruitment": kind, **columns}))
    return pd.concat(parts, ignore_index=True)


def sensitivity(baseline: Baseline, future: Future, fishing: Array, notes: list[str]) -> pd.DataFrame:
    """Mean yearly M2 and long-term yield, with the MSVPA solved again under each changed assumption."""
    cases = {"as given": baseline}
    for name, label in _ASSUMPTIONS.items():
        for word, factor in (("halved", 0.5), ("doubled", 2.0)):
            model = baseline.model.scaled(**{name: factor})
            try:
                cases[f"{label} {word}"] = Baseline(
                    model, model.solve(pooled=baseline.solution, rough=True), baseline.base_years
                )
            except SuitstatError as error:
                notes.append(f"There is no result with {label} {word}. {error}")
    parts = []
    for case, own in cases.items():
        whole = own.model.grid.steps["year"].isin(own.whole_years).to_numpy()
        m2 = own.on_grid(own.solution.m2)[whole].sum(axis=0) / len(own.whole_years)
        yields = settle(own, fishing[None], future.refitted(own).mean, tolerance=_TOLERANCE).yields[0]
        parts.append(own.groups.assign(case=case, m2=m2, stock_yield=yields[own.species_of]))
    return pd.concat(parts, ignore_index=True)[["case", "species", "age", "m2", "stock_yield"]]
