"""The choice of an ARIMA order for one index (Kan 2012, sections 2.4 and 5.4)."""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.timeseries.correlation import ljung_box
from analysis.timeseries.finding import Finding
from analysis.timeseries.index.kalman import ArimaEstimate, Order, estimate
from analysis.timeseries.unitroot import dickey_fuller, kpss

MOST_COEFFICIENTS = 3
_YEARS_A_COEFFICIENT = 8
# A root this near the unit circle undoes the differencing, and the intervals with it.
_LEAST_ROOT = 1.01


@dataclass(frozen=True, eq=False)
class TriedOrder:
    estimate: ArimaEstimate
    check: Finding
    """Ljung–Box on its residuals."""

    @property
    def admissible(self) -> bool:
        return self.estimate.converged and self.estimate.least_root >= _LEAST_ROOT

    @property
    def fault(self) -> str | None:
        """Why it is passed over, whatever its BIC."""
        if not self.admissible:
            return "root on the unit circle" if self.estimate.converged else "did not converge"
        return "autocorrelated" if self.check.rejects else None


@dataclass(frozen=True, eq=False)
class OrderSearch:
    candidates: tuple[TriedOrder, ...]
    chosen: TriedOrder


def box_jenkins(series: Floats, weights: Floats | None = None) -> OrderSearch:
    """The lowest BIC among the orders with p + q ≤ 3 whose residuals pass Ljung–Box.

    ``series`` is NaN in gaps. It is differenced once, unless Dickey–Fuller and KPSS agree that it
    is stationary. Never twice: that would carry the last years' slope on for ever.
    """
    weights = np.ones(len(series)) if weights is None else weights
    return _select(np.asarray(series, float).tobytes(), np.asarray(weights, float).tobytes())


def candidate(series: Floats, weights: Floats, order: Order) -> TriedOrder:
    fitted = estimate(series, weights, order)
    return TriedOrder(fitted, ljung_box(fitted.residuals, fitted=order[0] + order[2]))


# A chapter asks for the same selection for its table, its figure and its forecast.
@lru_cache(maxsize=64)
def _select(series_bytes: bytes, weight_bytes: bytes) -> OrderSearch:
    series, weights = np.frombuffer(series_bytes), np.frombuffer(weight_bytes)
    d = 0 if not kpss(series).rejects and dickey_fuller(series).rejects else 1
    most = min(MOST_COEFFICIENTS, int(np.isfinite(series).sum()) // _YEARS_A_COEFFICIENT)
    candidates = [candidate(series, weights, (0, d, 0))]
    for size in range(1, most + 1):
        for p in range(size + 1):
            try:
                candidates.append(candidate(series, weights, (p, d, size - p)))
            except ModelError:
                continue
    sound = [c for c in candidates if c.fault is None]
    usable = sound or [c for c in candidates if c.admissible] or candidates[:1]
    return OrderSearch(tuple(candidates), min(usable, key=lambda c: c.estimate.bic))
