"""Computed prose. A ``str`` is plain text and is escaped; only `Markdown` is taken as markup."""

from __future__ import annotations

import re
import string
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from analysis.ranges import runs

_PUNCTUATION = re.compile(f"([{re.escape(string.punctuation)}])")
_PEOPLE = {"female": "women", "male": "men", "total": "both sexes"}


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


def number(value: float, spec: str = "") -> str:
    """A number for print: a true minus sign, no negative zero, and a dash where there is none."""
    if value != value:
        return "–"
    text = format(value, spec)
    if text.startswith(("-", "+")) and not re.search(r"[1-9]|inf", text):
        text = text[1:]
    return text.replace("-", "−").replace("inf", "∞")


def interval(low: float, high: float, spec: str = ".1f") -> str:
    """``low to high``, or one number where both print alike."""
    return " to ".join(dict.fromkeys([number(low, spec), number(high, spec)]))


def p_value(p: float) -> str:
    return "< 0.001" if p < 0.001 else number(p, ".3f")


def listing(items: Iterable[object], last: str = "and") -> str:
    """``a``, ``a and b``, ``a, b and c``."""
    words = [str(item) for item in items]
    return f"{', '.join(words[:-1])} {last} {words[-1]}" if len(words) > 1 else "".join(words)


def spans(values: Iterable[int]) -> str:
    """Ages or years with runs joined: ``1918 and 2020–2022``."""
    return listing(runs(values))


def counted(n: int, noun: str, plural: str | None = None) -> str:
    return f"{n:,} {noun if n == 1 else plural or noun + 's'}"


def people(sex: str) -> str:
    """``women``, ``men`` or ``both sexes``."""
    return _PEOPLE[sex]


def sentence(text: str) -> str:
    """Plain text with a full stop at its end."""
    return text if text.endswith((".", "?", "!")) else f"{text}."


def by_sex(findings: Mapping[str, str]) -> str:
    """``x for women and y for men``, or ``x for women and men`` where they agree."""
    groups: dict[str, list[str]] = {}
    for sex, finding in findings.items():
        groups.setdefault(finding, []).append(people(sex))
    return listing(f"{finding} for {listing(who)}" for finding, who in groups.items())
