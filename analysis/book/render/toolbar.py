"""What both renderers' pages gain afterwards: a search, links to the edition, and the explorer.

A page opened from a folder may load a script but may not fetch a file, so data come as scripts.
"""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

from analysis.book.job import EXHIBITS, INPUTS
from analysis.book.render.book import ASSETS
from analysis.book.render.search import Entry, entries

_FOLDER = "scripts"
_SCRIPTS = "".join(
    f'<script src="{_FOLDER}/{name}.js" defer></script>\n' for name in ("files", "toolbar")
)
_FILES = {
    "book.pdf": "Book (PDF)",
    "decision.pdf": "Decision paper (PDF)",
    "decision.docx": "Decision paper (Word)",
}


def add_toolbar(site: Path) -> None:
    index: list[Entry] = []
    for path in sorted(site.glob("*.html"), key=lambda path: (path.stem != "index", path.name)):
        page = path.read_bytes().decode()
        index += entries(path.name, page)
        path.write_bytes(page.replace("</head>", f"{_SCRIPTS}</head>", 1).encode())
    _write_data(site, "search", index)
    for path in site.glob(f"{EXHIBITS}/tbl-explorer-*.csv"):
        _write_data(site, path.stem, path.read_bytes().decode())
    for name in ("toolbar.js", "explorer.js"):
        (site / _FOLDER / name).write_bytes((ASSETS / name).read_bytes())
    _write_data(site, "files", [])


def link_files(site: Path) -> None:
    """Link to what lies beside ``site`` in an edition, whose manifest is still to be written."""
    links = {name: words for name, words in _FILES.items() if (site.parent / name).is_file()}
    links |= {f"{INPUTS}/": "Inputs", "manifest.json": "Manifest"}
    _write_data(site, "files", list(links.items()))


def _write_data(site: Path, name: str, value: Any) -> None:
    path = site / _FOLDER / f"{name}.js"
    path.parent.mkdir(exist_ok=True)
    text = json.dumps(value, separators=(",", ":"))
    path.write_bytes(f"(window.mortbook ??= {{}})[{json.dumps(name)}] = {text};\n".encode())
