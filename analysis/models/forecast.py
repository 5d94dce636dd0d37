"""A forecast: its settings, its central rates and its simulated paths."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from analysis.arrays import Floats, Ints, age_year_frame
from analysis.errors import InputError
from analysis.timeseries.settings import IndexSettings

_CHUNK_CELLS = 2_000_000
_QUANTILE_CELLS = 40_000_000


class ForecastSettings(IndexSettings):
    """The keywords of `Fit.forecast`."""

    central: Literal["index", "expected"] = "index"
    """The central forecast: rates at the mean `index`, or the `expected` rate (Binder 9.2)."""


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


class Forecast:
    """Central death rates after the last year of the data, without the sampling noise of deaths."""

    def __init__(self, ages: Ints, years: Ints, n_paths: int, projection: Projection) -> None:
        self.ages = ages
        self.years = years
        self.n_paths = n_paths
        self.notes = projection.notes
        self._projection = projection

    @cached_property
    def central(self) -> pd.DataFrame:
        """m, age × year."""
        return age_year_frame(self._projection.central, self.ages, self.years)

    @cached_property
    def paths(self) -> Floats:
        """m, path × age × year."""
        if not self.n_paths:
            return np.empty((0, len(self.ages), len(self.years)))
        return self._projection.draw(slice(0, self.n_paths))

    def chunks(self) -> Iterator[Floats]:
        """The paths in order, a few megabytes at a time."""
        size = max(1, _CHUNK_CELLS // (len(self.ages) * len(self.years)))
        for start in range(0, self.n_paths, size):
            yield self._projection.draw(slice(start, min(start + size, self.n_paths)))

    def quantiles(self, levels: Sequence[float]) -> Floats:
        """Quantiles of m, level × age × year, in bounded memory however many paths there are."""
        if not self.n_paths:
            raise InputError("quantiles need paths", remedy="Forecast with `paths` above 0")
        horizon = len(self.years)
        result = np.empty((len(levels), len(self.ages), horizon))
        step = min(len(self.ages), max(1, _QUANTILE_CELLS // (self.n_paths * horizon)))
        block = np.empty((step, horizon, self.n_paths))
        for first in range(0, len(self.ages), step):
            done = 0
            for chunk in self.chunks():
                part = chunk[:, first : first + step].transpose(1, 2, 0)
                block[: len(part), :, done : done + len(chunk)] = part
                done += len(chunk)
            for row in range(first, min(first + step, len(self.ages))):
                result[:, row] = np.quantile(block[row - first], levels, axis=-1)
        return result
