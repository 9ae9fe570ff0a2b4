"""The report of a forecast."""

from typing import Any

import pandas as pd

from suitstat.forecast.conclusions import NEGLIGIBLE, SCENARIO
from suitstat.forecast.engine import per_cent
from suitstat.forecast.stock_recruitment import NAMES
from suitstat.forecast.study import ForecastResult
from suitstat.phrases import counted, listing, significant
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table, with_errors
from suitstat.report.drawing import DASHES, INK, MOST_PANELS, Palette, finish, heat_map, legend, panels, whole_numbers
from suitstat.report.msvpa import run_palette
from suitstat.report.recruitment import fits_section, gislason_section, recent_section

MODELS: dict[str, dict[str, Any]] = {
    "With predation": {"color": INK},
    "M2 frozen": {"color": INK, "linestyle": DASHES[1]},
}
_MOST_YEARS = 200


def _paired_figure(
    rows: pd.DataFrame, x: str, label: str, palette: Palette, caption: str, band: pd.DataFrame | None = None
) -> Figure:
    species = list(rows["species"].unique())[:MOST_PANELS]
    axes = panels(species, label, "Yield (thousand tonnes a year)", height=1.8)
    for panel, name in zip(axes, species, strict=True):
        own = rows[rows["species"] == name].head(_MOST_YEARS)
        marker = "o" if len(own) == 1 else None
        panel.plot(own[x], own["yield"] / 1000, color=palette(name), marker=marker)
        panel.plot(own[x], own["yield_single_species"] / 1000, color=palette(name), linestyle=DASHES[1], marker=marker)
        if "status" in own:
            odd = own[own["status"] != "equilibrium"]
            panel.plot(odd[x], odd["yield"] / 1000, "x", color=INK)
        else:
            whole_numbers(panel)
        top = own[["yield", "yield_single_species"]].max().max()
        if band is not None:
            runs = band[band["species"] == name]
            panel.fill_between(
                runs[x], runs["lower"] / 1000, runs["upper"] / 1000, color=palette(name), alpha=0.2, lw=0
            )
            top = max(top, runs["upper"].max())
        panel.set_ylim(0, 1.1 * top / 1000 or 1)
    legend(axes[0], MODELS)
    return finish(
        axes,
        "forecast" if x == "year" else "yield_curves",
        caption,
        f"Lines of yield against {label.lower()}, with and without predation, for each stock.",
    )


def _changes(result: ForecastResult) -> pd.DataFrame:
    rows = result.equilibrium
    pairs = {
        f"change{end}": per_cent(rows[f"yield{end}"].to_numpy(), rows[f"status_quo_yield{end}"].to_numpy())
        for end in ("", "_single_species")
    }
    return rows.assign(**pairs)


def _headline(result: ForecastResult, is_scenario: bool) -> str:
    if not is_scenario:
        return f"At status quo, {result.describe()[0].lower()}{result.describe()[1:]}"
    totals = result.equilibrium.sum(numeric_only=True)
    multi, single = (
        per_cent(totals[f"yield{end}"], totals[f"status_quo_yield{end}"]) for end in ("", "_single_species")
    )
    return (
        f"This change in fishing moves the long-term yield of all stocks by {multi:+.1f}% with predation, and by"
        f" {single:+.1f}% with M2 frozen."
    )


def _winners_and_losers(changes: pd.DataFrame) -> str:
    """A total can hide that one stock gains what another loses."""
    rows = changes[changes["change"].abs() >= NEGLIGIBLE].sort_values("change", key=abs, ascending=False)
    sides = {"rises for": rows[rows["change"] > 0], "falls for": rows[rows["change"] < 0]}
    parts = [
        f"{word} {listing((f'{row.species} ({row.change:+.1f}%)' for row in own.itertuples()), 6)}"
        for word, own in sides.items()
        if len(own)
    ]
    return f"With predation, yield {', and '.join(parts)}." if parts else ""


def _lead(result: ForecastResult, palette: Palette) -> Figure:
    kind, runs = result.settings["recruitment"], result.forecast_range
    how = f"mean recruitment from the {NAMES[kind]} curve" if kind in NAMES else f"one draw of {kind} recruitment"
    caption = f"Projected yield, with {'constant recruitment' if kind == 'constant' else how}."
    if runs.empty:
        return _paired_figure(result.forecast, "year", "Year", palette, caption)
    caption += f" The band holds 90% of {result.settings['runs']} runs with predation and random recruitment."
    return _paired_figure(result.forecast, "year", "Year", palette, caption, runs[runs["measure"] == "yield"])


def _range_table(result: ForecastResult) -> Block:
    if (runs := result.forecast_range).empty:
        return None
    last = runs[(runs["measure"] == "yield") & (runs["year"] == runs["year"].max())]
    last = last.rename(columns={"se": "mean_se"})
    shown = last.assign(**{end: last[end].apply(significant, digits=2).round() for end in ("lower", "upper")})
    columns = {"species": "Stock", "mean": "Mean yield (t)", "lower": "90% of runs from", "upper": "to"}
    caption = f"Yield in {last['year'].iloc[0]} under random recruitment, ± the Monte Carlo error"
    return table(shown.assign(mean=with_errors(last, "mean")), columns, caption, file="forecast_range")


def _named(rows: pd.DataFrame) -> str:
    largest = rows.loc[rows["change"].abs().sort_values(ascending=False).index]
    return listing(
        (
            row.species if row.action == SCENARIO else f"{row.species} under {row.action}"
            for row in largest.itertuples()
        ),
        4,
    )


