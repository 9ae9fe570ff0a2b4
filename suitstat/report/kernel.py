"""The report of Rice's analysis, with its tables under the paper's numbers."""

import numpy as np
import pandas as pd

from suitstat.kernel.fit import KernelFit
from suitstat.kernel.rice import KernelStudy
from suitstat.phrases import counted, listing, percent, rounded
from suitstat.report import kernel_figures as figures
from suitstat.report.blocks import Block, Page, Section, Table, page_for, table
from suitstat.report.drawing import Palette

DESCRIPTIVE = (
    "These tables describe; they do not test. Their p-values and intervals treat every suitability as independent,"
    " but several ages come from one size class and all from the same hauls, so they claim too much."
)
_ESTIMATE = {"estimate": "Estimate", "se": "SE"}
_FIT = {"model_df": "Model df", "r_squared": "r²", "rmse": "RMSE"}
_REGRESSION = {"role": "As", "species": "Species", "year": "Year", "first_year": "From year", "second_year": "To year"}
_REGRESSION |= {"n": "n", "f": "F", "r_squared": "r²", "predator_biomass_slope": "Predator slope"}
_REGRESSION |= {"predator_biomass_p_value": "p", "prey_biomass_slope": "Prey slope", "prey_biomass_p_value": "p"}
_REGRESSION |= {"overlap_slope": "Overlap slope", "overlap_p_value": "p", "note": "Note"}


def _palette(fit: KernelFit) -> Palette:
    return Palette(sorted(fit.data["prey"].unique()), sorted(fit.data["predator_species"].unique()))


def _anova(fit: KernelFit | None, caption: str, folded: bool = False) -> Table | None:
    columns = {"term": "Term", "df": "df", "sum_sq": "Sum of squares", "f": "F", "p_value": "p", "note": "Note"}
    return table(fit.anova(), columns, caption, folded=folded) if fit else None


def _is_long(study: KernelStudy) -> bool:
    return bool(study.pooled.data.groupby("predator")["year"].nunique().max() > figures.LONG_SERIES)


def _size_blocks(fit: KernelFit, peaks: pd.DataFrame) -> list[Block]:
    columns = {
        "predator": "Predator",
        "year": "Year",
        "slope": "Slope",
        "slope_se": "SE",
        "weight_ratio": "Preferred ratio",
    }
    columns |= {"low": "95% from", "high": "to", "width": "Width (ln)", "width_lower": "95% from", "width_upper": "to"}
    limits = np.exp(peaks[["log_ratio_lower", "log_ratio_upper"]].clip(upper=50)).set_axis(["low", "high"], axis=1)
    caption = "Slopes and size preference by year (Rice's Table 4)" if fit.by_year else "Size preference over all years"
    return [table(peaks.join(limits), columns | {"note": "Note"}, caption, folded=fit.by_year)]


def _size_sentence(peaks: pd.DataFrame) -> str:
    clear = peaks[peaks["note"] == ""]
    if peaks["lowest_log_ratio"].isna().all():
        return "Without the weights of predators and prey, there is no size preference."
    if clear.empty:
        return "No predator has a clear preferred size ratio within the range observed."
    ratios = listing(f"{rounded(row.weight_ratio, 2)} for {row.predator}" for row in clear.itertuples())
    unclear = peaks.loc[peaks["note"] != "", "predator"]
    rest = f" There is no clear peak for {listing(unclear)}." if len(unclear) else ""
    return f"The preferred ratio of predator weight to prey weight is {ratios}.{rest}"


def _fit_section(study: KernelStudy) -> Section:
    fits = {"Pooled over years": study.pooled, "By predator-year": study.by_year}
    statistics = pd.DataFrame([{"model": name, **fit.fit_statistics} for name, fit in fits.items() if fit])
    best = study.nestings.loc[study.nestings["aic"].idxmin()]
    spread = study.nestings["r_squared"]
    return Section(
        "The kernel model (descriptive)",
        [
            DESCRIPTIVE,
            f"{study.describe()} The model is {study.pooled.formula}.",
            table(statistics, {"model": "Kernel", "n": "n", **_FIT}, "Fit statistics (Rice's Table 1)"),
            _anova(study.pooled, "Type III tests of the pooled kernel (Rice's Table 1)"),
            _anova(study.by_year, "Type III tests by predator-year (Rice's Table 1)", folded=True),
            f"Other nestings explain {percent(spread.min())} to {percent(spread.max())} of the variance."
            f' The lowest AIC is that of "{best["model"]}".'
            if spread.count() > 1
            else None,
            table(
                study.nestings,
                {"model": "Model", **_FIT, "delta_aic": "ΔAIC", "note": "Note"},
                "Alternative nestings",
                folded=True,
            ),
        ],
    )


