"""How stomachs are compiled: the North Sea defaults, or a TOML file for another sea."""

import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from importlib import resources
from pathlib import Path
from typing import Any, NoReturn, TypeAlias

import tomli_w

from suitstat.errors import InputError, Problem
from suitstat.phrases import listing, suggestion
from suitstat.readers.decoding import FileReader
from suitstat.tables.rectangles import rectangle_name, rectangle_position
from suitstat.tables.schema import OTHER

SettingsSource: TypeAlias = str | Path | Mapping[str, Any] | None
UNKNOWN = "Unknown"
NORTH_SEA, AUTO = "north-sea", "auto"
SIZES = (0, 50, 60, 70, 80, 100, 120, 150, 200, 250, 300, 350, 400, 500, 600, 700, 800, 1000)
WEIGHTS = {
    "samples": ("stomachs", "catch_rate", "equal"),
    "rectangles": ("sqrt_catch_rate", "catch_rate", "stomachs", "equal"),
    "areas": ("abundance", "size", "stomachs", "equal"),
}
_KINDS: dict[str, dict[str, Any]] = {
    "": {"base": str, "predator_sizes": list, "prey_sizes": list, "temperature": list, "allocate": bool}
    | {"as_written": bool, "min_hauls": int, "weights": dict, "areas": dict, "species": list},
    "area": {"rectangles": list, "size": (int, float)},
    "species": {"name": str, "names": list, "nodc": list, "aphia": list, "within": list, "split": dict}
    | {"as_prey": str, "shared_among": list, "other": bool},
}


@dataclass(frozen=True)
class Group:
    """A stock, a partly identified prey (``shared_among``), or identified other food (``other``)."""

    name: str
    names: tuple[str, ...] = ()
    nodc: tuple[tuple[float, float], ...] = ()
    aphia: tuple[float, ...] = ()
    within: tuple[str, ...] = ()
    split: Mapping[str, str] = field(default_factory=dict)  # area to stock
    as_prey: str = ""
    shared_among: tuple[str, ...] = ()
    other: bool = False

    @property
    def stocks(self) -> list[str]:
        return list(dict.fromkeys([*self.split.values(), self.name]))


@dataclass(frozen=True)
class Settings:
    label: str
    predator_sizes: tuple[float, ...]
    prey_sizes: tuple[float, ...]
    temperature: tuple[float, ...]
    allocate: bool
    min_hauls: int
    weights: Mapping[str, str]
    area_of: Mapping[str, str]  # by rectangle
    area_size: Mapping[str, float]
    groups: tuple[Group, ...]
    edible: frozenset[str] | None = None  # a dataset's prey; other stocks then count as other food
    as_written: bool = False  # unidentified prey keep their name, and fish with no length form a class
    text: str = ""  # as a settings file


def _north_sea() -> str:
    return resources.files(__package__).joinpath("north_sea.toml").read_text("utf-8")


def load_settings(source: SettingsSource, reader: FileReader, label: str = "settings") -> Settings:
    if source is None or (source == NORTH_SEA and not Path(NORTH_SEA).is_file()):
        return replace(_Parser(NORTH_SEA).parse(tomllib.loads(_north_sea())), text=_north_sea())
    if isinstance(source, Mapping):
        settings = _Parser(label).parse(source)
        return replace(settings, text=tomli_w.dumps(source)) if label == AUTO else settings
    path = Path(source)
    try:
        return _Parser(path.name).parse(tomllib.loads(reader.text(path)))
    except tomllib.TOMLDecodeError as error:
        raise InputError(Problem(f"this is not valid TOML: {error}. Correct it.", path.name)) from error


def usual_groups(settings: Settings | None) -> tuple[Group, ...]:
    """For matching the names in two tables. Settings with no species still know those of the North Sea."""
    return (settings and settings.groups) or load_settings(None, FileReader()).groups


