"""What the members assume before they see a population. All sizes are on the scale of log m.

The constants here hold for every version, so changing one changes them all: see versions.py.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.numerics.kernels import gaussian_kernel
from analysis.core.numerics.penalties import difference_penalty
from analysis.timeseries.shocks.pandemic import WAVES

CELL_NOISE = 0.01
"""The scatter of a single cell beyond Poisson's, which keeps huge populations from being
trusted to the last digit."""
AGE_REACH = 10.0
SMALLEST_SHAPE = 0.02
LEAST_YEAR_WEIGHT = 1e-6
PRIOR_SD = 0.5
LOG_FACTORS = np.linspace(-1.5, 1.5, 7)
CHILDHOOD_STRETCH = 8
CURVE_CENTRE, CURVE_UNIT = 75, 15
COHORT_SDS = (0.01, 0.05, 0.03)
"""Of single years of birth, of a slow drift between generations, and of waves."""
COHORT_MEMORY = 0.97
COHORT_WAVE = 6

ByAge = dict[int, float]
"""A function of age: linear between these points, and level outside them."""
COMMON_SHAPE: ByAge = {80: 1.0, 110: 0.5}
MOVEMENT: ByAge = {30: 2.0, 70: 1.0, 110: 0.5}
COHORT_LOADING: ByAge = {80: 1.0, 110: 0.0}
ROUGHNESS: ByAge = {1: 2, 2: 0.4, 4: 0.08, 20: 0.08, 30: 0.005}
"""The standard deviation of the age profile's second difference. Its logarithm is linear."""


def at_ages(points: ByAge, ages: Ints) -> Floats:
    return np.interp(ages, list(points), list(points.values()))


@dataclass(frozen=True)
class IndexPrior:
    """The standard deviations that govern a period index with a damped local linear trend."""

    transitory: float
    """Of a transitory shock, which affects one year alone."""
    level: float
    """Of a level innovation, which is permanent."""
    slope: float
    """Of a slope innovation, of which the share `memory` is left a year later."""
    long_term: float
    """Of the error in the long-term rate. The data do not inform it, so the central forecast
    converges to exactly that rate."""
    memory: float
    wave: float = 0.0
    """Of the pandemic's excess that arises in a year, before `WAVES` scales it."""

    def wave_variances(self, count: int) -> Floats:
        return (self.wave * np.array(WAVES[:count])) ** 2

    def covariance(
        self, year_weights: Floats, horizon: int = 0, waves: Floats | None = None
    ) -> Floats:
        """Over the data's years and those ahead. A year of less weight may hold a larger shock.

        ``waves`` is `Fading.waves` for the same years, if the index holds the pandemic's excess.
        """
        t = np.arange(len(year_weights) + horizon)
        ahead = np.maximum(t + 1 - len(year_weights), 0)
        weights = np.where(year_weights > 0, np.maximum(year_weights, LEAST_YEAR_WEIGHT), 1)
        walk, trend = _unit_covariances(len(t), self.memory)
        covariance = (
            np.diag(self.transitory**2 / np.append(weights, np.ones(horizon)))
            + self.level**2 * walk
            + self.slope**2 * trend
            + self.long_term**2 * np.outer(ahead, ahead)
        )
        if waves is not None:
            covariance += waves * self.wave_variances(waves.shape[1]) @ waves.T
        return covariance

    def adapted(
        self, levels: Floats, precision: Floats, year_weights: Floats, waves: Floats | None = None
    ) -> IndexPrior:
        """With `transitory` and `level` estimated from yearly levels, and shrunk to the prior."""
        seen = precision > 0
        shocks, innovations, rest = (
            part.covariance(year_weights, 0, waves)[np.ix_(seen, seen)]
            for part in (
                IndexPrior(self.transitory, 0, 0, 0, self.memory),
                IndexPrior(0, self.level, 0, 0, self.memory),
                replace(self, transitory=0, level=0),
            )
        )
        grid = np.stack(np.meshgrid(LOG_FACTORS, LOG_FACTORS)).reshape(2, -1)
        squares = np.exp(2 * grid)[..., None, None]
        # Adding 1 throughout leaves the mean of the levels free.
        total = (
            squares[0] * shocks + squares[1] * innovations + rest + np.diag(1 / precision[seen]) + 1
        )
        misfit = np.linalg.solve(total, levels[seen]) @ levels[seen] + np.linalg.slogdet(total)[1]
        misfit += (grid**2).sum(axis=0) / PRIOR_SD**2
        belief = np.exp((misfit.min() - misfit) / 2)
        transitory, level = np.exp(grid @ belief / belief.sum())
        return replace(self, transitory=self.transitory * transitory, level=self.level * level)


@lru_cache(maxsize=32)
def _unit_covariances(count: int, memory: float) -> tuple[Floats, Floats]:
    """Of an index under level innovations of size 1, and under slope innovations of size 1."""
    t = np.arange(count)
    slopes = memory ** np.abs(t[:, None] - t) / (1 - memory**2)
    return np.minimum.outer(t, t) + 1.0, slopes.cumsum(axis=0).cumsum(axis=1)


def cohort_covariance(count: int) -> Floats:
    """Single years of birth, a slow drift between generations, and waves of about a decade."""
    apart = np.abs(np.arange(count)[:, None] - np.arange(count))
    waves = gaussian_kernel(np.arange(count), COHORT_WAVE)
    single, drift, wave = COHORT_SDS
    return single**2 * (apart == 0) + drift**2 * COHORT_MEMORY**apart + wave**2 * waves


def cohort_loading(ages: Ints) -> Floats:
    """How much of a generation's difference is left at each age: it fades among the very old."""
    return at_ages(COHORT_LOADING, ages)


def smooth_step(share: Floats) -> Floats:
    """From 0 at or below 0 to 1 at or above 1, with a level start and end."""
    share = np.clip(share, 0, 1)
    return share**2 * (3 - 2 * share)


def smooth_shapes(ages: Ints) -> Floats:
    """Age × index: one shape common to all ages, then smooth ones that let ages move apart.

    Childhood is stretched, since a year of age means more there, and young ages move the most.
    """
    return _smooth_shapes(int(ages[0]), int(ages[-1]))


@lru_cache(maxsize=16)
def _smooth_shapes(first: int, last: int) -> Floats:
    ages = np.arange(first, last + 1)
    place = ages + CHILDHOOD_STRETCH * np.log1p(ages)
    sizes, shapes = np.linalg.eigh(gaussian_kernel(place, AGE_REACH))
    kept = np.flatnonzero(sizes > SMALLEST_SHAPE * sizes[-1])[::-1]
    # An eigenvector's sign is the library's whim; fixing it keeps paths the same on every machine.
    shapes = shapes[:, kept] * np.sqrt(sizes[kept]) * np.sign(shapes[0, kept])
    movement = at_ages(MOVEMENT, ages)
    return np.column_stack([at_ages(COMMON_SHAPE, ages), shapes * movement[:, None]])


def curve_shapes(ages: Ints) -> Floats:
    """Age × index: the level, slope and curvature of the old-age curve, as in the model M7."""
    z = (ages - CURVE_CENTRE) / CURVE_UNIT
    return np.column_stack([at_ages(COMMON_SHAPE, ages), z, (z**2 - 0.5) / 2])


def profile_penalty(ages: Ints) -> Floats:
    """The precision of the age profile: free in infancy, supple in youth, stiff in adult life."""
    scale = np.exp(np.interp(ages[1:-1], list(ROUGHNESS), np.log(list(ROUGHNESS.values()))))
    return difference_penalty(len(ages), 2, scale=scale)
