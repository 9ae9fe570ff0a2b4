"""The report of the reference points."""

import pandas as pd

from suitstat.forecast.chance import BURN_IN, COUNTED
from suitstat.forecast.engine import PHASE_IN
from suitstat.forecast.msy import ALL_YEARS, MsyResult
from suitstat.forecast.reference_points import ACCEPTABLE_RISK, AT_MSY
from suitstat.phrases import about, listing, significant
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table, with_errors
from suitstat.report.drawing import GREY, INK, MOST_PANELS, Palette, finish, legend, panels
from suitstat.report.forecast import MODELS
from suitstat.report.msvpa import run_palette
from suitstat.report.production import production_section
from suitstat.report.recruitment import fits_section, recent_section


def _shown(points: pd.DataFrame) -> pd.DataFrame:
    """Tonnes to three digits."""
    tonnes = [name for name in points.select_dtypes(float) if name.startswith(("msy", "ssb", "yield"))]
    return points.assign(**{name: points[name].map(significant).round() for name in tonnes})


def _curves_figure(result: MsyResult, palette: Palette) -> Figure:
    points = result.reference_points.dropna(subset="f_msy").head(MOST_PANELS)
    axes = panels(list(points["species"]), "Mean F (per year)", "Long-term yield (thousand tonnes a year)", height=1.9)
    for panel, row in zip(axes, points.itertuples(), strict=True):
        curves = result.yield_curves[result.yield_curves["species"] == row.species]
        for model, look in zip(("with predation", "M2 frozen"), MODELS.values(), strict=True):
            own = curves[curves["model"] == model]
            panel.plot(own["f"], own["yield"] / 1000, color=palette(row.species), linestyle=look.get("linestyle"))
        panel.plot(row.f_msy, row.msy / 1000, "o", color=INK, clip_on=False)
        panel.axvline(row.f_status_quo, color=GREY)
        reach = 2 * max(row.f_msy, row.f_msy_single_species, row.f_status_quo)
        panel.set(xlim=(0, min(reach, curves["f"].max())), ylim=(0, None))
    legend(axes[0], MODELS | {"MSY": {"color": INK, "marker": "o", "linestyle": ""}, "Status quo F": {"color": GREY}})
    caption = "Each stock's yield as its own F changes, with every other stock at its F at MSY."
    return finish(
        axes, "yield_curves", caption, "Curves of yield against F, with and without predation, for each stock."
    )


def _points_section(result: MsyResult) -> Section:
    points, stock = _shown(result.reference_points), {"species": "Stock"}
    main = {"f_msy": "F at MSY", "f_lower": "95% of MSY from", "f_upper": "to", "msy": "MSY (t)", "ssb": "SSB (t)"}
    alone = {f"{name}_single_species": heading for name, heading in main.items()}
    alone |= {"f_precautionary_single_species": f"Highest F with {ACCEPTABLE_RISK:.0%} risk"}
    unchanged = {f"{name}_others_unchanged": heading for name, heading in main.items()}
    main = {"f_ages": "Ages", "f_status_quo": "F now", **main, "limited_by": "Set by"}
    if not result.has_predation:
        main["f_precautionary_single_species"] = alone["f_precautionary_single_species"]
        return Section("Reference points", [table(points, stock | main, "With no predation", open_rows=30)])
    tables = {
        "With predation, where no fishery gains by changing its own F": main,
        "With predation, and all other fisheries at status quo": unchanged,
        "Alone, with M2 frozen": alone,
    }
    blocks = [table(points, stock | own, caption, open_rows=30) for caption, own in tables.items()]
    return Section("Reference points", blocks)


def _stomach_figure(cases: pd.DataFrame, palette: Palette) -> Figure:
    species, names = list(cases["species"].unique())[:MOST_PANELS], list(cases["suitabilities"].unique())
    axes = panels(
        species,
        "F at MSY, and the range within 95% of MSY",
        "Suitabilities",
        height=0.7 + 0.17 * len(names),
        sharey=True,
    )
    for panel, name in zip(axes, species, strict=True):
        own = cases[cases["species"] == name].set_index("suitabilities").reindex(names)
        panel.hlines(range(len(names)), own["f_lower"], own["f_upper"], color=palette(name), linewidth=3)
        panel.plot(own["f_msy"], range(len(names)), "o", color=INK, markersize=3.5, clip_on=False)
        panel.set(xlim=(0, None), ylim=(len(names) - 0.5, -0.5))
    for panel in axes:
        panel.set_yticks(range(len(names)), names)
    caption = "The advice under each set of suitabilities. A point at 0 marks a stock that dies out even if unfished."
    return finish(axes, "by_suitability", caption, "Ranges of F under each stomach year, for each stock that is eaten.")


