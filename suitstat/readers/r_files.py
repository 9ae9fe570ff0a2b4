"""R files that hold stomachs."""

import io
import warnings
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError, Problem
from suitstat.readers.decoding import FileReader

R_ENDINGS = (".rdata", ".rda", ".rds")


def _factor(codes: Any, attributes: Mapping[str, Any]) -> np.ndarray:
    """As plain text, because R lets NA be a level and pandas does not."""
    return np.asarray(np.array([*attributes["levels"], None], dtype=object)[np.ma.filled(codes, 0).astype(int) - 1])


def read_r_file(path: Path, reader: FileReader) -> pd.DataFrame:
    """From the tables PRED and PREY, or from one flat table."""
    import rdata  # slow to import, and only this reader needs it

    content = reader.content(path)
    classes = {**rdata.conversion.DEFAULT_CLASS_MAP, "factor": _factor, "ordered": _factor}
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about R classes, which are read as plain lists
            read = rdata.read_rds if path.suffix.lower() == ".rds" else rdata.read_rda
            objects = read(io.BytesIO(content), constructor_dict=classes)
    except Exception as error:  # the parser raises whatever a damaged file leads it to
        raise InputError(Problem(f"cannot read this as an R file ({error!r}). Save it again.", path.name)) from error
    candidates = [objects, *(objects.values() if isinstance(objects, dict) else [])]
    usable = [c for c in candidates if isinstance(c, dict) and {"PRED", "PREY"} <= c.keys()]
    usable = usable or [c for c in candidates if isinstance(c, pd.DataFrame)]
    if len(usable) != 1 or (
        isinstance(usable[0], dict) and not all("sample_id" in usable[0][t] for t in ("PRED", "PREY"))
    ):
        cause = "expected one object with the tables PRED and PREY, joined by sample_id, or one data frame."
        raise InputError(Problem(cause, path.name))
    table = usable[0] if isinstance(usable[0], pd.DataFrame) else _flat(usable[0]["PRED"], usable[0]["PREY"], path.name)
    table = table.set_axis(np.arange(len(table)) + 1)
    table.attrs = {"source": path.name}
    return table


def _flat(predators: pd.DataFrame, prey: pd.DataFrame, source: str) -> pd.DataFrame:
    keys = [name for name in ("sample_id", "fish_id") if name in predators and name in prey]
    if predators.duplicated(keys).any():
        first = "/".join(map(str, predators.loc[predators.duplicated(keys), keys].iloc[0]))
        cause = f"PRED has two rows of {first}, so PREY cannot be joined to it. Give both tables a fish_id."
        raise InputError(Problem(cause, source))
    own = prey[[*keys, *prey.columns.difference(predators.columns)]]
    stray = own[~pd.MultiIndex.from_frame(own[keys]).isin(pd.MultiIndex.from_frame(predators[keys]))]
    return pd.concat([predators.merge(own, how="left", on=keys), *([stray] if len(stray) else [])])
