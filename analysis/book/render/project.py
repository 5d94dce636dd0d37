"""An edition's ``source/``: a Quarto project, which the embedded renderer also reads."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import count, groupby
from pathlib import Path
from typing import Any

import yaml

from analysis.book.render import labels
from analysis.book.render.book import ASSETS, BIBLIOGRAPHY, REFERENCES, Book, Page, Part, Project
from analysis.book.render.pages import flatten
from analysis.book.render.quoting import plain_title, quote_page, quote_title
from analysis.core import resources
from analysis.core.errors import BuildError
from analysis.exhibits.text import escape

SETTINGS = "_quarto.yml"
STYLE = "_style"
_QUARTO_ASSETS = ("*.typ", "*.lua", "exhibits.css", "quarto.*")
_REFERENCES_PAGE = b"# References {#sec-references .unnumbered}\n\n::: {#refs}\n:::\n"
_NAME = re.compile(r"[a-z0-9][a-z0-9-]*")
_FILE = re.compile(r"[^\W_][^/\\:]*(/[^./\\:][^/\\:]*)+")
_FONT = re.compile(rb"font-family: 'DejaVu Sans'(?!,)")
_NUMERALS = ((100, "C"), (90, "XC"), (50, "L"), (40, "XL"), (10, "X"), (9, "IX"), (5, "V"))


def write_project(folder: Path, book: Book) -> None:
    """Write the project, or raise `BuildError` before anything is written.

    Each chapter becomes ``NAME.qmd``. An executed notebook is kept beside it, unchanged.
    """
    _check_names(book)
    pages, texts = list(book.chapters), {}
    files = {name: _with_spare_fonts(name, content) for name, content in book.files.items()}
    for page in pages:
        texts[page.name], pictures = flatten(page, book.files)
        files |= pictures
        if page.suffix == ".ipynb":
            files[f"{page.name}.ipynb"] = page.content
    if labels.citations(texts):
        last = any(page.appendix for page in pages)
        pages.append(Page(REFERENCES, ".qmd", _REFERENCES_PAGE, appendix=last))
        texts[REFERENCES] = _REFERENCES_PAGE.decode()
    files[BIBLIOGRAPHY] = (resources.CHAPTERS / BIBLIOGRAPHY).read_bytes()
    labels.check(texts, files[BIBLIOGRAPHY].decode(), files)

    linked = labels.link_unnumbered(texts)
    files |= {f"{name}.qmd": quote_page(text).encode() for name, text in linked.items()}
    for pattern in _QUARTO_ASSETS:
        files |= {f"{STYLE}/{path.name}": path.read_bytes() for path in ASSETS.glob(pattern)}
    files[SETTINGS] = _settings(book, pages).encode()
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(content)


def read_project(folder: Path) -> Project:
    settings = yaml.safe_load((folder / SETTINGS).read_text(encoding="utf-8"))
    book = settings["book"]
    return Project(
        folder.resolve(),
        plain_title(book["title"]),
        plain_title(book.get("subtitle", "")),
        plain_title(settings["edition-identifier"]),
        tuple(_parts(book)),
        plain_title(settings.get("edition-table", "")),
    )


def _check_names(book: Book) -> None:
    if not book.chapters or book.chapters[0].name != "index":
        raise BuildError("The book's first chapter must be named index.")
    taken = {REFERENCES}
    for page in book.chapters:
        if page.name in taken:
            raise BuildError(f"The book already has a chapter named {page.name}. Rename one.")
        if not _NAME.fullmatch(page.name):
            raise BuildError(f"{page.name!r} cannot name a chapter: use a–z, 0–9 and hyphens.")
        taken.add(page.name)
    for name in book.files:
        if not _FILE.fullmatch(name):
            raise BuildError(f"{name!r} is not the path of a file in one of the book's folders.")


def _with_spare_fonts(name: str, content: bytes) -> bytes:
    """A browser without DejaVu Sans would set a figure in Times. Verdana has nearly its widths."""
    return _FONT.sub(rb"\g<0>, Verdana, sans-serif", content) if name.endswith(".svg") else content


def _settings(book: Book, pages: list[Page]) -> str:
    settings = yaml.safe_load(resources.QUARTO_SETTINGS.read_text(encoding="utf-8"))
    chapters: list[Any] = []
    for part, members in groupby((p for p in pages if not p.appendix), lambda page: page.part):
        names = [f"{page.name}.qmd" for page in members]
        chapters += [{"part": _markup(part), "chapters": names}] if part else names
    described = {
        "title": _markup(book.title),
        "subtitle": _markup(book.subtitle),
        "page-footer": _markup(f"Edition {book.identifier}"),
        "chapters": chapters,
        "appendices": [f"{page.name}.qmd" for page in pages if page.appendix],
    }
    settings["book"] |= {key: value for key, value in described.items() if value}
    settings["edition-identifier"] = _markup(book.identifier)
    if book.table:
        settings["edition-table"] = _markup(book.table)
    return yaml.safe_dump(settings, allow_unicode=True, sort_keys=False, width=10_000)


def _markup(text: str) -> str:
    return quote_title(escape(text))


def _parts(book: dict[str, Any]) -> Iterator[Part]:
    numbers = map(_roman, count(1))
    for entry in book["chapters"]:
        if isinstance(entry, str):
            yield Part("", "", _names([entry]))
        else:
            yield Part(plain_title(entry["part"]), next(numbers), _names(entry["chapters"]))
    if "appendices" in book:
        yield Part("Appendices", "", _names(book["appendices"]), appendix=True)


def _names(files: list[str]) -> tuple[str, ...]:
    return tuple(file.removesuffix(".qmd") for file in files)


def _roman(number: int) -> str:
    for value, numeral in (*_NUMERALS, (4, "IV"), (1, "I")):
        if number >= value:
            return numeral + _roman(number - value)
    return ""
