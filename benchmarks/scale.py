"""Whole commands at ten times their data: python benchmarks/scale.py [CASE ...]

Each case writes its input at a size of 1 or 10, and gives the arguments of its command. Neither time nor memory may
grow more than twelvefold.
"""

import io
import re
import sys
import tempfile
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
from common import command_megabytes, command_seconds, kernel_table, show, source

import suitstat
from suitstat.readers.exchange import exchange_table


def sea(times, **options):
    """Longer, with the same four stomach years."""
    years = range(1001, 1001 + 46 * times)
    return suitstat.simulate_sea(years=years, stomach_years=years[5:45:10], **options).dataset


def diet(folder, times):
    """2,151,420 stomachs"""
    records = exchange_table(suitstat.read_stomachs(source("year-of-the-stomach")))
    copies = [records.assign(haul=records["haul"] + f"/{copy}") for copy in range(times)]
    pd.concat(copies).to_csv(folder / "stomachs.csv", index=False)
    return "diet", folder / "stomachs.csv", "--keep", "all", "--replicates", 20


def msvpa(folder, times):
    """460 years"""
    suitstat.write_dataset(sea(times), folder)
    return "msvpa", folder


def kernel(folder, times):
    """37,970 rows"""
    pd.concat([kernel_table()] * times).to_csv(folder / "kernel.csv", index=False)
    return "kernel", folder / "kernel.csv"


def survey(folder, times):
    """10 years of the North Sea, 1.9 million records"""
    with zipfile.ZipFile(source("datras") / "NS-IBTS_1991.zip") as archive:
        text = archive.read(archive.namelist()[0]).decode()
    for number, part in enumerate(re.split("(?m)^(?=RecordType)", text)[1:]):
        table = pd.read_csv(io.StringIO(part), dtype=str, keep_default_na=False, index_col=False)
        years = pd.concat(table.assign(Year=1991 + copy) for copy in range(times))
        years.to_csv(folder / f"{number}.csv", index=False)
    return "survey", folder


def lowestoft(folder, times):
    """5 stocks, 460 years"""
    suitstat.write_lowestoft(sea(times, steps_per_year=1), folder)
    stocks = [path for path in folder.iterdir() if path.is_dir()]
    return "import", *(f"--lowestoft={path.name}={path}" for path in stocks)


def export(folder, times):
    """5 stocks, 460 years"""
    return "export", *msvpa(folder, times)[1:]


def _known(folder, diet):
    diet.to_csv(folder / "diet.csv", index=False)
    return "stability", folder / "diet.csv", "--biomass", source("georges-bank") / "biomass.csv"


def known_years(folder, times):
    """Georges Bank's 47 years, against 4"""
    diet = pd.read_csv(source("georges-bank") / "diet.csv")
    return _known(folder, diet[diet["year"].isin(np.unique(diet["year"])[-int(4.7 * times) :])])


def known_predators(folder, times):
    """Georges Bank with 30 predators"""
    diet = pd.read_csv(source("georges-bank") / "diet.csv")
    return _known(folder, pd.concat(diet.assign(predator=diet["predator"] + str(copy)) for copy in range(times)))


def msy(folder, times):
    """460 years"""
    return "msy", *msvpa(folder, times)[1:]


def foodweb(folder, times):
    """1,000 groups"""
    rng, names = np.random.default_rng(0), [f"Group {number}" for number in range(100 * times - 1)]
    eaters = np.arange(len(names)) >= 10
    groups = pd.DataFrame({"group": names, "type": np.where(eaters, "consumer", "producer"), "pb": 2.0})
    groups = groups.assign(qb=np.where(eaters, 8.0, np.nan), biomass=1e4 / (1 + groups.index) ** 2)
    detritus = pd.DataFrame({"group": ["Detritus"], "type": "detritus"})
    pd.concat([groups, detritus]).to_csv(folder / "groups.csv", index=False)
    links = [(names[i], names[j], 0.1) for i in np.flatnonzero(eaters) for j in rng.choice(i, 10, replace=False)]
    pd.DataFrame(links, columns=["predator", "prey", "share"]).to_csv(folder / "diet.csv", index=False)
    return "foodweb", folder


def spectrum(folder, times):
    """100 years"""
    return "spectrum", "--years", 10 * times


def horbowy(folder, times):
    """460 years"""
    return "simulate", "--truth", "horbowy", "--years", f"1001-{1000 + 46 * times}"


def measure(case, times):
    with tempfile.TemporaryDirectory() as inputs, tempfile.TemporaryDirectory() as out:
        call = (*case(Path(inputs), times), "--out", out)
        return command_seconds(*call), command_megabytes(*call)


def growth(case):
    (short, little), (long, much) = measure(case, 1), measure(case, 10)
    figures = {"seconds": long, "MB": much, "times the seconds": long / short, "times the MB": much / little}
    return pd.DataFrame(figures, index=[case.__doc__])


if __name__ == "__main__":
    cases = (diet, msvpa, kernel, survey, lowestoft, export, known_years, known_predators, msy, foodweb, spectrum)
    for case in (*cases, horbowy):
        if case.__name__ in sys.argv[1:] or len(sys.argv) == 1:
            show(case.__name__, growth(case))
