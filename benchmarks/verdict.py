"""False alarms, coverage and power of the stability test, and the designs that predict them. All is seeded.

python benchmarks/verdict.py [placebo|constant|wrong-levels|coverage|seeds ...]

All parts together take about two hours on two cores. With KEEP=FOLDER, each case is stored there and not run again.
"""

import sys

import pandas as pd
import placebo
import seas
from common import in_parallel, show
from design import against_halves

KEY_RUNS = ("north-sea", "baltic")
ALARMS = ["mean p", "p<=0.05", "changed", "any predator changed", "switching", "estimate"]
EFFECTS = {"constant": 0, "random": 0.4, "trend": 0.4, "step": 0.4, "switching": 0.5, "tanh": 0.4, "overlap": 0.6}


def simulated(work, count, *case):
    return in_parallel(work, [(seed, *case) for seed in range(count)], name=f"{case[0]} {case[1]}")


def summary(parts, by="case"):
    grouped = pd.concat(parts).drop(columns="seed", errors="ignore").groupby(by, sort=False)
    return grouped.mean().assign(n=grouped.size())


def dealt(predator, year, how, count):
    cases = [(predator, year, how, range(half, count, 2)) for half in (0, 1)]
    return in_parallel(placebo.splits, cases, name=f"placebo {predator} {year} {how}")


def placebo_years():
    """The cod and haddock of 1981 are nearly all filed under no cruise, so they cannot be dealt by cruise."""
    parts = []
    for how in ("by cruise", "at random"):
        for predator in placebo.LATIN:
            years = [1991] if how == "by cruise" and predator in ("Cod", "Haddock") else [1981, 1991]
            parts += [dealt(predator, year, how, 200 // len(years)) for year in years]
    splits = pd.concat(parts)
    show("Placebo years", summary([splits.drop(columns="year")], ["dealt", "predator"]))
    show("The same by survey", summary(parts, ["dealt", "predator", "year"]))
    against_halves(splits[splits["dealt"] == "at random"])


def constant():
    cases = [(name, *kind) for name in KEY_RUNS for kind in (("ideal", {}), ("realistic", seas.REALISTIC))]
    show(
        "Constant seas, at their own levels",
        summary(simulated(seas.on_key_run, 200, *c) for c in cases)[[*ALARMS, "n"]],
    )


def wrong_levels():
    """Errors are scaled in their standard deviations, so half the sampling error is four times the worth of a haul."""
    cases = []
    for label, factor in (("half", 0.5), ("double", 2)):
        faults = {name: value * factor for name, value in seas.REALISTIC.items()} | {"effective_hauls": 0.4 / factor**2}
        cases += [(name, f"{label} the assumed errors", faults, seas.ASSUMED) for name in KEY_RUNS]
    show(
        "Constant seas, at the default levels",
        summary(simulated(seas.on_key_run, 30, *c) for c in cases)[[*ALARMS, "n"]],
    )


def coverage():
    kinds = {
        "ideal diets": (200, {}, False),
        "haul records": (100, {"hauls": 40, "cruise_cv": 0.3}, True),
        "realistic diets": (200, seas.REALISTIC, False),
    }
    for kind, (count, faults, records) in kinds.items():
        cases = [({"truth": truth, "effect": effect} | faults, truth) for truth, effect in EFFECTS.items()]
        parts = [
            in_parallel(
                seas.on_small_sea, [(seed, truth, own, records) for seed in range(count)], name=f"{kind} {truth}"
            )
            for own, truth in cases
        ]
        show(f"The small sea, with {kind}", summary(parts))


def seeds():
    found = in_parallel(placebo.lower_limits, [(range(half, 10, 2),) for half in (0, 1)], name="seeds")
    show("Lower limits from the haul records of 1981 and 1991, over 10 seeds", found.agg(["min", "max"]))


PARTS = {
    "placebo": placebo_years,
    "constant": constant,
    "wrong-levels": wrong_levels,
    "coverage": coverage,
    "seeds": seeds,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
