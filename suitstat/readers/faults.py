"""Faults in stomach records, found upload by upload from the data. They are repaired only on request."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from suitstat.errors import require_choice
from suitstat.phrases import counted, listing, percent, rounded
from suitstat.tables.stomachs import FLAG_COLUMNS

REMEDIES = {
    "length-mm": "divide predator lengths by 10",
    "length-cm": "multiply predator lengths by 10",
    "weight-kg": "multiply predator weights by 1,000",
    "prey-mg": "divide prey weights by 1,000",
    "prey-weight-unit": "read prey weights in the unit that fits the predators' weights",
    "prey-length-unit": "read prey lengths in the unit that fits their weights",
    "number-single": "count each record as one fish",
    "regurgitation-code": "read 1 as intact and 2 as regurgitated",
    "rectangle-number": "restore the rectangle from its digits",
    "repeated-rows": "count each prey row once",
}
# These need no choice, so they never stop an analysis. Each has its remedy, and the sentence that says it is done.
OF_SINGLE_FISH = {
    "meal-too-heavy": ("leave out these fish", "We leave out {} for a meal too heavy."),
    "length-against-weight": ("leave out these fish", "We leave out {} for a length that the weight belies."),
    "prey-too-long": ("leave out the lengths of these prey", "We leave out such prey lengths in {}."),
    "incomplete": ("leave out these rows", "We leave out {} for that."),
    "empty-with-prey": ("count these fish as fed", "We count {} as fed."),
    "one-stomach": ("check it", ""),
    "empty-word": ("name it with --empty", ""),
}
_LINES_IN_FLAG, _LINES_IN_NOTE = 1000, 10
_OF_UNITS = ("length-mm", "length-cm", "weight-kg", "prey-mg", "prey-weight-unit", "prey-length-unit")
DATASET_FAULTS = ("stock-length", "key-length", "diet-length", "prey-size", "prey-weight", "unused-sample")
_MOST_SLIPS = 5
_LENGTHS = ["length", "min_length", "max_length"]
HEAVIEST_MEAL = 0.3  # of the predator's weight, as an upload's median


class FaultChoices:
    """One command may read both stomachs and a dataset, so the faults of either can be named."""

    def __init__(self, repair: str | Iterable[str] = (), keep: str | Iterable[str] = ()) -> None:
        self.repair, self.keep = ({names} if isinstance(names, str) else set(names) for names in (repair, keep))
        for name in self.repair | self.keep:
            require_choice("A fault to repair or keep", name, ["all", *REMEDIES, *OF_SINGLE_FISH, *DATASET_FAULTS])

    def keeps(self, fault: str) -> bool:
        return fault in self.keep or ("all" in self.keep and fault not in self.repair)

    def repairs(self, fault: str) -> bool:
        return bool(self.repair & {fault, "all"})


class Faults:
    """Records each fault, and tells the reader whether to repair it."""

    def __init__(self, choices: FaultChoices) -> None:
        self.choices = choices
        self._rows: list[tuple] = []
        self.caveats: list[str] = []
        self.kept_notes: list[str] = []
        self._wrong_units: set = set()
        self._open: dict[str, set] = {}

    def found(self, fault: str, upload: str, samples: pd.Series, evidence: str) -> bool:
        """``samples`` names the sample of each faulty record."""
        status = "kept" if self.choices.keeps(fault) else "repaired" if self.choices.repairs(fault) else "open"
        self._rows.append((upload, fault, status, len(samples), evidence, REMEDIES[fault]))
        if status != "repaired" and fault in _OF_UNITS:
            self._wrong_units.update(samples)
        if status == "open":
            self._open.setdefault(fault, set()).update(samples)
        return status == "repaired"

    def handled(self, fault: str, upload: str, records: int, evidence: str, remedy: str) -> None:
        """Something odd that the file itself makes clear."""
        self._rows.append((upload, fault, "handled", records, evidence, remedy))

    def noted(self, fault: str, stomachs: int, source: str, lines: Iterable[int], evidence: str) -> bool:
        """A fault of single fish. Returns whether to apply its remedy."""
        (remedy, done), lines = OF_SINGLE_FISH[fault], sorted(set(lines))
        kept = fault != "incomplete" and self.choices.keeps(fault)
        status = "kept" if kept else "noted" if not done else "repaired" if fault == "empty-with-prey" else "left out"
        full, short = (
            f"{source}, line {listing(lines, most)}: {evidence}" for most in (_LINES_IN_FLAG, _LINES_IN_NOTE)
        )
        self._rows.append(("", fault, status, stomachs, full, remedy))
        undo = f" --keep {fault} takes the records as they are." * bool(done and fault != "incomplete")
        end = "It is kept as recorded." if kept else done.format(counted(stomachs, "stomach")) + undo
        (self.kept_notes if kept else self.caveats).append(f"{short} {end}".strip())
        return bool(done) and not kept

    def renumber(self, names: pd.Index) -> None:
        """From here on, samples go by their places among these names."""
        self._wrong_units = set(names.get_indexer(list(self._wrong_units)))
        self._open = {fault: set(names.get_indexer(list(own))) for fault, own in self._open.items()}

    def in_wrong_units(self) -> set:
        return self._wrong_units

    def table(self) -> pd.DataFrame:
        return pd.DataFrame(self._rows, columns=FLAG_COLUMNS).sort_values("upload", kind="stable", ignore_index=True)

    def open_in(self, samples: pd.Series) -> pd.Series:
        names = pd.Series("", samples.index, dtype=object)
        for fault, affected in self._open.items():
            names[samples.isin(affected)] += f" {fault}"
        return names

    def notes(self) -> list[str]:
        done = {
            "repaired": "Repaired, to {}",
            "kept": "Kept as recorded",
            "open": "Not repaired",
            "handled": "Read so as to {}",
        }
        return [
            f"Upload {upload}, {fault}, {counted(records, 'record')}: {evidence} {done[status].format(remedy)}."
            for upload, fault, status, records, evidence, remedy in self.table().itertuples(index=False)
            if fault not in OF_SINGLE_FISH
        ]


def body_weight(length: pd.Series) -> pd.Series:
    """Grams of an ordinary fish of this length in mm: a condition factor of 1."""
    return 1e-5 * length**3


def without_repeats(samples: pd.DataFrame, prey: pd.DataFrame, faults: Faults) -> pd.DataFrame:
    """Real fish hold equal prey, so only an upload in which nearly every row stands two or three times is at fault."""
    same = prey.groupby(list(prey.columns), dropna=False, sort=False).ngroup().reset_index(drop=True)
    rows = pd.DataFrame({"sample": prey["sample"].to_numpy(), "copy": same.groupby(same).cumcount()})
    rows = rows.assign(copies=same.map(same.value_counts()), upload=rows["sample"].map(_by_sample(samples)["upload"]))
    kept = np.ones(len(rows), dtype=bool)
    for upload, own in rows.groupby("upload", sort=False):
        distinct = own.loc[own["copy"] == 0, "copies"]
        for times, least in ((3, 2), (2, 10)):
            if len(distinct) >= least and (distinct % times == 0).mean() >= 0.9:
                faulty = own[own["copies"] % times == 0]
                evidence = (
                    f"{percent((distinct % times == 0).mean())} of the distinct prey rows stand {times} times over."
                )
                if faults.found("repeated-rows", upload, faulty["sample"].drop_duplicates(), evidence):
                    kept[faulty.index[faulty["copy"] % times > 0]] = False
                break
    return prey[kept].copy()


def _by_sample(samples: pd.DataFrame) -> pd.DataFrame:
    return samples.drop_duplicates("sample").set_index("sample")


def check_records(samples: pd.DataFrame, prey: pd.DataFrame, faults: Faults) -> None:
    """The checks that apply to any source. Repairs change the tables in place."""
    content = samples["sample"].map(prey.groupby("sample")["weight"].sum()) / samples["n_food"].clip(lower=1)
    unitless = faults.table().query("fault == 'prey-weight-unit' and status in ['open', 'kept']")["upload"]
    content = content.mask(samples["upload"].isin(unitless))  # one flag for one cause
    for upload, rows in samples.assign(content=content.where(content > 0)).groupby("upload", sort=False):

        def found(fault: str, faulty: pd.DataFrame, evidence: str, upload: str = upload) -> bool:
            return faults.found(fault, upload, faulty["sample"], evidence)

        weight = _check_predator_units(samples, rows, found, faults.choices)
        meal = (rows["content"] / weight).dropna()
        if len(meal) >= 5 and meal.median() > HEAVIEST_MEAL:
            evidence = f"The median stomach holds {rounded(meal.median(), 2)} times the predator's weight."
            if found("prey-mg", rows, evidence):
                prey.loc[prey["sample"].isin(rows["sample"]), "weight"] /= 1000
        restored = (
            rows["rectangle"].map({name: _restored(name) for name in rows["rectangle"].dropna().unique()}).dropna()
        )
        if len(restored):
            evidence = f'A spreadsheet has turned {restored.iloc[0]} into "{rows.loc[restored.index[0], "rectangle"]}".'
            if found("rectangle-number", rows.loc[restored.index], evidence):
                samples.loc[restored.index, "rectangle"] = restored


def _check_predator_units(
    samples: pd.DataFrame, rows: pd.DataFrame, found: Callable[[str, pd.DataFrame, str], bool], choices: FaultChoices
) -> pd.Series:
    """Returns the best guess at each fish's true weight, whether or not anything was repaired."""
    length = rows["length"].fillna(rows["min_length"])
    condition = rows["weight"].where(rows["weight"] > 0) / body_weight(length.where(length > 0))
    thousands = np.round(np.log10(condition) / 3)
    # Fish that were not weighed share the fault of most of those that were.
    unweighed = thousands.mode().iloc[0] if thousands.notna().any() else -1.0 * (length.dropna().median() > 2000)
    thousands = thousands.fillna(unweighed)
    light = thousands == -1
    in_mm = (thousands == -2) | (light & _lengths_are_mm(length[light], rows[light]))
    in_kg = (thousands == -2) | (light & ~in_mm)
    in_cm = thousands == 1
    for fault, faulty, columns, factor in (
        ("length-mm", in_mm, _LENGTHS, 0.1),
        ("weight-kg", in_kg & rows["weight"].notna(), ["weight"], 1000),
        ("length-cm", in_cm, _LENGTHS, 10),
    ):
        # A slip in a few weighed fish is no fault of the upload. Unless told what to do, we leave it to check_fish.
        single = ((rows["n_total"] == 1) & condition.notna())[faulty].all()
        slips = single and faulty.sum() <= _MOST_SLIPS and faulty.mean() < 0.2
        if faulty.any() and (not slips or choices.repairs(fault) or choices.keeps(fault)):
            weights = rows.loc[faulty, "weight"].dropna()
            weighs = f" and weighs {rounded(weights.median())} g" if len(weights) else ""
            if found(
                fault, rows[faulty], f"The median fish is {rounded(length[faulty].median() / 10)} cm long{weighs}."
            ):
                samples.loc[rows.index[faulty], columns] *= factor
    true_length = length.mask(in_mm, length / 10).mask(in_cm, length * 10)
    return rows["weight"].mask(in_kg, rows["weight"] * 1000).where(rows["weight"] > 0, body_weight(true_length))


def _lengths_are_mm(length: pd.Series, rows: pd.DataFrame) -> bool:
    """A fish 1,000 times too light has its length in mm or its weight in kg."""
    if length.empty or length.median() < 600:  # predators under 6 cm are hardly ever opened
        return False
    meal = (rows["content"] / rows["weight"].where(rows["weight"] > 0)).dropna()
    return bool(length.median() > 1500 or meal.empty or meal.median() < HEAVIEST_MEAL)


def _restored(rectangle: str) -> str | None:
    """46E9, from 46000000000 or 4.6E+10."""
    if not re.fullmatch(r"\d{5,11}|\d([.,]\d+)?[eE]\+?\d+", rectangle):
        return None
    number = float(rectangle.replace(",", "."))
    match = re.fullmatch(r"(\d\d)(0{3,9})", f"{number:.0f}")
    return f"{match[1]}E{len(match[2])}" if match else None
