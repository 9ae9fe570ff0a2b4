"""One survey made ready to compile: its samples, weights and amounts."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError, require_choice
from suitstat.phrases import listing
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table
from suitstat.stomachs.abundance import SurveyAbundance
from suitstat.stomachs.automatic import from_records, north_sea_evidence
from suitstat.stomachs.bootstrap import HaulBootstrap
from suitstat.stomachs.compiler import Compiler
from suitstat.stomachs.evacuation import Evacuation
from suitstat.stomachs.hierarchy import Hierarchy
from suitstat.stomachs.ices_tables import IcesTables
from suitstat.stomachs.settings import AUTO, Settings, SettingsSource, load_settings, usual_groups
from suitstat.stomachs.survey import STRATUM, prepare_survey, require_weights
from suitstat.tables.arrays import Array, ratio
from suitstat.tables.result import Origin
from suitstat.tables.schema import OTHER
from suitstat.tables.selection import Selection
from suitstat.tables.stomachs import Stomachs


@dataclass(frozen=True, eq=False)
class Recipe:
    """Stomachs, and everything that says how to compile them."""

    stomachs: Stomachs
    settings: Settings
    tables: IcesTables | None
    correction: str
    selection: Selection
    origin: Origin
    chosen_by: str = ""  # why the settings were chosen, if none were given
    abundance: SurveyAbundance | None = None

    @classmethod
    def of(
        cls,
        stomachs: Stomachs,
        settings: SettingsSource = None,
        tables: str | Path | None = "auto",
        correction: str = "none",
        years: Iterable[int] | None = None,
        quarters: Iterable[int] | None = None,
        predators: Iterable[str] | None = None,
        catch_rates: Table | None = None,
    ) -> "Recipe":
        if not isinstance(stomachs, Stomachs):
            raise InputError(f"Expected Stomachs, not {type(stomachs).__name__}. Get them from read_stomachs().")
        require_choice("correction", correction, ("none", "cylinder"))
        reader = FileReader(inputs=dict(stomachs.origin.inputs))
        (loaded, chosen_by), found = _settings(settings, stomachs, reader), IcesTables.find(tables, stomachs, reader)
        if correction == "cylinder" and found is None:
            raise InputError("The cylinder model needs ICES's parameters. Add --tables year-of-the-stomach.")
        abundance = None if catch_rates is None else SurveyAbundance.read(catch_rates, reader)
        origin, selection = replace(stomachs.origin, inputs=reader.inputs), Selection.of(years, quarters, predators)
        loaded = abundance.applied_to(loaded) if abundance else loaded
        return cls(stomachs, loaded, found, correction, selection, origin, chosen_by, abundance)

    @property
    def caveats(self) -> tuple[str, ...]:
        """Of the records, and of settings that rest on a guess."""
        guessed = (
            "The species are the North Sea's, so its settings are used, and other prey count as other food."
            " --settings auto takes all prey as written."
        )
        return (*self.stomachs.caveats, *[guessed] * (self.chosen_by == "species"))

    def for_dataset(self) -> "Recipe":
        """A dataset brings its own species and size classes. Any other sea gets only the North Sea's names for them."""
        settings = self.settings
        if self.chosen_by == "records":
            settings = replace(load_settings(None, FileReader()), area_of={}, area_size={}, temperature=())
        elif settings.label == AUTO:
            settings = replace(settings, groups=usual_groups(None), as_written=False)
        return replace(self, settings=self.abundance.applied_to(settings) if self.abundance else settings, chosen_by="")

    @property
    def record(self) -> dict[str, Any]:
        """For summary.json."""
        own = {name: getattr(self.settings, name) for name in ("weights", "allocate", "min_hauls")}
        used = {
            "compilation": self.settings.label,
            "ices_tables": self.tables is not None,
            "correction": self.correction,
            "catch_rates": self.abundance is not None,
        }
        return {**asdict(self.selection), **used, **own}


def _settings(source: SettingsSource, stomachs: Stomachs, reader: FileReader) -> tuple[Settings, str]:
    if source is None and (evidence := north_sea_evidence(stomachs, north_sea := load_settings(None, reader))):
        return north_sea, evidence
    if source is None or (source == AUTO and not Path(AUTO).is_file()):
        return load_settings(from_records(stomachs), reader, AUTO), "records" * (source is None)
    return load_settings(source, reader), ""


