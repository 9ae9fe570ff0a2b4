"""Stomach records in the exchange layout, under any of its sets of headers."""

import numpy as np
import pandas as pd

from suitstat.phrases import counted
from suitstat.readers.records import Records, counts_only, cruise_names, joined, one_row_per_sample, traits_of
from suitstat.tables.columns import type_known_columns
from suitstat.tables.findings import Findings
from suitstat.tables.schema import YEAR, Column, Schema, fold
from suitstat.tables.stomachs import STATES, Stomachs


def _label(name: str, *aliases: str) -> Column:
    return Column(name, "label", optional=True, aliases=aliases)


def _number(name: str, *aliases: str) -> Column:
    """Negative numbers pass, because the layout writes -9 or -1 for unknown."""
    return Column(name, optional=True, low=-np.inf, aliases=aliases)


EXCHANGE = Schema(
    "stomachs",
    (
        YEAR,
        Column("quarter", "quarter", low=1, high=4),
        *(_label(name) for name in ("country", "ship", "station", "haul")),
        _label("dataset", "filename"),
        _label("prey_w_meth", "Weight_method", "prey_weight_method"),
        _label("rectangle", "ICES_StatRec", "square"),
        _label("area", "ICES_AreaCode"),
        _label("sample_id", "sample_number"),
        _label("fish_id", "SampleNo(FishID)", "StomachID"),
        _label("digest", "Prey_DigestionStage", "DigestionStage"),
        Column("pred_name", "text", aliases=("Predator_LatinName", "scientific_name")),
        _number("pred_nodc", "Predator_NODC_Code", "Predator_NODC"),
        _number("pred_aphia", "Predator_AphiaID", "pred_aphia_id", "Predator_code"),
        _number("pred_l", "Predator_Lengh(mean)", "Predator_Length(mean)", "Predator_Length", "Predatorlengh"),
        _number("pred_ll", "Predator_LowerLengthBound", "PredatorLowerLenghBound"),
        _number("pred_lu", "Predator_UpperLengthBound"),
        _number("pred_w", "Predator_Weight(mean)", "Predator_Weight"),
        _number("pred_cpue", "Predator_CPUE", "CPUE"),
        _number("temp", "Temperature"),
        _number("n_tot", "Stomach_TotalNo", "NumberStomachsAnalised"),
        Column("n_food", "integer", aliases=("Stomach_WithFood", "NumberWithFood")),
        _number("n_regur", "Stomach_Regurgitated", "NumberRegurgitated"),
        _number("n_skel", "Stomach_WithSkeletalRemains", "NumberWithSkeletalRemains"),
        _number("n_empty", "Stomach_Empty", "NumberEmpty"),
        Column("prey_name", "text", optional=True, aliases=("Prey_LatinName",)),
        Column("prey_item", "text", optional=True, aliases=("Stomach_Item",)),
        _number("prey_nodc", "Prey_NODC_Code"),
        _number("prey_aphia", "Prey_AphiaID", "PreySpeciesCode"),
        _number("prey_l", "Prey_Length", "Prey_IndLength"),
        _number("prey_ll", "Prey_LowerLengthBound"),
        _number("prey_lu", "Prey_UpperLengthBound"),
        _number("prey_n", "Prey_TotalNo", "PreyNumber"),
        _number("prey_w", "Prey_Weight"),
    ),
)
_SAMPLE_NAMES = {"pred_name": "predator", "pred_nodc": "predator_nodc", "pred_l": "length", "pred_ll": "min_length"}
_SAMPLE_NAMES |= {"pred_lu": "max_length", "pred_w": "weight", "pred_cpue": "catch_rate", "temp": "temperature"}
_SAMPLE_NAMES |= {"n_tot": "n_total", "n_food": "n_food", "n_regur": "n_regurgitated", "n_skel": "n_skeletal"}
_SAMPLE_NAMES |= {"pred_aphia": "predator_aphia"} | {
    name: name for name in ("n_empty", "year", "quarter", "rectangle", "area")
}
_PREY_NAMES = {"prey_name": "prey", "prey_nodc": "nodc", "prey_w": "weight", "prey_n": "count", "prey_l": "length"}
_PREY_NAMES |= {"prey_ll": "min_length", "prey_lu": "max_length", "prey_aphia": "aphia"}
_LENGTHS = ("pred_l", "pred_ll", "pred_lu", "prey_l", "prey_ll", "prey_lu")
_HAUL = ["country", "ship", "year", "quarter", "rectangle", "station", "haul"]


def is_exchange(raw: pd.DataFrame) -> bool:
    """A plain spreadsheet may well have a prey_name or a scientific_name, but not these as well."""
    names = {EXCHANGE.headers.get(fold(header)) for header in raw.columns}
    return "pred_name" in names and bool(names & {"n_food", "n_tot", "pred_ll", "prey_w_meth"})


