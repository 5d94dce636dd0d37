"""Signed numbers by age under headings of several rows, as scales and trends are published."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import pandas as pd

from analysis.core.errors import InputError
from analysis.data.files.sheets import Sheet, read_sheets
from analysis.data.parse.headings import role_of, title_meaning
from analysis.data.parse.labels import as_text, fold, parse_age, parse_sexes
from analysis.data.population import SEXES
from analysis.data.source import File, as_list

_OPTIONS = {"file", "columns", "filter", "sheet", "sex", "sex_codes", "per", "encoding"}
_YEAR = re.compile(r"([12]\d{3}) ?\+?")
_UNITS = {100: re.compile(r"%|per ?cent|prozent|procent"), 1000: re.compile(r"‰|per ?mille")}
_HEADING_ROWS = 30
_OPEN_GROUP = 100
_Row = tuple[str, int, int, float]


def read_columns(path: Path, options: File, chosen: Sequence[str]) -> pd.DataFrame:
    """Rows of sex, year (0 if there is none), age and value, from the columns that have all the
    ``chosen`` headings."""
    if unused := sorted(set(options.model_dump(exclude_defaults=True)) - _OPTIONS):
        raise InputError(f"`{unused[0]}` has no meaning here", file=path.name, remedy="Remove it")
    sheets = read_sheets(path, sheet=options.sheet, encoding=options.encoding)
    rows = [row for sheet in sheets for row in _rows(sheet, options, chosen)]
    if not rows:
        under = f" under the headings {', '.join(chosen)}" if chosen else ""
        remedy = "Head one column `age`, and check `table` and `filter`"
        raise InputError(f"there are no numbers by age{under}", file=path.name, remedy=remedy)
    return pd.DataFrame(rows, columns=["sex", "year", "age", "value"])


def _rows(sheet: Sheet, options: File, chosen: Sequence[str]) -> Iterator[_Row]:
    width = max(map(len, sheet.rows), default=0)
    grid = [[*row, *[""] * (width - len(row))] for row in sheet.rows]
    if not (found := _start(grid, options)):
        return
    start, at_age = found
    headings = _headings(grid[:start], width)
    roles = {role: j for j in range(width) if (role := _role(grid[start - 1][j], options))}
    keys = {at_age, *roles.values()}
    body = list(enumerate(grid[start:], start))
    for header, labels in options.filter.items():
        j = next((j for j in range(width) if fold(header) in headings[j][:1]), None)
        if j is None:
            raise sheet.error(f"there is no column {header}", "Correct `filter`")
        kept = set(map(fold, as_list(labels)))
        body, keys = [(i, row) for i, row in body if fold(row[j]) in kept], keys | {j}
    filled = [
        j
        for j in range(width)
        if j not in keys and any(_number(row[j]) is not None for _, row in body)
    ]
    sexes = _column_sexes({j: headings[j] for j in filled}, sheet, options)
    columns = {
        j: (_year_of(headings[j]), options.per or _unit(" ".join(headings[j])))
        for j in filled
        if all(fold(label) in headings[j] for label in chosen)
    }
    codes = {row[roles["sex"]] for _, row in body} if "sex" in roles else set()
    named = parse_sexes(codes, options.sex_codes)
    for i, row in body:
        if (age := _age(row[at_age])) is None:
            if all(_number(row[j]) is None for j in columns):
                continue
            raise sheet.error(f"{as_text(row[at_age])!r:.40} is not a single age", "Correct it", i)
        sex = named[row[roles["sex"]]] if "sex" in roles else None
        if "sex" in roles and sex not in SEXES:
            raise sheet.error("the sex is not recognised", "Name it in `sex_codes`", i)
        year = _year_of([fold(row[roles["year"]])]) if "year" in roles else None
        if year == 0:
            raise sheet.error("the year is not a calendar year", "Correct it", i)
        for j, (own_year, per) in columns.items():
            if (value := _number(row[j])) is None:
                raise sheet.error(f"{as_text(row[j])!r:.40} is not a number", "Correct it", i)
            value /= 100 if as_text(row[j]).endswith("%") else per
            yield sex or sexes[j], year or own_year, age, value


def _start(grid: list[list[Any]], options: File) -> tuple[int, int] | None:
    """The first row of numbers, and the column of ages."""
    for i, row in enumerate(grid[:_HEADING_ROWS]):
        for j, cell in enumerate(row):
            if _role(cell, options) == "age":
                below = (k for k in range(i + 1, len(grid)) if _age(grid[k][j]) is not None)
                if start := next(below, None):
                    return start, j
    return None


def _role(cell: object, options: File) -> str | None:
    given = {fold(header): role for role, header in options.columns.items()}
    role, alone = (given[fold(cell)], True) if fold(cell) in given else role_of(cell)
    role = "age" if fold(cell) == "x" else role if alone else None
    return role if role in ("age", "year", "sex") else None


def _headings(rows: list[list[Any]], width: int) -> list[list[str]]:
    """Each column's, from the lowest up. An empty cell continues the one to its left."""
    headings: list[list[str]] = [[] for _ in range(width)]
    for row in reversed(rows):
        text = ""
        for own, cell in zip(headings, row, strict=True):
            if text := fold(cell) or text:
                own.append(text)
    return headings


def _column_sexes(headings: dict[int, list[str]], sheet: Sheet, options: File) -> dict[int, str]:
    """A letter counts only beside the other sex's: F alone may be the trend."""
    given = {fold(header): role for role, header in options.columns.items() if role in SEXES}
    letters = parse_sexes({own[0] for own in headings.values() if own}, options.sex_codes)
    if not {"female", "male"} <= set(letters.values()):
        letters = {}
    names = [title_meaning(name, is_name=True).sex for name in (sheet.name, Path(sheet.file).stem)]
    sexes = {}
    for j, own in headings.items():
        said = [*map(given.get, own), *map(letters.get, own[:1])]
        said += [title_meaning(text).sex for text in own]
        sexes[j] = next((s for s in (*said, options.sex, *names) if s and s in SEXES), "total")
    return sexes


def _year_of(texts: list[str]) -> int:
    return next((int(found[1]) for text in texts if (found := _YEAR.fullmatch(text))), 0)


def _unit(text: str) -> float:
    """A sign beside a number, as in "long-term rate 1.5%", is no unit."""
    text = re.sub(r"\d ?[%‰]", "", text)
    return next((per for per, pattern in _UNITS.items() if pattern.search(text)), 1)


def _age(cell: object) -> int | None:
    """A label such as "≤ 20" or "115+" stands for its end, from which a scale is extended."""
    if found := re.fullmatch(r"(?:≤|<=) ?(\d{1,2})", as_text(cell)):
        return int(found[1])
    ages = parse_age(cell)
    single = ages and ages.first >= 0 and (ages.first == ages.last or ages.first >= _OPEN_GROUP)
    return ages.first if ages and single else None


def _number(cell: object) -> float | None:
    text = as_text(cell).removesuffix("%").replace("−", "-").replace(",", ".")
    try:
        return value if math.isfinite(value := float(text)) else None
    except ValueError:
        return None
