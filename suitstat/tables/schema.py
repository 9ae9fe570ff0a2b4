"""The columns of each table, with their kinds and limits."""

import math
import re
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from suitstat.tables.noise_levels import MOST_CV

OTHER = "Other"
ALL_AGES = -1  # in place of an age, for a species that is taken as a whole
EVERY_YEAR = 0  # in place of a year, in a diet table that has none
STEP = ["year", "quarter"]
CELL = [*STEP, "species", "age"]
PAIR = ["predator", "predator_age", "prey", "prey_age"]


def fold(header: object) -> str:
    """A header without its case, padding and punctuation."""
    return _folded(str(header))


@lru_cache(maxsize=10_000)
def _folded(text: str) -> str:
    return re.sub(r"[\W_]+", "", text.casefold())


@dataclass(frozen=True)
class Column:
    """``optional`` lets the column be absent and its cells blank; ``default`` then stands in if absent."""

    name: str
    kind: Literal["text", "label", "number", "share", "integer", "quarter", "age"] = "number"
    optional: bool = False
    low: float = 0
    high: float = math.inf
    positive: bool = False
    default: float | None = None
    aliases: tuple[str, ...] = ()

    @property
    def is_text(self) -> bool:
        return self.kind in ("text", "label")

    @property
    def is_whole(self) -> bool:
        return self.kind in ("integer", "quarter", "age")

    @property
    def dtype(self) -> str:
        whole = "Int64" if self.optional else "int64"
        return "object" if self.is_text else whole if self.is_whole else "float64"


@dataclass(frozen=True)
class Schema:
    """No two rows may agree in all the ``key`` columns. Those ``passed_over`` are expected, but not used."""

    name: str
    columns: tuple[Column, ...]
    key: tuple[str, ...] = ()
    passed_over: tuple[str, ...] = ()

    @property
    def headers(self) -> dict[str, str]:
        """The column that each folded header stands for."""
        names = {fold(column.name): column.name for column in self.columns}
        return names | {fold(alias): column.name for column in self.columns for alias in column.aliases}

    @property
    def required(self) -> list[str]:
        return [c.name for c in self.columns if not c.optional and c.default is None]


def optional(column: Column) -> Column:
    return replace(column, optional=True)


def age(name: str) -> Column:
    return Column(name, "age", high=200)


YEAR = Column("year", "integer", low=1, high=9999)
QUARTER = Column("quarter", "quarter", low=1, high=4, default=1)
PREDATOR = Column("predator", "text")
PREY = Column("prey", "text")
WEIGHT = Column("weight", positive=True)
LENGTH = Column("length", optional=True, positive=True)
_CELL = (YEAR, QUARTER, Column("species", "text"), age("age"))
_PAIR = (YEAR, QUARTER, PREDATOR, age("predator_age"), PREY, age("prey_age"))

STOCK = Schema(
    "stock",
    (
        *_CELL,
        Column("catch"),
        Column("weight"),
        Column("m1", high=20),
        Column("ration", optional=True),
        Column("ration_number", optional=True),
        Column("survivors", optional=True),
        Column("terminal_f", optional=True, high=20),
        Column("inside", "share", optional=True, high=1),
        LENGTH,
        Column("catch_weight", optional=True),
        Column("maturity", "share", optional=True, high=1),
        Column("plus_group", "integer", optional=True, high=1),
        Column("published_m2", optional=True),
        Column("published_eaten", optional=True),
        Column("total_m", optional=True, high=20),
    ),
    tuple(CELL),
)
PREDATORS = Schema(
    "predators",
    (*_CELL, Column("numbers"), Column("weight"), Column("ration"), Column("ration_number", optional=True), LENGTH),
    tuple(CELL),
)
DIET = Schema(
    "diet",
    (
        replace(YEAR, default=EVERY_YEAR),
        QUARTER,
        PREDATOR,
        optional(age("predator_age")),
        Column("predator_size", "label", optional=True),
        PREY,
        optional(age("prey_age")),
        Column("prey_size", "label", optional=True),
        Column("share", "share"),
        Column("number_share", "share", optional=True),
        Column("hauls", optional=True, positive=True, aliases=("n_hauls", "number_of_hauls")),
        Column("prey_weight", optional=True, positive=True),
        Column("predator_length", optional=True, positive=True),
        Column("predator_min_length", optional=True),
    ),
    (*STEP, *PAIR, "predator_size", "prey_size"),
)
KEY = Schema(
    "key",
    (*_CELL, Column("size", "label"), Column("proportion", "share"), Column("numbers", optional=True), LENGTH),
    (*CELL, "size"),
    ("se", "filled"),
)
OTHER_FOOD = Schema("other_food", (PREDATOR, Column("biomass", positive=True)), ("predator",))
OVERLAP = Schema("overlap", (*_PAIR, Column("overlap")), (*STEP, *PAIR))
DATASET_TABLES = (STOCK, PREDATORS, DIET, KEY, OTHER_FOOD, OVERLAP)

CATCH_RATES = Schema(
    "catch_rates",
    (
        *_CELL[:-1],
        optional(age("age")),
        Column("size", "label", optional=True),
        Column("area", "label"),
        Column("catch_rate"),
        Column("area_size", optional=True, positive=True),
        LENGTH,
    ),
    (*CELL, "size", "area"),
    ("se", "hauls"),
)
ABOUT = Schema("about", (Column("field", "text"), Column("value", "text", optional=True)))
BIOMASS = Schema(
    "biomass",
    (
        *_CELL[:-1],
        optional(age("age")),
        Column("biomass"),
        Column("cv", "share", optional=True, high=MOST_CV),
        Column("se", optional=True, aliases=("std_error", "standard_error")),
        optional(WEIGHT),
        LENGTH,
    ),
    tuple(CELL),
)
SUITABILITY = Schema(
    "suitability",
    (
        optional(YEAR),
        QUARTER,
        PREDATOR,
        optional(age("predator_age")),
        PREY,
        optional(age("prey_age")),
        Column("share", "share", optional=True),
        Column("suitability"),
        Column("predator_weight", optional=True),
        Column("prey_weight", optional=True),
        Column("predator_biomass", optional=True),
        Column("prey_biomass", optional=True),
        Column("overlap", optional=True),
    ),
)
