from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import suitstat
from suitstat import build_dataset, run_msvpa
from tests.helpers import CELL, assert_same_tables, matched, refusal


def sheet(body, layout=1, code=2, years="2001 2003", ages="1 3", title="A title"):
    return f"{title}\n1 {code}\n{years}\n{ages}\n{layout}\n{body}\n"


FILES = {
    "cn.dat": sheet("10 20 30\n11 21 31\n12 22 32"),
    "sw.dat": sheet("0.5 1 2 99", 2, 4),
    "cw.dat": sheet("1\n2\n3\n4", 5, 3, "2000 2003"),
    "nm.dat": sheet("0.3", 3, 5),
}


@pytest.fixture
def imported(tmp_path):
    def read(files=FILES, **options):
        folder = tmp_path / f"cod{len(list(tmp_path.iterdir()))}"
        folder.mkdir()
        for name, text in files.items():
            (folder / name).write_text(text)
        return build_dataset(lowestoft={"Cod": folder}, **{"terminal_f": 0.5} | options)

    return read


def test_all_four_layouts_are_read(imported):
    stock = imported().stock
    assert list(stock["catch"]) == [10, 20, 30, 11, 21, 31, 12, 22, 32]
    assert list(stock["weight"]) == [0.5, 1, 2] * 3
    assert list(stock["catch_weight"]) == [2] * 3 + [3] * 3 + [4] * 3
    assert set(stock["m1"]) == {0.3}
    assert list(stock["terminal_f"].fillna(0)) == [0, 0.5, 0.5] * 2 + [0.5] * 3


@pytest.mark.parametrize(
    "catch",
    [
        sheet("10\t20\t30\t0\t\n11\t21\t31\t0\n12\t22\t32\t0\n\t\t"),
        sheet("10 20\n30\n11 21\n31\n12 22\n32"),
        sheet("10,20,30\n11,21,31\n12,22,32", years="2001,2003,", ages="1,3,"),
        sheet("10,0 20,0 30,0\n11,0 21,0 31,0\n12,0 22,0 32,0"),
        sheet("1 2 3\n2001 10 20 30\n2002 11 21 31\n2003 12 22 32"),
        sheet(".01 .02 .03\n.011 .021 .031\n.012 .022 .032", title="Catch (units : millions )"),
    ],
    ids=["spare", "wrapped", "commas", "decimal commas", "labels", "millions"],
)
def test_other_ways_to_write_a_file_give_the_same(imported, catch):
    assert_same_tables(imported(FILES | {"cn.dat": catch}), imported())


