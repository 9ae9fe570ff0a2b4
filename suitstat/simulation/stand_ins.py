"""A simulated sea in the files that its scientists would have: assessments, and a DATRAS survey."""

import numpy as np
import pandas as pd

from suitstat.readers.datras import SIMULATED
from suitstat.readers.decoding import FileReader
from suitstat.readers.lowestoft_files import folder_names, stock_files
from suitstat.simulation.biology import AREA_SHARES, AREAS, LENGTH_CV, STOCKS
from suitstat.simulation.survey import SurveyPlan
from suitstat.stomachs.settings import load_settings
from suitstat.tables.schema import CELL
from suitstat.tables.years import by_year

_APHIA = (126436, 126438, 126417, 126444, 126751)
_CATCH, _PATCHINESS, _AGED = 300.0, 0.8, 8  # a species' mean catch and its log SD; otoliths by length and area


def assessment_files(observed: pd.DataFrame, truth: pd.DataFrame) -> dict[str, str]:
    """A folder for each stock. As in many real assessments, natural mortality includes predation."""
    stock = observed.merge(truth, on=CELL)
    start = stock.sort_values("quarter").groupby(["species", "year", "age"])["n"].first()
    years = by_year(stock.assign(catch_weight=stock["weight"]), "f", "m2").join(start, on=["species", "year", "age"])
    years = years.rename(columns={"catch": "cn", "catch_weight": "cw", "weight": "sw", "maturity": "mo"})
    years = years.assign(nm=years["m1"] + years["m2"])[
        ["species", "year", "age", "cn", "cw", "sw", "nm", "mo", "n", "f"]
    ]
    files = stock_files(years, simulated=True)
    names = folder_names(list(files))
    return {f"{names[species]}/{file}": text for species, own in files.items() for file, text in own.items()}


def survey_text(plan: SurveyPlan, rng: np.random.Generator) -> str:
    """An exchange file with hauls in every quarter of the stomach years. The gear catches all sizes alike."""
    area_of, biology = load_settings(None, FileReader()).area_of, plan.biology
    rectangles = [sorted(name for name, area in area_of.items() if area == own) for own in AREAS]
    area = np.repeat(np.arange(len(AREAS)), np.maximum(np.round(plan.hauls * AREA_SHARES).astype(int), 1))
    hauls, fish = [], []
    for year in plan.years:
        for season in range(biology.steps_per_year):
            step = {
                "Survey": SIMULATED,
                "Quarter": season + 1,
                "Country": "XX",
                "Ship": "SIM",
                "Gear": "GOV",
                "StNo": -9,
            }
            step["Year"] = plan.first_year + year
            places = [rng.choice(rectangles[own]) for own in area]
            hauls.append(pd.DataFrame({**step, "HaulNo": np.arange(len(area)) + 1, "StatRec": places}))
            for number in range(len(STOCKS)):
                groups = np.flatnonzero(biology.species == number)
                numbers = plan.history.n_mean[year, season, groups]
                density = (plan.spread[year, number] / AREA_SHARES)[area, None] * numbers / numbers.sum()
                caught = rng.poisson(
                    _CATCH * density * rng.lognormal(-(_PATCHINESS**2) / 2, _PATCHINESS, density.shape)
                )
                haul, group = (np.repeat(index, caught.ravel()) for index in np.indices(caught.shape).reshape(2, -1))
                mm = biology.length[season, groups[group]] * rng.lognormal(0, LENGTH_CV, len(haul))
                own = {"HaulNo": haul + 1, "ValidAphiaID": _APHIA[number], "LngtCode": 1, "LngtClass": mm // 10}
                fish.append(
                    pd.DataFrame({**step, **own, "AgeRings": biology.age[groups[group]]}).astype({"LngtClass": int})
                )
    every = pd.concat(fish, ignore_index=True)
    by_length = list(every.columns.drop("AgeRings"))
    # Otoliths are taken over the whole range of lengths, and not at random.
    aged = every.sample(frac=1, random_state=rng).drop_duplicates(by_length)
    aged = aged[
        aged.groupby(["Year", "Quarter", "ValidAphiaID", "LngtClass", area[aged["HaulNo"] - 1]]).cumcount() < _AGED
    ]
    tables = {
        "HH": pd.concat(hauls).assign(HaulDur=30, HaulVal="V", DataType="R"),
        "HL": every.groupby(by_length).size().rename("HLNoAtLngt").reset_index().assign(SpecVal=1, SubFactor=1),
        "CA": aged.sort_index().assign(CANoAtLngt=1),
    }
    parts = (table.assign(RecordType=kind)[["RecordType", *table]] for kind, table in tables.items())
    return "".join(part.to_csv(index=False, lineterminator="\n") for part in parts)
