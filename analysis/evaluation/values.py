"""Backtests in a committee's terms: period life expectancy and annuity value."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.core.words import counted, listing, spans
from analysis.lifetables.closure import CERTAIN
from analysis.lifetables.interest import Interest, discount
from analysis.lifetables.valuation import ValuationSettings

MEASURES = ("expectancy", "annuity")
VALUE_SCORES = tuple(f"{m} {score}" for m in MEASURES for score in ("error", "bias", "coverage"))
_LAST_VALUED = 95
_LONG_ROW = 500
_ROUNDING = 1e-9


def valued_ages(ages: Ints, valuation: ValuationSettings) -> tuple[int, int]:
    """From the valuation age, or the first if there is none, to the last that is seldom empty."""
    first = valuation.age if ages[0] <= valuation.age < ages[-1] else int(ages[0])
    return first, int(ages[-1]) if first >= _LAST_VALUED else min(int(ages[-1]), _LAST_VALUED)


def period_values(rates: Floats, interest: Interest) -> Floats:
    """The `MEASURES` at the first age of m (… × age), as measure × … × the last age counted.

    They stop at the birthday after the last age, so that no closure stands between forecast and
    observation. The annuity is paid yearly in advance. From a missing age on they are NaN.
    """
    by_age = np.moveaxis(rates, -1, 0)
    return np.moveaxis(np.stack([_expectancies(by_age), _annuities(by_age, interest)]), 1, -1)


def _expectancies(rates: Floats) -> Floats:
    """Here and below, age is the first axis: sums along it then run over many paths at once."""
    force = np.clip(rates, 1e-300, CERTAIN)
    return _accumulate(np.exp(force - _accumulate(force.copy())) * -np.expm1(-force) / force)


def _annuities(rates: Floats, interest: Interest) -> Floats:
    paid = np.exp(-_accumulate(np.clip(rates, 1e-300, CERTAIN)))
    paid *= discount(interest, np.arange(1.0, len(rates) + 1)).reshape(-1, *[1] * (rates.ndim - 1))
    return 1 + _accumulate(paid)


def _accumulate(values: Floats) -> Floats:
    """As ``values.cumsum(axis=0)``, but in place, and several times as fast on long rows."""
    if values[:1].size < _LONG_ROW:
        return np.cumsum(values, axis=0, out=values)
    for age in range(1, len(values)):
        values[age] += values[age - 1]
    return values


def central_interval(ordered: Floats, level: float) -> Floats:
    """The two bounds, of samples sorted along the last axis.

    Quantiles at p(n + 1) hold a new draw with the stated probability, however few the paths.
    """
    tail, count = (1 - level) / 2, ordered.shape[-1]
    ranks = np.clip(np.array([tail, 1 - tail]) * (count + 1) - 1, 0, count - 1)
    below, above = (ordered[..., rounded(ranks).astype(int)] for rounded in (np.floor, np.ceil))
    return np.moveaxis(below + ranks % 1 * (above - below), -1, 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class ValueTest:
    """One model's forecasts of the `period_values` of one sex, beside the observed ones.

    An outcome is one year of the forecast from one origin. Arrays are measure × outcome × the last
    age counted, so that models can be compared up to whichever age they share.
    """

    ages: Ints
    origins: Ints
    """Of each outcome."""
    years: Ints
    central: Floats
    observed: Floats
    lower: Floats
    """With Poisson noise; NaN for a model without process risk."""
    upper: Floats


class SimulatedOutcomes:
    """The deaths on a backtest's paths, and the intervals of the `period_values` that they give."""

    def __init__(self, deaths: Ints, exposure: Floats, level: float) -> None:
        """``deaths`` are path × outcome × age."""
        self._deaths = deaths.T.astype(np.min_scalar_type(deaths.max(initial=0)), order="C")
        self._exposure, self._level = exposure.T[:, :, None], level
        self._expectancy = self._interval(_expectancies(self._deaths / self._exposure))

    def bounds(self, interest: Interest) -> Floats:
        """Bound × measure × outcome × the last age counted."""
        annuity = self._interval(_annuities(self._deaths / self._exposure, interest))
        return np.stack([self._expectancy, annuity], axis=1)

    def _interval(self, values: Floats) -> Floats:
        values.sort()
        return central_interval(values, self._level).transpose(0, 2, 1)


