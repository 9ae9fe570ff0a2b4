"""What the 1991 survey achieved and what it could have cost, and the ICES database as a pilot of single stomachs."""

from pathlib import Path

from common import JOBS, REPORTS, source, year_of_the_stomach

import suitstat


def write(stomachs, name, label, **pilot):
    result = suitstat.design_survey(stomachs, jobs=JOBS, **pilot)
    cases = result.alternatives.set_index("case")
    done, best = cases.loc["The pilot's own design"], cases.loc["As recommended"]
    moved = suitstat.design_survey(stomachs, allocation="even", hauls=[done["hauls"]], jobs=JOBS, **pilot)
    even = moved.recommended.iloc[0]
    saving = 1 - best["cost"] / done["cost"]
    cheaper = f"The same could have been had for {saving:.0%} less" if saving > 0.02 else "It had nothing to spare"
    suitstat.write_report(
        result,
        REPORTS / f"{name}.html",
        headline=f"{label} gave the main diet shares a CV of {done['cv']:.0%}. {cheaper}.",
        commentary=[
            f"It took {done['hauls']:,} hauls and opened {done['stomachs']:,} stomachs within the model area. Repeated"
            f" once, it would detect a yearly change of {done['detectable_change']:.1f} points of diet four times in"
            f" five. The cheapest equal is a quota of {best['stomachs_per_haul']} stomachs per size class in"
            f" {best['hauls']:,} hauls. With the hauls also spread evenly over areas and quarters, {even['hauls']:,}"
            f" would do, at {even['cost'] / done['cost']:.0%} of the survey's cost.",
            "The savings rest on illustrative costs, with a haul at 50 times a stomach. Dearer laboratory time would"
            " favour a smaller quota still.",
        ],
    )


write(
    year_of_the_stomach(),
    "design-1991",
    "The 1991 survey of cod and whiting",
    years=[1991],
    predators=["Cod", "Whiting"],
)
if Path(source("ices-database")).exists():
    write(
        suitstat.read_stomachs(source("ices-database"), repair="all"),
        "design-ices-database",
        "The single whiting stomachs of 2020-24, taken as one survey,",
        years=range(2020, 2025),
        predators=["Whiting"],
    )
else:
    print("The ICES database pilot is skipped: download it from stomachdata.ices.dk into a folder ices-database.")
