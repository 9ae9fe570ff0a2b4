"""Public data, downloaded from a pinned commit and checked against pinned SHA-256 sums."""

import logging
import os
import time
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from http.client import responses
from pathlib import Path
from typing import Any

import pooch
from rich.console import Console
from rich.progress import BarColumn, DownloadColumn, Progress, TextColumn

from suitstat.errors import InputError, require_choice
from suitstat.tables.result import Origin

COMMIT = "38bf8840c675523cff141e55a02e4c03f125b78f"
BASE_URL = f"https://raw.githubusercontent.com/ices-eg/wg_WGSAM/{COMMIT}/"
RETRY_SECONDS = (1, 3)
_WGSAM = "ICES Working Group on Multispecies Assessment Methods (WGSAM), github.com/ices-eg/wg_WGSAM, MIT licence"


@dataclass(frozen=True)
class PublicData:
    title: str
    folder: str
    sums: Mapping[str, str]


PUBLIC = {
    "north-sea": PublicData(
        "North Sea key run 2020",
        "NorthSeaKeyRun_2020",
        {
            "summary.out": "9ca0a1fa90058e26874de6e8736fd942dd1654ca697aac356f8a190a615d725a",
            "summary_stom.out": "a96da0c9bca40abfca97ce040c632861fbc46e8899435dbf10a33a33706a6850",
            "alk_stom.out": "8b20bcf0474808e6b665fd58a71e974400d581f03aac5178226d0eae51bed0f9",
            "other_food.in": "58806a0c810be371ea5199676209ce00a1e7104fe49059887fb8bf964b040203",
            "species_names.in": "352f28443f70475b21e6554e767a114b30dc344f13c2a769ceeb06a968b98861",
        },
    ),
    "baltic": PublicData(
        "Baltic key run 2022",
        "Baltic-2022-keyRun",
        {
            "summary.out": "a65f791210b86cb09245431f6efb66ca7150738e95eaface190989a5b8c59d16",
            "summary_stom.out": "b3a0d2eda92dbd25db613923eb62485cb316bc46720aa92295344c98fdc8d51c",
            "alk_stom.out": "2ed0ec665c28e1f9d7658d033e481e710c44b1eee92603e732e296d4755ac3e4",
            "other_food.in": "102b403118df98a22afca64bde07d35932ff54ec30cf03773adca4a34826c74b",
            "species_names.in": "0beb66e9219c792d371561fa02da79bac6ae838fcc1f6fdcf67769aceac14677",
        },
    ),
    "year-of-the-stomach": PublicData(
        "North Sea stomach surveys, 1981-1991",
        "Stomach_compilation/NorthSea",
        {
            "Rdata/ns.Rdata": "82fb9c489cf6651e5d92842fedf2cee2ec3a372752ed920b5613b43c9ee7feeb",
            "config/area_fac.csv": ("3b9d00a344a96970526f42d00be19d0875d227245e9f8eca632a5949ba3d0012"),
            "config/energy_density_and_armament.csv": (
                "eb3d3f4d3f75bbdd2086e132b4f61dcb070ce12ef96f5f12b9f0ec84a7ecf59c"
            ),
            "config/parameters.csv": ("261174f443d07bb684d53553eb3f00bf574264f1703b72dc0ab547cbf89339e1"),
            "config/Temperature.csv": ("221d4a1a479181a0ff267c1f3eab8c02d6f8cbd840d9b6d213e19dce9a86b327"),
        },
    ),
}


def credited(origin: Origin) -> Origin:
    """Name and credit the public data, however the user came by its files."""
    for data in PUBLIC.values():
        if origin.inputs and set(origin.inputs.values()) <= set(data.sums.values()):
            return replace(origin, name=data.title, credit=_WGSAM)
    return origin


class _Bar:
    """A Rich progress bar with the methods that pooch calls."""

    def __init__(self, progress: Progress, name: str) -> None:
        self.progress, self.task, self.total = progress, progress.add_task(name), 0

    def update(self, amount: int) -> None:
        self.progress.update(self.task, advance=amount, total=self.total or None)

    def reset(self) -> None:
        self.progress.reset(self.task)

    def close(self) -> None:
        self.progress.stop_task(self.task)


def _download(url: str, path: Path, sha256: str, show: bool) -> None:
    columns: Iterable[Any] = (TextColumn("{task.description}"), BarColumn(), DownloadColumn())
    logger = pooch.get_logger()
    level = logger.level
    logger.setLevel(logging.WARNING)
    try:
        with Progress(*columns, console=Console(stderr=True, quiet=not show)) as progress:
            downloader = pooch.HTTPDownloader(progressbar=_Bar(progress, path.name), timeout=30)
            pooch.retrieve(url, f"sha256:{sha256}", path.name, path.parent, downloader=downloader)
    finally:
        logger.setLevel(level)


def _status(error: Exception) -> int | None:
    return getattr(getattr(error, "response", None), "status_code", None)


def _download_with_patience(url: str, path: Path, sha256: str, show: bool) -> None:
    """A broken connection, a garbled file or a busy server may pass. Any other answer of the server will not."""
    for wait in RETRY_SECONDS:
        try:
            return _download(url, path, sha256, show)
        except (OSError, ValueError) as error:
            if (status := _status(error)) and status < 500 and status not in (408, 429):
                raise
        time.sleep(wait)
    return _download(url, path, sha256, show)


def _cause(error: Exception) -> str:
    if status := _status(error):
        return f"the server answered {status} {responses.get(status, '')}".strip()
    return f"no answer: {type(error).__name__}" if isinstance(error, OSError) else "its SHA-256 is not the pinned one"


def fetch(name: str, *, progress: bool = False) -> Path:
    """Download public data unless the cache has it, and return its folder.

    The environment variable ``SUITSTAT_CACHE`` moves the cache, and ``SUITSTAT_MIRROR`` names
    another address that serves the same files.

    Examples
    --------
    >>> folder = suitstat.fetch("baltic")
    >>> sorted(path.name for path in folder.glob("*.out"))
    ['alk_stom.out', 'summary.out', 'summary_stom.out']
    """
    require_choice("The public data", name, PUBLIC)
    data = PUBLIC[name]
    folder = Path(os.environ.get("SUITSTAT_CACHE") or pooch.os_cache("suitstat")) / name
    base = f"{(os.environ.get('SUITSTAT_MIRROR') or BASE_URL).rstrip('/')}/{data.folder}/"
    paths = {file: folder / Path(file).name for file in data.sums}
    needed = [
        file for file, path in paths.items() if not path.is_file() or pooch.file_hash(str(path)) != data.sums[file]
    ]
    for done, file in enumerate(needed):
        try:
            _download_with_patience(base + file, paths[file], data.sums[file], progress)
        except (OSError, ValueError) as error:
            addresses = "".join(f"\n  {base}{file}" for file in needed[done:])
            raise InputError(
                f"Could not download {file} ({_cause(error)}). To work offline, get these files elsewhere:"
                f"{addresses}\nand put them, unchanged, in {folder}"
            ) from error
    return folder
