"""Check a book's HTML in headless Chromium, from its folder and without a network.

It suits both renderers. From the command line, with an optional folder for screenshots::

    python -m tests.book.browser EDITION/html [SCREENSHOTS]
"""

import shutil
import sys
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from urllib.parse import unquote, urlsplit
from urllib.request import url2pathname

SCREENS = {"desktop": {"width": 1400, "height": 900}, "phone": {"width": 375, "height": 740}}
_SIDEBAR = ".sidebar nav, #quarto-sidebar"
_MENU = "label[for=book-menu], button.quarto-btn-toggle"
_NEXT = "a[rel=next], .nav-page-next a"
_PREVIOUS = "a[rel=prev], .nav-page-previous a"

_FAULTS = r"""() => {
  const all = (selector, root = document) => [...root.querySelectorAll(selector)];
  const root = document.documentElement, faults = [];
  const each = (selector, wrong, words) => all(selector).filter(wrong).forEach(
    (e) => faults.push(`${words}: ${e.id || e.getAttribute("src") || e.textContent.slice(0, 60)}`));
  const scrolls = (e) => e && e.tagName != "MAIN" &&
    (["auto", "scroll"].includes(getComputedStyle(e).overflowX) || scrolls(e.parentElement));
  const exhibits = "main [id^=fig-]:has(img), main [id^=tbl-]:has(table)";

  if (root.scrollWidth > root.clientWidth) faults.push("the page scrolls sideways");
  if (!all("main input[type=search]").length) faults.push("the page has no search");
  if (!all("main h1").length) faults.push("the page has no title");
  each("main img", (e) => !e.naturalWidth, "a picture is missing");
  each("main [id^=fig-] img", (e) => !e.alt, "a figure has no alt text");
  each("main .math", (e) => !e.querySelector("math"), "a formula is left as TeX");
  each("main math", (e) => !e.getBoundingClientRect().height, "a formula is not shown");
  each("main table, main math, main img",
    (e) => e.getBoundingClientRect().right > root.clientWidth + 1 && !scrolls(e), "cut off");
  each("main [id^=fig-] img[src$='.svg']", (e) => e.width < 560, "a chart is too small to read");
  each("main td, main th", (e) => e.scrollWidth > e.clientWidth + 1, "a cell overflows");
  each(exhibits, (e) => !/^(Figure|Table)\s[A-Z\d]/.test(
    e.querySelector("figcaption")?.textContent.trim()), "an exhibit has no number");
  each("main .exhibit-source", (e) => !e.querySelector("a[href$='.csv']"), "no link to numbers");
  each("main a.xref, main a.quarto-xref", (e) => !e.textContent.trim(), "an empty reference");
  each("main .quarto-unresolved-ref", () => true, "an unresolved reference");
  each("[id]", (e) => document.getElementById(e.id) != e, "an id is used twice");
  return faults;
}"""
_TARGETS = """() => [
  [...document.querySelectorAll("a[href]:not(.book-files a)")].map((a) => a.href),
  [...document.querySelectorAll("[id]")].map((e) => e.id),
]"""


def chromium():
    """The browser's path, or None where it or playwright is missing."""
    names = ("chromium", "chromium-browser", "google-chrome")
    return find_spec("playwright") and next(filter(None, map(shutil.which, names)), None)


@contextmanager
def opened(screen="desktop"):
    """A page of a browser without a network. An error in a script fails the test."""
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser, errors = playwright.chromium.launch(executable_path=chromium()), []
        page = browser.new_context(viewport=SCREENS[screen], offline=True).new_page()
        page.on("pageerror", lambda error: errors.append(error.message))
        page.on("dialog", lambda dialog: (errors.append("a dialog"), dialog.dismiss()))
        yield page
        browser.close()
    assert errors == []


def check(folder, screenshots=None):
    """Everything that is wrong with the HTML in ``folder``, a line each."""
    from playwright.sync_api import sync_playwright

    folder, problems = Path(folder).resolve(), []
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=chromium())
        for screen, size in SCREENS.items():
            page = browser.new_context(viewport=size, offline=True).new_page()
            visit = _Visit(page, folder, screen, problems)
            visit.read_through(screenshots)
            visit.use_sidebar()
            if screen == "desktop":
                visit.follow_links()
                visit.follow_files()
                visit.download()
        browser.close()
    return list(dict.fromkeys(problems))


