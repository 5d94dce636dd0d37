"""A series that returns to zero, seen through estimation error: cohort effects, for one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded, lapack, solve_banded

from analysis.core.arrays import Floats

# At 0.98 a departure halves in 35 steps; beyond that it would not fade within a projection.
_PERSISTENCES = np.array([0, 0.2, 0.35, 0.5, 0.6, 0.7, 0.8, 0.85, 0.9, 0.93, 0.96, 0.98])
_VARIANCE_SHARES = np.array([1e-3, 0.01, 0.03, 0.06, *np.geomspace(0.1, 1.6, 14)])


@dataclass(frozen=True, eq=False)
class MeanReverting:
    """A stationary AR(1) series, given estimates of its first terms."""

    persistence: float
    innovation_variance: float
    estimates: Floats
    information: Floats
    """The inverse of each estimate's error variance; zero where there is no estimate."""

    def outlook(self, horizon: int) -> tuple[Floats, Floats]:
        """The mean of every term up to ``horizon`` past the last, and their precision's root."""
        information = np.pad(self.information, (0, horizon))
        diagonal, beside = _precision(
            np.array([self.persistence]), np.array([self.innovation_variance]), len(information)
        )
        root = cholesky_banded(np.array([np.roll(beside[0], 1), diagonal[0] + information]))
        evidence = information * np.pad(self.estimates, (0, horizon))
        return cho_solve_banded((root, False), evidence), root

    def mean(self, horizon: int, last: int) -> Floats:
        """The mean of the ``last`` terms that end ``horizon`` steps ahead."""
        return self.outlook(horizon)[0][-last:]

    def variance(self, horizon: int, last: int) -> Floats:
        root = self.outlook(horizon)[1][:, -last:]
        return np.square(solve_banded((0, 1), root, np.eye(last))).sum(axis=1)

    def noise(self, horizon: int, last: int, paths: int, rng: np.random.Generator) -> Floats:
        """Simulated departures from `mean`, path × term."""
        if not paths:
            return np.empty((0, last))
        root = self.outlook(horizon)[1][:, -last:]
        return lapack.dtbtrs(root, rng.standard_normal((paths, last)).T, overwrite_b=True)[0].T


def fit_reverting(
    values: Floats, information: Floats, basis: Floats
) -> tuple[Floats, MeanReverting]:
    """Split estimates into a trend in the span of ``basis`` and an AR(1) series around it.

    The series' two parameters maximise the restricted likelihood on a grid, so adding any trend
    to ``values`` changes the trend returned and nothing else.
    """
    known = information > 0
    values = np.where(known, values, 0.0)
    departures = values - _trend(values, information, basis)
    noise = 1 / information[known]
    steps = np.mean(np.diff(departures[known]) ** 2) + np.median(noise)
    persistence = np.repeat(_PERSISTENCES, len(_VARIANCE_SHARES))
    variance = np.tile(steps * _VARIANCE_SHARES, len(_PERSISTENCES))
    best = np.argmin(_restricted_deviance(persistence, variance, departures, information, basis))
    rho, innovation = float(persistence[best]), float(variance[best])

    weights = information / (1 + information * innovation / (1 - rho**2))
    trend = _trend(values, weights, basis)
    return trend, MeanReverting(rho, innovation, np.where(known, values - trend, 0.0), information)


def _trend(values: Floats, weights: Floats, basis: Floats) -> Floats:
    root = np.sqrt(weights)
    return basis @ np.linalg.lstsq(basis * root[:, None], values * root)[0]


def _precision(persistence: Floats, variance: Floats, n: int) -> tuple[Floats, Floats]:
    """The tridiagonal precision of n terms, for each pair of parameters: both are pair × n."""
    diagonal = np.repeat(((1 + persistence**2) / variance)[:, None], n, axis=1)
    diagonal[:, [0, -1]] = (1 / variance)[:, None]
    beside = np.repeat((-persistence / variance)[:, None], n, axis=1)
    beside[:, -1] = 0
    return diagonal, beside


def _restricted_deviance(
    persistence: Floats, variance: Floats, values: Floats, information: Floats, basis: Floats
) -> Floats:
    """Up to a constant, for all pairs of parameters at once, as one long tridiagonal system."""
    pairs, n = len(persistence), len(values)
    diagonal, beside = _precision(persistence, variance, n)
    pivots, lower, _ = lapack.dpttrf((diagonal + information).ravel(), beside.ravel()[:-1])
    columns = np.column_stack([basis, values]).T
    evidence = columns * information
    solved = lapack.dpttrs(pivots, lower, np.tile(evidence, pairs).T)[0].T.reshape(-1, pairs, n)
    gram = columns @ evidence.T - (solved @ evidence.T).transpose(1, 0, 2)
    trend, cross = gram[:, :-1, :-1], gram[:, :-1, -1:]
    squares = gram[:, -1, -1] - (cross * np.linalg.solve(trend, cross)).sum(axis=(1, 2))
    prior = np.log1p(-(persistence**2)) - n * np.log(variance)
    posterior = np.log(pivots).reshape(pairs, n).sum(axis=1)
    return squares + posterior - prior + np.linalg.slogdet(trend)[1]
