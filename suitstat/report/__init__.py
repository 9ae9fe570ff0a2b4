"""Results as one HTML file.

An analysis plugs in by registering a function with ``page_for``, in a module imported here.
"""

from suitstat.report import (  # noqa: F401
    design,
    extension,
    foodweb,
    forecast,
    horbowy,
    kernel,
    msvpa,
    msy,
    overlap,
    spectrum,
    stability,
    stomachs,
    survey,
    variability,
)
from suitstat.report.output import write_report, write_results

__all__ = ["write_report", "write_results"]
