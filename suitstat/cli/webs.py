"""Commands for the whole food web."""

from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

from typer import Argument, Option

import suitstat
from suitstat.cli import options as o
from suitstat.errors import InputError

if TYPE_CHECKING:
    from suitstat.tables.result import Result


@o.reads_stomachs
def foodweb(
    folder: Annotated[
        str | None,
        Argument(
            metavar="[FOLDER]", help="A folder or workbook with the tables groups and diet, and any catch and fate."
        ),
    ] = None,
    data: Annotated[
        str | None, Option("--data", metavar="DATA", help="A dataset whose MSVPA fills the web's blanks.")
    ] = None,
    year: Annotated[int | None, Option(help="The year of the dataset and the stomachs.")] = None,
    area: Annotated[float | None, Option(metavar="KM2", help="The area of the sea, to turn tonnes into t/km².")] = None,
    suitability: o.Suitability = "mean",
    stomachs: o.WithStomachs = None,
    replicates: o.Replicates = 1000,
    seed: o.Seed = 0,
    jobs: o.Jobs = -1,
    scheduler: o.Scheduler = None,
    settings: o.Settings = None,
    tables: o.Tables = "auto",
    correction: o.Correction = "none",
    catch_rates: o.CatchRates = None,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
    *,
    layout: dict[str, Any],
) -> "Result":
    """Balance a food web as Ecopath does, with diets and their errors from stomachs."""
    return suitstat.balance_food_web(
        suitstat.read_food_web(folder, encoding=encoding) if folder else None,
        o.dataset(data, sms_catch, repair, keep, encoding) if data else None,
        o.records(stomachs, repair, keep, layout, encoding) if stomachs else None,
        year=year,
        area=area,
        suitability=suitability,
        **o.replication(replicates, seed, jobs, scheduler),
        settings=settings,
        tables=tables,
        correction=correction,
        catch_rates=catch_rates,
    )


def spectrum(
    data: Annotated[
        str | None, Argument(metavar="[DATA]", help="A dataset whose fitted suitabilities give the size preference.")
    ] = None,
    predators: Annotated[
        str | None, Option(metavar="Cod,Whiting", help="Whose preference to take; by default the assessed fish.")
    ] = None,
    ratio: Annotated[float | None, Option(help="Preferred predator over prey weight; 1000 without DATA.")] = None,
    width: Annotated[float | None, Option(help="Of that preference, in natural logs; 1.502 without DATA.")] = None,
    efficiency: Annotated[float, Option(help="Growth over food eaten.")] = 0.2,
    slope: Annotated[float, Option(help="Of log number density on log weight, when unfished.")] = -2.05,
    fishing: Annotated[
        str, Option(metavar="0.1,0.2", help="F at evenly spaced log weights, from 100 g to 10 kg.")
    ] = "0.1,0.1",
    years: Annotated[int, Option(help="Years to fish.")] = 30,
    classes_per_decade: Annotated[int, Option(help="Size classes in each tenfold range of weight.")] = 20,
    repair: o.Repair = None,
    keep: o.Keep = None,
    sms_catch: o.SmsCatch = "observed",
    encoding: o.Encoding = None,
) -> "Result":
    """Fish a size spectrum, and export the size preferences for mizer."""
    try:
        levels = [float(part) for part in fishing.split(",")]
    except ValueError as error:
        raise InputError(f'--fishing cannot read "{fishing}". Give numbers such as 0.1,0.2.') from error
    return suitstat.run_spectrum(
        suitstat.fit_suitability(o.dataset(data, sms_catch, repair, keep, encoding)) if data else None,
        predators=o.names(predators),
        ratio=ratio,
        width=width,
        efficiency=efficiency,
        slope=slope,
        fishing=levels,
        years=years,
        classes_per_decade=classes_per_decade,
    )


ANALYSES: dict[str, Callable[..., "Result"]] = {"foodweb": foodweb, "spectrum": spectrum}
