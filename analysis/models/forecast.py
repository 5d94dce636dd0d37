"""A forecast: its settings, its central rates and its simulated paths."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, TypeGuard

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints, age_year_frame
from analysis.core.display import excerpt, html_table
from analysis.core.errors import InputError
from analysis.core.progress import reporter
from analysis.core.settings import MAX_HORIZON, MAX_PATHS
from analysis.core.validation import validate_keywords
from analysis.data.population import Experience
from analysis.lifetables.closure import ClosureSettings
from analysis.lifetables.projected import ProjectedTable, own_table
from analysis.timeseries.index.settings import IndexSettings

_CHUNK_CELLS = 2_000_000
_CACHED_CELLS = 250_000
_QUANTILE_CELLS = 40_000_000
_MOST_CELLS = 1_000_000_000
ALL_AGES = slice(None)


class ForecastSettings(IndexSettings):
    """The keywords of `Fit.forecast`."""

    central: Literal["index", "expected"] = "index"
    """The central forecast: `index` takes the rates at the index's mean, and `expected` the mean of
    the rates (Binder 2014, section 9.2)."""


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
    """What `Fit.project` returns: the rates of the years after the data.

    All random numbers are drawn before this is made, so that ``draw`` only expands them to rates:
    a path is the same whichever slice asks for it, and the whole array need never exist.

    Parameters:
        central: m, age × year.
        draw: A function from a slice of paths, with a start and a stop, to a new array of their m,
            path × age × year. It may be a lambda.
        notes: What a reader must know of the forecast.
        process_risk: False where the paths differ by the error of the estimates alone.

    Example:
        >>> central, levels = np.full((30, 10), 0.01), np.array([0.9, 1.0, 1.1])
        >>> analysis.Projection(central, lambda part: central * levels[part, None, None])
        Projection(30 ages × 10 years)
    """

    central: Floats
    draw: Callable[[slice], Floats]
    notes: tuple[str, ...] = ()
    process_risk: bool = True

    def __repr__(self) -> str:
        return "Projection({} ages × {} years)".format(*self.central.shape)

    def scaled(self, factors: Floats, notes: tuple[str, ...] = ()) -> Projection:
        draw = AgeDraw(partial(_scaled, self.draw, np.broadcast_to(factors, self.central.shape)))
        return replace(self, central=self.central * factors, draw=draw, notes=self.notes + notes)

    def varied(self, by_age: Floats, by_path: Floats) -> Projection:
        """With a size for each age, times a curve for each path and year, added to log m."""
        return replace(self, draw=AgeDraw(partial(_varied, self.draw, by_age, by_path)))


class AgeDraw:
    """A ``draw`` that can leave out the ages which nobody reads, and so the work on them."""

    def __init__(self, expand: Callable[[slice, slice], Floats]) -> None:
        """``expand`` takes a slice of the paths and one of the ages' rows."""
        self._expand = expand

    def __call__(self, part: slice, rows: slice = ALL_AGES) -> Floats:
        return self._expand(part, rows)


def drawn(draw: Callable[[slice], Floats], part: slice, rows: slice) -> Floats:
    """Some ages of some paths, from any ``draw``."""
    return draw(part, rows) if isinstance(draw, AgeDraw) else draw(part)[:, rows]


class Redrawn(AgeDraw):
    """A projection's ``draw`` that pickles, though the model wrote it as a closure.

    The pickle holds how to project again, from the same seed, in place of the closure.
    """

    def __init__(self, draw: Callable[[slice], Floats], again: Callable[[], Projection]) -> None:
        self._draw: Callable[[slice], Floats] | None = draw
        self._again = again

    def __call__(self, part: slice, rows: slice = ALL_AGES) -> Floats:
        if self._draw is None:
            self._draw = self._again().draw
        return drawn(self._draw, part, rows)

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_draw": None}


