"""The report of a survey design."""

import matplotlib
import numpy as np
import pandas as pd

from suitstat.phrases import about, counted, percent, rounded
from suitstat.report.blocks import Calculator, Figure, Page, Section, page_for, table
from suitstat.report.drawing import DASHES, INK, Palette, finish, legend, log_axis, panels
from suitstat.report.maps import rectangle_map
from suitstat.sampling.pilot import MAIN_SHARE, WELL_SAMPLED
from suitstat.sampling.power import WANTED_POWER
from suitstat.sampling.result import DesignResult, floor_sentence
from suitstat.stomachs.for_dataset import MIN_HAULS

_DESIGN = {
    "hauls": "Hauls",
    "stomachs_per_haul": "Quota",
    "stomachs": "Stomachs",
    "cost": "Cost",
    "cv": "CV",
    "power": "Power",
}
_DETAIL = {"cv_suitability": "CV of U", "cv_m2": "CV M2"}
_TEST = {
    "sampling_noise": "Sampling noise",
    "noise": "All noise",
    "detectable_change": "Change that gives p ≤ 0.05",
    "decisive_change": 'Change that is called "changed"',
    "power_stable": 'Chance of "stable" with no change',
}


def _frontier_figure(result: DesignResult) -> Figure:
    designs, first = result.designs, result.designs.iloc[0]
    kind = ["allocation", "analysis", "years"]
    designs = designs[(designs[kind] == first[kind]).all(axis=1) & np.isfinite(designs["cv"])]
    quotas = sorted(designs["stomachs_per_haul"].unique())
    quotas = [quotas[round(i)] for i in np.linspace(0, len(quotas) - 1, min(len(quotas), 6))]
    axes = panels([""], "Cost (log scale)", "Median CV of the main shares (%)", width=6.4, height=3.0)
    looks = {}
    for number, quota in enumerate(quotas):
        own = designs[designs["stomachs_per_haul"] == quota].sort_values("cost")
        look = {
            "color": matplotlib.colormaps["viridis"](0.85 * number / max(len(quotas) - 1, 1)),
            "linestyle": DASHES[number],
        }
        axes[0].plot(own["cost"], 100 * own["cv"], marker=".", color=look["color"], linestyle=look["linestyle"])
        looks[f"Quota {quota}"] = look
    chosen = result.recommended[result.recommended["reached"]]
    axes[0].plot(chosen["cost"], 100 * chosen["cv"], "*", color="#D55E00", markersize=13)
    axes[0].set_ylim(bottom=0)
    log_axis(axes[0], "x")
    legend(axes[0], looks | {"Recommended": {"color": "#D55E00", "marker": "*", "markersize": 11, "linestyle": ""}})
    caption = (
        "Precision against cost. Along a line the hauls increase; the quota is the most stomachs taken of a"
        " size class in a haul."
    )
    return finish(
        axes, "cost_and_precision", caption, "Falling lines of CV against cost, one for each quota of stomachs."
    )


def _power_figure(result: DesignResult) -> Figure:
    outcomes = {"power": "p ≤ 0.05", "power_changed": '"Changed"', "power_stable": '"Stable"'}
    axes = panels(list(outcomes.values()), "Real yearly change in diet (percentage points)", "Chance (%)", sharey=True)
    looks = {}
    for dashes, (hauls, curve) in zip(
        (DASHES[2], DASHES[0], DASHES[1]), result.power_curves.groupby("hauls"), strict=False
    ):
        for panel, column in zip(axes, outcomes, strict=True):
            panel.plot(curve["change"], 100 * curve[column], color=INK, linestyle=dashes)
        looks[f"{hauls:,} hauls"] = {"color": INK, "linestyle": dashes}
    for panel in axes:
        panel.axhline(100 * WANTED_POWER, color="#D55E00", linewidth=0.8)
    axes[0].set_ylim(0, 102)
    legend(axes[0], looks)
    caption = (
        "The chance of each outcome of the stability test, around the recommended design. The level line is"
        f" {percent(WANTED_POWER)}."
    )
    return finish(axes, "power", caption, "Curves of the chance of each outcome against the size of change.")


