"""Mean catches per hour. A haul with no record of a species caught none of it."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.readers.sheets import MAX_ROWS
from suitstat.tables.schema import STEP

_USUAL_CONDITION = 1e-5  # g per mm³
_LEAST_WEIGHED = 30


def mean_over_hauls(catches: pd.DataFrame, hauls: pd.DataFrame, places: list[str], kinds: list[str]) -> pd.DataFrame:
    """By ``places`` of the hauls and ``kinds`` of their catches, for those that were caught there.

    It has the number of ``hauls``, those ``with_catch``, the ``mean`` and its standard error.
    """
    by_haul = catches.groupby(["haul", *kinds])["per_hour"].sum().reset_index().join(hauls[places], on="haul")
    by_haul = by_haul.assign(square=by_haul["per_hour"] ** 2, with_catch=by_haul["per_hour"] > 0)
    sums = by_haul.groupby([*places, *kinds])[["per_hour", "square", "with_catch"]].sum().reset_index()
    count = sums.join(hauls.groupby(places).size().rename("hauls"), on=places)["hauls"]
    mean = sums["per_hour"] / count
    variance = (sums["square"] - count * mean**2).clip(lower=0) / (count - 1).where(count > 1)
    return sums[[*places, *kinds, "with_catch"]].assign(hauls=count, mean=mean, se=np.sqrt(variance / count))


def _with_zeros(means: pd.DataFrame, hauls: pd.DataFrame, places: list[str], kinds: pd.DataFrame) -> pd.DataFrame:
    """A row for each of ``kinds`` in every place that was fished, in the same step if they have one."""
    fished = hauls.groupby(places).size().rename("hauls").reset_index()
    by_step = STEP[0] in kinds
    if len(kinds) * len(fished) / (len(fished.drop_duplicates(STEP)) if by_step else 1) > MAX_ROWS:
        raise InputError(f"The catch rates would pass the limit of {MAX_ROWS:,} rows. Choose some with --species.")
    table = fished.merge(kinds, "inner" if by_step else "cross").merge(means.drop(columns="hauls"), "left")
    none = table["mean"].isna()
    table = table.assign(se=table["se"].mask(none & (table["hauls"] > 1), 0))
    return table.fillna({"mean": 0, "with_catch": 0}).astype({"with_catch": int})


def species_means(catches: pd.DataFrame, hauls: pd.DataFrame) -> pd.DataFrame:
    """Every valid haul counts alike."""

    def mean_of(values: pd.Series) -> pd.DataFrame:
        means = mean_over_hauls(catches.assign(per_hour=values), hauls, STEP, ["species"])
        return _with_zeros(means, hauls, STEP, catches[["species"]].drop_duplicates().sort_values("species"))

    numbers, lengths = mean_of(catches["per_hour"]), mean_of(catches["per_hour"] * catches["lower"])
    return numbers[[*STEP, "species"]].assign(
        valid_hauls=numbers["hauls"],
        mean_per_hour=numbers["mean"],
        se=numbers["se"],
        hauls_with_catch=numbers["with_catch"],
        mean_lower_length_mm=lengths["mean"] / numbers["mean"].where(numbers["mean"] > 0),
    )


def biomass_index(catches: pd.DataFrame, hauls: pd.DataFrame, aged: pd.DataFrame) -> pd.DataFrame:
    """Kg an hour, with weight as the cube of length. Its constant is measured where enough aged fish were weighed."""
    weighed = aged[(aged["grams"] > 0) & (aged["count"] == 1)]
    condition = weighed["grams"] / (weighed["lower"] + weighed["width"] / 2) ** 3
    condition = condition[(condition / _USUAL_CONDITION).between(0.02, 10)].groupby(weighed["species"])  # in grams
    own = catches["species"].map(condition.median()[condition.size() >= _LEAST_WEIGHED]).astype(float)
    kg = catches["per_hour"] * own.fillna(_USUAL_CONDITION) * (catches["lower"] + catches["width"] / 2) ** 3 / 1000
    means = mean_over_hauls(catches.assign(per_hour=kg), hauls, STEP, ["species"])
    means = _with_zeros(means, hauls, STEP, catches[["species"]].drop_duplicates().sort_values("species"))
    return means[[*STEP, "species"]].assign(
        biomass=means["mean"], cv=means["se"] / means["mean"].where(means["mean"] > 0)
    )


def in_bins(rows: pd.DataFrame, amount: str, step: int) -> pd.DataFrame:
    """Classes wider than ``step`` mm are spread evenly over bins of that width. ``length`` is the middle of each."""
    parts = np.maximum(rows["width"].to_numpy() // step, 1).astype(int)
    split = rows.iloc[np.repeat(np.arange(len(rows)), parts)].reset_index(drop=True)
    count, place = np.repeat(parts, parts), np.arange(parts.sum()) - np.repeat(np.cumsum(parts) - parts, parts)
    length = split["lower"] + (place + 0.5) * split["width"] / count
    return split.assign(**{amount: split[amount] / count}, length=length, bin=(length // step).astype(int))


def size_classes(lengths: np.ndarray, bounds: Sequence[float]) -> np.ndarray:
    """The lower bound of each one's class."""
    return np.asarray(np.array(bounds)[np.searchsorted(bounds, lengths, side="right") - 1])


def rates_by_size(catches: pd.DataFrame, hauls: pd.DataFrame, bounds: Sequence[float]) -> pd.DataFrame:
    """For the hauls that have an area. A size class has a row in every area, if it was caught in any."""
    hauls, kind = hauls.dropna(subset="area"), [*STEP, "species", "size"]
    catches = in_bins(catches[catches["haul"].isin(hauls.index) & (catches["per_hour"] > 0)], "per_hour", 10)
    catches = catches.assign(size=size_classes(catches["length"], bounds), mm=catches["length"] * catches["per_hour"])
    sums = catches.join(hauls[STEP], on="haul").groupby(kind)[["mm", "per_hour"]].sum()
    classes = (sums["mm"] / sums["per_hour"]).rename("length").reset_index()
    places = [*STEP, "area", "area_size"]
    table = _with_zeros(mean_over_hauls(catches, hauls, places, kind[2:]), hauls, places, classes)
    table = table.rename(columns={"mean": "catch_rate"}).sort_values([*kind, "area"], ignore_index=True)
    columns = [*kind, "area", "catch_rate", "se", "hauls", "area_size", "length"]
    return table.assign(size=[f"{bound:g}" for bound in table["size"]])[columns]


def rates_by_rectangle(catches: pd.DataFrame, hauls: pd.DataFrame) -> pd.DataFrame:
    """Only where the species was caught."""
    hauls = hauls.dropna(subset="rectangle")
    means = mean_over_hauls(catches[catches["haul"].isin(hauls.index)], hauls, [*STEP, "rectangle"], ["species"])
    return means.rename(columns={"mean": "catch_rate"})[[*STEP, "species", "rectangle", "catch_rate", "se", "hauls"]]
