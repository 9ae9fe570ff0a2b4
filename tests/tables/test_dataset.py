from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from suitstat import Dataset, InputError, read_dataset
from tests.helpers import refusal


def edit(folder, name, change):
    table = pd.read_csv(folder / f"{name}.csv")
    changed = change(table)
    (table if changed is None else changed).to_csv(folder / f"{name}.csv", index=False)


def test_every_problem_is_reported_at_once_with_its_file_and_line(folder):
    def spoil_stock(stock):
        stock.loc[3, "catch"] = -5
        stock.loc[len(stock) - 1, "survivors"] = np.nan
        return pd.concat([stock.drop(40), stock.iloc[[7]]])

    def spoil_diet(diet):
        herring = diet.index[diet["prey"] == "Herring"]
        diet.loc[herring[0], "prey"] = "Hering"
        diet.loc[herring[1], "prey_age"] = 0
        diet.loc[len(diet) - 1, "share"] += 0.5

    edit(folder, "stock", spoil_stock)
    edit(folder, "diet", spoil_diet)
    with pytest.raises(InputError) as caught:
        read_dataset(folder)
    text = str(caught.value)
    assert 'stock.csv, line 5: catch "-5.0" is negative' in text
    assert "duplicate of line 9" in text
    assert "is missing near here" in text
    assert "the cohort of N. sandeel age 3 in 2004 Q4 has no end" in text
    assert 'ate "Hering" in 2002 Q1, but stock.csv has no such species. Did you mean "Herring"?' in text
    assert "ate Herring age 0 in 2002 Q1, but that age does not exist then" in text
    assert "add up to 1.5, not 1" in text
    assert len(caught.value.problems) == 7
    assert all(problem.line and problem.source for problem in caught.value.problems)


@pytest.mark.parametrize(
    ("table", "change", "message"),
    [
        ("stock", lambda t: t.assign(year=t["year"].mask(t.index == 5, 19811)), 'year "19811" is outside'),
        ("stock", lambda t: t.assign(year=t["year"].mask(t.index == 5, 2901)), "line 7: year 2901 stands apart"),
        ("stock", lambda t: t.assign(age=t["age"].mask(t.index == 0, 55)), "age 55 of Cod stands apart"),
        ("stock", lambda t: t.assign(age=t["age"].astype(float).mask(t.index == 0, 1.5)), "is not a whole number"),
        ("stock", lambda t: t.rename(columns={"weight": "wieght"}), 'no column "weight"'),
        ("stock", lambda t: t.query("year != 2003"), "rows of Cod are missing (years 2003"),
        ("stock", lambda t: t.assign(survivors=t["survivors"] * 0), "makes F infinite"),
        ("stock", lambda t: t.assign(survivors=np.nan, terminal_f=0.2, catch=0), "terminal_f cannot start"),
        ("stock", lambda t: t.assign(ration=np.nan), "has a diet but no ration"),
        ("stock", lambda t: t.assign(m1=np.inf), "is not a finite number"),
        ("stock", lambda t: t[:0], "has no rows"),
        ("diet", lambda t: t.replace({"predator": {"Seal": "Seel"}}), 'unknown species. Did you mean "Seal"?'),
        ("diet", lambda t: t.assign(year=t["year"] + 10), "has no such time step"),
        ("diet", lambda t: t.assign(predator_age=t["predator_age"] + 20), "does not exist then"),
        ("diet", lambda t: t.assign(prey_age=np.nan), "give one of prey_age and prey_size"),
        ("diet", lambda t: t.assign(hauls=t.index + 1), "hauls differs"),
        ("diet", lambda t: t.assign(predator_size=t["predator_age"], predator_age=np.nan), "cannot be given an age"),
        ("other_food", lambda t: t[1:], "Cod has a diet but no row here"),
        ("predators", lambda t: t.assign(species="Cod"), "Keep it in one of the two tables"),
    ],
)
def test_a_fault_is_named(small, table, change, message):
    assert message in refusal(replace, small, **{table: change(getattr(small, table))})


def test_a_dataset_does_not_change_the_frames_that_it_is_given(small):
    diet = small.diet.assign(share=100 * small.diet["share"], prey=small.diet["prey"].str.upper())
    before = diet.copy()
    data = Dataset(small.stock, diet, small.other_food, small.predators)
    pd.testing.assert_frame_equal(diet, before)
    pd.testing.assert_frame_equal(data.diet, small.diet)
    assert any("per cent" in note for note in data.notes)
