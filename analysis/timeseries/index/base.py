"""What every model of period indices answers, and how years come to count in one."""

from __future__ import annotations

from typing import Protocol

import numpy as np

from analysis.core.arrays import Floats, Ints
from analysis.core.errors import InputError

# A smaller weight makes no visible difference, and spoils the conditioning.
_LEAST_WEIGHT = 1e-7


class IndexModel(Protocol):
    """A fitted time-series model. Step 1 is the one after the last row, be that a gap or not."""

    @property
    def drift(self) -> Floats:
        """The mean yearly step of each index."""

    @property
    def drift_se(self) -> Floats: ...

    @property
    def covariance(self) -> Floats:
        """Of one year's innovations, index × index."""

    @property
    def notes(self) -> tuple[str, ...]:
        """Whatever a reader of the forecast must know."""

    def mean(self, horizon: int) -> Floats:
        """Step × index."""

    def variance(self, horizon: int) -> Floats:
        """The covariance of the simulated paths, step × index × index."""

    def simulate(self, horizon: int, paths: int, rng: np.random.Generator) -> Floats:
        """Path × step × index."""


def usable_rows(values: Floats, weights: Floats | None = None) -> tuple[Ints, Floats]:
    """The rows of a time × index array that are no gaps, and their weights, the largest being 1."""
    usable = np.isfinite(values).all(axis=1)
    if weights is None:
        rows = np.flatnonzero(usable)
        return rows, np.ones(len(rows))
    weights = np.asarray(weights, dtype=float)
    if weights.shape != usable.shape or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(f"an index of {len(values)} years needs as many weights, none negative")
    rows = np.flatnonzero(usable & (weights > 0))
    kept = weights[rows]
    return rows, np.maximum(kept / kept.max(initial=0), _LEAST_WEIGHT)
