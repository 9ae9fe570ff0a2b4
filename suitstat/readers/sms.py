"""A run folder of SMS, the model behind the ICES multispecies key runs, as a dataset."""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.errors import InputError, Problem, require_choice
from suitstat.phrases import counted, listing, percent, ranges
from suitstat.readers.dataset_faults import DatasetFaults
from suitstat.readers.decoding import FileReader
from suitstat.readers.public import credited
from suitstat.readers.sheets import text_table
from suitstat.tables.cohorts import ends_cohort, steps_per_year
from suitstat.tables.columns import type_known_columns
from suitstat.tables.dataset import Dataset
from suitstat.tables.findings import Findings
from suitstat.tables.keys import found_in
from suitstat.tables.result import Origin
from suitstat.tables.schema import CELL, OTHER, STEP, Column, Schema

CATCH_KINDS = ("observed", "fitted")


def _schema(file: str, required: dict[str, str], optional: dict[str, str]) -> Schema:
    """Each of our names with SMS's headers for it. SMS writes -1 for not applicable, so any sign passes."""
    columns = [
        Column(headers.split()[0], optional=name in optional, low=-np.inf, aliases=tuple(headers.split()[1:]))
        for name, headers in (required | optional).items()
    ]
    return Schema(file, tuple(columns))


_COLUMNS = {
    "summary.out": (
        {"year": "Year", "quarter": "Quarter", "species": "Species.n Species.no", "age": "Age", "m1": "M1"}
        | {"f": "F", "z": "Z", "n": "N", "weight": "west"},
        {"m2": "M2", "observed": "C.obs", "fitted": "C.hat", "n_mean": "N.bar", "ration": "ration", "length": "Lsea"}
        | {"inside": "prop.in", "catch_weight": "weca", "maturity": "propmat"},
    ),
    "summary_stom.out": (
        {"year": "Year", "quarter": "Quarter.no Quarter", "predator": "Predator.no", "prey": "Prey.no"}
        | {"predator_size": "Predator.length.class", "prey_size": "Prey.length.class"},
        {"share": "stom.input", "pooled_share": "stomcon", "type": "stom.type", "hauls": "N.haul"}
        | {"prey_weight": "Prey.weight", "predator_length": "Predator.length.mean"}
        | {"predator_min_length": "Predator.length", "used": "stom.used.all"},
    ),
    "alk_stom.out": (
        {"year": "year", "quarter": "quarter", "species": "Species.no Species.n", "age": "Age"}
        | {"size": "LengthGroup", "proportion": "proportion"},
        {"numbers": "Nbar N.bar", "length": "Length"},
    ),
}


def is_sms_run(folder: Path) -> bool:
    return any(path.name.casefold() == "summary.out" for path in folder.iterdir())


class _RunFolder:
    """The files of one run, found whatever their case and read by column name."""

    def __init__(self, folder: Path, reader: FileReader) -> None:
        self.reader = reader
        self.paths = {path.name.casefold(): path for path in sorted(folder.iterdir())}
        missing = [name for name in (*_COLUMNS, "species_names.in", "other_food.in") if name not in self.paths]
        if missing:
            cause = f"this SMS run lacks {listing(missing)}. Copy them from the folder that the run was made in."
            raise InputError(Problem(cause, str(folder)))
        self.species = self._species()

    def text(self, file: str) -> str:
        return self.reader.text(self.paths[file])

    def _species(self) -> dict[int, str]:
        lines = [line.strip() for line in self.text("species_names.in").splitlines()]
        names = [" ".join(line.replace("_", " ").split()) for line in lines if line and not line.startswith("#")]
        footer = next((i for i, name in enumerate(names) if name.isdigit()), len(names))
        return {0: OTHER, **dict(enumerate(names[:footer], start=1))}

    def table(self, file: str) -> pd.DataFrame:
        schema = _schema(file, *_COLUMNS[file])
        raw = text_table(self.text(file).replace("\t", " "), self.paths[file].name, schema)
        findings = Findings()
        findings.flag(
            file,
            raw[raw.iloc[:, -1] == ""],
            lambda _: "this row has fewer cells than the header. The file may be cut short: copy it again.",
        )
        findings.raise_problems()
        table = type_known_columns(raw, schema, findings)
        table = table.set_axis([name for part in _COLUMNS[file] for name in part], axis=1)
        for column in table.columns.intersection(["species", "predator", "prey"]):
            findings.flag(
                file,
                table.loc[~table[column].isin(self.species), [column]].drop_duplicates(),
                lambda row: f"species number {row[1]:g} has no name in species_names.in. Add its line there.",
            )
            table[column] = table[column].map(self.species)
        findings.raise_problems()
        return table

    def other_food(self) -> pd.DataFrame:
        """Predators come first among SMS's species, and have one value each, in that order."""
        rows = []
        for line, text in enumerate(self.text("other_food.in").splitlines(), start=1):
            rows += [(line, word) for word in text.partition("#")[0].split()]
        end = next((i for i, (_, word) in enumerate(rows) if re.fullmatch(r"-999(\.0*)?", word)), len(rows))
        table = pd.DataFrame(rows[:end], columns=["line", "biomass"]).set_index("line")
        if len(table) >= len(self.species):
            cause = "there are more values than species. Give one for each predator, then -999."
            raise InputError(Problem(cause, "other_food.in"))
        return table.assign(predator=[self.species[number + 1] for number in range(len(table))])


