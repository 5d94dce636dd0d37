"""The deviance of counts, cell by cell. An impossible count gives infinity or NaN, silently."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import gammaincinv, xlog1py, xlogy

from analysis.core.arrays import Floats


def poisson_deviance(observed: Floats, expected: Floats) -> Floats:
    """Zero in a cell where nothing is expected and nothing observed."""
    with np.errstate(all="ignore"):
        return 2 * (_log_ratio_term(observed, expected) + (expected - observed))


def binomial_deviance(observed: Floats, expected: Floats, lives: Floats) -> Floats:
    with np.errstate(all="ignore"):
        survivors = _log_ratio_term(lives - observed, lives - expected)
        return 2 * (_log_ratio_term(observed, expected) + survivors)


def negative_binomial_deviance(observed: Floats, expected: Floats, shape: Floats) -> Floats:
    """For the variance μ + μ² / ``shape``."""
    with np.errstate(all="ignore"):
        rest = xlog1py(observed + shape, (observed - expected) / (expected + shape))
        return 2 * (_log_ratio_term(observed, expected) - rest)


def _log_ratio_term(observed: Floats, expected: Floats) -> Floats:
    """d log(d / μ), with its limit of 0 at d = 0."""
    return xlogy(observed, np.where((observed == 0) & (expected == 0), 1.0, observed / expected))


def poisson_interval(deaths: ArrayLike, levels: tuple[float, float]) -> Floats:
    """The exact confidence limits of the mean behind each count: 2 × count."""
    counts = np.asarray(deaths, dtype=float)
    low = np.nan_to_num(gammaincinv(counts, levels[0]))
    return np.array([low, gammaincinv(counts + 1, levels[1])])
