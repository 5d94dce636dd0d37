"""The fit of any age–period–cohort model, and its projection."""

from __future__ import annotations

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd

from analysis.core.arrays import Bools, Floats
from analysis.models.base import Fit
from analysis.models.forecast import ALL_AGES, AgeDraw, ForecastSettings, Projection
from analysis.models.gapc.predictor import (
    PREDICTOR_LIMIT,
    Link,
    Terms,
    bounded,
    bridged,
    by_cell,
    mean_rates,
    polynomials,
    to_rates,
)
from analysis.timeseries.index.fitting import IndexModel, fit_index
from analysis.timeseries.index.reverting import MeanReverting, fit_reverting

# Paths are expanded in blocks that stay in the processor's cache.
_BLOCK_CELLS = 60_000


@dataclass(frozen=True)
class ProjectedSeries:
    """Something projected: its mean, its variance if that was asked for, and its paths."""

    mean: Floats
    variance: Floats | None
    paths: Floats
    notes: tuple[str, ...] = ()

    def beside(
        self,
        others: Sequence[MeanReverting],
        rng: np.random.Generator,
        settings: ForecastSettings,
        level: float = 0.0,
    ) -> ProjectedSeries:
        """These period indices, followed by independent ones that revert to ``level``."""
        paths, horizon, first = self.paths.shape
        more, noisy = (0, len(others)), "index" in settings.uncertainty
        means = (level + series.mean(horizon, horizon) for series in others)
        mean = np.column_stack([self.mean, *means])
        variance = None if self.variance is None else np.pad(self.variance, ((0, 0), more, more))
        simulated = np.tile(mean, (paths, 1, 1))
        simulated[:, :, :first] = self.paths
        for i, series in enumerate(others if noisy else (), first):
            simulated[:, :, i] += series.noise(horizon, horizon, paths, rng)
            if variance is not None:
                variance[:, i, i] = series.variance(horizon, horizon)
        return ProjectedSeries(mean, variance, simulated, self.notes)


