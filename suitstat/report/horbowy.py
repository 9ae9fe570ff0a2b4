"""The report of a run of Horbowy's model."""

from suitstat.report.blocks import Page, Section, page_for, table
from suitstat.report.drawing import Palette, finish, legend, panels, whole_numbers
from suitstat.simulation.horbowy import SPECIES
from suitstat.simulation.horbowy_sea import HorbowySimulation


@page_for.register
def horbowy_page(result: HorbowySimulation) -> Page:
    rows = result.stock.eval("biomass = n_mean * weight / 4000").eval("landed = catch * weight / 1000")
    yearly, palette = rows.groupby(["species", "year"])[["biomass", "landed"]].sum(), Palette(SPECIES)
    axes = panels(["Mean biomass", "Yield"], "Year", "Thousand tonnes")
    for panel, column in zip(axes, yearly, strict=True):
        for name in SPECIES:
            panel.plot(yearly.loc[name, column], color=palette(name))
        panel.set_ylim(0, 1.1 * yearly[column].max() or 1)
        whole_numbers(panel)
    legend(axes[0], palette.of(SPECIES))
    lead = finish(
        axes, "stocks", "The true sea, year by year.", "Lines of biomass and of yield against year, for three stocks."
    )
    eaten = result.consumption.groupby(["predator", "prey"], sort=False)["tonnes"].sum() / rows["year"].nunique()
    columns = {"predator": "Predator", "prey": "Prey", "tonnes": "Thousand tonnes a year"}
    food = table((eaten / 1000).reset_index(), columns, "Food eaten in an average year")
    return Page("Horbowy's model", result.describe(), [], lead, [Section("Who eats what", [food])])
