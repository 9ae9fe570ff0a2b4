"""The command for trawl surveys."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import suitstat
from suitstat.cli import options as o

if TYPE_CHECKING:
    from suitstat.tables.result import Result


def survey(
    files: Annotated[list[Path], Argument(metavar="FILE...", help="DATRAS exchange files: zip, CSV, or a folder.")],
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
) -> "Result":
    """Catch rates and age-length keys from a DATRAS trawl survey."""
    return suitstat.compile_survey(
        files,
        species=o.all_names(species) or None,
        settings=settings,
        by_rectangle=by_rectangle,
        taxa=taxa,
        replicates=replicates,
        seed=seed,
        encoding=encoding,
    )


ANALYSES: dict[str, Callable[..., "Result"]] = {"survey": survey}
