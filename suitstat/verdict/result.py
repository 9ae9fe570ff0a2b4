"""The verdict on stability, as users get it."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from suitstat.phrases import listing, rounded
from suitstat.tables.result import Result

_PART = ["change", "lower", "upper", "p_value", "verdict"]


def _empty() -> Any:
    return field(default_factory=pd.DataFrame)


@dataclass(frozen=True, eq=False, repr=False)
class Verdict(Result):
    """Sizes are in percentage points of diet: the standard deviation between years at a common prey biomass.

    Attributes
    ----------
    verdict
        "stable", "changed" or "undecided": whether the 95% interval of ``change`` lies below the
        ``margin``, above it, or across it.
    p_value
        Against no change at all. None, like ``change`` and its limits, when the noise is unknown.
    noise
        Where sampling noise comes from: "bootstrap" (haul records), "dirichlet" (assumed), "mixed" or "none".
    flip_hauls
        With unknown noise, the hauls per size class above which the years would differ at the 5% level.
    tests
        The same figures for each predator, prey and pair. A predator that changed has the error in fish biomass at
        which it would no longer have (``tipping_biomass_cv``). Prey have their change in per cent of their
        share (``relative_change``), and of the M2 that the tested predators cause (``m2_change``).
    parts
        The change among fish prey, and between fish and other food, overall and by predator.
    sensitivity, predator_sensitivity
        The result under other levels of noise.
    noise_levels
        The ``effective_hauls``, ``biomass_cv`` and ``other_food_cv`` that were used.
    replicates_drawn, unsettled
        More replicates are drawn while another seed could change a result. ``unsettled`` names those it still could.
    survey_cv
        The median CV that a table of known biomasses states. Any ``biomass_cv`` is then a further error.
    caveats
        The notes that can change the answer.
    """

    verdict: str
    margin: float
    noise: str
    observed: float | None = None
    p_value: float | None = None
    change: float | None = None
    lower: float | None = None
    upper: float | None = None
    flip_hauls: float | None = None
    tests: pd.DataFrame = _empty()
    sensitivity: pd.DataFrame = _empty()
    switching: pd.DataFrame = _empty()
    yearly_diets: pd.DataFrame = _empty()
    trends: pd.DataFrame = _empty()
    parts: pd.DataFrame = _empty()
    predator_sensitivity: pd.DataFrame = _empty()
    noise_levels: Mapping[str, float] = field(default_factory=dict)
    replicates_drawn: int = 0
    unsettled: tuple[str, ...] = ()
    caveats: tuple[str, ...] = ()
    survey_cv: float | None = None

    @property
    def predators(self) -> pd.DataFrame:
        """The rows of ``tests`` for whole predators, the largest change first."""
        if self.tests.empty:
            return self.tests
        return self.tests[self.tests["level"] == "predator"].sort_values(["lower", "change"], ascending=False)

    @property
    def among_fish(self) -> dict[str, Any]:
        """The overall change that moves the diet between fish prey, with its interval."""
        return self._part("among_fish")

    @property
    def fish_or_other(self) -> dict[str, Any]:
        """The same between fish and other food. It cannot be told from a change in the other food itself."""
        return self._part("fish_or_other")

    def _part(self, name: str) -> dict[str, Any]:
        if self.parts.empty:
            return dict.fromkeys(_PART)
        return self.parts.loc[self.parts["part"] == name, _PART].iloc[0].to_dict()

    def _by_predator(self) -> str:
        """Nothing for a single predator, whose verdict is the overall one."""
        named = self.predators.groupby("verdict", sort=False)["predator"]
        text = "; ".join(f"{verdict} for {listing(names)}" for verdict, names in named)
        return f"{text[0].upper()}{text[1:]}. Overall: " if len(self.predators) > 1 else ""

    def describe(self) -> str:
        if self.observed is None:
            reason = next(iter(self.caveats), "No predator age was sampled in the same quarter of two years.")
            return f"Undecided: {reason[0].lower()}{reason[1:]}"
        if self.p_value is None:
            return (
                f"Undecided: diets differ between years by {rounded(self.observed, 2)} percentage points, but their"
                f" sampling noise is unknown. {self.flip_sentence}"
            )
        lead = self._by_predator()
        return (
            f"{lead}{f'{self.verdict}. Net' if lead else f'{self.verdict.capitalize()}: net'} of noise,"
            f" {self.change:.1f} percentage points of the diet move between prey in a typical year (95% interval"
            f" {self.lower:.1f} to {self.upper:.1f}; margin {self.margin:g}; p = {self.p_value:.3f} against no change)."
        )

    @property
    def flip_sentence(self) -> str:
        if self.flip_hauls is None:
            return "No realistic sample size would make that more than noise."
        return f"That is more than noise if each size class rests on more than about {self.flip_hauls:,.0f} hauls."

    def tables(self) -> dict[str, pd.DataFrame]:
        names = {"verdict": "tests", "verdict_parts": "parts", "verdict_sensitivity": "sensitivity"}
        names |= {name: name for name in ("predator_sensitivity", "switching", "yearly_diets", "trends")}
        return {file: table for file, name in names.items() if len(table := getattr(self, name))}

    def statistics(self) -> dict[str, Any]:
        names = ["verdict", "p_value", "change", "lower", "upper", "observed", "margin", "noise", "flip_hauls"]
        names += ["among_fish", "fish_or_other", "noise_levels", "survey_cv", "replicates_drawn", "unsettled"]
        figures = {"verdict": {name: getattr(self, name) for name in names}}
        if len(self.tests):
            columns = [*_PART, "p_adjusted", "tipping_biomass_cv"]
            figures["verdict"]["predators"] = self.predators.set_index("predator")[columns].to_dict("index")
            figures["switching"] = self.switching.iloc[0][["exponent", "lower", "upper", "p_value"]].to_dict()
        return figures
