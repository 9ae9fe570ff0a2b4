"""Statistics of fish stomach data and predator-prey suitabilities. Public means named in ``__all__``."""

import importlib
from typing import TYPE_CHECKING, Any

from suitstat.version import __version__

if TYPE_CHECKING:
    from suitstat.assessment.fitting import fit_suitability
    from suitstat.assessment.known_biomass import SuitabilityResult, estimate_suitability
    from suitstat.assessment.msvpa import MsvpaResult, run_msvpa
    from suitstat.building.dataset import build_dataset
    from suitstat.building.export import write_lowestoft
    from suitstat.diets.study import DietResult, compile_diet
    from suitstat.errors import ConvergenceError, InputError, SuitstatError
    from suitstat.foodweb.result import FoodWebResult
    from suitstat.foodweb.spectrum_study import SpectrumResult, run_spectrum
    from suitstat.foodweb.study import balance_food_web
    from suitstat.forecast.backtest import backtest
    from suitstat.forecast.extension import ExtensionResult, extend_back
    from suitstat.forecast.hindcast import hindcast
    from suitstat.forecast.msy import MsyResult, estimate_msy
    from suitstat.forecast.production import ProductionModel, fit_production
    from suitstat.forecast.recruitment import RecruitmentModel, fit_recruitment
    from suitstat.forecast.stock_recruitment import StockRecruitment, fit_stock_recruitment
    from suitstat.forecast.study import ForecastResult, run_forecast
    from suitstat.kernel.fit import KernelFit, fit_kernel
    from suitstat.kernel.rice import KernelStudy, assess_kernel
    from suitstat.linear.fit import LinearFit, fit_linear
    from suitstat.linear.means import Means
    from suitstat.readers.dataset_files import write_dataset
    from suitstat.readers.public import fetch
    from suitstat.readers.web_files import read_food_web
    from suitstat.report import write_report, write_results
    from suitstat.sampling.design import design_survey
    from suitstat.sampling.result import DesignResult
    from suitstat.simulation.fitted import FittedSimulation, simulate_from
    from suitstat.simulation.horbowy_sea import HorbowySimulation, simulate_horbowy
    from suitstat.simulation.sea import Simulation, simulate_sea
    from suitstat.sources import read_dataset, read_stomachs
    from suitstat.spatial.distributions import estimate_overlap
    from suitstat.spatial.overlap import OverlapResult, solve_overlap
    from suitstat.spatial.variability import VariabilityResult, assess_variability
    from suitstat.stomachs.diel import DielModel, fit_diel
    from suitstat.stomachs.rations import (
        CylinderModel,
        constant_rate_content,
        constant_rate_ration,
        seabird_ration,
        square_root_ration,
    )
    from suitstat.stomachs.response import FunctionalResponse, fit_functional_response
    from suitstat.suitability.result import SuitabilityFit
    from suitstat.tables.dataset import Dataset
    from suitstat.tables.stomachs import Stomachs
    from suitstat.tables.web import FoodWeb
    from suitstat.trawls.study import SurveyResult, compile_survey
    from suitstat.verdict.result import Verdict
    from suitstat.verdict.study import assess_stability
    from suitstat.verdict.study_result import StabilityResult

__all__ = [
    "ConvergenceError",
    "CylinderModel",
    "Dataset",
    "DesignResult",
    "DielModel",
    "DietResult",
    "ExtensionResult",
    "FittedSimulation",
    "FoodWeb",
    "FoodWebResult",
    "ForecastResult",
    "FunctionalResponse",
    "HorbowySimulation",
    "InputError",
    "KernelFit",
    "KernelStudy",
    "LinearFit",
    "Means",
    "MsvpaResult",
    "MsyResult",
    "OverlapResult",
    "ProductionModel",
    "RecruitmentModel",
    "Simulation",
    "SpectrumResult",
    "StabilityResult",
    "StockRecruitment",
    "Stomachs",
    "SuitabilityFit",
    "SuitabilityResult",
    "SuitstatError",
    "SurveyResult",
    "VariabilityResult",
    "Verdict",
    "__version__",
    "assess_kernel",
    "assess_stability",
    "assess_variability",
    "backtest",
    "balance_food_web",
    "build_dataset",
    "compile_diet",
    "compile_survey",
    "constant_rate_content",
    "constant_rate_ration",
    "design_survey",
    "estimate_msy",
    "estimate_overlap",
    "estimate_suitability",
    "extend_back",
    "fetch",
    "fit_diel",
    "fit_functional_response",
    "fit_kernel",
    "fit_linear",
    "fit_production",
    "fit_recruitment",
    "fit_stock_recruitment",
    "fit_suitability",
    "hindcast",
    "read_dataset",
    "read_food_web",
    "read_stomachs",
    "run_forecast",
    "run_msvpa",
    "run_spectrum",
    "seabird_ration",
    "simulate_from",
    "simulate_horbowy",
    "simulate_sea",
    "solve_overlap",
    "square_root_ration",
    "write_dataset",
    "write_lowestoft",
    "write_report",
    "write_results",
]

