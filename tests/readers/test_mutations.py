"""Whatever is done to a valid input, the outcome is a result or one of our own errors."""

import contextlib
import os
import re
import shutil
from importlib import resources

import numpy as np
import pytest

import suitstat
from suitstat.readers.exchange import exchange_table
from tests.helpers import DATA
from tests.readers import samples

TRIALS = int(os.environ.get("SUITSTAT_MUTATIONS", "15"))
CELLS = ["", "0", "-1", "1", "0.5", "19811", "1e300", "1e-300", "inf", "NA", "x", "Other", "Cod", '"', "=1+1", "1,5"]


def mutated(text, rng):
    lines = text.splitlines()
    delimiter = "," if "," in lines[0] else " "
    row, cell = int(rng.integers(len(lines))), str(rng.choice(CELLS))
    column = int(rng.integers(len(lines[row].split(delimiter))))

    def edit(line, new):
        cells = line.split(delimiter)
        return delimiter.join([*cells[:column], *new, *cells[column + 1 :]])

    one_cell = [*lines[:row], edit(lines[row], [cell]), *lines[row + 1 :]]
    choices = [
        *[one_cell] * 4,
        *[[lines[0], *(edit(line, [cell]) for line in lines[1:])]] * 3,
        [edit(line, []) for line in lines],
        lines[:row] + lines[row + 1 :],
        lines[: row + 1] + lines[row:],
        lines[: rng.integers(4)],
        [*lines[:row], lines[row][: len(lines[row]) // 2]],
    ]
    return "\n".join(choices[rng.integers(len(choices))])


def one_file(table):
    return lambda folder: table().to_csv(folder / "table.csv", index=False)


def exchange():
    return exchange_table(suitstat.simulate_sea(years=[2001], steps_per_year=1, hauls=3).stomachs)


def diet(source, **options):
    return suitstat.compile_diet(suitstat.read_stomachs(source), replicates=20, **options)


def msvpa(folder):
    data = suitstat.read_dataset(folder)
    return suitstat.run_msvpa(data, overlap=len(data.overlap) > 0, max_iterations=60)


def settings(folder):
    text = resources.files("suitstat.stomachs").joinpath("north_sea.toml").read_text("utf-8")
    (folder / "sea.toml").write_text(re.sub(r"(?m)^(#.*)?\n", "", text), "utf-8")


READERS = {
    "dataset": (lambda folder: shutil.copytree(DATA / "version-1", folder, dirs_exist_ok=True), msvpa),
    "sms": (samples.write_sms_run, msvpa),
    "exchange": (one_file(exchange), lambda folder: diet(folder / "table.csv")),
    "spreadsheet": (one_file(samples.spreadsheet), lambda folder: diet(folder / "table.csv")),
    "database": (lambda folder: samples.write(samples.database(), folder), diet),
    "settings": (settings, lambda folder: diet(samples.spreadsheet(), settings=folder / "sea.toml")),
    "overlap": (one_file(samples.areas), lambda folder: suitstat.solve_overlap(folder / "table.csv")),
    "kernel": (
        lambda folder: shutil.copy(DATA / "kernel-small.csv", folder),
        lambda folder: suitstat.fit_kernel(folder / "kernel-small.csv"),
    ),
}


@pytest.mark.parametrize("reader", READERS)
def test_a_damaged_input_gives_a_result_or_our_own_error(reader, tmp_path):
    create, analyse = READERS[reader]
    create(tmp_path)
    assert analyse(tmp_path).describe()
    files, accepted = sorted(tmp_path.iterdir()), 0
    for seed in range(TRIALS):
        rng = np.random.default_rng(seed)
        path = files[rng.integers(len(files))]
        original = path.read_text("utf-8")
        path.write_text(mutated(original, rng), "utf-8")
        with contextlib.suppress(suitstat.SuitstatError):
            accepted += bool(analyse(tmp_path).describe())
        path.write_text(original, "utf-8")
    assert accepted < TRIALS