class _Visit:
    def __init__(self, page, folder, screen, problems):
        self.page, self.folder, self.screen, self.problems = page, folder, screen, problems
        self.links, self.ids = {}, {}
        page.on("console", lambda said: said.type == "error" and self.report(said.text))
        page.on("pageerror", lambda error: self.report(f"script error: {error.message}"))
        page.on(
            "dialog", lambda dialog: (self.report("a script opened a dialog"), dialog.dismiss())
        )
        page.on("request", self._requested)

    @property
    def here(self):
        return _path(self.page.url).name

    def report(self, problem, where=None):
        self.problems.append(f"{where or self.here} ({self.screen}): {problem}")

    def _requested(self, request):
        manifest = request.url == (self.folder.parent / "manifest.json").as_uri()
        if not (request.url.startswith("data:") or self._inside(request.url) or manifest):
            self.report(f"asks for {request.url}")

    def _inside(self, url):
        return url.startswith("file:") and _path(url).is_relative_to(self.folder)

    def _click(self, link):
        with self.page.expect_navigation():
            link.click()

    def read_through(self, screenshots):
        """Go from the first page to the last by the link to the next."""
        self.page.goto((self.folder / "index.html").as_uri())
        before = None
        while self.here not in self.links:
            for fault in self.page.evaluate(_FAULTS):
                self.report(fault)
            self.links[self.here], self.ids[self.here] = self.page.evaluate(_TARGETS)
            back = self.page.locator(_PREVIOUS)
            if before and not (back.count() and back.get_attribute("href").endswith(before)):
                self.report(f"no link back to {before}")
            if screenshots:
                file = Path(screenshots) / f"{Path(self.here).stem}-{self.screen}.png"
                self.page.screenshot(path=file, full_page=True)
            before = self.here
            if self.page.locator(_NEXT).count():
                self._click(self.page.locator(_NEXT))
        for name in {file.name for file in self.folder.glob("*.html")} - set(self.links):
            self.report("cannot be reached by turning the pages", name)

    def use_sidebar(self):
        self.page.goto((self.folder / "index.html").as_uri())
        sidebar = self.page.locator(_SIDEBAR).first
        listed = sidebar.locator("a[href]").evaluate_all("links => links.map(a => a.href)")
        for name in set(self.links) - {_path(url).name for url in listed}:
            self.report(f"the sidebar lacks {name}")
        if not sidebar.is_visible():
            self.page.locator(_MENU).click()
        last = list(self.links)[-1]
        link = sidebar.locator(f"a[href$='{last}']").last
        for folded in sidebar.locator(f"details:not([open]):has(a[href='{last}']) summary").all():
            folded.click()
        self._click(link)
        if self.here != last:
            self.report(f"the sidebar's link to {last} leads here")

    def follow_links(self):
        for name, urls in self.links.items():
            for url in dict.fromkeys(url for url in urls if url.startswith("file:")):
                path, label = _path(url), unquote(urlsplit(url).fragment)
                if not self._inside(url) or not path.exists():
                    self.report(f"a link leads to no file of the book: {url}", name)
                elif label and label not in self.ids.get(path.name, ()):
                    self.report(f"a link leads to no place: {path.name}#{label}", name)

    def follow_files(self):
        for url in self.page.locator(".book-files a").evaluate_all("all => all.map(a => a.href)"):
            if not _path(url).exists():
                self.report(f"a link leads to no file of the edition: {url}")

    def download(self):
        """Click the first link to an exhibit's numbers, and compare what arrives."""
        found = ((n, u) for n, urls in self.links.items() for u in urls if u.endswith(".csv"))
        name, url = next(found, (None, None))
        if name and self._inside(url) and _path(url).exists():
            self.page.goto((self.folder / name).as_uri())
            with self.page.expect_download() as started:
                self.page.locator(f"a[href$='{_path(url).name}']").first.click()
            if Path(started.value.path()).read_bytes() != _path(url).read_bytes():
                self.report(f"the download of {url} differs from the file")


def _path(url):
    return Path(url2pathname(urlsplit(url).path))


if __name__ == "__main__":
    found = check(*sys.argv[1:3])
    print("\n".join(found) or "No problem found.")
    sys.exit(bool(found))
