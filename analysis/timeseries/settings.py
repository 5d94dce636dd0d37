"""How period indices are projected."""

from __future__ import annotations

from typing import Literal

from pydantic import Field

from analysis.settings import Settings, Whole


class IndexSettings(Settings):
    index: Literal["random-walk", "arima", "regression"] = "random-walk"
    """The time-series model: a random walk with drift, ARIMA, or a walk whose drift is the slope
    of a linear regression (Wohlfart 8.3)."""
    order: tuple[Whole, Whole, Whole] | None = None
    """The ARIMA order (p, d, q); chosen by Box–Jenkins where not given (Kan 2.4)."""
    drift_window: Whole | None = Field(default=None, ge=2)
    """How many of the last years estimate the drift; all by default (Binder 9)."""
    volatility_window: Whole | None = Field(default=None, ge=3)
    """How many of the last years estimate the volatility; all by default (Binder 9)."""
    uncertainty: tuple[Literal["index", "drift"], ...] = ("index", "drift")
    """What varies between paths: the `index`'s own noise, and its `drift` and covariance."""
