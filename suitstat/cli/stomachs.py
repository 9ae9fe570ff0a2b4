"""Commands that start from haul records."""

from collections.abc import Callable

import suitstat
from suitstat.cli import options as o


def diet(
    stomachs: o.Stomachs,
    out: o.Out,
    years: o.Years = None,
    quarters: o.Quarters = None,
    predators: o.Predators = None,
    settings: o.Settings = None,
    tables: o.Tables = "auto",
    correction: o.Correction = "none",
    repair: o.Repair = None,
    keep: o.Keep = None,
    columns: o.Columns = None,
    taxa: o.Taxa = None,
    encoding: o.Encoding = None,
    replicates: o.Replicates = 1000,
    seed: o.Seed = 0,
    jobs: o.Jobs = 1,
    scheduler: o.Scheduler = None,
) -> None:
    """Compile haul records into diets and rations."""
    o.check_out(out)
    selection = o.selection(years, quarters, predators)
    result = suitstat.compile_diet(
        o.records(stomachs, repair, keep, columns, taxa, encoding),
        **selection,
        settings=settings,
        tables=tables,
        correction=correction,
        **o.replication(replicates, seed, jobs, scheduler),
    )
    o.deliver(result, out)


COMMANDS: dict[str, Callable[..., None]] = {"diet": diet}
