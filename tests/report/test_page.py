import os
import shutil

import pytest

from dynconn.papers.scorecard import claims_table, measured, scorecard
from dynconn.plots.style import new_figure
from dynconn.report.page import render_page
from dynconn.report.section import Edge, Graph, Part, Picture, Section, Table

pytestmark = pytest.mark.browser

ODD = "</script> $A'1"
GRAPH = Graph(
    "Periods.",
    {"10": (0, 0), "2": (1, 0), ODD: (0, 1), "lone": (1, 1)},
    {
        "before": [Edge("10", "2", label="15 ms"), Edge(ODD, "10"), Edge("2", ODD, directed=False)],
        "during": [Edge("2", "10")],
    },
)
SATURATED = [f"sz{n}.mat: {n} channel(s) saturate and were kept: G{n}." for n in (1, 2, 3)]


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
        trust="Two seizures agree.",
        graphs=[GRAPH],
        parts=[Part("Seconds", [], steps=[picture(f"second {n}") for n in range(3)], first_step=1)],
        tables=[Table("Edges.", ["source"], [["<script>alert(1)</script>"]])],
        warnings=["Not converged. Raise `<sweeps>`.", *SATURATED],
    )
    patient.write(stored := tmp_path_factory.mktemp("section") / "section.json")
    assert Section.read(stored) == patient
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


def test_the_top_says_what_was_found_and_how_far_to_trust_it(page):
    top = page.locator("nav a").first.inner_text()
    assert all(text in top for text in ("drives $G11$.", "Two seizures agree.", "2 warnings"))


def test_repeated_warnings_are_folded_and_none_is_lost(page):
    box = page.locator("#part1 .warnings")
    assert [text in box.inner_text() for text in SATURATED] == [True, False, False]
    box.get_by_text("2 more like this").click()
    assert all(text in box.inner_text() for text in SATURATED)


def test_choosing_an_electrode_shows_its_edges(page):
    def shown():
        roles = ("sends", "receives", "shares")
        listed = [page.locator(f".edges ul.{role} li").all_inner_texts() for role in roles]
        return page.locator(".graph .edge").count(), *listed

    assert shown() == (2, [], [], [])
    page.locator("svg .node").first.click()
    assert shown() == (2, ["2 (15 ms)"], [ODD], [])
    page.get_by_label("Electrode").select_option(label="2")
    assert shown() == (2, [], ["10 (15 ms)"], [ODD])
    page.get_by_label("Network").select_option("during")
    assert shown() == (1, ["10"], [], [])
    page.get_by_label("Electrode").select_option(label="lone")
    assert shown() == (0, [], [], [])
    assert "lone has no edge" in page.locator(".edges").inner_text()