def exchange_records(raw: pd.DataFrame, findings: Findings) -> Records:
    rows = type_known_columns(raw, EXCHANGE, findings)
    rows["prey_name"] = rows["prey_name"].fillna(rows["prey_item"])
    for needed in (
        ["prey_w", "prey_n"],
        ["prey_name", "prey_nodc", "prey_aphia"],
        ["pred_l", "pred_ll"],
        ["sample_id", "fish_id"],
    ):
        if len(rows) and rows[needed].isna().all(axis=None):
            findings.add("stomachs", f"no row has {' or '.join(needed)}. The exchange layout needs that column.")
    findings.raise_problems()
    numbers = [name for name in [*_SAMPLE_NAMES, *_PREY_NAMES] if rows[name].dtype == float and name != "temp"]
    negative = np.zeros(len(rows), dtype=bool)
    for name in numbers:
        values = rows[name].to_numpy()
        coded = np.isin(values, [-1, -9, -99, -999]) | ((values >= 9999) & (name in _LENGTHS))
        negative |= (values < 0) & ~coded
        if coded.any():
            rows[name] = np.where(coded, np.nan, values)
    findings.flag(
        "stomachs",
        rows[negative],
        lambda _: "a length, weight or count is negative. Correct it, or write -9 for unknown.",
    )
    rows["prey_n"] = counts_only(rows["prey_n"], findings)

    haul = joined(rows, _HAUL)
    # Some files number their samples anew in each haul.
    ids = rows.assign(haul=haul, sample=rows["sample_id"].fillna(rows["fish_id"]))
    findings.flag("stomachs", ids[ids["sample"].isna()], lambda _: "sample_id and fish_id are blank. Give one.")
    # A sample may hold several stomachs.
    if ids["fish_id"].notna().any() and (ids.groupby(["haul", "sample"])["fish_id"].nunique() > 1).any():
        ids["sample"] = joined(ids, ["sample", "fish_id"])
    sample = joined(ids, ["haul", "pred_name", "pred_ll", "sample"], unless_told_apart_by="sample")
    samples = rows[list(_SAMPLE_NAMES)].rename(columns=_SAMPLE_NAMES)
    upload = joined(rows, ["dataset", "country", "year"])
    samples = samples.assign(sample=sample, haul=haul, upload=upload, cruise=cruise_names(rows, "country", "ship"))
    samples = one_row_per_sample(samples, findings)
    counts = STATES[:-1]
    samples[counts] = samples[counts].fillna(0)
    samples["n_total"] = samples["n_total"].fillna(samples[counts].sum(axis=1))
    odd = (
        (~samples["temperature"].between(-3, 40) & samples["temperature"].notna())
        .groupby(samples["upload"])
        .transform("any")
    )
    if odd.any():
        findings.note(
            "Temperatures are not used from uploads where some lie outside -3 to 40 °C, as tenths of a degree do."
        )
    samples["temperature"] = samples["temperature"].mask(odd)

    prey = rows[list(_PREY_NAMES)].rename(columns=_PREY_NAMES).assign(sample=sample)
    prey["weight"] = _row_weights(prey, rows, findings)
    prey = prey[prey[["prey", "nodc", "aphia"]].notna().any(axis=1) | (prey["weight"] > 0)]
    return Records(samples, prey, traits_of(raw, np.arange(len(raw)), sample))


def _row_weights(prey: pd.DataFrame, rows: pd.DataFrame, findings: Findings) -> pd.Series:
    """Under method p, one weight stands for all rows of a prey and digestion stage: share it by bulk."""
    pooled = rows["prey_w_meth"].isin(["p", "P"])
    if not pooled.any():
        return prey["weight"]
    part = prey[pooled]
    group = [part["sample"], part["prey"], part["nodc"], rows.loc[pooled, "digest"]]

    def each(values: pd.Series, how: str) -> pd.Series:
        return values.groupby(group, dropna=False).transform(how)

    weight = part["weight"].where(part["weight"] > 0)
    findings.flag(
        "stomachs",
        part[(each(weight, "nunique") > 1) & (weight < each(weight, "max"))],
        lambda _: "prey_w_meth is p, but the rows of this prey and stage have different weights. Give one, or use r.",
    )
    findings.raise_problems()
    cubed = part["length"].fillna(part[["min_length", "max_length"]].mean(axis=1)).where(lambda mm: mm > 0) ** 3
    bulk = part["count"].where(part["count"] > 0, 1) * cubed.fillna(each(cubed, "mean")).fillna(1)
    findings.note(f"Pooled prey weights are shared among {counted(len(part), 'row')} by number times length cubed.")
    return prey["weight"].mask(pooled, each(part["weight"], "max") * bulk / each(bulk, "sum"))


def exchange_table(stomachs: Stomachs) -> pd.DataFrame:
    """Records in the exchange layout, with its short headers."""
    samples = stomachs.samples.rename(columns={ours: theirs for theirs, ours in _SAMPLE_NAMES.items()})
    prey = stomachs.prey.rename(columns={ours: theirs for theirs, ours in _PREY_NAMES.items()})
    flat = samples[["sample", "haul", "cruise", *_SAMPLE_NAMES]].merge(prey[["sample", *_PREY_NAMES]], how="left")
    flat = flat.rename(columns={"sample": "sample_id", "cruise": "ship"}).dropna(axis=1, how="all")
    return flat.assign(dataset="simulated") if stomachs.origin.simulated else flat
