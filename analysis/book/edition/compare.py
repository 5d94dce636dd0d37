"""Compare two versions of an exported file: words exactly, numbers within a tolerance."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterator
from itertools import zip_longest
from typing import Any

RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-9
_NUMBER = re.compile(r"(-?\d+(?:\.\d*)?(?:[eE][-+]?\d+)?)")
_CHARACTERS_SHOWN = 100


def difference(name: str, kept: bytes, recomputed: bytes) -> str | None:
    """Where and how the two first differ, and on how many lines. None if they agree."""
    if kept == recomputed:
        return None
    lines = _workbook_lines if name.endswith(".xlsx") else _text_lines
    try:
        pairs = zip_longest(lines(kept), lines(recomputed), fillvalue=("", ""))
        differing = [(old, new) for old, new in pairs if not agree(old[1], new[1])]
    except ValueError:
        return "the contents differ"
    if not differing:
        return None
    (old_place, old), (new_place, new) = differing[0]
    old, new = next(
        (
            (a, b)
            for a, b in zip(old.split(","), new.split(","), strict=False)
            if old and new and not agree(a, b)
        ),
        (old, new),
    )
    more = f", and {len(differing) - 1} more" if len(differing) > 1 else ""
    return (
        f"{old_place or new_place} has {old[:_CHARACTERS_SHOWN] or 'nothing'}, "
        f"recomputed {new[:_CHARACTERS_SHOWN] or 'nothing'}{more}"
    )


def table_difference(name: str, kept: bytes, recomputed: bytes) -> str | None:
    """As `difference`, for a file of another release: a workbook's words may have been rewritten
    and columns or sheets added, but every number that it has must come out again."""
    try:
        old, new = (columns(name, content, words=False) for content in (kept, recomputed))
    except ValueError:
        return "the contents differ"
    for column, values in old.items():
        again = new.get(column, [])
        if len(again) != len(values):
            return f"column {column} has {len(values):,} values, recomputed {len(again):,}"
        if found := _first_difference(column, values, again):
            return found
    return None


def other_numbers(name: str, kept: bytes, recomputed: bytes) -> str | None:
    """The first number that differs where an exhibit has kept its rows and that column.

    None if only its form has changed: its rows, its columns or its words.
    """
    try:
        old, new = (columns(name, content, words=True) for content in (kept, recomputed))
    except ValueError:
        return None
    shared = {column: (cells, new[column]) for column, cells in old.items() if column in new}
    if any(len(then) != len(now) for then, now in shared.values()):
        return None
    numeric = {
        column: pair
        for column, pair in shared.items()
        if all(_NUMBER.fullmatch(cell) for cells in pair for cell in cells if cell)
    }
    # The same words in another order mean that the rows have moved.
    if any(a != b and sorted(a) == sorted(b) for k, (a, b) in shared.items() if k not in numeric):
        return None
    return next(filter(None, (_first_difference(k, *pair) for k, pair in numeric.items())), None)


def columns(name: str, content: bytes, *, words: bool) -> dict[str, list[str]]:
    """The cells of a CSV file or a workbook by column, or all the rates of an XTbML file.

    Without ``words``, those of a workbook or an XTbML file are left out.
    """
    if name.endswith(".xlsx"):
        from xlsxwriter.utility import xl_col_to_name

        return {
            f"{sheet}!{xl_col_to_name(position)}": cells
            for sheet, rows in _sheets(content)
            for position, column in enumerate(zip(*rows, strict=True))
            if (cells := [str(cell) for cell in column if words or isinstance(cell, float)])
        }
    if name.endswith(".xml"):
        text = content.decode()
        return {"Y": text.splitlines() if words else re.findall(r"<Y\b[^<]*", text)}
    found: dict[str, list[str]] = {}
    for header, *values in zip(*csv.reader(io.StringIO(content.decode())), strict=True):
        found.setdefault(header, []).extend(values)
    return found


def _first_difference(column: str, kept: list[str], recomputed: list[str]) -> str | None:
    for position, (old, new) in enumerate(zip(kept, recomputed, strict=True), 1):
        if not agree(old, new):
            old, new = (cell[:_CHARACTERS_SHOWN] or "empty" for cell in (old, new))
            return f"value {position:,} of column {column} is {old}, recomputed {new}"
    return None


def agree(old: str, new: str) -> bool:
    if old == new:
        return True
    a, b = _NUMBER.split(old), _NUMBER.split(new)
    return a[::2] == b[::2] and all(_close(x, y) for x, y in zip(a[1::2], b[1::2], strict=True))


def _close(old: str, new: str) -> bool:
    return math.isclose(
        float(old), float(new), rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE
    )


def _text_lines(content: bytes) -> Iterator[tuple[str, str]]:
    for number, line in enumerate(content.decode().splitlines(), 1):
        yield f"line {number}", line


def _workbook_lines(content: bytes) -> Iterator[tuple[str, str]]:
    for sheet, rows in _sheets(content):
        yield "the list of sheets", sheet
        for number, row in enumerate(rows, 1):
            yield f"sheet {sheet}, row {number}", ",".join(map(str, row))


def _sheets(content: bytes) -> Iterator[tuple[str, list[list[Any]]]]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for sheet in workbook.sheet_names:
            yield sheet, workbook.get_sheet_by_name(sheet).to_python()
    except CalamineError as error:
        raise ValueError(str(error)) from None
