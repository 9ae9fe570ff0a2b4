"""De Winter (1991): his Figure 1, its extension to all years and predators, and overlap for cod and whiting."""

from dataclasses import replace

import pandas as pd
from common import JOBS, REPORTS, dataset, headed, year_of_the_stomach

import suitstat

stomachs = year_of_the_stomach()
his = suitstat.assess_variability(stomachs, years=[1981], predators=["Cod"])
every = suitstat.assess_variability(stomachs)


def ratios(result):
    cod = result.comparison.query("predator == 'Cod'").set_index("sizes")
    return {size: f"{row.cv_ratio:.2f} ({row.lower:.2f} to {row.upper:.2f})" for size, row in cod.iterrows()}


def trends(result):
    """Rank correlations with the size of the cod. He saw the CV of weight fall, and that of number stay level."""
    cod = result.cv.query("predator == 'Cod'")
    return cod[["cv_weight", "cv_number"]].corrwith(cod["predator_min_length"], method="spearman")


def findings(result):
    ratio, trend = ratios(result), trends(result)
    rows = result.comparison.query("predator == 'Cod'").set_index("sizes")
    claims = {
        "little difference overall": 2 / 3 < rows.loc["all", "cv_ratio"] < 1.5,
        "weight steadier in large cod": rows.loc["from 250 mm", "upper"] < 1,
        "number steadier in small cod": rows.loc["below 250 mm", "lower"] > 1,
        "a marked fall in the CV of weight with size": trend["cv_weight"] < -0.4,
    }
    shown, not_shown = (
        "; ".join(c for c, holds in claims.items() if holds == side) or "none" for side in (True, False)
    )
    return (
        f"The data support: {shown}. They do not establish: {not_shown}. The CV of weight over that of number, with"
        f" its 95% interval, is {ratio['all']} for all cod, {ratio['below 250 mm']} below 25 cm and"
        f" {ratio['from 250 mm']} above. The rank correlation with the cod's size is {trend['cv_weight']:+.2f} for the"
        f" CV of weight and {trend['cv_number']:+.2f} for that of number."
    )


HIS_CLAIMS = (
    "De Winter concluded that the two CVs differ little overall, that weight varies more than number in cod below"
    " 25 cm and less above, and that the CV of weight falls with size while that of number stays level."
)
suitstat.write_report(
    his,
    REPORTS / "de-winter-1981.html",
    headline=f"In de Winter's cod of 1981, the CV of stomach weight is {ratios(his)['all']} times that of prey number.",
    commentary=[
        HIS_CLAIMS,
        findings(his),
        "His CV divides by the mean of the logs, which is near zero for stomachs of about a gram. That alone makes it"
        " large for small cod. The figures above use the CV that does not depend on the unit.",
    ],
)
lower = every.comparison.query("sizes == 'all'")
suitstat.write_report(
    every,
    REPORTS / "de-winter-all-years.html",
    headline=f"Over all years, stomach weight varies less between areas than prey number does, for"
    f" {(lower['cv_ratio'] < 1).sum()} of {len(lower)} predators, and clearly so for {(lower['upper'] < 1).sum()}.",
    commentary=[
        HIS_CLAIMS,
        findings(every),
        "Plankton feeders such as mackerel hold anything from a few prey to many thousands, so a ration in numbers"
        " suits them least.",
    ],
)

north_sea, predators = dataset("north-sea"), ["Cod", "Whiting"]
overlap = suitstat.estimate_overlap(north_sea, stomachs)
overlap = replace(overlap, overlap=overlap.overlap[overlap.overlap["predator"].isin(predators)])
tested = suitstat.assess_stability(
    north_sea, stomachs, predators=predators, overlap_from="stomachs", band_replicates=0, jobs=JOBS
)
both = pd.concat(
    [tested.verdict.tests.assign(kind="As estimated"), tested.residual_verdict.tests.assign(kind="Overlap taken out")]
).query("level == 'predator'")
suitstat.write_report(
    overlap,
    REPORTS / "north-sea-overlap.html",
    headline=f"For cod and whiting, the yearly change in suitability is {tested.verdict.change:.1f} points as"
    f" estimated, and {tested.residual_verdict.change:.1f} with overlap taken out.",
    commentary=[
        "The distributions come from the catch rates in the stomach survey, so they are known only for prey that were"
        " themselves sampled as predators: cod, whiting and haddock. Herring, sprat, sandeel and Norway pout are most"
        " of the fish eaten, and count as evenly spread. The report on 1991 has their distributions, from the trawl"
        " survey.",
        (
            "Yearly change, in percentage points of diet",
            headed(both, predator="Predator", kind="Suitability", change="Change", lower="95% from", upper="to"),
        ),
    ],
)
