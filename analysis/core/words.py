"""Numbers, ranges and lists as plain text, for messages and for the book."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping

_PEOPLE = {"female": "women", "male": "men", "total": "both sexes"}


def runs(values: Iterable[int]) -> list[str]:
    """``["1918", "2020–2022"]``."""
    ends: list[list[int]] = []
    for value in sorted(set(values)):
        if ends and value == ends[-1][1] + 1:
            ends[-1][1] = value
        else:
            ends.append([value, value])
    return [str(first) if first == last else f"{first}–{last}" for first, last in ends]


def ranges(values: Iterable[int]) -> str:
    """``1918, 2020–2022``."""
    return ", ".join(runs(values))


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


def counted(n: int, noun: str, nouns: str | None = None) -> str:
    return f"{n:,} {nouns if nouns and n != 1 else plural(noun, n)}"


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


def plural(noun: str, n: int) -> str:
    """``age`` for one, ``ages`` for any other number."""
    return noun if n == 1 else f"{noun}s"
