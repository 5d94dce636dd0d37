"""The labels of each row of a table: its own, and those of headings and rows above it."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from analysis.core.arrays import Bools, Ints
from analysis.data.parse.columns import KEYS, Columns, parser
from analysis.data.parse.headings import header_meaning, role_of, title_meaning
from analysis.data.parse.labels import UNKNOWN_AGE, as_text, fold, parse_age, parse_year
from analysis.data.parse.numbers import Cells, is_number
from analysis.data.parse.sections import SheetTable
from analysis.data.source import Layout

FLAG_HEADER = r"flag|(obs|conf).status|note|comment"
_NOTE = re.compile(
    r"[#*©]|\(?[0-9a-z]\) |(sources?|notes?|footnotes?|quelle|stand|bron|fuente|notas?|champ|kalla"
    r"|kilde|lahde|copyright|generated|exported|printed|last updated?)\b"
)


@dataclass(kw_only=True)
class Labels:
    """A column as its distinct labels, and for each row the index of its own."""

    name: str
    codes: Ints
    distinct: list[Any]
    role: str | None = None
    meanings: list[Any] = field(default_factory=list)

    @classmethod
    def of(cls, name: str, cells: Cells, role: str | None = None) -> Labels:
        codes, distinct = pd.factorize(cells)
        return cls(name=name, codes=codes, distinct=list(distinct), role=role)

    def where(self, test: Callable[[Any], bool], among: Sequence[Any] | None = None) -> Bools:
        found = [test(label) for label in (self.distinct if among is None else among)]
        return np.array(found, dtype=bool)[self.codes]

    def are_flags(self, rows: Bools) -> bool:
        """Eurostat's `d` and `e` are not deaths and exposure."""
        seen = self.seen(rows)
        sparse = "" in seen and all(len(label) <= 4 for label in seen)
        return sparse or bool(re.search(FLAG_HEADER, fold(self.name)))

    def seen(self, rows: Bools) -> list[str]:
        return [as_text(self.distinct[code]) for code in pd.unique(self.codes[rows])]


@dataclass(kw_only=True)
class Rows:
    table: SheetTable
    kept: Bools
    labels: list[Labels]
    notes: list[str]
    filtered: set[str] = field(default_factory=set)
    """The keys of the `filter` option that were found."""
    excluded: set[tuple[str, str]] = field(default_factory=set)
    """The keys and labels of the `exclude` option that were found."""
    parts: list[str] = field(default_factory=list)
    """What `filter` keeps of a column that splits the lives or the deaths."""
    upper: Bools | None = None
    """In a table of Lexis triangles, the rows of the older cohort."""
    added: list[Labels] = field(default_factory=list)
    """Columns of which the filter keeps several labels, whose counts are to be added."""

    def get(self, role: str) -> Labels | None:
        return next((labels for labels in self.labels if labels.role == role), None)


def label_rows(table: SheetTable, columns: Columns, layout: Layout) -> Rows:
    notes: list[str] = []
    filled = table.cells != ""
    alone = (filled.sum(axis=1) == 1) & ~_is_data_alone(table, columns, filled)
    labels = _label_columns(table, columns, filled, notes)
    rows = Rows(table=table, kept=~alone, labels=labels, notes=notes)
    _add_headings(rows, columns, np.flatnonzero(alone), layout)
    _add_constants(rows, columns)
    _add_measures(rows, columns)
    _drop_notes(rows, columns, filled)
    _check_widths(rows, columns, filled)
    return rows


def _is_data_alone(table: SheetTable, columns: Columns, filled: Bools) -> Bools:
    """A number with nothing else in its row, or an age whose values are all missing."""
    found = np.zeros(len(filled), dtype=bool)
    for i in np.flatnonzero(filled.sum(axis=1) == 1):
        j = int(filled[i].argmax())
        cell = table.cells[i, j]
        if j in columns.values:
            found[i] = is_number(cell) and header_meaning(cell).years is None
        elif i == len(filled) - 1 and is_number(cell) and table.widths[i] == 1:
            found[i] = True  # the file is cut short
        elif j == columns.keys.get("age") and len(columns.keys) == 1:
            found[i] = (ages := parse_age(cell)) is not None and ages.first >= 0
    return found


def _label_columns(
    table: SheetTable, columns: Columns, filled: Bools, notes: list[str]
) -> list[Labels]:
    """The columns without values. Labels left blank at the start of a row repeat those above."""
    roles = {j: role for role, j in columns.keys.items()}
    order = sorted([*roles, *columns.others])
    stubs = [j for j in order if j <= max(roles, default=-1)]
    has_label = filled[:, stubs].any(axis=1)
    leading = np.ones(len(filled), dtype=bool)
    labels = []
    for j in order:
        cells = table.cells[:, j]
        leading &= ~filled[:, j] & has_label
        if leading.any():
            above = np.maximum.accumulate(np.where(filled[:, j], np.arange(len(cells)), 0))
            cells = np.where(leading, cells[above], cells)
            notes.append(f"blank labels in {table.name(j)} repeat the one above")
        name = table.headers[j][-1] if table.headers[j] else roles.get(j, table.name(j))
        labels.append(Labels.of(name, cells, roles.get(j)))
    return labels


