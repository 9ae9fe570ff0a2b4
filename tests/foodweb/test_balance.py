import shutil
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from suitstat import FoodWeb, balance_food_web, read_food_web, write_report
from tests.helpers import ROOT, matched, refusal

EXAMPLE = ROOT / "data" / "food-web"


def web(groups, diet, **tables):
    groups = pd.DataFrame(groups, columns=["group", "type", "biomass", "pb", "qb", "ee"])
    return FoodWeb(groups, pd.DataFrame(diet, columns=["predator", "prey", "share"]), **tables)


def chain(cod=1.0, cannibalism=0.0, cod_ee=None):
    groups = [
        ("Cod", "consumer", cod, 0.5, 2, cod_ee),
        ("Krill", "consumer", None, 4, 20, 0.5),
        ("Algae", "producer", 1, 100, None, None),
        ("Dead", "detritus", 10, None, None, None),
        ("Trawl", "fleet", None, None, None, None),
    ]
    diet = [("Cod", "Krill", 1 - cannibalism), ("Cod", "Cod", cannibalism), ("Krill", "Algae", 1)]
    return web(groups, diet, catch=pd.DataFrame({"fleet": ["Trawl"], "group": "Cod", "landings": 0.2, "discards": 0.1}))


def test_a_food_chain_balances_as_by_hand():
    result = balance_food_web(chain())
    rows = result.balance.set_index("group")
    assert_allclose(rows["biomass"][:3], [1, 1, 1])
    dead = (0.5 - 0.3) + 2 + 80 + 0.2 * 22 + 0.1
    assert_allclose(rows["ee"][:4], [0.6, 0.5, 0.2, 0])
    assert_allclose(rows["pb"]["Dead"], dead / 10)
    assert_allclose(rows["trophic_level"], [3, 2, 1, 1, 4])
    assert_allclose(rows.loc["Cod", ["f", "m2", "m0"]].astype(float), [0.3, 0, 0.2])
    assert result.statistics()["balanced"]


@pytest.mark.parametrize("name", ["anchovy-bay", "reco", "bering", "alaska", "bering-altered"])
def test_the_balance_is_rpaths(shared, name, tmp_path):
    def source(part):
        return shared / "reference" / "food-web" / f"ecopath-{name}-{part}.csv"

    for part in ("groups", "diet", "catch", "fate"):
        shutil.copy(source(part), tmp_path / f"{part}.csv")
    result, close = balance_food_web(tmp_path), {"rtol": 1e-6, "atol": 1e-10}
    expected = pd.read_csv(source("expected"), index_col="group")
    pd.testing.assert_frame_equal(
        result.balance.set_index("group")[expected.columns], expected, **close, check_index_type=False
    )
    if name != "bering-altered":  # it has no reference for them
        assert_allclose(result.impacts, pd.read_csv(source("expected-impacts"), index_col=0), **close)
    eaten = result.flows.rename(columns={"taker": "predator", "group": "prey", "mortality": "m2"}).dropna()
    eaten = eaten[~eaten["predator"].isin(result.web.catch["fleet"])]
    both = matched(eaten, pd.read_csv(source("expected-m2")), ["predator", "prey"])
    assert_allclose(both["m2"], both["m2_expected"], **close)


def test_an_unbalanced_group_is_named_with_its_takers_and_left_as_it_is(tmp_path):
    result = balance_food_web(chain(cannibalism=0.35))
    assert result.balance["ee"][0] == pytest.approx(2)
    assert result.caveats[0] == "Cod loses 2.00 times what it produces, chiefly to Cod (70%) and Trawl (30%)."
    write_report(result, tmp_path / "report.html")
    assert "does not balance: more is taken from Cod" in (tmp_path / "report.html").read_text("utf-8")


def test_a_singular_or_negative_solution_names_its_groups():
    assert "singular: the biomass of Cod cannot" in refusal(balance_food_web, chain(None, 0.2, 0.8))
    assert "negative biomass for Cod and Krill." in refusal(balance_food_web, chain(None, 0.3, 0.8))


def test_a_group_that_lives_on_imports_needs_its_level_given():
    groups = [("Cod", "consumer", 1, 0.5, 2, None), ("Sprat", "consumer", 5, 1, None, None)]
    own = web(groups, [("Cod", "Sprat", 0.5), ("Cod", "Import", 0.5), ("Sprat", "Import", 1)])
    assert balance_food_web(own).balance["trophic_level"].isna().all()
    given = replace(own, groups=own.groups.assign(trophic_level=[None, 3.1]))
    assert_allclose(balance_food_web(given).balance["trophic_level"], [4.1, 3.1])


def test_the_budget_gives_baxs_benguela_column():
    printed = pd.read_csv(ROOT / "data" / "papers" / "bax-1991-table-1.csv")
    per_km2 = 1000 / 412_000
    groups = printed.assign(type="consumer", biomass=printed["biomass"] * per_km2, qb=3.65 * printed["ration"], pb=1)
    groups = pd.concat(
        [groups[["group", "type", "biomass", "pb", "qb", "kind"]], pd.DataFrame({"group": ["All"], "type": "fleet"})]
    )
    fish = pd.DataFrame({"predator": printed["group"], "prey": "Epipelagic fish", "share": printed["fish_in_diet"]})
    diet = pd.concat([fish, fish.assign(prey="Import", share=100 - fish["share"])])
    catch = pd.DataFrame({"fleet": ["All"], "group": "Adult hake", "landings": 655 * per_km2})
    budget = balance_food_web(FoodWeb(groups, diet, catch)).budget.set_index("taker")["amount"]
    assert budget.drop("fish").round(1).to_dict() == {"mammal": 2.6, "catch": 1.6, "bird": 0.3}
    assert round(budget["fish"], 2) == 56.45  # printed as 56.5
    assert round(budget.sum(), 1) == 61.0