def _accumulation_figure(result: DesignResult) -> Figure:
    curves = result.accumulation
    predators = list(curves.groupby("predator")["hauls"].max().nlargest(8).index)
    palette = Palette(predators)
    axes = panels([""], "Hauls", "Prey taxa recorded", width=6.4)
    for predator in predators:
        own = curves[curves["predator"] == predator]
        axes[0].plot(own["hauls"], own["taxa"], color=palette(predator))
    axes[0].set_ylim(bottom=0)
    legend(axes[0], palette.of(predators))
    caption = (
        "Prey taxa expected in a random subset of the pilot's hauls. A curve that still rises has prey left to find."
    )
    return finish(axes, "accumulation", caption, "Curves of the number of prey taxa against the number of hauls.")


def _pilot_section(result: DesignResult) -> Section:
    rows = result.components
    main = rows[(rows["share"] > MAIN_SHARE) & (rows["hauls"] >= min(WELL_SAMPLED, rows["hauls"].max()))]
    medians = main.groupby("predator")[
        ["hauls", "stomachs", "correlation", "design_effect", "effective_stomachs"]
    ].median()
    columns = {"predator": "Predator", "hauls": "Hauls", "stomachs": "Stomachs", "correlation": "Correlation in a haul"}
    columns |= {"design_effect": "Design effect", "effective_stomachs": "Effective stomachs"}
    place = {
        "predator": "Predator",
        "quarter": "Quarter",
        "predator_size": "From (mm)",
        "prey": "Prey",
        "share": "Share",
        "se": "SE",
    }
    parts = {"between_hauls": "Between hauls", "within_hauls": "Within hauls", "design_effect": "Design effect"}
    text = None
    if len(main):
        text = (
            f"For a typical main prey, the pilot's {main['stomachs'].median():,.0f} stomachs of a size class were worth"
            f" {rounded(main['effective_stomachs'].median(), 2)} drawn independently from the whole sea."
        )
    blocks = [
        text,
        table(medians.reset_index(), columns, "Medians over the main shares of each size class and quarter"),
        table(rows, place | parts, "Variance components of each share", file="components", folded=True),
        _accumulation_figure(result),
    ]
    return Section("What the pilot shows", blocks)


def _calculator_section(result: DesignResult) -> Section | None:
    designs, settings = pd.concat([result.recommended, result.designs, result.alternatives]), result.settings
    kinds = ["allocation", "analysis", "years"]
    # The alternatives try other kinds of survey, which the user did not ask for.
    designs = designs[np.isfinite(designs["cv"])].merge(result.designs[kinds].drop_duplicates())
    designs = designs.drop_duplicates(["hauls", "stomachs_per_haul", *kinds])
    if designs.empty:
        return None
    for_change = f" for a change of {settings['change']:g} points"
    rows = [
        {name: row[name] for name in ("hauls", "stomachs", "analysis", "cv")}
        | {
            "words": f"{counted(row['hauls'], 'haul')} with up to {counted(row['stomachs_per_haul'], 'stomach')} per"
            " size"
            " class" + "".join(f" ({name}: {row[name]})" for name in kinds if designs[name].nunique() > 1),
            "outcome": f"a CV of {percent(row['cv'])}"
            + (f" and a power of {percent(row['power'])}{for_change}" if pd.notna(row["power"]) else "")
            + ", which goes beyond the pilot" * bool(row["beyond_pilot"]),
        }
        for row in designs.to_dict("records")
    ]
    inputs = {name: settings[name] for name in ("haul_cost", "stomach_cost")}
    inputs |= {"pooled_cost": settings["pooled_stomach_cost"]} if (designs["analysis"] == "pooled").any() else {}
    inputs["budget"] = np.ceil(settings["budget"] or result.recommended["cost"].iloc[0] + settings["stomach_cost"])
    text = (
        f"For costs in any one unit, this picks the most precise of the {len(rows)} designs on this page that you can"
        " afford. They are spaced widely, so run suitstat design with your --budget to spend all of it."
    )
    return Section("With your own costs", [text, Calculator(inputs, rows)])


