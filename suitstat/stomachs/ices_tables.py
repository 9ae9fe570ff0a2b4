"""ICES's tables for North Sea stomachs: evacuation, energy density, temperature and predator abundance.

They come with ``suitstat fetch year-of-the-stomach``, and are read here as published.
"""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.readers.decoding import FileReader
from suitstat.readers.public import fetch
from suitstat.readers.sheets import read_table
from suitstat.stomachs.rations import CylinderModel
from suitstat.stomachs.survey import Survey
from suitstat.stomachs.taxa import predator_names, prey_groups
from suitstat.tables.columns import type_known_columns
from suitstat.tables.findings import Findings
from suitstat.tables.schema import OTHER, QUARTER, YEAR, Column, Schema, fold
from suitstat.tables.stomachs import Stomachs

_CODES = {"COD": "Cod", "HAD": "Haddock", "WHI": "Whiting", "WHG": "Whiting", "SAI": "Saithe", "POK": "Saithe"}
_CODES |= {"MAC": "Mackerel", "GRE": "G. gurnards", "RAJ": "A. radiata"}
_PARAMETERS = ("rho", "lambda", "delta", "xi", "alfa", "k")
_SCHEMAS = (
    Schema("parameters", (Column("pred_name", "text"), *(Column(name, low=-np.inf) for name in _PARAMETERS))),
    Schema(
        "energy_density_and_armament",
        (Column("species_group", "text"), QUARTER, Column("lower"), Column("E", positive=True), Column("Armer")),
    ),
    Schema("Temperature", (Column("rectangle", "label"), QUARTER, Column("Temp", low=-3, high=40))),
    Schema(
        "area_fac",
        (
            YEAR,
            QUARTER,
            Column("Species", "text"),
            Column("area", "label"),
            Column("size_class"),
            Column("fac", optional=True),
        ),
    ),
)
# The energy table's groups of other food, by NODC code or by a name in the prey's lineage.
_KINDS = (
    ("Euphausiacea", 6174e6, 6175e6, ("euphausiacea",)),
    ("Caridea", 6179e6, 6180e6, ("crangonidae", "pandalidae", "palaemonidae", "processidae")),
    ("Astacidea", 6181e6, 6182e6, ("nephropidae",)),
    ("Anomura mm", 6182e6, 6200e6, ("decapoda",)),
    ("Cephalopoda", 5700e6, 5800e6, ("cephalopoda",)),
    ("Echinodermata", 8100e6, 8200e6, ("echinodermata",)),
    ("Limanda limanda", 8857e6, 8859e6, ("pleuronectiformes",)),
)


@dataclass(frozen=True, eq=False)
class IcesTables:
    parameters: pd.DataFrame
    energy: pd.DataFrame
    temperatures: pd.DataFrame
    area_shares: pd.DataFrame

    @classmethod
    def find(cls, choice: str | Path | None, stomachs: Stomachs, reader: FileReader) -> "IcesTables | None":
        """``"auto"`` takes the tables that lie beside the records, as they do where they were fetched."""
        if choice == "auto":
            folders = [Path(name).parent for name in stomachs.origin.inputs]
            choice = next((folder for folder in folders[:1] if (folder / "area_fac.csv").exists()), None)
        return None if choice in (None, "none") else cls.read(choice, reader)

    @classmethod
    def read(cls, folder: str | Path, reader: FileReader) -> "IcesTables":
        folder = fetch(folder) if folder == "year-of-the-stomach" else Path(folder)
        files = {fold(path.stem): path for path in folder.glob("*.csv")}
        tables = []
        for schema in _SCHEMAS:
            if fold(schema.name) not in files:
                cause = f"there is no {schema.name}.csv here. Give year-of-the-stomach, or the folder that it fetches."
                raise InputError(Problem(cause, str(folder)))
            tables.append(type_known_columns(read_table(files[fold(schema.name)], schema, reader), schema, Findings()))
        return cls(*tables)

    def models(self, survey: Survey) -> dict[str, CylinderModel]:
        names = _predators(self.parameters["pred_name"], survey)
        values = self.parameters[list(_PARAMETERS)].to_numpy()
        return {name: CylinderModel(*row) for name, row in zip(names, values, strict=True)}

    def temperature(self, samples: pd.DataFrame) -> pd.Series:
        """Of the rectangle and quarter, or else the quarter's mean."""
        known = self.temperatures.groupby(["rectangle", "quarter"])["Temp"].mean()
        local = samples.join(known, on=["rectangle", "quarter"])["Temp"]
        return local.fillna(samples["quarter"].map(known.groupby("quarter").mean()))

    def abundance(self, survey: Survey) -> pd.Series:
        """Each sample's area's share of its size class; blank where the table lacks that class."""
        table = self.area_shares.assign(predator=_predators(self.area_shares["Species"], survey))
        classes = survey.samples[["stratum", "year", "quarter", "predator", "lower", "upper"]].drop_duplicates()
        rows = classes.merge(table).query("lower <= size_class < upper")
        return survey.samples.join(rows.groupby(["stratum", "area"])["fac"].sum(), on=["stratum", "area"])["fac"]

    def food_quality(self, survey: Survey) -> pd.DataFrame:
        """The energy density and the armament factor of each prey row. Unsized prey get their kind's mean."""
        table = self.energy
        asked = pd.DataFrame({"prey": table["species_group"], "nodc": np.nan, "aphia": np.nan, "lineage": ""})
        groups = prey_groups(asked, pd.Series("", table.index), survey.settings.groups)
        stocks = {group.name: group.stocks for group in survey.settings.groups if not group.other}
        kind_of = {
            stock: name
            for name, group in zip(table["species_group"], groups, strict=True)
            for stock in stocks.get(group, [])
        }
        prey = survey.prey
        is_fish = ~prey["group"].isin([OTHER, "Unknown"])
        kind = prey["group"].map(kind_of).astype(object)
        lineage = prey["lineage"].fillna("").astype(str).str.casefold()
        for name, low, high, ranks in _KINDS:
            fits = prey["nodc"].between(low, high, inclusive="left") | lineage.str.contains("|".join(ranks))
            kind = kind.mask(kind.isna() & fits, name)
        kind = kind.where(kind.isin(table["species_group"]), is_fish.map({True: "Other fish", False: "Other"}))
        quarter = survey.samples["quarter"].to_numpy()[prey["row"]]
        quality = pd.DataFrame({"energy": np.nan, "armament": np.nan}, prey.index)
        for (name, season), rows in prey.groupby([kind, quarter]).groups.items():
            own = table[(table["species_group"] == name) & (table["quarter"] == season)].sort_values("lower")
            if own.empty:
                raise InputError(f'energy_density_and_armament.csv has no "{name}" in quarter {season}. Add its row.')
            length, values = prey.loc[rows, "length"].to_numpy(), own[["E", "Armer"]].to_numpy()
            place = np.maximum(np.searchsorted(own["lower"], length, side="right") - 1, 0)
            quality.loc[rows] = np.where(np.isnan(length)[:, None], values.mean(axis=0), values[place])
        return quality


def _predators(codes: pd.Series, survey: Survey) -> pd.Series:
    named = pd.DataFrame({"predator": codes.replace(_CODES), "predator_nodc": np.nan, "predator_aphia": np.nan})
    return predator_names(named, survey.settings.groups)
