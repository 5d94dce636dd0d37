import numpy as np
from numpy.testing import assert_allclose

from analysis.timeseries.improvement import LARGEST_ERROR, improvement
from tests.simulated import experience


def true_fall(data):
    return np.broadcast_to(-np.expm1(-0.018 * (1.5 - data.ages / 100))[:, None], data.deaths.shape)


def test_the_true_fall_is_recovered_up_to_the_first_and_last_year():
    data = experience(lives=1e9, volatility=0)
    data.exposure[:] *= 1.05 ** np.arange(40)
    data.deaths[:] *= 1.05 ** np.arange(40)
    assert_allclose(improvement(data)[5:-5], true_fall(data)[5:-5], atol=4e-4)


def test_a_year_that_is_left_out_is_blank_and_bends_nothing():
    data = experience(lives=1e9, volatility=0)
    data.deaths[:, -2] *= 1.3
    falls = improvement(data.with_year_weights({2013: 0}))
    assert np.isnan(falls[:, -2]).all()
    assert_allclose(falls[:, -1], true_fall(data)[:, -1], atol=5e-4)


def test_only_cells_with_enough_deaths_are_given():
    data = experience(ages=(0, 89), lives=2000, volatility=0)
    errors = improvement(data) - true_fall(data)
    assert np.isnan(errors[10]).all() and np.isfinite(errors[75]).all()
    assert np.nanstd(errors) < LARGEST_ERROR
