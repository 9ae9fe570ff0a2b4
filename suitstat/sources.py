"""What the DATA or STOMACHS of a command stands for: a path, a public name or the demo."""

import zipfile
from collections.abc import Iterable, Mapping
from pathlib import Path

import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing, suggestion
from suitstat.readers import public
from suitstat.readers.dataset_faults import DatasetFaults
from suitstat.readers.dataset_files import lacks_stock, read_folder, read_workbook
from suitstat.readers.decoding import FileReader
from suitstat.readers.faults import FaultChoices, Faults
from suitstat.readers.layout import Layout
from suitstat.readers.length_faults import check_lengths
from suitstat.readers.sheets import Table
from suitstat.readers.sms import is_sms_run, read_sms
from suitstat.readers.stomach_files import PreyNames, read_records
from suitstat.simulation.sea import simulate_sea
from suitstat.tables.cells import clean
from suitstat.tables.dataset import Dataset
from suitstat.tables.keys import as_list
from suitstat.tables.stomachs import Stomachs

DATASET_NAMES = ("demo", "north-sea", "baltic")
STOMACH_NAMES = ("demo", "year-of-the-stomach")


def _is_name(source: str | Path, names: tuple[str, ...]) -> bool:
    """A name wins over a folder of that name, which may well hold results. ``./demo`` is the folder."""
    return isinstance(source, str) and source in names


def _existing(source: str | Path, names: tuple[str, ...]) -> Path:
    path = Path(source).expanduser()
    if not path.exists():
        hint = suggestion(str(source), names) or f" Check the path, or use one of the names {listing(names)}."
        raise InputError(Problem(f"there is no such file or folder.{hint}", str(source)))
    return path


def is_part_of_dataset(source: str | Path) -> bool:
    return not _is_name(source, DATASET_NAMES) and lacks_stock(source)


def read_dataset(
    source: str | Path,
    *,
    sms_catch: str = "observed",
    repair: str | Iterable[str] = (),
    keep: str | Iterable[str] = (),
    encoding: str | None = None,
    progress: bool = False,
) -> Dataset:
    """Read and check a dataset, and flag its faults.

    Parameters
    ----------
    source
        A folder of CSV files, a workbook, an SMS run folder, ``"north-sea"`` or ``"baltic"``
        (downloaded once), or ``"demo"`` (simulated).
    sms_catch
        Take an SMS run's ``"observed"`` or ``"fitted"`` catches.
    repair, keep
        Faults with a plain remedy are repaired. ``keep`` names those to take as recorded, or ``"all"``, and
        ``repair`` makes exceptions to that.
    encoding
        The code page of files that are not Unicode.
    progress
        Show a progress bar while downloading.

    Examples
    --------
    >>> data = suitstat.read_dataset("demo")
    >>> data.stock["species"].unique().tolist()
    ['Cod', 'Whiting', 'Herring', 'Nor. pout', 'N. sandeel']
    """
    faults = DatasetFaults(FaultChoices(repair, keep))
    if source == "demo":
        return simulate_sea().dataset
    if _is_name(source, DATASET_NAMES):
        source = public.fetch(str(source), progress=progress)
    path = _existing(source, DATASET_NAMES)
    reader = FileReader(encoding)
    if path.is_file() and path.suffix.casefold() in (".csv", ".tsv", ".txt") and not zipfile.is_zipfile(path):
        raise InputError(
            f"{path.name}: this is one table, but a dataset is a folder or workbook of several. Give its folder. For a"
            " table of diets use suitstat stability with --biomass, and for stomach records use suitstat diet."
        )
    if not path.is_dir():
        data = read_workbook(path, reader)
    else:
        data = read_sms(path, reader, faults, sms_catch) if is_sms_run(path) else read_folder(path, reader)
    return check_lengths(data, faults)


def read_stomachs(
    source: Table,
    *,
    columns: Mapping[str, str] | None = None,
    constants: Mapping[str, object] | None = None,
    prey_columns: str | Iterable[str] = (),
    prey_values: str = "g",
    empty: str | Iterable[str] = (),
    prey_groups: Table | None = None,
    taxa: Table | None = None,
    repair: str | Iterable[str] = (),
    keep: str | Iterable[str] = (),
    encoding: str | None = None,
    progress: bool = False,
) -> Stomachs:
    """Read haul records, and flag their faults.

    Parameters
    ----------
    source
        A plain spreadsheet or DataFrame, a workbook or folder of linked tables, a file in the exchange layout, an ICES
        database folder or zip, an R file, ``"year-of-the-stomach"`` (downloaded once), or ``"demo"`` (simulated).
    columns
        The headers of a plain spreadsheet, such as ``{"fish": "No", "length_cm": "Length"}``.
    constants
        One value for a whole column, or for its blanks, such as ``{"predator": "Cod"}``.
    prey_columns, prey_values
        For a sheet with one column for each prey: their headers, patterns such as ``"*_tot"`` or ranges such as
        ``"Sprat:Crab"``; and whether they hold ``"g"``, ``"mg"``, a ``"count"`` or ``"presence"``.
    empty
        Your own words for an empty stomach.
    prey_groups
        A table of two columns: each prey as written, and its group.
    taxa
        A table of aphia_id and scientific_name, with any of phylum, class, order, family and genus.
    repair, keep
        The faults to repair, and those to take as recorded, or ``"all"``. An analysis stops at any other fault of an
        upload. Single fish that are impossible are left out unless they are kept.

    Examples
    --------
    >>> import pandas as pd
    >>> sheet = pd.DataFrame({"No": [1, 1, 2], "Food": ["Sprat", "Crab", "empty"], "Grams": [4.2, 0.8, None]})
    >>> stomachs = suitstat.read_stomachs(
    ...     sheet,
    ...     columns={"fish": "No", "prey": "Food", "prey_weight_g": "Grams"},
    ...     constants={"predator": "Cod", "year": 2024},
    ... )
    >>> stomachs.samples[["predator", "n_food", "n_empty"]]
      predator  n_food  n_empty
    0      Cod       1        0
    1      Cod       0        1
    """
    faults = Faults(FaultChoices(repair, keep))
    if not isinstance(source, pd.DataFrame):
        if source == "demo":
            return simulate_sea().stomachs
        if _is_name(source, STOMACH_NAMES):
            source = public.fetch(str(source), progress=progress)
        source = _existing(source, STOMACH_NAMES)
    layout = Layout(columns or {}, constants or {}, as_list(prey_columns), prey_values)
    names = PreyNames({clean(word).casefold() for word in as_list(empty)}, taxa, prey_groups)
    return read_records(source, FileReader(encoding), faults, layout, names)
