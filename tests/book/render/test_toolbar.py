"""The search and the links to an edition's files, in Chromium and under both renderers."""

import shutil

import pytest

from analysis.book.render.toolbar import link_files
from tests.book import browser
from tests.book.render.synthetic import AWKWARD

pytestmark = pytest.mark.skipif(not browser.chromium(), reason="needs Chromium and playwright")


@pytest.fixture(scope="module")
def page():
    with browser.opened() as page:
        yield page


def search(page, edition, words):
    page.goto((edition / "html/index.html").as_uri())
    page.keyboard.press("/")
    page.keyboard.insert_text(words)
    page.wait_for_selector(".book-results [role=status]:not(:empty)")
    return page.locator(".book-results a").evaluate_all(
        "all => all.map(a => a.getAttribute('href'))"
    )


def test_the_keyboard_alone_finds_and_opens_a_section(page, edition):
    assert search(page, edition, "TWICE nothing") == ["north.html#a-note"]
    assert page.locator(".book-results mark").all_inner_texts() == ["Nothing", "twice"]
    page.keyboard.press("ArrowDown")
    with page.expect_navigation():
        page.keyboard.press("Enter")
    assert page.url.endswith("north.html#a-note") and page.locator("#a-note").count() == 1


def test_titles_come_first_and_exhibits_are_found_by_label_or_cell(page, edition):
    assert search(page, edition, "the fit")[0] == "north.html#sec-north-fit"
    assert search(page, edition, "fig-north-fit") == ["north.html#fig-north-fit"]
    assert search(page, edition, "lee-carter 7") == ["index.html#tbl-index-league"]
    for unseen in ("Only on paper", "hidden_code", "kappa", "Notebook"):
        assert search(page, edition, unseen) == []
    assert page.locator(".book-results").inner_text() == "No results"
    page.keyboard.press("Escape")
    assert page.locator(".book-results").inner_text() == ""


def test_users_text_stays_text_in_the_results(page, edition):
    assert "odd.html#tbl-odd" in search(page, edition, "<script>alert(1) cote *c* \\d")
    assert AWKWARD.split()[0] in page.locator(".book-results").inner_text()
    assert page.locator(".book-results script").count() == 0


def test_links_lead_to_the_files_that_are_there(page, edition, tmp_path):
    site = shutil.copytree(edition / "html", tmp_path / "edition/html")
    (site.parent / "inputs").mkdir()
    for name in ("decision.pdf", "manifest.json"):
        (site.parent / name).write_text("{}")
    link_files(site)
    page.goto((site / "north.html").as_uri(), wait_until="networkidle")
    links = page.locator(".book-files a").evaluate_all("all => all.map(a => a.href)")
    names = ("decision.pdf", "inputs/", "manifest.json")
    assert links == [f"{site.parent.as_uri()}/{name}" for name in names]

    page.goto((site.rename(tmp_path / "html") / "north.html").as_uri())
    page.get_by_text("a copy of the pages alone").wait_for()
    assert page.locator(".book-files a").count() == 0


def test_on_a_phone_a_tap_shows_a_chart_whole(page, edition):
    page.set_viewport_size(browser.SCREENS["phone"])
    page.goto((edition / "html/north.html").as_uri())
    chart = page.locator("#fig-north-rates img")
    assert chart.bounding_box()["width"] > 600
    chart.click()
    assert 300 < chart.bounding_box()["width"] < 375
    page.set_viewport_size(browser.SCREENS["desktop"])
