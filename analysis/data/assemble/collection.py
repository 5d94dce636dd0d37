"""The observations of all the files that a study names for one population or table."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from analysis.core.errors import InputError
from analysis.core.validation import listed, suggest
from analysis.data.files.search import choose, files_at, locate
from analysis.data.files.sheets import Sheet, read_sheets
from analysis.data.parse.context import stem
from analysis.data.parse.headings import title_meaning
from analysis.data.parse.labels import fold
from analysis.data.parse.observations import Observations, observe
from analysis.data.parse.sections import NoRowMatches, NothingToRead
from analysis.data.source import File, Files


@dataclass(frozen=True)
class Collection:
    tables: list[Observations]
    notes: list[str]
    skipped: list[tuple[Sheet, NothingToRead]]
    """The sheets that were passed over, each with the reason."""

    def frame(self, measure: str) -> pd.DataFrame:
        """All numbers of one measure, with the index of their table in `table`."""
        parts = [
            table.frames[measure].assign(table=i)
            for i, table in enumerate(self.tables)
            if measure in table.frames
        ]
        return pd.concat(parts, ignore_index=True) if len(parts) > 1 else parts[0]

    def holding(self, *measures: str) -> list[Observations]:
        return [table for table in self.tables if set(measures) & set(table.frames)]

    def files(self, *measures: str) -> str:
        tables = self.holding(*measures) if measures else self.tables
        return listed(dict.fromkeys(table.sheet.file for table in tables), 4)


def collect(
    source: Files, search: Sequence[Path], *, initial: bool = False, reference: bool = False
) -> Collection:
    """Sheets without a table are passed over, as long as each entry of `data` has one."""
    opened = [(entry, _sheets(entry, search, initial)) for entry in source.entries()]
    # Counts without a sex are the total, unless the files' names are there to tell sexes apart.
    names = {stem(sheet.file) for _, sheets in opened for sheet in sheets}
    sex_by_name = reference or len({title_meaning(name, is_name=True).sex for name in names}) > 1
    tables: list[Observations] = []
    skipped: list[tuple[Sheet, NothingToRead]] = []
    for entry, sheets in opened:
        found, passed = [], []
        for sheet in sheets:
            try:
                found.append(
                    observe(sheet, entry, needs_year=not reference, sex_by_name=sex_by_name)
                )
            except NothingToRead as error:
                passed.append((sheet, error))
        if not found:
            reasons = [reason for _, reason in passed]
            raise max(reasons, key=lambda error: isinstance(error, NoRowMatches))
        _check_used(entry, found, source)
        tables += found
        skipped += passed
    _check_used(source, tables, None)
    _check_places(tables)
    return Collection(tables, _notes(tables, skipped), skipped)


def _sheets(entry: File, search: Sequence[Path], initial: bool) -> list[Sheet]:
    chooser = partial(choose, initial=initial)
    return [
        sheet
        for path in files_at(locate(entry.file, search), initial=initial)
        for sheet in read_sheets(path, sheet=entry.sheet, encoding=entry.encoding, choose=chooser)
    ]


def _check_used(options: File | Files, tables: list[Observations], shared: Files | None) -> None:
    """A header in `columns` or `filter` must be in a file that the option is given for."""
    used = set().union(*(table.used for table in tables))
    headers = dict.fromkeys(header for table in tables for header in table.headers)
    for option in ("columns", "filter"):
        for key, value in getattr(options, option).items():
            if key not in used and not (shared and getattr(shared, option).get(key) == value):
                header = value if option == "columns" else key
                raise InputError(
                    f"`{option}` names {header!r}, but there is no such column",
                    file=tables[0].sheet.file,
                    remedy=suggest(header, headers),
                )


def _check_places(tables: list[Observations]) -> None:
    seen: dict[str, Observations] = {}
    for table in tables:
        if table.place:
            other = seen.setdefault(table.place[0], table)
            if other.place and fold(other.place[1]) != fold(table.place[1]):
                raise table.sheet.error(
                    f"this is {table.place[1]}, but {other.sheet.label} is {other.place[1]}: "
                    "the files are of different countries or regions",
                    "Give the files of one, or choose with `filter` or `sheet`",
                )


def _notes(tables: Iterable[Observations], skipped: list[tuple[Sheet, NothingToRead]]) -> list[str]:
    """A line for each sheet; sheets of one file that were read alike share theirs."""
    alike: dict[tuple[str, str], list[str]] = {}
    for table in tables:
        alike.setdefault((table.sheet.file, "; ".join(table.notes)), []).append(table.sheet.name)
    notes = [
        f"{file}{f', sheet {listed(names, 3)}' if any(names) else ''}: {text}."
        for (file, text), names in alike.items()
    ]
    return notes + [f"{sheet.label} is not used: {error.cause}." for sheet, error in skipped]
