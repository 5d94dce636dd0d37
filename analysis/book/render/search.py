"""The words of a rendered book, by section and exhibit, whichever renderer wrote the pages."""

from __future__ import annotations

import re
from collections.abc import Iterator
from html import unescape
from typing import NamedTuple

_INSIDE = r"""(?:[^>"']|"[^"]*"|'[^']*')*"""
_MAIN = re.compile(r"<main\b.*</main>", re.S)
_UNREAD = re.compile(
    r"<(nav|footer|script|style|math)\b.*?</\1>"
    r'|<p class="kicker">.*?</p>|<header class="cover">.*?</header>'
    r"|<a [^>]*>(?:CSV|Notebook)</a>"
    r"|<td\b[^>]*>[-+−–\d\s.,%]*</td>",
    re.S,
)
_EXHIBIT = re.compile(r'<(?:div|figure) id="((?:fig|tbl)-[^"]+)".*?</figure>', re.S)
_CAPTION = re.compile(r"<figcaption\b.*?</(?:strong|figcaption)>", re.S)
_HEADING = re.compile(rf"<h[1-4]\b({_INSIDE})>(.*?)</h[1-4]>", re.S)
_LABEL = re.compile(r'(?:\s|anchor-)id="([^"]*)"')
_INLINE = re.compile(rf"</?(?:a|span|em|strong|code|su[bp])\b{_INSIDE}>")
_TAG = re.compile(rf"<{_INSIDE}>")


class Entry(NamedTuple):
    """Plain text, but for the address."""

    address: str
    chapter: str
    title: str
    text: str


def entries(file: str, page: str) -> Iterator[Entry]:
    """The page's sections, then its exhibits. Formulas and cells of numbers are left out."""
    if not (main := _MAIN.search(page)):
        return
    body = _UNREAD.sub(" ", main[0])
    _, *pieces = _HEADING.split(_EXHIBIT.sub(" ", body))
    chapter = _text(pieces[1]) if pieces else ""
    for at in range(0, len(pieces), 3):
        attributes, title, text = pieces[at : at + 3]
        label = _LABEL.search(attributes) if at else None
        address = f"{file}#{unescape(label[1])}" if label else file
        yield Entry(address, chapter if at else "", _text(title), _text(text))
    for exhibit in _EXHIBIT.finditer(body):
        caption = _CAPTION.search(exhibit[0])
        title, text = _text(caption[0] if caption else ""), _text(_CAPTION.sub(" ", exhibit[0]))
        yield Entry(f"{file}#{exhibit[1]}", chapter, title.removesuffix("."), text)


def _text(html: str) -> str:
    words = unescape(_TAG.sub(" ", _INLINE.sub("", html)))
    return " ".join(words.replace("\N{WORD JOINER}", "").split())
