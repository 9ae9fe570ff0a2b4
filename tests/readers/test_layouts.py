"""Plain spreadsheets in the shapes that people keep."""

import datetime

import numpy as np
import pandas as pd
import pytest

from suitstat import compile_diet, read_stomachs
from tests.helpers import assert_same_tables, refusal
from tests.readers.samples import PREY, hauls_fish_and_meals, long_sheet, spreadsheet


def study(source, **options):
    return compile_diet(read_stomachs(source, **options), replicates=19, by="Site")


@pytest.mark.parametrize("seed", range(3))
def test_long_wide_and_linked_tables_give_one_result(seed, tmp_path):
    hauls, fish, meals = hauls_fish_and_meals(seed)
    long = study(long_sheet(seed))
    grams = meals.pivot_table("Prey weight (g)", ["Station", "Fish no"], "Prey").reset_index()
    wide = hauls.merge(fish).merge(grams, how="left")
    wide = wide.fillna(0) if seed % 2 else wide
    tables = {"Hauls": hauls, "Fish": fish, "Meals": meals.sample(frac=1, random_state=seed)}
    (tmp_path / "files").mkdir()
    with pd.ExcelWriter(tmp_path / "book.xlsx") as book:
        for name, table in tables.items():
            table.to_excel(book, sheet_name=name, index=False)
            table.to_csv(tmp_path / "files" / f"{name}.csv", index=False)
    for other in (study(wide, prey_columns=PREY), study(tmp_path / "book.xlsx"), study(tmp_path / "files")):
        assert_same_tables(long, other)


def test_a_meal_of_an_unknown_fish_is_refused(tmp_path):
    hauls, fish, meals = hauls_fish_and_meals(0)
    meals.loc[4, "Fish no"] = 99
    for name, table in {"hauls": hauls, "fish": fish, "meals": meals}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    assert "meals.csv, line 6: fish.csv has no row with this" in refusal(read_stomachs, tmp_path)


def dated(*dates):
    return pd.DataFrame({"fish": range(len(dates)), "date": dates, "predator": "Cod", "prey": "Sprat"})


@pytest.mark.parametrize(
    "date",
    ["03-Oct-07", "2007-10-03", "3 October 2007", "Oct 3rd, 2007", 20071003, 39358, datetime.datetime(2007, 10, 3, 9)],
)
def test_dates_in_the_usual_spellings(date):
    assert read_stomachs(dated(date)).samples[["year", "quarter"]].to_numpy().tolist() == [[2007, 4]]


def test_day_and_month_are_never_guessed():
    assert '"03/10/2007" could have the day or the month first' in refusal(read_stomachs, dated("03/10/2007"))
    assert read_stomachs(dated("03/10/2007"), columns={"date_mdy": "date"}).samples["quarter"].tolist() == [1]
    assert read_stomachs(dated("03/10/2007", "25/10/2007")).samples["quarter"].tolist() == [4, 4]
    assert "order of the other dates" in refusal(read_stomachs, dated("25/10/2007", "26/10/2007", "10/25/2007"))


def test_an_unknown_word_for_empty_is_flagged_until_it_is_named():
    sheet = long_sheet(0).replace("empty", "MT")
    assert read_stomachs(sheet).flags["fault"].tolist() == ["empty-word"]
    assert '--empty "MT"' in " ".join(study(sheet).caveats)
    assert_same_tables(study(sheet, empty="mt"), study(long_sheet(0)))


@pytest.mark.parametrize(
    ("fault", "change"),
    [
        ("length-against-weight", {"Length (cm)": 300}),
        ("prey-too-long", {"Prey length (mm)": 900}),
        ("meal-too-heavy", {"Prey weight (g)": 5000}),
        ("one-stomach", {"Prey weight (g)": 400, "Length (cm)": 50, "Weight (g)": 1250}),
    ],
)
def test_each_fish_is_checked(fault, change):
    sheet = long_sheet(0)
    row = sheet.drop_duplicates(["Station", "Fish no"], keep=False).query("Prey != 'empty'").index[0]
    sheet.loc[row, list(change)] = list(change.values())
    result = study(sheet)
    assert result.flags["fault"].tolist() == [fault]
    assert f"line {row + 2}:" in result.caveats[0]
    assert len(result.left_out) == (fault in ("length-against-weight", "meal-too-heavy"))
    assert study(sheet, keep=fault).left_out.empty


