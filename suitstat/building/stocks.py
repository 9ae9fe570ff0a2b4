"""A stock table from the Lowestoft files of several assessments."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.building.by_age import ByAge, values_by_age
from suitstat.building.ends import with_ends
from suitstat.errors import InputError, Problem
from suitstat.phrases import counted, listing, ranges
from suitstat.readers.decoding import FileReader
from suitstat.readers.lowestoft_files import OWN_COLUMNS, read_stock
from suitstat.readers.lowestoft_format import Sheet
from suitstat.tables.findings import Findings
from suitstat.tables.schema import STOCK, fold

_COLUMNS = {"cn": "catch", "cw": "catch_weight", "sw": "weight", "nm": "total_m", "mo": "maturity"}
_OF_THE_ASSESSMENT = ("n", "f", "fo", "fn")
_HEAVIEST, _HEAVIEST_YOUNG = 100, 2.5  # kg; few assessed fish weigh more, or at age 0 or 1
_LIMITS = {column.name: min(column.high, 1e20) for column in STOCK.columns}


@dataclass(frozen=True, eq=False)
class _Stock:
    name: str
    sheets: dict[str, Sheet]

    @property
    def years(self) -> set[int]:
        """Those of all its files, from the first to the last that has a catch."""
        catch = self.sheets["cn"]
        assert catch.years is not None
        known = np.array(catch.years)[~np.isnan(catch.values).all(axis=1)]
        spans = [sheet.years for role, sheet in self.sheets.items() if role in _COLUMNS and sheet.years]
        return set(range(known.min(initial=1), known.max(initial=0) + 1)).intersection(*spans)


def lowestoft_stock(
    folders: Mapping[str, str | Path],
    m1: ByAge,
    terminal_f: ByAge,
    years: set[int] | None,
    reader: FileReader,
    findings: Findings,
) -> tuple[pd.DataFrame, bool]:
    """Annual, on the years that the stocks have in common or on ``years``; and whether any is marked as simulated."""
    if len({fold(name) for name in folders}) < len(folders) or not all(name.strip() for name in folders):
        raise InputError(f"Each Lowestoft stock needs a name of its own, not {listing(folders)}.")
    stocks = [
        _Stock(name.strip(), _with_total_catch(read_stock(Path(path).expanduser(), reader, findings), findings))
        for name, path in folders.items()
    ]
    common = _common_years(stocks, years, findings)
    parts = [_table(stock, common, findings) for stock in stocks]
    findings.raise_problems()
    table = pd.concat(parts, ignore_index=True)
    table = _with_m1(table, values_by_age(m1, "--m1", table, reader, findings), findings)
    table = with_ends(table, values_by_age(terminal_f, "--terminal-f", table, reader, findings), findings)
    if len(open_ended := table.loc[table["plus_group"].isna(), "species"].unique()):
        findings.note(f"The oldest age of {listing(open_ended)} is taken to be a plus group.")
    simulated = any("simulated" in stock.sheets["cn"].title.casefold() for stock in stocks)
    return table[[column.name for column in STOCK.columns]], simulated


def _with_total_catch(sheets: dict[str, Sheet], findings: Findings) -> dict[str, Sheet]:
    """FLR keeps landings and discards apart."""
    catch = sheets.get("cn") or sheets["ln"]
    if catch.years is None or catch.ages is None:
        raise InputError(Problem("catches must be by year and age. Give them in layout 1.", catch.source))
    if "cn" in sheets:
        return sheets
    cells = pd.MultiIndex.from_product([catch.years, catch.ages], names=["year", "age"]).to_frame(index=False)
    values = {role: sheet.at(cells) for role, sheet in sheets.items()}
    discards = values.get("dn", 0 * values["ln"]).fillna(0)
    totals = {"cn": values["ln"] + discards}
    if "lw" in values and "cw" not in sheets:
        tonnes = values["ln"] * values["lw"] + discards * values.get("dw", values["lw"]).fillna(values["lw"])
        totals["cw"] = (tonnes / totals["cn"].where(totals["cn"] > 0)).fillna(values["lw"])
    added = f"plus the discards in {sheets['dn'].source}" if "dn" in sheets else "alone, as there are no discards"
    findings.note(f"The catch is the landings in {catch.source} {added}.")
    return sheets | {
        role: replace(catch, values=own.to_numpy().reshape(catch.values.shape)) for role, own in totals.items()
    }


def _common_years(stocks: list[_Stock], wanted: set[int] | None, findings: Findings) -> list[int]:
    common = set.intersection(*(stock.years for stock in stocks))
    spans = listing(f"{stock.name} ({ranges(stock.years) or 'none that all its files have'})" for stock in stocks)
    if wanted and not wanted <= common:
        raise InputError(f"The dataset runs over {ranges(wanted)}, but not so {spans}. Give files that cover it.")
    if not common:
        raise InputError(f"The stocks have no year in common: {spans}.")
    common = wanted or common
    if any(set(stock.sheets["cn"].years or ()) != common for stock in stocks):
        caught = listing(f"{stock.name} ({ranges(stock.sheets['cn'].years or ())})" for stock in stocks)
        findings.note(
            f"The dataset has the years {ranges(common)}, which all files cover. There are catches of {caught}."
        )
    return sorted(common)


def _table(stock: _Stock, years: list[int], findings: Findings) -> pd.DataFrame:
    sheets, ages = stock.sheets, stock.sheets["cn"].ages
    assert ages is not None
    cells = pd.MultiIndex.from_product([years, ages], names=["year", "age"]).to_frame(index=False)
    table = cells.assign(quarter=1, species=stock.name)
    for role in [*_COLUMNS, *OWN_COLUMNS, *_OF_THE_ASSESSMENT]:
        column, sheet = _COLUMNS.get(role, role), sheets.get(role)
        table[column] = np.nan if sheet is None else sheet.at(cells)
        if sheet is not None:
            _check(sheet, cells, role, _LIMITS.get(column, 1e20 if role == "n" else _LIMITS["terminal_f"]), findings)
    if "fn" in sheets and max(stock.years) > years[-1]:
        table["fn"] = np.nan  # it is that of a later year
    if "n" in sheets:
        table["n_next"] = sheets["n"].at(cells + 1).where(cells["age"] + 1 < ages[-1])
    table = table.reindex(columns=list(dict.fromkeys([*table, "n_next"])))
    if (weightless := ~(table["weight"] > 0) & (table["catch_weight"] > 0)).any():
        table["weight"] = table["weight"].mask(weightless, table["catch_weight"])
        findings.note(
            f"{sheets['sw'].source}: age {ranges(table.loc[weightless, 'age'])} has a stock weight of 0 or none in"
            f" {counted(table.loc[weightless, 'year'].nunique(), 'year')}, and takes its catch weight."
        )
    for role, blank in (("sw", table["weight"].isna()), ("nm", table[["total_m", "m1"]].isna().all(axis=1))):
        sheet = sheets.get(role) or sheets["m1"]
        findings.flag(
            sheet.source,
            sheet.located(cells[blank & cells["age"].isin(sheet.ages or ages)]),
            lambda row: f"the value for age {row.age} in {row.year} is missing or negative. Fill it in.",
        )
    if len(heavy := table[table["weight"] > np.where(table["age"] > 1, _HEAVIEST, _HEAVIEST_YOUNG)]):
        row = heavy.iloc[0]
        findings.warn(
            f"{stock.name} weighs {row.weight:g} kg at age {row.age}. Check that its weights are not in grams."
        )
    if len(weightless := table[table["weight"] == 0]):
        findings.note(f"{stock.name} weighs 0 at age {ranges(weightless['age'])}, and so cannot be eaten then.")
    return table.assign(catch=_catches(table, sheets["cn"], findings))


def _check(sheet: Sheet, cells: pd.DataFrame, role: str, most: float, findings: Findings) -> None:
    lacking = set(cells["age"]) - set(sheet.ages or cells["age"])
    if lacking and role in _COLUMNS:
        cause = f"this has ages {ranges(sheet.ages or ())}, but there are catches of age {ranges(lacking)} too."
        findings.add(sheet.source, f"{cause} Give all files the ages of the catch.", int(sheet.lines.min()) - 2)
    if role in ("n", "f") and sheet.ages and sheet.ages[-1] != cells["age"].max():
        cause = f"the oldest age is {sheet.ages[-1]} here, but {cells['age'].max()} in the catch."
        findings.add(sheet.source, f"{cause} Give both the same plus group.", int(sheet.lines.min()) - 2)
    rows = sheet.located(cells)
    findings.flag(
        sheet.source,
        rows[rows["value"] > most],
        lambda row: f"{row.value:g} is above {most:g}. Check for a typing error or another unit.",
    )


def _catches(table: pd.DataFrame, sheet: Sheet, findings: Findings) -> pd.Series:
    """A VPA cannot do without a catch, as a statistical assessment can."""
    missing = table[table["catch"].isna()]
    if missing.empty:
        return table["catch"]
    findings.warn(
        f"{sheet.source}, line {ranges(sheet.located(missing).index)}: {counted(len(missing), 'catch', 'catches')} of"
        f" {table['species'].iloc[0]} in {ranges(missing['year'])} are missing. They are filled in a straight line"
        " between the same age's catches before and after, so the numbers of those cohorts are a guess up to then."
    )
    return table.groupby("age")["catch"].transform(lambda own: own.interpolate(limit_direction="both")).fillna(0)


def _with_m1(table: pd.DataFrame, given: pd.Series, findings: Findings) -> pd.DataFrame:
    """``total_m`` equals ``m1`` just where nobody has said that m1 is free of predation."""
    given, whole = given.fillna(table["m1"]), table["total_m"]
    if len(stated := table.loc[given.notna() & whole.notna(), "species"].unique()):
        findings.note(
            f"m1 of {listing(stated)} is the M1 that was given, in place of the assessment's natural mortality, which"
            " is kept as total_m. M1 must include all predators that the dataset lacks."
        )
    if len(above := table.loc[given > whole * (1 + 1e-9), "species"].unique()):
        findings.note(f"At some ages, M1 is above the assessment's whole natural mortality for {listing(above)}.")
    if len(taken := table.loc[given.isna(), "species"].unique()):
        findings.note(
            f"No M1 was given for {listing(taken)}, so m1 was set to the assessment's whole natural mortality. That"
            " often holds predation already, which diets would then count twice. --m1 gives the part without it."
        )
    return table.assign(m1=given.fillna(whole), total_m=whole.mask(given == whole))
