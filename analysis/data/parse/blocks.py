"""Tables that stand side by side in one sheet, each with its own column of ages."""

from __future__ import annotations

from dataclasses import replace
from itertools import islice, pairwise
from typing import Any

from analysis.data.files.sheets import Sheet
from analysis.data.parse.headings import header_meaning, role_of
from analysis.data.parse.labels import fold, parse_age
from analysis.data.parse.numbers import is_number
from analysis.data.source import Layout

_HEADER_ROWS = 40


def side_by_side(sheet: Sheet, layout: Layout) -> tuple[list[Sheet], bool]:
    """The tables as sheets, if there are several, and whether their rows have the same labels."""
    heads = _age_headers(sheet, layout)
    if len(heads) < 2:
        return [], True
    first, *others = heads
    top, width = max(heads.values()), max(map(len, sheet.rows))
    rows = [[*row, *[""] * (width - len(row))] for row in sheet.rows]
    header, body = rows[heads[first]], rows[top + 1 :]
    stubs = {fold(cell) for cell in header[:first]} - {""}

    def has_numbers(start: int, stop: int) -> bool:
        columns = [j for j in range(start, stop) if j not in heads and not role_of(header[j])[1]]
        return any(is_number(row[j]) for row in body[:200] for j in columns)

    starts, ages = [0], [first]
    for j in others:
        start, name = j, rows[heads[j]][j]
        while start > ages[-1] + 1 and (
            fold(header[start - 1]) in stubs
            or (not has_numbers(start - 1, start) and header[start - 1] != "" and bool(stubs))
        ):
            start -= 1
        apart = all(row[start - 1] == "" for row in [header, *body])
        alike = fold(name) in (fold(header[first]), "y") or header_meaning(name).sex
        if (apart or alike) and has_numbers(ages[-1], start) and has_numbers(j, width):
            starts.append(start)
            ages.append(j)
    if has_numbers(0, first) and not has_numbers(others[-1], width):  # ages right of their numbers
        ages = list(heads)
        starts = [0, *(j + 1 for j in ages[:-1])]
        starts = starts if all(map(has_numbers, starts, ages)) else []
    if len(starts) < 2:
        return [], True

    def part(i: int, start: int, stop: int) -> list[Any]:
        filled = [j for j, cell in enumerate(rows[i]) if cell != ""] if i < heads[first] else []
        if len(filled) == 1 and filled[0] <= first:  # a title of them all
            return [rows[i][filled[0]]] if start else rows[i][:stop]
        return rows[i][start:stop]

    bounds = list(pairwise([*starts, width]))
    blocks = [
        replace(sheet, rows=[part(i, *bound) for i in range(len(rows))], left=bound[0])
        for bound in bounds
    ]
    keyed = [
        [
            j
            for j in range(*bound)
            if j == age or role_of(header[j]) in (("year", True), ("sex", True))
        ]
        for age, bound in zip(ages, bounds, strict=True)
    ]
    aligned = all(len(keys) == 1 for keys in keyed[1:]) and all(
        row[j] == "" or parse_age(row[j]) == parse_age(row[first]) for row in body for j in ages[1:]
    )
    return blocks, aligned


def _age_headers(sheet: Sheet, layout: Layout) -> dict[int, int]:
    """The row of the header of each column of single ages, from the left."""
    names = {"x", "y", fold(layout.columns.get("age", "x"))}
    heads = {}
    for i, row in enumerate(sheet.rows[:_HEADER_ROWS]):
        for j, cell in enumerate(row):
            if not isinstance(cell, str) or not cell[:1].isalpha():
                continue
            if fold(cell) in names or role_of(cell)[0] == "age":
                below = (r[j] for r in sheet.rows[i + 1 : i + 200] if len(r) > j and r[j] != "")
                ages = [parse_age(label) for label in islice(below, 12)]
                single = sum(age is not None and age.first == age.last >= 0 for age in ages)
                if ages and single >= 0.6 * len(ages):
                    heads[j] = i
    return dict(sorted(heads.items()))
