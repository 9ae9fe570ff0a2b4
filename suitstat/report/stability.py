"""The report of a stability study."""

from suitstat.report.blocks import Page, page_for
from suitstat.report.diets import diet_section, suitability_figure
from suitstat.report.kernel import kernel_sections
from suitstat.report.msvpa import predation_section, run_palette
from suitstat.stability.study import StabilityResult


@page_for.register
def stability_page(result: StabilityResult) -> Page:
    palette = run_palette(result.run)
    studied = result.studied_suitability
    sections = [
        predation_section(result.run, palette),
        diet_section(studied, palette, with_suitability=False),
        *kernel_sections(result.kernel, palette),
    ]
    lead = suitability_figure(studied, palette)
    return Page("Stability of suitabilities", result.kernel.describe(), [result.run.describe()], lead, sections)
