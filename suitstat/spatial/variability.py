"""Do stomach contents vary more by weight or by number? (de Winter 1991)

With s the standard deviation over a stratum's areas of the log mean content, CV = √(exp(s²) - 1).
The logs are by kind of amount (weight or number), area and replicate.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.errors import InputError
from suitstat.phrases import counted, listing, rounded
from suitstat.replicates import Replication
from suitstat.spatial.area_means import MEASURES, AreaMeans
from suitstat.spatial.components import variance_components
from suitstat.spatial.years import between_years, year_warnings
from suitstat.stomachs.compilation import Recipe
from suitstat.stomachs.settings import SettingsSource
from suitstat.stomachs.sizes import SCHEME, predator_classes
from suitstat.stomachs.survey import STRATUM, Survey, prepare_survey, require_weights
from suitstat.tables.arrays import Array, summing
from suitstat.tables.result import Result
from suitstat.tables.stomachs import Stomachs

MIN_AREAS = 3
SMALL_FISH = 250  # mm; de Winter found the weights more variable below this, and the numbers above


@dataclass(frozen=True, eq=False, repr=False)
class VariabilityResult(Result):
    """
    Attributes
    ----------
    cv
        The CV over areas of the mean weight and number of prey, with 95% intervals, the paper's CV, and the
        standard deviation of the logs behind both.
    comparison
        The geometric mean of ``cv_weight / cv_number`` for each predator, and for its small and large fish.
    components
        The variance of the log contents among years, quarters, areas and hauls.
    area_means, left_out
        The areas used, and those that were not.
    between_years
        The standard deviation of the log contents between years, and a ``warning`` where its CV means little.
    """

    cv: pd.DataFrame
    comparison: pd.DataFrame
    components: pd.DataFrame
    area_means: pd.DataFrame
    left_out: pd.DataFrame
    between_years: pd.DataFrame = field(default_factory=pd.DataFrame)
    caveats: tuple[str, ...] = field(default=(), kw_only=True)

    def describe(self) -> str:
        medians = self.cv[["cv_weight", "cv_number"]].median()
        number = f", and that of prey number {rounded(medians['cv_number'], 2)}" if medians.notna().all() else ""
        return (
            f"Over {counted(len(self.cv), 'combination')} of size class and quarter, the median CV between areas of"
            f" stomach weight is {rounded(medians['cv_weight'], 2)}{number}."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        tables = {name: getattr(self, name) for name in ("cv", "comparison", "components", "area_means", "left_out")}
        return tables | ({"between_years": self.between_years} if len(self.between_years) else {})

    def statistics(self) -> dict[str, Any]:
        return {"median_cv": {name: self.cv[f"cv_{name}"].median() for name in MEASURES}}


def _spread(logs: Array, to_class: sparse.csr_array) -> tuple[Array, Array]:
    """The mean and the standard deviation over each class's areas, by measure, class and replicate."""
    known, values = np.isfinite(logs), np.nan_to_num(logs)
    count, total, squares = (
        np.array([to_class @ part for part in array]) for array in (1.0 * known, values, values**2)
    )
    count = np.where(count > 1, count, np.nan)
    return total / count, np.sqrt(np.maximum(squares - total**2 / count, 0) / (count - 1))


def _log_cv(sd: Array) -> Array:
    return 0.5 * np.log(np.expm1(np.where(sd > 1e-7, sd, np.nan) ** 2))


def _replicates(means: AreaMeans, to_class: sparse.csr_array, rng: np.random.Generator, count: int) -> Array:
    return _log_cv(_spread(means.logs(means.bootstrap.draw(rng, count)), to_class)[1])


def _limits(log_value: Any, draws: Array) -> tuple[Any, Any]:
    """About the estimate: resampling adds noise to the areas' means, so percentiles would lie too high."""
    reach = 1.96 * pd.DataFrame(np.atleast_2d(draws)).std(axis=1).to_numpy()
    return np.exp(log_value - reach), np.exp(log_value + reach)


