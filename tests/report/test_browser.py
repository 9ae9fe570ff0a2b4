import os
import shutil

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

        def open_file(path):
            page, complaints, requests = browser.new_page(viewport={"width": 390, "height": 800}), [], []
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


def test_odd_species_names_stay_text(visit, small, tmp_path):
    suitstat.write_report(
        suitstat.assess_stability(renamed(small, ODD_NAMES), replicates=50, band_replicates=5), tmp_path / "report.html"
    )
    page, complaints, _ = visit(tmp_path / "report.html")
    assert complaints == []
    assert page.locator("script").count() == 0
    assert all(name in page.text_content("main") for name in ODD_NAMES.values())
