import os
import shutil

import pandas as pd
import pytest
from playwright.sync_api import sync_playwright

import suitstat
from tests.helpers import renamed

QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
QUIET += ["--disable-component-update", "--disable-sync"]
ODD_NAMES = {"Cod": "<script>alert(1)</script>", "Whiting": 'a:b "c"', "Herring": r"$\x$", "N. sandeel": "_Løyrod"}


@pytest.fixture(scope="module")
def visit():
    """Opens a file at phone width, and gives the page with its complaints and requests."""
    program = next(filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None)
    if program is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("needs Chromium or Chrome on the PATH")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)

        def open_file(path, scripts=True):
            page = browser.new_page(viewport={"width": 390, "height": 800}, java_script_enabled=scripts)
            complaints, requests = [], []
            for event in ("console", "pageerror", "dialog"):
                page.on(event, lambda what: complaints.append(what))
            page.on("request", lambda request: requests.append(request.url))
            page.goto(path.as_uri())
            return page, complaints, [url for url in requests if not url.startswith("data:")]

        yield open_file
        browser.close()


def test_the_demo_report_opens_with_no_error_and_no_network_request(visit, command, tmp_path):
    assert command("stability", "demo", "--out", tmp_path, "--replicates", 50, "--band-replicates", 5).status == 0
    page, complaints, requests = visit(tmp_path / "report.html")
    assert complaints == []
    assert requests == [(tmp_path / "report.html").as_uri()]
    assert page.inner_text("main").startswith("Simulated data")
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    pictures = page.evaluate("[...document.images].map(image => image.naturalWidth > 0 && image.alt.length > 20)")
    assert len(pictures) >= 8
    assert all(pictures)
    folded = page.get_by_text("Prey switching, within cells across years")
    assert page.get_by_text("Using one year's stomachs in place of all").is_visible()
    assert not folded.is_visible()
    page.locator("nav").get_by_text("Prey switching").click()
    assert folded.is_visible()

    plain, complaints, _ = visit(tmp_path / "report.html", scripts=False)
    plain.locator("summary", has_text="Prey switching").click()
    assert plain.get_by_text("Prey switching, within cells across years").is_visible()
    assert plain.locator("td").count() == page.locator("td").count()
    assert (plain.locator("button").count(), complaints) == (0, [])


def test_odd_species_names_stay_text(visit, small, tmp_path):
    suitstat.write_report(
        suitstat.assess_stability(renamed(small, ODD_NAMES), replicates=50, band_replicates=5), tmp_path / "report.html"
    )
    page, complaints, _ = visit(tmp_path / "report.html")
    assert complaints == []
    assert page.locator("main script").count() == 0
    assert all(name in page.text_content("main") for name in ODD_NAMES.values())


@pytest.mark.usefixtures("blank_figures")
def test_tables_sort_and_download(visit, small, tmp_path):
    rows = pd.DataFrame({"Prey": ["=Sprat", "Løyrod", "Cod", "Eel"], "Tonnes": [1200.123, -3.5, None, 99.0]})
    rows["Index"] = ["−0.1 (−1 to 1)", "1,170 (9–2,000)", "−0.3 (−1 to 1)", "17 (2–30)"]
    suitstat.write_report(suitstat.run_msvpa(small), tmp_path / "report.html", commentary=[("Eaten", rows)])
    page, complaints, _ = visit(tmp_path / "report.html")
    table = page.locator("table").first
    clicks = [("Tonnes", [1, 3, 0, 2]), ("Tonnes", [0, 3, 1, 2]), ("Prey", [0, 2, 3, 1]), ("Index", [2, 0, 3, 1])]
    for heading, order in clicks:
        table.get_by_role("button", name=heading).click()
        assert table.locator("td:first-child").all_text_contents() == list(rows["Prey"][order])
    with page.expect_download() as download:
        page.get_by_text("Download as CSV").first.click()
    assert download.value.suggested_filename == "eaten.csv"
    pd.testing.assert_frame_equal(pd.read_csv(download.value.path()), rows.replace("=Sprat", "'=Sprat"))
    assert complaints == []


@pytest.mark.usefixtures("blank_figures")
def test_the_design_report_finds_the_best_design_at_the_readers_costs(visit, small_sea, tmp_path):
    candidates = {"hauls": [40, 80, 160], "stomachs_per_haul": [2, 10]}
    result = suitstat.design_survey(small_sea.stomachs, predators=["Cod"], **candidates, replicates=50)
    suitstat.write_report(result, tmp_path / "report.html")
    page, complaints, _ = visit(tmp_path / "report.html")
    designs = pd.concat([result.designs, result.recommended])
    for haul, stomach, budget in ((100, 0, 9000), (0, 1, designs["stomachs"].min() + 1)):
        for label, value in (("A haul", haul), ("A stomach", stomach), ("Your budget", budget)):
            page.get_by_label(label).fill(str(value))
        best = designs[haul * designs["hauls"] + stomach * designs["stomachs"] <= budget].sort_values("cv").iloc[0]
        assert f"is {best['hauls']} hauls with up to {best['stomachs_per_haul']} stomachs" in page.inner_text("output")
    page.get_by_label("Your budget").fill("1")
    assert "No computed design fits" in page.inner_text("output")
    assert complaints == []
