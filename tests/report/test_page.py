import os
import shutil

import pytest

from dynconn.papers.scorecard import claims_table, measured, scorecard
from dynconn.plots.style import new_figure
from dynconn.report.page import render_page
from dynconn.report.section import Picture, Section, Table

pytestmark = pytest.mark.browser


def picture(text):
    figure = new_figure(3, 1)
    figure.suptitle(text)
    return Picture.draw(figure, text)


@pytest.fixture(scope="module")
def page(root, tmp_path_factory, unavailable):
    """The report in headless Chromium, with the requests and errors that loading it caused."""
    from playwright.sync_api import sync_playwright

    if not (chromium := shutil.which(os.environ.get("CHROMIUM", "chromium"))):
        unavailable("install Chromium, or name it in the variable CHROMIUM")
    patient = Section(
        "Seizures: p1",
        findings=["<b>x</b> drives $G11$."],
        methods="Fitted.",
        steps=[picture(f"second {n}") for n in range(3)],
        first_step=1,
        tables=[Table("Edges.", ["source"], [["<script>alert(1)</script>"]])],
        warnings=["Not converged. Raise `<sweeps>`."],
    )
    claims = claims_table([measured("AUC", 0.95, 0.5, tolerance=0.02)])
    file = tmp_path_factory.mktemp("report") / "report.html"
    html = render_page(
        root / "workflow" / "report" / "page.html",
        {"seizures/p1": patient, "papers/zhang2020": Section("Zhang", ["A finding."], "Run.")},
        scorecard({"zhang2020": claims}, "quick"),
        {"seed": 1, "scale": "quick", "seizures": {"p1": {"fdr": 0.05}}},
        credits={},
        problems=[],
    )
    file.write_text(html, encoding="utf-8")
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-quic"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium, args=quiet)
        page = browser.new_context(offline=True, viewport={"width": 400, "height": 800}).new_page()
        page.events = []
        page.on("request", lambda request: page.events.append(request.url.partition(":")[0]))
        page.on("pageerror", page.events.append)
        page.goto(file.as_uri())
        yield page
        browser.close()


def test_the_page_stands_alone_and_fits_a_phone(page):
    assert [event for event in page.events if event != "data"] == ["file"]
    assert page.evaluate("[...document.images].map(image => image.naturalWidth)") == [300] * 3
    assert page.evaluate("document.documentElement.scrollWidth") <= 400


def test_findings_come_first_and_names_stay_text(page):
    text = page.locator("#part1").inner_text()
    order = ["<b>x</b> drives $G11$.", "Not converged.", "<script>alert(1)", "Settings", "Fitted."]
    assert sorted(order, key=text.index) == order
    assert page.locator("#part1 .warnings code").all_inner_texts() == ["<sweeps>"]
    assert "not a medical device" in page.locator("header").inner_text()
    assert "not reproduced" in page.locator(".claims").inner_text()


def test_the_network_steps_second_by_second(page):
    def shown():
        return page.locator(".stepper figcaption:visible").all_inner_texts()

    assert shown() == ["second 1"]
    for _ in range(2):
        page.get_by_role("button", name="Later").click()
        assert shown() == ["second 2"]
    page.get_by_role("slider").press("Home")
    assert shown() == ["second 0"]
