"""Finding policy records in a sheet: their header, their columns and the rows to keep."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from operator import itemgetter
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Bools, Ints
from analysis.core.errors import InputError
from analysis.core.validation import listed, suggest
from analysis.data import limits
from analysis.data.files.sheets import Sheet
from analysis.data.parse import headings
from analysis.data.parse.labels import as_text, fold, is_total
from analysis.data.parse.numbers import Cells
from analysis.data.records.spellings import is_date
from analysis.data.records.vocabulary import role_of
from analysis.data.source import Layout, as_list

Named = Mapping[str, str | None]
"""The study's headers by role. None says that there is no such column."""
SEARCHED_ROWS = 200
_SEARCHED_CELLS = 400
_MEANINGS = {
    "entry": "the dates of entry",
    "exit": "the dates of exit",
    "status": "the statuses or the dates of death",
    "amount": "the amounts",
}


@dataclass(frozen=True, kw_only=True)
class Column:
    """Each distinct cell is read once: record i has `distinct[codes[i]]`."""

    name: str
    codes: Ints
    distinct: Cells

    def spread(self, values: Sequence[Any], dtype: type) -> Any:
        """From a value for each distinct cell to one for each record."""
        return np.array(values, dtype=dtype)[self.codes]

    def first(self, code: int) -> int:
        return int(np.argmax(self.codes == code))

    def shown(self, record: int) -> str:
        return f"{as_text(self.distinct[self.codes[record]]):.40}"


@dataclass(frozen=True, kw_only=True)
class RecordTable:
    sheet: Sheet
    headers: list[str]
    roles: dict[str, list[int]]
    """The columns that may hold each role."""
    rows: Sequence[Sequence[Any]]
    lines: Ints
    """Where each of `rows` is in the sheet."""

    def cells(self, index: int) -> Cells:
        return np.fromiter(map(itemgetter(index), self.rows), dtype=object, count=len(self.rows))

    def column(self, index: int) -> Column:
        codes, distinct = pd.factorize(self.cells(index), use_na_sentinel=False)
        return Column(name=self.headers[index], codes=codes, distinct=distinct)

    def index(self, role: str) -> int | None:
        found = self.roles.get(role, [])
        if len(found) > 1:
            remedy = f"Choose with `records: {{columns: {{{role}: HEADER}}}}`"
            if role == "entry":
                remedy += ": the day from which a death would be in these records"
            cause = f"the {role} can be in any of {listed(self.headers[i] for i in found)}"
            raise self.sheet.error(cause, remedy)
        return found[0] if found else None

    def required(self, role: str) -> int:
        index = self.index(role)
        if index is None:
            raise self.sheet.error(
                f"no header names {_MEANINGS[role]} (headers: {listed(self.headers, 12)})",
                f"Name the column with `records: {{columns: {{{role}: HEADER}}}}`",
            )
        return index

    def unused(self) -> list[int]:
        used = {index for found in self.roles.values() for index in found}
        return [index for index in range(len(self.headers)) if index not in used]

    def named(self, key: str, option: str) -> int:
        """The column that a key of `filter` or `exclude` means, by its header or its role."""
        folded = [fold(header) for header in self.headers]
        index = folded.index(fold(key)) if fold(key) in folded else self.index(key)
        if index is None:
            cause = f"`{option}` names {key!r}, but there is no such column"
            raise self.sheet.error(cause, suggest(key, filter(None, self.headers)))
        return index

    def error(self, record: int, cause: str, remedy: str) -> InputError:
        return self.sheet.error(cause, remedy, int(self.lines[record]))

    def refuse(self, bad: Bools, cause: str, remedy: str = "Correct the record") -> None:
        if count := int(bad.sum()):
            others = f" (and in {count - 1:,} more)" if count > 1 else ""
            raise self.error(int(bad.argmax()), cause + others, remedy)


def find_header(sheet: Sheet, named: Named) -> int | None:
    """The first row that names the columns of policy records."""
    for i, row in enumerate(sheet.rows[:SEARCHED_ROWS]):
        cells = [cell for cell in row[:_SEARCHED_CELLS] if isinstance(cell, str) and cell]
        alike = {"retirement": "entry", "entry_age": "birth"}
        roles = {alike.get(role, role) for role in _roles(cells, named)}
        outcome = bool(roles & {"death", "status"})
        if len(roles & {"birth", "entry", "exit"}) > 1 and ("birth" in roles or outcome):
            return i
        counts = any(headings.role_of(cell)[0] in ("age", "year") for cell in cells)
        if outcome and roles & {"birth", "entry"} and (not counts or _is_dated(sheet, i)):
            return i
    return None