class Batches(AgeDraw):
    """A ``draw`` of very many paths, which holds the random numbers of one batch at a time."""

    def __init__(self, project: Callable[[int, int], Projection], paths: int, size: int) -> None:
        """``project`` takes a batch's number and its count of paths."""
        self._project, self._paths, self._size = project, paths, size
        self._held: tuple[int, Projection] | None = None

    def batch(self, number: int) -> Projection:
        if self._held is None or self._held[0] != number:
            count = min(self._size, self._paths - number * self._size)
            self._held = number, self._project(number, count)
        return self._held[1]

    def __call__(self, part: slice, rows: slice = ALL_AGES) -> Floats:
        firsts = range(part.start - part.start % self._size, part.stop, self._size)
        runs = [
            drawn(
                self.batch(first // self._size).draw,
                slice(max(part.start - first, 0), min(part.stop - first, self._size)),
                rows,
            )
            for first in firsts
        ]
        return runs[0] if len(runs) == 1 else np.concatenate(runs)


def _varied(
    draw: Callable[[slice], Floats], by_age: Floats, by_path: Floats, part: slice, rows: slice
) -> Floats:
    logs = np.einsum("x,pt->pxt", by_age[rows], by_path[part]).astype(np.float32)
    factors = np.exp(logs, out=logs).astype(float)
    factors *= drawn(draw, part, rows)
    return factors


def _scaled(draw: Callable[[slice], Floats], factors: Floats, part: slice, rows: slice) -> Floats:
    return drawn(draw, part, rows) * factors[rows]


class Forecast:
    """Central death rates m after the last year of the data. `Fit.forecast` gives it.

    Example:
        >>> forecast
        Forecast(lc-poisson, 'denmark', male, ages 60–89, years 2010–2109, 200 paths)
        >>> print(forecast.central.loc[65, 2030].round(3), forecast.notes)
        0.01 ()
        >>> forecast.paths.shape == (200, len(forecast.ages), len(forecast.years))
        True
    """

    ages: Ints
    """The ages, an array."""
    years: Ints
    """The calendar years, an array."""
    notes: tuple[str, ...]
    """What a reader must know of this forecast, such as paths without process risk."""

    def __init__(
        self,
        ages: Ints,
        years: Ints,
        n_paths: int,
        projection: Projection,
        model: str = "",
        data: Experience | None = None,
    ) -> None:
        self.ages = ages
        self.years = years
        self.n_paths = n_paths
        self.notes = projection.notes
        self.process_risk = projection.process_risk
        self.model_name, self.data = model, data
        self._projection = projection

    def __repr__(self) -> str:
        whose = [self.model_name, repr(self.data.name), self.data.sex] if self.data else []
        grid = f"ages {self.ages[0]}–{self.ages[-1]}, years {self.years[0]}–{self.years[-1]}"
        return f"Forecast({', '.join([*whose, grid])}, {self.n_paths} paths)"

    def _repr_html_(self) -> str:
        title = f"{self!r}: central m at some ages and years"
        return html_table(title, excerpt(self.central), self.notes)

    @cached_property
    def central(self) -> pd.DataFrame:
        """The central forecast of m: a DataFrame, age × year."""
        return age_year_frame(self._projection.central, self.ages, self.years)

    @cached_property
    def paths(self) -> Floats:
        """The simulated m, without Poisson noise: an array, path × age × year."""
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
        """The `paths` in order, as arrays of a few megabytes each.

        Example:
            >>> sum(len(chunk) for chunk in forecast.chunks())
            200
        """
        return self._chunks(ALL_AGES, _CHUNK_CELLS)

    def chunks_from(self, age: int) -> Iterator[Floats]:
        """The same from one of its ages on, in pieces that stay in the processor's cache."""
        return self._chunks(slice(age - self.ages[0], None), _CACHED_CELLS)

    def _chunks(self, rows: slice, cells: int) -> Iterator[Floats]:
        size = max(1, cells // (len(self.ages[rows]) * len(self.years)))
        report = reporter(self.n_paths, "simulated paths")
        for start in range(0, self.n_paths, size):
            report(start)
            yield drawn(self._projection.draw, slice(start, min(start + size, self.n_paths)), rows)

    def scaled(self, factors: Floats) -> Forecast:
        """This forecast with its central rates and every path multiplied by age × year factors."""
        projection = self._projection.scaled(factors)
        return Forecast(self.ages, self.years, self.n_paths, projection, self.model_name, self.data)

    def table(self, **closure: Any) -> ProjectedTable:
        """The `ProjectedTable` of this forecast, from its first age, closed at the oldest ages.

        A cohort needs rates until it reaches the closing age, so forecast about 100 years. Raises
        ModelError for a forecast that ends below age 70, and warns if the closure begins below 85.

        Parameters:
            closure: The keys of a study's [`closure`](study.md#closure).

        Example:
            >>> forecast.table(method="kannisto", closing_age=120)
            ProjectedTable(ages 60–120, years 2010–2109)
        """
        return own_table(self, validate_keywords(ClosureSettings, closure, "the closure"))

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """Quantiles of m, level × age × year, in bounded memory however many paths there are.

        Parameters:
            levels: Probabilities from 0 to 1.

        Example:
            >>> low, high = forecast.quantiles([0.05, 0.95])
            >>> low.shape, bool((low < high).all())
            ((30, 100), True)
        """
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
