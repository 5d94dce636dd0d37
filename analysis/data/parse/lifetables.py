"""Tables whose header defeats `find_table`, as those of official life tables do.

The body is found by its run of ages. The death probabilities are then known, in any language and
to any base, as the column that agrees with the fall of the survivors.
"""

from __future__ import annotations

from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np

from analysis.core.arrays import Floats
from analysis.data.files.sheets import Sheet
from analysis.data.parse import vocabulary as words
from analysis.data.parse.headings import header_meaning, role_of, title_meaning
from analysis.data.parse.labels import (
    ALL_YEARS,
    as_text,
    fold,
    parse_age,
    parse_ages,
    parse_year,
    tokens,
)
from analysis.data.parse.numbers import is_number, to_number
from analysis.data.parse.sections import SheetTable, table_under

_RUN = 8
_SEARCHED_ROWS, _SEARCHED_COLUMNS, _WIDEST = 60, 6, 80
_BASES = (1, 100, 1000, 10_000, 100_000, 1_000_000)


def age_runs(sheet: Sheet) -> dict[int, int]:
    """Columns on the left in which ages follow each other beside numbers, with the first row."""
    runs = {}
    for j in range(_SEARCHED_COLUMNS):
        at = [
            i
            for i, row in enumerate(sheet.rows[: _SEARCHED_ROWS + _RUN])
            if len(row) > j and row[j] != "" and any(map(is_number, row[j + 1 : j + _WIDEST]))
        ]
        ages = [age.first if (age := parse_age(sheet.rows[i][j])) else -9 for i in at]
        steps = "".join("+" if b == a + 1 > 0 else " " for a, b in pairwise(ages))
        if (start := steps.find("+" * (_RUN - 1))) >= 0:
            runs[j] = at[start]
    return runs


def table_from_body(sheet: Sheet) -> tuple[SheetTable, int] | None:
    """The table, with all rows between title and numbers as its header, and its ages' column."""
    runs = age_runs(sheet)
    if not runs:
        return None
    rows, start = sheet.rows, min(runs.values())
    headed = [j for j in runs if any(_names_age(row[j]) for row in rows[:start] if len(row) > j)]
    counted = [j for j in runs if fold(rows[runs[j]][j]) != "1"]  # else perhaps row numbers
    if not (found := headed or counted):
        return None
    j, last = found[0], start - 1
    while last >= 0 and (not any(map(as_text, rows[last][j + 1 :])) or _is_body(rows[last], j)):
        last -= 1
    while last + 1 < start and len(rows[last + 1]) > j and _names_age(rows[last + 1][j]):
        last += 1
    first = last
    while first > 0 and _is_heading(rows[first - 1], j):
        first -= 1
    if last < 0:
        return None
    header = [list(map(as_text, row)) for row in rows[first : last + 1] if any(map(as_text, row))]
    table = table_under(sheet, header, first, last)
    own = [row[j] for row in header if len(row) > j and row[j]]
    if headed and role_of(own[-1] if own else "")[0] != "age":
        table = _renamed(table, {j: (*own, "age")})
    return table, j


def _names_age(cell: object) -> bool:
    short = len(text := fold(cell)) < 60
    return text in ("x", "(x)") or (short and "age" in map(words.ROLES.get, tokens(text)[:3]))


def _is_body(row: Any, j: int) -> bool:
    """It has numbers, other than years and the numbers of the columns."""
    numbers = [cell for cell in row[j + 1 :] if is_number(cell)]
    counts = [to_number(cell, ".") or 0 for cell in numbers]
    numbered = len(counts) > 2 and all(abs(b - a) == 1 for a, b in pairwise(counts))
    return bool(numbers) and not numbered and not all(map(parse_year, numbers))


def _is_heading(row: Any, j: int) -> bool:
    stub = [cell for cell in row[: j + 1] if cell != ""]
    beside = sum(cell != "" for cell in row[j + 1 :])
    short = all(len(as_text(cell)) < 25 for cell in stub)
    return not stub or (_names_age(stub[-1]) and (beside > 0 or short)) or (beside > 1 and short)


def _renamed(table: SheetTable, headers: dict[int, tuple[str, ...]]) -> SheetTable:
    return replace(table, headers=[headers.get(j, own) for j, own in enumerate(table.headers)])


