"""Which rows of a table are the observations that a study asks for."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from analysis.core.arrays import Bools
from analysis.core.errors import InputError
from analysis.core.settings import MAX_AGE, YEAR_RANGE
from analysis.core.validation import listed, suggest
from analysis.core.words import counted
from analysis.data.parse import vocabulary as words
from analysis.data.parse.columns import KEYS, Columns, parser
from analysis.data.parse.headings import header_meaning, role_of
from analysis.data.parse.labels import (
    ALL_AGES,
    ALL_YEARS,
    OPEN,
    as_text,
    fold,
    is_total,
    quoted,
    tokens,
)
from analysis.data.parse.lexis import find_triangles, is_triangle
from analysis.data.parse.rows import FLAG_HEADER, Labels, Rows, label_rows
from analysis.data.parse.sections import NoRowMatches, NothingToRead, OnlyTotals, SheetTable
from analysis.data.source import Layout, as_list

_REMEDIES = {
    "year": f"Write a year from {YEAR_RANGE[0]} to {YEAR_RANGE[1]} in full",
    "age": f"Write a whole age from 0 to {MAX_AGE}, such as 65 or 100+",
    "sex": "Say what the labels mean, as in `sex_codes: {1: male, 2: female}`",
}
PARTS_OF_DEATHS = (
    r"(?<![a-z])(month|quarter|week|cause|monat|todesursache|mois|maand|mes|causa|manad)s?(?![a-z])"
)
_SUMMARY = {
    "expectancy",
    "esperance",
    "lebenserwartung",
    "mean",
    "average",
    "median",
    "moyen",
    "durchschnittsalter",
}
_EXAMPLES = {"year": "2020", "age": "unknown", "sex": "unknown"}


def select_rows(table: SheetTable, columns: Columns, layout: Layout) -> Rows:
    rows = label_rows(table, columns, layout)
    _exclude(rows, layout)
    _filter(rows, layout)
    _read_keys(rows, layout, (table.cells[:, list(columns.values)] != "").any(axis=1))
    _check_ages(rows)
    _mark_open_group(rows)
    find_triangles(rows)
    _choose_totals(rows)
    return rows


def without_columns(table: SheetTable, layout: Layout) -> tuple[SheetTable, set[tuple[str, str]]]:
    """The table with those columns emptied that `exclude` names, and its labels that were met."""
    met, out = set(), set()
    for key, label in _pairs(layout.exclude):
        role = role_of(key)[0] if role_of(key)[1] else None
        if any(fold(key) == fold(cells[-1]) for cells in table.headers if cells):
            continue  # it means rows
        meant = parser(role, layout)([label])[0] if role in KEYS else None
        for j, cells in enumerate(table.headers):
            names = map(fold, (*cells, table.name(j), table.number(j)))
            said = header_meaning(*cells)
            if fold(label) in names or (meant and meant in (said.years, said.ages, said.sex)):
                met.add((key, label))
                out.add(j)
    if out:
        table = replace(
            table, cells=np.where(np.isin(range(len(table.headers)), list(out)), "", table.cells)
        )
    return table, met


def _pairs(option: dict[str, str | list[str]]) -> list[tuple[str, str]]:
    return [(key, label) for key, given in option.items() for label in as_list(given)]


def _called(rows: Rows, key: str) -> Labels | None:
    role, only = role_of(key)
    called = [labels for labels in rows.labels if fold(labels.name) == fold(key)]
    return called[0] if called else rows.get(role) if role and only else None


def _exclude(rows: Rows, layout: Layout) -> None:
    for key, label in _pairs(layout.exclude):
        labels = _called(rows, key)
        if labels and (match := _matches(labels, label, layout)).any():
            if is_triangle(labels):
                raise _halved(rows, "exclude", labels)
            rows.excluded.add((key, label))
            rows.notes.append(
                f"{counted(int(match.sum()), 'row')} with {labels.name} = {label} left out"
            )
            rows.kept &= ~match
    if rows.excluded and not rows.kept.any():
        cause = "`exclude` leaves no row"
        raise NoRowMatches(cause, file=rows.table.sheet.label, remedy="Name fewer labels")


def _halved(rows: Rows, option: str, labels: Labels) -> InputError:
    return rows.table.sheet.error(
        f"`{option}` keeps one of the two Lexis triangles, and so half of the deaths",
        f"Remove {labels.name} from `{option}`: the triangles are added without it",
    )


def _filter(rows: Rows, layout: Layout) -> None:
    for key, given in layout.filter.items():
        labels = _called(rows, key)
        if labels is None:
            continue
        wanted, seen = as_list(given), labels.seen(rows.kept)
        if wanted == ["*"] and "*" not in seen:
            wanted = [label for label in seen if not _is_sum(label, labels.name)] or seen
        if is_triangle(labels) and len(wanted) < len(seen):
            raise _halved(rows, "filter", labels)
        left = [label for label in seen if not is_total(label)]
        if not labels.role and len(wanted) < len(left) and not any(map(is_total, wanted)):
            rows.parts.append(f"{labels.name} = {listed(wanted)}")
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
            if given != "*" and any(map(is_total, wanted)):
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
        for i in np.flatnonzero(unread & has_values):
            label = as_text(labels.distinct[labels.codes[i]])
            if not label and is_total(next(cell for cell in table.cells[i] if cell != "")):
                continue
            if role == "age" and _SUMMARY & set(tokens(fold(label))):
                rows.notes.append(f"the row {label:.60} is no observation")
                continue
            article = "an" if role == "age" else "a"
            name, text = quoted(labels.name), quoted(label)
            raise table.sheet.error(
                f"{label!r:.60} in {labels.name} is not {article} {role}"
                if label
                else f"the {role} is missing",
                f"{_REMEDIES[role]}. Or say what it means, as in "
                f"`labels: {{{name}: {{{text}: {_EXAMPLES[role]}}}}}`, "
                f"or leave its rows out with `exclude: {{{name}: {text}}}`"
                if label
                else "Fill it in, or remove the row",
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
        raise OnlyTotals(
            "there are only totals over all ages, and no single ages",
            file=rows.table.sheet.label,
            remedy="Export deaths, and population or exposure, by single year of age",
        )


def _mark_open_group(rows: Rows) -> None:
    """R's demographic packages write 110+ as 110, with `OpenInterval` true."""
    ages, marks = rows.get("age"), _called(rows, "OpenInterval")
    if ages and marks:
        marked = marks.where(lambda mark: fold(mark) == "true")
        for code in set(ages.codes[rows.kept & marked]) - set(ages.codes[rows.kept & ~marked]):
            ages.meanings[code] = ages.meanings[code]._replace(last=OPEN)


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
        flags = re.search(FLAG_HEADER, fold(labels.name))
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
        open_ = [c for c in splitting if not any(c is total for total in totals)] or splitting
        one = ", ".join(f"{quoted(c.name)}: {quoted(c.seen(rows.kept)[0])}" for c in open_)
        every = ", ".join(f"{quoted(c.name)}: '*'" for c in open_)
        add = f"add them all with `filter: {{{every}}}`"
        remedy = f"Choose one with `filter`, as in `filter: {{{one}}}`"
        if all(re.search(PARTS_OF_DEATHS, fold(c.name)) for c in open_):
            remedy = f"Deaths are split over these: {add}. Of populations, `filter` must keep one"
        elif not any(c.role for c in open_):
            remedy += f", or if they are parts of one population, {add}"
        raise rows.table.sheet.error(f"the rows belong to several groups, by {choices}", remedy)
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
