"""The time-series model of a fit's period indices, as the settings ask for it."""

from __future__ import annotations

import numpy as np

from analysis.core.arrays import Floats
from analysis.timeseries.index.arima import Arima, fit_arima
from analysis.timeseries.index.base import IndexModel
from analysis.timeseries.index.settings import IndexSettings
from analysis.timeseries.index.walk import fit_walk

__all__ = ["IndexModel", "fit_index"]


def fit_index(
    values: Floats,
    settings: IndexSettings,
    weights: Floats | None = None,
    *,
    like: IndexModel | None = None,
) -> IndexModel:
    """Fit to a time × index array, in which a row with a NaN or with weight zero is a gap.

    Weights are relative to the largest. For a mortality fit they are ``data.weights.max(axis=0)``.
    A bootstrap replicate passes the original model as ``like``, to keep its ARIMA orders (Kan 2012,
    section 2.5).
    """
    values = np.asarray(values, dtype=float)
    if values.ndim == 1:
        values = values[:, None]
    if settings.index == "arima":
        return fit_arima(values, settings, weights, like if isinstance(like, Arima) else None)
    return fit_walk(values, settings, weights)
