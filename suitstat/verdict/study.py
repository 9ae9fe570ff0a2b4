"""From catches and diets to the answer: are the suitabilities stable?"""

from collections.abc import Callable, Iterable
from dataclasses import asdict, dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, cast

import joblib
import numpy as np
import pandas as pd

from suitstat.assessment.known_biomass import KnownSea, OtherBiomass, SuitabilityResult
from suitstat.assessment.msvpa import MsvpaResult, tabulate, with_caveats
from suitstat.assessment.sea import Sea, SolvedSea
from suitstat.assessment.solving import solve_model
from suitstat.errors import InputError, SuitstatError, TooFewRows
from suitstat.kernel.fit import Fitting
from suitstat.kernel.rice import study_rows
from suitstat.kernel.rows import MIN_SHARE, kernel_rows
from suitstat.linear.fit import Names
from suitstat.multispecies.model import Model, Options, Solution
from suitstat.phrases import listing
from suitstat.processes import Background, can_fork
from suitstat.readers.sheets import Table
from suitstat.replicates import Replication, run_one
from suitstat.spatial.distributions import overlap_of
from suitstat.stomachs.for_dataset import CompiledDataset, compile_any
from suitstat.stomachs.settings import SettingsSource
from suitstat.suitability.coupling import ModelledSolution
from suitstat.suitability.result import SuitabilityFit, fit_result
from suitstat.tables.arrays import Array
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.noise_levels import checked_levels
from suitstat.tables.schema import PAIR, STEP
from suitstat.tables.selection import Selection
from suitstat.tables.stomachs import Stomachs
from suitstat.verdict.change import Margins
from suitstat.verdict.comparison import Comparison, compare
from suitstat.verdict.consequence import consequences
from suitstat.verdict.judgement import Testing, reach_verdict
from suitstat.verdict.noise import Noise
from suitstat.verdict.prediction import model_predictions, predict_years
from suitstat.verdict.result import Verdict
from suitstat.verdict.study_result import StabilityResult


def assess_stability(
    data: Dataset | Table,
    stomachs: Stomachs | None = None,
    *,
    biomass: Table | None = None,
    other_biomass: OtherBiomass = None,
    key: Table | None = None,
    encoding: str | None = None,
    years: Iterable[int] | None = None,
    quarters: Iterable[int] | None = None,
    predators: Iterable[str] | None = None,
    margin: float = 5.0,
    prey_margin: float = 20.0,
    effective_hauls: float | None = None,
    biomass_cv: float | None = None,
    other_food_cv: float | None = None,
    overlap_from: Table | None = None,
    replicates: int = 1000,
    rerun: bool = False,
    band_replicates: int = 40,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    settings: SettingsSource = None,
    tables: str | Path | None = "auto",
    correction: str = "none",
    catch_rates: Table | None = None,
    formula: str | None = None,
    min_share: float = MIN_SHARE,
    cluster: Names | None = None,
    adjust: str = "holm",
    separate_years: bool = False,
    **msvpa: Any,
) -> StabilityResult:
    """Test whether suitabilities differ between stomach years, at the biomasses of an MSVPA or at known ones.

    Parameters
    ----------
    data
        A dataset; or with ``biomass``, a diet table or its path.
    biomass, other_biomass, key
        As in ``estimate_suitability``. No VPA is run, and the biomasses may be survey indices. If they have a ``cv``,
        ``biomass_cv`` is a further error, and 0 by default.
    stomachs
        Haul records. They replace the dataset's diets where they cover them, and are resampled for the noise.
    years, quarters, predators
        The suitabilities to study. The MSVPA itself always uses every stomach. Predators default
        to the assessed stocks, as in Rice et al. (1991), or to all if none of those has a diet.
    margin, prey_margin
        The yearly change, in percentage points of diet, below which suitabilities count as stable. A single prey
        must also change by less than ``prey_margin`` per cent of its own share.
    effective_hauls, biomass_cv, other_food_cv
        The observations that one haul is worth, and the CVs of the yearly errors in fish biomass and in other food.
        They default to what the dataset states, or else to 0.4, 0.3 and 0.3. Haul records measure the first.
    overlap_from
        ``"stomachs"`` or a table of catch rates, as in ``estimate_overlap``. With it, or with an
        overlap table in the dataset, the residual suitabilities are tested too.
    replicates, rerun
        Replicates of the test; more are drawn while the seed matters. With ``rerun`` each solves the MSVPA again.
    band_replicates
        Reruns of the MSVPA for the bands on M2 and recruitment.
    jobs, scheduler
        A number of processes, or the address of a Dask scheduler. Neither changes the result.
    settings, tables, correction, catch_rates
        As in ``compile_diet``.
    formula, min_share, cluster, adjust
        As in ``assess_kernel``.
    separate_years, **msvpa
        As in ``run_msvpa``. With ``suitability="model"``, the biomasses and M2 rest on the fitted model.

    Examples
    --------
    >>> sea = suitstat.simulate_sea(truth="step", effect=1, years=range(2001, 2005), stomach_years=[2001, 2004])
    >>> verdict = suitstat.assess_stability(sea.dataset, replicates=200, band_replicates=0).verdict
    >>> verdict.verdict, round(verdict.change)
    ('changed', 26)
    """
    replication = Replication(replicates, seed, jobs, scheduler, progress)
    levels = {"effective_hauls": effective_hauls, "biomass_cv": biomass_cv, "other_food_cv": other_food_cv}
    study = _Study(
        Testing(replication, Margins(margin, prey_margin), rerun),
        Selection.of(years, quarters, predators),
        checked_levels(levels),
        replace(replication, replicates=band_replicates),
        Fitting(formula, None, cluster),
        min_share,
        adjust,
    )
    options = Options(**msvpa)
    if biomass is not None:
        given = {"stomachs": stomachs, "overlap_from": overlap_from, "catch_rates": catch_rates}
        _refuse_with_biomass(data, given | {"rerun": rerun or None, "separate_years": separate_years or None}, options)
        return _at_known(KnownSea(cast(Table, data), biomass, other_biomass, key, encoding), study)
    if other_biomass is not None or key is not None:
        raise InputError("other_biomass and key go with biomass (--biomass). A dataset has its own.")
    require_dataset(data)
    assert isinstance(data, Dataset)
    if options.basis != "weight" or options.overlap:
        raise InputError(
            "The test is of suitabilities by weight, and takes out overlap by itself. Drop basis and overlap."
        )
    if rerun and options.suitability == "model":
        raise InputError("rerun would fit the suitability model again in every replicate. Drop it, or use the mean.")
    compiled = compile_any(data, stomachs, settings, tables, correction, catch_rates)
    model = Model(compiled.data if compiled else data, options)
    return _with_msvpa(model, compiled, study, overlap_from, separate_years)


