"""The indices of a diet study, against sums done by hand and plain loops."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import special, stats

from suitstat import compile_diet, read_stomachs, write_report
from tests.helpers import refusal
from tests.readers.samples import long_sheet

SHEET = pd.DataFrame(
    [
        (1, "Cod", "Sprat", 6, 1),
        (1, "Cod", "Krill", 2, 9),
        (2, "Cod", "Krill", 2, 10),
        (3, "Cod", "empty", None, None),
        (4, "Hake", "Sprat", 1, 1),
        (4, "Hake", "Squid", 3, 1),
    ],
    columns=["fish", "predator", "prey", "prey_weight_g", "prey_count"],
).assign(year=2000)


def test_indices_equal_their_closed_forms():
    available = pd.DataFrame({"prey": ["Sprat", "Krill"], "biomass": [1, 3]})
    result = compile_diet(read_stomachs(SHEET), available=available, replicates=0)
    sprat = result.indices.set_index(["predator", "prey"]).loc["Cod", "Sprat"]
    expected = {"weight": 60, "number": 5, "occurrence": 50, "mean_weight": 37.5, "mean_number": 5}
    # Brown's form: occurrence times the prey-specific shares by weight and number, halved.
    expected |= {"prey_specific": 75, "psiri": 0.5 * (75 + 10) / 2, "iri": 100 * 3250 / (3250 + 13_500)}
    assert {name: sprat[f"percent_{name}"] for name in expected} == pytest.approx(expected)
    assert sprat["iri"] == pytest.approx((60 + 5) * 50)
    cod = result.breadth.iloc[0][["vacuity", "levins", "levins_standardised", "shannon"]].tolist()
    assert cod == pytest.approx([100 / 3, 1 / 0.52, (1 / 0.52 - 1) / 2, stats.entropy([0.6, 0.4])])
    assert result.overlap.iloc[0][["schoener", "pianka"]].tolist() == pytest.approx(
        [0.25, 0.15 / np.sqrt(0.52 * 0.625)]
    )
    liked = result.electivity.iloc[0][["ivlev", "chesson"]].tolist()
    assert liked == pytest.approx([0.35 / 0.85, 2.4 / (2.4 + 0.4 / 0.75)])


def test_an_interval_is_that_of_leaving_out_each_haul():
    sheet = long_sheet(1, 30).assign(Species="Perch")

    def share(rows):
        return rows.loc[rows["Prey"] == "Smelt", "Prey weight (g)"].sum() / rows["Prey weight (g)"].sum()

    estimate, others = share(sheet), np.array([share(sheet[sheet["Station"] != n]) for n in range(1, 31)])
    squares = (others - others.mean()) ** 2
    freedom = min(2 * squares.sum() ** 2 / (30 * squares.var()), 29)
    reach = stats.t.ppf(0.975, freedom) * np.sqrt(29 * others.var()) / (estimate * (1 - estimate))
    found = compile_diet(read_stomachs(sheet), replicates=0).indices.set_index("prey").loc["Smelt"]
    limits = 100 * special.expit(special.logit(estimate) + np.array([-reach, reach]))
    assert found[["percent_weight_lower", "percent_weight_upper"]].tolist() == pytest.approx(limits)


def test_accumulation_is_the_mean_over_all_sets_of_hauls():
    sheet = long_sheet(2, 6).query("`Fish no` == 0").assign(Species="Perch")
    found = [set(own) - {"empty"} for _, own in sheet.groupby("Station")["Prey"]]
    expected = [np.mean([len(set().union(*some)) for some in itertools.combinations(found, n)]) for n in range(1, 7)]
    assert compile_diet(read_stomachs(sheet), replicates=0).accumulation["taxa"].tolist() == pytest.approx(expected)


def p_value(sheet):
    return compile_diet(read_stomachs(sheet), by="Site", replicates=199).group_tests["p_value"].item()


def test_more_fish_from_the_same_hauls_are_no_more_evidence():
    sheet = long_sheet(3, 30).assign(Species="Perch")
    copies = pd.concat([sheet.assign(**{"Fish no": sheet["Fish no"] + 100 * n}) for n in range(10)])
    assert p_value(copies) == p_value(sheet) > 0.05
    assert p_value(sheet[(sheet["Site"] == "North") | ~sheet["Prey"].isin(["Smelt", "Roach"])]) < 0.05


def test_a_column_that_differs_within_a_fish_cannot_group():
    assert "one value for each fish" in refusal(compile_diet, read_stomachs(long_sheet(0)), by="Prey")


@pytest.mark.parametrize("asked", [False, True])
@pytest.mark.usefixtures("blank_figures")
def test_the_report_shows_rations_of_cod_for_other_fish_only_if_asked(asked, tmp_path):
    sheet = long_sheet(0).replace("Smelt", "<b>Smelt").assign(temperature=8)
    write_report(compile_diet(read_stomachs(sheet), all_rations=asked, replicates=19), tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text("utf-8")
    assert ("Square-root model" in page) == asked
    assert "Feeding strategy" in page
    assert "%, interval " in page.partition("<h1")[2].partition("</h1>")[0]
    assert "<b>Smelt" not in page


def test_a_published_table_equals_plain_pandas(shared):
    path = next((shared / "data" / "forage-fish").glob("*.csv"))
    stomachs = read_stomachs(path, columns={"length_mm": "forkLength"}, repair="incomplete")
    found = compile_diet(stomachs, replicates=0).indices.set_index(["predator", "prey"])
    rows = pd.read_csv(path).dropna(subset=["date", "station"]).query("preyCount > 0")
    meals = rows.pivot_table(
        "preyCount", ["scientificName_fish", "uniqueIdentifierFish"], "preyTaxon", "sum", fill_value=0
    )
    totals = meals.groupby(level=0).sum()
    expected = {
        "percent_number": totals.div(totals.sum(axis=1), axis=0),
        "percent_occurrence": (meals > 0).groupby(level=0).mean(),
        "percent_mean_number": meals.div(meals.sum(axis=1), axis=0).groupby(level=0).mean(),
    }
    for name, shares in expected.items():
        assert found[name].to_dict() == pytest.approx((100 * shares.stack()).loc[lambda own: own > 0].to_dict())
