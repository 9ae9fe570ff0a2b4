"""What a dataset still lacks for the analyses, and how to add it."""

import pandas as pd

from suitstat.phrases import listing
from suitstat.tables.schema import OTHER


def with_whole_m(stock: pd.DataFrame) -> pd.Series:
    """The rows whose m1 is an assessment's natural mortality, predation and all."""
    return stock["m1"] == stock["total_m"]


def missing_parts(stock: pd.DataFrame, diet: pd.DataFrame, key: pd.DataFrame, has_one_diet: bool) -> list[str]:
    missing = []
    whole = stock.loc[with_whole_m(stock), "species"].unique()
    eaten = set(diet.loc[(diet["prey"] != OTHER) & (diet["share"] > 0), "prey"])
    if names := listing(name for name in whole if name in eaten or diet.empty):
        missing.append(
            f"M1 of {names}: m1 is still the assessment's whole natural mortality, so predation would count twice."
            " Import with --m1, or edit the column."
        )
    if diet.empty:
        missing.append("Diets: without them a run is single-species VPA. Add diet.csv, or import with --stomachs.")
        if key.empty:
            missing.append("An age-length key, to age the stomachs. suitstat survey makes one; import it with --key.")
        if stock["ration"].isna().all():
            missing.append("Rations of the predators. --stomachs estimates them, or fill in the ration column.")
    else:
        if names := listing(
            name
            for name in stock["species"].unique()
            if name not in {*key["species"], *diet["prey"], *diet["predator"]}
        ):
            missing.append(f"A key or diets that name {names}, which so far neither eat nor are eaten.")
        if has_one_diet or diet["year"].nunique() == 1:
            missing.append("Diets of two or more separate years, to test whether suitabilities change.")
        if names := listing(diet.loc[diet["hauls"].isna(), "predator"].unique()):
            missing.append(f"The number of hauls behind the diets of {names}, without which their noise is unknown.")
    if names := listing(name for name, own in stock.groupby("species", sort=False)["maturity"] if own.isna().all()):
        missing.append(f"Maturity of {names}, for spawning biomass in forecasts.")
    return missing
