"""Columns of dates, as days since 1970. What a column leaves open is never guessed."""

from __future__ import annotations

import datetime
import re
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from analysis.core.arrays import Bools, Ints
from analysis.core.errors import InputError
from analysis.data.parse.labels import as_text, fold
from analysis.data.records import spellings
from analysis.data.records.columns import Column, RecordTable
from analysis.data.records.settings import DateOrder, RecordSettings
from analysis.data.records.spellings import NEVER, NO_DATE, NUMBER, Reading, day_number

_ORIGINS = {
    "excel": datetime.date(1899, 12, 30),
    "excel-1904": datetime.date(1904, 1, 1),
    "sas": datetime.date(1960, 1, 1),
    "r": datetime.date(1970, 1, 1),
}
_YEARS_AHEAD = 30
"""How far after the end of the observation a two-digit year is taken to lie, at most."""
_YEAR = re.compile("(?:1[89]|20)[0-9]{2}")


@dataclass(frozen=True, eq=False, kw_only=True)
class Dates:
    """One element a record."""

    name: str
    days: Ints
    """Empty cells, and stand-ins for them such as 9999-12-31, are `NEVER`."""
    short: Bools
    """The year has two digits."""
    vague: Ints
    """By how many days the true date can differ, where only its month or year is known."""


@dataclass
class DateReader:
    """Reads the columns of one table, whose dates were written by one program."""

    table: RecordTable
    settings: RecordSettings
    notes: list[str] = field(default_factory=list)
    origin: str | None = None
    _year_first: bool | None = None

    def survey(self, entries: int, births: int | None) -> None:
        """Learn what one column proves for all: the origin of day numbers, and the year's place.

        Without the key, an origin is known if no other one gives any exposure.
        """
        if births is not None:
            cells = (spellings.without_time(row[births]) for row in self.table.rows[:1000])
            short = [r for cell in cells if (r := spellings.read(cell, 2050)).short]
            ahead, *behind = (None not in (r[i] for r in short) for i in (2, 0, 1))
            self._year_first = None if ahead == any(behind) else ahead
        self.origin, end = self.settings.day_numbers, self.settings.end
        rows = self.table.rows
        if self.origin or not end or not rows or not NUMBER.fullmatch(fold(rows[0][entries])):
            return
        texts = [fold(cell) for cell in self.table.column(entries).distinct]
        if all(re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text) for text in texts):
            first = int(min(texts)[:5])
            possible = [name for name, zero in _ORIGINS.items() if first <= (end - zero).days]
            self.origin = possible[0] if len(possible) == 1 else None

    def peek(self, index: int) -> Ints | None:
        """The days of a column that has no role, if it holds dates."""
        cells = (row[index] for row in self.table.rows if row[index] != "")
        sample = [cell for cell, _ in zip(cells, range(200), strict=False)]
        numbered = self.origin and any(map(is_day_number, sample))
        if not numbered and not any(map(spellings.is_date, sample)):
            return None
        try:
            return replace(self, notes=[]).read(index, "exit").days
        except InputError:
            return None

    def read(self, index: int, role: str) -> Dates:
        table, column = self.table, self.table.column(index)
        bare = np.fromiter(map(spellings.without_time, column.distinct), object)
        codes, distinct = pd.factorize(bare, use_na_sentinel=False)
        column = replace(column, codes=codes[column.codes], distinct=distinct)
        end, given = self.settings.end, self.settings.two_digit_years
        latest = given.get(role) or (end and end.year + _YEARS_AHEAD)  # type: ignore[call-overload]
        readings = [spellings.read(cell, latest or 2050) for cell in distinct]
        vague = self._read_others(column, readings, role, latest or 2050)
        short = [reading.short for reading in readings]
        if any(short):
            if not latest:
                raise self._fault(
                    column,
                    short.index(True),
                    "has a year of two digits",
                    "Set `records.end`, or the latest year that they can mean, as in "
                    f"`records: {{two_digit_years: {{{role}: 2030}}}}`",
                )
            if role != "birth" or role in given:
                self.notes.append(f"two-digit years in {column.name} are {latest - 99}–{latest}")
        _check_conversion(table, column, readings)
        order = self._order(column, readings)
        days = [reading.day(order) for reading in readings]
        if None in days:
            remedy = "Correct it, or `records.date_order`"
            raise self._fault(column, days.index(None), f"is not a {order} date", remedy)
        if stand_ins := {day_number(date) for date in self.settings.stand_ins or ()}:
            days = [NEVER if day in stand_ins else day for day in days]
        return Dates(
            name=column.name,
            days=column.spread(days, np.int64),
            short=column.spread(short, bool),
            vague=column.spread(vague, np.int16),
        )

    def _read_others(
        self, column: Column, readings: list[Reading], role: str, latest: int
    ) -> list[int]:
        """Fill in day numbers, and a birth's month or year. Returns how vague each cell is."""
        vague = [0] * len(readings)
        left = {i: fold(column.distinct[i]) for i, r in enumerate(readings) if r == NO_DATE}
        years = all(map(_YEAR.fullmatch, left.values()))
        for code, text in left.items():
            month = spellings.read_month(text, latest)
            if role == "birth" and years:
                readings[code], vague[code] = spellings.read_year(text), 183
            elif role == "birth" and month != NO_DATE:
                readings[code], vague[code] = month, 16
            elif self.origin and not years and month == NO_DATE and NUMBER.fullmatch(text):
                readings[code] = spellings.read_number(text, _ORIGINS[self.origin])
            if readings[code] == NO_DATE:
                remedy = "Write a day that exists, as in 2024-12-31, or `exclude` the record"
                if years or month != NO_DATE:
                    remedy = "Give the day too: only a birth can be known by its month or year"
                elif NUMBER.fullmatch(text) and not self.origin:
                    remedy = (
                        "If it counts days, say whose: `records: {day_numbers: excel}`, "
                        "or `excel-1904`, `sas` or `r`"
                    )
                raise self._fault(column, code, "is not a date", remedy)
        if self.origin and any(not vague[code] for code in left):
            zero = _ORIGINS[self.origin]
            self.notes.append(f"{column.name} counts days from {zero} ({self.origin})")
            if role == "birth" and self.origin in ("sas", "r"):  # their day 0 is a likely birthday
                for code in (i for i, cell in enumerate(column.distinct) if fold(cell) == "0"):
                    readings[code] = spellings.read_number("0", zero)
        return vague

    def _order(self, column: Column, readings: list[Reading]) -> DateOrder | None:
        order = self.settings.date_order
        short = [code for code, r in enumerate(readings) if r.short and r.year_first != r.day_first]
        if short and not order:
            ahead = all(reading.year_first is not None for reading in readings)
            # 01-Mar-19 and 01.03.19 have the year last, unless the file proves otherwise.
            bare = [c for c in short if re.fullmatch(r"[-/ 0-9]+", as_text(column.distinct[c]))]
            behind = any(None not in (r[i] for r in readings) for i in (0, 1))
            if ahead and (self._year_first or not behind):
                order, self._year_first = "year-first", True
            elif ahead and bare and self._year_first is None:
                remedy = "Set `records: {date_order: day-first}`, `month-first` or `year-first`"
                raise self._fault(column, bare[0], "can have the year first or last", remedy)
            elif not ahead:
                self._year_first = False
        if order == "year-first" or any(r.day_first != r.month_first for r in readings):
            order = order or _settle(self.table, column, readings)
            self.notes.append(f"the dates in {column.name} are {order}")
        return order

    def _fault(self, column: Column, code: int, cause: str, remedy: str) -> InputError:
        record = column.first(code)
        cause = f"{column.shown(record)!r} in {column.name} {cause}"
        return self.table.error(record, cause, remedy)


