"""Rice et al. (1991) repeated on the 2020 North Sea key run: quarters 1 and 3 of 1981-87."""

import numpy as np
import pandas as pd
import statsmodels.formula.api as smf
from common import REPORTS, dataset, printed

import suitstat

PREDATORS = ["Cod", "Haddock", "Mackerel", "Saithe", "Whiting"]
run = suitstat.run_msvpa(dataset("north-sea"))
design = {"years": range(1981, 1988), "quarters": [1, 3], "predators": PREDATORS}
study = suitstat.assess_kernel(run, **design)
pooled, by_year = study.pooled, study.by_year
paper = {number: printed(f"rice-1991-table-{number}") for number in range(1, 9)}
for number in (6, 7, 8):
    paper[number]["species"] = paper[number]["species"].replace("Norway pout", "Nor. pout")


def beside(ours, theirs, on, columns):
    """Our table and the paper's, with the chosen columns under readable headings."""
    both = ours.merge(theirs, on=on, how="outer", suffixes=("", "_paper"), sort=False)
    return both[[*on, *columns]].rename(columns=columns).rename(columns=lambda name: name[0].upper() + name[1:])


def centred(table, column):
    return table[column] - table.groupby("predator")[column].transform("mean")


terms = pooled.anova().merge(by_year.anova(), on="term", suffixes=("", "_by_year")).merge(paper[1])
table_1 = terms[["term", "df", "nsall_df", "sum_sq", "nsall_sum_sq", "sum_sq_by_year", "restructured_sum_sq"]]
table_1.columns = ["Term", "df", "Paper's df", "SS", "Paper's SS", "SS by year", "Paper's SS by year "]
effects = paper[3].assign(update=centred(paper[3], "nsupdate"), all=centred(paper[3], "nsall"))
slopes = by_year.size_preference()
slopes = slopes.assign(ours=centred(slopes, "slope"))
paper_slopes = paper[4].assign(update=centred(paper[4], "nsupdate"), all=centred(paper[4], "nsall"))
versions = {"all": "Paper, 1988 run", "update": "Paper, 1989 run"}

# Table 6 again, with a response that holds the biomasses: share x predator biomass / prey biomass.
rows = pooled.data.assign(a=np.log(pooled.data["predator_biomass"]), b=np.log(pooled.data["prey_biomass"]))
mortality = suitstat.fit_kernel(rows.assign(suitability=rows["share"] * np.exp(rows["a"] - rows["b"])))
rows["residual"] = mortality.results.resid.to_numpy()
mimics = {name: smf.ols("residual ~ a + b - 1", own).fit() for name, own in rows.groupby("predator")}
mimic = pd.DataFrame([(name, fit.rsquared, *fit.params) for name, fit in mimics.items()])
mimic.columns = ["Predator", "r²", "Predator slope", "Prey slope"]

ours_6, ours_7, ours_8 = (study.residual_regressions, study.yearly_residual_regressions, study.change_regressions)
replicated = ours_8[(ours_8["role"] == "predator") & ours_8["species"].isin(["Cod", "Whiting"])]
clear_8 = replicated.loc[replicated["prey_biomass_p_value"] < 0.05, "prey_biomass_slope"]
paper_8 = paper[8].loc[paper[8]["role"] == "predator", "prey_slope"].dropna()
regression = {"r_squared": "r²", "r_squared_paper": "Paper's r²", "prey_biomass_slope": "Prey slope"}
regression |= {"prey_slope": "Paper's", "predator_biomass_slope": "Predator slope", "predator_slope": "Paper's "}
mean_squares = (paper[1].iloc[-1][["nsupdate_sum_sq", "restructured_sum_sq"]].to_numpy() / [5156, 5095]).astype(float)
unfloored = suitstat.fit_kernel(run, min_share=0, **design).fit_statistics
variance, alike = study.variance, study.matched_contrasts

