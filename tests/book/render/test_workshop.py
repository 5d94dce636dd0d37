"""What the embedded renderer takes from the cache, and that it is never stale."""

import json
import shutil
from dataclasses import replace

import pytest

from analysis.book.edition import ahead
from analysis.book.edition.draft import Draft
from analysis.book.job import Job
from analysis.book.render import Book, Page, convert, pdf, render, tools, write_project
from analysis.book.render.book import ASSETS
from analysis.book.render.workshop import Workshop
from analysis.book.run.bundle import write_file
from analysis.book.run.cache import open_cache
from analysis.book.run.runner import NOTEBOOK
from tests.book.render import synthetic
from tests.book.render.reading import files_of

TEXTS = {
    "index": "# Summary {#sec-index .unnumbered}\n\nSee @fig-a.",
    "screen": "# Try {#sec-screen .unnumbered .screen-only}",
    "slow": "# Slow {#sec-slow}\n\nWords.",
    "annex": "# Annex {#sec-annex}\n\nAs in @sec-slow.\n\n![A](figures/a.svg){#fig-a}",
    "audit": "# Audit {#sec-audit}",
}
PARTS = {"slow": "Report", "annex": "Annex"}


def book(height=3.0, **texts):
    pages = [
        Page(name, ".qmd", text.encode(), PARTS.get(name), name == "audit")
        for name, text in (TEXTS | texts).items()
    ]
    return Book("Trial", "", "trial", pages, {"figures/a.svg": synthetic.picture(height)})


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(pdf, "PIECE_BYTES", 1)
    with open_cache(tmp_path) as cache:
        yield cache


@pytest.fixture
def rendering(tmp_path_factory, monkeypatch):
    """Renders a book. Gives the files, the chapters converted and the chapters set."""
    run, converted, typeset = tools.run, set(), set()

    def watched(name, command, folder, given="", **options):
        if name == "pandoc":
            converted.update(chapter["name"] for chapter in json.loads(given)["chapters"])
        elif name == "Typst" and command[-1] == "places":
            text = (folder / "book.typ").read_text("utf-8")
            typeset.update(name for name in TEXTS if f'section("{name}:sec-{name}"' in text)
        return run(name, command, folder, given, **options)

    def rendered(book, workshop):
        folder = tmp_path_factory.mktemp("book")
        converted.clear(), typeset.clear()
        write_project(folder / "source", book)
        render(folder / "source", folder, "all", "embedded", workshop)
        return files_of(folder), set(converted), set(typeset)

    monkeypatch.setattr(tools, "run", watched)
    return rendered


def test_only_what_changed_is_made_again_and_warm_is_cold(cache, rendering):
    warm = Workshop(cache, 2)
    assert rendering(book(), warm)[1:] == (set(TEXTS), set(TEXTS) - {"screen"})
    assert rendering(replace(book(), identifier="other"), warm)[1:] == (set(), {"audit"})
    assert rendering(book(height=4.5), warm)[1:] == (set(), {"annex"})
    # Without its number, the next chapter's number and that of its figure change.
    changed = book(slow="# Slow {#sec-slow .unnumbered}")
    files, *again = rendering(changed, warm)
    assert again == [{"slow", "annex"}, {"index", "slow", "annex"}]
    assert files == rendering(changed, Workshop(None, 1))[0]


def test_an_edit_to_a_filter_or_a_template_counts(cache, rendering, tmp_path, monkeypatch):
    assets = shutil.copytree(ASSETS, tmp_path / "assets")
    for module in (convert, pdf):
        monkeypatch.setattr(module, "ASSETS", assets)
    rendering(book(), Workshop(cache))
    for name in ("tables.lua", "flow.typ"):
        (assets / name).write_bytes((assets / name).read_bytes() + b"\n")
    assert rendering(book(), Workshop(cache))[1:] == (set(TEXTS), set(TEXTS) - {"screen"})


def test_what_is_rendered_ahead_is_not_rendered_again(cache, rendering, tmp_path):
    sources = {name: f"# %% [markdown]\n# {TEXTS[name]}" for name in ("index", "screen")}
    jobs = [
        Job(name=name, title="", source=sources.get(name, ""), part=PARTS.get(name))
        for name in list(TEXTS)[:-1]
    ]
    draft = Draft(name="trial", title="Trial", last_year=2020, seed=1, jobs=jobs)
    executed = {"cells": [{"cell_type": "markdown", "source": TEXTS["annex"]}]}
    files = {NOTEBOOK: json.dumps(executed).encode(), **book().files}
    for name, content in files.items():
        write_file(tmp_path / "job", name, content)
    bundle = cache.put("annex", {name: tmp_path / "job" / name for name in files})
    worker = ahead._Ahead(draft, {"html", "pdf"}, cache)
    worker.offer({"annex": bundle})
    worker.thread.join()
    _, converted, typeset = rendering(book(), Workshop(cache))
    assert "annex" not in converted
    assert typeset == {"index", "slow", "audit"}
