import gzip
import re
from dataclasses import replace

import pandas as pd
import pytest

from suitstat import read_dataset, write_dataset
from suitstat.readers import decoding
from tests.helpers import assert_same_tables, refusal, renamed


def european(text):
    return re.sub(r"(?<=\d)\.(?=\d)", ",", text.replace(",", ";"))


SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "Windows code page": lambda text: text.encode("cp1252"),
    "decimal commas": lambda text: european(text).encode(),
    "old Mac line ends": lambda text: text.replace("\n", "\r").encode(),
    "Windows line ends": lambda text: text.replace("\n", "\r\n").encode(),
    "title and empty rows": lambda text: ("North Sea, 2020\n\n" + text.replace("\n", "\n,,\n", 2)).encode(),
    "trailing columns": lambda text: text.replace("\n", ",,\n").encode(),
    "padding": lambda text: text.replace(",", " , ").encode(),
    "shouted header": lambda text: (text.split("\n")[0].upper().replace("_", " ") + text[text.index("\n") :]).encode(),
    "Q for quarter": lambda text: re.sub(r"(?m)^(\d{4}),(\d),", r"\1,Q\2,", text).encode(),
    "plus group": lambda text: text.replace("Cod,6,", "Cod,6+,").encode(),
    "NA": lambda text: text.replace(",,", ",N/A,").encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


@pytest.fixture(scope="module")
def nordic(small):
    return renamed(small, {"N. sandeel": "Løyrod"})


@pytest.mark.parametrize("form", SAVED_AS)
def test_a_dataset_reads_the_same_however_it_was_saved(form, nordic, tmp_path):
    for name, table in nordic.tables().items():
        (tmp_path / f"{name}.csv").write_bytes(SAVED_AS[form](table.to_csv(index=False)))
    assert_same_tables(read_dataset(tmp_path), nordic)


def test_a_workbook_reads_as_the_folder_does(nordic, tmp_path):
    with pd.ExcelWriter(tmp_path / "sea.xlsx") as book:
        for name, table in nordic.tables().items():
            table.to_excel(book, sheet_name=name.replace("_", " ").title(), index=False, startrow=2, startcol=1)
    assert_same_tables(read_dataset(tmp_path / "sea.xlsx"), nordic)


def test_written_tables_read_back_exactly_and_still_say_simulated(small, folder):
    data = read_dataset(folder)
    pd.testing.assert_frame_equal(data.stock, small.stock, check_exact=True)
    assert data.origin.simulated


def test_a_name_that_looks_like_a_formula_stays_text(small, tmp_path):
    data = renamed(small, {"Cod": "=1+1", "Seal": "'@seal"})
    write_dataset(data, tmp_path)
    assert "'=1+1" in (tmp_path / "stock.csv").read_text()
    assert_same_tables(read_dataset(tmp_path), data)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("predator;biomass\nCod;1.000\n", 'line 2: biomass "1.000" could mean 1 or 1000'),
        ("predator,biomass\nCod,1,5\n", "line 2: this row has more cells than the header"),
        ("predator,biomass\nCod,lots\n", 'line 2: biomass "lots" is not a number'),
        ("predator,biomass,Biomass\nCod,1,2\n", 'two columns "biomass"'),
        ("", "found no header row"),
        ("\0\1\2" + "x" * 20, "not a text file"),
    ],
)
def test_an_unclear_file_is_refused_with_its_cause(folder, text, message):
    (folder / "other_food.csv").write_text(text)
    assert message in refusal(read_dataset, folder)


def test_a_code_page_is_reported_and_can_be_named(small, tmp_path):
    for name, table in renamed(small, {"Herring": "Śledź"}).tables().items():
        table.to_csv(tmp_path / f"{name}.csv", index=False, encoding="cp1250")
    assert any("read as cp1252" in note for note in read_dataset(tmp_path).notes)
    assert "Śledź" in set(read_dataset(tmp_path, encoding="cp1250").stock["species"])


def test_a_file_that_unpacks_beyond_the_limit_is_refused(folder, monkeypatch):
    monkeypatch.setattr(decoding, "MAX_BYTES", 2**20)
    (folder / "stock.csv").write_bytes(gzip.compress(b"0" * 2**21))
    assert "larger than the limit of 1 MB" in refusal(read_dataset, folder)


def test_edited_tables_are_never_overwritten(small, folder):
    write_dataset(small, folder)
    assert "already holds stock.csv" in refusal(write_dataset, replace(small, stock=small.stock.assign(m1=0.1)), folder)
    assert "is an input" in refusal(write_dataset, read_dataset(folder), folder)


def test_a_format_from_the_future_is_refused(folder):
    (folder / "about.csv").write_text("field,value\nformat_version,2\n")
    assert "Upgrade suitstat" in refusal(read_dataset, folder)
