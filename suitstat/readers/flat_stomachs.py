"""Stomach records with one row for each prey item: the exchange layout, R files and plain spreadsheets."""

import io
import re
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from suitstat.errors import InputError, Problem, require_choice
from suitstat.phrases import counted, suggestion
from suitstat.readers.decoding import FileReader
from suitstat.tables.columns import type_known_columns
from suitstat.tables.findings import Findings
from suitstat.tables.schema import YEAR, Column, Schema, fold
from suitstat.tables.stomachs import STATES, Stomachs

Records = tuple[pd.DataFrame, pd.DataFrame]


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
        *(_label(name) for name in ("dataset", "country", "ship", "station", "haul", "prey_w_meth")),
        _label("rectangle", "ICES_StatRec", "square"),
        _label("area", "ICES_AreaCode"),
        _label("sample_id"),
        _label("fish_id", "SampleNo(FishID)"),
        _label("digest", "Prey_DigestionStage", "DigestionStage"),
        Column("pred_name", "text", aliases=("Predator_LatinName",)),
        _number("pred_nodc", "Predator_NODC_Code"),
        _number("pred_l", "Predator_Lengh(mean)", "Predator_Length(mean)"),
        _number("pred_ll", "Predator_LowerLengthBound"),
        _number("pred_lu", "Predator_UpperLengthBound"),
        _number("pred_w", "Predator_Weight(mean)"),
        _number("pred_cpue", "Predator_CPUE"),
        _number("temp", "Temperature"),
        _number("n_tot", "Stomach_TotalNo"),
        Column("n_food", "integer", aliases=("Stomach_WithFood",)),
        _number("n_regur", "Stomach_Regurgitated"),
        _number("n_skel", "Stomach_WithSkeletalRemains"),
        _number("n_empty", "Stomach_Empty"),
        Column("prey_name", "text", optional=True, aliases=("Prey_LatinName",)),
        _number("prey_nodc", "Prey_NODC_Code"),
        _number("prey_l", "Prey_Length", "Prey_IndLength"),
        _number("prey_ll", "Prey_LowerLengthBound"),
        _number("prey_lu", "Prey_UpperLengthBound"),
        _number("prey_n", "Prey_TotalNo"),
        _number("prey_w", "Prey_Weight"),
    ),
)
_SAMPLE_NAMES = {"pred_name": "predator", "pred_nodc": "predator_nodc", "pred_l": "length", "pred_ll": "min_length"}
_SAMPLE_NAMES |= {"pred_lu": "max_length", "pred_w": "weight", "pred_cpue": "catch_rate", "temp": "temperature"}
_SAMPLE_NAMES |= {"n_tot": "n_total", "n_food": "n_food", "n_regur": "n_regurgitated", "n_skel": "n_skeletal"}
_SAMPLE_NAMES |= {name: name for name in ("n_empty", "year", "quarter", "rectangle", "area")}
_PREY_NAMES = {"prey_name": "prey", "prey_nodc": "nodc", "prey_w": "weight", "prey_n": "count", "prey_l": "length"}
_PREY_NAMES |= {"prey_ll": "min_length", "prey_lu": "max_length"}
_HAUL = ["country", "ship", "year", "quarter", "rectangle", "station", "haul"]
_NO_CRUISE = re.compile(r"(/|all|unk(nown)?|x{3,}|9{4}|-9)*", re.IGNORECASE)

SPREADSHEET = Schema(
    "stomachs",
    (
        Column("fish", "label"),
        Column("haul", "label"),
        YEAR,
        Column("predator", "text"),
        Column("quarter", "quarter", optional=True, low=1, high=4),
        Column("month", "integer", optional=True, low=1, high=12),
        *(_label(name) for name in ("upload", "cruise", "rectangle", "area", "state")),
        Column("temperature", optional=True, low=-3, high=40),
        Column("prey", "text", optional=True),
        *(
            Column(name, optional=True)
            for name in (
                *("length_mm", "length_cm", "weight_g", "weight_kg", "catch_rate", "n_total", *STATES[:-1]),
                *("prey_nodc", "prey_aphia", "prey_weight_g", "prey_weight_mg", "prey_count"),
                *("prey_length_mm", "prey_length_cm"),
            )
        ),
    ),
)
_STATE_WORDS = {"food": "n_food", "feeding": "n_food", "empty": "n_empty"}
_STATE_WORDS |= {"regurgitated": "n_regurgitated", "everted": "n_regurgitated", "skeletal": "n_skeletal"}


def joined(table: pd.DataFrame, columns: Sequence[str]) -> pd.Series:
    """The columns as one label. Each distinct combination is spelt out once."""
    codes = table.groupby(list(columns), dropna=False, sort=False).ngroup().to_numpy()
    distinct = table[list(columns)].iloc[np.unique(codes, return_index=True)[1]].itertuples(index=False)
    labels = np.array(["/".join("" if pd.isna(part) else str(part) for part in row) for row in distinct], dtype=object)
    return pd.Series(labels[codes], table.index, dtype=object)