@dataclass(frozen=True, eq=False, kw_only=True)
class ValueForecasts:
    """What a `ValueTest` is made from, whatever the interest. Arrays are outcome × age."""

    ages: Ints
    origins: Ints
    years: Ints
    central: Floats
    observed: Floats
    simulated: SimulatedOutcomes | None
    """None for a model without process risk."""

    def valued(self, interest: Interest) -> ValueTest:
        central, observed = (period_values(m, interest) for m in (self.central, self.observed))
        bounds = np.full((2, *central.shape), np.nan)
        if self.simulated:
            bounds = self.simulated.bounds(interest)
        return ValueTest(
            ages=self.ages,
            origins=self.origins,
            years=self.years,
            central=central,
            observed=observed,
            lower=bounds[0],
            upper=bounds[1],
        )


@dataclass(frozen=True, eq=False, kw_only=True)
class ValueScores:
    """Models' `ValueTest`s on the ages and outcomes that they share, with the sexes pooled."""

    table: pd.DataFrame
    """Label × `VALUE_SCORES`. Error (mean absolute) and bias are of forecast less observed: in
    years for life expectancy, as a share for the annuity."""
    ages: tuple[int, int]
    origins: Ints
    """Of each outcome of each sex."""
    years: Ints

    @property
    def horizon(self) -> int:
        return int((self.years - self.origins).max())

    @property
    def periods(self) -> int:
        """About how many forecasts of this horizon fit into the tested years side by side."""
        fitting = round(int(self.years.max() - self.origins.min()) / self.horizon)
        return min(fitting, len(np.unique(self.origins)))

    @property
    def independence(self) -> str:
        """``about one independent period of 19 years``."""
        count = (
            "one independent period" if self.periods == 1 else f"{self.periods} independent periods"
        )
        return f"about {count} of {counted(self.horizon, 'year')}"

    @property
    def reach(self) -> str:
        """``15 to 19 years ahead``."""
        least = int((self.years - self.origins).min())
        start = f"{least} to " if least < self.horizon else ""
        return f"{start}{counted(self.horizon, 'year')} ahead"

    @property
    def basis(self) -> str:
        """What the scores rest on, as a sentence."""
        text = (
            f"These figures rest on {counted(len(self.years), 'outcome')} in {spans(self.years)}, "
            f"forecast from {listing(np.unique(self.origins))}"
        )
        if self.periods == len(self.years):
            return f"{text}."
        return f"{text}. The outcomes move together, and amount to {self.independence}."


def value_scores(tests: Mapping[str, Sequence[ValueTest]]) -> ValueScores | None:
    """From tests by label and then by sex, all on one schedule. None if nothing can be scored.

    A model whose values begin at a higher age than the others' is left out.
    """
    if not tests:
        return None
    first = min(int(own[0].ages[0]) for own in tests.values())
    tests = {label: own for label, own in tests.items() if own[0].ages[0] == first}
    width = min(len(own[0].ages) for own in tests.values())

    def pooled(label: str, name: str) -> Floats:
        return np.concatenate([getattr(test, name)[..., :width] for test in tests[label]], axis=1)

    known = np.all([np.isfinite(pooled(label, "observed")[0]) for label in tests], axis=0)
    counts = known.sum(axis=0)
    if not counts.any():
        return None
    # A small fund often has nobody at the oldest ages: stop where half its outcomes are left.
    last = int(np.flatnonzero(2 * counts >= counts[0])[-1])
    kept, rows = known[:, last], {}
    for label in tests:
        central, observed, lower, upper = (
            pooled(label, name)[:, kept, last] for name in ("central", "observed", "lower", "upper")
        )
        errors = np.stack([central[0] - observed[0], central[1] / observed[1] - 1])
        inside = (lower - _ROUNDING <= observed) & (observed <= upper + _ROUNDING)
        held = np.where(np.isnan(lower), np.nan, inside)
        rows[label] = np.stack([np.abs(errors), errors, held], axis=1).mean(axis=-1).ravel()
    sexes = next(iter(tests.values()))
    return ValueScores(
        table=pd.DataFrame.from_dict(rows, orient="index", columns=list(VALUE_SCORES)),
        ages=(first, first + last),
        origins=np.concatenate([test.origins for test in sexes])[kept],
        years=np.concatenate([test.years for test in sexes])[kept],
    )
