"""The reports of a forecast and of an extension back in time."""

import pandas as pd

from suitstat.forecast.conclusions import NEGLIGIBLE, SCENARIO
from suitstat.forecast.engine import per_cent
from suitstat.forecast.extension import ExtensionResult
from suitstat.forecast.study import ForecastResult
from suitstat.phrases import counted, listing
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table
from suitstat.report.drawing import DASHES, INK, Palette, finish, heat_map, legend, panels, whole_numbers
from suitstat.report.msvpa import run_palette

_MODELS = {"With predation": {"color": INK}, "M2 frozen": {"color": INK, "linestyle": DASHES[1]}}
_MOST_STOCKS, _MOST_YEARS = 16, 200
_BARELY = 5  # per cent


def _paired_figure(rows: pd.DataFrame, x: str, label: str, palette: Palette, caption: str) -> Figure:
    species = list(rows["species"].unique())[:_MOST_STOCKS]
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
        panel.set_ylim(0, 1.1 * own[["yield", "yield_single_species"]].max().max() / 1000 or 1)
    legend(axes[0], _MODELS)
    return finish(axes, caption, f"Lines of yield against {label.lower()}, with and without predation, for each stock.")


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
    rows = rows.round(dict.fromkeys(rows.select_dtypes(float), 2))
    efforts = rows[rows["action"] != SCENARIO]
    matrix = efforts.pivot(index="action", columns="species", values="change").loc[
        efforts["action"].unique(), efforts["species"].unique()
    ]
    axes = panels([""], "Stock whose yield changes", "More effort on", height=0.9 + 0.28 * len(matrix), least=2.4)
    heat_map(axes[0], matrix.round(1) + 0.0, "Change in long-term yield (%)", text=".1f", centred=True)
    figure = finish(
        axes,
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
            "The scenario under each stomach year and under the noise in the suitabilities",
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


def _recruitment_section(result: ForecastResult, palette: Palette) -> Section | None:
    if result.yield_per_recruit.empty:
        return None
    eaten = result.yield_per_recruit.query("role != 'not eaten'")
    grams = eaten.pivot(index=["role", "species"], columns="recruitment_level", values="yield_per_recruit")
    relative = (100 * grams.div(grams[1.0].where(grams[1.0] > 0), axis=0)).dropna()
    blocks: list[Block] = []
    if len(relative):
        rises, claims = relative.iloc[:, -1] > relative.iloc[:, 0], []
        for role, expected, claim in (
            ("cannibal", False, "falls with recruitment for cannibals"),
            ("prey", True, "rises for other prey"),
        ):
            if role in rises.index:
                own = rises[role]
                sides = {"holds for": own.index[own == expected], "does not hold for": own.index[own != expected]}
                verdict = ", but ".join(f"{word} {listing(names)}" for word, names in sides.items() if len(names))
                claims.append(f"Gislason found that yield per recruit {claim}. Here that {verdict}.")
        axes = panels(
            [""],
            "Recruitment, as a multiple of its mean",
            "Yield per recruit (% of that at the mean)",
            width=6.8,
            height=3.2,
        )
        looks = palette.lines(relative.index.get_level_values("species")[:_MOST_STOCKS])
        for name, look in looks.items():
            axes[0].plot(relative.columns, relative.xs(name, level="species").iloc[0], **look)
        legend(axes[0], looks)
        caption = "Yield per recruit as one stock's recruitment changes. A single-species model would give level lines."
        blocks += [
            " ".join(claims),
            finish(axes, caption, "Lines of yield per recruit against recruitment, for each prey stock."),
        ]
    random = result.random_recruitment.dropna(subset="change")
    if len(random):
        worst = random.loc[random["change"].abs().idxmax()]
        moved = random.loc[random["change"].abs() >= _BARELY, "species"].unique()
        verdict = (
            f"holds, within {_BARELY}%, for all but {listing(moved)}"
            if len(moved)
            else f"holds for every stock, within {_BARELY}%"
        )
        columns = {
            "species": "Stock",
            "recruitment": "Recruitment",
            "yield": "Mean yield (t)",
            "sd": "SD",
            "change": "Against constant (%)",
        }
        blocks += [
            f"His finding that random recruitment barely moves mean yield {verdict}. The largest move is"
            f" {worst['change']:+.1f}%, for {worst['species']}.",
            table(random, columns, "Yield over 300 years of random recruitment", folded=True),
        ]
    return Section("Recruitment", blocks)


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
    answer: list[Block] = [result.describe() if is_scenario else None]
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
    sections = [
        Section("The long term", [table(changes, columns, "With constant recruitment", open_rows=30), curves]),
        _conclusion_section(result),
        _recruitment_section(result, palette),
        _sensitivity_section(result),
    ]
    lead = _paired_figure(
        result.forecast, "year", "Year", palette, f"Projected yield, with {result.settings['recruitment']} recruitment."
    )
    return Page("Forecast", _headline(result, is_scenario), [*answer, *result.run.caveats], lead, sections)


@page_for.register
def extension_page(result: ExtensionResult) -> Page:
    rows = result.comparison[result.comparison.groupby("species")["age"].rank("dense") <= 2]
    cells = list(rows.groupby(["species", "age"], sort=False))[:_MOST_STOCKS]
    palette = Palette(rows["species"])
    earlier = result.stock[result.stock["extended"]].groupby(["species", "age", "year"])["m2"].sum().reset_index()
    axes = panels(
        [f"{name}, age {age}" for (name, age), _ in cells], "Year", "Predation mortality M2 (per year)", height=2.0
    )
    for panel, ((name, age), own) in zip(axes, cells, strict=True):
        panel.plot(own["year"], own["m2_msvpa"], color=palette(name))
        for part in (earlier[(earlier["species"] == name) & (earlier["age"] == age)], own):
            panel.plot(part["year"], part["m2"], color=palette(name), linestyle=DASHES[1])
        panel.set_ylim(bottom=0)
        whole_numbers(panel)
    legend(axes[0], dict(zip(["Full MSVPA", "M2 per predator"], _MODELS.values(), strict=True)))
    lead = finish(axes, "M2 of the youngest ages under the two models.", "Pairs of lines of M2 against year.")
    means = result.comparison.groupby(["species", "age"], sort=False)[["m2", "m2_msvpa"]].mean().reset_index()
    columns = {"species": "Stock", "age": "Age", "m2": "M2 per predator", "m2_msvpa": "Full MSVPA"}
    section = Section("The two models", [table(means, columns, "Mean M2 per year, as in Pope and Macer's Table 5")])
    return Page("Extension back in time", result.describe(), [], lead, [section])
