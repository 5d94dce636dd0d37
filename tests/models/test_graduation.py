import numpy as np
import pytest

from analysis import ModelError
from analysis.models.graduation.smoothers import (
    graduated,
    kernel_graduate,
    kernel_smooth,
    whittaker_log,
    whittaker_matrix,
)
from tests.simulated import experience, true_rates


def test_whittaker_of_second_order_is_the_hodrick_prescott_filter():
    from statsmodels.tsa.filters.hp_filter import hpfilter

    values = np.random.default_rng(0).standard_t(4, 50)
    smooth = whittaker_matrix(np.ones(50), 1.5) @ values
    np.testing.assert_allclose(smooth, hpfilter(values, 1.5)[1], atol=1e-12)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_heavy_smoothing_gives_the_weighted_polynomial(order):
    rng = np.random.default_rng(order)
    x, values, weights = np.arange(12), rng.normal(size=12), rng.uniform(0.1, 1, 12)
    polynomial = np.polyval(np.polyfit(x, values, order - 1, w=np.sqrt(weights)), x)
    smooth = whittaker_matrix(weights, 1e9, order) @ values
    np.testing.assert_allclose(smooth, polynomial, atol=1e-4)


def test_log_graduation_keeps_the_deaths_and_age_zero_and_beats_the_crude_rates():
    data = experience((0, 95), (2000, 2000), lives=4000)
    deaths, exposure = data.deaths[:, 0], data.exposure[:, 0]
    assert (deaths == 0).any()
    rates = whittaker_log(data.ages, deaths, exposure).rates
    assert rates[0] == pytest.approx(data.crude[0, 0])
    assert rates @ exposure == pytest.approx(deaths.sum())
    assert data.ages @ (rates * exposure) == pytest.approx(data.ages @ deaths)
    truth = true_rates(data.ages, data.years)[:, 0]
    assert np.abs(rates / truth - 1).mean() < 0.5 * np.abs(data.crude[:, 0] / truth - 1).mean()


def test_log_graduation_needs_deaths():
    with pytest.raises(ModelError, match="deaths at 2 ages"):
        whittaker_log(np.arange(60, 70), np.eye(10)[4], np.full(10, 100.0))


def test_the_kernel_smoother_is_wohlfarts_double_sum():
    data = experience((60, 75), (1990, 2001))

    def smooth(values, b):
        total = np.zeros(values.shape)
        for x, t in np.ndindex(values.shape):
            for (x1, t1), value in np.ndenumerate(values):
                if abs(x - x1) < b[0] and abs(t - t1) < b[1]:
                    total[x, t] += (
                        (1 - ((x - x1) / b[0]) ** 2) * (1 - ((t - t1) / b[1]) ** 2) * value
                    )
        return total

    pilot = smooth(data.deaths, (10, 6)) / smooth(data.exposure, (10, 6))
    expected = pilot * smooth(data.deaths, (4, 3)) / smooth(data.exposure * pilot, (4, 3))
    np.testing.assert_allclose(
        kernel_smooth(data.deaths, data.exposure, (4, 3), (10, 6)).rates, expected
    )


def test_the_correction_removes_the_bias_of_smoothing_gompertz_rates():
    rates = np.outer(1e-5 * np.exp(0.1 * np.arange(40, 100)), np.ones(10))
    exposure = np.full(rates.shape, 1e5)
    plain = kernel_smooth(rates * exposure, exposure, pilot=None).rates
    corrected = kernel_smooth(rates * exposure, exposure).rates
    assert (plain / rates)[15:-15].min() > 1.01
    np.testing.assert_allclose(corrected[15:-15], rates[15:-15], rtol=1e-9)


def test_infant_deaths_and_years_left_out_do_not_leak_into_their_neighbours():
    data = experience((0, 30), (1990, 2005)).with_year_weights({2000: 0})
    before = kernel_graduate(data).rates
    data.deaths[0] *= 5
    data.deaths[:, 10] *= 3
    np.testing.assert_allclose(kernel_graduate(data).rates[1:], before[1:])


def test_graduated_data_has_the_smooth_rates():
    data = experience()
    np.testing.assert_allclose(graduated(data).crude, kernel_graduate(data).rates)
