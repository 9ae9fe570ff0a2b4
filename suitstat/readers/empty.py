"""Empty stomachs, under all the ways in which they are recorded."""

import pandas as pd

from suitstat.phrases import counted
from suitstat.readers.faults import Faults
from suitstat.tables.findings import Findings
from suitstat.tables.schema import fold

_EMPTY = (
    "empty emptystomach stomachempty emptygut nothing nothingfound nofood noprey nocontent nocontents nil void vacant"
    " leer vide vacío vacio vazio vuoto leeg tom tyhjä pusty"
)
_STATE_WORDS = dict.fromkeys(_EMPTY.split(), "n_empty") | dict.fromkeys(("food", "feeding"), "n_food")
_STATE_WORDS |= dict.fromkeys(("regurgitated", "everted"), "n_regurgitated") | {"skeletal": "n_skeletal"}
_MANY, _LEAST = 0.05, 3  # of all stomachs, and their number


def state_of(word: str, empty: set[str]) -> str | None:
    """``empty`` has the user's own words, in lower case."""
    return "n_empty" if word.casefold() in empty else _STATE_WORDS.get(fold(word))


def without_non_prey(
    samples: pd.DataFrame, prey: pd.DataFrame, empty: set[str], faults: Faults, findings: Findings
) -> pd.DataFrame:
    """The prey that are left. Fish that had no others become empty, in place.

    An amount of 0 is no prey, unless the other amount is above 0: copepods may be counted and too light to weigh.
    """
    amounts = prey[["weight", "count"]]
    some, zero = (amounts > 0).any(axis=1), (amounts == 0).any(axis=1)
    names = prey["prey"] if "prey" in prey else pd.Series(None, prey.index, dtype=object)
    called_empty = names.isin([name for name in names.dropna().unique() if state_of(name, empty) == "n_empty"])
    none = ((zero | called_empty) & ~some).to_numpy()
    if zeros := (zero & ~some & ~called_empty).sum():
        findings.note(f"An amount of 0 is no prey, in {counted(zeros, 'prey row')}.")
    emptied = samples["sample"].isin(prey["sample"][none]) & ~samples["sample"].isin(prey["sample"][~none])
    samples["n_empty"] += samples["n_food"] * emptied
    samples["n_food"] *= ~emptied

    alone = ~prey["sample"][~none].duplicated(keep=False).to_numpy()
    words = pd.DataFrame({"name": names[~none], "alone": alone, "some": some[~none]}).groupby("name")
    found = words.agg(fish=("alone", "sum"), rows=("alone", "size"), some=("some", "any"))
    found = found[~found["some"] & (found["fish"] >= 0.9 * found["rows"]) & some.any()]
    for word, fish in found.loc[found["fish"] >= max(_LEAST, _MANY * len(samples)), "fish"].items():
        evidence = (
            f'the prey "{word}" stands alone in {fish:,} fish, and never has an amount. If it means an empty stomach,'
            f' add --empty "{word}".'
        )
        faults.noted("empty-word", int(fish), findings.source("prey"), prey.index[(names == word).to_numpy()], evidence)
    return prey[~none].copy()
