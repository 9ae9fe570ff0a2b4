"""Suitabilities straight from diets and known biomasses, with no VPA."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from numbers import Real
from pathlib import Path
from typing import TypeAlias

import numpy as np
import pandas as pd

from suitstat.assessment.notes import scarcity_notes
from suitstat.assessment.sea import Sea
from suitstat.errors import InputError
from suitstat.multispecies import outputs
from suitstat.multispecies.anchor import Exposure
from suitstat.multispecies.diets import DietsByAge
from suitstat.multispecies.grid import Grid
from suitstat.multispecies.pooling import Pooling
from suitstat.multispecies.predation import Estimator, OtherFood
from suitstat.phrases import counted, ranges
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.suitability.coupling import fit_to
from suitstat.suitability.feeding import Feeding
from suitstat.suitability.fit import Fit
from suitstat.tables.arrays import Array
from suitstat.tables.diet_forms import ONE_DIET
from suitstat.tables.findings import Findings
from suitstat.tables.keys import found_in
from suitstat.tables.known_tables import KnownTables
from suitstat.tables.noise_levels import NoiseLevels
from suitstat.tables.result import Origin, Result
from suitstat.tables.schema import BIOMASS, DIET, KEY, OTHER_FOOD, STEP

OtherBiomass: TypeAlias = Table | Mapping[str, float] | float | None


@dataclass(frozen=True, eq=False, repr=False)
class SuitabilityResult(Result):
    """``suitability`` and ``pooled_suitability`` have the same columns as those of an MSVPA.

    Ages are blank for whole species. ``caveats`` are the notes that belong beside the answer.
    """

    suitability: pd.DataFrame
    pooled_suitability: pd.DataFrame
    caveats: tuple[str, ...] = field(default=(), kw_only=True)
    _comparable: pd.Series | None = field(default=None, kw_only=True)

    def describe(self) -> str:
        table = self.suitability
        return (
            f"{counted(len(table), 'suitability', 'suitabilities')} of"
            f" {counted(table['predator'].nunique(), 'predator')} in {ranges(table['year'])}, from diets and known"
            " biomasses."
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        return {"suitability": self.suitability, "pooled_suitability": self.pooled_suitability}


def estimate_suitability(
    diet: Table, biomass: Table, other_biomass: OtherBiomass, *, key: Table | None = None, encoding: str | None = None
) -> SuitabilityResult:
    """Apply Sparre's (1991) equation 5 to biomasses from a survey or an assessment.

    Parameters
    ----------
    diet, key
        Tables as in a dataset, or their paths. Ages may be left out, and prey with no biomass count as other food.
        The key turns sizes into ages.
    biomass
        Columns year, species and biomass, and any of quarter, age, cv and weight (kg).
    other_biomass
        Of other food, in the same unit: one number, one for each predator, or an other_food table. None gives it
        the mean biomass of all listed species together.

    Examples
    --------
    >>> import pandas as pd
    >>> diet = pd.DataFrame({"year": 2024, "predator": "Cod", "prey": ["Sprat", "Herring"], "share": 0.4})
    >>> biomass = pd.DataFrame({"year": 2024, "species": ["Sprat", "Herring"], "biomass": [100, 400]})
    >>> result = suitstat.estimate_suitability(diet, biomass, other_biomass=200)
    >>> result.suitability[["prey", "share", "suitability"]].round(3)
          prey  share  suitability
    0  Herring    0.4        0.167
    1    Other    0.2        0.167
    2    Sprat    0.4        0.667
    """
    return KnownSea(diet, biomass, other_biomass, key, encoding).result("Biomasses are taken as known, without error.")


class KnownSea(Sea):
    """``listed``, ``tonnes`` and ``numbers`` are by step and group."""

    most_fits = 10  # surveys run for decades, and each fit is then slow

    def __init__(
        self, diet: Table, biomass: Table, other_biomass: OtherBiomass, key: Table | None, encoding: str | None
    ) -> None:
        reader, findings = FileReader(encoding), Findings()
        if isinstance(other_biomass, Mapping):
            other_biomass = pd.DataFrame(list(other_biomass.items()), columns=["predator", "biomass"])
        for_all = float(other_biomass) if isinstance(other_biomass, Real) else None
        if for_all is not None and not 0 < for_all < np.inf:
            raise InputError(f"The biomass of other food must be above 0 tonnes, not {other_biomass}.")
        given = {DIET: diet, BIOMASS: biomass, KEY: key, OTHER_FOOD: None if for_all else other_biomass}
        raw = {schema: as_table(table, schema, reader) for schema, table in given.items()}
        self.tables = tables = KnownTables.of(raw, for_all, findings)

        fish, other = tables.biomass, tables.other_food.set_index("predator")["biomass"]
        self.grid = grid = Grid.spanning(fish, tables.cells, tables.classes)
        self.listed = grid.spread((fish, pd.Series(1.0, fish.index))) > 0
        self.tonnes, self.weight = (grid.spread((fish, fish[name])) for name in ("biomass", "weight"))
        self.numbers = self.tonnes / np.where(self.weight > 0, self.weight, 1)
        self.diets = diets = self._by_age(tables.diet)
        if diets.eaters.empty:
            raise InputError("The sampled size classes cover less than half of every predator age. Check the key.")
        assumed = grid.groups["species"].map(other).fillna(0).to_numpy(float)
        in_sea = self.tonnes[:, : grid.prey_count]
        self.exposure = Exposure(grid.season, in_sea, np.broadcast_to(assumed, self.tonnes.shape))
        pooling, self.in_sea = Pooling(grid.season[diets.step], diets.group, len(grid.groups)), in_sea[diets.step]
        self._estimator = Estimator(diets.shares(), None, pooling, OtherFood("biomass", assumed), self.in_sea)
        self._estimate = self._estimator.estimate(self.in_sea)
        self.exposed, self.unlisted = self._estimate.biomass, self._estimate.biomass == 0
        # Where a prey is unknown, the others leave room for its usual suitability, so that years can be compared.
        usual = self._estimate.preferences.suitability[grid.season[diets.step], diets.group]
        self.suitability = self._estimate.suitability * (1 - (usual * self.unlisted).sum(axis=1, keepdims=True))
        self.has_one_diet = ONE_DIET in findings.notes
        self.caveats = (*findings.caveats, *diets.prey_ages.caveats)
        self.notes = (*reader.notes, *findings.notes, *diets.notes)
        name = Path(diet).name if isinstance(diet, str | Path) else Origin.name
        self.origin, self.settings = Origin(name, inputs=reader.inputs), {"other_biomass": other.to_dict()}

    @property
    def estimator(self) -> Estimator:
        return self._estimator

    def _by_age(self, diet: pd.DataFrame) -> DietsByAge:
        return DietsByAge(diet, self.tables.key, self.tables.cells, self.grid, self.numbers)

    def with_typical_cv(self, levels: NoiseLevels) -> NoiseLevels:
        """For the model, which takes one error for all fish: the table's median, together with any further one."""
        cvs = self.tables.survey_cvs
        if cvs is None:
            return levels
        return replace(levels, biomass_cv=round(float(np.hypot(cvs["cv"].median(), levels.biomass_cv)), 2))

    def scarcity_notes(self, *, by_mean: bool) -> list[str]:
        """Not of prey that were eaten but had no biomass, which have a caveat of their own."""
        cells = self.grid.steps.iloc[self.diets.step].merge(self.grid.prey["species"], "cross")
        eaten = np.pad(found_in(cells, self.tables.gaps[[*STEP, "prey"]]).reshape(self.in_sea.shape), ((0, 0), (0, 1)))
        scarcity = np.where(eaten & self.unlisted, 1, self.estimator.scarcity)
        caveats, notes = scarcity_notes(self.grid, self.diets, scarcity, by_mean)
        return caveats + notes

    def result(self, *notes: str) -> SuitabilityResult:
        grid, diets = self.grid, self.diets
        known = np.where(self.weight > 0, self.weight, np.nan), np.where(self.listed, self.tonnes, np.nan)
        columns = {"share": self.estimator.share, "prey_biomass": self.exposed}
        columns["prey_weight"] = outputs.with_other(known[0][diets.step, : grid.prey_count], np.nan)
        columns["suitability"], columns["comparable"] = self._estimate.suitability, self.suitability
        table = grid.labelled(outputs.suitability_table(grid, diets, np.arange(len(diets.eaters)), *known, **columns))
        comparable = table.pop("comparable")
        if not np.allclose(comparable, table["suitability"]):
            notes += (
                "Each year's suitabilities add up to 1, so in a year when one prey has no biomass the others are"
                " higher. The test, the kernel and the means allow for that, but a kernel of suitability.csv does not.",
            )
        return SuitabilityResult(
            table,
            grid.labelled(outputs.pooled_table(grid, self._estimate.preferences.suitability)),
            caveats=self.caveats,
            _comparable=comparable,
            notes=tuple(dict.fromkeys([*self.caveats, *self.scarcity_notes(by_mean=True), *notes, *self.notes])),
            origin=self.origin,
            settings=self.settings,
        )

    def fit(self, observations: Array, diets: DietsByAge | None = None) -> Fit:
        """The suitability model, from the observations of each sample."""
        diets, groups = diets or self.diets, self.grid.groups
        # A predator needs no biomass. One that has none in any year is taken to be there in all.
        unlisted = ~self.listed.any(axis=0)
        feeds = (self.tonnes > 0) | unlisted
        sampled = groups.index.isin(self.diets.group)
        coded = groups["species"].isin(groups.loc[groups["age"] < 0, "species"]).to_numpy()
        feeds[:, coded] = sampled[coded]
        feeds[diets.step, diets.group] = True
        feeding = Feeding(self.grid, diets, self.weight, np.where(unlisted, 1, self.numbers), feeds, observations)
        return fit_to(feeding, self.exposure)

    def fit_to_years(self, years: np.ndarray, observations: Array) -> Fit:
        diet = self.tables.diet
        return self.fit(observations, self._by_age(diet[diet["year"].isin(years)]))