@dataclass(eq=False, kw_only=True, repr=False)
class FactorFit(Fit):
    """A fit whose predictor is α(x) + Σ β_i(x) κ_i(t) + β0(x) γ(t − x).

    ``fitted`` is derived from ``factors``. Their κ in years without weight is never read.
    """

    fitted: Floats = field(init=False)
    factors: Terms
    link: Link = "log"
    free_beta: bool = True
    """Whether β is estimated, rather than a given function of age."""
    cohort_information: Floats | None = None
    """The inverse variance of each γ; zero for a cohort that was not estimated."""
    cohort_degree: int = 0
    """The degree of the polynomials in γ that the other terms could equally express."""
    original: FactorFit | None = None
    """For a refit in a bootstrap, the fit whose choice of ARIMA orders it keeps (Kan 2012, section
    2.5)."""
    _index_models: dict[ForecastSettings, IndexModel] = field(default_factory=dict, init=False)

    def __post_init__(self) -> None:
        factors = replace(self.factors, kappa=bridged(self.factors.kappa, self._known_years))
        if factors.gamma is not None and not self._known_cohorts.all():
            trend, effects = self._cohorts
            guess = trend + effects.mean(0, len(trend))
            factors = replace(factors, gamma=np.where(self._known_cohorts, factors.gamma, guess))
        self.fitted = to_rates(bounded(factors.predictor()), self.link)

    @property
    def parameters(self) -> dict[str, pd.Series]:
        factors = self.factors
        ages, years = pd.Index(self.data.ages, name="age"), pd.Index(self.data.years, name="year")
        kappa = np.where(self._known_years, factors.kappa, np.nan)
        found = {"alpha": (factors.alpha, ages)}
        for i, number in enumerate(self._numbers):
            found[f"beta{number}"] = (factors.beta[:, i] if self.free_beta else None, ages)
            found[f"kappa{number}"] = (kappa[i], years)
        if factors.gamma is not None:
            born = pd.RangeIndex(years[0] - ages[-1], years[-1] - ages[0] + 1, name="cohort")
            found["beta0"] = (factors.beta0, ages)
            found["gamma"] = (np.where(self._known_cohorts, factors.gamma, np.nan), born)
        return {
            name: pd.Series(values, index=index, name=name, copy=True)
            for name, (values, index) in found.items()
            if values is not None
        }

    @property
    def indices(self) -> pd.DataFrame:
        values = self.index_values
        return pd.DataFrame(
            values,
            index=pd.Index(self.data.years, name="year"),
            columns=[f"kappa{number}" for number in self._numbers[: values.shape[1]]],
        )

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        factors, link = self._projected, self.link
        period = self.project_periods(horizon, paths, rng, settings)
        cohort = self._cohort_outlook(horizon, paths, rng, settings)

        future = replace(factors, kappa=period.mean.T, gamma=cohort.mean if cohort else None)
        if period.variance is None:
            central = to_rates(bounded(future.predictor()), link)
        else:
            variance = np.einsum("xi,tij,xj->xt", factors.beta, period.variance, factors.beta)
            if cohort and cohort.variance is not None:
                variance += factors.cohort_term(np.sqrt(cohort.variance)) ** 2
            central = mean_rates(future.predictor(), variance, link)
        return Projection(central, _Paths(factors, link, period.paths, cohort), period.notes)

    def index_model(self, settings: ForecastSettings) -> IndexModel:
        """The time-series model of `indices`."""
        if settings not in self._index_models:
            like = self.original.index_model(settings) if self.original else None
            values, weights = self.modelled_values(settings), self._year_weights
            self._index_models[settings] = fit_index(values, settings, weights, like=like)
        return self._index_models[settings]

    def modelled_values(self, settings: ForecastSettings) -> Floats:
        """`index_values`, unless the settings change which indices or years are modelled."""
        return self.index_values

    def project_periods(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> ProjectedSeries:
        """The future of κ: year × index, year × index × index, and path × year × index."""
        index = self.index_model(settings)
        variance = index.variance(horizon) if settings.central == "expected" else None
        simulated = index.simulate(horizon, paths, rng)
        return ProjectedSeries(index.mean(horizon), variance, simulated, tuple(index.notes))

    def slimmed(self, original: Fit) -> Self:
        slim = copy(self)
        slim.data, slim.fitted = original.data, original.fitted
        slim.cell_weights = original.cell_weights
        slim.original = original if isinstance(original, FactorFit) else None
        return slim

    def _cohort_outlook(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> ProjectedSeries | None:
        """The effects of the cohorts that are on the grid of ages in the years ahead."""
        if self.factors.gamma is None:
            return None
        effects = self._cohorts[1]
        alive = len(self.data.ages) + horizon - 1
        mean = effects.mean(horizon, alive)
        if "index" not in settings.uncertainty:
            return ProjectedSeries(mean, None, np.broadcast_to(mean, (paths, alive)))
        variance = effects.variance(horizon, alive) if settings.central == "expected" else None
        return ProjectedSeries(mean, variance, mean + effects.noise(horizon, alive, paths, rng))

    @cached_property
    def _cohorts(self) -> tuple[Floats, MeanReverting]:
        """γ as a trend, and a series that reverts to it."""
        gamma, information = self.factors.gamma, self.cohort_information
        assert gamma is not None and information is not None
        # Without α, a trend of the next degree mimics a constant curvature in age, not cohorts.
        degree = self.cohort_degree + (self.factors.alpha is None)
        return fit_reverting(gamma, information, polynomials(len(gamma), degree))

    @cached_property
    def _projected(self) -> Terms:
        """The one representation, whatever the constraints, in which γ has no trend to share."""
        factors = self.factors
        if factors.gamma is None:
            return factors
        if factors.alpha is None:
            factors = replace(factors, alpha=np.zeros(len(factors.beta)))
        return factors.absorbing(self._cohorts[0])

    @property
    def index_values(self) -> Floats:
        """What the time-series model is fitted to, year × index."""
        return np.where(self._known_years, self._projected.kappa, np.nan).T

    @cached_property
    def _year_weights(self) -> Floats:
        return self.weights.max(axis=0)

    @property
    def _known_years(self) -> Bools:
        return self._year_weights > 0

    @property
    def _known_cohorts(self) -> Bools:
        assert self.cohort_information is not None
        return self.cohort_information > 0

    @property
    def _numbers(self) -> list[str]:
        count = len(self.factors.kappa)
        return [""] if count == 1 else [str(i + 1) for i in range(count)]


class _Paths(AgeDraw):
    """Expands simulated indices and cohort effects into rates."""

    def __init__(
        self, factors: Terms, link: Link, kappa: Floats, cohort: ProjectedSeries | None
    ) -> None:
        self.link = link
        self.gamma = None if cohort is None else cohort.paths
        self.beta0 = factors.beta0
        alpha = np.zeros(len(factors.beta)) if factors.alpha is None else factors.alpha
        self.loadings = np.column_stack([alpha, factors.beta])
        self.kappa = kappa.transpose(0, 2, 1)
        largest = max(kappa.max(initial=0), -kappa.min(initial=0))
        reach = np.abs(alpha).max() + largest * np.abs(factors.beta).sum(axis=1).max()
        self.may_overflow = cohort is not None or reach > PREDICTOR_LIMIT

    def __call__(self, part: slice, rows: slice = ALL_AGES) -> Floats:
        kappa, loadings = self.kappa[part], self.loadings[rows]
        n_ages, n_terms = loadings.shape
        rates = np.empty((len(kappa), n_ages, kappa.shape[2]))
        cohorts = None if self.gamma is None else by_cell(self.gamma[part], len(self.loadings))
        size = max(1, min(len(kappa), _BLOCK_CELLS // (n_ages * kappa.shape[2])))
        terms = np.ones((size, n_terms, kappa.shape[2]))
        for start in range(0, len(kappa), size):
            block = slice(start, start + size)
            eta = rates[block]
            terms[: len(eta), 1:] = kappa[block]
            np.matmul(loadings, terms[: len(eta)], out=eta)
            if cohorts is not None:
                effects = cohorts[block, rows]
                eta += effects if self.beta0 is None else effects * self.beta0[rows, None]
            to_rates(bounded(eta) if self.may_overflow else eta, self.link)
        return rates
