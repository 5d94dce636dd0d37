from dataclasses import replace

import numpy as np
import pytest

import analysis
from tests.simulated import experience


def test_the_forecast_is_the_last_observed_year():
    data = experience()
    central = analysis.model("naive").fit(data).forecast(30, 0).central
    np.testing.assert_allclose(central, np.tile(data.crude[:, -1:], 30))


def test_a_year_left_out_is_not_the_last_observed():
    data = experience().with_year_weights({2013: 0, 2014: 0})
    forecast = analysis.model("naive").fit(data).forecast(3, 0)
    assert forecast.years[0] == 2015
    np.testing.assert_allclose(forecast.central[2015], data.rates[2012])


def test_ages_without_deaths_are_pooled_or_interpolated_and_reported():
    data = experience()
    deaths = data.deaths.copy()
    deaths[3, -2:] = deaths[10] = 0
    fit = analysis.model("naive").fit(replace(data, deaths=deaths))
    rates = fit.fitted[:, -1]
    assert rates[3] == pytest.approx(deaths[3, -3] / data.exposure[3, -3:].sum())
    assert rates[10] == pytest.approx(np.sqrt(rates[9] * rates[11]))
    assert "pooled" in fit.notes[0] and "neighbouring" in fit.notes[1]


def test_the_step_is_that_of_the_index_without_the_noise_of_deaths():
    data = experience(years=(1700, 2014), lives=3000, drift=0, volatility=0.03)
    # The loading is about 0.7 at the ages where most deaths are.
    assert analysis.model("naive").fit(data).step == pytest.approx(0.021, rel=0.2)
