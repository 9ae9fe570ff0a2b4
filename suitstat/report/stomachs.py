"""The report of a compilation of stomachs."""

import matplotlib.colors
import numpy as np
import pandas as pd

from suitstat.diets.study import DietResult
from suitstat.phrases import counted, listing, percent, rounded
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table
from suitstat.report.drawing import DASHES, INK, Palette, finish, heat_map, legend, log_axis, panels
from suitstat.report.maps import rectangle_map
from suitstat.report.study import (
    comparison_section,
    composition_section,
    electivity_section,
    study_headline,
    tests_sentence,
)
from suitstat.stomachs.settings import AUTO, NORTH_SEA
from suitstat.tables.schema import OTHER, STEP

_SURVEYS_DRAWN, _PREY_DRAWN = 5, 8
_FEW_HAULS = 5
_STRATUM = {"predator": "Predator", "year": "Year", "quarter": "Quarter", "predator_size": "From (mm)"}
_COD = r"(?:atlantic |baltic )?cod|gadus morhua|g\. ?morhua"
_MODELS = {"cylinder": "Cylinder model", "square_root": "Square-root model", "constant_rate": "Constant rate"}


def _main_prey(species: pd.DataFrame) -> list[str]:
    return list(species[species["prey"] != OTHER].groupby("prey")["share"].sum().nlargest(_PREY_DRAWN).index)


def _well_sampled(classes: pd.DataFrame) -> pd.DataFrame:
    enough = classes[classes["hauls"] >= _FEW_HAULS]
    return enough if len(enough) else classes


def _with_amounts(result: DietResult) -> pd.DataFrame:
    """``diet_by_species``, with ``share`` on the basis that the records have."""
    rows, column = result.diet_by_species, {"weight": "share", "number": "number_share"}.get(result.basis, "occurrence")
    return rows.assign(share=rows[column])


def _mean_diets(result: DietResult) -> pd.DataFrame:
    """By predator and size, over years and quarters. They count by hauls, or by stomachs if those count alike."""
    classes = result.size_classes.dropna(subset="predator_min_length").drop(columns="predator_length")
    as_written = result.settings["compilation"] == AUTO
    rows = _with_amounts(result).merge(classes if as_written else _well_sampled(classes))
    rows = rows.assign(weighted=rows["share"] * rows["stomachs" if as_written else "hauls"])
    sums = rows.pivot_table("weighted", ["predator", "predator_min_length"], "prey", "sum", fill_value=0)
    return sums.div(sums.sum(axis=1), axis=0)


def _overview_figure(result: DietResult, predators: list[str], palette: Palette) -> Figure | None:
    means, main = 100 * _mean_diets(result), _main_prey(_with_amounts(result))
    if means.empty:
        return None
    means = means.reindex(columns=main, fill_value=0).assign(
        **{OTHER: lambda rows: (100 - rows.sum(axis=1)).clip(lower=0)}
    )
    predators = [name for name in predators if name in means.index][:6]
    label = f"Share of the contents by {result.basis} (%)"
    axes = panels(predators, "Predator length, lower bound of class (cm)", label, sharey=True)
    for panel, predator in zip(axes, predators, strict=True):
        own = means.loc[predator]
        x = np.arange(len(own))
        for prey, bottom in (own.cumsum(axis=1) - own).items():
            panel.bar(x, own[prey], 0.9, bottom, color=palette(prey), linewidth=0.3)
        every = 1 if len(own) <= 7 or len(predators) < 2 else 2
        panel.set_xticks(x[::every], [f"{mm / 10:g}" for mm in own.index[::every]])
        panel.grid(False, axis="x")
    legend(axes[0], palette.of(means.columns))
    weighting = "stomachs" if result.settings["compilation"] == AUTO else "hauls"
    caption = (
        f"Diet by size of the best sampled predators, averaged over years and quarters by their {weighting}. Minor"
        " prey are in Other."
    )
    return finish(
        axes, "diet_by_length", caption, "Stacked bars of each prey's share against predator length, for each predator."
    )


