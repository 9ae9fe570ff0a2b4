"""Which group each recorded name or code belongs to."""

import fnmatch
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd

from suitstat.stomachs.settings import UNKNOWN, Group
from suitstat.tables.schema import OTHER, fold

_UNKNOWN_WORDS = {"unknown", "unidentified", "unid", "unidentifiable", "digestedremains"}
_UNKNOWN_NODC = 9_999_999_999


def _group_of(name: object, nodc: float, aphia: float, lineage: object, groups: Sequence[Group]) -> Group | None:
    text = name.casefold() if isinstance(name, str) else ""
    ranks = set(lineage.casefold().split("/")) if isinstance(lineage, str) else set()
    for group in groups:
        if (
            (text and fold(text) == fold(group.name))
            or any(fnmatch.fnmatchcase(text, pattern.casefold().replace("[", "[[]")) for pattern in group.names)
            or any(low <= nodc <= high for low, high in group.nodc)
            or aphia in group.aphia
            or any(rank.casefold() in ranks for rank in group.within)
            or (text and fold(text) in map(fold, group.stocks))
        ):
            return group
    return None


def _classify(records: pd.DataFrame, area: pd.Series, groups: Sequence[Group], as_prey: bool) -> pd.Series:
    """``records`` has a name, an NODC code, an AphiaID and a lineage. Each distinct one is looked up once."""
    records = records.assign(area=area)
    codes = records.groupby(list(records), dropna=False, sort=False).ngroup().to_numpy()
    found: dict[str, Group | None] = {}
    names = []
    for name, nodc, aphia, lineage, where in records.iloc[np.unique(codes, return_index=True)[1]].itertuples(
        index=False
    ):
        if (key := repr((name, nodc, aphia, lineage))) not in found:
            found[key] = _group_of(name, nodc, aphia, lineage, groups)
        group, named = found[key], isinstance(name, str)
        if group is not None and (as_prey or not (group.other or group.shared_among)):
            stated = [stock for stock in group.split.values() if named and fold(stock) == fold(name)]
            own = stated[0] if stated else group.split.get(where, group.name)
            names.append((group.as_prey or own) if as_prey else group.name)
        elif not as_prey:
            names.append(name)
        elif fold(name) in _UNKNOWN_WORDS if named else np.isnan(aphia) and not nodc < _UNKNOWN_NODC:
            names.append(UNKNOWN)
        else:
            # With no groups to sort them into, prey keep their names.
            names.append(OTHER if groups or fold(name) == "other" else name if named else f"{np.fmax(nodc, aphia):.0f}")
    return pd.Series(np.array(names, dtype=object)[codes], records.index, dtype=object)


def predator_names(samples: pd.DataFrame, groups: Sequence[Group]) -> pd.Series:
    records = samples[["predator", "predator_nodc", "predator_aphia"]].assign(lineage="")
    return _classify(records, pd.Series("", samples.index), groups, as_prey=False)


def prey_groups(prey: pd.DataFrame, area: pd.Series, groups: Sequence[Group]) -> pd.Series:
    return _classify(prey[["prey", "nodc", "aphia", "lineage"]], area, groups, as_prey=True)


def sharing_rules(groups: Sequence[Group], present: Sequence[str]) -> dict[str, list[str]]:
    """The groups that each partly identified one is shared among, the vaguest first."""
    stocks = {group.name: group.stocks for group in groups}
    rules = {
        group.name: [stock for name in group.shared_among for stock in stocks.get(name, [name])]
        for group in groups
        if group.shared_among
    }
    ordered = dict(sorted(rules.items(), key=lambda rule: -len(rule[1])))
    return {UNKNOWN: list(dict.fromkeys([OTHER, *(name for name in present if name != UNKNOWN)])), **ordered}


def as_known(names: Iterable[str], known: Iterable[str], groups: Sequence[Group]) -> dict[str, list[str]]:
    """For each name, the known ones that it means: the same but for case and punctuation, or else of the same group.

    So "Gadus morhua" finds "cod", and "Sandeel" finds both of its stocks.
    """
    names, known = list(names), list(known)
    asked = pd.DataFrame({"predator": [*names, *known], "predator_nodc": np.nan, "predator_aphia": np.nan})
    group = dict(zip(asked["predator"], map(fold, predator_names(asked, groups)), strict=True)) if len(asked) else {}
    return {
        name: [own for own in known if fold(own) == fold(name)] or [own for own in known if group[own] == group[name]]
        for name in names
    }
