"""Does sparing young cod, whiting and haddock raise long-term yield? With Pope's and Pope and Macer's tables."""

import pandas as pd
from common import JOBS, REPORTS, dataset, headed, printed

import suitstat

GADOIDS = ["Cod", "Whiting", "Haddock"]
north_sea = dataset("north-sea")
SPARING = {name: {0: 0, 1: 0} for name in GADOIDS}
ASSUMPTIONS = {
    "Constant, 1974-2019": {},
    "Constant, 2010-2019": {"recruitment_years": range(2010, 2020)},
    "Hockey stick": {"recruitment": "hockey-stick"},
    "Beverton-Holt": {"recruitment": "beverton-holt"},
    "Ricker": {"recruitment": "ricker"},
}


def changes(assumption):
    """In per cent. A stock that is lost at status quo has no yield to compare with."""
    found = suitstat.run_forecast(north_sea, selection=SPARING, studies=False, runs=0, **ASSUMPTIONS[assumption])
    rows = found.equilibrium.set_index("species").loc[GADOIDS].select_dtypes(float)
    rows.loc["All three"] = rows.sum()
    before = rows["status_quo_yield"].where(rows["status_quo_yield"] > 1)
    alone = rows["yield_single_species"] / rows["status_quo_yield_single_species"]
    return pd.concat([100 * (rows["yield"] / before - 1), 100 * (alone[-1:] - 1).set_axis(["M2 frozen"])])


result = suitstat.run_forecast(north_sea, selection=SPARING, jobs=JOBS)
by_recruitment = pd.DataFrame({name: changes(name) for name in ASSUMPTIONS}).T
print(by_recruitment.round(1))
usual, together = by_recruitment.iloc[0], by_recruitment["All three"]
effects = result.conclusions.query("action == 'scenario' and species in @GADOIDS")
by_year = result.conclusions_by_year.query("action == 'scenario'").pivot(
    index="stomach_year", columns="species", values="change"
)
flips = ", ".join(effects.loc[effects["flips_with_year"], "species"]) or "none of the three"

haddock = result.sensitivity.query("species == 'Haddock'").pivot(index="age", columns="case", values="m2")
pope = printed("pope-1991-table-1").join(haddock, on="age")
pope = pope.assign(
    ration=pope["ration halved"] / pope["as given"],
    his_ration=pope["ration_halved"] / pope["key_run"],
    m1=pope["M1 halved"] / pope["as given"],
    his_m1=pope["m1_halved"] / pope["key_run"],
)
suitstat.write_report(
    result,
    REPORTS / "young-gadoids.html",
    headline="Sparing cod, whiting and haddock of ages 0 and 1 moves long-term yield by "
    + ", ".join(f"{usual[name]:+.0f}% for {name.lower()}" for name in GADOIDS)
    + f". Their total moves by {together.min():+.1f}% to {together.max():+.1f}%, depending on recruitment.",
    commentary=[
        (
            "Change in long-term yield (%) with predation, by recruitment. The last column is the total with M2 frozen,"
            " and a dash marks a stock that dies out at status quo.",
            by_recruitment.rename_axis("Recruitment").reset_index(),
        ),
        "The rest of this page has constant recruitment, at the mean of 1974-2019.",
        f"Spared fish grow into predators of the next young. The choice of stomach year changes the sign for {flips}.",
        (
            "Change in long-term yield (%) under each stomach year's suitabilities",
            by_year[GADOIDS].rename_axis(index="Stomach year", columns=None).reset_index(),
        ),
        "Pope found that halving the rations multiplies the M2 of haddock of ages 0 and 1 by"
        f" {pope['his_ration'][0]:.2f} and {pope['his_ration'][1]:.2f}; here it is {pope['ration'][0]:.2f} and"
        f" {pope['ration'][1]:.2f}. Halving M1 multiplied it by {pope['his_m1'][0]:.2f} and {pope['his_m1'][1]:.2f};"
        f" here, by {pope['m1'][0]:.2f} and {pope['m1'][1]:.2f}.",
        (
            "Haddock M2 per year, and its ratio to that when ration or M1 is halved, beside Pope's Table 1",
            headed(
                pope.rename(columns={"as given": "ours"}),
                age="Age",
                ours="M2",
                key_run="Pope's M2",
                ration="Ration halved",
                his_ration="Pope's",
                m1="M1 halved",
                his_m1="Pope's ",
            ),
        ),
    ],
)

extension = suitstat.extend_back(north_sea, base_years=range(1974, 1987))
paper = printed("pope-macer-1991-table-5")
ours = paper.merge(extension.comparison).query("first_year <= year <= last_year")
table = ours.groupby([*paper.columns], sort=False)[["m2", "m2_msvpa"]].mean().reset_index()
table["years"] = table["first_year"].astype(str) + "-" + table["last_year"].astype(str)
eaten = table[table["m2_msvpa"] > 0.05]
error, their_error = (eaten["m2"] / eaten["m2_msvpa"] - 1).abs(), (paper["simple"] / paper["msvpa"] - 1).abs()
suitstat.write_report(
    extension,
    REPORTS / "pope-macer.html",
    headline=f"Over Pope and Macer's periods, M2 per predator comes within {error.median():.0%} of the full MSVPA"
    f" (median). In their Table 5 it came within {their_error.median():.0%}.",
    commentary=[
        "M2 per predator is the mean of 1974-86, as theirs was of the years that they had. The figures further down"
        " carry it on to 2019, far outside those years.",
        (
            "Mean M2 per year, beside Pope and Macer's Table 5",
            headed(
                table,
                species="Stock",
                age="Age",
                years="Years",
                m2="Simple",
                m2_msvpa="MSVPA",
                simple="Their simple",
                msvpa="Their MSVPA",
            ),
        ),
    ],
)
