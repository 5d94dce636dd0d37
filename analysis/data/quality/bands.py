"""Death rates of some years against those of others, by age band and with standard errors."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.special import xlogy

from analysis.core.arrays import Bools, Floats, Ints
from analysis.data.population import Experience

NEIGHBOURS = 4
"""The years on one side with which a year is compared."""
_EDGES = (20, 40, 50, 60, 70, 80, 90)
_LEAST_AGES = 3
_LOCAL_YEARS, _LEAST_LOCAL_YEARS = 25, 8
_USUAL_DRIFT, _DRIFT_SD, _DRIFT_RANGE = -0.015, 0.012, (-0.05, 0.01)
_LEAST_VARIATION, _UNKNOWN_VARIATION = 0.018, 0.025
NORMAL_MAD = 0.6745
"""The median absolute deviation of a standard normal."""


@dataclass(frozen=True, eq=False)
class Contrast:
    """Band × year. Where there is nothing to compare, the change and the score are 0."""

    change: Floats
    """The log of the ratio of death rates, net of the trend."""
    error: Floats
    """Its standard error, from Poisson noise and ordinary year-to-year variation."""
    deaths: Floats
    known: Bools

    @property
    def score(self) -> Floats:
        return self.change / self.error


class Bands:
    """Every run of neighbouring age groups of one sex. The first is all ages together.

    Cells without weight are not read. The trend and the ordinary variation around each year are
    those of the ``ordinary`` years.
    """

    def __init__(self, data: Experience, ordinary: Bools) -> None:
        used = (data.weights > 0) & (data.central_exposure > 0)
        self.deaths = np.where(used, data.deaths, 0.0)
        self.lived = np.where(used, data.central_exposure, 0.0)
        self.years = data.years
        first, end = int(data.ages[0]), int(data.ages[-1]) + 1
        edges = [first, *(e for e in _EDGES if first + _LEAST_AGES <= e <= end - _LEAST_AGES), end]
        self.ages = [(low, high - 1) for low in edges for high in edges[::-1] if high > low]
        self.members = np.array([(data.ages >= a) & (data.ages <= b) for a, b in self.ages], float)
        self._drift, self._variation = self._usual(ordinary & used.any(axis=0))

    def contrast(self, these: Floats, those: Floats) -> Contrast:
        """Column t of each matrix marks with ones the years that are pooled for year t."""
        change, noise, deaths, known = self._raw(these, those)
        lag = self._centre(these) - self._centre(those)
        # A level wanders: the variation was measured over the usual distance to the neighbours.
        distance = np.maximum(np.abs(lag) / ((NEIGHBOURS + 1) / 2), 1)
        error = np.sqrt(noise + self._variation * distance)
        return Contrast(np.where(known, change - self._drift * lag, 0.0), error, deaths, known)

    def _centre(self, marked: Floats) -> Floats:
        return self.years @ marked / np.maximum(marked.sum(axis=0), 1)

    def _raw(self, these: Floats, those: Floats) -> tuple[Floats, Floats, Floats, Bools]:
        """The log ratio, its Poisson variance, the deaths in ``these``, and where it is known.

        Given an age's deaths on both sides, its share in ``these`` is binomial. So ages that one
        side lacks drop out, and a cell of few lives cannot mislead.
        """
        here, there = self.lived @ these, self.lived @ those
        shared = (here > 0) & (there > 0)
        own = shared * (self.deaths @ these)
        both = own + shared * (self.deaths @ those)
        share = here / np.where(shared, here + there, np.inf)
        seen, due, total = (self.members @ part for part in (own, both * share, both))
        known = total > 0
        due, total = np.where(known, due, 1.0), np.where(known, total, 2.0)
        rest, other = np.maximum(total - seen, 0), np.maximum(total - due, 1e-9)
        # Mantel and Haenszel's ratio, with a tenth of a death so that none at all has a logarithm.
        above, below = (self.members @ part for part in (own * (1 - share), (both - own) * share))
        change = np.log((above + 0.1) / (below + 0.1))
        # The variance that gives the likelihood ratio's score, which holds for few deaths too.
        deviance = 2 * (xlogy(seen, seen / due) + xlogy(rest, rest / other))
        far = deviance > 1
        noise = np.where(far, change**2 / np.where(far, deviance, 1.0), 1 / due + 1 / other)
        return change, noise, seen, known

    def _usual(self, ordinary: Bools) -> tuple[Floats, Floats]:
        """The yearly drift and the variance beyond Poisson noise, from medians around each year."""
        count, before = len(self.years), nearest(ordinary, -1)
        columns = np.flatnonzero(ordinary & before.any(axis=0))
        shape = (len(self.ages), count)
        if len(columns) < _LEAST_LOCAL_YEARS:
            return np.full(shape, _USUAL_DRIFT), np.full(shape, _UNKNOWN_VARIATION**2)
        change, noise, _, _ = self._raw(np.eye(count), before)
        lag = self.years - self._centre(before)
        width = min(_LOCAL_YEARS, len(columns))
        windows = columns[np.arange(len(columns) - width + 1)[:, None] + np.arange(width)]
        change, lag, noise = change[:, windows], lag[windows], _median(noise[:, windows])
        own = _median(change / lag)
        scatter = (_median(np.abs(change - own[..., None] * lag)) / NORMAL_MAD) ** 2
        doubt = np.maximum(scatter, noise) / width / NEIGHBOURS
        drift = _USUAL_DRIFT + (own - _USUAL_DRIFT) * _DRIFT_SD**2 / (_DRIFT_SD**2 + doubt)
        # Scatter is taken for more than Poisson noise only beyond its own standard error.
        variation = np.maximum(scatter - noise * (1 + 2.3 / np.sqrt(width)), _LEAST_VARIATION**2)
        place = np.searchsorted(columns, np.arange(count)) - width // 2
        place = np.clip(place, 0, len(windows) - 1)
        return np.clip(drift, *_DRIFT_RANGE)[:, place], variation[:, place]


def nearest(usable: Bools, side: int, count: int = NEIGHBOURS, *, own: bool = False) -> Floats:
    """Column t marks the ``count`` usable years before (−1) or after (1) t; from t if ``own``."""
    position: Ints = np.arange(len(usable))
    marked = usable[:, None] & (side * (position[:, None] - position) >= (0 if own else 1))
    rank = np.cumsum(marked[::side], axis=0)[::side]
    return (marked & (rank <= count)).astype(float)


def _median(values: Floats) -> Floats:
    ordered, width = np.sort(values), values.shape[-1]
    return (ordered[..., (width - 1) // 2] + ordered[..., width // 2]) / 2
