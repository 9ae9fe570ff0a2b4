"""What a release has published keeps working: names, arguments, fields, options and stored data."""

import dataclasses
import inspect

import pandas as pd
import pytest
import typer.main

import suitstat
from suitstat.cli import app
from suitstat.tables.result import Result
from tests.helpers import DATA


def arguments(name, function):
    for position, parameter in enumerate(
        p for p in inspect.signature(function).parameters.values() if p.name != "self"
    ):
        place = "keyword" if parameter.kind in (parameter.KEYWORD_ONLY, parameter.VAR_KEYWORD) else position
        default = "" if parameter.default is parameter.empty else f" = {parameter.default!r}"
        yield f"{name}({place}: {parameter.name}{default})"


def public_interface():
    for name in suitstat.__all__:
        item = getattr(suitstat, name)
        yield name
        if inspect.isfunction(item):
            yield from arguments(name, item)
        elif dataclasses.is_dataclass(item):
            inherited = {*dir(Result), "settings"} if name != "Dataset" else set()
            for member in sorted({*dir(item), *(field.name for field in dataclasses.fields(item))} - inherited):
                if not member.startswith("_"):
                    yield f"{name}.{member}"
                    if inspect.isfunction(method := getattr(item, member, None)):
                        yield from arguments(f"{name}.{member}", method)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (
            f"suitstat {name} {option}"
            for parameter in command.params
            for option in parameter.opts + parameter.secondary_opts
        )


def test_the_public_interface_is_as_released():
    """Add lines to the file for new names. Never remove or change one."""
    assert set(public_interface()) == set((DATA / "public-interface.txt").read_text("utf-8").splitlines())


def test_a_version_1_dataset_opens_whole():
    data = suitstat.read_dataset(DATA / "version-1")
    assert data.origin.simulated
    for name in ("stock", "predators", "diet", "key", "other_food", "overlap"):
        stored = pd.read_csv(
            DATA / "version-1" / f"{name}.csv", dtype={"size": str, "predator_size": str, "prey_size": str}
        )
        pd.testing.assert_frame_equal(
            getattr(data, name)[list(stored)].reset_index(drop=True), stored, check_dtype=False
        )
    assert suitstat.run_msvpa(data).stock["m2"].sum() == pytest.approx(22.024725, rel=1e-6)
