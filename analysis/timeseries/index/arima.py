"""Several period indices, each with its own ARIMA model, joined by correlated innovations."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.timeseries.index.base import usable_rows
from analysis.timeseries.index.innovations import Innovations
from analysis.timeseries.index.kalman import ArimaEstimate, estimate, order_name
from analysis.timeseries.index.settings import IndexSettings


@dataclass(eq=False, kw_only=True)
class Arima:
    """Paths draw the drift and the covariance; the ARMA coefficients vary only in a bootstrap."""

    estimates: tuple[ArimaEstimate, ...]
    innovations: Innovations
    uncertainty: tuple[str, ...]
    notes: tuple[str, ...]

    @property
    def covariance(self) -> Floats:
        return self.innovations.covariance

    @property
    def drift(self) -> Floats:
        """Under d = 2 the slope that the forecast settles on; under d = 0 there is none."""
        slopes = np.diff(self.mean(200)[-2:], axis=0)[0]
        pairs = zip(self.estimates, slopes, strict=True)
        return np.array([(0.0, e.constant, slope)[e.order[1]] for e, slope in pairs])

    @property
    def drift_se(self) -> Floats:
        factors = [e.constant_variance if e.order[1] == 1 else np.nan for e in self.estimates]
        return np.sqrt(np.diag(self.covariance) * factors)

    def mean(self, horizon: int) -> Floats:
        return np.column_stack([e.mean(horizon) for e in self.estimates])

    def variance(self, horizon: int) -> Floats:
        loadings = self._loadings(horizon)
        return np.einsum("ihs,jhs->hij", loadings, loadings) * self.innovations.mean_covariance()

    def simulate(self, horizon: int, paths: int, rng: np.random.Generator) -> Floats:
        loadings = self._loadings(horizon)
        normals = rng.standard_normal((paths, loadings.shape[2], self.innovations.rank))
        shocks = self.innovations.mix(normals, rng)
        noise = [shocks[:, :, i] @ loading.T for i, loading in enumerate(loadings)]
        return self.mean(horizon) + np.stack(noise, axis=-1)

    def _loadings(self, horizon: int) -> Floats:
        """Index × step × source: each step's error as a sum of independent innovations."""
        width = max(len(e.state) for e in self.estimates)
        loadings = np.zeros((len(self.estimates), horizon, horizon + width + 1))
        for loading, fitted in zip(loadings, self.estimates, strict=True):
            future, start, constant = fitted.responses(horizon)
            if "index" in self.uncertainty:
                loading[:, : horizon + start.shape[1]] = np.hstack([future, start])
            if "drift" in self.uncertainty:
                loading[:, -1] = constant
        return loadings


def arima_inputs(
    values: Floats, settings: IndexSettings, weights: Floats | None = None
) -> tuple[Floats, Floats]:
    """Time × index with NaN in every gap and before the drift window, and the rows' weights."""
    rows, kept = usable_rows(values, weights)
    window = slice(-(settings.drift_window or len(rows)), None)
    series, full = np.full(values.shape, np.nan), np.ones(len(values))
    series[rows[window]], full[rows[window]] = values[rows[window]], kept[window]
    return series, full


def fit_arima(
    values: Floats,
    settings: IndexSettings,
    weights: Floats | None = None,
    like: Arima | None = None,
) -> Arima:
    series, weights = arima_inputs(values, settings, weights)
    notes: list[str] = []
    estimates = []
    for i, column in enumerate(series.T):
        which = f"period index {i + 1}" if series.shape[1] > 1 else "the period index"
        if like is not None:
            fitted = estimate(column, weights, like.estimates[i].order, like.estimates[i])
        elif settings.order is not None:
            fitted = estimate(column, weights, settings.order)
            if not fitted.converged:
                raise ModelError(f"{order_name(fitted.order)} did not converge on {which}")
        else:
            from analysis.timeseries.index.boxjenkins import box_jenkins

            chosen = box_jenkins(column, weights).chosen
            fitted = chosen.estimate
            doubt = "; no candidate passed the Ljung–Box test" if chosen.fault else ""
            notes.append(f"Box–Jenkins chose {order_name(fitted.order)} for {which}{doubt}.")
        estimates.append(fitted)
    innovations = _innovations(estimates, settings)
    return Arima(
        estimates=tuple(estimates),
        innovations=innovations,
        uncertainty=settings.uncertainty,
        notes=(*notes, *innovations.notes),
    )


def _innovations(estimates: list[ArimaEstimate], settings: IndexSettings) -> Innovations:
    residuals = np.column_stack([e.residuals for e in estimates])
    residuals = residuals[np.isfinite(residuals).all(axis=1)]
    # The fitted coefficients take their share of every residual's variance.
    free = np.array([1 - e.n_coefficients / e.n_obs for e in estimates])
    if settings.volatility_window:
        residuals = residuals[1 - settings.volatility_window :]
    scaled = residuals / np.sqrt(free)
    dof = max(1, round(len(scaled) * free.min()))
    return Innovations(scaled.T @ scaled / len(scaled), dof, "drift" in settings.uncertainty)
