"""The indices of a diet study in a report: composition, breadth, overlap, electivity and the tests."""

import numpy as np
import pandas as pd

from suitstat.diets.comparison import LEAST_HAULS
from suitstat.diets.indices import group_name
from suitstat.diets.study import DietResult
from suitstat.phrases import listing
from suitstat.report.blocks import Block, Figure, Section, table
from suitstat.report.drawing import INK, Palette, finish, legend, panels, whole_numbers
from suitstat.tables.stomachs import NO_HAULS

_PANELS, _NAMED, _PREY_LISTED = 6, 5, 12
_UNIDENTIFIED = r"unknown|unid|digested|other$"
_INDICES = {"percent_weight": "% weight", "percent_number": "% number", "percent_occurrence": "% occurrence"}
_OF_FISH = {"percent_mean_weight": "Mean % weight", "percent_mean_number": "Mean % number"}
_IMPORTANCE = {"iri": "IRI", "percent_iri": "% IRI", "percent_psiri": "% PSIRI"}


def _by(result: DietResult) -> list[str]:
    return list(result.breadth.columns[: result.breadth.columns.get_loc("stomachs")])


def _named(result: DietResult, rows: pd.DataFrame) -> pd.DataFrame:
    return rows.assign(group=[group_name(labels) for labels in rows[_by(result)].to_dict("records")])


def _with_limits(rows: pd.DataFrame, names: list[str], digits: int = 1) -> pd.DataFrame:
    """Each estimate as text, with its interval in brackets."""

    def text(estimate: float, lower: float, upper: float) -> str:
        limits = f" ({lower:,.{digits}f}{' to ' if lower < 0 else '–'}{upper:,.{digits}f})" * bool(np.isfinite(lower))
        return f"{estimate:,.{digits}f}{limits}".replace("-", "−") if np.isfinite(estimate) else ""

    texts = {n: [text(*own) for own in rows[[n, f"{n}_lower", f"{n}_upper"]].to_numpy(float)] for n in names}
    return rows.assign(**texts)


def _best_sampled(result: DietResult) -> list[str]:
    groups = _named(result, result.breadth.query("prey_found > 0"))
    return list(groups.nlargest(_PANELS, "stomachs")["group"])


def study_headline(result: DietResult) -> str:
    name, share = _best_sampled(result)[0], f"percent_{result.basis}"
    rows = _named(result, result.indices).query("group == @name").dropna(subset=share)
    known = rows[~rows["prey"].str.match(_UNIDENTIFIED, case=False)].nlargest(2, share)
    food = "food" if known.index.equals(rows.nlargest(2, share).index) else "identified food"
    unit = "of stomachs with food" if result.basis == "occurrence" else f"by {result.basis}"
    prey = listing(
        f"{one} ({percent:.0f}%{f', interval {lower:.0f}–{upper:.0f}' * bool(np.isfinite(lower))})"
        for one, percent, lower, upper in known[["prey", share, f"{share}_lower", f"{share}_upper"]].to_numpy()
    )
    return f"The main {food} of {name} is {prey}, {unit}." if prey else f"The diet of {name}."


def tests_sentence(result: DietResult) -> str:
    tests = result.group_tests
    if tests.empty:
        return ""
    factor = tests["by"].replace({"predator_size": "size"}).str.removeprefix("by_")
    labels = ("by " + factor + " in " + tests["predator"]).where(tests["predator"] != "", "between the predators")
    differ = tests["p_adjusted"] <= 0.05
    start = "Taking each fish alone" if NO_HAULS in result.caveats else "Allowing for hauls"
    if not differ.any():
        return f"{start}, no difference in diet is shown {listing(labels, 6)}."
    rest = f" No difference is shown {listing(labels[~differ], 6)}." * bool((~differ).any())
    return f"{start}, diets differ {listing(labels[differ], 6)}.{rest}"


def _strategy_figure(result: DietResult, main: list[str], palette: Palette) -> Figure | None:
    rows = _named(result, result.indices).dropna(subset=["percent_occurrence", "percent_prey_specific"])
    names = [name for name in _best_sampled(result) if name in set(rows["group"])]
    if not names:
        return None
    y = f"Prey-specific share by {result.basis} (%)"
    axes = panels(names, "Occurrence (% of stomachs with food)", y, height=2.6, sharex=True, sharey=True)
    for panel, name in zip(axes, names, strict=True):
        own = rows[rows["group"] == name]
        points = own[["percent_occurrence", "percent_prey_specific"]]
        colours = [palette(prey) for prey in own["prey"]]
        panel.scatter(points.iloc[:, 0], points.iloc[:, 1], 18, colours, clip_on=False, zorder=3)
        placed: list[tuple[float, float]] = []
        for row in points.prod(axis=1).nlargest(_NAMED).index:
            x, height = points.loc[row]
            if all(abs(x - a) > 30 or abs(height - b) > 6 for a, b in placed):
                side = {"xytext": (-4, -8), "ha": "right"} if x > 55 else {"xytext": (4, -8)}
                panel.annotate(own["prey"][row][:22], (x, height), textcoords="offset points", fontsize=7, **side)
                placed.append((x, height))
        panel.set(xlim=(0, 100), ylim=(0, 100))
    if coloured := [prey for prey in main if prey in set(rows["prey"])]:
        legend(axes[0], palette.of(coloured))
    caption = (
        "Feeding strategy, after Amundsen and others (1996). Each point is a prey. At the upper right it is the"
        " staple of all fish, at the upper left the speciality of a few, and at the lower right a small part of many"
        " meals."
    )
    return finish(
        axes,
        "feeding_strategy",
        caption,
        "Scatter plots of each prey's share in the stomachs that hold it against its occurrence.",
    )


