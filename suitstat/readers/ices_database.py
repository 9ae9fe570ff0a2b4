"""The four-table download of the ICES stomach content database."""

import io
import zipfile
import zlib
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import counted, listing, rounded
from suitstat.readers.dataset_files import table_files
from suitstat.readers.decoding import FileReader, refuse_if_large
from suitstat.readers.faults import HEAVIEST_MEAL, Faults, body_weight
from suitstat.readers.records import Records, counts_only, cruise_names, traits_of
from suitstat.readers.sheets import read_table, text_table
from suitstat.tables.columns import type_known_columns
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates
from suitstat.tables.rectangles import rectangle_name
from suitstat.tables.schema import Column, Schema, fold

_UNITS: dict[str, dict[str, float]] = {"Wgt": {"g": 1, "mg": 1e-3, "kg": 1e3}, "Lngt": {"mm": 1, "cm": 10}}
_UNANALYSED = 0.75  # an upload with more of its fish unaccounted for has not had all stomachs opened


def _schema(name: str, required: str, numbers: str = "", labels: str = "") -> Schema:
    ids = [Column(header, "label") for header in required.split()]
    measured = [Column(header, optional=True, low=-np.inf) for header in numbers.split()]
    named = [Column(header, "label", optional=True) for header in labels.split()]
    return Schema(name, (*ids, *measured, *named), (ids[0].name,))


_FILES = _schema("File_information", "tblUploadID", labels="Country")
_HAULS = _schema("HaulInformation", "tblHaulID tblUploadID", "Year Month ShootLat ShootLong", "ICESrectangle Ship")
_PREDATORS = _schema(
    "PredatorInformation",
    "tblPredatorInformationID tblHaulID AphiaIDPredator",
    "IndWgt Number Length Age Regurgitated StomachEmpty",
    "FishID Sex",
)
_PREY = _schema(
    "PreyInformation",
    "tblPreyInformationID tblPredatorInformationID",
    "AphiaIDPrey SubFactor Count Weight Length",
    "UnitWgt UnitLngt",
)
_SCHEMAS = (_FILES, _HAULS, _PREDATORS, _PREY)


def is_database(path: Path) -> bool:
    """A zip is taken to be one. A folder is if it has any of the four tables, or no table at all."""
    if not path.is_dir():
        return path.suffix.lower() == ".zip"
    names = {fold(name) for name in table_files(path).values()}
    return not names or any(fold(schema.name) in names for schema in _SCHEMAS)


def _raw_tables(path: Path, reader: FileReader) -> list[pd.DataFrame]:
    def pick(names: list[str], schema: Schema) -> str:
        found = [name for name in names if fold(Path(name).name.split(".")[0]) == fold(schema.name)]
        if len(found) != 1:
            cause = f"an ICES database download has one {schema.name}.csv, but this has {len(found)}."
            raise InputError(Problem(f"{cause} Give the folder or zip as downloaded.", str(path)))
        return found[0]

    if path.is_dir():
        names = [file.name for file in path.iterdir()]
        return [read_table(path / pick(names, schema), schema, reader) for schema in _SCHEMAS]
    try:
        with zipfile.ZipFile(io.BytesIO(reader.content(path))) as archive:
            refuse_if_large(sum(member.file_size for member in archive.infolist()), str(path))
            members = [pick(archive.namelist(), schema) for schema in _SCHEMAS]
            texts = [reader.decode(archive.read(name), name) for name in members]
    except (zipfile.BadZipFile, zlib.error, RuntimeError, EOFError) as error:
        raise InputError(Problem(f"cannot unpack this ({error}). Download it again.", str(path))) from error
    return [text_table(text, Path(name).name, s) for text, name, s in zip(texts, members, _SCHEMAS, strict=True)]


