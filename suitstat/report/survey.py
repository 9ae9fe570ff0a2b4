"""The report of a trawl survey: maps, catch rates and keys."""

import numpy as np
import pandas as pd
from matplotlib.colors import LogNorm

from suitstat.phrases import about, counted, listing, percent, ranges, when
from suitstat.report.blocks import Block, Figure, Page, Section, page_for, table
from suitstat.report.drawing import Palette, finish, legend, panels, slant_labels, whole_numbers
from suitstat.report.maps import rectangle_map, rectangle_maps
from suitstat.tables.schema import STEP
from suitstat.trawls.study import SurveyResult

_SHOWN, _AGES, _LISTED_STEPS = 6, 6, 8
_AGE_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")


def _overall(result: SurveyResult) -> pd.Series:
    """Fish per hour over all hauls, the commonest first."""
    means = result.means
    totals = (means["mean_per_hour"] * means["valid_hauls"]).groupby(means["species"]).sum()
    return (totals / len(result.hauls)).sort_values(ascending=False)


def _main_species(result: SurveyResult) -> list[str]:
    """A survey ages the species that it is for."""
    aged = result.key_sampling.groupby("species")["aged"].sum().sort_values(ascending=False)
    return list(dict.fromkeys([*aged.index[:4], *_overall(result).index]))[:_SHOWN]


def _maps(result: SurveyResult, species: list[str]) -> Figure | None:
    hauls, rows = result.hauls["rectangle"].value_counts(), result.rectangles
    totals = (rows["catch_rate"] * rows["hauls"]).groupby([rows["rectangle"], rows["species"]]).sum().unstack()
    rates = totals.reindex(index=hauls.index, columns=species).fillna(0).div(hauls, axis=0)
    if not rates.to_numpy().any():
        return None
    top = max(rates.max().max(), 10)
    caption = (
        "Mean catch per hour in each ICES rectangle, over all years and quarters. Grey rectangles were fished without a"
        " catch, and white ones were not fished."
    )
    return rectangle_maps(rates, "Fish per hour", caption, LogNorm(max(top / 1e5, 0.1), top, clip=True))


def _means_figure(means: pd.DataFrame, species: list[str], palette: Palette) -> Figure | None:
    steps = means[STEP].drop_duplicates()
    if len(steps) < 2:
        return None
    few = len(steps) <= _LISTED_STEPS
    axes = panels(species, "Survey" if few else "Year", "Fish per hour", height=2.0)
    for panel, name in zip(axes, species, strict=True):
        own = means[means["species"] == name]
        x = np.arange(len(own)) if few else own["year"] + (own["quarter"] - 0.5) / 4
        panel.errorbar(x, own["mean_per_hour"], own["se"].fillna(0), fmt="o", color=palette(name), linewidth=1)
        panel.set_ylim(bottom=0)
        if few:
            panel.set_xticks(x, [when(*step) for step in steps.to_numpy()])
            panel.set_xlim(-0.5, len(own) - 0.5)
            slant_labels(panel)
        else:
            whole_numbers(panel)
    caption = "Mean catch per hour over all valid hauls. Bars are one standard error each way."
    return finish(axes, "catch_rates", caption, "Points with error bars by survey, in a panel for each species.")


def _key_figure(result: SurveyResult) -> Figure:
    best = result.key_sampling.sort_values("aged", ascending=False).drop_duplicates("species").head(_SHOWN)
    titles = [f"{row.species}, {when(row.year, row.quarter)}" for row in best.itertuples()]
    axes, ages = panels(titles, "Mean length of the size class (mm)", "Share of the age (%)", height=2.0), set()
    for panel, cell in zip(axes, best[[*STEP, "species"]].to_numpy(), strict=True):
        key = result.key[(result.key[[*STEP, "species"]] == cell).all(axis=1) & (result.key["age"] < _AGES)]
        for age, own in key.groupby("age"):
            spread = 100 * own["se"].fillna(0)
            panel.errorbar(own["length"], 100 * own["proportion"], spread, fmt=".-", color=_AGE_COLOURS[age], lw=1)
            ages.add(age)
        panel.set_ylim(0, 105)
    if ages:
        legend(axes[0], {f"Age {age}": {"color": _AGE_COLOURS[age], "marker": "."} for age in sorted(ages)})
    caption = "The best sampled key of each species, for its young ages. Bars are one standard error each way."
    return finish(axes, "key", caption, "Lines of the share of each age against length, in a panel for each species.")


def _key_blocks(result: SurveyResult) -> list[Block]:
    sampling = result.key_sampling
    if result.key.empty:
        return []
    sentence = (
        f"The {counted(len(sampling), 'key')} rest on {sampling['aged'].sum():,.0f} aged fish. In the median key,"
        f" {percent(sampling['filled'].median())} of the catch has a length at which no fish was aged, and takes its"
        " ages from the neighbouring lengths. Standard errors come from resampling whole hauls."
    )
    cell = {"year": "Year", "quarter": "Quarter", "species": "Species"}
    columns = cell | {"aged": "Aged fish", "samples": "Hauls or batches", "filled": "Filled (%)"}
    shares = sampling.assign(**100 * sampling[["filled", "unaged"]])
    at_age = cell | {"age": "Age", "per_hour": "Fish per hour", "se": "SE", "length": "Mean length (mm)"}
    return [
        sentence,
        _key_figure(result),
        table(shares, columns | {"unaged": "Not aged (%)"}, "What each key rests on", file="key_sampling"),
        table(result.numbers_at_age, at_age, "Catch rates at age, with areas weighted by size", file="numbers_at_age"),
    ]


@page_for.register
def survey_page(result: SurveyResult) -> Page:
    species, overall, hauls = _main_species(result), _overall(result), result.hauls
    commonest = listing(f"{name} ({about(rate)})" for name, rate in overall.head(3).items())
    headline = f"The commonest catches in {ranges(hauls['year'])}, in fish per hour, were {commonest}."
    means = result.means[result.means["species"].isin(species)].sort_values("species", kind="stable")
    columns = {"species": "Species", "year": "Year", "quarter": "Quarter", "valid_hauls": "Hauls"}
    columns |= {"hauls_with_catch": "With a catch", "mean_per_hour": "Fish per hour", "se": "SE"}
    rates = [
        _means_figure(result.means, species, Palette(species)),
        table(means, columns, "Mean catch rates of the main species", file="means", open_rows=24),
    ]
    sampled = [
        rectangle_map(hauls["rectangle"].value_counts(), "Valid hauls", "Valid hauls in each ICES rectangle."),
        table(result.ledger, {"table": "Table", "step": "Step", "records": "Records"}, "Where every record went"),
    ]
    sections = [
        Section("Catch rates", rates),
        Section("Age-length keys", _key_blocks(result)),
        Section("What was sampled", sampled),
    ]
    return Page("Trawl survey", headline, [result.describe(), *result.caveats], _maps(result, species), sections)
