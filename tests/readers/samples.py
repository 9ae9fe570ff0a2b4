"""Small invented inputs in the layouts that suitstat reads."""

import numpy as np
import pandas as pd


def write_sms_run(folder):
    """An invented one-year run: a seal known from outside, and a sprat whose catch stands in quarter 3."""
    rows = [f"1990 {q} 1 1 -1 -1 0 5 5 -1 -1 100 1500 40" for q in range(1, 5)]
    rows += [f"1990 {q} 2 1 0.05 0.1 0.2 1000 900 {10 * q} {200 * (q == 3)} 0.01 100 0" for q in range(1, 5)]
    rows += ["1991 1 2 1 -1 -1 -1 800 -1 -1 -1 0.01 100 0"]
    stomachs = (
        "Year Quarter.no Predator.no Predator.length.class Predator.length.mean Prey.no Prey.length.class"
        " stom.input stom.type"
    )
    files = {
        "SUMMARY.OUT": "\n".join(["Year Quarter Species.n Age M1 F Z N N.bar C.hat C.obs west Lsea ration", *rows]),
        "summary_stom.out": f"{stomachs}\n1990 1 1 9 1400 0 0 0.75 1\n1990 1 1 9 1400 2 3 0.25 1\n1990 1 1 9"
        " 1400 2 4 1e-6 2",
        "ALK_stom.out": "year quarter Species.no Age LengthGroup proportion Nbar\n1990 1 2 1 3 1 900",
        "species_names.in": "Grey_seal__\nSprat______\n12345678901\nA footer",
        "other_food.in": "# tonnes\n1E3 # seal\n-999 # check",
    }
    for name, text in files.items():
        (folder / name).write_text(text)
    return folder


def database():
    """Two invented uploads of 40 cod each, with nothing wrong."""
    rng = np.random.default_rng(0)
    files = pd.DataFrame({"tblUploadID": [1, 2], "Country": "XX"})
    hauls = pd.DataFrame(
        {"tblUploadID": [1, 1, 2, 2], "tblHaulID": range(4), "Year": 2022, "Month": 2, "ICESrectangle": "46E9"}
    )
    fish = pd.DataFrame(
        {
            "tblPredatorInformationID": range(80),
            "tblHaulID": np.arange(80) // 20,
            "FishID": 1,
            "Length": rng.integers(20, 70, 80),
        }
    )
    fish = fish.assign(
        AphiaIDPredator=126436,
        IndWgt=0.009 * fish["Length"] ** 3,
        Number=1,
        Sex="F",
        Regurgitated=1 * (fish.index % 10 == 0),
    )
    fed = fish[fish["Regurgitated"] == 0]
    prey = fed[["tblPredatorInformationID"]].assign(
        tblPreyInformationID=fed.index, AphiaIDPrey=np.where(fed.index % 3, 126425, 1066)
    )
    prey = prey.assign(Weight=rng.uniform(2, 8, len(fed)), UnitWgt="g", Length=90.0, UnitLngt="mm", Count=1)
    return {"File_information": files, "HaulInformation": hauls, "PredatorInformation": fish, "PreyInformation": prey}


def write(tables, folder):
    folder.mkdir(exist_ok=True)
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    return folder


def spreadsheet():
    """Three cod from each of six hauls, with a row for each prey."""
    rng = np.random.default_rng(0)
    fish = pd.DataFrame({"fish": range(18), "haul": np.arange(18) // 3, "length_cm": rng.integers(80, 100, 18) / 2})
    rows = fish.merge(pd.DataFrame({"prey": ["Sprat", "Crab"], "prey_length_mm": [90, 20]}), how="cross")
    rows = rows.assign(year=2024, quarter=1, predator="Cod", area=1 + rows["haul"] % 3, prey_count=2)
    return rows.assign(prey_weight_g=rng.uniform(1, 9, len(rows)).round(2))


def areas():
    """A table for the overlap equations."""
    rows = {"prey": ["Sprat"] * 2 + ["Herring"] * 2, "area": ["North", "South"] * 2, "prey_biomass": [10, 30, 20, 5.5]}
    return pd.DataFrame(rows).assign(predator="Cod", predator_fraction=[0.3, 0.7] * 2, share=[0.6, 0.6, 0.4, 0.4])


PREY = ["Mysids", "Roach", "Smelt", "Snails"]


def hauls_fish_and_meals(seed, count=12):
    """Linked tables of an invented lake. Each haul numbers its fish anew."""
    rng = np.random.default_rng(seed)
    hauls = pd.DataFrame({"Station": range(1, count + 1), "Site": np.resize(["North", "South"], count)})
    hauls["Date"] = rng.choice(["14-Aug-2011", "03-Oct-12"], count)
    fish = pd.DataFrame([(haul, n) for haul in hauls["Station"] for n in range(rng.integers(4, 12))])
    fish = fish.set_axis(["Station", "Fish no"], axis=1).assign(Species=rng.choice(["Perch", "Pike"], len(fish)))
    fish["Length (cm)"] = rng.integers(20, 45, len(fish))
    fish["Weight (g)"] = fish["Length (cm)"] ** 3 / 100
    meals = fish[["Station", "Fish no"]].merge(pd.Series(PREY, name="Prey"), how="cross")
    liking = rng.uniform(0, 0.7, (count + 1, len(PREY)))[meals["Station"], meals.index % len(PREY)]
    meals = meals[rng.random(len(meals)) < liking].reset_index(drop=True)
    return hauls, fish, meals.assign(**{"Prey weight (g)": rng.integers(1, 40, len(meals)) / 8})


def long_sheet(seed, count=12):
    hauls, fish, meals = hauls_fish_and_meals(seed, count)
    return hauls.merge(fish).merge(meals, how="left").fillna({"Prey": "empty"})
