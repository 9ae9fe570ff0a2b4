"""From diets as they were sampled, by size class or by age, to diets by age."""

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.multispecies.grid import GROUP, Grid
from suitstat.phrases import counted, listing, percent
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.diet_checks import SAMPLE, SUM_TOLERANCE
from suitstat.tables.keys import found_in, positions
from suitstat.tables.schema import CELL, OTHER, STEP

MIN_COVER = 0.5  # of a predator age, by the size classes that were sampled
MAX_LENGTH_RATIO = 1.5  # between an assessed predator age and the size class that stands in for it
_AS_PREDATOR = {"species": "predator", "age": "predator_age", "size": "predator_size"}
_AS_PREY = {"species": "prey", "age": "prey_age", "size": "prey_size"}
_PREY_CLASS = [*STEP, "prey", "prey_size"]
_EATER = [*STEP, "predator", "predator_age"]


class DietsByAge:
    """A linear map from the rows of a diet table to an array of eater by prey.

    A *sample* is one predator size or age in one year and quarter, as in the diet table. An *eater*
    is a predator age that takes its diet from one or more samples. The last prey is other food.

    Parameters
    ----------
    cells
        Every year, quarter, species and age that feeds, with ``length`` and ``assessed``.
    numbers
        Mean numbers by step and prey group, 0 where it cannot be eaten. They stand in for blank
        numbers in the key.
    """

    def __init__(self, diet: pd.DataFrame, key: pd.DataFrame, cells: pd.DataFrame, grid: Grid, numbers: Array) -> None:
        self.notes: list[str] = []
        self.diet = diet
        self.sample = np.asarray(diet.groupby(SAMPLE, dropna=False, sort=False).ngroup(), dtype=int)
        measures = diet[["hauls", "predator_length"]].groupby(self.sample).first()
        self.samples = diet[SAMPLE].drop_duplicates(ignore_index=True).join(measures)
        totals = np.bincount(self.sample, diet["share"])
        self.sampled_shares: Array = diet["share"].to_numpy() / totals[self.sample]
        if (rescaled := np.abs(totals - 1) > 1e-4).any():
            self.notes.append(
                f"The shares of {counted(int(rescaled.sum()), 'diet')} miss 1 by up to {SUM_TOLERANCE} and"
                " are rescaled."
            )

        mix = predator_mix(self.samples, key, cells)
        self.eaters = mix[_EATER].drop_duplicates().sort_values(_EATER, ignore_index=True)
        self.step = positions(self.eaters[STEP], grid.steps)
        self.group = positions(self.eaters[["predator", "predator_age"]], grid.groups)
        self.mix = mix.assign(eater=positions(mix[_EATER], self.eaters))[["eater", "sample", "mix"]]
        self._note_unused_samples()

        self.shape = (len(self.eaters), grid.prey_count + 1)
        self._prey, self.prey_ages = grid.prey, _prey_ages(key, grid, numbers)
        self.operator = self.operator_for(diet, self.sample)
        self._note_prey_without_age()

    def operator_for(self, rows: pd.DataFrame, sample: np.ndarray) -> sparse.csr_array:
        """The same map from other diet rows of the same samples."""
        split = self._prey_split(rows)
        links = self.mix.merge(split.assign(sample=sample[split["entry"]]), on="sample")
        return sparse.csr_array(
            (links["mix"] * links["split"], (links["eater"] * self.shape[1] + links["column"], links["entry"])),
            shape=(self.shape[0] * self.shape[1], len(rows)),
        )

    def rows_for(self, eaten: np.ndarray) -> tuple[pd.DataFrame, sparse.csr_array]:
        """The diet rows that would record what is ``eaten``, by sample and prey age, and the map from that to them.

        A prey that the predator's real diets have by size is spread over its sizes as in the key.
        """
        sample, column = np.nonzero(eaten)
        names = {"prey": np.append(self._prey["species"], OTHER), "prey_age": np.append(self._prey["age"], 0)}
        rows = self.samples[[*STEP, "predator"]].iloc[sample].assign(sample=sample, column=column)
        rows = rows.assign(**{name: values[column] for name, values in names.items()}, part=1.0)
        sized = self.diet.loc[self.diet["prey_size"].notna(), ["predator", "prey"]].drop_duplicates()
        ages, place = self.prey_ages, [*STEP, "column"]
        by_size = found_in(rows[["predator", "prey"]], sized) & found_in(rows[place], ages[place])
        parts = ages[[*place, "prey_size"]].assign(
            part=ages["proportion"] / ages.groupby(place)["proportion"].transform("sum")
        )
        split = rows[by_size].drop(columns=["prey_age", "part"]).merge(parts)
        links = pd.concat([part for part in (split, rows[~by_size]) if len(part)], ignore_index=True)
        links = links.reindex(columns=[*rows.columns, "prey_size"]).astype({"prey_size": object, "prey_age": "Int64"})
        row = links.groupby(["sample", "prey", "prey_age", "prey_size"], dropna=False).ngroup().to_numpy()
        source = links["sample"] * self.shape[1] + links["column"]
        table = links.iloc[np.unique(row, return_index=True)[1]].drop(columns=["column", "part"])
        return table.reset_index(drop=True), sparse.csr_array((links["part"], (row, source)), (len(table), eaten.size))

    def shares(self, sampled_shares: Array | None = None) -> Array:
        """The diet of each eater, from one share for each row of the diet table."""
        values = self.sampled_shares if sampled_shares is None else sampled_shares
        return np.asarray(self.operator @ values).reshape(self.shape)

    def ingested_weights(self, in_sea: Array) -> Array:
        """Weight eaten over numbers eaten. Rows of the diet with no prey_weight count at the weight in the sea."""
        weighed = self.diet["prey_weight"].notna().to_numpy()
        numbers = self.shares(np.nan_to_num(self.sampled_shares / self.diet["prey_weight"].to_numpy()))[:, :-1]
        numbers += ratio(self.shares(self.sampled_shares * ~weighed)[:, :-1], in_sea)
        return ratio(self.shares()[:, :-1], numbers)

    def _note_unused_samples(self) -> None:
        unused = self.samples.drop(self.mix["sample"].unique())["predator"].value_counts()
        if len(unused):
            self.notes.append(
                f"{unused.sum():,} of {len(self.samples):,} sampled size classes stand for no feeding predator"
                " age and are"
                f" not used: {listing(f'{count} of {name}' for name, count in unused.items())}."
            )

    def _note_prey_without_age(self) -> None:
        split = self._prey_split(self.diet)
        fish = (self.diet["prey"] != OTHER).to_numpy()
        unaged = fish & np.isin(np.arange(len(fish)), split.loc[split["column"] == len(self._prey), "entry"])
        if lost := self.sampled_shares[unaged].sum():
            self.notes.append(
                f"{percent(lost / self.sampled_shares[fish].sum())} of the fish prey is in sizes that the key"
                f" cannot age, and counts as other food ({counted(unaged.sum(), 'diet row')})."
            )

    def _prey_split(self, rows: pd.DataFrame) -> pd.DataFrame:
        """The part (``split``) of each row of the diet (``entry``) that goes to each prey ``column``."""
        entries = rows[[*STEP, "prey", "prey_age", "prey_size"]].assign(entry=np.arange(len(rows)))
        by_age = entries.assign(column=positions(entries[["prey", "prey_age"]], self._prey), split=1.0)
        by_size = entries[[*_PREY_CLASS, "entry"]].dropna().merge(self.prey_ages)
        aged = (by_age["column"] >= 0).to_numpy() | np.isin(entries["entry"], by_size["entry"])
        parts = [by_age[by_age["column"] >= 0], by_size, by_age[~aged].assign(column=len(self._prey))]
        return pd.concat([part[["entry", "column", "split"]] for part in parts])


