"""Haul records from any of the layouts, checked for faults."""

import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

import pandas as pd

from suitstat.phrases import counted
from suitstat.readers import flat_stomachs as flat
from suitstat.readers.decoding import FileReader
from suitstat.readers.faults import Faults, check_records
from suitstat.readers.ices_database import database_records
from suitstat.readers.public import credited
from suitstat.readers.sheets import Table, as_table
from suitstat.tables.columns import type_known_columns
from suitstat.tables.findings import Findings
from suitstat.tables.result import Origin
from suitstat.tables.schema import Column, Schema, fold
from suitstat.tables.stomachs import Stomachs

_R_ENDINGS = (".rdata", ".rda", ".rds")
_RANKS = ("phylum", "class", "order", "family", "genus")
_TAXA = Schema(
    "taxa",
    (
        Column("aphia_id", aliases=("AphiaID",)),
        Column("scientific_name", "text", aliases=("name",)),
        *(Column(rank, "text", optional=True) for rank in _RANKS),
    ),
)
_DATABASE_CREDIT = "ICES stomach content database, stomachdata.ices.dk, collected by national institutes"


def read_records(
    source: Table, reader: FileReader, faults: Faults, columns: Mapping[str, str], taxa: Table | None
) -> Stomachs:
    findings = Findings()
    origin = Origin(source.resolve().name if isinstance(source, Path) else "your data", inputs=reader.inputs)
    if isinstance(source, Path) and source.is_dir():
        r_files = [path for path in source.iterdir() if path.suffix.lower() in _R_ENDINGS]
        source = r_files[0] if len(r_files) == 1 else source
    if isinstance(source, Path) and (source.is_dir() or source.suffix.lower() == ".zip"):
        samples, prey = database_records(source, reader, faults, findings)
        origin = replace(origin, credit=_DATABASE_CREDIT)
    else:
        samples, prey = _flat_records(source, reader, columns, findings)
        simulated = len(samples) > 0 and samples["upload"].str.startswith("simulated/").all()
        origin = credited(replace(origin, simulated=bool(simulated)))
    samples = samples.reindex(columns=samples.columns.union(["min_length", "max_length"], sort=False))
    prey = prey.copy()
    samples["rectangle"] = samples["rectangle"].map(_tidy_rectangle, na_action="ignore").astype(object)
    check_records(samples, prey, faults)
    if taxa is not None:
        _name_taxa(samples, prey, type_known_columns(as_table(taxa, _TAXA, reader), _TAXA, findings), findings)
    samples["faults"] = faults.open_in(samples["sample"])
    samples.attrs = {"source": findings.source("stomachs")}
    prey.attrs = {"source": findings.sources.get("prey", findings.source("stomachs"))}
    notes = (*reader.notes, *findings.notes, *faults.notes())
    return Stomachs(samples, prey, faults.table(), notes=notes, origin=origin)


def _tidy_rectangle(name: str) -> str:
    return name.upper() if re.fullmatch(r"\d\d[a-m]\d", name) else name


def _flat_records(source: Table, reader: FileReader, columns: Mapping[str, str], findings: Findings) -> flat.Records:
    spreadsheet = flat.mapped_schema(columns)
    if isinstance(source, Path) and source.suffix.lower() in _R_ENDINGS:
        raw = flat.read_r_file(source, reader)
    else:
        either = replace(
            spreadsheet, columns=(*spreadsheet.columns, *(replace(c, optional=True) for c in flat.EXCHANGE.columns))
        )
        raw = as_table(source, either, reader)
    names = {flat.EXCHANGE.headers.get(fold(header)) for header in raw.columns}
    if not columns and names & {"pred_name", "pred_ll", "prey_name", "n_tot"}:
        return flat.exchange_records(raw, findings)
    return flat.spreadsheet_records(raw, columns, findings)


def _name_taxa(samples: pd.DataFrame, prey: pd.DataFrame, taxa: pd.DataFrame, findings: Findings) -> None:
    taxa = taxa.drop_duplicates("aphia_id").set_index("aphia_id")
    lineage = flat.joined(taxa, _RANKS)
    if "predator_aphia" in samples:
        samples["predator"] = samples["predator_aphia"].map(taxa["scientific_name"]).fillna(samples["predator"])
    codes = prey.get("aphia", pd.Series(float("nan"), prey.index))
    names = codes.map(taxa["scientific_name"]).astype(object)
    prey["prey"] = prey["prey"].fillna(names) if "prey" in prey else names
    by_name = lineage.set_axis(taxa["scientific_name"]).groupby(level=0).first()
    prey["lineage"] = codes.map(lineage).astype(object).fillna(prey["prey"].map(by_name))
    if missing := codes[names.isna()].nunique():
        findings.note(f"The taxa table lacks {counted(missing, 'AphiaID')} of prey.")