def _stomach_section(result: MsyResult, palette: Palette) -> Section | None:
    if result.advice.empty:
        return None
    cases = result.by_suitability
    totals = cases.groupby("suitabilities")["msy"].sum()
    moves = cases.groupby("species")["f_msy"].transform(lambda f: f.max() - f.min()) > 0.005
    text = (
        "Everything is done again under other suitabilities: the MSVPA, the recruitment and the search for F. The"
        " stomachs change the advice for a stock if no F gives 95% of its MSY under all of them. The yield of all"
        f" stocks runs from {about(totals.min())} to {about(totals.max())} t, and is {about(totals[ALL_YEARS])} t with"
        " all years."
    )
    columns = {"species": "Stock", "f_msy": "F at MSY", "lowest": "Lowest", "highest": "Highest"}
    columns |= {"common_lower": "Good under all from", "common_upper": "to", "depends_on_stomachs": "Advice changes"}
    figure = _stomach_figure(cases[moves], palette) if moves.any() else None
    advice = table(_shown(result.advice), columns, "F at MSY over all sets of suitabilities", file="advice")
    return Section("Do the stomachs change the advice?", [text, figure, advice])


def _risk_section(result: MsyResult) -> Section | None:
    if (risks := result.risks).empty:
        return None
    points, ways = _shown(result.reference_points).set_index("species"), list(risks["fishing"].unique())

    def by_fishing(name: str, scale: float, caption: str, first: dict[str, str]) -> Block:
        wide = risks.assign(text=with_errors(risks, name, scale)).pivot(
            index="species", columns="fishing", values="text"
        )
        rows = points[list(first)].join(wide).assign(**{f"{way}_se": 0 for way in ways}).reset_index()
        columns = {"species": "Stock", **first, **{way: way[0].upper() + way[1:] for way in ways}}
        return table(rows, columns, f"{caption}, ± the Monte Carlo error", file="risks", open_rows=30)

    total = risks.loc[risks["fishing"] == AT_MSY, "mean_yield"].sum()
    varies = "its own curves and year classes" if result.stock_recruitment else "its own year classes"
    text = (
        f"Each of {result.settings['runs']} runs draws {varies}{', with predation' * result.has_predation}. It starts"
        f" after 150 years at that F, and its years {BURN_IN + 1} to {BURN_IN + COUNTED} count. The mean yield of all"
        f" stocks at F at MSY is about {about(total, 2)} t."
    )
    risk = by_fishing("risk", 100, "Per cent of years with spawners below the limit", {"ssb_limit": "Limit (t)"})
    return Section("The risks", [text, risk, by_fishing("mean_yield", 1, "Mean yield in tonnes", {"msy": "MSY"})])


def _way_section(result: MsyResult) -> Section:
    columns = {"species": "Stock", "ssb": "SSB at MSY (t)", "ssb_phased_in": f"Phased in over {PHASE_IN} years"}
    caption = "Spawning biomass after 120 to 150 years of projection from today's stocks, with mean recruitment"
    text = (
        "With constant suitabilities, a scarce prey suffers the most predation for its numbers. A stock that once falls"
        " low enough may therefore never recover, and the way to an F can matter as much as the F."
    )
    reached = table(_shown(result.reference_points), columns | {"ssb_at_once": "Set at once"}, caption)
    return Section("Would the sea get there?", [text * result.has_predation, reached])


def _moved_by_predation(points: pd.DataFrame) -> str:
    apart = (points["f_msy_single_species"] < points["f_lower"]) | (points["f_msy_single_species"] > points["f_upper"])
    named = (f"{r.species} ({r.f_msy:.2f} against {r.f_msy_single_species:.2f})" for r in points[apart].itertuples())
    return (
        "Predation moves F at MSY so far that the single-species F would lose over 5% of the yield for"
        f" {listing(named)}." * bool(apart.any())
    )


@page_for.register
def msy_page(result: MsyResult) -> Page:
    palette, (headline, *rest) = run_palette(result.run), result.findings()
    sections = [
        _points_section(result),
        _risk_section(result),
        _stomach_section(result, palette),
        _way_section(result),
        recent_section(result.recent),
        fits_section(result.stock_recruitment, palette),
        production_section(result),
    ]
    answer = [" ".join([*rest, _moved_by_predation(result.reference_points)]).strip(), *result.caveats]
    return Page("Maximum sustainable yield", headline, answer, _curves_figure(result, palette), sections)
