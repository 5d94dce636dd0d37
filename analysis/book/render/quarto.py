"""Rendering with an installed Quarto."""

from __future__ import annotations

import re
import shutil
import tempfile
from collections.abc import Sequence
from pathlib import Path

from analysis.book.render import tools
from analysis.book.render.book import Project
from analysis.core.errors import BuildError

_OLDEST = "1.9"
ABSENT = "Quarto is not on the PATH"
_OUTPUT = "_book"
_MODULE = re.compile(rb'<script src="site_libs/[^"]*" type="module"></script>\r?\n')


class QuartoError(BuildError):
    """Quarto could not render a book, and has left nothing of it behind."""


def installed_version() -> str:
    """Empty where there is no Quarto."""
    program = shutil.which("quarto")
    return tools.version_of("Quarto", program) if program else ""


def obstacle() -> str | None:
    """Why Quarto cannot render here, if it cannot."""
    try:
        version = installed_version()
    except BuildError as error:
        return str(error)
    if not version:
        return ABSENT
    if tools.is_older(version, _OLDEST):
        return f"Quarto {version} is too old"
    return None


def render(project: Project, formats: Sequence[str], site: Path, pdf: Path) -> None:
    """Render a copy of the project, because Quarto leaves caches with local paths in it."""
    environment = {
        "SOURCE_DATE_EPOCH": "0",
        "TYPST_FONT_PATHS": str(tools.font_folder()),
        "TYPST_IGNORE_SYSTEM_FONTS": "true",
    }
    with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
        for to in formats:
            copy = Path(shutil.copytree(project.folder, Path(scratch, to, "book")))
            command = [shutil.which("quarto") or "quarto", "render", "--to", to]
            try:
                tools.run("Quarto", command, copy, environment=environment)
            except BuildError as error:
                raise QuartoError(_explained(str(error))) from error
            if not (copy / _OUTPUT / ("index.html" if to == "html" else "book.pdf")).is_file():
                raise QuartoError(f"Quarto ended without an error, but wrote no {to} output.")
        if "html" in formats:
            shutil.copytree(Path(scratch, "html", "book", _OUTPUT), site, dirs_exist_ok=True)
            for page in site.glob("*.html"):
                page.write_bytes(_for_a_folder(page.read_bytes()))
        if "typst" in formats:
            shutil.copyfile(Path(scratch, "typst", "book", _OUTPUT, "book.pdf"), pdf)


def _explained(said: str) -> str:
    said = re.sub(r"\x1b\[[0-9;]*m", "", said)
    if re.search("sass|scss|theme file compilation", said, re.IGNORECASE):
        return f"{said}\nQuarto 1.9 and 1.10 need Dart Sass 1: `conda install 'dart-sass<2'`."
    return said


def _for_a_folder(page: bytes) -> bytes:
    """Without a server, browsers refuse script modules and show "./" as a list of files."""
    return _MODULE.sub(b"", page).replace(b'<a href="./">', b'<a href="index.html">')
