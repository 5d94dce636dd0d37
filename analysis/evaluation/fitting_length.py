"""Which length of the fitting period would have forecast life expectancy best.

See Wohlfart (2006), section 6.4.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Annotated, Any, Literal

import numpy as np
import pandas as pd
from pydantic import Field

from analysis.core.arrays import Floats, Ints, to_probability
from analysis.core.errors import ModelError, MortbookWarning
from analysis.core.settings import AgeSpan, Settings, Whole, YearSpan
from analysis.data.population import Experience
from analysis.evaluation.failure import as_model_error
from analysis.models.base import Model
from analysis.models.graduation.smoothers import graduated
from analysis.models.unread import unread

MEASURES = ("mean absolute error", "mean square error", "maximum error")
_DEFAULT_AGES = (65, 99)
_DEFAULT_LENGTHS = (5, 30)
_SHORT_HORIZON = 10
_FEW_ORIGINS = 5
_MOST_ORIGINS = 40

_Length = Annotated[Whole, Field(ge=2, le=500)]


class FittingLengthSettings(Settings):
    """The search for the best length of the fitting period."""

    model: str = "lc-poisson"
    """The model to try, by its label in the study."""
    lengths: tuple[_Length, _Length] | None = None
    """The shortest and the longest fitting period, in years: by default 5 to 30, or to as many as
    leave five forecasts to judge. Wohlfart (2006), section 6.4.1, takes `[2, 75]`."""
    ages: AgeSpan | None = None
    """The ages fitted. Life expectancy is taken at the first of them, up to the last. By default
    those of the data from 65 to 99 (Wohlfart, 2006, section 6.3)."""
    first_years: YearSpan | None = None
    """The earliest and the latest first year of a forecast, such as `[1935, 1970]` in Wohlfart
    (2006). By default the latest forty for which the data hold the longest fit and the years
    forecast."""
    horizon: Whole | None = Field(default=None, ge=1, le=100)
    """Follow the cohort for only this many years. By default it is followed through all `ages`
    where the data are long enough for that, and otherwise for ten years."""
    convention: Literal["exact", "wohlfart"] = "exact"
    """`exact` takes a constant force within each year. `wohlfart` takes m for the probability of
    death and counts half a year for the year of death (Wohlfart, 2006, section 6.3)."""
    graduate: bool = False
    """Smooth the rates first with the bias-corrected kernel: all ages and years before a forecast
    for the fit, and all the data for the observed values (Wohlfart, 2006, sections 4.4 and 6.3)."""


@dataclass(frozen=True, eq=False)
class FittingLengths:
    """Cohort life expectancies as forecast from fitting periods of each length, and as observed."""

    ages: tuple[int, int]
    horizon: int
    observed: pd.Series
    """By the first year of the forecast."""
    predicted: pd.DataFrame
    """Length × first year, for the lengths that could be fitted in every year."""
    latest: pd.Series
    """By length: the forecast from the end of the data, which cannot be checked yet."""
    failures: Mapping[int, str]
    """The other lengths, each with its first reason."""

    @property
    def errors(self) -> pd.DataFrame:
        """Length × `MEASURES`.

        The maximum is of absolute errors; Wohlfart (2006), equation 26, keeps their signs.
        """
        missed = (self.predicted - self.observed).abs()
        columns = missed.mean(axis=1), (missed**2).mean(axis=1), missed.max(axis=1)
        return pd.DataFrame(dict(zip(MEASURES, columns, strict=True)))

    def best(self, measure: str = MEASURES[0]) -> int:
        return int(self.errors[measure].idxmin())


def fitting_lengths(
    model: Model,
    data: Experience,
    settings: FittingLengthSettings | None = None,
    *,
    options: Mapping[str, Any] | None = None,
    prepare: Callable[[Experience], Experience] | None = None,
) -> FittingLengths:
    """``options`` and ``prepare`` are those of `backtest`. Raises ModelError for too short data."""
    settings = settings or FittingLengthSettings()
    ages = _ages(data, settings)
    shortest, longest, horizon = _extent(len(data.years), ages[1] - ages[0] + 1, settings)
    first, after = int(data.years[0]), int(data.years[-1]) + 1

    @cache
    def known_before(year: int) -> Experience:
        past = data.select(years=(first, year - 1))
        return (graduated(past) if settings.graduate else past).select(ages=ages)

    def expectancy(rates: Floats) -> float:
        return _years_lived(rates.diagonal()[:horizon], settings.convention)

    @as_model_error()
    def predict(length: int, year: int) -> float:
        past = known_before(year).select(years=(year - length, year - 1))
        fit = model.fit(prepare(past) if prepare else past)
        if not fit.converged:
            raise ModelError(f"the fit to {year - length}–{year - 1} did not converge")
        return expectancy(fit.forecast(horizon, 0, **(options or {})).central.to_numpy())

    expectancies = {
        int(year): expectancy(known_before(after).crude[:, year - first :])
        for year in _first_years(data.years, longest, horizon, settings.first_years)
    }
    observed = pd.Series(expectancies, name="observed").rename_axis("year").dropna()
    if observed.empty:
        raise ModelError(f"no cohort is observed without a gap from age {ages[0]}")
    years = pd.Index([*observed.index, after], name="year")
    rows, failures = {}, {}
    with warnings.catch_warnings(), unread("data warnings", "notes"):
        warnings.simplefilter("ignore", MortbookWarning)
        for length in range(shortest, longest + 1):
            try:
                rows[length] = [predict(length, int(year)) for year in years]
            except ModelError as error:
                failures[length] = str(error)
    if not rows:
        raise ModelError(f"no length could be fitted: {failures[longest]}")
    predicted = pd.DataFrame.from_dict(rows, orient="index", columns=years).rename_axis("length")
    latest = predicted.pop(after)
    return FittingLengths(ages, horizon, observed, predicted, latest, failures)


def _ages(data: Experience, settings: FittingLengthSettings) -> tuple[int, int]:
    low, high = int(data.ages[0]), int(data.ages[-1])
    first, last = settings.ages or (max(low, _DEFAULT_AGES[0]), min(high, _DEFAULT_AGES[1]))
    if not low <= first < last <= high:
        first, last = settings.ages or _DEFAULT_AGES
        raise ModelError(
            f"the search needs ages {first}–{last}, but there are {low}–{high}; "
            "set `backtest.fitting_length.ages`"
        )
    return first, last


def _extent(n_years: int, n_ages: int, settings: FittingLengthSettings) -> tuple[int, int, int]:
    """The shortest and the longest length, and the horizon."""
    shortest, longest = sorted(settings.lengths or _DEFAULT_LENGTHS)
    spare = n_years - (1 if settings.first_years else _FEW_ORIGINS) + 1
    horizon = settings.horizon or (n_ages if longest + n_ages <= spare else _SHORT_HORIZON)
    horizon = min(horizon, n_ages)
    if settings.lengths is None:
        longest = max(shortest + 1, min(longest, spare - horizon))
    return shortest, longest, horizon


def _first_years(years: Ints, longest: int, horizon: int, asked: tuple[int, int] | None) -> Ints:
    earliest, latest = int(years[0]) + longest, int(years[-1]) - horizon + 1
    if earliest > latest:
        raise ModelError(
            f"fitting {longest} years and following a cohort for {horizon} needs "
            f"{longest + horizon} years of data, not {len(years)}; lower `lengths` or `horizon` "
            "under `backtest.fitting_length`"
        )
    first, last = asked or (max(earliest, latest - _MOST_ORIGINS + 1), latest)
    if first < earliest or last > latest:
        raise ModelError(
            f"`first_years` is {first}–{last}, but these data allow only {earliest}–{latest}"
        )
    return np.arange(first, last + 1)


def _years_lived(rates: Floats, convention: str) -> float:
    """By a life that meets these rates in turn, within as many years."""
    if convention == "wohlfart":
        return float(np.cumprod(1 - np.minimum(rates, 1)).sum() + 0.5)
    alive = np.exp(rates - np.cumsum(rates))
    force = np.maximum(rates, 1e-300)
    return float(alive @ (to_probability(force) / force))
