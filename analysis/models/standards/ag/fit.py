"""A fit of the AG model, and its projection."""

from __future__ import annotations

from dataclasses import dataclass, field
from functools import cached_property, partial

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats, Ints, age_year_frame, to_probability
from analysis.core.settings import MAX_HORIZON
from analysis.models.base import Fit
from analysis.models.forecast import ForecastSettings, Projection, check_count
from analysis.models.standards.ag.series import Dynamics
from analysis.models.standards.ag.surface import LAST_AGE, Surface
from analysis.timeseries.shocks.treatment import shock_warning

_OWN_SERIES = (
    "Its time series are those of the standard: `index`, `order`, `drift_window` and "
    "`volatility_window` of `forecast` do not apply to it."
)


@dataclass(frozen=True, eq=False, kw_only=True)
class CovidTerm:
    """X: as estimated in its ``years``, and fading after the last of them."""

    years: Ints
    values: Floats
    eta: float
    permanent: float = 0.0

    def on(self, years: Ints) -> Floats:
        left = self.eta ** np.maximum(years - self.years[-1], 0)
        known = np.interp(years, self.years, self.values, left=0.0)
        return known * (self.permanent + (1 - self.permanent) * left)


@dataclass(eq=False, kw_only=True, repr=False)
class AgFit(Fit):
    """``fitted`` is derived. After the trend's last year it is the best estimate."""

    fitted: Floats = field(init=False)
    surface: Surface
    K: Floats
    kappa: Floats
    """By year of the data, like K; NaN where it is not estimated."""
    dynamics: Dynamics
    covid: CovidTerm | None = None
    drift_risk: bool = False

    def __post_init__(self) -> None:
        self.fitted = self._best_estimate(0, int(self.data.ages[-1]))

    def standard_table(self, horizon: int = 100) -> pd.DataFrame:
        """The best estimate of q as the standard closes it, age × year: up to age 120, for the
        years of the data and ``horizon`` more. It starts from the fitted rates."""
        check_count("horizon", horizon, 1, MAX_HORIZON)
        ages, q = np.arange(self.data.ages[0], LAST_AGE + 1), self._best_estimate(horizon, LAST_AGE)
        return age_year_frame(to_probability(q), ages, self._years(horizon))

    @property
    def parameters(self) -> dict[str, pd.Series]:
        surface, dynamics = self.surface, self.dynamics
        ages, years = pd.Index(surface.ages, name="age"), pd.Index(self.data.years, name="year")
        found = {"A": (surface.A, ages), "B": (surface.B, ages), "K": (self.K, years)}
        terms = {"θ": dynamics.theta, "variance of ε": dynamics.covariance[0, 0]}
        if surface.beta.any():
            found |= {"alpha": (surface.alpha, ages), "beta": (surface.beta, ages)}
            found["kappa"] = self.kappa, years
            terms |= {"c": dynamics.c, "a": dynamics.a, "variance of δ": dynamics.covariance[1, 1]}
        found["series"] = np.array(list(terms.values())), pd.Index(list(terms), name="term")
        if self.covid:
            found["X"] = self.covid.values, pd.Index(self.covid.years.astype(str), name="term")
        return {name: pd.Series(*one, name=name, copy=True) for name, one in found.items()}

    @property
    def indices(self) -> pd.DataFrame | None:
        """None if K is older than the country's years, which alone would give it another drift."""
        older = np.isfinite(self.K) & ~self.weights.any(axis=0)
        return None if older.any() else self.parameters["K"].to_frame()

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        dynamics, last_age = self.dynamics, int(self.data.ages[-1])
        steps = len(self.K) - 1 - self._last + horizon
        noisy = "index" in settings.uncertainty
        error = dynamics.theta_error if self.drift_risk and "drift" in settings.uncertainty else 0.0
        shocks = dynamics.shocks(paths, steps, rng) if noisy else np.zeros((paths, steps, 2))
        shocks[..., 0] += error * rng.standard_normal((paths, 1))
        K, kappa = (index[:, -horizon:] for index in dynamics.run(self._start, shocks))
        X = self._excess(horizon)[-horizon:]
        rates = partial(self.surface.rates, X=X, last_age=last_age)
        mean = [index[-horizon:] for index in dynamics.mean(self._start, steps)]
        central = rates(*mean)
        if settings.central == "expected":
            variance = dynamics.variance(steps) if noisy else np.zeros((steps, 2, 2))
            variance[:, 0, 0] += (error * np.arange(1, steps + 1)) ** 2
            # By Gauss–Hermite quadrature, since the closure is not linear in the indices.
            values, vectors = np.linalg.eigh(variance[-horizon:])
            nodes, weights = np.polynomial.hermite_e.hermegauss(7)
            grid = np.array([axis.ravel() for axis in np.meshgrid(nodes, nodes)])
            moves = (vectors * np.sqrt(np.maximum(values, 0))[:, None, :] @ grid).transpose(1, 2, 0)
            weights = np.outer(weights, weights).ravel() / weights.sum() ** 2
            central = np.tensordot(weights, rates(mean[0] + moves[0], mean[1] + moves[1]), 1)
        ignored = settings.index != "random-walk" or settings.drift_window
        notes = (_OWN_SERIES,) if ignored or settings.volatility_window else ()
        return Projection(central, partial(_paths, rates, K, kappa), notes)

    @property
    def _last(self) -> int:
        return int(np.flatnonzero(np.isfinite(self.kappa))[-1])

    @property
    def _start(self) -> tuple[float, float]:
        return self.K[self._last], self.kappa[self._last]

    def _years(self, horizon: int) -> Ints:
        return np.arange(self.data.years[0], self.data.years[-1] + horizon + 1)

    def _excess(self, horizon: int) -> Floats:
        years = self._years(horizon)
        return self.covid.on(years) if self.covid else np.zeros(len(years))

    def _best_estimate(self, horizon: int, last_age: int) -> Floats:
        past = np.arange(self._last + 1)
        ahead = self.dynamics.mean(self._start, len(self.K) - len(past) + horizon)
        K, kappa = (
            np.concatenate([np.interp(past, known := np.flatnonzero(~np.isnan(i)), i[known]), rest])
            for i, rest in zip((self.K, self.kappa), ahead, strict=True)
        )
        return self.surface.rates(K, kappa, self._excess(horizon), last_age)

    @cached_property
    def shock_caution(self) -> str | None:
        return shock_warning(self.data, self.data.years[self._last + 1 :].tolist())


def _paths(rates: partial[Floats], K: Floats, kappa: Floats, part: slice) -> Floats:
    return rates(K[part], kappa[part])
