"""The samples that a compilation uses, with a ledger of those that it does not."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import counted, listing, percent
from suitstat.readers.spellings import one_spelling
from suitstat.stomachs import sizes, taxa
from suitstat.stomachs.settings import UNKNOWN, Settings
from suitstat.tables.findings import Findings
from suitstat.tables.schema import OTHER, STEP
from suitstat.tables.selection import Selection
from suitstat.tables.stomachs import Stomachs

STRATUM = [*STEP, "predator", "predator_size"]
NO_AREA = "unassigned"
UNWEIGHED = "food was not weighed"
_UNASKED, _NO_WEIGHT = "not in the selection", "in an area of weight zero"
_MUCH_LEFT_OUT = 0.1


@dataclass(frozen=True, eq=False)
class Survey:
    """
    Attributes
    ----------
    samples
        With the number of their ``stratum`` (a predator size class in one quarter) and ``haul_number``.
        ``per_fish`` turns a sample's prey weight into the mean content of its fish.
    prey
        With the position of their sample (``row``), their ``group`` and their ``size``. A row that is spread over
        sizes has its ``part`` in each.
    basis
        "weight" if any prey was weighed, or else "number" if any was counted, or else "occurrence".
    """

    samples: pd.DataFrame
    prey: pd.DataFrame
    strata: pd.DataFrame
    ledger: pd.DataFrame
    left_out: pd.DataFrame
    settings: Settings
    notes: tuple[str, ...]
    caveats: tuple[str, ...]
    basis: str


class _Sieve:
    def __init__(self, samples: pd.DataFrame, incomplete: pd.DataFrame) -> None:
        self.samples, self.lines = samples, [self._line("Read", samples)]
        self.left_out: list[pd.DataFrame] = []
        if len(incomplete):
            self.left_out.append(
                incomplete.assign(sample="line " + incomplete["line"].astype(str), reason="incomplete")
            )
            read = pd.concat([table[["n_total", "grams"]] for table in (samples, incomplete)])
            self.lines = [self._line("Read", read), self._line("Left out: incomplete", incomplete)]

    @staticmethod
    def _line(step: str, rows: pd.DataFrame) -> tuple[str, int, int, float]:
        return step, len(rows), int(rows["n_total"].sum()), float(rows["grams"].sum())

    def drop(self, reason: str, rows: pd.Series) -> None:
        if rows.any():
            self.lines.append(self._line(f"Left out: {reason}", self.samples[rows]))
            self.left_out.append(self.samples[rows].assign(reason=reason))
            self.samples = self.samples[~rows].copy()
        if self.samples.empty:
            reasons = "; ".join(f"{count:,} {step.lower()}" for step, count, _, _ in self.lines)
            raise InputError(f"No stomachs are left to compile. Samples: {reasons}. Check the settings.")

    def caveats(self) -> tuple[str, ...]:
        """If much is left out of what was asked for."""
        lost = {step.removeprefix("Left out: "): count for step, _, count, _ in self.lines[1:]}
        lost.pop(_UNASKED, None)
        total = sum(lost.values())
        asked = total + self.samples["n_total"].sum()
        reasons = "; ".join(f"{reason}: {count:,}" for reason, count in sorted(lost.items(), key=lambda own: -own[1]))
        text = f"{total:,} of {counted(asked, 'stomach')} ({percent(total / asked)}) are left out ({reasons})."
        if _NO_WEIGHT in lost:
            text += " The settings give those areas no weight, and --settings auto uses all."
        return (text,) if total > _MUCH_LEFT_OUT * asked else ()

    def ledger(self) -> pd.DataFrame:
        lines = [*self.lines, self._line("Used", self.samples)]
        return pd.DataFrame(lines, columns=["step", "samples", "stomachs", "grams"])


def prepare_survey(
    stomachs: Stomachs,
    settings: Settings,
    selection: Selection,
    classes: pd.DataFrame | None = None,
    *,
    unweighed: bool = False,
) -> Survey:
    """``classes`` gives size classes for some years, quarters and species, in place of the standard ones.

    With ``unweighed``, fish stay whose food was not weighed.
    """
    notes: list[str] = []
    owner = pd.Index(stomachs.samples["sample"]).get_indexer(stomachs.prey["sample"])
    grams = stomachs.prey["weight"].groupby(owner).sum(min_count=1)
    by_rectangle = stomachs.samples["rectangle"].map(settings.area_of).astype(object).fillna(NO_AREA)
    samples = stomachs.samples.assign(
        predator=taxa.predator_names(stomachs.samples, settings.groups),
        area=stomachs.samples["area"].fillna(by_rectangle),
        rectangle=stomachs.samples["rectangle"].fillna(stomachs.samples["haul"]),
        grams=grams,
    )
    sieve = _Sieve(samples, stomachs.incomplete)
    sieve.drop(_UNASKED, ~by_group_name(selection, settings).mask(samples))
    _refuse_open_faults(sieve.samples, stomachs.flags)
    for reason in sieve.samples["left_out"].dropna().unique():
        sieve.drop(reason, sieve.samples["left_out"] == reason)
    sieve.drop(_NO_WEIGHT, sieve.samples["area"].map(settings.area_size) == 0)
    rows = sieve.samples.assign(species=sieve.samples["predator"])
    own_classes = sizes.with_defaults(classes, sizes.predator_classes(rows, settings.predator_sizes))
    sized = sizes.classify(rows, own_classes).set_axis(["predator_size", "lower", "upper"], axis=1)
    if (unmeasured := sizes.mid_length(rows).isna()).all() or (settings.as_written and unmeasured.any()):
        sized["predator_size"] = sized["predator_size"].mask(unmeasured, sizes.UNSIZED)
        notes.append(
            f"Fish with no length ({rows.loc[unmeasured, 'n_total'].sum():,}) form a size class of their own. They"
            " have no diet by size, fullness or ration, and their meals are checked only against their weight."
        )
    sieve.samples = sieve.samples.assign(**sized, length=sizes.mid_length(rows))
    sieve.drop("no length, or below the smallest size class", sieve.samples["predator_size"].isna())
    _fill_catch_rates(sieve.samples, settings.weights, notes)
    sieve.drop("not analysed", sieve.samples["n_unknown"] == sieve.samples["n_total"])
    sieve.drop("all feeding fish regurgitated", (sieve.samples["n_food"] == 0) & (sieve.samples["n_regurgitated"] > 0))
    eaten = stomachs.prey[["weight", "count"]][np.isin(owner, sieve.samples.index)]
    basis = "weight" if (eaten["weight"] > 0).any() else "number" if (eaten["count"] > 0).any() else "occurrence"
    if basis == "weight" and not unweighed:
        sieve.drop(UNWEIGHED, (sieve.samples["n_food"] > 0) & sieve.samples["grams"].isna())
    hauls = sieve.samples.groupby(STRATUM)["haul"].transform("nunique")
    sieve.drop(f"size class in fewer than {settings.min_hauls} hauls", hauls < settings.min_hauls)

    labels = sieve.samples["sample"].tolist()
    rank = np.argsort(sorted(range(len(labels)), key=labels.__getitem__))  # pandas sorts text three times as slowly
    used = sieve.samples.assign(rank=rank).sort_values([*STEP, "predator", "lower", "rank"]).drop(columns="rank")
    row, used = used.index.get_indexer(owner), used.reset_index(drop=True)
    used["stomachs"] = used["n_total"] - used["n_unknown"]
    used["feeding"] = used["n_food"] + used["n_regurgitated"]
    used["per_fish"] = (used["feeding"] / (used["n_food"].where(used["n_food"] > 0) * used["stomachs"])).fillna(0)
    used["stratum"] = used.groupby(STRATUM, sort=False).ngroup()
    used["haul_number"] = used.groupby([*STEP, "haul"]).ngroup()
    if settings.area_size and (unplaced := ~used["area"].isin(list(settings.area_size))).any():
        notes.append(
            f"{counted(unplaced.sum(), 'sample')} lie outside the areas of the {settings.label} settings, and form"
            f" areas of their own ({listing(used.loc[unplaced, 'area'].unique())}). For another sea, give --settings."
        )
    left_out = pd.concat([samples[:0].assign(reason=""), *sieve.left_out]).astype(dict.fromkeys(STEP, "Int64"))
    prey = _prey(stomachs.prey, row, used, settings, classes, notes)
    return Survey(used, prey, _strata(used), sieve.ledger(), left_out, settings, tuple(notes), sieve.caveats(), basis)


def require_weights(survey: Survey) -> None:
    if survey.basis != "weight":
        raise InputError(
            "The selected stomachs hold no weighed food, and this analysis needs diets by weight. Check the prey"
            " weights. suitstat diet works without them."
        )


def by_group_name(selection: Selection, settings: Settings) -> Selection:
    """Lets the user select a predator by its scientific name too."""
    if not selection.predators:
        return selection
    asked = pd.DataFrame({"predator": selection.predators, "predator_nodc": np.nan, "predator_aphia": np.nan})
    return Selection(selection.years, selection.quarters, tuple(taxa.predator_names(asked, settings.groups)))


def _refuse_open_faults(samples: pd.DataFrame, flags: pd.DataFrame) -> None:
    affected = samples[["upload", "faults"]].dropna().drop_duplicates()
    pairs = {(upload, fault) for upload, faults in affected.itertuples(index=False) for fault in faults.split()}
    if pairs:
        problems = [
            f"Upload {flag.upload}, {counted(flag.records, 'record')}: {flag.evidence} This would distort the result."
            f" Use --repair {flag.fault} to {flag.remedy}."
            for flag in flags.itertuples()
            if (flag.upload, flag.fault) in pairs and flag.status == "open"
        ]
        problems = problems or [f"The samples have the faults {listing({fault for _, fault in pairs})}."]
        problems[-1] += "\n--repair all makes every repair, and --keep FAULT takes the records as they are."
        raise InputError(*problems)


def _fill_catch_rates(samples: pd.DataFrame, weights: Mapping[str, str], notes: list[str]) -> None:
    """Gives each sample the rate of its whole size class in its haul, which may join several recorded classes."""
    haul = [*STRATUM, "haul"]
    recorded = samples.assign(rate=samples["catch_rate"].where(samples["catch_rate"] > 0))
    by_class = recorded.groupby([*haul, "min_length"], dropna=False)["rate"]
    part = by_class.transform("mean") / by_class.transform("size")
    rate = part.groupby([samples[name] for name in haul]).transform("sum")
    samples["catch_rate"] = rate.where(rate > 0, samples.groupby(haul)["n_total"].transform("sum"))
    if (missing := ~(rate > 0)).any() and any("catch_rate" in own or own == "abundance" for own in weights.values()):
        notes.append(
            f"{percent(missing.mean())} of the samples have no catch rate. The number of fish sampled from their haul"
            " and size class stands in for it, which understates large catches."
        )


def _strata(samples: pd.DataFrame) -> pd.DataFrame:
    grouped = samples.assign(total_length=samples["length"] * samples["stomachs"]).groupby("stratum")
    strata = grouped[[*STRATUM, "lower", "upper"]].first().rename(columns={"lower": "predator_min_length"})
    totals = grouped[["stomachs", "total_length", "feeding", "n_regurgitated"]].sum()
    return strata.assign(
        predator_length=totals["total_length"] / totals["stomachs"],
        hauls=grouped["haul"].nunique(),
        samples=grouped.size(),
        stomachs=totals["stomachs"],
        feeding_share=totals["feeding"] / totals["stomachs"],
        regurgitated_share=totals["n_regurgitated"] / totals["stomachs"],
    ).reset_index(drop=True)


def _prey(
    prey: pd.DataFrame,
    row: np.ndarray,
    samples: pd.DataFrame,
    settings: Settings,
    classes: pd.DataFrame | None,
    notes: list[str],
) -> pd.DataFrame:
    """``row`` is the place of each prey's sample among those that are used, or -1."""
    prey = prey.drop(columns="sample")[row >= 0].assign(row=row[row >= 0]).reset_index(drop=True)
    owner = samples[[*STEP, "area"]].iloc[prey["row"]].reset_index(drop=True)
    prey = prey.assign(**owner[STEP], species=taxa.prey_groups(prey, owner["area"], settings.groups))
    if not settings.groups:
        prey["species"] = one_spelling(prey["species"], Findings(notes=notes))
    if (unweighed := prey["weight"].isna()).any() and not unweighed.all():
        notes.append(
            f"There is no weight for {counted(unweighed.sum(), 'prey row')}, which shares by weight leave out."
        )
    stocks = {stock for group in settings.groups if not (group.other or group.shared_among) for stock in group.stocks}
    other = {OTHER, *(() if settings.edible is None else stocks - settings.edible)}
    lumped = prey[prey["species"].isin(other)].groupby("prey")["weight"].sum().nlargest(4)
    if settings.groups and lumped.sum() > 0:
        whose = settings.label if settings.edible is None else "dataset's"
        notes.append(f"Prey outside the {whose} species count as other food. The heaviest are {listing(lumped.index)}.")
    if settings.groups and (prey["aphia"].notna() & prey["lineage"].isna() & (prey["species"] == OTHER)).any():
        notes.append(
            "Without a taxa table (--taxa) other fish cannot be told from invertebrates, so the stocks get too much"
            " of the unidentified fish."
        )
    sized = prey[~prey["species"].isin([OTHER, UNKNOWN])]
    parts = sizes.spread(prey, sizes.with_defaults(classes, sizes.standard_classes(sized, settings.prey_sizes)))
    split = prey.iloc[parts["record"]].reset_index(drop=True)
    amounts = {name: split[name] * parts["part"] for name in ("weight", "count")}
    kept = split[["row", "prey", "nodc", "lineage"]]
    return kept.assign(
        group=split["species"], size=parts["size"], part=parts["part"], length=sizes.mid_length(split), **amounts
    )
