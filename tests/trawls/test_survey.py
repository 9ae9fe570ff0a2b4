import io
import zipfile

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import suitstat
from suitstat import compile_survey
from suitstat.trawls.keys import from_neighbours
from tests.helpers import assert_same_tables, refusal

HAUL = "Year,Quarter,Country,Ship,Gear,StNo,HaulNo"
HH = f"""RecordType,{HAUL},HaulDur,HaulVal,DataType,StatRec,ShootLat,ShootLong
HH,2001,1,XX,A,GOV,01,1,30,V,R,46E9,58.7,-0.5
HH,2001,1,XX,A,GOV,02,2,30,V,C,46E9,58.6,-0.2
HH,2001,1,XX,A,GOV,03,3,60,V,R,37F5,54.2,5.5
HH,2001,1,XX,A,GOV,04,4,30,I,R,37F5,54.2,5.5
HH,2001,1,XX,A,GOV,05,5,30,V,R,37F5,54.3,5.1
"""
HL = f"""RecordType,{HAUL},SpecCodeType,SpecCode,SpecVal,SubFactor,LngtCode,LngtClass,HLNoAtLngt,ValidAphiaID
HL,2001,1,XX,A,GOV,01,1,T,164712,1,3,1,20,5,126436
HL,2001,1,XX,A,GOV,02,2,T,164712,1,-9,1,30,10,126436
HL,2001,1,XX,A,GOV,03,3,T,164712,1,1,1,25,8,-9
HL,2001,1,XX,A,GOV,04,4,T,164712,1,1,1,20,999,126436
HL,2001,1,XX,A,GOV,05,5,W,126425,1,1,.,87,6,
HL,2001,1,XX,A,GOV,05,5,T,164712,4,1,-9,-9,-9,126436
"""
CA = f"""RecordType,{HAUL},SpecCodeType,SpecCode,AreaType,AreaCode,LngtCode,LngtClass,PlusGr,AgeRings,CANoAtLngt
CA,2001,1,XX,A,GOV,01,1,T,164712,0,46E9,1,20,-9,1,4
CA,2001,1,XX,A,GOV,-9,-9,T,164712,0,46E9,1,30,-9,1,1
CA,2001,1,XX,A,GOV,-9,-9,T,164712,0,46E9,1,30,-9,2,3
"""


@pytest.fixture
def survey(tmp_path):
    def read(*texts, **options):
        paths = [tmp_path / f"{number}.csv" for number in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            path.write_text(text)
        return compile_survey(paths, **{"replicates": 0} | options)

    return read


def test_means_count_valid_hauls_with_no_catch_as_zero(survey):
    result = survey(HH + HL + CA)
    cod, sprat = result.means.to_dict("records")
    per_hour = [5 * 3 * 2, 10, 8, 0]
    assert (cod["species"], cod["valid_hauls"], cod["mean_per_hour"]) == ("Cod", 4, np.mean(per_hour))
    assert cod["se"] == pytest.approx(np.std(per_hour, ddof=1) / 2)
    assert (sprat["mean_per_hour"], sprat["mean_lower_length_mm"]) == (3, 87)
    rates = result.catch_rates.query("species == 'Cod'").set_index(["size", "area"])["catch_rate"].to_dict()
    assert rates == {
        ("200", "3"): 15,
        ("200", "6"): 0,
        ("250", "3"): 0,
        ("250", "6"): 4,
        ("300", "3"): 5,
        ("300", "6"): 0,
    }
    records = result.ledger.set_index(["table", "step"])["records"]
    assert all(records[table].drop("Read").sum() == records[table, "Read"] for table in ("HH", "HL", "CA"))


def test_a_key_is_raised_to_the_catch_and_fills_a_gap_from_its_neighbours(survey):
    result = survey(HH + HL + CA)
    north, south = result.hauls["area_size"].unique() / result.hauls["area_size"].unique().sum()
    # 25 cm lies halfway between 20 cm, which is all of age 1, and 30 cm, which is a quarter.
    first, second = (
        np.array([15 * north, 4 * south * 5 / 8, 5 * north / 4]),
        np.array([4 * south * 3 / 8, 5 * north * 3 / 4]),
    )
    assert_allclose(result.key["proportion"], [*first / first.sum(), *second / second.sum()])
    assert_allclose(result.numbers_at_age["per_hour"], [first.sum(), second.sum()])
    assert list(result.key["filled"]) == [0, 1, 0, 1, 0]


def test_fish_far_shorter_than_any_aged_get_an_age_only_if_none_is_younger():
    shares = np.zeros((30, 2, 1))
    shares[20, 0] = shares[25, 1] = 1
    assert list(from_neighbours(shares, first_age=False)[[5, 17, 29], :, 0].ravel()) == [0, 0, 1, 0, 0, 1]
    assert list(from_neighbours(shares, first_age=True)[5, :, 0]) == [1, 0]


def test_a_plus_group_is_spread_like_the_fish_with_exact_ages(survey):
    more = CA + "".join(CA.splitlines(keepends=True)[2:])
    plus = "CA,2001,1,XX,A,GOV,-9,-9,T,164712,0,46E9,1,30,+,1,40\n"
    assert_allclose(survey(HH + HL + more + plus).key["proportion"], survey(HH + HL + CA).key["proportion"])


def test_downloads_in_other_forms_give_the_same(survey, tmp_path):
    expected = survey(HH + HL + CA)
    old = (HH + HL + CA).replace("LngtClass", "LngtClas").replace("AgeRings", "Age").replace("CANoAtLngt", "NoAtALK")
    spreadsheet = HH.replace("46E9", "4.6E+10").replace(",", ";").replace(".", ",")
    for texts in ([CA, HL, HH], [old], [spreadsheet, HL, CA], [HH + HL + CA] * 2):
        assert_same_tables(survey(*texts), expected)
    with zipfile.ZipFile(tmp_path / "download.zip", "w") as archive:
        archive.writestr("Exchange Data.csv", HH + HL + CA)
        archive.writestr("DISCLAIMER.txt", "© ICES".encode("cp1252"))
    assert_same_tables(compile_survey(tmp_path / "download.zip", replicates=0), expected)
    assert survey(HH + HL).key.empty


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ([HH + HL.replace(",20,5,", ",20,x,")], '0.csv, line 8: HLNoAtLngt "x" is not a number'),
        ([HH + HL.replace(",3,1,20", ",3,7,20")], 'line 8: LngtCode "7"'),
        ([HH + HL[:-12]], "line 13: this row is cut short"),
        ([HH + HL, HH[:-1]], "1.csv, line 2: this haul is also in 0.csv, line 2"),
        ([HH + HL, HL[:-1]], "would count twice"),
        ([HH + HL.replace("SubFactor", "Factor")], 'no column "SubFactor"'),
        ([HH + "HH,2002,1,XX,A,GOV,01,1,30,V,R,46E9,58.7,-0.5\n" + HL], "no haul of 2002 Q1 has an HL record"),
        ([HH + CA], "Give the HL table"),
        (["year,catch\n2001,3\n"], "found no DATRAS table"),
    ],
)
def test_a_damaged_download_is_refused_with_its_line(survey, texts, message):
    assert message in refusal(survey, *texts)


