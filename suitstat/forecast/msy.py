"""Maximum sustainable yield with predation, and whether it depends on the stomachs."""

import operator
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suitstat.assessment.msvpa import MsvpaResult, tabulate, with_caveats
from suitstat.assessment.solving import observations, solve_model
from suitstat.errors import InputError, require_choice
from suitstat.forecast import chance
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.engine import settle
from suitstat.forecast.future import Future
from suitstat.forecast.hindcast import forecast_options
from suitstat.forecast.msy_doubts import common_advice, limit_caveats, under_other_suitabilities
from suitstat.forecast.production import ProductionModel
from suitstat.forecast.recent import recent_caveats, recent_table
from suitstat.forecast.reference_points import Advice, Question
from suitstat.forecast.simplified import simplify
from suitstat.forecast.spawners import CURVES
from suitstat.forecast.stock_recruitment import StockRecruitment
from suitstat.multispecies.model import Model
from suitstat.phrases import about, listing
from suitstat.readers.sheets import Table
from suitstat.replicates import Replication
from suitstat.stomachs.for_dataset import compile_any
from suitstat.stomachs.settings import SettingsSource
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.keys import as_list
from suitstat.tables.noise_levels import NoiseLevels
from suitstat.tables.result import Result
from suitstat.tables.stomachs import Stomachs

ALL_YEARS, STATUS_QUO = "all years", "status quo"
FRACTIONS = (0.75, 0.5)  # of the F at MSY, for which the risk is given too
_TABLES = (
    "reference_points",
    "by_suitability",
    "advice",
    "risks",
    "yield_curves",
    "recent",
    "production_check",
    "production_surface",
)


@dataclass(frozen=True, eq=False, repr=False)
class MsyResult(Result):
    """Yields and biomasses are in tonnes. docs/msy.md describes the columns.

    Attributes
    ----------
    reference_points
        With predation, where no fishery gains by changing its own F. Columns that end in ``_others_unchanged`` have the
        other fisheries at status quo, and those in ``_single_species`` have M2 frozen.
    by_suitability, advice
        The same under each stomach year and the other method; and the F, if any, that is near the best under all.
    risks
        Under random recruitment, at several levels of F. Each ``_se`` is a Monte Carlo error.
    recent
        The long term at status quo, beside the last ten years.
    production, production_check, production_surface
        The production model, its maximum and errors, and its total yield beside the full model's.
    caveats
        The notes that belong beside the answer.
    """

    reference_points: pd.DataFrame
    by_suitability: pd.DataFrame
    advice: pd.DataFrame
    risks: pd.DataFrame
    yield_curves: pd.DataFrame
    recent: pd.DataFrame
    production: ProductionModel | None
    production_check: pd.DataFrame
    production_surface: pd.DataFrame
    stock_recruitment: StockRecruitment | None
    run: MsvpaResult
    caveats: tuple[str, ...]

    @property
    def has_predation(self) -> bool:
        return not self.run.suitability.empty

    def findings(self) -> list[str]:
        """The sentences of ``describe``."""
        together, alone = (about(self.reference_points[name].sum()) for name in ("msy", "msy_single_species"))
        if not self.has_predation:
            return [f"With no predation, the maximum sustainable yield of all stocks is {together} t a year."]
        sentences = [
            f"Where no fishery gains by changing its own F, all stocks yield {together} t a year.",
            f"Their maxima one by one, with M2 frozen, add up to {alone} t.",
        ]
        if len(self.advice):
            changed = listing(self.advice.loc[self.advice["depends_on_stomachs"], "species"])
            by_year = self.by_suitability["suitabilities"].str.isdigit().any()
            cause = "The stomachs change" if by_year else "The method of estimating suitabilities changes"
            sentences.append(f"{cause} the advice for {changed or 'no stock'}.")
        return sentences

    def describe(self) -> str:
        return " ".join(self.findings())

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: table for name in _TABLES if len(table := getattr(self, name))}
        for part in (self.stock_recruitment, self.production):
            tables |= part.tables() if part else {}
        return tables

    def statistics(self) -> dict[str, Any]:
        figures = {"reference_points": self.reference_points.set_index("species").to_dict("index")}
        figures |= {"advice": self.advice.set_index("species").to_dict("index")} if len(self.advice) else {}
        return figures | (self.stock_recruitment.statistics() if self.stock_recruitment else {})


