import numpy as np
import pytest

from analysis.timeseries.unitroot import dickey_fuller, kpss, longest_stretch, phillips_perron

NOISE = np.random.default_rng(0).normal(size=100)
WALK = (NOISE - 0.5).cumsum()


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("trend", ["c", "ct"])
def test_statistics_agree_with_statsmodels(trend):
    from statsmodels.tsa import stattools

    peer = stattools.adfuller(WALK, maxlag=4, regression=trend, autolag="BIC")
    found = dickey_fuller(WALK, trend)
    assert (found.statistic, found.p) == pytest.approx(tuple(peer)[:2], abs=1e-3)
    assert kpss(WALK, trend).statistic == pytest.approx(stattools.kpss(WALK, trend, nlags=4)[0])


def test_a_walk_and_its_steps_are_told_apart():
    tests = (dickey_fuller, phillips_perron, kpss)
    assert [test(WALK).rejects for test in tests] == [False, False, True]
    assert [test(NOISE).rejects for test in tests] == [True, True, False]


def test_the_longest_stretch_without_a_gap_is_read():
    broken = WALK.copy()
    broken[[20, 97]] = np.nan
    assert longest_stretch(broken) == slice(21, 97)
    assert phillips_perron(broken) == phillips_perron(WALK[21:97])


@pytest.mark.parametrize("series", [WALK[:5], np.arange(30.0), np.full(30, np.nan)])
def test_degenerate_series_are_not_tested(series):
    assert dickey_fuller(series).verdict.startswith("Not tested")