def _is_dated(sheet: Sheet, header: int) -> bool:
    """Whether the next rows hold dates, as those of totals by age do not."""
    return any(is_date(cell) for row in sheet.rows[header + 1 : header + 4] for cell in row[:50])


def _roles(headers: Sequence[str], named: Named) -> dict[str, list[int]]:
    given = {fold(header): role for role, header in named.items() if header}
    roles: dict[str, list[int]] = {}
    for i, header in enumerate(headers):
        role = given.get(fold(header))
        if role is None and (usual := role_of(header)) not in named:
            role = usual
        if role:
            roles.setdefault(role, []).append(i)
    return roles


def read_table(
    sheet: Sheet, at: int, named: Named, notes: list[str], *, footnotes: bool = True
) -> RecordTable:
    """The records under the header in row `at`, all as wide as the header."""
    header, rows = sheet.rows[at], sheet.rows
    headers = [as_text(cell) for cell in header]
    roles = _roles(headers, named)
    for role, name in named.items():
        if name and role not in roles:
            cause = f"`columns` names {name!r} as the {role}, but there is no such column left"
            raise sheet.error(cause, suggest(name, filter(None, headers)), at)
    lines = [i for i in range(at + 1, len(rows)) if any(rows[i]) and rows[i] != header]
    count = len(lines)
    while footnotes and lines and _is_footnote(rows[lines[-1]], roles.get("birth", [])):
        lines.pop()
    if count > len(lines):
        notes.append(f"{count - len(lines):,} rows of notes or totals at the end are not read")
    limits.check_cells(len(lines) * len(headers), sheet.label)
    body = [rows[i] for i in lines]
    table = RecordTable(
        sheet=sheet, headers=headers, roles=roles, rows=body, lines=np.array(lines, dtype=np.int64)
    )
    return _squared(table)


def _is_footnote(row: Sequence[Any], births: list[int]) -> bool:
    filled = [as_text(cell) for cell in row if cell != ""]
    if len(filled) == 1 and re.search(r"[^\W\d]{2}[:,]? \S|^[#*(]", filled[0]):
        return len(re.findall(r"[,;|\t]\S", filled[0])) < 3  # else a record in one cell
    born = any(re.search(r"\d{4}", as_text(row[i])) for i in births if i < len(row))
    return not born and (is_total(filled[0]) or filled[0].startswith("#"))


def _squared(table: RecordTable) -> RecordTable:
    """Some exports leave out empty fields at the end of a row. Other odd rows are damaged."""
    rows, width = table.rows, len(table.headers)
    widths = np.fromiter(map(len, rows), dtype=np.int64, count=len(rows))
    long, short = widths > width, widths < width
    if long.any():
        long[long] = [any(rows[i][width:]) for i in np.flatnonzero(long).tolist()]
        remedy = "Put quotes around cells that hold the separator"
        table.refuse(long, "there are more fields than in the header", remedy)
    if not short.any():
        return table
    named = max(i for i, header in enumerate(table.headers) if header) + 1
    trimmed = table.sheet.separator != " " and short[:-1].any() and all(row[-1] for row in rows)
    if not trimmed:
        remedy = "Complete the record; the file may have been cut short"
        table.refuse(widths < named, "there are fewer fields than in the header", remedy)
    return replace(table, rows=[[*row, *[""] * (width - len(row))] for row in rows])


def filtered(
    table: RecordTable, layout: Layout, notes: list[str]
) -> tuple[RecordTable, set[tuple[str, str]]]:
    """The records that `filter` keeps and `exclude` spares, and the keys and labels met."""
    kept, met = np.ones(len(table.rows), dtype=bool), set()
    for option, verb in (("filter", "keeps"), ("exclude", "leaves")):
        for key, given in (keys := getattr(layout, option)).items():
            column = table.column(table.named(key, option))
            cells, chosen = [fold(cell) for cell in column.distinct], set(map(fold, as_list(given)))
            chosen |= set(cells) if option == "filter" and "*" in chosen else set()
            met |= {(key, label) for label in chosen.intersection([*cells, "*"])}
            kept &= column.spread([cell in chosen for cell in cells], bool) == (option == "filter")
        if keys:  # The labels are not told: they may be identifiers.
            left = f"{kept.sum():,} of {len(kept):,} records"
            notes.append(f"`{option}` on {listed(keys)} {verb} {left}")
    if kept.all():
        return table, met
    rows = [table.rows[i] for i in np.flatnonzero(kept).tolist()]
    return replace(table, rows=rows, lines=table.lines[kept]), met
