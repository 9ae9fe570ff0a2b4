"""The record of a dataset's faults. Those with a plain remedy are mended, unless they are to be kept."""

import copy

import pandas as pd

from suitstat.readers.faults import FaultChoices
from suitstat.tables.dataset import FLAG_COLUMNS, Dataset, flag_notes


class DatasetFaults:
    def __init__(self, choices: FaultChoices) -> None:
        self.choices = choices
        self._rows: list[tuple[str, str, str, int, str, str]] = []

    def found(self, fault: str, species: str, records: int, evidence: str, remedy: str, *, plain: bool) -> bool:
        """Whether to mend it. A remedy that is not ``plain`` is left to the user."""
        status = "kept" if self.choices.keeps(fault) else "repaired" if plain else "open"
        self._rows.append((species, fault, status, records, evidence, remedy))
        return status == "repaired"

    def marked(self, data: Dataset, **mended: pd.DataFrame) -> Dataset:
        """With its flags and their notes. Mending changes nothing that the checks of a dataset look at."""
        flags = pd.DataFrame(self._rows, columns=FLAG_COLUMNS)
        data = copy.copy(data)
        vars(data).update(mended, flags=flags, notes=(*data.notes, *flag_notes(flags)))
        return data
