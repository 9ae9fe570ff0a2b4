"""One dataset from Lowestoft files, a survey's key and stomachs."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from pathlib import Path

import pandas as pd

from suitstat.assessment.known_biomass import OtherBiomass
from suitstat.building.by_age import ByAge
from suitstat.building.keys import with_key
from suitstat.building.quarters import BY_QUARTER, by_quarter, stock_by_quarter
from suitstat.building.rations import with_rations
from suitstat.building.seabirds import with_seabirds
from suitstat.building.stocks import lowestoft_stock
from suitstat.errors import InputError
from suitstat.phrases import listing
from suitstat.readers.dataset_files import read_folder
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.sources import is_part_of_dataset, read_dataset
from suitstat.stomachs.compilation import Recipe
from suitstat.stomachs.for_dataset import compilation_for, settings_for, with_compiled_diets
from suitstat.stomachs.settings import SettingsSource, usual_groups
from suitstat.stomachs.taxa import predator_names
from suitstat.tables.dataset import Dataset, type_or_empty
from suitstat.tables.findings import Findings
from suitstat.tables.keys import match_names
from suitstat.tables.result import Origin
from suitstat.tables.schema import CELL, KEY, OTHER_FOOD, STEP, fold
from suitstat.tables.stomachs import Stomachs

USUAL_OTHER_FOOD = 1e6  # tonnes


def build_dataset(
    data: Dataset | str | Path | None = None,
    *,
    lowestoft: Mapping[str, str | Path] | None = None,
    m1: ByAge = None,
    terminal_f: ByAge = None,
    quarterly: bool = False,
    key: Table | None = None,
    stomachs: Stomachs | None = None,
    catch_rates: Table | None = None,
    other_biomass: OtherBiomass = None,
    settings: SettingsSource = None,
    tables: str | Path | None = "auto",
    correction: str = "none",
    seabirds: Table | None = None,
    encoding: str | None = None,
) -> Dataset:
    """Make a dataset from assessments, or add to one. Its ``missing`` then says what it still lacks.

    Parameters
    ----------
    data
        A dataset to add to. With ``lowestoft``, it may be a folder that has all tables but the stock.
    lowestoft
        Each stock's name, with the folder of its Lowestoft files or their index file. It replaces a stock of that name.
    m1, terminal_f
        Yearly natural mortality without predation, and the F that ends cohorts for which the files give no N or F.
        Give one number, or a dict such as ``{"*": 0.2, "Cod": "m1.dat", "Sprat:0-1": 0.4}``.
    quarterly
        Split each year into quarters. That is done anyway for stomachs or a key of any quarter but the first.
    key
        An age-length key, such as that of ``compile_survey``.
    stomachs, catch_rates, settings, tables, correction
        As in ``compile_diet``. They give the diets, and any rations that are blank.
    other_biomass
        Tonnes of other food, as in ``estimate_suitability``. A predator that has none gets a million.
    seabirds
        Counts of breeding pairs, which become predators. docs/foodweb.md describes the table.

    Examples
    --------
    >>> suitstat.simulate_sea(years=range(2001, 2004), hauls=12).write_stand_ins("files")
    >>> data = suitstat.build_dataset(lowestoft={"Cod": "files/cod", "Herring": "files/herring"}, m1=0.2)
    >>> print(data.missing[0])
    Diets: without them a run is single-species VPA. Add diet.csv, or import with --stomachs.
    """
    if not lowestoft and (m1 is not None or terminal_f is not None):
        raise InputError("m1 and terminal_f are for Lowestoft stocks (--lowestoft). A dataset has its own.")
    if stomachs is None and catch_rates is not None:
        raise InputError("catch_rates weight the stomachs. Give those too (--stomachs).")
    reader, findings = FileReader(encoding), Findings()
    if lowestoft:
        built = _with_stocks(data, lowestoft, m1, terminal_f, quarterly, reader)
    elif data is None:
        raise InputError("There is nothing to import. Give DATA, or --lowestoft NAME=DIR.")
    else:
        built = data if isinstance(data, Dataset) else read_dataset(data, encoding=encoding)
    recipe = None if stomachs is None else Recipe.of(stomachs, settings, tables, correction, catch_rates=catch_rates)
    sizes = type_or_empty(as_table(key, KEY, reader), KEY, findings)
    findings.raise_problems()
    sampled = _sampled_steps(built, recipe) if recipe else sizes[STEP][:0]
    if built.steps_per_year == 1 and (quarterly or (sizes["quarter"] > 1).any() or (sampled["quarter"] > 1).any()):
        built = by_quarter(built)
    if seabirds is not None:
        built = with_seabirds(built, seabirds, reader, findings)
    if key is not None:
        groups = usual_groups(recipe.settings if recipe else None)
        built = replace(built, key=with_key(built, sizes, sampled, groups, findings))
    given = _other_food(built, other_biomass, reader, findings)
    built = replace(built, other_food=pd.concat([given, built.other_food]).drop_duplicates("predator"))
    if recipe:
        built = _with_stomachs(built, recipe, other_biomass, findings)
    origin = replace(built.origin, inputs={**built.origin.inputs, **reader.inputs})
    return replace(built, origin=origin, notes=tuple(dict.fromkeys([*built.notes, *reader.notes, *findings.notes])))


def _with_stocks(
    data: Dataset | str | Path | None,
    folders: Mapping[str, str | Path],
    m1: ByAge,
    terminal_f: ByAge,
    quarterly: bool,
    reader: FileReader,
) -> Dataset:
    if isinstance(data, Dataset) or (data is not None and not is_part_of_dataset(data)):
        others = data if isinstance(data, Dataset) else read_dataset(data, encoding=reader.encoding)
        return _joined(others, folders, m1, terminal_f, reader)
    findings = Findings()
    stock, simulated = lowestoft_stock(folders, m1, terminal_f, None, reader, findings)
    notes = (*findings.caveats, *findings.notes, *[BY_QUARTER] * quarterly)
    stock = stock_by_quarter(stock) if quarterly else stock
    if data is None:
        return Dataset(stock, notes=notes, origin=Origin(listing(folders), simulated))
    rest = read_folder(Path(data), reader, stock)
    return replace(rest, notes=(*rest.notes, *notes))


def _joined(
    data: Dataset, folders: Mapping[str, str | Path], m1: ByAge, terminal_f: ByAge, reader: FileReader
) -> Dataset:
    """In the dataset's own steps. A stock that is replaced keeps its rations."""
    findings, quarterly = Findings(), data.steps_per_year == 4
    kept = data.stock[~data.stock["species"].map(fold).isin(list(map(fold, folders)))]
    stock, _ = lowestoft_stock(folders, m1, terminal_f, set(kept["year"]) or None, reader, findings)
    stock = stock_by_quarter(stock) if quarterly else stock
    stock = stock.assign(species=match_names(stock["species"], data.stock["species"]))
    stock = stock.assign(ration=stock["ration"].fillna(stock[CELL].merge(data.stock, "left")["ration"]))
    joined = pd.concat([part.dropna(axis=1, how="all") for part in (kept, stock) if len(part)])
    notes = (*data.notes, *findings.caveats, *findings.notes, *[BY_QUARTER] * quarterly)
    return replace(data, stock=joined, notes=notes)