def test_standard_errors_are_between_hauls(survey):
    """Fish of one haul are all of one age here, so 40 hauls tell as much as 40 fish."""
    header = [text.split("\n")[0] for text in (HH, HL, CA)]
    hauls = [f"2001,1,XX,A,GOV,-9,{number}" for number in range(40)]
    rows = [header[0], *(f"HH,{haul},60,V,R,46E9,-9,-9" for haul in hauls)]
    rows += [header[1], *(f"HL,{haul},T,164712,1,1,1,20,100,126436" for haul in hauls)]
    rows += [header[2], *(f"CA,{haul},T,164712,0,46E9,1,20,-9,{1 + n % 2},50" for n, haul in enumerate(hauls))]
    ages = survey("\n".join(rows), replicates=2000).numbers_at_age
    assert_allclose(ages["se"], 100 * np.sqrt(0.25 / 39), rtol=0.05)


def test_catch_rates_weight_each_areas_stomachs_by_its_predators():
    sheet = pd.DataFrame({"fish": range(4), "haul": range(4), "area": ["a", "a", "a", "b"], "prey_weight_g": 1.0})
    sheet = sheet.assign(prey=["Sprat"] * 3 + ["Crab"], predator="Gadus morhua", length_cm=35, year=2001, quarter=1)
    text = "area,area_size,size,length,catch_rate\na,1,300,320,5\na,1,350,370,5\nb,3,300,320,10\nb,3,350,370,0\n"
    rates = pd.read_csv(io.StringIO(text)).assign(year=2001, quarter=1, species="Cod")
    stomachs = suitstat.read_stomachs(sheet)
    diet = suitstat.compile_diet(stomachs, catch_rates=rates, settings="auto", replicates=0).diet.set_index("prey")[
        "share"
    ]
    assert diet.to_dict() == pytest.approx({"Sprat": 0.25, "Crab": 0.75})
    assert "share no species" in refusal(suitstat.compile_diet, stomachs, catch_rates=rates.assign(species="Hake"))


def test_an_area_that_was_fished_in_vain_is_still_part_of_the_sea(small):
    rates = (
        small.stock[["year", "quarter", "species"]].drop_duplicates().merge(pd.DataFrame({"area": ["a", "b"]}), "cross")
    )
    found = [
        suitstat.estimate_overlap(small, catch_rates=rates.assign(catch_rate=np.where(rates["area"] == "a", 5, least)))
        for least in (0, 1e-9)
    ]
    assert_allclose(*(result.overlap["overlap"] for result in found), rtol=1e-5)
    assert found[0].overlap["overlap"].max() > 1.2


@pytest.mark.parametrize(("file", "name"), [("NS-IBTS_1991", "ns-ibts-1991"), ("BITS_1997", "bits-1997")])
def test_catch_rates_match_the_datras_package(shared, file, name):
    expected = pd.read_csv(shared / "reference" / f"datras-{name}.csv")
    result = compile_survey(
        shared / "data" / "datras" / f"{file}.zip", species=expected["species"].unique(), replicates=0
    )
    ours = expected[["year", "quarter", "species"]].merge(result.means, "left")
    pd.testing.assert_frame_equal(ours[expected.columns], expected, rtol=1e-6, check_dtype=False)
