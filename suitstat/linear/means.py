"""LS-means or slopes, and the contrasts among them."""

import itertools
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError, require_choice
from suitstat.linear.inference import ADJUSTMENTS, Inference, adjusted_p_values
from suitstat.tables.arrays import Array
from suitstat.tables.result import Result

MOST_MEANS = 316  # in one group, which makes 50,000 pairs


@dataclass(frozen=True, eq=False, repr=False)
class Means(Result):
    """``table`` has one row for each combination of ``by`` and ``factors``. The notes say how it was averaged."""

    table: pd.DataFrame
    factors: tuple[str, ...]
    by: tuple[str, ...]
    _functions: Array = field(kw_only=True)
    _inference: Inference = field(kw_only=True)

    def describe(self) -> str:
        return f"{self.table['estimable'].sum()} of {len(self.table)} are estimable."

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"lsmeans": self.table}

    def __repr__(self) -> str:
        shown = self.table[[*self.by, *self.factors, "estimate", "se", "lower", "upper", "note"]]
        return f"{shown.to_string(index=False, na_rep='', max_colwidth=70, max_rows=60)}\n{super().__repr__()}"

    def contrasts(
        self, custom: Mapping[str, Mapping[Any, float]] | None = None, *, adjust: str = "holm", level: float = 0.95
    ) -> pd.DataFrame:
        """All pairwise differences within each ``by`` group, or custom contrasts.

        A contrast can be estimable when the means in it are not.

        Parameters
        ----------
        custom
            The weights of each named contrast, such as ``{"a - rest": {"a": 1, "b": -0.5, "c": -0.5}}``.
            With several factors a level is a tuple.
        adjust
            ``"holm"``, ``"fdr"`` (Benjamini-Hochberg), ``"tukey"`` or ``"none"``. It fills
            ``p_adjusted`` within each group; ``p_value`` and the intervals are never adjusted.
        """
        require_choice("adjust", adjust, ADJUSTMENTS)
        if custom is not None and adjust == "tukey":
            raise InputError('Tukey\'s adjustment is for pairwise differences. Use adjust="holm".')
        cells = self.table[list(self.factors)].drop_duplicates()
        levels = [row[0] if len(row) == 1 else row for row in cells.itertuples(index=False, name=None)]
        names, weights = _pairwise(levels) if custom is None else _custom(custom, levels)
        parts = []
        for start in range(0, len(self.table), len(levels)):
            functions = weights @ self._functions[start : start + len(levels)]
            table = self._inference.table(np.where(np.abs(functions) < 1e-13, 0, functions), level)
            compared = int(weights[table["estimable"]].any(axis=0).sum())
            table.insert(table.columns.get_loc("estimable"), "p_adjusted", adjusted_p_values(table, adjust, compared))
            group = pd.DataFrame({name: [self.table[name].iloc[start]] * len(names) for name in self.by})
            parts.append(pd.concat([group, names, table], axis=1))
        return pd.concat(parts, ignore_index=True)


def _label(level: Any) -> str:
    return " ".join(map(str, level)) if isinstance(level, tuple) else str(level)


def _pairwise(levels: list[Any]) -> tuple[pd.DataFrame, Array]:
    if len(levels) > MOST_MEANS:
        raise InputError(f"{len(levels):,} means have too many pairs. Compare them within groups, with by.")
    pairs = np.array(list(itertools.combinations(range(len(levels)), 2)), dtype=int).reshape(-1, 2)
    first, second = ([_label(levels[number]) for number in side] for side in pairs.T)
    names = {"contrast": [f"{a} - {b}" for a, b in zip(first, second, strict=True)], "first": first, "second": second}
    identity = np.eye(len(levels))
    return pd.DataFrame(names), identity[pairs[:, 0]] - identity[pairs[:, 1]]


def _custom(custom: Mapping[str, Mapping[Any, float]], levels: list[Any]) -> tuple[pd.DataFrame, Array]:
    weights = np.zeros((len(custom), len(levels)))
    for row, (name, parts) in enumerate(custom.items()):
        for level, weight in parts.items():
            require_choice(f'A level in the contrast "{name}"', level, levels)
            weights[row, levels.index(level)] = weight
    return pd.DataFrame({"contrast": list(custom)}), weights
