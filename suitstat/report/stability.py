"""The report of a stability study: the verdict first, and Rice's descriptive tables below it."""

import pandas as pd

from suitstat.phrases import listing, percent, ranges, rounded
from suitstat.report import verdict_figures as figures
from suitstat.report.blocks import Block, Page, Section, p_phrase, page_for, table
from suitstat.report.diets import diet_section, suitability_figure
from suitstat.report.drawing import Palette
from suitstat.report.kernel import kernel_sections
from suitstat.report.msvpa import predation_section, run_palette
from suitstat.tables.schema import OTHER
from suitstat.verdict.consequence import POOLED
from suitstat.verdict.judgement import Verdict
from suitstat.verdict.study import StabilityResult

_SIZE = {"change": "Change (points)", "lower": "95% from", "upper": "to", "noise": "Noise"}
_DRIVERS = 6


def _headline(verdict: Verdict) -> str:
    if verdict.observed is None:
        return "Undecided: no predator age was sampled in the same quarter of two years."
    if verdict.p_value is None:
        return "Undecided: the diets differ between years, but their sampling noise is unknown."
    if verdict.verdict == "changed":
        return f"Suitabilities changed between years, by about {verdict.change:.0f} percentage points of diet."
    if verdict.verdict == "stable":
        return f"Suitabilities are stable: they change by less than {verdict.margin:g} percentage points of diet."
    clear = verdict.tests.query("level == 'predator' and verdict == 'changed' and p_adjusted <= 0.05")
    if len(clear):
        return (
            f"Suitabilities changed for {listing(clear['predator'])}. Over all predators, the data cannot tell whether"
            f" the change exceeds {verdict.margin:g} percentage points of diet."
        )
    lead = (
        "Suitabilities differ between years, but" if verdict.p_value <= 0.05 else "Undecided: no change is shown, and"
    )
    return f"{lead} the data cannot tell whether the change exceeds {verdict.margin:g} percentage points of diet."


def _pairs(verdict: Verdict) -> pd.DataFrame:
    pairs = verdict.tests[verdict.tests["level"] == "pair"]
    return pairs.sort_values(["change", "observed"], ascending=False)


def _drivers(verdict: Verdict) -> str:
    fish = _pairs(verdict).loc[lambda pairs: (pairs["prey"] != OTHER) & (pairs["change"] > 0)]
    if (verdict.p_value or 1) > 0.05 or fish.empty:
        return ""
    named = listing(f"{row.predator} eating {row.prey} ({row.change:.1f})" for row in fish.head(3).itertuples())
    return f" Among fish prey it is largest for {named}."


def _caveat(verdict: Verdict) -> str:
    scenarios = verdict.sensitivity
    other = scenarios[(scenarios["verdict"] != verdict.verdict) & (scenarios["scenario"] != "double the hauls")]
    assumed = "sampling noise is assumed from the number of hauls, and " if verdict.noise != "bootstrap" else ""
    start = f"Main caveat: {assumed}prey biomasses are taken as exact."
    if other.empty:
        halved = " and with half the hauls" if assumed else ""
        return f"{start} The verdict holds with a 40% error in biomass{halved}."
    return f"{start} The verdict becomes {listing(f'{row.verdict} with {row.scenario}' for row in other.itertuples())}."


def _answer(result: StabilityResult) -> list[Block]:
    verdict = result.verdict
    if verdict.observed is None:
        return ["Stability can be judged only where the same predator age and quarter were sampled twice."]
    yearly = verdict.yearly_diets
    subject = f"the diets of {listing(yearly['predator'].unique(), 6)} in {ranges(yearly['year'])}"
    if verdict.p_value is None:
        return [
            f"At equal prey biomass, {subject} differ by {rounded(verdict.observed, 2)} percentage points in a typical"
            f" year. {verdict.flip_sentence} Add a hauls column to the diet table, or give the stomachs, for a test."
        ]
    p = p_phrase(verdict.p_value)
    if verdict.p_value <= 1 / (1 + result.settings["replicates"]):
        p = f"p ≤ {verdict.p_value:.3f}"
    chance = "more than" if verdict.p_value <= 0.05 else "no more than"
    return [
        f"At equal prey biomass, {subject} differ by {chance} sampling noise ({p}). Net of noise, {verdict.change:.1f}"
        f" points in 100 move between prey in a typical year (95% interval {verdict.lower:.1f} to {verdict.upper:.1f}),"
        f" against a margin of {verdict.margin:g}.{_drivers(verdict)}",
        _caveat(verdict),
    ]


