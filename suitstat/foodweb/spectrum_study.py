"""A size spectrum under fishing, with the size preference of the fitted suitabilities."""

from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from suitstat.errors import InputError, require_within
from suitstat.foodweb.spectrum import Feeding, Spectrum
from suitstat.phrases import about, counted, listing
from suitstat.suitability.result import SuitabilityFit
from suitstat.tables.keys import as_list, match_names
from suitstat.tables.result import Origin, Result

PAPERS_RATIO, PAPERS_WIDTH = 1000.0, 1.502
LEVELS = (0, 0.025, 0.05, 0.075, 0.1, 0.15, 0.2, 0.3, 0.5, 1)  # of F on the smallest and on the largest fish
_STEEPEST = -0.4  # the exponent of growth
_LIMITS = {
    "ratio": (2, 1e7),
    "width": (0.3, 4),
    "efficiency": (0.01, 1),
    "slope": (-2.5, -1.5),
    "years": (1, 100),
    "classes_per_decade": (2, 80),
    "largest": (10**4.5, 1e9),
}
_TOY = (
    "This is a model of no species, whose fish grow far more slowly than real ones. Its equilibrium is unstable, so a"
    " strategy is judged by its worst year. Use it to compare patterns of fishing, and not for their levels."
)


@dataclass(frozen=True, eq=False, repr=False)
class SpectrumResult(Result):
    """Weights are in grams. Yield is a share of the unfished biomass from 100 g to 10 kg, and a 1 kg fish sells at 1.

    Attributes
    ----------
    exponent
        Unfished mortality, and growth per gram, go as weight to this power.
    spectrum
        By weight: the unfished biomass per log weight, growth and mortality, and F.
    response, yields
        By year: the abundance at each weight over its unfished value; and the yield and its value.
    strategies
        The lowest yield and value of any year, by the F on the smallest and the largest fish that are sold. Both are
        blank if the spectrum broke into waves, and ``years_lasted`` says when.
    mizer
        The fitted size preferences as mizer takes them; empty without a fit.
    """

    exponent: float
    spectrum: pd.DataFrame
    response: pd.DataFrame
    yields: pd.DataFrame
    strategies: pd.DataFrame
    mizer: pd.DataFrame

    @property
    def best(self) -> pd.Series:
        """The strategy whose worst year has the most value."""
        return self.strategies.loc[self.strategies["lowest_value"].fillna(-1).idxmax()]

    def describe(self) -> str:
        small, large = self.best[["f_small", "f_large"]]
        if not self.best["lowest_value"] > 0:
            return (
                f"Under every pattern of fishing, this spectrum breaks into waves within {self.settings['years']}"
                f" years. So it has no best one. Half of them last {self.strategies['years_lasted'].median():.0f}"
                " years."
            )
        broken = self.strategies["lowest_value"].isna().sum()
        pattern = "all sizes alike" if small == large else f"{'large' if large > small else 'small'} fish harder"
        return (
            f"With prey {about(self.settings['ratio'])} times lighter than their predators, the most value comes from"
            f" fishing {pattern}: F = {small:g} at 100 g, and {large:g} at 10 kg."
            + f" That is by the worst of {self.settings['years']} years."
            + f" {broken} of the {len(self.strategies)} patterns break the spectrum before then." * bool(broken)
            + " No higher F was tried." * bool(max(small, large) == LEVELS[-1])
        )

    def tables(self) -> dict[str, pd.DataFrame]:
        names = ("spectrum", "response", "yields", "strategies", "mizer")
        return {name: table for name in names if len(table := getattr(self, name))}

    def statistics(self) -> dict[str, Any]:
        return {"exponent": self.exponent, "best": self.best.to_dict()}


