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

_OLDEST = (1, 9)
_OUTPUT = "_book"
_MODULE = re.compile(rb'<script src="site_libs/[^"]*" type="module"></script>\r?\n')


def installed_version() -> str:
    """Empty where there is no Quarto."""
    program = shutil.which("quarto")
    return tools.run("Quarto", [program, "--version"], Path()).stdout.strip() if program else ""


def obstacle() -> str | None:
    """Why Quarto cannot render here, if it cannot."""
    try:
        version = installed_version()
    except BuildError as error:
        return str(error)
    if not version:
        return "Quarto is not on the PATH"
    if tuple(map(int, re.findall(r"\d+", version)[:2])) < _OLDEST:
        return f"Quarto {version} is too old"
    return None


def render(project: Project, formats: Sequence[str], site: Path, pdf: Path) -> None:
    """Render a copy of the project, because Quarto leaves caches with local paths in it."""
    environment = {
        "SOURCE_DATE_EPOCH": "0",
        "TYPST_FONT_PATHS": str(tools.font_folder()),
        "TYPST_IGNORE_SYSTEM_FONTS": "true",
    }
    for to in formats:
        with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
            copy = Path(shutil.copytree(project.folder, Path(scratch) / "book"))
            command = [shutil.which("quarto") or "quarto", "render", "--to", to]
            tools.run("Quarto", command, copy, environment=environment)
            if to == "html":
                shutil.copytree(copy / _OUTPUT, site, dirs_exist_ok=True)
                for page in site.glob("*.html"):
                    page.write_bytes(_for_a_folder(page.read_bytes()))
            else:
                shutil.copyfile(copy / _OUTPUT / "book.pdf", pdf)


def _for_a_folder(page: bytes) -> bytes:
    """Without a server, browsers refuse script modules and show "./" as a list of files."""
    return _MODULE.sub(b"", page).replace(b'<a href="./">', b'<a href="index.html">')
