"""What a book is made of, before and after it is written as a project."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from analysis.book.render.quoting import JOINER

ASSETS = Path(__file__).resolve().parent / "assets"
BIBLIOGRAPHY = "references.bib"
REFERENCES = "references"
"""The name of the page that lists the works cited."""


@dataclass(frozen=True)
class Page:
    """One chapter: an executed notebook, or Quarto Markdown."""

    name: str
    suffix: Literal[".ipynb", ".qmd"]
    content: bytes
    part: str | None = None
    """Plain text. Consecutive pages share a part."""
    appendix: bool = False
    closing: str = ""
    """Markdown that follows the content."""


@dataclass(frozen=True)
class Book:
    """Everything that is rendered. The title, subtitle and identifier are plain text."""

    title: str
    subtitle: str
    identifier: str
    chapters: list[Page]
    """In reading order. The first is named ``index``."""
    files: Mapping[str, bytes] = field(default_factory=dict)
    """Figures and downloads, by their path in the project."""
    table: str = ""
    """Plain text: the table that the sign-off is on."""


@dataclass(frozen=True)
class Part:
    """A division of a written project. Chapters outside any part have one without a title."""

    title: str
    number: str
    """``I``, ``II`` and so on; empty for the appendices."""
    chapters: tuple[str, ...]
    appendix: bool = False


@dataclass(frozen=True)
class Project:
    """A written project, as its ``_quarto.yml`` describes it."""

    folder: Path
    title: str
    subtitle: str
    identifier: str
    parts: tuple[Part, ...]
    table: str = ""

    def text(self, chapter: str) -> str:
        return (self.folder / f"{chapter}.qmd").read_text(encoding="utf-8").replace(JOINER, "")

    def resources(self) -> list[Path]:
        """The figures, downloads and notebooks, relative to the folder."""
        files = (path.relative_to(self.folder) for path in self.folder.rglob("*") if path.is_file())
        return sorted(
            path
            for path in files
            if not path.parts[0].startswith(("_", ".")) and path.suffix not in (".qmd", ".bib")
        )
