"""Age-length keys, raised to the survey's catches.

With C the catch per hour of an area at a length, and P(a | l) the share of age a among the fish aged at that length,

    N(l, a) = Σ_areas (area's share of the sea) · C(l) · P(a | l)

P is the area's own if it has aged fish of that length, and else the whole sea's. A length that nobody aged takes P from
its neighbours. Replicates resample whole hauls, with their catches and their aged fish together.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
import pandas as pd
from scipy import sparse

from suitstat.replicates import Replication
from suitstat.stomachs.bootstrap import HaulBootstrap
from suitstat.tables.arrays import Array, normalised, ratio, summing
from suitstat.tables.schema import CELL, STEP
from suitstat.trawls.rates import in_bins, size_classes

REACH = 1.25  # a fish that lies further than this factor beyond all aged ones may well be of an age that none had
_NEAR, _ENOUGH = 0.1, 5  # in length, and in number, for the fish that a plus group is spread like
_SAMPLING = ["aged", "samples", "filled", "unaged"]


@dataclass(frozen=True, eq=False)
class Keys:
    key: pd.DataFrame
    numbers_at_age: pd.DataFrame
    sampling: pd.DataFrame


def from_neighbours(shares: Array, first_age: bool) -> Array:
    """By length, age and replicate. A gap is bridged in a straight line, and beyond the ends the last key goes on.

    It goes on only within ``REACH``, or below the shortest fish with ``first_age``: if none can be younger.
    """
    known, place = shares.any(axis=1), np.arange(len(shares))[:, None]
    below = np.maximum.accumulate(np.where(known, place, -1))
    above = np.minimum.accumulate(np.where(known, place, len(shares))[::-1])[::-1]
    low, high = np.where(below < 0, above, below), np.where(above == len(shares), below, above)
    lower, upper = (np.take_along_axis(shares, np.clip(own, 0, len(shares) - 1)[:, None], 0) for own in (low, high))
    filled = lower + ratio(place - low, high - low)[:, None] * (upper - lower)
    too_short = (below < 0) & (REACH * (place + 0.5) < above + 0.5) & ~(first_age & (filled[:, 0] > 0.5))
    too_long = (above == len(shares)) & (place + 0.5 > REACH * (below + 0.5))
    return np.asarray(filled * ~(too_short | too_long)[:, None])


def _without_plus_groups(aged: pd.DataFrame) -> pd.DataFrame:
    """A fish of "6+" is spread over the ages of those about as long that were read as 6 or more."""
    exact, plus = aged[~aged["plus"]], aged[aged["plus"]].reset_index(drop=True)
    older = exact[exact["age"] >= plus["age"].min()].groupby(["lower", "age"])["count"].sum().reset_index()
    pairs = plus.reset_index().merge(older, "cross", suffixes=("", "_exact"))
    pairs = pairs[(pairs["age_exact"] >= pairs["age"]) & ((pairs["lower_exact"] / pairs["lower"] - 1).abs() <= _NEAR)]
    pairs = pairs[pairs.groupby("index")["count_exact"].transform("sum") >= _ENOUGH]
    part = pairs["count_exact"] / pairs.groupby("index")["count_exact"].transform("sum")
    spread = pairs.assign(age=pairs["age_exact"], count=pairs["count"] * part)[aged.columns]
    return pd.concat([part for part in (exact, spread, plus.drop(pairs["index"].unique())) if len(part)])


class _Key:
    """Of one species in one step. A *cell* is one length in one area, and a *unit* is what is resampled."""

    def __init__(
        self, catches: pd.DataFrame, aged: pd.DataFrame, quarter: int, units: int, bounds: Sequence[float]
    ) -> None:
        step = 5 if aged["width"].max() <= 5 else 10
        catches = in_bins(catches, "per_hour", step)
        aged = in_bins(_without_plus_groups(aged) if aged["plus"].any() else aged, "count", step)
        self.ages, age = np.unique(aged["age"], return_inverse=True)
        self._first_age, bins = self.ages[0] <= (quarter == 1), max(catches["bin"].max(), aged["bin"].max()) + 1
        cell, cells = pd.MultiIndex.from_frame(catches[["area", "bin"]]).factorize()
        self._bin, own = (
            cells.get_level_values(1).to_numpy(),
            cells.get_indexer(pd.MultiIndex.from_frame(aged[["area", "bin"]])),
        )

        def by_unit(rows: np.ndarray, count: int, table: pd.DataFrame, amount: str) -> sparse.csr_array:
            return sparse.csr_array((table[amount], (rows, table["unit"])), (count, units))

        count = len(self.ages)
        self._caught = by_unit(cell, len(cells), catches, "per_hour")
        self._in_sea = by_unit(aged["bin"].to_numpy() * count + age, bins * count, aged, "count")
        self._in_cell = by_unit((own * count + age)[own >= 0], len(cells) * count, aged[own >= 0], "count")
        self._length = (self._bin + 0.5) * step
        self.sizes, size = np.unique(size_classes(self._length, bounds), return_inverse=True)
        self._to_sizes = summing(size)

    def _by_cell(self, weights: Array) -> Array:
        shape = (-1, len(self.ages), weights.shape[1])
        in_sea, own = (normalised((aged @ weights).reshape(shape), 1) for aged in (self._in_sea, self._in_cell))
        shares = np.where(own.any(axis=1, keepdims=True), own, from_neighbours(in_sea, self._first_age)[self._bin])
        return np.asarray((self._caught @ weights)[:, None] * shares)

    def numbers(self, weights: Array) -> Array:
        """By size class, age and replicate, from weights by unit and replicate."""
        by_cell = self._by_cell(weights)
        return np.asarray(self._to_sizes @ by_cell.reshape(len(by_cell), -1)).reshape(-1, *by_cell.shape[1:])

    def tables(self, drawn: Array) -> tuple[pd.DataFrame, pd.DataFrame, dict[str, float]]:
        every, samples = np.ones((self._caught.shape[1], 1)), (self._in_sea.sum(axis=0) > 0).sum()
        drawn = drawn if samples > 1 else drawn[..., :0]
        by_cell = self._by_cell(every)[..., 0]
        in_gap = ~(self._in_sea @ every).reshape(-1, len(self.ages)).any(axis=1)[self._bin]
        numbers, mm, filled = (self._to_sizes @ (by_cell * own[:, None]) for own in (np.ones(1), self._length, in_gap))
        total, (size, age) = numbers.sum(axis=0), np.nonzero(numbers)
        seen = drawn.any(axis=0)  # a replicate that lacks an age says nothing of its sizes
        squares = ((normalised(drawn, 0) - normalised(numbers, 0)[..., None]) ** 2 * seen).sum(axis=-1)
        se = np.sqrt(squares / np.where(seen.sum(axis=-1) > 1, seen.sum(axis=-1), np.nan))
        key = pd.DataFrame({"age": self.ages[age], "size": [f"{bound:g}" for bound in self.sizes[size]]}).assign(
            proportion=numbers[size, age] / total[age],
            numbers=total[age],
            length=mm[size, age] / numbers[size, age],
            se=se[size, age],
            filled=filled[size, age] / numbers[size, age],
        )
        se = drawn.sum(axis=0).std(axis=-1, ddof=1) if drawn.shape[-1] > 1 else np.nan
        at_age = pd.DataFrame({"age": self.ages, "per_hour": total, "se": se, "length": ratio(mm.sum(axis=0), total)})
        caught = self._caught.sum()
        figures = self._in_sea.sum(), samples, filled.sum() / caught
        sampling = dict(zip(_SAMPLING, (*figures, round(1 - total.sum() / caught, 12) + 0), strict=True))
        return key.sort_values("age", kind="stable"), at_age[total > 0], sampling


def _keys(
    catches: pd.DataFrame, aged: pd.DataFrame, hauls: pd.DataFrame, bounds: Sequence[float]
) -> Iterator[tuple[tuple[int, int], HaulBootstrap, dict[str, _Key]]]:
    """Aged fish that name no valid haul are resampled by the batch, as an area of their own."""
    hauls = hauls.dropna(subset="area")
    for (year, quarter), own in aged.groupby(STEP):
        fished = hauls[(hauls["year"] == year) & (hauls["quarter"] == quarter)]
        share = fished["area_size"] / fished.groupby("area")["area"].transform("size")
        rows = catches[catches["haul"].isin(fished.index) & (catches["per_hour"] > 0)].join(fished["area"], on="haul")
        rows = rows.assign(
            per_hour=rows["per_hour"] * rows["haul"].map(share / share.sum()),
            unit=fished.index.get_indexer(rows["haul"]),
        )
        unit = fished.index.get_indexer(own["haul"])
        batch, batches = pd.factorize(own["batch"].where(unit < 0))
        own = own.assign(unit=np.where(unit < 0, len(fished) + batch, unit))
        units = pd.DataFrame({"area": [*fished["area"], *[""] * len(batches)], "year": year, "quarter": quarter})
        caught = dict(list(rows.groupby("species")))
        keys = {
            name: _Key(caught[name], fish, quarter, len(units), bounds)
            for name, fish in own.groupby("species")
            if name in caught
        }
        if keys:
            yield (year, quarter), HaulBootstrap(units.assign(haul_number=units.index)), keys


def _resampled(bootstrap: HaulBootstrap, keys: list[_Key], rng: np.random.Generator, count: int) -> list[Array]:
    weights = bootstrap.draw(rng, count)
    return [key.numbers(weights) for key in keys]


def age_length_keys(
    catches: pd.DataFrame, aged: pd.DataFrame, hauls: pd.DataFrame, bounds: Sequence[float], replication: Replication
) -> Keys:
    keys, at_age, sampling = [], [], []
    for (year, quarter), bootstrap, own in _keys(catches, aged, hauls, bounds):
        batches = replication.run(partial(_resampled, bootstrap, list(own.values())), "Resampling hauls")
        for place, (name, key) in enumerate(own.items()):
            none = np.zeros((len(key.sizes), len(key.ages), 0))
            by_size, by_age, figures = key.tables(np.concatenate([none, *(batch[place] for batch in batches)], -1))
            cell = {"year": year, "quarter": quarter, "species": name}
            keys.append(by_size.assign(**cell))
            at_age.append(by_age.assign(**cell))
            sampling.append(cell | figures)

    def joined(parts: list[pd.DataFrame], *columns: str) -> pd.DataFrame:
        filled = [part for part in parts if len(part)] or [pd.DataFrame()]
        return pd.concat(filled, ignore_index=True).reindex(columns=[*CELL, *columns])

    return Keys(
        joined(keys, "size", "proportion", "numbers", "length", "se", "filled"),
        joined(at_age, "per_hour", "se", "length"),
        pd.DataFrame(sampling, columns=[*CELL[:3], *_SAMPLING]).round({"aged": 0}),
    )
