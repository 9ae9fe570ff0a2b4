import shutil

import pandas as pd
import pytest
import rdata
from numpy.testing import assert_allclose

from suitstat import compile_diet, read_stomachs, simulate_sea
from suitstat.readers.exchange import exchange_table
from tests.helpers import refusal
from tests.readers.samples import database, spreadsheet, write

LONG = {
    "pred_name": "Predator_LatinName",
    "pred_ll": "Predator_LowerLengthBound",
    "pred_lu": "Predator_UpperLengthBound",
}
LONG |= {
    "pred_cpue": "PREDATOR_CPUE",
    "n_tot": "Stomach_TotalNo",
    "n_food": "Stomach_WithFood",
    "area": "ICES_AreaCode",
}
LONG |= {
    "n_regur": "Stomach_Regurgitated",
    "prey_name": "Prey_LatinName",
    "prey_w": "Prey_Weight",
    "rectangle": "ICES_StatRec",
}


def diet(stomachs):
    return compile_diet(stomachs, replicates=0).diet


@pytest.fixture(scope="module")
def simulated():
    return simulate_sea(years=[2001], steps_per_year=1, hauls=8).stomachs


def test_short_headers_long_headers_and_r_files_give_the_same_diet(simulated, tmp_path):
    table = exchange_table(simulated)
    table.to_csv(tmp_path / "short.csv", index=False)
    table.rename(columns=LONG).to_csv(tmp_path / "long.txt", index=False, sep=";", decimal=",")
    rdata.write_rda(
        tmp_path / "flat.RData", {"x": table.astype(dict.fromkeys(table.select_dtypes(exclude="number"), "string"))}
    )
    for name in ("short.csv", "long.txt", "flat.RData"):
        stomachs = read_stomachs(tmp_path / name)
        assert stomachs.origin.simulated
        pd.testing.assert_frame_equal(diet(stomachs), diet(simulated))


def test_a_pooled_prey_weight_is_counted_once_and_shared_by_bulk():
    rows = {"prey_l": [60, 120], "prey_n": [8, 1], "prey_w": 10.0, "prey_w_meth": "p", "prey_name": "Sprat"}
    table = pd.DataFrame(rows).assign(year=1991, quarter=1, sample_id=1, pred_name="Cod", pred_l=400, n_food=2)
    assert_allclose(read_stomachs(table).prey["weight"], [5, 5])
    assert "different weights" in refusal(read_stomachs, table.assign(prey_w=[1, 2]))
    assert "line 3: n_food differs between the rows of sample 1" in refusal(read_stomachs, table.assign(n_food=[1, 2]))


def test_a_plain_spreadsheet_is_read_through_its_column_mapping(tmp_path):
    rows = [
        (1, "Sprat", 3, None),
        (1, "Crab", 1, None),
        (2, "empty", None, None),
        (3, None, None, "Regurgitated"),
        (4, None, None, None),
    ]
    sheet = pd.DataFrame(rows, columns=["No", "Food", "Grams", "State"]).assign(
        Station=7, Year=2020, Month=8, Species="Cod", L=41.5
    )
    sheet.to_excel(tmp_path / "lab.xlsx", index=False)
    columns = {
        "fish": "No",
        "haul": "Station",
        "predator": "Species",
        "length_cm": "L",
        "prey": "Food",
        "prey_weight_g": "Grams",
    }
    stomachs = read_stomachs(tmp_path / "lab.xlsx", columns=columns)
    assert stomachs.samples[["n_food", "n_empty", "n_regurgitated"]].sum().tolist() == [1, 2, 1]
    assert set(stomachs.samples[["quarter", "length"]].itertuples(index=False, name=None)) == {(3, 415)}
    assert diet(stomachs)["share"].tolist() == [0.75, 0.25]
    assert 'no column "Lenght"' in refusal(
        read_stomachs, tmp_path / "lab.xlsx", columns=columns | {"length_cm": "Lenght"}
    )


@pytest.mark.parametrize(
    ("fault", "name", "spoil"),
    [
        ("length-mm", "PredatorInformation", lambda t: t.assign(Length=10 * t["Length"])),
        ("weight-kg", "PredatorInformation", lambda t: t.assign(IndWgt=t["IndWgt"] / 1000)),
        ("number-single", "PredatorInformation", lambda t: t.assign(Number=1 + t.index % 2)),
        ("regurgitation-code", "PredatorInformation", lambda t: t.assign(Regurgitated=t["Regurgitated"] + 1)),
        ("prey-mg", "PreyInformation", lambda t: t.assign(Weight=1000 * t["Weight"])),
        ("prey-weight-unit", "PreyInformation", lambda t: t.assign(Weight=1000 * t["Weight"], UnitWgt=None)),
        ("prey-length-unit", "PreyInformation", lambda t: t.assign(Length=t["Length"] / 10, UnitLngt=None)),
        ("rectangle-number", "HaulInformation", lambda t: t.assign(ICESrectangle="46000000000")),
    ],
)
def test_a_fault_is_flagged_in_its_upload_stops_the_analysis_and_can_be_repaired(fault, name, spoil, tmp_path):
    tables = database()
    clean = read_stomachs(write(tables, tmp_path / "clean"))
    assert clean.flags.empty
    half = len(tables[name]) // 2
    folder = write(tables | {name: pd.concat([tables[name][:half], spoil(tables[name][half:])])}, tmp_path / "spoilt")
    spoilt = read_stomachs(folder)
    assert spoilt.flags[["upload", "fault", "status"]].to_numpy().tolist() == [["XX 2", fault, "open"]]
    assert f"--repair {fault}" in refusal(compile_diet, spoilt)
    repaired = read_stomachs(folder, repair=[fault])
    pd.testing.assert_frame_equal(repaired.samples, clean.samples)
    pd.testing.assert_frame_equal(repaired.prey, clean.prey)
    assert any("Repaired" in note for note in repaired.notes)
    assert len(diet(read_stomachs(folder, keep=[fault])))


def test_real_pools_stay_pools_and_a_zip_reads_as_its_folder(tmp_path):
    tables = database()
    tables["PredatorInformation"] = tables["PredatorInformation"].assign(Number=5, Sex=None)
    stomachs = read_stomachs(shutil.make_archive(tmp_path / "download", "zip", write(tables, tmp_path / "db")))
    assert stomachs.samples["n_total"].sum() == 400
    assert set(stomachs.flags["status"]) == {"handled"}


def test_the_belgian_danish_and_norwegian_faults_are_flagged_and_no_other_upload(shared):
    stomachs = read_stomachs(shared / "data" / "ices-database")
    found = stomachs.flags.query("status == 'open'").groupby([stomachs.flags["upload"].str[:2], "fault"]).size()
    assert found.to_dict() == {("BE", "length-mm"): 2, ("DK", "weight-kg"): 5, ("NO", "number-single"): 1}
    assert set(stomachs.flags["upload"].str[:2]) == {"BE", "DK", "NO", ""}  # faults of single fish name no upload
    repaired = read_stomachs(
        shared / "data" / "ices-database", repair="all", taxa=shared / "data" / "ices-database-taxa.csv"
    )
    assert compile_diet(repaired, replicates=0).statistics()["stomachs"] == 8886


def test_names_that_differ_only_in_punctuation_are_pointed_out():
    sheet = spreadsheet()
    sheet.loc[sheet["fish"] == 0, "predator"] = "Cod?"
    assert any('"Cod?" and "Cod" count as two species' in note for note in read_stomachs(sheet).notes)
