"""One ARIMA model of one index, by exact maximum likelihood in statsmodels' Kalman filter.

Gaps are missing observations, and a year of weight w has transitory noise of (1 − w)/w times the
innovation variance, as in the random walk.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError

Order = tuple[int, int, int]
_SPARE_YEARS = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class ArimaEstimate:
    """The index is ``offset + constant * trend(t)`` plus an ARIMA process in state-space form."""

    order: Order
    constant: float
    """The mean (d = 0) or the drift (d = 1); zero for d = 2."""
    ar: Floats
    ma: Floats
    loglik: float
    converged: bool
    residuals: Floats
    """One-step errors scaled to the variance of an innovation; NaN in gaps and at the start."""
    constant_variance: float
    """In units of the innovation variance, given the ARMA coefficients; so is `state_variance`."""
    offset: float
    state: Floats
    """At the last row, given all the data."""
    state_variance: Floats
    trend_state: Floats
    """The state that the trend alone would leave: how `state` moves with the constant."""
    transition: Floats
    design: Floats
    selection: Floats

    @property
    def n_coefficients(self) -> int:
        return _coefficients(self.order)

    @property
    def n_obs(self) -> int:
        return int(np.isfinite(self.residuals).sum())

    @property
    def aic(self) -> float:
        return 2 * (self.n_coefficients + 1) - 2 * self.loglik

    @property
    def bic(self) -> float:
        return float(np.log(self.n_obs)) * (self.n_coefficients + 1) - 2 * self.loglik

    @property
    def least_root(self) -> float:
        """The smallest modulus among the roots of the AR and MA polynomials."""
        inverse = np.concatenate([np.roots([1, *-self.ar]), np.roots([1, *self.ma])])
        return 1 / max(np.abs(inverse).max(initial=0.0), 1e-300)

    def mean(self, horizon: int) -> Floats:
        return (
            self.offset + self.constant * self._ahead(horizon) + self._views(horizon) @ self.state
        )

    def responses(self, horizon: int) -> tuple[Floats, Floats, Floats]:
        """How each step ahead answers to standard errors in innovations, state and constant."""
        views = self._views(horizon)
        psi = np.concatenate([[self.design @ self.selection], views[:-1] @ self.selection])
        lag = np.arange(horizon)[:, None] - np.arange(horizon)
        sizes, axes = np.linalg.eigh(self.state_variance)
        start = (views @ (axes * np.sqrt(np.maximum(sizes, 0))))[:, ::-1]
        start *= np.where(start[0] < 0, -1, 1)
        constant = self._ahead(horizon) - views @ self.trend_state
        return np.tril(psi[lag]), start, constant * np.sqrt(self.constant_variance)

    def _views(self, horizon: int) -> Floats:
        """Row h turns the last state into the forecast h + 1 steps on."""
        rows = [self.design]
        for _ in range(horizon):
            rows.append(rows[-1] @ self.transition)
        return np.array(rows[1:])

    def _ahead(self, horizon: int) -> Floats:
        return _trend(len(self.residuals) + np.arange(horizon), self.order[1])


def order_name(order: Order) -> str:
    return "ARIMA({},{},{})".format(*order)


def estimate(
    series: Floats, weights: Floats, order: Order, start: ArimaEstimate | None = None
) -> ArimaEstimate:
    """``series`` is NaN in gaps; ``weights`` are in (0, 1]. ``start`` gives starting values."""
    p, d, _ = order
    rows = np.flatnonzero(np.isfinite(series))
    needed = d + _coefficients(order) + _SPARE_YEARS
    if len(rows) < needed:
        raise ModelError(f"{order_name(order)} needs at least {needed} years, not {len(rows)}")
    steps = np.diff(series[rows]) / np.diff(rows)
    scale = float(steps.std())
    if scale <= 1e-12 * np.abs(series[rows]).max():
        raise ModelError("the index is a straight line, which leaves ARIMA nothing to estimate")
    offset = float(series[rows[0]] if d else series[rows].mean())
    trend = _trend(np.arange(len(series)) - rows[0], d)
    noise = np.where(np.isfinite(series), 1 / weights - 1, 0.0)
    burn = int(rows[d - 1]) + 1 if d else 0

    with warnings.catch_warnings(action="ignore"):
        model = _model((series - offset) / scale, trend if d < 2 else None, order, noise, burn)
        guess = np.zeros(model.k_params)
        guess[: d == 1] = steps.mean() / scale
        try:
            found, converged = _maximise(model, guess, start)
            run = model.filter(found, return_ssm=True)
            arma = found[d < 2 :]
            masked = np.where(np.isfinite(series), trend, np.nan)
            trend_run = _model(masked, None, order, noise, burn).filter(arma, return_ssm=True)
        except (np.linalg.LinAlgError, ValueError) as error:
            raise ModelError(f"{order_name(order)} cannot be estimated: {error}") from error

    spread = np.sqrt(run.forecasts_error_cov[0, 0] / run.scale)
    residuals = scale * run.forecasts_error[0] / spread
    residuals[:burn] = np.nan
    counted = np.isfinite(residuals)
    information = np.sum((trend_run.forecasts_error[0] / spread)[counted] ** 2)
    count = int(counted.sum())
    variance = np.mean(residuals[counted] ** 2)
    constant = float(found[0] * scale) if d < 2 else 0.0
    return ArimaEstimate(
        order=order,
        constant=constant,
        ar=arma[:p],
        ma=arma[p:],
        loglik=-count / 2 * (np.log(2 * np.pi * variance) + 1) - np.log(spread[counted]).sum(),
        converged=converged,
        residuals=residuals,
        constant_variance=1 / information if d < 2 else 0.0,
        offset=offset - (d == 1) * constant * rows[0],
        state=scale * run.filtered_state[:, -1],
        state_variance=run.filtered_state_cov[:, :, -1] / run.scale,
        trend_state=trend_run.filtered_state[:, -1]
        + (d == 1) * rows[0] * np.eye(model.k_states)[0],
        transition=run.transition[:, :, 0].copy(),
        design=run.design[0, :, 0].copy(),
        selection=run.selection[:, 0, 0].copy(),
    )


def _model(values: Floats, trend: Floats | None, order: Order, noise: Floats, burn: int) -> Any:
    from statsmodels.tsa.statespace.sarimax import SARIMAX

    model = SARIMAX(values, exog=trend, order=order, concentrate_scale=True)
    model.loglikelihood_burn = burn
    if noise.any():
        model["obs_cov"] = noise[None, None, :]
    return model


def _maximise(model: Any, neutral: Floats, start: ArimaEstimate | None) -> tuple[Floats, bool]:
    from scipy.optimize import minimize

    if not model.k_params:
        return neutral, True
    guess = neutral.copy()
    if start is not None:
        known = np.concatenate([start.ar, start.ma])
        guess[len(guess) - len(known) :] = known

    def loss(free: Floats) -> float:
        value = -model.loglike(free, transformed=False) / model.nobs
        return float(value) if np.isfinite(value) else 1e6

    result = minimize(
        loss, model.untransform_params(guess), method="L-BFGS-B", options={"eps": 1e-5}
    )
    flat = np.abs(result.jac).max() < 1e-2
    return model.transform_params(result.x), bool(result.success or flat)


def _coefficients(order: Order) -> int:
    return order[0] + order[2] + (order[1] < 2)


def _trend(times: Any, differences: int) -> Floats:
    return times.astype(float) if differences == 1 else np.full(len(times), float(not differences))
