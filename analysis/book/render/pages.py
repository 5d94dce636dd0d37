"""A page as the one Markdown document that both renderers read."""

from __future__ import annotations

import base64
import json
import re
from collections.abc import Container, Iterator
from typing import Any

import yaml

from analysis.book.job import EXHIBITS, FIGURES, NOTE
from analysis.book.render.book import Page
from analysis.book.render.labels import masked
from analysis.core.errors import BuildError
from analysis.exhibits.text import escape

_FRONT_MATTER = re.compile(r"\A\s*---[ \t]*\n(?!\n)(.*?)\n(?:---|\.\.\.)[ \t]*(?:\n|\Z)", re.S)
_TITLE = re.compile(r"^# .*$", re.M)
_CAPTION_END = re.compile(
    r"^!\[.*(?P<figure>\]\([^()\n]*\)\{[^{}\n]*?#(?P<fig>fig-[\w-]+))"
    r"|^(?:Table)?: .*(?P<table>[ \t]\{[^{}\n]*?#(?P<tbl>tbl-[\w-]+))",
    re.M,
)
_PICTURES = {"image/svg+xml": "svg", "image/png": "png", "image/jpeg": "jpg"}


def flatten(page: Page, files: Container[str]) -> tuple[str, dict[str, bytes]]:
    """The page's Markdown, title first, and any pictures that its notebook held inline."""
    pictures: dict[str, bytes] = {}
    try:
        text = page.content.decode("utf-8-sig")
        if page.suffix == ".ipynb":
            text = "\n\n".join(_blocks(json.loads(text), page.name, pictures))
        text = _without_front_matter(text.replace("\r\n", "\n"))
    except (ValueError, KeyError, yaml.YAMLError) as error:
        raise BuildError(f"The chapter {page.name}{page.suffix} cannot be read: {error}") from error
    text += f"\n\n{page.closing}" if page.closing else ""
    return _with_sources(_title_first(text, page), page, files), pictures


def _blocks(notebook: dict[str, Any], name: str, pictures: dict[str, bytes]) -> Iterator[str]:
    """What a reader sees of a notebook: its words and outputs, without code or standard error."""
    for cell in notebook["cells"]:
        if cell["cell_type"] != "code" and NOTE not in cell.get("metadata", {}).get("tags", ()):
            yield "".join(cell["source"]).strip("\n")
        for output in cell.get("outputs", ()):
            data = output.get("data", {})
            kind = next((kind for kind in _PICTURES if kind in data), None)
            if "text/markdown" in data:
                yield "".join(data["text/markdown"]).strip("\n")
            elif kind:
                content = "".join(data[kind]).encode()
                path = f"{FIGURES}/{name}-output-{len(pictures) + 1}.{_PICTURES[kind]}"
                pictures[path] = content if path.endswith(".svg") else base64.b64decode(content)
                yield f"![]({path})"
            elif "text/plain" in data or output.get("name") == "stdout":
                yield _verbatim("".join(data.get("text/plain", output.get("text", ""))))


def _verbatim(text: str) -> str:
    fence = "`" * max([3, *(len(run) + 1 for run in re.findall("`+", text))])
    return f'{fence}{{shortcodes="false"}}\n{text.rstrip()}\n{fence}'


def _without_front_matter(text: str) -> str:
    """A chapter's own settings would be obeyed by one renderer only, so only its title is kept."""
    found = _FRONT_MATTER.match(text)
    if not found:
        return text
    settings, body = yaml.safe_load(found[1]), text[found.end() :]
    if isinstance(settings, dict) and "title" in settings and not _TITLE.search(masked(body)):
        return f"# {settings['title']}\n\n{body}"
    return body


def _title_first(text: str, page: Page) -> str:
    titles = list(_TITLE.finditer(masked(text)))
    if len(titles) > 1:
        raise BuildError(
            f"The chapter {page.name}{page.suffix} has {len(titles)} titles. "
            "Start one line with '# ', and its sections with '## '."
        )
    if not titles:
        return f"# {escape(page.name.replace('-', ' ').capitalize())}\n\n{text.strip()}\n"
    start, end = titles[0].span()
    pieces = (text[start:end], text[:start].strip("\n"), text[end:].strip("\n"))
    return "\n\n".join(piece for piece in pieces if piece) + "\n"


def _with_sources(text: str, page: Page, files: Container[str]) -> str:
    """End each exhibit's caption with its label and links to its numbers and its notebook."""
    pieces, done = [], 0
    for found in _CAPTION_END.finditer(masked(text)):
        label = found["fig"] or found["tbl"]
        numbers = f"{EXHIBITS}/{label}.csv"
        if numbers not in files:
            continue
        links = f"`{label}` [CSV]({numbers})"
        if page.suffix == ".ipynb":
            links += f" [Notebook]({page.name}.ipynb)"
        end = found.start("figure" if found["fig"] else "table")
        pieces += [text[done:end], f" [{links}]{{.exhibit-source}}"]
        done = end
    return "".join(pieces) + text[done:]
