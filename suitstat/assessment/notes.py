"""What an MSVPA assumed and left out."""

import numpy as np
import pandas as pd

from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.model import Model, Solution
from suitstat.multispecies.pooling import COLLAPSED, SEASONS
from suitstat.multispecies.predation import OTHER_FOOD
from suitstat.phrases import at_age, counted, listing, percent, ranges
from suitstat.tables.arrays import Array
from suitstat.tables.missing import with_whole_m
from suitstat.tables.schema import OTHER

MUCH_UNFED = 0.1  # of a predator species' ration
_SCARCE = 0.1  # of a prey's biomass in the years when it was found


def unfed_table(model: Model, solution: Solution) -> pd.DataFrame:
    """By predator species, the ``share`` of its ration that has no diet, and whether it was ever ``sampled``."""
    ration = solution.abundance * model.ration * (not model.diets.diet.empty)
    unfed = ration * ~solution.preferences.sampled[model.grid.season]
    sums = pd.DataFrame({"all": ration.sum(axis=0), "unfed": unfed.sum(axis=0)})
    sums = sums.groupby(model.grid.groups["species"].rename("predator")).sum().query("all > 0")
    table = pd.DataFrame(
        {"share": sums["unfed"] / sums["all"], "sampled": sums.index.isin(model.diets.eaters["predator"])}
    )
    return table.sort_values("share", ascending=False).reset_index()


def _shares(unfed: pd.DataFrame) -> str:
    return listing(f"{percent(row.share)} for {row.predator}" for row in unfed.itertuples())


def unfed_warning(unfed: pd.DataFrame) -> str:
    """For the headline and the Lowestoft files; nothing if little is lost."""
    much = unfed[unfed["share"] > MUCH_UNFED]
    if much.empty:
        return ""
    remedies = []
    if much["sampled"].any():
        remedies.append("--suitability model gives a diet to every age and quarter of a sampled predator.")
    if len(never := much.loc[~much["sampled"], "predator"]):
        remedies.append(f"Add diets of {listing(never)}, whose ages have none.")
    return (
        f"M2 is too low, because part of the ration has no diet and eats no fish: {_shares(much)}. {' '.join(remedies)}"
    )


def _blank_rations(model: Model) -> str:
    stock = model.data.stock
    blank = stock[stock["ration"].isna() & stock["species"].isin(model.diets.eaters["predator"])]
    names = listing(f"{name} age {ranges(ages)}" for name, ages in blank.groupby("species")["age"])
    return f"M2 may be too low, because the ration is blank for {names}, which so eat nothing. Give it, or 0." * bool(
        names
    )


def _counted_twice(model: Model, solution: Solution) -> str:
    stock = model.data.stock
    names = listing(stock.loc[with_whole_m(stock) & (solution.m2 > 0), "species"].unique())
    return (
        f"Predation on {names} is probably counted twice, because m1 is the whole natural mortality of their"
        " assessment. Give the part without predation: import with --m1, or edit the column."
    ) * bool(names)


def scarcity_notes(grid: Grid, diets: DietsByAge, scarcity: Array, by_mean: bool) -> tuple[list[str], list[str]]:
    """Caveats for the prey that had collapsed when they were not found, and notes for those that were scarce."""

    def named(chosen: np.ndarray) -> str:
        eater, prey = np.nonzero(chosen[:, :-1])
        rows = grid.prey.iloc[prey].assign(year=diets.eaters["year"].to_numpy()[eater]).groupby(["species", "age"])
        return listing((f"{at_age(name, age)} ({ranges(years)})" for (name, age), years in rows["year"]), 6)

    collapsed, caveats, notes = scarcity < COLLAPSED, [], []
    if names := named(collapsed):
        treated = "it is left out of the mean" if by_mean else "the model gives it next to no weight"
        caveats.append(
            f"Some prey were absent or had collapsed, and were not found in the stomachs: {names}. Such a zero says"
            f" nothing of suitability, so {treated}."
        )
    if by_mean and (names := named((scarcity < _SCARCE) & ~collapsed)):
        notes.append(
            f"Some prey were not found when they were below a tenth of their usual biomass: {names}. The mean counts"
            " these zeros in full, though they say little. --suitability model weighs them by what they say."
        )
    return caveats, notes