def is_day_number(cell: object) -> bool:
    return bool(re.fullmatch(r"[1-7][0-9]{4}([.,][0-9]+)?", as_text(cell)))


def _settle(table: RecordTable, column: Column, readings: list[Reading]) -> DateOrder:
    """The order that some dates of the column prove, and none contradicts."""
    by_day = next((i for i, r in enumerate(readings) if r.month_first is None), None)
    by_month = next((i for i, r in enumerate(readings) if r.day_first is None), None)
    if by_day is not None and by_month is not None:
        one, other = sorted((column.first(by_day), column.first(by_month)))
        raise table.error(
            other,
            f"day and month are in another order in {column.shown(other)!r} than in "
            f"{column.shown(one)!r} ({table.sheet.place(int(table.lines[one]))})",
            f"Write all of {column.name} in one order",
        )
    if by_day is not None or by_month is not None:
        return "month-first" if by_day is None else "day-first"
    for code, reading in enumerate(readings):
        # With points, as in 01.02.2024, every country writes the day first.
        if reading.day_first != reading.month_first and "." not in as_text(column.distinct[code]):
            record = column.first(code)
            cause = (
                f"{column.shown(record)!r} can have the day or the month first, and no other date "
                f"in {column.name} settles it"
            )
            remedy = "Set `records: {date_order: day-first}` or `month-first`"
            raise table.error(record, cause, remedy)
    return "day-first"


def _check_conversion(table: RecordTable, column: Column, readings: list[Reading]) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest."""
    days = [cell.day for cell in column.distinct if isinstance(cell, datetime.date)]
    left = [code for code, reading in enumerate(readings) if None in reading[:2]]
    if days and left and max(days) <= 12:
        record = column.first(left[0])
        raise table.error(
            record,
            f"{column.shown(record)!r} in {column.name} is text among dates that all have a day up "
            "to 12: the spreadsheet has probably swapped their days and months",
            "Import the original file again with the right date order, or read it as it is",
        )
