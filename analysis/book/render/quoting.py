"""Escapes that keep users' text as text in the places where Quarto ignores a backslash.

Quarto looks for shortcodes and attributes after it has removed the backslashes, puts the source of
a title into its navigation as HTML, and does the same with the text of a heading in a reference.
An invisible word joiner defeats the first and the last, and character references the second.
"""

from __future__ import annotations

import html
import re

from analysis.book.render.labels import NOT_MARKUP

JOINER = "\N{WORD JOINER}"
_BRACES = {r"\{": f"{JOINER}\\{{{JOINER}", r"\}": f"{JOINER}\\}}"}
_HEADING = re.compile(r"#{1,6} ")
_HARMLESS = ",:;()/?!%+="
_HARMLESS_ALONE = "-."


def quote_page(markdown: str) -> str:
    def quoted(found: re.Match[str]) -> str:
        if not found[0].startswith("\\"):
            return found[0]
        if _HEADING.match(markdown, markdown.rfind("\n", 0, found.start()) + 1):
            return _in_title(found)
        return _BRACES.get(found[0], found[0])

    return NOT_MARKUP.sub(quoted, markdown)


def quote_title(markdown: str) -> str:
    """An escaped title, as a value in ``_quarto.yml``."""
    quoted = re.sub(r"\\.", _in_title, markdown)
    # A value is read as a document, in which "1. " or "- " would start a list.
    return JOINER + quoted if re.match(r"[:%+-]|\(?\w+[.)](\s|$)", quoted) else quoted


def plain_title(quoted: str) -> str:
    return html.unescape(quoted).replace(JOINER, "")


def _in_title(found: re.Match[str]) -> str:
    """Ordinary punctuation is left bare, because the browser's tab shows the source."""
    character, following = found[0][1], found.string[found.end() : found.end() + 2]
    if character in _HARMLESS or (character in _HARMLESS_ALONE and following != found[0]):
        return character
    if character.isalnum() or character.isspace():
        return found[0]
    return JOINER * (character in "{}") + f"&#{ord(character)};" + JOINER * (character in "{<&")