def _prey_ages(key: pd.DataFrame, grid: Grid, numbers: Array) -> pd.DataFrame:
    """Each prey size class's ``split`` over the prey ``column``s, and the ``proportion`` of that age in the class."""
    step, column = positions(key[STEP], grid.steps), positions(key[GROUP], grid.prey)
    modelled = np.where((step >= 0) & (column >= 0), numbers[step, column], 0)
    blank = key["numbers"].isna().groupby([key[name] for name in [*STEP, "species"]]).transform("any")
    weights = key["proportion"] * key["numbers"].mask(blank, modelled) * (modelled > 0)
    ages = key.assign(column=column, split=weights).rename(columns=_AS_PREY)
    ages = ages.loc[weights > 0, [*_PREY_CLASS, "column", "split", "proportion"]]
    return ages.assign(split=ages["split"] / ages.groupby(_PREY_CLASS)["split"].transform("sum"))


def predator_mix(samples: pd.DataFrame, key: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The weight (``mix``) of each sample in the diet of each predator age."""
    samples = samples.assign(sample=np.arange(len(samples)))
    by_age = samples[samples["predator_age"].notna()].assign(mix=1.0)
    sized = samples[samples["predator_size"].notna()].drop(columns="predator_age")

    feeding = key.loc[found_in(key[CELL], cells[CELL]), [*CELL, "size", "proportion"]]
    by_key = sized.merge(feeding.rename(columns=_AS_PREDATOR))
    cover = by_key.groupby(_EATER)["proportion"].transform("sum")
    by_key = by_key.assign(mix=by_key["proportion"] / cover)[cover >= MIN_COVER - 1e-12]

    near = sized.merge(cells[~found_in(cells[CELL], key[CELL])].rename(columns=_AS_PREDATOR))
    distance = np.abs(np.log(near["predator_length"] / near["length"]))
    near = near.assign(distance=distance.round(12), order=pd.to_numeric(near["predator_size"], errors="coerce"))
    near = near[distance.notna() & (~near["assessed"] | (distance <= np.log(MAX_LENGTH_RATIO) + 1e-12))]
    nearest = near.sort_values(["distance", "predator_length", "order", "predator_size"]).drop_duplicates(_EATER)

    parts = [part[[*_EATER, "sample", "mix"]] for part in (by_age, by_key, nearest.assign(mix=1.0))]
    return pd.concat([part.astype({"predator_age": "int64"}) for part in parts], ignore_index=True)
