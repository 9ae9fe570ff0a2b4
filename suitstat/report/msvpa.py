"""The report of an MSVPA, and of suitabilities from known biomasses."""

import pandas as pd

from suitstat.assessment.known_biomass import SuitabilityResult
from suitstat.assessment.msvpa import MsvpaResult
from suitstat.phrases import counted, listing, percent, rounded
from suitstat.report.blocks import Figure, Page, Section, page_for, table
from suitstat.report.diets import diet_section, suitability_figure, yearly_means
from suitstat.report.drawing import DASHES, INK, Palette, finish, heat_map, legend, panels, whole_numbers
from suitstat.report.model import methods_section, model_section
from suitstat.tables.schema import OTHER

_AGES_SHOWN = 3
_INDICES = (
    "If the biomasses are survey indices, a prey that the gear catches poorly looks more suitable than it is. Years can"
    " still be compared, but prey cannot."
)


def run_palette(run: MsvpaResult | SuitabilityResult) -> Palette:
    if isinstance(run, SuitabilityResult):
        return Palette(sorted(run.suitability["prey"].unique()), run.suitability["predator"])
    assessed, table = run.stock["species"].drop_duplicates(), run.suitability
    eaten, eating = assessed[assessed.isin(table["prey"])], assessed[assessed.isin(table["predator"])]
    return Palette(eaten, eating, table["predator"].value_counts().index, assessed)


def annual_m2(run: MsvpaResult) -> pd.DataFrame:
    """M2 summed over each year, for the youngest ages of the stocks that are eaten."""
    annual = run.stock.groupby(["species", "age", "year"], sort=False)["m2"].sum().reset_index()
    annual = annual[annual.groupby(["species", "age"])["m2"].transform("max") > 0]
    return annual[annual.groupby("species")["age"].rank("dense") <= _AGES_SHOWN].sort_values("year", kind="stable")


def m2_figure(run: MsvpaResult, palette: Palette) -> Figure | None:
    annual = annual_m2(run)
    if annual.empty:
        return None
    species = list(annual["species"].unique())
    dashes = {age: DASHES[number % len(DASHES)] for number, age in enumerate(sorted(annual["age"].unique()))}
    axes = panels(species, "Year", "Predation mortality M2 (per year)", height=2.0, sharex=True)
    for panel, name in zip(axes, species, strict=True):
        for age, own in annual[annual["species"] == name].groupby("age"):
            marker = "o" if len(own) == 1 else None
            panel.plot(own["year"], own["m2"], color=palette(name), linestyle=dashes[age], marker=marker)
        panel.set_ylim(bottom=0)
        whole_numbers(panel)
    legend(axes[0], {f"Age {age}": {"color": INK, "linestyle": dash} for age, dash in dashes.items()})
    caption = (
        "Predation mortality of the youngest ages, summed over the quarters of each year in which that age is present."
    )
    return finish(
        axes, "m2", caption, "Lines of M2 against year for the youngest ages, in a panel for each prey stock."
    )


def _biomass_figure(run: MsvpaResult, palette: Palette) -> Figure:
    by_step = run.stock.groupby(["species", "year", "quarter"], sort=False)["biomass"].sum() / 1000
    species = list(run.stock["species"].unique())
    axes = panels(species, "Year", "Mean biomass in the area (thousand tonnes)", height=1.8, sharex=True)
    for panel, name in zip(axes, species, strict=True):
        own = by_step[name].groupby("year").mean()
        panel.plot(own, color=palette(name), marker="o" if len(own) == 1 else None)
        panel.set_ylim(bottom=0)
        whole_numbers(panel)
    return finish(
        axes, "biomass", "Biomass of each assessed stock.", "Lines of biomass against year, one panel for each stock."
    )


def _yearly_consumption(run: MsvpaResult) -> pd.DataFrame:
    """Thousand tonnes in an average year, with the largest predators and prey first."""
    fish = run.consumption[run.consumption["prey"] != OTHER]
    tonnes = fish.pivot_table("tonnes", "predator", "prey", "sum") / run.stock["year"].nunique() / 1000
    return tonnes.loc[
        tonnes.sum(axis=1).sort_values(ascending=False).index, tonnes.sum().sort_values(ascending=False).index
    ]


def _food_web_figure(tonnes: pd.DataFrame) -> Figure:
    axes = panels([""], "Prey", "Predator", height=0.6 + 0.26 * len(tonnes))
    heat_map(axes[0], tonnes, "Thousand tonnes a year", text=".1f")
    caption = "Who eats whom, in thousand tonnes in an average year. Other food is left out."
    return finish(
        axes, "consumption", caption, "A heat map of tonnes eaten, with predators in rows and prey in columns."
    )


def _m2_by_predator(run: MsvpaResult) -> pd.DataFrame:
    means = annual_m2(run).groupby(["species", "age"], sort=False)["m2"].mean()
    parts = run.m2_by_predator.groupby(["species", "age", "predator"])["m2"].sum()

    def leaders(cell: tuple[str, int]) -> str:
        shares = (parts[cell] / parts[cell].sum()).nlargest(3)
        return listing(f"{name} {percent(share)}" for name, share in shares.items())

    return means.reset_index().assign(leaders=[leaders(cell) for cell in means.index])


