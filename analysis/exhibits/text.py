"""Computed prose. A ``str`` is plain text and is escaped; only `Markdown` is taken as markup."""

from __future__ import annotations

import re
import string
import unicodedata
from typing import Any

from analysis.core.words import number

_PUNCTUATION = re.compile(f"([{re.escape(string.punctuation)}])")
_CODE_PARAGRAPH = re.compile(r"^\*Code:\*.*(?:\n.+)*", re.M)
_CODE_CHARACTERS = 84
"""What fits on a line of the PDF in the typewriter face."""


class Markdown(str):
    """Text that is already Markdown. Adding or formatting it gives plain text again."""

    __slots__ = ()


def escape(text: str) -> Markdown:
    """Markdown that shows ``text`` as it is, on one line."""
    if isinstance(text, Markdown):
        return text
    printable = "".join(c for c in " ".join(text.split()) if unicodedata.category(c) != "Cc")
    return Markdown(_PUNCTUATION.sub(r"\\\1", printable))


class _Escaping(string.Formatter):
    def format_field(self, value: Any, format_spec: str) -> str:
        if isinstance(value, str):
            return escape(value)
        if isinstance(value, int | float) or hasattr(value, "dtype"):
            return number(value, format_spec)
        return escape(format(value, format_spec))


def markdown(template: str, /, **values: Any) -> Markdown:
    """Fill a Markdown template as `str.format` does, escaping each value that is plain text."""
    return Markdown(_Escaping().format(template, **values) if values else template)


def with_code_lines_broken(text: str) -> Markdown:
    """Break each long ``*Code:*`` paragraph between its names. A line that is left to break by
    itself is justified, and has too few spaces for that."""

    def broken(paragraph: re.Match[str]) -> str:
        first, *names = re.split(r"(?<=`,)\s+", paragraph[0])
        lines = [first]
        for name in names:
            if len(joined := f"{lines[-1]} {name}") - joined.count("`") <= _CODE_CHARACTERS:
                lines[-1] = joined
            else:
                lines.append(name)
        return "\\\n".join(lines)

    return Markdown(_CODE_PARAGRAPH.sub(broken, text))
