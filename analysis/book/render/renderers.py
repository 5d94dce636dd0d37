"""The choice between Quarto and the embedded renderer."""

from __future__ import annotations

from importlib.metadata import version
from pathlib import Path

from analysis.book.render import convert, quarto
from analysis.book.render.pdf import write_pdf
from analysis.book.render.project import read_project
from analysis.book.render.site import write_site
from analysis.book.render.toolbar import add_toolbar
from analysis.core.errors import InputError

_FORMATS = {"html": ("html",), "pdf": ("typst",), "all": ("html", "typst")}


def choose_renderer(wanted: str = "auto") -> str:
    """``quarto`` or ``embedded``. ``auto`` takes Quarto where a recent enough one is installed."""
    if wanted not in ("auto", "quarto", "embedded"):
        raise InputError(f"There is no renderer {wanted!r}", remedy="Use auto, quarto or embedded")
    if wanted == "embedded":
        return wanted
    obstacle = quarto.obstacle()
    if obstacle and wanted == "quarto":
        raise InputError(obstacle, remedy="Install Quarto 1.9 or later, or use --renderer embedded")
    return "embedded" if obstacle else "quarto"


def render(source: Path, edition: Path, to: str = "all", renderer: str = "auto") -> str:
    """Write ``html/`` and ``book.pdf`` into the edition, and say which renderer ran.

    The project in ``source`` is left as it was.
    """
    if to not in _FORMATS:
        raise InputError(f"There is no format {to!r}", remedy="Use html, pdf or all")
    formats, project = _FORMATS[to], read_project(source)
    site, pdf = edition.resolve() / "html", edition.resolve() / "book.pdf"
    edition.mkdir(parents=True, exist_ok=True)
    if choose_renderer(renderer) == "quarto":
        quarto.render(project, formats, site, pdf)
        if "html" in formats:
            add_toolbar(site)
        return f"quarto {quarto.installed_version()}"
    chapters = convert.convert(project, formats)
    if "html" in formats:
        write_site(project, chapters, site)
        add_toolbar(site)
    if "typst" in formats:
        write_pdf(project, chapters, pdf)
    return f"embedded (pandoc {convert.pandoc_version()}, typst {version('typst')})"
