"""Quantiles of many small samples by one sort, which is several times as fast as NumPy's way."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np

from analysis.core.arrays import Floats


def at_ranks(samples: Any, ranks: Floats, axis: int = 0) -> Floats:
    """Rank × the other axes: the sorted samples, interpolated at ranks that count from 0."""
    ordered = np.moveaxis(samples, axis, -1).copy()
    ordered.sort()
    return _interpolated(ordered, ranks)


def quantiles(samples: Any, levels: Sequence[float]) -> Floats:
    """As ``np.quantile(samples, levels, axis=0)``, for samples without NaN."""
    return at_ranks(samples, np.asarray(levels) * (len(samples) - 1))


def of_sorted(ordered: Any, levels: Sequence[float]) -> Floats:
    """The `quantiles` of samples that are sorted along their last axis."""
    return _interpolated(ordered, np.asarray(levels) * (ordered.shape[-1] - 1))


def harrell_davis(sample: Floats, level: float) -> tuple[float, float]:
    """Harrell and Davis's (1982) estimate of a quantile, and its standard error by the jackknife.

    SciPy has both, in a module that takes half a second to import.
    """
    from scipy.special import betainc

    def weights(n: int) -> Floats:
        return np.diff(betainc((n + 1) * level, (n + 1) * (1 - level), np.linspace(0, 1, n + 1)))

    ordered, count = np.sort(sample), len(sample)
    # To leave out the next larger value instead moves one of the others down by their gap.
    moves = np.append(0, np.cumsum(weights(count - 1) * np.diff(ordered)))
    return float(weights(count) @ ordered), float(np.sqrt((count - 1) * moves.var()))


def _interpolated(ordered: Any, ranks: Floats) -> Floats:
    below, above = (
        ordered[..., np.floor(ranks).astype(int)],
        ordered[..., np.ceil(ranks).astype(int)],
    )
    return np.moveaxis(below + ranks % 1 * (above - below), -1, 0)
