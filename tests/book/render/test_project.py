"""Writing the Quarto project, and what is refused before anything is written."""

import base64
import json
import random
import string
from dataclasses import replace

import pytest

from analysis.book.render import Book, Page, write_project
from analysis.book.render.project import read_project
from analysis.core.errors import BuildError
from analysis.exhibits.text import escape
from tests.book.render import synthetic


def book_of(*texts, files=None):
    pages = [Page(f"c{i}" if i else "index", ".qmd", text.encode()) for i, text in enumerate(texts)]
    return Book("Trial", "", "trial", pages, files or {})


def test_the_project_keeps_notebooks_and_describes_the_book(tmp_path):
    book = synthetic.book()
    write_project(tmp_path, book)
    project = read_project(tmp_path)
    assert (project.title, project.subtitle) == (book.title, book.subtitle)
    assert [(part.title, part.number, part.chapters) for part in project.parts] == [
        ("", "", ("index",)),
        ("North", "I", ("north",)),
        (f"Part {synthetic.AWKWARD}", "II", ("odd",)),
        ("Appendices", "", ("methods", "references")),
    ]
    assert (tmp_path / "north.ipynb").read_bytes() == book.chapters[1].content
    assert project.text("north").startswith("# Rates in the north {#sec-north}\n")


def test_figures_name_fonts_that_every_browser_has(tmp_path):
    write_project(tmp_path, book_of("# One", files={"figures/a.svg": synthetic.picture(3.0)}))
    svg = (tmp_path / "figures/a.svg").read_text(encoding="utf-8")
    assert svg.count("'DejaVu Sans', Verdana, sans-serif") == svg.count("<text") > 0


def test_any_title_comes_back_as_it_was_given(tmp_path):
    rng = random.Random(1)
    for _ in range(40):
        letters = rng.choices([*string.punctuation, *"aé1 ", "&amp;", "{{<", "--", "1. "], k=12)
        title = " ".join("".join(letters).split())
        write_project(tmp_path, replace(book_of(f"# {escape(title)} {{#sec-a}}"), title=title))
        assert read_project(tmp_path).title == title


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# Two {#sec-one}", "c1: the label sec-one is already used in index"),
        ("# Two\n\nSee @fig-lost.", "c1: nothing in the book has the label of @fig-lost"),
        ("# Two\n\nSee [it](#tbl-lost).", "nothing in the book has the label tbl-lost"),
        ("# Two\n\nAs in [@nobody2020, p. 2].", "@nobody2020 is not in the bibliography"),
        ("# Two\n\n![A](figures/lost.svg){#fig-a}", "no file figures/lost.svg"),
        ("# Two\n\n[A](../outside.csv)", "no file ../outside.csv"),
        ("# Two\n\n# Three", "c1.qmd has 2 titles"),
        ("---\ntitle: [\n---\n", "c1.qmd cannot be read"),
    ],
)
def test_a_broken_book_is_refused_and_nothing_is_written(tmp_path, text, message):
    with pytest.raises(BuildError, match=message):
        write_project(tmp_path / "source", book_of("# One {#sec-one}", text))
    assert not (tmp_path / "source").exists()


def test_text_code_and_formulas_hold_no_references(tmp_path):
    text = (
        f"# One {{#sec-one}}\n\n{escape('@fig-a {#sec-one} [a](b)')} `@fig-b` $a@b {{#c}}$ "
        "a@example.org <!-- @fig-c --> [a](https://example.org/@d)\n\n"
        "```\n# no title @fig-d {#sec-one}\n```\n"
    )
    write_project(tmp_path, book_of(text))
    assert read_project(tmp_path).text("index") == text
    assert not (tmp_path / "references.qmd").exists()


@pytest.mark.parametrize("name", ["../up.csv", "/root.csv", "tables/../../up", "_quarto.yml"])
def test_files_stay_inside_the_project(tmp_path, name):
    with pytest.raises(BuildError, match="not the path of a file"):
        write_project(tmp_path, book_of("# One", files={name: b""}))


@pytest.mark.parametrize("name", ["index", "references", "../up", "Two words"])
def test_chapters_need_plain_names_of_their_own(tmp_path, name):
    book = book_of("# One")
    book.chapters.append(Page(name, ".qmd", b"# Two"))
    with pytest.raises(BuildError, match="chapter"):
        write_project(tmp_path, book)


def test_a_users_chapter_gets_its_title_first(tmp_path):
    texts = "\ufeff---\r\ntitle: Notes\r\n---\r\nWords.\r\n", "Before.\n\n# Late\n\nAfter.", "Bare."
    write_project(tmp_path, book_of(*texts))
    assert [read_project(tmp_path).text(name) for name in ("index", "c1", "c2")] == [
        "# Notes\n\nWords.\n",
        "# Late\n\nBefore.\n\nAfter.\n",
        "# C2\n\nBare.\n",
    ]


def test_other_outputs_of_a_users_notebook_are_kept(tmp_path):
    outputs = [
        {"output_type": "stream", "name": "stdout", "text": ["printed ``` @x\n"]},
        {"output_type": "execute_result", "data": {"text/html": "<script>", "text/plain": "frame"}},
        {"output_type": "display_data", "data": {"image/png": base64.b64encode(b"png").decode()}},
    ]
    notebook = {"cells": [{"cell_type": "code", "source": "", "outputs": outputs}]}
    page = Page("index", ".ipynb", json.dumps(notebook).encode())
    write_project(tmp_path, Book("Trial", "", "trial", [page]))
    text = read_project(tmp_path).text("index")
    assert "printed ``` @x\n````" in text
    assert "frame" in text
    assert "<script>" not in text
    assert "![](figures/index-output-1.png)" in text
    assert (tmp_path / "figures/index-output-1.png").read_bytes() == b"png"