class Compilation:
    """With ``any_basis``, records that have no weights give shares by number, or else by occurrence."""

    def __init__(self, recipe: Recipe, classes: pd.DataFrame | None = None, *, any_basis: bool = False) -> None:
        self.recipe = recipe
        self.survey = survey = prepare_survey(recipe.stomachs, recipe.settings, recipe.selection, classes)
        if not any_basis:
            require_weights(survey)
        self.caveats = (*survey.caveats, *recipe.caveats)
        self.notes = list(dict.fromkeys([*self.caveats, *recipe.stomachs.notes, *survey.notes]))
        self.hierarchy = Hierarchy(survey, self._abundance())
        self.weights = self.hierarchy.weigh()
        self.bootstrap = HaulBootstrap(survey.samples)
        self.evacuation = Evacuation(survey, recipe.tables)
        self.prey_amounts = self._corrected() if recipe.correction == "cylinder" else self.evacuation.prey_content
        if survey.basis != "weight":
            amounts = survey.prey["count" if survey.basis == "number" else "part"].fillna(0).to_numpy(float)
            self.prey_amounts = amounts * survey.samples["per_fish"].to_numpy()[self.evacuation.row]
        self.compiler = Compiler(survey, self.hierarchy, self.prey_amounts)
        self.shares = self.compiler.shares(self.weights)[:, 0]
        if not (self.shares > 0).any():
            raise InputError("The selected stomachs hold no weighed food, so there is no diet. Check the prey weights.")
        self._note_choices()

    def warn(self, caveat: str) -> None:
        self.caveats += (caveat,)
        self.notes.append(caveat)

    def _abundance(self) -> pd.Series | None:
        """A survey's, or else ICES's. The hierarchy falls back on the samples' own catch rates."""
        recipe, survey = self.recipe, self.survey
        surveyed = recipe.abundance.of(survey, self.notes) if recipe.abundance else None
        published = recipe.tables.abundance(survey) if recipe.tables else None
        given = published if surveyed is None else surveyed if published is None else surveyed.fillna(published)
        if survey.settings.weights["areas"] != "abundance":
            return given

        def classes(values: pd.Series | None) -> set[int]:
            return set() if values is None else set(survey.samples["stratum"][values > 0])

        rest = len(survey.strata) - len(classes(surveyed))
        start = "Predator abundance by area is" if surveyed is None else "For the others it is"
        if covered := len(classes(published) - classes(surveyed)):
            self.notes.append(
                f"{start} from ICES's area_fac.csv for {covered:,} of {rest:,} size classes, and from the samples' own"
                " catch rates for any others. --tables none turns that off."
            )
        elif rest:
            self.notes.append(f"{start} estimated from the samples' own catch rates.")
        return given

    def _corrected(self) -> Array:
        rate = self.evacuation.prey_cylinder_rate()
        unknown = np.isnan(rate)
        if unknown.any():
            names = self.survey.samples["predator"].iloc[self.evacuation.row[unknown]].unique()
            self.notes.append(
                f"There are no evacuation parameters for {listing(names)}, whose diets are not corrected."
            )
        return np.where(unknown, self.evacuation.prey_content, rate)

    def _note_choices(self) -> None:
        if self.recipe.settings.label == AUTO and self.recipe.settings.as_written:
            self.notes.append(
                "Species and prey are taken as written, and size classes from the lengths. To change that, edit"
                " a copy of settings.toml and give it with --settings."
            )
        weights = {
            level: choice.replace("_", " ").replace("sqrt", "the root of")
            for level, choice in self.hierarchy.choices.items()
        }
        weighting = "Samples are weighted by {samples}, rectangles by {rectangles} and areas by {areas}."
        self.notes.append(
            ("Every stomach counts alike." if set(weights.values()) == {"stomachs"} else weighting.format(**weights))
            + f" Diets are {'corrected' if self.recipe.correction == 'cylinder' else 'not corrected'}"
            " for how fast each prey is digested."
        )
        foodless = len(self.survey.strata) - len(set(self.compiler.stratum[self.shares > 0]))
        if foodless:
            self.notes.append(f"{foodless:,} of {len(self.survey.strata):,} size classes have no food, and so no diet.")

    def food(self) -> Array:
        """What each sample adds to the mean food of its stratum."""
        return self.hierarchy.sample_shares() * self.evacuation.by_sample(self.prey_amounts)

    def effective_hauls(self) -> Array:
        """Kish's count for each stratum: fewer than its hauls, as far as a few of them supply most of the food."""
        by_haul = self.survey.samples.assign(food=self.food()).groupby(["stratum", "haul_number"])["food"].sum()
        parts = by_haul / by_haul.groupby("stratum").transform("sum")
        return ratio(np.ones(1), np.asarray((parts**2).groupby("stratum").sum()))

    def diet(self, shares: Array | None = None) -> pd.DataFrame:
        """The diet table of a dataset, indexed by the compiler's rows."""
        shares = self.shares if shares is None else shares
        rows = self.compiler.rows.assign(share=shares).join(self.survey.strata, on="stratum")
        rows = rows.assign(other=rows["prey"] == OTHER, order=pd.to_numeric(rows["prey_size"], errors="coerce"))
        rows = rows[rows["share"] > 0].sort_values(["stratum", "other", "prey", "order"])
        columns = [*STRATUM, "prey", "prey_size", "share", "hauls", "predator_length", "predator_min_length"]
        return rows.assign(prey_size=rows["prey_size"].mask(rows["other"]))[columns]
