"""A trawl survey's catch rates, and the abundance of sampled predators by area that they give."""

from collections import Counter
from dataclasses import dataclass, replace

import pandas as pd

from suitstat.errors import InputError
from suitstat.phrases import counted, listing, ranges
from suitstat.readers.decoding import FileReader
from suitstat.readers.sheets import Table, as_table
from suitstat.stomachs.settings import AUTO, Settings, usual_groups
from suitstat.stomachs.survey import Survey
from suitstat.stomachs.taxa import as_known
from suitstat.tables.dataset import type_or_empty
from suitstat.tables.findings import Findings
from suitstat.tables.keys import check_duplicates, unify_spelling
from suitstat.tables.rectangles import rectangle_position
from suitstat.tables.schema import CATCH_RATES, STEP


def read_catch_rates(source: Table, reader: FileReader, findings: Findings) -> pd.DataFrame:
    """Every row has its area's size."""
    rates = type_or_empty(as_table(source, CATCH_RATES, reader), CATCH_RATES, findings)
    unify_spelling([(rates, "species")], findings)
    check_duplicates(rates, CATCH_RATES, findings)
    findings.raise_problems()
    size = rates.groupby("area")["area_size"].transform("mean")
    if size.isna().any():
        findings.note("The catch rates lack an area_size, so the areas count as equal.")
    return rates.assign(area_size=1.0 if size.isna().any() else size)


@dataclass(frozen=True, eq=False)
class SurveyAbundance:
    rates: pd.DataFrame
    notes: tuple[str, ...]

    @classmethod
    def read(cls, source: Table, reader: FileReader) -> "SurveyAbundance":
        findings = Findings()
        return cls(read_catch_rates(source, reader, findings), tuple(findings.notes))

    def applied_to(self, settings: Settings) -> Settings:
        """Areas are weighted by abundance. A surveyed rectangle that lies in no area is one itself."""
        if settings.weights["areas"] != "abundance" and settings.label != AUTO:
            raise InputError(f'The catch rates have no use, since {settings.label} does not set areas = "abundance".')
        rectangles = {name: name for name in self.rates["area"].unique() if rectangle_position(name)}
        weights = {**settings.weights, "areas": "abundance"}
        return replace(settings, weights=weights, area_of={**rectangles, **settings.area_of})

    def of(self, survey: Survey, notes: list[str]) -> pd.Series:
        """For each sample, its size class's abundance in its area; blank if the survey has none of that class."""
        samples, rates = survey.samples, self._as_sampled(survey)
        if rates.empty:
            raise InputError(
                f"The catch rates ({listing(self.rates['species'].unique(), 4)}; areas"
                f" {listing(self.rates['area'].unique(), 4)}) share no species and area with the stomachs"
                f" ({listing(samples['predator'].unique(), 4)}; areas {listing(samples['area'].unique(), 4)}). Name the"
                " species alike, and give the survey the same --settings."
            )
        classes = samples[["stratum", *STEP, "predator", "lower", "upper"]].drop_duplicates()
        rows = classes.merge(rates)
        if len(unsized := rows.loc[rows["length"].isna(), "predator"].unique()):
            notes.append(f"The catch rates of {listing(unsized)} give no lengths, so all sizes share one distribution.")
        rows = rows[rows["length"].isna() | rows["lower"].isna() | rows.eval("lower <= length < upper")]
        totals = (rows["catch_rate"] * rows["area_size"]).groupby([rows["stratum"], rows["area"]]).sum()
        found = samples.join(totals.rename("abundance"), on=["stratum", "area"])["abundance"]
        known = found.groupby(samples["stratum"]).transform("sum") > 0
        if not known.any():
            notes.append(f"The catch rates of {ranges(rates['year'])} cover no year, quarter and size of the stomachs.")
        notes += self.notes
        if unfished := samples.loc[known & found.isna(), "stomachs"].sum():
            notes.append(f"Areas that the survey did not fish ({counted(unfished, 'stomach')}) get the mean weight.")
        if uncaught := samples.loc[known & (found == 0), "stomachs"].sum():
            notes.append(
                f"The survey caught none of their size in the areas of {counted(uncaught, 'stomach')}, which so get no"
                " weight."
            )
        notes.append(
            f"Predator abundance by area is from the survey's catch rates for {samples['stratum'][known].nunique():,}"
            f" of {len(survey.strata):,} size classes, and is taken as exact."
        )
        return found.fillna(samples["stratum"].map(totals.groupby("stratum").mean())).where(known)

    def _as_sampled(self, survey: Survey) -> pd.DataFrame:
        """Under the stomachs' names and areas, with a ``length`` for each size class."""
        samples, rates = survey.samples, self.rates
        names = as_known(rates["species"].unique(), samples["predator"].unique(), usual_groups(survey.settings))
        rates = rates.assign(predator=rates["species"].map(names)).explode("predator").dropna(subset="predator")
        areas = {**survey.settings.area_of, **dict(zip(samples["rectangle"], samples["area"], strict=True))}
        areas |= {name: name for name in samples["area"].unique()}
        rates = rates.assign(place=rates["area"], area=rates["area"].map(areas).astype(object)).dropna(subset="area")
        # The rectangles that were fished stand for all those of their area.
        within = rates["place"] != rates["area"]
        fished = rates.groupby([*STEP, "area"])["place"].transform("nunique")
        whole = rates["area"].map(Counter(area for name, area in areas.items() if rectangle_position(name)))
        rates["area_size"] *= (whole / fished).clip(lower=1).where(within, 1)
        bounds = rates["size"].astype(str).str.extract(r"^\D*(\d+(?:\.\d+)?)(?:\D+(\d+))?").astype(float)
        rates["length"] = rates["length"].fillna(bounds.mean(axis=1)).where(rates["size"].notna())
        return rates[[*STEP, "predator", "area", "catch_rate", "area_size", "length"]]
