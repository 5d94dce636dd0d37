import numpy as np
import pytest

from analysis.core.numerics.penalties import difference_matrix, difference_penalty


def test_rows_hold_binomial_coefficients():
    assert difference_matrix(5, 3).tolist() == [[-1, 3, -3, 1, 0], [0, -1, 3, -3, 1]]


def test_a_penalty_sums_the_scaled_squares_among_the_marked_values():
    values, among = np.array([99.0, 1, 4, -50, 10]), np.array([False, True, True, False, True])
    penalty = difference_penalty(5, 1, among=among, scale=np.array([1.0, 3.0]))
    assert values @ penalty @ values == pytest.approx(3**2 + (6 / 3) ** 2)


def test_too_few_values_have_no_penalty():
    assert difference_penalty(2, 2).tolist() == [[0, 0], [0, 0]]