def _accumulation_figure(result: DietResult, palette: Palette) -> Figure | None:
    curves = result.accumulation
    most = curves.groupby("predator")["hauls"].max().nlargest(_PANELS)
    if most.max() < LEAST_HAULS:
        return None
    axes = panels([""], "Hauls", "Prey taxa found", height=2.4, width=6)
    for name in most.index:
        own = curves[curves["predator"] == name]
        axes[0].plot(own["hauls"], own["taxa"], color=palette(name) if len(most) > 1 else INK)
    axes[0].set_ylim(bottom=0)
    whole_numbers(axes[0])
    if len(most) > 1:
        legend(axes[0], {name: {"color": palette(name)} for name in most.index})
    caption = (
        "The prey taxa that a number of hauls would be expected to find. A curve that still rises has more to find."
    )
    return finish(
        axes,
        "accumulation",
        caption,
        "Curves of the number of prey taxa against the number of hauls, for each predator.",
    )


def composition_section(result: DietResult, main: list[str], palette: Palette) -> Section:
    rows = _named(result, result.indices).groupby("group", sort=False).head(_PREY_LISTED)
    first = rows[rows["group"].isin(_best_sampled(result))]
    rows = _with_limits(first, [*_INDICES, *_OF_FISH, "percent_iri", "percent_psiri"])
    rows, named = _with_limits(rows, ["iri"], 0), {"group": "Group", "prey": "Prey"}
    blocks: list[Block] = [
        f"Brackets hold 95% intervals, from leaving out one haul at a time. The tables list up to {_PREY_LISTED}"
        f" prey of {'the best sampled groups' if len(result.breadth) > _PANELS else 'each group'}, and indices.csv has"
        " them all.",
        table(rows, named | _INDICES, "Of all stomachs together", file="indices", open_rows=_PANELS * _PREY_LISTED),
    ]
    if result.indices[list(_OF_FISH)].notna().any(axis=None):
        caption = "As means of single fish, and the index of relative importance"
        blocks.append(table(rows, named | _OF_FISH | _IMPORTANCE, caption, file="indices", folded=True))
    return Section(
        "What was eaten", [*blocks, _strategy_figure(result, main, palette), _accumulation_figure(result, palette)]
    )


def comparison_section(result: DietResult) -> Section:
    widths = {"levins": "Levins' breadth", "levins_standardised": "Standardised", "shannon": "Shannon's H"}
    groups = _with_limits(_with_limits(_named(result, result.breadth), ["vacuity"]), list(widths), 2)
    sampled = {"group": "Group", "stomachs": "Stomachs", "hauls": "Hauls", "vacuity": "Empty (%)"}
    tested = {
        "predator": "Predator",
        "by": "Grouped by",
        "groups": "Groups",
        "hauls": "Hauls",
        "prey": "Differs most in",
    }
    blocks: list[Block] = [
        table(groups, sampled, "Vacuity", file="breadth"),
        table(groups, {"group": "Group"} | widths, f"The breadth of the diet by {result.basis}", file="breadth"),
        table(
            result.group_tests.replace({"by": {"predator_size": "size"}}),
            tested | {"p_value": "p", "p_adjusted": "Holm p"},
            "Do the mean diets of fish differ between groups? Each column is tested alone",
            file="group_tests",
        ),
    ]
    if len(result.overlap):
        pairs = {"first": "Group", "second": "And", "schoener": "Schoener's overlap", "pianka": "Pianka's"}
        rows = _with_limits(result.overlap, ["schoener", "pianka"], 2)
        blocks.append(table(rows, pairs, f"Overlap of the diets by {result.basis}", file="overlap"))
    return Section("Breadth, overlap and differences", blocks)


def electivity_section(result: DietResult) -> Section | None:
    if result.electivity.empty:
        return None
    rows = _with_limits(_named(result, result.electivity), ["ivlev", "chesson"], 2)
    columns = {"group": "Group", "prey": "Prey", "percent_eaten": "% eaten", "percent_available": "% in the sea"}
    columns |= {"ivlev": "Ivlev's E", "chesson": "Chesson's α", "neutral": "α with no preference"}
    text = "A prey is preferred if Ivlev's E is above 0, or Chesson's α above its value with no preference."
    return Section(
        "Electivity", [text, table(rows, columns, "Diet against what is in the sea", file="electivity", open_rows=40)]
    )