def cruise_names(table: pd.DataFrame, *columns: str) -> pd.Series:
    """Within a year and quarter, a country and its ship name a cruise. Blank where neither is really given."""
    names = joined(table, columns)
    return names.mask(names.isin([name for name in names.unique() if _NO_CRUISE.fullmatch(name)]))


def _one_row_per_sample(rows: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    grouped = rows.groupby("sample", sort=False)
    first = grouped.first().reset_index().set_axis(rows.index[~rows["sample"].duplicated()])
    expected = first.iloc[grouped.ngroup().to_numpy()].set_axis(rows.index)
    for column in rows.columns.drop("sample"):
        differs = rows[column].notna() & (rows[column] != expected[column]).fillna(False)
        findings.flag(
            "stomachs",
            rows.loc[differs, ["sample"]].drop_duplicates().assign(column=column),
            lambda row: f"{row.column} differs between the rows of sample {row.sample}. Give each sample its own id.",
        )
    findings.raise_problems()
    return first


def exchange_records(raw: pd.DataFrame, findings: Findings) -> Records:
    rows = type_known_columns(raw, EXCHANGE, findings)
    for needed in (["prey_w"], ["prey_name", "prey_nodc"], ["pred_l", "pred_ll"], ["sample_id", "fish_id"]):
        if len(rows) and rows[needed].isna().all(axis=None):
            findings.add("stomachs", f"no row has {' or '.join(needed)}. The exchange layout needs that column.")
    findings.raise_problems()
    numbers = [name for name in [*_SAMPLE_NAMES, *_PREY_NAMES] if rows[name].dtype == float and name != "temp"]
    coded = rows[numbers].isin([-1, -9, -99, -999])
    findings.flag(
        "stomachs",
        rows[((rows[numbers] < 0) & ~coded).any(axis=1)],
        lambda _: "a length, weight or count is negative. Correct it, or write -9 for unknown.",
    )
    rows[numbers] = rows[numbers].mask(coded)
    lengths = ["pred_l", "pred_ll", "pred_lu", "prey_l", "prey_ll", "prey_lu"]
    rows[lengths] = rows[lengths].mask(rows[lengths] >= 9999)

    haul = joined(rows, _HAUL)
    # Some files number their samples anew in each haul.
    ids = rows.assign(haul=haul, sample=rows["sample_id"].fillna(rows["fish_id"]))
    findings.flag("stomachs", ids[ids["sample"].isna()], lambda _: "sample_id and fish_id are blank. Give one.")
    reused = len(ids.drop_duplicates(["sample", "haul", "pred_name", "pred_ll"])) > ids["sample"].nunique()
    sample = joined(ids, ["haul", "pred_name", "pred_ll", "sample"]) if reused else ids["sample"]
    samples = rows[list(_SAMPLE_NAMES)].rename(columns=_SAMPLE_NAMES)
    upload = joined(rows, ["dataset", "country", "year"])
    samples = samples.assign(sample=sample, haul=haul, upload=upload, cruise=cruise_names(rows, "country", "ship"))
    samples = _one_row_per_sample(samples, findings)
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
    return samples, prey[prey[["prey", "nodc"]].notna().any(axis=1) | (prey["weight"] > 0)]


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


def read_r_file(path: Path, reader: FileReader) -> pd.DataFrame:
    """An R file that holds the tables PRED and PREY, or one flat table, in the exchange layout."""
    import rdata  # slow to import, and only this reader needs it

    content = reader.content(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about R classes, which are read as plain lists
            read = rdata.read_rds if path.suffix.lower() == ".rds" else rdata.read_rda
            objects = read(io.BytesIO(content))
    except Exception as error:  # the parser raises whatever a damaged file leads it to
        raise InputError(Problem(f"cannot read this as an R file ({error!r}). Save it again.", path.name)) from error
    candidates = [objects, *(objects.values() if isinstance(objects, dict) else [])]
    usable = [c for c in candidates if isinstance(c, dict) and {"PRED", "PREY"} <= c.keys()]
    usable = usable or [c for c in candidates if isinstance(c, pd.DataFrame)]
    if len(usable) != 1 or (
        isinstance(usable[0], dict) and not all("sample_id" in usable[0][t] for t in ("PRED", "PREY"))
    ):
        cause = "expected one object with the tables PRED and PREY, joined by sample_id, or one data frame."
        raise InputError(Problem(cause, path.name))
    table = usable[0]
    if isinstance(table, dict):
        predators, prey = table["PRED"], table["PREY"]
        own = prey[["sample_id", *prey.columns.difference(predators.columns)]]
        stray = own[~own["sample_id"].isin(predators["sample_id"])]
        table = pd.concat([predators.merge(own, how="left", on="sample_id"), *([stray] if len(stray) else [])])
    table = table.set_axis(np.arange(len(table)) + 1)
    table.attrs = {"source": path.name}
    return table


def mapped_schema(columns: Mapping[str, str]) -> Schema:
    """The spreadsheet's schema, with the user's header in place of each name that is mapped."""
    for name in columns:
        require_choice("A column to map", name, [column.name for column in SPREADSHEET.columns])
    mapped = [replace(c, aliases=(columns[c.name],)) if c.name in columns else c for c in SPREADSHEET.columns]
    return replace(SPREADSHEET, columns=tuple(mapped))


def spreadsheet_records(raw: pd.DataFrame, columns: Mapping[str, str], findings: Findings) -> Records:
    for name, header in columns.items():
        if fold(header) not in map(fold, raw.columns):
            hint = suggestion(header, map(str, raw.columns))
            findings.add(raw.attrs.get("source", "stomachs"), f'there is no column "{header}" to read as {name}.{hint}')
    findings.raise_problems()
    taken = {fold(name) for name in columns} - {fold(header) for header in columns.values()}
    rows = type_known_columns(raw.loc[:, [fold(c) not in taken for c in raw.columns]], mapped_schema(columns), findings)
    rows = rows.assign(
        quarter=rows["quarter"].fillna((rows["month"] + 2) // 3),
        length=rows["length_mm"].fillna(10 * rows["length_cm"]),
        weight=rows["weight_g"].fillna(1000 * rows["weight_kg"]),
        prey_weight=rows["prey_weight_g"].fillna(rows["prey_weight_mg"] / 1000),
        upload=rows["upload"].fillna(rows["year"].astype(str)),
    )
    needs = {"quarter": "quarter or month", "length": "length_mm or length_cm", "prey": "prey"}
    for column, names in (needs | {"prey_weight": "prey_weight_g or prey_weight_mg"}).items():
        if len(rows) and rows[column].isna().all():
            findings.add("stomachs", f"no column gives {names}. Name yours with --columns {names.split()[0]}=HEADER.")
    state = rows["state"].map(lambda word: _STATE_WORDS.get(word.casefold()), na_action="ignore")
    findings.flag(
        "stomachs",
        rows[rows["state"].notna() & state.isna()],
        lambda row: f'state "{row.state}" is unknown. Use one of: {", ".join(_STATE_WORDS)}.',
    )
    findings.raise_problems()
    # "Empty" in the prey column is the commonest way to record an empty stomach.
    named = rows["prey"].map(lambda word: _STATE_WORDS.get(word.casefold()), na_action="ignore")
    rows["state"] = state.astype(object).fillna(named.mask(named == "n_food"))
    rows["haul"] = joined(rows, ["upload", "year", "quarter", "rectangle", "haul"])
    if (rows.groupby("haul")["cruise"].nunique() > 1).any():  # each cruise numbers its hauls anew
        rows["haul"] = joined(rows, ["haul", "cruise"])
    rows["sample"] = joined(rows, ["haul", "predator", "fish"])
    kept = ["sample", "haul", "upload", "year", "quarter", "predator", "rectangle", "area", "length", "weight"]
    samples = _one_row_per_sample(
        rows[[*kept, "catch_rate", "temperature", "cruise", "state", "n_total", *STATES[:-1]]], findings
    )

    eaten = rows[(rows["prey"].notna() & named.isin([None, np.nan, "n_food"])) | (rows["prey_weight"] > 0)]
    prey = eaten[["sample", "prey"]].assign(
        weight=eaten["prey_weight"],
        length=eaten["prey_length_mm"].fillna(10 * eaten["prey_length_cm"]),
        **{name: eaten[f"prey_{name}"] for name in ("nodc", "aphia", "count")},
    )
    return _count_states(samples, samples["sample"].isin(prey["sample"])), prey


def _count_states(samples: pd.DataFrame, fed: pd.Series) -> pd.DataFrame:
    """Fish that no count accounts for are in the sample's state: as given, or else as its prey show."""
    counts = samples[STATES[:-1]].fillna(0)
    total = (
        samples["n_total"]
        .fillna(counts.sum(axis=1) + (fed & samples["n_food"].isna() & (counts.sum(axis=1) == 0)))
        .clip(lower=1)
    )
    rest = (total - counts.sum(axis=1)).clip(lower=0)
    state = samples["state"].fillna((fed & samples["n_food"].isna()).map({True: "n_food", False: "n_empty"}))
    return samples.drop(columns="state").assign(n_total=total, **{n: counts[n] + rest * (state == n) for n in counts})


def exchange_table(stomachs: Stomachs) -> pd.DataFrame:
    """Records in the exchange layout, with its short headers."""
    samples = stomachs.samples.rename(columns={ours: theirs for theirs, ours in _SAMPLE_NAMES.items()})
    prey = stomachs.prey.rename(columns={ours: theirs for theirs, ours in _PREY_NAMES.items()})
    flat = samples[["sample", "haul", "cruise", *_SAMPLE_NAMES]].merge(prey[["sample", *_PREY_NAMES]], how="left")
    flat = flat.rename(columns={"sample": "sample_id", "cruise": "ship"}).dropna(axis=1, how="all")
    return flat.assign(dataset="simulated") if stomachs.origin.simulated else flat
