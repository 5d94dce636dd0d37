"""The choice of a renderer, its failures, and the sameness of what it writes."""

import tempfile

import pytest

from analysis.book.render import choose_renderer, quarto, render, write_project
from analysis.book.render.workshop import Workshop
from analysis.core.errors import BuildError, InputError
from tests.book.render import synthetic
from tests.book.render.reading import Html, files_of, pdf_pages, rendered


@pytest.mark.parametrize(
    ("version", "chosen"),
    [("", "embedded"), ("1.8.27", "embedded"), ("1.9.36", "quarto"), ("1.10.18", "quarto")],
)
def test_auto_takes_a_recent_quarto(monkeypatch, version, chosen):
    monkeypatch.setattr(quarto, "installed_version", lambda: version)
    assert choose_renderer("auto") == chosen
    assert choose_renderer("embedded") == "embedded"


def test_asking_for_a_missing_quarto_is_bad_input(monkeypatch):
    monkeypatch.setenv("PATH", "")
    with pytest.raises(InputError, match=r"not on the PATH.*--renderer embedded"):
        choose_renderer("quarto")


def test_another_folder_and_clock_give_the_same_bytes(edition, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "1234567890")
    monkeypatch.setenv("TZ", "Pacific/Auckland")
    write_project(tmp_path / "source", synthetic.book())
    source = files_of(tmp_path / "source")
    renderer = "quarto" if (edition / "html/site_libs").exists() else "embedded"
    render(tmp_path / "source", tmp_path, "all", renderer, Workshop(workers=1))
    again, first = files_of(tmp_path), files_of(edition)
    assert [name for name in first | again if first.get(name) != again.get(name)] == []
    assert files_of(tmp_path / "source") == source
    assert not any(tempfile.gettempdir().encode() + b"/" in content for content in again.values())


def test_only_the_format_asked_for_is_written(tmp_path):
    assert not (rendered(tmp_path / "a", "# One", to="html") / "book.pdf").exists()
    assert not (rendered(tmp_path / "b", "# One", to="pdf") / "html").exists()


def test_ordinary_markdown_of_a_users_chapter(tmp_path):
    text = (
        "# Notes\n\nA footnote.[^a] See [the other](c1.qmd#sec-b), [@sec-b; @tbl-t], no. -@tbl-t, "
        "[here](#own) and <https://example.org>.\n\n[^a]: Its words.\n\n## Own\n\n> A quotation\n\n"
        "1. First\n2. Second\n\n---\n\nTerm\n: Meaning\n\n```python\nprint(1)\n```\n\n"
        "![](figures/a.svg)\n\n| a | b |\n|---|---|\n| $x^2$ | |\n| **bold** `code` | @tbl-t |\n\n"
        "::: {.callout-tip}\n## Own title\n| c |\n|---|\n| 1 |\n\n: Inner {#tbl-t}\n:::\n"
    )
    files = {"figures/a.svg": synthetic.picture(3.0)}
    folder = rendered(tmp_path, text, "# Other\n\n## B {#sec-b}", files=files, to="all")
    paper, screen = "".join(pdf_pages(folder / "book.pdf")), Html(folder / "html/index.html").text
    for words in ("Section2.1,Table1.1,no.1.1", "Itswords", "Aquotation", "Meaning", "Owntitle"):
        assert words in paper
        assert words in screen


def test_a_label_on_something_without_a_number_is_refused(tmp_path):
    with pytest.raises(BuildError, match="index refers to fig-a"):
        rendered(tmp_path, "# One\n\n[words]{#fig-a} and @fig-a")


def test_a_failure_of_typst_is_reported_with_its_cause(tmp_path):
    with pytest.raises(BuildError, match=r"(?s)Typst failed.*SVG"):
        rendered(tmp_path, "# One\n\n![A](figures/a.svg){#fig-a}", files={"figures/a.svg": b"no"})
