"""The synthetic book's HTML, under both renderers."""

import shutil

import pytest

from analysis.book.render import Book, Page, choose_renderer, render, write_project
from tests.book import browser
from tests.book.render.reading import Html, rendered, squeezed
from tests.book.render.synthetic import AWKWARD, PUNCTUATION

needs_browser = pytest.mark.skipif(not browser.chromium(), reason="needs Chromium and playwright")


def test_references_are_numbered_and_lead_to_other_chapters(edition):
    links = Html(edition / "html/index.html").links
    assert ("Figure1.1", "north.html#fig-north-rates") in links
    assert ("Table1.1", "north.html#tbl-north-life") in links
    assert ("EquationA.1", "methods.html#eq-rate") in links
    links = dict(Html(edition / "html/odd.html").links)
    assert links["Summary"].split("#")[0].endswith("index.html")
    assert "Chapter2" in links


def test_citations_lead_to_a_list_of_the_works_cited(edition):
    methods = Html(edition / "html/methods.html")
    assert "2006,sec.2)" in methods.text
    assert "references.html#ref-cairns2006" in [target for _, target in methods.links]
    listed = Html(edition / "html/references.html").tags
    assert [tag["id"] for _, tag in listed if tag.get("id", "").startswith("ref-")] == [
        "ref-cairns2006",
        "ref-lee1992",
    ]


def test_exhibits_show_their_label_and_link_to_their_numbers_and_notebook(edition):
    north = Html(edition / "html/north.html")
    for label in ("fig-north-rates", "fig-north-fit", "tbl-north-life"):
        assert f"{label}CSVNotebook" in north.text
        assert ("CSV", f"exhibits/{label}.csv") in north.links
    assert north.links.count(("Notebook", "north.ipynb")) == 3
    notebook = (edition / "html/north.ipynb").read_bytes()
    assert notebook == (edition / "source/north.ipynb").read_bytes()


def test_code_and_what_is_meant_for_paper_are_hidden(edition):
    text = Html(edition / "html/index.html").text
    assert "Onlyonscreen" in text
    assert "Shockyears" in text
    assert "trial-2012-0a1b2c3d" in text
    assert not any(word in text for word in ("Onlyonpaper", "hidden_code", "hiddenwarning"))


def test_users_text_stays_text(edition):
    index, odd = Html(edition / "html/index.html"), Html(edition / "html/odd.html")
    for place in ("Book", "Subtitle", "Part", "Title"):
        assert squeezed(f"{place} {AWKWARD}") in index.text
    for place in ("Title", "Heading", "Aside", "Caption", "Legend", "Head", "Cell"):
        assert squeezed(f"{place} {AWKWARD}") in odd.text
    assert odd.text.count(squeezed(PUNCTUATION)) == 2
    for path in (edition / "html").glob("*.html"):
        page = Html(path)
        assert "alert(" not in page.scripts
        assert page.text.count("alert") == page.text.count(squeezed(AWKWARD))


@needs_browser
def test_a_copy_of_the_folder_works_in_a_browser(edition, tmp_path):
    assert browser.check(shutil.copytree(edition / "html", tmp_path / "a copy")) == []


@needs_browser
def test_quarto_shows_nested_entries_on_this_page(tmp_path):
    if choose_renderer() != "quarto":
        pytest.skip("needs Quarto")
    from playwright.sync_api import sync_playwright

    book = Book("Trial", "", "trial", [Page("index", ".qmd", b"# A\n\n## B\n\n### Inner\n")], {})
    write_project(tmp_path / "source", book)
    render(tmp_path / "source", tmp_path, "html", "quarto")
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=browser.chromium()).new_page()
        page.goto((tmp_path / "html/index.html").as_uri())
        assert page.locator("#TOC a[href='#inner']").is_visible()


@needs_browser
def test_the_browser_check_finds_faults(tmp_path):
    folder = rendered(tmp_path, "# One\n\n$\\unknown{x}$", "# Two", to="html") / "html"
    faults = '<a href="#lost">a</a><img src="gone.png"><p style="width: 200em">b</p><script>f()'
    page = (folder / "c1.html").read_text(encoding="utf-8")
    (folder / "c1.html").write_text(page.replace("</main>", f"{faults}</script></main>"), "utf-8")
    found = "\n".join(browser.check(folder))
    for fault in ("left as TeX", "no place: c1.html#lost", "missing", "sideways", "script error"):
        assert fault in found
