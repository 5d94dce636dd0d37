"""Poisson regression on a tensor product of B-splines with difference penalties.

The model matrix is never formed: all products with it are those of its two margins, as in a
generalised linear array model (Currie, Durbán and Eilers 2006). Coefficients are year × age.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import LinAlgError, cho_solve_banded, cholesky_banded, lapack
from scipy.special import xlogy

from analysis.core.arrays import Floats
from analysis.core.errors import ModelError
from analysis.models.graduation.smoothers import roughness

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


@lru_cache(maxsize=64)
def margin(
    points: int, segments: int, order: int, apart: bool = False, ahead: int = 0
) -> AxisBasis:
    """Cubic B-splines on equal segments, which cover the points and 1% more at each end.

    ``apart`` gives the first point a coefficient of its own. ``ahead`` adds that many points,
    and the segments that they need.
    """
    span = max(points - apart - 1, 1)
    position = (np.arange(points - apart + ahead) + 0.01 * span) / (1.02 * span) * segments
    first = position.astype(int)
    u = position - first
    pieces = (1 - u) ** 3, 3 * u**3 - 6 * u**2 + 4, -3 * u**3 + 3 * u**2 + 3 * u + 1, u**3
    basis = np.zeros((points + ahead, apart + max(segments, first[-1] + 1) + DEGREE))
    basis[0, 0] = apart
    for offset, piece in enumerate(pieces):
        basis[np.arange(apart, len(basis)), apart + first + offset] = piece / 6
    return AxisBasis(basis, roughness(basis.shape[1], order, apart=apart))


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
        n = self.age.size
        sums = self.year.products.T @ (weights.T @ self.age.products)
        sums = sums.reshape(DEGREE + 1, self.year.size, DEGREE + 1, n)
        band = np.zeros((DEGREE * n + DEGREE + 1, self.year.size, n))
        for years in range(DEGREE + 1):
            for ages in range(DEGREE + 1):
                values = sums[years, :, ages, : n - ages]
                band[years * n + ages, :, : n - ages] += values
                if years and ages:
                    band[years * n - ages, :, ages:] += values
        return band.reshape(len(band), -1)

    def penalty(self, by_age: float, by_year: float) -> Floats:
        """In the same storage."""
        n, m = self.age.size, self.year.size
        band = np.zeros((DEGREE * n + DEGREE + 1, m, n))
        for k in range(DEGREE + 1):
            band[k, :, : n - k] += by_age * np.diag(self.age.penalty, k)
            band[k * n, : m - k] += by_year * np.diag(self.year.penalty, k)[:, None]
        return band.reshape(len(band), -1)


@dataclass(frozen=True, eq=False)
class SplineSolution:
    coefficients: Floats
    log_rates: Floats
    deviance: float
    dimension: float
    """The trace of the hat matrix."""
    converged: bool


def _factorise(band: Floats) -> Floats:
    try:
        return cholesky_banded(band, lower=True, check_finite=False)
    except LinAlgError:
        raise ModelError("the P-spline is not determined by these data: too few deaths") from None


def solve(
    spline: Spline,
    deaths: Floats,
    exposure: Floats,
    penalties: tuple[float, float],
    log_rates: Floats,
    tolerance: float,
) -> SplineSolution:
    """Penalised scoring from the surface ``log_rates``, until no step exceeds the tolerance."""
    penalty = spline.penalty(*penalties)
    converged = False
    for _ in range(100):
        expected = exposure * np.exp(log_rates)
        information = spline.information(expected)
        factor = _factorise(information + penalty)
        right = spline.project(expected * (log_rates - 1) + deaths)
        flat = cho_solve_banded((factor, True), right.ravel(), check_finite=False)
        coefficients = flat.reshape(right.shape)
        step = spline.surface(coefficients) - log_rates
        log_rates = np.clip(log_rates + np.minimum(step, 3.0), -100, 30)
        if converged := bool(np.abs(step[exposure > 0]).max() < tolerance):
            break
    expected = exposure * np.exp(log_rates)
    ratio = np.divide(deaths, expected, out=np.ones(deaths.shape), where=expected > 0)
    deviance = 2 * float((xlogy(deaths, ratio) - deaths + expected).sum())
    dimension = _trace(factor, information)
    return SplineSolution(coefficients, log_rates, deviance, dimension, converged)


def lower_triangle(band: Floats) -> Floats:
    """The lower triangular matrix that is held in band storage."""
    width, n = min(band.shape), band.shape[1]
    dense = np.zeros(n * (n + 1))
    # Rows of length n + 1 shear the band: read with length n, each starts on the diagonal.
    dense.reshape(n, n + 1)[:, :width] = band[:width].T
    return dense[: n * n].reshape(n, n).T


def _trace(factor: Floats, information: Floats) -> float:
    """tr(A⁻¹ G) from A's Cholesky factor and G, both in band storage."""
    inverse = lapack.dpotri(lower_triangle(factor), lower=1, overwrite_c=1)[0]
    products = np.vdot(inverse.T, lower_triangle(information).T)
    return float(2 * products - np.diag(inverse) @ information[0])
