"""Survival, life expectancy and annuities on closed rates m (… × age × year).

A life is aged exactly ``age``, which may be fractional, on 1 January of ``year``. The force of
mortality is constant within each cell of age and year, and nobody outlives the table's last age.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError
from analysis.lifetables.closure import CERTAIN
from analysis.lifetables.interest import Interest, discount

Basis = Literal["period", "cohort"]
Timing = Literal["advance", "arrears"]
Beyond = Literal["refuse", "hold"]
"""For a cohort that outlives the last year: an InputError, or that year's rates from then on."""

_CLOSED_AGE = 110
_CLOSED_RATE = 5.0
_ROUNDING = 1e-9


@dataclass(frozen=True, eq=False)
class Course:
    """The stretches of constant force through which a life passes: all that its values need."""

    knots: Floats
    force: Floats
    """… × stretch."""

    @property
    def length(self) -> float:
        return float(self.knots[-1])

    def survival(self, times: Floats) -> Floats:
        inside = times < self.length - _ROUNDING
        at = np.searchsorted(self.knots, np.where(inside, times, 0), side="right") - 1
        hazard = self._hazard()[..., at]
        if (within := times - self.knots[at]).any():
            hazard += self.force[..., at] * within
        alive = np.exp(np.negative(hazard, out=hazard), out=hazard)
        return alive if inside.all() else alive * inside

    def years_lived(self) -> Floats:
        fall = -np.maximum(self.force, 1e-300)
        lived = np.expm1(self._times_length(fall))
        lived /= fall
        lived *= np.exp(-self._hazard())
        return lived.sum(axis=-1)

    def annuity(self, terms: Mapping[str, Any]) -> Floats:
        """On a valuation's `terms`."""
        schedule = (terms[key] for key in ("timing", "payments", "deferral", "term"))
        times = _payment_times(math.ceil(self.length), *schedule)
        return self.paid(times, terms["interest"]) / terms["payments"]

    def paid(self, times: Floats, interest: Interest) -> Floats:
        """The present value of 1 at each of these times that the life reaches."""
        times = times[times < self.length]
        return self.survival(times) @ discount(interest, times)

    def _hazard(self) -> Floats:
        """Cumulated to the start of each stretch."""
        hazard = np.zeros_like(self.force)
        np.cumsum(self._times_length(self.force)[..., :-1], axis=-1, out=hazard[..., 1:])
        return hazard

    def _times_length(self, values: Floats) -> Floats:
        """Of each stretch. At a whole age, all are a year long."""
        whole = len(self.knots) - 1 == self.length
        return values if whole else values * np.diff(self.knots)


def last_year_needed(age: float, year: int, closing_age: int) -> int:
    """The last year whose rates the cohort meets before the closing age."""
    return year + max(closing_age - math.floor(age) - 1, 0)


def survival(
    rates: Floats,
    ages: Ints,
    years: Ints,
    *,
    age: float,
    year: int,
    basis: Basis = "period",
    times: Floats | None = None,
    beyond: Beyond = "refuse",
) -> Floats:
    """The probability of living ``times`` more years (… × time): by default 0, 1, … until it is 0.

    This is the usual product of ``j`` factors for ``j`` years; Binder (2014), equation 11.1, has
    one more.
    """
    line = course(rates, ages, years, age, year, basis, beyond)
    times = np.arange(math.ceil(line.length) + 1.0) if times is None else np.asarray(times, float)
    if not (times >= 0).all():
        raise InputError("survival needs times of 0 or more")
    return line.survival(times)


def life_expectancy(
    rates: Floats,
    ages: Ints,
    years: Ints,
    *,
    age: float,
    year: int,
    basis: Basis = "period",
    curtate: bool = False,
    beyond: Beyond = "refuse",
) -> Floats:
    """Remaining years of life: complete, or ``curtate``, whole years only.

    See Jakstas (2014), section 10.1.
    """
    line = course(rates, ages, years, age, year, basis, beyond)
    if curtate:
        return line.survival(np.arange(1.0, line.length)).sum(axis=-1)
    return line.years_lived()