def predation_findings(run: MsvpaResult) -> list[str]:
    tonnes = _yearly_consumption(run)
    total = tonnes.sum().sum()
    worst = annual_m2(run).groupby(["species", "age"])["m2"].mean()
    species, age = worst.idxmax()
    eater = (
        f"{tonnes.index[0]} takes the most ({percent(tonnes.iloc[0].sum() / total)}), and"
        if len(tonnes) > 1
        else "Of these,"
    )
    return [
        f"Predators eat {rounded(total)} thousand tonnes of the assessed stocks in an average year.",
        f"{eater} {tonnes.columns[0]} is the main prey ({percent(tonnes.iloc[:, 0].sum() / total)}). Predation"
        f" mortality is highest on {species} of age {age}, at {rounded(worst.max(), 2)} a year on average.",
    ]


def predation_section(run: MsvpaResult, palette: Palette, *, with_m2: bool = True) -> Section | None:
    if run.m2_by_predator.empty:
        return None
    columns = {"species": "Prey", "age": "Age", "m2": "Mean M2 per year", "leaders": "Main predators"}
    blocks = [
        *([" ".join(predation_findings(run)), m2_figure(run, palette)] if with_m2 else []),
        _food_web_figure(_yearly_consumption(run)),
        table(_m2_by_predator(run), columns, "Who causes the predation mortality of young fish"),
    ]
    return Section("Predation", blocks)


def _basis_section(run: MsvpaResult, palette: Palette) -> Section | None:
    if "m2_by_weight" not in run.stock:
        return None
    by_weight = run.stock.groupby(["species", "age", "year"])["m2_by_weight"].sum()
    both = annual_m2(run).join(by_weight, on=["species", "age", "year"]).query("m2 > 0 and m2_by_weight > 0")
    if both.empty:
        return None
    species = list(both["species"].unique())
    axes = panels(species, "Year", "Predation mortality M2 (per year)", height=2.0, sharex=True)
    for panel, name in zip(axes, species, strict=True):
        own = both[both["species"] == name]
        own = own[own["age"] == sorted(own["age"].unique())[:2][-1]]
        panel.plot(own["year"], own["m2"], color=palette(name))
        panel.plot(own["year"], own["m2_by_weight"], color=palette(name), linestyle=DASHES[1])
        panel.set(title=f"{name}, age {own['age'].iloc[0]}", ylim=(0, None))
        whole_numbers(panel)
    legend(axes[0], {"By number": {"color": INK}, "By weight": {"color": INK, "linestyle": DASHES[1]}})
    ratio = both["m2"] / both["m2_by_weight"]
    text = (
        f"The yearly M2 of young fish by number is {rounded(ratio.median())} times that by weight (median); the middle"
        f" 90% of the ratios lie from {rounded(ratio.quantile(0.05), 2)} to {rounded(ratio.quantile(0.95), 2)}."
    )
    means = both.groupby(["species", "age"], sort=False)[["m2", "m2_by_weight"]].mean().reset_index()
    columns = {"species": "Prey", "age": "Age", "m2": "By number", "m2_by_weight": "By weight"}
    figure = finish(
        axes,
        "number_against_weight",
        "M2 from the number-based and the weight-based run.",
        "Pairs of lines of M2 against year, for each prey.",
    )
    return Section("By number against by weight", [text, figure, table(means, columns, "Mean M2 per year")])


@page_for.register
def msvpa_page(run: MsvpaResult) -> Page:
    palette = run_palette(run)
    biomass = _biomass_figure(run, palette)
    if run.m2_by_predator.empty:
        last = run.stock[run.stock["year"] == run.stock["year"].max()]
        tonnes = last.groupby("quarter")["biomass"].sum().mean()
        headline = f"The assessed fish weighed {rounded(tonnes / 1000)} thousand tonnes in {last['year'].iloc[0]}."
        return Page("Virtual population analysis", headline, [run.describe()], biomass, [])
    headline, *answer = predation_findings(run)
    converged = (
        f"The run converged in {counted(run.iterations, 'iteration')}; M2 last changed by {run.largest_change:.0e}."
    )
    sections = [
        _basis_section(run, palette),
        methods_section(run, palette),
        predation_section(run, palette, with_m2=False),
        model_section(run.model, palette),
        diet_section(run.suitability, palette),
        Section("Stocks", [converged, biomass]),
    ]
    return Page("Multispecies VPA", headline, [*run.caveats, *answer], m2_figure(run, palette), sections)


@page_for.register
def suitability_page(result: SuitabilityResult) -> Page:
    rows, palette = result.suitability, run_palette(result)
    fish = yearly_means(rows, "suitability").drop(columns=OTHER, errors="ignore").groupby("predator").mean()
    favourites = [f"{own.idxmax()} for {predator}" for predator, own in fish.iterrows() if own.any()]
    headline = f"The most suitable fish prey is {listing(favourites, 4)}." if favourites else "No fish were eaten."
    sections = [diet_section(rows, palette, with_suitability=False)]
    answer = [result.describe(), _INDICES, *result.caveats]
    return Page("Suitabilities from known biomasses", headline, answer, suitability_figure(rows, palette), sections)
