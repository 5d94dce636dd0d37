"""Cells to numbers: decimal marks, thousands separators, flags and marks for missing values."""

from __future__ import annotations

import re
from collections.abc import Callable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.core.arrays import Floats
from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.parse import vocabulary
from analysis.data.parse.labels import as_text, fold, quoted
from analysis.data.source import Layout

Cells = NDArray[np.object_]
Blame = Callable[[int, int, str, str], InputError]
"""Makes the error for a row, a column, a cause and a remedy."""

# Eurostat's observation flags, in their fixed order (code list OBS_FLAG), those it used until
# January 2025, and after an @ its confidentiality status (CONF_STATUS).
_EUROSTAT = r"(?:b?d?[efimn]?p?u?|[bcdefnprsuz]{1,3})(?: ?@[cnp])?"
_FLAG = re.compile(
    rf"(?:(?: |(?<=^:)){_EUROSTAT}|(?<=\d)@[cnp]"
    rf"| ?\((?:[a-z]{{1,4}}|unreliable)\)| ?\[[a-z]\]| ?\*+)$"
)
_NUMBER_LIKE = re.compile(r"[-+]?[.,]?[0-9][0-9 .,']*(e[-+]?[0-9]+)? ?[%‰]?")
_OTHER = {".": ",", ",": "."}
_SMALL_COUNT = 20


def is_number(cell: object) -> bool:
    return bool(_NUMBER_LIKE.fullmatch(_bare(cell)))


def is_placeholder(cell: object) -> bool:
    """A mark that stands where a number would."""
    return (text := _bare(cell)) in vocabulary.MISSING or text == "-"


def read_numbers(
    cells: Cells, layout: Layout, separator: str | None, blame: Blame, notes: list[str]
) -> Floats:
    """The numbers of a block of cells, NaN where missing. One decimal mark holds for all."""
    texts = [
        "\n".join(column if separator else [cell for cell in column if isinstance(cell, str)])
        for column in cells.T.tolist()
    ]
    decimal = layout.decimal or _decimal_mark(texts, separator, cells, blame)
    values = np.empty(cells.shape)
    dashes = np.zeros(cells.shape, dtype=bool)
    flagged = 0
    for j, column in enumerate(cells.T):
        if separator and decimal == "." and not re.search(r"[^0-9.\n]", texts[j]):
            try:
                values[:, j] = np.where((column == "") | (column == "."), "nan", column)
                continue
            except ValueError:
                pass
        codes, distinct = pd.factorize(column)
        numbers = [to_number(cell, decimal) for cell in distinct]
        if None in numbers:
            row = int(np.argmax(codes == numbers.index(None)))
            remedy = (
                "Correct it, or if the value is missing say so: "
                f"`labels: {{{quoted(column[row])}: missing}}`"
            )
            if is_number(column[row]):
                remedy = f"Write every number with the decimal mark {decimal!r}, or set `decimal`"
            raise blame(row, j, f"{as_text(column[row]):.40} is not a number", remedy)
        values[:, j] = np.array(numbers)[codes]
        marked = [isinstance(cell, str) and not cell[-1:].isdecimal() for cell in distinct]
        for code in np.flatnonzero(marked):
            dashes[codes == code, j] = _bare(distinct[code]) == "-"
        flagged += int((np.array(marked)[codes] & np.isfinite(values[:, j])).sum())
    for bad, cause in ((values < 0, "negative"), (values > limits.MAX_VALUE, "too large")):
        if bad.any():
            row, j = (int(i) for i in np.argwhere(bad)[0])
            remedy = "Correct it, or leave the cell empty if the value is missing"
            raise blame(row, j, f"{as_text(cells[row, j]):.40} is {cause}", remedy)
    if decimal == "," or any("," in text for text in texts):
        notes.append(f"the decimal mark is {decimal!r}, and {_OTHER[decimal]!r} groups thousands")
    if flagged:
        notes.append(f"flags after {flagged:,} values are ignored")
    if dashes.any():
        meaning = layout.dash or _dash_meaning(values, dashes, blame)
        values[dashes] = 0 if meaning == "zero" else np.nan
        notes.append(f"{dashes.sum():,} dashes are read as {meaning}")
    return values + 0.0  # no negative zero


