"""The report of an extension back in time."""

from suitstat.forecast.extension import ExtensionResult
from suitstat.report.blocks import Page, Section, page_for, table
from suitstat.report.drawing import DASHES, MOST_PANELS, Palette, finish, legend, panels, whole_numbers
from suitstat.report.forecast import MODELS


@page_for.register
def extension_page(result: ExtensionResult) -> Page:
    rows = result.comparison[result.comparison.groupby("species")["age"].rank("dense") <= 2]
    cells = list(rows.groupby(["species", "age"], sort=False))[:MOST_PANELS]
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
    legend(axes[0], dict(zip(["Full MSVPA", "M2 per predator"], MODELS.values(), strict=True)))
    lead = finish(axes, "m2", "M2 of the youngest ages under the two models.", "Pairs of lines of M2 against year.")
    means = result.comparison.groupby(["species", "age"], sort=False)[["m2", "m2_msvpa"]].mean().reset_index()
    columns = {"species": "Stock", "age": "Age", "m2": "M2 per predator", "m2_msvpa": "Full MSVPA"}
    section = Section("The two models", [table(means, columns, "Mean M2 per year, as in Pope and Macer's Table 5")])
    return Page("Extension back in time", result.describe(), [], lead, [section])
