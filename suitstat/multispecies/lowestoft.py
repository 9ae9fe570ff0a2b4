"""Natural mortality in the Lowestoft format, which SAM and FLR read."""

import re
import unicodedata

import pandas as pd

_NATURAL_MORTALITY, _BY_YEAR_AND_AGE = 5, 1  # the format's own codes


def _plain(text: str) -> str:
    """Both readers take the first line as a title. Some stumble on anything but ASCII, or on a quote or a #."""
    letters = unicodedata.normalize("NFKD", text).encode("ascii", "ignore").decode()
    return " ".join(re.sub(r"[^\w%.,:-]", " ", letters).split())


def natural_mortality_files(stock: pd.DataFrame, simulated: bool, warning: str) -> dict[str, str]:
    """M1 + M2 summed over each whole year. An age that recruits in mid-year has only its quarters."""
    steps = stock.groupby("year")["quarter"].transform("nunique")
    whole = stock[steps == steps.max()]
    files: dict[str, str] = {}
    for number, (species, rows) in enumerate(whole.groupby("species", sort=False), start=1):
        table = rows.assign(m=rows["m1"] + rows["m2"]).pivot_table("m", "year", "age", "sum")
        stem = "-".join(re.findall(r"[a-z0-9]+", _plain(species).lower()))[:60]
        name = f"nm-{stem}.dat" if stem and f"nm-{stem}.dat" not in files else f"nm_{number}.dat"
        title = f"Natural mortality M1+M2 of {stem or number}, from suitstat{' (simulated data)' * simulated}"
        header = [
            f"{title}. {_plain(warning)}" if warning else title,
            f"1 {_NATURAL_MORTALITY}",
            f"{table.index[0]} {table.index[-1]}",
            f"{table.columns[0]} {table.columns[-1]}",
            f"{_BY_YEAR_AND_AGE}",
        ]
        files[name] = "\n".join([*header, *(" ".join(f"{m:.6f}" for m in year) for year in table.to_numpy())]) + "\n"
    return files
