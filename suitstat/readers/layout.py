"""The columns of a plain spreadsheet of stomachs, and which header holds each."""

import fnmatch
import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from suitstat.errors import InputError, require_choice
from suitstat.phrases import listing, suggestion
from suitstat.readers.dates import ORDERS
from suitstat.tables.schema import Column, Schema, fold
from suitstat.tables.stomachs import STATES

COLUMNS = (
    *(
        Column(name, "label", optional=True)
        for name in ("fish", "haul", "upload", "cruise", "rectangle", "area", "state")
    ),
    *(Column(name, "text", optional=True) for name in ("predator", "prey")),
    Column("year", "integer", optional=True, low=1, high=9999),
    Column("quarter", "quarter", optional=True, low=1, high=4),
    Column("month", "integer", optional=True, low=1, high=12),
    Column("temperature", optional=True, low=-3, high=40),
    *(
        Column(name, optional=True)
        for name in (
            *("length_mm", "length_cm", "weight_g", "weight_kg", "catch_rate", "n_total", *STATES[:-1], "regurgitated"),
            *("prey_nodc", "prey_aphia", "prey_weight_g", "prey_weight_mg", "prey_count"),
            *("prey_length_mm", "prey_length_cm"),
        )
    ),
)
NAMES = (*(column.name for column in COLUMNS), *ORDERS)
PREY_VALUES = {"g": "prey_weight_g", "mg": "prey_weight_mg", "count": "prey_count", "presence": "presence"}


def _combined(*parts: str) -> list[str]:
    """Every way of taking one word from each part. A dash stands for none."""
    headers = [""]
    for part in parts:
        headers = [header + word.strip("-") for header in headers for word in part.split()]
    return headers


_LENGTH = ("- predator pred fish", "length totallength forklength standardlength tl fl sl len")
_WEIGHT, _OF_PREY = "weight wetweight wt wgt mass wetmass ww", "prey item food"
# Folded, and the likeliest first. A length or weight must name its unit.
COMMON = {
    "fish": _combined("fish specimen stomach individual predator pred", "id no num number nr code")
    + ["specimen", "stomach", "individual", "tag", "sampleid", "id"],
    "haul": _combined("haul tow trawl set station stn", "- id no num number nr"),
    "predator": _combined("predator pred fish", "species name spp taxon")
    + ["scientificnamefish", "pred", "species", "spp", "scientificname", "commonname", "vernacularname"],
    "prey": _combined("prey food diet", "taxon species item name category type group") + ["food", "item", "taxon"],
    "year": ["yr", "sampleyear"],
    "quarter": ["qtr", "season"],
    "regurgitated": ["regurg", "regurgitation", "everted"],
    "month": ["mon", "samplemonth"],
    "date": _combined("sample sampling collection capture catch haul tow event", "date")
    + ["datetime", "datecollected"],
    **{f"length_{unit}": _combined(*_LENGTH, unit) for unit in ("mm", "cm")},
    **{f"weight_{unit}": _combined("- predator pred fish body total", _WEIGHT, unit) for unit in ("g", "kg")},
    **{f"prey_weight_{unit}": _combined(_OF_PREY, _WEIGHT, unit) for unit in ("g", "mg")},
    **{f"prey_length_{unit}": _combined(_OF_PREY, "length size len", unit) for unit in ("mm", "cm")},
    "prey_count": _combined(_OF_PREY, "count number no n abundance") + ["numberofprey", "nprey", "count"],
}
# With these a sheet is complete, and its other headers are not guessed at.
_COMPLETE = ("fish", "haul", "year", "quarter month", "predator", "length_mm length_cm", "prey")


