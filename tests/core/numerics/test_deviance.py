import numpy as np
from scipy.stats import binom, nbinom, poisson

from analysis.core.numerics.deviance import (
    binomial_deviance,
    negative_binomial_deviance,
    poisson_deviance,
)

OBSERVED, EXPECTED = np.array([0.0, 1, 7, 40]), np.array([2.5, 0.2, 7, 31])


def likelihood_ratio(loglik):
    return 2 * (loglik(OBSERVED) - loglik(EXPECTED))


def test_poisson():
    ratio = likelihood_ratio(lambda mean: poisson.logpmf(OBSERVED, mean))
    np.testing.assert_allclose(poisson_deviance(OBSERVED, EXPECTED), ratio, atol=1e-12)


def test_binomial():
    ratio = likelihood_ratio(lambda mean: binom.logpmf(OBSERVED, 40, mean / 40))
    np.testing.assert_allclose(binomial_deviance(OBSERVED, EXPECTED, 40), ratio, atol=1e-12)


def test_negative_binomial():
    ratio = likelihood_ratio(lambda mean: nbinom.logpmf(OBSERVED, 3, 3 / (3 + mean)))
    np.testing.assert_allclose(negative_binomial_deviance(OBSERVED, EXPECTED, 3), ratio, atol=1e-12)


def test_where_nothing_is_expected_only_no_death_is_possible():
    assert poisson_deviance(np.array([0.0, 1.0]), np.zeros(2)).tolist() == [0, np.inf]
