"""From DATRAS files to catch rates and age-length keys."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import counted, listing, percent, ranges, suggestion, when
from suitstat.readers.datras import SIMULATED, Trawls, read_trawls
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.replicates import Replication
from suitstat.stomachs.settings import AUTO, NORTH_SEA, Settings, SettingsSource, load_settings, usual_groups
from suitstat.stomachs.taxa import as_known
from suitstat.tables.columns import type_known_columns
from suitstat.tables.findings import Findings
from suitstat.tables.keys import as_list
from suitstat.tables.rectangles import rectangle_area
from suitstat.tables.result import Origin, Result
from suitstat.tables.schema import Column, Schema
from suitstat.trawls import rates
from suitstat.trawls.keys import age_length_keys
from suitstat.trawls.species import UNNAMED, species_names

_TABLES = ("means", "catch_rates", "key", "numbers_at_age", "key_sampling", "biomass", "rectangles", "hauls", "ledger")
_TAXA = Schema("taxa", (Column("aphia_id"), Column("scientific_name", "text", optional=True)))
_MUCH_FILLED = 0.2


@dataclass(frozen=True, eq=False, repr=False)
class SurveyResult(Result):
    """Catch rates are in fish per hour, and lengths in mm. docs/survey.md describes the columns.

    Attributes
    ----------
    means, biomass
        By year, quarter and species, over all valid hauls. ``biomass`` is in kg per hour, with its CV.
    catch_rates
        By size class and area too, as ``catch_rates`` arguments take it.
    key, numbers_at_age, key_sampling
        The key table of a dataset, the catch rate of each age, and what each key rests on.
    rectangles, hauls, ledger
        Catch rates by ICES rectangle, the valid hauls, and where every record went.
    caveats
        The notes that belong beside the answer.
    """

    means: pd.DataFrame
    catch_rates: pd.DataFrame
    key: pd.DataFrame
    numbers_at_age: pd.DataFrame
    key_sampling: pd.DataFrame
    biomass: pd.DataFrame
    rectangles: pd.DataFrame
    hauls: pd.DataFrame
    ledger: pd.DataFrame
    caveats: tuple[str, ...] = ()

    def describe(self) -> str:
        keyed = self.key["species"].nunique()
        return (
            f"Catch rates of {counted(self.means['species'].nunique(), 'species', 'species')} from"
            f" {counted(len(self.hauls), 'valid haul')} in {ranges(self.hauls['year'])}, in"
            f" {counted(self.hauls['area'].nunique(), 'area')}, with age-length keys for {keyed or 'none'} of them."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in _TABLES}

    def statistics(self) -> dict[str, Any]:
        counts = {"species": self.means["species"].nunique(), "keys": len(self.key_sampling)}
        return {"survey": {"valid_hauls": len(self.hauls), **counts}}


def compile_survey(
    files: str | Path | Iterable[str | Path],
    *,
    species: Iterable[str] | None = None,
    settings: SettingsSource = None,
    by_rectangle: bool = False,
    taxa: Table | None = None,
    replicates: int = 200,
    seed: int = 0,
    encoding: str | None = None,
) -> SurveyResult:
    """Turn DATRAS exchange files into catch rates and age-length keys, with errors that respect hauls.

    Parameters
    ----------
    files
        Downloads as zip or CSV files, or folders of them. The HH, HL and CA tables may be in separate files.
    species
        Those to keep, by name or AphiaID. By default all.
    settings
        The areas, size classes and species names, as in ``compile_diet``. By default a North Sea survey gets the
        roundfish areas, and in any other each ICES rectangle is an area.
    by_rectangle
        Take each rectangle as an area, whatever the settings.
    taxa
        A table of aphia_id and scientific_name, for species that have no name otherwise.
    replicates
        Of the hauls, for the standard errors of the keys.

    Examples
    --------
    >>> suitstat.simulate_sea(years=range(2001, 2004), hauls=12).write_stand_ins("files")
    >>> survey = suitstat.compile_survey("files/survey.csv", species=["Cod"], replicates=20)
    >>> survey.means[["year", "quarter", "valid_hauls", "mean_per_hour", "se"]].head(2).round()
       year  quarter  valid_hauls  mean_per_hour     se
    0  2003        1           12          727.0  146.0
    1  2003        2           12          623.0   89.0
    """
    replication, reader, findings = Replication(replicates, seed), FileReader(encoding), Findings()
    paths = [Path(file).expanduser() for file in as_list(files)]
    if not paths:
        raise InputError("There are no files to read. Give a DATRAS exchange download.")
    trawls = read_trawls(paths, reader, findings)
    chosen = _settings(settings, by_rectangle, trawls.hauls, reader)
    hauls, aged = _in_areas(trawls, chosen, findings)
    named = {} if taxa is None else _taxa(taxa, reader, findings)
    catches, aged = (rows.assign(species=species_names(rows, chosen.groups, named)) for rows in (trawls.lengths, aged))
    if species is not None:
        kept = _selected(as_list(species), catches, chosen)
        catches, aged = (rows[rows["species"].isin(kept)] for rows in (catches, aged))
    if unnamed := sum(name.startswith(UNNAMED) for name in catches["species"].unique()):
        findings.note(f"{counted(unnamed, 'species', 'species')} go by their AphiaIDs. --taxa gives them names.")
    bounds = sorted({0, *chosen.predator_sizes, *chosen.prey_sizes})
    keys = age_length_keys(catches, aged, hauls, bounds, replication)
    _note_keys(keys.sampling, findings)
    findings.note(
        "Catch rates are those of the gear, which catches some species and sizes better than others. Weights go as the"
        " cube of length, at 0.01 g per cm³ for species whose aged fish were not weighed."
    )
    names = ", ".join(trawls.surveys) or paths[0].name
    simulated = SIMULATED in trawls.surveys
    credit = "" if simulated else "ICES DATRAS, and the national institutes that ran the survey"
    return SurveyResult(
        rates.species_means(catches, hauls),
        rates.rates_by_size(catches, hauls, bounds),
        keys.key,
        keys.numbers_at_age,
        keys.sampling,
        rates.biomass_index(catches, hauls, aged),
        rates.rates_by_rectangle(catches, hauls),
        hauls,
        trawls.ledger,
        tuple(findings.caveats),
        notes=tuple(dict.fromkeys([*findings.caveats, *reader.notes, *findings.notes])),
        origin=Origin(names, simulated, credit, reader.inputs),
        settings={"areas": chosen.label if chosen.area_of else "rectangles", "species": species and as_list(species)}
        | replication.settings,
    )


def _settings(source: SettingsSource, by_rectangle: bool, hauls: pd.DataFrame, reader: FileReader) -> Settings:
    """Settings that name no species still get the usual names."""
    north_sea = load_settings(None, reader)
    if source is None or source == AUTO:
        inside = hauls["rectangle"].map(north_sea.area_of).map(north_sea.area_size).astype(float) > 0
        chosen, by_rectangle = north_sea, by_rectangle or source == AUTO or inside.mean() <= 0.5
    else:
        chosen = load_settings(source, reader)
    return replace(chosen, groups=usual_groups(chosen), area_of={} if by_rectangle else chosen.area_of)


def _in_areas(trawls: Trawls, settings: Settings, findings: Findings) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Hauls outside the areas have none. Fish that were aged there are left out of the keys."""
    hauls, aged = trawls.hauls, trawls.ages
    if settings.area_of:
        area, of_aged = (rows["rectangle"].map(settings.area_of).astype(object) for rows in (hauls, aged))
        size = area.map(settings.area_size).astype(float)
        if settings.label == NORTH_SEA:
            of_aged = of_aged.where(of_aged.notna(), aged["roundfish_area"])
        aged = aged.assign(area=of_aged)[of_aged.map(settings.area_size).astype(float) != 0]
    else:
        area, aged = hauls["rectangle"], aged.assign(area=aged["rectangle"])
        size = area.map(rectangle_area).astype(float)
        findings.note(
            "Each ICES rectangle is an area, with its size in km². --settings can join them into larger ones."
        )
    outside = ~(size > 0)
    if outside.all():
        raise InputError("No valid haul lies in an area. Check StatRec and the positions, and any --settings.")
    if outside.any():
        where = f"lie outside the areas of the {settings.label} settings" if settings.area_of else "have no rectangle"
        findings.note(
            f"{outside.sum():,} of {len(hauls):,} valid hauls {where}. They count in the means and the maps, but not in"
            " the catch rates by area or the keys." + " --by-rectangle uses them all." * bool(settings.area_of)
        )
    return hauls.assign(area=area.mask(outside), area_size=size.mask(outside)), aged.fillna({"area": ""})


