"""From diets as they were sampled, by size class or by age, to diets by age."""

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.multispecies.grid import Grid
from suitstat.multispecies.prey_ages import PreyAges
from suitstat.phrases import counted, listing
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.diet_checks import SAMPLE, SUM_TOLERANCE
from suitstat.tables.keys import found_in, positions
from suitstat.tables.schema import CELL, OTHER, STEP

MIN_COVER = 0.5  # of a predator age, by the size classes that were sampled
MAX_LENGTH_RATIO = 1.5  # between an assessed predator age and the size class that stands in for it
_AS_PREDATOR = {"species": "predator", "age": "predator_age", "size": "predator_size"}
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
        self.mix = mix.assign(eater=positions(mix[_EATER], self.eaters))[["eater", "sample", "mix", "heavier"]]
        self._note_unused_samples()

        self.shape = (len(self.eaters), grid.prey_count + 1)
        self._prey, self.prey_ages = grid.prey, PreyAges(diet, self.sample, key, grid, numbers)
        self.operator = self._operator(self.prey_ages.split, self.sample)
        self.notes += self.prey_ages.notes

    def operator_for(self, rows: pd.DataFrame, sample: np.ndarray) -> sparse.csr_array:
        """The same map from other diet rows of the same samples."""
        return self._operator(self.prey_ages.of_rows(rows), sample)

    def _operator(self, split: pd.DataFrame, sample: np.ndarray) -> sparse.csr_array:
        links = self.mix.merge(split.assign(sample=sample[split["entry"]]), on="sample")
        return sparse.csr_array(
            (links["mix"] * links["split"], (links["eater"] * self.shape[1] + links["column"], links["entry"])),
            shape=(self.shape[0] * self.shape[1], len(sample)),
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
        ages, place = self.prey_ages.of_classes, [*STEP, "column"]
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

    def sample_shares(self) -> Array:
        """The diet of each sample, by prey age."""
        split, shares = self.prey_ages.split, np.zeros((len(self.samples), self.shape[1]))
        entry = split["entry"].to_numpy(int)
        np.add.at(shares, (self.sample[entry], split["column"]), self.sampled_shares[entry] * split["split"].to_numpy())
        return shares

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
                f"{unused.sum():,} of {len(self.samples):,} sampled size classes stand for no feeding predator age and"
                f" are not used: {listing(f'{count} of {name}' for name, count in unused.items())}."
            )


def predator_mix(samples: pd.DataFrame, key: pd.DataFrame, cells: pd.DataFrame) -> pd.DataFrame:
    """The weight (``mix``) of each sample in the diet of each predator age.

    Where a size class stands in for an age that the key lacks, its fish are ``heavier`` than that age by this much
    in logs, with weight as the cube of length.
    """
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

    nearest = nearest.assign(mix=1.0, heavier=3 * np.log(nearest["predator_length"] / nearest["length"]))
    parts = [by_age.assign(heavier=0.0), by_key.assign(heavier=0.0), nearest]
    parts = [part[[*_EATER, "sample", "mix", "heavier"]] for part in parts]
    return pd.concat([part.astype({"predator_age": "int64"}) for part in parts], ignore_index=True)
