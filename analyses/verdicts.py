"""Are suitabilities stable? The North Sea in 1981 and 1991, the North Sea in all years, and the Baltic."""

from common import JOBS, REPORTS, dataset, year_of_the_stomach

import suitstat


def by_predator(verdict):
    rows = verdict.tests.query("level == 'predator'")
    return "; ".join(
        f"{row.predator.lower()} {row.change:.1f} ({row.lower:.1f} to {row.upper:.1f}, {row.verdict})"
        for row in rows.itertuples()
    )


def write(result, name, opening):
    verdict, errors = result.verdict, result.mean_prediction_errors
    better = "better" if errors["constant_suitability"] < errors["mean_diet"] else "no better"
    suitstat.write_report(
        result,
        REPORTS / f"{name}.html",
        headline=f"{opening}: {verdict.verdict}, by {verdict.change:.1f} points of diet a year"
        f" (95% interval {verdict.lower:.1f} to {verdict.upper:.1f}).",
        commentary=[
            f"By predator, with 95% intervals: {by_predator(verdict)}. Constant suitability predicts the diet of a year"
            f" that is left out {better} than the plain mean diet does: the errors are"
            f" {errors['constant_suitability']:.1f} and {errors['mean_diet']:.1f} points."
        ],
    )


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
write(suitstat.assess_stability(dataset("baltic"), jobs=JOBS), "baltic", "The suitabilities of Baltic cod")
