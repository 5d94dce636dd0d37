"""The decision paper as PDF and Word. Pandoc and Typst set it, whichever renderer sets the book."""

from __future__ import annotations

import io
import re
import shutil
import tempfile
import zipfile
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from analysis.book.render import convert, pdf, tools
from analysis.book.render.book import ASSETS, Part, Project
from analysis.book.render.project import read_project

FOLDER = "_paper"
"""In ``source/``: `TEXT`, with each of its figures as SVG and PNG. Quarto passes over it."""
NAME = "decision"
TEXT = f"{NAME}.qmd"
FILES = (f"{NAME}.pdf", f"{NAME}.docx")

_TEMPLATE = ("text.typ", "exhibits.typ", "paper.typ")
_WORD_PARTS = {
    "word/styles.xml": "styles.xml",
    "word/document.xml": "document.xml",
    "word/footer1.xml": "footer.xml",
    "word/_rels/document.xml.rels": "relations.xml",
}
_DATES = re.compile(rb"<dcterms:(created|modified)\b.*?</dcterms:\1>")


def write_paper(source: Path, edition: Path) -> None:
    """Write `FILES` into the edition, if the project in ``source`` has a paper."""
    if not (source / FOLDER / TEXT).is_file():
        return
    with tempfile.TemporaryDirectory(prefix="mortbook-") as scratch:
        folder = shutil.copytree(source / FOLDER, Path(scratch).resolve() / NAME)
        project = replace(read_project(source), folder=folder, parts=(Part("", "", (NAME,)),))
        pdf.write_alone(project, convert.convert(project, ["typst"]), _TEMPLATE, NAME)
        _write_docx(project)
        for name in FILES:
            shutil.copyfile(folder / name, edition / name)


def _write_docx(project: Project) -> None:
    """Pandoc takes the styles, page and footer from a reference, and the rest from its own."""
    parts = {
        name: (ASSETS / "word" / file)
        .read_bytes()
        .replace(b"{edition}", project.identifier.encode())
        for name, file in _WORD_PARTS.items()
    }
    (project.folder / "reference.docx").write_bytes(_zipped(parts))
    path = project.folder / FILES[1]
    command = [
        *tools.pandoc().command,
        *(TEXT, "--from=markdown", f"--output={path.name}"),
        *("--reference-doc=reference.docx", f"--lua-filter={ASSETS / 'word' / 'paper.lua'}"),
        f"--data-dir={project.folder}",  # The user's own must not change the result.
    ]
    tools.run("pandoc", command, project.folder)
    with zipfile.ZipFile(path) as made:
        parts = {name: made.read(name) for name in made.namelist()}
    parts["docProps/core.xml"] = _DATES.sub(b"", parts["docProps/core.xml"])
    path.write_bytes(_zipped(parts))


def _zipped(parts: Mapping[str, bytes]) -> bytes:
    """With nothing of the time or the system."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, content in parts.items():
            entry = zipfile.ZipInfo(name)
            entry.create_system = 0
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()
