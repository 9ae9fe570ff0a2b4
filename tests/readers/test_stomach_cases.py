"""Small files with known answers. In most, twelve cod ate 12 g of sprat and 6 g of herring, and half are empty."""

import shlex

import pandas as pd
import pytest

from suitstat import compile_diet, read_stomachs
from tests.helpers import DATA, refusal

CASES = DATA / "cases"
LINKED = "fish=TAG,haul=TOW,year=YR,quarter=QTR,predator=SPP,length_cm=FL,prey=ITEM,prey_weight_g=ITEM_WT"


def sheet(case):
    return next(path for path in (CASES / case).iterdir() if path.suffix in (".csv", ".xlsx"))


def diet(case, **options):
    return compile_diet(read_stomachs(sheet(case), **options), settings=CASES / case / "sea.toml", replicates=0)


@pytest.mark.parametrize(
    ("case", "options"),
    [
        ("date-or-season", {"columns": {"year": "date", "month": "date"}}),
        ("date-or-season", {"columns": {"year": "yr", "month": "date"}}),
        ("date-or-season", {"columns": {"year": "yr", "quarter": "season"}}),
        ("empty-under-another-word", {}),
        ("linked-sheets", {"columns": dict(pair.split("=") for pair in LINKED.split(","))}),
        ("no-predator-column", {"constants": {"predator": "Cod"}}),
        ("one-column-per-prey", {"prey_columns": ["Sprat", "Herring"]}),
        ("zero-weight-rows", {}),
    ],
)
def test_every_layout_gives_the_same_diet(case, options):
    result = diet(case, **options)
    shares, rations = result.diet_by_species, result.rations
    assert shares.set_index("prey")["share"].to_dict() == pytest.approx({"Sprat": 2 / 3, "Herring": 1 / 3})
    assert shares[["year", "quarter", "occurrence"]].to_numpy().tolist() == [[2011, 3, 0.5]] * 2
    assert rations[["content", "constant_rate"]].iloc[0].tolist() == pytest.approx([1.5, 5.29], abs=0.005)


@pytest.mark.parametrize("case", ["linked-sheets", "no-predator-column", "one-column-per-prey"])
@pytest.mark.usefixtures("blank_figures")
def test_the_suggested_command_works(case, command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    refused = command("diet", sheet(case).as_posix(), "--out", "results")
    assert refused.status == 2
    assert "The headers are" in refused.err
    assert command(*shlex.split(refused.err.splitlines()[-1])[1:], "--replicates", 0).status == 0
    shares = pd.read_csv("results/indices.csv").set_index("prey")["percent_weight"]
    assert shares["Sprat"] == pytest.approx(200 / 3)


def test_counts_need_no_weights():
    shares = diet("counts-only").diet_by_species.set_index("prey")
    assert shares.loc["Sprat", ["number_share", "occurrence"]].tolist() == [0.75, 0.5]
    assert shares["share"].isna().all()


def test_an_impossible_meal_is_left_out_and_named_first():
    result = diet("meal-heavier-than-fish")
    assert "line 3: a fish of 270 g holds 2,150 g" in result.caveats[0]
    assert result.flags["fault"].tolist() == ["meal-too-heavy"]
    assert result.indices.set_index("prey")["percent_weight"]["Herring"] == pytest.approx(25)
    kept = diet("meal-heavier-than-fish", keep="meal-too-heavy")
    assert kept.diet_by_species.set_index("prey")["share"]["Herring"] == pytest.approx(0.994, abs=5e-4)


def test_an_incomplete_row_is_left_out_on_request_and_counted():
    assert "line 13: year is blank" in refusal(diet, "one-row-without-year")
    result = diet("one-row-without-year", repair="incomplete")
    assert result.ledger["stomachs"][:3].tolist() == [12, 1, 11]
    assert result.diet_by_species.set_index("prey")["share"]["Sprat"] == pytest.approx(2 / 3)


def test_exchange_files():
    aliased = read_stomachs(CASES / "exchange-aliases" / "alias2.csv")
    assert aliased.samples[["length", "weight"]].to_numpy().tolist() == [[450, 900]]
    alike = read_stomachs(CASES / "exchange-fish-id" / "same-size.csv")
    assert alike.prey.groupby("sample")["weight"].sum().tolist() == [10] * 3
    assert read_stomachs(CASES / "exchange-fish-id" / "one-empty.csv").samples["n_empty"].tolist() == [0, 1]
    for headers in ("short", "long"):
        prey = read_stomachs(CASES / "exchange-weight-method" / f"{headers}.csv").prey
        assert prey.groupby("prey")["weight"].sum()["Sprattus sprattus"] == pytest.approx(15)
    from_r = read_stomachs(CASES / "rdata-na-level" / "na-level.Rdata")
    assert (len(from_r.samples), from_r.prey["weight"].sum()) == (2, 20)


def test_the_habits_of_the_ices_database():
    uncounted = read_stomachs(CASES / "ices-count-9999")
    assert uncounted.prey["count"].isna().tolist() == [False, True]
    assert "9999" in " ".join(uncounted.notes)
    assert "--repair repeated-rows" in refusal(compile_diet, read_stomachs(CASES / "ices-triplicates"))
    assert read_stomachs(CASES / "ices-triplicates", repair="repeated-rows").prey["weight"].sum() == 12


def test_spreadsheet_errors_are_refused_by_cell():
    assert '"#DIV/0! in cell H3"' in refusal(read_stomachs, CASES / "xlsx-error-cell" / "stomachs.xlsx")
    assert 'line 3: prey_weight_g "#DIV/0!"' in refusal(read_stomachs, CASES / "xlsx-error-cell" / "stomachs.csv")


def test_a_formula_with_no_stored_value_is_refused_by_cell(tmp_path):
    table = pd.read_csv(sheet("zero-weight-rows"), dtype=object)
    table.loc[1, "prey_weight_g"] = "=2*3"
    table.to_excel(tmp_path / "book.xlsx", index=False)
    assert "in cell I3" in refusal(read_stomachs, tmp_path / "book.xlsx")


def test_the_published_exchange_file_opens(shared):
    assert read_stomachs(shared / "data" / "exchange-format" / "ex01.Rdata").samples["n_total"].sum() > 9000


def test_the_first_lines_say_why_much_is_left_out(shared):
    result = compile_diet(read_stomachs(shared / "data" / "ices-database", repair="all"), replicates=0)
    assert f"{result.left_out['n_total'].sum():,}" in " ".join(result.caveats)