def _sampled_steps(data: Dataset, recipe: Recipe) -> pd.DataFrame:
    """The years and quarters with stomachs of the dataset's own species."""
    samples, species = recipe.stomachs.samples, [*data.stock["species"].unique(), *data.predators["species"].unique()]
    names = predator_names(samples, settings_for(data, recipe.for_dataset().settings).groups)
    return samples.loc[names.isin(species), STEP].drop_duplicates()


def _other_food(data: Dataset, given: OtherBiomass, reader: FileReader, findings: Findings) -> pd.DataFrame:
    if isinstance(given, Real):
        given = dict.fromkeys(data.other_food["predator"], float(given))
    if isinstance(given, Mapping):
        given = pd.DataFrame(list(given.items()), columns=["predator", "biomass"])
    table = type_or_empty(as_table(given, OTHER_FOOD, reader), OTHER_FOOD, findings)
    findings.raise_problems()
    return table.assign(predator=match_names(table["predator"], [*data.stock["species"], *data.predators["species"]]))


def _with_stomachs(data: Dataset, recipe: Recipe, other_biomass: OtherBiomass, findings: Findings) -> Dataset:
    species = pd.concat([data.stock["species"], data.predators["species"]]).unique()
    compilation = compilation_for(data, recipe, species)
    new = [
        name for name in compilation.survey.strata["predator"].unique() if name not in set(data.other_food["predator"])
    ]
    tonnes = float(other_biomass) if isinstance(other_biomass, Real) else USUAL_OTHER_FOOD
    if new and not isinstance(other_biomass, Real):
        findings.note(
            f"The other food of {listing(new)} is set to {tonnes:,.0f} t. That sets the scale of the suitabilities, and"
            " has little effect on M2."
        )
    other = pd.concat([data.other_food, pd.DataFrame({"predator": new, "biomass": tonnes})]) if new else data.other_food
    ready = replace(data, stock=with_rations(data, compilation, findings), other_food=other)
    return with_compiled_diets(ready, compilation).data
