"""What the members assume before they see a population. All sizes are on the scale of log m.

These constants are the same for every country. docs/recommendation.md says how they were chosen.
"""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from analysis.core.arrays import Floats, Ints

STANDARD_PACE = 0.02
"""The yearly improvement towards which a population's own long-run pace is pulled halfway."""
CELL_NOISE = 0.01
"""The scatter of a single cell beyond Poisson's, which keeps huge populations from being
trusted to the last digit."""
_MEMORY = 0.8
_AGE_REACH = 10.0
_SMALLEST_SHAPE = 0.02
_LEAST_YEAR_WEIGHT = 1e-6
_DOUBT = 0.5
_LOG_FACTORS = np.linspace(-1.5, 1.5, 7)


@dataclass(frozen=True)
class IndexPrior:
    """A period index: passing shocks, lasting steps, and a slope that bends and straightens."""

    shock: float
    step: float
    bend: float
    """The yearly change in the slope, of which the share `_MEMORY` is left a year later."""
    slope: float
    """How far the future may stray for good from the long-run pace. The past says nothing of it, so
    the central forecast ends at exactly that pace."""

    def covariance(self, year_weights: Floats, horizon: int = 0) -> Floats:
        """Over the data's years and those ahead. A year of less weight may hold a larger shock."""
        t = np.arange(len(year_weights) + horizon)
        ahead = np.maximum(t + 1 - len(year_weights), 0)
        weights = np.where(year_weights > 0, np.maximum(year_weights, _LEAST_YEAR_WEIGHT), 1)
        slopes = _MEMORY ** np.abs(t[:, None] - t) / (1 - _MEMORY**2)
        return (
            np.diag(self.shock**2 / np.append(weights, np.ones(horizon)))
            + self.step**2 * (np.minimum.outer(t, t) + 1)
            + self.bend**2 * slopes.cumsum(axis=0).cumsum(axis=1)
            + self.slope**2 * np.outer(ahead, ahead)
        )

    def adapted(self, levels: Floats, precision: Floats, year_weights: Floats) -> IndexPrior:
        """With the sizes of shocks and steps that yearly levels suggest, pulled to its own."""
        seen = precision > 0
        shocks, steps, rest = (
            part.covariance(year_weights)[np.ix_(seen, seen)]
            for part in (
                IndexPrior(self.shock, 0, 0, 0),
                IndexPrior(0, self.step, 0, 0),
                replace(self, shock=0, step=0),
            )
        )
        grid = np.stack(np.meshgrid(_LOG_FACTORS, _LOG_FACTORS)).reshape(2, -1)
        squares = np.exp(2 * grid)[..., None, None]
        # Adding 1 throughout leaves the mean of the levels free.
        total = squares[0] * shocks + squares[1] * steps + rest + np.diag(1 / precision[seen]) + 1
        misfit = np.linalg.solve(total, levels[seen]) @ levels[seen] + np.linalg.slogdet(total)[1]
        misfit += (grid**2).sum(axis=0) / _DOUBT**2
        belief = np.exp((misfit.min() - misfit) / 2)
        shock, step = np.exp(grid @ belief / belief.sum())
        return replace(self, shock=self.shock * shock, step=self.step * step)


COMMON = IndexPrior(shock=0.015, step=0.015, bend=0.005, slope=0.003)
BY_AGE = IndexPrior(shock=0.01, step=0.005, bend=0.0025, slope=0.001)


def cohort_covariance(count: int) -> Floats:
    """Single years of birth, a slow drift between generations, and waves of about a decade."""
    apart = np.abs(np.arange(count)[:, None] - np.arange(count))
    return (
        0.01**2 * (apart == 0) + 0.05**2 * 0.97**apart + 0.03**2 * np.exp(-0.5 * (apart / 6) ** 2)
    )


def cohort_loading(ages: Ints) -> Floats:
    """How much of a generation's difference is left at each age: it fades among the very old."""
    return np.interp(ages, [80, 110], [1.0, 0.0])


def pace_by_age(ages: Ints) -> Floats:
    """The long-run improvement at each age, as a multiple of that at working ages."""
    return np.interp(ages, [0, 20, 70, 110], [1.5, 1.0, 1.0, 0.0])


def smooth_shapes(ages: Ints) -> Floats:
    """Age × index: one shape common to all ages, then smooth ones that let ages move apart.

    Childhood is stretched, since a year of age means more there, and young ages move the most.
    """
    place = ages + 8 * np.log1p(ages)
    sizes, shapes = np.linalg.eigh(np.exp(-0.5 * ((place[:, None] - place) / _AGE_REACH) ** 2))
    kept = np.flatnonzero(sizes > _SMALLEST_SHAPE * sizes[-1])[::-1]
    # An eigenvector's sign is the library's whim; fixing it keeps paths the same on every machine.
    shapes = shapes[:, kept] * np.sqrt(sizes[kept]) * np.sign(shapes[0, kept])
    movement = np.interp(ages, [30, 70, 110], [2.0, 1.0, 0.5])
    return np.column_stack([_common_shape(ages), shapes * movement[:, None]])


def curve_shapes(ages: Ints) -> Floats:
    """Age × index: the level, slope and curvature of the old-age curve, as in the model M7."""
    z = (ages - 75) / 15
    return np.column_stack([_common_shape(ages), z, (z**2 - 0.5) / 2])


def profile_penalty(ages: Ints) -> Floats:
    """The precision of the age profile: free in infancy, supple in youth, stiff in adult life."""
    bends = np.exp(np.interp(ages[1:-1], [1, 2, 4, 20, 30], np.log([2, 0.4, 0.08, 0.08, 0.005])))
    differences = np.diff(np.eye(len(ages)), 2, axis=0) / bends[:, None]
    return differences.T @ differences


def _common_shape(ages: Ints) -> Floats:
    return np.interp(ages, [80, 110], [1.0, 0.5])