# Each name is imported on first use, so that the command line starts at once.
_MODULES = {
    "assessment.fitting": ("fit_suitability",),
    "suitability.result": ("SuitabilityFit",),
    "errors": ("ConvergenceError", "InputError", "SuitstatError"),
    "forecast.extension": ("ExtensionResult", "extend_back"),
    "forecast.backtest": ("backtest",),
    "forecast.msy": ("MsyResult", "estimate_msy"),
    "forecast.production": ("ProductionModel", "fit_production"),
    "forecast.stock_recruitment": ("StockRecruitment", "fit_stock_recruitment"),
    "forecast.hindcast": ("hindcast",),
    "forecast.recruitment": ("RecruitmentModel", "fit_recruitment"),
    "forecast.study": ("ForecastResult", "run_forecast"),
    "linear.fit": ("LinearFit", "fit_linear"),
    "linear.means": ("Means",),
    "assessment.known_biomass": ("SuitabilityResult", "estimate_suitability"),
    "assessment.msvpa": ("MsvpaResult", "run_msvpa"),
    "spatial.overlap": ("OverlapResult", "solve_overlap"),
    "readers.dataset_files": ("write_dataset",),
    "readers.public": ("fetch",),
    "report": ("write_report", "write_results"),
    "sampling.design": ("design_survey",),
    "sampling.result": ("DesignResult",),
    "spatial.variability": ("VariabilityResult", "assess_variability"),
    "simulation.fitted": ("FittedSimulation", "simulate_from"),
    "simulation.sea": ("Simulation", "simulate_sea"),
    "sources": ("read_dataset", "read_stomachs"),
    "spatial.distributions": ("estimate_overlap",),
    "kernel.fit": ("KernelFit", "fit_kernel"),
    "kernel.rice": ("KernelStudy", "assess_kernel"),
    "verdict.study": ("assess_stability",),
    "verdict.study_result": ("StabilityResult",),
    "verdict.result": ("Verdict",),
    "stomachs.diel": ("DielModel", "fit_diel"),
    "diets.study": ("DietResult", "compile_diet"),
    "stomachs.rations": (
        "CylinderModel",
        "constant_rate_content",
        "constant_rate_ration",
        "seabird_ration",
        "square_root_ration",
    ),
    "stomachs.response": ("FunctionalResponse", "fit_functional_response"),
    "trawls.study": ("SurveyResult", "compile_survey"),
    "building.dataset": ("build_dataset",),
    "building.export": ("write_lowestoft",),
    "tables.dataset": ("Dataset",),
    "tables.stomachs": ("Stomachs",),
    "foodweb.result": ("FoodWebResult",),
    "foodweb.study": ("balance_food_web",),
    "foodweb.spectrum_study": ("SpectrumResult", "run_spectrum"),
    "readers.web_files": ("read_food_web",),
    "tables.web": ("FoodWeb",),
    "simulation.horbowy_sea": ("HorbowySimulation", "simulate_horbowy"),
}


def __getattr__(name: str) -> Any:
    for module, names in _MODULES.items():
        if name in names:
            return getattr(importlib.import_module(f"suitstat.{module}"), name)
    raise AttributeError(f"module 'suitstat' has no attribute {name!r}")


def __dir__() -> list[str]:
    return list(__all__)
