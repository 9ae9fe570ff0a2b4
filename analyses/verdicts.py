"""Are suitabilities stable? The North Sea in 1981 and 1991, the North Sea in all years, and the Baltic."""

from common import JOBS, REPORTS, dataset, year_of_the_stomach

import suitstat


def write(result, name, opening):
    rows = result.verdict.tests.query("level == 'predator'")
    findings = "; ".join(
        f"{verdict} for {', '.join(own['predator'].str.lower())}" for verdict, own in rows.groupby("verdict")
    )
    if len(rows) > 1:
        findings += f"; {result.verdict.verdict} for all together"
    suitstat.write_report(result, REPORTS / f"{name}.html", headline=f"{opening}: {findings}.")


north_sea, stomachs = dataset("north-sea"), year_of_the_stomach()
write(
    suitstat.assess_stability(north_sea, stomachs, years=[1981, 1991], jobs=JOBS),
    "north-sea-1981-1991",
    "North Sea suitabilities in 1991 against 1981, from the haul records",
)
write(
    suitstat.assess_stability(north_sea, stomachs, jobs=JOBS),
    "north-sea-all-years",
    "North Sea suitabilities in all stomach years, from the haul records",
)
write(
    suitstat.assess_stability(north_sea, jobs=JOBS),
    "north-sea-key-run",
    "North Sea suitabilities in all stomach years, from the key run's diets",
)
write(suitstat.assess_stability(dataset("baltic"), jobs=JOBS), "baltic", "Baltic suitabilities over 40 stomach years")