def run_spectrum(
    fit: SuitabilityFit | None = None,
    *,
    predators: Iterable[str] | None = None,
    ratio: float | None = None,
    width: float | None = None,
    efficiency: float = 0.2,
    slope: float = -2.05,
    fishing: Sequence[float] = (0.1, 0.1),
    years: int = 30,
    classes_per_decade: int = 20,
    largest: float = 1e5,
) -> SpectrumResult:
    """Start a size spectrum at its unfished equilibrium, and fish it by size.

    Parameters
    ----------
    fit, predators
        From ``fit_suitability``. The mean size preference of these predators gives ``ratio`` and ``width``. By default
        they are the assessed fish that have one.
    ratio, width
        The preferred predator over prey weight, and the standard deviation of that preference in natural logs.
        Without a fit they are the paper's 1,000 and 1.502.
    efficiency, slope
        Growth over food eaten, and the unfished slope of log number density on log weight.
    fishing
        F at evenly spaced log weights from 100 g to 10 kg.
    largest
        In grams. Larger animals are not modelled, and their numbers follow their food at once.

    References
    ----------
    Duplisea, D. E. and Bravington, M. V. 1999. ICES CM 1999/Z:01.

    Examples
    --------
    >>> result = suitstat.run_spectrum(fishing=(0.15, 0.05), years=10, classes_per_decade=5)
    >>> print(result.describe())
    With prey 1,000 times lighter than their predators, the most value comes from fishing all sizes alike: F = 0.2
    at 100 g, and 0.2 at 10 kg. That is by the worst of 10 years.
    """
    notes, usual = [_TOY], (PAPERS_RATIO, PAPERS_WIDTH)
    if fit is not None and (ratio is None or width is None):
        usual = _fitted_preference(fit, predators, notes)
    elif predators is not None:
        raise InputError("predators choose among fitted size preferences. Give a dataset too, and no ratio and width.")
    feeding = Feeding(usual[0] if ratio is None else ratio, usual[1] if width is None else width, efficiency, slope)
    settings = asdict(feeding) | {"years": years, "classes_per_decade": classes_per_decade, "largest": largest}
    for name, (low, high) in _LIMITS.items():
        require_within(name, settings[name], low, high)
    levels = np.array(as_list(fishing), dtype=float)
    if not (len(levels) and ((levels >= 0) & (levels <= 2)).all()):
        raise InputError("fishing needs one or more values of F, each from 0 to 2.")

    if feeding.exponent < _STEEPEST:
        raise InputError(
            f"With this feeding, the smallest animals would grow {1e-7**feeding.exponent:,.0f} times as fast as a fish"
            " of 1 kg, which cannot be followed. Give a steeper --slope, or a larger --ratio or --efficiency."
        )
    model, pairs = Spectrum(feeding, classes_per_decade, largest), np.array(list(product(LEVELS, LEVELS)))
    f = np.array([model.fishing(own) for own in (levels, *pairs)])
    abundance = model.project(f, years)
    landed, value = model.catches(f, abundance)
    lasted = np.isfinite(value).sum(axis=0) - 1
    if lasted[0] < years:
        notes.append(
            f"Under the fishing that you gave, waves move some size a millionfold after {counted(lasted[0], 'year')}."
            " Later years are blank."
        )
    strategies = pd.DataFrame(pairs, columns=["f_small", "f_large"])
    cells = pd.MultiIndex.from_product([range(years + 1), model.weight], names=["year", "weight"]).to_frame(index=False)
    unfished = {name: getattr(model, name) for name in ("weight", "biomass", "growth", "mortality")}
    return SpectrumResult(
        feeding.exponent,
        pd.DataFrame(unfished | {"f": f[0]}),
        cells.assign(abundance=abundance[:, 0].ravel()),
        pd.DataFrame({"year": range(years + 1), "yield": landed[:, 0], "value": value[:, 0]}),
        strategies.assign(
            lowest_yield=landed[:, 1:].min(axis=0), lowest_value=value[:, 1:].min(axis=0), years_lasted=lasted[1:]
        ),
        fit.mizer if fit else pd.DataFrame(),
        notes=tuple(notes),
        origin=fit.origin if fit else Origin("Duplisea and Bravington's model"),
        settings=settings | {"fishing": list(levels)},
    )


def _fitted_preference(fit: SuitabilityFit, predators: Iterable[str] | None, notes: list[str]) -> tuple[float, float]:
    if not isinstance(fit, SuitabilityFit):
        raise InputError(f"Expected a SuitabilityFit, not {type(fit).__name__}. Get one from fit_suitability().")
    table = fit.size_preference.set_index("predator")
    known = table.dropna(subset="log_ratio")
    assessed = known.index.intersection(fit._fit.feeding.grid.prey["species"])
    usual = list(assessed if len(assessed) else known.index)
    chosen = usual if predators is None else match_names(as_list(predators), table.index)
    if not chosen or not set(chosen) <= set(known.index):
        lacking = listing(name for name in chosen if name not in known.index) or "any predator"
        choice = f"Choose among {listing(known.index)}, or give" if len(known) else "Give"
        raise InputError(f"The fit shows no preferred prey size for {lacking}. {choice} --ratio and --width.")
    notes.append(f"The size preference is the mean of that fitted for {listing(chosen)}. It is of fish prey only.")
    if withheld := listing(table.index.difference(known.index)):
        notes.append(
            f"No size preference is given for {withheld}: the curve has no clear peak within the sizes on offer."
        )
    return float(np.exp(known.loc[chosen, "log_ratio"].mean())), float(known.loc[chosen, "width"].mean())
