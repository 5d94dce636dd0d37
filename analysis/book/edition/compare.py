"""Compare two versions of an exported file: words exactly, numbers within a tolerance."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Iterator
from itertools import zip_longest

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
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        workbook = CalamineWorkbook.from_filelike(io.BytesIO(content))
        for sheet in workbook.sheet_names:
            yield "the list of sheets", sheet
            for number, row in enumerate(workbook.get_sheet_by_name(sheet).to_python(), 1):
                yield f"sheet {sheet}, row {number}", ",".join(map(str, row))
    except CalamineError as error:
        raise ValueError(str(error)) from None
