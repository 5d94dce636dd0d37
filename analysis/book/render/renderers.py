"""The choice between Quarto and the embedded renderer."""

from __future__ import annotations

from collections.abc import Callable, Collection
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from analysis.book.render import convert, quarto, tools
from analysis.book.render.pdf import prepare_pdf, write_pdf
from analysis.book.render.project import read_project
from analysis.book.render.site import write_site
from analysis.book.render.toolbar import add_toolbar
from analysis.book.render.workshop import Workshop
from analysis.core.errors import InputError
from analysis.core.words import sentence

_FORMATS = {"html": ("html",), "pdf": ("typst",), "all": ("html", "typst")}


def choose_renderer(wanted: str = "auto", warn: Callable[[str], None] = lambda text: None) -> str:
    """``quarto`` or ``embedded``, once its programs have been seen to start on this machine.

    ``auto`` takes Quarto where a recent enough one is installed, and says why it passes one over.
    """
    if wanted not in ("auto", "quarto", "embedded"):
        raise InputError(f"There is no renderer {wanted!r}", remedy="Use auto, quarto or embedded")
    _check_embedded()  # It sets the decision paper, whichever sets the book.
    if wanted != "embedded":
        if not (obstacle := quarto.obstacle()):
            return "quarto"
        if wanted == "quarto":
            remedy = "Install Quarto 1.9 or later, or use --renderer embedded"
            raise InputError(obstacle, remedy=remedy)
        if obstacle != quarto.ABSENT:
            warn(passed_over(obstacle))
    return "embedded"


def _check_embedded() -> None:
    tools.pandoc()
    try:
        import_module("typst")
    except ImportError as error:
        remedy = "Run `pip install --force-reinstall typst`"
        raise InputError(f"Typst cannot be loaded: {error}", remedy=remedy) from None


def passed_over(reason: str) -> str:
    return f"The embedded renderer is used in place of Quarto. {sentence(reason)}"


def render(
    source: Path,
    edition: Path,
    to: str = "all",
    renderer: str = "auto",
    workshop: Workshop | None = None,
) -> str:
    """Write ``html/`` and ``book.pdf`` into the edition, and say which renderer ran.

    The project in ``source`` is left as it was.
    """
    if to not in _FORMATS:
        raise InputError(f"There is no format {to!r}", remedy="Use html, pdf or all")
    formats, project = _FORMATS[to], read_project(source)
    site, pdf = edition.resolve() / "html", edition.resolve() / "book.pdf"
    edition.mkdir(parents=True, exist_ok=True)
    workshop = workshop or Workshop()
    if choose_renderer(renderer) == "quarto":
        workshop.spare()
        quarto.render(project, formats, site, pdf)
        if "html" in formats:
            add_toolbar(site)
        return f"quarto {quarto.installed_version()}"
    chapters = convert.convert(project, formats, workshop)
    if "html" in formats:
        write_site(project, chapters, site)
        add_toolbar(site)
    if "typst" in formats:
        write_pdf(project, chapters, pdf, workshop)
    return f"embedded (pandoc {tools.pandoc().version}, typst {version('typst')})"


def prepare(source: Path, to: str, awaited: Collection[str], workshop: Workshop) -> None:
    """Fill the cache with what the embedded renderer can make before the ``awaited`` chapters."""
    project = read_project(source)
    chapters = convert.convert(project, _FORMATS[to], workshop)
    if "typst" in _FORMATS[to]:
        prepare_pdf(project, chapters, awaited, workshop)
