"""Rations for a stock table that has none, from the stomachs."""

import numpy as np
import pandas as pd

from suitstat.errors import InputError
from suitstat.multispecies.diets import predator_mix
from suitstat.phrases import listing
from suitstat.stomachs.compilation import Compilation
from suitstat.stomachs.indices import ration_table
from suitstat.stomachs.rations import WEIGHT_EXPONENT
from suitstat.tables.dataset import Dataset
from suitstat.tables.findings import Findings
from suitstat.tables.schema import CELL

_MODELS = {
    "cylinder": "the cylinder model",
    "square_root": "the square-root model of cod",
    "constant_rate": "the constant-rate model of cod, for want of temperatures",
}
_DAYS = 365.25


def with_rations(data: Dataset, compilation: Compilation, findings: Findings) -> pd.DataFrame:
    """The stock table, with the blank rations of sampled predators filled in. They are the same in all years."""
    stock, classes = data.stock.copy(), ration_table(compilation).reset_index(drop=True)
    classes = classes.assign(predator_age=np.nan, predator_length=compilation.survey.strata["predator_length"])
    mix = predator_mix(classes, data.key, stock[[*CELL, "length"]].assign(assessed=True))
    used: dict[str, list[str]] = {}
    for name in stock.loc[stock["ration"].isna() & stock["species"].isin(classes["predator"]), "species"].unique():
        own = mix[mix["predator"] == name].rename(columns={"predator": "species", "predator_age": "age"})
        if own.empty:
            raise InputError(f"The stomachs of {name} cover no age of the key, so they give no ration. Check the key.")
        model = next(model for model in _MODELS if classes[model][own["sample"]].notna().all())
        kg = own["mix"] * classes[model].to_numpy()[own["sample"]] * _DAYS / data.steps_per_year / 1000
        sampled = kg.groupby([own[column] for column in CELL]).sum().rename("kg").reset_index().merge(stock)
        rows = stock[(stock["species"] == name) & stock["ration"].isna()]
        stock.loc[rows.index, "ration"] = _scaled(sampled[sampled["weight"] > 0], rows)
        used.setdefault(_MODELS[model], []).append(name)
    for model, names in used.items():
        warmth = f" at {classes['temperature'].mean():.1f} °C on average" * (model != _MODELS["constant_rate"])
        findings.note(
            f"The rations of {listing(names)} come from their stomachs, by {model}{warmth}. Other years, quarters and"
            f" ages are scaled from the nearest sampled age as weight to the power {WEIGHT_EXPONENT}. M2 goes with the"
            " rations, so replace them if you have better ones."
        )
    return stock


def _scaled(sampled: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """A quarter without stomachs takes the mean of those with."""
    level = (sampled["kg"] / sampled["weight"] ** WEIGHT_EXPONENT).groupby([sampled["age"], sampled["quarter"]]).mean()
    ages = np.arange(min(rows["age"].min(), sampled["age"].min()), max(rows["age"].max(), sampled["age"].max()) + 1)
    table = level.unstack().reindex(ages).interpolate().bfill()
    table = table.reindex(columns=range(1, 5)).T.fillna(table.mean(axis=1)).T
    return table.to_numpy()[rows["age"] - ages[0], rows["quarter"] - 1] * rows["weight"] ** WEIGHT_EXPONENT
