"""Do the intervals of a diet matrix cover the truth? python benchmarks/diet_matrix.py"""

from common import in_parallel, show

import suitstat

SEAS = 60
CASES = {
    "25 hauls a quarter": {"hauls": 25},
    "60 hauls": {"hauls": 60},
    "60 hauls, from cruises that differ by a CV of 0.3": {"hauls": 60, "cruise_cv": 0.3},
}


def true_shares(sea):
    """Each age's true diet, weighted by the tonnes that it ate."""
    fish = sea.stock.merge(sea.dataset.stock[["year", "quarter", "species", "age", "ration", "inside"]])
    fish = fish.rename(columns={"species": "predator", "age": "predator_age"}).query("year == 2002")
    fish["eats"] = fish["n_mean"] * fish["ration"]
    rows = sea.suitability.merge(fish).eval("tonnes = share * eats * inside").query("prey != 'Other'")
    return rows.groupby(["predator", "prey"])["tonnes"].sum() / fish.groupby("predator")["eats"].sum()


def shares(case, seed):
    sea = suitstat.simulate_sea(seed=seed, years=range(2001, 2004), stomach_years=[2002], **CASES[case])
    found = suitstat.balance_food_web(data=sea.dataset, stomachs=sea.stomachs, replicates=400, seed=seed).diet
    both = found.join(true_shares(sea).rename("truth"), on=["predator", "prey"]).query("truth >= 0.01")
    covered = both["truth"].between(both["lower"], both["upper"])
    return {"case": case, "covered": covered, "estimate / truth": both["share"] / both["truth"]}


if __name__ == "__main__":
    table = in_parallel(shares, [(case, seed) for case in CASES for seed in range(SEAS)])
    show(f"Shares of 1% or more, in {SEAS} seas of each kind", table.groupby("case", sort=False).mean())
