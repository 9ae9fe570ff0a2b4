"""A survey's age-length key, made to fit a dataset and its stomachs."""

from collections.abc import Sequence

import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import listing, ranges, suggestion
from suitstat.stomachs.settings import Group
from suitstat.stomachs.taxa import as_known
from suitstat.tables import diet_checks
from suitstat.tables.dataset import Dataset
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, found_in
from suitstat.tables.schema import CELL, KEY, STEP
from suitstat.tables.size_keys import fitted_key

_SPECIES = [*STEP, "species"]


def with_key(
    data: Dataset, key: pd.DataFrame, sampled: pd.DataFrame, groups: Sequence[Group], findings: Findings
) -> pd.DataFrame:
    """The dataset's key table with this one in it. ``sampled`` has the years and quarters of the stomachs."""
    check_duplicates(key, KEY, findings)
    diet_checks.normalise(data.diet[:0].copy(), key, findings)
    findings.raise_problems()
    cells = pd.concat([table[CELL] for table in (data.stock, data.predators) if len(table)])
    key = _under_own_names(key, list(cells["species"].unique()), data, groups, findings)
    surveyed, years = key[_SPECIES].drop_duplicates(), ranges(key["year"])
    key = _with_nearest(key, sampled, data.key, findings)
    key = key[found_in(key[STEP], data.stock[STEP])]
    if key.empty:
        raise InputError(f"The key is of {years}, but the stocks are of {ranges(data.stock['year'])}. Check both.")
    key = fitted_key(key, cells, findings, "quarter")  # the youngest age may start in mid-year
    # Year classes differ, so the VPA's own numbers take the place of those that another survey found.
    key = key.assign(numbers=key["numbers"].where(found_in(key[_SPECIES], surveyed)))
    in_use = found_in(key[_SPECIES], data.key[_SPECIES])
    by_size = [data.diet.dropna(subset=f"{role}_size")[[*STEP, role]] for role in ("predator", "prey")]
    in_use &= found_in(key[_SPECIES], by_size[0]) | found_in(key[_SPECIES], by_size[1])
    if in_use.any():
        kept = listing(key.loc[in_use, "species"].unique())
        findings.note(f"The dataset's own key stays where its diets use its size classes: for {kept}.")
    key = key[~in_use]
    return pd.concat([part for part in (data.key[~found_in(data.key[_SPECIES], key[_SPECIES])], key) if len(part)])


def _under_own_names(
    key: pd.DataFrame, species: list[str], data: Dataset, groups: Sequence[Group], findings: Findings
) -> pd.DataFrame:
    names = as_known(key["species"].unique(), species, groups)
    if not any(names.values()):
        raise InputError(
            f"{findings.source(KEY.name)} has none of the stocks. It has {listing(names)}, and they are"
            f" {listing(species)}. Name them alike."
        )
    key = key.assign(species=key["species"].map(names)).explode("species", ignore_index=True).dropna(subset="species")
    spare = [name for name, own in names.items() if not own]
    for name in data.stock["species"].unique():
        if name not in {*key["species"], *data.key["species"]}:
            findings.note(
                f'{findings.source(KEY.name)} has no "{name}", so stomachs can give it no predation.'
                + (suggestion(name, spare, 0.5) or f" It has {listing(names, 8)}.")
            )
    return key


def _with_nearest(key: pd.DataFrame, sampled: pd.DataFrame, own: pd.DataFrame, findings: Findings) -> pd.DataFrame:
    """Stomachs with no key take that of the nearest year: of the same quarter, or failing that of the next one."""
    keyed, source = key[_SPECIES].drop_duplicates(), {"year": "from_year", "quarter": "from_quarter"}
    offers = sampled.merge(keyed.rename(columns=source), "cross")
    offers = offers[~found_in(offers[_SPECIES], keyed) & ~found_in(offers[_SPECIES], own[_SPECIES])]
    offers = offers.assign(**{f"{name}s": (offers[name] - offers[other]).abs() for name, other in source.items()})
    nearest = (
        offers.query("quarters <= 1").sort_values(["quarters", "years", *source.values()]).drop_duplicates(_SPECIES)
    )
    if nearest.empty:
        return key
    if len(same := nearest[nearest["quarters"] == 0]):
        named = listing(f"{name} ({ranges(years)})" for name, years in same.groupby("species")["year"])
        findings.note(f"Stomach years with no key take that of the nearest year, in the same quarter: {named}.")
    if len(other := nearest[nearest["quarters"] > 0]):
        named = listing(f"{name} (Q{ranges(quarters)})" for name, quarters in other.groupby("species")["quarter"])
        findings.note(
            f"Some quarters have no key in any year, and take that of the quarter before or after: {named}. Fish grow"
            " in between, so young ones may be given the wrong age."
        )
    return pd.concat([key, nearest.merge(key.rename(columns=source))[key.columns]], ignore_index=True)