def estimate_msy(
    data: Dataset,
    stomachs: Stomachs | None = None,
    *,
    recruitment: str = "hockey-stick",
    base_years: Iterable[int] | None = None,
    recruitment_years: Iterable[int] | None = None,
    f_ages: Mapping[str, Sequence[int]] | None = None,
    ssb_limits: Mapping[str, float] | None = None,
    runs: int = 100,
    studies: bool = True,
    seed: int = 0,
    jobs: int = 1,
    settings: SettingsSource = None,
    tables: str | Path | None = "auto",
    catch_rates: Table | None = None,
    **msvpa: Any,
) -> MsyResult:
    """Find each stock's F at maximum sustainable yield, alone and with predation.

    Parameters
    ----------
    recruitment
        ``"hockey-stick"``, ``"beverton-holt"``, ``"ricker"`` or ``"constant"``.
    base_years, recruitment_years, **msvpa
        As in ``run_forecast``. The base years give the pattern of F over ages and quarters.
    f_ages
        By stock, the ages whose mean F is reported. By default those that give the middle 80% of the catch.
    ssb_limits
        By stock, the tonnes of spawners whose risk is given. By default the lowest on record.
    runs
        Under random recruitment, for the risks. 0 leaves them out.
    studies
        False leaves out the other suitabilities and the production model.

    Examples
    --------
    >>> data = suitstat.read_dataset("demo")
    >>> result = suitstat.estimate_msy(data, recruitment="constant", runs=0, studies=False)
    >>> result.reference_points[["species", "f_msy", "f_msy_single_species"]].round(1)
          species  f_msy  f_msy_single_species
    0         Cod    0.8                   0.3
    1     Whiting    1.1                   0.8
    2     Herring    0.8                   0.9
    3   Nor. pout    1.2                   1.3
    4  N. sandeel    0.8                   0.9
    """
    require_dataset(data)
    require_choice("recruitment", recruitment, (*CURVES, "constant"))
    chance.require_runs(runs)
    options, replication = forecast_options(msvpa), Replication(0, seed, jobs)
    compiled = compile_any(data, stomachs, settings, tables, catch_rates=catch_rates)
    model = Model(compiled.data if compiled else data, options)
    levels = NoiseLevels.choose({}, model.data.noise, {})
    solution = solve_model(model, observations(model.diets, levels))
    base = Baseline(model, solution, None if base_years is None else as_list(base_years))
    future = Future.of(base, recruitment, None if recruitment_years is None else as_list(recruitment_years))
    question = Question.of(base, f_ages, ssb_limits, runs, seed)
    advice = Advice(base, future, question)
    cases: list[int | None] = [None, *base.stomach_years] if studies and len(model.diets.eaters) else []
    tasks = [partial(under_other_suitabilities, base, future, question, levels, year) for year in cases]
    (points, risks), *others = replication.each(operator.call, [partial(_points_and_risks, advice), *tasks])
    notes = [*base.notes(), future.note, *(own for own in others if isinstance(own, str))]

    by_suitability = check = surface = pd.DataFrame()
    if parts := [own for own in others if not isinstance(own, str)]:
        by_suitability = pd.concat([points.assign(suitabilities=ALL_YEARS), *parts], join="inner", ignore_index=True)
        by_suitability.insert(0, "suitabilities", by_suitability.pop("suitabilities"))
    production = None
    if studies:
        try:
            simple = simplify(advice.state, advice.together)
            production, check, surface = simple.model, simple.comparison, simple.surface
        except InputError as error:
            notes.append(f"There is no production model. {error}")
    recent = recent_table(
        base, settle(base, np.ones((1, len(base.groups))), future.mean, tolerance=1e-5), future.mean, 0
    )
    run = with_caveats(
        tabulate(model, solution, False, levels, replication), compiled.compilation.caveats if compiled else ()
    )
    caveats = (
        *limit_caveats(points, base),
        *base.maturity_caveats(),
        *(future.curves.caveats if future.curves else ()),
        *recent_caveats(recent, base, future),
        *run.caveats,
    )
    own: dict[str, Any] = {"recruitment": recruitment, "base_years": base.base_years, "recruitment_years": future.years}
    own |= {"f_ages": f_ages, "ssb_limits": ssb_limits, "runs": runs, "seed": seed}
    return MsyResult(
        points,
        by_suitability,
        common_advice(by_suitability),
        risks,
        advice.yield_curves(),
        recent,
        production,
        check,
        surface,
        future.curves,
        run,
        caveats,
        notes=tuple(dict.fromkeys([*caveats, *notes, *(future.curves.notes if future.curves else ()), *run.notes])),
        origin=run.origin,
        settings=own | asdict(options),
    )


def _points_and_risks(advice: Advice) -> tuple[pd.DataFrame, pd.DataFrame]:
    best = advice.together.multipliers
    others = {f"{part:.0%} of F at MSY": part * best for part in FRACTIONS} | {STATUS_QUO: np.ones(len(best))}
    risks = advice.risks(others)
    points = advice.table(risks).assign(**advice.on_the_way())
    return points.assign(f_precautionary_single_species=advice.precautionary()) if len(risks) else points, risks
