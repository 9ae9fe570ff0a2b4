"""What was assumed about the noise, in words."""

import numpy as np
import pandas as pd

from suitstat.assessment.sea import Sea
from suitstat.multispecies.predation import OTHER_FOOD
from suitstat.phrases import counted, listing, percent, ranges, rounded
from suitstat.verdict.comparison import Comparison
from suitstat.verdict.noise import Noise

_LEAST_CLASSES = 6  # with fewer, equal numbers of hauls may be chance
_PATCHY = 0.4  # docs/validation.md has the evidence
_CRUISES = {
    True: "It allows for what the hauls of one cruise have in common.",
    False: (
        "No area has hauls from two named cruises, so the records cannot show how much cruises differ. If the years"
        " were sampled by different cruises, the interval is widened to allow for that."
    ),
}


def source(noise: Noise, comparison: Comparison) -> str:
    used = comparison.samples
    if np.isnan(noise.hauls[used]).any():
        return "none"
    return "bootstrap" if noise.compiled[used].all() else "mixed" if noise.compiled[used].any() else "dirichlet"


def method_note(sea: Sea, rerun: bool) -> str:
    if sea.eaten is None:
        return (
            "The biomasses are given, and only their changes between years matter to the test. No rations are known, so"
            " each quarter and age or size of a predator counts equally, and there is no M2."
        )
    biomass = "Each replicate solves the MSVPA again." if rerun else "Replicates do not solve the MSVPA again."
    return (
        f"{biomass} Errors in the catches and the age-length keys count only as far as the CV of biomass covers them."
    )


def caveats(noise: Noise, comparison: Comparison, sea: Sea) -> list[str]:
    if source(noise, comparison) == "none":
        blank = sea.diets.samples[comparison.samples & np.isnan(noise.hauls)]
        named = listing(f"{name} ({ranges(years)})" for name, years in blank.groupby("predator")["year"])
        unknown = f"The diets of {named} have no number of hauls and no haul records, so sampling noise is unknown."
        return [unknown, f"A haul would be worth {_worth(noise)}. {noise.biomass_sentence()}"]
    notes = [
        *noise_notes(noise, sea.diets.samples, comparison.samples),
        *_apart(noise, comparison, sea),
        *_patchy(noise),
    ]
    if sea.other_food in ("share", "suitable"):
        notes.append(
            f"Under a {OTHER_FOOD[sea.other_food]}, other food takes up part of every change and of its"
            " noise. Replicates do not allow for that, so the test is too cautious, and its intervals are too wide."
        )
    return notes


def noise_notes(noise: Noise, samples: pd.DataFrame, used: np.ndarray) -> list[str]:
    """For any study that draws from the noise of the ``used`` samples."""
    compiled, assumed = used & noise.compiled, used & ~noise.compiled & np.isfinite(noise.hauls)
    sentences = []
    if noise.records is not None and compiled.any():
        sentences.append("Sampling noise is measured from the haul records, by leaving out one haul at a time.")
        sentences.append(_CRUISES[noise.records.jackknife.multipliers.has_cruises])
        if alone := (compiled & ~noise.measured).sum():
            classes = counted(alone, "size class", "size classes")
            sentences.append(f"In {classes} one haul held all the food, and counts as one observation.")
    if assumed.any():
        start = "For diets without records it" if compiled.any() else "Sampling noise"
        sentences.append(f"{start} is assumed from the number of hauls, each worth {_worth(noise)}.")
    notes = [" ".join([*sentences, noise.biomass_sentence()])]
    if noise.levels.sources.get("effective_hauls") in ("default", "measured") and (
        nominal := _nominal(samples[assumed])
    ):
        notes.append(
            f"The numbers of hauls look nominal, not counted: {listing(nominal)}. The sampling noise is then a guess."
            " Give the haul records (--stomachs), or what a haul is worth (--effective-hauls)."
        )
    return notes


def _worth(noise: Noise) -> str:
    levels = noise.levels
    if noise.records is not None and levels.sources.get("effective_hauls") == "measured":
        own = listing(f"{rounded(value, 2)} for {name}" for name, value in noise.records.worth["worth"].items())
        return f"what the records show, in observations: {own}, and {rounded(levels.effective_hauls, 2)} for any other"
    unit = "of an observation" if levels.effective_hauls < 1 else "observation" + "s" * (levels.effective_hauls > 1)
    return f"{levels.effective_hauls:g} {unit} ({levels.source('effective_hauls')})"


def _nominal(samples: pd.DataFrame) -> list[str]:
    """Counted hauls are whole, and differ between size classes. Rescaled ones pile up on a floor or a ceiling."""
    found: dict[str, list[str]] = {}
    for name, hauls in samples.groupby("predator")["hauls"]:
        counts = hauls.value_counts(normalize=True)
        value, share = counts.index[0], counts.iloc[0]
        if len(hauls) >= _LEAST_CLASSES and share >= 0.5 and value in (hauls.min(), hauls.max()):
            found.setdefault(f"{'all' if share == 1 else percent(share)} are {value:g}", []).append(str(name))
        elif (hauls % 1 != 0).any():
            found.setdefault("some are not whole", []).append(str(name))
    return [f"{what} for {listing(names, 5)}" for what, names in found.items()]


def _patchy(noise: Noise) -> list[str]:
    if noise.survey_cvs is None:
        return []
    usual = noise.survey_cvs.groupby("species")["cv"].median()
    note = (
        f"The indices of {listing(usual.index[usual > _PATCHY])} usually have a CV above {_PATCHY}. Surveys understate"
        " their error for such patchy fish, which can pass for a change or for negative switching. Trust a result"
        " only if it holds with double the errors too."
    )
    return [note] if (usual > _PATCHY).any() else []


def _apart(noise: Noise, comparison: Comparison, sea: Sea) -> list[str]:
    """Size classes whose year shares no area with a year that they are compared with."""
    if noise.records is None:
        return []
    records, samples = noise.records, sea.diets.samples
    apart = records.apart[:, records.years.isin(comparison.eaters["year"])].any(axis=1) & comparison.samples
    share = pd.Series(apart)[comparison.samples].groupby(samples["predator"]).mean()
    if not apart.any():
        return []
    named = listing(f"{percent(part)} of those of {name}" for name, part in share[share > 0].items())
    return [
        f"Some size classes were sampled in no area that another year has: {named}. For them a change between years"
        " cannot be told from a difference between areas."
    ]
