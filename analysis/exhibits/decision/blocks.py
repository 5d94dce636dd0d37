"""The pieces of the decision's text, and how the paper keeps within its pages."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import TypeAlias

from analysis.exhibits.exhibit import Chart, Exhibit, Table
from analysis.exhibits.text import Markdown

CHAPTER = "index"
IN_THE_BOOK = "the book’s first chapter"
LONGEST = 600
"""The characters that the paper prints of any one warning or reason."""
_LINE_END = 60
"""What the unfilled last line of an item costs, in characters."""


@dataclass(frozen=True)
class SectionTitle:
    text: str


@dataclass(frozen=True)
class Items:
    """A list with bullets."""

    texts: Sequence[str]


Block: TypeAlias = str | SectionTitle | Items | Table | Chart | None
"""A ``str`` is a paragraph, of plain text or `Markdown`. An empty block prints nothing."""


def label(exhibit: Exhibit) -> str:
    return f"{exhibit.kind}-{CHAPTER}-{exhibit.key}"


def ref(exhibit: Exhibit) -> Markdown:
    """Only for an exhibit among the same blocks: the paper has no others."""
    return Markdown(f"@{label(exhibit)}")


def clipped(text: str, most: int = LONGEST) -> str:
    if len(text) <= most:
        return text
    return f"{text[:most].rsplit(' ', 1)[0]} … (in full in {IN_THE_BOOK})."


def fitting(texts: Sequence[str], room: int) -> int:
    """How many of the first texts fit into ``room`` characters, once `clipped`; at least one."""
    totals = accumulate(len(clipped(text)) + _LINE_END for text in texts)
    return max(min(1, len(texts)), sum(total <= room for total in totals))


def items_within(texts: Sequence[str], room: int | None) -> Items:
    """All if there is no limit; else those that fit, and where the rest are."""
    if room is None:
        return Items(texts)
    shown = [clipped(text) for text in texts[: fitting(texts, room)]]
    if left := len(texts) - len(shown):
        shown[-1] += f" ({left} more in {IN_THE_BOOK}.)"
    return Items(shown)