def test_a_table_groups_prey():
    groups = pd.DataFrame({"prey": ["smelt", "Roach"], "group": "Fish"})
    grouped, sheet = study(long_sheet(0), prey_groups=groups), long_sheet(0).replace(["Smelt", "Roach"], "Fish")
    pd.testing.assert_frame_equal(grouped.indices, study(sheet).indices)


def test_what_is_lacking_is_said():
    sheet = long_sheet(0).assign(**{"Fish no": lambda rows: 100 * rows["Station"] + rows["Fish no"]})
    whole, bare = study(sheet), study(sheet.drop(columns=["Station", "Length (cm)"]))
    assert np.allclose(bare.indices["percent_weight"], whole.indices["percent_weight"])
    assert (bare.breadth["hauls"] == bare.breadth["stomachs"]).all()
    assert "too narrow" in " ".join(bare.notes)
    assert "no length" in " ".join(bare.notes)
    found = study(sheet.drop(columns="Prey weight (g)"))
    assert found.basis == "occurrence"
    columns = ["predator", "Site", "prey", "percent_occurrence"]
    assert len(found.indices[columns].merge(whole.indices[columns])) == len(whole.indices)


def test_the_settings_that_were_written_give_the_same_result(tmp_path):
    stomachs = read_stomachs(long_sheet(0))
    first = compile_diet(stomachs, replicates=0)
    (tmp_path / "sea.toml").write_text(first.other_files()["settings.toml"], "utf-8")
    assert_same_tables(first, compile_diet(stomachs, settings=tmp_path / "sea.toml", replicates=0))
    assert first.diet.groupby(["year", "quarter", "predator", "predator_size"])[
        "share"
    ].sum().to_numpy() == pytest.approx(1)


def first_rows_only(sheet):
    later = sheet.duplicated(["Station", "Fish no"])
    return sheet.assign(**{name: sheet[name].mask(later) for name in sheet.columns[:7]})


def with_totals(sheet):
    totals = sheet.groupby(list(sheet.columns[:7]), as_index=False)["Prey weight (g)"].sum().assign(Prey="Total")
    return pd.concat([sheet, totals])


