"""Autocorrelations and the Ljung–Box test of a series that may have gaps (NaN)."""

from __future__ import annotations

import numpy as np
from scipy.linalg import toeplitz
from scipy.special import chdtrc

from analysis.core.arrays import Floats
from analysis.timeseries.finding import Finding


def acf(series: Floats, lags: int) -> Floats:
    """At lags 1 to ``lags``. A gap adds nothing to a sum, and the years keep their distances."""
    seen = np.isfinite(series)
    centred = np.where(seen, series - series[seen].mean(), 0.0)
    if not centred.any():
        return np.zeros(lags)
    return _lagged_products(centred, lags) / (centred @ centred)


def pacf(series: Floats, lags: int) -> Floats:
    """At lags 1 to ``lags``: the last coefficient of each Yule–Walker system."""
    rho = np.concatenate([[1.0], acf(series, lags)])
    solutions = (np.linalg.solve(toeplitz(rho[:k]), rho[1 : k + 1]) for k in range(1, lags + 1))
    return np.array([solution[-1] for solution in solutions])


def ljung_box(residuals: Floats, lags: int | None = None, fitted: int = 0) -> Finding:
    """``fitted`` is the number of ARMA coefficients. Each lag is scaled by its count of pairs."""
    seen = np.isfinite(residuals).astype(float)
    count = int(seen.sum())
    if lags is None:
        lags = max(min(10, count // 5), fitted + 3)
    name = f"Ljung–Box, {lags} lags"
    pairs = _lagged_products(seen, lags)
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


def _lagged_products(values: Floats, lags: int) -> Floats:
    return np.array([values[lag:] @ values[:-lag] for lag in range(1, lags + 1)])