def caveats_and_notes(model: Model, solution: Solution, separate_years: bool = False) -> tuple[list[str], list[str]]:
    """The caveats are those that belong beside the answer."""
    if model.diets.diet.empty:
        return [], ["No predation is modelled: m1 is the only natural mortality."]
    unfed, scarcity = unfed_table(model, solution), model.estimator(model.shares, model.eaters_of(None)).scarcity
    caveats, scarce = scarcity_notes(model.grid, model.diets, scarcity, solution.anchor is None)
    notes = [*_assumptions(model, solution, separate_years), *scarce]
    if len(missed := unfed[unfed["share"] > 0]) and missed["share"].min() <= MUCH_UNFED:
        notes.append(
            "A predator age causes no M2 in a quarter in which it has no diet, so M2 is too low by what"
            f" those ate. Their part of the species' whole ration is {_shares(missed)}."
        )
    if model.options.other_food == "suitable" and (capped := _steps_without_other_food(model, solution)):
        notes.append(
            f"In {counted(capped, 'combination')} of predator age and time step, fish alone exceed the constant"
            " suitable biomass. Other food is 0 there."
        )
    too_low = unfed_warning(unfed), _blank_rations(model)
    caveats = [_counted_twice(model, solution), *too_low, *model.diets.prey_ages.caveats, *caveats]
    return list(filter(None, caveats)), [note for note in notes if note not in caveats]


def _method(model: Model, solution: Solution) -> str:
    if solution.anchor is None:
        return "the mean suitabilities of all stomach years"
    kind = "yearly" if model.options.yearly else "constant"
    switching = f", with prey switching of exponent {solution.anchor.exponent:.2f}" if model.options.switching else ""
    return f"the {kind} suitabilities of the fitted model{switching}"


def _assumptions(model: Model, solution: Solution, separate_years: bool) -> list[str]:
    options, diet = model.options, model.diets.diet
    notes = [
        f"The MSVPA assumes {OTHER_FOOD[options.other_food]}, and counts prey at their weight"
        f" {'in the sea' if options.prey_weight == 'sea' else 'as ingested'}. M2 rests on {_method(model, solution)}.",
        *model.diets.notes,
    ]
    if solution.anchor is not None and solution.anchor.exponent < 0:
        notes.append(
            "A negative exponent makes predation harder on a falling stock. Error in the biomasses gives one too,"
            " so it may not be real."
        )
    if options.basis == "number":
        notes.append(
            "Diets and rations are in numbers. Where the dataset has no number_share or ration_number, they are derived"
            f" from weights, with {1000 * options.other_item_weight:g} g for an item of other food; each"
            " predator age then eats the same number of prey in every year."
        )
    if options.overlap:
        notes.append(
            "Suitability is overlap times a residual. A missing overlap is the mean of its other years, or else 1."
        )
    elif len(model.data.overlap):
        notes.append("The MSVPA does not use the overlap table; suitstat msvpa --overlap does.")
    if separate_years:
        notes.append("Each year's suitabilities come from a run of its own, where unsampled predators keep the means.")
    if model.key_lacks_numbers:
        notes.append("Where the key has no numbers, prey sizes are split into ages by the MSVPA's own numbers.")
    unweighed = ((diet["prey"] != OTHER) & diet["prey_weight"].isna()).sum()
    if options.prey_weight == "ingested" and unweighed:
        notes.append(f"Prey in {counted(unweighed, 'diet row')} with no prey_weight count at their weight in the sea.")
    return notes


def _steps_without_other_food(model: Model, solution: Solution) -> int:
    preferences, biomass = solution.preferences, model.prey_biomass(solution.abundance)
    weights = preferences.liked
    return sum(
        int(
            (biomass[model.grid.season == season] @ weights[season].T > preferences.suitable[season] * (1 + 1e-9)).sum()
        )
        for season in range(SEASONS)
    )
