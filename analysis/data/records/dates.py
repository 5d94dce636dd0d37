"""Columns of dates, as days since 1970. Whether the day or the month is first is never guessed."""

from __future__ import annotations

import datetime
import re
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.core.arrays import Ints
from analysis.core.settings import YEAR_RANGE
from analysis.data.parse.labels import as_text, fold
from analysis.data.records.columns import Column, RecordTable
from analysis.data.records.settings import DateOrder
from analysis.data.records.vocabulary import BLANKS, MONTHS

NEVER = 10**8
"""The day of an empty cell, later than every date."""
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_PLACEHOLDER_YEAR = 2099
_TIME = re.compile(
    r"(?:[Tt:]|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AaPp][Mm])?"
    r" ?(?:[Zz]|UTC|[-+][\d:]{2,5})?$"
)
_NUMERIC = re.compile(r"([0-9]{1,4})([-/. ]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_KEY = "`records: {date_order: day-first}` or `month-first`"


class _Reading(NamedTuple):
    """A cell's day if the day is written first, and if the month is. None where it is no date."""

    day_first: int | None
    month_first: int | None


_NO_DATE = _Reading(None, None)


def day_number(date: datetime.date) -> int:
    return date.toordinal() - _EPOCH


def is_date(cell: object) -> bool:
    return any(day not in (None, NEVER) for day in _read(_without_time(cell)))


def read_dates(table: RecordTable, index: int, order: DateOrder | None, notes: list[str]) -> Ints:
    """Empty cells, and stand-ins for them such as 9999-12-31, are `NEVER`."""
    column = table.column(index)
    bare = np.fromiter(map(_without_time, column.distinct), object, len(column.distinct))
    codes, distinct = pd.factorize(bare, use_na_sentinel=False)
    column = replace(column, codes=codes[column.codes], distinct=distinct)
    readings = [_read(cell) for cell in distinct]
    if _NO_DATE in readings:
        record = column.first(readings.index(_NO_DATE))
        text = column.shown(record)
        raise table.error(record, f"{text!r} in {column.name} is not a date", _remedy(text))
    _check_conversion(table, column, readings)
    if any(reading.day_first != reading.month_first for reading in readings):
        order = order or _settle(table, column, readings)
        notes.append(f"the dates in {column.name} are {order}")
    days = [r.month_first if order == "month-first" else r.day_first for r in readings]
    if None in days:
        record = column.first(days.index(None))
        cause = f"{column.shown(record)!r} in {column.name} is not a {order} date"
        raise table.error(record, cause, "Correct it, or `records.date_order`")
    return column.spread(days, np.int64)


def _without_time(cell: object) -> object:
    return _TIME.sub("", cell[:100]) if isinstance(cell, str) and ":" in cell else cell


def _read(cell: object) -> _Reading:
    if isinstance(cell, datetime.date):
        return _plain(cell.year, cell.month, cell.day)
    text = fold(cell)
    if text in BLANKS or re.fullmatch("0[-/.0]*", text):
        return _Reading(NEVER, NEVER)
    if match := _NUMERIC.fullmatch(text):
        first, _, middle, last = match.groups()
        if len(first) == 4:
            return _plain(int(first), int(middle), int(last))
        return _either(int(first), int(middle), int(last)) if len(last) == 4 else _NO_DATE
    if re.fullmatch("[0-9]{8}", text):
        compact = _plain(int(text[:4]), int(text[4:6]), int(text[6:]))
        if compact != _NO_DATE or text[4:6] not in ("18", "19", "20", "99"):
            return compact
        return _either(int(text[:2]), int(text[2:4]), int(text[4:]))
    return _worded(text)


def _worded(text: str) -> _Reading:
    """3 March 2024, 03MAR2024, March 3rd, 2024 or 3 de marzo de 2024."""
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th|er)\b|\b(?:de|of|den)\b", " ", text)
    words, numbers = re.findall(r"[^\W\d]+", text), sorted(re.findall("[0-9]+", text), key=len)
    if len(words) != 1 or len(numbers) != 2 or len(numbers[0]) > 2 or len(numbers[1]) != 4:
        return _NO_DATE
    return _plain(int(numbers[1]), _month(words[0]), int(numbers[0]))


@lru_cache(maxsize=1024)
def _month(word: str) -> int:
    if word == "mar":  # which also starts the Finnish November
        return 3
    months = {number for name, number in MONTHS.items() if len(word) > 2 and name.startswith(word)}
    return months.pop() if len(months) == 1 else 0


def _day(year: int, month: int, day: int) -> int | None:
    try:
        number = day_number(datetime.date(year, month, day))
    except ValueError:
        return None
    if year >= _PLACEHOLDER_YEAR:  # 2109 for 2019 is a slip, and no stand-in
        stand_in = year % 100 == 99 or (month, day) in ((12, 31), (1, 1))
        return NEVER if stand_in else number if year <= YEAR_RANGE[1] else None
    return number if year >= YEAR_RANGE[0] else None


def _plain(year: int, month: int, day: int) -> _Reading:
    number = _day(year, month, day)
    return _Reading(number, number)


def _either(first: int, second: int, year: int) -> _Reading:
    return _Reading(_day(year, second, first), _day(year, first, second))


def _settle(table: RecordTable, column: Column, readings: list[_Reading]) -> DateOrder:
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
            raise table.error(record, cause, f"Set {_KEY}")
    return "day-first"


def _check_conversion(table: RecordTable, column: Column, readings: list[_Reading]) -> None:
    """A spreadsheet set to the other order swaps the dates that it can, and leaves the rest."""
    days = [cell.day for cell in column.distinct if isinstance(cell, datetime.date)]
    left = [code for code, reading in enumerate(readings) if None in reading]
    if days and left and max(days) <= 12:
        record = column.first(left[0])
        raise table.error(
            record,
            f"{column.shown(record)!r} in {column.name} is text among dates that all have a day up "
            "to 12: the spreadsheet has probably swapped their days and months",
            "Import the original file again with the right date order, or read it as it is",
        )


def _remedy(text: str) -> str:
    if re.fullmatch(r"[0-9]{5}([.,][0-9]+)?", text):
        return "Format the column as dates: programs count days from different origins"
    if re.fullmatch(r"\d\d?\W\w+\W\d\d", text):
        return "Write the year with four digits: its century is not guessed"
    return "Write a day that exists, as in 2024-12-31, or leave the row out with `filter`"
