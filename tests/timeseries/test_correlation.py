import numpy as np
import pytest
from numpy.testing import assert_allclose

from analysis.timeseries.correlation import acf, ljung_box, pacf

SERIES = np.convolve(np.random.default_rng(0).normal(size=50), [1, 0.6])


def test_complete_series_agree_with_statsmodels():
    from statsmodels.stats.diagnostic import acorr_ljungbox
    from statsmodels.tsa import stattools

    assert_allclose(acf(SERIES, 8), stattools.acf(SERIES, nlags=8)[1:])
    assert_allclose(pacf(SERIES, 8), stattools.pacf(SERIES, nlags=8, method="ywm")[1:])
    found, peer = ljung_box(SERIES, 8, fitted=2), acorr_ljungbox(SERIES, [8], model_df=2)
    assert_allclose([found.statistic, found.p], peer.to_numpy()[0])


def test_a_gap_keeps_the_years_apart():
    alternating = np.tile([1.0, -1.0], 20)
    alternating[[10, 21]] = np.nan
    assert acf(alternating, 1)[0] == pytest.approx(-35 / 38)


def test_ljung_box_keeps_its_level_when_a_third_is_missing():
    rng = np.random.default_rng(1)
    noise = np.where(rng.random((1500, 80)) < 1 / 3, np.nan, rng.normal(size=(1500, 80)))
    assert np.mean([ljung_box(row, 6).rejects for row in noise]) == pytest.approx(0.05, abs=0.02)


def test_a_short_series_is_not_tested():
    assert ljung_box(np.array([1.0, 2.0])).verdict.startswith("Not tested")
