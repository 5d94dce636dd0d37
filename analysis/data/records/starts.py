"""When each life was born, and from when its death would be in the records."""

from __future__ import annotations

import datetime

import numpy as np

from analysis.core.arrays import Ints
from analysis.core.validation import listed
from analysis.core.words import counted
from analysis.data.parse import headings
from analysis.data.parse.labels import as_text
from analysis.data.population import Caveat
from analysis.data.records.dates import DateReader, Dates
from analysis.data.records.spellings import NEVER, date_of, day_number

OLD_STAND_INS = [
    *(day_number(datetime.date(year, 1, 1)) for year in (1753, 1800, 1900, 1901, 1904)),
    *(day_number(datetime.date(1899, 12, day)) for day in (30, 31)),
]
"""The first days of databases and spreadsheets, which they write for no date."""
SHORT_STAND_INS = [day_number(datetime.date(2000, 1, 1)) - back for back in range(3)]
"""What two digits leave of 1900-01-01, 9999-12-31 and 1899-12-30."""
_YEAR = 365.25
_OLDEST_ENTRANT = 110
_TO_MID_AGE = {"last": 0.5, "nearest": 0.0, "next": -0.5, "exact": 0.0}
_NEARBY_DAYS = 730
_HEAP = 20


def read_births(dates: DateReader, entry: Ints, caveats: list[Caveat]) -> Ints:
    table = dates.table
    if (index := table.index("birth")) is None:
        return _from_ages(dates, entry)
    births = dates.read(index, "birth")
    check_known(dates, births, "birth")
    birth = births.days
    if births.short.any() and "birth" not in dates.settings.two_digit_years:
        birth = _in_their_century(dates, births, entry)
    if months := int(((births.vague > 0) & (births.vague < 31)).sum()):
        dates.notes.append(f"{counted(months, 'birth')} known by month only, taken as its 15th")
    if years := int((births.vague > 31).sum()):
        text = (
            f"{table.sheet.label} gives only the year of {counted(years, 'birth')}. It is taken as "
            "1 July, so single ages are blurred by up to half a year."
        )
        caveats.append(Caveat("doubt", text))
    days, counts = np.unique(birth, return_counts=True)
    if len(days) > _HEAP and counts.max() > max(_HEAP * np.median(counts), len(birth) / 100):
        text = (
            f"{counts.max():,} records of {table.sheet.label} have the date of birth "
            f"{date_of(int(days[counts.argmax()]))}. If it stands for an unknown one, correct them."
        )
        caveats.append(Caveat("doubt", text))
    return np.where(birth - births.vague <= entry, np.minimum(birth, entry), birth)


def check_known(dates: DateReader, column: Dates, role: str) -> None:
    """A date that programs write for none is real only among others like it."""
    table, days = dates.table, column.days
    remedy = "Fill it in, or `exclude` the record"
    table.refuse(days == NEVER, f"the date of {role} is missing", remedy)
    if dates.settings.stand_ins is not None:
        return
    short = SHORT_STAND_INS if role == "birth" and column.short.any() else []
    for day in [*OLD_STAND_INS, *short]:
        if count := int((days == day).sum()):
            nearby = int((np.abs(days - day) <= _NEARBY_DAYS).sum()) - count
            if not nearby or count > 2 + _HEAP * nearby / (2 * _NEARBY_DAYS):
                shown = f"{date_of(day):%d %b %y}" if day in short else date_of(day)
                cell = as_text(table.rows[int((days == day).argmax())][table.required(role)])
                table.refuse(
                    days == day,
                    f"{shown} in {column.name} seems to stand for an unknown date of {role}",
                    "Correct it, or leave such records out with "
                    f"`exclude: {{{role}: '{cell}'}}`. If the date is real, set "
                    "`records: {stand_ins: []}`",
                )


def _in_their_century(dates: DateReader, births: Dates, entry: Ints) -> Ints:
    """The last one that puts the birth before the entry, unless the one before fits too."""
    leap = births.days >= day_number(datetime.date(2000, 3, 1))
    birth = np.where(births.short & (births.days > entry), births.days - 36524 - leap, births.days)
    dates.table.refuse(
        births.short & (entry - birth < (_OLDEST_ENTRANT - 100) * _YEAR),
        f"the two-digit year in {births.name} can be that of a child or of a centenarian",
        "Give the latest year that it can mean, as in `records: {two_digit_years: {birth: 1999}}`",
    )
    dates.notes.append(f"two-digit years in {births.name} are the last before the entry")
    return birth


def _from_ages(dates: DateReader, entry: Ints) -> Ints:
    table = dates.table
    if (index := table.index("entry_age")) is None:
        age = next((h for h in table.headers if headings.role_of(h)[0] == "age"), None)
        named = "Name the column with `records: {columns: {birth: HEADER}}`"
        raise table.sheet.error(
            f"no header names the dates of birth (headers: {listed(table.headers, 12)})",
            f"If {age!r} is the age at entry, set `records: {{columns: {{entry_age: {age}}}}}`"
            if age
            else f"{named}, or that of the ages at entry with `entry_age`",
        )
    column, ages = table.column(index), []
    for code, cell in enumerate(column.distinct):
        whole, _, part = as_text(cell).replace(",", ".").partition(".")
        digits = whole + part
        if not (whole and digits.isascii() and digits.isdigit() and float(whole) < 130):
            cause = f"{as_text(cell)!r:.40} in {column.name} is not an age"
            raise table.error(column.first(code), cause, "Give the age at entry in years")
        ages.append(float(f"{whole}.{part}"))
    basis = dates.settings.age_basis or (None if ages and not any(np.mod(ages, 1)) else "exact")
    if basis is None:
        raise table.sheet.error(
            f"{column.name} does not say which birthday it counts, and half a year of age is "
            "about 5% of mortality",
            "Set `records: {age_basis: last}`, or `nearest`, `next` or `exact`",
        )
    dates.notes.append(
        f"births are the entry less the exact age in {column.name}"
        if basis == "exact"
        else f"births are estimated from {column.name}, as the middle of that age {basis} birthday"
    )
    exact = np.maximum(column.spread(ages, float) + _TO_MID_AGE[basis], 0)
    return entry - np.ceil(exact * _YEAR).astype(np.int64)
