"""The years, quarters and predators that a study looks at."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import listing, ranges, suggestion
from suitstat.tables.keys import as_list, match_names


@dataclass(frozen=True)
class Selection:
    """None stands for all."""

    years: tuple[int, ...] | None = None
    quarters: tuple[int, ...] | None = None
    predators: tuple[str, ...] | None = None

    @classmethod
    def of(
        cls, years: Iterable[int] | None, quarters: Iterable[int] | None, predators: Iterable[str] | None
    ) -> "Selection":
        def chosen(values: Any) -> Any:
            return None if values is None else tuple(as_list(values))

        return cls(chosen(years), chosen(quarters), chosen(predators))

    def notes(self, table: pd.DataFrame) -> list[str]:
        """On what was asked for but is not there."""
        rows = table[self.mask(table)]
        asked = {"year": self.years, "quarter": self.quarters}
        absent = {column: set(values or ()) - set(rows[column].dropna()) for column, values in asked.items()}
        return [
            f"The selection has no diets in {column} {ranges(values)}." for column, values in absent.items() if values
        ]

    def mask(self, table: pd.DataFrame) -> pd.Series:
        """Raises if a predator is unknown, or if nothing is left."""
        kept = pd.Series(True, table.index)
        if self.predators is not None:
            known = list(table["predator"].unique())
            names = match_names(self.predators, known)
            for name in names:
                if name not in known:
                    hint = suggestion(name, known) or f" There are {listing(known, 30)}."
                    raise InputError(f'There are no diets of a predator "{name}".{hint}')
            kept &= table["predator"].isin(names)
        for column, values in (("year", self.years), ("quarter", self.quarters)):
            if values is not None:
                available = ranges(table.loc[kept, column].dropna()) or "none"
                kept &= table[column].isin(values)
                if not kept.any():
                    raise InputError(f"There are no diets in {column} {listing(values, 4)}. Choose among: {available}.")
        return kept
