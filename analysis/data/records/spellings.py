"""What one cell can mean as a date, in days since 1970."""

from __future__ import annotations

import datetime
import re
from functools import lru_cache
from typing import NamedTuple

from analysis.core.settings import YEAR_RANGE
from analysis.data.parse.labels import fold
from analysis.data.records.vocabulary import BLANKS, MONTHS

NEVER = 10**8
"""The day of an empty cell, later than every date."""
NUMBER = re.compile(r"-?[0-9]{1,7}(?:[.,][0-9]+)?")
_EPOCH = datetime.date(1970, 1, 1).toordinal()
_PLACEHOLDER_YEAR = 2099
_TIME = re.compile(
    r"(?:[Tt:]|,? +)\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)? ?(?:[AaPp][Mm])?"
    r" ?(?:[Zz]|UTC|[-+][\d:]{2,5})?$"
)
_NUMERIC = re.compile(r"([0-9]{1,4})([-/. ]) ?([0-9]{1,2})\2 ?([0-9]{1,4})\.?")
_USUAL = re.compile(
    r"(?!1900|0+\W)[0-9]{4}-[0-9]{2}-[0-9]{2}|(?:[0-9]{2}[./]){2}(?!1900|0000)[0-9]{4}"
)
# Nothing but zeros, or Excel's day 0, which it shows as 0 January 1900.
_ZERO = re.compile(r"0[-/.:0]*|1900\W01\W00|(?:00?\W(?:0?1|jan)|0?1\W00?)\W(?:19)?00")
_MONTH = re.compile(r"([0-9]{4})(?:[-/. ]([0-9]{1,2})|m?([0-9]{2}))|([0-9]{1,2})[-/. ]([0-9]{4})")
_MID_MONTH = 15


class Reading(NamedTuple):
    """A cell's day in each order of writing. None where it is no date."""

    day_first: int | None
    month_first: int | None
    year_first: int | None
    short: bool = False
    """The year has two digits."""

    def day(self, order: str | None) -> int | None:
        if order == "year-first":
            return self.year_first
        return self.month_first if order == "month-first" else self.day_first


NO_DATE, BLANK = Reading(None, None, None), Reading(NEVER, NEVER, NEVER)


def day_number(date: datetime.date) -> int:
    return date.toordinal() - _EPOCH


def date_of(day: int) -> datetime.date:
    return datetime.date.fromordinal(day + _EPOCH)


def is_date(cell: object) -> bool:
    return any(day not in (None, NEVER) for day in read(without_time(cell), 2050)[:3])


def without_time(cell: object) -> object:
    return _TIME.sub("", cell[:100]) if isinstance(cell, str) and ":" in cell else cell


def read(cell: object, latest: int) -> Reading:
    """A whole date. Two digits stand for one of the hundred years up to `latest`."""
    if isinstance(cell, datetime.date):
        return _plain(cell.year, cell.month, cell.day)
    if isinstance(cell, str) and _USUAL.fullmatch(cell):  # quicker than the general way below
        if cell[4] == "-":
            return _plain(int(cell[:4]), int(cell[5:7]), int(cell[8:]))
        return _either(int(cell[:2]), int(cell[3:5]), int(cell[6:]))
    text = fold(cell)
    if text in BLANKS or _ZERO.fullmatch(text):
        return BLANK
    if match := _NUMERIC.fullmatch(text):
        first, _, middle, last = match.groups()
        a, b, c = int(first), int(middle), int(last)
        if len(first) == 4:
            return _plain(a, b, c)
        if len(last) == 4:
            return _either(a, b, c)
        if len(last) != 2 or len(first) > 2:
            return NO_DATE
        year = _full(c, latest)
        ahead = _day(_full(a, latest), b, c) if len(first) == 2 else None
        return _short(_day(year, b, a), _day(year, a, b), ahead)
    if re.fullmatch("[0-9]{8}", text):
        compact = _plain(int(text[:4]), int(text[4:6]), int(text[6:]))
        if compact != NO_DATE or text[4:6] not in ("18", "19", "20", "99"):
            return compact
        return _either(int(text[:2]), int(text[2:4]), int(text[4:]))
    # 3 March 2024, 03MAR2024, March 3rd, 2024, 3 de marzo de 2024 or 03-Mar-24
    month, numbers = _worded(text)
    lengths = [len(number) for number in numbers]
    if lengths in ([1, 2], [2, 2]):
        day = _day(_full(int(numbers[1]), latest), month, int(numbers[0]))
        return _short(day, day, _day(_full(int(numbers[0]), latest), month, int(numbers[1])))
    if sorted(lengths) not in ([1, 4], [2, 4]):
        return NO_DATE
    in_month, year = map(int, sorted(numbers, key=len))
    return _plain(year, month, in_month)


