"""One backtest for every model: fit up to an origin, forecast, and keep what scoring needs."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from typing import Annotated, Any

import numpy as np
from pydantic import Field

from analysis.core.arrays import Bools, Floats, Ints
from analysis.core.errors import ModelError, MortbookWarning
from analysis.core.seeds import derive_seed
from analysis.core.settings import Settings, Whole, Year
from analysis.data.population import Experience
from analysis.evaluation.failure import as_model_error
from analysis.evaluation.fitting_length import FittingLengthSettings
from analysis.evaluation.schedule import (
    GOOD_FIT_YEARS,
    WIDEST_STEP,
    Schedule,
    Scoring,
    long_schedule,
)
from analysis.evaluation.values import (
    SimulatedOutcomes,
    ValueForecasts,
    ValueTest,
    central_interval,
    valued_ages,
)
from analysis.lifetables.interest import Interest
from analysis.lifetables.valuation import ValuationSettings
from analysis.models.base import Fit, Model
from analysis.models.unread import unread
from analysis.timeseries.shocks.detection import PANDEMIC
from analysis.timeseries.shocks.pandemic import DISTURBED_YEARS

DEATH_FLOOR = 0.5
"""Deaths are raised to this for scoring alone, since a cell without any has no log rate."""
TOKEN_PATHS = 2
"""Enough to show whether a model can simulate at all."""
_LEAST_FIT_YEARS = 10
_LEAST_HORIZON = 2
_MOST_DEATHS = 1e15

Prepare = Callable[[Experience], Experience]


class BacktestSettings(Settings):
    """How forecasts are tested against what then happened."""

    horizon: Whole = Field(default=10, ge=1, le=100)
    """The years forecast from each origin. Unless `origins` are listed, it is at most a third of
    the years of data."""
    origins: (
        Annotated[Whole, Field(ge=1, le=100)] | Annotated[tuple[Year, ...], Field(min_length=1)]
    ) = 4
    """The years from which forecasts start, such as `[1999, 2004, 2009]`, or the most origins to
    take: 1 is a hold-out test (Kan, 2012, section 5.6), more a rolling one (Wohlfart, 2006, section
    6.3). Given a number, the latest lies `horizon` years before the end of the data, and the others
    go back in steps of up to five years while twenty years remain to fit."""
    window: Whole | None = Field(default=None, ge=2)
    """How many years up to an origin a model sees; all by default."""
    paths: Whole = Field(default=200, ge=50, le=10_000)
    """Simulated paths from each origin, for the coverage and the CRPS."""
    level: float = Field(default=0.9, ge=0.5, le=0.99)
    """The probability of the central interval whose coverage is measured."""
    fitting_length: FittingLengthSettings | None = None
    """Also search for the best length of the fitting period (Wohlfart, 2006, section 6.4); `{}`
    takes its defaults."""

    def schedule(self, years: Ints) -> tuple[tuple[int, ...], int]:
        """The origins and the horizon for data of these years, or a ModelError with the reason."""
        first, last = int(years[0]), int(years[-1])
        if isinstance(self.origins, tuple):
            for origin in self.origins:
                if not first < origin < last:
                    raise ModelError(
                        f"the backtest origin {origin} needs years both before and after it, but "
                        f"the data cover {first}–{last}"
                    )
            return tuple(sorted(set(self.origins))), min(self.horizon, last - min(self.origins))
        horizon = min(self.horizon, len(years) // 3, len(years) - _LEAST_FIT_YEARS)
        least = min(self.horizon, _LEAST_HORIZON)
        if horizon < least:
            raise ModelError(
                f"a backtest needs at least {_LEAST_FIT_YEARS + least} years of data, "
                f"not {len(years)}"
            )
        room = max(0, len(years) - horizon - GOOD_FIT_YEARS)
        count = min(self.origins, room + 1)
        step = min(WIDEST_STEP, room // max(count - 1, 1))
        return tuple(last - horizon - step * back for back in reversed(range(count))), horizon

    def plan(self, years: Ints, scoring: Scoring) -> Schedule:
        """The `schedule` with the years that are scored, clear of the pandemic where it can be."""
        unspared = replace(scoring, pandemic=False)
        if isinstance(self.origins, tuple):
            plan = scoring.schedule(*self.schedule(years), years)
            if plan.scored.any(axis=1).all():
                return plan
            return unspared.schedule(plan.origins, plan.horizon, years)
        if not scoring.pandemic:
            return scoring.schedule(*self.schedule(years), years)
        left_out = scoring.left_out | set(PANDEMIC)
        before = scoring.undisturbed(years)
        if len(before) >= _LEAST_FIT_YEARS + min(self.horizon, _LEAST_HORIZON):
            return Scoring(left_out, pandemic=True).schedule(*self.schedule(before), years)
        return Scoring(left_out).schedule(*self.schedule(years), years)

    def years_seen(self, years: Ints, origin: int) -> tuple[int, int]:
        """The first and last year that a model sees at this origin."""
        first = int(years[0])
        return first if self.window is None else max(first, origin - self.window + 1), origin


@dataclass(frozen=True, eq=False, kw_only=True)
class Backtest:
    """One model's forecasts of one sex beside the observed rates.

    Arrays are origin × age × years ahead, and rates are log m. A cell without weight, or beyond the
    data, is NaN in all but ``central``. Intervals and the CRPS include Poisson noise.
    """

    ages: Ints
    origins: tuple[int, ...]
    level: float
    central: Floats
    observed: Floats
    """From deaths raised to `DEATH_FLOOR`."""
    crude: Floats
    """The observed m itself, not its log, with its zeros."""
    lower: Floats
    upper: Floats
    crps: Floats
    past_fitted: Floats
    """The fit at the latest origin, age × year."""
    past_observed: Floats
    """What that fit saw."""
    process_risk: bool = True
    """Without it the paths give no prediction interval: ``lower``, ``upper`` and ``crps`` are not
    scored, and may be NaN."""
    values: ValueTest | None = None
    long: ValueTest | None = None
    """Of the `long_schedule`, if that was asked for and the data and the model allow it."""
    unvalued: tuple[ValueForecasts, ...] = ()
    """What `valued` makes ``values`` and ``long`` of."""
    long_failure: str | None = None
    """Why the model has no long backtest although the data allow one."""
    spared: tuple[int, ...] = ()
    """The years of the data that the pandemic disturbs and on which no forecast is scored."""
    notes: tuple[str, ...] = ()
    failure: str | None = None
    """Why there is no backtest; the arrays are then empty."""

    @property
    def horizon(self) -> int:
        return int(self.central.shape[-1])

    @property
    def years(self) -> Ints:
        """The calendar year of each forecast, origin × years ahead."""
        return np.add.outer(np.array(self.origins, dtype=np.int64), np.arange(1, self.horizon + 1))

    @property
    def scored_years(self) -> Ints:
        return np.unique(self.years[np.isfinite(self.observed).any(axis=1)])

    def valued(self, interest: Interest) -> Backtest:
        """With its annuities at this interest, and without the paths that they took."""
        tests: dict[str, Any] = {
            name: forecasts.valued(interest)
            for name, forecasts in zip(("values", "long"), self.unvalued, strict=False)
        }
        return replace(self, unvalued=(), **tests)

    def covers(self, ages: tuple[int, int]) -> bool:
        return self.failure is None and bool(self.ages[0] <= ages[0] <= ages[1] <= self.ages[-1])

    def on_ages(self, ages: tuple[int, int]) -> Backtest:
        """The same, cut to an inclusive range of ages."""
        kept = (self.ages >= ages[0]) & (self.ages <= ages[1])
        cut: dict[str, Any] = {name: getattr(self, name)[..., kept, :] for name in _ARRAYS}
        return replace(self, ages=self.ages[kept], **cut)

    def without_cells(self) -> Backtest:
        return replace(self.on_ages((0, -1)), values=None, long=None)

    @classmethod
    def failed(cls, ages: Ints, reason: str) -> Backtest:
        empty: dict[str, Any] = {name: np.empty((0, len(ages), 0)) for name in _ARRAYS}
        return cls(ages=ages, origins=(), level=np.nan, failure=reason, **empty)


_FORECASTS = ("central", "observed", "crude", "lower", "upper", "crps")
_ARRAYS = (*_FORECASTS, "past_fitted", "past_observed")


def on_common_cells(tests: Sequence[Backtest]) -> list[Backtest]:
    """Backtests of one sex and schedule, less each cell that one with that age does not score."""
    first = tests[0]
    scored = np.ones((len(first.origins), max(t.ages[-1] for t in tests) + 1, first.horizon), bool)
    for test in tests:
        scored[:, test.ages] &= np.isfinite(test.observed)

    def cut(test: Backtest) -> dict[str, Any]:
        kept = scored[:, test.ages]
        return {name: np.where(kept, getattr(test, name), np.nan) for name in _FORECASTS[1:]}

    return [replace(test, **cut(test)) for test in tests]


def backtest(
    model: Model,
    data: Experience,
    settings: BacktestSettings | None = None,
    seed: int = 0,
    *,
    options: Mapping[str, Any] | None = None,
    prepare: Prepare | None = None,
    scoring: Scoring | None = None,
    valuation: ValuationSettings | None = None,
    long: bool = False,
    valued: bool = True,
    intervals: bool = True,
) -> Backtest:
    """Test ``model`` on one sex. Where it cannot be done, the result's ``failure`` says why.

    ``options`` are the keywords of `Fit.forecast`. ``prepare`` is whatever is derived from the data
    before a fit, such as the weights of shock years: it is redone on the years up to each origin,
    so that hindsight cannot enter through it. It has no say in what is scored: the cells of
    ``data`` that have weight, in the years that ``scoring`` allows. ``long`` adds the long
    backtest. Unless ``valued``, no interest enters, and `Backtest.valued` finishes the result.
    Without ``intervals`` it tests the central forecasts alone, as if they had no process risk.

    A model that fails at one origin fails altogether: scores on the others would flatter it.
    """
    settings, scoring = settings or BacktestSettings(), scoring or Scoring()

    @cache
    def fit_to(origin: int) -> Fit:
        past = data.select(years=settings.years_seen(data.years, origin))
        return model.fit(prepare(past) if prepare else past)

    valuation = valuation or ValuationSettings()
    trial = _Trial(data, settings, valuation, seed, options or {}, fit_to, intervals)
    try:
        plan = settings.plan(data.years, scoring)
        test = trial.of_rates(plan)
    except ModelError as error:
        return Backtest.failed(data.ages, str(error))
    origins = set(plan.origins)
    if long and (far := long_schedule(data.years, scoring, beyond=plan.horizon)):
        try:
            test = replace(test, unvalued=(*test.unvalued, trial.of_values(far)))
            origins |= set(far.origins)
        except ModelError as error:
            test = replace(test, long_failure=str(error))
    notes = (
        "The fit to {}–{} did not converge.".format(*settings.years_seen(data.years, origin))
        for origin in sorted(origins)
        if not fit_to(origin).converged
    )
    disturbed = np.intersect1d(data.years, DISTURBED_YEARS if scoring.pandemic else [])
    spared = np.setdiff1d(disturbed, plan.years[plan.scored])
    test = replace(test, notes=tuple(notes), spared=tuple(map(int, spared)))
    return test.valued(valuation.interest) if valued else test


def crps(ordered: Floats, observed: Floats) -> Floats:
    """The continuous ranked probability score of samples sorted along the first axis.

    This is the unbiased form, E|X − y| − E|X − X′|/2 over distinct pairs, so that a model's score
    does not depend on the number of paths.
    """
    n = len(ordered)
    half_spread = np.moveaxis(ordered, 0, -1) @ (2.0 * np.arange(n) - n + 1) / (n * (n - 1))
    misses = ordered - observed
    return np.abs(misses, out=misses).mean(axis=0) - half_spread


def scored_cells(data: Experience, plan: Schedule) -> Bools:
    """The cells against which forecasts are scored, origin × age × years ahead."""
    usable = (data.weights > 0) & (data.central_exposure > 0)
    return _ahead(usable, data, plan) & plan.scored[:, None]


def _ahead(cells: np.ndarray, data: Experience, plan: Schedule) -> np.ndarray:
    """Age × year as origin × age × years ahead. Beyond the data the last year repeats."""
    return np.moveaxis(cells[:, np.minimum(plan.years, data.years[-1]) - data.years[0]], 0, 1)


@dataclass(frozen=True, eq=False)
class _Trial:
    """One model's forecasts of one sex, from fits that its schedules share."""

    data: Experience
    settings: BacktestSettings
    valuation: ValuationSettings
    seed: int
    options: Mapping[str, Any]
    fit_to: Callable[[int], Fit]
    intervals: bool

    def of_rates(self, plan: Schedule) -> Backtest:
        rates, values, random = [], [], True
        for origin, scored, deaths, exposure in self._outcomes(plan):
            central, paths = self._forecast(origin, plan.horizon)
            observed, crude = _log_rates(deaths, exposure), deaths / exposure
            cells = self._valued(scored)
            values.append([one[cells] for one in (central, crude, exposure)])
            spread = np.full((3, *central.shape), np.nan)
            if paths is None:
                random = False
            else:
                drawn = self._deaths(origin, paths, exposure)
                values[-1].append(drawn[cells])
                ordered = _ordered_log_rates(drawn, exposure)
                spread[:2] = central_interval(ordered, self.settings.level)
                spread[2] = crps(np.moveaxis(ordered, -1, 0), observed)
            rates.append([np.log(central), observed, crude, *spread])
        arrays: dict[str, Any] = dict(zip(_FORECASTS, np.stack(rates, axis=1), strict=True))
        if np.isnan(arrays["observed"]).all():
            raise ModelError("no cell after the origins is observed and has weight")
        fit = self.fit_to(plan.origins[-1])
        seen = np.where(fit.data.weights > 0, fit.data.central_exposure, np.nan)
        return Backtest(
            ages=self.data.ages,
            origins=plan.origins,
            level=self.settings.level,
            past_fitted=np.log(fit.fitted),
            past_observed=_log_rates(fit.data.deaths, seen),
            process_risk=random,
            unvalued=(self._joined(plan, values),),
            **arrays,
        )

    def of_values(self, plan: Schedule) -> ValueForecasts:
        values = []
        for origin, scored, deaths, exposure in self._outcomes(plan):
            central, paths = self._forecast(origin, plan.horizon)
            cells = self._valued(scored)
            lived = exposure[cells]
            values.append([central[cells], deaths[cells] / lived, lived])
            if paths is not None:
                values[-1].append(self._deaths(origin, paths[cells], lived))
        return self._joined(plan, values)

    def _outcomes(self, plan: Schedule) -> Iterator[tuple[int, Bools, Floats, Floats]]:
        """Each origin with its scored years, deaths and exposure; NaN where not scored."""
        data, scored = self.data, scored_cells(self.data, plan)
        deaths, exposure = (
            np.where(scored, _ahead(cells, data, plan), np.nan)
            for cells in (data.deaths, data.central_exposure)
        )
        return zip(plan.origins, plan.scored, deaths, exposure, strict=True)

    def _forecast(self, origin: int, horizon: int) -> tuple[Floats, Floats | None]:
        """The central rates, and the paths if those give intervals."""
        seed = derive_seed(self.seed, "backtest", origin)
        try:
            with warnings.catch_warnings(), unread("data warnings", "notes"), as_model_error():
                warnings.simplefilter("ignore", MortbookWarning)
                fit = self.fit_to(origin)
                count = self.settings.paths if self.intervals else TOKEN_PATHS
                forecast = fit.forecast(horizon, count, seed, **self.options)
                central, paths = forecast.central.to_numpy(), forecast.paths
            if not (np.isfinite(central).all() and (central > 0).all() and (paths >= 0).all()):
                raise ModelError("the forecast has rates that are not positive numbers")
        except ModelError as error:
            start, _ = self.settings.years_seen(self.data.years, origin)
            raise ModelError(f"on the years {start}–{origin}: {error}") from None
        return central, paths if self.intervals and forecast.process_risk else None

    def _deaths(self, origin: int, paths: Floats, exposure: Floats) -> Ints:
        rng = np.random.default_rng(derive_seed(self.seed, "deaths", origin))
        expected = paths * np.nan_to_num(exposure)
        if not expected.max(initial=0) <= _MOST_DEATHS:
            expected = np.fmin(expected, _MOST_DEATHS)
        return rng.poisson(expected)

    @property
    def _ages(self) -> Ints:
        first, last = valued_ages(self.data.ages, self.valuation)
        return np.arange(first, last + 1)

    def _valued(self, scored: Bools) -> tuple[Any, ...]:
        """An index that turns … × age × years ahead into … × scored year × valued age."""
        return ..., self._ages - self.data.ages[0], np.flatnonzero(scored)[:, None]

    def _joined(self, plan: Schedule, origins: Sequence[Sequence[np.ndarray]]) -> ValueForecasts:
        """From each origin's central rates, observed rates, exposure and any simulated deaths.
        Those count only if every origin has them."""
        central, observed, exposure, *deaths = (
            np.concatenate(parts, axis=-2) for parts in zip(*origins, strict=False)
        )
        level = self.settings.level
        return ValueForecasts(
            ages=self._ages,
            origins=np.repeat(plan.origins, plan.scored.sum(axis=1)),
            years=plan.years[plan.scored],
            central=central,
            observed=observed,
            simulated=SimulatedOutcomes(deaths[0], exposure, level) if deaths else None,
        )


def _log_rates(deaths: Floats, exposure: Floats) -> Floats:
    return np.log(np.maximum(deaths, DEATH_FLOOR) / exposure)


def _ordered_log_rates(deaths: Ints, exposure: Floats) -> Floats:
    """`_log_rates` of path × age × year as age × year × path, with each cell's paths sorted."""
    # Short integers sort fastest.
    kind = np.promote_types(np.min_scalar_type(deaths.max(initial=0)), np.uint32)
    counts = np.moveaxis(deaths, 0, -1).astype(kind, order="C")
    counts.sort()
    rates = np.maximum(counts, DEATH_FLOOR)
    rates /= exposure[..., None]
    return np.log(rates, out=rates)
