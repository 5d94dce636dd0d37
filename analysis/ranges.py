"""Ages and years in messages, with consecutive ones joined."""

from __future__ import annotations

from collections.abc import Iterable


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
