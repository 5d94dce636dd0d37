import numpy as np
import pytest

from analysis.timeseries.trend import cox_stuart, von_neumann, von_neumann_moments

EXAMPLE = np.array([1, 2, 5, 7, 1, 5, 8, 9, 4, 5, 7, 8, 3, 3, 5, 6, 8], dtype=float)


def test_binders_example_2_5():
    assert von_neumann_moments(EXAMPLE) == pytest.approx((8.8125, 6.3603), abs=5e-5)
    ratio, signs = von_neumann(EXAMPLE), cox_stuart(EXAMPLE)
    assert (ratio.statistic, signs.statistic) == pytest.approx((1.3855, 0.2801), abs=5e-5)
    assert signs.p == pytest.approx(2 * (1 + 6 + 15) / 64)
    assert not ratio.rejects and not signs.rejects


def test_a_trend_is_found_with_its_direction_across_gaps():
    series = np.random.default_rng(0).normal(size=40) - np.arange(40) / 5
    series[[3, 20]] = np.nan
    assert von_neumann(series).rejects
    assert "falling" in cox_stuart(series).verdict and "rising" in cox_stuart(-series).verdict


def test_independent_values_are_rarely_called_a_trend():
    noise = np.random.default_rng(1).normal(size=(2000, 25))
    assert np.mean([von_neumann(row).rejects for row in noise]) == pytest.approx(0.05, abs=0.012)
    assert 0.02 < np.mean([cox_stuart(row).rejects for row in noise]) < 0.055


@pytest.mark.parametrize("series", [np.ones(40), np.ones(1), np.full(9, np.nan)])
def test_ties_and_short_series_are_no_trend(series):
    assert all(test(series).verdict.startswith("Not tested") for test in (von_neumann, cox_stuart))


def test_an_age_with_few_deaths_is_not_told_of_a_trend():
    rates = np.zeros(20)
    rates[8:11] = 0.3
    assert np.isnan(von_neumann(rates).p)
