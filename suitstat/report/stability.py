"""The report of a stability study: the verdict first, and Rice's descriptive tables below it."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import pandas as pd

from suitstat.assessment.msvpa import MsvpaResult
from suitstat.phrases import listing, percent, rounded
from suitstat.report import verdict_figures as figures
from suitstat.report.blocks import Block, Later, Page, Section, made, page_for, table
from suitstat.report.diets import diet_section, suitability_figure
from suitstat.report.drawing import Palette
from suitstat.report.kernel import kernel_sections
from suitstat.report.model import methods_section, model_section
from suitstat.report.msvpa import predation_section, run_palette
from suitstat.report.verdict_answer import answer, headline
from suitstat.tables.schema import OTHER
from suitstat.verdict.consequence import POOLED
from suitstat.verdict.result import Verdict
from suitstat.verdict.study_result import StabilityResult

_SIZE = {"change": "Change (points)", "lower": "95% from", "upper": "to", "noise": "Noise"}
_DRIVERS = 6


def _pairs(verdict: Verdict) -> pd.DataFrame:
    pairs = verdict.tests[verdict.tests["level"] == "pair"]
    return pairs.sort_values(["change", "observed"], ascending=False)


def _predator_section(verdict: Verdict) -> Section | None:
    if verdict.p_value is None:
        return None
    tested = _SIZE | {"p_value": "p", "p_adjusted": "Holm p", "verdict": "Verdict"}
    predators = verdict.predators.replace({"tipping_biomass_cv": {float("inf"): float("nan")}})
    parts = verdict.parts.assign(
        predator=verdict.parts["predator"].replace("", "All"), part=verdict.parts["part"].map(figures.PART_NAMES)
    )
    scenarios = {"scenario": "Scenario", **_SIZE, "p_value": "p", "verdict": "Verdict"}
    blocks = [
        table(
            predators,
            {"predator": "Predator", **tested, "tipping_biomass_cv": "Undone by a biomass CV of"},
            "By predator",
        ),
        table(parts, {"part": "Part", "predator": "Predator", **tested}, "The two parts of the change", folded=True),
        table(verdict.sensitivity, scenarios, "The overall result under other levels of noise"),
        table(
            verdict.predator_sensitivity.sort_values("predator", kind="stable"),
            {"predator": "Predator", **scenarios},
            "The same for each predator",
            file="predator_sensitivity",
            folded=True,
        ),
    ]
    return Section("Each predator", blocks)


def _prey_sentence(prey: pd.DataFrame, margins: Mapping[str, float]) -> str:
    fish = prey[prey["prey"] != OTHER].sort_values("relative_lower", ascending=False)
    has_m2 = bool(fish["m2_change"].notna().any())
    changed = listing(
        f"{row.prey} (by {row.relative_change:.0f}% of its share"
        + (f", and {row.m2_lower:.0f} to {row.m2_upper:.0f}% of its M2)" if has_m2 else ")")
        for row in fish[fish["verdict"] == "changed"].itertuples()
    )
    finding = f"Suitability changed for {changed}." if changed else "No single fish prey is shown to have changed."
    return (
        f"{finding} A prey is stable only if it changes by less than {margins['margin']:g} points and by less than"
        f" {margins['prey_margin']:g}% of its own share, so a rare prey is not stable because it is rare."
        + " The M2 is that which these predators cause at a common biomass, over all the prey's ages."
        * has_m2
    )


def _prey_section(result: StabilityResult, palette: Palette) -> Section | None:
    verdict = result.verdict
    if verdict.observed is None:
        return None
    blocks: list[Block] = []
    yearly = verdict.yearly_diets
    if verdict.p_value is None:
        drawn = list(yearly.groupby(["predator", "prey"])["share"].std().nlargest(_DRIVERS).index)
    else:
        drawn = list(_pairs(verdict).head(_DRIVERS)[["predator", "prey"]].itertuples(index=False, name=None))
        prey, pairs = (
            rows.eval("share = 100 * mean_share") for rows in (verdict.tests.query("level == 'prey'"), _pairs(verdict))
        )
        columns = {
            "prey": "Prey",
            "share": "Share (%)",
            "change": "Change (points)",
            "relative_change": "% of its share",
        }
        columns |= {
            "relative_lower": "95% from (% of share)",
            "relative_upper": "to",
            "p_adjusted": "Holm p",
            "verdict": "Verdict",
        }
        m2 = {"prey": "Prey", "m2_change": "Change (% of M2)", "m2_lower": "95% from", "m2_upper": "to"}
        blocks = [
            _prey_sentence(prey, result.settings),
            table(prey, columns, "By prey, averaged over its predators"),
            table(
                prey.dropna(subset="m2_change"), m2, "The yearly change that this makes in each prey's M2, net of noise"
            ),
            table(pairs, {"predator": "Predator", **columns}, "By pair", file="verdict", folded=True),
        ]
    return Section("Each prey", [*blocks, figures.yearly_figure(yearly, drawn, palette)])


def _overlap_section(result: StabilityResult) -> Section | None:
    raw, residual = result.verdict, result.residual_verdict
    if residual is None or residual.observed is None or raw.observed is None:
        return None
    if residual.change is None or raw.change is None:
        text = (
            f"With overlap taken out, the years differ by {residual.observed:.1f} points in place of"
            f" {raw.observed:.1f}, noise included."
        )
        return Section("Does overlap explain it?", [text])
    steadier = residual.upper is not None and raw.lower is not None and residual.upper < raw.lower
    text = (
        f"With overlap taken out, the yearly change is {residual.change:.1f} points ({residual.lower:.1f} to"
        f" {residual.upper:.1f}) in place of {raw.change:.1f}, and the verdict is {residual.verdict}. The residual"
        f" suitabilities are {'clearly' if steadier else 'not clearly'} steadier than the raw ones."
    )
    both = raw.tests.merge(residual.tests, on=["level", "predator", "prey"], suffixes=("_raw", "")).query(
        "level == 'predator'"
    )
    columns = {
        "predator": "Predator",
        "change_raw": "Raw change",
        **_SIZE,
        "change": "Residual change",
        "verdict": "Verdict",
    }
    return Section(
        "Does overlap explain it?", [text, table(both, columns, "Change in percentage points, before and after")]
    )


def _switching_sentence(verdict: Verdict) -> str:
    overall = verdict.switching.iloc[0]
    if pd.isna(overall[["exponent", "lower", "upper"]]).any() and not overall["p_value"] <= 0.05:
        return (
            "Prey biomass varied too little between these years, or too little beyond its error, to measure switching."
        )
    power, lower, upper = (
        blank if pd.isna(overall[name]) else f"{overall[name]:.2f}"
        for name, blank in (("exponent", "that cannot be fixed"), ("lower", "below -3"), ("upper", "above 3"))
    )
    size = f"Suitability varies as prey biomass to the power {power} (95% interval {lower} to {upper})."
    if overall["p_value"] > 0.05:
        return f"{size} No prey switching is shown."
    lost = verdict.sensitivity.loc[verdict.sensitivity["switching_p_value"] > 0.05, "scenario"]
    doubt = f" This is no longer clear with {listing(lost)}." if len(lost) else ""
    if overall["lower"] > 0 or overall["uncorrected"] > 0:
        return f"{size} Predators turn to a prey when it is abundant.{doubt}"
    return (
        f"{size} Diets follow prey biomass less than the model assumes. A larger error in the biomasses than was"
        f" allowed for has the same effect.{doubt}"
    )


def _pattern_section(verdict: Verdict) -> Section:
    blocks: list[Block] = []
    if len(verdict.switching):
        rows = verdict.switching.assign(predator=verdict.switching["predator"].replace("", "All"))
        columns = {
            "predator": "Predator",
            "exponent": "Exponent",
            "lower": "95% from",
            "upper": "to",
            "p_adjusted": "Holm p",
            "uncorrected": "With exact biomasses",
        }
        blocks += [_switching_sentence(verdict), table(rows, columns, "Prey switching, within cells across years")]
    if len(trends := verdict.trends):
        clear = trends[trends["p_adjusted"] <= 0.05]
        named = listing(
            f"{row.prey} in the diet of {row.predator} ({row.per_decade:+.1f})" for row in clear.itertuples()
        )
        columns = {
            "predator": "Predator",
            "prey": "Prey",
            "per_decade": "Points per decade",
            "lower": "95% from",
            "upper": "to",
        }
        blocks += [
            f"There is a trend, in points per decade, for {named}."
            if len(clear)
            else "No prey shows a trend beyond the scatter of the years.",
            table(trends, columns | {"p_adjusted": "Holm p"}, "Trends in the diet at a common biomass"),
        ]
    return Section("Prey switching and trend" if len(trends) else "Prey switching", blocks)


def _prediction_section(result: StabilityResult, palette: Palette) -> Section | None:
    if not (errors := result.mean_prediction_errors):
        return None
    names = figures.METHOD_NAMES
    made = {method: name.lower() for method, name in names.items() if pd.notna(errors[method])}
    better = errors["constant_suitability"] < errors["mean_diet"]
    sentence = (
        "Predicting each year from the others misses its diet by these percentage points, noise included:"
        f" {listing(f'{errors[method]:.1f} from {name}' for method, name in made.items())}."
        f" Constant suitability {'improves' if better else 'does not improve'} on the plain mean diet."
    )
    if "model" in made and errors["mean_diet"] > 0:
        gain = 1 - errors["model"] / errors["mean_diet"]
        sentence += (
            f" The model's error is {percent(abs(gain))} {'less' if gain > 0 else 'more'} than the mean diet's. It is"
            " fitted again, with any MSVPA, without the stomachs of the year that is predicted."
        )
    columns = {"predator": "Predator", "year": "Year", **names}
    errors_table = table(result.prediction_errors, columns, "Errors by year, in percentage points", folded=True)
    return Section(
        "Can one year predict another?",
        [sentence, figures.prediction_figure(result.predictions, palette), errors_table],
    )


def _consequence_section(result: StabilityResult, palette: Palette) -> Section | None:
    if result.consequences.empty or (result.consequences["suitabilities"] == POOLED).all():
        return None
    means = result.consequences.pivot_table("value", ["measure", "species", "age"], "suitabilities", "mean", sort=False)
    single = means.drop(columns=POOLED)
    spread = means[[POOLED]].assign(low=single.min(axis=1), high=single.max(axis=1))
    shift = (single.div(means[POOLED], axis=0) - 1).abs()
    main = shift.loc["m2"][means.loc["m2", POOLED] >= min(0.1, means.loc["m2", POOLED].max())]
    species, age = main.max(axis=1).idxmax()
    low, high = spread.loc[("m2", species, age), ["low", "high"]]
    sentence = (
        "Using one year's stomachs in place of all moves the mean M2 of young fish by"
        f" {percent(main.stack().median())} and mean recruitment by {percent(shift.loc['recruits'].stack().median())}"
        f" (medians over stocks and years). The widest range is for {species} of age {age}: {rounded(low, 2)} to"
        f" {rounded(high, 2)} a year. Predators not sampled in that year keep their pooled suitabilities."
    )
    columns = {"species": "Prey", "age": "Age", POOLED: "All years", "low": "Lowest single year", "high": "Highest"}
    blocks = [
        sentence,
        *(figures.consequence_figure(result.consequences, name, palette) for name in ("m2", "recruits")),
    ]
    return Section(
        "Does it matter?", [*blocks, table(spread.loc["m2"].reset_index(), columns, "Mean M2 per year", folded=True)]
    )


def _folded(part: Later) -> list[Section]:
    return [replace(section, folded=True) for section in made(part)]


@page_for.register
def stability_page(result: StabilityResult) -> Page:
    verdict, studied, run = result.verdict, result.studied_suitability, result.run
    palette = run_palette(run)
    tested = verdict.p_value is not None
    with_vpa = [run] if isinstance(run, MsvpaResult) else []
    descriptive: list[Later] = [
        lambda: [_pattern_section(verdict), _prediction_section(result, palette)],
        lambda: [methods_section(own, palette) for own in with_vpa],
        lambda: [model_section(result.model, palette)],
        lambda: [predation_section(own, palette) for own in with_vpa],
        lambda: [diet_section(studied, palette, with_suitability=tested)],
        lambda: kernel_sections(result.kernel, palette) if result.kernel else [],
    ]
    sections: list[Later] = [
        lambda: [_predator_section(verdict), _consequence_section(result, palette)],
        lambda: [_prey_section(result, palette), _overlap_section(result)],
        *(partial(_folded, part) for part in descriptive),
    ]
    lead = figures.change_figure(verdict, palette) if tested else suitability_figure(studied, palette)
    return Page(
        "Stability of suitabilities", headline(verdict), [*answer(verdict), *result.run.caveats], lead, sections
    )