def _add_headings(rows: Rows, columns: Columns, at: Ints, layout: Layout) -> None:
    """A row with one cell, such as "Males" or "2010", holds for the rows under it."""
    table = rows.table
    at = at[at < np.flatnonzero(rows.kept).max(initial=-1)]
    found: dict[str, dict[int, str]] = {}
    for i in at:
        j = int((table.cells[i] != "").argmax())
        text = as_text(table.cells[i, j])
        own = next((role for role, k in columns.keys.items() if k == j), None)
        if role_of(text)[1] or (own in KEYS and parser(own, layout)([text])[0] and own != "age"):
            continue
        title, header = title_meaning(text), header_meaning(text)
        sex = title.sex or (header.sex if not header.rest else None)
        said = [("sex", sex), ("year", header.years and text), ("measure", title.measure)]
        for role, label in [pair for pair in said if pair[1]] or [("", text)]:
            found.setdefault(role, {})[int(i)] = str(label)
    above = [title_meaning(" ".join(title)) for title in table.titles]
    for role, headings in found.items():
        if not role or not _is_given(rows, columns, role):
            start = [getattr(m, role, None) for m in above[-2:]]
            if role == "year":
                start = [title[0] for title in table.titles[-1:] if len(title) == 1]
            names = np.array(
                [next(filter(None, start[::-1]), ""), *headings.values()], dtype=object
            )
            cells = names[np.searchsorted(list(headings), np.arange(len(rows.kept)), side="right")]
            rows.labels.append(Labels.of(role or "heading", cells, role or None))


def _is_given(rows: Rows, columns: Columns, role: str) -> bool:
    attribute = {"year": "years", "age": "ages"}.get(role, role)
    across = any(getattr(meaning, attribute, None) for meaning in columns.values.values())
    return across or rows.get(role) is not None


def _add_constants(rows: Rows, columns: Columns) -> None:
    """Lines above the header such as "Sex | Females" hold for the whole sheet."""
    for title in rows.table.titles:
        pair = title if len(title) == 2 else re.split(r": +", title[0]) if len(title) == 1 else []
        if len(pair) != 2:
            continue
        role, only = role_of(pair[0])
        if role == "year" and (not only or "date" in fold(pair[0])):
            continue
        if role and (only or role == "place") and not _is_given(rows, columns, role):
            codes = np.zeros(len(rows.kept), dtype=np.int64)
            rows.labels.append(Labels(name=pair[0], codes=codes, distinct=[pair[1]], role=role))


def _add_measures(rows: Rows, columns: Columns) -> None:
    """A column whose labels, such as "deaths" and "exposure", say what each row's number is."""
    for labels in list(rows.labels):
        if labels.role == "measure":
            labels.meanings = [header_meaning(label) for label in labels.distinct]
        elif not labels.role and len(labels.distinct) < 50 and not labels.are_flags(rows.kept):
            meanings = [header_meaning(label) for label in labels.distinct]
            used = [meanings[code] for code in np.unique(labels.codes[rows.kept])]
            if any(m.measure == "qx" or (m.measure and not m.rest) for m in used) and not _is_given(
                rows, columns, "measure"
            ):
                labels.role, labels.meanings = "measure", meanings


def _drop_notes(rows: Rows, columns: Columns, filled: Bools) -> None:
    """Footnotes that separators have split, so that they look like rows."""
    table = rows.table
    first = table.cells[np.arange(len(filled)), filled.argmax(axis=1)]
    noted = Labels.of("", first).where(lambda cell: bool(_NOTE.match(fold(cell))))
    keys = {role: j for role, j in columns.keys.items() if role in ("year", "age")}
    for i in np.flatnonzero(noted & rows.kept):
        row = table.cells[i]
        keyed = all(
            (parse_age if role == "age" else parse_year)(row[j]) for role, j in keys.items()
        )
        commented = as_text(row[0]).startswith("#") and 0 in columns.keys.values()
        rows.kept[i] = keyed and not commented and any(map(is_number, row[list(columns.values)]))
    for i in np.flatnonzero(rows.kept)[::-1]:
        if any(is_number(c) or parse_age(c) not in (None, UNKNOWN_AGE) for c in table.cells[i]):
            break
        rows.kept[i] = False
    if skipped := int((~rows.kept).sum()):
        rows.notes.append(f"{skipped:,} rows of headings and notes are not data")


def _check_widths(rows: Rows, columns: Columns, filled: Bools) -> None:
    table = rows.table
    if table.sheet.separator is None:
        return
    needed = table.width if table.sheet.separator == " " else max(columns.values) + 1
    long = filled[:, table.width :].sum(axis=1) > 0
    for i in np.flatnonzero(rows.kept & (long | (table.widths < needed)))[:1]:
        raise table.sheet.error(
            f"the header has {table.width} fields, but this line has {table.widths[i]}",
            "Put quotes around values that contain the separator"
            if long[i]
            else "Give every column a field, and check that the file is not cut short",
            int(table.rows[i]),
        )
