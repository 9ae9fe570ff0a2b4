"""A forecast, with the studies that show how far to trust it."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suitstat.assessment.msvpa import MsvpaResult, tabulate, with_caveats
from suitstat.assessment.solving import solve_model
from suitstat.errors import InputError, require_choice
from suitstat.forecast import chance, curves
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.conclusions import SCENARIO, Actions, conclusions
from suitstat.forecast.engine import MEASURES, Equilibrium, Projector, settle
from suitstat.forecast.fishing import Fishery
from suitstat.forecast.future import KINDS, Future
from suitstat.forecast.hindcast import forecast_options
from suitstat.forecast.recent import recent_caveats, recent_table
from suitstat.forecast.recruitment import RecruitmentModel
from suitstat.forecast.stock_recruitment import StockRecruitment
from suitstat.multispecies.model import Model
from suitstat.phrases import about, listing
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table
from suitstat.replicates import Replication
from suitstat.stomachs.for_dataset import compile_any
from suitstat.stomachs.settings import SettingsSource
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.keys import as_list
from suitstat.tables.noise_levels import checked_levels
from suitstat.tables.result import Result
from suitstat.tables.stomachs import Stomachs
from suitstat.verdict.noise import Noise

MAX_HORIZON, RANDOM_HORIZON = 100_000, 100
_SHOWN_CHANGE = 1e-4  # the path to equilibrium is listed until it moves less than this in a year
_STUDIES = (
    "conclusions",
    "conclusions_by_year",
    "yield_curves",
    "yield_per_recruit",
    "random_recruitment",
    "sensitivity",
)
_TABLES = ("forecast", "equilibrium", *_STUDIES, "forecast_range", "recent")
_COLLAPSED = (
    "A stock counts as collapsed when its spawning biomass falls below a tenth of its lowest on record. Without a"
    " stock-recruitment curve, its yield then rests on recruits that it could not produce."
)


@dataclass(frozen=True, eq=False, repr=False)
class ForecastResult(Result):
    """Yields and biomasses are in tonnes, and changes in per cent. Single-species columns have M2 frozen.

    Attributes
    ----------
    forecast
        Year by year.
    equilibrium
        The long term under mean recruitment. ``status`` says if it is really a cycle or a collapse.
    conclusions, conclusions_by_year
        The effect on each yield of the scenario and of 10% more effort in each fleet (Pope's matrix),
        and whether its sign depends on the stomach year or on noise.
    yield_curves, yield_per_recruit, random_recruitment, sensitivity
        The other studies; empty with ``studies=False``.
    forecast_range
        The spread of many runs, unless recruitment is constant. Each ``se`` is a Monte Carlo error.
    recent
        The long term at status quo, beside the last ten years.
    stock_recruitment
        The fitted curves, if recruitment follows one.
    caveats
        The notes that belong beside the answer.
    """

    forecast: pd.DataFrame
    equilibrium: pd.DataFrame
    conclusions: pd.DataFrame
    conclusions_by_year: pd.DataFrame
    yield_curves: pd.DataFrame
    yield_per_recruit: pd.DataFrame
    random_recruitment: pd.DataFrame
    sensitivity: pd.DataFrame
    recruitment: RecruitmentModel
    run: MsvpaResult
    forecast_range: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    recent: pd.DataFrame = field(default_factory=pd.DataFrame, kw_only=True)
    stock_recruitment: StockRecruitment | None = field(default=None, kw_only=True)
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

    def describe(self) -> str:
        total = self.equilibrium[["yield", "yield_single_species"]].sum()
        odd = self.equilibrium[self.equilibrium["status"] != "equilibrium"]
        warning = (
            f" This is no equilibrium for {listing(f'{row.species} ({row.status})' for row in odd.itertuples())}."
            if len(odd)
            else ""
        )
        return (
            f"The long-term yield of all stocks is {about(total['yield'])} t a year with predation, and"
            f" {about(total['yield_single_species'])} t with M2 frozen.{warning}"
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        flags = {"flags": self.run.dataset.flags} if len(self.run.dataset.flags) else {}
        tables = {name: table for name in _TABLES if len(table := getattr(self, name))} | self.recruitment.tables()
        return tables | (self.stock_recruitment.tables() if self.stock_recruitment else {}) | flags

    def other_files(self) -> dict[str, str]:
        return self.run.other_files()

    def statistics(self) -> dict[str, Any]:
        figures = {"equilibrium": self.equilibrium.set_index("species").to_dict("index"), "caveats": self.caveats}
        return (
            figures
            | self.recruitment.statistics()
            | (self.stock_recruitment.statistics() if self.stock_recruitment else {})
        )


def run_forecast(
    data: Dataset,
    stomachs: Stomachs | None = None,
    *,
    horizon: int | None = None,
    effort: float | Mapping[str, float] = 1.0,
    selection: Mapping[str, Mapping[int, float]] | None = None,
    fleets: Table | None = None,
    recruitment: str = "constant",
    base_years: Iterable[int] | None = None,
    recruitment_years: Iterable[int] | None = None,
    runs: int = 200,
    studies: bool = True,
    replicates: int = 40,
    effective_hauls: float | None = None,
    biomass_cv: float | None = None,
    other_food_cv: float | None = None,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    settings: SettingsSource = None,
    tables: str | Path | None = "auto",
    catch_rates: Table | None = None,
    encoding: str | None = None,
    **msvpa: Any,
) -> ForecastResult:
    """Project the stocks forwards from the MSVPA, with and without predation.

    Parameters
    ----------
    horizon
        Years to project: by default to equilibrium, or 100 with lognormal or correlated recruitment.
    effort
        Multipliers on F: one for all, or by species, fleet or ``"all"``.
    selection
        Further multipliers by species and age, such as ``{"Cod": {1: 0}}``.
    fleets
        A table of fleet, species, share and optionally age: each fleet's share of F.
    recruitment
        ``"constant"``, ``"lognormal"`` or ``"correlated"``, whatever the spawners; or the curve ``"hockey-stick"``,
        ``"beverton-holt"`` or ``"ricker"``. Each is fitted to ``recruitment_years``, by default all.
    runs
        Under random recruitment, for ``forecast_range``. With a curve, each run also draws its parameters.
    base_years
        Their means give status quo F, weights, rations and outside predators: by default the last five.
    studies
        False leaves out everything but the forecast and its equilibrium.
    replicates
        Reruns of the MSVPA and the forecast under the noise in the suitabilities, from ``stomachs`` if given.
    effective_hauls, biomass_cv, other_food_cv
        The levels of that noise, as in ``assess_stability``.
    **msvpa
        Settings of ``run_msvpa``, such as ``suitability="model"``.

    References
    ----------
    Gislason, H. 1991. ICES Marine Science Symposia 193: 50-59.

    Examples
    --------
    >>> data = suitstat.read_dataset("demo")
    >>> result = suitstat.run_forecast(data, effort={"Cod": 0.5}, studies=False)
    >>> print(result.describe())
    The long-term yield of all stocks is 2,510,000 t a year with predation, and 3,390,000 t with M2 frozen.
    """
    require_dataset(data)
    require_choice("recruitment", recruitment, KINDS)
    chance.require_runs(runs)
    if horizon is not None and not 1 <= horizon <= MAX_HORIZON:
        raise InputError(f"horizon is a number of years from 1 to {MAX_HORIZON:,}, not {horizon}.")
    options, replication = forecast_options(msvpa), Replication(replicates, seed, jobs, scheduler, progress)
    given = checked_levels(
        {"effective_hauls": effective_hauls, "biomass_cv": biomass_cv, "other_food_cv": other_food_cv}
    )
    compiled = compile_any(data, stomachs, settings, tables, catch_rates=catch_rates)
    model = Model(compiled.data if compiled else data, options)
    noise = Noise.of(model, compiled, given)
    solution = solve_model(model, noise.sizes)
    base = Baseline(model, solution, None if base_years is None else as_list(base_years))
    reader = FileReader(encoding, dict(model.data.origin.inputs))
    fishery = Fishery(base.groups, fleets, reader)
    fishing = fishery.multipliers(effort, selection or {})
    future = Future.of(base, recruitment, None if recruitment_years is None else as_list(recruitment_years))
    path_rng, study_rng, range_rng = np.random.default_rng(seed).spawn(3)

    both = np.array([fishing, np.ones_like(fishing)])
    multi, single = (settle(base, both, future.mean, frozen) for frozen in (False, True))
    is_one_draw = recruitment in ("lognormal", "correlated")
    years = horizon or (RANDOM_HORIZON if is_one_draw else _years_to_settle(multi))
    factors = future.levels.draw(recruitment, years, path_rng) if is_one_draw else np.ones((years, len(base.species)))
    recruits = None if is_one_draw else future.mean
    paths = [
        Projector(base, fishing[None], frozen, recruits=recruits).run(factors)[:, :, 0] for frozen in (False, True)
    ]
    run = tabulate(model, solution, False, noise.levels, replace(replication, replicates=0))
    run = with_caveats(run, compiled.compilation.caveats if compiled else ())
    recent, notes = recent_table(base, multi, future.mean, 1), [*base.notes(), future.note, _COLLAPSED]
    caveats = (*recent_caveats(recent, base, future), *run.caveats)
    caveats += (*future.curves.caveats, *base.maturity_caveats()) if future.curves else ()
    found = dict.fromkeys(_STUDIES, pd.DataFrame())
    if studies:
        found = _studies(base, future, fishing, fishery, noise, replication, study_rng, notes)
    if runs and recruitment != "constant":
        found["forecast_range"] = chance.forecast_range(base, future, fishing, years, runs, range_rng)
    own: dict[str, Any] = {
        "horizon": years,
        "effort": effort,
        "selection": selection,
        "recruitment": recruitment,
        "runs": runs,
    }
    own |= (noise.levels.values if studies else {}) | {"base_years": base.base_years, "recruitment_years": future.years}
    notes += future.curves.notes if future.curves else ()
    return ForecastResult(
        _forecast_table(base, *paths),
        _equilibrium_table(base, multi, single),
        **found,
        recruitment=future.levels,
        run=run,
        recent=recent,
        stock_recruitment=future.curves,
        caveats=caveats,
        notes=tuple(dict.fromkeys([*caveats, *notes, *reader.notes, *run.notes])),
        origin=replace(run.origin, inputs=reader.inputs),
        settings=own | replication.settings | asdict(options),
    )


def _studies(
    base: Baseline,
    future: Future,
    fishing: Array,
    fishery: Fishery,
    noise: Noise,
    replication: Replication,
    rng: np.random.Generator,
    notes: list[str],
) -> dict[str, Any]:
    """Gislason's two experiments set recruitment themselves, and so use no curve."""
    actions = {SCENARIO: fishing} if (fishing != 1).any() else {}
    actions |= {f"{name} +10%": 1 + 0.1 * share for name, share in fishery.shares.items()}
    tables = (
        *conclusions(Actions(actions, base, future), base.stomach_years, noise, replication, notes),
        curves.yield_curves(base, future.mean),
        curves.yield_per_recruit(base, future.levels.moments["mean"].to_numpy()),
        curves.random_recruitment(base, future.levels, fishing, rng),
        curves.sensitivity(base, future, fishing, notes),
    )
    return dict(zip(_STUDIES, tables, strict=True))


def _years_to_settle(found: Equilibrium) -> int:
    biomass = found.path[:, 1, 0]
    moving = np.flatnonzero((ratio(np.abs(np.diff(biomass, axis=0)), biomass[1:]) > _SHOWN_CHANGE).any(axis=1))
    return max(int(moving.max(initial=0)) + 2, 10)


def _forecast_table(base: Baseline, multi: Array, single: Array) -> pd.DataFrame:
    years = base.last_year + 1 + np.arange(len(multi))
    table = pd.MultiIndex.from_product([years, base.species], names=["year", "species"]).to_frame(index=False)
    for suffix, path in (("", multi), ("_single_species", single)):
        table = table.assign(**{name + suffix: path[:, number].ravel() for number, name in enumerate(MEASURES)})
    return table


def _equilibrium_table(base: Baseline, multi: Equilibrium, single: Equilibrium) -> pd.DataFrame:
    table = pd.DataFrame({"species": base.species})
    for suffix, found in (("", multi), ("_single_species", single)):
        table = table.assign(**{name + suffix: found.level[number, 0] for number, name in enumerate(MEASURES)})
        table = table.assign(**{f"status{suffix}": found.status[0], f"status_quo_yield{suffix}": found.yields[1]})
    return table
