"""Rice's kernel formula, its alternatives, and what is left of them in a smaller design."""

import re

import pandas as pd

from suitstat.phrases import listing

_FACTORS = ("quarter", "predator", "prey")
_PAIRS = "predator:prey + quarter:predator + quarter:prey"
_SPECIES = f"quarter + predator + prey + {_PAIRS}"
_SLOPES = "predator:log_ratio + prey:log_ratio"
RICE = f"{_SPECIES} + {_SLOPES} + log_ratio_sq"
NESTINGS = {
    "Rice's kernel": RICE,
    "No size preference": _SPECIES,
    "One slope": f"{_SPECIES} + log_ratio + log_ratio_sq",
    "Slope by predator": f"{_SPECIES} + predator:log_ratio + log_ratio_sq",
    "Slope by prey": f"{_SPECIES} + prey:log_ratio + log_ratio_sq",
    "Slope by predator-prey pair": f"{_SPECIES} + predator:prey:log_ratio + log_ratio_sq",
    "Curvature by predator": f"{_SPECIES} + {_SLOPES} + predator:log_ratio_sq",
    "Curvature by predator and by prey": f"{_SPECIES} + {_SLOPES} + predator:log_ratio_sq + prey:log_ratio_sq",
    "No interactions": f"quarter + predator + prey + {_SLOPES} + log_ratio_sq",
    "Three-way interaction": f"{_SPECIES} + quarter:predator:prey + {_SLOPES} + log_ratio_sq",
}
# The square is computed inside the formula, so that it follows log_ratio in LS-means and slopes.
_SQUARE = "I(log_ratio ** 2)"
LABELS = {_SQUARE: "log_ratio_sq"}


def for_design(terms: str, rows: pd.DataFrame) -> tuple[str, list[str]]:
    """The terms without factors that have one level, and a note on each of those. Size needs weights."""
    unweighed = bool(rows["log_ratio"].isna().any())
    single = [factor for factor in _FACTORS if rows[factor].nunique() == 1]
    parts = [term.split(":") for term in terms.split(" + ") if not (unweighed and "log_ratio" in term)]
    kept = list(dict.fromkeys(":".join(part for part in term if part not in single) for term in parts))
    kept = [term for term in kept if term and not any(other.endswith(f":{term}") for other in kept if "log" in term)]
    notes = [
        f"There is one {factor} ({rows[factor].iloc[0]}), so the kernel has no"
        f" {listing(':'.join(term) for term in parts if factor in term)} terms."
        for factor in single
    ]
    notes += ["There are no weights of predators and prey, so the kernel has no size terms."] * unweighed
    return " + ".join(kept) or "1", notes


def for_patsy(formula: str) -> str:
    whole = formula if "~" in formula else f"log_suitability ~ {formula}"
    return re.sub(r"\blog_ratio_sq\b", _SQUARE, whole)
