"""Other views of the same stomachs: numbers, occurrence, fullness, rations, and where the grams went."""

import numpy as np
import pandas as pd

from suitstat.stomachs.compilation import Compilation
from suitstat.stomachs.compiler import LEVELS, Compiler, gather
from suitstat.stomachs.rations import CRUSTACEAN_RATE, FISH_RATE, constant_rate_ration, square_root_ration
from suitstat.stomachs.settings import UNKNOWN
from suitstat.stomachs.sizes import TOO_SMALL, UNSIZED
from suitstat.stomachs.survey import STRATUM
from suitstat.tables.arrays import Array
from suitstat.tables.schema import OTHER

SPECIES = ["stratum", "prey"]


def prey_counts(compilation: Compilation) -> Array:
    """For each prey row, its number per fish of the sample; blank if it was not counted."""
    survey = compilation.survey
    return np.asarray(survey.prey["count"] * survey.samples["per_fish"].to_numpy()[survey.prey["row"]], dtype=float)


def shares_by_number(compilation: Compilation) -> pd.Series:
    compiler = Compiler(compilation.survey, compilation.hierarchy, prey_counts(compilation))
    shares = compiler.rows.assign(number_share=compiler.shares(compilation.weights)[:, 0])
    return shares.set_index([*SPECIES, "prey_size"])["number_share"]


def occurrence(compilation: Compilation) -> pd.DataFrame:
    """The share of stomachs with food that hold each prey as identified. A pool cannot show that, only bound it."""
    samples, prey = compilation.survey.samples, compilation.survey.prey
    identified = prey[~prey["group"].isin(list(compilation.compiler.naming.vague))]
    names = compilation.compiler.naming.in_diet(identified)
    found = pd.DataFrame({"row": identified["row"], "prey": names}).drop_duplicates()
    found = found.join(samples[["stratum", "n_food"]], on="row").query("n_food > 0")
    fed = samples.groupby("stratum")["n_food"].sum()
    bounds = found.groupby(SPECIES)["n_food"].agg(occurrence="size", occurrence_upper="sum")
    return bounds.div(fed, axis=0, level="stratum")


def partial_fullness(compilation: Compilation) -> pd.Series:
    """Lilly's (1991) index, 10,000 g/cm³, as a plain mean over fish. Vague prey are shared pro rata."""
    samples, prey = compilation.survey.samples, compilation.survey.prey
    share_of_fish = samples["stomachs"] / samples.groupby("stratum")["stomachs"].transform("sum")
    scale = (1e4 * share_of_fish / (samples["length"] / 10) ** 3).to_numpy()
    nodes = prey.assign(
        node=samples["stratum"].to_numpy()[prey["row"]], size=prey["size"].where(prey["size"] == TOO_SMALL, UNSIZED)
    )
    entries, number = gather(nodes)
    values = np.bincount(number, compilation.evacuation.prey_content * scale[prey["row"]]).astype(float)
    naming = compilation.compiler.naming
    allocation = naming.allocation(entries, last=True, sizes=False)
    entries = allocation.entries
    index = pd.Series(allocation(values[:, None])[:, 0], name="partial_fullness")
    return index.groupby([entries["node"].rename("stratum"), naming.in_diet(entries).rename("prey")]).sum()


def stratum_means(compilation: Compilation, by_sample: Array) -> Array:
    """The three-level mean. It is blank where any sample is, or where no area has weight."""
    stratum = compilation.survey.samples["stratum"]
    means = np.bincount(stratum, compilation.hierarchy.sample_shares() * by_sample)
    return np.where(compilation.weights.present[:, 0], means, np.nan)


def ration_table(compilation: Compilation) -> pd.DataFrame:
    """Grams per fish and day under each model."""
    evacuation, samples, prey = compilation.evacuation, compilation.survey.samples, compilation.survey.prey
    length = stratum_means(compilation, samples["length"].to_numpy(float))
    content = stratum_means(compilation, evacuation.content)
    temperature = stratum_means(compilation, evacuation.temperature.to_numpy(float))
    weight = samples["weight"].where(samples["weight"] > 0, 1e-5 * samples["length"] ** 3).to_numpy(float)
    is_fish = ~prey["group"].isin([OTHER, UNKNOWN]).to_numpy()
    rate = CRUSTACEAN_RATE + (FISH_RATE - CRUSTACEAN_RATE) * evacuation.by_sample(evacuation.prey_share * is_fish)
    known = compilation.recipe.tables.models(compilation.survey) if compilation.recipe.tables else {}
    cylinder = stratum_means(compilation, 24 * evacuation.by_sample(evacuation.prey_cylinder_rate()))
    strata = compilation.survey.strata
    return strata[STRATUM].assign(
        length=length,
        weight=stratum_means(compilation, weight),
        temperature=temperature,
        content=content,
        cylinder=np.where(strata["predator"].isin(list(known)), cylinder, np.nan),
        square_root=square_root_ration(content, length / 10, temperature),
        constant_rate=stratum_means(compilation, constant_rate_ration(evacuation.feeding_share, weight, rate)),
    )


def ledger(compilation: Compilation) -> pd.DataFrame:
    """What was read is what was left out plus what was used. The fates add up to the grams used."""
    survey, naming = compilation.survey, compilation.compiler.naming
    prey = survey.prey
    level = compilation.compiler.allocated_at(len(prey))
    counted = compilation.hierarchy.sample_shares()[prey["row"]] > 0
    vague = prey["group"].isin(list(naming.vague))
    is_stock = prey["group"].isin(naming.stocks)
    fates = {
        "in samples with no feeding fish, counted as zero": survey.samples["n_food"].to_numpy()[prey["row"]] == 0,
        "in areas with no predators of that size, given no weight": ~counted,
        **{f"shared out within the {name}": level == number for number, name in enumerate(LEVELS)},
        "partly identified with nothing to go to, counted as other food": vague,
        "below the smallest prey size, counted as other food": is_stock & (prey["size"] == TOO_SMALL),
        "identified, but of unknown size": is_stock & (prey["size"] == UNSIZED),
        "identified and sized": is_stock,
    }
    labels = [*fates, "identified as other food"]
    fate = np.select(list(fates.values()), range(len(fates)), len(fates))
    grams = np.bincount(fate, prey["weight"].fillna(0), len(labels))
    lines = pd.DataFrame({"step": [f"Of the grams used: {label}" for label in labels], "grams": grams})
    table = pd.concat([survey.ledger, lines[grams > 0]], ignore_index=True)
    return table.astype({"samples": "Int64", "stomachs": "Int64"})
