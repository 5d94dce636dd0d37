"""What a study can say about policy records."""

from __future__ import annotations

import datetime
import re
from collections.abc import Callable
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from analysis.core.settings import YEAR_RANGE, Settings, Whole, Year
from analysis.data.source import Label

Role = Literal["birth", "entry", "exit", "death", "status", "sex", "amount", "id", "entry_age"]
DateOrder = Literal["day-first", "month-first", "year-first"]


def _day(in_year: str) -> Callable[[object], datetime.date]:
    """Reads an ISO date, or a year, which stands for its day `in_year`."""

    def read(value: object) -> datetime.date:
        text = f"{value}-{in_year}" if re.fullmatch("[0-9]{4}", str(value)) else str(value)
        try:
            day = datetime.date.fromisoformat(text)
        except ValueError:
            raise ValueError(f"{value!s:.40} is no date; write it as 2024-{in_year}") from None
        if not YEAR_RANGE[0] <= day.year <= YEAR_RANGE[1]:
            raise ValueError("the year must be from {} to {}".format(*YEAR_RANGE))
        return day

    return read


class RecordSettings(Settings):
    """How policy records are read and counted."""

    start: Annotated[datetime.date, BeforeValidator(_day("01-01"))] | None = None
    """The first day, or year, from which the records hold every death. By default each record
    counts from its entry."""
    end: Annotated[datetime.date, BeforeValidator(_day("12-31"))] | None = None
    """The last day, or year, of observation. It is required if a record has no exit."""
    columns: dict[Role, Label | None] = Field(default_factory=dict)
    """Headers that are not recognised, by what they hold: `birth`, `entry`, `exit`, `death` (a
    date), `status`, `sex`, `amount`, `id`, and `entry_age` in place of `birth`. `null` says that
    there is no such column."""
    status_codes: dict[Label | Literal[""], Literal["dead", "alive"]] = Field(default_factory=dict)
    """Statuses that are not recognised: `{D: dead, L: alive}`. A lapse or other exit without a
    death is `alive`."""
    date_order: DateOrder | None = None
    """`day-first` or `month-first`, where a column of dates such as 01/02/2024 leaves it open;
    `year-first` for 24-02-01."""
    two_digit_years: dict[Literal["birth", "entry", "exit", "death"], Year] = Field(
        default_factory=dict
    )
    """The latest year that two digits can mean, by column: `{birth: 1999}`. By default a birth is
    in the last such year before the entry, and other dates are at most 30 years after `end`."""
    day_numbers: Literal["excel", "excel-1904", "sas", "r"] | None = None
    """The origin of dates that are written as day numbers, such as 43525: `excel`, `excel-1904`,
    `sas` (from 1960, as in Stata) or `r` (from 1970)."""
    stand_ins: list[Annotated[datetime.date, BeforeValidator(_day("01-01"))]] | None = None
    """The dates that stand for no date, in place of the usual ones such as 1900-01-01. `[]` says
    that those are real. A date such as 9999-12-31 is always a stand-in."""
    age_basis: Literal["last", "nearest", "next", "exact"] | None = None
    """Whether ages at entry are age `last`, `nearest` or `next` birthday, or `exact`, where records
    have no date of birth."""
    grace_days: Annotated[Whole, Field(ge=0)] | None = None
    """A death at most this many days after the exit counts, as where a pension ends at its last
    payment. Without the key it is 1, and many deaths soon after that are an error."""
    weight: Literal["lives", "amounts"] = "lives"
    """Count each record once (`lives`), or in proportion to its amount (`amounts`)."""

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start and self.end and self.start > self.end:
            raise ValueError("`start` is after `end`")
        return self