def _where_section(verdict: Verdict, palette: Palette) -> Section | None:
    if verdict.observed is None:
        return None
    blocks: list[Block] = []
    yearly = verdict.yearly_diets
    if verdict.p_value is None:
        drawn = list(yearly.groupby(["predator", "prey"])["share"].std().nlargest(_DRIVERS).index)
    else:
        drawn = list(_pairs(verdict).head(_DRIVERS)[["predator", "prey"]].itertuples(index=False, name=None))
        tested = _SIZE | {"p_value": "p", "p_adjusted": "Holm p", "verdict": "Verdict"}
        levels = dict(list(verdict.tests.groupby("level")))
        scenarios = {"scenario": "Scenario", **_SIZE, "p_value": "p", "verdict": "Verdict"}
        blocks = [
            table(levels["predator"], {"predator": "Predator", **tested}, "By predator"),
            table(levels["prey"], {"prey": "Prey", **tested}, "By prey, averaged over its predators"),
            table(
                _pairs(verdict),
                {"predator": "Predator", "prey": "Prey", **tested},
                "By pair",
                file="verdict",
                folded=True,
            ),
            table(
                verdict.sensitivity,
                scenarios,
                "The overall result under other assumptions. Error in biomass is per species and year",
            ),
        ]
    return Section("Where the years differ", [figures.yearly_figure(yearly, drawn, palette), *blocks])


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
        f" {residual.upper:.1f}) in"
        f" place of {raw.change:.1f}, and the verdict is {residual.verdict}. The residual suitabilities are"
        f" {'clearly' if steadier else 'not clearly'} steadier than the raw ones."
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
    if pd.isna(overall[["exponent", "lower", "upper"]]).any():
        return "Prey biomass varied too little between these years to measure switching."
    size = (
        f"Suitability varies as prey biomass to the power {overall['exponent']:.2f} (95% interval"
        f" {overall['lower']:.2f} to {overall['upper']:.2f})."
    )
    if overall["p_value"] > 0.05:
        return f"{size} There is no sign of prey switching."
    lost = verdict.sensitivity.loc[verdict.sensitivity["switching_p_value"] > 0.05, "scenario"]
    doubt = f" This is no longer clear with {listing(lost)}." if len(lost) else ""
    if overall["exponent"] > 0:
        return f"{size} Predators turn to a prey when it is abundant.{doubt}"
    return (
        f"{size} Diets follow prey biomass less than the model assumes. Error in the biomasses has the same"
        f" effect.{doubt}"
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
    missed = listing(f"{errors[method]:.1f} from {name.lower()}" for method, name in names.items())
    better = errors["constant_suitability"] < errors["mean_diet"]
    sentence = (
        f"Predicting each year from the others misses its diet by these percentage points, noise included: {missed}."
        f" Allowing for prey biomass {'improves' if better else 'does not improve'} on the plain mean diet."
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
        f" {percent(main.stack().median())} and mean"
        f" recruitment by {percent(shift.loc['recruits'].stack().median())} (medians over stocks and years). The widest"
        f" range is for {species} of age {age}: {rounded(low, 2)} to {rounded(high, 2)} a year. Predators"
        " not sampled in"
        " that year keep their pooled suitabilities."
    )
    columns = {"species": "Prey", "age": "Age", POOLED: "All years", "low": "Lowest single year", "high": "Highest"}
    blocks = [
        sentence,
        *(figures.consequence_figure(result.consequences, name, palette) for name in ("m2", "recruits")),
    ]
    return Section(
        "Does it matter?", [*blocks, table(spread.loc["m2"].reset_index(), columns, "Mean M2 per year", folded=True)]
    )


@page_for.register
def stability_page(result: StabilityResult) -> Page:
    palette, verdict, studied = run_palette(result.run), result.verdict, result.studied_suitability
    tested = verdict.p_value is not None
    sections = [
        _where_section(verdict, palette),
        _consequence_section(result, palette),
        _overlap_section(result),
        _pattern_section(verdict),
        _prediction_section(result, palette),
        predation_section(result.run, palette),
        diet_section(studied, palette, with_suitability=tested),
        *(kernel_sections(result.kernel, palette) if result.kernel else ()),
    ]
    lead = figures.change_figure(verdict, palette) if tested else suitability_figure(studied, palette)
    return Page("Stability of suitabilities", _headline(verdict), _answer(result), lead, sections)
