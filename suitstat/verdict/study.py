"""From catches and diets to the answer: are the suitabilities stable?"""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from suitstat.assessment.msvpa import MsvpaResult, shared_tables, tabulate, with_caveats
from suitstat.assessment.solving import solve_model
from suitstat.errors import InputError, SuitstatError, TooFewRows
from suitstat.kernel.fit import Fitting
from suitstat.kernel.rice import KernelStudy, study_rows
from suitstat.kernel.rows import MIN_SHARE, kernel_rows
from suitstat.linear.fit import Names
from suitstat.multispecies.model import Model, Options, Solution
from suitstat.phrases import listing
from suitstat.readers.sheets import Table
from suitstat.replicates import Replication
from suitstat.spatial.distributions import overlap_of
from suitstat.stomachs.compilation import Recipe
from suitstat.stomachs.for_dataset import CompiledDataset, compile_into
from suitstat.stomachs.settings import SettingsSource
from suitstat.suitability.coupling import ModelledSolution
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.noise_levels import checked_levels
from suitstat.tables.result import Result
from suitstat.tables.schema import PAIR, STEP
from suitstat.tables.selection import Selection
from suitstat.tables.stomachs import Stomachs
from suitstat.verdict.change import Margins
from suitstat.verdict.comparison import Comparison, compare
from suitstat.verdict.consequence import consequences
from suitstat.verdict.judgement import Testing, reach_verdict
from suitstat.verdict.noise import Noise
from suitstat.verdict.prediction import METHODS, model_predictions, predict_years
from suitstat.verdict.result import Verdict


@dataclass(frozen=True, eq=False, repr=False)
class StabilityResult(Result):
    """
    Attributes
    ----------
    verdict
        The test and the size of the change.
    run
        The MSVPA on all stomachs.
    kernel
        Rice's descriptive analysis; None if there are too few suitabilities for it.
    predictions, prediction_errors
        Each year's diet as predicted from the others, and the errors in percentage points.
    consequences
        M2 and recruitment under the pooled suitabilities and under each year's.
    residual_verdict
        The verdict once overlap is taken out; None without overlap.
    """

    verdict: Verdict
    run: MsvpaResult
    kernel: KernelStudy | None
    predictions: pd.DataFrame
    prediction_errors: pd.DataFrame
    consequences: pd.DataFrame
    residual_verdict: Verdict | None = None

    @property
    def studied_suitability(self) -> pd.DataFrame:
        """The rows of ``run.suitability`` in the selected years, quarters and predators."""
        selection = Selection.of(*(self.settings[name] for name in ("years", "quarters", "predators")))
        return self.run.suitability[selection.mask(self.run.suitability)]

    @property
    def mean_prediction_errors(self) -> dict[str, float]:
        """The root mean square over years, with each predator counting equally."""
        if self.prediction_errors.empty:
            return {}
        squares = self.prediction_errors[list(METHODS)] ** 2
        errors = squares.groupby(self.prediction_errors["predator"]).mean().mean() ** 0.5
        # An error over fewer years than the mean diet's could not be compared with it.
        return dict(errors.where(squares.count() >= squares["mean_diet"].count()))

    def describe(self) -> str:
        return " ".join(part.describe() for part in (self.verdict, self.run, self.kernel) if part)

    def tables(self) -> dict[str, pd.DataFrame]:
        own = {name: getattr(self, name) for name in ("predictions", "prediction_errors", "consequences")}
        tables = self.verdict.tables() | {name: table for name, table in own.items() if len(table)}
        if self.residual_verdict is not None:
            tables |= {f"residual_{name}": table for name, table in self.residual_verdict.tables().items()}
            tables["overlap"] = self.run.dataset.overlap
        return tables | shared_tables(self.run) | (self.kernel.tables() if self.kernel else {})

    def statistics(self) -> dict[str, Any]:
        figures = self.verdict.statistics() | {"prediction_error": self.mean_prediction_errors} | self.run.statistics()
        if self.residual_verdict is not None:
            figures["residual_verdict"] = self.residual_verdict.statistics()["verdict"]
        return figures | (self.kernel.statistics() if self.kernel else {"kernel": {"r_squared": None}})


