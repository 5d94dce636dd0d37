"""Completing a table: up to the closing age, where q is 1, and down to younger ages."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import Field, model_validator

from analysis.core.arrays import Floats, Ints, to_probability
from analysis.core.errors import InputError, ModelError
from analysis.core.settings import Age, AgeSpan, Settings

CERTAIN = 40.0
"""The rate m that stands for certain death: finite, yet 1 − exp(−m) is exactly 1 in floats."""
LOWEST_TOP_AGE = 70
_LEAST_FIT_AGES = 5
_FALLBACK_AGES = 10
_LOGISTIC_CEILING = 0.99
_COLUMNS_AT_ONCE = 2048
"""So few that the curve's intermediate arrays stay in the processor's cache."""


class ClosureSettings(Settings):
    """How rates are carried from the oldest reliable age to the end of the table."""

    method: Literal["denuit-goderniaux", "kannisto"] = "denuit-goderniaux"
    """The curve: log q quadratic in age as in Denuit and Goderniaux (2005) and Binder (2014),
    chapter 8, or logit m linear in age as in Kannisto's model (Thatcher and others, 1998)."""
    closing_age: Age = Field(default=130, ge=105)
    """The table's last age, at which q is 1 (Binder, 2014, chapter 8)."""
    fit_ages: AgeSpan = (75, 95)
    """The ages to which the curve is fitted, year by year (Binder, 2014, chapter 8). If the rates
    have fewer than five of them, their last ten ages serve."""
    replace_above: Age = Field(default=95, ge=LOWEST_TOP_AGE)
    """The curve replaces the model above this age, or above the model's last age if that is lower.
    Binder (2014) takes 85."""
    join: bool = True
    """Start the curve at the last rate kept, so that the table has no jump. Binder (2014) does
    not."""

    @model_validator(mode="after")
    def _consistent(self) -> ClosureSettings:
        if max(self.replace_above, self.fit_ages[1]) >= self.closing_age:
            raise ValueError("`replace_above` and `fit_ages` must lie below `closing_age`")
        if self.fit_ages[1] - self.fit_ages[0] + 1 < _LEAST_FIT_AGES:
            raise ValueError(f"`fit_ages` must span at least {_LEAST_FIT_AGES} ages")
        return self


@dataclass(frozen=True)
class ClosurePlan:
    """The ages that a closure really uses, given those that the rates have."""

    fit_ages: tuple[int, int]
    last_kept: int


def plan_closure(ages: Ints, settings: ClosureSettings) -> ClosurePlan:
    """Raises ModelError, with the reason, for ages that cannot carry a closure."""
    first, top = int(ages[0]), int(ages[-1])
    if top < LOWEST_TOP_AGE:
        raise ModelError(
            f"the rates end at age {top}, and a table can be closed only from age "
            f"{LOWEST_TOP_AGE} or above"
        )
    if first > settings.replace_above:
        raise ModelError(
            f"the rates begin at age {first}, but the closure replaces all above "
            f"{settings.replace_above}; raise `closure.replace_above`"
        )
    low, high = max(first, settings.fit_ages[0]), min(top, settings.fit_ages[1])
    if high - low + 1 < _LEAST_FIT_AGES:
        high = min(top, settings.closing_age - 1)
        low = max(first, high - _FALLBACK_AGES + 1)
    if high == low:
        raise ModelError("a table cannot be closed from a single age")
    return ClosurePlan((low, high), min(top, settings.replace_above))


def close(
    rates: Floats, ages: Ints, settings: ClosureSettings | None = None
) -> tuple[Floats, Ints]:
    """Rates m (… × age × year) up to the closing age, and their ages. The last rate is `CERTAIN`.

    Each year of each path is closed by itself, so slices and chunks give the same result.
    In the result's memory a cell's paths lie side by side, as lives and quantiles read them.
    """
    settings = settings or ClosureSettings()
    rates, ages = _on_grid(rates, ages)
    closed_ages = np.arange(int(ages[0]), settings.closing_age + 1)
    kept = plan_closure(ages, settings).last_kept - closed_ages[0] + 1
    given = np.moveaxis(rates, (-2, -1), (0, 1))[: len(closed_ages)]
    closed = np.empty((len(closed_ages), *given.shape[1:]))
    np.minimum(given, CERTAIN, out=closed[: len(given)])
    columns = closed.reshape(len(closed_ages), -1)
    for start in range(0, columns.shape[1], _COLUMNS_AT_ONCE):
        block = columns[:, start : start + _COLUMNS_AT_ONCE]
        block[kept:-1] = _curve(block, ages, closed_ages[kept:-1, None], settings)
    closed[-1] = CERTAIN
    return np.moveaxis(closed, (0, 1), (-2, -1)), closed_ages


def closed_cohort(rates: Floats, ages: Ints, age: int, settings: ClosureSettings) -> Floats:
    """The rates (… × age) that a life of ``age`` in the first year meets up to the closing age.

    This is the diagonal of `close`, without the rest. ``age`` is at least the first of ``ages``.
    """
    rates, ages = _on_grid(rates, ages)
    met = np.arange(age, settings.closing_age)
    kept = np.count_nonzero(met <= plan_closure(ages, settings).last_kept)
    own = np.minimum(rates[..., met[:kept] - ages[0], np.arange(kept)], CERTAIN)
    tail = _curve(rates[..., kept : len(met)], ages, met[None, kept:], settings)[..., 0, :]
    return np.concatenate([own, tail, np.full((*rates.shape[:-2], 1), CERTAIN)], axis=-1)


