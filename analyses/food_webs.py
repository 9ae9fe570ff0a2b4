"""The North Sea of 1991 as a diet matrix with its errors, and whether to fish the large sizes of a spectrum harder."""

from itertools import product

import pandas as pd
from common import JOBS, REPORTS, dataset, headed, year_of_the_stomach

import suitstat

north_sea = dataset("north-sea")
KINDS = {
    "bird": "Fulmar;Guillemot;Her. Gull;Kittiwake;GBB. Gull;Gannet;Puffin;Razorbill",
    "mammal": "Grey seal;H. porpoise",
}
kind_of = {name: kind for kind, names in KINDS.items() for name in names.split(";")}
species = pd.concat([north_sea.stock["species"], north_sea.predators["species"]]).unique()
groups = pd.DataFrame({"group": species, "type": "consumer", "kind": [kind_of.get(name, "fish") for name in species]})
web = suitstat.balance_food_web(suitstat.FoodWeb(groups), north_sea, year_of_the_stomach(), year=1991, jobs=JOBS)
shares = web.diet.dropna(subset="se").query("share >= 0.01 and prey != 'Import'").eval("se / share")
print(web.describe(), shares.describe(), web.budget, sep="\n")
suitstat.write_report(
    web,
    REPORTS / "north-sea-food-web.html",
    headline=f"In the North Sea's diet matrix of 1991, a fish's share of 1% or more has a CV of {shares.min():.2f} to"
    f" {shares.max():.2f}, with a median of {shares.median():.2f}.",
    commentary=[
        "The stomachs give the diets of the fish, and the key run gives the biomasses and the diets of birds and"
        " mammals. It has no plankton or benthos, so all other food counts as imported."
    ],
)


def best(label, *fit, **settings):
    found = suitstat.run_spectrum(*fit, **settings)
    lasts = found.best["lowest_value"] > 0
    harder = (
        "alike" if found.best["f_small"] == found.best["f_large"] else found.best[["f_small", "f_large"]].idxmax()[2:]
    )
    return {"case": label, "harder": harder if lasts else "none lasts", **(found.best.to_dict() if lasts else {})}


def shown(rows):
    columns = {"case": "Case", "harder": "Best fished harder", "f_small": "F at 100 g", "f_large": "F at 10 kg"}
    print(pd.DataFrame(rows).to_string())
    return headed(pd.DataFrame(rows), **columns, lowest_value="Lowest value")


grids = [best(f"{count} classes a decade", classes_per_decade=count) for count in (5, 10, 20, 40)]
papers = [
    best(f"Efficiency {efficiency}, ratio {ratio:,}, slope {slope}", efficiency=efficiency, ratio=ratio, slope=slope)
    for efficiency, ratio, slope in product((0.2, 0.1), (1000, 10_000), (-2.05, -2.1))
]
fit = suitstat.fit_suitability(north_sea)
others = [
    best("The model goes up to 10 t, and not 100 kg", largest=1e7),
    best("Ratio 100, width 2", ratio=100, width=2),
]
others += [
    best(f"The preference fitted for {name.lower()}", fit, predators=[name]) for name in ("Cod", "Saithe", "Whiting")
]
tally = pd.DataFrame(papers)["harder"].value_counts()
suitstat.write_report(
    suitstat.run_spectrum(fit, ratio=1000, width=1.502, fishing=(0.15, 0.05)),
    REPORTS / "size-spectrum.html",
    headline=f"On a fine grid, fishing large sizes harder is best in {tally.get('large', 0)} of the {len(papers)}"
    f" ecosystems of Duplisea and Bravington. Fishing small ones harder is best in {tally.get('small', 0)}.",
    commentary=[
        "They found large sizes best in all, with a first-order scheme whose grid they do not give. Such a scheme damps"
        " the waves that fishing sets off. Without that damping, many patterns of fishing break the spectrum within the"
        " 30 years.",
        ("Their main ecosystem, as the grid is refined", shown(grids)),
        ("All their ecosystems, with 20 classes a decade", shown(papers)),
        ("Other assumptions, and the size preferences of the North Sea", shown(others)),
        "The rest of this page is their main ecosystem, with the North Sea's size preferences for mizer at its end.",
    ],
)