def assess_stability(
    data: Dataset,
    stomachs: Stomachs | None = None,
    *,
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
    formula: str | None = None,
    min_share: float = MIN_SHARE,
    cluster: Names | None = None,
    adjust: str = "holm",
    separate_years: bool = False,
    **msvpa: Any,
) -> StabilityResult:
    """Run the MSVPA, and test whether its suitabilities differ between stomach years.

    Parameters
    ----------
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
    settings, tables, correction
        As in ``compile_diet``.
    formula, min_share, cluster, adjust
        As in ``assess_kernel``.
    separate_years, **msvpa
        As in ``run_msvpa``. With ``suitability="model"``, the biomasses and M2 rest on the fitted model.
    """
    require_dataset(data)
    options, replication = Options(**msvpa), Replication(replicates, seed, jobs, scheduler, progress)
    if options.basis != "weight" or options.overlap:
        raise InputError(
            "The test is of suitabilities by weight, and takes out overlap by itself. Drop basis and overlap."
        )
    if rerun and options.suitability == "model":
        raise InputError("rerun would fit the suitability model again in every replicate. Drop it, or use the mean.")
    testing, bands = (
        Testing(replication, Margins(margin, prey_margin), rerun),
        replace(replication, replicates=band_replicates),
    )
    levels = checked_levels(
        {"effective_hauls": effective_hauls, "biomass_cv": biomass_cv, "other_food_cv": other_food_cv}
    )
    compiled = None if stomachs is None else compile_into(data, Recipe.of(stomachs, settings, tables, correction))
    model = Model(compiled.data if compiled else data, options)
    noise = Noise.of(model, compiled, levels)
    solution = solve_model(model, noise.sizes)
    if model.diets.eaters.empty:
        raise InputError("There are no diets to estimate suitabilities from. Add a diet table.")
    overlap_notes = () if overlap_from is None else _add_overlap(model, solution, compiled, overlap_from)
    selection, notes = with_default_predators(Selection.of(years, quarters, predators), model.diets.eaters, data)
    alternative = _alternative(model, noise, notes)
    run = tabulate(model, solution, separate_years, noise.levels, replace(bands, replicates=0), alternative)
    run = with_caveats(run, compiled.compilation.caveats if compiled else ())

    prepared = kernel = None
    try:
        prepared = kernel_rows(run, selection, min_share)
        kernel = study_rows(prepared, Fitting(formula, None, cluster), adjust)
    except TooFewRows as error:
        notes.append(f"There is no kernel. {error}")

    comparison, left_out = compare(model, solution, selection.mask(model.diets.eaters).to_numpy())
    verdict, residual = Verdict("undecided", margin, "none", noise_levels=noise.levels.values), None
    predictions = errors = effects = pd.DataFrame()
    if comparison is not None:
        verdict = reach_verdict(model, solution, noise, comparison, testing)
        by_model, unpredicted = model_predictions(model, comparison, noise.sizes, replication)
        predictions, errors = predict_years(model, solution, comparison, prepared, by_model)
        effects, failures = consequences(model, solution, noise, sorted(comparison.eaters["year"].unique()), bands)
        notes += [*failures, *unpredicted]
        if len(model.data.overlap):
            with_overlap = Model(model.data, replace(options, overlap=True))
            apart = with_overlap, solve_model(with_overlap, noise.sizes)
            residual = reach_verdict(*apart, noise, Comparison(*apart, comparison.usable), testing)
            notes += ["The test of residual suitabilities takes the overlap as known without error.", *overlap_notes]
    own = {"margin": margin, "prey_margin": prey_margin, **noise.levels.values, **replication.settings}
    own |= {"rerun": rerun, "band_replicates": band_replicates}
    described = {**run.settings, **asdict(selection), "min_share": min_share, **(kernel.settings if kernel else {})}
    return StabilityResult(
        replace(verdict, notes=(*verdict.notes, *left_out), origin=run.origin, settings=own),
        run,
        kernel,
        predictions,
        errors,
        effects,
        residual,
        notes=tuple(
            dict.fromkeys(
                [*run.caveats, *verdict.notes, *left_out, *notes, *run.notes, *(kernel.notes if kernel else ())]
            )
        ),
        origin=run.origin,
        settings=own | described,
    )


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
