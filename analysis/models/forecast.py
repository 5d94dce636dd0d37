"""A forecast: its settings, its central rates and its simulated paths."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeGuard

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints, age_year_frame
from analysis.core.errors import InputError
from analysis.core.settings import MAX_HORIZON, MAX_PATHS
from analysis.core.validation import validate_keywords
from analysis.timeseries.index.settings import IndexSettings

_CHUNK_CELLS = 2_000_000
_QUANTILE_CELLS = 40_000_000
_MOST_CELLS = 1_000_000_000


class ForecastSettings(IndexSettings):
    """The keywords of `Fit.forecast`."""

    central: Literal["index", "expected"] = "index"
    """The central forecast: rates at the mean `index`, or the `expected` rate (Binder 2014, section
    9.2)."""


def forecast_settings(
    horizon: int, paths: int, seed: int, options: dict[str, Any]
) -> ForecastSettings:
    """Check the arguments of a ``forecast``."""
    check_count("horizon", horizon, 1, MAX_HORIZON)
    check_count("paths", paths, 0, MAX_PATHS)
    check_seed(seed)
    also = ("horizon", "paths", "seed")
    return validate_keywords(ForecastSettings, options, "the forecast", also=also)


def check_count(name: str, value: object, least: int, most: int) -> None:
    if not (_is_whole(value) and least <= value <= most):
        raise InputError(
            f"`{name}` is {value!r}", remedy=f"Give a whole number from {least} to {most:,}"
        )


def check_seed(seed: object) -> None:
    if not (_is_whole(seed) and seed >= 0):
        raise InputError(f"`seed` is {seed!r}", remedy="Give a whole number, 0 or more")


def _is_whole(value: object) -> TypeGuard[int]:
    return isinstance(value, int | np.integer) and not isinstance(value, bool)


@dataclass(frozen=True)
class Projection:
    """What a fitted model says of the years after its data.

    All random numbers are drawn before this is made, so that ``draw`` only expands them to rates:
    a path is the same whichever slice asks for it, and the whole array need never exist.
    """

    central: Floats
    """m, age × year."""
    draw: Callable[[slice], Floats]
    """A new array of m, path × age × year, for a slice of paths with a start and a stop."""
    notes: tuple[str, ...] = ()
    process_risk: bool = True
    """False where the paths differ by the error of the estimates alone."""

    def scaled(self, factors: Floats, notes: tuple[str, ...] = ()) -> Projection:
        draw = partial(_scaled, self.draw, factors)
        return replace(self, central=self.central * factors, draw=draw, notes=self.notes + notes)

    def varied(self, by_age: Floats, by_path: Floats) -> Projection:
        """With a size for each age, times a curve for each path and year, added to log m."""
        return replace(self, draw=partial(_varied, self.draw, by_age, by_path))


def _varied(
    draw: Callable[[slice], Floats], by_age: Floats, by_path: Floats, part: slice
) -> Floats:
    return draw(part) * np.exp((by_age[:, None] * by_path[part, None, :]).astype(np.float32))


def _scaled(draw: Callable[[slice], Floats], factors: Floats, part: slice) -> Floats:
    return draw(part) * factors


class Forecast:
    """Central death rates after the last year of the data, without the sampling noise of deaths."""

    def __init__(self, ages: Ints, years: Ints, n_paths: int, projection: Projection) -> None:
        self.ages = ages
        self.years = years
        self.n_paths = n_paths
        self.notes = projection.notes
        self.process_risk = projection.process_risk
        self._projection = projection

    @cached_property
    def central(self) -> pd.DataFrame:
        """m, age × year."""
        return age_year_frame(self._projection.central, self.ages, self.years)

    @cached_property
    def paths(self) -> Floats:
        """m, path × age × year."""
        cells = self.n_paths * len(self.ages) * len(self.years)
        if cells > _MOST_CELLS:
            raise InputError(
                f"all paths at once would take {8 * cells / 1e9:.0f} GB",
                remedy="Use `quantiles` or `chunks`, or forecast fewer paths",
            )
        if not self.n_paths:
            return np.empty((0, len(self.ages), len(self.years)))
        return self._projection.draw(slice(0, self.n_paths))

    def chunks(self) -> Iterator[Floats]:
        """The paths in order, a few megabytes at a time."""
        size = max(1, _CHUNK_CELLS // (len(self.ages) * len(self.years)))
        for start in range(0, self.n_paths, size):
            yield self._projection.draw(slice(start, min(start + size, self.n_paths)))

    def scaled(self, factors: Floats) -> Forecast:
        """This forecast with its central rates and every path multiplied by age × year factors."""
        return Forecast(self.ages, self.years, self.n_paths, self._projection.scaled(factors))

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """Quantiles of m, level × age × year, in bounded memory however many paths there are."""
        if not self.n_paths:
            raise InputError("quantiles need paths", remedy="Forecast with `paths` above 0")
        if not all(0 <= level <= 1 for level in levels):
            raise InputError(f"the levels are {list(levels)}", remedy="Give shares from 0 to 1")
        position = np.asarray(levels, dtype=float) * (self.n_paths - 1)
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        n_ages, horizon = len(self.ages), len(self.years)
        result = np.empty((n_ages, horizon, len(levels)))
        step = min(n_ages, max(1, _QUANTILE_CELLS // (self.n_paths * horizon)))
        space = np.empty((step, horizon, self.n_paths))
        for first in range(0, n_ages, step):
            rows, block, done = slice(first, first + step), space[: n_ages - first], 0
            for chunk in self.chunks():
                block[:, :, done : done + len(chunk)] = chunk[:, rows].transpose(1, 2, 0)
                done += len(chunk)
            block.sort(axis=-1)
            low, high = block[..., below], block[..., above]
            result[rows] = low + (position - below) * (high - low)
        return np.ascontiguousarray(result.transpose(2, 0, 1))