class _Parser:
    def __init__(self, label: str) -> None:
        self.label = label

    def fail(self, cause: str) -> NoReturn:
        raise InputError(Problem(cause, self.label))

    def table(self, values: Any, kind: str) -> Mapping[str, Any]:
        known = _KINDS[kind]
        if not isinstance(values, Mapping):
            self.fail(f"each {kind} must be a table with keys among {listing(known)}.")
        for key, value in values.items():
            if key not in known:
                self.fail(f'"{key}" is not a setting.{suggestion(key, known) or f" There are {listing(known)}."}')
            if not isinstance(list(value) if isinstance(value, tuple) else value, known[key]):
                self.fail(f"{key} cannot be {value!r}. docs/diets.md shows its form.")
        return values

    def numbers(self, key: str, values: Any) -> tuple[float, ...]:
        if not all(isinstance(value, int | float) and abs(value) < 1e15 for value in values):
            self.fail(f"{key} must be a list of numbers, not {values!r}.")
        return tuple(values)

    def parse(self, given: Mapping[str, Any]) -> Settings:
        values = dict(self.table(given, ""))
        if "base" in values:
            if values["base"] != "north-sea":
                self.fail('base can only be "north-sea". Leave it out for another sea.')
            base = tomllib.loads(_north_sea())
            own = [self.table(group, "species") for group in values.get("species", [])]
            kept = [group for group in base["species"] if group["name"] not in {new.get("name") for new in own}]
            values = base | values | {"species": own + kept, "areas": base["areas"] | values.get("areas", {})}
        sizes = {key: self.numbers(key, values.get(key, SIZES)) for key in ("predator_sizes", "prey_sizes")}
        for key, bounds in sizes.items():
            if not bounds or bounds[0] < 0 or list(bounds) != sorted(set(bounds)):
                self.fail(f"{key} must be rising lower bounds in mm, such as [100, 150, 200].")
        temperature = self.numbers("temperature", values.get("temperature", ()))
        if len(temperature) not in (0, 4) or not all(-3 <= degrees <= 40 for degrees in temperature):
            self.fail("temperature needs one value in °C for each of the four quarters.")
        weights = {level: choices[0] for level, choices in WEIGHTS.items()} | values.get("weights", {})
        for level, choice in weights.items():
            if choice not in WEIGHTS.get(level, ()):
                options = "; ".join(f"{name} = {' or '.join(choices)}" for name, choices in WEIGHTS.items())
                self.fail(f"weights cannot have {level} = {choice!r}. Use {options}.")
        return Settings(
            self.label,
            sizes["predator_sizes"],
            sizes["prey_sizes"],
            temperature,
            values.get("allocate", True),
            values.get("min_hauls", 1),
            weights,
            *self.areas(values.get("areas", {})),
            self.groups(values.get("species", [])),
            as_written=values.get("as_written", False),
        )

    def areas(self, areas: Mapping[Any, Any]) -> tuple[dict[str, str], dict[str, float]]:
        area_of: dict[str, str] = {}
        size = {}
        for name, area in areas.items():
            own = {r for block in self.table(area, "area").get("rectangles", []) for r in _block(str(block))}
            if shared := sorted(own & area_of.keys()):
                self.fail(f"rectangle {shared[0]} is in both area {area_of[shared[0]]} and area {name}. Keep one.")
            area_of |= dict.fromkeys(own, str(name))
            size[str(name)] = float(area.get("size", len(own) or -1))
            if not 0 <= size[str(name)] < 1e15:
                self.fail(f"area {name} needs its rectangles, or a size of 0 or more.")
        return area_of, size

    def groups(self, tables: list[Any]) -> tuple[Group, ...]:
        groups: list[Group] = []
        for table in tables:
            values = dict(self.table(table, "species"))
            if not values.get("name") or values["name"] in {OTHER, UNKNOWN, *(group.name for group in groups)}:
                self.fail(f'each [[species]] needs a name of its own, other than "{OTHER}" and "{UNKNOWN}".')
            codes = [
                self.numbers("nodc", c if isinstance(c, list | tuple) and c else [c]) for c in values.get("nodc", [])
            ]
            split = {stock: a if isinstance(a, list | tuple) else [a] for stock, a in values.get("split", {}).items()}
            values |= {key: tuple(map(str, values.get(key, ()))) for key in ("names", "within", "shared_among")}
            values |= {"nodc": tuple((code[0], code[-1]) for code in codes)}
            values |= {"aphia": self.numbers("aphia", values.get("aphia", ()))}
            values |= {"split": {str(area): stock for stock, areas in split.items() for area in areas}}
            groups.append(Group(**values))
        known = [OTHER, *(stock for group in groups for stock in group.stocks)]
        for group in groups:
            for name in filter(None, (*group.shared_among, group.as_prey)):
                if name not in known or name == group.name:
                    self.fail(
                        f'{group.name} refers to "{name}", which is no other species here.{suggestion(name, known)}'
                    )
        return tuple(groups)


def _block(text: str) -> list[str]:
    """The rectangles between two corners, such as 40F0-43F4. Any other text is one rectangle."""
    first, _, last = text.partition("-")
    low, high = rectangle_position(first), rectangle_position(last)
    if low is None or high is None:
        return [text]
    rows, columns = (range(min(ends), max(ends) + 1) for ends in zip(low, high, strict=True))
    return [rectangle_name(row, column) for row in rows for column in columns]
