"""Which rows of a table are the observations that a study asks for."""

from __future__ import annotations

import re
from functools import partial

import numpy as np
import pandas as pd

from analysis.core.arrays import Bools
from analysis.core.settings import MAX_AGE, YEAR_RANGE
from analysis.core.validation import listed, suggest
from analysis.data.parse import vocabulary as words
from analysis.data.parse.columns import KEYS, Columns, parser
from analysis.data.parse.headings import role_of
from analysis.data.parse.labels import ALL_AGES, ALL_YEARS, as_text, fold, is_total, tokens
from analysis.data.parse.rows import Labels, Rows, label_rows
from analysis.data.parse.sections import NoRowMatches, NothingToRead, SheetTable
from analysis.data.source import Layout

_REMEDIES = {
    "year": f"Write a year from {YEAR_RANGE[0]} to {YEAR_RANGE[1]} in full",
    "age": f"Write a whole age from 0 to {MAX_AGE}, such as 65 or 100+",
    "sex": "Say what the labels mean, as in `sex_codes: {1: male, 2: female}`",
}


def select_rows(table: SheetTable, columns: Columns, layout: Layout) -> Rows:
    rows = label_rows(table, columns, layout)
    _filter(rows, layout)
    _read_keys(rows, layout, (table.cells[:, list(columns.values)] != "").any(axis=1))
    _check_ages(rows)
    _choose_totals(rows)
    return rows


def _filter(rows: Rows, layout: Layout) -> None:
    for key, given in layout.filter.items():
        wanted = [given] if isinstance(given, str) else given
        role, only = role_of(key)
        called = [labels for labels in rows.labels if fold(labels.name) == fold(key)]
        labels = called[0] if called else rows.get(role) if role and only else None
        if labels is None:
            continue
        matches = [_matches(labels, label, layout) & rows.kept for label in wanted]
        for label, match in zip(wanted, matches, strict=True):
            if not match.any():
                raise NoRowMatches(
                    f"`filter` asks for {label!r} in {labels.name}, but no row that is left has it",
                    file=rows.table.sheet.label,
                    remedy=suggest(label, labels.seen(rows.kept)),
                )
        rows.kept = np.any(matches, axis=0)
        rows.filtered.add(key)
        rows.notes.append(f"only rows with {labels.name} = {listed(wanted)} are read")
        if len(wanted) > 1 and labels.role not in (*KEYS, "measure"):
            if any(map(is_total, wanted)):
                cause = f"`filter` adds a total of {labels.name} to its parts"
                raise rows.table.sheet.error(cause, "Keep either the total or the parts")
            rows.added.append(labels)


def _matches(labels: Labels, wanted: str, layout: Layout) -> Bools:
    """Rows with this label, with "code:label" of which it is a part, or with the same meaning."""
    text = fold(wanted)
    found = labels.where(lambda cell: text in (fold(cell), *re.split(": ?", fold(cell))))
    if found.any() or labels.role not in KEYS:
        return found
    parse = parser(labels.role, layout, labels.name)
    meant = parse([wanted])[0]
    return labels.where(lambda label: meant is not None and label == meant, parse(labels.distinct))


def _read_keys(rows: Rows, layout: Layout, has_values: Bools) -> None:
    table = rows.table
    keys = {role: labels for role in KEYS if (labels := rows.get(role))}
    for role, labels in keys.items():
        labels.meanings = parser(role, layout, labels.name)(labels.distinct)
        # A grand total need not fill its other labels.
        has_values = has_values & labels.where(
            lambda m: m not in (ALL_AGES, ALL_YEARS), labels.meanings
        )
    for role, labels in keys.items():
        unread = rows.kept & labels.where(lambda meaning: meaning is None, labels.meanings)
        for i in np.flatnonzero(unread & has_values)[:1]:
            label = as_text(labels.distinct[labels.codes[i]])
            article = "an" if role == "age" else "a"
            raise table.sheet.error(
                f"{label!r:.60} in {labels.name} is not {article} {role}"
                if label
                else f"the {role} is missing",
                f"{_REMEDIES[role]}, or leave the row out with `filter`",
                int(table.rows[i]),
            )
        rows.kept &= ~unread
    if labels := rows.get("measure"):
        other = rows.kept & labels.where(lambda meaning: not meaning.measure, labels.meanings)
        if other.any():
            rows.notes.append(f"rows of {listed(labels.seen(other))} are not used")
            rows.kept &= ~other
    if not rows.kept.any():
        cause = "there are no rows of data under the header"
        raise NothingToRead(cause, file=table.sheet.label, remedy="Export the table again")


def _check_ages(rows: Rows) -> None:
    ages = rows.get("age")
    if ages and ages.where(lambda age: age == ALL_AGES, ages.meanings)[rows.kept].all():
        raise NothingToRead(
            "there are only totals over all ages, and no single ages",
            file=rows.table.sheet.label,
            remedy="Export deaths, and population or exposure, by single year of age",
        )


def _choose_totals(rows: Rows) -> None:
    """Where other columns split a year, age and sex, keep their totals or ask for a filter."""
    kept = np.flatnonzero(rows.kept)
    keys = [labels for labels in rows.labels if labels.role in (*KEYS, "measure")] + rows.added
    cell = np.zeros(len(kept), dtype=np.int64)
    for labels in keys:
        cell = pd.factorize(cell * len(labels.distinct) + labels.codes[kept])[0]
    first = np.unique(cell, return_index=True)[1][cell]
    splitting = []
    for labels in rows.labels:
        codes = labels.codes[kept]
        if any(labels is key for key in keys) or (codes == codes[0]).all():
            continue
        few = len(np.unique(codes)) <= max(len(kept) / 3, len(kept) / (cell.max() + 1))
        flags = re.search("flag|(obs|conf).status|note|comment", fold(labels.name))
        if labels.role == "place" or ((codes != codes[first]).any() and few and not flags):
            splitting.append(labels)
    totals, narrowed = [], rows.kept
    for labels in splitting:
        sums = rows.kept & labels.where(partial(_is_sum, column=labels.name))
        if len(labels.seen(sums)) == 1:
            totals.append(labels)
            narrowed = narrowed & sums
    if not narrowed.any() or any(len(labels.seen(narrowed)) > 1 for labels in splitting):
        choices = "; ".join(f"{c.name} ({listed(c.seen(rows.kept))})" for c in splitting)
        example = ", ".join(f"{c.name}: '{c.seen(rows.kept)[0]}'" for c in splitting)
        raise rows.table.sheet.error(
            f"the rows belong to several groups, by {choices}",
            f"Choose one with `filter`, as in `filter: {{{example}}}`",
        )
    for labels in totals:
        rows.notes.append(f"of {labels.name}, only {labels.seen(narrowed)[0]} is read")
    rows.kept = narrowed


def _is_sum(label: object, column: str) -> bool:
    """ "Total" or "All causes" under Cause, but not a product that is called "Total Life"."""
    stems = {
        word[:4] for word in tokens(f"{fold(column)} national nacional landet riket koko maa i")
    }
    own = (w for w in tokens(fold(label)) if w not in words.TOTALS and not w.isdecimal())
    return is_total(label) and all(word[:4] in stems or word == "hele" for word in own)
