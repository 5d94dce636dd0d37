"""The numbers that an edition's book gives its exhibits and sections, read from ``source/``."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import count
from pathlib import Path

import yaml

from analysis.book.edition.manifest import SOURCE
from analysis.book.render.labels import is_unnumbered, masked
from analysis.book.render.project import read_project

KINDS = {"fig": "Figure", "tbl": "Table"}
CODE_LINE = re.compile(r"^\*Code:\*(?:.+\n?)+", re.M)
"""The paragraph in which the methods appendix names the code of the formulas above it."""
_EXHIBIT = re.compile(r"\{(?:[^{}\n]*\s)?#((fig|tbl)-[\w-]+)")
_HEADING = re.compile(r"^(#{1,3}) .*$", re.M)
_MODEL = re.compile(r"\(key ([\w\\-]+)\)")


@dataclass(frozen=True)
class Outline:
    numbers: dict[str, str] = field(default_factory=dict)
    """``Table 4.6`` by label."""
    code: dict[str, list[str]] = field(default_factory=dict)
    """The sections of the methods appendix that name each function or class."""
    models: dict[str, str] = field(default_factory=dict)
    """The section of the methods appendix that describes each model."""


def read_outline(edition: Path) -> Outline:
    """Empty if the edition's source cannot be read."""
    outline = Outline()
    try:
        chapters = list(_chapters(edition))
    except (OSError, ValueError, KeyError, TypeError, yaml.YAMLError):
        return outline
    for name, number, text in chapters:
        counts: Counter[str] = Counter()
        for label, kind in _EXHIBIT.findall(masked(text)):
            counts[kind] += 1
            outline.numbers[label] = f"{KINDS[kind]} {f'{number}.{counts[kind]}'.lstrip('.')}"
        if name == "methods":
            for section, body in _sections(number, text):
                for code in dict.fromkeys(named_code(body)):
                    outline.code.setdefault(code, []).append(section)
                for key in _MODEL.findall(body):
                    outline.models.setdefault(key.replace("\\", ""), section)
    return outline


def named_code(text: str) -> list[str]:
    return [name for line in CODE_LINE.findall(text) for name in re.findall(r"`([\w.]+)`", line)]


def _chapters(edition: Path) -> Iterator[tuple[str, str, str]]:
    project = read_project(edition / SOURCE)
    places = {False: count(1), True: count(1)}
    for part in project.parts:
        for name in part.chapters:
            text, number = project.text(name), ""
            if not is_unnumbered(text.partition("\n")[0]):
                place = next(places[part.appendix])
                number = _letters(place) if part.appendix else str(place)
            yield name, number, text


def _letters(place: int) -> str:
    return _letters((place - 1) // 26) + chr(ord("A") + (place - 1) % 26) if place else ""


def _sections(chapter: str, text: str) -> Iterator[tuple[str, str]]:
    headings = list(_HEADING.finditer(masked(text)))
    counts: list[int] = []
    for found, end in zip(headings, [*(h.start() for h in headings[1:]), len(text)], strict=True):
        line, depth = text[slice(*found.span())], len(found[1]) - 1
        title = re.sub(r"^#+ | *\{[^{}]*\}$|\\(?=\W)", "", line)
        if not is_unnumbered(line):
            counts = [*counts, 0, 0][:depth]
            counts[-1:] = [last + 1 for last in counts[-1:]]
            title = f"{'.'.join([chapter, *map(str, counts)])} {title}"
        yield title, text[found.end() : end]
