"""A forecast at status quo, held against the last years of the MSVPA."""

import numpy as np
import pandas as pd

from suitstat.forecast.baseline import Baseline
from suitstat.forecast.engine import MEASURES, Equilibrium
from suitstat.forecast.future import Future
from suitstat.forecast.spawners import Recruits
from suitstat.phrases import about, listing, ranges, rounded

RECENT_YEARS, FAR = 10, 1.5
_WORDS = {"recruitment": "recruitment", "yield": "yield", "biomass": "biomass", "ssb": "spawning biomass"}


def recent_table(base: Baseline, found: Equilibrium, recruits: Recruits, status_quo: int) -> pd.DataFrame:
    """``status_quo`` is the place of that scenario in ``found``."""
    levels = dict(zip(MEASURES, found.level[:, status_quo], strict=True))
    levels = {"recruitment": recruits.at(levels["ssb"]), **levels}
    years = base.whole_years[-RECENT_YEARS:]
    past = base.history.loc[years].mean()
    parts = [
        pd.DataFrame({"species": base.species, "measure": name, "forecast": own, "recent": past[name].to_numpy()})
        for name, own in levels.items()
    ]
    table = pd.concat(parts, ignore_index=True).assign(status=np.tile(found.status[status_quo], len(parts)))
    table["ratio"] = (table["forecast"] / table["recent"]).where(table["recent"] > 0)
    return table.assign(far=table["ratio"].notna() & ~table["ratio"].between(1 / FAR, FAR))


def _by_distance(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.iloc[np.argsort(-np.abs(np.log(np.maximum(rows["ratio"].to_numpy(), 1e-9))), kind="stable")]


def _times(value: float) -> str:
    return f"{rounded(value, 2)} times" if value >= 0.01 else "next to none of"


def recent_caveats(table: pd.DataFrame, base: Baseline, future: Future) -> list[str]:
    """Recruitment that is far off explains a yield that is, so each stock is named once."""
    years = base.whole_years[-RECENT_YEARS:]
    far, recent, caveats = _by_distance(table[table["far"]]), ranges(years), []
    yields = table[table["measure"] == "yield"].set_index("species")

    def with_yield(name: str) -> str:
        own = yields.loc[name]
        return f", and {about(own['forecast'])} t of yield against {about(own['recent'])} t" * bool(own["far"])

    recruits = far[far["measure"] == "recruitment"]
    if len(recruits):
        named = listing(
            (f"{r.species} ({_times(r.ratio)} the recruits{with_yield(r.species)})" for r in recruits.itertuples()), 20
        )
        options = ["--recruitment constant"] * bool(future.curves) + [f"--recruitment-years {recent}"]
        fix = f"{' '.join(options)} holds recruitment at the level of those years."
        caveats.append(f"At status quo, the long term is far from {recent} for {named}. {fix}")
    if lost := listing(yields.index[yields["status"].isin(["collapse", "unsettled"]) & (yields["ratio"] < 1)]):
        caveats.append(
            f"The status quo is more than {lost} can bear in this model: the spawners collapse, or keep falling."
        )
    rest = far[~far["species"].isin(recruits["species"])].drop_duplicates("species")
    if len(rest):
        named = listing((f"{r.species} ({_times(r.ratio)} the {_WORDS[r.measure]})" for r in rest.itertuples()), 20)
        fix = f"--base-years {recent} takes F and the weights from those years. " * (base.base_years != years)
        caveats.append(
            f"With recruitment near that of {recent}, the long term at status quo is still far from those years for"
            f" {named}. {fix}A stock may also not yet have settled after a change in its F or its predators."
        )
    return caveats
