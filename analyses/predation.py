"""How much is eaten in the North Sea: by the suitability model, by Sparre's mean, and by SMS."""

from common import REPORTS, dataset

import suitstat

run = suitstat.run_msvpa(dataset("north-sea"), suitability="model")
cod = run.annual_m2.query("species == 'Cod' and age == 1").mean(numeric_only=True)
suitstat.write_report(
    run,
    REPORTS / "north-sea-model.html",
    headline=f"With fitted suitabilities, the M2 of North Sea cod of age 1 is {cod['by_model']:.2f} a year"
    f" ({cod['lower']:.2f} to {cod['upper']:.2f}), against {cod['by_mean']:.2f} by Sparre's mean and"
    f" {cod['published']:.2f} in SMS.",
)
