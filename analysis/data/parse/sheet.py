"""All the tables of one sheet, with the study's `labels` put in place."""

from __future__ import annotations

import re
from dataclasses import replace
from functools import cache
from itertools import pairwise
from typing import Any

from analysis.core.errors import InputError
from analysis.data.files.sheets import Sheet
from analysis.data.parse import vocabulary as words
from analysis.data.parse.blocks import side_by_side
from analysis.data.parse.columns import KEYS, classify
from analysis.data.parse.headings import RATES, role_of, title_meaning
from analysis.data.parse.labels import fold, parse_age, tokens
from analysis.data.parse.lifetables import age_runs, as_life_table, table_from_body
from analysis.data.parse.numbers import is_number
from analysis.data.parse.observations import UNNAMED, Observations, looks_like_rates, observe
from analysis.data.parse.sections import NoRowMatches, NothingToRead, find_table
from analysis.data.population import Caveat
from analysis.data.source import File

_TOP_ROWS = 200
_LONGEST_LIFE_TABLE = 2000


def relabelled(sheet: Sheet, options: File) -> tuple[Sheet, set[str]]:
    """The sheet with `labels` applied, and those of its keys that were met."""
    if not options.labels:
        return sheet, set()
    met: set[str] = set()
    rows = list(map(list, sheet.rows))
    folded = cache(fold)
    compound = any(re.search(r",.*\\", str(row[0])) for row in rows[:5] if row)  # Eurostat's
    for key, given in options.labels.items():
        meanings = (
            {fold(key): given} if isinstance(given, str) else {fold(k): v for k, v in given.items()}
        )
        for top, j in _headed(sheet, None if isinstance(given, str) else key, meanings):
            for row in (row for row in rows[top + 1 :] if len(row) > j):
                parts = row[j].split(",") if compound and j == 0 else [row[j]]
                if any(folded(part) in meanings for part in parts):
                    row[j] = ",".join(meanings.get(folded(part), part) for part in parts)
                    met.add(key)
    return replace(sheet, rows=rows), met


def _headed(sheet: Sheet, header: str | None, meanings: dict[str, str]) -> list[tuple[int, int]]:
    """Where a header stands. Without one, labels that are words are looked for in every column."""
    top = list(enumerate(sheet.rows[:_TOP_ROWS]))
    cells = ((i, j, fold(cell)) for i, row in top for j, cell in enumerate(row) if header)
    found = [(i, j) for i, j, text in cells if text == fold(header)]
    if header and (found or role_of(header)[0] not in KEYS or any(map(is_number, meanings))):
        return found
    return [(-1, j) for j in range(max(map(len, sheet.rows)))]


def read_tables(
    sheet: Sheet, options: File, *, reference: bool, sex_by_name: bool
) -> list[Observations]:
    blocks, aligned = side_by_side(sheet, options)
    try:
        if aligned:
            return [_read(sheet, options, reference, sex_by_name)]
    except InputError:
        if not blocks:
            raise
    found, errors = [], []
    for block in blocks:
        try:
            found.append(_read(block, options, reference, sex_by_name))
        except InputError as error:
            errors.append(error)
    named = set(options.columns) - set(KEYS)
    chosen = [table for table in found if named & table.used]
    if chosen and named <= set().union(*(table.used for table in chosen)):
        held = set().union(*map(_kinds, chosen))
        found, errors = [t for t in found if named & t.used or not held & _kinds(t)], []
    for failure in errors:
        if not found or not isinstance(failure, NoRowMatches):
            if isinstance(failure, NothingToRead) and found:  # else the whole sheet is passed over
                raise sheet.error(failure.cause, failure.remedy or "")
            raise failure
    sexes = [{sex for frame in table.frames.values() for sex in frame["sex"]} for table in found]
    if reference and any(
        sexes[i] & sexes[i + 1] and one.headers != other.headers
        for i, (one, other) in enumerate(pairwise(found))
    ):
        text = (
            f"{sheet.label}: tables side by side, with different headers, are read as one. "
            "If they are not parts of the same table, choose with `columns`."
        )
        found[0].warnings.append(Caveat("doubt", text))
    note = f"{len(found)} of {len(blocks)} tables side by side are read, each by its own ages"
    return [replace(table, notes=[*table.notes, note]) for table in found]


def _kinds(table: Observations) -> set[str]:
    return {UNNAMED if measure in RATES else measure for measure in table.frames}


def _read(sheet: Sheet, options: File, reference: bool, sex_by_name: bool) -> Observations:
    """By its header, or failing that, from its body."""
    how = {"needs_year": not reference, "sex_by_name": sex_by_name}
    try:
        first: Observations | InputError = observe(find_table(sheet, options), options, **how)
    except InputError as error:
        first = error
    if isinstance(first, Observations) and (not reference or has_rates(first)):
        return first
    if len(sheet.rows) <= _LONGEST_LIFE_TABLE and (body := table_from_body(sheet)):
        table, age = body
        named = set(options.columns) - set(KEYS)
        if not named and (life := as_life_table(table, age)):
            plain = options.model_copy(update={"per": life[1], "holds": None})
            found = observe(life[0], plain, needs_year=False, sex_by_name=sex_by_name)
            return replace(
                found, notes=[*found.notes, life[2]], used=found.used | set(options.columns)
            )
        if type(first) is NothingToRead:
            try:
                # Such a header is pieced together, so it must account for all the numbers.
                unused = classify(table, options).others
                if named or not any(
                    is_number(c) for j in unused if j > age for c in table.cells[:, j]
                ):
                    return observe(table, options, **how)
            except InputError as error:
                first = error
    if isinstance(first, InputError):
        raise first
    return first


def has_rates(table: Observations) -> bool:
    unnamed = table.frames.get(UNNAMED)
    fractions = unnamed is not None and looks_like_rates(unnamed["value"].to_numpy())
    return fractions or bool(set(RATES) & set(table.frames))


def is_about_else(sheet: Sheet) -> bool:
    """Its name, or its titles without a word of deaths or lives, name another subject."""
    top = [cell for row in sheet.rows[:15] for cell in row[:400] if isinstance(cell, str) and cell]
    titles = [row[0] for row in sheet.rows[:8] if row and not any(c != "" for c in row[1:])]

    def other(texts: list[Any]) -> bool:
        return any(words.OTHER_SUBJECTS & set(tokens(fold(text))) for text in texts)

    def own(texts: list[Any]) -> bool:
        return any(title_meaning(text).measure not in (None, "rate") for text in set(texts))

    return (other([sheet.name]) and not own([sheet.name])) or (
        other(titles)
        and not own([sheet.name, *top])
        and not any(fold(c) in ("mx", "q") for c in top)
    )


def numbers_by_age(sheet: Sheet) -> int:
    """How many numbers stand beside ages or under them: none on a cover or a page of notes."""
    top = sheet.rows[:_TOP_ROWS]
    headed = any(
        role_of(cell) == ("age", True) and any(map(parse_age, below[j : j + 1]))
        for row, below in pairwise(row for row in top if any(cell != "" for cell in row))
        for j, cell in enumerate(row[:40])
        if isinstance(cell, str) and 0 < len(cell) < 40
    )
    dense = sum(sum(map(is_number, row[:20])) > 1 and any(map(parse_age, row[:20])) for row in top)
    if dense < (1 if headed else 20) and not age_runs(sheet):
        return 0
    return sum(map(is_number, (cell for row in sheet.rows for cell in row if cell != "")))