def _linked_tables(path: Path, reader: FileReader, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    tables = [type_known_columns(raw, s, findings) for raw, s in zip(_raw_tables(path, reader), _SCHEMAS, strict=True)]
    for table, schema in zip(tables, _SCHEMAS, strict=True):
        check_duplicates(table, schema, findings)
        measures = table.select_dtypes("float").columns.difference(["ShootLat", "ShootLong"])
        table[measures] = table[measures].mask(table[measures] == -9)
    for parent, child, above, schema in zip(tables, tables[1:], _SCHEMAS, _SCHEMAS[1:], strict=False):
        link = above.key[0]
        findings.flag(
            schema.name,
            child.loc[~child[link].isin(parent[link]), [link]].assign(link=link, file=findings.source(above.name)),
            lambda row: f"{row.link} {row[1]} is not in {row.file}. Download the four tables together.",
        )
    files, hauls, predators, prey = tables
    findings.flag(
        _HAULS.name,
        hauls[hauls["Year"].isna() | ~hauls["Month"].isin(range(1, 13))],
        lambda _: "Year or Month is missing or impossible. Correct it.",
    )
    for table, schema, column in ((predators, _PREDATORS, "Length"), (prey, _PREY, "Weight")):
        if table[column].isna().all():
            findings.add(schema.name, f"no row has a {column}. Check that the column is there.")
    findings.raise_problems()
    country = hauls["tblUploadID"].map(files.set_index("tblUploadID")["Country"]).fillna("")
    hauls = hauls.assign(upload=(country + " " + hauls["tblUploadID"]).str.strip(), rectangle=_rectangles(hauls))
    hauls["cruise"] = cruise_names(hauls.assign(country=country.mask(country == "")), "country", "Ship")
    predators = predators.join(hauls.set_index("tblHaulID"), on="tblHaulID")
    predators, prey = (table.rename(columns={"tblPredatorInformationID": "sample"}) for table in (predators, prey))
    return predators, prey.assign(upload=prey["sample"].map(predators.set_index("sample")["upload"]))


def _rectangles(hauls: pd.DataFrame) -> pd.Series:
    """As recorded, or else from the position."""
    placed = hauls[hauls["ShootLat"].between(36, 85) & hauls["ShootLong"].between(-40, 69) & (hauls["ShootLat"] != -9)]
    rows, columns = ((placed["ShootLat"] - 36) * 2 + 1).astype(int), (placed["ShootLong"] + 50).astype(int)
    names = [rectangle_name(row, column) for row, column in zip(rows, columns, strict=True)]
    return hauls["ICESrectangle"].fillna(pd.Series(names, placed.index, dtype=object))


def database_records(path: Path, reader: FileReader, faults: Faults, findings: Findings) -> Records:
    predators, prey = _linked_tables(path, reader, findings)
    prey["Count"] = counts_only(prey["Count"], findings)
    prey["weight"] = _in_units(prey, "Weight", "Wgt", predators, faults, findings)
    prey["length"] = _in_units(prey, "Length", "Lngt", predators, faults, findings)
    findings.raise_problems()
    factor = prey["SubFactor"].where(prey["SubFactor"] > 0, 1)
    if (factor != 1).any():
        findings.note(f"Weights and counts in {counted((factor != 1).sum(), 'prey row')} are multiplied by SubFactor.")
    eaten = prey.assign(aphia=prey["AphiaIDPrey"], weight=prey["weight"] * factor, count=prey["Count"] * factor)
    eaten = eaten.loc[eaten["aphia"].notna() | (eaten["weight"] > 0), ["sample", "aphia", "weight", "count", "length"]]

    predators["Number"] = predators["Number"].where(predators["Number"] > 0, 1)
    predators["fed"] = predators["sample"].isin(eaten["sample"])
    for upload, rows in predators.groupby("upload"):
        _check_counts(predators, rows, upload, faults)
    repeats = predators.dropna(subset="FishID").duplicated(["tblHaulID", "FishID"])
    if repeats.any():
        findings.note(
            f"FishID repeats within a haul in {counted(repeats.sum(), 'record')} (uploads"
            f" {listing(predators.loc[repeats.index[repeats], 'upload'].unique(), 6)}). Fish are told apart by"
            " tblPredatorInformationID, so nothing is mixed up."
        )
    samples = predators[["sample", "upload", "cruise", "rectangle"]].assign(
        haul=predators["tblHaulID"],
        year=predators["Year"],
        quarter=(predators["Month"] + 2) // 3,
        predator=predators["AphiaIDPredator"],
        predator_aphia=pd.to_numeric(predators["AphiaIDPredator"], errors="coerce"),
        length=10 * predators["Length"],
        weight=predators["IndWgt"],
        **_states(predators, predators["sample"].isin(prey["sample"]), findings),
    )
    findings.sources |= {"stomachs": findings.source(_PREDATORS.name), "prey": findings.source(_PREY.name)}
    traits = predators[["Sex", "Age", "Ship", "Month"]]
    return Records(samples, eaten, traits_of(traits, np.arange(len(traits)), predators["sample"]))


def _in_units(
    prey: pd.DataFrame, column: str, kind: str, predators: pd.DataFrame, faults: Faults, findings: Findings
) -> pd.Series:
    """Grams or millimetres. A value with no unit is a fault, whose repair is the unit that makes it plausible."""
    units = prey[f"Unit{kind}"].map(str.casefold, na_action="ignore")
    factor = units.map(_UNITS[kind]).astype(float)
    measured = prey[column].notna() & (prey[column] != 0)
    findings.flag(
        _PREY.name,
        prey.assign(unit=units)[measured & units.notna() & factor.isna()],
        lambda row: f'Unit{kind} "{row.unit}" is unknown. Use {listing(_UNITS[kind]).replace(" and ", " or ")}.',
    )
    standard, other = list(_UNITS[kind])[:2]
    fault = f"prey-{column.lower()}-unit"
    for upload, rows in prey[measured & (factor != 1)].groupby("upload"):
        stated, blank = units[rows.index].dropna(), rows[units[rows.index].isna()]
        if len(stated):
            evidence = f"Prey {column.lower()}s are stated in {listing(stated.unique())}."
            faults.handled(fault, upload, len(stated), evidence, f"convert them to {standard}")
        if len(blank):
            unit = other if _fits_other_unit(blank, column, predators) else standard
            evidence = (
                f"Prey {column.lower()}s have no unit. Their median, {rounded(blank[column].median())}, fits {unit}."
            )
            if faults.found(fault, upload, blank["sample"], evidence):
                factor[blank.index] = _UNITS[kind][unit]
    return prey[column] * factor.fillna(1)


def _fits_other_unit(prey: pd.DataFrame, column: str, predators: pd.DataFrame) -> bool:
    """Whether weights look like mg, or lengths like cm."""
    fish = predators.set_index("sample").loc[prey["sample"]].set_axis(prey.index)
    if column == "Weight":
        # The larger of two weights, so that predators in kg do not make grams look like mg.
        body = np.fmax(fish["IndWgt"], body_weight(10 * fish["Length"].where(fish["Length"] < 130)))
        return bool((prey.groupby("sample")["Weight"].transform("sum") / body).median() > HEAVIEST_MEAL)
    condition = (prey["weight"] / prey["Count"].where(prey["Count"] > 0, 1) / body_weight(prey["Length"])).dropna()
    return bool(condition.median() > 30 if len(condition) else prey["Length"].median() < 10)


def _check_counts(predators: pd.DataFrame, rows: pd.DataFrame, upload: str, faults: Faults) -> None:
    pools = rows[rows["Number"] > 1]
    if len(pools):
        counted_within = (pools[["Regurgitated", "StomachEmpty"]] > 1).any(axis=None)
        own_traits = pools["IndWgt"].notna() & pools[["Age", "Sex"]].notna().any(axis=1)
        singles = rows[rows["Number"] == 1]
        condition = [
            (part["IndWgt"] / part["Length"].where(part["Length"] > 0) ** 3).dropna() for part in (pools, singles)
        ]
        summed = all(map(len, condition)) and condition[0].median() > 1.5 * condition[1].median()
        if own_traits.mean() > 0.5 and not counted_within and not summed:
            evidence = "Number is above 1, but the records have the weight and the age or sex of a single fish."
            if faults.found("number-single", upload, pools["sample"], evidence):
                predators.loc[pools.index, "Number"] = 1
        else:
            evidence = "Number is above 1, and nothing shows these to be single fish."
            faults.handled("number-pool", upload, len(pools), evidence, "count them as pools")
    singles = rows[(predators.loc[rows.index, "Number"] == 1) & rows["Regurgitated"].notna()]
    code = singles["Regurgitated"]
    fed_as_one = (rows.loc[rows["fed"], "Regurgitated"] == 1).mean() if rows["fed"].sum() >= 5 else 0
    if len(code) and code.isin([1, 2]).all() and ((code == 2).any() or fed_as_one > 0.9):
        evidence = (
            f"Regurgitated is 1 for {(code == 1).sum():,} single fish and 2 for {(code == 2).sum():,}, and never 0."
        )
        if faults.found("regurgitation-code", upload, singles["sample"], evidence):
            predators.loc[singles.index, "Regurgitated"] -= 1


def _states(predators: pd.DataFrame, has_row: pd.Series, findings: Findings) -> dict[str, pd.Series]:
    total, fed = predators["Number"], predators["fed"]
    regurgitated = predators["Regurgitated"].fillna(0).clip(0, total)
    rest = total - regurgitated
    marked_empty = predators["StomachEmpty"].fillna(0).clip(0, (rest - fed).clip(lower=0))
    unaccounted = ~has_row & (regurgitated == 0) & (marked_empty == 0)
    share = unaccounted.groupby(predators["upload"]).transform("mean")
    unknown = rest * (unaccounted & (share > _UNANALYSED))
    if unknown.any():
        findings.note(
            f"In uploads {listing(predators.loc[unknown > 0, 'upload'].unique())}, over {_UNANALYSED:.0%} of the fish"
            f" have no prey row and are not marked empty. These {unknown.sum():,.0f} count as not analysed."
        )
    if (assumed := unaccounted & (unknown == 0)).any():
        findings.note(f"{counted(assumed.sum(), 'record')} with no prey row and no mark count as empty.")
    food = (rest - marked_empty) * fed
    states = {"n_food": food, "n_regurgitated": regurgitated, "n_empty": rest - food - unknown, "n_unknown": unknown}
    return {"n_total": total, **states}
