"""The trawl survey of 1991: its keys beside the key run's, and how much of suitability is only where the fish are."""

from dataclasses import replace
from pathlib import Path

import joblib
import numpy as np
import pandas as pd
from common import JOBS, REPORTS, dataset, headed, source

import suitstat
from suitstat.readers.datras import read_trawls
from suitstat.readers.decoding import FileReader
from suitstat.stomachs.settings import SIZES, usual_groups
from suitstat.tables.findings import Findings
from suitstat.trawls.rates import rates_by_size
from suitstat.trawls.species import species_names

FILE = Path(source("datras")) / "NS-IBTS_1991.zip"
PREDATORS, RESAMPLES = ["Cod", "Haddock", "Mackerel", "Saithe", "Whiting"], 40
EATER = ["year", "quarter", "predator", "predator_age"]
north_sea, survey = dataset("north-sea"), suitstat.compile_survey(FILE)


def compared_keys():
    """Both keys in the same size classes, over the ages that the key run has in that quarter."""
    theirs = north_sea.key.query("year == 1991")
    ages = theirs.groupby(["species", "quarter"])["age"].agg(["min", "max"])
    ours = survey.key.join(ages, on=["species", "quarter"], how="inner").query("age >= min")
    cell = ["species", "quarter", "age"]

    def fish(key):
        key = key.assign(fish=key["proportion"] * key["numbers"], size=np.searchsorted(SIZES, key["length"], "right"))
        return key.assign(mm=key["fish"] * key["length"]).groupby([*cell, "size"])[["fish", "mm"]].sum()

    both = pd.concat({"ours": fish(ours.assign(age=ours[["age", "max"]].min(axis=1))), "theirs": fish(theirs)}, axis=1)
    numbers, mm = (both.fillna(0).xs(name, axis=1, level=1) for name in ("fish", "mm"))
    by_class = numbers / numbers.groupby(["species", "quarter", "size"]).transform("sum")
    by_age = numbers / numbers.groupby(cell).transform("sum")
    same_age = by_class.dropna().min(axis=1).groupby(["species", "quarter", "size"]).sum()
    caught = numbers["ours"].groupby(["species", "quarter", "size"]).sum()[same_age.index]
    lengths = (mm.groupby(cell).sum() / numbers.groupby(cell).sum()).dropna().query("age <= 3")
    same_size = by_age.dropna().query("age <= 3").min(axis=1).groupby(cell).sum()
    table = {
        "same_age": 100 * (same_age * caught).groupby("species").sum() / caught.groupby("species").sum(),
        "same_size": 100 * same_size.groupby("species").mean(),
        "length": (lengths["ours"] / lengths["theirs"]).groupby("species").median(),
    }
    return pd.DataFrame(table).reset_index()


keys = compared_keys()
suitstat.write_report(
    survey,
    REPORTS / "north-sea-survey-1991.html",
    headline=f"The survey's keys of 1991 give the same age as the key run's to {keys['same_age'].min():.0f}% to"
    f" {keys['same_age'].max():.0f}% of the fish, by species.",
    commentary=[
        "The first column is what matters for prey: how far the two keys agree on the ages in a size class, over the"
        " survey's catch. The second matters for predators: how far they agree on the sizes of ages 0 to 3. The survey"
        " counts each age as the trawl catches it, and the key run as its assessment does, so they cannot agree fully."
        " They may share otoliths, and so are not independent.",
        (
            "The survey's keys against the key run's",
            headed(
                keys,
                species="Species",
                same_age="Same age (%)",
                same_size="Same size (%)",
                length="Ratio of mean lengths",
            ),
        ),
    ],
)

run = suitstat.run_msvpa(north_sea)
eaten = run.stock.merge(north_sea.stock[["year", "quarter", "species", "age", "ration"]]).eval(
    "eaten = n_mean * ration"
)
diets = run.suitability.query("year == 1991 and predator in @PREDATORS").merge(
    eaten[["year", "quarter", "species", "age", "eaten"]].set_axis([*EATER, "eaten"], axis=1)
)


def effects(overlap):
    """Suitability is overlap times a residual, so in an even sea each share would be itself over its overlap."""
    rows = diets.merge(overlap).query("not beyond_reach")
    even = rows["share"] / rows["overlap"]
    rows = rows.assign(even=even / even.groupby([rows[name] for name in EATER]).transform("sum"))
    tonnes = rows.assign(real=rows["share"] * rows["eaten"], even=rows["even"] * rows["eaten"])
    pairs = tonnes.groupby(["predator", "prey"])[["real", "even"]].sum()
    by_eater = tonnes.groupby([*EATER, "prey"])[["real", "even"]].sum()
    moved = (by_eater["real"] - by_eater["even"]).abs().groupby("predator").sum() / 2
    total = pairs["real"].groupby("predator").sum()
    factor = (pairs["real"] / pairs["even"]).rename("factor").to_frame().assign(share=100 * pairs["real"] / total)
    return 100 * moved / total, factor


