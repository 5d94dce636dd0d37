"""Poisson regression on a tensor product of B-splines with difference penalties.

The model matrix is never formed: all products with it are those of its two margins, as in a
generalised linear array model (Currie, Durbán and Eilers 2006). Coefficients are year × age.
"""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import block_diag, lapack

from analysis.core.arrays import Floats, Ints
from analysis.core.numerics.banded import inverse_trace
from analysis.core.numerics.deviance import (
    poisson_deviance,
)
from analysis.core.numerics.irls import Poisson, penalised_irls
from analysis.core.numerics.penalties import difference_penalty

DEGREE = 3


@dataclass(frozen=True, eq=False)
class AxisBasis:
    """The basis along ages or along years."""

    basis: Floats
    """Point × coefficient."""
    penalty: Floats

    @property
    def size(self) -> int:
        return self.basis.shape[1]

    @cached_property
    def products(self) -> Floats:
        """Point × (offset, coefficient): each spline times the one ``offset`` after it."""
        padded = np.pad(self.basis, ((0, 0), (0, DEGREE)))
        shifted = [self.basis * padded[:, k : k + self.size] for k in range(DEGREE + 1)]
        return np.hstack(shifted)

    @cached_property
    def penalty_band(self) -> Floats:
        """Coefficient × offset."""
        return np.column_stack(
            [np.pad(np.diag(self.penalty, k), (0, k)) for k in range(DEGREE + 1)]
        )


@lru_cache(maxsize=64)
def margin(
    points: int, segments: int, order: int, apart: bool = False, ahead: int = 0
) -> AxisBasis:
    """Cubic B-splines on equal segments, which cover the points and 1% more at each end.

    ``apart`` gives the first point a coefficient of its own. ``ahead`` adds that many points,
    and the segments that they need.
    """
    from scipy.interpolate import BSpline

    span = max(points - apart - 1, 1)
    position = (np.arange(points - apart + ahead) + 0.01 * span) / (1.02 * span) * segments
    knots = np.arange(-DEGREE, max(segments, int(position[-1]) + 1) + DEGREE + 1.0)
    basis = BSpline.design_matrix(position, knots, DEGREE).toarray()
    if apart:
        basis = block_diag(1.0, basis)
    size = basis.shape[1]
    return AxisBasis(basis, difference_penalty(size, order, among=np.arange(size) >= int(apart)))


@dataclass(frozen=True, eq=False)
class Spline:
    """The system of one choice of knots."""

    age: AxisBasis
    year: AxisBasis

    def surface(self, coefficients: Floats) -> Floats:
        return self.age.basis @ coefficients.T @ self.year.basis.T

    def project(self, cells: Floats) -> Floats:
        """B′ times the age × year ``cells``."""
        return (self.age.basis.T @ cells @ self.year.basis).T

    def information(self, weights: Floats) -> Floats:
        """B′WB in LAPACK's lower band storage: row d holds the d-th subdiagonal."""
        sums = self.year.products.T @ (weights.T @ self.age.products)
        return np.append(sums, 0.0)[_band_layout(self.age.size, self.year.size)].T

    def penalty(self, by_age: float, by_year: float) -> Floats:
        """In the same storage."""
        n, m = self.age.size, self.year.size
        band = np.zeros((m, n, DEGREE * n + DEGREE + 1))
        band[:, :, : DEGREE + 1] = by_age * self.age.penalty_band
        band[:, :, : DEGREE * n + 1 : n] += by_year * self.year.penalty_band[:, None]
        return band.reshape(m * n, -1).T


@lru_cache(maxsize=64)
def _band_layout(n: int, m: int) -> Ints:
    """Coefficient × subdiagonal: where each is among the sums of `information`; −1 for a zero."""
    places = np.arange((DEGREE + 1) ** 2 * m * n).reshape(DEGREE + 1, m, DEGREE + 1, n)
    layout = np.full((m, n, DEGREE * n + DEGREE + 1), -1)
    for years in range(DEGREE + 1):
        for ages in range(DEGREE + 1):
            values = places[years, :, ages, : n - ages]
            layout[:, : n - ages, years * n + ages] = values
            if years:
                layout[:, ages:, years * n - ages] = values
    return layout.reshape(m * n, -1)


@dataclass(frozen=True, eq=False)
class SplineSolution:
    coefficients: Floats
    log_rates: Floats
    deviance: float
    dimension: float
    """The trace of the hat matrix."""
    converged: bool


@dataclass(frozen=True, eq=False)
class BandedSystem:
    """The penalised normal equations of a spline, for `penalised_irls`."""

    spline: Spline
    penalty: Floats
    """In band storage."""

    def solve(self, weights: Floats, working: Floats) -> tuple[Floats, Floats]:
        band = self.spline.information(weights) + self.penalty
        factor, failed = lapack.dpbtrf(band, lower=True, overwrite_ab=True)
        if failed:
            raise np.linalg.LinAlgError
        right = self.spline.project(working)
        return lapack.dpbtrs(factor, right.ravel(), lower=True)[0].reshape(right.shape), factor

    def predictor(self, coefficients: Floats) -> Floats:
        return self.spline.surface(coefficients)


def solve(
    spline: Spline,
    deaths: Floats,
    exposure: Floats,
    penalties: tuple[float, float],
    log_rates: Floats,
    tolerance: float,
) -> SplineSolution:
    """Penalised scoring from the surface ``log_rates``, until no step exceeds the tolerance."""
    if spline.age.size > spline.year.size:
        # The band is three times as wide as the first margin, so that should be the smaller one.
        cells = deaths.T, exposure.T
        found = solve(
            Spline(spline.year, spline.age), *cells, penalties[::-1], log_rates.T, tolerance
        )
        return replace(found, coefficients=found.coefficients.T, log_rates=found.log_rates.T)
    deaths, exposure, log_rates = map(np.ascontiguousarray, (deaths, exposure, log_rates))
    fit = penalised_irls(
        Poisson(deaths, exposure),
        BandedSystem(spline, spline.penalty(*penalties)),
        log_rates,
        tolerance=tolerance,
        bounds=(-100, 30),
        subject="the P-spline",
    )
    deviance = float(poisson_deviance(deaths, exposure * np.exp(fit.predictor)).sum())
    dimension = inverse_trace(fit.factor, spline.information(fit.weights))
    return SplineSolution(fit.coefficients, fit.predictor, deviance, dimension, fit.converged)


def lower_triangle(band: Floats) -> Floats:
    """The lower triangular matrix that is held in band storage."""
    width, n = min(band.shape), band.shape[1]
    dense = np.zeros(n * (n + 1))
    # Rows of length n + 1 shear the band: read with length n, each starts on the diagonal.
    dense.reshape(n, n + 1)[:, :width] = band[:width].T
    return dense[: n * n].reshape(n, n).T
