"""The examples in the docs run, their configs are valid, and their links lead somewhere."""

import re
from pathlib import Path

import pytest

import dynconn
from dynconn.pipeline.plan import make_plan, merge

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "config" / "README.md", *sorted(ROOT.glob("docs/**/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def pages_with(language):
    pages = [page for page in PAGES if blocks(page, language)]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@pages_with("python")
@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::dynconn.DynconnWarning")
def test_the_examples_run(page, public_data, tmp_path, monkeypatch):
    (tmp_path / "data").symlink_to(public_data)
    monkeypatch.chdir(tmp_path)
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, str(page), "exec"), namespace)
    assert namespace.keys() - {"__builtins__"}


@pages_with("yaml")
def test_the_configs_are_valid(page, tmp_path):
    for block in blocks(page, "yaml"):
        (tmp_path / "my.yaml").write_text(block, encoding="utf-8")
        assert make_plan(merge([tmp_path / "my.yaml"], {}), read_headers=False).problems == []


def found_in_pages(pattern):
    found = [(page, x) for page in PAGES for x in re.findall(pattern, page.read_text("utf-8"))]
    assert found
    return found


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", heading).replace(" ", "-").lower() for heading in headings]


def test_the_links_lead_somewhere():
    for page, (path, anchor) in found_in_pages(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)"):
        target = page.parent / path if path else page
        assert target.exists(), page
        assert not anchor or anchor in anchors(target), page


def test_the_source_files_that_the_docs_point_to_exist():
    for page, path in found_in_pages(r"`((?:\w+/)+\w+\.py)`"):
        assert (ROOT / path).exists() or (ROOT / "lib" / "dynconn" / path).exists(), (page, path)


def test_the_api_page_names_everything_public():
    text = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in dynconn.__all__ if f"dc.{name}" not in text] == []