def _variance_sentence(study: KernelStudy) -> str:
    variance = study.variance
    parts = {
        "added_by_pooling": "Pooling the years adds {} to the sum of squares within them.",
        "explained_by_years": "Letting predators differ by year takes {} off the residual variance.",
        "among_years_in_a_cell": "The variance among years of one pair of ages in one quarter, sampling noise"
        " included, is {} of the whole.",
    }
    if variance["explained_by_years"] <= 0:
        parts["explained_by_years"] = "Letting predators differ by year does not lower the residual variance."
    return " ".join(text.format(percent(variance[name])) for name, text in parts.items() if np.isfinite(variance[name]))


def _contrast_blocks(study: KernelStudy) -> list[Block]:
    pairs = study.year_contrasts
    tested = pairs.dropna(subset="p_value")
    sentence = (
        f"Of {counted(len(tested), 'comparison')} between two years of one predator,"
        f" {(tested['p_adjusted'] < 0.05).sum()} differ at the 5% level after Holm's adjustment."
    )
    if tested.empty:
        sentence = f"No two years of one predator can be tested against each other. {pairs['note'].iloc[0]}"
    if _is_long(study):
        caption = (
            "Later less earlier year, over shared prey and quarters (Rice's Table 5). The figures are in"
            " year_contrasts.csv."
        )
        changes = pairs.assign(change=-pairs["estimate"])
        return [sentence, figures.pair_map(changes, "change", "predator", "change in ln suitability", caption)]
    columns = {"contrast": "Contrast", **_ESTIMATE, "p_value": "p", "p_adjusted": "Holm p"}
    columns |= {"lsmean_p_value": "p over all cells", "over": "Shared cells", "note": "Note"}
    return [sentence, table(pairs, columns, "Years compared over shared cells (Rice's Table 5)", file="year_contrasts")]


def _year_section(study: KernelStudy, palette: Palette, with_effects: bool) -> Section | None:
    if study.by_year is None:
        return None
    levels = study.by_year.data.groupby("predator")[["predator_species", "year"]].first()
    means = study.lsmeans[study.lsmeans["term"] == "predator_year"].join(levels, on="predator")
    means["predator"] = means["predator_species"]
    yearly = {"year": "Year", "model_sum_sq": "Model SS", "residual_sum_sq": "Residual SS", "total_df": "Total df"}
    effects = {"predator": "Predator", "year": "Year", **_ESTIMATE, "over": "Cells", "note": "Note"}
    matched = {"predator": "Predator", "matched": "Matched contrasts", "alike": "Alike", "expected": "Expected"}
    return Section(
        "Years in the kernel (descriptive)",
        [
            _variance_sentence(study),
            table(
                study.yearly_fits,
                yearly | {"r_squared": "r²", "note": "Note"},
                "Each year fitted alone (Rice's Table 2)",
            ),
            figures.year_effect_figure(study.year_effects, palette) if with_effects else None,
            table(study.year_effects, effects, "Predator-year effects (Rice's Table 3)", folded=True),
            figures.prey_mean_figure(study.year_prey_means, palette),
            figures.lsmean_figure(means, palette),
            *_contrast_blocks(study),
            table(
                study.matched_contrasts,
                matched | {"chi_squared": "χ²", "p_value": "p"},
                "Contrasts of one predator and prey between years that are alike (p > 0.01), against the number"
                " expected from all contrasts among the predator-prey means",
            ),
        ],
    )


def _count_slopes(regressions: pd.DataFrame, subject: str) -> str | None:
    if regressions.empty or not (tested := regressions["prey_biomass_p_value"].count()):
        return None
    slopes = regressions.loc[regressions["prey_biomass_p_value"] < 0.05, "prey_biomass_slope"]
    return (
        f"{subject}, the slope on prey biomass has p < 0.05 in {len(slopes)} of {counted(tested, 'regression')}"
        f" ({(slopes > 0).sum()} positive, {(slopes < 0).sum()} negative)."
    )