def assess_variability(
    stomachs: Stomachs,
    *,
    settings: SettingsSource = None,
    years: Iterable[int] | None = None,
    quarters: Iterable[int] | None = None,
    predators: Iterable[str] | None = None,
    min_stomachs: int = 10,
    replicates: int = 1000,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> VariabilityResult:
    """The variability of stomach weight and prey number between areas, years, quarters and hauls.

    The CV is √(exp(s²) - 1), with s the standard deviation over areas of the log mean. The paper's CV,
    s over the mean of the logs, depends on the unit and is given for grams. An area counts if it has
    ``min_stomachs`` of the size class. The other arguments are those of ``compile_diet``.

    Examples
    --------
    >>> result = suitstat.assess_variability(suitstat.read_stomachs("demo"), years=[2003], replicates=50)
    >>> print(result.describe())
    Over 62 combinations of size class and quarter, the median CV between areas of stomach weight is 0.19, and
    that of prey number 0.16.
    """
    replication = Replication(replicates, seed, jobs, scheduler, progress)
    recipe = Recipe.of(stomachs, settings, None, "none", years, quarters, predators)
    survey = prepare_survey(stomachs, recipe.settings, recipe.selection)
    require_weights(survey)
    caveats = (*recipe.caveats, *survey.caveats)
    means = AreaMeans(survey, min_stomachs)
    counts = means.areas.groupby("stratum").size()
    enough = counts.index[counts >= MIN_AREAS]
    if enough.empty:
        raise InputError(
            f"No size class has {MIN_AREAS} areas with {counted(min_stomachs, 'stomach')} in one quarter. The records"
            f" have {counted(survey.samples['area'].nunique(), 'area')}. Name the column of areas with --columns"
            " area=HEADER, or lower min_stomachs (--min-stomachs)."
        )
    to_class = summing(means.areas["stratum"].to_numpy())[enough.to_numpy()]
    mean, sd = (values[..., 0] for values in _spread(means.logs(), to_class))
    batches = replication.run(partial(_replicates, means, to_class), "Resampling hauls")
    logs, draws = _log_cv(sd), np.concatenate([np.zeros((2, len(enough), 0)), *batches], axis=-1)

    cv = survey.strata.loc[enough, ["predator", "year", "quarter", "predator_size"]].reset_index(drop=True)
    cv = cv.assign(**{f"cv_{name}": np.sqrt(np.expm1(own**2)) for name, own in zip(MEASURES, sd, strict=True)})
    for name, log, own in zip(
        (*MEASURES, "ratio"), (*logs, logs[0] - logs[1]), (*draws, draws[0] - draws[1]), strict=True
    ):
        if name == "ratio":
            cv["cv_ratio"] = np.exp(log)
        cv[f"cv_{name}_lower"], cv[f"cv_{name}_upper"] = _limits(log, own)
    cv = cv.assign(
        **{f"paper_cv_{name}": s / np.where(m == 0, np.nan, m) for name, s, m in zip(MEASURES, sd, mean, strict=True)}
    )
    cv = cv.assign(
        areas=counts[enough].to_numpy(), predator_min_length=survey.strata.loc[enough, "predator_min_length"].to_numpy()
    )
    cv = cv.assign(**{f"log_sd_{name}": own for name, own in zip(MEASURES, sd, strict=True)})
    comparable = AreaMeans(_with_common_classes(survey, recipe), min_stomachs)
    components = variance_components(comparable)
    yearly = between_years(components, comparable.areas)

    left_out = _left_out(survey, means, enough)
    notes = [*stomachs.notes, *(note for note in survey.notes if "other food" not in note), _left_out_note(left_out)]
    if uncounted := (survey.prey["count"].isna() & (survey.prey["weight"] > 0)).sum():
        notes.append(f"Numbers leave out {counted(uncounted, 'prey row')} with no count.")
    notes.append("The CVs include sampling noise. Their intervals are for these areas, under resampling of hauls.")
    return VariabilityResult(
        cv,
        _comparison(cv, logs[0] - logs[1], draws[0] - draws[1]),
        components,
        means.areas[[*STRATUM, "area", "hauls", "stomachs", *MEASURES]],
        left_out,
        yearly,
        caveats=caveats,
        notes=tuple(dict.fromkeys([*caveats, *year_warnings(yearly), *notes])),
        origin=recipe.origin,
        settings={
            **vars(recipe.selection),
            "compilation": recipe.settings.label,
            "min_stomachs": min_stomachs,
            **replication.settings,
        },
    )


def _comparison(cv: pd.DataFrame, log_ratio: Array, draws: Array) -> pd.DataFrame:
    rows = []
    small = cv["predator_min_length"] < SMALL_FISH
    for predator in cv["predator"].unique():
        for sizes, chosen in (("all", True), (f"below {SMALL_FISH} mm", small), (f"from {SMALL_FISH} mm", ~small)):
            own = ((cv["predator"] == predator) & chosen & np.isfinite(log_ratio)).to_numpy()
            if own.any():
                lower, upper = _limits(log_ratio[own].mean(), pd.DataFrame(draws[own]).mean().to_numpy())
                rows.append(
                    (
                        predator,
                        sizes,
                        own.sum(),
                        (log_ratio[own] > 0).sum(),
                        np.exp(log_ratio[own].mean()),
                        *lower,
                        *upper,
                    )
                )
    return pd.DataFrame(rows, columns=["predator", "sizes", "classes", "weight_larger", "cv_ratio", "lower", "upper"])


def _with_common_classes(survey: Survey, recipe: Recipe) -> Survey:
    """Years can be compared only in size classes that all of them share."""
    classes = predator_classes(
        survey.samples.assign(species=survey.samples["predator"]), recipe.settings.predator_sizes
    )
    schemes = classes.drop_duplicates(SCHEME).groupby("species").size()
    common = (
        classes.groupby(["species", "size"])["size"].transform("size").to_numpy()
        == classes["species"].map(schemes).to_numpy()
    )
    return (
        survey if common.all() else prepare_survey(recipe.stomachs, recipe.settings, recipe.selection, classes[common])
    )


def _left_out(survey: Survey, means: AreaMeans, enough: pd.Index) -> pd.DataFrame:
    weightless = survey.left_out[survey.left_out["reason"].str.contains("weight zero")]
    by_area = weightless.groupby([*STRATUM[:3], "area"])["n_total"].sum().rename("stomachs").reset_index()
    lonely = means.areas[~means.areas["stratum"].isin(enough)].assign(
        reason=f"fewer than {MIN_AREAS} areas in the class"
    )
    parts = [by_area.assign(reason="area of weight zero"), means.left_out, lonely]
    columns = [*STRATUM, "area", "stomachs", "reason"]
    return pd.concat([part for part in parts if len(part)] or parts[:1], ignore_index=True).reindex(columns=columns)


def _left_out_note(left_out: pd.DataFrame) -> str:
    reasons = left_out.groupby("reason")["stomachs"].sum()
    if reasons.empty:
        return "No area was left out."
    return (
        "left_out.csv lists the areas not used:"
        f" {listing(f'{count:,} stomachs for {reason}' for reason, count in reasons.items())}."
    )
