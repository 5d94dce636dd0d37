"""The principal components of yearly curves, and the forecast of their scores."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
import pandas as pd

from analysis.core.arrays import Floats
from analysis.core.words import ranges
from analysis.models.forecast import AgeDraw, ForecastSettings, Projection, drawn
from analysis.models.gapc.factor import FactorFit, ProjectedSeries
from analysis.models.gapc.predictor import Terms
from analysis.models.gapc.problem import VAGUE_IMPROVEMENT
from analysis.timeseries.index.reverting import MeanReverting, fit_reverting


@dataclass(frozen=True, eq=False)
class Components:
    terms: Terms
    """The mean curve α, orthonormal components β, and their scores κ."""
    series: tuple[MeanReverting, ...]
    """Each score as a series that returns to zero."""
    errors: Floats
    """Age × year. Times standard normals, a draw of what the components leave unexplained."""
    explained: Floats
    """Each component's share of the curves' variance."""
    dimension: int
    """The number of coefficients of one curve."""
    n_params: int


def decompose(
    curves: Floats,
    noise: Callable[[Floats], Floats],
    weights: Floats,
    *,
    count: int,
    dimension: int,
    decay: float,
) -> Components:
    """At most ``count`` components of age × year curves with ``dimension`` coefficients each.

    ``weights`` are the years', and ``noise`` is as `Curves.noise`.
    """
    known = np.flatnonzero(weights)
    count = min(count, dimension - 1, len(known) - 2)
    recency = (1 - decay) ** np.maximum(known[-1] - np.arange(len(weights)), 0)
    shares = weights * recency / (weights @ recency)
    mean = curves @ shares
    centred = np.where(weights > 0, curves - mean[:, None], 0.0)
    # Hyndman and Shang (2009) multiply the curves by the geometric weights, not by their roots.
    axes = np.linalg.svd(centred * np.sqrt(weights) * recency, full_matrices=False)[0][:, :count]
    axes = axes * np.where(axes.sum(axis=0) < 0, -1, 1)
    scores = axes.T @ centred

    rest = np.eye(len(mean)) - axes @ axes.T
    errors = rest @ centred * np.sqrt(shares)
    total = (errors**2).sum(axis=1)
    real = np.maximum(total - noise(rest) @ shares, 0) / np.where(total > 0, total, 1.0)
    return Components(
        Terms(alpha=mean, beta=axes, kappa=scores),
        tuple(map(partial(_reverting, weights=weights), scores, noise(axes))),
        errors * np.sqrt(real)[:, None],
        scores**2 @ shares / max(float((centred**2 @ shares).sum()), 1e-300),
        dimension,
        dimension + count * (dimension + len(known) - 1 - count),
    )


def _reverting(score: Floats, noise: Floats, weights: Floats) -> MeanReverting:
    """A year of partial weight has transitory noise, as in the random walk."""
    known, information = weights > 0, np.zeros(len(score))
    step = np.mean(np.diff(score[known]) ** 2)
    transitory = step * (weights.max() / weights[known] - 1)
    information[known] = 1 / (noise[known] + transitory + 1e-6 * step + 1e-18)
    _, series = fit_reverting(score, information, np.ones((len(score), 1)))
    return replace(series, estimates=score)


@dataclass(eq=False, kw_only=True, repr=False)
class FunctionalFit(FactorFit):
    """The first score is the period index, and the others revert. Under ``index: arima`` each of
    the product's has an ARIMA model instead. ``factors`` holds the product's, then the ratio's."""

    factors: Terms = field(init=False)
    n_params: float = field(init=False)
    product: Components
    """Of the population's own curves, or of the mean of a group's."""
    ratio: Components | None = None
    """Of the population's departure from its group."""

    def __post_init__(self) -> None:
        terms = [part.terms for part in self._parts]
        self.factors = Terms(
            alpha=np.sum([part.alpha for part in terms if part.alpha is not None], axis=0),
            beta=np.hstack([part.beta for part in terms]),
            kappa=np.vstack([part.kappa for part in terms]),
        )
        # Product and ratio together have no more freedom than the population's own curves.
        most = self.product.dimension * np.count_nonzero(self._known_years)
        self.n_params = min(sum(part.n_params for part in self._parts), int(most))
        super().__post_init__()

    @property
    def parameters(self) -> dict[str, pd.Series]:
        """The mean curve and the first two components; in a group the first one, and the mean log
        ratio θ. `factors` has all the components."""
        every, shares = super().parameters, self.product.explained
        leading = self._numbers[: 1 if self.ratio else 2]
        names = ["alpha", *(f"{name}{j}" for j in leading for name in ("beta", "kappa"))]
        found = {name: every[name] for name in names}
        if self.ratio:
            found["alpha"] = found["alpha"] - self.ratio.terms.alpha
            found["theta"] = pd.Series(self.ratio.terms.alpha, found["alpha"].index, name="theta")
        terms = pd.Index(["first component", "all components"], name="term")
        return found | {"share of variance": pd.Series([shares[0], shares.sum()], terms)}

    @property
    def _parts(self) -> list[Components]:
        return [self.product, self.ratio] if self.ratio else [self.product]

    @property
    def index_values(self) -> Floats:
        return super().index_values[:, :1]

    def modelled_values(self, settings: ForecastSettings) -> Floats:
        count = len(self.product.series) if settings.index == "arima" else 1
        return super().index_values[:, :count]

    def project_periods(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> ProjectedSeries:
        leading = super().project_periods(horizon, paths, rng, settings)
        series = [one for part in self._parts for one in part.series]
        return leading.beside(series[leading.mean.shape[1] :], rng, settings)

    def project(
        self, horizon: int, paths: int, rng: np.random.Generator, settings: ForecastSettings
    ) -> Projection:
        projection = super().project(horizon, paths, rng, settings)
        error = np.abs(self.factors.beta[:, 0]) * self.index_model(settings).drift_se[0]
        if (vague := error > VAGUE_IMPROVEMENT).any():
            note = (
                f"At ages {ranges(self.data.ages[vague])} the improvement rate has a standard "
                f"error above {VAGUE_IMPROVEMENT:.0%}, so a long forecast of them is unreliable."
            )
            projection = replace(projection, notes=(*projection.notes, note))
        if "index" not in settings.uncertainty:
            return projection
        central, errors = projection.central, np.hstack([part.errors for part in self._parts])
        if settings.central == "expected":
            central = central * np.exp((errors**2).sum(axis=1, keepdims=True) / 2)
        levels = rng.standard_normal((paths, errors.shape[1])) @ errors.T
        draw = AgeDraw(partial(_with_errors, projection.draw, np.exp(levels)))
        return replace(projection, central=central, draw=draw)


def _with_errors(
    draw: Callable[[slice], Floats], factors: Floats, part: slice, rows: slice
) -> Floats:
    rates = drawn(draw, part, rows)
    rates *= factors[part, rows, None]
    return rates