def read_sms(folder: Path, reader: FileReader, faults: DatasetFaults, catch: str = "observed") -> Dataset:
    require_choice("sms_catch", catch, CATCH_KINDS)
    run = _RunFolder(folder, reader)
    notes: list[str] = []
    summary = run.table("summary.out")
    for name, effect in (
        ("ration", "predation cannot be computed"),
        ("length", "predators that the key lacks get no diet"),
    ):
        if summary[name].isna().all():
            header = _COLUMNS["summary.out"][1][name]
            raise InputError(
                Problem(f"there is no column {header}, so {effect}. Use a multispecies run.", "summary.out")
            )
    if summary["inside"].isna().all():
        notes.append("This run has no prop.in, so every stock counts as wholly inside the area.")
    optional = ["ration", "inside", "catch_weight", "maturity"]
    summary[optional] = summary[optional].where(summary[optional] >= 0)
    summary["length"] = summary["length"].where(summary["length"] > 0)
    assessed = summary.groupby("species")["z"].transform("max") > 0
    stock = _stock(summary[assessed], catch, notes)
    predators = _predators(summary[~assessed & found_in(summary[STEP], stock[STEP])])
    key = run.table("alk_stom.out")
    key = key[found_in(key[CELL], pd.concat([stock[CELL], predators[CELL]]))]
    tables = {
        "stock": (stock, "summary.out"),
        "predators": (predators, "summary.out"),
        "diet": (_diet(_used(run.table("summary_stom.out"), faults), stock, notes), "summary_stom.out"),
        "key": (key.assign(length=key["length"].where(key["length"] > 0)), "alk_stom.out"),
        "other_food": (run.other_food(), "other_food.in"),
    }
    for table, file in tables.values():
        table.attrs = {"source": run.paths[file].name}
    return Dataset(
        **{name: table for name, (table, _) in tables.items()},
        notes=(*reader.notes, *notes),
        origin=credited(Origin(folder.resolve().name, inputs=reader.inputs)),
    )


def _stock(rows: pd.DataFrame, catch: str, notes: list[str]) -> pd.DataFrame:
    # Z is -1 in the closing year of survivors; some runs also print ages that have not yet recruited.
    rows = rows[(rows["z"] >= 0) & (rows["n"] > 0)]
    if rows[catch].isna().all():
        header = _COLUMNS["summary.out"][1][catch]
        cause = f"there are no assessed stocks with a column {header}. Check the file, or change --sms-catch."
        raise InputError(Problem(cause, "summary.out"))
    if catch == "fitted":
        notes.append("Catches are those that SMS fitted (C.hat), not those reported.")
    stock = rows.assign(
        catch=rows["fitted"].clip(lower=0) if catch == "fitted" else _observed_catch(rows, notes),
        survivors=(rows["n"] * np.exp(-rows["z"])).where(ends_cohort(rows.assign(plus_group=1))),
        ration=rows["ration"].fillna(0),
        published_m2=rows["m2"].where(rows["m2"] >= 0),
        published_eaten=(rows["m2"] * rows["n_mean"] * rows["weight"]).where((rows[["m2", "n_mean"]] >= 0).all(axis=1)),
    )
    notes.append("Cohorts end in the survivors that SMS estimated, so the last years lean on that assessment.")
    kept = ["catch", "weight", "m1", "ration", "survivors", "inside", "length", "catch_weight", "maturity"]
    return stock[[*CELL, *kept, "published_m2", "published_eaten"]]


