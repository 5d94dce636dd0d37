"""Whittaker–Henderson graduation in two dimensions, by a banded Cholesky factor."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded
from scipy.linalg.lapack import dtrtri

from analysis.core.arrays import Floats
from analysis.core.numerics.penalties import difference_penalty


def graduate(
    values: Floats, weights: Floats, smoothing: tuple[float, float], order: int
) -> tuple[Floats, float]:
    """The z that minimises Σ w (z − y)² + Σ λ (Δz)², and its effective dimension.

    ``smoothing`` is λ down the rows and along the columns. Raises LinAlgError where the cells with
    weight do not determine z.
    """
    rows, columns = values.shape
    if columns > rows:
        # The band is as wide as `order` rows of the grid, so those should be the shorter side.
        graduated, dimension = graduate(values.T, weights.T, smoothing[::-1], order)
        return graduated.T, dimension
    down, along = (
        strength * difference_penalty(size, order)
        for strength, size in zip(smoothing, values.shape, strict=True)
    )
    band = np.zeros((order * columns + 1, values.size))
    band[0] = weights.ravel()
    for lag in range(order + 1):
        band[lag * columns] += np.repeat(np.pad(np.diag(down, lag), (0, lag)), columns)
        band[lag] += np.tile(np.pad(np.diag(along, lag), (0, lag)), rows)
    factor = cholesky_banded(band, lower=True, check_finite=False)
    graduated = cho_solve_banded((factor, True), (weights * values).ravel(), check_finite=False)
    return graduated.reshape(values.shape), float(weights.ravel() @ _inverse_diagonal(factor))


def _inverse_diagonal(factor: Floats) -> Floats:
    """That of (LL′)⁻¹, from the last block back: in blocks as wide as its band, L is bidiagonal."""
    width, size = len(factor) - 1, factor.shape[1]
    lag, column = np.indices((width + 1, width))
    diagonal, later = np.empty(size), np.empty((0, 0))
    for start in reversed(range(0, size, width)):
        part = factor[:, start : start + width]
        n = part.shape[1]
        dense = np.zeros((2 * width, n))
        dense[(lag + column)[:, :n], column[:, :n]] = part
        inverse = dtrtri(dense[:n], lower=True)[0]
        carried = dense[n : n + len(later)] @ inverse
        later = inverse.T @ inverse + carried.T @ later @ carried
        diagonal[start : start + n] = np.diag(later)
    return diagonal