def annuity(
    rates: Floats,
    ages: Ints,
    years: Ints,
    *,
    age: float,
    year: int,
    basis: Basis = "cohort",
    interest: Interest = 0.02,
    timing: Timing = "advance",
    payments: int = 1,
    deferral: float = 0,
    term: float | None = None,
    beyond: Beyond = "refuse",
) -> Floats:
    """The present value of 1 a year for life, in ``payments`` equal parts.

    It begins after ``deferral`` years, and is paid for at most ``term`` years from then.

    See Binder (2014), section 11.2.
    """
    times = _payment_times(len(ages), timing, payments, deferral, term)
    line = course(rates, ages, years, age, year, basis, beyond, times.max(initial=0))
    return line.paid(times, interest) / payments


def _payment_times(
    longest: int, timing: Timing, payments: int, deferral: float, term: float | None
) -> Floats:
    """Those of an annuity that is paid for at most ``longest`` years."""
    if timing not in ("advance", "arrears"):
        raise InputError(f"`timing` is {timing!r}", remedy="Give 'advance' or 'arrears'")
    if payments not in range(1, 366):
        raise InputError(f"`payments` is {payments!r}", remedy="Give 1 for yearly, 12 for monthly")
    if not deferral >= 0 or (term is not None and not term >= 0):
        raise InputError("`deferral` and `term` cannot be negative")
    count = math.floor(min(longest, math.inf if term is None else term) * payments + _ROUNDING)
    return deferral + (np.arange(count) + (timing == "arrears")) / payments


def course(
    rates: Floats,
    ages: Ints,
    years: Ints,
    age: float,
    year: int,
    basis: Basis,
    beyond: Beyond = "refuse",
    until: float = math.inf,
) -> Course:
    """The life's course through the table, as far as time ``until``."""
    rates = np.asarray(rates, dtype=float)
    _check(rates, ages, years, age, year, basis)
    length = ages[-1] + 1 - age
    new_years = np.arange(0.0, length)
    birthdays = np.arange(math.floor(age) + 1, ages[-1] + 2) - float(age)
    knots = np.union1d(new_years, birthdays) if age % 1 else np.arange(length + 1.0)
    knots = knots[: np.searchsorted(knots, until, side="right") + 1]
    starts = knots[:-1]
    rows = math.floor(age) - ages[0] + np.searchsorted(birthdays, starts, side="right")
    columns = np.full(len(rows), int(year - years[0]))
    if basis == "cohort":
        columns += starts.astype(int)
        met = columns[(rows < len(ages) - 1) & (starts < until)]
        if beyond != "hold" and met.max(initial=0) >= len(years):
            raise InputError(
                f"the cohort aged {age:g} in {year} needs rates up to {years[0] + met.max()}, "
                f"but they end in {years[-1]}",
                remedy="Forecast further, or pass beyond='hold' to keep the last year's rates",
            )
    force = np.minimum(rates[..., rows, np.minimum(columns, len(years) - 1)], CERTAIN)
    if not (force >= 0).all():
        raise InputError(f"the life aged {age:g} in {year} meets missing or negative rates")
    return Course(knots, force)


def _check(rates: Floats, ages: Ints, years: Ints, age: float, year: int, basis: str) -> None:
    if basis not in ("period", "cohort"):
        raise InputError(f"`basis` is {basis!r}", remedy="Give 'period' or 'cohort'")
    if rates.shape[-2:] != (len(ages), len(years)):
        raise InputError(f"rates must be {len(ages)} ages × {len(years)} years, not {rates.shape}")
    if ages[-1] - ages[0] + 1 != len(ages) or years[-1] - years[0] + 1 != len(years):
        raise InputError("ages and years must be consecutive")
    if not ages[0] <= age <= ages[-1]:
        raise InputError(f"age {age:g} is asked for, but the table has {ages[0]}–{ages[-1]}")
    if not years[0] <= year <= years[-1] or year != int(year):
        raise InputError(f"the year {year} is asked for, but the table has {years[0]}–{years[-1]}")
    if ages[-1] < _CLOSED_AGE and not (rates[..., -1, 0] >= _CLOSED_RATE).all():
        raise InputError(
            f"the rates stop at age {ages[-1]} with people still alive",
            remedy="Complete them with analysis.lifetables.closure.close",
        )
