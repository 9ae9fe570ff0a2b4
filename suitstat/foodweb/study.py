"""The mass balance of a food web: as given, or with its numbers from a dataset and stomachs."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from suitstat.assessment.solving import solve_dataset
from suitstat.errors import InputError
from suitstat.foodweb.arrays import arrays_of
from suitstat.foodweb.flows import balance
from suitstat.foodweb.from_stocks import EntryShares, StockYear
from suitstat.foodweb.overlay import Overlay, web_of_species
from suitstat.foodweb.resampling import resampled
from suitstat.foodweb.result import FoodWebResult, findings_of
from suitstat.multispecies.model import Options
from suitstat.phrases import listing, ranges
from suitstat.readers.sheets import Table
from suitstat.readers.web_files import read_food_web
from suitstat.replicates import Replication
from suitstat.stomachs.compilation import Recipe
from suitstat.stomachs.for_dataset import compile_into
from suitstat.stomachs.settings import SettingsSource
from suitstat.tables.dataset import Dataset, require_dataset
from suitstat.tables.stomachs import Stomachs
from suitstat.tables.web import FoodWeb


def balance_food_web(
    web: FoodWeb | str | Path | None = None,
    data: Dataset | None = None,
    stomachs: Stomachs | None = None,
    *,
    year: int | None = None,
    area: float | None = None,
    suitability: str = "mean",
    replicates: int = 1000,
    seed: int = 0,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
    settings: SettingsSource = None,
    tables: str | Path | None = "auto",
    correction: str = "none",
    catch_rates: Table | None = None,
) -> FoodWebResult:
    """Solve the Ecopath mass balance. No input is ever adjusted to make it hold.

    Parameters
    ----------
    web
        A ``FoodWeb``, or its folder or workbook. With ``data`` and no web, each species is a group.
    data, year, suitability
        The MSVPA of this dataset in this year fills the web's blank biomasses, P/B, Q/B and catches, and gives the
        diets of its predators.
    area
        Of the sea in km², to turn the dataset's tonnes into t/km².
    stomachs, replicates
        The diets of that year are compiled from these. Each replicate of their hauls is balanced, for the intervals.
    settings, tables, correction, catch_rates
        As in ``compile_diet``.

    References
    ----------
    Jarre, A., Muck, P. and Pauly, D. 1991. ICES Marine Science Symposia 193: 171-184.

    Examples
    --------
    >>> import pandas as pd
    >>> groups = pd.DataFrame(
    ...     [["Algae", "producer", 20, 100, None], ["Krill", "consumer", 30, 5, 20], ["Cod", "consumer", 2, 0.6, 3],
    ...      ["Detritus", "detritus", None, None, None]],
    ...     columns=["group", "type", "biomass", "pb", "qb"],
    ... )
    >>> diet = pd.DataFrame({"predator": ["Krill", "Cod"], "prey": ["Algae", "Krill"], "share": 1})
    >>> result = suitstat.balance_food_web(suitstat.FoodWeb(groups, diet))
    >>> result.balance[["group", "trophic_level", "ee"]].round(2)
          group  trophic_level    ee
    0     Algae            1.0  0.30
    1     Krill            2.0  0.04
    2       Cod            3.0  0.00
    3  Detritus            1.0  0.00
    """
    own = read_food_web(web) if isinstance(web, str | Path) else web
    if not isinstance(own, FoodWeb | None):
        raise InputError(f"Expected a FoodWeb, not {type(own).__name__}. Make one with FoodWeb(groups, diet).")
    if data is None:
        if own is None or any(value is not None for value in (stomachs, year, area)):
            raise InputError(
                "Give a web's folder, or a dataset (--data). Stomachs, a year and an area need the dataset."
            )
        arrays = arrays_of(own)
        flows = balance(arrays)
        caveats, notes = findings_of(arrays, flows, None)
        notes = [*caveats, *notes, *arrays.findings.notes, *own.notes]
        return FoodWebResult(own, tuple(caveats), _arrays=arrays, _flows=flows, notes=tuple(notes), origin=own.origin)

    require_dataset(data)
    if area is not None and not 0 < area < np.inf:
        raise InputError(f"area is that of the sea in km², and must be above 0, not {area}.")
    year = _chosen_year(data, stomachs, year)
    recipe = stomachs and Recipe.of(stomachs, settings, tables, correction, years=[year], catch_rates=catch_rates)
    chosen = {"year": year, "area": area, "suitability": suitability}
    return _with_dataset(own, data, recipe or None, chosen, Replication(replicates, seed, jobs, scheduler, progress))


def _chosen_year(data: Dataset, stomachs: Stomachs | None, year: int | None) -> int:
    steps = data.stock.groupby("year")["quarter"].nunique()
    years = set(steps.index[steps == data.steps_per_year])
    years &= years if stomachs is None else set(stomachs.samples["year"])
    if year is None and len(years) == 1:
        return int(years.pop())
    if year not in years:
        which = "whole years of the dataset" + " that have stomachs" * (stomachs is not None)
        raise InputError(f"Choose --year among the {which}: {ranges(years) or 'there are none'}.")
    return int(year or 0)


def _with_dataset(
    own: FoodWeb | None, data: Dataset, recipe: Recipe | None, chosen: dict[str, Any], replication: Replication
) -> FoodWebResult:
    compiled = None if recipe is None else compile_into(data, recipe)
    data = compiled.data if compiled else data
    year = StockYear(*solve_dataset(data, Options(suitability=chosen["suitability"])), chosen["year"], compiled)
    entries = None if compiled is None else EntryShares(compiled.compilation)
    overlay = Overlay(own or web_of_species(year), year, entries.shares if entries else None, chosen["area"])
    arrays, count = arrays_of(overlay.web), len(overlay.sampled_share)
    flows, drawn = balance(arrays), None
    if entries and replication.replicates and overlay.change.nnz:
        drawn = resampled(arrays, entries, overlay.change, count, replication)
    caveats, notes = findings_of(arrays, flows, drawn)
    given = overlay.by_construction(flows.taken.sum(axis=1))
    caveats += _independence(arrays.names[:count][given], compiled is not None, drawn is not None)
    caveats += [*overlay.findings.caveats, *(compiled.compilation.caveats if compiled else ())]
    unit = "tonnes" if chosen["area"] in (None, 1) else f"t/km², over {chosen['area']:,.0f} km²"
    notes.append(
        f"The dataset's numbers are those of its MSVPA in {chosen['year']}, in {unit}. P/B is the total mortality plus"
        " any accumulation that you give, and catches count at the fish's weight in the sea."
    )
    notes = [*caveats, *notes, *overlay.findings.notes, *arrays.findings.notes, *overlay.web.notes, *data.notes]
    return FoodWebResult(
        overlay.web,
        tuple(caveats),
        _arrays=arrays,
        _flows=flows,
        _replicates=drawn,
        _extra={"by_construction": given} | ({"ration_sampled": overlay.sampled_share} if compiled else {}),
        notes=tuple(dict.fromkeys(notes)),
        origin=replace(data.origin, inputs={**overlay.web.origin.inputs, **data.origin.inputs}),
        settings=chosen | (replication.settings | dict(data.settings) if compiled else {}),
    )


def _independence(by_construction: Sequence[str] | np.ndarray, has_stomachs: bool, has_intervals: bool) -> list[str]:
    sentences = []
    if len(by_construction):
        sentences.append(
            f"The balance of {listing(by_construction, 20)} holds by construction: production and losses come from the"
            " same MSVPA, so ee cannot exceed 1. That is no check on the sea."
        )
    if has_stomachs:
        sentences.append(
            "The MSVPA rests partly on these same stomachs. Only biomasses from elsewhere make the balance a full"
            " check."
            + " The intervals cover the sampling of hauls alone, and no error in rations or biomasses."
            * has_intervals
        )
    return sentences
