"""A Gaussian series' precision over its past, and its forecast from that past.

Members, sexes and refits mostly ask for the same ones, so the last few are kept.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analysis.core.arrays import Floats
from analysis.models.ensemble import prior
from analysis.timeseries.shocks.pandemic import FIRST_YEAR, LAST_WAVE, Fading


@dataclass(frozen=True)
class Timeline:
    """The years of a fit, as a period index sees them."""

    weights: tuple[float, ...]
    last_year: int = 0
    fading: Fading | None = None
    """These two matter only where the pandemic's excess is estimated."""

    @property
    def last_wave(self) -> int | None:
        """The last year in which the data can show new excess; None if none is estimated."""
        if self.fading is None or not any(self.weights):
            return None
        last = self.last_year - int(np.flatnonzero(self.weights[::-1])[0])
        return min(last, LAST_WAVE) if last >= FIRST_YEAR else None

    def waves(self, horizon: int = 0) -> Floats | None:
        """`Fading.waves` over these years and ``horizon`` more."""
        if self.fading is None or self.last_wave is None:
            return None
        years = self.last_year + np.arange(1 - len(self.weights), horizon + 1)
        return self.fading.waves(years, self.last_wave)


@dataclass(frozen=True)
class IndexSeries:
    prior: prior.IndexPrior
    timeline: Timeline

    def covariance(self, horizon: int) -> Floats:
        timeline = self.timeline
        return self.prior.covariance(np.array(timeline.weights), horizon, timeline.waves(horizon))


@dataclass(frozen=True)
class CohortSeries:
    count: int

    def covariance(self, horizon: int) -> Floats:
        return prior.cohort_covariance(self.count + horizon)


@lru_cache(maxsize=64)
def precision(series: IndexSeries | CohortSeries) -> Floats:
    return np.asarray(np.linalg.inv(series.covariance(0)), dtype=np.float64)


@lru_cache(maxsize=32)
def conditional(series: IndexSeries | CohortSeries, horizon: int) -> tuple[Floats, Floats]:
    """The map from the series' past to its expected future, and the future's covariance."""
    covariance, past = series.covariance(horizon), precision(series)
    n = len(past)
    gain = covariance[n:, :n] @ past
    return gain, covariance[n:, n:] - gain @ covariance[:n, n:]
