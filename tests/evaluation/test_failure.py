import math

import numpy as np
import pytest
import scipy.linalg

from analysis.core.errors import InputError, ModelError
from analysis.evaluation.failure import as_model_error
from analysis.lifetables.interest import discount


@pytest.mark.parametrize(
    ("fault", "kind"),
    [
        (lambda: np.ones(2).misspelt, AttributeError),
        (lambda: {}["kappa"], KeyError),
        (lambda: np.ones(2)[2], IndexError),
        (lambda: np.ones(2) + np.ones(3), ValueError),
        (lambda: scipy.linalg.solve_triangular(np.eye(2), np.ones(3)), ValueError),
        (lambda: discount({}, np.ones(2)), InputError),
    ],
)
def test_a_programming_error_or_bad_input_is_no_model_s_failure(fault, kind):
    with pytest.raises(kind), as_model_error():
        fault()


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        (lambda: np.linalg.inv(np.zeros((2, 2))), "LinAlgError: Singular matrix"),
        (lambda: scipy.linalg.cho_factor(np.full((2, 2), np.nan)), "ValueError: .* infs or NaNs"),
        (lambda: scipy.linalg.solve(np.eye(2), [1, np.inf]), "ValueError: .* infs or NaNs"),
        (lambda: math.exp(1000), "OverflowError"),
    ],
)
def test_a_numerical_breakdown_is_a_model_s_failure(fault, said):
    with pytest.raises(ModelError, match=f"broke down \\({said}"), as_model_error():
        fault()