def read_month(cell: object, latest: int) -> Reading:
    """The middle of 1948-02, 194802, 02/1948, February 1948 or Feb-48."""
    text = fold(cell)
    if match := _MONTH.fullmatch(text):
        year, month = int(match[1] or match[5]), int(match[2] or match[3] or match[4])
        return _plain(year, month, _MID_MONTH) if 1800 <= year < _PLACEHOLDER_YEAR else NO_DATE
    month, numbers = _worded(text)
    if [len(number) for number in numbers] == [2] and not text[0].isdigit():
        day = _day(_full(int(numbers[0]), latest), month, _MID_MONTH)
        return _short(day, day, day)
    if [len(number) for number in numbers] == [4]:
        return _plain(int(numbers[0]), month, _MID_MONTH)
    return NO_DATE


def read_year(text: str) -> Reading:
    return _plain(int(text), 7, 1)


def read_number(text: str, origin: datetime.date) -> Reading:
    """Days after `origin`. A fraction is the time of day."""
    try:
        date = origin + datetime.timedelta(float(text.replace(",", ".")) // 1)
    except OverflowError:
        return NO_DATE
    return _plain(date.year, date.month, date.day)


def _worded(text: str) -> tuple[int, list[str]]:
    """The month, or 0, and the numbers around its name."""
    text = re.sub(r"(?<=[0-9])(?:st|nd|rd|th|er)\b|\b(?:de|of|den)\b", " ", text)
    words = re.findall(r"[^\W\d]+", text)
    return _month(words[0]) if len(words) == 1 else 0, re.findall("[0-9]+", text)


@lru_cache(maxsize=1024)
def _month(word: str) -> int:
    if word == "mar":  # which also starts the Finnish November
        return 3
    months = {number for name, number in MONTHS.items() if len(word) > 2 and name.startswith(word)}
    return months.pop() if len(months) == 1 else 0


def _full(year: int, latest: int) -> int:
    return latest - (latest - year) % 100


def _day(year: int, month: int, day: int) -> int | None:
    try:
        number = day_number(datetime.date(year, month, day))
    except ValueError:
        return None
    if year >= _PLACEHOLDER_YEAR:  # 2109 for 2019 is a slip, and no stand-in
        stand_in = year % 100 == 99 or (month, day) in ((12, 31), (1, 1))
        return NEVER if stand_in else number if year <= YEAR_RANGE[1] else None
    if year < YEAR_RANGE[0]:
        return NEVER if (year, month, day) in ((1, 1, 1), (1000, 1, 1), (1111, 11, 11)) else None
    return number


def _plain(year: int, month: int, day: int) -> Reading:
    number = _day(year, month, day)
    return Reading(number, number, number)


def _either(first: int, second: int, year: int) -> Reading:
    day_first, month_first = _day(year, second, first), _day(year, first, second)
    # The year's place is plain, so `year-first`, which is about two digits, settles nothing.
    days = {day_first, month_first} - {None}
    return Reading(day_first, month_first, NEVER if days == {NEVER} else None)


def _short(*days: int | None) -> Reading:
    return Reading(days[0], days[1], days[2], short=any(day is not None for day in days))
