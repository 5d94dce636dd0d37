import numpy as np
from scipy.stats import norm

from analysis.core.numerics.kernels import epanechnikov_kernel, gaussian_kernel


def test_the_gaussian_bandwidth_is_a_standard_deviation():
    points = np.array([0, 1, 5, 9])
    expected = [norm.pdf(points, centre, 2.5) / norm.pdf(0, 0, 2.5) for centre in points]
    np.testing.assert_allclose(gaussian_kernel(points, 2.5), expected)


def test_the_epanechnikov_kernel_ends_at_its_bandwidth():
    assert epanechnikov_kernel(np.arange(5), 2)[1].tolist() == [9 / 16, 3 / 4, 9 / 16, 0, 0]
