"""Whittaker–Henderson graduation in two dimensions, by a banded Cholesky factor."""

from __future__ import annotations

import numpy as np
from scipy.linalg import cho_solve_banded, cholesky_banded

from analysis.core.arrays import Floats
from analysis.core.numerics.banded import inverse_trace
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
    return graduated.reshape(values.shape), inverse_trace(factor, weights.reshape(1, -1))