def test_flr_files_are_found_by_name_by_code_or_by_order(imported):
    catch, stock, caught, natural = FILES.values()
    named = {"COD-CANUM.txt": catch, "COD-WEST.txt": stock, "COD-WECA.txt": caught, "COD-NATMOR.txt": natural}
    coded = {"a": stock, "b": natural, "c": catch, "d": caught, "list.idx": "Cod\n1 1\nC:\\cod\\A\nb\nc\nd\ntuning"}
    alike = {name: text.replace(text.split("\n")[1], "1 2", 1) for name, text in coded.items() if len(name) == 1}
    ordered = alike | {"list.txt": "Cod\n1 1\nlandings\nc\nd\na\nb"}
    for files in (named, coded, ordered, {f"codiv{name}": text for name, text in FILES.items()}):
        assert_same_tables(imported(files), imported())
    discards = {"dn.dat": sheet("10", 3, 22), "dw.dat": sheet("1", 3, 23)}
    listed = coded | discards | {"list.idx": coded["list.idx"] + "\ndn.dat\ndw.dat"}
    assert list(imported(listed).stock.loc[0, ["catch", "catch_weight"]]) == [20, 1.5]
    assert imported(FILES | discards).stock["catch"][0] == 10


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"cn.dat": sheet("10 20 30\n11 21\n12 22 32")}, "cn.dat, line 7: the header calls for 3 numbers"),
        ({"cn.dat": sheet("10 20 30\n11 21 31")}, "calls for 3 rows"),
        ({"cn.dat": sheet("10 20 30\n11 2l 31\n12 22 32")}, 'line 7: "2l" is not a number'),
        ({"nm.dat": sheet("0.3", 4)}, "line 5: there is no layout 4"),
        ({"nm.dat": sheet("0.3 -1 0.3", 2)}, "nm.dat, line 6: the value for age 2"),
        ({"mo.dat": sheet("0 50 100", 2)}, "mo.dat, line 6: 50 is above 1"),
        ({"sw.dat": sheet("1 2", 2, ages="1 2")}, "catches of age 3 too"),
        ({"sw.dat": "1,2,3"}, "no Lowestoft file"),
        ({"n.dat": sheet("900 800 700 600", 2, ages="1 4")}, "the same plus group"),
        ({"cn.dat": sheet("2000 9 9 9\n2001 9 9 9\n2002 9 9 9")}, "labelled from 2000"),
        ({"n.dat": sheet("5", 3)}, "too few for its catch"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(imported, files, message):
    assert message in refusal(imported, FILES | files)


def test_values_go_by_stock_and_age_and_cohorts_need_an_end(imported):
    data = imported(m1={"cod:2-3": 0.1, "cod:1+": 0.2, "*": 0.3}, terminal_f={"Cod": 0.6, "Cod:1": 0.1})
    assert list(data.stock["m1"][:3]) == [0.2, 0.1, 0.1]
    assert_allclose(run_msvpa(data).stock["f"][-3:], [0.1, 0.6, 0.6])
    assert not any("M1" in part for part in data.missing)
    assert "count twice" in imported().missing[0]
    assert "Give --terminal-f" in refusal(imported, terminal_f=None)
    assert 'Did you mean "Cod"' in refusal(imported, m1={"Codd": 0.2})


def test_missing_and_zero_catches_are_filled_with_a_note(imported):
    data = imported(FILES | {"cn.dat": sheet("10\t20\t30\t60\n\t-1\t31\t31\n0\t24\t32\t56")})
    assert list(data.stock["catch"][3:5]) == [5, 22]
    stock = run_msvpa(data).stock
    assert data.stock["survivors"][6] == pytest.approx(np.sqrt(stock["n"][4] * stock["n"][7]))
    assert sum("a guess" in note for note in data.notes) == 2


@pytest.fixture(scope="module")
def stand_ins(tmp_path_factory):
    folder = tmp_path_factory.mktemp("files")
    sea = suitstat.simulate_sea(
        years=range(2001, 2007), stomach_years=[2003], steps_per_year=1, hauls=120, truth="overlap"
    )
    sea.write_stand_ins(folder)
    stocks = dict(
        zip(sea.stock["species"].unique(), ["cod", "whiting", "herring", "nor-pout", "n-sandeel"], strict=True)
    )
    return sea, {name: folder / own for name, own in stocks.items()}, suitstat.compile_survey(folder / "survey.csv")


@pytest.mark.parametrize("files", [(), ("n.dat",), ("f.dat",)], ids=["N and F", "F", "N"])
def test_the_assessments_own_n_or_f_give_its_numbers_back(stand_ins, imported, files):
    sea, stocks, _ = stand_ins
    texts = {path.name: path.read_text() for path in stocks["Cod"].iterdir() if path.name not in files}
    for quarterly in (False, True):
        stock = run_msvpa(imported(texts, quarterly=quarterly)).stock.query("quarter == 1")
        both = matched(stock, sea.stock.query("species == 'Cod'"), CELL)
        assert_allclose(both["n"], both["n_expected"], rtol=1e-6)


def test_a_dataset_written_as_lowestoft_files_reads_back_the_same(stand_ins, imported, tmp_path):
    for number, data in enumerate([stand_ins[0].dataset, imported(), imported(m1={"Cod:1": 0.2, "Cod:2": 0.3})]):
        folders = suitstat.write_lowestoft(data, tmp_path / f"out{number}")
        again = build_dataset(tmp_path / f"out{number}", lowestoft=folders)
        ordered = [replace(own, stock=own.stock.sort_values(CELL)) for own in (again, data)]
        assert_same_tables(*ordered)
    assert "already holds" in refusal(suitstat.write_lowestoft, imported(), tmp_path / "out2")


def test_assessments_a_survey_and_stomachs_give_the_true_predation(stand_ins):
    sea, stocks, survey = stand_ins
    data = build_dataset(lowestoft=stocks, key=survey.key, stomachs=sea.stomachs, catch_rates=survey.catch_rates)
    assert "counted twice" in run_msvpa(data).caveats[0]
    true = sea.dataset
    assert data.stock.query("species == 'Cod'")["ration"].notna().all()
    stock = data.stock.drop(columns=["ration", "inside"]).merge(true.stock[[*CELL, "ration", "inside"]]).assign(m1=0.2)
    diet = pd.concat([data.diet, true.diet.query("predator == 'Seal'")])
    run = run_msvpa(replace(data, stock=stock, diet=diet, predators=true.predators, other_food=true.other_food))
    both = matched(run.stock, sea.stock, CELL).query("year == 2003 and m2_expected > 0.2")
    assert np.median(np.abs(np.log(both["m2"] / both["m2_expected"]))) < 0.2


def test_a_surveys_key_and_overlap_are_those_of_the_sea(stand_ins):
    sea, _, survey = stand_ins
    true = sea.dataset.key.assign(size=sea.dataset.key["size"].astype(float).astype(int).astype(str))
    both = survey.key.merge(true, on=[*CELL, "size"]).query("age <= 2 and length_x < 300")  # the same classes
    assert len(both) > 20
    assert_allclose(both["proportion_x"], both["proportion_y"], atol=0.1)
    # Other labels than the survey's, as a key run has.
    data = replace(sea.dataset, overlap=pd.DataFrame())
    labels = {
        name: {size: f"c{size}" for size in table[name].dropna()}
        for table, name in ((data.key, "size"), (data.diet, "prey_size"), (data.diet, "predator_size"))
    }
    data = replace(data, key=data.key.replace(labels), diet=data.diet.replace(labels))
    found = suitstat.estimate_overlap(data, catch_rates=survey.catch_rates).overlap
    both = found.merge(sea.dataset.overlap, on=list(sea.dataset.overlap.columns.drop("overlap"))).query(
        "prey != 'Other'"
    )
    assert not both["assumed_even"].any()
    assert np.corrcoef(np.log(both[["overlap_x", "overlap_y"]].T))[0, 1] > 0.9


def test_fish_below_the_youngest_age_are_not_put_down_to_older_ones(imported):
    rows = [(0, "50", 0.5, 1000), (0, "100", 0.5, 1000), (1, "100", 0.1, 100), (1, "200", 0.9, 100)]
    rows += [(3, "400", 1, 30), (4, "400", 0.5, 10), (4, "600", 0.5, 10)]
    key = pd.DataFrame(rows, columns=["age", "size", "proportion", "numbers"])
    found = imported(key=key.assign(year=2002, species="Gadus morhua")).key
    assert found[key.columns].to_numpy().tolist() == [
        [1, "200", 0.9, 100],
        [3, "400", 0.875, 40],
        [3, "600", 0.125, 40],
    ]


def test_another_seas_numbered_areas_are_not_the_north_seas(imported):
    haul = np.arange(12)
    sheet = pd.DataFrame({"fish": haul, "haul": haul, "prey": np.where(haul < 6, "Gadus morhua", "Saduria")})
    sheet = sheet.assign(predator="Cod", length_cm=45, year=2002, quarter=3, rectangle="40G9", prey_weight_g=20.0)
    key = pd.DataFrame({"age": [1, 3], "size": [100, 400], "length": [150, 450], "proportion": 1, "numbers": 1})
    for labels in ([1, 9], ["East", "West"]):
        stomachs = suitstat.read_stomachs(sheet.assign(area=np.repeat(labels, 6), prey_length_mm=150))
        data = imported(key=key.assign(year=2001, quarter=4, species="Cod"), stomachs=stomachs)
        assert data.diet.set_index("prey")["share"].to_dict() == pytest.approx({"Cod": 0.5, "Other": 0.5})
    assert any("quarter before or after" in note for note in data.notes)


def test_the_three_real_stocks_import_and_run(shared):
    folders = {name: shared / "data" / "lowestoft" / name for name in ("nscod", "nsher", "mack")}
    for chosen, years in [(["nscod"], 52), (["nsher"], 68), (["mack"], 36), (list(folders), 35)]:
        data = build_dataset(lowestoft={name: folders[name] for name in chosen}, terminal_f=0.4)
        stock = run_msvpa(data).stock
        assert stock["year"].nunique() == years
        assert_allclose(stock["f"] * stock["n_mean"], data.stock["catch"], rtol=1e-9)
        catches = np.loadtxt(folders[chosen[-1]] / "cn.dat", skiprows=5)
        assert data.stock["catch"].iloc[-1] == catches[-1 - (years == 35), -1]