def _taxa(source: Table, reader: FileReader, findings: Findings) -> dict[float, str]:
    table = type_known_columns(as_table(source, _TAXA, reader), _TAXA, findings).dropna()
    return dict(zip(table["aphia_id"], table["scientific_name"], strict=True))


def _selected(wanted: list[object], catches: pd.DataFrame, settings: Settings) -> list[str]:
    kinds = catches[["aphia", "species"]].drop_duplicates()
    by_code, known = {f"{code:.0f}": name for code, name in kinds.to_numpy()}, list(kinds["species"].unique())
    matches = as_known([str(name) for name in wanted], known, settings.groups)
    names = [by_code.get(name) or next(iter(own), "") for name, own in matches.items()]
    for asked, name in zip(matches, names, strict=True):
        if not name:
            hint = suggestion(asked, known) or f" There are {listing(catches['species'].value_counts().index)}."
            raise InputError(f'The survey caught no "{asked}".{hint}')
    return names


def _note_keys(sampling: pd.DataFrame, findings: Findings) -> None:
    def named(column: str, least: float) -> str:
        rows = sampling[sampling[column] > least].sort_values(column, ascending=False)
        shares = (
            f"{percent(getattr(r, column))} of {r.species} in {when(r.year, r.quarter)}" for r in rows.itertuples()
        )
        return listing(shares, 5)

    if sampling.empty:
        findings.note("There are no keys, because no fish of the species that were caught have ages (the CA table).")
    if much := named("filled", _MUCH_FILLED):
        findings.warn(f"Some keys rest largely on neighbouring lengths, as none of that length were aged: {much}.")
    if some := named("unaged", 0.01):
        findings.warn(f"Fish much shorter or longer than any that were aged are left out of the keys: {some}.")
