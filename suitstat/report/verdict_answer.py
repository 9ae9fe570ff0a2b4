"""The opening of a stability report: each predator's verdict, the two parts of the change, and the caveats."""

import math
from typing import Any

import pandas as pd

from suitstat.phrases import listing, ranges, rounded
from suitstat.report.blocks import Block, p_phrase
from suitstat.tables.noise_levels import MOST_CV
from suitstat.verdict.change import LEVEL
from suitstat.verdict.result import Verdict

_SPELT_OUT = 6  # predators; the table has the rest


def headline(verdict: Verdict) -> str:
    if verdict.observed is None:
        return verdict.describe()
    if verdict.p_value is None:
        return "Undecided: the years cannot be compared, because the diets' sampling noise is unknown."
    names = {kind: listing(own, _SPELT_OUT) for kind, own in verdict.predators.groupby("verdict")["predator"]}
    margin = f"{verdict.margin:g} percentage points of diet"
    sentences = [f"Suitabilities changed for {names['changed']}."] if "changed" in names else []
    if "stable" in names:
        sentences.append(f"{'They' if sentences else 'Suitabilities'} are stable for {names['stable']}.")
    if "undecided" in names:
        change = "the change" if sentences else "the change in suitabilities"
        sentences.append(f"For {names['undecided']}, the data cannot tell whether {change} exceeds {margin}.")
    if verdict.verdict == "changed" and "changed" not in names:
        sentences.append("Over all predators together, it does.")
    if verdict.verdict == "stable" and "stable" not in names:
        sentences.append("Over all predators together, it does not.")
    return " ".join(sentences)


def _interval(row: Any) -> str:
    return f"{row['change']:.1f} points (95% interval {row['lower']:.1f} to {row['upper']:.1f})"


def _tipping(cv: float, verdict: Verdict) -> str:
    if math.isnan(cv):
        return ""
    if math.isinf(cv):
        return f" No error in fish biomass up to a CV of {MOST_CV:g} would undo that."
    further = "" if verdict.survey_cv is None else "further "
    return f" It would be undecided if fish biomasses erred by a {further}CV of about {cv:.2f}."


def _changed(verdict: Verdict) -> str:
    sentences = []
    for _, row in verdict.predators.query("verdict == 'changed'").head(_SPELT_OUT).iterrows():
        chance = f" Among several predators it could be chance (Holm's {p_phrase(row['p_adjusted'])})."
        sentences.append(
            f"The diet of {row['predator']} moves by {_interval(row)} in a typical year, at equal prey biomass and"
            f" net of noise.{_tipping(row['tipping_biomass_cv'], verdict)}"
            + (chance if row["p_adjusted"] > LEVEL else "")
        )
    return " ".join(sentences)


def _overall(verdict: Verdict) -> str:
    yearly, row = verdict.yearly_diets, verdict.tests.iloc[0]
    at_floor = row["p_value"] <= 1 / (1 + verdict.replicates_drawn)
    p = f"p ≤ {math.ceil(1000 * row['p_value']) / 1000:.3f}" if at_floor else p_phrase(row["p_value"])
    text = (
        f"The diets of {listing(yearly['predator'].unique(), _SPELT_OUT)} in {ranges(yearly['year'])} differ by"
        f" {'more than' if row['p_value'] <= LEVEL else 'no more than'} noise ({p})."
    )
    if len(verdict.predators) == 1 and verdict.verdict == "changed":
        return text
    together = "With each predator counting equally, the" if len(verdict.predators) > 1 else "The"
    return (
        f"{text} {together} yearly change is {_interval(row)}. Against a margin of {verdict.margin:g} that is"
        f' "{verdict.verdict}".{_tipping(row["tipping_biomass_cv"], verdict)}'
    )


def _parts(verdict: Verdict) -> str:
    return (
        f"Among fish prey the change is {_interval(verdict.among_fish)}, and between fish and other food"
        f" {_interval(verdict.fish_or_other)}. The second cannot be told from a change in the benthos, krill or other"
        " food itself, which nobody measured."
    )


def _sensitivity(verdict: Verdict) -> str:
    """Every verdict that was reached, overall or for a predator, and that more noise would undo."""
    rows = verdict.predator_sensitivity
    if len(verdict.predators) > 1:
        rows = pd.concat([rows, verdict.sensitivity.assign(predator="all predators together")], ignore_index=True)
    first = rows.groupby("predator")[["verdict"]].transform("first")
    # The error in biomass that undoes a change is already given, and more exactly.
    rows = rows[~(rows["scenario"].str.startswith("error in biomass") & (first["verdict"] == "changed"))]
    first = first.loc[rows.index]
    lost = rows[(rows["verdict"] != first["verdict"]) & (first["verdict"] != "undecided")]
    gained = rows[(rows["verdict"] != first["verdict"]) & rows["scenario"].str.startswith("exact")]
    sentences = [
        f"With {scenario}, the verdict is no longer {kind} for {listing(own['predator'], _SPELT_OUT)}."
        for (scenario, kind), own in lost.groupby([lost["scenario"], first["verdict"]], sort=False)
    ]
    sentences += [
        f"If biomasses and other food were exact, it would be {kind} for {listing(own['predator'], _SPELT_OUT)}."
        for kind, own in gained[gained["verdict"] != "undecided"].groupby("verdict")
    ]
    return " ".join(sentences)


def answer(verdict: Verdict) -> list[Block]:
    if verdict.observed is None:
        return [
            "Stability can be judged only where the same predator and quarter have diets of their own in two years."
        ]
    if verdict.p_value is None:
        yearly = verdict.yearly_diets
        return [
            f"At equal prey biomass, the diets of {listing(yearly['predator'].unique(), _SPELT_OUT)} in"
            f" {ranges(yearly['year'])} differ by {rounded(verdict.observed, 2)} percentage points in a typical year."
            f" {verdict.flip_sentence} Give their numbers of hauls, or their stomachs, for a test.",
            *verdict.caveats,
        ]
    first, *others = verdict.caveats
    return [_changed(verdict), _overall(verdict), _parts(verdict), f"{first} {_sensitivity(verdict)}".strip(), *others]