@dataclass(frozen=True)
class Layout:
    """The settings of ``read_stomachs``, which describes them."""

    columns: Mapping[str, str] = field(default_factory=dict)
    constants: Mapping[str, object] = field(default_factory=dict)
    prey_columns: Sequence[str] = ()
    prey_values: str = "g"

    def __post_init__(self) -> None:
        for name in self.columns:
            require_choice("A column to map", name, NAMES)
        for name in self.constants:
            require_choice("A column to set", name, NAMES)
        require_choice("prey_values", self.prey_values, PREY_VALUES)

    @property
    def is_plain(self) -> bool:
        """It says how to read a spreadsheet, so the file is in no other layout."""
        return bool(self.columns or self.prey_columns)

    def schema(self, *others: str) -> Schema:
        """Every header that could be known, to find the header row by."""
        known = (*NAMES, *self.columns.values(), *(h for headers in COMMON.values() for h in headers), *others)
        return Schema("stomachs", (Column("fish", aliases=known),))

    def prey_headers(self, headers: Sequence[str]) -> dict[int, str]:
        """The prey of each column that ``prey_columns`` names. What a single * stands for is the prey's name."""
        folded, found = [fold(header) for header in headers], dict[int, str]()
        for pattern in self.prey_columns:
            ends = [fold(end) for end in pattern.split(":")]
            if pattern.casefold() in map(str.casefold, headers):
                found |= {i: header for i, header in enumerate(headers) if header.casefold() == pattern.casefold()}
            elif len(ends) == 2 and ends[0] in folded and ends[1] in [*folded, ""]:
                last = folded.index(ends[1]) if ends[1] else len(headers) - 1
                found |= {i: headers[i] for i in range(folded.index(ends[0]), last + 1) if headers[i]}
            else:
                start, star, end = pattern.partition("*")
                plain = bool(star) and not re.search(r"[*?\[]", start + end)
                for i, header in enumerate(headers):
                    if header and fnmatch.fnmatchcase(header.casefold(), pattern.casefold()):
                        found[i] = header[len(start) : len(header) - len(end)].strip(" _.-") if plain else header
        return {i: found[i] or headers[i] for i in sorted(found)}

    def other_headers(self, headers: Sequence[str]) -> dict[int, str]:
        """By place, those that name no prey."""
        prey = self.prey_headers(headers)
        return {place: header for place, header in enumerate(headers) if place not in prey}

    def check_prey_columns(self, headers: Sequence[str], source: str) -> None:
        for pattern in self.prey_columns:
            if not Layout(prey_columns=[pattern]).prey_headers(headers):
                hint = suggestion(pattern, headers) or f" The headers are {listing(filter(None, headers), 40)}."
                raise InputError(f'{source}: --prey-columns "{pattern}" matches no header.{hint}')

    def is_complete(self, headers: Sequence[str]) -> bool:
        found, guessed = self.headers_for(headers)
        return not guessed and _is_complete({name for name, own in found.items() if own in map(fold, headers)})

    def headers_for(self, headers: Iterable[str]) -> tuple[dict[str, str], list[str]]:
        """The folded header of each name that is found, and the names that were recognised from common headers."""
        present = [fold(header) for header in headers]
        found = {name: fold(header) for name, header in self.columns.items()}
        taken = set(found.values())
        found |= {name: fold(name) for name in NAMES if name not in found and fold(name) in set(present) - taken}
        if _is_complete({name for name, header in found.items() if header in present}):
            return found, []
        guessed = []
        for name, common in COMMON.items():
            free = set(present) - set(found.values())
            given = {_measure(own) for own in [*found, *self.constants]}
            is_open = _measure(name) not in given and not (self.prey_columns and name.startswith("prey"))
            if is_open and (header := next((one for one in common if one in free), None)):
                found[name] = header
                guessed.append(name)
        return found, guessed


def _is_complete(names: set[str]) -> bool:
    return all(names.intersection(either.split()) for either in (*_COMPLETE, "prey_weight_g prey_weight_mg"))


def _measure(name: str) -> str:
    """Without its unit or order."""
    return re.sub(r"_(mm|cm|g|kg|mg|dmy|mdy)$", "", name)
