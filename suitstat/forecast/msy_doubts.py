"""What could change the reference points: other stomachs, and the limits of the method."""

from dataclasses import replace

import numpy as np
import pandas as pd

from suitstat.assessment.solving import observations, solve_model
from suitstat.errors import SuitstatError
from suitstat.forecast.baseline import Baseline
from suitstat.forecast.engine import COLLAPSE, PHASE_IN
from suitstat.forecast.future import Future
from suitstat.forecast.nash import BREAK, HIGHEST, NONE, UNFISHED
from suitstat.forecast.reference_points import ACCEPTABLE_RISK, HIGHEST_F, Advice, Question
from suitstat.phrases import about, listing
from suitstat.tables.noise_levels import NoiseLevels

_OTHER_METHOD = {"mean": ("model", "fitted model"), "model": ("mean", "Sparre's mean")}
_UNSEEN = 2  # times the largest spawning biomass on record
_REACHED = 0.5  # of the spawning biomass at equilibrium


def under_other_suitabilities(
    base: Baseline, future: Future, question: Question, levels: NoiseLevels, year: int | None
) -> pd.DataFrame | str:
    """The reference points with one year's stomachs, or else by the other method; or why there are none."""
    model, (method, label) = base.model, _OTHER_METHOD[base.model.options.suitability]
    try:
        if year is None:
            model = model.with_options(replace(model.options, suitability=method, switching=False, tolerance=1e-4))
            solution = solve_model(model, observations(model.diets, levels))
        else:
            solution, label = model.solve(year=year, pooled=base.solution, rough=True), str(year)
        own = Baseline(model, solution, base.base_years)
        advice = Advice(own, future.refitted(own), question)
        return advice.table(advice.risks()).assign(suitabilities=label)
    except SuitstatError as error:
        return f"There are no reference points under the suitabilities of {year or label}. {error}"


def common_advice(cases: pd.DataFrame) -> pd.DataFrame:
    """The stomachs change the advice if no F gives 95% of the maximum under all of them."""
    if cases.empty:
        return pd.DataFrame()
    cases = cases.dropna(subset="f_msy")
    stocks = cases.fillna({"f_lower": 0, "f_upper": 0}).groupby("species", sort=False)
    table = stocks.agg(
        f_msy=("f_msy", "first"),
        lowest=("f_msy", "min"),
        highest=("f_msy", "max"),
        common_lower=("f_lower", "max"),
        common_upper=("f_upper", "min"),
    )
    apart = table["common_lower"] > table["common_upper"]
    table.loc[apart, ["common_lower", "common_upper"]] = np.nan
    return table.assign(depends_on_stomachs=apart).reset_index()


def limit_caveats(points: pd.DataFrame, base: Baseline) -> list[str]:
    kind, highest = points["limited_by"], base.history["ssb"].max().to_numpy()
    missed, missed_at_once = (points[f"ssb_{way}"] < _REACHED * points["ssb"] for way in ("phased_in", "at_once"))
    risk, mean_yield = points.reindex(columns=["risk", "mean_yield"]).fillna(0).to_numpy().T
    lives_on = points["ssb_at_once"] > COLLAPSE * base.lowest_ssb
    cases = {
        "Do not use these F. The equilibrium that was found has lost {}, but a projection at the same F has not. The"
        " sea"
        " has several equilibria, so explore it with suitstat forecast.": (kind == NONE) & lives_on,
        f"These F are not precautionary for {{}}. With random recruitment, spawners are below their limit in more than"
        f" {ACCEPTABLE_RISK:.0%} of years, and all stocks together yield about {about(mean_yield.sum(), 2)} t.": risk
        > ACCEPTABLE_RISK,
        "Yield rises with F right up to the break of the hockey stick for {}. Any higher F would run the stock down, so"
        " that is a limit to stay clear of, and no target.": kind == BREAK,
        f"Yield still rises at the highest F that was tried, {HIGHEST_F:g}, for {{}}. That is no maximum.": kind
        == HIGHEST,
        "With the others at their maximum, {} would die out even if unfished.": (kind == NONE) & ~lives_on,
        "There is no F to scale for {}, which had no catch in the base years. --base-years chooses others.": kind
        == UNFISHED,
        f"Even if these F are phased in over {PHASE_IN} years, a projection from today's stocks leaves {{}} with under"
        " half of these spawners. That equilibrium is unstable, or very slow to come.": missed & missed_at_once,
        f"If these F are phased in over {PHASE_IN} years, today's stocks of {{}} do not grow to half of these spawners."
        " They"
        " do if the change is made at once.": missed & ~missed_at_once,
        "If these F are set at once, today's stocks of {} do not grow to half of these spawners. They do if the change"
        " is gradual.": missed_at_once & ~missed,
        f"The spawning biomass at maximum yield is over {_UNSEEN} times the largest on record for {{}}. Growth and"
        " recruitment are unknown at such sizes.": points["ssb"] > _UNSEEN * highest,
    }
    return [text.replace("{}", listing(points.loc[own, "species"])) for text, own in cases.items() if own.any()]
