"""Arguments and options that several commands share, and how their text is read."""

import csv
import functools
import gc
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

import suitstat
from suitstat.errors import InputError, Problem

T = TypeVar("T")
DATA_HELP = "A dataset folder, a workbook, an SMS run folder, north-sea, baltic or demo."
Data = Annotated[str, Argument(metavar="DATA", help=DATA_HELP)]
OtherBiomass = Annotated[
    str | None, Option(metavar="TONNES|FILE", help="The biomass of other food: one number, or an other_food table.")
]
Key = Annotated[Path | None, Option(metavar="FILE", help="An age-length key, such as a survey's key.csv.")]
CatchRates = Annotated[
    Path | None, Option(metavar="FILE", help="A survey's catch_rates.csv, to weight areas by their predators.")
]
Out = Annotated[Path, Option(metavar="DIR", help="The folder to write to.")]
Encoding = Annotated[str | None, Option(help="The code page of files that are not Unicode, such as cp1250.")]
SmsCatch = Annotated[str, Option(metavar="observed|fitted", help="Which catches to take from an SMS run.")]
OtherFood = Annotated[
    str,
    Option(
        metavar="biomass|total|share|suitable",
        help="What stays constant: other food's biomass, total biomass, other food's share, or suitable biomass.",
    ),
]
TotalBiomass = Annotated[float | None, Option(help="Tonnes of fish and other food, for --other-food total.")]
PreyWeight = Annotated[str, Option(metavar="sea|ingested", help="Which weight prey are counted at.")]
Suitability = Annotated[
    str, Option(metavar="mean|model", help="Sparre's mean of yearly ratios, or the fitted suitability model.")
]
Yearly = Annotated[bool, Option("--yearly", help="With the model, let suitabilities follow its year effects.")]
Switching = Annotated[bool, Option("--switching", help="With the model, let suitabilities follow prey biomass.")]
BandReplicates = Annotated[int, Option(min=0, help="Reruns of the MSVPA for the bands on M2.")]
SeparateYears = Annotated[bool, Option("--separate-years", help="Run the MSVPA once for each stomach year.")]
MaxIterations = Annotated[int, Option(min=1, help="When the MSVPA gives up.")]
Years = Annotated[str | None, Option(metavar="1981-1987", help="The years to study.")]
Quarters = Annotated[str | None, Option(metavar="1,3", help="The quarters to study.")]
Predators = Annotated[str | None, Option(metavar="Cod,Whiting", help="The predators to study.")]
Formula = Annotated[str | None, Option(help="Kernel terms in place of Rice's, as a patsy formula.")]
MinShare = Annotated[float, Option(help="The smallest diet share that the kernel fits.")]
Cluster = Annotated[str | None, Option(metavar="year,quarter", help="Columns that define clusters, for robust errors.")]
Adjust = Annotated[str, Option(metavar="holm|tukey|fdr|none", help="The adjustment of pairwise contrasts.")]
_STOMACHS = "A spreadsheet or folder of them, an exchange or R file, an ICES download, year-of-the-stomach or demo."
Stomachs = Annotated[str, Argument(metavar="STOMACHS", help=_STOMACHS)]
WithStomachs = Annotated[str | None, Option("--stomachs", metavar="STOMACHS", help=_STOMACHS)]
Settings = Annotated[
    str | None,
    Option(metavar="FILE.toml|auto|north-sea", help="How to compile. auto takes species and prey as they are written."),
]
Tables = Annotated[
    str,
    Option(
        metavar="DIR",
        help="ICES's tables of abundance and evacuation: a folder, year-of-the-stomach, auto (beside the"
        " records) or none.",
    ),
]
Correction = Annotated[str, Option(metavar="none|cylinder", help="Correct diets for how fast each prey is digested.")]
Repair = Annotated[list[str] | None, Option(metavar="FAULT", help="The flagged faults to repair, or all.")]
Keep = Annotated[list[str] | None, Option(metavar="FAULT", help="The flagged faults to take as recorded, or all.")]
Columns = Annotated[list[str] | None, Option(metavar="fish=No,length_cm=L", help="The headers of a plain spreadsheet.")]
Constants = Annotated[
    list[str] | None, Option("--set", metavar="predator=Cod", help="One value for a whole column, or for its blanks.")
]
PreyColumns = Annotated[
    list[str] | None,
    Option(metavar="HEADERS", help="For one column per prey: their headers, a pattern such as *_tot, or FIRST:LAST."),
]
PreyValues = Annotated[str, Option(metavar="g|mg|count|presence", help="What the --prey-columns hold.")]
Empty = Annotated[list[str] | None, Option(metavar="WORD", help="Your own word for an empty stomach.")]
PreyGroups = Annotated[Path | None, Option(metavar="FILE", help="Two columns: each prey as written, and its group.")]
Taxa = Annotated[Path | None, Option(metavar="FILE", help="A table of AphiaIDs with their names and families.")]
Margin = Annotated[float, Option(help="The yearly change that counts as stable, in percentage points of diet.")]
EffectiveHauls = Annotated[
    float | None,
    Option(help="The observations that one haul is worth. By default as the dataset states, as measured, or 0.4."),
]
BiomassCv = Annotated[
    float | None, Option(help="The yearly error in each fish's biomass. By default as the dataset states, or 0.3.")
]
OtherFoodCv = Annotated[
    float | None, Option(help="The yearly swing in other food. By default as the dataset states, or 0.3.")
]
Replicates = Annotated[int, Option(min=0, help="How many times to resample.")]
Jobs = Annotated[int, Option(help="Processes to use; -1 for all cores. The result is the same.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="A Dask scheduler to run the replicates on.")]
Seed = Annotated[int, Option(min=0, help="The same seed gives the same result.")]


def numbers(text: str | None, option: str) -> list[int] | None:
    """``1981,1985-1987`` as a list."""
    if text is None:
        return None
    values: list[int] = []
    for part in text.split(","):
        match = re.fullmatch(r"\s*[Qq]?(\d{1,6})\s*(?:[-–:]\s*[Qq]?(\d{1,6})\s*)?", part)
        if not match or int(match[1]) > int(match[2] or match[1]):
            raise InputError(f'{option} cannot read "{part}". Give numbers or rising ranges, such as 1,3-5.')
        values += range(int(match[1]), int(match[2] or match[1]) + 1)
    return values


def names(text: str | None) -> list[str] | None:
    """A name that holds a comma goes in double quotes."""
    return None if text is None else [name.strip() for name in next(csv.reader([text], skipinitialspace=True))]


def selection(years: str | None, quarters: str | None, predators: str | None) -> dict[str, Any]:
    return {
        "years": numbers(years, "--years"),
        "quarters": numbers(quarters, "--quarters"),
        "predators": names(predators),
    }


def dataset(
    data: str, sms_catch: str, repair: list[str] | None, keep: list[str] | None, encoding: str | None
) -> "suitstat.Dataset":
    faults = {"repair": all_names(repair), "keep": all_names(keep)}
    return suitstat.read_dataset(data, sms_catch=sms_catch, **faults, encoding=encoding, progress=True)


def diet_table(path: str) -> str:
    if Path(path).is_dir():
        raise InputError(Problem("this is a folder, but --biomass goes with a diet table. Give its file.", path))
    return path


def number_or_file(text: str | None) -> float | str | None:
    try:
        return float(text or "")
    except ValueError:
        return text


def all_names(texts: list[str] | None) -> list[str]:
    return [name for text in texts or () for name in names(text) or ()]


def pairs(texts: list[str] | None, option: str, example: str) -> dict[str, str]:
    mapping = {}
    for pair in all_names(texts):
        name, _, value = pair.partition("=")
        if not value:
            raise InputError(f'{option} cannot read "{pair}". Give pairs such as {example}.')
        mapping[name.strip()] = value.strip()
    return mapping


def multipliers(texts: list[str] | None, option: str, example: str) -> dict[str, float]:
    values = {}
    if comma := re.search(r"(?<![\d.])\d+,\d+(?=,|\s*$)", ",,".join(texts or ())):
        raise InputError(f'{option} cannot read "{comma[0]}". Write decimals with a point, and no comma in thousands.')
    for pair in all_names(texts):
        name, _, value = pair.rpartition("=")
        try:
            values[name.strip() or "all"] = float(value)
        except ValueError as error:
            raise InputError(f'{option} cannot read "{pair}". Give pairs such as {example}.') from error
    return values


def _layout(
    columns: Columns = None,
    constants: Constants = None,
    prey_columns: PreyColumns = None,
    prey_values: PreyValues = "g",
    empty: Empty = None,
    prey_groups: PreyGroups = None,
    taxa: Taxa = None,
) -> dict[str, Any]:
    return {
        "columns": pairs(columns, "--columns", "length_cm=Length"),
        "constants": pairs(constants, "--set", "predator=Cod"),
        "prey_columns": all_names(prey_columns),
        "prey_values": prey_values,
        "empty": [*(empty or ()), *all_names(empty)],
        "prey_groups": prey_groups,
        "taxa": taxa,
    }


def with_parameters(wrapper: Callable[..., T], parameters: list[inspect.Parameter]) -> Callable[..., T]:
    """Typer reads a command's options from its signature."""
    parameters = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in parameters]
    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    return wrapper


def reads_stomachs(command: Callable[..., T]) -> Callable[..., T]:
    """Gives the command the options of ``_layout``, in place of its argument ``layout``."""
    shared = inspect.signature(_layout).parameters

    @functools.wraps(command)
    def with_options(**arguments: Any) -> T:
        layout = _layout(**{name: arguments.pop(name) for name in shared})
        return command(**arguments, layout=layout)

    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "layout"]
    return with_parameters(with_options, [*own, *shared.values()])


def records(
    source: str, repair: list[str] | None, keep: list[str] | None, layout: dict[str, Any], encoding: str | None
) -> "suitstat.Stomachs":
    stomachs = suitstat.read_stomachs(
        source, **layout, repair=all_names(repair), keep=all_names(keep), encoding=encoding, progress=True
    )
    if len(stomachs.samples) > 100_000:
        from suitstat.processes import release_memory

        gc.collect()
        release_memory()
    return stomachs


def replication(replicates: int, seed: int, jobs: int, scheduler: str | None) -> dict[str, Any]:
    return {"replicates": replicates, "seed": seed, "jobs": jobs, "scheduler": scheduler, "progress": True}


def check_out(out: Path) -> None:
    """Fail before the work, not after it."""
    if out.exists() and not out.is_dir():
        raise InputError(Problem("this is a file, but --out needs a folder. Choose another name.", str(out)))
