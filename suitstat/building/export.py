"""A dataset's stocks as Lowestoft files."""

from pathlib import Path

from suitstat.files import refuse_to_overwrite_inputs, refuse_to_replace, write_files
from suitstat.readers.dataset_files import dataset_contents
from suitstat.readers.lowestoft_files import folder_names, stock_files
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.years import by_year


def write_lowestoft(data: Dataset, folder: str | Path) -> dict[str, Path]:
    """Write each stock as a folder of Lowestoft files, and return those folders by stock.

    The other tables of an annual dataset go beside them, so that ``build_dataset(folder, lowestoft=...)`` reads the
    same dataset back. A quarterly one has its stocks added up to years, and its other tables are left out.

    Examples
    --------
    >>> folders = suitstat.write_lowestoft(suitstat.read_dataset("demo"), "for-sam")
    >>> (folders["Cod"] / "cn.dat").exists()
    True
    """
    require_dataset(data)
    folder, annual = Path(folder), data.steps_per_year == 1
    stock = data.stock if annual else by_year(data.stock)
    stock = stock.rename(columns={"catch": "cn", "catch_weight": "cw", "weight": "sw", "maturity": "mo"})
    stock = stock.assign(nm=stock["total_m"].fillna(stock["m1"]), m1=stock["m1"].mask(stock["m1"] == stock["total_m"]))
    files = stock_files(stock, data.origin.simulated)
    names = folder_names(list(files))
    contents = {f"{names[species]}/{file}": text for species, own in files.items() for file, text in own.items()}
    if annual:
        contents |= {name: text for name, text in dataset_contents(data).items() if name != "stock.csv"}
    refuse_to_overwrite_inputs([folder / name for name in contents], data.origin.inputs)
    refuse_to_replace(folder, contents)
    write_files(folder, contents)
    return {species: folder / name for species, name in names.items()}