def _interval_figure(result: DietResult, predator: str, palette: Palette) -> Figure | None:
    classes = _well_sampled(result.size_classes[result.size_classes["predator"] == predator])
    year, quarter = classes.groupby(STEP)["hauls"].sum().idxmax()
    classes = classes[(classes["year"] == year) & (classes["quarter"] == quarter)]
    own = result.diet_by_species.merge(classes)
    prey = _main_prey(own)[:4]
    if not prey or own[["share", "predator_length"]].isna().all().any() or classes["hauls"].max() < _FEW_HAULS:
        return None
    axes = panels(prey, f"Length of {predator} (cm)", "Share by weight (%)", columns=len(prey), height=1.9, sharey=True)
    for panel, name in zip(axes, prey, strict=True):
        rows = classes.merge(own[own["prey"] == name], how="left").fillna({"share": 0})
        length = rows["predator_length"] / 10
        panel.vlines(length, 100 * rows["lower"], 100 * rows["upper"], color=palette(name), linewidth=1.2)
        panel.plot(length, 100 * rows["share"], "o", color=palette(name))
    caption = (
        f"{predator} in {year}, quarter {quarter}, its best sampled: the main prey with 95% intervals from"
        " resampling hauls."
    )
    return finish(
        axes,
        "shares",
        caption,
        f"Points with intervals of the share of each main prey against the length of {predator}.",
    )


def _coverage_figure(result: DietResult, predators: list[str]) -> Figure:
    hauls = result.coverage.pivot_table("hauls", "predator", STEP, "sum").reindex(predators[:24])
    by_year = hauls.shape[1] > 12
    hauls = (
        hauls.T.groupby("year").sum(min_count=1).T
        if by_year
        else hauls.set_axis([f"{y} Q{q}" for y, q in hauls], axis=1)
    )
    axes = panels([""], "Year" if by_year else "Quarter", "Predator", height=0.8 + 0.26 * len(hauls))
    heat_map(axes[0], hauls, "Hauls", text=".0f")
    return finish(
        axes, "coverage", "Hauls with stomachs of each predator.", "A heat map of hauls by predator and time."
    )


def _ration_figure(rations: pd.DataFrame, predators: list[str], palette: Palette) -> Figure | None:
    rations = rations[rations["content"] > 0]
    models = [name for name in _MODELS if (rations[name] > 0).any()]
    predators = [name for name in predators if (rations["predator"] == name).any()][:6]
    if not models or not predators:
        return None
    axes = panels(predators, "Predator length (cm)", "Ration (g per fish and day, log scale)", sharey=True)
    for panel, predator in zip(axes, predators, strict=True):
        own = (
            rations[rations["predator"] == predator]
            .groupby("predator_size")[["length", *models]]
            .median()
            .sort_values("length")
        )
        for model, dashes in zip(models, DASHES, strict=False):
            panel.plot(
                own["length"] / 10,
                own[model],
                color=palette(predator),
                linestyle=dashes,
                marker="o" if len(own) == 1 else None,
            )
    log_axis(axes[0])
    legend(
        axes[0],
        {_MODELS[model]: {"color": INK, "linestyle": dashes} for model, dashes in zip(models, DASHES, strict=False)},
    )
    caption = (
        "Daily rations, as medians over years and quarters. The gap between the models shows how uncertain they are."
    )
    return finish(
        axes, "rations", caption, "Lines of ration against predator length under each model, for each predator."
    )


def _information(classes: pd.DataFrame) -> str | None:
    known = classes[(classes["hauls"] >= 2 * _FEW_HAULS) & classes["effective_size"].notna()]
    if known.empty:
        return None
    return (
        f"The median size class has {known['stomachs'].median():,.0f} stomachs from {known['hauls'].median():,.0f}"
        f" hauls, and holds as much information as {rounded(known['effective_size'].median(), 2)} independent"
        f" meals ({rounded((known['effective_size'] / known['hauls']).median(), 2)} per haul; classes with"
        f" {2 * _FEW_HAULS} hauls or more)."
    )


def _headline(result: DietResult, predator: str) -> str:
    means = _mean_diets(result)
    if result.settings["compilation"] != NORTH_SEA or result.basis != "weight" or means.empty:
        return study_headline(result)
    predator = predator if predator in means.index else means.index[0][0]
    diet = means.loc[predator].mean().drop(OTHER, errors="ignore").nlargest(2)
    if not diet.any():
        return f"{predator} ate none of the prey stocks."
    prey = listing(f"{name} ({percent(share)})" for name, share in diet[diet > 0].items())
    return f"Among the prey stocks, {predator} eats most {prey}, by weight and averaged over its sizes."


