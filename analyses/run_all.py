"""Regenerate reports/ and its index page: python analyses/run_all.py"""

import html
import re
import runpy

from common import REPORTS, ROOT

ANALYSES = {
    "verdicts": (
        "Are suitabilities stable?",
        ["north-sea-1981-1991", "north-sea-all-years", "north-sea-key-run", "baltic"],
    ),
    "other_seas": ("Seas with no SMS run", ["georges-bank", "bering-sea"]),
    "predation": ("How much is eaten?", ["north-sea-model"]),
    "rice_replication": ("Rice et al. (1991), repeated", ["rice-replication"]),
    "diet_compilation": ("From hauls to diets", ["diet-compilation"]),
    "de_winter": ("Variability and overlap", ["de-winter-1981", "de-winter-all-years", "north-sea-overlap"]),
    "north_sea_survey": ("With a trawl survey", ["north-sea-survey-1991", "north-sea-overlap-1991"]),
    "survey_design": ("How many stomachs?", ["design-1991", "design-ices-database"]),
    "young_gadoids": ("Does it change the advice?", ["young-gadoids", "pope-macer"]),
    "advice": ("Reference points, and a forecast put to the test", ["north-sea-msy", "north-sea-backtest"]),
    "food_webs": ("The whole food web", ["north-sea-food-web", "size-spectrum"]),
    "horbowy": ("A truth that is no MSVPA", ["horbowy"]),
}
PAGE = """<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<link rel="icon" href="data:,">
<title>suitstat reports</title>
<style>
body {{ font: 17px/1.5 system-ui, sans-serif; max-width: 46rem; margin: 2rem auto; padding: 0 1rem; color: #1c2229 }}
li {{ margin: .6rem 0 }} a {{ color: #0b5c9c }}
</style>
<h1>suitstat on real data</h1>
{}
<p>Data: the key runs of the ICES Working Group on Multispecies Assessment Methods, the ICES Year of the Stomach
surveys, the ICES stomach database and ICES DATRAS, collected by the institutes of the ICES member countries; and
NOAA's Northeast and Alaska Fisheries Science Centers, the latter by way of Rceattle.</p>
</html>
"""


def entry(name):
    headline = re.search(r"<h1[^>]*>(.*?)</h1>", (REPORTS / f"{name}.html").read_text("utf-8"), re.DOTALL)[1]
    return f'<li><a href="{name}.html">{headline.strip()}</a></li>'


def write_index():
    parts = [
        f"<h2>{html.escape(title)}</h2>\n<ul>\n" + "\n".join(map(entry, names)) + "\n</ul>"
        for title, names in ANALYSES.values()
    ]
    (REPORTS / "index.html").write_text(PAGE.format("\n".join(parts)), "utf-8")


if __name__ == "__main__":
    for script in ANALYSES:
        print(f"Running {script}.py", flush=True)
        runpy.run_path(str(ROOT / "analyses" / f"{script}.py"), run_name="__main__")
    write_index()