commentary = [
    "The stomachs are those that Rice, Daan, Pope and Gislason used, but ICES has since compiled them anew, corrected"
    " them for digestion, split sandeel in two, added birds and mammals, and revised the catches. The paper's"
    " suitabilities were not printed, so the comparison is of conclusions and not of digits.",
    f"What holds. The kernel explains {pooled.results.rsquared:.3f} of the variance, against the paper's 0.457, and"
    f" its RMSE is {pooled.fit_statistics['rmse']:.2f} against 1.60. That rests on leaving out diet shares below"
    f" 0.0001; with them the RMSE is {unfloored['rmse']:.2f}. Contrasts between years of one predator and prey are"
    f" alike more often than others are: {alike['alike'].sum()} of {alike['matched'].sum()}, where"
    f" {alike['expected'].sum():.0f} are expected (the paper: 66 of 84, with 36 expected).",
    f"What differs. Giving each predator-year its own terms takes {variance['explained_by_years']:.0%} off the residual"
    f" variance, where the paper found {1 - mean_squares[1] / mean_squares[0]:.1%}. The paper's yearly runs borrowed"
    " 1981 stomachs for predators that were not sampled, which makes years look alike; here no row is borrowed."
    f" Its 21% rise in variance on pooling years compares two different MSVPA runs. Within one run it is"
    f" {variance['added_by_pooling']:.1%}, and measures only the differences between the years' overall means. The"
    f" variance among years of the same pair of ages is {variance['among_years_in_a_cell']:.0%} of the whole.",
    ("Table 1. Type III sums of squares", table_1),
    (
        "Table 2. Each year alone. The paper's years have equal sizes because of the borrowed predators",
        beside(
            study.yearly_fits,
            paper[2],
            ["year"],
            {"model_sum_sq": "Model SS", "model_sum_sq_paper": "Paper's", "residual_sum_sq": "Residual SS"}
            | {"residual_sum_sq_paper": "Paper's ", "total_df": "Total df", "total_df_paper": "Paper's  "},
        ),
    ),
    "The paper's Tables 3 and 4 print raw coefficients, which depend on the level that SAS set to zero. Only their"
    " differences mean anything, so both sides are shown about each predator's mean. The paper's effects are at a"
    " weight ratio of 1, and ours at the mean ratio.",
    (
        "Table 3. Predator-year effects",
        beside(study.year_effects, effects, ["predator", "year"], {"estimate": "Ours", "se": "SE", **versions}),
    ),
    (
        "Table 4. Slopes of size preference",
        beside(
            slopes[slopes["predator"].isin(paper[4]["predator"])],
            paper_slopes,
            ["predator", "year"],
            {"ours": "Ours", **versions},
        ),
    ),
    "Table 5 of the paper names a year 1984 that had no stomachs, so its rows cannot be matched to ours with"
    f" certainty. It has p < 0.05 for {(paper[5]['p_value'] < 0.05).sum()} of {len(paper[5])} pairs of years; we have"
    f" {(study.year_contrasts['p_value'] < 0.05).sum()} of {len(study.year_contrasts)}.",
    f"Table 6 does not replicate. Its r² runs from {paper[6]['r_squared'].min():.2f} to"
    f" {paper[6]['r_squared'].max():.2f}; ours from {ours_6['r_squared'].min():.2f} to"
    f" {ours_6['r_squared'].max():.2f}. Ours agrees with the paper's own Table 7, which fits the same regression year"
    f" by year: median r² {paper[7]['r_squared'].median():.2f} there and {ours_7['r_squared'].median():.2f} here."
    " Pooling four such years cannot give Table 6 unless most of the residual variance lies between years, and the"
    " paper finds that it does not.",
    ("Table 6. Pooled residuals on log biomasses", beside(ours_6, paper[6], ["role", "species"], regression)),
    "In every row of the paper's Table 6 the two slopes are large and nearly equal and opposite, as they would be if"
    " the response held predator biomass over prey biomass, as a predation mortality does. Fitting the kernel to"
    " such a response, and regressing through the origin, gives that pattern with a lower r². This suggests that"
    " Table 6 was computed from another quantity than the one described. It does not prove it.",
    ("Table 6 for share × predator biomass / prey biomass, through the origin", mimic),
    (
        "Table 7. Yearly residuals on log biomasses. The paper prints only slopes with p ≤ 0.05",
        beside(ours_7, paper[7], ["role", "species", "year"], regression),
    ),
    f"Table 8 has the opposite sign. For cod and whiting the paper has {(paper_8 > 0).sum()} positive and"
    f" {(paper_8 < 0).sum()} negative slopes on prey biomass; we have {(clear_8 > 0).sum()} and {(clear_8 < 0).sum()}."
    " Error in biomass gives a negative slope by itself. The paper's three whiting regressions with r² above 0.9"
    " are too tight for sampled stomachs; it had no whiting for 1987 in some runs. We have no overlap indices.",
    (
        "Table 8. Changes between years",
        beside(ours_8, paper[8], ["role", "species", "first_year", "second_year"], regression),
    ),
]
suitstat.write_report(
    study,
    REPORTS / "rice-replication.html",
    headline=f"Rice's kernel fits today's data as well as it did his (r² {pooled.results.rsquared:.2f} against 0.46),"
    " but the years differ more, and his Table 6 does not replicate.",
    commentary=commentary,
)
