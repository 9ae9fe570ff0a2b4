"""The North Sea's maximum sustainable yield, and how well a forecast from 2009 would have done."""

import numpy as np
from common import JOBS, REPORTS, dataset, headed
from matplotlib.figure import Figure

import suitstat

north_sea = dataset("north-sea")
suitstat.write_report(suitstat.estimate_msy(north_sea, jobs=JOBS), REPORTS / "north-sea-msy.html")

past = suitstat.backtest(north_sea, 2009)
eaten = [name for name, m2 in suitstat.run_msvpa(north_sea).stock.groupby("species", sort=False)["m2"] if m2.any()]
past = past[past["species"].isin(eaten) & (past["observed"] > 0)]
# A stock that the forecast loses counts as a hundredfold error, and not as an infinite one.
past["error"] = np.abs(np.log(np.maximum(past["forecast"] / past["observed"], 0.01)))
past["model"] = np.where(past["predation"], "with", "frozen")


def factors(rows, by):
    """The typical factor between forecast and outcome."""
    table = np.exp(rows.groupby([by, "measure", "model"], sort=False)["error"].mean()).unstack([1, 2], sort=False)
    table.columns = [f"{measure}_{model}" for measure, model in table]
    return table.reset_index()


HEADINGS = {"yield_with": "Yield, with predation", "yield_frozen": "M2 frozen"}
HEADINGS |= {"ssb_with": "SSB, with predation", "ssb_frozen": "M2 frozen "}
overall, by_stock = factors(past, "recruitment"), factors(past[past["recruitment"] == "as it was"], "species")
print(overall.round(2).to_string(), by_stock.round(2).to_string(), sep="\n")

figure = Figure((8.4, 4.6), layout="constrained")
for panel, name in zip(figure.subplots(2, len(eaten) // 2, sharex=True).flat, eaten, strict=True):
    own = past[(past["species"] == name) & (past["measure"] == "ssb")]
    for kind, colour in (("as it was", "#0072B2"), ("hockey-stick", "#E69F00")):
        for model, dashes in (("with", "-"), ("frozen", "--")):
            rows = own[(own["recruitment"] == kind) & (own["model"] == model)]
            label = f"Recruitment {kind}" + ", M2 frozen" * (model == "frozen")
            panel.plot(rows["year"], rows["forecast"] / 1000, dashes, color=colour, label=label)
    panel.plot(
        rows["year"], rows["observed"] / 1000, "o", color="#333333", markersize=3, label="The MSVPA of all years"
    )
    panel.set(title=name, ylim=(0, None), xticks=[2010, 2015])
figure.legend(*panel.get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False, fontsize=8)
figure.supxlabel("Year")
figure.supylabel("Spawning biomass (thousand tonnes)")

known, guessed = overall.iloc[0], overall.iloc[1:]
suitstat.write_report(
    suitstat.run_forecast(north_sea, recruitment_years=range(2010, 2020), studies=False),
    REPORTS / "north-sea-backtest.html",
    headline=f"From 2009, with the real F and recruits, the yields of 2010-19 are forecast within a factor of"
    f" {known['yield_with']:.2f} with predation, and of {known['yield_frozen']:.2f} with M2 frozen.",
    commentary=[
        f"When recruitment must be forecast too, the factor is {guessed['yield_with'].min():.1f} to"
        f" {guessed['yield_with'].max():.1f} with predation, and {guessed['yield_frozen'].min():.1f} to"
        f" {guessed['yield_frozen'].max():.1f} with M2 frozen.",
        ("Forecasts from 2009, beside what happened", figure),
        (
            f"The typical factor between forecast and outcome, for the {len(eaten)} stocks that are eaten. 1 is exact.",
            headed(overall, recruitment="Recruitment", **HEADINGS),
        ),
        ("The same by stock, with recruitment as it was", headed(by_stock, species="Stock", **HEADINGS)),
        "The MSVPA, the suitabilities and the curves are fitted to 1974-2009. Weights, rations and outside predators"
        " stay at the means of 2005-09. The test is kinder than real life in two ways. The survivors of 2009 come from"
        " the run on all years. So do the real F, recruits and biomasses, and that run has predation in it, which"
        " favours the forecast that has too. Only the yields are set against plain observations.",
        "The rest of this page is a forecast from 2019, with the recruitment of 2010-19.",
    ],
)
