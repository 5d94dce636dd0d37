"""The page that lists the editions in a folder."""

from __future__ import annotations

import os
from html import escape
from pathlib import Path
from urllib.parse import quote

from analysis.book.edition.manifest import (
    FRONT_PAGES,
    MANIFEST,
    RECOMMENDED,
    Manifest,
    read_manifest,
)
from analysis.core.errors import InputError

_MARK = '<meta name="generator" content="mortbook editions">'
_LINKS = {
    "Decision paper": "decision.pdf",
    "HTML": FRONT_PAGES["html"],
    "PDF": FRONT_PAGES["pdf"],
    "CSV": RECOMMENDED,
    "Workbook": "tables/recommended.xlsx",
}
_PAGE = """<!DOCTYPE html>
<html lang="en">
<head>
<meta charset="utf-8">
{mark}
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>Editions</title>
<style>
body {{ font: 16px/1.5 system-ui, sans-serif; max-width: 60rem; margin: auto; padding: 1rem }}
table {{ border-collapse: collapse; width: 100% }}
th, td {{ text-align: left; padding: .4rem .8rem .4rem 0; border-bottom: 1px solid #ccc }}
code {{ overflow-wrap: anywhere }}
</style>
</head>
<body>
<h1>Editions</h1>
<table>
<tr><th>Title</th><th>Data to</th><th>Edition</th><th>Open</th></tr>
{rows}
</table>
</body>
</html>
"""


def has_index(folder: Path) -> bool:
    page = folder / "index.html"
    return page.is_file() and _MARK.encode() in page.read_bytes()


def write_index(folder: Path) -> None:
    """Latest data first, then the latest build. Somebody else's index.html is left alone."""
    page = folder / "index.html"
    if page.exists() and not has_index(folder):
        return
    found = []
    for path in folder.glob(f"[!.]*/{MANIFEST}"):
        try:
            manifest = read_manifest(path.parent)
            found.append((manifest.last_year, path.stat().st_mtime, _row(path.parent, manifest)))
        except (InputError, OSError):
            continue
    rows = "\n".join(row for *_, row in sorted(found, reverse=True))
    draft = folder / f".index-{os.getpid()}.html"
    try:
        draft.write_bytes(_PAGE.format(mark=_MARK, rows=rows).encode())
        draft.replace(page)
    finally:
        draft.unlink(missing_ok=True)


def _row(edition: Path, manifest: Manifest) -> str:
    links = " · ".join(
        f'<a href="{quote(os.fsencode(edition.name))}/{file}">{text}</a>'
        for text, file in {**_LINKS, "Manifest": MANIFEST}.items()
        if (edition / file).is_file()
    )
    identifier = f"<code>{escape(manifest.identifier)}</code>"
    cells = (escape(manifest.title), manifest.last_year, identifier, links)
    return f"<tr>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"
