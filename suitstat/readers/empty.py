"""Empty stomachs, under all the ways in which they are recorded."""

import re

import pandas as pd

from suitstat.phrases import counted
from suitstat.readers.faults import Faults
from suitstat.tables.findings import Findings
from suitstat.tables.schema import fold

_EMPTY = (
    "(stomach|gut)?empty(stomach|gut)?|(nothing|no(stomach)?(food|prey|contents?)(items?)?)(found|present)?|nil|void"
    "|vacant|leer|vide|vac[íi]o|vazio|vuoto|leeg|tom|tyhjä|pusty"
)
_STATE_WORDS = {
    "n_empty": re.compile(_EMPTY),
    "n_food": re.compile("food|feeding"),
    "n_regurgitated": re.compile("(stomach)?(regurg|regurgitated|everted)(stomach)?"),
    "n_skeletal": re.compile("skeletal"),
}
_PLAINLY = re.compile(r"empty|^no(thing)?\b|regurg|everted", re.IGNORECASE)
_AMOUNTS = ["weight", "count"]
_MANY, _LEAST = 0.05, 3  # of all stomachs, and their number


def state_of(word: str, empty: set[str]) -> str | None:
    """``empty`` has the user's own words, in lower case."""
    if word.casefold() in empty:
        return "n_empty"
    return next((state for state, words in _STATE_WORDS.items() if words.fullmatch(fold(word))), None)


def _has_amount(prey: pd.DataFrame) -> pd.Series:
    return (prey[_AMOUNTS] > 0).any(axis=1)


def with_states(
    rows: pd.DataFrame, eaten: pd.DataFrame, empty: set[str], source: str, faults: Faults, findings: Findings
) -> tuple[pd.Series, pd.DataFrame]:
    """The state of each row of a plain spreadsheet, where it has one, and what of ``eaten`` is prey."""

    def states(words: pd.Series) -> pd.Series:
        return words.map({word: state_of(word, empty) for word in words.dropna().unique()}).astype(object)

    state = states(rows["state"])
    if state.isna().all() and rows["state"].notna().any():
        findings.note("The column state holds none of food, empty, regurgitated and skeletal, and is not used.")
    else:
        findings.flag(
            source,
            rows[rows["state"].notna() & state.isna()].set_index("line"),
            lambda row: (
                f'state "{row.state}" is unknown. Use one of: food, empty, regurgitated, skeletal; or name it with'
                " --empty."
            ),
        )
    findings.raise_problems()
    # "Empty" among the prey is the commonest way to record an empty stomach. As a column of its own it holds a mark.
    word = states(eaten["prey"]).replace({"n_food": None})
    # With amounts, "TOM" is a code for tomcod and "skeletal" a kind of remains.
    measured = _has_amount(eaten).groupby(eaten["prey"].to_numpy()).mean()
    plain = [name for name in measured.index if name.casefold() in empty or _PLAINLY.search(name)]
    word = word.mask(eaten["prey"].isin(measured.index[measured > 0.5].difference(plain)))
    words = eaten["prey"][word.notna().to_numpy()].unique()
    unnamed = eaten["prey"].isna() & _has_amount(eaten)
    weighed_word = word.notna() & (eaten["weight"] > 0) & rows["prey"].notna().any()
    state = state.fillna(word.dropna().groupby(level=0).first())
    state = state.mask(rows["regurgitated"] > 0, "n_regurgitated")
    eaten = eaten[((eaten["prey"].notna() & word.isna()) | unnamed | weighed_word).to_numpy()]

    named = eaten["prey"].notna() & ~eaten["prey"].isin(words)
    fed = eaten["sample"][named & (_has_amount(eaten) | eaten[_AMOUNTS].isna().all(axis=1))]
    both = (state == "n_empty") & rows["sample"].isin(fed) & ~(rows["n_total"] > 1)
    if both.any():
        count, evidence = rows["sample"][both].nunique(), "a fish is marked empty, but has prey."
        if faults.noted("empty-with-prey", count, findings.source("stomachs"), rows["line"][both], evidence):
            state = state.mask(both)
    return state, eaten


def without_non_prey(
    samples: pd.DataFrame, prey: pd.DataFrame, empty: set[str], faults: Faults, findings: Findings
) -> pd.DataFrame:
    """The prey that are left. Fish that had no others become empty, in place.

    An amount of 0 is no prey, unless the other amount is above 0: copepods may be counted and too light to weigh.
    """
    some, zero = _has_amount(prey), (prey[_AMOUNTS] == 0).any(axis=1)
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
    # With no amounts at all, the only sign is that other prey are often found together.
    stands_out = some.any() or (~alone).sum() > alone.sum()
    found = found[~found["some"] & (found["fish"] >= (0.9 if some.any() else 1) * found["rows"]) & stands_out]
    for word, fish in found.loc[found["fish"] >= max(_LEAST, _MANY * len(samples)), "fish"].items():
        evidence = (
            f'the prey "{word}" stands alone in {fish:,} fish, and never has an amount. If it means an empty stomach,'
            f' add --empty "{word}".'
        )
        faults.noted("empty-word", int(fish), findings.source("prey"), prey.index[(names == word).to_numpy()], evidence)
    return prey[~none].copy()
