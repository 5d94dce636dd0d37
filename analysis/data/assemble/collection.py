"""The observations of all the files that a study names for one population or table."""

from __future__ import annotations

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

import pandas as pd

from analysis.core.errors import DataWarning, InputError
from analysis.core.validation import listed, suggest
from analysis.data.assemble.probabilities import settled
from analysis.data.files.search import choose, files_at, locate
from analysis.data.files.sheets import Sheet, read_sheets
from analysis.data.parse.context import stem
from analysis.data.parse.headings import title_meaning
from analysis.data.parse.labels import fold, quoted
from analysis.data.parse.observations import UNNAMED, Observations
from analysis.data.parse.sections import NoRowMatches, NothingToRead
from analysis.data.parse.sheet import (
    has_rates,
    is_about_else,
    numbers_by_age,
    read_tables,
    relabelled,
)
from analysis.data.population import Caveat
from analysis.data.source import File, Files, Source, as_list


@dataclass(frozen=True)
class Collection:
    tables: list[Observations]
    notes: list[str]
    skipped: list[tuple[Sheet, NothingToRead]]
    """The sheets that were passed over, each with the reason."""
    warnings: list[Caveat]
    reference: bool
    """These are a reference table's rates, whose warnings stand among the notes."""
    given: Mapping[str, Sheet]
    ungroup: bool

    @property
    def log(self) -> list[str]:
        """Those of the notes that say how each table was parsed."""
        return _notes(self.tables, [])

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
    source: Files,
    search: Sequence[Path],
    *,
    initial: bool = False,
    reference: bool = False,
    given: Mapping[str, Sheet] | None = None,
) -> Collection:
    """Sheets without a table are passed over, as long as each entry of `data` has one.

    `given` has the sheets of entries that are no files.
    """
    opened = [
        (
            entry,
            [given[entry.file]]
            if given and entry.file in given
            else sheets_of(entry, search, initial),
        )
        for entry in source.entries()
    ]
    # Counts without a sex are the total, unless the files' names are there to tell sexes apart.
    names = {stem(sheet.file) for _, sheets in opened for sheet in sheets}
    sex_by_name = reference or len({title_meaning(name, is_name=True).sex for name in names}) > 1
    tables: list[Observations] = []
    skipped: list[tuple[Sheet, NothingToRead]] = []
    mapped: set[str] = set()
    for entry, sheets in opened:
        pairs = [relabelled(sheet, entry) for sheet in sheets]
        met = set().union(*(keys for _, keys in pairs))
        found, passed = _tables(entry, [sheet for sheet, _ in pairs], reference, sex_by_name)
        _check_used(entry, found, met, source)
        tables += found
        skipped += passed
        mapped |= met
    _check_used(source, tables, mapped, None)
    _check_places(tables)
    if reference:
        tables = list(map(settled, tables))
    elif born := [table for table in tables if table.options.years_are == "birth"]:
        cause = "counts by year of birth are spread over two calendar years"
        raise born[0].sheet.error(cause, "Give counts by calendar year, or Lexis triangles")
    caveats = [caveat for table in tables for caveat in table.warnings]
    for sheet, error in skipped:
        if type(error) is NothingToRead and (count := numbers_by_age(sheet)):
            text = f"{sheet.label} is not read, with its {count:,} numbers: {error.cause}."
            caveats.append(
                Caveat(
                    "lost",
                    f"{text} If it is not wanted, name the others in `sheet` or `data`.",
                    count,
                )
            )
    notes = _notes(tables, skipped)
    if reference:
        for caveat in dict.fromkeys(caveats):
            warnings.warn(caveat.text, DataWarning, stacklevel=2)
            notes.append(caveat.text)
    ungroup = isinstance(source, Source) and source.ungroup
    return Collection(tables, notes, skipped, caveats, reference, given or {}, ungroup)


class _Aside(NothingToRead):
    """A sheet beside the wanted ones: a cover, parameters, life expectancies."""


def _tables(
    entry: File, sheets: list[Sheet], reference: bool, sex_by_name: bool
) -> tuple[list[Observations], list[tuple[Sheet, NothingToRead]]]:
    found: list[Observations] = []
    passed: list[tuple[Sheet, NothingToRead]] = []
    asked = {fold(name) for name in as_list(entry.sheet or [])}
    paged = [sheet for sheet in sheets if sheet.name and fold(sheet.name) not in asked]
    aside = [sheet for sheet in paged if is_about_else(sheet)]
    for sheet in sheets:
        try:
            if len(aside) < len(sheets) and any(sheet is other for other in aside):
                raise _Aside(
                    "it is about something else than deaths or lives",
                    file=sheet.label,
                    remedy="If it is wanted, name it in `sheet`",
                )
            found += read_tables(sheet, entry, reference=reference, sex_by_name=sex_by_name)
        except NothingToRead as error:
            passed.append((sheet, error))
        except InputError as error:
            if len(sheets) == 1 or not sheet.name:
                raise
            if fold(sheet.name) in asked or numbers_by_age(sheet):
                names = listed(
                    (quoted(other.name) for other in sheets if other.file == sheet.file), 15
                )
                error.remedy = f"{error.remedy}. `sheet` chooses among the sheets: {names}"
                raise
            passed.append(
                (sheet, _Aside("it has no table by age", file=sheet.label, remedy=error.remedy))
            )
    if not found:
        raise max(
            passed,
            key=lambda pair: (
                isinstance(pair[1], NoRowMatches),
                not isinstance(pair[1], _Aside),
                numbers_by_age(pair[0]) > 0,
            ),
        )[1]
    if reference and any(set(table.frames) == {"qx"} for table in found):
        others = [
            t for t in found if t.sheet.name and set(t.frames) == {UNNAMED} and not has_rates(t)
        ]
        passed += [(t.sheet, _Aside("its numbers are no probabilities")) for t in others]
        found = [table for table in found if not any(table is other for other in others)]
    return found, passed


def sheets_of(entry: File, search: Sequence[Path], initial: bool = False) -> list[Sheet]:
    chooser = partial(choose, initial=initial)
    return [
        sheet
        for path in files_at(locate(entry.file, search), initial=initial)
        for sheet in read_sheets(path, sheet=entry.sheet, encoding=entry.encoding, choose=chooser)
    ]


def _check_used(
    options: File | Files, tables: list[Observations], mapped: set[str], shared: Files | None
) -> None:
    """A header or label in an option must be in a file that the option is given for."""
    used = set().union(*(table.used for table in tables))
    headers = dict.fromkeys(header for table in tables for header in table.headers)
    for option in ("columns", "filter", "exclude", "labels"):
        for key, value in getattr(options, option).items():
            if shared and getattr(shared, option).get(key) == value:
                continue
            file, header = tables[0].sheet.file, value if option == "columns" else key
            if option == "exclude":
                for label in as_list(value):
                    if (key, label) not in used:
                        cause = f"`exclude` names {label!r} in {key}, but no row or column has it"
                        raise InputError(cause, file=file, remedy="Correct it, or remove it")
            elif option == "labels" and key not in mapped:
                cause = f"`labels` has an entry for {key!r}, but no cell fits it"
                raise InputError(cause, file=file, remedy="Correct it, or remove it")
            elif option != "labels" and key not in used:
                cause = f"`{option}` names {header!r}, but there is no such column"
                raise InputError(cause, file=file, remedy=suggest(header, headers))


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
