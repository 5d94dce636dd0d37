"""The random walk with drift, in any number of dimensions.

A year of weight w is read as the walk plus transitory noise with (1 − w)/w times the covariance of
one step: weight 1 is exact, weight 0 is a gap, and a last year of weight ½ moves the jump-off by
half of its surprise. Drift, covariance and jump-off are that model's exact least-squares estimates.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import ModelError
from analysis.timeseries.index.base import usable_rows
from analysis.timeseries.index.innovations import Innovations
from analysis.timeseries.index.settings import IndexSettings


@dataclass(eq=False, kw_only=True)
class RandomWalk:
    """The index h steps on is ``origin + (lead + h) * drift``, plus noise."""

    drift: Floats
    innovations: Innovations
    origin: Floats
    lead: float
    """Steps of drift between the origin and the last row: the length of a closing gap."""
    start_variance: float
    """The variance of the walk at the last row, in units of `covariance`."""
    drift_variance: float
    """The variance of the drift's estimate, in units of `covariance`."""
    uncertainty: tuple[str, ...]

    @property
    def covariance(self) -> Floats:
        return self.innovations.covariance

    @property
    def drift_se(self) -> Floats:
        return np.sqrt(self.drift_variance * np.diag(self.covariance))

    @property
    def notes(self) -> tuple[str, ...]:
        return self.innovations.notes

    def mean(self, horizon: int) -> Floats:
        return self.origin + self._reach(horizon)[:, None] * self.drift

    def variance(self, horizon: int) -> Floats:
        if not self.uncertainty:
            return np.zeros((horizon, *self.covariance.shape))
        scale = np.zeros(horizon)
        if "index" in self.uncertainty:
            scale += self.start_variance + np.arange(1, horizon + 1)
        if "drift" in self.uncertainty:
            scale += self.drift_variance * self._reach(horizon) ** 2
        return scale[:, None, None] * self.innovations.mean_covariance()

    def simulate(self, horizon: int, paths: int, rng: np.random.Generator) -> Floats:
        mean = self.mean(horizon)
        if not (paths and self.uncertainty and self.innovations.rank):
            return np.tile(mean, (paths, 1, 1))
        rank = self.innovations.rank
        if "index" in self.uncertainty:
            noise = rng.standard_normal((paths, horizon, rank))
            noise[:, :1] *= np.sqrt(1 + self.start_variance)
            np.cumsum(noise, axis=1, out=noise)
        else:
            noise = np.zeros((paths, horizon, rank))
        if "drift" in self.uncertainty:
            error = np.sqrt(self.drift_variance) * rng.standard_normal((paths, 1, rank))
            noise += error * self._reach(horizon)[:, None]
        result = self.innovations.mix(noise, rng)
        result += mean
        return result

    def _reach(self, horizon: int) -> Floats:
        return self.lead + np.arange(1.0, horizon + 1)


def fit_walk(values: Floats, settings: IndexSettings, weights: Floats | None = None) -> RandomWalk:
    """Fit to a time × index array. The windows count the last years that are no gaps."""
    rows, kept = usable_rows(values, weights)
    if len(rows) < 2:
        raise ModelError(f"a period index needs at least 2 years to give a drift, not {len(rows)}")
    whole = _Steps(rows, values[rows], kept)
    trend = whole.last(settings.drift_window)
    loadings = trend.slope_loadings() if settings.index == "regression" else trend.mean_loadings()
    recent = whole.last(settings.volatility_window)

    # The share of each step that is taken for transitory noise in the last year seen.
    transitory = whole.noise[-1]
    gap = float(len(values) - 1 - rows[-1])
    origin, lead, start_variance = whole.levels[-1], gap, gap
    if transitory:
        share = transitory * whole.solve(np.eye(len(whole.spans))[-1])
        origin = origin - share @ whole.changes
        lead += share @ whole.spans
        start_variance += transitory * (1 - share[-1])
    return RandomWalk(
        drift=loadings @ trend.changes,
        innovations=Innovations(
            recent.covariance(), len(recent.spans) - 1, "drift" in settings.uncertainty
        ),
        origin=origin,
        lead=lead,
        start_variance=start_variance,
        drift_variance=trend.variance_of(loadings),
        uncertainty=settings.uncertainty,
    )


def walk_residuals(values: Floats, weights: Floats | None = None) -> Floats:
    """Each year's surprise on the scale of one step, time × index; NaN in gaps and at the start."""
    rows, kept = usable_rows(values, weights)
    residuals = np.full(values.shape, np.nan)
    residuals[rows[1:]] = _Steps(rows, values[rows], kept).surprises()
    return residuals


class _Steps:
    """Changes between successive usable years, whose covariance is Ω ⊗ Σ."""

    def __init__(self, times: Ints, levels: Floats, weights: Floats) -> None:
        self.times, self.levels, self.weights = times, levels, weights
        self.spans = (times[1:] - times[:-1]).astype(float)
        self.changes = levels[1:] - levels[:-1]
        self.noise = 1 / weights - 1
        self._omega: Floats | None = None
        if self.noise.any():
            shared = np.diag(self.noise[1:-1], 1)
            self._omega = np.diag(self.spans + self.noise[1:] + self.noise[:-1]) - shared - shared.T

    def last(self, years: int | None) -> _Steps:
        if years is None or years >= len(self.times):
            return self
        return _Steps(self.times[-years:], self.levels[-years:], self.weights[-years:])

    def solve(self, right: Floats) -> Floats:
        """Ω⁻¹ times ``right``."""
        if self._omega is None:
            return (right.T / self.spans).T
        return np.asarray(np.linalg.solve(self._omega, right), dtype=float)

    def mean_loadings(self) -> Floats:
        """What each change adds to the best estimate of the drift."""
        precision = self.solve(self.spans)
        return precision / (precision @ self.spans)

    def slope_loadings(self) -> Floats:
        """What each change adds to the slope of a weighted regression of levels on time."""
        centred = self.times - np.average(self.times, weights=self.weights)
        pull = self.weights * centred
        return -np.cumsum(pull)[:-1] / (pull @ centred)

    def variance_of(self, loadings: Floats) -> float:
        spread = self.spans * loadings if self._omega is None else self._omega @ loadings
        return float(loadings @ spread)

    def surprises(self) -> Floats:
        """The changes less their drift, made independent and of equal variance."""
        errors = self.changes - self.spans[:, None] * (self.mean_loadings() @ self.changes)
        if self._omega is None:
            return errors / np.sqrt(self.spans)[:, None]
        return np.asarray(np.linalg.solve(np.linalg.cholesky(self._omega), errors), dtype=float)

    def covariance(self) -> Floats:
        surprises, dof = self.surprises(), len(self.spans) - 1
        return surprises.T @ surprises / (dof or np.nan)
