import numpy as np
import pytest
from scipy.linalg import cholesky_banded

from analysis.core.numerics.banded import inverse_trace


def banded(rng, size, width):
    """A positive definite matrix, and its band."""
    lower = np.triu(np.tril(rng.normal(size=(size, size))), -width)
    dense = lower + lower.T + 4 * (width + 2) * np.eye(size)
    band = [np.pad(np.diag(dense, -lag), (0, min(lag, size))) for lag in range(width + 1)]
    return dense, np.array(band)


@pytest.mark.parametrize(
    ("size", "width", "other"), [(23, 5, 5), (20, 5, 2), (9, 1, 1), (4, 6, 6), (17, 4, 0)]
)
def test_the_trace_is_that_of_the_dense_matrices(size, width, other):
    rng = np.random.default_rng(size)
    (first, band), (second, matrix) = banded(rng, size, width), banded(rng, size, other)
    found = inverse_trace(cholesky_banded(band, lower=True), matrix)
    assert found == pytest.approx(np.trace(np.linalg.solve(first, second)), rel=1e-12)