def _test_sentence(design: pd.Series) -> str:
    start = f"With {design['hauls']:,} hauls the stability test"
    if pd.isna(design["detectable_change"]):
        return (
            f"{start} could not be run, or would seldom find any change. It needs at least {MIN_HAULS} hauls of a size"
            " class in a quarter."
        )
    decisive = design["decisive_change"]
    changed = "" if pd.isna(decisive) else f', and the verdict "changed" for one of {decisive:.1f}'
    return (
        f"{start} would give p ≤ 0.05 four times in five for a yearly change of {design['detectable_change']:.1f}"
        f""" percentage points{changed}. If nothing changes, it would say "stable\""""
        f" {100 * design['power_stable']:.0f} times in 100."
    )


@page_for.register
def design_page(result: DesignResult) -> Page:
    headline, *others = result.sentences()
    best, settings = result.recommended.iloc[0], result.settings
    piloted = result.alternatives.iloc[1]
    answer = [
        " ".join(others),
        f"The pilot's own design, {piloted['hauls']:,} hauls with a quota of {piloted['stomachs_per_haul']}, costs"
        f" {about(piloted['cost'])} and gives a CV of {percent(piloted['cv'])}. {_test_sentence(best)}",
        None if "alone give" in headline else floor_sentence(best),
        "A recommendation goes beyond the pilot, whose hauls cannot show what rarer events a larger survey would meet."
        if result.recommended["beyond_pilot"].any()
        else None,
        *(note for note in result.notes if "illustrative" in note or note.startswith("The pilot is ")),
    ]
    by_area = result.gains.drop_duplicates(["quarter", "area"]).groupby("area")["gain"].mean()
    gains = result.gains.groupby("rectangle")["area"].first().map(by_area)
    kinds = {
        "allocation": "Allocation",
        "analysis": "Analysis",
        "years": "Years",
        "bias": "Bias",
        "chance_of_missing": "Chance of missing a prey",
    }
    where = {"quarter": "Quarter", "area": "Area", "pilot_hauls": "Pilot hauls", "hauls": "Recommended"}
    sections = [
        _calculator_section(result),
        Section(
            "Other ways to spend it",
            [
                f"Power and the long-term CV are for a real yearly change of {settings['change']:g} percentage points.",
                table(
                    result.alternatives,
                    {
                        "case": "Design",
                        **{k: v for k, v in _DESIGN.items() if k != "stomachs"},
                        "cv_long_term": "Long-term CV",
                        **_DETAIL,
                    },
                    "One thing changed at a time",
                ),
                table(
                    result.designs,
                    _DESIGN | kinds | _TEST | _DETAIL | {"beyond_pilot": "Beyond the pilot"},
                    "All candidates",
                    file="designs",
                    folded=True,
                ),
            ],
        ),
        Section(
            "Power",
            [
                _power_figure(result),
                table(
                    result.alternatives,
                    {"case": "Design", "hauls": "Hauls", **_TEST},
                    "Noise, and the changes that are found four times in five, in percentage points of diet",
                ),
            ],
        ),
        Section(
            "Where more hauls would help most",
            [
                rectangle_map(
                    gains,
                    "Variance saved by one more haul (%)",
                    "The gain from one more haul in each area, averaged over quarters.",
                ),
                table(result.allocation, where, "Hauls by quarter and area, in one year"),
            ],
        ),
        _pilot_section(result),
    ]
    return Page("Survey design", headline, [*answer, *result.caveats], _frontier_figure(result), sections)