HABITS = {
    "details on the first row": first_rows_only,
    "totals": with_totals,
    "stations numbered by site": lambda sheet: sheet.assign(Station=(sheet["Station"] + 1) // 2),
    "stations numbered by day": lambda sheet: sheet.assign(
        Station=1, Date=sheet["Station"].map("2011-08-{:02}".format), Year=2011, Month=8
    ),
    "hauls on the first row": lambda sheet: sheet.assign(
        **{name: sheet[name].mask(sheet.duplicated("Station")) for name in ("Station", "Date")}
    ),
    "a place in the gut": lambda sheet: sheet.assign(Location=np.resize(["stomach", "intestine"], len(sheet))),
    "totals under another name": lambda sheet: with_totals(sheet).replace("Total", "Gesamtgewicht"),
    "a last row of totals": lambda sheet: pd.concat([sheet, pd.DataFrame([{"Date": "Total", "Prey weight (g)": 99}])]),
    "spellings": lambda sheet: sheet.assign(
        **{name: sheet[name].mask(sheet.index % 5 == 0, sheet[name].str.upper() + ".") for name in ("Prey", "Species")}
    ),
    "empty beside prey": lambda sheet: sheet.assign(state=np.where(sheet["Fish no"] == 0, "empty", None)),
    "other states and seasons": lambda sheet: sheet.assign(State="Maine", Season="Wet"),
}


@pytest.mark.parametrize("habit", HABITS)
def test_a_habit_of_the_sheet_changes_no_index(habit):
    plain, found = study(long_sheet(0)), study(HABITS[habit](long_sheet(0)))
    for name in ("indices", "breadth"):
        pd.testing.assert_frame_equal(getattr(plain, name), getattr(found, name))


def test_columns_of_totals_and_of_empty_fish_are_no_prey():
    hauls, fish, meals = hauls_fish_and_meals(0)
    grams = meals.pivot_table("Prey weight (g)", ["Station", "Fish no"], "Prey").reset_index()
    wide = hauls.merge(fish).merge(grams, how="left")
    wide = wide.assign(Gesamt=wide[PREY].sum(axis=1), Empty=np.where(wide[PREY].isna().all(axis=1), "x", None))
    assert_same_tables(study(wide, prey_columns="Mysids:"), study(long_sheet(0)))
    assert "line 4: this fish has a row already" in refusal(study, wide.assign(**{"Fish no": 1}), prey_columns=PREY)


def test_both_linked_tables_may_have_a_column_of_species(tmp_path):
    hauls, fish, meals = hauls_fish_and_meals(0)
    hauls.merge(fish).to_csv(tmp_path / "fish.csv", index=False)
    meals.rename(columns={"Prey": "Species"}).to_csv(tmp_path / "meals.csv", index=False)
    assert_same_tables(study(tmp_path), study(long_sheet(0)))


def test_a_row_number_is_not_taken_for_the_fish():
    sheet = long_sheet(0).rename(columns={"Fish no": "Mark"}).assign(ID=lambda rows: rows.index)
    assert '"ID" seems to number the rows' in refusal(read_stomachs, sheet)


def test_a_summary_under_the_sheet_is_not_given_to_the_last_fish():
    sheet = long_sheet(0)
    summary = sheet.groupby("Prey", as_index=False)["Prey weight (g)"].sum()
    assert "fish is blank" in refusal(read_stomachs, pd.concat([sheet, summary]))


def test_a_weighed_prey_is_no_word_for_a_state():
    found = study(long_sheet(0).replace({"Smelt": "TOM", "Snails": "Skeletal"}))
    pd.testing.assert_frame_equal(found.breadth, study(long_sheet(0)).breadth)


def test_a_complete_sheet_keeps_its_hauls_whatever_its_dates():
    sheet = spreadsheet()
    dissected = sheet.assign(date=np.where(sheet["fish"] % 3, "2030-11-01", "2030-11-02"))
    assert read_stomachs(dissected).samples["haul"].nunique() == read_stomachs(sheet).samples["haul"].nunique()


def test_a_stray_byte_among_utf8_is_refused_by_line(tmp_path):
    text = dated(*["2011-08-14"] * 4).assign(prey="Løyrod").to_csv(index=False)
    (tmp_path / "sheet.csv").write_bytes(text.encode() + "9,2011-08-14,Cod,Løyrod".encode("cp1252"))
    assert "sheet.csv, line 6: this is not utf-8" in refusal(read_stomachs, tmp_path / "sheet.csv")


def test_codes_and_traces():
    sheet = dated(*["2011-08-14"] * 4).assign(prey_weight_g=["trace", -999, 2, 9999], regurgitated=["N", "N", "Y", ""])
    stomachs = read_stomachs(sheet)
    assert stomachs.prey["weight"].tolist() == pytest.approx([0, np.nan, 2, np.nan], abs=1e-5, nan_ok=True)
    assert stomachs.samples["n_food"].tolist() == [1, 1, 0, 1]
    assert "line 5: 9999 in prey_weight_g is read as unknown" in " ".join(stomachs.notes)


def test_food_that_was_not_weighed_still_counts_as_found():
    sheet = long_sheet(0)
    whole = study(sheet)
    found = study(sheet.assign(**{"Prey weight (g)": sheet["Prey weight (g)"].mask(sheet["Prey"] == "Snails")}))
    assert found.breadth["vacuity"].tolist() == whole.breadth["vacuity"].tolist()
    snails = [result.indices.query("prey == 'Snails'") for result in (found, whole)]
    assert snails[0]["percent_occurrence"].tolist() == snails[1]["percent_occurrence"].tolist()
    assert snails[0]["percent_weight"].isna().all()


def test_two_weights_that_could_each_be_the_fishs_are_not_guessed_at():
    sheet = long_sheet(0)
    sheet = sheet.drop(columns=[name for name in sheet if "weight" in name.casefold()])
    assert "could each be the weight of the fish" in refusal(
        read_stomachs, sheet.assign(**{"Wt (g)": 300, "Wet weight (g)": 1.5})
    )


def test_names_that_are_nearly_alike_are_kept_apart_and_named():
    sheet = long_sheet(0)
    first, second = sheet["Prey"].dropna().unique()[:2]
    stomachs = read_stomachs(sheet.replace({"Prey": {first: "Chironomidae", second: "Chironomidea"}}))
    assert {"Chironomidae", "Chironomidea"} <= set(stomachs.prey["prey"])
    assert any("nearly alike" in note and "Chironomidea" in note for note in stomachs.notes)
