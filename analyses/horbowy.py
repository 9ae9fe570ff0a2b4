"""Horbowy's model beside his tables, and what the verdict and the fitted model make of it."""

import joblib
import numpy as np
import pandas as pd
from common import JOBS, REPORTS, headed, printed

import suitstat

YEARS, SEAS = range(1974, 1985), 10
STAGES = {
    "Fixed growth and preferences": [],
    "Other food varies": ["other-food"],
    "Growth follows food": ["other-food", "growth"],
    "Cod switches prey": ["other-food", "growth", "switching"],
    "Fish starve": ["other-food", "growth", "switching", "starvation"],
}


def m2_error(run, sea):
    both = run.stock.merge(sea.stock, on=["year", "quarter", "species", "age"], suffixes=("", "_true"))
    yearly = both.query("species == 'Sprat' and age == 1").groupby("year")[["m2", "m2_true"]].sum()
    return 100 * np.sqrt(((yearly["m2"] / yearly["m2_true"] - 1) ** 2).mean())


def tested(stage, seed):
    shape = {"seed": seed, "mechanisms": STAGES[stage], "years": YEARS, "stomach_years": YEARS}
    exact, sampled = (suitstat.simulate_horbowy(**shape, hauls=hauls) for hauls in (None, 60))
    true = suitstat.assess_stability(exact.dataset, replicates=19, band_replicates=0)
    found = suitstat.assess_stability(sampled.dataset, replicates=199, band_replicates=0)
    modelled = suitstat.run_msvpa(sampled.dataset, suitability="model", band_replicates=0)
    return {
        "stage": stage,
        "true": true.verdict.observed,
        "exact_m2": m2_error(true.run, exact),
        "change": found.verdict.change,
        "rejects": int(found.verdict.p_value <= 0.05),
        "changed": int(found.verdict.verdict == "changed"),
        "mean_m2": m2_error(found.run, sampled),
        "model_m2": m2_error(modelled, sampled),
        "exponent": modelled.model.exponent,
        "switches": int(modelled.model.exponent_lower > 0 or modelled.model.exponent_upper < 0),
    }


def beside(ours, theirs, first):
    """Each of our columns, followed by his."""
    pairs = {title: own[name] for name in theirs for title, own in ((name, ours), (f"{name}, his", theirs))}
    return pd.DataFrame(pairs).loc[theirs.index].rename_axis(first).reset_index()


cases = [joblib.delayed(tested)(stage, seed) for stage in STAGES for seed in range(SEAS)]
seas = pd.DataFrame(joblib.Parallel(JOBS)(cases)).groupby("stage", sort=False)
counts = ["rejects", "changed", "switches"]
stages = seas.mean().drop(columns=counts).round(2).join(seas[counts].sum()).reset_index()
print(stages.to_string())

still = suitstat.simulate_horbowy(years=[1974], recruitment_cv=0, mechanisms=["growth", "switching", "starvation"])
table_7, table_9 = (printed(f"horbowy-table-{number}").set_index("age") for number in (7, 9))
eaten = still.consumption.query("predator == 'Cod'").pivot(index="predator_age", columns="prey", values="tonnes") / 1000
eaten.loc["All"], table_7.loc["All"] = eaten.sum(), table_7.sum()
m2 = still.stock.pivot_table("m2", "age", "species", "sum")
levels = still.stock.groupby("species")["feeding_level"].mean().to_frame("Mean over ages").T
table_10 = printed("horbowy-table-10").drop(columns="year").mean().to_frame("Mean over ages").T
food_gap, m2_gap = (eaten / table_7 - 1).loc["All"].abs().max(), (m2 - table_9)[1:].abs().max(axis=None)
print(eaten.loc["All"].round(), food_gap, m2_gap, levels.round(2), sep="\n")

last = stages.iloc[-1]
suitstat.write_report(
    suitstat.simulate_horbowy(years=YEARS),
    REPORTS / "horbowy.html",
    headline=f"In Horbowy's full model, cod's suitabilities change by {last['true']:.1f} points of diet a year."
    f" An MSVPA that takes them as constant then misses the M2 of young sprat by {last['exact_m2']:.0f}%.",
    commentary=[
        f"Each row below adds one mechanism to those above it, in {SEAS} seas of {len(YEARS)} years with stomachs in"
        " every year. The error in M2 is that of one-year-old sprat, as a root mean square over years.",
        ("With exact diets", headed(stages, stage="Added", true="Change (points)", exact_m2="Error in M2 (%)")),
        (
            f"The verdict with 60 hauls a quarter. The last two columns count the seas out of {SEAS}.",
            headed(stages, stage="Added", change="Change (points)", rejects="p ≤ 0.05", changed='Called "changed"'),
        ),
        (
            "The fitted model with 60 hauls a quarter",
            headed(
                stages,
                stage="Added",
                mean_m2="Error in M2 by the mean (%)",
                model_m2="By the model",
                exponent="Switching exponent",
                switches="Seas in which it is not 0",
            ),
        ),
        "The paper lacks some inputs, so the next tables set our equilibrium beside his means of 1974-84. Nine numbers"
        " were tuned to Table 7: each stock's recruits and their weight, the weights of an animal of benthos and of"
        " zooplankton, and the level of F on cod. The F on herring and sprat is a round guess. Tables 9 and 10 were not"
        f" used in tuning. The totals of Table 7 agree within {food_gap:.0%}, and M2 at ages 1 and over within"
        f" {m2_gap:.2f}. Our M2 at age 0 is for half a year, and our recruits are too heavy.",
        ("Thousands of tonnes eaten by cod, beside his Table 7", beside(eaten.round(), table_7.round(), "Cod's age")),
        ("M2 per year, beside his Table 9", beside(m2.round(2), table_9, "Age")),
        ("Feeding level, beside the mean of his Table 10", beside(levels.round(2), table_10.round(2), "Level")),
    ],
)
