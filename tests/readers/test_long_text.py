import pandas as pd
import pytest

from suitstat.readers import long_text, sheets
from suitstat.tables.schema import DIET
from tests.helpers import refusal

ROWS = [f"{1900 + number},Cod, Sprat ,0.{number}" for number in range(200)]
ODD_ROWS = {
    "blanks, a comment and the header again": ["", ",,,", "# checked, twice", "year,predator,prey,share"],
    "quotes and accents": ['2001,"Cod, large","Løy ""rod""",1'],
    "a short row": ["2001,Cod"],
    "empty cells beyond the header": ["2001,Cod,Eel,1,,"],
    "a cell on two lines": ['2001,"Cod\nlarge",Eel,1'],
}


def read(lines, monkeypatch, long):
    monkeypatch.setattr(sheets, "LONG", 2500 if long else 10**9)
    monkeypatch.setattr(long_text, "_PIECE", 700)
    return sheets.text_table("\n".join(["A title", "", "year,predator,prey,share", *lines]), "diet.csv", DIET)


@pytest.mark.parametrize("case", ODD_ROWS)
def test_a_long_table_is_read_as_a_short_one_would_be(case, monkeypatch):
    lines = [*ROWS[:150], *ODD_ROWS[case], *ROWS[150:]]
    fast, slow = (read(lines, monkeypatch, long) for long in (True, False))
    pd.testing.assert_frame_equal(fast, slow, check_column_type=False)
    assert fast.attrs == slow.attrs


def test_plain_rows_take_the_fast_way_and_a_faulty_one_is_still_named(monkeypatch):
    assert len(long_text.long_body("\n".join(["a,b,c,d", *ROWS]), ",", list("abcd"), 1)) == len(ROWS)
    assert "line 204: this row has more cells" in refusal(read, [*ROWS, "1,2,3,4,5"], monkeypatch, True)
