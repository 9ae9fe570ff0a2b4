import numpy as np
import pandas as pd
from numpy.testing import assert_allclose

from suitstat import estimate_suitability, run_msvpa
from tests.helpers import PAIR, ROOT, matched, refusal


def test_sparres_table_1_is_reproduced_but_for_its_two_slips():
    biomass, diet = (pd.read_csv(ROOT / "data" / "papers" / f"sparre-1991-table-{part}.csv") for part in ("1a", "1bd"))
    result = estimate_suitability(diet.drop(columns="printed").assign(year=1), biomass.assign(year=1), 822_000)
    both = matched(result.suitability, diet, PAIR[2:]).set_index(PAIR[2:])
    last_column = both.loc[("Species 3", 3)]
    assert_allclose(last_column["suitability"], [0.018, 0.146, 0.109, 0.728], atol=0.0005)
    assert_allclose(both.loc[("Species 1", 3, "Other", 0), "suitability"], 0.001, atol=0.0005)
    rest = both.drop([("Species 1", 3, "Other", 0), *(("Species 3", 3, *prey) for prey in last_column.index)])
    assert len(rest) == 19
    assert_allclose(rest["suitability"], rest["printed"], atol=0.011)


def test_the_msvpas_own_biomasses_give_its_suitabilities(small):
    run = run_msvpa(small)
    result = estimate_suitability(small.diet, run.stock, small.other_food)
    both = matched(result.suitability, run.suitability, PAIR)
    assert_allclose(both["suitability"], both["suitability_expected"], rtol=1e-10)


def sized_case():
    diet = pd.DataFrame(
        [
            ("S", "Sprat", "a", 0.4),
            ("S", "Other", None, 0.6),
            ("L", "Sprat", "a", 0.2),
            ("L", "Sprat", "z", 0.1),
            ("L", "Other", None, 0.7),
        ],
        columns=["predator_size", "prey", "prey_size", "share"],
    ).assign(year=1990, predator="Cod")
    key = pd.DataFrame(
        [
            ("Cod", 1, "S", 0.6, 1),
            ("Cod", 1, "L", 0.2, 1),
            ("Cod", 2, "L", 0.4, 1),
            ("Sprat", 0, "a", 1, 100),
            ("Sprat", 1, "a", 0.5, 50),
        ],
        columns=["species", "age", "size", "proportion", "numbers"],
    ).assign(year=1990)
    biomass = pd.DataFrame({"year": 1990, "species": "Sprat", "age": [0, 1], "biomass": [100, 100], "weight": [1, 2]})
    return diet, biomass, key


def test_sizes_become_ages_by_the_key():
    diet, biomass, key = sized_case()
    for table in (key, key.drop(columns="numbers")):
        result = estimate_suitability(diet, biomass, 100, key=table)
        # Age 2 is only 40% covered. Age 1 is 3/4 S and 1/4 L; size a is 100 : 25 of ages 0 and 1.
        assert set(result.suitability["predator_age"]) == {1}
        assert_allclose(result.suitability["share"], [0.65, 0.35 * 0.8, 0.35 * 0.2])
        assert any("14% of the fish prey is in sizes that the key cannot age" in note for note in result.notes)


def test_prey_with_no_biomass_is_refused():
    diet, biomass, key = sized_case()
    assert "Give its weight" in refusal(
        estimate_suitability, diet, biomass.assign(weight=np.nan), 1, key=key.assign(numbers=np.nan)
    )
    assert "key table has no Sprat" in refusal(estimate_suitability, diet, biomass, 1, key=key[:3])
    assert "no biomasses" in refusal(estimate_suitability, diet, biomass.assign(year=1991), 1, key=key)