def _biomass_section(study: KernelStudy, palette: Palette) -> Section | None:
    pooled, yearly, changes = (study.residual_regressions, study.yearly_residual_regressions, study.change_regressions)
    if pooled.empty:
        return None
    counts = [
        _count_slopes(pooled, "For the pooled residuals"),
        _count_slopes(yearly, "Year by year"),
        _count_slopes(changes, "For changes between years"),
        "Suitability is diet share over prey biomass, so any error in that biomass gives a negative slope of its own.",
    ]
    blocks: list[Block] = [
        " ".join(filter(None, counts)),
        table(pooled, _REGRESSION, "Kernel residuals on ln biomasses (Rice's Table 6)"),
    ]
    if _is_long(study) and len(yearly) and len(changes):
        caption = (
            "Slope of the change in ln suitability on the change in ln prey biomass (Rice's Table 8). The"
            " figures are in change_regressions.csv."
        )
        named = changes.assign(name=changes["species"] + " as " + changes["role"])
        blocks += [
            figures.yearly_slope_figure(yearly, palette),
            figures.pair_map(named, "prey_biomass_slope", "name", "slope", caption),
        ]
    else:
        blocks += [
            table(
                yearly,
                _REGRESSION,
                "Each year's residuals on ln biomasses (Rice's Table 7)",
                file="yearly_residual_regressions",
            ),
            table(
                changes,
                _REGRESSION,
                "Changes in ln suitability on changes in the logs (Rice's Table 8)",
                file="change_regressions",
            ),
        ]
    return Section("Suitability and biomass (descriptive)", blocks)


def _diagnostic_blocks(fit: KernelFit) -> list[Block]:
    if not (found := fit.diagnostics()):
        return []
    text = (
        f"The residuals have skewness {found['skewness']:.2f} and excess kurtosis {found['excess_kurtosis']:.2f};"
        f" {percent(found['share_beyond_3_sd'])} lie beyond three standard deviations, where a normal has 0.27%."
    )
    if np.isfinite(correlation := found["correlation_within_survey"]):
        text += f" Those of one predator, prey, quarter and year correlate at {correlation:.2f}; the F tests assume 0."
    return [text, figures.residual_figure(fit.residuals())]


def _check_section(study: KernelStudy, palette: Palette) -> Section:
    blocks = _diagnostic_blocks(study.pooled)
    if study.presence is not None:
        columns = {"term": "Terms", "df": "df", "deviance": "Deviance", "p_value": "p"}
        blocks += [
            f"The kernel sees only prey that were found. {study.presence.describe()}",
            figures.presence_figure(study.presence.cells, palette),
            table(study.presence.tests, columns, "What each group of terms adds to the model of being found"),
        ]
    means = {"term": "Term", "predator": "Predator", "prey": "Prey", "quarter": "Quarter", **_ESTIMATE, "note": "Note"}
    blocks.append(table(study.lsmeans, means, "All LS-means of ln suitability", file="lsmeans", folded=True))
    return Section("Residuals, zeros and LS-means", blocks)


def kernel_sections(study: KernelStudy, palette: Palette, *, with_effects: bool = True) -> list[Section | None]:
    peaks = study.pooled.size_preference()
    yearly = study.by_year.size_preference() if study.by_year else peaks
    size = [_size_sentence(peaks), figures.size_figure(yearly, palette), *_size_blocks(study.pooled, peaks)]
    size += _size_blocks(study.by_year, yearly) if study.by_year else []
    return [
        _fit_section(study),
        Section("Size preference", size) if study.pooled.data["log_ratio"].notna().all() else None,
        _year_section(study, palette, with_effects),
        _biomass_section(study, palette),
        _check_section(study, palette),
    ]


def _headline(fit: KernelFit) -> str:
    return f"The kernel explains {percent(fit.fit_statistics['r_squared'])} of the variation in {fit.response}."


@page_for.register
def study_page(study: KernelStudy) -> Page:
    palette = _palette(study.pooled)
    sections = kernel_sections(study, palette, with_effects=False)
    if study.by_year is None:
        peaks = study.pooled.size_preference()
        answer, lead = [_size_sentence(peaks)], figures.size_figure(peaks, palette)
    else:
        caveat = (
            "A table of suitabilities does not show how much of that is sampling noise, so it gives no verdict"
            " on stability."
        )
        answer, lead = (
            [f"{_variance_sentence(study)} {caveat}"],
            figures.year_effect_figure(study.year_effects, palette),
        )
    return Page("Kernel model of suitabilities", _headline(study.pooled), answer, lead, sections)


@page_for.register
def fit_page(fit: KernelFit) -> Page:
    peaks = fit.size_preference()
    blocks = [DESCRIPTIVE, _anova(fit, "Type III tests"), *_size_blocks(fit, peaks), *_diagnostic_blocks(fit)]
    lead = figures.size_figure(peaks, _palette(fit))
    return Page("Kernel model of suitabilities", _headline(fit), [fit.describe()], lead, [Section("The fit", blocks)])
