"""Splitting lives at each birthday and each New Year, to the day."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Bools, Floats, Ints
from analysis.core.settings import MAX_AGE

_LEAP_DAY = 59
"""Days from 1 January to 29 February, or to 1 March in a common year."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Spells:
    """Lives under observation. Times are days since 1970, and a death is in the middle of a day."""

    birth: Ints
    start: Ints
    stop: Floats
    died: Bools
    weight: Floats

    def only(self, kept: Bools | slice) -> Spells:
        return Spells(**{name: values[kept] for name, values in vars(self).items()})

    @property
    def last_day(self) -> Ints:
        return np.ceil(self.stop).astype(np.int64) - 1


def year_of(days: Ints) -> Ints:
    return days.astype("datetime64[D]").astype("datetime64[Y]").astype(np.int64) + 1970


def new_year(years: Ints) -> Ints:
    return (years - 1970).astype("datetime64[Y]").astype("datetime64[D]").astype(np.int64)


def age_on(birth: Ints, days: Ints) -> Ints:
    """Age last birthday. Who was born on 29 February turns a year older on 1 March."""
    (born, birthday), (year, day) = _in_leap_year(birth), _in_leap_year(days)
    return year - born - (day < birthday)


def split(spells: Spells, years: Ints) -> tuple[Floats, Floats, Floats]:
    """Weighted deaths and exposure, as age (from 0) × year, and each spell's own exposure.

    A day is 1/365 or 1/366 of its calendar year, so that a whole year counts exactly 1.
    """
    deaths, exposure = np.zeros((2, MAX_AGE + 1, len(years)))
    lived = np.zeros(len(spells.birth))
    born, birthday = _in_leap_year(spells.birth)
    for j, (first, after) in enumerate(zip(new_year(years), new_year(years + 1), strict=True)):
        here = np.flatnonzero((spells.start < after) & (spells.stop > first))
        start, stop = np.maximum(spells.start[here], first), np.minimum(spells.stop[here], after)
        day, length = birthday[here], after - first
        turn = np.clip(first + day - (length == 365) * (day > _LEAP_DAY), start, stop)
        age, weight = years[j] - born[here], spells.weight[here]
        for ages, days in ((np.maximum(age - 1, 0), turn - start), (age, stop - turn)):
            exposure[:, j] += np.bincount(ages, days * weight, MAX_AGE + 1) / length
        lived[here] += (stop - start) / length
    dead = spells.only(spells.died)
    cells = age_on(dead.birth, dead.last_day), year_of(dead.last_day) - years[0]
    np.add.at(deaths, cells, dead.weight)
    return deaths, exposure, lived


def _in_leap_year(days: Ints) -> tuple[Ints, Ints]:
    """The year, and the number that the day and month have in a leap year, from 0."""
    years = year_of(days)
    first = new_year(years)
    common, day = new_year(years + 1) - first == 365, days - first
    return years, day + (common & (day >= _LEAP_DAY))
