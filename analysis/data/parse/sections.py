"""Finding the title, the header and the body in a sheet."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, zip_longest
from typing import Any

import numpy as np

from analysis.core.arrays import Ints
from analysis.core.errors import InputError
from analysis.data import limits
from analysis.data.files.sheets import Sheet
from analysis.data.parse.headings import header_meaning, role_of
from analysis.data.parse.labels import ALL_AGES, ALL_YEARS, as_text, fold, parse_age, parse_year
from analysis.data.parse.numbers import Cells, is_number, is_placeholder
from analysis.data.source import Layout

Row = Sequence[Any]
_SEARCHED_ROWS = 200
_SEARCHED_CELLS = 400


class NothingToRead(InputError):
    """A sheet has no table, or no row that is asked for. Other sheets may still have."""


class OnlyTotals(NothingToRead):
    """A sheet has a table, but no single ages."""


class NoRowMatches(NothingToRead):
    """A sheet has a table, but `filter` leaves none of its rows."""


@dataclass(frozen=True, kw_only=True)
class SheetTable:
    sheet: Sheet
    titles: list[list[str]]
    """The filled cells of each row above the header."""
    headers: list[tuple[str, ...]]
    """For each column its header cells from the top, with merged cells spread out."""
    width: int
    """The number of fields in the header."""
    cells: Cells
    rows: Ints
    """Where each row of `cells` is in the sheet."""
    widths: Ints
    """The number of fields in each row."""

    def name(self, column: int) -> str:
        return " ".join(self.headers[column]) or self.number(column)

    def number(self, column: int) -> str:
        return f"column {self.sheet.left + column + 1}"

    def unique_name(self, column: int) -> str:
        """What to call it in `columns` or `exclude`."""
        own = self.headers[column][-1:]
        if own and sum(fold(own[0]) in map(fold, cells) for cells in self.headers) == 1:
            return own[0] if len(own[0]) < 80 else self.number(column)
        same = [fold(self.name(j)) for j in range(len(self.headers))].count(fold(self.name(column)))
        return (
            self.name(column) if same == 1 and len(self.name(column)) < 80 else self.number(column)
        )


def find_table(sheet: Sheet, layout: Layout) -> SheetTable:
    rows = sheet.rows
    last = _header_row(sheet, {fold(name) for name in layout.columns.values()})
    first = last
    margin = _margin(rows[last : last + 10])
    while first > 0 and _is_upper_header(rows[first - 1], margin):
        first -= 1
    if first == last > 0 and rows[last][0] == "" and list(rows[last - 1][:1]) == ["x"]:
        first -= 1
    header = [[as_text(cell) for cell in row] for row in rows[first : last + 1]]
    if completed := _with_row_below(header[-1], rows[last + 1] if last + 1 < len(rows) else []):
        header[-1], last = completed, last + 1
    return table_under(sheet, header, first, last)


def table_under(sheet: Sheet, header: list[list[str]], first: int, last: int) -> SheetTable:
    """The table whose header stands in these rows."""
    rows = sheet.rows
    repeats = list(rows[first : last + 1])
    at = [i for i in range(last + 1, len(rows)) if rows[i] and rows[i] not in repeats]
    body = [rows[i] for i in at]
    if sheet.separator and re.search(r",.*\\", header[-1][0]):  # Eurostat's compound first column
        header = [[*header[-1][0].split("\\")[0].split(","), *header[-1][1:]]]
        body = [[*map(str.strip, row[0].split(",")), *row[1:]] for row in body]
    if sheet.separator and _has_row_names(header[-1], body):
        header = [["", *row] for row in header]

    widths = np.fromiter(map(len, body), dtype=np.int64, count=len(body))
    width = max(int(widths.max(initial=0)), *map(len, header))
    limits.check_cells(len(body) * width, sheet.label)
    limits.check_columns(width, sheet.label)
    if (widths < width).any():
        body = [[*row, *[""] * (width - len(row))] for row in body]
    cells = np.array(body, dtype=object).reshape(len(body), width)
    filled = (cells != "").any(axis=1)
    if not filled.any():
        raise NothingToRead(
            "there are no rows under the header", file=sheet.label, remedy="Export the table again"
        )
    titles = ([as_text(cell) for cell in row if cell != ""] for row in rows[:last])
    table = SheetTable(
        sheet=sheet,
        titles=[title for i, title in enumerate(titles) if title and (i < first or len(title) < 3)],
        headers=_spread(header, width),
        width=max(map(len, header)),
        cells=cells[filled],
        rows=np.array(at)[filled],
        widths=widths[filled],
    )
    return _with_headings_as_ages(table)


def _with_headings_as_ages(table: SheetTable) -> SheetTable:
    """Ages that stand in rows of their own, each above its numbers, become a column."""
    filled = table.cells != ""
    alone = filled.sum(axis=1) == 1
    heads = np.flatnonzero(alone[:-1] & ~alone[1:])
    labels = table.cells[heads, filled[heads].argmax(axis=1)]
    ages = [parse_age(label) for label in labels]
    real = [i for i, age in zip(heads, ages, strict=True) if age and age.first >= 0]
    if len(real) < 2 or table.sheet.separator == " ":
        return table
    j = int(filled[real[0]].argmax())
    headed = any(role_of(table.name(k))[0] == "age" for k in range(table.width) if k != j)
    headed = headed or any(header_meaning(*cells).ages for cells in table.headers)
    if headed or any((age := parse_age(c)) and age.first >= 0 for c in set(table.cells[~alone, j])):
        return table
    # Any other heading at their level is kept as an age, to be refused as one.
    said = map(header_meaning, labels)
    is_age = [bool(age or not m.says_something) for age, m in zip(ages, said, strict=True)]
    heads, labels = heads[is_age], labels[is_age]
    above = np.searchsorted(heads, np.arange(len(alone)), side="right")
    column = np.where(alone, "", np.array(["", *labels], dtype=object)[above])
    kept = ~np.isin(np.arange(len(alone)), heads)
    headers = [
        () if k == j and role_of(table.name(j))[0] else h for k, h in enumerate(table.headers)
    ]
    return replace(
        table,
        headers=[*headers[: table.width], ("age",), *headers[table.width :]],
        width=table.width + 1,
        cells=np.insert(table.cells, table.width, column, axis=1)[kept],
        rows=table.rows[kept],
        widths=table.widths[kept] + 1,
    )


def _header_row(sheet: Sheet, named: set[str]) -> int:
    """The last row that looks like a header before the first that looks like data."""
    found = None
    rows = (i for i, row in enumerate(sheet.rows) if any(cell != "" for cell in row))
    start = None
    for i, _ in zip(rows, range(_SEARCHED_ROWS), strict=False):
        start = i if start is None else start
        row = sheet.rows[i][:_SEARCHED_CELLS]
        if found is not None and _has_age_under(sheet.rows[found], row):
            break
        if _is_header(row, named, first=found is None):
            found = i
        elif found is not None and _is_data(row, len(sheet.rows[found])):
            break
    if found is None:
        cells = (" ".join(as_text(cell).split()) for cell in sheet.rows[start or 0][:12])
        shown = " | ".join(cells).rstrip("| ")
        raise NothingToRead(
            f"no header names the ages, years or deaths; the first row is: {shown:.150}",
            file=sheet.label,
            remedy="Add the header year,age,sex,deaths,exposure, or name the headers in `columns`",
        )
    return found


def _has_age_under(header: Row, row: Row) -> bool:
    for j, (name, beside) in enumerate(pairwise(header)):
        if (
            beside in ("", name)
            and role_of(name) == ("age", True)
            and _runs_across([c for c in row[j:] if c != ""])
        ):
            return False  # the label spans ages that run across
    under = (
        cell for name, cell in zip(header, row, strict=False) if role_of(name) == ("age", True)
    )
    return any(parse_age(cell) for cell in under)


def _is_header(row: Row, named: set[str], first: bool) -> bool:
    cells = [cell for cell in row if cell != ""]
    numbers = [cell for cell in cells if is_number(cell)]
    if len(cells) == 1:
        meaning = header_meaning(cells[0])
        kind = meaning.years or meaning.measure or meaning.is_value or (first and meaning.sex)
        return row[0] == "" and bool(kind) and not meaning.rest and (first or not numbers)
    if re.search(r",.*\\", as_text(cells[0])) or (role_of(cells[0])[1] and len(numbers) != 1):
        return True
    start = header_meaning(cells[0])
    is_sex = start.sex in ("female", "male") and not start.rest and not start.measure
    if row[0] != "" and (is_number(cells[0]) or start.ages or is_sex):
        return first and _runs_across(cells)
    if _runs_across(cells[1:]) or (row[0] == "" and _runs_across(cells)):
        return True
    years = [cell for cell in cells if parse_year(cell) not in (None, ALL_YEARS)]
    has_role = any(role_of(cell)[1] or fold(cell) in named for cell in cells)
    gaps = any(is_placeholder(cell) and fold(cell) != "x" for cell in cells[1:])
    if gaps or any(cell not in years for cell in numbers):
        return False
    meanings = [header_meaning(cell) for cell in cells]
    plain = [m for m in meanings if not m.rest and (m.measure or m.sex or m.is_value)]
    return has_role or (bool(plain) and not years and not any(m.ages for m in meanings))


def _runs_across(cells: Row) -> bool:
    """Whether the row ends in years or ages that follow each other, and has no other number."""
    years = [year.first for cell in cells if (year := parse_year(cell)) and year != ALL_YEARS]
    ages = [age.first for cell in cells if (age := parse_age(cell)) and age != ALL_AGES]
    numbers = sum(map(is_number, cells))
    if len(years) >= max(2, numbers) and not ages:
        return _regular(years, (-1, 0, 1, 5, 10))
    spans = [age for cell in cells if not is_number(cell) and (age := parse_age(cell))]
    if not numbers and sum(b.first == a.last + 1 > 0 for a, b in pairwise(spans)) >= 2:
        return True
    return len(ages) >= max(4, numbers) and not years and _regular(ages, (1, 4, 5))


def _regular(values: list[int], steps: tuple[int, ...]) -> bool:
    return sum(b - a in steps for a, b in pairwise(values)) >= 0.6 * (len(values) - 1)


def _is_data(row: Row, width: int) -> bool:
    cells = [cell for cell in row if cell != ""]
    numbers = sum(is_number(cell) or is_placeholder(cell) for cell in cells)
    if len(cells) == 2 and role_of(cells[0]) == ("year", True):
        return False
    return len(cells) > 1 and numbers > 0 and (len(row) == width or 2 * numbers >= len(cells))


def _with_row_below(header: list[str], row: Row) -> list[str] | None:
    """The header with the next row, if that only names the label columns or gives units."""
    cells = [cell for cell in row if cell != ""]
    pairs = list(zip_longest(header, map(as_text, row), fillvalue=""))
    if cells and all(role_of(cell)[1] for cell in cells):
        return [own or above for above, own in pairs]
    labels = (is_number, parse_age, parse_year, lambda cell: header_meaning(cell).sex)
    in_units = (
        all(above for above, unit in pairs if unit) and row and (len(cells) > 1 or not row[0])
    )
    if not cells or not in_units or any(test(cell) for cell in cells for test in labels):
        return None
    scaled = (header_meaning(above, unit) for above, unit in pairs)
    return [
        f"{above} {unit}".strip() if meaning.thousands or meaning.per or "%" in unit else above
        for (above, unit), meaning in zip(pairs, scaled, strict=True)
    ]


def _is_upper_header(row: Row, margin: int) -> bool:
    """A row of merged cells, such as the years above the sexes. A title starts at the margin."""
    filled = [i for i, cell in enumerate(row) if cell != ""]
    return bool(filled) and (filled[0] > margin or (len(filled) > 1 and role_of(row[filled[0]])[1]))


def _margin(rows: Sequence[Row]) -> int:
    """The number of empty columns on the left."""
    return min(next((i for i, cell in enumerate(row) if cell != ""), 10**6) for row in rows)


def _has_row_names(header: Row, body: Sequence[Row]) -> bool:
    """R's write.table gives the first column no header, not even an empty one."""
    if len(body) < 2 or any(len(row) != len(header) + 1 or row[-1] == "" for row in body):
        return False
    names = [row[0] for row in body]
    counted = names == [str(i + 1) for i in range(len(body))]
    return len(set(names)) == len(names) and (
        parse_year(header[0]) is not None or (counted and role_of(header[0])[0] != "age")
    )


def _spread(header: list[list[str]], width: int) -> list[tuple[str, ...]]:
    """Each upper cell holds for the columns to its right, until it or a cell above it changes."""
    rows = [[*row, *[""] * (width - len(row))] for row in header]
    carried = [""] * (len(rows) - 1)
    columns = []
    for *upper, bottom in zip(*rows, strict=True):
        changed = False
        for level, cell in enumerate(upper):
            changed = changed or (cell != "" and cell != carried[level])
            if changed:
                carried[level] = "" if role_of(cell)[1] else cell
        own = [*upper, bottom]
        lowest = max((level for level, cell in enumerate(own) if cell), default=0)
        cells = [*(own[level] or carried[level] for level in range(lowest)), own[lowest]]
        columns.append(tuple(cell for cell in cells if cell))
    return columns
