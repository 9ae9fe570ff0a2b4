"""Faults in stomach records, found upload by upload from the data. They are repaired only on request."""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from suitstat.errors import require_choice
from suitstat.phrases import counted, rounded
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
}
DATASET_FAULTS = ("stock-length", "key-length", "diet-length", "prey-size", "prey-weight", "unused-sample")
_LENGTHS = ["length", "min_length", "max_length"]
HEAVIEST_MEAL = 0.3  # of the predator's weight, as an upload's median


class FaultChoices:
    """One command may read both stomachs and a dataset, so the faults of either can be named."""

    def __init__(self, repair: str | Iterable[str] = (), keep: str | Iterable[str] = ()) -> None:
        self.repair, self.keep = ({names} if isinstance(names, str) else set(names) for names in (repair, keep))
        for name in self.repair | self.keep:
            require_choice("A fault to repair or keep", name, ["all", *REMEDIES, *DATASET_FAULTS])

    def keeps(self, fault: str) -> bool:
        return fault in self.keep or ("all" in self.keep and fault not in self.repair)

    def repairs(self, fault: str) -> bool:
        return bool(self.repair & {fault, "all"})


class Faults:
    """Records each fault, and tells the reader whether to repair it."""

    def __init__(self, choices: FaultChoices) -> None:
        self.choices = choices
        self._rows: list[tuple] = []
        self._open: dict[str, set[str]] = {}

    def found(self, fault: str, upload: str, samples: pd.Series, evidence: str) -> bool:
        """``samples`` names the sample of each faulty record."""
        status = "kept" if self.choices.keeps(fault) else "repaired" if self.choices.repairs(fault) else "open"
        self._rows.append((upload, fault, status, len(samples), evidence, REMEDIES[fault]))
        if status == "open":
            self._open.setdefault(fault, set()).update(samples)
        return status == "repaired"

    def handled(self, fault: str, upload: str, records: int, evidence: str, remedy: str) -> None:
        """Something odd that the file itself makes clear."""
        self._rows.append((upload, fault, "handled", records, evidence, remedy))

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
        ]


def body_weight(length: pd.Series) -> pd.Series:
    """Grams of an ordinary fish of this length in mm: a condition factor of 1."""
    return 1e-5 * length**3


def check_records(samples: pd.DataFrame, prey: pd.DataFrame, faults: Faults) -> None:
    """The checks that apply to any source. Repairs change the tables in place."""
    content = samples["sample"].map(prey.groupby("sample")["weight"].sum()) / samples["n_food"].clip(lower=1)
    unitless = faults.table().query("fault == 'prey-weight-unit' and status in ['open', 'kept']")["upload"]
    content = content.mask(samples["upload"].isin(unitless))  # one flag for one cause
    for upload, rows in samples.assign(content=content.where(content > 0)).groupby("upload", sort=False):

        def found(fault: str, faulty: pd.DataFrame, evidence: str, upload: str = upload) -> bool:
            return faults.found(fault, upload, faulty["sample"], evidence)

        weight = _check_predator_units(samples, rows, found)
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
    samples: pd.DataFrame, rows: pd.DataFrame, found: Callable[[str, pd.DataFrame, str], bool]
) -> pd.Series:
    """Returns the best guess at each fish's true weight, whether or not anything was repaired."""
    length = rows["length"].fillna(rows["min_length"])
    condition = rows["weight"].where(rows["weight"] > 0) / body_weight(length.where(length > 0))
    thousands = np.round(np.log10(condition) / 3)
    # Fish that were not weighed share the fault of most of those that were.
    unweighed = thousands.mode().iloc[0] if thousands.notna().any() else -1.0 * (length.median() > 2000)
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
        if faulty.any():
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
