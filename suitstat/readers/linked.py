"""Tables of hauls, fish and prey, joined on the headers that they share."""

import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.phrases import counted, listing
from suitstat.tables.cells import clean
from suitstat.tables.findings import Findings
from suitstat.tables.keys import positions
from suitstat.tables.schema import fold

_IDENTITIES = ("fish", "haul", "cruise", "upload", "year", "quarter", "month", "date", "predator")
_SPECIES = ("species", "spp", "scientificname", "commonname")
_MOSTLY = 0.9


@dataclass(eq=False)
class Part:
    """One sheet or file. ``rows`` gives its row for each joined row, or -1."""

    name: str
    raw: pd.DataFrame
    rows: np.ndarray

    @classmethod
    def whole(cls, name: str, raw: pd.DataFrame) -> "Part":
        if "source" not in raw.attrs:  # a frame is numbered as its CSV file would be
            raw = raw.set_axis(np.arange(len(raw)) + 2)
            raw.attrs = {"source": "stomachs"}
        return cls(name, raw, np.arange(len(raw)))

    @property
    def source(self) -> str:
        return str(self.raw.attrs["source"])

    @property
    def headers(self) -> list[str]:
        return [clean(header) for header in self.raw.columns]

    def places(self, folded: str) -> list[int]:
        """Of the columns with this header, which may start with the name of the sheet."""
        exact = [i for i, header in enumerate(self.headers) if folded == fold(header)]
        return exact or [i for i, header in enumerate(self.headers) if folded == fold(self.name + header)]

    def joined(self, values: pd.Series) -> pd.Series:
        """From one value for each of its own rows."""
        return values.reset_index(drop=True).reindex(self.rows).reset_index(drop=True)

    @property
    def lines(self) -> np.ndarray:
        return np.append(self.raw.index, 0)[self.rows]

    def labels(self, folded: str) -> pd.Series:
        codes, distinct = pd.factorize(self.raw.iloc[:, self.places(folded)[0]])
        texts = [_label(clean(cell)) or None for cell in distinct]
        return pd.Series(np.array([*texts, None], dtype=object)[codes], self.raw.index, dtype=object)


def _label(text: str) -> str:
    """One file may write the id 12 as 12.0 or 1.2E+01."""
    return clean(float(text)) if re.fullmatch(r"\d+\.0+|\d(\.\d+)?[eE]\+\d\d?", text) else text.casefold()


def _keys(child: Part, parent: Part, header_of: Mapping[str, str]) -> list[str]:
    """Shared headers that identify something. Two tables may each have their own weight, length or remarks."""
    shared = [own for own in map(fold, child.headers) if own and own in map(fold, parent.headers)]
    identities = {header for name, header in header_of.items() if name in _IDENTITIES}

    def identifies(header: str) -> bool:
        labels = child.labels(header)
        is_other = header not in header_of.values() and labels.notna().all()
        return header in identities or (is_other and labels.isin(set(parent.labels(header))).mean() >= _MOSTLY)

    keys = [header for header in dict.fromkeys(shared) if identifies(header)]
    known = [key for key in keys if key in identities]
    enough = known and not pd.DataFrame({key: parent.labels(key) for key in known}).duplicated().any()
    return known if enough else keys


def _rows_in(child: Part, parent: Part, keys: list[str], findings: Findings) -> np.ndarray:
    """The parent's row for each of the child's."""
    own, theirs = (pd.DataFrame({key: part.labels(key) for key in keys}) for part in (child, parent))
    named = listing(child.headers[child.places(key)[0]] for key in keys)
    findings.flag(
        parent.source,
        theirs[theirs.duplicated()],
        lambda _: f"an earlier row has the same {named}, so {child.source} cannot be joined to it. Give each its own.",
    )
    rows = positions(own, theirs)
    findings.flag(child.source, own[rows < 0], lambda _: f"{parent.source} has no row with this {named}. Add it there.")
    findings.raise_problems()
    return rows


def link(prey: Part, others: list[Part], header_of: Mapping[str, str], findings: Findings) -> list[Part]:
    """The parts that are used, prey first. A fish with no row of prey gets a joined row of its own."""
    if prey.raw.empty:
        raise InputError(Problem("there are no rows under the header. Add the prey.", prey.source))
    parts, others = [prey], list(others)
    # Hauls are joined to the fish rather than to the prey, where both could be, since empty fish have no prey.
    while links := [(c, p, keys) for c in parts[::-1] for p in others if (keys := _keys(c, p, header_of))]:
        child, parent, keys = max(links, key=lambda link: (header_of.get("fish") in link[2], len(link[1].raw)))
        others.remove(parent)
        if not any(parent.places(header) and header not in keys for header in header_of.values()):
            unique = not pd.DataFrame({key: parent.labels(key) for key in keys}).duplicated().any()
            if not (unique and child.labels(keys[0]).isin(set(parent.labels(keys[0]))).all()):
                findings.note(f"{parent.source} does not fit the other tables, and is not used.")
                continue
        parent.rows = np.append(_rows_in(child, parent, keys, findings), -1)[child.rows]
        named = listing(parent.headers[parent.places(key)[0]] for key in keys)
        findings.note(f"{child.source} is joined to {parent.source} by {named}.")
        if len(parts) == 1 and header_of.get("fish") in keys:
            unfed = np.setdiff1d(np.arange(len(parent.raw)), parent.rows)
            prey.rows, parent.rows = np.append(prey.rows, np.full(len(unfed), -1)), np.append(parent.rows, unfed)
            if len(unfed):
                findings.note(f"{counted(len(unfed), 'fish', 'fish')} with no row in {prey.source} count as empty.")
        parts.append(parent)
    for part in others:
        findings.note(f"{part.source} shares no header that identifies a fish or haul, and is not used.")
    return parts


def name_prey_species(tables: list[Part], header_of: Mapping[str, str], findings: Findings) -> None:
    """The tables of fish and of prey may each have a column "Species". That of prey has fish that stand twice."""
    fish, predator = header_of.get("fish", "?"), header_of.get("predator", "?")
    for part in tables if "prey" not in header_of else ():
        places = [place for header in _SPECIES for place in part.places(header)]
        of_fish = [one for one in tables if one is not part and one.places(predator) and one.places(fish)]
        if places and part.places(fish) and of_fish and _repeats(part, fish) > _repeats(of_fish[0], fish):
            findings.note(f'"{part.headers[places[0]]}" in {part.source} is read as the prey.')
            part.raw = part.raw.set_axis(["prey" if i == places[0] else h for i, h in enumerate(part.raw)], axis=1)
            return


def _repeats(part: Part, header: str) -> float:
    labels = part.labels(header)
    return len(labels) / max(labels.nunique(), 1)


def refuse_twins(holders: list[Part], source: str) -> None:
    if len(holders) > 1:
        raise InputError(
            f"{source}: cannot tell which of the sheets or files {listing(part.name for part in holders)} holds the"
            ' prey. If they all do, put their rows in one table. If only one does, name it "stomachs".'
        )
