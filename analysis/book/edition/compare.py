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
        differing = [(old, new) for old, new in pairs if not _agree(old[1], new[1])]
    except ValueError:
        return "the contents differ"
    if not differing:
        return None
    (old_place, old), (new_place, new) = differing[0]
    old, new = next(
        (
            (a, b)
            for a, b in zip(old.split(","), new.split(","), strict=False)
            if old and new and not _agree(a, b)
        ),
        (old, new),
    )
    more = f", and {len(differing) - 1} more" if len(differing) > 1 else ""
    return (
        f"{old_place or new_place} has {old[:_CHARACTERS_SHOWN] or 'nothing'}, "
        f"recomputed {new[:_CHARACTERS_SHOWN] or 'nothing'}{more}"
    )


def table_difference(name: str, kept: bytes, recomputed: bytes) -> str | None:
    """As `difference`, for a table of another release: its words may have been rewritten and
    columns or sheets added, but every number that it has must come out again."""
    try:
        old, new = _numbers(name, kept), _numbers(name, recomputed)
    except ValueError:
        return "the contents differ"
    for part, values in old.items():
        again = new.get(part, [])
        if len(again) != len(values):
            return f"{part} has {len(values):,} values, recomputed {len(again):,}"
        for position, (a, b) in enumerate(zip(values, again, strict=True), 1):
            if not _agree(a, b):
                return f"value {position:,} of {part} is {a}, recomputed {b}"
    return None


def _numbers(name: str, content: bytes) -> dict[str, list[str]]:
    """By column of a CSV file, by sheet of a workbook, or all the rates of an XTbML file."""
    if name.endswith(".xlsx"):
        return {
            f"sheet {sheet}": [str(cell) for row in rows for cell in row if isinstance(cell, float)]
            for sheet, rows in _sheets(content)
        }
    if name.endswith(".xml"):
        return {"the table": re.findall(r"<Y\b[^<]*", content.decode())}
    columns = zip(*csv.reader(io.StringIO(content.decode())), strict=True)
    return {f"column {header}": values for header, *values in columns}


def _agree(old: str, new: str) -> bool:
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
