"""Measures of a forecast with their distribution over its paths, in bounded memory."""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any, Protocol

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError, ModelError
from analysis.core.numerics.quantiles import of_sorted, quantiles
from analysis.data.population import Experience
from analysis.lifetables.closure import ClosureSettings, close, extend_down, logit_slope
from analysis.lifetables.table import MortalityTable

INTERVAL = (0.05, 0.95)
_BAND_CELLS = 60_000_000
_MOST_BLOCKS = 6
_ADULT_AGE = 20

Measure = Callable[[MortalityTable], Floats]
"""A number or an array for a table; for a stack of tables, one for each along the first axis."""


class Paths(Protocol):
    """What is needed of a `Forecast`."""

    ages: Ints
    years: Ints
    n_paths: int

    @property
    def central(self) -> pd.DataFrame: ...

    def chunks(self) -> Iterator[Floats]: ...


@dataclass(frozen=True)
class Completion:
    """How a model's rates become a whole table."""

    closure: ClosureSettings
    first_age: int | None = None
    slope: float | None = None
    """See `extend_down`."""

    @classmethod
    def to_ages_of(cls, data: Experience, ages: Ints, closure: ClosureSettings) -> Completion:
        """For a model of ``ages``: down to the data's first age, by their slope at adult ages."""
        below = (data.ages >= _ADULT_AGE) & (data.ages <= ages[0]) & data.observed.any(axis=1)
        deaths, exposure = (
            np.where(data.observed, cells, 0)[below].sum(axis=1, keepdims=True)
            for cells in (data.deaths, data.central_exposure)
        )
        try:
            slope = logit_slope(deaths / exposure, data.ages[below])
        except (ModelError, InputError):
            slope = None
        return cls(closure, int(data.ages[0]), slope)

    def __call__(self, rates: Floats, ages: Ints, years: Ints) -> MortalityTable:
        rates, ages = close(rates, ages, self.closure)
        if self.first_age is not None:
            rates, ages = extend_down(rates, ages, self.first_age, self.slope)
        return MortalityTable(rates, ages, years)


@dataclass(frozen=True, eq=False)
class SimulatedValue:
    """A measure on the central table, and on every path (path × …)."""

    central: Floats
    draws: Floats

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """level × …; NaN where there are no paths."""
        if not len(self.draws):
            return np.full((len(levels), *self.central.shape), np.nan)
        return quantiles(self.draws, levels)

    def with_interval(self) -> dict[str, Any]:
        """``value``, and ``low`` and ``high`` of its 90% interval."""
        low, high = self.quantiles(INTERVAL)
        return {"value": self.central[()], "low": low, "high": high}


@dataclass(frozen=True, eq=False)
class Simulation:
    table: MortalityTable
    """The central forecast."""
    estimates: dict[Any, SimulatedValue]
    bands: Floats
    """Quantiles of m in each cell, level × age × year; NaN where there are no paths."""


def simulate(
    forecast: Paths,
    complete: Callable[[Floats, Ints, Ints], MortalityTable],
    measures: Mapping[Any, Measure],
    levels: Sequence[float] = (),
) -> Simulation:
    """Complete every path, a chunk at a time, and take the measures and each cell's quantiles.

    Where the paths are too many to hold, they are drawn again for each of a few blocks of years.
    Beyond that, to keep the time linear, a cell's quantile is the mean over batches of paths.
    """
    ages, years, count = forecast.ages, forecast.years, forecast.n_paths
    table = complete(forecast.central.to_numpy(), ages, years)
    estimates: dict[Hashable, SimulatedValue] = {}
    for key, measure in measures.items():
        central = np.asarray(measure(table))
        estimates[key] = SimulatedValue(central, np.empty((count, *central.shape)))
    bands = np.full((len(levels), *table.rates.shape), np.nan)
    if not count:
        return Simulation(table, estimates, bands)

    def measured() -> Iterator[Floats]:
        done = 0
        for chunk in forecast.chunks():
            tables = complete(chunk, ages, years)
            for key, measure in measures.items():
                estimates[key].draws[done : done + len(chunk)] = measure(tables)
            done += len(chunk)
            yield tables.rates

    blocks = math.ceil(count * table.rates.size / _BAND_CELLS)
    if not len(levels):
        deque(measured(), maxlen=0)
    elif blocks > _MOST_BLOCKS:
        bands = _bands(measured(), count, math.ceil(count / blocks), levels)
    else:
        for number, columns in enumerate(
            np.array_split(np.arange(len(years)), min(blocks, len(years)))
        ):
            part = slice(columns[0], columns[-1] + 1)
            chunks = (
                (
                    complete(chunk[:, :, part], ages, years[part]).rates
                    for chunk in forecast.chunks()
                )
                if number
                else (rates[:, :, part] for rates in measured())
            )
            bands[:, :, part] = _bands(chunks, count, count, levels)
    return Simulation(table, estimates, bands)


def _bands(chunks: Iterator[Floats], count: int, batch: int, levels: Sequence[float]) -> Floats:
    """Each cell's quantiles over ``count`` paths, as their mean over batches of ``batch``."""
    first = next(chunks)
    held = np.empty((*first.shape[1:], batch), dtype=np.float32)
    bands, done = np.zeros((len(levels), *first.shape[1:])), 0
    for chunk in chain([first], chunks):
        while len(chunk):
            start = done % batch
            taken = min(len(chunk), batch - start)
            done, filled = done + taken, start + taken
            held[..., start:filled], chunk = np.moveaxis(chunk[:taken], 0, -1), chunk[taken:]
            if filled == batch or done == count:
                held[..., :filled].sort()
                bands += filled / count * of_sorted(held[..., :filled], levels)
    return bands
