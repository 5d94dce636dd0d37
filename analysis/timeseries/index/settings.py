"""How period indices are projected."""

from __future__ import annotations

from typing import Annotated, Literal

from pydantic import Field, model_validator

from analysis.core.settings import Settings, Whole

Lags = Annotated[Whole, Field(ge=0, le=5)]
Differences = Annotated[Whole, Field(ge=0, le=2)]


class IndexSettings(Settings):
    index: Literal["random-walk", "arima", "regression"] = "random-walk"
    """The time-series model: a random walk with drift, ARIMA, or a walk whose drift is the slope
    of a linear regression (Wohlfart 2006, section 8.3)."""
    order: tuple[Lags, Differences, Lags] | None = None
    """The ARIMA order (p, d, q); chosen for each index by Box–Jenkins where not given (Kan 2012,
    section 2.4). With d = 0 the model has a mean, with d = 1 a drift, and with d = 2 neither."""
    drift_window: Whole | None = Field(default=None, ge=2)
    """How many of the last years estimate the drift, and under ARIMA the whole model; all by
    default (Binder 2014, section 9). Years that are left out do not count."""
    volatility_window: Whole | None = Field(default=None, ge=3)
    """How many of the last years estimate the volatility; all by default (Binder 2014, section
    9)."""
    uncertainty: tuple[Literal["index", "drift"], ...] = ("index", "drift")
    """What varies between paths: `index` is the index's yearly innovations (process risk), and
    `drift` the estimation error of its drift and covariance (parameter risk)."""

    @model_validator(mode="after")
    def _order_needs_arima(self) -> IndexSettings:
        if self.order is not None and self.index != "arima":
            raise ValueError("`order` applies to ARIMA only; add `index: arima` or remove it")
        return self
