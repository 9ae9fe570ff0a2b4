"""Haul records from any of the layouts, checked for faults."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import counted
from suitstat.readers.dataset_files import table_files
from suitstat.readers.decoding import FileReader
from suitstat.readers.empty import without_non_prey
from suitstat.readers.exchange import EXCHANGE, exchange_records, is_exchange
from suitstat.readers.faults import Faults, check_records, without_repeats
from suitstat.readers.fish_faults import check_fish
from suitstat.readers.ices_database import database_records, is_database
from suitstat.readers.layout import Layout
from suitstat.readers.linked import Part
from suitstat.readers.named_columns import named_columns
from suitstat.readers.prey_groups import group_prey
from suitstat.readers.public import credited
from suitstat.readers.r_files import R_ENDINGS, read_r_file
from suitstat.readers.records import Records, joined
from suitstat.readers.sheets import Table, all_tables, as_table
from suitstat.readers.spreadsheet import spreadsheet_records
from suitstat.tables.columns import type_known_columns
from suitstat.tables.findings import Findings
from suitstat.tables.result import Origin
from suitstat.tables.schema import Column, Schema, fold
from suitstat.tables.stomachs import NO_HAULS, Stomachs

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


@dataclass(frozen=True, eq=False)
class PreyNames:
    """The settings of ``read_stomachs`` that say what the prey are. ``empty`` is in lower case."""

    empty: set[str]
    taxa: Table | None
    groups: Table | None


def read_records(source: Table, reader: FileReader, faults: Faults, layout: Layout, names: PreyNames) -> Stomachs:
    findings = Findings()
    origin = Origin(source.resolve().name if isinstance(source, Path) else "your data", inputs=reader.inputs)
    if isinstance(source, Path) and source.is_dir():
        r_files = [path for path in source.iterdir() if path.suffix.lower() in R_ENDINGS]
        source = r_files[0] if len(r_files) == 1 else source
    if isinstance(source, Path) and is_database(source):
        _refuse_layout(layout, "an ICES database download")
        records = database_records(source, reader, faults, findings)
        origin = replace(origin, credit=_DATABASE_CREDIT)
    else:
        records = _table_records(source, reader, layout, names.empty, faults, findings)
        simulated = len(records.samples) > 0 and records.samples["upload"].str.startswith("simulated/").all()
        origin = credited(replace(origin, simulated=bool(simulated)))
    findings.sources.setdefault("prey", findings.source("stomachs"))
    samples = records.samples.reindex(columns=records.samples.columns.union(["min_length", "max_length"], sort=False))
    samples["rectangle"] = (
        samples["rectangle"]
        .map({own: _tidy_rectangle(own) for own in samples["rectangle"].dropna().unique()})
        .astype(object)
    )
    prey = records.prey
    # The checks match samples many times over, which is far quicker by number than by label.
    numbers, labels = pd.factorize(
        np.concatenate([own["sample"].to_numpy(object) for own in (samples, prey)]), use_na_sentinel=False
    )
    samples["sample"], prey["sample"] = np.split(numbers, [len(samples)])
    faults.renumber(pd.Index(labels, dtype=object))
    prey = without_repeats(samples, without_non_prey(samples, prey, names.empty, faults, findings), faults)
    check_records(samples, prey, faults)
    if names.taxa is not None:
        _name_taxa(samples, prey, type_known_columns(as_table(names.taxa, _TAXA, reader), _TAXA, findings), findings)
    if names.groups is not None:
        prey = group_prey(prey, names.groups, reader, findings)
    check_fish(samples, prey, faults, findings)
    samples["faults"] = faults.open_in(samples["sample"])
    for table in (samples, prey):
        table["sample"] = pd.Categorical.from_codes(table["sample"], pd.Index(labels, dtype=object))
    samples.attrs, prey.attrs = ({"source": findings.source(name)} for name in ("stomachs", "prey"))
    caveats = (*faults.caveats, *(note for note in findings.notes if note == NO_HAULS))
    notes = (*caveats, *reader.notes, *findings.notes, *faults.notes(), *faults.kept_notes)
    return Stomachs(
        samples,
        prey,
        faults.table(),
        traits=records.traits,
        incomplete=records.incomplete,
        caveats=caveats,
        notes=tuple(dict.fromkeys(notes)),
        origin=origin,
        settings={"prey_grouped": True} if names.groups is not None else {},
    )


def _tidy_rectangle(name: str) -> str:
    return name.upper() if re.fullmatch(r"\d\d[a-m]\d", name) else name


def _refuse_layout(layout: Layout, kind: str) -> None:
    if layout.constants or layout.prey_columns:
        raise InputError(f"This is {kind}, whose columns are fixed. Drop --set and --prey-columns.")


def _table_records(
    source: Table, reader: FileReader, layout: Layout, empty: set[str], faults: Faults, findings: Findings
) -> Records:
    tables = _tables(source, reader, layout)
    exchange = [part for part in tables if is_exchange(part.raw) and not layout.is_plain]
    if exchange := [part for part in exchange if fold(part.name) == "stomachs"] or exchange:
        if len(exchange) > 1:
            raise InputError(f'{source}: cannot tell which sheet or file to read. Name it "stomachs".')
        raw = exchange[0].raw.copy(deep=False)
        for name, value in layout.constants.items():
            own = {"predator": "pred_name"}.get(name, name)
            if own not in EXCHANGE.headers.values() or own in map(EXCHANGE.headers.get, map(fold, raw.columns)):
                raise InputError(f"--set can only add a column of the exchange layout that the file lacks, not {name}.")
            raw[own] = value
        return exchange_records(raw, findings)
    if isinstance(source, Path) and source.suffix.lower() not in R_ENDINGS:
        tables = [Part.whole(part.name, part.raw.astype(object)) for part in tables]
    name, path = (source.name, str(source)) if isinstance(source, Path) else ("stomachs", "FILE")
    return spreadsheet_records(named_columns(tables, layout, name, path, findings), layout, empty, faults, findings)


def _tables(source: Table, reader: FileReader, layout: Layout) -> list[Part]:
    if not isinstance(source, Path):
        if not isinstance(source, pd.DataFrame):
            raise InputError(f"Expected a path or a pandas DataFrame of stomachs, not {type(source).__name__}.")
        return [Part.whole("stomachs", source)]
    if source.suffix.lower() in R_ENDINGS:
        return [Part.whole("stomachs", read_r_file(source, reader))]
    schema = layout.schema(*EXCHANGE.headers)
    paths = [source / name for name in table_files(source)] if source.is_dir() else [source]
    found = [pair for path in paths for pair in all_tables(path, schema, reader).items()]
    tables = [Part.whole(name, raw) for name, raw in found if isinstance(raw, pd.DataFrame)]
    errors = [error for _, error in found if isinstance(error, InputError)]
    # A sheet with no header at all is a note or a blank. One with a header and broken rows may be needed.
    if broken := [error for error in errors if not tables or "no header row" not in str(error)]:
        named = [part for part in tables if fold(part.name) == "stomachs" or layout.is_complete(part.headers)]
        if not named:
            raise broken[0]
    return tables


def _name_taxa(samples: pd.DataFrame, prey: pd.DataFrame, taxa: pd.DataFrame, findings: Findings) -> None:
    taxa = taxa.drop_duplicates("aphia_id").set_index("aphia_id")
    lineage = joined(taxa, _RANKS)
    if "predator_aphia" in samples:
        samples["predator"] = samples["predator_aphia"].map(taxa["scientific_name"]).fillna(samples["predator"])
    codes = prey.get("aphia", pd.Series(float("nan"), prey.index))
    names = codes.map(taxa["scientific_name"]).astype(object)
    prey["prey"] = prey["prey"].fillna(names) if "prey" in prey else names
    by_name = lineage.set_axis(taxa["scientific_name"]).groupby(level=0).first()
    prey["lineage"] = codes.map(lineage).astype(object).fillna(prey["prey"].map(by_name))
    if missing := codes[names.isna()].nunique():
        findings.note(f"The taxa table lacks {counted(missing, 'AphiaID')} of prey.")