def extend_down(
    rates: Floats, ages: Ints, first_age: int, slope: float | None = None
) -> tuple[Floats, Ints]:
    """Rates m from ``first_age``, with logit q linear in age below the youngest given.

    ``slope`` is the rise of logit q in a year of age, such as `logit_slope` of the observed rates
    at the new ages. Without it, each year continues the slope of its own ten youngest ages.

    See Binder (2014), chapter 16.
    """
    rates, ages = _on_grid(rates, ages)
    if first_age >= ages[0]:
        return rates, ages
    if first_age < 0:
        raise InputError(f"a table cannot begin at age {first_age}")
    young = rates[..., :_FALLBACK_AGES, :]
    if not (young > 0).all() or (slope is None and len(ages) < 2):
        raise ModelError("an extension to younger ages needs positive rates at the youngest ages")
    logits = np.log(np.expm1(np.minimum(young, CERTAIN)))
    rise = _line(logits, ages[:_FALLBACK_AGES])[1] if slope is None else slope
    below = logits[..., :1, :] + rise * np.arange(first_age - ages[0], 0)[:, None]
    extended = np.concatenate([np.logaddexp(0, below), rates], axis=-2)
    return extended, np.arange(first_age, ages[-1] + 1)


def logit_slope(rates: Floats, ages: Ints) -> float:
    """The mean over years of the slope of logit q in age. Years with a zero or a gap stay out."""
    rates, ages = _on_grid(rates, ages)
    usable = (rates > 0).all(axis=0)
    if len(ages) < 2 or not usable.any():
        raise ModelError("a slope needs a year with deaths at each of two or more ages")
    return float(_line(np.log(np.expm1(rates[:, usable])), ages)[1].mean())


def _curve(rates: Floats, ages: Ints, at: Ints, settings: ClosureSettings) -> Floats:
    """Each year's curve at the ages ``at``: a column for all years, or a row of one age a year."""
    plan, first = plan_closure(ages, settings), int(ages[0])
    window = slice(plan.fit_ages[0] - first, plan.fit_ages[1] - first + 1)
    sample, last = rates[..., window, :], rates[..., plan.last_kept - first, None, :]
    if not ((sample > 0).all() and (last > 0).all()):
        raise ModelError(
            f"the closure needs positive rates at ages {plan.fit_ages[0]}–{plan.fit_ages[1]} and "
            f"{plan.last_kept}, but some are zero or missing"
        )
    curve = _kannisto if settings.method == "kannisto" else _log_quadratic
    return curve(sample, ages[window], last, plan.last_kept, at, settings)


def _log_quadratic(
    sample: Floats, fit_ages: Ints, last: Floats, last_age: int, at: Ints, settings: ClosureSettings
) -> Floats:
    end = settings.closing_age
    squares = (end - fit_ages).astype(float) ** 2
    theta = (squares / (squares @ squares) @ np.log(to_probability(sample)))[..., None, :]
    left = (end - at).astype(float)
    # In place, since on simulated paths this is the largest array of a build.
    if settings.join:
        at_join = np.log(to_probability(last)) / (end - last_age) ** 2
        # θ runs linearly from its value at the join to the fitted one. The bound keeps q rising.
        theta = np.maximum(theta, 3 * at_join)
        values = (at_join - theta) * (left / (end - last_age))
        values += theta
        values *= left**2
    else:
        values = theta * left**2
    np.exp(np.minimum(values, -1e-15, out=values), out=values)
    np.log1p(np.negative(values, out=values), out=values)
    return np.negative(values, out=values)


def _kannisto(
    sample: Floats, fit_ages: Ints, last: Floats, last_age: int, at: Ints, settings: ClosureSettings
) -> Floats:
    def logit(m: Floats) -> Floats:
        return -np.log(1 / np.clip(m, 1e-100, _LOGISTIC_CEILING) - 1)

    mean, slope = _line(logit(sample), fit_ages)
    slope = np.maximum(slope, 0)
    start = logit(last) if settings.join else mean + slope * (last_age - fit_ages.mean())
    tail = 1 / (1 + np.exp(-start - slope * (at - last_age)))
    return np.maximum(tail, np.minimum(last, CERTAIN)) if settings.join else tail


def _line(values: Floats, ages: Ints) -> tuple[Floats, Floats]:
    """The mean and the least-squares slope along the age axis, which is kept with length 1."""
    centred = ages - ages.mean()
    slope = centred / (centred @ centred) @ values
    return values.mean(axis=-2, keepdims=True), slope[..., None, :]


def _on_grid(rates: Floats, ages: Ints) -> tuple[Floats, Ints]:
    rates, ages = np.asarray(rates, dtype=float), np.asarray(ages)
    if rates.ndim < 2 or rates.shape[-2] != len(ages) or (np.diff(ages) != 1).any():
        raise InputError(f"rates must be age × year on {len(ages)} consecutive ages")
    return rates, ages
