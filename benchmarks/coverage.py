"""How often the 95% intervals of diet shares above 5% cover the truth, on simulated surveys."""

from common import in_parallel, show

import suitstat

KEY = ["year", "quarter", "predator", "predator_size", "prey"]


def survey(seed, hauls, pooled):
    sea = suitstat.simulate_sea(seed=seed, years=range(2001, 2003), stomach_years=[2002], hauls=hauls, pooled=pooled)
    truth = sea.diet.assign(prey=sea.diet["prey"].mask(sea.diet["prey_size"] < 50, "Other"))
    truth = truth.groupby(KEY)["share"].sum().rename("truth").reset_index().query("truth > 0.05")
    found = suitstat.compile_diet(sea.stomachs, replicates=300, seed=seed).diet_by_species.astype(
        {"predator_size": float}
    )
    # A prey that the survey missed has no interval, and counts as a miss.
    both = truth.merge(found[KEY[:-1]].drop_duplicates()).merge(found, how="left")
    covered = both["truth"].between(both["lower"], both["upper"])
    return {"hauls": hauls, "pooled": pooled, "covered": covered, "bias": both["share"].fillna(0) - both["truth"]}


if __name__ == "__main__":
    designs = [(25, True), (60, True), (60, False), (150, True)]
    rows = in_parallel(survey, [(seed, *design) for design in designs for seed in range(40)])
    summary = rows.groupby(["hauls", "pooled"]).agg(
        intervals=("covered", "size"), coverage=("covered", "mean"), bias=("bias", "mean")
    )
    show("Coverage over 40 surveys of each design", summary)
