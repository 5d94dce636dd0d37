"""Cells and cohorts whose deaths do not agree with those around them."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Bools, Floats
from analysis.core.numerics.deviance import (
    poisson_deviance,
)
from analysis.data.population import Experience
from analysis.data.quality.bands import NORMAL_MAD

_REACH = 3
_OUTLIER_SCORE, _OUTLIER_GAP = 5.0, 1.25
_COHORT_SCORE, _COHORT_GAP = 5.0, 1.04
_COHORT_CELLS = 5
_ROUNDS = 5


def outliers_and_cohorts(data: Experience) -> tuple[Floats, dict[int, float]]:
    """Observed over expected deaths: of each outlier (NaN elsewhere), and of suspect cohorts."""
    deaths = np.where(data.observed, data.deaths, 0.0)
    lived = np.where(data.observed, np.maximum(data.central_exposure, 0), 0.0)
    trusted = lived > 0
    # An outlier spoils what its neighbours are judged by, so the worst are set aside first.
    for _ in range(_ROUNDS):
        expected, inflation = _expected(deaths, lived, trusted)
        judged = (lived > 0) & (expected > 0)
        expected = np.where(judged, expected, 1.0)
        size = np.sqrt(np.maximum(poisson_deviance(deaths, expected), 0))
        size = np.where(judged, size / np.sqrt(inflation), np.nan)
        spread = _spread(size)
        far = (deaths > expected * _OUTLIER_GAP) | (deaths < expected / _OUTLIER_GAP)
        score = np.where(judged & far, size / spread, 0.0)
        rest = score * trusted
        worst = (rest > _OUTLIER_SCORE) & (rest == _around(_around(rest, 0).max(0), 1).max(0))
        if not worst.any():
            break
        trusted = trusted & ~worst
    outliers = np.where((score > _OUTLIER_SCORE) & ~trusted, deaths / expected, np.nan)

    used = judged & trusted
    born = (data.years - data.ages[:, None])[used]
    cohorts, group, cells = np.unique(born, return_inverse=True, return_counts=True)
    parts = (deaths, expected, expected * inflation * spread**2)
    seen, due, variance = (np.bincount(group, part[used]) for part in parts)
    # A cohort's own cells are among its neighbours' neighbours, which overstates its distance.
    ratios = (seen / due) ** (2 * _REACH / (2 * _REACH + 1))
    suspect = (ratios > _COHORT_GAP) | (ratios < 1 / _COHORT_GAP)
    suspect &= (np.abs(seen - due) > _COHORT_SCORE * np.sqrt(variance)) & (cells >= _COHORT_CELLS)
    return outliers, {int(cohorts[i]): float(ratios[i]) for i in np.flatnonzero(suspect)}


def _expected(deaths: Floats, lived: Floats, trusted: Bools) -> tuple[Floats, Floats]:
    """Deaths at the age's rate in the years around, times the year's level at the ages around.

    With them comes the factor by which their own sampling error inflates a Poisson variance.
    """
    counted = deaths * trusted
    at_age = _around(counted, 1).sum(axis=0) - counted
    exposed = _around(lived * trusted, 1).sum(axis=0) - lived * trusted
    standard = lived * (at_age + 0.5) / np.where(exposed > 0, exposed, np.inf)
    usable = trusted & (standard > 0)
    in_year, due = (
        _around(part * usable, 0).sum(axis=0) - part * usable + 1 for part in (deaths, standard)
    )
    expected = standard * in_year / due
    return expected, 1 + expected * (1 / (at_age + 0.5) + 1 / in_year)


def _around(values: Floats, axis: int) -> Floats:
    """The array shifted by each step within reach along ``axis``, stacked on a new first axis."""
    padded = np.pad(values, [(_REACH, _REACH) if i == axis else (0, 0) for i in range(2)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, 2 * _REACH + 1, axis=axis)
    return np.moveaxis(windows, -1, 0)


def _spread(size: Floats) -> Floats:
    """The scatter of cells relative to Poisson noise: the larger of their age's and year's."""
    typical = []
    for axis in (1, 0):
        middle = np.isfinite(size).sum(axis=axis, keepdims=True) // 2
        median = np.take_along_axis(np.sort(size, axis=axis), middle, axis=axis)
        typical.append(np.where(middle >= 4, median, 0.0))
    return np.maximum(np.maximum(*typical) / NORMAL_MAD, 1.0)
