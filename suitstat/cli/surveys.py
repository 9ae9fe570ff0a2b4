"""The command for trawl surveys."""

from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import suitstat
from suitstat.cli import options as o


def survey(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="DATRAS exchange files: zip, CSV, or a folder.")],
    out: o.Out,
    species: Annotated[
        list[str] | None, Option(metavar="Cod,Sprat", help="The species to keep, by name or AphiaID.")
    ] = None,
    settings: Annotated[
        str | None, Option(metavar="FILE.toml|north-sea", help="The areas, size classes and species names.")
    ] = None,
    by_rectangle: Annotated[bool, Option("--by-rectangle", help="Take each ICES rectangle as an area.")] = False,
    taxa: o.Taxa = None,
    replicates: o.Replicates = 200,
    seed: o.Seed = 0,
    encoding: o.Encoding = None,
) -> None:
    """Catch rates and age-length keys from a DATRAS trawl survey."""
    o.check_out(out)
    result = suitstat.compile_survey(
        files,
        species=o.all_names(species) or None,
        settings=settings,
        by_rectangle=by_rectangle,
        taxa=taxa,
        replicates=replicates,
        seed=seed,
        encoding=encoding,
    )
    o.deliver(result, out)


COMMANDS: dict[str, Callable[..., None]] = {"survey": survey}
