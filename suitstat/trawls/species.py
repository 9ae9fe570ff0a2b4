"""The names of surveyed species."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from suitstat.stomachs.settings import Group
from suitstat.stomachs.taxa import predator_names

# By WoRMS AphiaID: fish that European trawl surveys often catch, and that the North Sea settings do not name.
_COMMON = {
    105876: "Leucoraja naevus",
    105923: "Squalus acanthias",
    126426: "Engraulis encrasicolus",
    126435: "Gadiculus argenteus",
    126439: "Micromesistius poutassou",
    126440: "Pollachius pollachius",
    126445: "Trisopterus luscus",
    126446: "Trisopterus minutus",
    126450: "Enchelyopus cimbrius",
    126461: "Molva molva",
    126555: "Lophius piscatorius",
    126715: "Argentina silus",
    126716: "Argentina sphyraena",
    126736: "Osmerus eperlanus",
    126792: "Callionymus lyra",
    127123: "Zoarces viviparus",
    127136: "Glyptocephalus cynoglossus",
    127137: "Hippoglossoides platessoides",
    127139: "Limanda limanda",
    127140: "Microstomus kitt",
    127141: "Platichthys flesus",
    127146: "Lepidorhombus whiffiagonis",
    127149: "Scophthalmus maximus",
    127150: "Scophthalmus rhombus",
    127153: "Buglossidium luteum",
    127160: "Solea solea",
    127203: "Myoxocephalus scorpius",
    150630: "Echiichthys vipera",
}
UNNAMED = "AphiaID "


def species_names(records: pd.DataFrame, groups: Sequence[Group], taxa: Mapping[float, str]) -> np.ndarray:
    """The name in the settings, or else the scientific one, or else the code."""
    kind = records.groupby(["aphia", "name"], dropna=False, sort=False).ngroup().to_numpy()
    kinds = records.iloc[np.unique(kind, return_index=True)[1]]
    written = kinds.dropna(subset=["aphia", "name"])
    known = {**_COMMON, **dict(zip(written["aphia"], written["name"], strict=True)), **taxa}
    names = [
        name if np.isnan(aphia) else known.get(aphia, f"{UNNAMED}{aphia:.0f}")
        for aphia, name in zip(kinds["aphia"], kinds["name"], strict=True)
    ]
    asked = pd.DataFrame({"predator": names, "predator_nodc": np.nan, "predator_aphia": kinds["aphia"].to_numpy()})
    return np.asarray(predator_names(asked, groups).to_numpy()[kind])