def _observed_catch(rows: pd.DataFrame, notes: list[str]) -> pd.Series:
    catch = rows["observed"].clip(lower=0)
    quarters = rows["quarter"].where(catch > 0).groupby(rows["species"]).transform("nunique")
    annual = (quarters == 1) & (steps_per_year(rows) > 1)
    cohort_year = [rows["species"], rows["year"], rows["age"]]
    fitted = rows["fitted"].clip(lower=0).fillna(rows["f"] * rows["n"])
    seasonal = (fitted / fitted.groupby(cohort_year).transform("sum")).fillna(0)
    fishing = rows["f"].mask(annual, rows["f"].groupby(cohort_year).transform("sum"))
    unfished = (fishing == 0) & (catch > 0)
    kept = catch.mask(unfished, 0)
    used = kept.mask(annual, kept.groupby(cohort_year).transform("sum") * seasonal)
    if annual.any():
        species = listing(rows.loc[annual, "species"].unique())
        notes.append(f"The annual catches of {species} are spread over the quarters as SMS fitted them.")
    if unfished.any():
        lost = catch[unfished].groupby(rows["species"]).sum() / catch.groupby(rows["species"]).sum()
        shares = listing(f"{percent(share)} of {name}" for name, share in lost.dropna().items())
        notes.append(
            f"Reported catches are set to 0 in {counted(unfished.sum(), 'cell')} where SMS has F = 0:"
            f" by number, {shares}."
        )
    unreported = (fitted * (used == 0)).groupby(rows["species"]).sum() / fitted.groupby(rows["species"]).sum()
    if len(large := unreported[unreported > 0.02]):
        notes.append(
            "SMS fitted catches where none are reported, and these count as 0: by number,"
            f" {listing(f'{percent(share)} of {name}' for name, share in large.items())}. --sms-catch fitted uses them."
        )
    return used


def _predators(rows: pd.DataFrame) -> pd.DataFrame:
    numbers = rows["n_mean"].where(rows["n_mean"] > 0, rows["n"])
    table = rows.assign(numbers=numbers, ration=rows["ration"].fillna(0))
    return table.loc[numbers > 0, [*CELL, "numbers", "weight", "ration", "length"]]


def _used(rows: pd.DataFrame, faults: DatasetFaults) -> pd.DataFrame:
    """Without the samples that SMS itself left out."""
    sample = [*STEP, "predator", "predator_size"]
    unused = rows[rows.groupby(sample)["used"].transform("max") == 0]
    for name, own in unused.groupby("predator", sort=False):
        evidence = (
            f"SMS did not use {counted(len(own[sample].drop_duplicates()), 'sample')} in {ranges(own['year'])}"
            " (stom.used.all is 0)."
        )
        if faults.found("unused-sample", name, len(own), evidence, "leave them out", plain=True):
            rows = rows.drop(own.index)
    return rows.drop(columns="used")


def _diet(rows: pd.DataFrame, stock: pd.DataFrame, notes: list[str]) -> pd.DataFrame:
    if rows[["share", "pooled_share"]].isna().all(axis=None):
        raise InputError(Problem("there is no column stom.input or stomcon. Check the file.", "summary_stom.out"))
    if rows["share"].isna().all():
        total = rows.groupby([*STEP, "predator", "predator_size"])["pooled_share"].transform("sum")
        rows = rows.assign(share=rows["pooled_share"] / total)
        notes.append("This run has no stom.input. Diets are stomcon, which SMS pooled for its own fit, scaled to 1.")
    filled_in = rows["type"] > 1
    if filled_in.any():
        notes.append(f"{counted(filled_in.sum(), 'diet row')} that SMS filled in (stom.type above 1) are left out.")
    modelled = found_in(rows[STEP], stock[STEP])
    if not modelled.all():
        notes.append(f"Diets of {ranges(rows.loc[~modelled, 'year'])} lie outside the run and are left out.")
    diet = rows[~filled_in & modelled].drop(columns=["pooled_share", "type"])
    measures = ["hauls", "prey_weight", "predator_length", "predator_min_length"]
    diet[measures] = diet[measures].where(diet[measures] > 0)
    diet.loc[diet["prey"] == OTHER, "prey_weight"] = np.nan
    return diet