@dataclass(frozen=True)
class _Test:
    """A test that is under way. The two functions wait for its verdict, and for the model's predictions."""

    sea: Sea
    noise: Noise
    comparison: Comparison | None
    left_out: list[str]
    verdict: Callable[[], Verdict]
    by_model: Callable[[], tuple[Array, list[str]]]


@dataclass(frozen=True)
class _Study:
    """What is asked, wherever the biomasses come from."""

    testing: Testing
    selection: Selection
    levels: dict[str, float]
    bands: Replication
    fitting: Fitting
    min_share: float
    adjust: str

    def start(self, sea: Sea, noise: Noise, background: Background) -> _Test:
        comparison, left_out = compare(sea, self.selection.mask(sea.diets.eaters).to_numpy())
        if comparison is None:
            margin, levels = self.testing.margins.points, noise.levels.values
            verdict = Verdict("undecided", margin, "none", noise_levels=levels, caveats=tuple(left_out))
            return _Test(sea, noise, None, left_out, lambda: verdict, lambda: (np.zeros(0), []))
        testing = self.testing if self.testing.is_long else replace(self.testing, replication=self.beside_others)
        work = partial(run_one, reach_verdict, sea, noise, comparison, testing)
        predicting = partial(model_predictions, sea, comparison, noise.sizes, self.beside_others)
        return _Test(sea, noise, comparison, left_out, background.start(work), background.start(predicting))

    @property
    def beside_others(self) -> Replication:
        """With several parts of the study at work, each takes half of the processes."""
        replication = self.testing.replication
        halved = max(joblib.effective_n_jobs(replication.jobs) // 2, 1)
        return replace(replication, jobs=halved) if can_fork(replication.jobs) else replication

    def result(
        self, test: _Test, run: MsvpaResult | SuitabilityResult, model: SuitabilityFit | None, notes: list[str]
    ) -> StabilityResult:
        """The verdict, the kernel and the predictions."""
        sea, noise, comparison, left_out = test.sea, test.noise, test.comparison, test.left_out
        testing, prepared, kernel = self.testing, None, None
        try:
            prepared = kernel_rows(run, self.selection, self.min_share)
            kernel = study_rows(prepared, self.fitting, self.adjust, by_years=not sea.has_one_diet)
        except TooFewRows as error:
            notes = [*notes, f"There is no kernel. {error}"]
        predictions = errors = pd.DataFrame()
        if comparison is not None:
            predictions, errors = predict_years(sea, comparison, prepared, lambda: test.by_model()[0])
            notes = [*notes, *test.by_model()[1]]
        verdict = test.verdict()
        own = {"margin": testing.margins.points, "prey_margin": testing.margins.relative, **noise.levels.values}
        own |= testing.replication.settings | {"rerun": testing.rerun, "band_replicates": self.bands.replicates}
        described = {**run.settings, **asdict(self.selection), "min_share": self.min_share}
        notes = [*run.caveats, *verdict.notes, *left_out, *notes, *run.notes, *(kernel.notes if kernel else ())]
        return StabilityResult(
            replace(verdict, notes=(*verdict.notes, *left_out), origin=run.origin, settings=own),
            run,
            kernel,
            predictions,
            errors,
            pd.DataFrame(),
            model=model,
            notes=tuple(dict.fromkeys(notes)),
            origin=run.origin,
            settings=own | described | dict(kernel.settings if kernel else {}),
        )


def _refuse_with_biomass(diet: object, given: dict[str, object], options: Options) -> None:
    if isinstance(diet, Dataset):
        raise InputError("A dataset has its own biomasses. With biomass, give a diet table in its place.")
    unused = [name for name, value in given.items() if value is not None]
    unused += [name for name, value in asdict(options).items() if value != getattr(Options, name)]
    unused = [f"--{name.replace('_', '-')}" for name in unused if name != "suitability"]
    if unused:
        hint = " suitstat diet turns stomachs into a diet table." * ("--stomachs" in unused)
        raise InputError(f"With --biomass there is no MSVPA, and so no use for {listing(unused)}. Drop that.{hint}")


def _at_known(sea: KnownSea, study: _Study) -> StabilityResult:
    noise, seed = Noise.at_known(sea, study.levels), study.testing.replication.seed
    with Background(study.testing.replication.jobs) as background:
        test, model = study.start(sea, noise, background), None
        try:
            model = fit_result(sea.fit(noise.sizes), sea.with_typical_cv(noise.levels), sea.origin, seed)
            notes = list(model.notes)
        except SuitstatError as error:
            notes = [f"There is no suitability model. {error}"]
        return study.result(test, sea.result(), model, notes)


def _with_msvpa(
    model: Model, compiled: CompiledDataset | None, study: _Study, overlap_from: Table | None, separate_years: bool
) -> StabilityResult:
    noise = Noise.of(model, compiled, study.levels)
    solution = solve_model(model, noise.sizes)
    if model.diets.eaters.empty:
        raise InputError("There are no diets to estimate suitabilities from. Add a diet table.")
    overlap_notes = () if overlap_from is None else _add_overlap(model, solution, compiled, overlap_from)
    selection, notes = with_default_predators(study.selection, model.diets.eaters, model.data)
    study = replace(study, selection=selection)
    with Background(study.testing.replication.jobs) as background:
        test = study.start(SolvedSea(model, solution), noise, background)
        alternative = _alternative(model, noise, notes)
        run = tabulate(model, solution, separate_years, noise.levels, replace(study.bands, replicates=0), alternative)
        run = with_caveats(run, compiled.compilation.caveats if compiled else ())
        if (comparison := test.comparison) is None:
            return study.result(test, run, run.model, notes)
        years, bands = sorted(comparison.eaters["year"].unique()), replace(study.bands, jobs=study.beside_others.jobs)
        effects, band_notes = consequences(model, solution, noise, years, bands)
        result, notes = study.result(test, run, run.model, notes), band_notes
    residual = None
    if len(model.data.overlap):
        with_overlap = Model(model.data, replace(model.options, overlap=True))
        apart = SolvedSea(with_overlap, solve_model(with_overlap, noise.sizes))
        residual = reach_verdict(apart, noise, Comparison(apart, comparison.usable), study.testing)
        notes += ["The test of residual suitabilities takes the overlap as known without error.", *overlap_notes]
    every_note = tuple(dict.fromkeys([*result.notes, *notes]))
    return replace(result, consequences=effects, residual_verdict=residual, notes=every_note)


def _alternative(model: Model, noise: Noise, notes: list[str]) -> ModelledSolution | None:
    """The MSVPA with the model, to stand beside one with the mean."""
    if model.options.suitability == "model":
        return None
    try:
        found = solve_model(
            model.with_options(replace(model.options, suitability="model", tolerance=1e-4)), noise.sizes
        )
    except SuitstatError as error:
        notes.append(f"There is no MSVPA with the suitability model to compare. {error}")
        return None
    return found if isinstance(found, ModelledSolution) else None


def _add_overlap(model: Model, solution: Solution, compiled: CompiledDataset | None, source: Table) -> tuple[str, ...]:
    """Put the estimated overlap in the model's dataset, and return its notes."""
    rates = None if isinstance(source, str) and source == "stomachs" else source
    found = overlap_of(model, solution, compiled.compilation if compiled else None, rates)
    model.data = replace(model.data, overlap=found.overlap[[*STEP, *PAIR, "overlap"]], origin=found.origin)
    return found.notes


def with_default_predators(selection: Selection, eaters: pd.DataFrame, data: Dataset) -> tuple[Selection, list[str]]:
    """Diets of birds and mammals are often one estimate repeated for every year, which would look stable."""
    eaters = eaters[selection.mask(eaters)]
    assessed = eaters["predator"].isin(data.stock["species"])
    if selection.predators is not None or assessed.all() or not assessed.any():
        return selection, []
    note = (
        "Years are compared for the assessed predators only. The others count in the MSVPA, and --predators"
        f" can name them: {listing(eaters.loc[~assessed, 'predator'].unique(), 20)}."
    )
    return replace(selection, predators=tuple(eaters.loc[assessed, "predator"].unique())), [note]
