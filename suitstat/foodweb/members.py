"""Which stocks, ages and prey of the stomachs each of the user's groups stands for."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from suitstat.phrases import listing, suggestion
from suitstat.tables.arrays import Array
from suitstat.tables.findings import Findings
from suitstat.tables.schema import OTHER

_MEMBER = re.compile(r"(.*?)(?:\s*:\s*(\d+)\s*(?:[-–]\s*(\d+)|(\+))?)?")


def members_of(
    groups: pd.DataFrame, ages: pd.DataFrame, prey: Sequence[str], findings: Findings
) -> tuple[Array, pd.DataFrame]:
    """By ``ages`` and group, and by ``prey`` and group: 1 for a member.

    A group stands for the species of its own name, unless its cell of species lists others, as in ``Cod:2+; Hake``.
    """
    names = np.array([name.casefold() for name in (*ages["species"], *prey)])
    age, member = np.append(ages["age"], np.zeros(len(prey))), np.zeros((len(names), len(groups)))
    known = [name for name in dict.fromkeys([*ages["species"], *prey]) if name not in ("", OTHER)]
    for place, row in enumerate(groups.itertuples()):
        if pd.isna(row.species):
            continue
        for part in filter(None, map(str.strip, row.species.split(";"))):
            name, first, last, older = _MEMBER.fullmatch(part).groups()  # type: ignore[union-attr]
            own = (names == name.casefold()) & (age >= int(first or 0))
            own &= age <= (np.inf if older or not first else int(last or first))
            if not own.any():
                hint = suggestion(name, known) or f" There are {listing(known, 40)}."
                hint = " Check its ages." if name.casefold() in names else hint
                findings.add(
                    "groups", f'the data have no "{part}". Separate species with a semicolon.{hint}', row.Index
                )
            elif (taken := member[own].any(axis=0) & (np.arange(len(groups)) != place)).any():
                other = groups["group"].iloc[taken.argmax()]
                findings.add("groups", f'"{part}" is in {other} too. Put each age in one group.', row.Index)
            member[own, place] = 1
    findings.raise_problems()
    for place in np.flatnonzero(groups["species"].isna() & groups["type"].ne("fleet")).tolist():
        own = names == groups["group"].iloc[place].casefold()
        member[own & ~member.any(axis=1) & (names != OTHER.casefold()), place] = 1
    return member[: len(ages)], pd.DataFrame(member[len(ages) :], list(prey))
