"""Whether a series must be differenced: augmented Dickey–Fuller, Phillips–Perron and KPSS.

Their distributions hold for unbroken series, so each reads the longest stretch without a gap.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from typing import Any, Literal

import numpy as np

from analysis.core.arrays import Floats
from analysis.timeseries.finding import Finding

Trend = Literal["c", "ct"]
_LEAST_YEARS = 10


def longest_stretch(series: Floats) -> slice:
    """The longest run of finite values; the latest, if several are as long."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], np.isfinite(series), [0]])))
    runs = [slice(int(a), int(b)) for a, b in zip(edges[::2], edges[1::2], strict=True)]
    return max(reversed(runs), key=lambda run: run.stop - run.start, default=slice(0, 0))


def dickey_fuller(series: Floats, trend: Trend = "c") -> Finding:
    """Against stationarity about a level (``c``) or a line (``ct``); lags by BIC."""
    from arch.unitroot import ADF

    def test(values: Floats) -> Any:
        return ADF(values, trend=trend, max_lags=_short_lags(values), method="bic")

    return _run("Augmented Dickey–Fuller", test, series, _stationary(trend), _UNIT_ROOT)


def phillips_perron(series: Floats, trend: Trend = "c") -> Finding:
    from arch.unitroot import PhillipsPerron

    def test(values: Floats) -> Any:
        return PhillipsPerron(values, trend=trend, lags=_short_lags(values))

    return _run("Phillips–Perron", test, series, _stationary(trend), _UNIT_ROOT)


def kpss(series: Floats, trend: Trend = "c") -> Finding:
    """Here stationarity is the null hypothesis."""
    from arch.unitroot import KPSS

    def test(values: Floats) -> Any:
        return KPSS(values, trend=trend, lags=_short_lags(values))

    about = _ABOUT[trend]
    return _run(
        "KPSS", test, series, f"Not stationary {about}.", f"Stationarity {about} is not rejected."
    )


_ABOUT = {"c": "about a level", "ct": "about a line"}
_UNIT_ROOT = "A unit root is not rejected."


def _stationary(trend: Trend) -> str:
    return f"Stationary {_ABOUT[trend]}."


def _short_lags(values: Floats) -> int:
    """Schwert's short rule."""
    return int(4 * (len(values) / 100) ** 0.25)


def _run(
    name: str, test: Callable[[Floats], Any], series: Floats, rejected: str, otherwise: str
) -> Finding:
    from arch.utility.exceptions import InfeasibleTestException

    values = series[longest_stretch(series)]
    if len(values) < _LEAST_YEARS:
        return Finding.untestable(name, f"it needs {_LEAST_YEARS} years without a gap")
    if np.diff(values).std() <= 1e-12 * np.abs(values).max():
        return Finding.untestable(name, "the series is a straight line")
    try:
        with warnings.catch_warnings(action="ignore"):
            result = test((values - values.mean()) / values.std())
            statistic, p = result.stat, result.pvalue
    except (InfeasibleTestException, np.linalg.LinAlgError):
        return Finding.untestable(name, "its regression is singular")
    return Finding.judged(name, statistic, p, rejected=rejected, otherwise=otherwise)
