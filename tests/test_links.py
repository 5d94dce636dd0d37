"""The manual's links resolve, and its lists are whole."""

import re

import pytest

import analysis
from analysis.core import resources
from analysis.data.source import File, Source

README, DOCS = resources.ROOT / "README.md", resources.ROOT / "docs"
PAGES = sorted(DOCS.glob("*.md"))
SHIPPED_MODELS = analysis.model_names()  # Before any test registers a model of its own.


def prose(page):
    return re.sub(r"(?ms)^```.*?^```$", "", page.read_text("utf-8"))


def anchors(page):
    """As GitHub makes them of headings."""
    headings = re.findall(r"(?m)^#+ (.*)$", prose(page))
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links(page):
    return re.findall(r"\]\((?!https?:)([^)\s]+)\)", prose(page))


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_every_relative_link_and_anchor_resolves(page):
    for link in links(page):
        file, _, anchor = link.partition("#")
        target = page.parent / file if file else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page_and_counts_the_models():
    assert {f"docs/{page.name}" for page in PAGES} <= set(links(README))
    assert f"Its {len(SHIPPED_MODELS)} models" in prose(README)


def test_the_page_on_data_explains_every_key_for_reading_files():
    section = prose(DOCS / "data.md").partition("## Keys")[2].partition("\n## ")[0]
    keys = {*File.model_fields, *Source.model_fields} - {"data"}
    assert [key for key in keys if f"`{key}`" not in section] == []
