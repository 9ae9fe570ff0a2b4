"""Results as one HTML file.

An analysis plugs in by registering a function with ``page_for``, in a module imported here.
"""

from suitstat.report import kernel, msvpa, stability, stomachs
from suitstat.report.output import write_report, write_results

__all__ = ["kernel", "msvpa", "stability", "stomachs", "write_report", "write_results"]
