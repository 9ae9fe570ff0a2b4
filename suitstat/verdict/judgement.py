"""From diets and biomasses to the verdict: the test, the size of the change, and how firm both are."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from suitstat.assessment.sea import Sea
from suitstat.errors import InputError
from suitstat.phrases import listing
from suitstat.replicates import MAX_REPLICATES, Replication
from suitstat.verdict import assumptions
from suitstat.verdict.change import LEVEL, SIZES, Margins, Sizing, split_tables
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.feedback import feedback
from suitstat.verdict.measures import WHOLE
from suitstat.verdict.noise import Noise
from suitstat.verdict.observed import Observed
from suitstat.verdict.resampling import Replicates, Resampling
from suitstat.verdict.result import Verdict
from suitstat.verdict.sensitivity import Sensitivity
from suitstat.verdict.switching import Switching
from suitstat.verdict.trend import trend_table, yearly_diets

LEAST_REPLICATES = 19  # the fewest with which p can reach 0.05
_DOUBLINGS = {"bootstrap": 5, "mixed": 3, "dirichlet": 2}  # Dirichlet draws take three times as long
_FLIP_RANGE = (3.0, 1e6)
_PART_NAMES = {"among_fish": "the part among fish", "fish_or_other": "the part between fish and other food"}


@dataclass(frozen=True)
class Testing:
    """Without ``thorough``, no further replicates are drawn and no other levels of noise are tried."""

    replication: Replication = field(default_factory=Replication)
    margins: Margins = field(default_factory=Margins)
    rerun: bool = False
    thorough: bool = True

    def __post_init__(self) -> None:
        if self.replication.replicates < LEAST_REPLICATES:
            raise InputError(f"The test needs at least {LEAST_REPLICATES} replicates. Use 1000 for a report.")

    @property
    def is_long(self) -> bool:
        """Whether it outlasts the rest of a study."""
        return self.rerun or self.replication.replicates > 2000


def reach_verdict(sea: Sea, noise: Noise, comparison: Comparison, testing: Testing) -> Verdict:
    observed = Observed(sea, comparison)
    source = assumptions.source(noise, comparison)
    if source == "none":
        return _without_noise(observed, noise, testing)

    resampling = Resampling(observed, noise, testing.rerun)
    replicates, switching = resampling.run(testing.replication, "Testing stability")[0], Switching(observed)
    exponent = np.nan_to_num(switching.table(replicates.constant)["uncorrected"][0])
    unseen = observed.measures.unseen(comparison.observations(noise.sizes))
    sizing = Sizing(observed.measures.rows, observed.sizes, feedback(observed, exponent), testing.margins, unseen)
    doublings = _DOUBLINGS[source] if testing.thorough and not testing.rerun else 0
    replicates, unsettled = _until_settled(resampling, replicates, sizing, testing.replication, doublings)
    tests, parts = split_tables(sizing.table(replicates))
    if sea.eaten is None:
        tests[[f"m2_{name}" for name in SIZES]] = np.nan
    overall = tests.iloc[0]
    further: dict[str, Any] = {name: float(overall[name]) for name in ("observed", "p_value", *SIZES)}
    tipping: dict[str, float] = {}
    if testing.thorough:
        fixed = Resampling(observed, noise) if testing.rerun else resampling
        sensitivity = Sensitivity(observed, noise, fixed, sizing.whole_diets, switching, testing.replication)
        further["sensitivity"], further["predator_sensitivity"] = sensitivity.tables(replicates, source)
        tipping = sensitivity.tipping_cvs(replicates)
    yearly = yearly_diets(comparison, observed.diets.shares, replicates.constant.yearly)
    caveats = (*assumptions.caveats(noise, comparison, sea), *sizing.feedback.notes, *_seed_note(unsettled, replicates))
    return Verdict(
        overall["verdict"],
        testing.margins.points,
        source,
        **further,
        tests=tests.assign(tipping_biomass_cv=tests["predator"].map(tipping).where(tests["prey"] == "").astype(float)),
        switching=switching.table(replicates.constant),
        yearly_diets=yearly,
        trends=trend_table(yearly),
        parts=parts,
        noise_levels=noise.levels.values,
        survey_cv=None if noise.survey_cvs is None else float(noise.survey_cvs["cv"].median()),
        replicates_drawn=replicates.count,
        unsettled=unsettled,
        caveats=caveats,
        notes=(*caveats, assumptions.method_note(sea, testing.rerun)),
    )


def _until_settled(
    resampling: Resampling, replicates: Replicates, sizing: Sizing, replication: Replication, doublings: int
) -> tuple[Replicates, tuple[str, ...]]:
    """Double the replicates while the seed matters to a leading result. Those for which it still does are named."""
    rows = sizing.rows
    leading = sizing.only((rows["level"] == "overall") | ((rows["level"] == "predator") & (rows["part"] == WHOLE)))
    for stream in range(1, doublings + 2):
        unsettled = leading.unsettled(replicates)
        if not unsettled.any() or stream > doublings or 2 * replicates.count > MAX_REPLICATES:
            break
        more = replace(replication, replicates=replicates.count, stream=stream)
        replicates = Replicates.joined([replicates, *resampling.run(more, "Drawing more replicates")])
    names = (
        row.predator or _PART_NAMES.get(row.part, "the overall change") for row in leading.rows[unsettled].itertuples()
    )
    return replicates, tuple(names)


def _seed_note(unsettled: tuple[str, ...], replicates: Replicates) -> list[str]:
    note = (
        f"{replicates.count:,} replicates do not fix the result for {listing(unsettled)}: another seed could give"
        " another verdict, or move the lower limit by more than a point. Raise --replicates to settle it."
    )
    return [note] if unsettled else []


def _without_noise(observed: Observed, noise: Noise, testing: Testing) -> Verdict:
    """The hauls per size class at which the observed change would just be significant, by bisection of their log."""
    comparison, shares = observed.comparison, observed.diets.shares
    fewer = replace(testing.replication, replicates=min(testing.replication.replicates, 300))

    def significant(log_hauls: float) -> bool:
        assumed = replace(noise, hauls=np.where(comparison.samples, np.exp(log_hauls), np.nan), records=None)
        null = Resampling(observed, assumed).run(fewer, "Finding the sample size that decides")[0].constant
        return bool(observed.sizes[0] > np.quantile(null.variance[0], 1 - LEVEL))

    low, high = np.log(_FLIP_RANGE)
    reached = observed.sizes[0] > 1e-18 and significant(high)
    for _ in range(8 if reached else 0):
        middle = (low + high) / 2
        low, high = (low, middle) if significant(middle) else (middle, high)
    yearly = yearly_diets(comparison, shares, None)
    caveats = tuple(assumptions.caveats(noise, comparison, observed.sea))
    return Verdict(
        "undecided",
        testing.margins.points,
        "none",
        observed=float(100 * np.sqrt(observed.sizes[0])),
        flip_hauls=float(np.exp((low + high) / 2)) if reached else None,
        yearly_diets=yearly,
        trends=trend_table(yearly),
        noise_levels=noise.levels.values,
        caveats=caveats,
        notes=caveats,
    )
