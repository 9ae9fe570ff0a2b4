"""The report of a food web."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from suitstat.foodweb.flows import trophic_levels
from suitstat.foodweb.overlay import FISH
from suitstat.foodweb.result import CATCH, FoodWebResult
from suitstat.phrases import listing, percent
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table
from suitstat.report.drawing import GREY, INK, finish, heat_map, legend, panels
from suitstat.tables.web import CONSUMER, DETRITUS, FLEET, IMPORT, PRODUCER

_COLOURS = {PRODUCER: "#009E73", CONSUMER: "#0072B2", DETRITUS: "#999933", FLEET: "#333333", "over": "#D55E00"}
_MOST_DRAWN, _MOST_IN_A_MAP, _FAINTEST_LINK = 70, 32, 0.02
_PLANKTON_EATER = 3.0


def _places(level: np.ndarray, names: np.ndarray) -> np.ndarray:
    """From 0 to 1 across the page. Each label goes as far as it can from those at about its own height."""
    slots, x, near = np.linspace(0.06, 0.94, 89), np.zeros(len(level)), 0.045 * max(np.ptp(level), 1)
    half = np.array([0.0045 * min(len(name), 24) for name in names])
    order = np.argsort(level, kind="stable")
    for number, place in enumerate(order):
        placed = order[:number][level[place] - level[order[:number]] < near]
        room = (np.abs(slots[:, None] - x[placed]) - half[placed] - half[place]).min(axis=1, initial=1)
        wanted = (0.5 + 0.382 * number) % 1
        x[place] = slots[np.argmax(np.minimum(room, 0.02) - 0.01 * np.abs(slots - wanted))]
    return x


def _label(axes: Axes, names: list[str], x: np.ndarray, y: np.ndarray, sizes: np.ndarray) -> None:
    """Each name takes the nearest free line above or below its point. Distances are in points."""
    font = 7 if len(names) > 30 else 8.5
    wide, tall = 72 * np.array(axes.figure.bbox.size) / axes.figure.dpi
    across, up = 0.85 * wide * x, 0.85 * tall * y / (np.ptp(y) + 0.35)
    taken = [(*point, 4.0) for point in zip(across, up, strict=True)]
    for place in np.argsort(x):
        half, near = 0.29 * font * len(names[place]), sizes[place] ** 0.5 / 2 + 0.7 * font
        lines = [side * (near + 1.1 * font * line) for line in range(3) for side in (1, -1)]
        clashes = [
            sum(abs(across[place] - a) < half + reach and abs(up[place] + line - b) < font for a, b, reach in taken)
            for line in lines
        ]
        line = lines[int(np.argmin(clashes))]
        taken.append((across[place], up[place] + line, half))
        look: dict[str, Any] = {"ha": "center", "va": "center", "textcoords": "offset points", "fontsize": font}
        axes.annotate(names[place], (x[place], y[place]), (0, line), **look)


def _web_figure(result: FoodWebResult) -> Figure:
    web, rows = result._arrays, result.balance
    level = trophic_levels(web, _PLANKTON_EATER)
    size = np.maximum(result._flows.taken.sum(axis=0), result._flows.taken.sum(axis=1))
    kept = np.sort([own for own in np.argsort(-size) if np.isfinite(level[own])][:_MOST_DRAWN])
    rows, y = rows.iloc[kept], level[kept]
    x = _places(y, web.names[kept])
    axes = panels([""], "", "Trophic level", height=3.2 + 0.09 * len(kept))
    shares = (web.diet + web.catch / np.maximum(web.catch.sum(axis=0), 1e-300))[np.ix_(kept, kept)]
    prey, taker = np.nonzero(shares >= _FAINTEST_LINK)
    ends = np.stack([np.column_stack([x[own], y[own]]) for own in (prey, taker)], axis=1)
    axes[0].add_collection(LineCollection(list(ends), linewidths=0.3 + 3 * shares[prey, taker], colors=GREY, alpha=0.6))
    logs = np.log(rows["biomass"].where(rows["biomass"] > 0))
    sizes = (20 + 260 * ((logs - logs.min()) / (logs.max() - logs.min() + 1e-9)) ** 2).fillna(40)
    kinds = rows["type"].mask(rows["ee"] > 1 + 1e-6, "over")
    axes[0].scatter(x, y, sizes, list(kinds.map(_COLOURS)), zorder=3, edgecolors="white")
    _label(axes[0], [name if len(name) <= 24 else f"{name[:23]}…" for name in rows["group"]], x, y, sizes.to_numpy())
    axes[0].set(xticks=[], xlim=(-0.04, 1.04), ylim=(y.min() - 0.15, y.max() + 0.2))
    words = {
        kind: "Does not balance" if kind == "over" else kind.capitalize() for kind in _COLOURS if kind in set(kinds)
    }
    legend(axes[0], {word: _COLOURS[kind] for kind, word in words.items()})
    caption = (
        f"The web. A larger point is a larger biomass, and a wider line a larger share of a diet or catch. Shares under"
        f" {_FAINTEST_LINK:.0%} are not drawn."
    )
    caption += f" Only the {_MOST_DRAWN} groups with the largest flows are shown." * (len(level) > _MOST_DRAWN)
    if rows["trophic_level"].isna().any():
        caption += (
            f" Consumers with no diet are drawn at level {_PLANKTON_EATER:g}, which lifts all that eat them. Give their"
            " diets or their trophic_level to have levels in the table."
        )
    return finish(
        axes, "web", caption, "A network of groups, from producers at the bottom to top predators and fleets."
    )


def _efficiency_figure(rows: pd.DataFrame) -> Figure | None:
    if "ee_lower" not in rows or (rows := rows.dropna(subset="ee_lower").head(_MOST_IN_A_MAP)).empty:
        return None
    axes = panels([""], "Ecotrophic efficiency", "", height=0.28 * len(rows), width=6.4, least=1.6)
    axes[0].axvline(1, color=_COLOURS["over"])
    axes[0].hlines(range(len(rows)), rows["ee_lower"], rows["ee_upper"], color=_COLOURS[CONSUMER], linewidth=3)
    axes[0].plot(rows["ee"], range(len(rows)), "o", color=INK)
    axes[0].set_yticks(range(len(rows)), rows["group"])
    axes[0].set(xlim=(0, None), ylim=(len(rows) - 0.5, -0.5))
    caption = (
        "The share of each group's production that is eaten or caught, with the middle 95% of the haul replicates."
    )
    return finish(axes, "efficiency", caption, "A point and an interval for each group, against a line at 1.")


def _balance_section(result: FoodWebResult) -> Section:
    rows = result.balance
    columns = {"group": "Group", "trophic_level": "Level", "biomass": "Biomass", "pb": "P/B", "qb": "Q/B", "ee": "EE"}
    errors = {"ee_lower": "95% from", "ee_upper": "to", "chance_above_1": "Chance above 1"}
    takers = {
        "group": "Group",
        "taker": "Taken by",
        "amount": "Amount a year",
        "share_of_losses": "Share of its losses",
    }
    blocks: list[Block] = [
        "The ecotrophic efficiency (EE) is the share of a group's production that is eaten, caught or accumulated. A"
        " group balances if it is at most 1. No input has been adjusted.",
        _efficiency_figure(rows),
        table(rows, columns | errors, "The balance", file="balance", open_rows=30),
        table(
            result.unbalanced.query("share_of_losses >= 0.02"),
            takers,
            "Who takes the groups that do not balance",
            file="unbalanced",
        ),
        table(
            rows.dropna(subset="f"),
            {"group": "Group", "f": "Fishing", "m2": "Predation", "m0": "Other"},
            "Mortality per year",
            folded=True,
        ),
    ]
    return Section("The balance", blocks)


def _budget_sentence(result: FoodWebResult) -> str:
    if (budget := result.budget).empty:
        return ""
    # Some of the takers that stand under their own names may be fish too.
    is_partial = result.has_fish and budget["taker"].isin(result.web.groups["group"]).any()
    words = {CATCH: "the fleets"} | ({FISH: "those same fish"} if is_partial else {})
    parts = (f"{percent(r.share)} to {words.get(r.taker, r.taker)}" for r in budget.head(4).itertuples())
    prey = "the fish" if result.has_fish else "the groups that are fished"
    prey = listing(result.web.groups.loc[result._kinds == FISH, "group"], 4) if is_partial else prey
    return f"Of all that is taken from {prey}, the largest shares are {listing(parts)}."


def _budget_section(result: FoodWebResult) -> Section | None:
    if result.budget.empty:
        return None
    hint = "A column kind in the groups table, with such words as fish, bird and mammal, gathers the takers as Bax did."
    rows = result.budget.assign(share=100 * result.budget["share"])
    shown = table(
        rows, {"taker": "Taker", "amount": "Amount a year", "share": "Per cent"}, "Bax's budget", file="budget"
    )
    is_gathered = not rows["taker"].isin(result.web.groups["group"]).any()
    return Section("Who eats the fish?", [_budget_sentence(result), shown, None if is_gathered else hint])


def _map(name: str, values: pd.DataFrame, x: str, y: str, label: str, caption: str, **look: Any) -> Figure | None:
    if values.empty or values.isna().all(axis=None):
        return None
    rows, columns = (np.sort(np.argsort(-values.abs().sum(axis=axis).to_numpy())[:_MOST_IN_A_MAP]) for axis in (1, 0))
    caption += f" Only the {_MOST_IN_A_MAP} largest rows and columns are shown." * (max(values.shape) > _MOST_IN_A_MAP)
    axes = panels([""], x, y, height=1.6 + 0.22 * len(rows))
    heat_map(axes[0], values.iloc[rows, columns], label, **look)
    axes[0].set_xticks(
        np.arange(len(columns)) + 0.5, values.columns[columns], rotation=45, ha="right", rotation_mode="anchor"
    )
    return finish(axes, name, caption, f"A heat map of {label[0].lower()}{label[1:]}.")


def _diet_section(result: FoodWebResult) -> Section:
    matrix = 100 * result.diet_matrix()
    matrix = matrix.loc[matrix.any(axis=1), matrix.drop(IMPORT).any()]
    caption = "Each predator's diet by weight. diet_matrix.csv has it in the form that Rpath and Ecopath take."
    figure = _map(
        "diet_matrix", matrix.where(matrix > 0), "Predator", "Prey", "Share of the diet (%)", caption, text=".0f"
    )
    blocks: list[Block] = [figure]
    if "se" in result.diet:
        rows = result.diet.dropna(subset="se").query("share >= 0.01")
        sampled = result.balance.query("ration_sampled > 0")
        named = listing(f"{row.ration_sampled:.0%} for {row.group}" for row in sampled.itertuples())
        blocks += [
            "Each size class and quarter counts by the tonnes that it eats. The stomachs cover this much of the"
            f" ration: {named}. The rest has the MSVPA's diet, or is eaten outside the area. Shares of 1% or more have"
            f" a median CV of {(rows['se'] / rows['share']).median():.2f}.",
            table(
                rows.assign(**{name: 100 * rows[name] for name in ("share", "se", "lower", "upper")}),
                {
                    "predator": "Predator",
                    "prey": "Prey",
                    "share": "Share (%)",
                    "se": "SE",
                    "lower": "95% from",
                    "upper": "to",
                },
                "The shares of 1% or more that the stomachs bear on",
                file="diet",
                open_rows=45,
            ),
        ]
    return Section("The diets", blocks)


@page_for.register
def food_web_page(result: FoodWebResult) -> Page:
    caption = (
        "Mixed trophic impacts: the effect of a little more of each row's group on each column's, directly and through"
        " all others. They describe this one state of the web, and are no forecast."
    )
    impacts = _map(
        "impacts", result.impacts, "Group that feels it", "Group that increases", "Impact", caption, centred=True
    )
    sections = [_balance_section(result), _diet_section(result), _budget_section(result), Section("Impacts", [impacts])]
    return Page(
        "Food web", result.describe(), [*result.caveats, _budget_sentence(result)], _web_figure(result), sections
    )