def flag_table(flags: pd.DataFrame) -> Block:
    columns = {"upload": "Upload", "fault": "Fault", "status": "Status", "records": "Records", "evidence": "Evidence"}
    return table(flags, columns, "Faults found in the records", file="flags")


def _ration_section(result: DietResult, predators: list[str], palette: Palette) -> Section | None:
    rations = result.rations.copy()
    shown = rations["predator"].str.fullmatch(_COD, case=False) | result.settings["all_rations"]
    rations.loc[~shown, ["square_root", "constant_rate"]] = np.nan
    rations = rations[rations[list(_MODELS)].notna().any(axis=1)]
    if rations.empty:
        return None
    columns = {"content": "Content (g)", "temperature": "°C"} | {n: f"{label} (g/day)" for n, label in _MODELS.items()}
    withheld = "Two of these models were fitted to cod, and are shown for cod alone. --all-rations shows them for all."
    blocks = [
        None if shown.all() else withheld,
        _ration_figure(rations.merge(_well_sampled(result.size_classes)[list(_STRATUM)]), predators, palette),
        table(rations, _STRATUM | columns, "Rations", file="rations", folded=True),
    ]
    return Section("Rations", blocks)


@page_for.register
def diet_page(result: DietResult) -> Page:
    classes, species = result.size_classes, result.diet_by_species
    fed = classes[classes["predator"].isin(species["predator"])]
    predators = list(fed.groupby("predator")["hauls"].sum().sort_values(ascending=False).index)
    main = _main_prey(_with_amounts(result))
    palette = Palette(main, predators)
    sampled = {
        "hauls": "Hauls",
        "stomachs": "Stomachs",
        "effective_size": "Effective n",
        "feeding_share": "Share feeding",
    }
    shares = {"prey": "Prey", "share": "By weight", "lower": "95% from", "upper": "to", "number_share": "By number"}
    shares |= {"occurrence": "Occurrence, at least", "occurrence_upper": "at most", "partial_fullness": "Fullness"}
    ledger = result.ledger.assign(grams=result.ledger["grams"].round(0 if result.ledger["grams"].max() > 1e4 else 2))
    ledger = ledger if result.basis == "weight" else ledger.drop(columns="grams")
    left = result.ledger.iloc[0]["samples"] - classes["samples"].sum()
    sampling_map = rectangle_map(
        result.coverage.groupby("rectangle")["stomachs"].sum(),
        "Stomachs",
        "Stomachs used from each ICES rectangle.",
        matplotlib.colors.LogNorm(),
    )
    sections = [
        composition_section(result, main, palette),
        comparison_section(result),
        electivity_section(result),
        Section(
            "Sampling",
            [
                sampling_map,
                _coverage_figure(result, predators),
                table(
                    classes, _STRATUM | sampled | {"total_fullness": "Fullness"}, "Size classes", file="size_classes"
                ),
            ],
        ),
        Section(
            "Diets by size class and quarter",
            [
                *(_interval_figure(result, name, palette) for name in predators[:_SURVEYS_DRAWN]),
                table(
                    species,
                    _STRATUM | shares,
                    "Diet by weight, number and occurrence",
                    file="diet_by_species",
                    folded=True,
                ),
            ],
        ),
        _ration_section(result, predators, palette),
        Section(
            "Where every sample and gram went",
            [
                f"{counted(left, 'sample')} left out; left_out.csv names each." if left else "No sample was left out.",
                table(
                    ledger,
                    {"step": "Step", "samples": "Samples", "stomachs": "Stomachs", "grams": "Grams"},
                    "The ledger",
                    open_rows=30,
                ),
                flag_table(result.flags),
            ],
        ),
    ]
    answer = [*result.caveats, result.describe(), tests_sentence(result), _information(classes)]
    return Page(
        "Diets from stomachs",
        _headline(result, predators[0]),
        answer,
        _overview_figure(result, predators, palette),
        sections,
    )
