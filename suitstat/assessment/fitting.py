"""The suitability model, fitted at the biomasses of an MSVPA or at known ones."""

from dataclasses import fields, replace
from typing import Any, cast

from suitstat.assessment.known_biomass import KnownSea, OtherBiomass
from suitstat.assessment.msvpa import MsvpaResult, run_msvpa
from suitstat.assessment.solving import observations
from suitstat.errors import InputError
from suitstat.multispecies.model import Model, Options
from suitstat.readers.sheets import Table
from suitstat.replicates import Replication
from suitstat.suitability.coupling import fit_at
from suitstat.suitability.result import SuitabilityFit, fit_result
from suitstat.tables.dataset import Dataset
from suitstat.tables.noise_levels import NoiseLevels, checked_levels


def fit_suitability(
    source: MsvpaResult | Dataset | Table,
    biomass: Table | None = None,
    other_biomass: OtherBiomass = None,
    *,
    key: Table | None = None,
    effective_hauls: float | None = None,
    biomass_cv: float | None = None,
    other_food_cv: float | None = None,
    seed: int = 0,
    encoding: str | None = None,
) -> SuitabilityFit:
    """Fit Rice's kernel to the sampled diets, as a multinomial mixed model. docs/model.md gives the method.

    Parameters
    ----------
    source
        The result of ``run_msvpa``, whose biomasses are taken as they are; a dataset, which is run with
        ``suitability="model"``; or a diet table.
    biomass, other_biomass, key
        With a diet table, as in ``estimate_suitability``.
    effective_hauls, biomass_cv, other_food_cv
        The levels of noise, as in ``assess_stability``. With a diet table, the two CVs are 0 by default,
        and ``biomass_cv`` adds to the median cv of the biomass table.
    seed
        Of the draws behind the intervals. The estimates do not depend on it.

    References
    ----------
    Rice, J. C., Daan, N., Pope, J. G. and Gislason, H. 1991. ICES Marine Science Symposia 193: 34-45.

    Examples
    --------
    >>> fit = suitstat.fit_suitability(suitstat.run_msvpa(suitstat.read_dataset("demo")))
    >>> fit.size_preference[["predator", "log_ratio", "width"]].round(1)
      predator  log_ratio  width
    0      Cod        4.3    1.1
    1     Seal        6.2    1.1
    2  Whiting        3.4    1.1
    """
    Replication(seed=seed)
    given = checked_levels(
        {"effective_hauls": effective_hauls, "biomass_cv": biomass_cv, "other_food_cv": other_food_cv}
    )
    if not isinstance(source, MsvpaResult | Dataset):
        if biomass is None:
            raise InputError("A diet table needs biomass. Give it, or pass a dataset or an MSVPA.")
        return _at_known(KnownSea(source, biomass, other_biomass, key, encoding), given, seed)
    if any(table is not None for table in (biomass, other_biomass, key)):
        raise InputError("A dataset or an MSVPA has its own biomasses and key. Drop biomass, other_biomass and key.")
    if isinstance(source, Dataset):
        run = run_msvpa(source, suitability="model", band_replicates=0, seed=seed, **cast(dict[str, Any], given))
        if run.model is None:
            raise InputError("There are no diets to fit suitabilities to. Add a diet table.")
        return run.model
    return _at_msvpa(source, given, seed)


def _at_msvpa(run: MsvpaResult, given: dict[str, float], seed: int) -> SuitabilityFit:
    settings = {field.name: run.settings[field.name] for field in fields(Options)}
    model = Model(run.dataset, replace(Options(**settings), suitability="model"))
    abundance = model.abundance(model.vpa.solve(run.stock["m2"].to_numpy()))
    if model.key_lacks_numbers:
        model.use_key_numbers(abundance)
    levels = NoiseLevels.choose(given, model.data.noise, {})
    notes = ("Biomasses are those of the MSVPA, and stay as they are.", *model.data.notes, *model.diets.notes)
    return fit_result(fit_at(model, abundance, observations(model.diets, levels)), levels, run.origin, seed, notes)


def _at_known(sea: KnownSea, given: dict[str, float], seed: int) -> SuitabilityFit:
    levels = sea.with_typical_cv(NoiseLevels.choose(given, {"biomass_cv": 0, "other_food_cv": 0}, {}))
    notes = (*sea.scarcity_notes(by_mean=False), *sea.notes)
    return fit_result(sea.fit(observations(sea.diets, levels)), levels, sea.origin, seed, notes, **sea.settings)
