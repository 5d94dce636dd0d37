import numpy as np
import pytest
from scipy.stats import binom

from analysis.models.likelihood import DeathDistribution


def loglik(likelihood, deaths, expected, lives):
    return DeathDistribution(likelihood, *np.array([[deaths], [expected], [lives]])).loglik()[0]


def test_whole_counts_have_the_binomial_probability():
    assert loglik("binomial", 7, 5, 40) == pytest.approx(binom.logpmf(7, 40, 5 / 40))


@pytest.mark.parametrize("deaths", [0.4, 2.49, 2.51, 130.3])
def test_fractional_counts_keep_the_poisson_limit(deaths):
    """Otherwise AIC would favour a link for the way in which its counts were rounded."""
    rare = (deaths, 1.1 * deaths, 1e7 + 0.4)
    assert loglik("binomial", *rare) == pytest.approx(loglik("poisson", *rare), abs=1e-4)
