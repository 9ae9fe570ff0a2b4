"""From the prey of a diet table, by age, by size or with no length at all, to prey ages."""

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.errors import InputError
from suitstat.multispecies.grid import GROUP, Grid
from suitstat.phrases import counted, listing, percent, ranges
from suitstat.tables.arrays import Array
from suitstat.tables.diet_checks import has_no_size
from suitstat.tables.keys import found_in, positions
from suitstat.tables.schema import OTHER, STEP

_AS_PREY = {"species": "prey", "age": "prey_age", "size": "prey_size"}
_PREY = [*STEP, "prey"]
_CLASS = [*_PREY, "prey_size"]
_SPLIT = ["entry", "column", "split"]


class PreyAges:
    """A prey *column* is one species at one age, and the last is other food.

    ``numbers`` is by step and prey column, and 0 where it cannot be eaten. It stands in for blank numbers in the key.

    Attributes
    ----------
    of_classes
        Each size class's ``split`` over the ``column``s, and the ``proportion`` of that age which is in the class.
    split
        The part of each row of the diet (``entry``) that goes to each ``column``.
    """

    def __init__(self, diet: pd.DataFrame, sample: np.ndarray, key: pd.DataFrame, grid: Grid, numbers: Array) -> None:
        self._grid, self.notes, self.caveats = grid, list[str](), list[str]()
        key = self._with_borrowed_years(key, diet.loc[diet["prey_size"].notna(), _PREY].drop_duplicates())
        step, column = positions(key[STEP], grid.steps), positions(key[GROUP], grid.prey)
        modelled = np.where((step >= 0) & (column >= 0), numbers[step, column], 0)
        blank = key["numbers"].isna().groupby([key[name] for name in [*STEP, "species"]]).transform("any")
        weights = key["proportion"] * key["numbers"].mask(blank, modelled) * (modelled > 0)
        ages = key.assign(column=column, split=weights).rename(columns=_AS_PREY)
        ages = ages.loc[weights > 0, [*_CLASS, "column", "split", "proportion"]]
        self.of_classes = ages.assign(split=ages["split"] / ages.groupby(_CLASS)["split"].transform("sum"))

        rows = diet.assign(entry=np.arange(len(diet)), sample=sample)
        keyed = found_in(diet[_PREY], key[[*STEP, "species"]])
        unmeasured = diet["prey_size"].notna().to_numpy() & (has_no_size(diet, key) | ~keyed)
        self.split = self.of_rows(diet)
        if unmeasured.any():
            self.split = self._with_spread(rows, unmeasured, ages, numbers)
        self._note_unaged(rows)

    def of_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The split of rows that have an age or a size. What the key cannot age is other food."""
        entries = rows[[*_CLASS, "prey_age"]].assign(entry=np.arange(len(rows)))
        by_age = entries.assign(column=positions(entries[["prey", "prey_age"]], self._grid.prey), split=1.0)
        by_size = entries[[*_CLASS, "entry"]].dropna().merge(self.of_classes)
        aged = (by_age["column"] >= 0).to_numpy() | np.isin(entries["entry"], by_size["entry"])
        parts = [by_age[by_age["column"] >= 0], by_size, by_age[~aged].assign(column=self._grid.prey_count)]
        return pd.concat([part[_SPLIT] for part in parts])

    def mixing(self) -> sparse.csr_array:
        """By step and column on both axes: which ages the fish that the key puts down to an age really are.

        It is 0 for an age that the key lacks.
        """
        ages, count = self.of_classes, self._grid.prey_count
        place = positions(ages[STEP], self._grid.steps) * count + ages["column"].to_numpy()
        cells, shape = (place, ages.groupby(_CLASS).ngroup().to_numpy()), (len(self._grid.steps) * count, len(ages))
        in_class = ages["proportion"] / ages.groupby(place)["proportion"].transform("sum")
        return sparse.csr_array((in_class, cells), shape) @ sparse.csr_array((ages["split"], cells), shape).T

    def _with_borrowed_years(self, key: pd.DataFrame, eaten: pd.DataFrame) -> pd.DataFrame:
        """A prey with no key in a quarter takes that of the nearest year."""
        keyed = key[[*STEP, "species"]].drop_duplicates()
        lacking = eaten[~found_in(eaten, keyed)].set_axis(["wanted", "quarter", "species"], axis=1).merge(keyed)
        if lacking.empty:
            return key
        lacking = lacking.assign(apart=(lacking["wanted"] - lacking["year"]).abs()).sort_values(["apart", "year"])
        nearest = lacking.drop_duplicates(["wanted", "quarter", "species"])
        names = listing(f"{name} ({ranges(years)})" for name, years in nearest.groupby("species")["wanted"])
        self.notes.append(f"Prey sizes are aged by the key of the nearest year where their own has none: {names}.")
        borrowed = nearest.merge(key).assign(year=lambda rows: rows["wanted"], numbers=np.nan)
        return pd.concat([key, borrowed[key.columns]], ignore_index=True)

    def _with_spread(
        self, rows: pd.DataFrame, unmeasured: np.ndarray, ages: pd.DataFrame, numbers: Array
    ) -> pd.DataFrame:
        """Prey with no length are as old as the sample's or the predator's measured ones, or else as the stock."""
        grid, left = self._grid, rows[unmeasured]
        known = self.split[self.split["column"] < grid.prey_count].merge(rows, on="entry").eval("split = split * share")
        step, column = np.nonzero(numbers[:, : grid.prey_count])
        in_sea = grid.steps.iloc[step].assign(
            prey=grid.prey["species"].to_numpy()[column], column=column, split=numbers[step, column]
        )
        parts = []
        for basis, on in ((known, ["sample", "prey"]), (known, [*_PREY, "predator"]), (ages, _PREY), (in_sea, _PREY)):
            if basis is ages:
                by_numbers = left
            sums = basis[basis["split"] > 0].groupby([*on, "column"])["split"].sum().reset_index()
            found = left[[*on, "entry"]].merge(sums)
            parts.append(found.assign(split=found["split"] / found.groupby("entry")["split"].transform("sum")))
            left = left[~left["entry"].isin(found["entry"])]
        spread = pd.concat([part[_SPLIT] for part in parts])
        like_measured = rows[unmeasured].drop(by_numbers.index)
        self._note(rows, like_measured, "has no length, and is spread over ages as the predator's measured prey are")
        self._note(
            rows,
            by_numbers.drop(left.index),
            "has no length or no key in its quarter, nor measured prey to go by. It is spread over ages by their"
            " numbers, which favours the young",
            warn=True,
        )
        return pd.concat([self.split[~self.split["entry"].isin(spread["entry"])], spread])

    def _note_unaged(self, rows: pd.DataFrame) -> None:
        fish = rows[(rows["prey"] != OTHER) & (rows["share"] > 0)]
        unaged = fish[fish["entry"].isin(self.split.loc[self.split["column"] == self._grid.prey_count, "entry"])]
        if len(fish) == len(unaged) > 0:
            raise InputError(
                f"The key can age none of the fish prey, such as {fish['prey'].iloc[0]} of size"
                f' "{fish["prey_size"].iloc[0]}". Give prey_size in the diet table as the key gives size.'
            )
        self._note(rows, unaged, "is in sizes that the key cannot age, and counts as other food", warn=True)

    def _note(self, rows: pd.DataFrame, chosen: pd.DataFrame, fate: str, *, warn: bool = False) -> None:
        """With ``warn``, it is a caveat if it concerns over a tenth of any prey."""
        if not chosen["share"].sum() > 0:
            return
        totals = rows[rows["prey"] != OTHER].groupby("prey")["share"].sum()
        parts = (chosen.groupby("prey")["share"].sum() / totals).dropna().sort_values(ascending=False)
        named = listing((f"{percent(part)} of {name}" for name, part in parts.items()), 6)
        self.notes.append(
            f"{percent(chosen['share'].sum() / totals.sum())} of the fish prey {fate}"
            f" ({counted(len(chosen), 'diet row')}). That is {named}."
        )
        if warn and parts.max() > 0.1:
            self.caveats.append(self.notes[-1])
