"""One backtest for every model: fit up to an origin, forecast, and keep what scoring needs."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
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
from analysis.models.base import Fit, Model

DEATH_FLOOR = 0.5
"""Deaths are raised to this for scoring alone, since a cell without any has no log rate."""
_LEAST_FIT_YEARS = 10
_GOOD_FIT_YEARS = 20
_LEAST_HORIZON = 2
_WIDEST_STEP = 5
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
    """The last years that the models see, such as `[1999, 2004, 2009]`, or how many such origins to
    take at most: 1 is a hold-out test (Kan, 2012, section 5.6), more a rolling one (Wohlfart, 2006,
    section 6.3). They go back from `horizon` years before the end, up to five years apart, leaving
    twenty years to fit."""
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
        room = max(0, len(years) - horizon - _GOOD_FIT_YEARS)
        count = min(self.origins, room + 1)
        step = min(_WIDEST_STEP, room // max(count - 1, 1))
        return tuple(last - horizon - step * back for back in reversed(range(count))), horizon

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

    def covers(self, ages: tuple[int, int]) -> bool:
        return self.failure is None and bool(self.ages[0] <= ages[0] <= ages[1] <= self.ages[-1])

    def on_ages(self, ages: tuple[int, int]) -> Backtest:
        """The same, cut to an inclusive range of ages."""
        kept = (self.ages >= ages[0]) & (self.ages <= ages[1])
        cut: dict[str, Any] = {name: getattr(self, name)[..., kept, :] for name in _ARRAYS}
        return replace(self, ages=self.ages[kept], **cut)

    @classmethod
    def failed(cls, ages: Ints, reason: str) -> Backtest:
        empty: dict[str, Any] = {name: np.empty((0, len(ages), 0)) for name in _ARRAYS}
        return cls(ages=ages, origins=(), level=np.nan, failure=reason, **empty)


_FORECASTS = ("central", "observed", "crude", "lower", "upper", "crps")
_ARRAYS = (*_FORECASTS, "past_fitted", "past_observed")


def backtest(
    model: Model,
    data: Experience,
    settings: BacktestSettings | None = None,
    seed: int = 0,
    *,
    options: Mapping[str, Any] | None = None,
    prepare: Prepare | None = None,
) -> Backtest:
    """Test ``model`` on one sex. Where it cannot be done, the result's ``failure`` says why.

    ``options`` are the keywords of `Fit.forecast`. ``prepare`` is whatever is derived from the data
    before a fit, such as the weights of shock years: it is redone on the years up to each origin,
    so that hindsight cannot enter through it. Cells to which it gives no weight are not scored.

    A model that fails at one origin fails altogether: scores on the others would flatter it.
    """
    settings = settings or BacktestSettings()
    try:
        origins, horizon = settings.schedule(data.years)
    except ModelError as error:
        return Backtest.failed(data.ages, str(error))
    exposure, deaths = _observed(data, prepare, horizon)
    results, notes = [], []
    for origin in origins:
        first = int(data.years[0])
        start, _ = settings.years_seen(data.years, origin)
        past = data.select(years=(start, origin))
        ahead = slice(origin - first + 1, origin - first + 1 + horizon)
        try:
            with warnings.catch_warnings(), as_model_error():
                warnings.simplefilter("ignore", MortbookWarning)
                fit = model.fit(prepare(past) if prepare else past)
                cells = deaths[:, ahead], exposure[:, ahead]
                results.append(_forecast_and_score(fit, *cells, settings, seed, options or {}))
        except ModelError as error:
            return Backtest.failed(data.ages, f"on the years {start}–{origin}: {error}")
        if not fit.converged:
            notes.append(f"The fit to {start}–{origin} did not converge.")
    arrays = dict(zip(_FORECASTS, np.stack(results, axis=1), strict=True))
    if np.isnan(arrays["observed"]).all():
        return Backtest.failed(data.ages, "no cell after the origins is observed and has weight")
    seen = np.where(fit.data.weights > 0, fit.data.central_exposure, np.nan)
    return Backtest(
        ages=data.ages,
        origins=origins,
        level=settings.level,
        past_fitted=np.log(fit.fitted),
        past_observed=_log_rates(fit.data.deaths, seen),
        notes=tuple(notes),
        **arrays,
    )


def crps(ordered: Floats, observed: Floats) -> Floats:
    """The continuous ranked probability score of samples sorted along the first axis.

    This is the unbiased form, E|X − y| − E|X − X′|/2 over distinct pairs, so that a model's score
    does not depend on the number of paths.
    """
    n = len(ordered)
    half_spread = np.tensordot(2 * np.arange(n) - n + 1, ordered, axes=1) / (n * (n - 1))
    return np.abs(ordered - observed).mean(axis=0) - half_spread


def scored_cells(data: Experience, prepare: Prepare | None) -> Bools:
    """The cells, age × year, against which a forecast may be scored."""
    scored = (data.weights > 0) & (data.central_exposure > 0)
    if prepare:
        weighted = prepare(data)
        scored[:, np.isin(data.years, weighted.years)] &= weighted.weights > 0
    return scored


def _observed(data: Experience, prepare: Prepare | None, horizon: int) -> tuple[Floats, Floats]:
    """Exposure and deaths for ``horizon`` years more than the data have; NaN where not scored."""
    scored = scored_cells(data, prepare)
    exposure, deaths = (
        np.pad(np.where(scored, cells, np.nan), ((0, 0), (0, horizon)), constant_values=np.nan)
        for cells in (data.central_exposure, data.deaths)
    )
    return exposure, deaths


def _forecast_and_score(
    fit: Fit,
    deaths: Floats,
    exposure: Floats,
    settings: BacktestSettings,
    seed: int,
    options: Mapping[str, Any],
) -> Floats:
    """The `_FORECASTS` of one origin, stacked."""
    origin = int(fit.data.years[-1])
    forecast = fit.forecast(
        deaths.shape[1], settings.paths, derive_seed(seed, "backtest", origin), **options
    )
    central, paths = forecast.central.to_numpy(), forecast.paths
    if not (np.isfinite(central).all() and (central > 0).all() and (paths >= 0).all()):
        raise ModelError("the forecast has rates that are not positive numbers")
    rng = np.random.default_rng(derive_seed(seed, "deaths", origin))
    drawn = rng.poisson(np.fmin(paths * np.nan_to_num(exposure), _MOST_DEATHS))
    ordered = _log_rates(np.sort(drawn, axis=0).astype(float), exposure)
    observed = _log_rates(deaths, exposure)
    # Quantiles at p(n + 1) hold a new draw with the stated probability, however few the paths.
    tail = (1 - settings.level) / 2
    lower, upper = np.quantile(ordered, [tail, 1 - tail], axis=0, method="weibull")
    scores = crps(ordered, observed)
    return np.stack([np.log(central), observed, deaths / exposure, lower, upper, scores])


def _log_rates(deaths: Floats, exposure: Floats) -> Floats:
    return np.log(np.maximum(deaths, DEATH_FLOOR) / exposure)