@pytest.fixture
def folder(tmp_path):
    return shutil.copytree(EXAMPLE, tmp_path / "web")


def assert_same_balance(folder):
    ours, expected = (balance_food_web(own).balance for own in (folder, EXAMPLE))
    pd.testing.assert_frame_equal(ours, expected)


def test_the_written_matrix_and_the_whole_result_are_read_back(command, folder, tmp_path, blank_figures):
    assert command("foodweb", folder, "--out", tmp_path / "out").status == 0
    assert_same_balance(tmp_path / "out")
    matrix = pd.read_csv(tmp_path / "out" / "diet_matrix.csv", index_col="Group")
    assert matrix.index[-1] == "Import"
    assert_allclose(matrix["Cod"].sum(), 1)
    shutil.copy(tmp_path / "out" / "diet_matrix.csv", folder / "diet.csv")
    assert_same_balance(folder)


def test_ecopaths_numbered_matrix_is_read_with_decimal_commas(folder):
    matrix = balance_food_web(folder).diet_matrix()
    matrix.columns = range(1, matrix.shape[1] + 1)
    matrix.loc["Sum"] = matrix.sum()
    matrix = matrix.where(matrix > 0).rename_axis("Prey \\ predator").reset_index()
    matrix.set_axis(matrix.index + 1).to_csv(folder / "diet.csv", sep=";", decimal=",")
    assert_same_balance(folder)


def test_rpaths_model_file_brings_its_catches_and_a_workbook_its_sheets(folder, tmp_path):
    own = read_food_web(folder)
    groups = own.groups.set_index("group").drop(columns=["trophic_level", "species"])
    groups["type"] = groups["type"].map({"consumer": 0, "producer": 1, "detritus": 2, "fleet": 3})
    for column, end in (("landings", ""), ("discards", ".disc")):
        groups = groups.join(own.catch.pivot(index="group", columns="fleet", values=column).add_suffix(end))
    with pd.ExcelWriter(tmp_path / "web.xlsx") as book:
        groups.rename(columns={"pq": "ProdCons", "unassimilated": "Unassim"}).to_excel(book, sheet_name="Model")
        balance_food_web(own).diet_matrix().to_excel(book, sheet_name="Diet")
    assert_same_balance(tmp_path / "web.xlsx")


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("diet", "Cod,Herring", "Cod,Hering", 'prey "Hering" is not a group in groups.csv. Did you mean "Herring"?'),
        ("diet", "Herring,Zooplankton,1", "Herring,Zooplankton,0.7", "the diet of Herring adds up to 0.7"),
        ("groups", "Benthos,consumer", "Benthos,animal", 'type "animal" is unknown'),
        ("groups", "Phytoplankton,producer,12", "Phytoplankton,producer,", "Phytoplankton needs a biomass, or an ee"),
        ("groups", "Sandeel,consumer,,2,9,0.85", "Sandeel,consumer,,2,9,85", "Sandeel has an ee above 1"),
        ("catch", "Trawlers,", "Seal,", 'fleet "Seal" has the type consumer'),
    ],
)
def test_faults_are_named_with_their_line(folder, file, old, new, message):
    path = folder / f"{file}.csv"
    lines = path.read_text().splitlines()
    line = next(number for number, text in enumerate(lines) if text.startswith(old))
    lines[line] = lines[line].replace(old, new)
    path.write_text("\n".join(lines))
    error = refusal(balance_food_web, folder)
    assert f"{file}.csv, line {line + 1}: " in error
    assert message in error


def test_catches_are_not_lost_silently(folder):
    (folder / "catch.csv").rename(folder / "fishing.csv")
    result = balance_food_web(folder)
    assert "There is no catch for Trawlers and Seiners" in result.caveats[0]
    assert any("fishing.csv is not a table" in note for note in result.notes)
    groups = chain().groups.iloc[[0, 1, 2, 4, 4]].assign(group=["Cod", "Krill", "Algae", "Boat >12m", "Boat <12m"])
    groups = groups.reset_index(drop=True).assign(**{"Boat <12m": [0.1, 0, 0, 0, 0], "Boat >12m": [0.2, 0, 0, 0, 0]})
    assert FoodWeb(groups, chain().diet).catch["landings"].tolist() == [0.2, 0.1]


def test_a_matrix_with_predators_in_its_rows_is_refused(folder):
    matrix = balance_food_web(folder).diet_matrix()
    matrix.T.to_csv(folder / "diet.csv")
    assert "diet.csv" in refusal(balance_food_web, folder)


def test_impacts_are_the_sum_over_all_paths():
    result = balance_food_web(EXAMPLE)
    flows = result.flows.pivot(index="group", columns="taker", values="amount")
    flows = flows.reindex(index=result.impacts.index, columns=result.impacts.index).fillna(0)
    direct = (flows / flows.sum()).fillna(0) - flows.div(flows.sum(axis=1), axis=0).fillna(0).T
    assert_allclose(result.impacts, direct + direct.to_numpy() @ np.array(result.impacts), atol=1e-12)


@pytest.mark.parametrize(
    ("rows", "note"),
    [("Trawlers,Cod,,0.06\nSeiners,Herring,1,0", "landings of Cod are blank"), ("", "catch table has no rows")],
)
def test_a_catch_that_is_missing_is_not_taken_as_zero_in_silence(rows, note, tmp_path):
    shutil.copytree(ROOT / "data" / "food-web", tmp_path, dirs_exist_ok=True)
    (tmp_path / "catch.csv").write_text(f"fleet,group,landings,discards\n{rows}")
    assert any(note in own for own in balance_food_web(tmp_path).notes)