def part_of_variance(overlap):
    """Of log suitability among one predator age's fish prey, each weighted by the tonnes eaten."""
    rows = diets.merge(overlap).query("not beyond_reach and not assumed_even")
    weight, eater = rows["share"] * rows["eaten"], [rows[name] for name in EATER]
    logs = np.log(rows[["suitability", "overlap"]])
    logs -= logs.mul(weight, axis=0).groupby(eater).transform("sum").div(weight.groupby(eater).transform("sum"), axis=0)
    sums = logs.mul(weight * logs["suitability"], axis=0).sum()
    return 100 * sums["overlap"] / sums["suitability"]


def part_left_out(overlap):
    kept = diets.merge(overlap).query("not beyond_reach")
    return 100 * (1 - kept["share"] @ kept["eaten"] / (diets["share"] @ diets["eaten"]))


def resampled(seed, catches, hauls):
    """Hauls are drawn again within each quarter and area."""
    drawn = hauls.dropna(subset="area").groupby(["quarter", "area"]).sample(frac=1, replace=True, random_state=seed)
    drawn = drawn.rename_axis("first").reset_index()
    own = drawn[["first"]].rename_axis("haul").reset_index().merge(catches.rename(columns={"haul": "first"}))
    return effects(suitstat.estimate_overlap(north_sea, catch_rates=rates_by_size(own, drawn, SIZES)).overlap)


def with_limits(estimate, draws):
    """From the standard deviation of the logs, since forty resamples cannot fix a tail."""
    reach = np.exp(1.96 * np.log(pd.concat(draws, axis=1)).std(axis=1))
    return pd.DataFrame({"estimate": estimate, "lower": estimate / reach, "upper": estimate * reach})


lengths = read_trawls([FILE], FileReader(), Findings()).lengths
catches = lengths.assign(species=species_names(lengths, usual_groups(None), {}))
catches = catches[catches["species"].isin(north_sea.stock["species"].unique())]
overlap = suitstat.estimate_overlap(north_sea, catch_rates=survey.catch_rates)
moved, pairs = effects(overlap.overlap)
draws = joblib.Parallel(JOBS)(joblib.delayed(resampled)(seed, catches, survey.hauls) for seed in range(RESAMPLES))

fine = suitstat.compile_survey(FILE, species=catches["species"].unique(), by_rectangle=True, replicates=0).catch_rates
fine = fine[fine["area"].isin(survey.hauls.dropna(subset="area")["rectangle"])]
fine = suitstat.estimate_overlap(north_sea, catch_rates=fine).overlap
fine_moved, fine_pairs = effects(fine)

by_predator = with_limits(moved, [draw[0] for draw in draws]).assign(fine=fine_moved).reset_index()
by_pair = with_limits(pairs["factor"], [draw[1]["factor"] for draw in draws])
by_pair = by_pair.assign(share=pairs["share"], fine=fine_pairs["factor"]).reset_index()
measured = overlap.overlap.loc[~overlap.overlap["assumed_even"], "prey"]
by_pair = by_pair[by_pair["prey"].isin(measured) & (by_pair["share"] >= 1)]
low, high = by_pair.loc[by_pair["estimate"].idxmin()], by_pair.loc[by_pair["estimate"].idxmax()]
limits = {"lower": "95% from", "upper": "to", "fine": "By rectangle"}
shown = overlap.overlap[overlap.overlap["predator"].isin(PREDATORS)]
credit = f"{north_sea.origin.credit}; {survey.origin.credit}"
suitstat.write_report(
    replace(overlap, overlap=shown, origin=replace(overlap.origin, credit=credit)),
    REPORTS / "north-sea-overlap-1991.html",
    headline=f"In 1991, where the fish are accounts for {moved.min():.0f} to {moved.max():.0f} percentage points of"
    " each predator's diet.",
    commentary=[
        "De Winter asked how much of a suitability is only overlap. Here the trawl survey gives the distribution of"
        " predators and prey over the seven roundfish areas, by size and quarter. The first table is the part of each"
        " diet that would go to other prey if all fish were evenly spread, and the predators chose as they do now.",
        (
            "Percentage points of the diet that are due to overlap",
            headed(by_predator, predator="Predator", estimate="Points", **limits),
        ),
        f"For the main fish prey, overlap multiplies what is eaten by {low.estimate:.2f} ({low.predator} on {low.prey})"
        f" to {high.estimate:.2f} ({high.predator} on {high.prey}). Of the variance in log suitability among one"
        f" predator's fish prey, {part_of_variance(overlap.overlap):.0f}% goes with overlap by area, and"
        f" {part_of_variance(fine):.0f}% with overlap by rectangle. The rest is size, behaviour and error.",
        (
            "What is eaten, over what would be eaten in an even sea, for prey that are 1% of the diet or more",
            headed(by_pair, predator="Predator", prey="Prey", share="Share (%)", estimate="Factor", **limits),
        ),
        f"The intervals come from {RESAMPLES} resamples of the survey's hauls, and leave out the error of the diets."
        " Noise in the catches adds to the points. That is worst by rectangle, where one or two hauls stand for each"
        " place, so that column mixes real fine-scale overlap with noise. The trawl does not sample sandeel, which"
        " count as evenly spread, as does other food. Nothing here measures overlap in depth.",
        "Ages that the survey did not catch are left out, and so are diets that hold about as much of a prey as the"
        " predators who met it could eat, or more. They are"
        f" {part_left_out(overlap.overlap):.1f}% of all that these predators ate, and by rectangle"
        f" {part_left_out(fine):.0f}%.",
    ],
)