def _bare(cell: object) -> str:
    return _FLAG.sub("", fold(cell))


def to_number(cell: object, decimal: str) -> float | None:
    if isinstance(cell, int | float):
        return None if isinstance(cell, bool) else float(cell)
    text = _bare(cell)
    if not text or text == "-" or text in vocabulary.MISSING:
        return np.nan
    whole = rf"[1-9][0-9]{{0,2}}(?:[{_OTHER[decimal]} '][0-9]{{3}})+|[0-9]*"
    pattern = rf"([-+]?(?:{whole}))(?:[{decimal}]([0-9]*))?(e[-+]?[0-9]+)? ?([%‰]?)"
    match = re.fullmatch(pattern, text)
    if not match or not re.search("[0-9]", match[1] + (match[2] or "")):
        return None
    number = float(f"{re.sub('[^-0-9]', '', match[1])}.{match[2] or 0}{match[3] or ''}")
    return number / {"%": 100, "‰": 1000, "": 1}[match[4]]


def _proof(mark: str) -> str:
    """Spellings in which `mark` can only be the decimal mark."""
    m, other = re.escape(mark), re.escape(_OTHER[mark])
    return (
        rf"{m}(?:\d{{1,2}}(?!\d)|\d{{4}}|\d+[eE])"
        rf"|(?:\d{{4}}|(?<![\d.,])0?|\d[^\d\n{m}]\d{{3}}){m}\d"
        rf"|{other}\d{{3}}{other}\d"
    )


def _decimal_mark(texts: list[str], separator: str | None, cells: Cells, blame: Blame) -> str:
    whole = "\n".join(texts)
    present = [mark for mark in ".," if mark in whole]
    if not present or (separator == "," and present == ["."] and not re.search(r"\.\d+\.", whole)):
        return "."
    if len(present) == 1 and not re.search(rf"[{present[0]}]\d{{3}}(?!\d)", whole):
        return present[0] if re.search(rf"[{present[0]}]\d", whole) else "."
    proofs = {mark: len(re.findall(_proof(mark), whole)) for mark in ".,"}
    grouping = {mark for mark in present if any(_groups_thousands(text, mark) for text in texts)}
    best = max(proofs, key=proofs.__getitem__)
    if proofs[best] and (best not in grouping or separator == _OTHER[best]):
        return best
    if not proofs[best] and len(grouping) == 1:
        return _OTHER[grouping.pop()]
    if not proofs[best] and separator == ",":
        return "."
    for (row, j), cell in np.ndenumerate(cells):
        if isinstance(cell, str) and re.search(r"[.,]\d{3}(?!\d)", cell):
            cause = f"the mark in {cell:.40} can be a decimal mark or a thousands separator"
            raise blame(row, j, cause, "Set `decimal` to '.' or ','")
    return "."


def _groups_thousands(column: str, mark: str) -> bool:
    """Whole numbers that run up to 999 and go on as 1.000, and never as 1000."""
    marked = len(re.findall(rf"[{mark}]\d", column))
    grouped = len(re.findall(rf"^[1-9]\d{{0,2}}(?:[{mark}]\d{{3}})+$", column, re.MULTILINE))
    hundreds = len(re.findall(r"^[1-9]\d\d$", column, re.MULTILINE))
    return grouped > 0.9 * marked and hundreds >= 3 and not re.search(r"\d{4}", column)


def _dash_meaning(values: Floats, dashes: NDArray[np.bool_], blame: Blame) -> str:
    """Offices write a dash for nil. It is taken so if 0 is never written and counts are low."""
    frame = pd.DataFrame(values)
    nearby = frame.rolling(7, center=True, min_periods=1).min().ffill().bfill().to_numpy()
    doubtful = dashes & ~(nearby <= _SMALL_COUNT) if not (values == 0).any() else dashes
    if doubtful.any():
        row, j = (int(i) for i in np.argwhere(doubtful)[0])
        cause = "a dash can mean zero or a missing value"
        raise blame(row, j, cause, "Set `dash` to zero or missing")
    return "zero"
