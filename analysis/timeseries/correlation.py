"""Autocorrelations and the Ljung–Box test of a series that may have gaps (NaN)."""

from __future__ import annotations

import numpy as np
from scipy.special import chdtrc

from analysis.core.arrays import Floats
from analysis.timeseries.finding import Finding


def acf(series: Floats, lags: int) -> Floats:
    """At lags 1 to ``lags``. A gap adds nothing to a sum, and the years keep their distances."""
    from statsmodels.tsa import stattools

    seen = np.isfinite(series)
    if not np.ptp(series[seen]):
        return np.zeros(lags)
    found = stattools.acf(
        np.where(seen, series, np.nan), nlags=lags, fft=False, missing="conservative"
    )[1:]
    return np.pad(found, (0, lags - len(found)))


def pacf(series: Floats, lags: int) -> Floats:
    """At lags 1 to ``lags``: the last coefficient of each Yule–Walker system."""
    from statsmodels.tsa.stattools import levinson_durbin

    return levinson_durbin(np.append(1.0, acf(series, lags)), lags, isacov=True)[2][1:]


def ljung_box(residuals: Floats, lags: int | None = None, fitted: int = 0) -> Finding:
    """``fitted`` is the number of ARMA coefficients. Each lag is scaled by its count of pairs."""
    seen = np.isfinite(residuals).astype(float)
    count = int(seen.sum())
    if lags is None:
        lags = max(min(10, count // 5), fitted + 3)
    name = f"Ljung–Box, {lags} lags"
    pairs = np.array([seen[lag:] @ seen[:-lag] for lag in range(1, lags + 1)])
    if lags <= fitted or not pairs.all():
        return Finding.untestable(name, "too few years")
    statistic = count * (count + 2) * np.sum(acf(residuals, lags) ** 2 / pairs)
    return Finding.judged(
        name,
        statistic,
        chdtrc(lags - fitted, statistic),
        rejected="The innovations are autocorrelated, so the model misstates long-run uncertainty.",
        otherwise="The innovations show no autocorrelation.",
    )
