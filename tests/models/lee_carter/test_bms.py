from dataclasses import replace

import numpy as np
import pytest
import statsmodels.api as sm

import analysis
from tests.simulated import experience, true_rates

GRID = experience((60, 79), (1950, 2009), lives=200_000)


def broken(seed):
    """No improvement until 1975, and 2.5% a year at age 50 from then on."""
    index = -0.025 * np.maximum(GRID.years - 1975, 0)
    rates = true_rates(GRID.ages, GRID.years, drift=0, volatility=0)
    rates *= np.exp(np.outer(1.5 - GRID.ages / 100, index))
    return replace(GRID, deaths=1.0 * np.random.default_rng(seed).poisson(rates * GRID.exposure))


@pytest.mark.parametrize("seed", range(3))
def test_it_leaves_out_the_years_before_a_planted_break(seed):
    fit = analysis.model("bms", min_period=30).fit(broken(seed))
    assert 1974 <= fit.first_year <= 1979
    assert fit.parameters["kappa"].first_valid_index() == fit.first_year
    assert str(fit.first_year) in fit.notes[-1]
    yearly = np.log(fit.forecast(10, 0).central[2019] / fit.rates[2009]) / 10
    np.testing.assert_allclose(yearly, -0.025 * (1.5 - GRID.ages / 100), atol=0.002)
    assert {refit.first_year for refit in fit.bootstrap(3)} == {fit.first_year}


def test_the_period_is_longer_than_its_minimum_and_short_data_are_fitted_whole():
    assert analysis.model("bms", min_period=45).fit(broken(0)).first_year <= 1964
    short = analysis.model("bms").fit(GRID.select(years=(1995, 2009)))
    assert short.first_year == 1995
    assert "no period to choose" in short.notes[-1]


def test_index_and_criterion_are_those_of_poisson_regressions():
    data = GRID.select(years=(1995, 2009))
    fit = analysis.model("bms").fit(data)
    alpha, beta, kappa = (fit.parameters[name].to_numpy() for name in ("alpha", "beta", "kappa"))
    poisson, offsets = sm.families.Poisson(), np.log(data.exposure) + alpha[:, None]
    glms = [
        sm.GLM(deaths, beta, poisson, offset=offset).fit()
        for deaths, offset in zip(data.deaths.T, offsets.T, strict=True)
    ]
    np.testing.assert_allclose(kappa, [glm.params[0] for glm in glms], atol=1e-5)
    line = np.diff(kappa).mean() * np.arange(-7, 8)
    linear = poisson.deviance(data.deaths, np.exp(offsets + np.outer(beta, line)))
    base = sum(glm.deviance for glm in glms)
    assert fit.deviance_ratio == pytest.approx((linear / (13 * 20)) / (base / (13 * 19)))
