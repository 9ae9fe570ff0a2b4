"""Seas with no SMS run: Georges Bank from diets and a survey, and the Bering Sea beside Rceattle."""

from dataclasses import replace
from pathlib import Path

import pandas as pd
from common import JOBS, REPORTS, headed, source
from matplotlib.figure import Figure

import suitstat


def credited(result, name, credit):
    return replace(result, origin=replace(result.origin, name=name, credit=credit))


def georges_bank():
    folder = Path(source("georges-bank"))
    files = {"data": folder / "diet.csv", "biomass": folder / "biomass.csv"}
    result = suitstat.assess_stability(**files, replicates=4000, jobs=JOBS)
    verdict = result.verdict
    findings = "; ".join(
        f"{kind} for {' and '.join(own['predator'].str.replace('_', ' '))}"
        for kind, own in verdict.predators.groupby("verdict")
    )
    doubled = verdict.sensitivity.set_index("scenario").loc["double the errors in both"]
    suitstat.write_report(
        credited(result, "Georges Bank", "NOAA Northeast Fisheries Science Center, github.com/NOAA-EDAB/ms-keyrun"),
        REPORTS / "georges-bank.html",
        headline=f"Georges Bank over {verdict.yearly_diets['year'].nunique()} years, at the survey's own CVs:"
        f" {findings}; {verdict.verdict} for all together, but {doubled['verdict']} with double the errors.",
        commentary=[
            "There are no ages, catches or rations here: only diets by species, and the trawl survey's kg a tow."
            " Herring and mackerel swim above a bottom trawl, and their indices swing a thousandfold over the series. A"
            " change in how well the trawl catches them cannot be told from a change in their suitability.",
            "The CVs that a survey states are too small for such patchy fish. With double the errors in fish biomass"
            f" and other food, the change is {doubled['change']:.1f} points ({doubled['lower']:.1f} to"
            f" {doubled['upper']:.1f}), and the verdict is {doubled['verdict']}.",
            "Fish that were not identified to species, such as Clupeidae, count as other food. Any change in how far"
            " prey were identified therefore shows as a change in suitability too.",
        ],
    )


def m2_figure(both):
    figure = Figure((8.4, 2.9), layout="constrained")
    for panel, (name, own) in zip(figure.subplots(1, 3), both.groupby("species", sort=False), strict=True):
        panel.plot(own["year"], own["m2"], color="#0072B2", label="suitstat")
        panel.plot(own["year"], own["m2_rceattle"], color="#333333", linestyle="--", label="Rceattle")
        panel.set(title=f"{name}, age 1", xlabel="Year", ylim=(0, None))
    figure.axes[0].set_ylabel("M2 (per year)")
    figure.axes[0].legend(frameon=False)
    return figure


def bering_sea():
    folder = Path(source("bering-sea"))
    stock, theirs = (
        pd.read_csv(folder.parent.parent / "reference" / f"bering-sea-{name}.csv") for name in ("stock", "suitability")
    )
    known = suitstat.estimate_suitability(folder / "diet.csv", stock, folder / "other_food.csv").pooled_suitability
    run = suitstat.run_msvpa(suitstat.read_dataset(folder))

    def largest_difference(ours):
        both = theirs.merge(ours, "left", list(theirs.columns.drop("suitability")))
        return (both["suitability_x"] - both["suitability_y"]).abs().max(skipna=False)

    both = run.stock.merge(stock, on=["year", "species", "age"], suffixes=("", "_rceattle")).query("age == 1")
    means = both.groupby("species", sort=False)[["m2", "m2_rceattle"]].mean().eval("ratio = m2 / m2_rceattle")
    suitstat.write_report(
        credited(
            run, "Bering Sea", "Rceattle (Adams, Holsman and others), from NOAA Alaska Fisheries Science Center data"
        ),
        REPORTS / "bering-sea.html",
        headline="In the Bering Sea, mean M2 at age 1 is within"
        f" {100 * (means['ratio'] - 1).abs().max():.1f}% of Rceattle's for all three stocks.",
        commentary=[
            f"At Rceattle's own biomasses, its {len(theirs)} suitabilities are reproduced within"
            f" {largest_difference(known):.0e}. At those of the MSVPA they differ by at most"
            f" {largest_difference(run.pooled_suitability):.3f}. The catches and survivors are Rceattle's fitted"
            " values, so this checks the predation, and not the assessment.",
            "One diet stands for all years, so these data cannot show whether suitabilities are stable.",
            ("Predation mortality at age 1, from the two models", m2_figure(both)),
            (
                "Mean M2 per year at age 1",
                headed(means.reset_index(), species="Prey", m2="suitstat", m2_rceattle="Rceattle", ratio="Ratio"),
            ),
        ],
    )


georges_bank()
bering_sea()
