"""Natural mortality in the Lowestoft format, which SAM and FLR read."""

import pandas as pd

from suitstat.readers.lowestoft_format import file_stem, plain_title, sheet_text

_NATURAL_MORTALITY = 5  # the format's own code


def natural_mortality_files(stock: pd.DataFrame, simulated: bool, warning: str) -> dict[str, str]:
    """M1 + M2 summed over each whole year. An age that recruits in mid-year has only its quarters."""
    steps = stock.groupby("year")["quarter"].transform("nunique")
    whole = stock[steps == steps.max()]
    files: dict[str, str] = {}
    for number, (species, rows) in enumerate(whole.groupby("species", sort=False), start=1):
        table = rows.assign(m=rows["m1"] + rows["m2"]).pivot_table("m", "year", "age", "sum")
        stem = file_stem(species)
        name = f"nm-{stem}.dat" if stem and f"nm-{stem}.dat" not in files else f"nm_{number}.dat"
        title = f"Natural mortality M1+M2 of {stem or number}, from suitstat{' (simulated data)' * simulated}"
        files[name] = sheet_text(
            table, f"{title}. {plain_title(warning)}" if warning else title, _NATURAL_MORTALITY, ".6f"
        )
    return files