def as_life_table(table: SheetTable, age: int) -> tuple[SheetTable, float, str] | None:
    """The table with its probabilities alone, their base, and a note on how they were known."""
    if len(table.headers) > _WIDEST:
        return None
    ages = np.array([a.first if a else -9 for a in parse_ages(list(table.cells[:, age]))])
    follows = np.append(np.diff(ages) == 1, False) & (ages >= 0)
    cells = table.cells.copy()
    how = "the probabilities are known by their agreement with the survivors"
    for decimal in ".,":
        numbers = np.array([[to_number(cell, decimal) for cell in row] for row in cells], float)
        falls = {
            j: q
            for j in range(age + 1, len(table.headers))
            if (q := _fall(numbers[:, j], follows)) is not None
        }
        matches = (_match(numbers, q, numbers[:, j]) for j, q in falls.items())
        if bases := dict(sorted(filter(None, matches))):
            break
        said = [j for j in falls if words.LIFE_TABLE & set(tokens(fold(table.name(j))))]
        if said and not any(
            header_meaning(*h).measure or header_meaning(*h).years for h in table.headers
        ):
            bases, how = dict.fromkeys(said, 1), "the probabilities are the fall of the survivors"
            for j in said:
                cells[:, j] = [
                    f"{q:.15e}".replace(".", decimal) if np.isfinite(q) else "" for q in falls[j]
                ]
            break
    if len(set(bases.values())) != 1:
        return None
    keys = [j for j in range(len(table.headers)) if j <= age or _is_key(table, j)]
    cells[:, [j for j in range(len(table.headers)) if j not in (*keys, *bases)]] = ""
    headers = {age: (*table.headers[age], "age")} | _headers(table, list(bases), age)
    table = replace(_renamed(table, headers), cells=cells)
    filled = (cells != "").any(axis=1)
    table = replace(
        table, cells=cells[filled], rows=table.rows[filled], widths=table.widths[filled]
    )
    return table, max(bases.values()), how


def _is_key(table: SheetTable, j: int) -> bool:
    role, only = role_of(table.name(j))
    return only and (
        role in ("sex", "place") or bool(parse_year(table.cells[-1 + len(table.cells) // 2, j]))
    )


def _fall(lives: Floats, follows: np.ndarray) -> Floats | None:
    """The share that is gone at the next age, if the column never rises from one to the next."""
    with np.errstate(all="ignore"):
        q = np.where(follows, 1 - np.roll(lives, -1) / lives, np.nan)
    known = q[np.isfinite(q)]
    return q if len(known) >= _RUN and (known >= 0).all() and (known > 0).mean() > 0.8 else None


def _match(numbers: Floats, q: Floats, lives: Floats) -> tuple[int, int] | None:
    """The column that is q within the rounding of both, and its base. A central rate is not."""
    with np.errstate(all="ignore"):
        rounding = np.nanmax(lives) * 1.5e-5 / lives
    used = np.isfinite(q) & (rounding < 0.01)
    if used.sum() < _RUN or not (q[used] > 0.05).any():
        return None
    slack = (rounding + 0.002 * q + 5e-5)[used, None]
    for base in _BASES:
        fits = (np.abs(numbers[used] / base - q[used, None]) <= slack).mean(axis=0)
        if fits.max() >= 0.95:
            return int(fits.argmax()), base
    return None


def _headers(table: SheetTable, columns: list[int], age: int) -> dict[int, tuple[str, ...]]:
    """The sex and the year of each column. A sex may be centred above its group of columns."""

    def sex(cells: tuple[str, ...]) -> str | None:
        said = (header_meaning(cell) for cell in cells)
        plain = (m.sex for m in said if m.sex and not m.rest and not m.measure)
        both = any(len({*map(words.SEXES.get, tokens(fold(cell)))} - {None}) == 2 for cell in cells)
        return "total" if both else title_meaning(" ".join(cells)).sex or next(plain, None)

    said = [sex(cells) for cells in table.headers[age + 1 :]]
    groups: list[str | None] = [
        own for before, own in pairwise([None, *said]) if own and own != before
    ]
    sexes = [*groups] if len(groups) == len(columns) else [sex(table.headers[j]) for j in columns]
    if set(sexes) == {"total"}:
        sexes = [None for _ in columns]
    return {
        j: (
            *(cell for cell in table.headers[j] if parse_year(cell) not in (None, ALL_YEARS)),
            *filter(None, [own]),
            "qx",
        )
        for j, own in zip(columns, sexes, strict=True)
    }
