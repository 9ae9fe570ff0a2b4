"""Cod and whiting diets compiled from the haul records, a step at a time, beside those of the North Sea key run."""

import numpy as np
import pandas as pd
from common import REPORTS, dataset, year_of_the_stomach

import suitstat

CLASS = ["year", "quarter", "predator", "predator_min_length"]
PREDATORS = ["Cod", "Whiting"]


def by_species(diet):
    return diet.pivot_table("share", CLASS, "prey", "sum", fill_value=0)


def agreement(**options):
    diet = suitstat.compile_diet(year_of_the_stomach(), predators=PREDATORS, replicates=0, **options).diet
    ours, theirs = by_species(diet).drop(columns="Other").align(by_species(dataset("north-sea").diet), join="inner")
    return np.corrcoef(ours.to_numpy().ravel(), theirs.to_numpy().ravel())[0, 1], len(ours)


all_sizes = {"base": "north-sea", "prey_sizes": [0, 50, 60, 70, 80, 100, 120, 150, 200, 250, 300, 350, 400, 500]}
unallocated = all_sizes | {"allocate": False}
unweighted = unallocated | {"weights": dict.fromkeys(["samples", "rectangles", "areas"], "stomachs")}
STEPS = {
    "All stomachs of a size class added up": {"settings": unweighted, "tables": None},
    "Rectangles and areas weighted": {"settings": unallocated, "tables": None},
    "Unidentified prey allocated": {"settings": all_sizes, "tables": None},
    "Areas weighted by ICES's predator distributions": {"settings": all_sizes},
    "Fish below 50 mm counted as other food (the default)": {},
    "Corrected for digestion by the cylinder model": {"correction": "cylinder"},
    "The default, without ICES's tables": {"tables": None},
}
steps = pd.DataFrame(
    [(name, *agreement(**options)) for name, options in STEPS.items()], columns=["Step", "Correlation", "Size classes"]
)
bare, default = steps["Correlation"][[0, 4]]
suitstat.write_report(
    suitstat.compile_diet(year_of_the_stomach(), predators=PREDATORS),
    REPORTS / "diet-compilation.html",
    headline=f"Diets compiled from the haul records correlate at {default:.2f} with those of the North Sea key run.",
    commentary=[
        "The comparison is of the shares of fish prey, by species, in each size class of cod and whiting and each"
        f" quarter. Adding up the stomachs gives {bare:.2f}. Most of the gain comes from weighting the areas by where"
        " the predators live. No constant was fitted to this comparison.",
        ("Each step is added to those above it", steps),
        "The key run's diets are corrected for digestion, but our correction moves away from them. It is therefore"
        " applied only on request.",
    ],
)