def _doubt(rows: pd.DataFrame) -> str:
    real = rows[rows["change"].abs() >= NEGLIGIBLE]
    parts = []
    for flag, known, cause in (
        ("flips_with_year", "lowest_year", "a single stomach year"),
        ("flips_with_noise", "lower", "the noise in the suitabilities"),
    ):
        if real[known].notna().any():
            flipped = real[real[flag]]
            parts.append(
                f"{cause} can reverse {len(flipped) or 'none'}" + (f" ({_named(flipped)})" if len(flipped) else "")
            )
    return (
        f"Of {counted(len(real), 'effect')} on a stock's yield of at least {NEGLIGIBLE}%, {', and '.join(parts)}."
        if parts
        else ""
    )


def _conclusion_section(result: ForecastResult) -> Section | None:
    rows = result.conclusions
    if rows.empty:
        return None
    rows = rows.round(dict.fromkeys(rows.select_dtypes(float).columns.drop("limit_se"), 2))
    for end in ("lower", "upper"):
        rows[f"{end}_se"] = rows["limit_se"]
        rows[end] = with_errors(rows, end)
    efforts = rows[rows["action"] != SCENARIO]
    matrix = efforts.pivot(index="action", columns="species", values="change").loc[
        efforts["action"].unique(), efforts["species"].unique()
    ]
    axes = panels([""], "Stock whose yield changes", "More effort on", height=0.9 + 0.28 * len(matrix), least=2.4)
    heat_map(axes[0], matrix.round(1) + 0.0, "Change in long-term yield (%)", text=".1f", centred=True)
    figure = finish(
        axes,
        "effort_matrix",
        "Pope's matrix: the effect of 10% more effort in one fishery at a time.",
        "A heat map of changes in yield.",
    )
    columns = {"action": "Action", "species": "Stock", "change": "Change (%)", "lower": "95% from", "upper": "to"}
    columns |= {"lowest_year": "Lowest year", "highest_year": "Highest year", "change_single_species": "M2 frozen"}
    flipped = efforts[efforts[["flips_with_year", "flips_with_noise", "flips_without_predation"]].any(axis=1)]
    blocks = [
        table(
            rows[rows["action"] == SCENARIO].drop(columns="action"),
            columns,
            "The scenario under each stomach year, and under the noise in the suitabilities (± the Monte Carlo error)",
        ),
        figure,
        _doubt(efforts),
        table(
            flipped,
            columns,
            "Effects of more effort whose sign is in doubt, or reverses with M2 frozen",
            file="conclusions",
        ),
    ]
    return Section("Which conclusions depend on the stomachs?", blocks)


def _sensitivity_section(result: ForecastResult) -> Section | None:
    if result.sensitivity.empty or not result.sensitivity["m2"].any():
        return None
    rows = result.sensitivity
    young = rows[rows.groupby("species")["age"].rank("dense") <= 2]
    totals = young.groupby(["case", "species"], sort=False).agg(m2=("m2", "sum"), stock_yield=("stock_yield", "first"))
    changes = (100 * (totals / totals.loc["as given"].where(lambda base: base > 0) - 1)).drop("as given")
    summary = changes.groupby("case", sort=False).agg(["median", "min", "max"])
    summary.columns = [f"{name}_{figure}" for name, figure in summary]
    columns = {"case": "Assumption", "m2_median": "M2 of young fish (%)", "m2_min": "from", "m2_max": "to"}
    columns |= {"stock_yield_median": "Yield (%)", "stock_yield_min": "from", "stock_yield_max": "to"}
    caption = "Changes when the MSVPA and the forecast are run again: the median and the range over stocks"
    absorbed = "The suitabilities are estimated again each time, and so take up nearly all of a change in other food."
    return Section("Ration, M1 and other food", [table(summary.round(1).reset_index(), columns, caption), absorbed])


@page_for.register
def forecast_page(result: ForecastResult) -> Page:
    palette, changes = run_palette(result.run), _changes(result)
    is_scenario = bool((changes["change"].abs() > 1e-6).any())
    answer: list[Block] = [_winners_and_losers(changes), result.describe()] if is_scenario else []
    if len(rows := result.conclusions):
        answer.append(
            _doubt(rows[rows["action"] == SCENARIO])
            if is_scenario
            else "For 10% more effort in each fishery: " * bool(_doubt(rows)) + _doubt(rows).replace("Of", "of", 1)
        )
    columns = {
        "species": "Stock",
        "yield": "Yield (t)",
        "yield_single_species": "M2 frozen",
        "ssb": "SSB (t)",
        "status": "Status",
    }
    columns |= {"change": "Against status quo (%)", "change_single_species": "M2 frozen (%)"} if is_scenario else {}
    curves = None
    if len(result.yield_curves):
        caption = "Long-term yield of each stock as its own F changes. A × marks a cycle or a collapse."
        curves = _paired_figure(result.yield_curves, "f_multiplier", "F, as a multiple of status quo", palette, caption)
    fits = result.stock_recruitment
    recruitment = f"recruitment on the {NAMES[fits.curve]} curve" if fits else "constant recruitment"
    long_term = table(changes, columns, f"With {recruitment}", open_rows=30)
    sections = [
        Section("The long term", [long_term, _range_table(result), curves]),
        recent_section(result.recent),
        fits_section(result.stock_recruitment, palette),
        _conclusion_section(result),
        gislason_section(result, palette),
        _sensitivity_section(result),
    ]
    headline = _headline(result, is_scenario)
    return Page("Forecast", headline, [*answer, *result.caveats], _lead(result, palette), sections)
